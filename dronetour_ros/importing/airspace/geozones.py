"""Europe's geographical zones for drones: EUROCAE's ED-269, and ED-318, which is GeoJSON."""

from __future__ import annotations

from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import MAX_NAME_CHARS, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import printable, text_of
from dronetour_ros.importing.content import keyed, listed
from dronetour_ros.importing.forbidden.volume import GROUND, Limit, Volume, checked
from dronetour_ros.io.units import FOOT_M

_UNITS_M = {"m": 1.0, "ft": FOOT_M}
_ABOVE_GROUND = ("AGL", "SFC", "GND")
_GEOID_M = 110.0  # the most by which the sea is off the ellipsoid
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
    shape, about = entry.get("geometry"), entry.get("properties")
    if isinstance(shape, list):
        return any(isinstance(part, dict) and "horizontalProjection" in part for part in shape)
    has_layer = isinstance(shape, dict) and isinstance(shape.get("layer"), dict)
    return has_layer or (isinstance(about, dict) and {"identifier", "country"} <= about.keys())


def read_geozones(zones: list[Any], found: Findings) -> None:
    for index, entry in enumerate(zones, 1):
        zone = keyed(entry, where := f"zone {index}")
        about = keyed(zone.get("properties"), where) or zone
        name = printable(text_of(about.get("name")) or about.get("identifier") or where)
        where = f"{where} ({name[:40]})"
        if "NO_RESTRICTION" in (about.get("restriction"), about.get("type")):
            found.left_out["zone(s) with no restriction"] += 1
            continue
        if (about.get("restriction") or about.get("type")) != "PROHIBITED":
            found.remark("Zones that need a permit, or have conditions, are closed like the rest.")
        times = listed(about.get("limitedApplicability") or about.get("applicability"), where)
        if any(keyed(time, where).get("permanent") != "YES" for time in times):
            found.remark("Zones that hold only at some times are closed at all times.")
        for shape, heights in _parts(zone.get("geometry"), about, where):
            floor, top = (_limit(heights, side, where) for side in ("lower", "upper"))
            for points, radius_m in _outlines(shape, heights, where, found):
                rows = checked(points, where, least=1 if radius_m else 3)
                found.publish(Volume(name[:MAX_NAME_CHARS], rows, radius_m, floor or GROUND, top))


def _parts(shape: Any, heights: dict[str, Any], where: str) -> list[tuple[dict[str, Any], Any]]:
    """Each outline, with the object that has its heights."""
    if isinstance(shape, list):
        return [(keyed(keyed(s, where).get("horizontalProjection"), where), s) for s in shape]
    heights = keyed(keyed(shape, where).get("layer"), where) or heights
    if keyed(shape, where).get("type") != "GeometryCollection":
        return [(keyed(shape, where), heights)]
    inner = (keyed(each, where) for each in listed(shape.get("geometries"), where))
    return [(each, keyed(each.get("layer"), where) or heights) for each in inner]


def _outlines(
    shape: dict[str, Any], heights: dict[str, Any], where: str, found: Findings
) -> list[tuple[list[Any], float | None]]:
    def lat_first(positions: Any) -> list[Any]:
        return [listed(position, where)[1::-1] for position in listed(positions, where)]

    kind = shape.get("type")
    if kind in ("Circle", "Point"):
        radius = (keyed(shape.get("extent"), where) or shape).get("radius", heights.get("radius"))
        # Feet would only make it smaller, and publishers disagree on whether the unit holds here.
        if (radius_m := number(radius, f"{where}, radius")) <= 0:
            raise InputError(f"{where}: its radius must be above 0. Correct it.")
        return [(lat_first([shape.get("center") or shape.get("coordinates")]), radius_m)]
    if kind not in ("Polygon", "MultiPolygon"):
        raise InputError(f"{where}: {kind!r:.40} is no outline of a zone. Mend or remove it.")
    given = listed(shape.get("coordinates"), where)
    polygons = [listed(rings, where) or [[]] for rings in (given if "Multi" in kind else [given])]
    holes = sum(len(rings) - 1 for rings in polygons)
    found.left_out["hole(s) in a polygon, whose whole outline is kept clear"] += holes
    return [(lat_first(rings[0]), None) for rings in polygons]


def _limit(heights: dict[str, Any], side: str, where: str) -> Limit | None:
    if (value := heights.get(side, heights.get(f"{side}Limit"))) in (None, ""):
        return None
    unit = str(heights.get("uom") or heights.get("uomDimensions") or "m").lower()
    if unit not in _UNITS_M:
        raise InputError(f"{where}: its heights are in {unit!r:.20}, and must be in m or ft.")
    height_m = number(value, f"{where}, {side} limit") * _UNITS_M[unit]
    datum = str(heights.get(f"{side}Reference") or heights.get(f"{side}VerticalReference")).upper()
    if datum in _ABOVE_GROUND:
        return Limit(height_m)
    if datum not in ("AMSL", "MSL", "WGS84") or (side == "lower" and height_m <= 0):
        return None  # which closes the most
    doubt_m = _GEOID_M * (datum == "WGS84")
    return Limit(height_m + (doubt_m if side == "upper" else -doubt_m), above_sea=True)
