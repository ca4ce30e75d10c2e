"""OpenAir: airspace as lines of text, with arcs round a centre and distances in nautical miles."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np
from pyproj import Geod

from dronetour_ros.errors import InputError
from dronetour_ros.importing.angles import position
from dronetour_ros.importing.collecting.fields import MAX_NAME_CHARS, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import printable
from dronetour_ros.importing.forbidden.volume import (
    GROUND,
    Limit,
    Volume,
    check_corners,
    checked,
)
from dronetour_ros.io.units import FOOT_M, NAUTICAL_MILE_M

_EARTH = Geod(ellps="WGS84")
_ARC_ERROR_M = 1.0  # of a chord from its arc, which is well within a mission's usual clearance
_MOST_ARC_STEPS = 720
_PRESSURE_DOUBT_M = 500.0  # a flight level sinks in low pressure and in cold air
_OPEN = ("E", "F", "G", "W")  # classes that anyone may enter
_CLOSED_TYPES = ("P", "R", "Q", "D", "CTR", "ATZ", "TRA", "TSA", "RMZ", "TMZ")
_POSITION = re.compile(r"\s*([\d:.]+\s*[NS])[\s,]*([\d:.]+\s*[EW])\s*", re.IGNORECASE)
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?) ?(FT|F|M(?!SL))? ?(AGL|A?SFC|A?GND|A?MSL|ALT|QNH)?")
_RECORD = re.compile(r"(\w{1,2})(?:\s+(.*))?")

Position = tuple[float, float]


@dataclass
class _Airspace:
    """The records of one airspace, as far as they have been read."""

    line: int
    records: dict[str, str]
    corners: list[Position] = field(default_factory=list)
    circles: list[tuple[Position, float]] = field(default_factory=list)
    centre: Position | None = None
    turn: int = 1  # clockwise


def is_openair(text: str) -> bool:
    starts = (r"AC[ \t]+\w", r"(DP|DC|DA|DB|DY)[ \t]+\d")
    return all(re.search(rf"(^|\r)[ \t]*{start}", text, re.MULTILINE) for start in starts)


def read_openair(text: str, found: Findings) -> None:
    space: _Airspace | None = None
    for count, line in enumerate(text.splitlines(), 1):
        if not (line := line.partition("*")[0].strip()):
            continue
        if not (record := _RECORD.fullmatch(line)):
            raise InputError(f"line {count}: {line!r:.40} is no record of OpenAir. Mend it.")
        kind, value = record[1].upper(), record[2] or ""
        if kind == "AC":
            _finish(space, found)
            space = _Airspace(count, {})
        if space and kind[0] in "DV":
            _draw(space, kind, value, f"line {count}")
        elif space:
            space.records[kind] = value
    _finish(space, found)


def _position(text: str, where: str) -> Position:
    if not (match := _POSITION.fullmatch(text)):
        raise InputError(f"{where}: {text!r:.50} is not like 47:23:56 N 008:32:52 E. Correct it.")
    angles = (re.sub(r":60(\.0*)?(?=\D*$)", ":59.9999", angle) for angle in match.groups())
    return position([*angles], where)  # some converters round seconds up to 60


def _draw(space: _Airspace, kind: str, value: str, where: str) -> None:
    if kind == "V":
        name, _, value = (part.strip() for part in value.partition("="))
        if name.upper() == "X":
            space.centre = _position(value, where)
        elif name.upper() == "D":
            space.turn = -1 if value == "-" else 1
    elif kind == "DP":
        space.corners.append(_position(value, where))
    elif kind not in ("DC", "DA", "DB"):
        raise InputError(f"{where}: {kind} is not read. Give that airspace as a polygon.")
    elif space.centre is None:
        raise InputError(f"{where}: needs a centre. Put `V X=` before it.")
    elif kind == "DC":
        space.circles.append((space.centre, _miles_m(value, where)))
    else:
        space.corners += _arc(space.centre, space.turn, kind, value, where)
    check_corners(len(space.corners))


def _miles_m(text: str, where: str) -> float:
    if not 0 < (miles := number(text, where)) < 1000:
        raise InputError(f"{where}: a radius of {miles:g} nautical miles cannot be. Correct it.")
    return miles * NAUTICAL_MILE_M


def _arc(centre: Position, turn: int, kind: str, value: str, where: str) -> list[Position]:
    """Between two bearings, or between two points, which may lie at slightly different radii."""
    parts = value.split(",") if kind == "DA" else re.split(r"(?<=[EWew])\s*,", value)
    if len(parts) != (3 if kind == "DA" else 2):
        raise InputError(f"{where}: {value!r:.50} is no arc. Correct it.")
    if kind == "DA":
        ends = [(number(part, where), _miles_m(parts[0], where)) for part in parts[1:]]
    else:
        ends = [_EARTH.inv(*centre[::-1], *_position(part, where)[::-1])[::2] for part in parts]
    (first_deg, first_m), (last_deg, last_m) = ends
    sweep_deg = turn * (last_deg - first_deg) % 360 or 360.0
    step_deg = math.degrees(math.sqrt(8 * _ARC_ERROR_M / max(first_m, last_m, _ARC_ERROR_M)))
    shares = np.linspace(0, 1, min(math.ceil(sweep_deg / step_deg), _MOST_ARC_STEPS) + 1)
    lats, lons = (np.full(len(shares), degrees) for degrees in centre)
    lons, lats, _ = _EARTH.fwd(
        lons, lats, first_deg + turn * sweep_deg * shares, first_m + (last_m - first_m) * shares
    )
    return list(zip(lats.tolist(), lons.tolist(), strict=True))


def _limit(text: str, sign: int, name: str, found: Findings) -> Limit | None:
    """`sign` is that of the side on which it is safe to err."""
    text = " ".join(text.upper().split())
    if level := re.fullmatch(r"FL ?(\d{1,3})", text):
        return Limit(100 * int(level[1]) * FOOT_M + sign * _PRESSURE_DOUBT_M, above_sea=True)
    if (height := _HEIGHT.fullmatch(text)) and float(height[1]):
        above_sea = not (height[3] or "").endswith(("AGL", "SFC", "GND"))
        return Limit(float(height[1]) * (1.0 if height[2] == "M" else FOOT_M), above_sea)
    if not (height or text in ("GND", "SFC") or text.startswith("UNL")):
        found.drop("a floor or top that is not plain, so that side is closed too,", name)
    return None


def _finish(space: _Airspace | None, found: Findings) -> None:
    if space is None:
        return
    records, where = space.records, f"the airspace at line {space.line}"
    name = printable(records.get("AN") or where)[:MAX_NAME_CHARS]
    if records["AC"].upper() in _OPEN and records.get("AY", "").upper() not in _CLOSED_TYPES:
        found.left_out[f"airspace(s) of the open classes {', '.join(_OPEN)}"] += 1
        return
    found.remark("Each airspace is closed at all times, whatever permit you hold.")
    floor = _limit(records.get("AL", ""), -1, name, found) or GROUND
    top = _limit(records.get("AH", ""), 1, name, found)
    for centre, radius_m in space.circles:
        found.publish(Volume(name, checked([centre], where, least=1), radius_m, floor, top))
    if space.corners or not space.circles:
        found.publish(Volume(name, checked(space.corners, where, least=3), None, floor, top))
