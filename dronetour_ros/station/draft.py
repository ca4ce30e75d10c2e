"""The mission being edited. It may be unfinished, but each place in it is well formed."""

from __future__ import annotations

import json
from collections import deque
from functools import cache
from itertools import chain, count, islice
from typing import Any, Literal

from pydantic import BaseModel

from dronetour_ros.errors import InputError
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.loading import load_drone, parse_mission, preset_names
from dronetour_ros.mission.model import (
    MAX_FLEET,
    MAX_PLACES,
    Base,
    Mission,
    Site,
    Station,
    Wind,
    Zone,
)
from dronetour_ros.mission.places import Geofence
from dronetour_ros.mission.schema import Moment, Name, Record, validate
from dronetour_ros.mission.survey.request import Area, Line

Document = dict[str, Any]

MAX_UNDO = 200
SOURCE = "mission"
LISTS: dict[str, type[Record]] = {"sites": Site, "stations": Station, "no_fly": Zone}
LISTS |= {"areas": Area, "lines": Line}
_NOUNS = {
    "sites": "site",
    "stations": "station",
    "no_fly": "zone",
    "areas": "area",
    "lines": "line",
}
_SINGLES: dict[str, type[Record]] = {"base": Base, "geofence": Geofence}
_NO_WIND = {"speed_mps": 0, "from_deg": [0, 360]}  # until one is given, any direction
_FROM_A_FILE = {"terrain", "geofence", "camera", "skip_conflicts"}
_FROM_A_FILE |= {"start_time", "drones", "rovers", "drone_names"}
_NUMBERS = set(Mission.model_fields) - {"name", "drone", "wind", "base", *LISTS, *_FROM_A_FILE}


class Edit(Record):
    """One change to the draft mission.

    `set` replaces a key of the mission, and `change` merges into a place or the wind.
    In both, null removes a key.
    """

    action: Literal["set", "add", "change", "remove", "undo", "redo", "clear"]
    key: str = ""
    index: int = -1
    value: Any = None
    seen: int = 0  # the revision that `index` counts in


class _Named(Record):
    """A document, as far as its name."""

    name: Name


class _Dated(Record):
    """A document, as far as its start."""

    start_time: Moment


@cache
def presets() -> dict[str, Drone]:
    return {name: load_drone(name, None) for name in preset_names()}


def blank() -> Document:
    limits = {"speed_mps": 5, "altitude_m": 30, "min_soc": 0.25}
    return {"name": "mission", "drone": "solo", **limits, **{key: [] for key in LISTS}}


def document_of(mission: Mission) -> Document:
    given: Document = _plain(mission) | {"drone": drone_entry(mission.drone)}
    for index, member in enumerate(mission.drones or ()):
        if member.drone:
            given["drones"][index]["drone"] = drone_entry(member.drone)
    return {"name": mission.name} | given | {key: given.get(key) or [] for key in LISTS}


def drone_entry(drone: Drone) -> str | Document:
    """A preset goes by its name, and any other drone is spelled out."""
    name = next((name for name, preset in presets().items() if preset == drone), None)
    return name or drone.model_dump(mode="json", exclude_none=True)


def mission_of(document: Document) -> Mission:
    """Parsed as text, with no folder, so that it cannot name a file."""
    if "base" not in document:
        raise InputError("Place the base first: choose Base, and click on the map.")
    if not (document["sites"] or document.get("areas") or document.get("lines")):
        raise InputError("Add a site to visit: choose Site, and click on the map.")
    try:
        return parse_mission(json.dumps(document), SOURCE)
    except InputError as error:
        raise InputError(str(error).replace(f"{SOURCE}: ", "")) from None


def _plain(record: BaseModel) -> Document:
    return record.model_dump(mode="json", exclude_defaults=True)


class Draft:
    """The mission being edited, with its undo history.

    Documents are never changed in place, so the history and other threads can share them.
    """

    def __init__(self, document: Document | None = None) -> None:
        self.document = document or blank()
        self.revision = 0
        self.opened = 0  # the last revision that brought in a file
        self._shifted = 0  # the last revision that gave places other indices
        self.past: deque[Document] = deque(maxlen=MAX_UNDO)
        self.future: deque[Document] = deque()

    def replace(self, document: Document) -> None:
        self._advance(document)
        self._shifted = self.opened = self.revision

    def apply(self, edit: Edit) -> None:
        if edit.action == "set":
            self._advance(self._with_key(edit.key, edit.value))
        elif edit.action == "change" and edit.key in (*_SINGLES, "wind"):
            before = self.document.get(edit.key, _NO_WIND if edit.key == "wind" else {})
            if "forecast" in before:  # a typed wind replaces it, and is not calm unless it says so
                before = {"from_deg": _NO_WIND["from_deg"]}
            self._advance(self._with_key(edit.key, _merged(before, edit.value)))
        elif edit.action == "undo":
            self._travel(self.past, self.future)
        elif edit.action == "redo":
            self._travel(self.future, self.past)
        elif edit.action == "clear":
            self.replace(blank())
        else:
            self._advance(self.document | {edit.key: self._edited_list(edit)})
            if edit.action == "remove":
                self._shifted = self.revision

    def _advance(self, document: Document) -> None:
        self.past.append(self.document)
        self.future.clear()
        self.document = document
        self.revision += 1

    def _travel(self, source: deque[Document], sink: deque[Document]) -> None:
        if source:
            sink.append(self.document)
            self.document = source.pop()
            self._shifted = self.revision = self.revision + 1

    def _with_key(self, key: str, value: Any) -> Document:
        if value is None and key in (*_NUMBERS, *_SINGLES, "wind", "terrain", "start_time"):
            return {name: kept for name, kept in self.document.items() if name != key}
        document = self.document | {key: _checked(key, value)}
        if key == "fleet" and (names := document.get("drone_names")):
            more = (name for n in count(len(names) + 1) if (name := f"drone{n}") not in names)
            size = min(max(int(value), 1), MAX_FLEET)
            document["drone_names"] = list(islice(chain(names, more), size))
        return document

    def _edited_list(self, edit: Edit) -> list[Document]:
        if edit.key not in LISTS:
            raise InputError(f"{edit.key!r:.40} is not one of {', '.join(LISTS)}.")
        items, noun = list(self.document[edit.key]), _NOUNS[edit.key]
        if edit.action == "add":
            if len(items) >= MAX_PLACES:
                raise InputError(f"A mission holds at most {MAX_PLACES} places. Split it.")
            named = _merged({"name": self._free_name(noun)}, edit.value)
            return [*items, _plain(validate(LISTS[edit.key], named, noun))]
        if edit.seen < self._shifted or not 0 <= edit.index < len(items):
            raise InputError("The mission has just been changed elsewhere. Try again.")
        if edit.action == "remove":
            del items[edit.index]
        else:
            given = _merged(items[edit.index], edit.value)
            items[edit.index] = _plain(validate(LISTS[edit.key], given, noun))
        return items

    def _free_name(self, noun: str) -> str:
        taken = {item.get("name") for key in LISTS for item in self.document[key]}
        return next(name for n in count(1) if (name := f"{noun} {n}") not in taken)


def _merged(before: Document, changes: Any) -> Document:
    if not isinstance(changes, dict):
        raise InputError("value: must be keys with values.")
    return {key: value for key, value in (before | changes).items() if value is not None}


def _checked(key: str, value: Any) -> Any:
    """Limits that depend on other keys are left to planning, since the next edit may mend them."""
    if key == "name":
        return validate(_Named, {"name": value}, SOURCE).name
    if key in _SINGLES:
        return _plain(validate(_SINGLES[key], value, key))
    if key == "start_time":
        return _plain(validate(_Dated, {key: value}, SOURCE))[key]
    if key == "wind":
        return _plain(validate(Wind, value, key))
    if key == "drone":
        named = isinstance(value, str)
        return drone_entry(load_drone(value, None) if named else validate(Drone, value, key))
    if key not in _NUMBERS:
        raise InputError(f"{key!r:.40} is not a setting of a mission.")
    if (type(value) in (int, float) and abs(value) <= 1e9) or (key, value) == ("speed_mps", "auto"):
        return value
    raise InputError(f"{key}: must be a number, not {value!r:.40}.")
