"""Where each drone of a fleet stands on a shared pad, and the height at which it flies.

A plan knows only the pads' own positions. Spots and default layers belong to the sorties.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from dronetour_ros.errors import InputError
from dronetour_ros.mission.model import Base, Mission, Pad, Point, Station
from dronetour_ros.mission.survey.request import HIGHEST_SHARE

SPACING_M = 8.0  # between the spots of a default layout, at least
_COLUMN_M, _TRACKING_M = 4.5, 1.5
LAYER_M, LEAST_LAYER_M = 5.0, 3.0  # between cruise heights, where the mission states none
BAND_GAP_M = 10.0  # likewise, where the drones climb and descend as they go
LEAST_BAND_M, _OPEN_BAND_M = 4.0, 40.0  # the depth of a band; under no ceiling
_LEVEL_WITHIN_M = 3.0  # of a pad, for the ground that a drone may wait on beside it
_BEARINGS_DEG = (90, 270, 0, 180, 45, 225, 135, 315)


def column_m(mission: Mission) -> float:
    """The radius of the air above a spot, which drones that fly lower keep out of."""
    return max(_COLUMN_M, mission.separation_m + _TRACKING_M)


def spacing_m(mission: Mission) -> float:
    return max(SPACING_M, column_m(mission) + 2.5)


def spot_count(mission: Mission, pad: Base | Station) -> int:
    """The base has room for the whole fleet."""
    return mission.fleet if isinstance(pad, Base) else min(pad.pads, mission.fleet)


@lru_cache(maxsize=8)
def spots(mission: Mission) -> dict[str, tuple[Point, ...]]:
    """By pad. Those that the mission does not state stand in a row from the pad's position."""
    found = {
        pad.name: (pad.spots or (Point(lat=pad.lat, lon=pad.lon),))[: spot_count(mission, pad)]
        for pad in mission.pads
    }
    for pad in mission.pads:
        if len(found[pad.name]) < spot_count(mission, pad):
            others = [p for name, some in found.items() if name != pad.name for p in some]
            found[pad.name] = _row(
                mission, pad, spot_count(mission, pad), [*others, *mission.sites]
            )
    return found


@lru_cache(maxsize=8)
def holding_spots(mission: Mission) -> dict[str, tuple[Point, ...]]:
    """By station with fewer pads than the fleet has drones: each drone's ground beside it.

    A station has none if the zones leave no room beside it, or the ground there is not level.
    """
    found: dict[str, tuple[Point, ...]] = {}
    for pad in mission.pads:
        if spot_count(mission, pad) < mission.fleet:
            taken = [p for some in (*spots(mission).values(), *found.values()) for p in some]
            taken = [p for p in taken if (p.lat, p.lon) != (pad.lat, pad.lon)]
            with suppress(InputError):
                row = _row(mission, pad, mission.fleet + 1, [*taken, *mission.sites])[1:]
                gaps_m = mission.frame.project(row)[:, None] - mission.frame.project([pad, *taken])
                is_clear = np.linalg.norm(gaps_m, axis=2).min() > column_m(mission)
                if is_clear and all(_is_level_with(mission, pad, spot) for spot in row):
                    found[pad.name] = row
    return found


def _is_level_with(mission: Mission, pad: Pad, spot: Point) -> bool:
    if mission.terrain is None:
        return True
    ground_m = mission.terrain.under_a_place_m(spot.lat, spot.lon)
    return abs(ground_m - mission.elevation_m(pad)) <= _LEVEL_WITHIN_M


def holding_pads(mission: Mission, index: int) -> dict[str, Station]:
    """By station: that drone's holding spot, as a pad of the same name."""
    rows, level = holding_spots(mission), {"elevation_m": None} if mission.terrain else {}
    return {
        pad.name: pad.model_copy(update=rows[pad.name][index].model_dump() | level)
        for pad in mission.pads
        if pad.name in rows and isinstance(pad, Station)
    }


def spot_of(mission: Mission, pad: str, index: int) -> Point:
    """With fewer spots than drones, the drones take them in turn."""
    there = spots(mission)[pad]
    return there[index % len(there)]


def first_spot(mission: Mission, index: int) -> Point:
    """Where that drone is to be set down."""
    return spot_of(mission, mission.start_of(index).name, index)


@lru_cache(maxsize=32)
def as_seen_by(mission: Mission, index: int) -> Mission:
    """The mission with that drone as its own, and every pad moved to its spot."""
    if mission.fleet == 1 and not any(pad.spots for pad in mission.pads):
        return mission.flown_by(index)

    def level(pad: Pad) -> dict[str, float]:
        """A pad's spots are as high as it is, whatever the terrain's slope."""
        return {"elevation_m": mission.elevation_m(pad)} if mission.terrain else {}

    return mission.flown_by(index).with_pads(
        pad.model_copy(update=spot_of(mission, pad.name, index).model_dump() | level(pad))
        for pad in mission.pads
    )


def spots_of_higher_drones(mission: Mission, index: int) -> list[Point]:
    higher = range(index + 1, mission.fleet)
    own = dict.fromkeys(spot_of(mission, pad.name, k) for pad in mission.pads for k in higher)
    return [*own, *(row[k] for row in holding_spots(mission).values() for k in higher)]


def columns_for(mission: Mission, index: int) -> list[Point]:
    """Where other drones climb or descend through this one's heights."""
    own_heights = [site for site in mission.sites if site.altitude_m and mission.fleet > 1]
    return [*spots_of_higher_drones(mission, index), *own_heights]


def share_a_spot(mission: Mission, pad: str, drone: str, other: str) -> bool:
    """Only on a station that has fewer pads than the fleet has drones."""
    pads = next((station.pads for station in mission.pads[1:] if station.name == pad), None)
    apart = mission.drone_index(drone) - mission.drone_index(other)
    return pads is not None and apart % pads == 0


def with_spots_of(mission: Mission, earlier: Mission) -> Mission:
    """A new zone or site must not move the spots that drones stand on."""
    before, now = spots(earlier), spots(mission)
    return mission.with_pads(
        pad.model_copy(update={"spots": before[pad.name]})
        for pad in mission.pads
        if before.get(pad.name, now[pad.name]) != now[pad.name]
    )


def default_layer_m(mission: Mission, index: int) -> float:
    """How far above its plan a drone flies, in a level fleet that states no `separation_m`."""
    if mission.separation_m or mission.fleet == 1 or not mission.is_level:
        return 0.0
    return _even_layer_m(mission, index)


class Band(NamedTuple):
    """The heights above the ground between which one drone moves sideways."""

    lowest_m: float
    highest_m: float


def band_of(mission: Mission, index: int) -> Band:
    """A fleet shares the heights out in bands of one depth, so its drones' ways never cross."""
    lowest_m, ceiling_m, fleet = mission.altitude_m, _highest_m(mission), mission.fleet
    if mission.is_level or (fleet > 1 and not mission.has_relief):
        lowest_m += index * mission.separation_m or _even_layer_m(mission, index)
        _check_cover(mission, lowest_m)
        return Band(lowest_m, lowest_m)
    gap_m = mission.separation_m or (LAYER_M if mission.surveys else BAND_GAP_M)
    depth_m = (ceiling_m - lowest_m + gap_m) / fleet - gap_m
    if depth_m < LEAST_BAND_M * bool(mission.terrain):
        least_m = lowest_m + fleet * (LEAST_BAND_M + gap_m) - gap_m
        _check_cover(mission, least_m)
        who = f"each of {fleet} drones, {gap_m:g} m apart," if fleet > 1 else "the drone"
        raise InputError(
            f"ceiling_m: {who} needs {LEAST_BAND_M:g} m of room to follow the ground. Raise it to "
            f"{least_m:g}, or lower altitude_m."
        )
    if fleet == 1:
        return Band(lowest_m, ceiling_m)
    depth_m = depth_m if ceiling_m < math.inf else _OPEN_BAND_M
    lowest_m += index * (depth_m + gap_m)
    return Band(lowest_m, lowest_m + depth_m)


def planned_cruise_m(mission: Mission, index: int) -> float:
    """A route's `altitude_m`."""
    if mission.is_level:
        return mission.altitude_m + index * mission.separation_m
    return band_of(mission, index).lowest_m


def highest_cover_m(altitude_m: float) -> float:
    """A little under the limit, since heights are rounded on their way to the autopilot."""
    return 0.995 * HIGHEST_SHARE * altitude_m


def _highest_m(mission: Mission) -> float:
    """Each drone of a fleet covers in its own band, so all of them must be fit for that."""
    covers = mission.fleet > 1 and mission.surveys
    cover_m = highest_cover_m(mission.altitude_m) if covers else math.inf
    return min(mission.ceiling_m or math.inf, cover_m)


def _check_cover(mission: Mission, height_m: float) -> None:
    too_high = height_m > highest_cover_m(mission.altitude_m) + 1e-6
    if mission.fleet > 1 and mission.surveys and too_high:
        raise InputError(
            f"fleet: {mission.fleet} drones, one above the other, would reach {height_m:.0f} m or "
            f"more, and cover counts only up to {HIGHEST_SHARE - 1:.0%} above altitude_m. Lower "
            f"fleet{' or separation_m' * bool(mission.separation_m)}, or raise altitude_m."
        )


def _even_layer_m(mission: Mission, index: int) -> float:
    if index == 0:
        return 0.0
    room_m = (_highest_m(mission) - mission.altitude_m) / (mission.fleet - 1)
    if room_m < LEAST_LAYER_M:
        _check_cover(mission, mission.altitude_m + LEAST_LAYER_M * (mission.fleet - 1))
        raise InputError(
            f"ceiling_m: leaves no room for {mission.fleet} drones to fly {LEAST_LAYER_M:g} m "
            "above one another. Lower altitude_m or fleet."
        )
    return index * min(LAYER_M, room_m)


def _row(
    mission: Mission, pad: Base | Station, count: int, avoided: list[Point]
) -> tuple[Point, ...]:
    """In the first direction that keeps clear of zones, sites and other pads, or most nearly."""
    frame, steps_m = mission.frame, spacing_m(mission) * np.arange(count)
    start_m, avoided_m = np.array(frame.to_xy(pad.lat, pad.lon)), frame.project(avoided)
    rows_m = [
        start_m + np.outer(steps_m, (math.sin(rad), math.cos(rad)))
        for rad in np.radians(_BEARINGS_DEG)
    ]

    def clearance(row_m: np.ndarray) -> tuple[float, float]:
        nearest_m = np.hypot(*(row_m[1:, None] - avoided_m).T).min(initial=math.inf)
        return _inside_zones_m(mission, row_m), min(nearest_m, 2 * spacing_m(mission))

    best_m = max(rows_m, key=clearance)
    if _inside_zones_m(mission, best_m) < -mission.clearance_m / 2:
        raise InputError(
            f"spots: the zones or the geofence leave no room beside '{pad.name}' for a row of "
            f"{len(steps_m)} drones. State the pad's spots."
        )
    return (_position(pad), *(_point(*frame.to_lat_lon(*place_m)) for place_m in best_m[1:]))


def _inside_zones_m(mission: Mission, row_m: np.ndarray) -> float:
    """0 for a row that keeps `clearance_m`, and less for one that does not."""
    least_m = 0.0
    if fence := mission.geofence:
        corners_m, spots_m = mission.frame.project(fence.points), shapely.points(row_m[1:])
        outline = (
            shapely.Point(corners_m[0]).buffer(fence.radius_m)
            if fence.radius_m
            else shapely.Polygon(corners_m)
        )
        if not shapely.contains_xy(outline, *row_m[1:].T).all():
            return -math.inf
        gap_m = shapely.distance(outline.boundary, spots_m).min()
        least_m = min(least_m, gap_m - mission.clearance_m)
    for zone in (zone for zone in mission.no_fly if not zone.floor_m):
        corners_m = mission.frame.project(zone.points)
        shape = shapely.Point(corners_m[0]) if zone.radius_m else shapely.Polygon(corners_m)
        gap_m = shape.distance(shapely.MultiPoint(row_m[1:])) - (zone.radius_m or 0.0)
        least_m = min(least_m, gap_m - mission.clearance_m if gap_m > 0 else -math.inf)
    return least_m


def _position(pad: Pad) -> Point:
    return Point(lat=pad.lat, lon=pad.lon)


def _point(lat: float, lon: float) -> Point:
    return Point(lat=round(lat, 7), lon=round(lon, 7))
