"""Dispatch to a subcommand, and turn failures into one message and an exit status.

A command's module has `add_arguments(parser)` and `run(args)`. It imports what is heavy
inside `run`, so that `--help` answers at once.
"""

from __future__ import annotations

import argparse
import io
import keyword
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from dronetour_ros import __version__
from dronetour_ros.mission.errors import DronetourError

COMMANDS = {
    "plan": "plan a mission and print its itinerary",
    "solve": "run the same solvers on plain matrices",
    "export": "write a plan for QGroundControl, Mission Planner, maps or spreadsheets",
    "import": "make a mission from other tools' files",
    "fit": "learn a drone's power model from its flight logs",
    "predict": "compare a drone file's energy with what flight logs measured",
    "drone": "make a drone file from a data sheet",
    "sim": "run a simulated vehicle that speaks MAVLink",
    "world": "write a Gazebo world for a mission",
    "fly": "plan a mission and fly it on a vehicle",
    "demo": "fly a mission on the simulator, through the ROS nodes",
    "station": "open the ground station in a browser",
    "campaign": "fly many simulated missions with faults, and judge them",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="dronetour", description="Plan and fly drone missions longer than one battery charge."
    )
    parser.add_argument("--version", action="version", version=f"dronetour {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = import_module(f"dronetour_ros.cli.{name}{'_' * keyword.iskeyword(name)}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' names on a terminal that lacks them
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args.run(args)
    except DronetourError as error:
        print(f"dronetour: {error}", file=sys.stderr)
        return error.exit_status
    except ImportError as error:
        print(
            f"dronetour: a library is missing or too old: {error}. Install dronetour with pip, "
            "which brings the versions that it needs.",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # such as `| head`; keep the exit flush quiet too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
