"""`speed_mps: auto`: sweep the ground speed, and keep the one with the earliest return."""

from __future__ import annotations

import math

import numpy as np

from dronetour_ros.planning.budget import Budget
from dronetour_ros.planning.costing import Costing
from dronetour_ros.planning.layout import Layout
from dronetour_ros.planning.reach import best_sorties
from dronetour_ros.planning.solvers import find

_STEPS = 8


def best_speed(layout: Layout, solver: str, budget: Budget) -> Costing:
    """Eighths of the top speed, then half and quarter steps round the best.

    Where no speed works, the one that comes closest, so that it can be explained.
    """
    top_mps = layout.mission.drone.max_speed_mps
    quick = solver if solver in ("paper", "nearest") else "search"
    step_mps, trials = top_mps / _STEPS, _STEPS + 4
    best_rank, best, orders = (math.inf, math.inf), None, None

    def attempt(speed_mps: float) -> None:
        nonlocal best_rank, best, orders, trials
        costing = Costing(layout, min(round(speed_mps, 2) or speed_mps, top_mps))
        lacking_wh = float(best_sorties(costing.problem)[0].max(initial=0.0))
        share, trials = budget.share(1 / trials), trials - 1
        solution = None if lacking_wh else find(costing.problem, quick, share, orders).solution
        rank = solution.total_time_s if solution else math.inf, lacking_wh
        if best is None or rank < best_rank:
            best_rank, best = rank, costing
            orders = solution.orders(costing.problem) if solution else orders

    for speed_mps in np.linspace(top_mps, step_mps, _STEPS):
        attempt(float(speed_mps))
    assert best is not None
    for fraction in (0.5, 0.25):
        for speed_mps in best.speed_mps + fraction * step_mps * np.array([1, -1]):
            if speed_mps < top_mps:
                attempt(float(speed_mps))
    return best
