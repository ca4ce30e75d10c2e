"""Putting off take-offs until no drone passes another that climbs or descends.

Heights keep level flight apart, and slots the drones that use one pad. This finds what is left:
a drone that comes by at its own height while another goes through that height.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Route
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.core.problem import Solution, Tour
from dronetour_ros.planning.model.problem_builder import ProblemBuilder

_MOST_ROUNDS = 60
_RAMP_S = 3.0  # by which a drone that speeds up and slows down is off an even pace


class _Move(NamedTuple):
    """A straight piece of a sortie, which leaves its pad as visit `stay` of its drone."""

    drone: int
    stay: int
    from_s: float
    to_s: float
    from_m: Floats
    to_m: Floats


def kept_apart(
    builder: ProblemBuilder, solution: Solution, routes_of: Callable[[Solution], Sequence[Route]]
) -> tuple[Solution, bool]:
    """And whether that worked. It does not, where it would cost a window."""
    mission, first = builder.layout.mission, solution
    if not mission.separation_m or sum(len(route) > 1 for route in solution.routes) < 2:
        return solution, True
    releases_s = [[visit.depart_s for visit in route] for route in solution.routes]
    for _ in range(_MOST_ROUNDS):
        delays_s = _delays_s(mission, [*_moves(builder, solution, routes_of(solution))])
        if not delays_s:
            return solution, True
        for (drone, stay), delay_s in delays_s.items():
            releases_s[drone][stay] = solution.routes[drone][stay].depart_s + delay_s
        tours = [
            Tour(tour.nodes, tour.charge_wh, [visit.arrive_wh for visit in route], own_s)
            for tour, route, own_s in zip(first.tours(), first.routes, releases_s, strict=True)
        ]
        solution = schedule(builder.problem, tours)
        if solution.lacking_wh or solution.broken_s > first.broken_s + 1e-6:
            break
    return first, False


def _moves(builder: ProblemBuilder, solution: Solution, routes: Sequence[Route]) -> Iterator[_Move]:
    layout, mission = builder.layout, builder.layout.mission
    flying = [drone for drone, visits in enumerate(solution.routes) if len(visits) > 1]
    pads = {pad.name: node for node, pad in enumerate(layout.pads)}
    for drone, route in zip(flying, routes, strict=True):
        visits, pricer = solution.routes[drone], builder.builders[drone].pricer
        stays = iter(k for k, visit in enumerate(visits) if k == 0 or visit.node < len(pads))
        stay, places_m = next(stays), mission.frame.project(route.stops)
        for index, (origin, target) in enumerate(pairwise(route.stops)):
            stay = next(stays) if index and origin.on_ground else stay
            ends = []
            for stop, place_m in zip((origin, target), places_m[index:], strict=False):
                up_m = route.passing_m(stop)
                down_m = (
                    mission.height_m(layout.pads[pads[stop.name]])
                    if stop.on_ground
                    else route.visiting_m(stop)
                )
                ends.append((np.append(place_m, down_m), np.append(place_m, up_m)))
            (ground_m, from_m), (low_m, to_m) = ends
            climb_s = (
                pricer.take_off(ground_m[2], from_m[2]).time_s if ground_m[2] < from_m[2] else 0.0
            )
            descent_s = pricer.landing(to_m[2], low_m[2]).time_s if low_m[2] < to_m[2] else 0.0
            times_s = [
                origin.depart_s,
                origin.depart_s + climb_s,
                target.arrive_s - descent_s,
                target.arrive_s,
            ]
            points_m = [ground_m, from_m, to_m, low_m]
            if not target.on_ground:
                times_s, points_m = [*times_s, target.depart_s], [*points_m, low_m]
            for k in range(len(times_s) - 1):
                if (points_m[k] != points_m[k + 1]).any() or times_s[k + 1] > times_s[k]:
                    yield _Move(drone, stay, times_s[k], times_s[k + 1], *points_m[k : k + 2])


def _delays_s(mission: Mission, moves: list[_Move]) -> dict[tuple[int, int], float]:
    """By drone and stay, for each drone's first meeting with one before it in the fleet."""
    drones, _, from_s, to_s, from_m, to_m = (
        np.array(column) for column in zip(*moves, strict=True)
    )
    low_m, high_m = np.minimum(from_m[:, 2], to_m[:, 2]), np.maximum(from_m[:, 2], to_m[:, 2])
    steps_m, apart_m = (to_m - from_m)[:, :2], mission.separation_m
    lengths_m = np.maximum(np.hypot(*steps_m.T), 1e-9)
    found: dict[int, tuple[int, float]] = {}
    for column in np.flatnonzero((lengths_m < 1e-3) & (high_m > low_m)):
        offsets_m = from_m[column, :2] - from_m[:, :2]
        along_m = (offsets_m * steps_m).sum(axis=1) / lengths_m
        half_m2 = apart_m**2 - ((offsets_m**2).sum(axis=1) - along_m**2)
        half_m = np.sqrt(np.maximum(half_m2, 0.0))
        shares = ((along_m + side * half_m) / lengths_m for side in (-1, 1))
        enters, leaves = (np.clip(share, 0, 1) for share in shares)
        near = (half_m2 > 0) & (leaves > enters) & (drones != drones[column])
        near &= (low_m < high_m[column] + apart_m - 1e-6) & (
            high_m > low_m[column] - apart_m + 1e-6
        )
        margin_s = mission.margin_s + _RAMP_S * (lengths_m > 1e-3) * (enters > 0) * (leaves < 1)
        enters_s, leaves_s = (from_s + share * (to_s - from_s) for share in (enters, leaves))
        after_s, before_s = to_s[column] + margin_s - enters_s, leaves_s + margin_s - from_s[column]
        for other in np.flatnonzero(near & (after_s > 1e-3) & (before_s > 1e-3)):
            yields, delay_s = (
                (other, after_s) if drones[other] > drones[column] else (column, before_s)
            )
            drone, stay = moves[yields][:2]
            earlier = found.get(drone, (stay, 0.0))
            if (-stay, delay_s[other]) >= (-earlier[0], earlier[1]):
                found[drone] = stay, float(delay_s[other])
    return {(drone, stay): delay_s for drone, (stay, delay_s) in found.items()}
