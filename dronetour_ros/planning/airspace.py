"""The ways round no-fly zones: a visibility graph over corners that keep the clearance."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.polygon import orient

from dronetour_ros.energy.power import Floats
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import CIRCLE_CORNERS, Mission, Zone

_MARGIN_M = 0.02  # a way along an edge must not count as touching it
_MERGED_TURN_RAD = math.radians(100)
_LINES_AT_A_TIME = 100_000
Flags = NDArray[np.bool_]


def zone_shape(mission: Mission, zone: Zone) -> shapely.Polygon:
    """In the map frame. A circle becomes the polygon round it."""
    points_m = mission.frame.project(zone.points)
    if zone.radius_m is None:
        return shapely.Polygon(points_m)
    radius_m = zone.radius_m / math.cos(math.pi / CIRCLE_CORNERS)
    return shapely.Point(points_m[0]).buffer(radius_m, quad_segs=CIRCLE_CORNERS // 4)


def zone_shapes(mission: Mission) -> list[shapely.Geometry]:
    """Every zone's shape. A polygon that encloses no one area is refused."""
    shapes = []
    for index, zone in enumerate(mission.no_fly):
        shape = zone_shape(mission, zone)
        if zone.polygon and (not shape.is_valid or shape.area < 1e-3):
            raise InputError(
                f"no_fly[{index}]: its outline crosses itself or encloses nothing. "
                "List the corners in order round the zone."
            )
        shapes.append(shape)
    return shapes


class Airspace:
    """Lines of sight among `places_m`, and corners to turn at where there are none.

    Close to a place that itself lies within the clearance, the clearance shrinks to let it out.
    """

    def __init__(
        self, zones: Sequence[shapely.Geometry], clearance_m: float, places_m: Floats
    ) -> None:
        forbidden = shapely.union_all(zones)
        distances_m = shapely.distance(forbidden, shapely.points(places_m))
        self.cramped = np.flatnonzero(distances_m < clearance_m + 2 * _MARGIN_M)
        outline = _grown(forbidden, clearance_m + 2 * _MARGIN_M)
        # The mitred corners reach farther than the clearance, and may cover a place too.
        covered = np.flatnonzero(shapely.intersects_xy(outline, *places_m.T))
        for place in covered:
            opening = shapely.Point(places_m[place]).buffer(2 * clearance_m + 1, quad_segs=2)
            kept = _grown(forbidden, min(0.6 * distances_m[place], clearance_m))
            outline = outline.difference(opening).union(kept.intersection(outline))
        self._solid = outline.buffer(-_MARGIN_M, join_style="mitre", mitre_limit=10)
        shapely.prepare(self._solid)
        corners = np.concatenate([np.empty((0, 3, 2)), *map(_turning_points, _rings(outline))])
        corners = corners[~shapely.intersects_xy(self._solid, *corners[:, 0].T)]
        self.corners_m = corners[:, 0]
        self.place_sees_place = self._sight(places_m, places_m, np.triu(_everything(places_m), 1))
        self.place_sees_place |= self.place_sees_place.T | np.eye(len(places_m), dtype=bool)
        self.place_sees_corner = self._sight(places_m, self.corners_m, _grazes(places_m, corners))
        grazing = _grazes(self.corners_m, corners)
        upper = self._sight(self.corners_m, self.corners_m, np.triu(grazing & grazing.T, 1))
        self.corner_sees_corner = upper | upper.T

    def _sight(self, from_m: Floats, to_m: Floats, wanted: Flags) -> Flags:
        rows, columns = np.nonzero(wanted)
        clear = np.zeros_like(wanted)
        for first in range(0, len(rows), _LINES_AT_A_TIME):
            i, j = (index[first : first + _LINES_AT_A_TIME] for index in (rows, columns))
            lines = shapely.linestrings(np.stack([from_m[i], to_m[j]], axis=1))
            clear[i, j] = ~shapely.intersects(self._solid, lines)
        return clear


def _everything(points_m: Floats) -> Flags:
    return np.ones((len(points_m), len(points_m)), dtype=bool)


def _grown(shape: shapely.Geometry, by_m: float) -> shapely.Geometry:
    return shape.buffer(by_m, join_style="mitre", mitre_limit=1.5)


def _rings(shape: shapely.Geometry) -> list[Floats]:
    """Every boundary, with the zone on its left."""
    parts = [orient(p) for p in shapely.get_parts(shape) if isinstance(p, shapely.Polygon)]
    rings = [ring for part in parts for ring in (part.exterior, *part.interiors)]
    return [shapely.get_coordinates(shapely.remove_repeated_points(r))[:-1] for r in rings]


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _turning_points(ring_m: Floats) -> Floats:
    """Rows of a point and the directions in which the outline arrives there and leaves.

    They are the convex corners, and the points where edges 2, 4 or 8 apart would meet: the drone
    stops at every turn, so one wide turn is often quicker than several close ones.
    """
    leaving = np.roll(ring_m, -1, axis=0) - ring_m
    leaving /= np.hypot(*leaving.T)[:, None]
    arriving = np.roll(leaving, 1, axis=0)
    turn_rad = np.arctan2(_cross(arriving, leaving), (arriving * leaving).sum(axis=1))
    found = [np.stack([ring_m, arriving, leaving], axis=1)[turn_rad > 1e-9]]
    for merged, stride in ((2, 2), (4, 2), (8, 4)):
        first = np.arange(0, len(ring_m), stride)
        turns = turn_rad[(first[:, None] + np.arange(merged)) % len(ring_m)]
        first = first[(turns > 1e-6).all(axis=1) & (turns.sum(axis=1) < _MERGED_TURN_RAD)]
        last = (first + merged - 1) % len(ring_m)
        into, out = arriving[first], leaving[last]
        along_m = _cross(ring_m[last] - ring_m[first], out) / _cross(into, out)
        found.append(np.stack([ring_m[first] + along_m[:, None] * into, into, out], axis=1))
    return np.concatenate(found)


def _grazes(points_m: Floats, corners: Floats) -> Flags:
    """Whether the line from each point to each corner keeps the outline on one side there.

    A short way turns at a corner only along such lines.
    """
    line_m = corners[:, 0] - points_m[:, None]
    before, after = _cross(line_m, corners[:, 1]), _cross(line_m, corners[:, 2])
    return (before * after <= 0) | (np.minimum(np.abs(before), np.abs(after)) < 1e-6)
