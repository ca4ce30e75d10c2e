"""One mission from what the files hold, with every assumption put into words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from dronetour_ros.errors import InputError
from dronetour_ros.importing.airspace.nearby import zones_near
from dronetour_ros.importing.collecting.fields import Entry
from dronetour_ros.importing.collecting.wording import counted, some
from dronetour_ros.importing.found import WHICH_POLYGONS, Imported, UnmarkedPolygonsError
from dronetour_ros.importing.surveys import surveys_of
from dronetour_ros.importing.tidying import tidy
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.geodesy import spelled
from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.model import MAX_RANGE_M, Mission, Point
from dronetour_ros.mission.places import USUAL_CEILING_M
from dronetour_ros.mission.schema import validate

ALTITUDE_M = 30.0
SPEED_MPS = 5.0
MIN_SOC = 0.2
FAR_M = 20_000.0


def to_document(
    parts: Sequence[Imported],
    drone: str | dict[str, Any] = "solo",
    base: Entry | None = None,
    spacing_m: float | None = None,
    elevation_m: float | None = None,
) -> tuple[dict[str, Any], list[str]]:
    """A valid mission document, and the parts' notes followed by what was assumed.

    `drone` is a preset, or a drone spelled out: no file is read. `base` overrides the files'.
    `spacing_m` is for the areas whose files give none, and `elevation_m` is the base's.
    """
    source = some(part.source for part in parts)
    notes = [note for part in parts for note in part.notes]
    sites = [site for part in parts for site in part.sites]
    if not (sites or any(part.areas or part.lines for part in parts)):
        head = f"{source}: no site to visit was found"
        if any(part.guessed_zones for part in parts):
            raise UnmarkedPolygonsError("\n  ".join([f"{head}, and {WHICH_POLYGONS}.", *notes]))
        raise InputError("\n  ".join([f"{head}. Add a file that has points or waypoints.", *notes]))
    aircraft = (
        load_drone(drone, None) if isinstance(drone, str) else validate(Drone, drone, "drone")
    )
    given = base or _given_base(parts, notes)
    apart = {site["name"] for part in parts if part.marks_sites for site in part.sites}
    stations, sites, changes = tidy(given, [s for p in parts for s in p.stations], sites, apart)
    notes += changes
    if (base or not given) and elevation_m is None:
        _drop_elevations(stations, notes)
    level = {} if elevation_m is None else {"elevation_m": elevation_m}
    altitude_m = _altitude_m(parts, _highest_pad_m((given or {}) | level, stations), notes)
    sites = [{k: v for k, v in s.items() if (k, v) != ("altitude_m", altitude_m)} for s in sites]
    taken = {place["name"] for place in (*stations, *sites)} | {(given or {}).get("name", "base")}
    surveys, camera = surveys_of(parts, taken, altitude_m, spacing_m, notes)
    document = {
        "drone": drone,
        "speed_mps": _speed_mps(parts, aircraft, notes),
        "altitude_m": altitude_m,
        "min_soc": MIN_SOC,
        "base": (given or _assumed_base(sites, surveys, notes)) | level,
        "stations": stations,
        "sites": sites,
        "camera": camera or [],
        **surveys,
    }
    document["no_fly"] = zones_for(document, parts, notes)
    document["geofence"] = _geofence(parts, source) or []
    document = {key: value for key, value in document.items() if value != []}
    mission = validate(Mission, document | {"drone": aircraft}, source)
    notes.append(f"The base is at {spelled(mission.base)}.")  # which shows a swap or a lost sign
    if any(pad.charge_w is None and pad.swap_s is None for pad in mission.stations):
        notes.append("Assumed that a station with no charge_w or swap_s has the drone's charger.")
    charger = "a charger at the base, " * mission.base.charges
    notes.append(f"Assumed {charger}a floor (min_soc) of {MIN_SOC:.0%}, no wind and no payload.")
    return document, notes + _range_warnings(mission, source) + _zone_warnings(mission)


def _assumed_base(sites: list[Entry], surveys: dict[str, list[Entry]], notes: list[str]) -> Entry:
    first = (*sites, *surveys["areas"], *surveys["lines"])[0]
    point = first if sites else (first.get("polygon") or first["points"])[0]
    notes.append(
        f"Assumed the base to be at the first {'site,' if sites else 'corner of'} "
        f"'{first['name']}', since no file gives one. Move it to where the drone takes off."
    )
    return {"lat": point["lat"], "lon": point["lon"]}


def _geofence(parts: Sequence[Imported], source: str) -> Entry | None:
    fences = {repr(part.geofence): part.geofence for part in parts if part.geofence}
    if len(fences) > 1:
        raise InputError(f"{source}: there are {len(fences)} geofences, and a mission has one.")
    return next(iter(fences.values()), None)


def _given_base(parts: Sequence[Imported], notes: list[str]) -> Entry | None:
    homes = [(part.source, part.base) for part in parts if part.base]
    if len({(home["lat"], home["lon"]) for _, home in homes}) > 1:
        notes.append(f"The files give different bases. That of {homes[0][0]} is taken.")
    return homes[0][1] if homes else None


def zones_for(document: Entry, parts: Sequence[Imported], notes: list[str]) -> list[Entry]:
    """Those of the files that bear on a mission, which must have its base."""
    drawn = list({repr(zone): zone for part in parts for zone in part.no_fly}.values())
    published = [volume for part in parts for volume in part.airspace]
    if not (drawn or published):
        return []
    surveys = (*document.get("areas", ()), *document.get("lines", ()))
    points = [document["base"], *document["stations"], *document["sites"]]
    points += [corner for survey in surveys for corner in survey.get("polygon") or survey["points"]]
    own_m = (each.get("altitude_m", 0) for each in (*document["sites"], *surveys))
    return zones_near(drawn, published, points, max([document["altitude_m"], *own_m]), notes)


def _drop_elevations(stations: list[Entry], notes: list[str]) -> None:
    """Without the base's own, an elevation above sea level would be read as above the base."""
    if [station.pop("elevation_m") for station in stations if "elevation_m" in station]:
        notes.append("Left out the stations' elevations, since that of the base is not known.")


def _highest_pad_m(base: Entry | None, stations: list[Entry]) -> float:
    if not base or "elevation_m" not in base:
        return 0.0
    return max(pad.get("elevation_m", -math.inf) for pad in (base, *stations)) - base["elevation_m"]


def _altitude_m(parts: Sequence[Imported], highest_pad_m: float, notes: list[str]) -> float:
    heights = [(part.altitude_m, part.source) for part in parts if part.altitude_m]
    if heights:
        altitude_m, source = max(heights)
        notes.append(f"The cruise is {altitude_m:g} m above the base, from {source}.")
    else:
        altitude_m = ALTITUDE_M + math.ceil(min(highest_pad_m, 10_000))
        notes.append(
            f"Assumed a cruise {altitude_m:g} m above the base. Check that altitude_m clears "
            "everything on the way."
        )
    if altitude_m > USUAL_CEILING_M:
        notes.append(f"That is above {USUAL_CEILING_M:g} m, the limit in many countries. Check it.")
    return altitude_m


def _speed_mps(parts: Sequence[Imported], drone: Drone, notes: list[str]) -> float:
    speeds = [(part.speed_mps, part.source) for part in parts if part.speed_mps]
    wanted_mps, source = min(speeds, default=(SPEED_MPS, None))
    speed_mps = min(wanted_mps, drone.max_speed_mps)
    if source is None:
        notes.append(f"Assumed a speed of {speed_mps:g} m/s.")
    elif speed_mps < wanted_mps:
        notes.append(
            f"The speed is {speed_mps:g} m/s, the drone's limit, and not the {wanted_mps:g} m/s "
            f"of {source}."
        )
    else:
        notes.append(f"The speed is {speed_mps:g} m/s, from {source}.")
    return speed_mps


def _range_warnings(mission: Mission, source: str) -> list[str]:
    named: list[tuple[str, Point]] = [(f"'{place.name}'", place) for place in mission.places]
    named += [(f"'{s.name}'", corner) for s in mission.surveys for corner in s.corners]
    corners = [("a no-fly zone", point) for zone in mission.no_fly for point in zone.points]
    names, points = zip(*named, *corners, strict=True)
    ranges_m = np.hypot(*mission.frame.project(points).T)
    furthest = int(ranges_m.argmax())
    if not ranges_m[furthest] <= MAX_RANGE_M:
        raise InputError(
            f"{source}: {names[furthest]} is {ranges_m[furthest] / 1000:.0f} km from the base, "
            f"beyond the limit of {MAX_RANGE_M / 1000:.0f} km. Look for a missing sign, or for "
            "latitude and longitude swapped, in it and in the base."
        )
    furthest = int(ranges_m[: len(named)].argmax())
    if ranges_m[furthest] <= FAR_M:
        return []
    return [
        f"{names[furthest]} is {ranges_m[furthest] / 1000:.0f} km from the base. Check its "
        "position: a plan will need stations on the way."
    ]


def _zone_warnings(mission: Mission) -> list[str]:
    """A field's outline, read as a zone, would forbid all that lies in it."""
    east_m, north_m = mission.frame.project(mission.places).T
    notes = []
    for index, zone in enumerate(mission.no_fly):
        points = mission.frame.project(zone.points)
        if zone.radius_m:
            inside = np.hypot(east_m - points[0, 0], north_m - points[0, 1]) < zone.radius_m
        else:
            inside = shapely.contains_xy(shapely.Polygon(points), east_m, north_m)
        inside &= zone.holds(0.0) or zone.holds(mission.altitude_m)
        if names := [mission.places[place].name for place in np.flatnonzero(inside)]:
            notes.append(
                f"The zone {zone.name or f'no_fly[{index}]'} covers "
                f"{counted(len(names), 'place(s)')} ({some(names)}), so there is no plan yet. "
                "Delete the zone if it is a boundary, or else those places."
            )
    return notes
