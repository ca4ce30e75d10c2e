"""When to leave, so that a mission in a forecast wind takes least time."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import datetime, timedelta

from dronetour_ros.mission.model import Mission
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Problem, Solution
from dronetour_ros.planning.model.periods import PERIOD_S
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.model.profiles import with_profiles
from dronetour_ros.planning.search.driver import search, with_best_stops

_MOST_STARTS, _SEARCHED = 200, 6
_WORTH_SHARE = 0.01  # of the mission's time, which a later start must save


def best_delay_s(builder: ProblemBuilder, budget: Budget) -> float:
    """From the mission's own start. Every start is tried with one order, and the best searched."""
    builder = with_profiles(builder, even=True)
    periods, tried = builder.problem.timing.periods or (), dict[float, float]()
    ticks = (range(math.ceil(p.from_s / PERIOD_S), math.ceil(p.to_s / PERIOD_S)) for p in periods)
    delays_s = sorted({0.0, *(tick * PERIOD_S for some in ticks for tick in some)})
    delays_s = delays_s[:: math.ceil(len(delays_s) / _MOST_STARTS)]
    first = search(builder.problem, budget.share(0.25))
    if first is None:
        return 0.0
    orders = first.orders(builder.problem)
    for delay_s in delays_s:
        tried[delay_s] = _length_s(with_best_stops(_later(builder, delay_s), orders), delay_s)
    hopeful = sorted(tried, key=tried.__getitem__)[:_SEARCHED]
    for done, delay_s in enumerate(hopeful):
        found = search(_later(builder, delay_s), budget.share(1 / (len(hopeful) - done)), orders)
        tried[delay_s] = min(tried[delay_s], _length_s(found, delay_s))
    least_s = min(tried.values())
    return next(d_s for d_s in delays_s if tried[d_s] <= least_s * (1 + _WORTH_SHARE))


def put_off(mission: Mission, delay_s: float) -> Mission:
    """Windows in seconds move with the start, and those in ISO times do not."""
    assert mission.zero_time
    return mission.model_copy(update={"start_time": mission.zero_time + timedelta(seconds=delay_s)})


def _length_s(solution: Solution | None, delay_s: float) -> float:
    if solution is None:
        return math.inf
    return solution.total_time_s - delay_s + (1e9 + solution.broken_s) * (solution.broken_s > 0)


def _later(builder: ProblemBuilder, delay_s: float) -> Problem:
    layout, problem = builder.layout, builder.problem
    sites, windows_s = {site.name: site for site in layout.mission.sites}, {}
    for node, task in zip(layout.sites, layout.tasks, strict=True):
        if task.window_s:
            moves = (not isinstance(when, datetime) for when in sites[task.name].window_s or (0, 0))
            opens_s, closes_s = (t + delay_s * m for t, m in zip(task.window_s, moves, strict=True))
            windows_s[node] = opens_s, closes_s
    rovers = tuple(replace(r, ready_s=r.ready_s + delay_s) for r in problem.timing.rovers)
    vehicles = tuple(replace(v, ready_s=v.ready_s + delay_s) for v in problem.vehicles)
    timing = replace(problem.timing, windows_s=windows_s, rovers=rovers)
    return replace(problem, vehicles=vehicles, timing=timing)
