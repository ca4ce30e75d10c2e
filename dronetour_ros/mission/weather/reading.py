"""Reading a forecast: Open-Meteo's JSON or CSV, or a plain table."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

from dronetour_ros.errors import InputError
from dronetour_ros.io.tables import text_table
from dronetour_ros.io.times import parse_moment
from dronetour_ros.io.units import KMH_MPS, MPH_MPS, SPEEDS_MPS
from dronetour_ros.mission.schema import validate
from dronetour_ros.mission.weather.forecast import MAX_SPEED_MPS, MAX_TIMES, Forecast

_MPS = SPEEDS_MPS | {"m/s": 1.0, "km/h": KMH_MPS, "mp/h": MPH_MPS}
_DEGREES = ("", "°", "deg", "degrees")
_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
# A suffix is a unit, or the name of one of several models.
_VARIABLE = re.compile(
    r"(?:wind_?)?(?:(?P<speed>speed)|(?P<gust>gusts?)|(?P<direction>direction|dir|from))"
    r"(?:_(?P<height>\d+)_?m)?(?:_(?P<suffix>[a-z]\w*))?"
)
_TIMES = ("time", "time_s", "timestamp", "datetime", "date_time", "date")
_BLOCKS = "hourly", "minutely_15"
_TIME_UNITS_S = {
    **dict.fromkeys(("s", "sec", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0),
}
_UNIX_S = 1e8  # a smaller number counts from the mission's start


class _Column(NamedTuple):
    """A wind variable with its values, in metres a second or in degrees."""

    kind: str
    height_m: float | None
    values: list[float | None]


def parse_forecast(text: str, source: str, start: datetime | None = None) -> Forecast:
    """`start` is the mission's. Where it is in UTC, a time with no offset is not in doubt."""
    text = text.lstrip("\ufeff \r\n\t")
    if text.startswith(("{", "[")):
        return _open_meteo(text, source)
    return _table(text, source, timezone.utc if start and not start.utcoffset() else None)


def _open_meteo(text: str, source: str) -> Forecast:
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid JSON: {error}.") from None
    if isinstance(reply, list) and len(reply) != 1:
        raise InputError(f"{source}: has forecasts for {len(reply)} places. Keep one.")
    reply = reply[0] if isinstance(reply, list) else reply
    if isinstance(reply, dict) and reply.get("error"):
        raise InputError(f"{source}: is an error from Open-Meteo: {reply.get('reason')!s:.200}")
    blocks = (key for key in _BLOCKS if any(map(_is_wind, _mapping(_mapping(reply).get(key)))))
    block = next(blocks, "hourly")
    series, units = (_mapping(_mapping(reply).get(key)) for key in (block, f"{block}_units"))
    if not isinstance(times := series.get("time"), list):
        raise InputError(f"{source}: has no `hourly` block with times, as Open-Meteo's reply has.")
    zone, columns = _zone(reply.get("utc_offset_seconds"), source), []
    for name, values in series.items():
        if variable := _VARIABLE.fullmatch(name.lower()):
            if not isinstance(values, list) or len(values) != len(times):
                raise InputError(f"{source}: {name}: must have one value for each of the times.")
            columns.append(_column(variable, str(units.get(name, "")), values, source))
    place = {"lat": reply.get("latitude"), "lon": reply.get("longitude")}
    return _forecast(times, zone, columns, source, None if None in place.values() else place)


def _is_wind(heading: str) -> bool:
    return bool(_VARIABLE.fullmatch(_name_and_unit(heading)[0]))


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _zone(offset_s: Any, source: str) -> tzinfo | None:
    try:
        return None if offset_s is None else timezone(timedelta(seconds=float(offset_s)))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{source}: utc_offset_seconds: {offset_s!r:.40} is no offset.") from None


def _name_and_unit(heading: str) -> tuple[str, str]:
    name, unit = found.groups() if (found := _UNIT.fullmatch(heading.strip())) else (heading, "")
    return re.sub(r"[\s-]+", "_", name.strip().lower()), unit.strip().lower()


def _table(text: str, source: str, zone: tzinfo | None) -> Forecast:
    if "utc_offset_seconds" in text[:300]:  # Open-Meteo puts a table of the place first
        head, values = (re.split(r"[,;\t]", line) for line in [*text.splitlines(), ""][:2])
        zone = _zone(dict(zip(head, values, strict=False)).get("utc_offset_seconds"), source)
        blocks = re.split(r"\n[\s,;]*\n", text)  # and one for each of current, hourly and daily
        windy = (b for b in blocks if any(map(_is_wind, re.split(r"[,;\t]", b.partition("\n")[0]))))
        text = max(windy, key=lambda block: block.count(":"), default=text)
    table = text_table(source, text, lambda row: any(_name_and_unit(c)[0] in _TIMES for c in row))
    names = [*map(_name_and_unit, table.header)]
    at = next((k for wanted in _TIMES for k, (name, _) in enumerate(names) if name == wanted), None)
    if at is None:
        raise InputError(f"{source}: has no column `time`. It needs time, speed_mps and from_deg.")
    zone = timezone.utc if names[at][1] in ("utc", "gmt") else zone
    rows = [(line, cells) for line, cells in table.rows if not cells[0].startswith("#")]
    columns = []
    for index, (name, unit) in enumerate(names):
        if variable := _VARIABLE.fullmatch(name):
            values = [table.number(cells[index], line, index) for line, cells in rows]
            columns.append(_column(variable, unit, values, source))
    unit = names[at][1] or "s" * (names[at][0] == "time_s")
    times = [cells[at] for _, cells in rows]
    is_known = unit in (*_TIME_UNITS_S, "", "utc", "gmt") or unit.startswith(("unix", "epoch"))
    if not (is_known or any(":" in time for time in times)):
        raise InputError(f"{source}: time: its unit is {unit!r:.30}. Use s, min or h.")
    return _forecast(times, zone, columns, source, unit_s=_TIME_UNITS_S.get(unit))


def _column(variable: re.Match[str], unit: str, values: Sequence[Any], source: str) -> _Column:
    name, suffix = variable[0], variable["suffix"] or ""
    kind = next(kind for kind in ("speed", "gust", "direction") if variable[kind])
    unit = unit.lower() or suffix.replace("_", "/")
    is_empty = all(value is None for value in values)  # then Open-Meteo's unit is "undefined"
    if kind == "direction":
        scale, most = 1.0, 360.0
        if unit not in _DEGREES and not is_empty and unit.isascii():
            raise InputError(
                f"{source}: {name}: must be in degrees, from where it blows: from_deg."
            )
    elif unit in _MPS or is_empty:
        scale, most = _MPS.get(unit, 1.0), MAX_SPEED_MPS
    else:
        raise InputError(
            f"{source}: {name}: its unit is {repr(unit) if unit else 'not stated'}, and must be "
            "m/s, km/h, mph or kn. Keep Open-Meteo's units block, or name a column like speed_mps."
        )
    scaled: list[float | None] = []
    for number, value in enumerate(values, 1):
        if value is None or (isinstance(value, float) and math.isnan(value)):
            scaled.append(None)
        elif isinstance(value, int | float) and 0 <= value <= most / scale:
            scaled.append(round(value * scale, 3))
        else:
            raise InputError(
                f"{source}: {name}: value {number} is {value!r:.30}, and must be from 0 to "
                f"{most / scale:.0f}. Leave it empty if it is unknown."
            )
    return _Column(kind, float(variable["height"] or 0) or None, scaled)


def _moment(value: Any, zone: tzinfo | None, source: str) -> datetime | float:
    try:
        if not re.fullmatch(r"\d{1,11}(\.\d*)?", text := str(value).strip()):
            return parse_moment(text, zone)
        seconds = float(text)  # Unix time is in UTC, whatever the offset
        return (
            seconds if seconds < _UNIX_S else datetime.fromtimestamp(seconds, zone or timezone.utc)
        )
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source}: time: {error}.") from None


def _forecast(
    times: Sequence[Any],
    zone: tzinfo | None,
    columns: Sequence[_Column],
    source: str,
    place: dict[str, Any] | None = None,
    unit_s: float | None = None,
) -> Forecast:
    if not 2 <= len(times) <= MAX_TIMES:
        raise InputError(f"{source}: has {len(times)} times, and must have from 2 to {MAX_TIMES}.")
    moments = [_moment(value, zone, source) for value in times]
    dated = [moment for moment in moments if isinstance(moment, datetime)]
    if 0 < len(dated) < len(moments):
        raise InputError(f"{source}: time: some are dates, and some seconds. Use one kind.")
    start = min(dated, default=None)
    times_s = [(m - min(dated)).total_seconds() if isinstance(m, datetime) else m for m in moments]
    if not dated and unit_s:
        times_s = [unit_s * time_s for time_s in times_s]
    elif not dated and max(times_s) < 10 * len(times_s):
        raise InputError(
            f"{source}: time: plain numbers count seconds, and these look like hours. Head the "
            "column `time (h)`, or `time (s)`."
        )
    order = sorted(range(len(times_s)), key=times_s.__getitem__)
    if len(set(times_s)) < len(times_s):
        twice = next(t for t, s in zip(times, times_s, strict=True) if times_s.count(s) > 1)
        raise InputError(f"{source}: time: {twice} is given twice. Keep one.")
    by_key = {(c.kind, c.height_m): [c.values[row] for row in order] for c in columns}
    if len(by_key) < len(columns):
        raise InputError(f"{source}: has the same variable twice, as from two models. Keep one.")
    levels = [
        {
            "height_m": height_m,
            "speed_mps": speeds,
            "from_deg": _directions(by_key, height_m, source),
        }
        for (kind, height_m), speeds in by_key.items()
        if kind == "speed" and any(speed is not None for speed in speeds)
    ]
    if not levels:
        raise InputError(
            f"{source}: has no wind speed at a height above the ground, such as wind_speed_10m or "
            "speed_mps."
        )
    gusts = next((values for (kind, _), values in by_key.items() if kind == "gust"), None)
    document = {"start": start, "time_s": sorted(times_s), "levels": levels, "gust_mps": gusts}
    return validate(Forecast, document | {"place": place}, source)


def _directions(
    by_key: dict[tuple[str, float | None], list[float | None]], height_m: float | None, source: str
) -> list[float | None]:
    """Of the nearest height that has any."""
    heights_m = [other_m for kind, other_m in by_key if kind == "direction"]
    if not heights_m:
        raise InputError(
            f"{source}: has no direction that the wind comes from, such as wind_direction_10m or "
            "from_deg."
        )
    return by_key["direction", min(heights_m, key=lambda m: abs((m or 0) - (height_m or 0)))]
