"""The ways round no-fly zones: a visibility graph over corners that keep the clearance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.polygon import orient

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.environment.outlines import grown
from dronetour_ros.planning.paths.sight import Outlines, lines_of_sight, outlines_of

_MARGIN_M = 0.02  # a way along an edge must not count as touching it
_MERGED_TURN_RAD = math.radians(100)
Flags = NDArray[np.bool_]


class Airspace:
    """Lines of sight among `places_m`, and corners to turn at where there are none.

    A line to a corner counts only if it keeps the outline on one side there, as a short way does.
    Close to a place that itself lies within the clearance, the clearance shrinks to let it out.
    """

    def __init__(
        self, zones: Sequence[shapely.Geometry], clearance_m: float, places_m: Floats
    ) -> None:
        forbidden = shapely.union_all(zones)
        distances_m = shapely.distance(forbidden, shapely.points(places_m))
        self.cramped = np.flatnonzero(distances_m < clearance_m + 2 * _MARGIN_M)
        outline = grown(forbidden, clearance_m + 2 * _MARGIN_M)
        # The mitred corners reach farther than the clearance, and may cover a place too.
        covered = np.flatnonzero(shapely.intersects_xy(outline, *places_m.T))
        for place in covered:
            opening = shapely.Point(places_m[place]).buffer(2 * clearance_m + 1, quad_segs=2)
            kept = grown(forbidden, min(0.6 * distances_m[place], clearance_m))
            outline = outline.difference(opening).union(kept.intersection(outline))
        self._solid = outline.buffer(-_MARGIN_M, join_style="mitre", mitre_limit=10)
        shapely.prepare(self._solid)
        corners = np.concatenate([np.empty((0, 3, 2)), *map(_turning_points, _rings(outline))])
        corners = corners[~shapely.intersects_xy(self._solid, *corners[:, 0].T)]
        self.corners_m = corners[:, 0]
        # A place is a corner with no outline at it, which every line grazes.
        places = np.stack([places_m, 0 * places_m, 0 * places_m], axis=1)
        self.place_sees_place = self._mutual_sight(places) | np.eye(len(places), dtype=bool)
        self.place_sees_corner = self._grazing_sight(places, corners, upper=False)
        self.corner_sees_corner = self._mutual_sight(corners)

    @cached_property
    def outlines(self) -> Outlines:
        return outlines_of([self._solid])

    def _mutual_sight(self, corners: Floats) -> Flags:
        upper = self._grazing_sight(corners, corners, upper=True)
        return upper | upper.T

    def _grazing_sight(self, tails: Floats, heads: Floats, *, upper: bool) -> Flags:
        clear = np.zeros((len(tails), len(heads)), dtype=bool)
        tails, heads = np.ascontiguousarray(tails), np.ascontiguousarray(heads)
        lines_of_sight(self.outlines, tails, heads, upper, clear)
        return clear


def _rings(shape: shapely.Geometry) -> list[Floats]:
    """Every boundary, with the zone on its left."""
    parts = [orient(p) for p in shapely.get_parts(shape) if isinstance(p, shapely.Polygon)]
    rings = [ring for part in parts for ring in (part.exterior, *part.interiors)]
    return [shapely.get_coordinates(shapely.remove_repeated_points(r))[:-1] for r in rings]


def cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _turning_points(ring_m: Floats) -> Floats:
    """Rows of a point and the directions in which the outline arrives there and leaves.

    They are the convex corners, and the points where edges 2, 4 or 8 apart would meet: the drone
    stops at every turn, so one wide turn is often quicker than several close ones.
    """
    leaving = np.roll(ring_m, -1, axis=0) - ring_m
    leaving /= np.hypot(*leaving.T)[:, None]
    arriving = np.roll(leaving, 1, axis=0)
    turn_rad = np.arctan2(cross(arriving, leaving), (arriving * leaving).sum(axis=1))
    found = [np.stack([ring_m, arriving, leaving], axis=1)[turn_rad > 1e-9]]
    for merged, stride in ((2, 2), (4, 2), (8, 4)):
        first = np.arange(0, len(ring_m), stride)
        turns = turn_rad[(first[:, None] + np.arange(merged)) % len(ring_m)]
        first = first[(turns > 1e-6).all(axis=1) & (turns.sum(axis=1) < _MERGED_TURN_RAD)]
        last = (first + merged - 1) % len(ring_m)
        into, out = arriving[first], leaving[last]
        along_m = cross(ring_m[last] - ring_m[first], out) / cross(into, out)
        found.append(np.stack([ring_m[first] + along_m[:, None] * into, into, out], axis=1))
    return np.concatenate(found)
