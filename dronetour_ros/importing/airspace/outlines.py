"""The ground that a zone covers on a mission's flat map, and that ground as simple polygons."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import Geod

from dronetour_ros.importing.forbidden.volume import Volume
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.model import MAX_RANGE_M
from dronetour_ros.mission.terrain.grid import Floats

_REACH_M = 0.98 * MAX_RANGE_M
_REACH = shapely.Point(0, 0).buffer(_REACH_M)
_OFF_THE_MAP_M = 2e6
_WINDOW_DEG, _STEP_DEG = 3.0, 0.02  # of latitude, which is beyond the reach; along a bowed edge
_STRAIGHT_M = 0.5  # an edge that bows less is the same on every map
_LEAST_HOLE_M, _OVERLAP_M = 5.0, 1.0
_CIRCLE_STEPS = 720


class Footprint(NamedTuple):
    """The ground under a zone, as far as a mission can reach. It is empty beyond that."""

    shape: shapely.Geometry
    is_as_given: bool = False  # the file's own corners or circle will do in a mission


def footprint(volume: Volume, frame: LocalFrame, *, is_drawn: bool = False) -> Footprint:
    """What `is_drawn` is as a mission's own zones are: with straight edges, and never mended."""
    points_deg, points_m = volume.points_deg, frame.to_map(*volume.points_deg.T)
    furthest_m = np.hypot(*points_m.T).max()
    if volume.radius_m and len(points_deg) > 1:
        line = shapely.LineString(points_m if furthest_m < _OFF_THE_MAP_M else None)
        strip = line.buffer(volume.radius_m, cap_style="square", join_style="mitre")
        return Footprint(strip.intersection(_REACH))
    if volume.radius_m:
        if furthest_m < _REACH_M and volume.radius_m <= MAX_RANGE_M:
            return Footprint(shapely.Point(points_m[0]).buffer(max(volume.radius_m, 0.1)), True)
        if not furthest_m - volume.radius_m < _REACH_M:
            return Footprint(shapely.Polygon())
        points_deg = _circle(points_deg[0], volume.radius_m)
    elif furthest_m < _REACH_M and not volume.holes_deg:
        plain = shapely.Polygon(points_m)
        if is_drawn or (plain.is_valid and _bow_m(points_deg, frame) < _STRAIGHT_M):
            return Footprint(shapely.make_valid(plain), True)
    shape = shapely.union_all(_readings(points_deg, frame))
    for hole in () if shape.is_empty else volume.holes_deg:
        shape = shape.difference(shapely.intersection_all(_readings(hole, frame)))
    return Footprint(shape.intersection(_REACH))


def simple_polygons(
    shape: shapely.Geometry, work: shapely.Geometry, grown_m: float
) -> Iterator[shapely.Polygon]:
    """Together they cover it. A hole is filled, unless the `work` reaches into it."""
    slack_m = max(grown_m, _STRAIGHT_M)
    left = _polygons(shape.buffer(1.1 * slack_m, join_style="mitre").simplify(0.9 * slack_m))
    while left:
        polygon = left.pop()
        holes = (shapely.Polygon(ring) for ring in polygon.interiors)
        rooms = (hole.buffer(-_LEAST_HOLE_M) for hole in holes if hole.intersects(work))
        if (room := next((room for room in rooms if not room.is_empty), None)) is None:
            yield shapely.Polygon(polygon.exterior)
            continue
        cut_m, far_m = room.representative_point().x, _OFF_THE_MAP_M
        for west_m, east_m in ((-far_m, cut_m + _OVERLAP_M), (cut_m - _OVERLAP_M, far_m)):
            left += _polygons(polygon.intersection(shapely.box(west_m, -far_m, east_m, far_m)))


def _polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))  # a collection may hold a multipolygon
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def _circle(centre_deg: Floats, radius_m: float) -> Floats:
    """The corners of a polygon round it."""
    lats, lons = (np.full(_CIRCLE_STEPS, degrees) for degrees in centre_deg)
    out_m = np.full(_CIRCLE_STEPS, min(radius_m, _OFF_THE_MAP_M) / math.cos(math.pi / len(lats)))
    bearings_deg = np.linspace(0, 360, _CIRCLE_STEPS, endpoint=False)
    lons, lats, _ = Geod(ellps="WGS84").fwd(lons, lats, bearings_deg, out_m)
    return np.column_stack([lats, lons])


def _bow_m(ring_deg: Floats, frame: LocalFrame) -> float:
    """How far an edge that is straight in degrees strays from one that is straight on the map."""
    ring_m = frame.to_map(*ring_deg.T)
    middles_m = frame.to_map(*((ring_deg + np.roll(ring_deg, 1, axis=0)) / 2).T)
    return float(np.hypot(*(middles_m - (ring_m + np.roll(ring_m, 1, axis=0)) / 2).T).max())


def _readings(ring_deg: Floats, frame: LocalFrame) -> list[shapely.Geometry]:
    """A long edge follows a parallel for some publishers, and a great circle for others."""
    lat, lon = frame.to_lat_lon(0.0, 0.0)
    steps_deg = np.diff(ring_deg[:, 1], prepend=ring_deg[0, 1])
    # A step of a whole turn is the edge of a map of the world, and does not cross the date line.
    lons = ring_deg[:, 1] - 360 * np.cumsum(np.round(steps_deg / 360) * (np.abs(steps_deg) < 360))
    lons += 360 * np.round((lon - (lons.min() + lons.max()) / 2) / 360)
    wide_deg = min(_WINDOW_DEG / math.cos(math.radians(min(abs(lat) + _WINDOW_DEG, 89.9))), 179)
    south, north = max(lat - _WINDOW_DEG, -90), min(lat + _WINDOW_DEG, 90)
    window = shapely.box(south, lon - wide_deg, north, lon + wide_deg)
    inside = _enclosed(np.column_stack([ring_deg[:, 0], lons])).intersection(window)
    if inside.is_empty:
        return [inside]
    bowed = shapely.transform(inside.segmentize(_STEP_DEG), lambda deg: frame.to_map(*deg.T))
    ring_m = frame.to_map(*ring_deg.T)
    straight = [_enclosed(ring_m)] if np.hypot(*ring_m.T).max() < _OFF_THE_MAP_M else []
    return [shapely.union_all(_polygons(shapely.make_valid(bowed))), *straight]


def _enclosed(ring: Floats) -> shapely.Geometry:
    """All that a ring goes round, however often and whether or not it crosses itself."""
    parts = _polygons(shapely.make_valid(shapely.Polygon(ring)))
    return shapely.union_all([shapely.Polygon(part.exterior) for part in parts])
