"""The mission being edited. It may be unfinished, but each place in it is well formed."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Iterator
from functools import cache
from itertools import count, zip_longest
from typing import Any, Literal

from pydantic import BaseModel

from dronetour_ros.errors import InputError
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.fleet.members import Member
from dronetour_ros.mission.fleet.rovers import Rover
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
from dronetour_ros.mission.survey.request import Area, Camera, Line
from dronetour_ros.mission.weather.forecast import ForecastWind

Document = dict[str, Any]

MAX_UNDO = 200
SOURCE = "mission"
LISTS: dict[str, type[Record]] = {"sites": Site, "stations": Station, "no_fly": Zone}
LISTS |= {"areas": Area, "lines": Line}
_ITEMS = LISTS | {"rovers": Rover}
NOUNS = {
    "rovers": "rover",
    "sites": "site",
    "stations": "station",
    "no_fly": "zone",
    "areas": "area",
    "lines": "line",
}
_SINGLES: dict[str, type[Record]] = {"base": Base, "geofence": Geofence, "camera": Camera}
_NO_WIND = {"speed_mps": 0, "from_deg": [0, 360]}  # until one is given, any direction
_OPTIONAL = {"wind", "terrain", "start_time", "skip_conflicts", *_SINGLES}
_NUMBERS = set(Mission.model_fields) - {
    "name",
    "drone",
    "drones",
    "drone_names",
    *_ITEMS,
    *_OPTIONAL,
}
_CHARGER = "charge_w", "swap_s"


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
    for rover in given.get("rovers", ()):  # loading has written its charger into each stop
        for stop in (s for s in rover["stops"] if all(s.get(k) == rover.get(k) for k in _CHARGER)):
            for key in _CHARGER:
                stop.pop(key, None)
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
            # A typed wind replaces a forecast, and is not calm unless it says so.
            if "forecast" in before and _merged({}, edit.value).keys() - {"margin_mps"}:
                before = {"from_deg": _NO_WIND["from_deg"]}
            self._advance(self._with_key(edit.key, _merged(before, edit.value)))
        elif edit.action == "change" and edit.key == "drones":
            self._advance(_with_member(self.document, edit.index, edit.value))
        elif edit.action == "undo":
            self._travel(self.past, self.future)
        elif edit.action == "redo":
            self._travel(self.future, self.past)
        elif edit.action == "clear":
            self.replace(blank())
        else:
            self._advance(self._with_list(edit))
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
        if value is None and key in (*_NUMBERS, *_OPTIONAL):
            document = _merged(self.document, {key: None})
        else:
            document = self.document | {key: _checked(key, value)}
        if key != "fleet":
            return document
        size = min(max(int(value or 1), 1), MAX_FLEET)
        return _with_members(document, [*_members(self.document), *[{}] * size][:size])

    def _with_list(self, edit: Edit) -> Document:
        if edit.key not in _ITEMS:
            raise InputError(f"{edit.key!r:.40} is not one of {', '.join(_ITEMS)}.")
        items, noun = list(self.document.get(edit.key, ())), NOUNS[edit.key]
        if edit.action == "add":
            if len(items) >= MAX_PLACES:
                raise InputError(f"A mission holds at most {MAX_PLACES} places. Split it.")
            # A rover's name is a ROS namespace, which has no space.
            name = next(self._free_names(noun + " " * (noun != "rover")))
            added = self._item(edit.key, _merged({"name": name}, edit.value))
            return self.document | {edit.key: [*items, added]}
        if edit.seen < self._shifted or not 0 <= edit.index < len(items):
            raise InputError("The mission has just been changed elsewhere. Try again.")
        old, new = items.pop(edit.index), dict[str, Any]()
        if edit.action != "remove":
            items.insert(edit.index, new := self._item(edit.key, _merged(old, edit.value)))
        document = _merged(self.document, {edit.key: items if items or edit.key in LISTS else None})
        if edit.key in ("sites", "stations"):
            return _referring(document, old, new.get("name"))
        return document

    def _item(self, key: str, given: Document) -> Document:
        if key == "rovers" and isinstance(stops := given.get("stops"), list):
            names = self._free_names("stop ")
            stops = [_merged({}, stop) for stop in stops]
            given = given | {
                "stops": [s if "name" in s else {"name": next(names)} | s for s in stops]
            }
        return _plain(validate(_ITEMS[key], given, NOUNS[key]))

    def _free_names(self, stem: str) -> Iterator[str]:
        items = [item for key in _ITEMS for item in self.document.get(key, ())]
        items += [stop for item in items for stop in item.get("stops", ())]
        taken = {item.get("name") for item in items}
        return (name for n in count(1) if (name := f"{stem}{n}") not in taken)


def _referring(document: Document, place: Document, new: str | None) -> Document:
    """With a place's new name wherever its old one stood. None is for one that is gone.

    What came after a site that is gone still comes after all that came before it.
    """
    if (old := place["name"]) == new:
        return document
    instead = [new] if new else place.get("after", [])

    def relinked(site: Document) -> Document:
        names = (name for each in site["after"] for name in (instead if each == old else [each]))
        return _merged(site, {"after": list(dict.fromkeys(names)) or None})

    sites = [relinked(site) if old in site.get("after", ()) else site for site in document["sites"]]
    members = [
        _merged(m, {"start": new}) if m.get("start") == old else m for m in _members(document)
    ]
    return _with_members(document | {"sites": sites}, members)


def _members(document: Document) -> list[Document]:
    """Each drone of the fleet with its name, where any has something of its own."""
    names: list[Document] = [{"name": name} for name in document.get("drone_names", ())]
    none: Document = {}
    return [
        name | own for name, own in zip_longest(names, document.get("drones", ()), fillvalue=none)
    ]


def _with_member(document: Document, index: int, changes: Any) -> Document:
    members = _members(document) or [{}] * min(max(int(document.get("fleet", 1)), 1), MAX_FLEET)
    if not 0 <= index < len(members):
        raise InputError("The mission has just been changed elsewhere. Try again.")
    given = _merged(members[index], changes)
    own = {"drone": _checked("drone", given.pop("drone"))} if "drone" in given else {}
    members[index] = _plain(validate(Member, given, f"drone {index + 1}")) | own
    return _with_members(document, members)


def _with_members(document: Document, members: list[Document]) -> Document:
    """Names alone need no `drones`, and the two lists never disagree."""
    given = [member.get("name") for member in members]
    spare = (name for n in count(len(members) + 1) if (name := f"drone{n}") not in given)
    names = [
        name or (next(spare) if f"drone{n}" in given else f"drone{n}")
        for n, name in enumerate(given, 1)
    ]
    own = [_merged(member, {"name": None}) for member in members]
    lists = {"drone_names": names if any(given) else None, "drones": own if any(own) else None}
    return _merged(document, lists)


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
        by_forecast = isinstance(value, dict) and "forecast" in value
        return _plain(validate(ForecastWind if by_forecast else Wind, value, key))
    if key == "skip_conflicts" and value is True:
        return value
    if key == "drone":
        named = isinstance(value, str)
        return drone_entry(load_drone(value, None) if named else validate(Drone, value, key))
    if key not in _NUMBERS:
        raise InputError(f"{key!r:.40} is not a setting of a mission.")
    if (type(value) in (int, float) and abs(value) <= 1e9) or (key, value) == ("speed_mps", "auto"):
        return value
    raise InputError(f"{key}: must be a number, not {value!r:.40}.")
