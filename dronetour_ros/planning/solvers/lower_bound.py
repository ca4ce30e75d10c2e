"""A time that no plan can beat.

The relaxation's cheapest tour is bounded as by Held and Karp, with 1-trees and a multiplier on
each index's arcs in and out. Every choice of multipliers and price gives a valid bound, so the
steps may stop anywhere.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from dronetour_ros.planning.core.arc_weights import Weights, by_the_nearest
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats, Ints, kernel
from dronetour_ros.planning.core.problem import Problem, Solution

_ROUNDS, _STEPS = 40, 15
_MAX_ASSIGNMENT = 500


class Relaxation:
    """Arc costs under which no tour costs more than a plan that follows it.

    A plan's times add up to at least its flying, plus the energy beyond what is on board at the
    best charging rate: the tour's weight, plus a constant. The rule that no more energy is flown
    than was put in is then given a `price`. Every watt-hour flown pays it, and every stop earns it
    back on at most one battery. That makes a tour pay for the landings and detours it cannot avoid.

    `weights` has no fees, and a rate that no charger beats.
    """

    def __init__(self, weights: Weights) -> None:
        self._weights, self._problem = weights, weights.problem
        self.size, usable_wh = len(weights.leave), weights.problem.usable_wh
        self._to_pad_wh = np.minimum(weights.to_pad_wh, usable_wh)
        self._from_pad_wh = np.minimum(weights.from_pad_wh, usable_wh)
        # The least that any detour flies, less the most that it takes on.
        nearest_wh = self._to_pad_wh.min(axis=1, initial=usable_wh)[:, None]
        self._via_wh = nearest_wh + self._from_pad_wh.min(axis=0, initial=usable_wh) - usable_wh
        network = self._problem.network
        self._alike = self._problem.is_uniform and len(set(network.swap_s)) <= 1
        self._alike &= weights.s_per_wh == self._problem.best_s_per_wh

    def costs(self, price: float) -> tuple[Floats, float]:
        """Each arc's cost, and the constant to add to a tour's."""
        weights = self._weights
        if self._alike:
            via = weights.via + price * self._via_wh
        else:
            # A chain of stops earns no more than its best charger would alone.
            least = partial(by_the_nearest, optimistic=True)
            inward = least(weights.to_pad + price * self._to_pad_wh, weights.between_pads)
            onward = least((weights.from_pad + price * self._from_pad_wh).T, weights.between_pads.T)
            via = least(inward - self._earnings_s(price, 0.0), onward.T)
        cost = np.minimum(weights.direct + price * weights.direct_wh, via)
        np.fill_diagonal(cost, np.inf)
        return cost, self._offset_s(price)

    def excess_wh(self, price: float, tails: Ints, heads: Ints) -> float:
        """The mean of energy flown less energy put in, over the rows of arcs given.

        That is how fast their cost rises with the price.
        """
        step = 1e-3 * price + 1e-5
        (low, low_s), (high, high_s) = self.costs(price), self.costs(price + step)
        rise_s = (high[tails, heads] - low[tails, heads]).sum(axis=1).mean() + high_s - low_s
        return float(rise_s / step)

    def _offset_s(self, price: float) -> float:
        total_s = float(self._weights.start_s.sum())
        for vehicle in self._problem.vehicles:
            total_s -= price * vehicle.start_wh
            charger = self._problem.network.charger_at[vehicle.node]
            if charger >= 0:
                total_s -= self._earnings_s(price, vehicle.start_wh)[charger]
        return total_s

    def _earnings_s(self, price: float, from_wh: float) -> Floats:
        """By charger: the most that the energy it adds is worth beyond the time that it takes."""
        network, worth = self._problem.network, self._weights.s_per_wh + price
        pieces_wh = np.diff(np.maximum(network.curve_wh, from_wh))
        margins = worth - network.s_per_wh[:, None] * network.curve_slowdown
        swapping_s = worth * (network.usable_wh - from_wh) - network.swap_s
        charging_s = np.maximum(margins, 0.0) @ pieces_wh
        return np.where(network.swap_s < 0, charging_s, np.maximum(swapping_s, 0.0))


def lower_bound_s(problem: Problem, solution: Solution, budget: Budget) -> float:
    """`solution` only steers the steps; the bound holds whatever it is."""
    if not problem.sites:
        return 0.0
    charging_s = sum(visit.charge_s for route in solution.routes for visit in route)
    rates = [problem.best_s_per_wh] if charging_s else []
    if charging_s < 0.2 * sum(solution.finish_s):
        rates.append(0.0)
    target_s = solution.total_time_s * len(problem.vehicles)
    bound_s = 0.0
    for done, s_per_wh in enumerate(rates):
        weights = Weights(problem, s_per_wh, optimistic=True)
        tours_s = _ascend(Relaxation(weights), target_s, budget.share(1 / (len(rates) - done)))
        bound_s = max(bound_s, tours_s / weights.fleet, _farthest_site_s(weights))
    return bound_s


def _farthest_site_s(weights: Weights) -> float:
    """However many drones there are, one of them flies to the farthest site and home."""
    fleet = weights.fleet
    if fleet == 1:
        return 0.0
    graph = csgraph_from_dense(np.minimum(weights.direct, weights.via), null_value=np.inf)
    out_s = (dijkstra(graph, indices=range(fleet)) + weights.start_s[:, None]).min(axis=0)
    return float((out_s + dijkstra(graph.T, indices=0))[fleet:].max())


def _ascend(relaxation: Relaxation, target_s: float, budget: Budget) -> float:
    """Subgradient steps on the multipliers, and after each round of them one on the price."""
    price = best_price = 0.0
    cost, offset_s = relaxation.costs(price)
    size = len(cost)
    if size == 2:
        return float(cost[0, 1] + cost[1, 0] + offset_s)
    known = np.where(np.isfinite(cost + cost.T), cost, 0.0)
    drift = np.median(known.T - known, axis=1) / 2
    multipliers = np.stack([drift, -drift])  # on arcs out, and on arcs in
    trees, direction = np.zeros((_STEPS, 2, size), dtype=np.int64), np.zeros((2, size))
    scratch = np.empty(size), np.empty((2, size), dtype=np.int64)
    best_s, stride, price_stride = -np.inf, 1.0, 2.0
    for round_ in range(_ROUNDS):
        before_s, backwards = best_s, np.ascontiguousarray(cost.T)
        for arcs in trees:
            value_s = _one_tree(cost, backwards, multipliers, arcs, *scratch) + offset_s
            if value_s > best_s:
                best_s, best_price = value_s, price
            if not value_s < target_s or budget.left_s == 0:
                return max(min(best_s, target_s), _assignment_s(relaxation, best_price))
            surplus = np.stack([np.bincount(ends, minlength=size) - 1.0 for ends in arcs])
            # Which way an edge points flips on the least change, so that part moves more gently.
            degree = surplus.mean(axis=0)
            direction = 0.5 * direction + degree + (round_ > 8) * 0.2 * (surplus - degree)
            multipliers += stride * (target_s - value_s) / max((direction**2).sum(), 1) * direction
        stride *= 0.9 if best_s - before_s > 0.02 * (target_s - best_s) else 0.6
        excess_wh = relaxation.excess_wh(price, trees[:, 0], trees[:, 1])
        if price > 0:
            price *= price_stride if excess_wh > 0 else 1 / price_stride
            price_stride **= 0.9
        elif excess_wh > 1e-3:
            price = 0.1 * (target_s - best_s) / excess_wh
        if price > 0:
            cost, offset_s = relaxation.costs(price)
    return max(best_s, _assignment_s(relaxation, best_price))


def _assignment_s(relaxation: Relaxation, price: float) -> float:
    """The steps converge slowly on very lopsided matrices, where this simple bound is good."""
    if relaxation.size > _MAX_ASSIGNMENT:
        return 0.0
    cost, offset_s = relaxation.costs(price)
    return float(cost[linear_sum_assignment(cost)].sum()) + offset_s


@kernel
def _one_tree(
    cost: Floats, backwards: Floats, multipliers: Floats, arcs: Ints, nearest: Floats, work: Ints
) -> float:
    """The cheapest tree on indices from 1, plus an arc out of and one into index 0.

    Tree edges point whichever way is cheaper. Writes the arcs' tails and heads to `arcs`.
    """
    size, leaving, entering = len(cost), multipliers[0], multipliers[1]
    outside, parent = work[0], work[1]
    total, out_cost, in_cost = 0.0, np.inf, np.inf
    for index in range(size):
        outside[index], nearest[index], parent[index] = index, np.inf, 1
        total -= leaving[index] + entering[index]
        if cost[0, index] + entering[index] < out_cost:
            out_cost, arcs[0, 0], arcs[1, 0] = cost[0, index] + entering[index], 0, index
        if backwards[0, index] + leaving[index] < in_cost:
            in_cost, arcs[0, 1], arcs[1, 1] = backwards[0, index] + leaving[index], index, 0
    total += out_cost + leaving[0] + in_cost + entering[0]
    newest = 1
    for joined in range(2, size):  # outside[joined:] are not in the tree yet
        closest = joined
        for slot in range(joined, size):
            index = outside[slot]
            weight = min(
                cost[newest, index] + leaving[newest] + entering[index],
                backwards[newest, index] + leaving[index] + entering[newest],
            )
            if weight < nearest[slot]:
                nearest[slot], parent[slot] = weight, newest
            if nearest[slot] < nearest[closest]:
                closest = slot
        newest, other, weight = outside[closest], parent[closest], nearest[closest]
        outside[closest], parent[closest], nearest[closest] = (
            outside[joined],
            parent[joined],
            nearest[joined],
        )
        total += weight
        outward = cost[other, newest] + leaving[other] + entering[newest] <= weight
        arcs[0, joined], arcs[1, joined] = (other, newest) if outward else (newest, other)
    return total
