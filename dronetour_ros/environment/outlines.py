"""No-fly zones and the geofence as shapes on the map."""

from __future__ import annotations

import math

import shapely

from dronetour_ros.errors import InputError
from dronetour_ros.mission.model import CIRCLE_CORNERS, Mission
from dronetour_ros.mission.places import Shape

_FENCE_CORNERS = 256  # of a circle; a way never turns at them, so they cost little


def zone_shape(mission: Mission, zone: Shape) -> shapely.Polygon:
    """A circle becomes the polygon round it."""
    points_m = mission.frame.project(zone.points)
    if zone.radius_m is None:
        return shapely.Polygon(points_m)
    radius_m = zone.radius_m / math.cos(math.pi / CIRCLE_CORNERS)
    return shapely.Point(points_m[0]).buffer(radius_m, quad_segs=CIRCLE_CORNERS // 4)


def zone_shapes(mission: Mission) -> list[shapely.Geometry]:
    shapes = [zone_shape(mission, zone) for zone in mission.no_fly]
    for index, zone in enumerate(mission.no_fly):
        if zone.polygon:
            _checked(shapes[index], f"no_fly[{index}]")
    return shapes


def fence_shape(mission: Mission) -> shapely.Polygon | None:
    """A circle becomes the polygon inside it."""
    if (fence := mission.geofence) is None:
        return None
    if fence.radius_m is None:
        return _checked(zone_shape(mission, fence), "geofence")
    centre = shapely.Point(mission.frame.project(fence.points)[0])
    return centre.buffer(fence.radius_m, quad_segs=_FENCE_CORNERS // 4)


def grown(shape: shapely.Geometry, by_m: float) -> shapely.Geometry:
    return shape.buffer(by_m, join_style="mitre", mitre_limit=1.5)


def _checked(shape: shapely.Polygon, name: str) -> shapely.Polygon:
    if not shape.is_valid or shape.area < 1e-3:
        raise InputError(
            f"{name}: its outline crosses itself or encloses nothing. "
            "List the corners in order round it."
        )
    return shape
