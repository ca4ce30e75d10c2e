"""What `plan` and `solve` share: their options, and where the answer goes."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dronetour_ros.cli.options import positive_number, whole_number
from dronetour_ros.errors import DronetourError, InputError
from dronetour_ros.io.files import write_atomically


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write the JSON here; - prints it and nothing else"
    )
    parser.add_argument(
        "--solver", choices=("search", "paper", "nearest", "exact", "milp"), default="search"
    )
    parser.add_argument(
        "--time-limit",
        type=positive_number,
        metavar="S",
        help="seconds to work for (default: 2, more for areas or beyond 200 places; 60 for exact "
        "and milp)",
    )
    parser.add_argument("--seed", type=whole_number, default=0, metavar="N")
    parser.add_argument(
        "--iterations",
        type=whole_number,
        metavar="N",
        help="stop the search after this many moves, so that a seed always gives the same answer",
    )


def check_output(output: str | None, source: Path) -> None:
    if output not in (None, "-") and Path(str(output)).resolve() == source.resolve():
        raise InputError(f"{source}: is the input, and -o would overwrite it. Choose another path.")


def write_output(output: str, text: str) -> None:
    if output == "-":
        sys.stdout.write(text)
    else:
        write_atomically(Path(output), text)


@contextmanager
def naming(source: Path) -> Iterator[None]:
    """Put the file's name before the message of a failure that knows no file."""
    try:
        yield
    except DronetourError as error:
        raise type(error)(f"{source}: {error}") from None
