"""A plan for map tools: GeoJSON, KML and GPX. Each place says its `kind`."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

from dronetour_ros.mission.model import Base, Mission, Site, Station, Zone
from dronetour_ros.mission.plan import Plan, Route
from dronetour_ros.planning.airspace import zone_shape

LonLat = tuple[float, float]
_KML_COLOURS = {"route": "ffc06515", "no_fly": "552828c6"}  # alpha, blue, green, red


def _kind(place: Base | Station | Site) -> str:
    return type(place).__name__.lower()


def _details(place: Base | Station | Site) -> dict[str, Any]:
    """Its keys in the mission, less the position."""
    return {"kind": _kind(place), **place.model_dump(exclude={"lat", "lon"}, exclude_none=True)}


def _ring(mission: Mission, zone: Zone) -> list[LonLat]:
    """Closed, and anticlockwise. A circle becomes the polygon round it."""
    outline = zone_shape(mission, zone).exterior
    corners_m = list(outline.coords)[:: 1 if outline.is_ccw else -1]
    return [
        (round(lon, 8), round(lat, 8))
        for lat, lon in (mission.frame.to_lat_lon(*xy) for xy in corners_m)
    ]


def _zones(mission: Mission) -> Iterator[tuple[str, list[LonLat]]]:
    for number, zone in enumerate(mission.no_fly, 1):
        yield zone.name or f"no-fly zone {number}", _ring(mission, zone)


def _cut_at_the_date_line(route: Route) -> list[list[LonLat]]:
    """GeoJSON draws a line the long way round unless it is cut there."""
    lines: list[list[LonLat]] = [[(route.stops[0].lon, route.stops[0].lat)]]
    for a, b in pairwise(route.stops):
        if abs(b.lon - a.lon) > 180:
            edge = math.copysign(180, a.lon)
            lat = a.lat + (b.lat - a.lat) * (edge - a.lon) / ((b.lon + 2 * edge - a.lon) or 1)
            lines[-1].append((edge, lat))
            lines.append([(-edge, lat)])
        lines[-1].append((b.lon, b.lat))
    return lines


def geojson_text(plan: Plan) -> str:
    def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    mission = plan.mission
    features = [feature("Point", (p.lon, p.lat), **_details(p)) for p in mission.places]
    features += [
        feature("Polygon", [ring], kind="no_fly", name=name) for name, ring in _zones(mission)
    ]
    for route in plan.routes:
        lines = _cut_at_the_date_line(route)
        about: dict[str, Any] = {
            "kind": "route",
            "name": route.drone,
            "altitude_m": route.altitude_m,
        }
        about["stops"] = [stop.name for stop in route.stops]
        shape = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
        features.append(feature(*shape, **about))
    document = {"type": "FeatureCollection", "name": mission.name, "features": features}
    return json.dumps(document, indent=1) + "\n"


def _add(
    parent: ElementTree.Element, path: str, text: object = None, **attributes: str
) -> ElementTree.Element:
    """Nested elements along `path`; the last one gets the text and the attributes."""
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.attrib.update(attributes)
    # XML has no way to write these two, which are no characters.
    parent.text = None if text is None else str(text).replace("\ufffe", "").replace("\uffff", "")
    return parent


def _xml_text(root: ElementTree.Element) -> str:
    ElementTree.indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _flown_path(mission: Mission, route: Route) -> Iterator[tuple[float, float, float]]:
    """Longitude, latitude and height above the base, down to each pad and up again."""
    pads, last = {pad.name: pad for pad in mission.pads}, len(route.stops) - 1
    for index, stop in enumerate(route.stops):
        cruising = stop.lon, stop.lat, route.altitude_m
        if stop.on_ground and stop.name in pads:
            yield from [cruising] * (index > 0)
            yield stop.lon, stop.lat, mission.height_m(pads[stop.name])
            yield from [cruising] * (index < last)
        else:
            yield cruising


def kml_text(plan: Plan) -> str:
    """With no elevation for the base, the ground is taken to be level with it."""
    mission = plan.mission
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", mission.name)
    line = _add(_add(document, "Style", id="route"), "LineStyle")
    _add(line, "color", _KML_COLOURS["route"])
    _add(line, "width", 3)
    _add(_add(document, "Style", id="no_fly"), "PolyStyle/color", _KML_COLOURS["no_fly"])

    def placemark(name: str, kind: str, **data: Any) -> ElementTree.Element:
        mark = _add(document, "Placemark")
        _add(mark, "name", name)
        if kind in _KML_COLOURS:
            _add(mark, "styleUrl", f"#{kind}")
        extended = _add(mark, "ExtendedData")
        for key, value in {"kind": kind, **data}.items():
            _add(
                _add(extended, "Data", name=key),
                "value",
                value if key == "kind" else json.dumps(value),
            )
        return mark

    for place in mission.places:
        _add(placemark(**_details(place)), "Point/coordinates", f"{place.lon:.8f},{place.lat:.8f}")
    for name, ring in _zones(mission):
        corners = " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in ring)
        _add(placemark(name, "no_fly"), "Polygon/outerBoundaryIs/LinearRing/coordinates", corners)
    base_m = mission.base.elevation_m
    for route in plan.routes:
        line = _add(placemark(route.drone, "route"), "LineString")
        _add(line, "altitudeMode", "relativeToGround" if base_m is None else "absolute")
        path = (
            f"{lon:.8f},{lat:.8f},{up_m + (base_m or 0):g}"
            for lon, lat, up_m in _flown_path(mission, route)
        )
        _add(line, "coordinates", " ".join(path))
    return _xml_text(root)


def gpx_text(plan: Plan) -> str:
    """GPX has no areas, so the zones are left out."""
    root = ElementTree.Element(
        "gpx", version="1.1", creator="dronetour", xmlns="http://www.topografix.com/GPX/1/1"
    )
    _add(root, "metadata/name", plan.mission.name)

    def point(parent: ElementTree.Element, tag: str, place: Any, kind: str) -> None:
        element = _add(parent, tag, lat=f"{place.lat:.8f}", lon=f"{place.lon:.8f}")
        _add(element, "name", place.name)
        _add(element, "type", kind)

    for place in plan.mission.places:
        point(root, "wpt", place, _kind(place))
    for route in plan.routes:
        element = _add(root, "rte")
        _add(element, "name", route.drone)
        for stop in route.stops:
            point(element, "rtept", stop, stop.kind)
    return _xml_text(root)
