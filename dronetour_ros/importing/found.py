"""What one file holds, in the mission's own keys."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.importing.angles import position

MAX_POINTS = 100_000  # before those at one place are merged
MAX_NAME_CHARS = 200
ABOVE_GROUND = (
    "Its heights are above the ground, but the cruise is level and does not follow the ground. "
    "Check that altitude_m clears it."
)
WHICH_POLYGONS = (
    "its polygons could be areas to map or no-fly zones. Say which, with --polygons areas or "
    "--polygons zones"
)
UNUSED_HEIGHTS = "Its heights are not used: they are above sea level, or do not say above what."

Entry = dict[str, Any]
Pair = Sequence[Any]  # latitude and longitude, as the file has them

_KINDS = {
    "base": "base",
    "home": "base",
    "station": "station",
    "charger": "station",
    "site": "site",
    "waypoint": "site",
    "via": "via",
    "no_fly": "no_fly",
    "no-fly": "no_fly",
}
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_PAD_KEYS = ("charge_w", "swap_s", "pads", "elevation_m")
_SITE_KEYS = ("altitude_m", "heading_deg", "gimbal_pitch_deg")
_SURVEY_KEYS = ("altitude_m", "spacing_m", "photo_distance_m")
_AREA_KEYS, _LINE_KEYS = (*_SURVEY_KEYS, "direction_deg", "min_cover"), (*_SURVEY_KEYS, "width_m")
_CAMERA_KEYS = ("gsd_cm", "side_overlap", "front_overlap")
_SURVEY_NAME_CHARS, _DBF_CHARS, _LOOKED_BACK = 140, 10, 1000
NUMBER_KEYS = ("hover_s", "radius_m", *_PAD_KEYS)


@dataclass(frozen=True)
class Imported:
    """The parts of a mission that one file gave."""

    base: Entry | None = None
    sites: list[Entry] = field(default_factory=list)
    stations: list[Entry] = field(default_factory=list)
    no_fly: list[Entry] = field(default_factory=list)
    altitude_m: float | None = None  # above the base
    speed_mps: float | None = None
    notes: list[str] = field(default_factory=list)  # what was taken, and what left out
    source: str = "the file"
    marks_sites: bool = False  # then two of its sites at one place are meant as two
    areas: list[Entry] = field(default_factory=list)
    lines: list[Entry] = field(default_factory=list)
    camera: Entry | None = None
    geofence: Entry | None = None
    guessed_zones: int = 0  # polygons that nothing marks as zones or as areas


def printable(text: object) -> str:
    """One line, with nothing in it that a terminal or a YAML reader would act on."""
    letters = (
        letter if letter.isprintable() or letter in "\u200c\u200d" else " "  # joiners spell words
        for letter in unicodedata.normalize("NFC", _COLOUR_CODE.sub("", str(text)))
    )
    return " ".join("".join(letters).split())


def counted(count: int, noun: str) -> str:
    """`noun` marks its plural ending, as in "point(s) on a line"."""
    return f"{count} {noun.replace('(s)', '' if count == 1 else 's')}"


def some(words: Iterable[object], most: int = 5) -> str:
    shown = [str(word)[:80] for word in dict.fromkeys(words)]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")


def number(value: Any, where: str) -> float:
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{where}: {value!r:.40} is not a number. Correct it.")
    return result


class Findings:
    """A collector of the places in a file.

    What a reader has come across so far. `where` says where in the file, for messages.
    """

    def __init__(self, polygons: str | None = None, lines: str | None = None) -> None:
        """What the operator says that unmarked `polygons` and `lines` are, if anything."""
        self.polygons_are, self.lines_are = polygons, lines
        self.areas: list[Entry] = []
        self.lines: list[Entry] = []
        self.camera: Entry | None = None
        self.geofence: Entry | None = None
        self.guessed_zones = 0
        self.base: Entry | None = None
        self.sites: list[Entry] = []
        self.stations: list[Entry] = []
        self.zones: list[Entry] = []
        self.heights_m: list[float] = []  # above the take-off or the ground
        self.speeds_mps: list[float] = []
        self.left_out: Counter[str] = Counter()
        self.remarks: dict[str, None] = {}
        self.ordered = False  # the file gives an order to fly in
        self.marks_sites = False  # it says which points are sites, so its lines are only drawings
        self._points = 0

    def remark(self, text: str) -> None:
        self.remarks[text] = None

    def point(self, pair: Pair, where: str, name: Any = None) -> Entry:
        self._points += 1
        if self._points > MAX_POINTS:
            raise InputError(f"holds more than the limit of {MAX_POINTS} points. Thin them out.")
        lat, lon = position(pair, where)
        label = "" if name is None else printable(name)[:MAX_NAME_CHARS].strip()
        return ({"name": label} if label else {}) | {"lat": lat, "lon": lon}

    def place(self, pair: Pair, where: str, fields: Mapping[str, Any]) -> str:
        """A point, whose `fields` may give its name, its kind and that kind's keys."""
        entry = self.point(pair, where, fields.get("name"))
        if entry["lat"] == entry["lon"] == 0:
            self.left_out["point(s) at 0°, 0°, which means no position"] += 1
            return "via"
        if kind_of(fields) == "rover_stop" or (
            kind_of(fields) == "station" and fields.get("rover")
        ):
            self.left_out["stop(s) of a rover, which have no charger of their own"] += 1
            return "via"
        for key in (key for key in ("window_s", "closes_s", "after", "every_s") if fields.get(key)):
            self.left_out[f"{key.replace('closes', 'window')} of site(s)"] += 1
        kind = self._kind(fields, entry.get("name", ""))
        keys = {"site": ("hover_s",), "no_fly": ("radius_m",), "via": ()}.get(kind, _PAD_KEYS)
        for key in keys:
            if fields.get(key) not in (None, ""):
                value = number(fields[key], f"{where}, {key}")
                if value or key != "hover_s":
                    entry[key] = int(value) if value.is_integer() else value
        if kind == "site":
            # In a file that does not mark its sites, `altitude_m` may be above the sea.
            self.sites.append(entry | (_site(fields, where) if kind_of(fields) == "site" else {}))
        elif kind == "station":
            self.stations.append(entry)
        elif kind == "via":
            self.left_out["turn(s) round a zone"] += 1
        elif kind == "no_fly":
            if "radius_m" not in entry:
                raise InputError(f"{where}: a no-fly point needs a radius_m. Add it.")
            self.zones.append(entry)
        else:
            if str(fields.get("charges")).strip().lower() in ("false", "no", "0"):
                entry["charges"] = False
            self.home(entry)
        return kind

    def _kind(self, fields: Mapping[str, Any], name: str) -> str:
        given = printable(fields.get("kind") or "").lower()
        self.marks_sites |= given == "site"
        if given in _KINDS:
            return _KINDS[given]
        if name.lower() in ("base", "home") and self.base is None:
            self.remark(f"The point called '{name}' is taken as the base.")
            return "base"
        if given:
            self.remark("Points of a kind other than base, station, via or no_fly are sites.")
        return "site"

    def home(self, entry: Entry) -> None:
        if self.base is None:
            self.base = entry
        elif (entry["lat"], entry["lon"]) != (self.base["lat"], self.base["lon"]):
            self.left_out["further base(s)"] += 1

    def line(self, pairs: Sequence[Pair], where: str, name: Any = None) -> None:
        self.ordered = True
        stem = printable(name or "")[: MAX_NAME_CHARS - 10]
        for index, pair in enumerate(pairs, 1):
            self.place(pair, f"{where}, point {index}", {"name": stem and f"{stem} {index}"})

    def ring(self, pairs: Sequence[Pair], where: str) -> list[Entry]:
        corners = [self.point(pair, where) for pair in pairs]
        if len(corners) > 1 and corners[0] == corners[-1]:
            corners.pop()
        if len(corners) < 3:
            raise InputError(f"{where}: a polygon needs 3 corners or more. Mend or remove it.")
        return corners

    def polygon(self, pairs: Sequence[Pair], where: str, name: Any = None) -> None:
        self.zones.append(_named(name) | {"polygon": self.ring(pairs, where)})

    def area(self, rings: Sequence[Sequence[Pair]], where: str, fields: Mapping[str, Any]) -> None:
        """A drawn polygon: its outline, then its holes."""
        kind, outline = kind_of(fields), rings[0] if rings else []
        is_marked = kind in ("area", "geofence") or forbids(kind)
        if kind == "area" or (self.polygons_are == "areas" and not is_marked):
            self.marks_sites |= is_marked
            holes = {"holes": [self.ring(hole, where) for hole in rings[1:]]} if rings[1:] else {}
            shape = {"polygon": self.ring(outline, where)} | holes
            if any(area["polygon"] == shape["polygon"] for area in self.areas[-_LOOKED_BACK:]):
                self.remark("Some areas have the same outline, and each is flown. Delete a repeat.")
            self.areas.append(self._survey(fields, where, _AREA_KEYS) | shape)
            return
        if kind == "geofence":
            if self.geofence:
                raise InputError(f"{where}: is a second geofence, and a mission has one. Keep one.")
            self.geofence = _named(fields.get("name")) | {"polygon": self.ring(outline, where)}
            for hole in rings[1:]:
                self.polygon(hole, where)
            return
        self.polygon(outline, where, fields.get("name"))
        self.zones[-1] |= _numbers(fields, where, ("floor_m", "top_m") if is_marked else ())
        self.left_out["hole(s) in a polygon, whose whole outline is kept clear"] += len(rings[1:])
        if not (is_marked or self.polygons_are):
            self.guessed_zones += 1
            self.remark(
                "Polygons are taken as no-fly zones. If they are to be mapped, add "
                "--polygons areas; delete any that is something else."
            )

    def line_to_fly(self, pairs: Sequence[Pair], where: str, fields: Mapping[str, Any]) -> None:
        points = [self.point(pair, where) for pair in pairs]
        if len(points) < 2:
            raise InputError(f"{where}: a line needs 2 points or more. Mend or remove it.")
        self.lines.append(self._survey(fields, where, _LINE_KEYS) | {"points": points})

    def _survey(self, fields: Mapping[str, Any], where: str, keys: Sequence[str]) -> Entry:
        if any(fields.get(key) or fields.get(key[:_DBF_CHARS]) for key in _CAMERA_KEYS):
            self.remark(f"Its {', '.join(_CAMERA_KEYS)} need a camera, and are left out. Add them.")
        entry = _named(fields.get("name"), _SURVEY_NAME_CHARS) | _numbers(fields, where, keys)
        return entry | (_is_on(fields, "cross_hatch") if "direction_deg" in keys else {})


def kind_of(fields: Mapping[str, Any]) -> str:
    return printable(fields.get("kind") or "").lower()


def forbids(kind: str) -> bool:
    return re.sub(r"[\W_]", "", kind) in ("nofly", "noflyzone")


def _named(name: Any, most: int = MAX_NAME_CHARS) -> Entry:
    label = printable("" if name is None else name)[:most].strip()
    return {"name": label} if label else {}


def _numbers(fields: Mapping[str, Any], where: str, keys: Sequence[str]) -> Entry:
    given = (key for key in keys if fields.get(key) not in (None, ""))
    return {key: number(fields[key], f"{where}, {key}") for key in given}


def _is_on(fields: Mapping[str, Any], key: str) -> Entry:
    return {key: True} if str(fields.get(key)).lower() in ("true", "yes", "1") else {}


def _site(fields: Mapping[str, Any], where: str) -> Entry:
    return _numbers(fields, where, _SITE_KEYS) | _is_on(fields, "photo")
