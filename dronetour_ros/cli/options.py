"""Argument types that several commands share."""

from __future__ import annotations

import argparse
import math
import time
from pathlib import Path


def positive_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")
    return value


def whole_number(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**63:
        raise argparse.ArgumentTypeError(f"must be a whole number from 0, not {text!r}")
    return int(text)


def add_flight_folder(parser: argparse.ArgumentParser, holds: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FOLDER",
        type=Path,
        default=Path("flights", time.strftime("%Y%m%d-%H%M%S")),
        help=f"for {holds} (default: a new folder in ./flights)",
    )


def add_namespace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--namespace", default="", help="the ROS namespace of the nodes (default: the root)"
    )
