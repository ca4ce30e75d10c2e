"""Whether an autopilot's own return, which is straight and level, would clear the ground."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.mission.terrain.grid import Floats

MOST_MARGIN_M = 30.0  # over the ground; a lower `altitude_m` stands in
_STEP_M, _MOST_STARTS, _MOST_SAMPLES = 20.0, 1500, 400


class Return(NamedTuple):
    """One straight return. Heights are above the base."""

    start_m: Floats
    goal_m: Floats  # its pad
    home_m: float  # the pad that the sortie took off from
    ground_m: float  # the highest that is known on the way


def returns(terrain: Terrain, sorties_m: Iterable[Floats], pads_m: Floats | None) -> list[Return]:
    """From points along sorties, each to the nearest of the pads, or else to its first point."""
    paths = [(p, np.append(0, np.hypot(*np.diff(p[:, :2], axis=0).T).cumsum())) for p in sorties_m]
    step_m = max(_STEP_M, sum(ends_m[-1] for _, ends_m in paths) / _MOST_STARTS)
    found: list[Return] = []
    for path_m, ends_m in paths:
        along_m = np.arange(step_m / 2, ends_m[-1], step_m)
        starts_m = np.column_stack([np.interp(along_m, ends_m, axis) for axis in path_m.T])
        choices_m = path_m[:1] if pads_m is None else pads_m
        goals_m = choices_m[np.hypot(*(choices_m - starts_m[:, None])[..., :2].T).argmin(axis=0)]
        farthest_m = np.hypot(*(goals_m - starts_m)[:, :2].T).max(initial=0.0)
        count = min(2 + math.ceil(2 * farthest_m / terrain.spacing_m), _MOST_SAMPLES)
        ground_m = np.fmax.reduce(terrain.at_m(np.linspace(starts_m, goals_m, count)), axis=0)
        found += map(Return, starts_m, goals_m, [path_m[0, 2]] * len(along_m), ground_m)
    return found


def least_height_m(ways: Iterable[Return], altitude_m: float, *, above_goal: bool) -> float:
    """The return height that clears the ground on all, above home or the goal. 0 if any does.

    An autopilot returns at the higher of that and the height that it has.
    """
    margin_m = min(altitude_m / 2, MOST_MARGIN_M)
    needs_m = (
        way.ground_m + margin_m - (way.goal_m[2] if above_goal else way.home_m)
        for way in ways
        if way.start_m[2] < way.ground_m + margin_m
    )
    return float(math.ceil(max(needs_m, default=0.0)))
