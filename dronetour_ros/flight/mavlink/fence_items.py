"""Zones and the geofence as fence items, and pads as rally points, in a form that shows as ours.

Autopilots store no name with an item. So the lowest bits of each of our points hold a checksum of
the rest, which moves it by a metre at most. Someone else's point passes for ours once in 4096.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator, Sequence
from itertools import product

from dronetour_ros.flight.mavlink.codec import mav
from dronetour_ros.flight.mavlink.mission_items import Item
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Mission

Shape = tuple[Item, ...]  # the corners of a polygon, or one item

_VERTEX = mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
_CIRCLE = mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION
_INNER_VERTEX = mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
_INNER_CIRCLE = mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION
_RALLY = mav.MAV_CMD_NAV_RALLY_POINT
_POLYGONS, _CIRCLES = (_VERTEX, _INNER_VERTEX), (_CIRCLE, _INNER_CIRCLE)
_CELL = 64  # of 1e-7 degrees, which makes 0.71 m
_RADIUS_STEP_M, _RADIUS_MARK_M = 0.25, 5 / 128  # a circle has a second mark, exact as a float


def fence_shapes(mission: Mission) -> list[Shape]:
    shapes: list[Shape] = []
    for zone in mission.fences:
        keeps_in = zone is mission.geofence
        if zone.radius_m is None:
            corners = dict.fromkeys(_marked(point) for point in zone.points)  # a ring may be closed
            head = (_POLYGONS[keeps_in], mav.MAV_FRAME_GLOBAL, (float(len(corners)), 0.0, 0.0, 0.0))
            shapes.append(tuple(Item(*head, *corner) for corner in corners))
        else:
            radius_m = math.floor(zone.radius_m / _RADIUS_STEP_M) * _RADIUS_STEP_M + _RADIUS_MARK_M
            centre = _marked(zone.points[0])
            shapes.append(
                (Item(_CIRCLES[keeps_in], mav.MAV_FRAME_GLOBAL, (radius_m, 0, 0, 0), *centre),)
            )
    return shapes


def rally_shapes(mission: Mission, frame: int, heights_m: Sequence[float]) -> list[Shape]:
    """One for each pad, at its height in that frame."""
    return [
        (Item(_RALLY, frame, (0, 0, 0, 0), *_marked(pad), float(round(height_m))),)
        for pad, height_m in zip(mission.pads, heights_m, strict=True)
    ]


def merged(stored: Sequence[Item], wanted: Sequence[Shape]) -> tuple[list[Item], int]:
    """Everyone else's items and then ours, with the number of our old shapes that this drops."""
    shapes = list(_shapes(stored))
    kept = [shape for shape in shapes if not _is_ours(shape)]
    level = [[item._replace(altitude_m=0.0) for item in shape] for shape in wanted]
    ours = ([item._replace(altitude_m=0.0) for item in s] for s in shapes if _is_ours(s))
    old = [shape for shape in ours if not any(is_same(shape, new) for new in level)]
    for shape in wanted:
        if not any(is_same(shape, other) for other in kept):
            kept.append(shape)
    return [item for shape in kept for item in shape], len(old)


def is_same(these: Sequence[Item], those: Sequence[Item]) -> bool:
    """As far as an autopilot keeps them: to 2 cm, with radii and heights to the metre."""
    return len(these) == len(those) and all(
        a.command == b.command
        and max(abs(a.lat_e7 - b.lat_e7), abs(a.lon_e7 - b.lon_e7)) <= 2
        and abs(a.altitude_m - b.altitude_m if a.command == _RALLY else a.params[0] - b.params[0])
        < 1
        for a, b in zip(these, those, strict=True)
    )


def _shapes(items: Sequence[Item]) -> Iterator[Shape]:
    start = 0
    while start < len(items):
        first = items[start]
        is_polygon = first.command in _POLYGONS and 1 <= first.params[0] <= len(items)
        size = int(first.params[0]) if is_polygon else 1
        yield tuple(items[start : start + size])
        start += size


def _is_ours(shape: Shape) -> bool:
    return all(
        (item.lat_e7, item.lon_e7) == _point_in(item.lat_e7 // _CELL, item.lon_e7 // _CELL)
        and (
            item.command in _POLYGONS
            or (item.command in _CIRCLES and item.params[0] % _RADIUS_STEP_M == _RADIUS_MARK_M)
            or item.command == _RALLY
        )
        for item in shape
    )


def _marked(place: Located) -> tuple[int, int]:
    """The nearest point that carries the mark."""
    exact = (round(place.lat * 1e7), round(place.lon * 1e7))
    cells = product(*(range(value // _CELL - 1, value // _CELL + 2) for value in exact))
    valid = (p for cell in cells if abs((p := _point_in(*cell))[0]) <= 90e7 and abs(p[1]) <= 180e7)
    return min(valid, key=lambda point: math.dist(point, exact))


def _point_in(row: int, column: int) -> tuple[int, int]:
    checksum = zlib.crc32(f"dronetour {row} {column}".encode())
    return row * _CELL + checksum % _CELL, column * _CELL + checksum // _CELL % _CELL
