"""Tell a file's format by its content, and read its places."""

from __future__ import annotations

import re
from itertools import pairwise

from dronetour_ros.errors import InputError
from dronetour_ros.importing import content, shapefiles
from dronetour_ros.importing.airspace.geozones import read_geozones, zones_in
from dronetour_ros.importing.airspace.openair import is_openair, read_openair
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import counted, printable, some
from dronetour_ros.importing.forbidden.markings import titled
from dronetour_ros.importing.found import (
    KEEP_THE_ORDER,
    WHICH_POLYGONS,
    Imported,
    UnmarkedPolygonsError,
)
from dronetour_ros.importing.maps import read_geojson, read_gpx, read_kml
from dronetour_ros.importing.mavlink import read_plan, read_waypoints
from dronetour_ros.importing.spreadsheet import read_csv
from dronetour_ros.importing.tidying import tidy
from dronetour_ros.importing.vendors.mission_planner import is_of_mission_planner, read_points_file
from dronetour_ros.importing.vendors.wpml import is_wpml, read_wpml

__all__ = ["Imported", "read_places"]

_FORMATS = (
    "a QGroundControl plan, a waypoint file, WPML, KML, KMZ, GPX, GeoJSON, a shapefile, CSV, "
    "ED-269, ED-318 or OpenAir"
)
_OURS = "is already a mission or a plan of dronetour's, and needs no import."
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_WAYPOINT_HEADER = re.compile(r"(?:\s*#[^\n]*\n)*\s*QGC\s+WPL")
_JSON_START = re.compile(r'\s*(\{|\[\s*[\[{"\]])')


def read_places(
    name: str,
    data: bytes,
    encoding: str | None = None,
    *,
    polygons: str | None = None,
    lines: str | None = None,
    keep_order: bool = False,
) -> Imported:
    """The places in `data`, which is all that is read. `name` is for the messages.

    `encoding` is for text that is not Unicode. Unmarked `polygons` are "zones" or "areas", and
    unmarked `lines` "sites" or "lines". Raises InputError if there is nothing to take.
    """
    source, found = printable(name) or "the file", Findings(polygons, lines)
    found.title = titled(source.rpartition(".")[0] or source)
    try:
        _read(source, content.check_size(data), encoding, found)
        return _imported(source, found, keep_order)
    except InputError as error:
        kind = UnmarkedPolygonsError if isinstance(error, UnmarkedPolygonsError) else InputError
        raise kind(f"{source}: {printable(error).removeprefix(f'{source}: ')}") from None


def _read(name: str, data: bytes, encoding: str | None, found: Findings) -> None:
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(content.WORKBOOK)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if layers := shapefiles.layers_in(data):
            for parts in layers:
                shapefiles.read_shapefile(parts, encoding, found)
            if found.guessed_zones:
                raise UnmarkedPolygonsError(f"{WHICH_POLYGONS}.")
            return
        data, *waylines = content.unzip_kml(data, found)
        if waylines:
            read_wpml(
                [content.parse_xml(content.decode(d, encoding)) for d in (data, *waylines)], found
            )
            return
    if data.startswith(shapefiles.MAGIC):
        raise InputError(shapefiles.ALONE)
    if b"\0\0\0\0\0" in data[:4096].rstrip(b"\0") or data.startswith((b"\x1f\x8b", b"\x89PNG")):
        raise InputError(f"is not text. Give {_FORMATS}.")
    text = content.decode(data, encoding or content.assumed_encoding(data, found))
    if not text.strip():
        raise InputError("is empty.")
    if _WAYPOINT_HEADER.match(text):
        read_waypoints(text, found)
    elif text.lstrip().startswith("<"):
        _read_xml(text, found)
    elif _JSON_START.match(text) or name.lower().endswith((".plan", "json")):
        _read_json(text, found)
    elif is_openair(text):
        read_openair(text, found)
    elif is_of_mission_planner(name, text):
        read_points_file(name, text, found)
    elif (
        name.lower().endswith((".kml", ".kmz", ".gpx", ".waypoints")) and "lat" not in text.lower()
    ):
        raise InputError("does not begin as its name says it should. Save it again.")
    elif re.search(r"^(sites|areas|lines):", text, re.MULTILINE) and re.search(
        r"^base:", text, re.MULTILINE
    ):
        raise InputError(_OURS)
    else:
        read_csv(name, text, found)


def _read_xml(text: str, found: Findings) -> None:
    root = content.parse_xml(text)
    if root.tag == "gpx":
        read_gpx(root, found)
    elif is_wpml(root):
        read_wpml([root], found)
    elif root.tag in ("kml", "Document", "Folder", "Placemark"):
        read_kml(root, found)
    else:
        raise InputError(f"is XML that begins with <{root.tag[:40]}>. Give {_FORMATS}.")


def _read_json(text: str, found: Findings) -> None:
    document = content.parse_json(text)
    keys = document if isinstance(document, dict) else {}
    if keys.get("fileType") == "Plan":
        read_plan(document, found)
    elif zones := zones_in(document):
        read_geozones(zones, found)
    elif "type" in keys:
        read_geojson(document, found)
    elif keys.keys() & {"sites", "areas", "routes"}:
        raise InputError(_OURS)
    else:
        raise InputError(
            "is JSON, but neither GeoJSON nor a QGroundControl plan, ED-269 or ED-318. Give one of "
            "those."
        )


def _imported(source: str, found: Findings, keep_order: bool) -> Imported:
    apart = {site.get("name", "") for site in found.sites if found.marks_sites}
    stations, sites, changes = tidy(found.base, found.stations, found.sites, apart)
    counts = {
        "site(s)": len(sites),
        "area(s)": len(found.areas),
        "line(s)": len(found.lines),
        "geofence(s)": int(bool(found.geofence)),
        "station(s)": len(stations),
        "no-fly zone(s)": len(found.zones) + len(found.airspace),
    }
    taken = ["the base"] * bool(found.base) + [counted(n, noun) for noun, n in counts.items() if n]
    left_out = "; ".join(counted(n, noun) for noun, n in found.left_out.items() if n)
    notes = [*changes, *([f"Left out {left_out}."] if left_out else []), *found.remarks]
    if found.marked:
        marked = [f"{some(names)} (by {key})" for key, names in found.marked.items()]
        notes.append(f"Marked as forbidden, and so taken as zones: {'; '.join(marked[:30])}.")
    if found.dropped:
        unused = [f"{what} of {some(names)}" for what, names in found.dropped.items()]
        notes.append(f"Not used: {'; '.join(unused[:30])}{' and more' * bool(unused[30:])}.")
    if not taken:
        raise InputError(" ".join(["holds no places.", *notes, "Give a file that has points."]))
    if keep_order:
        for before, site in pairwise(sites):
            site["after"] = [*site.get("after", ()), before["name"]]
    if loses_its_order := found.ordered and len(sites) > 1 and not keep_order:
        notes.append(
            f"The file's order is not kept: the planner will reorder the sites.{KEEP_THE_ORDER}"
        )
    altitude_m, speed_mps = _altitude_m(found, notes), _speed_mps(found, notes)
    notes = [printable(f"{source}: {note}") for note in (f"Took {', '.join(taken)}.", *notes)]
    return Imported(
        found.base,
        sites,
        stations,
        found.zones,
        altitude_m,
        speed_mps,
        notes,
        source,
        found.marks_sites,
        found.areas,
        found.lines,
        found.camera,
        found.geofence,
        found.guessed_zones,
        found.airspace,
        found.guessed_lines,
        loses_its_order,
    )


def _altitude_m(found: Findings, notes: list[str]) -> float | None:
    """The highest, since a lower one could fly into what that waypoint clears."""
    own_m = [each["altitude_m"] for each in (*found.areas, *found.lines) if "altitude_m" in each]
    if not (heights_m := found.heights_m or own_m):
        return None
    lowest_m, highest_m = min(heights_m), max(heights_m)
    if not 1 <= highest_m <= 10_000:
        notes.append(f"Its greatest height, {highest_m:g} m, is no cruise height and is not used.")
        return None
    if lowest_m < highest_m:
        notes.append(
            f"Its heights run from {lowest_m:g} to {highest_m:g} m. The highest is taken, and "
            "each site keeps its own."
        )
    return highest_m


def _speed_mps(found: Findings, notes: list[str]) -> float | None:
    speeds_mps = {speed for speed in found.speeds_mps if speed >= 0.1}
    if len(speeds_mps) > 1:
        notes.append(
            f"Its speeds run from {min(speeds_mps):g} to {max(speeds_mps):g} m/s. The slowest is "
            "taken."
        )
    return min(speeds_mps, default=None)
