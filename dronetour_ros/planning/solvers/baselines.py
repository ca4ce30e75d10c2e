"""The `paper` and `nearest` solvers: Find-plan of Alyassi et al., and their baseline."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from dronetour_ros.planning.charging.fixed_route import best_tour, just_enough, without_repeats
from dronetour_ros.planning.charging.schedule import schedule_alone
from dronetour_ros.planning.core.arc_weights import chain, min_plus, shortest_chains
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.core.problem import SLACK_WH, Problem, Result, Tour
from dronetour_ros.planning.core.reachability import usable_chargers


def find_plan(problem: Problem) -> Result:
    view = RefuellingView(problem)
    targets = [problem.base, *problem.sites]
    direct = problem.energy_wh <= view.full_wh - view.in_wh[:, None] - view.out_wh
    distances_wh = np.where(direct, problem.energy_wh, view.through_chargers_wh())
    if not problem.energy_wh.any():  # a plain tour, which has only times
        distances_wh = problem.time_s
    tour = [targets[i] for i in repeated_assignment(distances_wh[np.ix_(targets, targets)])]
    paths = []
    for origin, target in pairwise([*tour, problem.base]):
        level_wh = problem.usable_wh - view.in_wh[origin]
        stops = None if direct[origin, target] else view.chargers_between(origin, target, level_wh)
        paths.append([origin, *(stops or []), target])
    nodes = _fix_plan(view, paths)
    return charged_route(problem, nodes)


def repeated_assignment(distances: Floats) -> list[int]:
    """The tour of Frieze, Galbiati and Maffioli, from index 0.

    Cover the places with cycles, cover one place of each cycle again until one is left, then
    walk every cycle once and skip the places seen before.
    """
    import networkx as nx  # slow to import, and no other solver needs it

    finite = np.isfinite(distances)
    cost = np.where(finite, distances, len(distances) * distances[finite].max(initial=0.0) + 1)
    np.fill_diagonal(cost, np.inf)
    union, places = nx.MultiDiGraph(), list(range(len(cost)))
    union.add_node(0)
    while len(places) > 1:
        rows, columns = linear_sum_assignment(cost[np.ix_(places, places)])
        cover = nx.DiGraph((places[r], places[c]) for r, c in zip(rows, columns, strict=True))
        union.add_edges_from(cover.edges)
        places = sorted(min(cycle) for cycle in nx.weakly_connected_components(cover))
    return _shortcut([place for place, _ in nx.eulerian_circuit(union, source=0)] or [0], cost)


def _shortcut(walk: list[int], cost: Floats) -> list[int]:
    """Skip a repeated place where that saves the most, until none repeats; start from 0."""
    np.fill_diagonal(cost, 0.0)
    places = np.array(walk)
    while (repeats := np.bincount(places)[places] > 1).any():
        before, after = np.roll(places, 1), np.roll(places, -1)
        saved = cost[before, places] + cost[places, after] - cost[before, after]
        places = np.delete(places, np.where(repeats, saved, -np.inf).argmax())
    return np.roll(places, -places.argmin()).tolist()


def _fix_plan(view: RefuellingView, paths: list[list[int]]) -> list[int]:
    """Give every site a round trip to its chargers, then drop each that the plan can spare.

    A round trip ends by flying on to the next place, so that no site is visited twice.
    """
    padded = [paths[0], *([site, *view.round_trip(site), *onward] for site, *onward in paths[1:])]
    nodes, level_wh = [view.problem.base], view.start_wh
    for step, plain in enumerate(paths):
        # The next site still has its round trip, so the rest holds if its first charger does.
        ahead = padded[step + 1][1:2] if step + 1 < len(paths) else []
        path = plain if view.level_after(level_wh, plain + ahead) > -np.inf else padded[step]
        level_wh = view.level_after(level_wh, path)
        nodes += path[1:]
    return nodes


def nearest_site(problem: Problem) -> Result:
    """Fly to the nearest unvisited site; charge first if that would go below the threshold.

    The threshold is the least charge that reaches a charger from every site. Each stop fills the
    battery, since Fix-charge is a part of Find-plan.
    """
    view = RefuellingView(problem)
    left = list(problem.sites)
    threshold_wh = float(view.out_wh[left].max(initial=0.0)) if len(view.pads) else 0.0
    nodes, level_wh = [problem.base], view.start_wh
    for _ in range(len(left) + 1):
        here = nodes[-1]
        target = left.pop(int(problem.time_s[here, left].argmin())) if left else problem.base
        reserve_wh = 0.0 if target == problem.base else threshold_wh
        path = [here, target]
        if level_wh - problem.energy_wh[here, target] < reserve_wh - SLACK_WH:
            path[1:1] = view.chargers_between(here, target, level_wh) or []
        level_wh = view.level_after(level_wh, path)
        nodes += path[1:]
    return charged_route(problem, nodes, fills=True)


class RefuellingView:
    """The paper's view of a problem: energy is distance, and every stop fills the battery.

    It is for the first vehicle, which starts at the base, and the chargers that it can use.
    """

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


def _filled(problem: Problem, nodes: list[int]) -> Tour:
    level_wh, amounts_wh = problem.vehicles[0].start_wh, []
    for origin, target in pairwise(nodes):
        charges = problem.network.charger_at[origin] >= 0
        amounts_wh.append(float(problem.usable_wh - level_wh) * bool(charges))
        level_wh += amounts_wh[-1] - problem.energy_wh[origin, target]
    return Tour(nodes, [*amounts_wh, 0.0])


def charged_route(problem: Problem, nodes: list[int], *, fills: bool = False) -> Result:
    """The first vehicle flies `nodes`, with Fix-charge unless each stop `fills` the battery.

    The paper assumes that every site is a round trip from a charger. Where that fails, and the
    route with it, the same order of sites gets exact stops.
    """
    vehicle, sites = problem.vehicles[0], set(problem.sites)
    notes = ["This solver plans for one drone."] if len(problem.vehicles) > 1 else []
    tour = just_enough(problem, vehicle, without_repeats(nodes))
    tour = _filled(problem, tour.nodes) if tour and fills else tour
    if tour is None:
        tour = best_tour(problem, vehicle, list(dict.fromkeys(n for n in nodes if n in sites)))
        notes.append(
            "The solver's own charging stops could not be flown, so exact ones replace them."
        )
    return Result(schedule_alone(problem, tour), notes=tuple(notes)) if tour else Result(None)
