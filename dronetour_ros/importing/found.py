"""What one file holds, in the mission's own keys."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dronetour_ros.importing.angles import position
from dronetour_ros.mission.errors import InputError

MAX_POINTS = 100_000  # before those at one place are merged
MAX_NAME_CHARS = 200
ABOVE_GROUND = (
    "Its heights are above the ground, but the cruise is level and does not follow the ground. "
    "Check that altitude_m clears it."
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
NUMBER_KEYS = ("hover_s", "radius_m", *_PAD_KEYS)


@dataclass(frozen=True)
class Imported:
    base: Entry | None = None
    sites: list[Entry] = field(default_factory=list)
    stations: list[Entry] = field(default_factory=list)
    no_fly: list[Entry] = field(default_factory=list)
    altitude_m: float | None = None  # above the base
    speed_mps: float | None = None
    notes: list[str] = field(default_factory=list)  # what was taken, and what left out
    source: str = "the file"
    marks_sites: bool = False  # then two of its sites at one place are meant as two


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
    """What a reader has come across so far. `where` says where in the file, for messages."""

    def __init__(self) -> None:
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
        kind = self._kind(fields, entry.get("name", ""))
        keys = {"site": ("hover_s",), "no_fly": ("radius_m",), "via": ()}.get(kind, _PAD_KEYS)
        for key in keys:
            if fields.get(key) not in (None, ""):
                value = number(fields[key], f"{where}, {key}")
                if value or key != "hover_s":
                    entry[key] = int(value) if value.is_integer() else value
        if kind == "site":
            self.sites.append(entry)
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

    def polygon(self, pairs: Sequence[Pair], where: str, name: Any = None) -> None:
        corners = [self.point(pair, where) for pair in pairs]
        if len(corners) > 1 and corners[0] == corners[-1]:
            corners.pop()
        if len(corners) < 3:
            raise InputError(f"{where}: a polygon needs 3 corners or more. Mend or remove it.")
        label = printable(name or "")[:MAX_NAME_CHARS].strip()
        self.zones.append(({"name": label} if label else {}) | {"polygon": corners})

    def area(self, rings: Sequence[Sequence[Pair]], where: str, fields: Mapping[str, Any]) -> None:
        """A drawn polygon: its outline, then its holes."""
        self.polygon(rings[0] if rings else [], where, fields.get("name"))
        if rings[1:]:
            self.left_out["hole(s) in a polygon, whose whole outline is kept clear"] += len(
                rings[1:]
            )
        if _KINDS.get(str(fields.get("kind"))) != "no_fly":
            self.remark("Polygons are taken as no-fly zones. Delete any that is something else.")
