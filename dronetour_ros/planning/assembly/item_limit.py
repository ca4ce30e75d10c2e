"""Landings that a sortie needs only because the autopilot cannot store all of it."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from dronetour_ros.errors import InfeasibleError
from dronetour_ros.mission.survey.passes import turns_back
from dronetour_ros.planning.charging.fixed_route import just_enough
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.problem import Solution, Tour, Vehicle
from dronetour_ros.planning.model.nodes import TaskNode
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.model.tasks import max_items

_FIXED_ITEMS = 7  # home, take-off, first waypoint, speed, camera off, approach and landing
_ACTION_ITEMS = 6
_ROOM_FOR_A_FLEET = 0.9  # whose sorties step round each other's spots


def fits(builder: ProblemBuilder, solution: Solution) -> bool:
    if (limit := _limit(builder)) is None:
        return True
    routes = ([visit.node for visit in route] for route in solution.routes)
    return all(
        sum(_items(builder, s)) <= limit for nodes in routes for s in _sorties(builder, nodes)
    )


def with_more_landings(builder: ProblemBuilder, solution: Solution) -> Solution:
    problem, tours = builder.problem, []
    for vehicle, route in zip(problem.vehicles, solution.routes, strict=True):
        old = [visit.node for visit in route]
        nodes = old[:1]
        for sortie in _sorties(builder, old):
            nodes += _split(builder, vehicle, sortie)[1:]
        tour: Tour | None = Tour(old, [visit.charge_wh for visit in route])
        if (tour := tour if nodes == old else just_enough(problem, vehicle, nodes)) is None:
            raise _refusal(builder)
        tours.append(tour)
    split = schedule(problem, tours)
    if split.lacking_wh or split.broken_s > solution.broken_s:
        raise _refusal(builder)
    return split


def _limit(builder: ProblemBuilder) -> float | None:
    mission = builder.layout.mission
    most = max_items(mission)
    return most and most * (_ROOM_FOR_A_FLEET if mission.fleet > 1 else 1) - _FIXED_ITEMS


def _sorties(builder: ProblemBuilder, nodes: list[int]) -> list[list[int]]:
    ends = [0, *(k for k, node in enumerate(nodes) if k and node < len(builder.layout.pads))]
    return [nodes[first : last + 1] for first, last in pairwise(ends)]


def _items(builder: ProblemBuilder, nodes: list[int]) -> list[int]:
    return [_arc_items(builder, *arc) for arc in pairwise(nodes)]


def _arc_items(builder: ProblemBuilder, origin: int, target: int) -> int:
    """No fewer than the way and the work at its end become."""
    layout, cover = builder.layout, builder.cover
    place, own = layout.places[target], 0
    if covered := layout.cover(target):
        points_m = covered[0].section(covered[1]).points_m
        corners = len(points_m) - 2 + 2 * int(turns_back(points_m).sum())
        if (origin, target) in cover.continued:
            return corners
        own = corners + 3 + 2 * (cover.is_low(target) or cover.is_low(layout.exits[target]))
    elif isinstance(place, TaskNode):
        own = _ACTION_ITEMS * bool(place.alternative.action)
        own += 2 * (place.alternative.altitude_m is not None)
    is_linked = (origin, target) in cover.links
    return own + (1 if is_linked else len(builder.way(origin, target).through) - 1)


def _split(builder: ProblemBuilder, vehicle: Vehicle, nodes: list[int]) -> list[int]:
    """With the quickest landings between its tasks that keep each part within the limit."""
    problem, limit, items = (
        builder.problem.of(vehicle),
        _limit(builder),
        np.cumsum([0, *_items(builder, nodes)]),
    )
    if limit is None or items[-1] <= limit:
        return nodes
    pads = problem.network.node if problem.chargers else np.array([problem.base])
    # Break k lies between nodes k and k + 1. The first and the last are the sortie's own ends.
    tails, heads = np.array(nodes[:-1]), np.array(nodes[1:])
    detours_s = problem.time_s[np.ix_(tails, pads)] + problem.time_s[np.ix_(pads, heads)].T
    at = pads[detours_s.argmin(axis=1)]
    at[0], at[-1] = nodes[0], nodes[-1]
    added_s = detours_s.min(axis=1) - problem.time_s[tails, heads]
    flown_wh = np.cumsum([0.0, *problem.energy_wh[tails, heads]])
    pairs = list(zip(tails.tolist(), at.tolist(), heads.tolist(), strict=True))
    opening = np.array([_arc_items(builder, pad, head) for _, pad, head in pairs]) - items[1:]
    closing = np.array([_arc_items(builder, tail, pad) for tail, pad, _ in pairs]) + items[:-1]
    opening_wh = problem.energy_wh[at, heads] - flown_wh[1:] + vehicle.extra_wh
    closing_wh = problem.energy_wh[tails, at] + flown_wh[:-1]
    best_s, before = np.append(0.0, np.full(len(at) - 1, np.inf)), np.zeros(len(at), dtype=int)
    for k in range(1, len(at)):
        can = (opening[:k] + closing[k] <= limit) & (
            opening_wh[:k] + closing_wh[k] <= problem.usable_wh
        )
        totals_s = np.where(can, best_s[:k], np.inf)
        best_s[k], before[k] = totals_s.min() + added_s[k], totals_s.argmin()
    if best_s[-1] == np.inf:
        raise _refusal(builder)
    nodes, k = list(nodes), int(before[-1])
    while k:
        nodes.insert(k + 1, int(at[k]))
        k = int(before[k])
    return nodes


def _refusal(builder: ProblemBuilder) -> InfeasibleError:
    return InfeasibleError(
        f"max_items: a sortie takes more than {max_items(builder.layout.mission)} mission items, "
        "and the battery or the clock allows no landing between. Raise it if the autopilot stores "
        "more, or add a station."
    )
