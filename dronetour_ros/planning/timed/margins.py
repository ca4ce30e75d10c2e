"""Keeping time in hand before each window closes, where that costs little."""

from __future__ import annotations

from dataclasses import replace

from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Problem, Solution
from dronetour_ros.planning.search.driver import search
from dronetour_ros.planning.solvers.conflicts import late_sites

WORTH_SHARE = 0.02  # of the mission's time


CROWDED = (
    "To keep the windows, drones climb from or descend to one pad at the same time. In flight a "
    "take-off waits until the other drone is clear, which may cost a window."
)


def without_air_slots(problem: Problem) -> Problem:
    return replace(problem, timing=replace(problem.timing, air_slots=False))


def with_time_in_hand(
    problem: Problem, solution: Solution, budget: Budget, *, insist: bool
) -> Solution:
    """With `insist`, whatever it costs."""
    margin_s = problem.timing.margin_s
    windows_s = {n: (a, max(a, b - margin_s)) for n, (a, b) in problem.timing.windows_s.items()}
    narrowed = replace(problem, timing=replace(problem.timing, windows_s=windows_s))
    if not late_sites(narrowed, solution):
        return solution
    safer = search(narrowed, budget, solution.orders(problem))
    if safer is None or safer.broken_s:
        return solution
    return (
        safer
        if insist or safer.total_time_s <= solution.total_time_s * (1 + WORTH_SHARE)
        else solution
    )
