"""Logs in CSV."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timezone
from itertools import chain, islice
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from dronetour_ros.energy.flight import MAX_GAP_S, Floats
from dronetour_ros.energy.logs.formats.columns import (
    Column,
    battery_number,
    find_columns,
    is_header,
    listed,
)
from dronetour_ros.energy.logs.recording import Channel, Recording, UnusableLogError
from dronetour_ros.io.tables import Table, open_table

Rows = list[tuple[int, list[str]]]

_BATCH = 1024
_LARGEST_WITHOUT_UNIT = {"voltage": 1000.0, "current": 1000.0, "lat": 90.0, "lon": 360.0}
_PLAIN = {
    Channel.PERCENT: ("percent",),
    Channel.EAST_NORTH: ("east", "north"),
    Channel.HEIGHT: ("height",),
    Channel.ALTITUDE: ("altitude",),
    Channel.LAT_LON: ("lat", "lon"),
    Channel.XY: ("x", "y"),
    Channel.Z: ("z",),
    Channel.VELOCITY: ("v_east", "v_north", "v_up"),
    Channel.VELOCITY_XYZ: ("vx", "vy", "vz"),
    Channel.WIND: ("wind_east", "wind_north"),
    Channel.PRESSURE: ("pressure",),
    Channel.TEMPERATURE: ("temperature",),
    Channel.DENSITY: ("density",),
    Channel.PAYLOAD: ("payload",),
}
_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[ T])?"
    r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?) ?(Z|UTC|[-+]\d\d:?\d\d)?"
)


def read_table_log(path: Path, mapping: Mapping[str, str]) -> Recording:
    recording = Recording()
    with open_table(
        path, lambda cells: is_header(cells, mapping), lossy=True, units_row=True
    ) as table:
        columns = find_columns(table.header, mapping)
        _require(columns, table.header)
        recording.layout = tuple(table.header)
        recording.unitless = {n: c[0].header for n, c in columns.items() if c[0].scale is None}
        clock = _Clock(table, columns.pop("time")[0])
        if "payload" in columns and columns["payload"][0].scale is None:
            recording.notes.append("the payload column has no unit, so it is not used")
            del columns["payload"]
        batches = _batches(table)
        if not (first := next(batches, None)):
            raise UnusableLogError("has a header, but no rows.")
        for rows in chain([first], batches):
            time_s = clock.seconds(rows)
            values = {
                name: [_values(table, rows, name, c) for c in found]
                for name, found in columns.items()
            }
            _add_batteries(recording, time_s, columns, values)
            _add_motion(recording, time_s, {name: found[0] for name, found in values.items()})
    return recording


def _require(columns: dict[str, list[Column]], header: list[str]) -> None:
    has = f"It has {listed(header)}."
    if len(header) < 3:
        raise UnusableLogError(
            "unknown format: not a ULog, ArduPilot log, tlog, ROS 2 bag or CSV table."
        )
    if "time" not in columns:
        raise UnusableLogError(f"no time column. Name it with --column time=HEADER. {has}")
    for name in ("current", "voltage"):
        if name not in columns and "power" not in columns:
            raise UnusableLogError(
                f"no {name} or power column. Name it with --column {name}=HEADER. {has}"
            )


def _batches(table: Table) -> Iterator[Rows]:
    """The last row is dropped when it stops short, since its last number may be cut too."""
    rows = list(islice(table.rows, _BATCH))
    while rows:
        following = list(islice(table.rows, _BATCH))
        if not following and len(rows) > 1 and rows[-2][1][-1] and not rows[-1][1][-1]:
            rows.pop()
        yield rows
        rows = following


def _numbers(table: Table, rows: Rows, index: int) -> Floats:
    if table.decimal_mark == ".":
        try:
            return np.array([float(cells[index] or "nan") for _, cells in rows])
        except ValueError:
            pass  # the slow way reads more spellings, and names the cell it cannot
    return np.array([table.number(cells[index], line, index) for line, cells in rows])


def _values(table: Table, rows: Rows, name: str, column: Column) -> Floats:
    if name == "percent":  # only a check rests on it, so it never makes a log unreadable
        cells = (cells[column.index].strip(" %").replace(",", ".") for _, cells in rows)
        read = np.array([float(c) if re.fullmatch(r"\d{1,3}(\.\d*)?", c) else 0 for c in cells])
        return np.where((read > 0) & (read <= 100), read, np.nan)  # 0 and 255 stand for unknown
    values = _numbers(table, rows, column.index)
    values[np.isinf(values)] = np.nan
    if column.scale is not None:
        return values * column.scale + column.offset
    if np.mean(np.abs(values) > _LARGEST_WITHOUT_UNIT.get(name, math.inf)) > 0.1:
        raise UnusableLogError(
            f"column {column.header!r} reaches {np.nanmax(np.abs(values)):g} and has no unit. "
            f"Give it with --column {name}=HEADER:UNIT."
        )
    # The ranges of air in hPa and Pa, and in Celsius and kelvin, lie far apart.
    if name == "pressure":
        return np.where(values < 2000, values * 100, values)
    if name == "temperature":
        return np.where(values < 150, values + 273.15, values)
    return values


class _Clock:
    """The time of a table's rows.

    Seconds from the time column, which may hold numbers, times of day or ISO dates.
    """

    def __init__(self, table: Table, column: Column) -> None:
        self._table, self._column, self._scale = table, column, column.scale
        self._last_s = math.nan
        self._has_advanced = False

    def seconds(self, rows: Rows) -> Floats:
        index = self._column.index
        if any(":" in cells[index] for _, cells in rows[:20]):
            time_s = np.array([self._of_text(cells[index].strip(), line) for line, cells in rows])
        else:
            numbers = _numbers(self._table, rows, index)
            self._scale = self._scale or self._scale_of(numbers[np.isfinite(numbers)])
            time_s = numbers * self._scale
        self._check_order(time_s, rows)
        return time_s

    def _scale_of(self, numbers: Floats) -> float:
        steps = np.abs(np.diff(np.unique(numbers)))
        if not len(steps) or np.median(steps) <= 5:
            return 1.0
        for scale in (1e-3, 1e-6, 1e-9):
            if 1e9 < numbers[0] * scale < 4e9:  # a date of this century
                return scale
        raise UnusableLogError(
            f"column {self._column.header!r} has no unit, and steps of {np.median(steps):g} are "
            "too long for seconds. Give it with --column time=HEADER:ms, or :us."
        )

    def _of_text(self, text: str, line: int) -> float:
        if not text:
            return math.nan
        try:
            if not (match := _CLOCK.fullmatch(text)):
                raise ValueError(text)
            year, month, day = (int(part or 1) for part in match.groups()[:3])
            date = datetime(year if match[1] else 1970, month, day, tzinfo=timezone.utc)
        except ValueError:
            raise UnusableLogError(
                f"line {line}: the time {text[:40]!r} is not like "
                "2024-05-31 14:03:07.2 or 14:03:07.2."
            ) from None
        return (
            date.timestamp()
            + int(match[4]) * 3600
            + int(match[5]) * 60
            + float(match[6].replace(",", "."))
        )

    def _check_order(self, time_s: Floats, rows: Rows) -> None:
        """Flights pasted one after another would be averaged together."""
        known = np.flatnonzero(np.isfinite(time_s))
        steps = np.diff(time_s[known], prepend=self._last_s)
        self._has_advanced |= bool((steps > 0).any())
        if self._has_advanced and (steps < -MAX_GAP_S).any():
            line = rows[known[np.argmax(steps < -MAX_GAP_S)]][0]
            raise UnusableLogError(
                f"time runs backwards at line {line}. "
                "Save each flight in its own file, in order of time."
            )
        if len(known):
            self._last_s = time_s[known[-1]]


def _add_batteries(
    recording: Recording,
    time_s: Floats,
    columns: dict[str, list[Column]],
    values: dict[str, list[Floats]],
) -> None:
    def by_number(name: str) -> dict[int, Floats]:
        pairs = zip(columns.get(name, []), values.get(name, []), strict=True)
        return {battery_number(column.header): readings for column, readings in pairs}

    volts = {n: np.where(v > 0, v, np.nan) for n, v in by_number("voltage").items()}
    amps = by_number("current")
    for number, readings in volts.items():
        recording.extend(Channel.VOLTAGE, time_s, readings, instance=number)
    if "power" in values and not (volts and amps):
        recording.extend(Channel.POWER, time_s, values["power"][0])
        return
    for number, readings in amps.items():
        if number not in volts and len(volts) > 1:
            raise UnusableLogError(
                "its voltages and currents do not pair up by number. "
                "Choose with --column voltage=HEADER."
            )
        own_volts = volts.get(number, next(iter(volts.values())))
        recording.extend(Channel.POWER, time_s, own_volts * readings, instance=number)


def _add_motion(recording: Recording, time_s: Floats, values: dict[str, Floats]) -> None:
    def stacked(*names: str) -> Floats | None:
        return np.column_stack([values[n] for n in names]) if values.keys() >= set(names) else None

    if "v_down" in values:
        values.setdefault("v_up", -values["v_down"])
    for channel, names in _PLAIN.items():
        if (rows := stacked(*names)) is not None:
            if channel is Channel.LAT_LON:
                rows[(rows == 0).all(axis=1)] = np.nan  # no fix
            recording.extend(channel, time_s, rows)
    if (quaternions := stacked("qx", "qy", "qz", "qw")) is not None:
        whole = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.1
        if whole.any():
            matrices = Rotation.from_quat(quaternions[whole]).as_matrix()
            recording.extend(Channel.ROTATION, time_s[whole], matrices.reshape(-1, 9))
    if "heading" in values:
        recording.extend(Channel.NOSE, time_s, _bearing(values["heading"]))
    if (wind := stacked("wind_speed", "wind_angle")) is not None:
        speed_mps = np.where(wind[:, :1] > 0, wind[:, :1], np.nan)  # 0 is a dropout
        recording.extend(Channel.ANEMOMETER, time_s, speed_mps * _bearing(wind[:, 1]))


def _bearing(degrees: Floats) -> Floats:
    return np.column_stack([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
