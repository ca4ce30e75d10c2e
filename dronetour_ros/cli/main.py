"""Dispatch to a subcommand, and turn failures into one message and an exit status.

A command's module has `add_arguments(parser)` and `run(args)`. It imports what is heavy
inside `run`, so that `--help` answers at once.
"""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from dronetour_ros import __version__
from dronetour_ros.errors import DronetourError, missing_library

# By command: its module, and its summary.
COMMANDS = {
    "plan": ("planning.plan", "plan a mission and print its itinerary"),
    "solve": ("planning.solve", "run the same solvers on plain matrices"),
    "export": (
        "planning.export",
        "write a plan for QGroundControl, Mission Planner, maps or spreadsheets",
    ),
    "import": ("planning.import_", "make a mission from other tools' files"),
    "terrain": ("planning.terrain", "download open elevation tiles for a mission's area"),
    "forecast": ("planning.forecast", "download the wind forecast for a mission's base"),
    "fit": ("energy.fit", "learn a drone's power model from its flight logs"),
    "predict": ("energy.predict", "compare a drone file's energy with what flight logs measured"),
    "drone": ("energy.drone", "make a drone file from a data sheet"),
    "sim": ("simulation.sim", "run a simulated vehicle that speaks MAVLink"),
    "world": ("simulation.world", "write a Gazebo world for a mission"),
    "check": ("flying.check", "judge a vehicle's parameters against a mission"),
    "fly": ("flying.fly", "plan a mission and fly it on a vehicle"),
    "demo": ("flying.demo", "fly a mission on the simulator, through the ROS nodes"),
    "station": ("flying.station", "open the ground station in a browser"),
    "compile": ("planning.compile", "compile the planner now, and not at the first plan"),
    "campaign": ("simulation.campaign", "fly many simulated missions with faults, and judge them"),
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="dronetour", description="Plan and fly drone missions longer than one battery charge."
    )
    parser.add_argument("--version", action="version", version=f"dronetour {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (home, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = import_module(f"dronetour_ros.cli.{home}")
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
        print(f"dronetour: {missing_library(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # such as `| head`; keep the exit flush quiet too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
