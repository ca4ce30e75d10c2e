"""Uploads and downloads. Nothing here touches the disk."""

from __future__ import annotations

import io
import re
import zipfile
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

from dronetour_ros.errors import InputError
from dronetour_ros.exporting import advice
from dronetour_ros.exporting.formats import BY_SORTIE, export
from dronetour_ros.exporting.sorties import named_stages
from dronetour_ros.exporting.timetable import time_notes
from dronetour_ros.importing.found import KEEP_THE_ORDER, WHICH_POLYGONS, Imported
from dronetour_ros.importing.found import UnmarkedPolygonsError as UnmarkedPolygonsError
from dronetour_ros.importing.merging import to_document, zones_for
from dronetour_ros.importing.reading import read_places
from dronetour_ros.importing.surveys import surveys_of
from dronetour_ros.io.documents import parse_document
from dronetour_ros.io.files import sniff_encoding
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.loading import parse_mission
from dronetour_ros.mission.model import MAX_PLACES
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.schema import validate
from dronetour_ros.station.draft import Document, blank, document_of, drone_entry


def read_mission(name: str, data: bytes) -> Document:
    return document_of(parse_mission(_text(name, data), name))


def read_drone(name: str, data: bytes) -> str | Document:
    return drone_entry(validate(Drone, parse_document(_text(name, data), name), name))


def read_roads(name: str, data: bytes) -> Document:
    return parse_document(_text(name, data), name)


class Choices(NamedTuple):
    """What the operator says of a file's unmarked lines and of its order, or `ask` to be asked."""

    lines: str | None = None  # "lines" or "sites"
    order: str | None = None  # "keep" or "free"


class UndecidedError(InputError):
    """A file that is taken once the operator has made one of the `Choices`."""

    def __init__(self, choice: str) -> None:
        super().__init__(f"{choice}: needs a choice.")
        self.choice = choice


def _places(name: str, data: bytes, polygons: str | None, choices: Choices | None) -> Imported:
    lines, order = choices or Choices()
    chosen = lines if lines in ("lines", "sites") else None
    found = read_places(name, data, polygons=polygons, lines=chosen, keep_order=order == "keep")
    if lines == "ask" and found.guessed_lines:
        raise UndecidedError("lines")
    if order == "ask" and found.loses_its_order:
        raise UndecidedError("order")
    return replace(found, notes=[note.removesuffix(KEEP_THE_ORDER) for note in found.notes])


def with_places(
    document: Document,
    name: str,
    data: bytes,
    polygons: str | None = None,
    *,
    ask: bool = False,
    choices: Choices | None = None,
) -> tuple[Document, list[str]]:
    """`document` with the places of another tool's file added, and notes on what was taken."""
    found = _places(name, data, polygons, choices)
    if ask and found.guessed_zones:
        raise UnmarkedPolygonsError(f"{name}: {WHICH_POLYGONS}.")
    own = {key: document[key] for key in ("name", "drone")}
    if (found.sites or found.areas or found.lines) and document == blank() | own:
        made, notes = to_document([found], document["drone"])
        return blank() | own | made, notes
    notes = [*found.notes, "The mission keeps its own settings, altitude and speed included."]
    stations, base = found.stations, document.get("base") or found.base
    if found.base and "base" in document:
        notes.append("The mission keeps its own base.")
    if "elevation_m" not in (base or {}) and any("elevation_m" in pad for pad in stations):
        stations = [{k: v for k, v in pad.items() if k != "elevation_m"} for pad in stations]
        notes.append("Left out the stations' elevations, since that of the base is not known.")
    taken = {item["name"] for item in (*document["sites"], *document["stations"])}
    taken.add((base or {}).get("name", "base"))
    places = {
        "sites": [*document["sites"], *_renamed(found.sites, taken, notes)],
        "stations": [*document["stations"], *_renamed(stations, taken, notes)],
    }
    taken |= {item["name"] for key in ("areas", "lines") for item in document.get(key, ())}
    surveys, _ = surveys_of([found], taken, document["altitude_m"], None, notes, spell_out=True)
    places |= {key: [*document.get(key, ()), *items] for key, items in surveys.items() if items}
    if found.airspace and not base:
        raise InputError(f"{name}: draw or open the mission first. Only zones near it are kept.")
    zones = zones_for(document | places | {"base": base}, [found], notes) if base else found.no_fly
    places["no_fly"] = [*document["no_fly"], *(z for z in zones if z not in document["no_fly"])]
    if found.geofence and "geofence" in document:
        notes.append("The mission keeps its own geofence.")
    elif found.geofence:
        document = document | {"geofence": found.geofence}
    if any(len(items) > MAX_PLACES for items in places.values()):
        raise InputError(f"{name}: would take the mission beyond {MAX_PLACES} places. Split it.")
    return document | places | ({"base": base} if base else {}), notes


def _renamed(places: list[Document], taken: set[str], notes: list[str]) -> list[Document]:
    renamed = []
    for place in places:
        others = (f"{place['name'][:190]} ({n})" for n in count(2))
        name = next(name for name in chain([place["name"]], others) if name not in taken)
        taken.add(name)
        renamed.append(place | {"name": name})
    if clashes := sum(old != new for old, new in zip(places, renamed, strict=True)):
        notes.append(f"Names that the mission already uses were numbered: {clashes} of them.")
    names = {old["name"]: new["name"] for old, new in zip(places, renamed, strict=True)}
    return [
        place | {"after": [names.get(name, name) for name in place["after"]]}
        if isinstance(place.get("after"), list)
        else place
        for place in renamed
    ]


def _text(name: str, data: bytes) -> str:
    try:
        return data.decode(sniff_encoding(data))
    except UnicodeDecodeError:
        raise InputError(f"{name}: is not UTF-8 text. Save it as UTF-8.") from None


def exported(plan: Plan, kind: str, vehicle: str | None = None) -> tuple[str, bytes]:
    """A file's name and content. Several files come as one archive."""
    stem = file_stem(plan.mission.name)
    if kind == "json":
        return f"{stem}-plan.json", plan.to_json().encode()
    files = export(plan, kind, vehicle)
    if len(files) == 1:
        ((name, content),) = files.items()
        return f"{stem}-{name}", content
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return f"{stem}-{kind}.zip", buffer.getvalue()


def advice_on(plan: Plan, kind: str) -> list[str]:
    """What `dronetour export` prints with these sorties."""
    if kind not in BY_SORTIE:
        return []
    return [
        *advice.export_warnings(plan, kind, for_either=False),
        advice.UNWATCHED,
        *[advice.UNTIMED] * plan.mission.has_timetable,
        *(advice.take_off_line(plan, name, stage) for name, stage in named_stages(plan)),
        *time_notes(plan),
        *advice.fleet_notes(plan),
    ]


def file_stem(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "mission"
