"""Points, lines and polygons: KML, GPX and GeoJSON."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import Pair, has_radius, kind_of, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import ABOVE_GROUND, UNUSED_HEIGHTS, text_of
from dronetour_ros.importing.content import keyed, listed
from dronetour_ros.importing.forbidden.markings import is_forbidden, titled

_WGS84 = re.compile(r"CRS:?84|\b(4326|4979)\b", re.IGNORECASE)


class _Line(NamedTuple):
    """A line or a track in a map file."""

    pairs: list[Pair]
    where: str
    name: Any
    recorded: bool = False  # a track that was travelled, with a point every second or so
    height_mode: str = ""
    fields: Mapping[str, Any] = {}


def _take_lines(lines: list[_Line], found: Findings) -> None:
    """After the points, which decide whether the lines add anything."""
    for line in (line for line in lines if found.is_forbidden(line.fields)):
        found.forbidden_line(line.pairs, line.where, {**line.fields, "name": line.name})
    lines = [line for line in lines if not found.is_forbidden(line.fields)]
    has_sites = bool(found.sites) or any(not line.recorded for line in lines)
    found.marks_sites |= any(kind_of(line.fields) == "line" for line in lines)
    for line in lines:
        kind = kind_of(line.fields)
        if kind == "route" and line.fields.get("over_terrain"):
            found.remark(
                "It was planned over terrain, which no export carries. Add terrain and ceiling_m "
                "again, or it will be flown level, through any hill."
            )
        if kind == "geofence":
            if line.pairs[:1] != line.pairs[-1:]:
                raise InputError(f"{line.where}: a geofence must be closed. Draw it as a polygon.")
            found.area([line.pairs], line.where, line.fields)
            continue
        if kind == "line" or (found.lines_are == "lines" and kind not in ("route", "area")):
            found.line_to_fly(line.pairs, line.where, {**line.fields, "name": line.name})
        elif found.marks_sites:
            found.left_out["line(s), since the file marks what to fly"] += 1
        elif line.recorded and has_sites:
            found.left_out["recorded track(s), since the file has other points"] += 1
        else:
            found.line(line.pairs, line.where, line.name)
            found.name_unused(line.fields, ["altitude_m"] * (kind == "route"), line.where)
            if not found.lines_are:
                found.guessed_lines += 1
                found.remark(
                    "A line's corners are taken as sites. To fly along it, add --lines lines."
                )
        for pair in line.pairs:
            _height(pair, line.height_mode, line.where, found)


def _height(triple: Pair, mode: str, where: str, found: Findings, *, own: bool = False) -> None:
    """With `own`, it is that of the last site."""
    if len(triple) < 3 or triple[2] in (None, "", 0, "0"):
        return
    if mode != "relativeToGround":
        found.remark(UNUSED_HEIGHTS)
    elif height_m := number(triple[2], where):
        found.fly_at(found.sites[-1] if own else {}, height_m)
        found.remark(ABOVE_GROUND)


def _lat_first(values: Any, where: str) -> Pair:
    if not isinstance(values, list) or not 2 <= len(values) <= 4:
        raise InputError(
            f"{where}: {values!r:.60} is not a longitude, a latitude and perhaps a height. "
            "Correct it."
        )
    return [values[1], values[0], *values[2:]]


def read_kml(root: Element, found: Findings) -> None:
    lines: list[_Line] = []
    closed: dict[Element, dict[str, str]] = {}
    for part in (*root.iter("Document"), *root.iter("Folder")):
        if title := titled(part.findtext("name"), is_a_folder=part.tag == "Folder"):
            closed |= dict.fromkeys(part.iter("Placemark"), title)
    for index, mark in enumerate(root.iter("Placemark"), 1):
        fields = _kml_fields(mark) | closed.get(mark, {})
        name = fields.get("name")
        where = f"placemark {index}" + (f" ({name[:40]})" if name else "")
        # A pin beside a zone's outline only carries its label.
        is_outlined = mark.find(".//Polygon") is not None and not has_radius(fields)
        for shape in mark.iter():
            mode = shape.findtext("altitudeMode", "").strip()
            if shape.tag == "Point" and is_outlined and found.is_forbidden(fields):
                found.left_out["pin(s) of a zone that has an outline"] += 1
            elif shape.tag == "Point":
                triples = kml_coordinates(shape, where)
                if len(triples) != 1:
                    raise InputError(f"{where}: a point needs one position. Correct it.")
                if found.place(triples[0], where, fields) == "site":
                    _height(triples[0], mode, where, found, own=True)
            elif shape.tag == "LineString":
                lines.append(_Line(kml_coordinates(shape, where), where, name, False, mode, fields))
            elif shape.tag == "Track":
                steps = [_lat_first((c.text or "").split(), where) for c in shape.iter("coord")]
                lines.append(_Line(steps, where, name, recorded=True, fields=fields))
            elif shape.tag == "Polygon":
                rings = shape.findall("outerBoundaryIs/*") + shape.findall("innerBoundaryIs/*")
                areas, corners = len(found.areas), [kml_coordinates(ring, where) for ring in rings]
                found.area(corners, where, fields)
                for corner in corners[0] if len(found.areas) > areas else ():
                    _height(corner, mode, where, found)
        for ring in mark.findall("LinearRing") + mark.findall(".//MultiGeometry/LinearRing"):
            found.area([kml_coordinates(ring, where)], where, fields)
    _take_lines(lines, found)
    for element in root.iter():
        if element.tag == "NetworkLink":
            found.left_out["network link(s), never followed"] += 1
        elif element.tag in ("GroundOverlay", "PhotoOverlay", "Model"):
            found.left_out["picture(s) or model(s)"] += 1


def _kml_fields(mark: Element) -> dict[str, str]:
    fields = {own.tag: own.text or "" for own in mark.iterfind("ExtendedData/*")}  # as in DJI's
    fields |= {d.get("name", "").lower(): d.findtext("value", "") for d in mark.iter("Data")}
    fields |= {d.get("name", "").lower(): d.text or "" for d in mark.iter("SimpleData")}
    for tag in ("name", "description", "TimeSpan", "TimeStamp"):
        if said := "".join(text for each in mark.findall(tag) for text in each.itertext()).strip():
            fields[tag] = said
    if is_forbidden({"style": (style := mark.findtext("styleUrl", ""))}):
        fields["style"] = style
    return {key: value.strip() for key, value in fields.items()}


def kml_coordinates(shape: Element, where: str) -> list[Pair]:
    text = ",".join(part.strip() for part in shape.findtext("coordinates", "").split(","))
    tuples = [word.split(",") for word in text.split()]
    if any(len(values) > 3 for values in tuples):
        raise InputError(
            f"{where}: a position has more than 3 values. Write decimal points, and put spaces "
            "between positions."
        )
    return [_lat_first(values, where) for values in tuples]


def read_gpx(root: Element, found: Findings) -> None:
    found.title = found.title or titled(root.findtext("metadata/name") or root.findtext("name"))
    for index, point in enumerate(root.findall("wpt"), 1):
        _gpx_place(point, f"waypoint {index}", found)
    kinds = {kind_of(_gpx_about(track)) for track in root.findall("trk")}
    drawn = found.marks_sites or bool(kinds & {"area", "line"})
    for index, route in enumerate(root.findall("rte"), 1):
        if found.is_forbidden(about := _gpx_about(route)):
            points = [*map(_gpx_triple, route.findall("rtept"))]
            found.forbidden_line(points, f"route {index}", about)
            continue
        if drawn:
            found.left_out["route(s), since the file marks its sites"] += 1
            continue
        if found.lines_are == "lines":
            points = [*map(_gpx_triple, route.findall("rtept"))]
            found.line_to_fly(points, f"route {index}", _gpx_about(route))
            continue
        found.ordered = True
        for step, point in enumerate(route.findall("rtept"), 1):
            _gpx_place(point, f"route {index}, point {step}", found)
    tracks = []
    for index, track in enumerate(root.findall("trk"), 1):
        fields, where = _gpx_about(track), f"track {index}"
        if kind_of(fields) == "area":
            rings = [[*map(_gpx_triple, part.iter("trkpt"))] for part in track.iter("trkseg")]
            found.area(rings, where, fields)
        else:
            points = [*map(_gpx_triple, track.iter("trkpt"))]
            tracks.append(_Line(points, where, fields["name"], True, fields=fields))
    _take_lines(tracks, found)


def _gpx_about(line: Element) -> dict[str, Any]:
    said = {tag: line.findtext(tag) for tag in ("name", "desc", "cmt")}
    return said | {"kind": line.findtext("type")}


def _gpx_triple(point: Element) -> Pair:
    return point.get("lat"), point.get("lon"), point.findtext("ele", "").strip()


def _gpx_place(point: Element, where: str, found: Findings) -> None:
    fields = {extra.tag: extra.text for extra in point.iterfind("extensions//*")}
    fields["name"] = point.findtext("name")
    fields.setdefault("kind", point.findtext("type"))
    fields |= {tag: point.findtext(tag) for tag in ("desc", "cmt")}
    if is_forbidden({"sym": point.findtext("sym", "")}):
        fields["sym"] = point.findtext("sym")
    if found.place(_gpx_triple(point), where, fields) == "site":
        _height(_gpx_triple(point), "", where, found)


def read_geojson(document: dict[str, Any], found: Findings) -> None:
    system = keyed(keyed(document.get("crs"), "crs").get("properties"), "crs").get("name")
    if system and not _WGS84.search(str(system)):
        raise InputError(f"crs: is {system!r:.60}. Save the file in WGS84 (EPSG:4326).")
    many = document.get("type") == "FeatureCollection"
    entries = listed(document.get("features"), "features") if many else [document]
    features = [(f"feature {index}", entry) for index, entry in enumerate(entries, 1)]
    read_features(features, found, titled(document.get("name")) if many else {})


def read_features(
    features: Sequence[tuple[str, Any]], found: Findings, title: Mapping[str, str]
) -> None:
    """GeoJSON's, each with where it stands in its file."""
    lines: list[_Line] = []
    for where, entry in features:
        feature = keyed(entry, where)
        fields = {k.strip().lower(): v for k, v in keyed(feature.get("properties"), where).items()}
        fields |= title
        if fields.get("name") is None:
            fields["name"] = fields.get("title") or fields.get("label") or fields.get("id")
        fields["name"] = text_of(fields["name"])
        shapes = [feature.get("geometry", feature)]
        for shape in shapes:  # which a collection adds to
            if keyed(shape, where).get("type") == "GeometryCollection":
                shapes += listed(shape.get("geometries"), where)
            elif shape is None:
                found.left_out["feature(s) with no geometry"] += 1
            else:
                lines += _geometry(shape, where, fields, found)
    _take_lines(lines, found)


def _geometry(
    shape: dict[str, Any], where: str, fields: dict[str, Any], found: Findings
) -> list[_Line]:
    """Take its points and polygons, and return its lines."""

    def pairs(positions: Any) -> list[Pair]:
        return [_lat_first(values, where) for values in listed(positions, where)]

    kind, coordinates = str(shape.get("type")), listed(shape.get("coordinates"), where)
    parts = coordinates if kind.startswith("Multi") else [coordinates]
    kind = kind.removeprefix("Multi")
    if kind == "LineString":
        if fields.get("kind") == "route" and "altitude_m" in fields:  # as `export` writes it
            found.heights_m.append(number(fields["altitude_m"], where))
        return [_Line(pairs(part), where, fields["name"], fields=fields) for part in parts]
    if kind == "Point":
        for triple in pairs(parts):
            if found.place(triple, where, fields) == "site":
                _height(triple, "", where, found)
    elif kind == "Polygon":
        for part in parts:
            found.area([pairs(ring) for ring in listed(part, where)], where, fields)
    else:
        raise InputError(f"{where}: {kind!r:.40} is not a type of GeoJSON geometry. Correct it.")
    return []
