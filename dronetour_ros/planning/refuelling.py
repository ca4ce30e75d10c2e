"""The paper's picture of a problem: energy is distance, and every stop fills the battery."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from dronetour_ros.planning.charging import best_tour, just_enough
from dronetour_ros.planning.jit import Floats
from dronetour_ros.planning.problem import SLACK_WH, Problem, Result
from dronetour_ros.planning.reach import usable_chargers
from dronetour_ros.planning.schedule import schedule_alone
from dronetour_ros.planning.weights import chain, min_plus, shortest_chains


class Refuelling:
    """For the first vehicle, which starts at the base, and the chargers that it can use."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.full_wh = problem, problem.usable_wh + SLACK_WH
        energy_wh, base = problem.energy_wh, problem.base
        self.start_wh = problem.most_at_start_wh(problem.vehicles[0])
        self.pads = problem.network.node[np.logical_and(*usable_chargers(problem))]
        self._to_pad_wh, self._from_pad_wh = energy_wh[:, self.pads], energy_wh[self.pads].T
        hops_wh = energy_wh[np.ix_(self.pads, self.pads)]
        self._chains_wh, self._following = shortest_chains(self._within(hops_wh, self.full_wh))
        # The paper's d' and d'': to the nearest charger, and from it. With none, the base serves.
        if len(self.pads):
            self.out_wh, self.in_wh = self._to_pad_wh.min(axis=1), self._from_pad_wh.min(axis=1)
        else:
            self.out_wh = energy_wh[:, base].copy()
            self.in_wh = energy_wh[base] + problem.usable_wh - self.start_wh
        self.out_wh[base], self.in_wh[base] = 0.0, problem.usable_wh - self.start_wh

    @staticmethod
    def _within(energy_wh: Floats, limit_wh: Floats | float) -> Floats:
        return np.where(energy_wh <= limit_wh, energy_wh, np.inf)

    def _exits_wh(self, target: int | slice) -> Floats:
        return self._within(self._from_pad_wh[target].T, self.full_wh - self.out_wh[target])

    def through_chargers_wh(self) -> Floats:
        """Between any two nodes, by way of chargers, as Init-distances allows it."""
        entries_wh = self._within(self._to_pad_wh, (self.full_wh - self.in_wh)[:, None])
        return min_plus(min_plus(entries_wh, self._chains_wh), self._exits_wh(slice(None)))

    def chargers_between(self, origin: int, target: int, level_wh: float) -> list[int] | None:
        """The chargers on the shortest such way, leaving `origin` with `level_wh`."""
        entries_wh = self._within(self._to_pad_wh[origin], level_wh + SLACK_WH)
        ways_wh = entries_wh[:, None] + self._chains_wh + self._exits_wh(target)
        if not np.isfinite(ways_wh).any():
            return None
        first, last = np.unravel_index(ways_wh.argmin(), ways_wh.shape)
        return self._chain(int(first), int(last))

    def round_trip(self, site: int) -> list[int]:
        """From the charger nearest after a site to the one nearest before it."""
        if not len(self.pads):
            return []
        return self._chain(
            int(self._to_pad_wh[site].argmin()), int(self._from_pad_wh[site].argmin())
        )

    def _chain(self, first: int, last: int) -> list[int]:
        return self.pads[chain(self._following, first, last)].tolist()

    def level_after(self, level_wh: float, nodes: list[int]) -> float:
        """The charge on leaving the last node, or minus infinity if it runs out on the way."""
        for origin, target in pairwise(nodes):
            level_wh -= self.problem.energy_wh[origin, target]
            if level_wh < -SLACK_WH:
                return -np.inf
            if self.problem.network.charger_at[target] >= 0:
                level_wh = self.problem.usable_wh
        return level_wh


def charged_route(problem: Problem, nodes: list[int]) -> Result:
    """The first vehicle flies `nodes`, with Fix-charge.

    The paper assumes that every site is a round trip from a charger. Where that fails, and the
    route with it, the same order of sites gets exact stops.
    """
    vehicle, sites = problem.vehicles[0], set(problem.sites)
    notes = ["This solver plans for one drone."] if len(problem.vehicles) > 1 else []
    tour = just_enough(problem, vehicle, without_repeats(nodes))
    if tour is None:
        tour = best_tour(problem, vehicle, list(dict.fromkeys(n for n in nodes if n in sites)))
        notes.append(
            "The solver's own charging stops could not be flown, so exact ones replace them."
        )
    return Result(schedule_alone(problem, tour), notes=tuple(notes)) if tour else Result(None)


def without_repeats(nodes: list[int]) -> list[int]:
    return [node for node, after in pairwise([*nodes, -1]) if node != after]
