"""Europe's geographical zones for drones: EUROCAE's ED-269, and ED-318, which is GeoJSON."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import MAX_NAME_CHARS, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import printable, text_of
from dronetour_ros.importing.content import keyed, listed
from dronetour_ros.importing.forbidden.volume import (
    GROUND,
    LINE_RADIUS_M,
    NOT_PLAIN,
    ONLY_A_LINE,
    Limit,
    Volume,
    checked,
    is_flat,
    is_within,
)
from dronetour_ros.io.units import FOOT_M
from dronetour_ros.mission.terrain.grid import Floats

_UNITS_M = {"m": 1.0, "ft": FOOT_M}
_ABOVE_GROUND = ("AGL", "SFC", "GND")
_ABOVE_SEA = ("AMSL", "MSL", "WGS84")
_GEOID_M = 110.0  # the most by which the sea is off the ellipsoid
_TYPES = ("PROHIBITED", "REQ_AUTHORISATION", "REQ_AUTHORIZATION", "CONDITIONAL", "USPACE")
_FREE = "NO_RESTRICTION"
_LISTS = ("features", "UASZoneList", "uasZoneList", "zones")


def zones_in(document: Any) -> list[Any] | None:
    """Its zones, if it is a file of either standard."""
    zones = document
    if isinstance(document, dict):
        zones = next((document[key] for key in _LISTS if key in document), [document])
    return zones if isinstance(zones, list) and any(map(_is_a_zone, zones)) else None


def _is_a_zone(entry: Any) -> bool:
    if not isinstance(entry, dict):
        return False
    shapes, about = entry.get("geometry"), entry.get("properties")
    for shape in shapes if isinstance(shapes, list) else [shapes]:
        parts = shape.get("geometries") if isinstance(shape, dict) else None
        for part in [shape, *parts] if isinstance(parts, list) else [shape]:
            keys = ("horizontalProjection", "layer", "extent")
            if isinstance(part, dict) and any(isinstance(part.get(key), dict) for key in keys):
                return True
    return isinstance(about, dict) and "identifier" in about and _type(about) in (*_TYPES, _FREE)


def _type(about: dict[str, Any]) -> str:
    return str(about.get("restriction") or about.get("type")).upper()


def _each(value: Any, where: str) -> list[dict[str, Any]]:
    """Publishers write a list of one as its object."""
    values = [value] if isinstance(value, dict) else listed(value, where)
    return [keyed(each, where) for each in values]


def read_geozones(zones: list[Any], found: Findings) -> None:
    for index, entry in enumerate(zones, 1):
        zone = keyed(entry, where := f"zone {index}")
        about = keyed(zone.get("properties"), where) or zone
        name = printable(text_of(about.get("name")) or about.get("identifier") or "") or where
        where = f"{where} ({name[:40]})"
        if _type(about) == _FREE:
            found.left_out["zone(s) with no restriction"] += 1
            continue
        if _type(about) != "PROHIBITED":
            found.remark("Zones that need a permit, or have conditions, are closed like the rest.")
        times = about.get("limitedApplicability") or about.get("applicability") or []
        if not all(_is_permanent(time) for time in (times if isinstance(times, list) else [times])):
            found.remark("Zones that hold only at some times are closed at all times.")
        before = len(found.airspace)
        for shape, heights in _parts(zone.get("geometry"), about, where):
            doubts: list[str] = []
            floor, top = (_limit(heights, side, doubts) for side in ("lower", "upper"))
            for each in _outlines(name[:MAX_NAME_CHARS], shape, heights, where):
                said = (*each.doubts, *doubts)
                found.publish(replace(each, floor=floor or GROUND, top=top, doubts=said))
        if len(found.airspace) == before:
            raise InputError(f"{where}: has no outline. Mend or remove it.")


def _is_permanent(time: Any) -> bool:
    return isinstance(time, dict) and time.get("permanent") == "YES"


def _parts(
    geometry: Any, about: dict[str, Any], where: str
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each outline, with the object that has its heights."""
    own = about.get("geometry")  # Estonia's GeoJSON keeps ED-269's volume among its properties
    for shape in _each(geometry, where):
        if "horizontalProjection" in shape:
            yield keyed(shape["horizontalProjection"], where), shape
            continue
        heights = _layer(shape, where) or (own if isinstance(own, dict) else about)
        if shape.get("type") != "GeometryCollection":
            yield shape, heights
            continue
        for inner in _each(shape.get("geometries"), where):
            yield inner, _layer(inner, where) or heights


def _layer(shape: dict[str, Any], where: str) -> dict[str, Any]:
    """Only ED-318 has a unit by default."""
    layer = keyed(shape.get("layer"), where)
    return layer and {"uom": "m"} | layer


def _outlines(
    name: str, shape: dict[str, Any], heights: dict[str, Any], where: str
) -> Iterator[Volume]:
    def rows(positions: Any, least: int) -> Floats:
        lat_first = [listed(position, where)[1::-1] for position in listed(positions, where)]
        return checked(lat_first, where, least=least)

    kind, given = str(shape.get("type")), shape.get("center") or shape.get("coordinates")
    for part in listed(given, where) if kind.startswith("Multi") else [given]:
        if kind in ("Circle", "Point", "MultiPoint"):
            about = keyed(shape.get("extent"), where) or shape
            radius = about.get("radius", heights.get("radius"))
            # Feet would only make it smaller, and publishers disagree on whether the unit holds.
            if radius is None or (radius_m := number(radius, f"{where}, radius")) <= 0:
                raise InputError(f"{where}: a point needs a radius above 0. Correct it.")
            yield Volume(name, rows([part], 1), radius_m)
        elif kind.endswith("LineString"):
            points = rows(part, 2)  # without its last, if it is closed
            if len(points) < len(listed(part, where)) and not is_flat(points):
                yield Volume(name, points)
            else:
                yield Volume(name, points, LINE_RADIUS_M, doubts=(ONLY_A_LINE,))
        elif kind.endswith("Polygon"):
            outline, *others = (rows(ring, 3) for ring in listed(part, where) or [[]])
            holes = tuple(ring for ring in others if is_within(ring, outline))
            for ring in (outline, *(r for r in others if not any(r is hole for hole in holes))):
                if is_flat(ring):
                    yield Volume(name, ring, LINE_RADIUS_M, doubts=(ONLY_A_LINE,))
                else:
                    yield Volume(name, ring, holes_deg=holes if ring is outline else ())
        else:
            raise InputError(f"{where}: {kind!r:.40} is no outline of a zone. Mend or remove it.")


def _limit(heights: dict[str, Any], side: str, doubts: list[str]) -> Limit | None:
    """None closes the most."""
    if (value := heights.get(f"{side}Limit", heights.get(side))) in (None, "", "SFC", "GND", "UNL"):
        return None
    unit = str(heights.get("uomDimensions") or heights.get("uom")).lower()
    datum = str(heights.get(f"{side}VerticalReference") or heights.get(f"{side}Reference")).upper()
    try:
        height = number(value, side)
    except InputError:
        height = None
    if height is not None and side == "lower" and height <= 0:
        return None
    if height is None or unit not in _UNITS_M or datum not in (*_ABOVE_GROUND, *_ABOVE_SEA):
        doubts.append(NOT_PLAIN)
        return None
    doubt_m = _GEOID_M * (datum == "WGS84") * (1 if side == "upper" else -1)
    return Limit(height * _UNITS_M[unit] + doubt_m, above_sea=datum in _ABOVE_SEA)
