"""A plan for map tools: GeoJSON, KML and GPX. Each place says its `kind`."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import shapely

from dronetour_ros.environment.outlines import zone_shape
from dronetour_ros.environment.roads import roads_of
from dronetour_ros.mission.fleet.rovers import RoverStop
from dronetour_ros.mission.model import Base, Mission, Site, Station
from dronetour_ros.mission.places import Shape
from dronetour_ros.mission.plan import Plan, Route
from dronetour_ros.mission.survey.request import Area

LonLat = tuple[float, float]
_SURVEY_KEYS = {"name", "direction_deg", "cross_hatch", "min_cover", "width_m"}
_KML_COLOURS = {
    "route": "ffc06515",
    "no_fly": "552828c6",
    "geofence": "1a327d2e",
    "area": "3325a8f9",
}  # alpha, blue, green, red


def _kind(place: Base | Station | Site) -> str:
    if isinstance(place, RoverStop):
        return "rover_stop"  # which must not be read back as a charger that is always there
    return "station" if isinstance(place, Station) else type(place).__name__.lower()


def _details(place: Base | Station | Site) -> dict[str, Any]:
    """Its keys in the mission, less the position."""
    keys = place.model_dump(mode="json", exclude={"lat", "lon"}, exclude_none=True)
    return {"kind": _kind(place), **keys}


def _drives(plan: Plan) -> Iterator[tuple[dict[str, Any], list[LonLat]]]:
    """The way of each rover that moves, with its timetable."""
    frame, rovers = plan.mission.frame, {r.name: r for r in plan.mission.rovers or ()}
    for route in (r for r in plan.rovers or () if len(r.stops) > 1 and r.rover in rovers):
        roads, names = (
            roads_of(rovers[route.rover], frame),
            [s.name for s in rovers[route.rover].stops],
        )
        numbers = [names.index(stop.name) for stop in route.stops]
        points_m = (xy for pair in pairwise(numbers) for xy in roads.way_m(*pair))
        about = {"kind": "route", "name": route.rover, "rover": True}
        about["parks"] = [
            stop.model_dump(include={"name", "arrive_s", "depart_s"}) for stop in route.stops
        ]
        yield (
            about,
            [
                (round(lon, 8), round(lat, 8))
                for lat, lon in (frame.to_lat_lon(*xy) for xy in points_m)
            ],
        )


def _ring(mission: Mission, zone: Shape) -> list[LonLat]:
    """Closed, and anticlockwise. A circle becomes the polygon round it."""
    outline = zone_shape(mission, zone).exterior
    corners_m = list(outline.coords)[:: 1 if outline.is_ccw else -1]
    return [
        (round(lon, 8), round(lat, 8))
        for lat, lon in (mission.frame.to_lat_lon(*xy) for xy in corners_m)
    ]


def _zones(mission: Mission) -> Iterator[tuple[dict[str, Any], list[LonLat]]]:
    """With the geofence."""
    for number, zone in enumerate(mission.no_fly, 1):
        heights = zone.model_dump(include={"floor_m", "top_m"}, exclude_none=True)
        name = zone.name or f"no-fly zone {number}"
        yield {"kind": "no_fly", "name": name, **heights}, _ring(mission, zone)
    if fence := mission.geofence:
        yield {"kind": "geofence", "name": fence.name or "geofence"}, _ring(mission, fence)


def _surveys(mission: Mission) -> Iterator[tuple[dict[str, Any], list[list[LonLat]]]]:
    """An area's closed rings, or a line's points. What a camera sets is spelled out."""
    for survey in mission.surveys:
        about = {"kind": survey.noun} | survey.model_dump(include=_SURVEY_KEYS, exclude_none=True)
        about |= {key: value for key, value in mission.imaging(survey)._asdict().items() if value}
        if not isinstance(survey, Area):
            yield about, [[(point.lon, point.lat) for point in survey.corners]]
            continue
        rings = []
        for is_hole, ring in enumerate((survey.polygon, *(survey.holes or ()))):
            is_ccw = shapely.LinearRing(mission.frame.project(ring)).is_ccw
            corners = [(point.lon, point.lat) for point in (*ring, ring[0])]
            rings.append(corners[:: -1 if is_ccw == bool(is_hole) else 1])
        yield about, rings


def _base_m(mission: Mission) -> float | None:
    """Above the sea, where that is known."""
    return mission.elevation_m(mission.base) if mission.terrain else mission.base.elevation_m


def _over_terrain(mission: Mission) -> dict[str, bool]:
    return {"over_terrain": True} if mission.terrain else {}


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
    features += [feature("Polygon", [ring], **about) for about, ring in _zones(mission)]
    for own, rings in _surveys(mission):
        is_area = own["kind"] == "area"
        features.append(
            feature(*(("Polygon", rings) if is_area else ("LineString", rings[0])), **own)
        )
    for route in plan.routes:
        lines = _cut_at_the_date_line(route)
        about: dict[str, Any] = {
            "kind": "route",
            "name": route.drone,
            "altitude_m": route.altitude_m,
        }
        about |= _over_terrain(mission)
        about["stops"] = [stop.name for stop in route.stops]
        if mission.surveys:
            about["photo_distances_m"] = [stop.photo_distance_m or 0 for stop in route.stops]
        if not mission.is_level:
            about["heights_m"] = [route.visiting_m(stop) for stop in route.stops]
            about["base_elevation_m"] = _base_m(mission)
        shape = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
        features.append(feature(*shape, **about))
    features += [feature("LineString", line, **about) for about, line in _drives(plan)]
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


def kml_text(plan: Plan) -> str:
    """With no elevation for the base, the ground is taken to be level with it."""
    mission = plan.mission
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", mission.name)
    line = _add(_add(document, "Style", id="route"), "LineStyle")
    _add(line, "color", _KML_COLOURS["route"])
    _add(line, "width", 3)
    for kind in ["no_fly", *["geofence"] * bool(mission.geofence), *["area"] * bool(mission.areas)]:
        _add(_add(document, "Style", id=kind), "PolyStyle/color", _KML_COLOURS[kind])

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
    for about, ring in _zones(mission):
        corners = " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in ring)
        _add(placemark(**about), "Polygon/outerBoundaryIs/LinearRing/coordinates", corners)
    for about, rings in _surveys(mission):
        texts = [" ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in ring) for ring in rings]
        if about["kind"] == "line":
            _add(placemark(**about), "LineString/coordinates", texts[0])
            continue
        polygon = _add(placemark(**about), "Polygon")
        for is_hole, text in enumerate(texts):
            _add(
                polygon, f"{'inner' if is_hole else 'outer'}BoundaryIs/LinearRing/coordinates", text
            )
    base_m = _base_m(mission)
    for route in plan.routes:
        line = _add(placemark(route.drone, "route", **_over_terrain(mission)), "LineString")
        _add(line, "altitudeMode", "relativeToGround" if base_m is None else "absolute")
        path = (
            f"{stop.lon:.8f},{stop.lat:.8f},{up_m + (base_m or 0):g}"
            for stop, up_m in route.flown(mission)
        )
        _add(line, "coordinates", " ".join(path))
    for about, way in _drives(plan):
        text = " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in way)
        _add(placemark(**about), "LineString/coordinates", text)
    return _xml_text(root)


def gpx_text(plan: Plan) -> str:
    """GPX has no polygons: zones are left out, and an area is a track round each of its rings."""
    root = ElementTree.Element(
        "gpx", version="1.1", creator="dronetour", xmlns="http://www.topografix.com/GPX/1/1"
    )
    _add(root, "metadata/name", plan.mission.name)

    def point(
        parent: ElementTree.Element, tag: str, place: Any, kind: str, up_m: float | None = None
    ) -> None:
        element = _add(parent, tag, lat=f"{place.lat:.8f}", lon=f"{place.lon:.8f}")
        if up_m is not None and plan.mission.terrain:
            _add(element, "ele", f"{plan.mission.elevation_m(plan.mission.base) + up_m:.1f}")
        _add(element, "name", place.name)
        _add(element, "type", kind)

    for place in plan.mission.places:
        point(root, "wpt", place, _kind(place))
    for route in plan.routes:
        element = _add(root, "rte")
        _add(element, "name", route.drone)
        for stop in route.stops:
            point(element, "rtept", stop, stop.kind, route.visiting_m(stop))
            if stop.photo_distance_m:
                note = ElementTree.Element("cmt")
                note.text = f"a photograph every {stop.photo_distance_m:g} m on the way here"
                element[-1].insert(-1, note)  # the schema has it before the type
    for about, rings in _surveys(plan.mission):
        track = _add(root, "trk")
        _add(track, "name", about["name"])
        _add(track, "type", about["kind"])
        for ring in rings:
            segment = _add(track, "trkseg")
            for lon, lat in ring:
                _add(segment, "trkpt", lat=f"{lat:.8f}", lon=f"{lon:.8f}")
    return _xml_text(root)
