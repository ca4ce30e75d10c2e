"""Read logs of any format."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from dronetour_ros.energy.flight import Flight
from dronetour_ros.energy.logs.assembly import assemble
from dronetour_ros.energy.logs.formats.detection import logs_in, read_recording
from dronetour_ros.energy.logs.options import LogOptions
from dronetour_ros.energy.logs.payloads import Payloads
from dronetour_ros.energy.logs.recording import UnusableLogError
from dronetour_ros.energy.logs.wind import Anemometer, with_wind
from dronetour_ros.errors import InputError

__all__ = ["LogOptions", "read_flight", "read_flights"]

_DEFAULTS = LogOptions()


@dataclass(frozen=True)
class _Log:
    """One log that has been read, and its flight."""

    path: Path
    flight: Flight
    anemometer: Anemometer | None
    layout: tuple[str, ...]


def read_flight(path: Path, options: LogOptions = _DEFAULTS) -> Flight:
    """The airborne part of one log. InputError names the log, and why it has none."""
    payloads = Payloads(options)
    return _finish([_read(path, options)], payloads, options)[0]


def read_flights(
    paths: Iterable[Path], options: LogOptions = _DEFAULTS
) -> tuple[list[Flight], list[str]]:
    """The flights of these logs and folders of logs, and a reason for each log that has none.

    A log named twice is read once, or it would stand on both sides of a validation.
    """
    payloads = Payloads(options)
    logs, reasons = [], []
    unique: dict[Path, Path] = {}
    for given in paths:
        found = logs_in(given)
        if not found:
            reasons.append(f"{given}: this folder holds no logs.")
        for path in found:
            unique.setdefault(path.resolve(), path)
    for path in unique.values():
        try:
            if not payloads.is_table(path):
                logs.append(_read(path, options))
        except InputError as error:
            reasons.append(str(error))
    return _finish(logs, payloads, options), reasons


def _read(path: Path, options: LogOptions) -> _Log:
    try:
        recording = read_recording(path, options)
        return _Log(path, *assemble(str(path), recording), recording.layout)
    except UnusableLogError as error:
        raise InputError(f"{path}: {error}") from None


def _finish(logs: list[_Log], payloads: Payloads, options: LogOptions) -> list[Flight]:
    alike = defaultdict(list)
    for log in logs:
        if log.anemometer:
            alike[log.layout].append(log.anemometer)
    flights = []
    for log in logs:
        flight = payloads.added_to(log.flight, log.path)
        if options.wind_kind == "none":
            flight = replace(flight, wind_mps=None)
        elif log.anemometer:
            flight = with_wind(flight, log.anemometer, alike[log.layout], options.wind_kind)
        flights.append(flight)
    return flights
