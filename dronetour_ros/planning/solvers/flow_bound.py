"""A bound for chargers that are all alike, which knows how far from one the battery can last.

Along a tour, the energy used since the last charge flows from site to site. It is at least what
the way from the nearest charger takes, and leaves room for the way to one. The rule that it grows
by each arc's energy gets a price at every site, so far sites can be dearer than near ones. Any
prices give a valid bound, together with Held and Karp's multipliers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats, Ints, inline, kernel
from dronetour_ros.planning.core.problem import SLACK_WH
from dronetour_ros.planning.solvers.one_tree import cheapest_one_tree

MOST_STEPS = 3000
PRICE_PACE, MOMENTUM, TURN_PACE = 1.0, 0.8, 0.2


class Flows(NamedTuple):
    """What an arc between two indices costs, and the energy that may be used at its ends."""

    direct: Floats
    via: Floats
    direct_wh: Floats
    least_wh: Floats  # by index: used on leaving it
    most_wh: Floats  # by index: used on arriving
    fresh_wh: Floats  # by index: used on arriving straight from a charger
    full_wh: Floats  # by index: used on leaving it for a charger, at most


def by_flows_s(weights: Weights, target_s: float, budget: Budget) -> float:
    """Of the sum of all drones' times. `target_s` is that of a known plan."""
    flows, size, fleet = _flows(weights), len(weights.leave), weights.fleet
    offset_s, scale_wh = float(weights.start_s.sum()), weights.problem.usable_wh
    cost, backwards = np.empty((2, size, size))
    prices, excess_wh = np.zeros((2, size))
    _fill_costs(flows, prices, cost, backwards)
    if size == 2:
        return float(cost[0, 1] + cost[1, 0] + offset_s)
    known = np.where(np.isfinite(cost + cost.T), cost, 0.0)
    drift = np.median(known.T - known, axis=1) / 2
    multipliers, direction = np.stack([drift, -drift]), np.zeros((3, size))
    arcs, scratch = np.zeros((2, size), dtype=np.int64), np.empty((2, size), dtype=np.int64)
    best_s, stride, left_s = -np.inf, 1.0, budget.left_s
    for step in range(MOST_STEPS):
        value_s = (
            cheapest_one_tree(cost, backwards, multipliers, arcs, excess_wh, scratch) + offset_s
        )
        best_s = max(best_s, value_s)
        if not value_s < target_s or budget.left_s == 0:
            break
        progress = max(step / MOST_STEPS, 1 - budget.left_s / left_s if left_s < np.inf else 0.0)
        stride = 0.5 * (1 - progress) ** 2 + 0.002
        _excess_wh(flows, prices, arcs, excess_wh)
        excess_wh[:fleet] = 0.0
        surplus = np.stack([np.bincount(ends, minlength=size) - 1.0 for ends in arcs])
        degree = surplus.mean(axis=0)
        slope = np.vstack([degree + TURN_PACE * (surplus - degree), excess_wh / scale_wh])
        slope[2, fleet:] += slope[2].sum() / np.sqrt(size)  # all prices rise together at first
        direction = MOMENTUM * direction + slope
        length = stride * (target_s - value_s) / max((direction**2).sum(), 1)
        multipliers += length * direction[:2]
        prices += PRICE_PACE * length * direction[2] / scale_wh
        _fill_costs(flows, prices, cost, backwards)
    return float(min(best_s, target_s))


def _flows(weights: Weights) -> Flows:
    """The nearest charger may lie beyond other sites, where the matrices allow short cuts."""
    problem, fleet = weights.problem, weights.fleet
    usable_wh, pads = problem.usable_wh + SLACK_WH, problem.network.node
    # Given a dense matrix, scipy would read an arc that takes no energy as no arc.
    starts, energy_wh = weights.leave[:fleet], csgraph_from_dense(problem.energy_wh, np.inf)
    since_wh = dijkstra(energy_wh, indices=[*pads, *starts], min_only=True)[weights.leave]
    until_wh = dijkstra(energy_wh.T, indices=[*pads, problem.base], min_only=True)[weights.enter]
    since_wh[:fleet] = [
        usable_wh - problem.most_at_start_wh(v) - SLACK_WH for v in problem.vehicles
    ]
    return Flows(
        np.ascontiguousarray(weights.direct),
        np.ascontiguousarray(weights.via),
        np.ascontiguousarray(weights.direct_wh),
        since_wh - 1e-9,
        usable_wh - until_wh + 1e-9,
        np.minimum(weights.from_pad_wh.min(axis=0, initial=usable_wh), usable_wh),
        usable_wh - np.minimum(weights.to_pad_wh.min(axis=1, initial=usable_wh), usable_wh),
    )


@inline
def _arc(flows: Flows, prices: Floats, i: int, j: int) -> tuple[float, float, float]:
    """Its least cost, and then the energy used on leaving i and on arriving at j.

    A site pays its price for what arrives, and earns it on what leaves.
    """
    low_wh, high_wh = flows.least_wh[i], flows.most_wh[j] - flows.direct_wh[i, j]
    left_wh = low_wh if prices[j] >= prices[i] else high_wh
    came_wh = left_wh + flows.direct_wh[i, j]
    cost = flows.direct[i, j] + prices[j] * came_wh - prices[i] * left_wh
    cost = cost if low_wh <= high_wh else np.inf
    via = flows.via[i, j] + prices[j] * flows.fresh_wh[j] - prices[i] * flows.full_wh[i]
    return (cost, left_wh, came_wh) if cost <= via else (via, flows.full_wh[i], flows.fresh_wh[j])


@kernel
def _fill_costs(flows: Flows, prices: Floats, cost: Floats, backwards: Floats) -> None:
    """No price is negative: the energy used may only be overstated."""
    for i in range(len(prices)):
        prices[i] = max(prices[i], 0.0)
    for i in range(len(prices)):
        for j in range(len(prices)):
            cost[i, j] = _arc(flows, prices, i, j)[0]
        cost[i, i] = np.inf
    for i in range(len(prices)):
        for j in range(len(prices)):
            backwards[i, j] = cost[j, i]


@kernel
def _excess_wh(flows: Flows, prices: Floats, arcs: Ints, excess_wh: Floats) -> None:
    excess_wh[:] = 0.0
    for arc in range(len(prices)):
        _, left_wh, came_wh = _arc(flows, prices, arcs[0, arc], arcs[1, arc])
        excess_wh[arcs[0, arc]] -= left_wh
        excess_wh[arcs[1, arc]] += came_wh
