"""Which of the zones that files hold bear on a mission, and at what heights above its ground."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from dronetour_ros.importing.airspace.outlines import Footprint, footprint, simple_polygons
from dronetour_ros.importing.collecting.fields import Entry
from dronetour_ros.importing.collecting.wording import counted, some
from dronetour_ros.importing.forbidden.volume import Limit, Volume, is_flat
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.model import CIRCLE_CORNERS, MAX_RANGE_M, MAX_ZONE_CORNERS
from dronetour_ros.mission.places import USUAL_CEILING_M
from dronetour_ros.mission.terrain.grid import Floats

# How far from the mission zones are kept, and by how much outlines may grow, until they fit.
_TRIES_M = (5000, 0), (5000, 5), (2000, 5), (2000, 20), (1000, 20), (500, 50)
_OVERHEAD_M = 300.0  # above the cruise: no plan climbs to a floor beyond this
_SPARE_CORNERS = 200  # for the geofence, and zones that the operator adds


class _Placed(NamedTuple):
    """A zone in the mission's keys, and its ground on the flat map."""

    zone: Entry
    volume: Volume
    ground: Footprint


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
    placed = [_drawn(zone, frame) for zone in drawn]
    zones = [_Placed(_as_zone(v, ground_m, altitude_m), v, footprint(v, frame)) for v in published]
    low = [each for each in zones if each.zone.get("floor_m", 0) <= altitude_m + _OVERHEAD_M]
    region = _region([*placed, *low], work)
    for within_m, grown_m in _TRIES_M:
        near = [each for each in (*placed, *low) if each.ground.shape.distance(region) <= within_m]
        around = region.buffer(2 * within_m)
        kept = [zone for each in near for zone in _outlined(each, frame, work, around, grown_m)]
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
    if grown_m or any(
        not (each.ground.is_as_given or around.covers(each.ground.shape)) for each in near
    ):
        notes.append(
            f"Large zones are cut off {2 * within_m / 1000:g} km or more from the mission. Import "
            "the zones again if you widen it."
        )
    if grown_m:
        notes.append(f"Outlines are grown by about {2 * grown_m} m, to fit the limit of corners.")
    volumes = [each.volume for each in zones if id(each) in chosen]
    notes += _of_heights(volumes, ground_m, altitude_m)
    if crossed := [v.name for v in volumes if not (v.radius_m or _is_simple(v.points_deg))]:
        notes.append(f"These outlines cross themselves, and each loop is closed: {some(crossed)}.")
    for doubt in dict.fromkeys(doubt for volume in volumes for doubt in volume.doubts):
        notes.append(f"{doubt}: {some(v.name for v in volumes if doubt in v.doubts)}.")
    return list({repr(zone): zone for zone in kept}.values())


def _degrees(points: Sequence[Entry]) -> Floats:
    return np.array([(point["lat"], point["lon"]) for point in points], dtype=float)


def _is_simple(ring: Floats) -> bool:
    return bool(shapely.Polygon(ring).is_valid)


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
        zone |= {"lat": lat, "lon": lon, "radius_m": max(round(volume.radius_m, 1), 0.1)}
    if floor_m and top_m is not None and floor_m > top_m:  # swapped, so neither can be trusted
        return zone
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


def _drawn(zone: Entry, frame: LocalFrame) -> _Placed:
    points_deg = _degrees(zone.get("polygon") or [zone])
    volume = Volume(zone.get("name", ""), points_deg, zone.get("radius_m"))
    # One that encloses nothing stays as it is, for the mission to refuse by name.
    if not volume.radius_m and is_flat(points_deg):
        return _Placed(zone, volume, Footprint(shapely.Point(0, 0), is_as_given=True))
    return _Placed(zone, volume, footprint(volume, frame, is_drawn=True))


def _region(placed: Sequence[_Placed], work: shapely.Geometry) -> shapely.Geometry:
    """A way round a zone can lead far from the work, so what lies by such a zone counts too."""
    shapes = np.array([each.ground.shape for each in placed], dtype=object)
    across = shapes[shapely.intersects(shapes, work) & ~shapely.contains(shapes, work)]
    region = shapely.geometrycollections([work, *across]).convex_hull
    return region.intersection(work.buffer(MAX_RANGE_M / 10))


def _outlined(
    placed: _Placed,
    frame: LocalFrame,
    work: shapely.Geometry,
    around: shapely.Geometry,
    grown_m: float,
) -> list[Entry]:
    """It only ever grows, but for what lies beyond `around`."""
    zone, volume, (shape, is_as_given) = placed
    if is_as_given and not (grown_m and len(volume.points_deg) > CIRCLE_CORNERS):
        is_whole = "polygon" in zone or "radius_m" in zone
        return [zone if is_whole else zone | _polygon(volume.points_deg)]
    rest = {key: value for key, value in zone.items() if key not in ("lat", "lon", "radius_m")}
    pieces = simple_polygons(shape.intersection(around), work, grown_m)
    rings_m = (shapely.get_coordinates(piece.exterior)[:-1] for piece in pieces)
    return [rest | _polygon(np.column_stack(frame.to_globe(ring_m))) for ring_m in rings_m]


def _polygon(corners_deg: Floats) -> Entry:
    return {"polygon": [{"lat": lat, "lon": lon} for lat, lon in corners_deg.round(7).tolist()]}
