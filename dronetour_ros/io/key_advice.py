"""What to say of an unknown key, so that doing as it says cannot change a value's meaning."""

from __future__ import annotations

import re
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

from dronetour_ros.io.units import FOOT_M, KMH_MPS, KNOT_MPS, MPH_MPS, NAUTICAL_MILE_M

# Other words for what a key of ours means, less its unit.
_ALIASES = {
    "latitude": "lat",
    **dict.fromkeys(("longitude", "lng", "long"), "lon"),
    "waypoints": "sites",
    **dict.fromkeys(("alt", "height", "agl", "z"), "altitude"),
    **dict.fromkeys(("max_alt", "max_altitude", "max_height"), "ceiling"),
    **dict.fromkeys(("no_fly_zone", "no_fly_zones", "nofly"), "no_fly"),
    "hover_time": "hover",
    "reserve": "reserve_soc",
    "ascent": "climb",
}
_SAYS_NO_MORE = ("agl", "cruise")
_ABOVE_THE_SEA = {"elevation", "ele", "amsl", "msl", "asl", "abs", "absolute", "wgs84", "fl"}
_TOWARDS = {"to", "towards", "toward", "heading"}
_DIRECTIONS = {"dir", "direction", "bearing"}
_SPELLINGS = {"km_h": "kmh", "cm_s": "cms", "ft_s": "fps", "ft_min": "fpm", "m_s": "mps"}
_FRACTIONS = ("soc", "overlap", "confidence", "efficiency", "cover")  # how such keys end
# By the unit of our keys: its name, and how much of it each other unit is.
_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "m": (
        "in metres",
        {
            "ft": FOOT_M,
            "feet": FOOT_M,
            "km": 1e3,
            "cm": 0.01,
            "mm": 1e-3,
            "nm": NAUTICAL_MILE_M,
            "mi": 1609.344,
            "yd": 0.9144,
        },
    ),
    "cm": ("in centimetres", {"m": 100, "mm": 0.1, "in": 2.54}),
    "mm": ("in millimetres", {"m": 1e3, "cm": 10, "in": 25.4}),
    "mps": (
        "in metres a second",
        {"kmh": KMH_MPS, "kph": KMH_MPS, "mph": MPH_MPS, "fps": FOOT_M, "fpm": 0.00508}
        | {"cms": 0.01, "ms": 1}
        | dict.fromkeys(("kt", "kts", "kn", "knots"), KNOT_MPS),
    ),
    "mps2": ("in metres a second squared", {"g": 9.80665}),
    "s": (
        "in seconds",
        {"min": 60, "mins": 60, "minutes": 60, "h": 3600, "hr": 3600, "hours": 3600, "ms": 1e-3},
    ),
    "kg": ("in kilograms", {"g": 1e-3, "lb": 0.45359237, "lbs": 0.45359237, "oz": 0.028349523}),
    "w": ("in watts", {"kw": 1e3}),
    "wh": ("in watt-hours, which are amp-hours times volts", {"kwh": 1e3}),
    "deg": ("in degrees", {"rad": 57.29578}),
    **dict.fromkeys(_FRACTIONS, ("a fraction", dict.fromkeys(("pct", "percent"), 0.01))),
}
_ANY_UNIT = {"mah", "ah", "a", "v", "j", "bft", "beaufort"}
_ANY_UNIT |= {word for unit, (_, others) in _UNITS.items() for word in (unit, *others)}
_ANY_UNIT -= set(_FRACTIONS)


def key_advice(key: str, value: Any, known: list[str]) -> str:
    with suppress(ValueError):  # a file's values are still text here
        value = float(value) if isinstance(value, str) else value
    if key.isdigit():
        return "If a comma split a number, write it with a decimal point"
    words = _words(key)
    if "from_deg" in known and set(words) & (_TOWARDS | _DIRECTIONS):
        is_turned = _is_a_number(value) and set(words) & _TOWARDS
        turned = f": towards {value:g} is from {(value + 180) % 360:g}" if is_turned else ""
        return f"from_deg is where the wind comes from{turned}"
    if set(words) & _ABOVE_THE_SEA and "altitude_m" in known:
        return "altitude_m is in metres above the ground or the base, and not above the sea"
    if set(words) & _ABOVE_THE_SEA and "top_m" in known:
        return "floor_m and top_m are in metres above the ground, and not above the sea"
    if len(words) > 1 and "elevation" not in words:
        words = [word for word in words if word not in _SAYS_NO_MORE]
    given_unit = words.pop() if len(words) > 1 and words[-1] in _ANY_UNIT else None
    name = _meant(words, known)
    unit = (name or "").rpartition("_")[2]
    if name is None or (given_unit and unit not in _UNITS):
        return f"The keys here are {', '.join(known)}"
    if unit not in _UNITS or given_unit == unit or (words[-1] in _FRACTIONS and not given_unit):
        return f"Did you mean '{name}'?"
    said, factors = _UNITS[unit]
    if given_unit is None:
        above = " above the ground" * (name == "altitude_m" and "lat" in known)
        return f"Did you mean '{name}'? It is {said}{above}"
    if given_unit not in factors:
        return f"{name} is {said}, and cannot be given in {given_unit}"
    given = value if _is_a_number(value) else 1
    converted = given * factors[given_unit]
    shown = f"{converted:.3g}" if abs(converted) < 999.5 else f"{converted:.0f}"
    return f"{name} is {said}: {given:g} {given_unit} is {shown}"


def _is_a_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e12


def _words(key: str) -> list[str]:
    """Of `altitudeFt`, `speed (km/h)` or `min-soc %` alike."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", key[:100].replace("%", "_pct")).lower()
    text = re.sub(r"[\W_]+", "_", apart).strip("_")
    for spelling, unit in _SPELLINGS.items():
        text = re.sub(f"_{spelling}$", f"_{unit}", text)
    return text.split("_")


def _meant(words: list[str], known: list[str]) -> str | None:
    """Only the same words, or a slip in typing them: one word more or less can reverse a key."""
    stems = {}
    for name in known:
        stem, _, unit = name.rpartition("_")
        stems[name] = (stem if stem and unit in _ANY_UNIT else name).split("_")
    alias = _ALIASES.get("_".join(words), "").split("_")
    same = (
        name for name, stem in stems.items() if stem == alias or "".join(stem) == "".join(words)
    )
    slips = (
        name
        for name, stem in stems.items()
        for whole in (stem, name.split("_"))
        if len(whole) == len(words) and all(map(_is_a_slip, words, whole))
    )
    return next(same, None) or next(slips, None)


def _is_a_slip(typed: str, word: str) -> bool:
    is_near = sorted(typed) == sorted(word) or SequenceMatcher(None, typed, word).ratio() >= 0.8
    return is_near and typed[:1] == word[:1]
