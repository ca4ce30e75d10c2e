"""The air in which one drone may move sideways."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from dronetour_ros.environment.outlines import fence_shape, grown, zone_shapes
from dronetour_ros.environment.terrain import EVERYWHERE, Terrain
from dronetour_ros.mission.model import Mission, Zone
from dronetour_ros.mission.spots import LEAST_BAND_M, Band, band_of
from dronetour_ros.mission.terrain.grid import Floats

Flags = NDArray[np.bool_]

_TOUCH_M = 0.1
_STEP_M, _STEP_AMONG_SLABS_M = 10.0, 2.0  # at which a line is checked


class Obstacle(NamedTuple):
    """A part of the map that the drone must go round."""

    shape: shapely.Geometry
    why: str  # what is said of a place in it
    is_a_zone: bool = True


class Slab(NamedTuple):
    """A zone that can be flown over, or under. Heights are above the ground."""

    name: str
    zone: Zone
    shape: shapely.Geometry
    with_clearance: shapely.Geometry
    under_m: float  # the most at which it is passed under; minus infinity if it cannot be
    over_m: float  # the least at which it is passed over; infinity if it cannot be


class Corridor:
    """The heights that are open to one drone at each place, and the places that are closed.

    With no `drone` it is the first one's, less what the others could not follow, each in its band.
    A position is east, north and up from the base.
    """

    def __init__(self, mission: Mission, drone: int | None = None) -> None:
        self.mission, self.terrain = mission, Terrain(mission)
        altitude_m, level = mission.altitude_m, mission.is_level
        self.band = Band(altitude_m, altitude_m) if level else band_of(mission, drone or 0)
        last = self.band if level or drone is not None else band_of(mission, mission.fleet - 1)
        self.lift_m = last.lowest_m - self.band.lowest_m  # of the highest that follow
        self._room_m = LEAST_BAND_M * bool(mission.terrain)
        self.slabs: list[Slab] = []
        self.obstacles: list[Obstacle] = []
        for index, shape in enumerate(zone_shapes(mission)):
            self._add_zone(index, shape)
        self._add_overlaps()
        if fence := fence_shape(mission):
            self.obstacles.append(Obstacle(EVERYWHERE - fence, "lies outside the geofence", False))
        if unknown := self.terrain.unknown:
            why = "lies at a void or an edge of the terrain"
            self.obstacles.append(Obstacle(unknown, why, False))

    @property
    def shapes(self) -> tuple[shapely.Geometry, ...]:
        return tuple(obstacle.shape for obstacle in self.obstacles)

    def why_closed(self, shape: shapely.Geometry) -> str | None:
        near = np.flatnonzero(shapely.distance(self.shapes, shape) < _TOUCH_M)
        return self.obstacles[near[0]].why if len(near) else None

    def in_the_column(self, place_m: ArrayLike, low_m: float, high_m: float) -> Slab | None:
        """A slab that lies between two heights at a place."""
        east_m, north_m = np.asarray(place_m)[:2]
        ground_m = float(self.terrain.at_m([east_m, north_m])) if self.slabs else 0.0
        for slab in self.slabs:
            floor_m, top_m = slab.zone.floor_m or -math.inf, slab.zone.top_m or math.inf
            between = high_m - ground_m >= floor_m and low_m - ground_m <= top_m
            if between and shapely.intersects_xy(slab.shape, east_m, north_m):
                return slab
        return None

    def nearest_height_m(self, place_m: ArrayLike, up_m: float = -math.inf) -> float:
        """The open one that is nearest to `up_m`; by default the lowest. NaN on unknown ground."""
        east_m, north_m = np.asarray(place_m)[:2]
        low_m, high_m = map(float, self.terrain.range_m([east_m, north_m]))
        least_m, most_m = self.band
        for slab in self.slabs:
            if shapely.intersects_xy(slab.with_clearance, east_m, north_m):
                middle_m = (slab.under_m + slab.over_m) / 2
                if slab.under_m == -math.inf or up_m - high_m > middle_m:
                    least_m = max(least_m, slab.over_m)
                else:
                    most_m = min(most_m, slab.under_m)
        return float(np.maximum(high_m + least_m, min(up_m, low_m + most_m)))

    def holds(self, from_m: Floats, to_m: Floats, slack_m: float) -> Flags:
        """Whether each line keeps to the band within `slack_m`, and half the clearance from slabs.

        Obstacles are not looked at.
        """
        line, points_m = self._sampled(from_m, to_m)
        low_m, high_m = (points_m[:, 2] - ground_m for ground_m in self.terrain.range_m(points_m))
        fine = (high_m >= self.band.lowest_m - slack_m) & (low_m <= self.band.highest_m + slack_m)
        half_m = self.mission.clearance_m / 2
        for slab, shape in zip(self.slabs, self._with_half_the_clearance, strict=True):
            fine &= ~_is_in(slab, shape, points_m, low_m + half_m, high_m - half_m)
        return np.bincount(line, ~fine, len(from_m)) == 0

    def slabs_entered(self, from_m: Floats, to_m: Floats) -> list[Slab]:
        if not self.slabs:
            return []
        _, points_m = self._sampled(from_m, to_m)
        low_m, high_m = (points_m[:, 2] - ground_m for ground_m in self.terrain.range_m(points_m))
        return [s for s in self.slabs if _is_in(s, s.shape, points_m, low_m, high_m).any()]

    def _sampled(self, from_m: Floats, to_m: Floats) -> tuple[NDArray[np.int64], Floats]:
        """Points along some lines, and the line of each."""
        step_m = min(_STEP_AMONG_SLABS_M if self.slabs else _STEP_M, self.terrain.spacing_m / 2)
        counts = 2 + (np.linalg.norm(to_m - from_m, axis=1) / step_m).astype(int)
        line = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(line)) - (np.cumsum(counts) - counts)[line]) / (counts[line] - 1)
        return line, from_m[line] + share[:, None] * (to_m - from_m)[line]

    @cached_property
    def _with_half_the_clearance(self) -> list[shapely.Geometry]:
        return [grown(slab.shape, self.mission.clearance_m / 2) for slab in self.slabs]

    def _add_zone(self, index: int, shape: shapely.Geometry) -> None:
        zone, clearance_m, band = self.mission.no_fly[index], self.mission.clearance_m, self.band
        name = f"no_fly[{index}]" + (f" ({zone.name})" if zone.name else "")
        margin_m = max(clearance_m, 1.0)  # heights are not as exact as outlines
        under_m = (zone.floor_m or -math.inf) - margin_m - self.lift_m
        over_m = (zone.top_m or math.inf) + margin_m
        under_m = under_m if under_m >= band.lowest_m + self._room_m else -math.inf
        over_m = over_m if over_m <= band.highest_m - self._room_m else math.inf
        if math.isinf(under_m) and math.isinf(over_m):
            no_room = ", which leaves no room over or under it" * zone.is_partial
            self.obstacles.append(Obstacle(shape, f"lies inside {name}{no_room}"))
        else:
            outline = grown(shape, clearance_m + _TOUCH_M)
            self.slabs.append(Slab(name, zone, shape, outline, under_m, over_m))

    def _add_overlaps(self) -> None:
        """Where one zone must be passed over, and another under, with no room between."""
        for pair in combinations(self.slabs, 2):
            a, b = pair
            both_over, both_under = max(a.over_m, b.over_m), min(a.under_m, b.under_m)
            between_m = max(a.under_m - b.over_m, b.under_m - a.over_m)
            closed = math.isinf(both_over) and math.isinf(both_under) and between_m < self._room_m
            if closed and (shape := a.with_clearance & b.with_clearance):
                why = f"lies where {a.name} and {b.name} leave no room between them"
                self.obstacles.append(Obstacle(shape, why))


def _is_in(
    slab: Slab, shape: shapely.Geometry, points_m: Floats, most_m: Floats, least_m: Floats
) -> Flags:
    """For points that are between `least_m` and `most_m` above the ground."""
    found = (most_m > (slab.zone.floor_m or -math.inf)) & (least_m < (slab.zone.top_m or math.inf))
    found[found] = shapely.intersects_xy(shape, points_m[found, 0], points_m[found, 1])
    return found
