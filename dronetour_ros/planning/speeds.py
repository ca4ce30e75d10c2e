"""The ground speed of a plan."""

from __future__ import annotations

import math

import numpy as np

from dronetour_ros.mission.model import Mission
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.reachability import best_sorties
from dronetour_ros.planning.model.nodes import Layout
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.model.profiles import with_profiles
from dronetour_ros.planning.solvers.dispatch import find

_SPEED_STEPS = 8


def most_speed_mps(mission: Mission) -> float:
    """The one asked for, or with `auto` the drone's top speed; never too fast for the camera."""
    asked_mps = mission.drone.max_speed_mps if mission.speed_mps == "auto" else mission.speed_mps
    return min(asked_mps, mission.camera_speed_mps)


def best_speed(layout: Layout, solver: str, budget: Budget) -> ProblemBuilder:
    """For `speed_mps: auto`: eighths of the top speed, then finer steps around the best.

    Where no speed works, the one that comes closest, so that it can be explained.
    """
    top_mps = most_speed_mps(layout.mission)
    quick = solver if solver in ("paper", "nearest") else "search"
    step_mps, trials = top_mps / _SPEED_STEPS, _SPEED_STEPS + 4
    best_rank: tuple[float, ...] = (math.inf,) * 3
    best, orders = None, None

    def attempt(speed_mps: float) -> None:
        nonlocal best_rank, best, orders, trials
        builder = ProblemBuilder(layout, min(round(speed_mps, 2) or speed_mps, top_mps))
        problem = with_profiles(builder).problem  # a speed that is too high must wait for a lull
        lacking_wh = float(best_sorties(problem)[0].max(initial=0.0))
        share, trials = budget.share(1 / trials), trials - 1
        solution = None if lacking_wh else find(problem, quick, share, orders).solution
        rank = (*solution.rank[1:3], 0.0) if solution else (math.inf, math.inf, lacking_wh)
        if best is None or rank < best_rank:
            best_rank, best = rank, builder
            orders = solution.orders(problem) if solution else orders

    for speed_mps in np.linspace(top_mps, step_mps, _SPEED_STEPS):
        attempt(float(speed_mps))
    assert best is not None
    for fraction in (0.5, 0.25):
        for speed_mps in best.speed_mps + fraction * step_mps * np.array([1, -1]):
            if speed_mps < top_mps:
                attempt(float(speed_mps))
    return best
