"""What to say of an unknown key, so that doing as it says cannot change a value's meaning."""

from __future__ import annotations

from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from dronetour_ros.io.units import FOOT_M, KMH_MPS, KNOT_MPS, MPH_MPS, NAUTICAL_MILE_M

_ALIASES = {
    "latitude": "lat",
    "longitude": "lon",
    "lng": "lon",
    "long": "lon",
    "waypoints": "sites",
}
_HEIGHTS = ("alt", "height", "agl", "z")
_ABOVE_THE_SEA = ("elevation", "ele", "amsl", "msl", "asl")
_TOWARDS = ("to", "towards", "toward", "heading")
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
    "soc": ("a fraction", dict.fromkeys(("pct", "percent"), 0.01)),
}


def key_advice(key: str, value: Any, known: list[str]) -> str:
    with suppress(ValueError):  # a file's values are still text here
        value = float(value) if isinstance(value, str) else value
    if key.isdigit():
        return "If a comma split a number, write it with a decimal point"
    words = _ALIASES.get(key.lower(), key.lower()).replace("-", "_").split("_")
    if "from_deg" in known and words[0] in _TOWARDS:
        turned = (
            f": towards {value:g} is from {(value + 180) % 360:g}" if _is_a_number(value) else ""
        )
        return f"from_deg is where the wind comes from{turned}"
    is_of_the_sea = bool(set(words) & set(_ABOVE_THE_SEA))
    if "altitude_m" in known and is_of_the_sea:
        return "altitude_m is in metres above the ground or the base, and not above the sea"
    words[0] = "altitude" if words[0] in _HEIGHTS and "altitude_m" in known else words[0]
    if (name := _meant(words, known)) is None:
        return f"The keys here are {', '.join(known)}"
    unit = name.rpartition("_")[2]
    if unit not in _UNITS or words[-1] == unit:
        return f"Did you mean '{name}'?"
    said, factors = _UNITS[unit]
    if words[-1] not in factors:
        above = " above the ground" * (name == "altitude_m" and "lat" in known)
        return f"Did you mean '{name}'? It is {said}{above}"
    given = value if _is_a_number(value) else 1
    converted = (
        f"{given * factors[words[-1]]:.3g}"
        if given * factors[words[-1]] < 1000
        else f"{given * factors[words[-1]]:.0f}"
    )
    return f"{name} is {said}: {given:g} {words[-1]} is {converted}"


def _is_a_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e12


def _meant(words: list[str], known: list[str]) -> str | None:
    """Never a position for something else, nor a least for a most."""
    word, stem = "_".join(words), "_".join(words[:-1])
    with_a_unit = (
        name
        for start in (word, stem)
        for name in known
        if name.rpartition("_")[0] == start and start and name.rpartition("_")[2] in _UNITS
    )
    if word in known or stem in known:
        return word if word in known else stem
    others = [name for name in known if name not in ("lat", "lon") or name[0] == word[:1]]
    others = [n for n in others if {n.partition("_")[0], words[0]} != {"min", "max"}]
    longer = (name for name in others if name.startswith(f"{word}_"))
    return (
        next(with_a_unit, None)
        or next(longer, None)
        or next(iter(get_close_matches(word, others, n=1)), None)
    )
