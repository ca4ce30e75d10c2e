"""Latitudes and longitudes as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from dronetour_ros.errors import InputError

_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_MARKS = str.maketrans(
    dict.fromkeys("º˚", "°")
    | dict.fromkeys("′’‘´`", "'")
    | dict.fromkeys("″”“", '"')
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {",": "."}  # no angle reaches a thousand, so a comma can only be a decimal mark
)
_PART = r"\d+(?:\.\d*)?"
_DECIMAL = re.compile(rf"[-+]?(?:{_PART}|\.\d+)(?:E[-+]?\d+)?")
_SEXAGESIMAL = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])? ?(?P<degrees>{_PART})"
    rf"(?:(?: ?(?:°|DEG|D|:) ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?[':] ?| )(?P<seconds>{_PART}) ?(?:\"|'')?| ?')?| ?(?:°|DEG))?"
    r" ?(?P<after>[NSEW])?"
)


def position(pair: Sequence[Any], where: str) -> tuple[float, float]:
    """Degrees from a latitude and a longitude, each a number or text."""
    if not isinstance(pair, list | tuple) or len(pair) < 2:
        raise InputError(f"{where}: {pair!r:.40} is not a latitude and a longitude. Correct it.")
    lat, lon = degrees(pair[0], "latitude", where), degrees(pair[1], "longitude", where)
    if abs(lat) <= 90 and abs(lon) <= 180:
        return lat, lon
    if abs(lat) <= 180 and abs(lon) <= 90:
        raise InputError(
            f"{where}: latitude {lat:.10g} is beyond 90°. Latitude and longitude look swapped: "
            "change them round."
        )
    raise InputError(
        f"{where}: latitude {lat:.10g}, longitude {lon:.10g} is out of range. Give WGS84 degrees, "
        "within ±90 and ±180, not metres on a grid such as UTM."
    )


def degrees(value: Any, axis: str, where: str) -> float:
    """Such as -33.86, 33,86 S, S 33° 51.6' or 33°51'36"S."""
    text = unicodedata.normalize("NFKC", str(value)[:80].translate(_MARKS))
    text = " ".join(text.upper().split()).removeprefix("'")  # a spreadsheet's mark for text
    if _DECIMAL.fullmatch(text):
        return float(text)
    if value is None or not text:
        raise InputError(f"{where}: has no {axis}. Add it.")
    said = f"{where}: {axis} {value!r:.40}"
    match = _SEXAGESIMAL.fullmatch(text)
    if not match:
        raise InputError(f"{said} is not an angle. Write it as -33.86 or as 33°51'36\"S.")
    hemisphere = (match["before"] or "") + (match["after"] or "")
    if len(hemisphere + (match["sign"] or "")) > 1:
        raise InputError(f"{said} gives its sign twice. Keep the sign or one hemisphere.")
    if hemisphere not in _HEMISPHERES[axis]:
        raise InputError(
            f"{said} has the hemisphere {hemisphere}. Latitude and longitude look swapped: "
            "change them round."
        )
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise InputError(
            f"{said} is not an angle: minutes and seconds are below 60, and only the last part "
            "has decimals. Correct it."
        )
    size = sum(float(part) / 60**index for index, part in enumerate(parts))
    return round(-size if match["sign"] == "-" or hemisphere in ("S", "W") else size, 9)
