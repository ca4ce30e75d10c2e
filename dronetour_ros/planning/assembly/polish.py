"""What is worth working out only for the tours that were chosen.

A far pair of places gets a way of its own. And each sortie gets its heights as a whole, so that it
need not come down to a site that has no height of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from dronetour_ros.planning.charging.fixed_route import best_tour, just_enough
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.problem import Solution, Tour
from dronetour_ros.planning.model.nodes import TaskNode
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.paths.ways import Way, Ways

Arc = tuple[int, int]


def polished(builder: ProblemBuilder, solution: Solution) -> tuple[ProblemBuilder, Solution]:
    """The same order of sites, and never slower."""
    routes = [[visit.node for visit in route] for route in solution.routes]
    if builder.paths.is_exact or builder.problem.profiles or all(len(r) < 2 for r in routes):
        return builder, solution
    arcs = (arc for route in routes for arc in pairwise(route) if arc not in builder.cover.links)
    ways = {arc: builder.way(*arc) for arc in arcs}
    ways |= _direct(builder, ways)
    if builder.layout.mission.terrain:
        for run in _runs(builder, routes):
            ways |= _as_a_whole(builder, {arc: ways[arc] for arc in pairwise(run)})
    better = builder.with_ways(ways)
    problem, tours = better.problem, []
    for vehicle, order, nodes in zip(
        problem.vehicles, solution.orders(problem), routes, strict=True
    ):
        is_plain = sum(node in problem.task_nodes for node in nodes) == len(order)
        if not (tour := is_plain and best_tour(problem, vehicle, order, Tour(nodes, []))):
            return builder, solution
        tours.append(tour)
    timed = schedule(problem, tours)
    if problem.features:  # the exact stops know nothing of the clock
        same = [just_enough(problem, *pair) for pair in zip(problem.vehicles, routes, strict=True)]
        if None not in same:
            timed = min(timed, schedule(problem, [*filter(None, same)]), key=lambda s: s.rank)
    return (better, timed) if timed.rank <= solution.rank else (builder, solution)


def _direct(builder: ProblemBuilder, ways: dict[Arc, Way]) -> dict[Arc, Way]:
    exits = builder.layout.exits
    arcs = [
        (origin, target)
        for origin, target in ways
        if builder.paths.is_chained(exits[origin], target)
    ]
    if not arcs:
        return {}
    origins, targets = (
        exits[[origin for origin, _ in arcs]],
        np.array([target for _, target in arcs]),
    )
    found, time_s, energy_wh = builder.paths.own_ways(origins, targets)
    gains = time_s <= builder.paths.time_s[origins, targets]
    gains &= energy_wh <= builder.paths.energy_wh[origins, targets]
    return {arcs[index]: found.way(index) for index in np.flatnonzero(gains).tolist()}


def _runs(builder: ProblemBuilder, routes: Sequence[list[int]]) -> Iterator[list[int]]:
    """The parts of routes whose inner nodes can all be visited at any height."""
    for route in routes:
        run = route[:1]
        for node in route[1:]:
            run.append(node)
            place = builder.layout.places[node]
            own = place.alternative if isinstance(place, TaskNode) else None
            if not own or own.altitude_m or own.action or own.stretch:
                if len(run) > 2:
                    yield run
                run = [node]


def _as_a_whole(builder: ProblemBuilder, ways: dict[Arc, Way]) -> dict[Arc, Way]:
    assert builder.finder
    tracks = [way.track for way in ways.values()]
    whole = builder.finder.along(Ways.of([Way.joined(tracks)]), may_turn=False).way(0)
    if not len(whole.through):
        return {}
    ends = np.flatnonzero(~whole.through)[np.cumsum([0, *(len(t.through) - 1 for t in tracks)])]
    parts = [Way(whole.points_m[a : b + 1], whole.through[a : b + 1]) for a, b in pairwise(ends)]
    legs = builder.pricer.legs()
    new, old = (np.sum(Ways.of(some).price(legs), axis=1) for some in (parts, [*ways.values()]))
    is_better = new[1] <= old[1] and (new - old) @ (1, builder.s_per_wh) < 0
    return dict(zip(ways, parts, strict=True)) if is_better else {}
