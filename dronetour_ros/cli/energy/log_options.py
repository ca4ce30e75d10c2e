"""The arguments of the commands that read flight logs."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from dronetour_ros.energy.logs.options import MAX_PAYLOAD_KG, WIND_KINDS, LogOptions

if TYPE_CHECKING:
    from dronetour_ros.energy.flight import Flight


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs",
        nargs="+",
        type=Path,
        metavar="LOG",
        help="a .ulg, .bin, .log, .tlog or CSV file, a ROS 2 bag, or a folder of them",
    )
    group = parser.add_argument_group("reading logs")
    group.add_argument(
        "--payload-kg",
        type=_payload_kg,
        metavar="KG",
        help="the payload of every log that --payloads does not list",
    )
    group.add_argument(
        "--payloads",
        type=Path,
        metavar="TABLE",
        help="a CSV file with the columns log and payload_kg "
        "(default: payloads.csv or parameters.csv beside the logs)",
    )
    group.add_argument(
        "--column",
        type=_column,
        action="append",
        default=[],
        metavar="QUANTITY=HEADER[:UNIT]",
        help="where a CSV log holds a quantity, such as current=I_batt:mA; may be repeated",
    )
    group.add_argument(
        "--wind-is",
        choices=WIND_KINDS,
        metavar="KIND",
        help=f"what a CSV log's wind speed and angle mean: {', '.join(WIND_KINDS)} "
        "(default: decided from the data)",
    )


def read_logs(args: argparse.Namespace) -> tuple[list[Flight], list[str]]:
    """The flights, and a one-line reason for each log that gives none."""
    from dronetour_ros.energy.logs.reading import read_flights

    options = LogOptions(args.payload_kg, args.payloads, dict(args.column), args.wind_is)
    return read_flights(args.logs, options)


def _payload_kg(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value <= MAX_PAYLOAD_KG:
        raise argparse.ArgumentTypeError(
            f"must be a number from 0 to {MAX_PAYLOAD_KG:g}, not {text!r}"
        )
    return value


def _column(text: str) -> tuple[str, str]:
    from dronetour_ros.energy.logs.formats.columns import QUANTITIES

    quantity, _, header = (part.strip() for part in text.partition("="))
    if quantity not in QUANTITIES or not header:
        raise argparse.ArgumentTypeError(
            f"must be QUANTITY=HEADER, not {text!r}. The quantities are {', '.join(QUANTITIES)}"
        )
    return quantity, header
