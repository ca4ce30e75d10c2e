"""What every search chain shares: the guide weights, neighbours and scales of one problem."""

from __future__ import annotations

import numpy as np

from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.jit import Floats, Ints
from dronetour_ros.planning.core.problem import Problem
from dronetour_ros.planning.search.detours import detour_tables
from dronetour_ros.planning.search.eval_uniform import arc_table

NEIGHBOURS = 10
_WAIT_SHARE = 0.2
_TYPICAL_CHARGE = 0.75  # of the usable battery, at a stop


class SearchData:
    """The weights, neighbour lists and scales that every annealer shares.

    With `charging`, an arc's weight includes charging its energy back at the best rate.
    """

    def __init__(self, problem: Problem, charging: bool) -> None:
        network = problem.network
        s_per_wh = problem.best_s_per_wh if charging and network.s_per_wh.any() else 0.0
        fees_s = _fees_s(problem, s_per_wh) if charging else None
        self.weights = weights = Weights(problem, s_per_wh, fees_s)
        self.size = weights.size
        self.tables = detour_tables(weights)
        self.arcs = arc_table(weights)
        self.guide = _finite(np.minimum(weights.direct, weights.via))
        self.neighbours, self.step_s = _neighbours(self.guide, weights)
        if problem.timing.windows_s:
            self.neighbours, _ = _neighbours(self.guide + _apart_in_time_s(weights), weights)
        self.detour_s = self._typical_detour_s()
        self.penalty_s = 10 * (float(self.guide.max()) * self.size + 1)

    def _typical_detour_s(self) -> float:
        rows = np.arange(len(self.guide))[:, None]
        extra_s = (self.weights.via[rows, self.neighbours] - self.guide[rows, self.neighbours]).min(
            1
        )
        extra_s = extra_s[np.isfinite(extra_s)]
        return float(np.quantile(extra_s, 0.3)) if len(extra_s) else 0.0

    def greedy_order(self) -> Ints:
        """Always on to the nearest site."""
        weight = self.guide.copy()
        order = [0]
        for _ in range(self.size - 1):
            weight[:, [order[-1], self.weights.mirror[order[-1]]]] = np.inf
            order.append(int(weight[order[-1]].argmin()))
        return np.array([*order, 0], dtype=np.int64)


def _fees_s(problem: Problem, s_per_wh: float) -> Floats:
    """What a stop at each charger costs beyond what the weights already hold."""
    network = problem.network
    slower_s = (network.s_per_wh - s_per_wh) * _TYPICAL_CHARGE * problem.usable_wh
    swapping_s = network.swap_s - s_per_wh * problem.usable_wh
    fees_s = np.where(network.swap_s < 0, slower_s, swapping_s)
    return np.where(fees_s > 1e-6, fees_s, 0.0)


def _apart_in_time_s(weights: Weights) -> Floats:
    """By arc: a share of the wait that the two windows force, and all of the lateness."""
    windows_s, anytime = weights.problem.timing.windows_s, (0.0, np.inf)
    opens_s, closes_s = np.array(
        [windows_s.get(node, anytime) for node in weights.enter.tolist()]
    ).T
    opens_s[: weights.fleet], closes_s[: weights.fleet] = anytime
    legs_s = weights.problem.time_s[np.ix_(weights.leave, weights.enter)]
    wait_s, late_s = opens_s - closes_s[:, None] - legs_s, opens_s[:, None] + legs_s - closes_s
    return _WAIT_SHARE * np.maximum(wait_s, 0.0) + np.maximum(late_s, 0.0)


def _finite(weight: Floats) -> Floats:
    flyable = np.isfinite(weight)
    return np.where(flyable, weight, 10 * weight[flyable].max(initial=0.0) + 1)


def _neighbours(guide: Floats, weights: Weights) -> tuple[Ints, float]:
    """Each index's best successors, and the typical cost of choosing a slightly worse one.

    What entering or leaving an index costs from anywhere (a hover, a climb, a steady wind)
    is the same in every tour, so it is taken out first.
    """
    weight, fleet = guide.copy(), weights.fleet
    np.fill_diagonal(weight, 0.0)
    drift = np.median(weight.T - weight, axis=1) / 2
    weight += drift[:, None] - drift
    np.fill_diagonal(weight, np.inf)
    weight[np.arange(len(guide)), weights.mirror] = np.inf
    weight[:fleet, :fleet] = np.inf if len(guide) > fleet else 0.0
    weight -= weight.min(axis=1)[:, None] / 2
    weight -= weight.min(axis=0)
    count = max(min(NEIGHBOURS, weights.size - fleet), 1)
    nearest = np.argpartition(weight, count - 1, axis=1)[:, :count]
    costs = np.take_along_axis(weight, nearest, axis=1)
    ranks = np.argsort(costs, axis=1, kind="stable")
    costs = np.take_along_axis(costs, ranks, axis=1)
    spread_s = np.minimum(costs[:, min(4, count - 1)] - costs[:, 0], guide.max())
    # A few places that are far from everything must not set the temperature for the rest.
    step_s = float(np.minimum(spread_s, np.quantile(spread_s, 0.9)).mean())
    step_s = step_s or float(np.median(guide)) / 20 or 1.0
    return np.take_along_axis(nearest, ranks, axis=1).astype(np.int64), step_s
