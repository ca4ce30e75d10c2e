"""What a replan gives up when not every window can be kept any more, and why."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise

from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import site_of
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Problem, Solution
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.search.driver import Orders, search, with_best_stops
from dronetour_ros.planning.solvers.conflicts import late_sites, only
from dronetour_ros.planning.timed import explanations
from dronetour_ros.planning.timed.margins import without_air_slots
from dronetour_ros.planning.timed.patrols import grace_s


def keeps_the_clock(solution: Solution | None) -> bool:
    """Two drones that would meet on a pad are the bridges' to keep apart."""
    return solution is not None and not (solution.late_s or solution.unknown_s)


def followers(mission: Mission, given_up: Collection[str], done: Collection[str]) -> dict[str, str]:
    """By site that has to come after one that is given up: why it is too."""
    found: dict[str, str] = {}
    waiting = [
        s for s in mission.sites if s.after and s.name not in done and s.name not in given_up
    ]
    while lost := [
        (site, name)
        for site in waiting
        for name in site.after or ()
        if site.name not in found and (name in given_up or name in found)
    ]:
        for site, name in lost:
            found[site.name] = f"site '{site.name}' has to come after '{name}', which is given up."
    return found


def in_time(
    builder: ProblemBuilder, orders: Orders, budget: Budget
) -> tuple[Solution | None, dict[str, str]]:
    """The best that keeps the clock, and by site that it leaves out for that: why.

    A patrol's visit is made late rather than not at all, until the next one is due.
    """
    skipped: dict[str, str] = {}
    problem, solution = builder.problem, None
    for problem in _ever_laxer(builder):
        if keeps_the_clock(solution := with_best_stops(problem, orders)):
            return solution, skipped
        if keeps_the_clock(solution := search(problem, budget.share(0.3), orders)):
            return solution, skipped
    while solution and not keeps_the_clock(solution) and problem.sites:
        lost = _hopeless(builder, problem, solution)
        skipped |= lost
        skipped |= followers(builder.layout.mission, skipped, builder.layout.done.ids)
        name, other_way = builder.layout.name, problem.reversed
        kept = [n for n in problem.sites if not {name(n), name(other_way.get(n, n))} & {*skipped}]
        orders, problem = solution.orders(problem), only(problem, kept)
        orders = [[node for node in order if node in problem.task_nodes] for order in orders]
        solution = with_best_stops(problem, orders) or search(problem, budget.share(0.3), orders)
    better = solution and search(problem, budget, solution.orders(problem))
    return (better if keeps_the_clock(better) else solution), skipped


def _ever_laxer(builder: ProblemBuilder) -> list[Problem]:
    layout, problem = builder.layout, builder.problem
    if not (patrol := layout.situation.patrol):
        is_a_fleet = len(problem.vehicles) > 1 and bool(problem.timing.windows_s)
        return [problem, *[without_air_slots(problem)] * is_a_fleet]
    sites = {site.name: site for site in layout.mission.sites}
    next_opens_s = _next_openings_s(patrol)
    graced, laxest = dict(problem.timing.windows_s), dict(problem.timing.windows_s)
    for node, task in zip(layout.sites, layout.tasks, strict=True):
        if task.id in patrol:
            (opens_s, closes_s), site = patrol[task.id], sites[task.name]
            graced[node] = opens_s, closes_s + grace_s(layout.mission, site)
            laxest[node] = opens_s, next_opens_s.get(task.id, closes_s + (site.every_s or 0.0))
    return [replace(problem, timing=replace(problem.timing, windows_s=w)) for w in (graced, laxest)]


def _next_openings_s(patrol: Mapping[str, tuple[float, float]]) -> dict[str, float]:
    visits = sorted(patrol, key=lambda visit: (site_of(visit), patrol[visit]))
    return {a: patrol[b][0] for a, b in pairwise(visits) if site_of(a) == site_of(b)}


def _hopeless(builder: ProblemBuilder, problem: Problem, solution: Solution) -> dict[str, str]:
    """At least one site: those that no order could save, or else the first that is late."""
    name, timing = builder.layout.name, problem.timing
    visits = [v for route in solution.routes for v in route if v.node in problem.task_nodes]
    late = late_sites(problem, solution)
    ready_s = min(vehicle.ready_s for vehicle in problem.vehicles)
    past = [v for v in visits if timing.windows_s.get(v.node, (0.0, math.inf))[1] < ready_s]
    known = [v for v in visits if v.node in late and v.arrive_s < timing.known_until_s]
    if lost := past or sorted(known, key=lambda visit: visit.arrive_s)[:1]:
        return {name(v.node): explanations.why_late(builder, v.node, v.arrive_s) for v in lost}
    beyond = [visit for visit in visits if visit.arrive_s >= timing.known_until_s]
    lost = sorted(beyond or visits, key=lambda visit: visit.arrive_s)[-max(len(beyond) // 2, 1) :]
    if solution.unknown_s:
        why = "does not fit into the weather that is forecast."
    else:
        why = "cannot be fitted in with its order."
    return {name(visit.node): f"'{name(visit.node)}' {why}" for visit in lost}
