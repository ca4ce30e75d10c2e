"""The values that stand beside a shape in a file, as the mission's keys."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.wording import printable
from dronetour_ros.importing.forbidden.markings import NO, TITLE, YES
from dronetour_ros.io.units import FOOT_M, NAUTICAL_MILE_M

MAX_NAME_CHARS = 200

Entry = dict[str, Any]
Pair = Sequence[Any]  # latitude and longitude, as the file has them

KINDS = {
    "base": "base",
    "home": "base",
    "station": "station",
    "charger": "station",
    "site": "site",
    "waypoint": "site",
    "via": "via",
}
_PAD_KEYS = ("charge_w", "swap_s", "pads", "elevation_m")
_SURVEY_KEYS = ("altitude_m", "spacing_m", "photo_distance_m")
AREA_KEYS, LINE_KEYS = (*_SURVEY_KEYS, "direction_deg", "min_cover"), (*_SURVEY_KEYS, "width_m")
CAMERA_KEYS = ("gsd_cm", "side_overlap", "front_overlap")
RADII_M = {"radius_m": 1.0, "radius": 1.0, "radius_km": 1e3, "radius_ft": FOOT_M}
RADII_M |= {"radius_nm": NAUTICAL_MILE_M}
ZONE_KEYS = ("floor_m", "top_m")
KEYS_OF = {
    "site": ("hover_s", "heading_deg", "gimbal_pitch_deg", "every_s"),
    "station": _PAD_KEYS,
    "base": _PAD_KEYS,
    "no_fly": ZONE_KEYS,
}
ALSO_READ = {
    "site": ("photo", "after", "window_s", "opens_s", "closes_s"),
    "station": ("charges",),
    "base": ("charges",),
    "no_fly": (*RADII_M,),
}
NUMBER_KEYS = (*KEYS_OF["site"], *_PAD_KEYS, *ZONE_KEYS, *RADII_M, "opens_s", "closes_s")
NEVER_MISSED = ("lat", "lon", "name", "kind", "title", "label", "id", "rover", TITLE)


def number(value: Any, where: str) -> float:
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{where}: {value!r:.40} is not a number. Correct it.")
    return result


def kind_of(fields: Mapping[str, Any]) -> str:
    return printable(fields.get("kind") or "").lower()


def named(name: Any, most: int = MAX_NAME_CHARS) -> Entry:
    label = printable("" if name is None else name)[:most].strip()
    return {"name": label} if label else {}


def numbers(fields: Mapping[str, Any], where: str, keys: Sequence[str]) -> Entry:
    given = (key for key in keys if fields.get(key) not in (None, ""))
    return {key: number(fields[key], f"{where}, {key}") for key in given}


def is_on(fields: Mapping[str, Any], key: str) -> Entry:
    return {key: True} if str(fields.get(key)).lower() in YES else {}


def is_filled(value: Any) -> bool:
    return value not in (None, "", 0, "0", "0.0", [], {})


def has_radius(fields: Mapping[str, Any]) -> bool:
    return any(is_filled(fields.get(key)) for key in RADII_M)


def charges(fields: Mapping[str, Any], where: str) -> bool:
    said = "" if fields.get("charges") is None else str(fields["charges"]).strip().lower()
    if said not in ("", *YES, *NO):
        raise InputError(f"{where}, charges: {said!r:.30} is neither yes nor no. Correct it.")
    return said not in NO


def times(fields: Mapping[str, Any], where: str) -> Entry:
    """KML has lists as their text, and a spreadsheet's `after` has names between semicolons."""
    entry: Entry = {}
    for key in (key for key in ("window_s", "after") if fields.get(key)):
        value = fields[key]
        if isinstance(value, str):
            quoted = re.findall(r"""(['"])(.*?)\1(?=\s*[,\])])""", value)
            value = [text for _, text in quoted] or re.split(
                ";" if key == "after" else "[,;]", value.strip("[]()")
            )
        entry[key] = [printable(each) for each in value] if isinstance(value, list) else value
    if window := numbers(fields, where, ("opens_s", "closes_s")):
        entry["window_s"] = [window.get("opens_s", 0), window.get("closes_s")]
    if isinstance(ends := entry.get("window_s"), list):
        entry["window_s"] = [end if ":" in str(end) else number(end, where) for end in ends]
    return entry
