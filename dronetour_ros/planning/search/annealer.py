"""One thread's annealing runs on one landscape."""

from __future__ import annotations

import math
import threading
import time
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats, Ints
from dronetour_ros.planning.core.problem import Tour
from dronetour_ros.planning.search.detours import new_detours
from dronetour_ros.planning.search.eval_fleet import new_fleet
from dronetour_ros.planning.search.eval_uniform import new_fronts
from dronetour_ros.planning.search.kernels import (
    BEST,
    CURRENT,
    GUESS,
    anneal_alone,
    anneal_fleet,
    new_trail,
)
from dronetour_ros.planning.search.moves import new_cycle
from dronetour_ros.planning.search.ruin_recreate import new_links
from dronetour_ros.planning.search.search_data import SearchData

# Temperatures, as shares of the landscape's step.
HOT, WARM, COLD = 0.5, 0.15, 0.02
HOPE = 0.5  # of a typical detour
STOPS_HEAT = 2.0  # how much the cost of the stops, for each site, adds to that step
REBUILDS = 8  # in 256 moves
FLEET_COLD, FLEET_REBUILDS = 0.04, 24  # sharing the work out takes larger steps than one tour
# A run begins lenient and ends strict: on what a second past a window costs for each drone, and on
# how nearly the latest return alone counts.
BROKEN_PRICES, SQUARINGS, BUSY_SHARES = (0.5, 50.0), (3, 7), (0.1, 0.0)
_STAGES = 8
FIRST_MOVES, MOST_MOVES = 200, 200_000  # in a run, for each site
GROWTH = 5
REHEAT = 2.5  # a run that only came back to its start is followed by a hotter one
# The search has stalled once this many runs, of at least so many moves a site, end equal.
AGREEING_RUNS, AGREEING_MOVES = 6, 100


class Evaluator(Enum):
    """A way to cost an order of sites, from the quickest to the truest."""

    PLAIN = "the guide alone"
    UNIFORM = "the weight with the best stops"
    TIMED = "every drone's true time"


class Found(NamedTuple):
    """An order of sites that a run has found, with its cost."""

    cost: float
    order: Ints
    prices: Floats | None = None


class Annealer:
    """One thread's simulated annealing, with the arrays that its kernels work in."""

    def __init__(
        self, landscape: SearchData, seed: np.random.SeedSequence, stalled: threading.Event
    ) -> None:
        weights, size = landscape.weights, landscape.size
        self.landscape, self._stalled = landscape, stalled
        self._ended_near_start = False
        self._cycle = new_cycle(landscape.guide, landscape.neighbours, weights.mirror, size, seed)
        self._cycle.order[:-1] = np.arange(size)
        self._links = new_links(len(weights.mirror))
        self._trails = {judge: new_trail(size, len(weights.mirror)) for judge in Evaluator}
        self._is_timed = bool(weights.problem.timing.features)
        wide = weights.fleet > 1 or not weights.problem.is_uniform or self._is_timed
        self._cold, self._rebuilds = (
            (FLEET_COLD, FLEET_REBUILDS) if weights.fleet > 1 else (COLD, REBUILDS)
        )
        self._detours = new_detours(weights, landscape.tables, wide)
        self._fronts = new_fronts(weights, landscape.arcs)
        self._fleet = new_fleet(weights, landscape.penalty_s)
        self._usual_prices, self._best_prices = (self._fleet.prices.copy() for _ in range(2))

    def improve(self, judge: Evaluator, start: Found, budget: Budget, heat: float) -> Found:
        """Anneal again and again, each run longer than the last, and return the best found."""
        best, size = self.run(judge, start, 0, budget, heat), self.landscape.size
        moves, moves_left, agreeing = float(FIRST_MOVES * size), budget.iterations or math.inf, 0
        while size > 2 and moves_left > 0 and budget.left_s > 0 and not self._stalled.is_set():
            began, moves = time.monotonic(), min(moves, moves_left)
            found = self.run(judge, best, moves, budget, heat * REHEAT ** (agreeing % 4))
            moves_left -= moves
            if found.cost < best.cost - 1e-6:
                best, agreeing = found, 0
            agreeing += self._ended_near_start and moves >= AGREEING_MOVES * size**2
            if agreeing >= AGREEING_RUNS:
                if budget.iterations is None:
                    self._stalled.set()
                break
            affordable = min(moves_left, moves * budget.left_s / (time.monotonic() - began))
            if not agreeing:
                moves = min(moves * GROWTH, MOST_MOVES * size)
            if affordable < (1 + GROWTH / 2) * moves:
                moves = min(max(2 * affordable, moves), MOST_MOVES * size)
        return best

    def run(
        self, judge: Evaluator, start: Found, moves: float, budget: Budget, heat: float
    ) -> Found:
        """One cooling from `heat`, over `moves` or until the deadline, whichever is sooner."""
        trail = self._trails[judge]
        self._cycle.candidate[:] = start.order
        self._fleet.prices[:] = self._usual_prices if start.prices is None else start.prices
        self._fleet.aims[:] = self._aims(0.0)
        trail.memo_keys[:] = -1
        self._anneal(judge, 0, 0.0, 0.0)
        start_cost = float(trail.costs[BEST])
        step_s, hope_s = self._scales(judge)
        began, span_s = time.monotonic(), max(budget.left_s, 1e-9)
        done, progress, forgotten = 0, 0.0, False
        is_dear = judge is Evaluator.TIMED and self.landscape.weights.problem.chargers
        batch = int(
            min(max(moves / 200, 50), (100 if self._is_timed else 500) if is_dear else 5000)
        )
        while moves and progress < 1 and not self._stalled.is_set():
            if progress > 0.25 and not forgotten and trail.costs[BEST] == start_cost:
                # Forget the start, so that a run which ends there has found it again by itself.
                trail.costs[BEST], forgotten = math.inf, True
            if judge is Evaluator.TIMED:
                self._sharpen(progress)
            self._anneal(judge, batch, step_s * heat * (self._cold / heat) ** progress, hope_s)
            done += batch
            progress = max(done / moves, (time.monotonic() - began) / span_s)
        if trail.costs[BEST] == math.inf and start_cost < math.inf:  # it never moved again
            self._ended_near_start = True
            return start._replace(cost=start_cost)
        cost = float(trail.costs[BEST])
        self._ended_near_start = cost == start_cost or abs(cost - start_cost) < 1e-6
        prices = self._best_prices.copy() if judge is Evaluator.TIMED else None
        return Found(cost, trail.best_order.copy(), prices)

    def tours(self, found: Found) -> list[Tour] | None:
        """Each vehicle's stops and amounts, or None if one cannot fly its part."""
        if self.run(Evaluator.TIMED, found, 0, Budget(), HOT).cost == math.inf:
            return None
        table = self._fleet.table
        columns = table.nodes, table.charge_wh, table.spare_wh
        return [
            Tour(*(column[row, : table.length[row]].tolist() for column in columns))
            for row in self._fleet.current
        ]

    def _aims(self, progress: float) -> tuple[float, float, float]:
        stage, fleet = min(int(progress * _STAGES) / (_STAGES - 1), 1), self.landscape.weights.fleet
        price = fleet * BROKEN_PRICES[0] * (BROKEN_PRICES[1] / BROKEN_PRICES[0]) ** stage
        squarings, share = (low + stage * (high - low) for low, high in (SQUARINGS, BUSY_SHARES))
        return price, round(squarings) * (fleet > 1), share

    def _sharpen(self, progress: float) -> None:
        """The current order has to be costed anew, which must not lose the best one."""
        aims, trail = self._aims(progress), self._trails[Evaluator.TIMED]
        if aims != tuple(self._fleet.aims):
            best = trail.costs[BEST], trail.best_order.copy(), self._best_prices.copy()
            self._fleet.aims[:], trail.memo_keys[:] = aims, -1
            self._anneal(Evaluator.TIMED, 0, 0.0, 0.0)
            trail.costs[BEST], trail.best_order[:], self._best_prices[:] = best

    def _scales(self, judge: Evaluator) -> tuple[float, float]:
        """The unit of temperature, and the saving on detours to hope for from a move.

        Both grow with what the current order's stops cost beyond its guide weight.
        """
        landscape, weights, order = self.landscape, self.landscape.weights, self._cycle.order
        costs = self._trails[judge].costs
        if judge is Evaluator.PLAIN:
            return landscape.step_s, 0.0
        if costs[BEST] == math.inf:  # first find any order that can be flown
            return landscape.penalty_s, 0.0
        stops_s = costs[GUESS if self._is_timed else CURRENT] - self._cycle.ahead[-1]
        if judge is Evaluator.TIMED:
            stops_s -= weights.start_s.sum()
        flown_wh = np.minimum(weights.direct_wh[order[:-1], order[1:]], weights.problem.usable_wh)
        sorties = 1 + flown_wh.sum() / weights.problem.usable_wh
        step_s = landscape.step_s + STOPS_HEAT * max(stops_s, 0.0) / landscape.size
        return float(step_s), HOPE * float(max(landscape.detour_s, stops_s / sorties))

    def _anneal(self, judge: Evaluator, moves: int, temperature_s: float, hope_s: float) -> None:
        shared = self._cycle, self._links, self._trails[judge]
        settings: tuple[Any, ...] = moves, temperature_s, hope_s, self._rebuilds
        if judge is Evaluator.TIMED:
            anneal_fleet(*shared, self._fleet, self._detours, self._best_prices, *settings)
        else:
            anneal_alone(
                *shared, self._fronts, self._detours, judge is Evaluator.UNIFORM, *settings
            )
