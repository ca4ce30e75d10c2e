"""A time that no plan can beat.

The relaxation's cheapest tour is bounded as by Held and Karp, with 1-trees and a multiplier on
each index's arcs in and out. Every choice of multipliers and price gives a valid bound, so the
steps may stop anywhere.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from dronetour_ros.planning.core.arc_weights import Weights, by_the_nearest
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats, Ints
from dronetour_ros.planning.core.problem import Charger, Problem, Solution, Vehicle
from dronetour_ros.planning.solvers import exact
from dronetour_ros.planning.solvers.flow_bound import by_flows_s
from dronetour_ros.planning.solvers.one_tree import cheapest_one_tree

_ROUNDS, _STEPS = 40, 15
_MAX_ASSIGNMENT, _MOST_EXACT_SITES = 500, 9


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
        self.alike = self._problem.is_uniform and len(set(network.swap_s)) <= 1
        self.alike &= weights.s_per_wh == self._problem.best_s_per_wh
        self.starts_low = any(vehicle.start_wh < 0 for vehicle in self._problem.vehicles)

    def costs(self, price: float) -> tuple[Floats, float]:
        """Each arc's cost, and the constant to add to a tour's."""
        weights = self._weights
        if self.alike:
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
    window_s, waits_s, bound_s = _last_window_s(problem), _wait_for_weather_s(problem), 0.0
    problem = problem.untimed()
    if any(pads < len(problem.vehicles) for pads in problem.network.pads):
        bound_s = max(bound_s, _busiest_chargers_s(problem, solution, budget.share(0.5)))
    for done, s_per_wh in enumerate(rates):
        weights = Weights(problem, s_per_wh, optimistic=True)
        share, relaxation = budget.share(1 / (len(rates) - done)), Relaxation(weights)
        if relaxation.alike and s_per_wh and not relaxation.starts_low:
            tours_s = by_flows_s(weights, target_s, share)
        else:
            tours_s = _ascend(relaxation, target_s, share)
        bound_s = max(bound_s, tours_s / weights.fleet, _farthest_site_s(weights))
    return max(window_s, waits_s + bound_s)


def _wait_for_weather_s(problem: Problem) -> float:
    """Before the first take-off. Drones that are full can do nothing meanwhile."""
    vehicles, periods = problem.vehicles, problem.timing.periods
    is_idle = all(not v.airborne and v.start_wh >= problem.of(v).usable_wh for v in vehicles)
    if not (periods and is_idle):
        return 0.0
    return max(periods[0].from_s - max(vehicle.ready_s for vehicle in vehicles), 0.0)


def _last_window_s(problem: Problem) -> float:
    """Someone has to come home from the site that opens last."""
    windows_s = problem.timing.windows_s
    if not windows_s:
        return 0.0
    home_s = dijkstra(csgraph_from_dense(problem.time_s.T, null_value=np.inf), indices=problem.base)
    opens_s = (windows_s[n][0] + home_s[n] for n in problem.sites if n in windows_s)
    return float(max(opens_s, default=0.0))


def _busiest_chargers_s(problem: Problem, solution: Solution, budget: Budget) -> float:
    """The chargers that have fewer pads than there are drones can work only so many at a time.

    Their least work is the optimum of a problem in which flying, and all other chargers, take no
    time. There one drone can fly every route in turn, if the base fills its battery for nothing.
    """
    network, fleet, first = problem.network, len(problem.vehicles), problem.vehicles[0]
    scarce = network.pads < fleet
    if any(vehicle.node != problem.base for vehicle in problem.vehicles):
        return 0.0
    chargers = [
        charger if is_scarce else Charger(charger.node, swap_s=0.0)
        for charger, is_scarce in zip(problem.chargers, scarce, strict=True)
    ]
    free = replace(problem, time_s=0 * problem.time_s, chargers=tuple(chargers), column_s=None)
    pads, nodes = int(network.pads[scarce].sum()), network.node[scarce]
    alone = (Vehicle(first.node, problem.usable_wh),)
    is_base_free = any(c.node == problem.base and c.swap_s == 0 for c in chargers)
    vehicles = (
        alone if is_base_free else tuple(Vehicle(v.node, v.start_wh) for v in problem.vehicles)
    )
    free, work_s = replace(free, vehicles=vehicles), 0.0
    others = (charger for charger in chargers if charger.node != problem.base)
    in_turn = replace(free, vehicles=alone, chargers=(Charger(problem.base, swap_s=0.0), *others))
    if len(problem.sites) <= _MOST_EXACT_SITES and exact.fits(in_turn):
        work_s = exact.solve_exactly(in_turn, None, Budget.of(max(budget.left_s, 0.5))).bound_s
        work_s = work_s if work_s < np.inf else 0.0
    if not (is_base_free and work_s):
        rates = np.where(network.swap_s < 0, network.s_per_wh, network.swap_s / problem.usable_wh)
        price, relaxation = (
            float(rates[scarce].min()),
            Relaxation(Weights(free, 0.0, optimistic=True)),
        )
        work_s = max(work_s, _ascend(relaxation, pads * solution.total_time_s, budget, price))
    if work_s <= 0:
        return 0.0
    graph = csgraph_from_dense(problem.time_s, null_value=np.inf)
    there_s, back_s = (dijkstra(way, indices=problem.base)[nodes].min() for way in (graph, graph.T))
    return float(min(v.ready_s for v in problem.vehicles) + there_s + work_s / pads + back_s)


def _farthest_site_s(weights: Weights) -> float:
    """However many drones there are, one of them flies to the farthest site and home."""
    fleet = weights.fleet
    if fleet == 1:
        return 0.0
    graph = csgraph_from_dense(np.minimum(weights.direct, weights.via), null_value=np.inf)
    out_s = (dijkstra(graph, indices=range(fleet)) + weights.start_s[:, None]).min(axis=0)
    return float((out_s + dijkstra(graph.T, indices=0))[fleet:].max())


def _ascend(relaxation: Relaxation, target_s: float, budget: Budget, price: float = 0.0) -> float:
    """Subgradient steps on the multipliers, and after each round of them one on the price."""
    best_price, first_price = price, price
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
            value_s = cheapest_one_tree(cost, backwards, multipliers, arcs, *scratch) + offset_s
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
        if first_price and round_ < _ROUNDS // 2:  # beyond it the bound falls steeply
            continue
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
