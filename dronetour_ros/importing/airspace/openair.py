"""OpenAir: airspace as lines of text, with arcs round a centre and distances in nautical miles."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np
from pyproj import Geod

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import MAX_NAME_CHARS, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import printable
from dronetour_ros.importing.forbidden.markings import is_forbidden
from dronetour_ros.importing.forbidden.volume import (
    GROUND,
    LINE_RADIUS_M,
    NOT_PLAIN,
    ONLY_A_LINE,
    Limit,
    Volume,
    check_corners,
    checked,
    is_flat,
)
from dronetour_ros.io.units import FOOT_M, NAUTICAL_MILE_M
from dronetour_ros.mission.terrain.grid import Floats

_EARTH = Geod(ellps="WGS84")
_ARC_ERROR_M = 1.0  # of a chord from its arc, which is well within a mission's usual clearance
_MOST_ARC_STEPS = 720
_PRESSURE_DOUBT_M = 500.0  # a flight level sinks in low pressure and in cold air
_OPEN = ("E", "F", "G", "W")  # classes that anyone may enter
_OPEN_TYPES = ("", "NONE", "AWY", "CTA", "TMA", "LTA", "UTA", "GSEC", "VFRR")
_INFORMING = ("FIR", "UIR", "FIS", "ACCSEC", "VFRSEC")  # they only say whom to call
# The older format has no types, so files put them in the name.
_CLOSED_NAMES = re.compile(
    r"\b(RMZ|TMZ|M?ATZ|CTR|TRA|TSA|ZRT|ZIT|ZSM|PAR[CK]\w*|R[EÉ]SERV\w+|WILD\w+|NATUR\w*)\b"
)
_ONCE = ("AC", "AY", "AN", "AL", "AH")
_ANGLE = r"""\d[\d:.°'" ]*"""
_POSITION = re.compile(rf"\s*({_ANGLE})([NS])[\s,]*({_ANGLE})([EW])\s*", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:\.\d*)?)")
# Three decimals may be thousands.
_HEIGHT = re.compile(
    r"(\d+(?:\.(?!\d{3}(?!\d))\d+)?) ?(FT|F|M(?!SL))? ?(AGL|A?SFC|A?GND|A?MSL|ALT|QNH|STD)?"
)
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
    airway: list[Position] = field(default_factory=list)
    width_m: float | None = None  # of the airway

    @property
    def is_drawn(self) -> bool:
        return bool(self.corners or self.circles or self.airway)


def is_openair(text: str) -> bool:
    starts = (r"A[CHL][ \t]+\w", r"(DP|DC|DA|DB|DY)[ \t]+\d")
    return all(re.search(rf"(^|\r)[ \t]*{start}", text, re.MULTILINE) for start in starts)


def read_openair(text: str, found: Findings) -> None:
    space: _Airspace | None = None
    for count, line in enumerate(text.splitlines(), 1):
        if not (line := line.partition("*")[0].strip()):
            continue
        if not (record := _RECORD.fullmatch(line)):
            raise InputError(f"line {count}: {line!r:.40} is no record of OpenAir. Mend it.")
        kind, value = record[1].upper(), record[2] or ""
        # Usually `AC` comes first, but a record that is given again can only begin the next.
        is_again = space is not None and kind in _ONCE and kind in space.records
        is_next = space is not None and space.is_drawn and (is_again or "TO" in space.records)
        if kind in ("TO", "TC") or (kind in _ONCE and (space is None or is_next)):
            _finish(space, found)
            space = _Airspace(count, {})
        elif is_again and kind == "AC":
            raise InputError(f"line {count}: the airspace before it has no outline. Remove that.")
        elif is_again and kind in ("AL", "AH"):
            value = "given twice"
        if space and kind[0] in "DV":
            _draw(space, kind, value, f"line {count}")
        elif space:
            space.records["TO" if kind == "TC" else kind] = value
    _finish(space, found)


def _position(text: str, where: str) -> Position:
    if match := _POSITION.fullmatch(text[:100]):
        lat, lon = _degrees(match[1]), _degrees(match[3])
        if lat <= 90 and lon <= 180:
            return -lat if match[2] in "Ss" else lat, -lon if match[4] in "Ww" else lon
    raise InputError(f"{where}: {text!r:.50} is not like 47:23:56 N 008:32:52 E. Correct it.")


def _degrees(text: str) -> float:
    """NaN if it is no angle. Some converters round minutes or seconds up to 60."""
    together = _RUN_TOGETHER.fullmatch(text.strip())
    parts = together.groups() if together else re.findall(r"[\d.]+", text)
    if not re.fullmatch(r"(\d+ ){0,2}\d+(\.\d*)?", " ".join(parts)):
        return math.nan
    if any(float(part) > 60 for part in parts[1:]):
        return math.nan
    return round(sum(float(part) / 60**index for index, part in enumerate(parts)), 9)


def _draw(space: _Airspace, kind: str, value: str, where: str) -> None:
    if kind == "V":
        name, _, value = (part.strip() for part in value.partition("="))
        if name.upper() == "X":
            space.centre = _position(value, where)
        elif name.upper() == "D":
            space.turn = -1 if value == "-" else 1
        elif name.upper() == "W":
            space.width_m = _miles_m(value, where)
    elif kind == "DY":
        space.airway.append(_position(value, where))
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
    check_corners(len(space.corners) + len(space.airway))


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


def _limit(text: str, sign: int, doubts: list[str]) -> Limit | None:
    """`sign` is that of the side on which it is safe to err."""
    text = " ".join(text.upper().split())
    if level := re.fullmatch(r"FL ?(\d{1,3})", text):
        return Limit(100 * int(level[1]) * FOOT_M + sign * _PRESSURE_DOUBT_M, above_sea=True)
    if (height := _HEIGHT.fullmatch(text[:40])) and float(height[1]):
        height_m = float(height[1]) * (1.0 if height[2] == "M" else FOOT_M)
        above_sea = not (height[3] or "").endswith(("AGL", "SFC", "GND"))
        return Limit(height_m + sign * _PRESSURE_DOUBT_M * (height[3] == "STD"), above_sea)
    if not (height or text in ("GND", "SFC") or text.startswith("UNL")):
        doubts.append(NOT_PLAIN)
    return None


def _is_open(records: dict[str, str], name: str, floor: Limit) -> bool:
    """Some countries ask drones for a permit where class E or F comes down to the ground."""
    class_, type_ = (records.get(key, "").upper() for key in ("AC", "AY"))
    if class_ in _INFORMING or (type_ in _INFORMING and class_ in (*_OPEN, "UNC")):
        return True
    is_marked = _CLOSED_NAMES.search(name.upper()) or is_forbidden({"name": name})
    is_controlled = class_ in ("E", "F") and floor == GROUND
    return class_ in _OPEN and type_ in _OPEN_TYPES and not (is_marked or is_controlled)


def _finish(space: _Airspace | None, found: Findings) -> None:
    if space is None:
        return
    records, where = space.records, f"the airspace at line {space.line}"
    name = printable(records.get("AN", ""))[:MAX_NAME_CHARS] or where
    doubts: list[str] = []
    floor = _limit(records.get("AL", ""), -1, doubts) or GROUND
    top = _limit(records.get("AH", ""), 1, doubts)
    if "TO" in records:
        found.left_out["drawing(s) of the ground"] += 1
        return
    if _is_open(records, name, floor):
        found.left_out[
            f"airspace(s) of the open classes {', '.join(_OPEN)}, or for information"
        ] += 1
        return
    found.remark("Each airspace is closed at all times, whatever permit you hold.")

    def publish(points: Floats, radius_m: float | None, *more: str) -> None:
        found.publish(Volume(name, points, radius_m, floor, top, doubts=(*doubts, *more)))

    for centre, radius_m in space.circles:
        publish(checked([centre], where, least=1), radius_m)
    if space.airway:
        if space.width_m is None:
            raise InputError(f"{where}: an airway needs a width. Put `V W=` before it.")
        publish(np.array(space.airway), space.width_m / 2)
    if space.corners or not space.is_drawn:
        if is_flat(corners := checked(space.corners, where, least=2)):
            publish(corners, LINE_RADIUS_M, ONLY_A_LINE)
        else:
            publish(corners, None)
