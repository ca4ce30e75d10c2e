"""Which column of a table holds which quantity, and in what unit."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from dronetour_ros.energy.logs.recording import UnusableLogError
from dronetour_ros.io.units import FOOT_M, SPEEDS_MPS


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {name: scale for names, scale in groups for name in names.split()}


_TIME = _units(
    ("s sec secs second seconds", 1),
    ("ms msec millisecond milliseconds", 1e-3),
    ("us usec microsecond microseconds", 1e-6),
    ("ns nsec nanoseconds", 1e-9),
    ("min minutes", 60),
    ("utc", 1),
)
_LENGTH = _units(
    ("m meter meters metre metres", 1), ("cm", 0.01), ("mm", 1e-3), ("ft feet", FOOT_M)
)
_SPEED = SPEEDS_MPS | _units(("ms1 msec", 1), ("cms", 0.01), ("fts fps", FOOT_M))
_ANGLE = _units(
    ("deg degree degrees", 1), ("rad radians", 180 / math.pi), ("cdeg", 0.01), ("dege7 e7", 1e-7)
)
_VOLTS = _units(("v volt volts", 1), ("mv", 1e-3), ("cv", 0.01))
_AMPS = _units(("a amp amps", 1), ("ma", 1e-3), ("ca", 0.01))
_WATTS = _units(("w watt watts", 1), ("kw", 1e3), ("mw", 1e-3))
_TEMPERATURE = _units(("c degc celsius k kelvin", 1), ("f degf fahrenheit", 5 / 9))
_ZERO_K = {"c": 273.15, "k": 0.0, "f": 459.67 * 5 / 9}
MASS_UNITS = _units(("kg", 1), ("g gram grams", 1e-3), ("lb lbs", 0.45359237), ("oz", 0.028349523))

_PERCENT = _units(("percent pct", 1))
_BATTERY = "(battery|batt?|pack|main)?"
_CHARGE_LEFT = (
    "(rem(ain(ing)?)?)?(power|charge|capacity)?(percent(age)?|pct)|remaining|soc|stateofcharge"
    "|(charge)?level"
)
_VELOCITY = "(v|vel|velocity|linearvelocity|speed)"
_POSITION = "(position|pos|gps|local|localposition|p)?"
_QUATERNION = "(orientation|quaternion|quat|attitude|q|o)"
_ALT = "alt(itude)?"
_PRESSURE = _units(("pa", 1), ("hpa mbar mb", 100), ("kpa", 1e3))
_GPS = "(gps|real|position|osd)?"

# Patterns match a header in lower case, without its unit and without punctuation.
QUANTITIES: dict[str, tuple[str, dict[str, float]]] = {
    "time": ("t|(elapsed|flight|fly|unix|date)?time|timestamp|timeboot|elapsed|seconds", _TIME),
    "voltage": (rf"{_BATTERY}\d?(voltage|volts?)\d?|vbatt?", _VOLTS),
    "current": (rf"{_BATTERY}\d?(current|curr|amps|amperage)\d?|ibatt?", _AMPS),
    "power": (rf"{_BATTERY}(power|watts)", _WATTS),
    "percent": (rf"(osd)?{_BATTERY}({_CHARGE_LEFT})|battery", _PERCENT),
    "lat": (f"{_GPS}lat(itude)?", _ANGLE),
    "lon": (f"{_GPS}(lon|long|lng|longitude)", _ANGLE),
    "east": (f"{_POSITION}east(ing)?", _LENGTH),
    "north": (f"{_POSITION}north(ing)?", _LENGTH),
    "height": (f"{_POSITION}up|height(abovetakeoff)?|rel(ative)?{_ALT}|{_ALT}(rel|agl)", _LENGTH),
    "altitude": (f"({_GPS}|baro)alt(itude)?(a?msl|abovesealevel)?", _LENGTH),
    **{axis: (_POSITION + axis, {**_LENGTH, "deg": 1}) for axis in "xyz"},
    **{f"v{axis}": (f"{_VELOCITY}{axis}|{axis}{_VELOCITY}", _SPEED) for axis in "xyz"},
    **{
        f"v_{way}": (f"{_VELOCITY}({way}|{way[0]})|{way}{_VELOCITY}", _SPEED)
        for way in ("east", "north", "up", "down")
    },
    **{f"q{axis}": (_QUATERNION + axis, {}) for axis in "xyzw"},
    "heading": ("(compass)?heading|hdg", _ANGLE),
    "wind_speed": ("wind(speed|spd)", _SPEED),
    "wind_angle": ("wind(angle|dir|direction|from)", _ANGLE),
    "wind_east": ("wind(east|e|x)", _SPEED),
    "wind_north": ("wind(north|n|y)", _SPEED),
    "pressure": ("(air|baro|static)?pressure", _PRESSURE),
    "temperature": ("(air|ambient|outside)temp(erature)?", _TEMPERATURE),
    "density": ("(air)?density|rho", {"kgm3": 1}),
    "payload": ("payload(mass|weight)?", MASS_UNITS),
}  # fmt: skip
_PER_BATTERY = ("voltage", "current")


@dataclass(frozen=True)
class Column:
    """A column of a table, and its conversion to SI."""

    index: int
    header: str
    scale: float | None  # to SI or degrees; None where no unit is given
    offset: float = 0.0


def squash(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower().replace("µ", "u").replace("μ", "u").replace("³", "3"))


def match_header(header: str, pattern: str, units: Mapping[str, float]) -> str | None:
    """The unit of a header that names this quantity, "" if it has none, else None."""
    bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", header)
    if bracketed:
        return squash(bracketed[2]) if re.fullmatch(pattern, squash(bracketed[1])) else None
    name = squash(header)
    for unit in ("", *units):
        if name.endswith(unit) and re.fullmatch(pattern, name[: len(name) - len(unit)]):
            return unit
    return None


def is_header(cells: list[str], mapping: Mapping[str, str]) -> bool:
    named = {squash(text) for spec in mapping.values() for text in (spec, spec.rpartition(":")[0])}
    known = (
        cell
        for cell in cells
        if re.search(r"[^\W\d]", cell)
        and (
            squash(cell) in named
            or any(match_header(cell, *q) is not None for q in QUANTITIES.values())
        )
    )
    return sum(1 for _ in known) >= 3


def find_columns(header: list[str], mapping: Mapping[str, str]) -> dict[str, list[Column]]:
    """For each quantity its columns: one, or one for each battery."""
    found = {name: [_mapped(header, name, spec)] for name, spec in mapping.items()}
    taken = {columns[0].index for columns in found.values()}
    for name, (pattern, units) in QUANTITIES.items():
        if name in found:
            continue
        matches = [
            (index, unit)
            for index, cell in enumerate(header)
            if index not in taken and (unit := match_header(cell, pattern, units)) is not None
        ]
        if matches:
            kept = _one_per_battery(header, name, matches) if name in _PER_BATTERY else matches[:1]
            found[name] = [_column(header, name, index, unit) for index, unit in kept]
            taken.update(index for index, _ in matches)
    return found


def battery_number(header: str) -> int:
    digit = re.search(r"\d", header)
    return int(digit[0]) if digit else -1


def _one_per_battery(
    header: list[str], name: str, matches: list[tuple[int, str]]
) -> list[tuple[int, str]]:
    numbers = [battery_number(header[index]) for index, _ in matches]
    if len(matches) > 1 and (-1 in numbers or len(set(numbers)) < len(numbers)):
        names = ", ".join(repr(header[index]) for index, _ in matches)
        raise UnusableLogError(
            f"the {name} could be any of {names}. Choose with --column {name}=HEADER, "
            "or number the columns if each is a battery."
        )
    return matches


def _mapped(header: list[str], name: str, spec: str) -> Column:
    if name not in QUANTITIES:
        raise UnusableLogError(f"{name!r} is not one of the quantities {', '.join(QUANTITIES)}.")
    lowered = [cell.lower() for cell in header]
    text, _, unit = (spec, "", "") if spec.lower() in lowered else spec.rpartition(":")
    if not text or text.strip().lower() not in lowered:
        raise UnusableLogError(
            f"has no column {text or spec!r} for --column {name}. It has {listed(header)}."
        )
    index = lowered.index(text.strip().lower())
    units = QUANTITIES[name][1]
    own = match_header(text, QUANTITIES[name][0], units) or match_header(text, ".*", {})
    suffix = squash(text.rpartition("_")[2]) if "_" in text else ""
    return _column(header, name, index, squash(unit) or own or (suffix if suffix in units else ""))


def _column(header: list[str], name: str, index: int, unit: str) -> Column:
    units = QUANTITIES[name][1]
    if unit and units and unit not in units and name != "percent":
        raise UnusableLogError(
            f"column {header[index]!r} has the unit {unit!r}, which is not one of "
            f"{', '.join(units)}. Give it with --column {name}=HEADER:UNIT."
        )
    offset = _ZERO_K[unit.removeprefix("deg")[0]] if unit and name == "temperature" else 0.0
    return Column(index, header[index], units.get(unit), offset)


def listed(header: list[str]) -> str:
    names = [repr(cell[:30]) for cell in header if cell]
    return ", ".join(names[:30]) + (", …" if len(names) > 30 else "")
