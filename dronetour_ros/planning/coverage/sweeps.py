"""The cheapest parallel passes over one region, in the mission's wind and on its ground."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.errors import InputError
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.coverage.strips import (
    COST,
    FROM,
    HEADING,
    MOST_PASSES,
    OFFSET,
    TO,
    Field,
    Y,
    new_field,
    try_sweeps,
)

MAX_PASSES = 1400
_DEGREES = np.radians(np.arange(180))
_SAMPLE_M, _GRID = 2000.0, 20  # the leg on which rates are measured; slope samples on a side
_SLOPES = np.array([0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 3.0])
_BEYOND_THE_DRONE = 1000.0  # times the usual, for a heading that the wind forbids
_EDGES_TRIED, _ROUGH_STEP_DEG, _FINE_OFFSETS = 10, 10, 10


class Sweep(NamedTuple):
    """Parallel passes. The heading is anticlockwise from east, and one lies `offset_m` left."""

    cost: float
    heading_rad: float
    offset_m: float


class Sweeper:
    """The finder of sweeps within one area. A cost is time, plus `s_per_wh` for each watt-hour.

    `effort` counts the edges and strips that it has looked at.
    """

    def __init__(
        self,
        region: shapely.Geometry,
        blocked: shapely.Geometry,
        spacing_m: float,
        legs: LegCosts,
        ramp_m: float,
        s_per_wh: float,
        terrain: Terrain | None,
    ) -> None:
        self.spacing_m, self.effort = spacing_m, 0.0
        self._blocked, self._ramp_m = blocked, ramp_m
        self.turn_m = 2 * ramp_m + spacing_m  # that could be flown in the time of a turn
        self._per_m, self._per_stop = _level_rates(legs, s_per_wh)
        self._samples_m, self._sloped = np.empty((0, 2)), np.empty((0, len(_DEGREES)))
        if terrain:
            self._samples_m, slopes = _slopes(region, terrain)
            best_rad = _DEGREES[self._per_m.argmin()]
            self._sloped = np.interp(slopes, _SLOPES, _slope_rates(legs, s_per_wh, best_rad))

    def ranked(self, part: shapely.Geometry, step_deg: float = _ROUGH_STEP_DEG) -> list[Sweep]:
        """Along its longest edges, and at every step of heading; the cheapest first."""
        edges_m = np.concatenate([edges_of(part.convex_hull), own_m := edges_of(part)])
        headings, _ = along(longest(edges_m, _EDGES_TRIED))
        tried = np.concatenate([headings, np.radians(np.arange(0, 180, step_deg))])
        own, lefts_m = along(longest(own_m, _EDGES_TRIED // 2))
        offsets_m = np.concatenate([np.full(len(tried), np.nan), lefts_m + self.spacing_m / 2])
        return sorted(self.priced(part, np.concatenate([tried, own]), offsets_m))

    def refined(self, part: shapely.Geometry, sweep: Sweep, *, may_turn: bool = True) -> Sweep:
        """The best that is near it."""
        turns = np.radians([0, *([0.25, 0.5, 1, 2, 3, 4.5] * may_turn)])
        headings = sweep.heading_rad + np.unique([turns, -turns])
        shifts_m = self.spacing_m * np.arange(_FINE_OFFSETS) / _FINE_OFFSETS
        offsets_m = np.append(sweep.offset_m + shifts_m, np.nan)
        grid = np.repeat(headings, len(offsets_m)), np.tile(offsets_m, len(headings))
        return min(self.priced(part, *grid))

    def priced(self, part: shapely.Geometry, headings: Floats, offsets_m: Floats) -> list[Sweep]:
        field, trials = self._field(part), self._trials(part, headings, offsets_m)
        try_sweeps(field, trials)
        strips = 1 + math.sqrt(part.envelope.area) / self.spacing_m
        self.effort += 2 * len(trials) * strips * (len(field.turned_m) + 20) + 1e5
        return [Sweep(*row) for row in trials[:, [COST, HEADING, OFFSET]].tolist()]

    def passes_m(self, part: shapely.Geometry, sweeps: list[Sweep]) -> list[Floats]:
        """For each sweep, the two ends of each of its passes. Raises InputError if too many."""
        field, found = self._field(part), []
        for trial in self._trials(part, *np.array(sweeps)[:, 1:].T):
            try_sweeps(field, trial[None])
            check_count(0 if trial[COST] < np.inf else MOST_PASSES)
            count = np.isinf(field.passes_m[:, Y]).argmax()
            rows, (cos, sin) = field.passes_m[:count], unit(trial[HEADING])
            found.append(rows[:, [[FROM, Y], [TO, Y]]] @ np.array([[cos, sin], [-sin, cos]]))
        return found

    def near_blocks(self, part: shapely.Geometry) -> shapely.Geometry:
        margin_m = 2 * self.spacing_m + 2
        box = shapely.box(*(np.array(part.bounds) + margin_m * np.array([-1, -1, 1, 1])))
        return self._blocked & box if self._blocked else self._blocked

    def _field(self, part: shapely.Geometry) -> Field:
        blocks_m = edges_of(self.near_blocks(part))
        return new_field(edges_of(part), blocks_m, self.spacing_m, self._ramp_m)

    def _trials(self, part: shapely.Geometry, headings: Floats, offsets_m: Floats) -> Floats:
        per_m = self._per_m
        if len(self._samples_m) and (inside := shapely.contains_xy(part, *self._samples_m.T)).any():
            per_m = per_m + self._sloped[inside].mean(axis=0)
        degrees = np.rint(np.degrees(headings)).astype(int) % len(_DEGREES)
        columns = headings, offsets_m, per_m[degrees], self._per_stop[degrees], 0 * headings
        return np.column_stack(columns)


def check_count(passes: float) -> None:
    if passes > MAX_PASSES:
        raise InputError(
            f"areas and lines: they take more than the limit of {MAX_PASSES} passes. Widen the "
            "spacing, or split the mission."
        )


def unit(heading_rad: float | Floats) -> Floats:
    return np.stack([np.cos(heading_rad), np.sin(heading_rad)], axis=-1)


def polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > 1e-6]


def edges_of(shape: shapely.Geometry) -> Floats:
    """Rows of x, y, x, y."""
    rings = shapely.get_rings(polygons(shape)) if shape else []
    points_m, ring = shapely.get_coordinates(rings, return_index=True)
    return np.hstack([points_m[:-1], points_m[1:]])[ring[:-1] == ring[1:]]


def longest(edges_m: Floats, count: int) -> Floats:
    edges_m = np.unique(edges_m, axis=0)
    return edges_m[np.argsort(-np.hypot(*(edges_m[:, 2:] - edges_m[:, :2]).T))[:count]]


def along(edges_m: Floats) -> tuple[Floats, Floats]:
    """The heading of each, and how far it lies to the left of the origin."""
    east_m, north_m = (edges_m[:, 2:] - edges_m[:, :2]).T
    headings = np.arctan2(north_m, east_m) % np.pi
    return headings, edges_m[:, 1] * np.cos(headings) - edges_m[:, 0] * np.sin(headings)


def _level_rates(legs: LegCosts, s_per_wh: float) -> tuple[Floats, Floats]:
    """By heading, as the mean of there and back: the cost of a metre, and that of a stop."""
    steps_m = _SAMPLE_M * unit(_DEGREES) * np.array([[1, -1], [2, -2]])[..., None, None]
    time_s, energy_wh = legs.level(steps_m)
    flown = np.isfinite(energy_wh).all(axis=(0, 1))
    once, twice = (time_s + s_per_wh * np.where(flown, energy_wh, 0.0)).mean(axis=1)
    factor = np.where(flown, 1.0, _BEYOND_THE_DRONE)
    return factor * (twice - once) / _SAMPLE_M, factor * np.maximum(2 * once - twice, 1e-3)


def _slope_rates(legs: LegCosts, s_per_wh: float, heading_rad: float) -> Floats:
    """What each of `_SLOPES` adds to a metre, as the mean of up and down."""
    rises = np.concatenate([_SLOPES, -_SLOPES])
    to_m = _SAMPLE_M * np.column_stack([np.tile(unit(heading_rad), (len(rises), 1)), rises])
    time_s, energy_wh = legs.sloped(0 * to_m, to_m, np.zeros(len(rises), dtype=bool))
    cost = (time_s + s_per_wh * np.nan_to_num(energy_wh, posinf=0.0)).reshape(2, -1).mean(axis=0)
    return np.maximum(cost - cost[0], 0.0) / _SAMPLE_M


def _slopes(region: shapely.Geometry, terrain: Terrain) -> tuple[Floats, Floats]:
    """Points of a grid, and the steepness of the ground at each, by heading."""
    west_m, south_m, east_m, north_m = region.bounds
    axes = np.linspace(west_m, east_m, _GRID), np.linspace(south_m, north_m, _GRID)
    points_m, step_m = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), terrain.spacing_m
    steps_m = step_m * np.eye(2)
    rises_m = terrain.at_m(points_m[:, None] + steps_m) - terrain.at_m(points_m[:, None] - steps_m)
    return points_m, np.abs(np.nan_to_num(rises_m) / (2 * step_m) @ unit(_DEGREES).T)
