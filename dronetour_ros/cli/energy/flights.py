"""What `fit` and `predict` share: their logs, and a wind for those that hold none."""

from __future__ import annotations

import argparse
import math
import sys
from dataclasses import replace
from typing import TYPE_CHECKING

from dronetour_ros.cli.energy.log_options import add_log_arguments, read_logs
from dronetour_ros.errors import InputError

if TYPE_CHECKING:
    from dronetour_ros.energy.flight import Flight


def _wind(text: str) -> tuple[float, float, float]:
    """Where the air moves to."""
    try:
        speed_mps, from_deg = map(float, text.split("@"))
    except ValueError:
        speed_mps = from_deg = math.nan
    if not (0 <= speed_mps <= 60 and abs(from_deg) <= 360):
        raise argparse.ArgumentTypeError(f"must be like 4.5@270, for m/s and degrees, not {text!r}")
    bearing = math.radians(from_deg)
    return -speed_mps * math.sin(bearing), -speed_mps * math.cos(bearing), 0.0


def add_flight_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser)
    parser.add_argument(
        "--wind", type=_wind, metavar="MPS@FROM_DEG", help="the wind, for logs that hold none"
    )


def read_flights(args: argparse.Namespace) -> tuple[list[Flight], list[str]]:
    """The flights, and the reasons why other logs gave none, which are also printed."""
    import numpy as np

    from dronetour_ros.energy.fitting.samples import mean_wind_mps

    flights, unusable = read_logs(args)
    if not flights:
        raise InputError("\n".join(unusable) or "no logs were given.")
    for reason in unusable:
        print(f"skipped {reason}", file=sys.stderr)
    for index, flight in enumerate(flights):
        if args.wind and mean_wind_mps(flight) is None:
            wind_mps = np.tile(args.wind, (len(flight.time_s), 1))
            flights[index] = replace(flight, wind_mps=wind_mps, wind_is_apparent=False)
    return flights, unusable


def reader_notes(flights: list[Flight]) -> list[str]:
    """Each of the readers' notes once, with the logs that it is about."""
    names: dict[str, list[str]] = {}
    for flight in flights:
        for note in flight.notes:
            names.setdefault(note, []).append(flight.name)
    return [
        f"{logs[0]}{f' and {len(logs) - 1} more' if len(logs) > 1 else ''}: {note}"
        for note, logs in sorted(names.items(), key=lambda item: -len(item[1]))
    ]
