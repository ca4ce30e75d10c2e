"""Which of the zones that files hold bear on a mission, and at what heights above its ground."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from dronetour_ros.importing.collecting.fields import Entry
from dronetour_ros.importing.collecting.wording import counted, some
from dronetour_ros.importing.forbidden.volume import Limit, Volume
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.model import CIRCLE_CORNERS, MAX_RANGE_M, MAX_ZONE_CORNERS
from dronetour_ros.mission.places import USUAL_CEILING_M
from dronetour_ros.mission.terrain.grid import Floats

# How far from the mission zones are kept, and by how much outlines may grow, until they fit.
_TRIES_M = (5000, 0), (5000, 5), (2000, 5), (2000, 20), (1000, 20), (500, 50)
_OVERHEAD_M = 300.0  # above the cruise: no plan climbs to a floor beyond this
_SPARE_CORNERS = 200  # for the geofence, and zones that the operator adds
_OFF_THE_MAP_M = 2e6


class _Placed(NamedTuple):
    """A zone in the mission's keys, and its ground on the flat map."""

    zone: Entry
    shape: shapely.Geometry | None  # none if it is off the map
    corners_deg: Floats | None  # of a polygon


def zones_near(
    drawn: Sequence[Entry],
    published: Sequence[Volume],
    points: Sequence[Entry],
    altitude_m: float,
    notes: list[str],
) -> list[Entry]:
    """`points` are all that the mission reaches to, and the first is its base."""
    frame, ground_m = (
        LocalFrame.at(points[0]["lat"], points[0]["lon"]),
        points[0].get("elevation_m"),
    )
    places_m = frame.to_map(*_degrees(points).T)
    work = shapely.multipoints(np.nan_to_num(places_m, posinf=0.0, neginf=0.0)).convex_hull
    placed = [_place(z, _degrees(z.get("polygon") or [z]), frame) for z in drawn]
    zones = [_place(_as_zone(v, ground_m, altitude_m), v.points_deg, frame) for v in published]
    low = [each for each in zones if each.zone.get("floor_m", 0) <= altitude_m + _OVERHEAD_M]
    for within_m, grown_m in _TRIES_M:
        near = _near([*placed, *low], work, within_m)
        kept = [_outlined(each, frame, grown_m) for each in near]
        corners = sum(len(z["polygon"]) if "polygon" in z else CIRCLE_CORNERS for z in kept)
        if corners <= MAX_ZONE_CORNERS - _SPARE_CORNERS:
            break
    chosen = {id(each) for each in near}
    if far := [each.zone for each in (*placed, *low) if id(each) not in chosen]:
        names = some(zone["name"] for zone in far if "name" in zone)
        notes.append(
            f"Left out {counted(len(far), 'far zone(s)')}{f' ({names})' * bool(names)}, over "
            f"{within_m / 1000:g} km from the mission. Import the zones again if you widen it."
        )
    if len(zones) > len(low):
        notes.append(
            f"Left out {counted(len(zones) - len(low), 'zone(s)')} whose floor is over "
            f"{_OVERHEAD_M:g} m above the cruise."
        )
    if grown_m:
        notes.append(f"Outlines are grown by up to {2 * grown_m} m, to fit the limit of corners.")
    volumes = [v for v, each in zip(published, zones, strict=True) if id(each) in chosen]
    notes += _of_heights(volumes, ground_m, altitude_m)
    return list({repr(zone): zone for zone in kept}.values())


def _degrees(points: Sequence[Entry]) -> Floats:
    return np.array([(point["lat"], point["lon"]) for point in points], dtype=float)


def _above_ground_m(limit: Limit | None, ground_m: float | None) -> float | None:
    if limit is None or (limit.above_sea and ground_m is None):
        return None
    return limit.height_m - (ground_m or 0.0) * limit.above_sea


def _is_out_of_reach(top_m: float | None, altitude_m: float) -> bool:
    """Or else a plan would climb over the zone, and through the usual ceiling."""
    return top_m is not None and top_m >= max(USUAL_CEILING_M - 1, altitude_m)


def _as_zone(volume: Volume, ground_m: float | None, altitude_m: float) -> Entry:
    floor_m, top_m = (_above_ground_m(limit, ground_m) for limit in (volume.floor, volume.top))
    zone: Entry = {"name": volume.name}
    if volume.radius_m:
        lat, lon = volume.points_deg[0].round(7).tolist()
        zone |= {"lat": lat, "lon": lon, "radius_m": round(min(volume.radius_m, MAX_RANGE_M), 1)}
    if floor_m and floor_m >= 1:
        zone["floor_m"] = math.floor(floor_m)
    if top_m and top_m >= max(1, (floor_m or 0) + 1) and not _is_out_of_reach(top_m, altitude_m):
        zone["top_m"] = math.ceil(top_m)
    return zone


def _of_heights(volumes: Sequence[Volume], ground_m: float | None, altitude_m: float) -> list[str]:
    notes = []
    tops = [
        v.name for v in volumes if _is_out_of_reach(_above_ground_m(v.top, ground_m), altitude_m)
    ]
    if tops:
        notes.append(
            f"A top at {USUAL_CEILING_M:g} m or more is left off, so that no plan climbs over it: "
            f"{some(tops)}."
        )
    by_sea = some(v.name for v in volumes if v.floor.above_sea or (v.top and v.top.above_sea))
    if by_sea and ground_m is None:
        notes.append(
            f"Heights above the sea need the base's elevation, so these are closed beyond them "
            f"too: {by_sea}. Give --elevation."
        )
    elif by_sea:
        notes.append(
            f"Heights above the sea are counted from the base's {ground_m:g} m, and are wrong "
            f"over other ground if you add terrain: {by_sea}."
        )
    return notes


def _place(zone: Entry, points_deg: Floats, frame: LocalFrame) -> _Placed:
    points_m = frame.to_map(*points_deg.T)
    if not np.hypot(*points_m.T).max() < _OFF_THE_MAP_M:
        return _Placed(zone, None, None)
    if "radius_m" in zone:
        return _Placed(zone, shapely.Point(points_m[0]).buffer(max(zone["radius_m"], 0.1)), None)
    return _Placed(zone, shapely.make_valid(shapely.Polygon(points_m)), points_deg)


def _near(placed: Sequence[_Placed], work: shapely.Geometry, within_m: float) -> list[_Placed]:
    """A way round a zone can lead far from the work, so what lies by such a zone counts too."""
    shapes = np.array([each.shape for each in placed], dtype=object)
    across = shapes[shapely.intersects(shapes, work) & ~shapely.contains(shapes, work)]
    region = shapely.geometrycollections([work, *across]).convex_hull
    region = region.intersection(work.buffer(MAX_RANGE_M / 10))
    return [placed[int(k)] for k in np.flatnonzero(shapely.distance(shapes, region) <= within_m)]


def _outlined(placed: _Placed, frame: LocalFrame, grown_m: float) -> Entry:
    """It only ever grows, but for what lies beyond any mission's range."""
    zone, shape, corners_deg = placed
    if shape is None or corners_deg is None:
        return zone
    reach = shapely.Point(0, 0).buffer(0.98 * MAX_RANGE_M)
    if (grown_m and len(corners_deg) > CIRCLE_CORNERS) or not reach.contains(shape):
        wider = shape.intersection(reach).buffer(1.1 * grown_m + 0.1, join_style="mitre")
        whole = wider if wider.geom_type == "Polygon" else wider.convex_hull
        corners_m = shapely.get_coordinates(whole.exterior.simplify(0.9 * grown_m))[:-1]
        corners_deg = (
            np.array([frame.to_lat_lon(*xy) for xy in corners_m])
            if len(corners_m) > 2
            else corners_deg
        )
    elif "polygon" in zone:
        return zone
    return zone | {"polygon": [{"lat": a, "lon": b} for a, b in corners_deg.round(7).tolist()]}
