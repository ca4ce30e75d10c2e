"""The `search` solver: choose how to judge orders, anneal on every core, keep the best."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from dronetour_ros.planning.charging.fixed_route import EXACT_CHARGERS, best_for_orders, best_tour
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.first_orders import by_windows, in_order
from dronetour_ros.planning.core.jit import Ints
from dronetour_ros.planning.core.problem import Problem, Solution, Tour, Vehicle
from dronetour_ros.planning.search.annealer import HOT, WARM, Annealer, Evaluator, Found
from dronetour_ros.planning.search.search_data import SearchData

MAX_CHAINS = 16
REPEATABLE_CHAINS = 2  # under an iteration limit, on any number of cores
_ROUGH_MOVES = 150  # for each site
Orders = Sequence[Sequence[int]]


def search(problem: Problem, budget: Budget, initial: Orders | None = None) -> Solution | None:
    """The best solution found, never worse than flying `initial` with its best charging.

    Where none keeps the rules of time, it is the one that comes nearest.
    """
    if not problem.sites:
        return with_best_stops(problem, [[] for _ in problem.vehicles])
    alone = problem
    if len(problem.vehicles) > 1 or problem.features:
        alone = problem.untimed()
        alone = replace(alone, vehicles=alone.vehicles[:1])
    charging = _needs_charging(alone, [*map(problem.scaled, problem.vehicles)], budget)
    landscape = SearchData(alone, charging)
    rough = _rough_order(landscape, budget)
    starts, heat = [rough], HOT
    if problem is not alone:
        if problem.features and charging and initial is None:  # it is far quicker without a clock
            rough = _in_parallel(landscape, Evaluator.UNIFORM, starts, budget.share(0.1), heat)[0]
        order = in_order(problem, _to_orders(landscape, rough)[0])
        firsts = [_shared_out(problem, landscape, order)]
        if problem.timing.windows_s:
            firsts += [by_windows(problem, order, share) for share in (0.0, 0.5, 1.0)]
        landscape = SearchData(problem, charging)
        starts = [Found(math.inf, _to_cycle(landscape, orders)) for orders in firsts]
    if initial is not None:
        starts.insert(0, Found(math.inf, _to_cycle(landscape, initial)))
    solutions: list[Solution] = []
    if problem is alone:
        judge = Evaluator.UNIFORM if charging else Evaluator.PLAIN
        is_exact = problem.is_uniform or not charging
        found = _in_parallel(
            landscape, judge, starts, budget.share(0.95 if is_exact else 0.3), heat
        )
        solutions += _solutions(landscape, [*found, *starts[:-1]])
        # The quick judges never overrate a time, so one that is met needs no second opinion.
        promised_s = found[0].cost + landscape.weights.start_s[0]
        best = min(solutions, key=lambda solution: solution.rank, default=None)
        if is_exact and best and best.total_time_s <= promised_s * (1 + 1e-9):
            return best
        starts, heat = [*found, *starts], HOT if len(problem.sites) < 40 else WARM
    found = _in_parallel(landscape, Evaluator.TIMED, starts, budget, heat)
    solutions += _solutions(landscape, [*found, *starts[:-1]])
    return _best(solutions)


def with_best_stops(problem: Problem, orders: Orders) -> Solution | None:
    """As `best_for_orders`, but quick with any number of chargers, and by the clock."""
    if not problem.features and (len(problem.chargers) <= EXACT_CHARGERS or not problem.sites):
        return best_for_orders(problem, orders)
    landscape = SearchData(problem, charging=True)
    return _best(_solutions(landscape, [Found(math.inf, _to_cycle(landscape, orders))]))


def _best(solutions: Sequence[Solution]) -> Solution | None:
    flyable = (solution for solution in solutions if not solution.lacking_wh)
    return min(flyable, key=lambda solution: solution.rank, default=None)


def _needs_charging(alone: Problem, vehicles: Sequence[Vehicle], budget: Budget) -> bool:
    """Whether a quick tour takes more than the drones start with."""
    on_board_wh = sum(vehicle.start_wh for vehicle in vehicles)
    if not alone.energy_wh.any():
        return False
    nodes = [vehicles[0].node, *alone.sites]
    others_wh = alone.energy_wh[np.ix_(nodes, alone.sites)]
    np.fill_diagonal(others_wh[1:], np.inf)
    if not alone.reversed and others_wh.min(axis=0).sum() > on_board_wh:
        return True
    landscape = SearchData(alone, charging=False)
    order = _rough_order(landscape, budget).order
    return bool(landscape.weights.direct_wh[order[:-1], order[1:]].sum() > on_board_wh)


def _new_chain(landscape: SearchData, seed: int = 0) -> Annealer:
    return Annealer(landscape, np.random.SeedSequence(seed), threading.Event())


def _rough_order(landscape: SearchData, budget: Budget) -> Found:
    """So quick that it ignores the deadline: a late fair plan is worth more than a poor one."""
    start = Found(math.inf, landscape.greedy_order())
    moves = _ROUGH_MOVES * landscape.size
    return _new_chain(landscape, budget.seed).run(Evaluator.PLAIN, start, moves, Budget(), WARM)


def _shared_out(problem: Problem, alone: SearchData, order: list[int]) -> list[list[int]]:
    """Cut one drone's tour into parts of equal weight, one for each drone."""
    drones, cycle = len(problem.vehicles), _to_cycle(alone, [order])
    passed = np.cumsum(alone.guide[cycle[:-1], cycle[1:]])
    cuts = np.searchsorted(passed[:-1], passed[-1] * np.arange(1, drones) / drones)
    return [part.tolist() for part in np.split(np.array(order), cuts)]


def _to_cycle(landscape: SearchData, orders: Orders) -> Ints:
    index = landscape.weights.index
    cycle = [i for drone, order in enumerate(orders) for i in (drone, *map(index.get, order))]
    return np.array([*cycle, 0], dtype=np.int64)


def _cores() -> int:
    affinity: Callable[[int], set[int]] | None = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _in_parallel(
    landscape: SearchData, judge: Evaluator, starts: list[Found], budget: Budget, heat: float
) -> list[Found]:
    """Each chain's best, every chain beginning at the best of `starts`."""
    count = REPEATABLE_CHAINS if budget.iterations else min(_cores(), MAX_CHAINS)
    stalled = threading.Event()

    def work(seed: np.random.SeedSequence) -> Found:
        chain = Annealer(landscape, seed, stalled)
        judged = [chain.run(judge, start, 0, budget, heat) for start in starts]
        return chain.improve(judge, min(judged, key=lambda found: found.cost), budget, heat)

    with ThreadPoolExecutor(count) as pool:
        try:
            found = list(pool.map(work, np.random.SeedSequence(budget.seed).spawn(count)))
        finally:
            stalled.set()  # on Ctrl-C too
    return sorted(found, key=lambda each: each.cost)[:2]


def _solutions(landscape: SearchData, found: list[Found]) -> list[Solution]:
    """Each order with the search's own stops, and with the exact ones."""
    problem, chain, solutions = landscape.weights.problem, _new_chain(landscape), []
    for each in found:
        tours = chain.tours(each)
        known: Sequence[Tour | None] = tours or [None] * len(problem.vehicles)
        exact = [
            best_tour(problem, *arguments)
            for arguments in zip(problem.vehicles, _to_orders(landscape, each), known, strict=True)
        ]
        if None not in exact:
            solutions.append(schedule(problem, [tour for tour in exact if tour]))
        if tours:  # the exact stops know nothing of other drones, or of the clock
            solutions.append(schedule(problem, tours))
    return solutions


def _to_orders(landscape: SearchData, found: Found) -> list[list[int]]:
    weights = landscape.weights
    orders: list[list[int]] = [[] for _ in range(weights.fleet)]
    drone = 0
    for index in found.order[:-1].tolist():
        if index < weights.fleet:
            drone = index
        else:
            orders[drone].append(int(weights.enter[index]))
    return orders
