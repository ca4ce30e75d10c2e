"""The payload of a flight, which logs rarely hold."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from dronetour_ros.energy.flight import Flight
from dronetour_ros.energy.logs.formats.columns import (
    MASS_UNITS,
    QUANTITIES,
    listed,
    match_header,
    squash,
)
from dronetour_ros.energy.logs.options import MAX_PAYLOAD_KG, LogOptions
from dronetour_ros.errors import InputError
from dronetour_ros.io.tables import open_table

TABLE_NAMES = ("payloads", "parameters")
_KEYS = ("log", "file", "filename", "logfile", "flight", "flightid", "name", "id")
_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|ulg|bin|log|tlog|mcap|db3))?(\.(xz|gz|bz2))?$")
_NAME_TOKEN = re.compile(r"(?<![A-Za-z0-9])P(0|[1-9]\d{1,3}0|[5-9]\d|[1-9]\d\d)(?![\da-z]|\.\d)")
_LEAST_GRAMS, _MOST_KG = 50, 10


@dataclass(frozen=True)
class _Table:
    """A table of payloads by log."""

    kg_by_log: dict[str, float]
    note: str | None


class Payloads:
    """A finder of each flight's payload.

    Looks a log up in each source in turn, reading each table once.
    """

    def __init__(self, options: LogOptions) -> None:
        self._options = options
        self._given = _read_table(options.payloads) if options.payloads else _Table({}, None)
        self._beside: dict[Path, _Table] = {}

    def is_table(self, path: Path) -> bool:
        given = self._options.payloads
        return _key(path.name) in TABLE_NAMES or (
            given is not None and path.resolve() == given.resolve()
        )

    def added_to(self, flight: Flight, path: Path) -> Flight:
        payload_kg, note = self._find(path, flight.payload_kg)
        return replace(
            flight, payload_kg=payload_kg, notes=(*flight.notes, note) if note else flight.notes
        )

    def _find(self, path: Path, logged_kg: float | None) -> tuple[float | None, str | None]:
        key = _key(path.name)
        if key in self._given.kg_by_log:
            return self._given.kg_by_log[key], self._given.note
        for payload_kg in (self._options.payload_kg, logged_kg):
            if payload_kg is not None:
                return payload_kg, None
        if self._options.payloads:
            return (
                None,
                f"the payload is unknown: {self._options.payloads.name} does not list this log",
            )
        table = self._table_in(path.parent)
        if key in table.kg_by_log:
            return table.kg_by_log[key], table.note
        if token := _NAME_TOKEN.search(path.name):
            return int(
                token[1]
            ) / 1000, "the number after P in the file's name is taken as the payload in grams"
        return None, None

    def _table_in(self, folder: Path) -> _Table:
        if folder not in self._beside:
            found = sorted(
                (TABLE_NAMES.index(_key(path.name)), path)
                for path in folder.glob("[pP]*.*")
                if _key(path.name) in TABLE_NAMES and path.is_file()
            )
            self._beside[folder] = (
                _read_table(found[0][1], optional=True) if found else _Table({}, None)
            )
        return self._beside[folder]


def _key(name: str) -> str:
    """A log's name without folder and suffixes. Spreadsheets turn 007 into 7, or into 7.0."""
    base = re.split(r"[/\\]", name.strip().rstrip("/\\"))[-1]
    stem = _SUFFIXES.sub("", unicodedata.normalize("NFC", base).lower(), count=1)
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", stem)


def _columns(header: list[str]) -> tuple[int, int, str] | None:
    """Where the log's name and the payload are, and the payload's unit."""
    names = [squash(cell) for cell in header]
    key = next((names.index(key) for key in _KEYS if key in names), None)
    for index, cell in enumerate(header):
        unit = match_header(cell, *QUANTITIES["payload"])
        if key is not None and unit is not None:
            return key, index, unit
    return None


def _read_table(path: Path, optional: bool = False) -> _Table:
    values: dict[str, float] = {}
    with open_table(path, lambda cells: _columns(cells) is not None, lossy=True) as table:
        columns = _columns(table.header)
        if columns is None:
            if optional and "payload" not in squash("".join(table.header)):
                return _Table({}, None)  # an autopilot's parameters, say
            raise InputError(
                f"{path}: needs the columns 'log' and 'payload_kg'. It has {listed(table.header)}."
            )
        key, index, unit = columns
        for line, cells in table.rows:
            value = table.number(cells[index], line, index)
            if math.isnan(value):
                continue
            if value < 0:
                raise InputError(f"{path}: line {line}: the payload is negative.")
            if values.setdefault(_key(cells[key]), value) != value:
                raise InputError(
                    f"{path}: line {line}: {cells[key]!r} already has another payload."
                )
    note = None
    if unit not in MASS_UNITS:
        unit = _evident_unit(path, unit, [value for value in values.values() if value])
        note = f"the payloads in {path.name} have no unit, and by their size are taken as {unit}"
    if max(values.values(), default=0) * MASS_UNITS[unit] > MAX_PAYLOAD_KG:
        raise InputError(
            f"{path}: has a payload above the limit of {MAX_PAYLOAD_KG:g} kg. Check the unit."
        )
    return _Table({log: value * MASS_UNITS[unit] for log, value in values.items()}, note)


def _evident_unit(path: Path, stated: str, loads: list[float]) -> str:
    if not stated and all(load >= _LEAST_GRAMS for load in loads):
        return "grams"
    if not stated and all(load <= _MOST_KG for load in loads):
        return "kg"
    raise InputError(
        f"{path}: the payload's unit is unclear. Name the column payload_kg or payload_g."
    )
