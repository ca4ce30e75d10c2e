"""`dronetour world`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", metavar="MISSION", help="a mission file")
    parser.add_argument(
        "-o", "--output", metavar="FILE", required=True, help="the SDF file, or - for stdout"
    )
    parser.add_argument(
        "--autopilot",
        choices=("px4", "ardupilot"),
        default="px4",
        help="px4 (the default) leaves the vehicle out, since PX4 adds its own; "
        "ardupilot includes ardupilot_gazebo's Iris",
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.mission.errors import InputError
    from dronetour_ros.mission.files import write_atomically
    from dronetour_ros.mission.loading import load_mission
    from dronetour_ros.sitl.world import world_sdf

    world = world_sdf(load_mission(args.mission), args.autopilot)
    if args.output == "-":
        sys.stdout.buffer.write(world.encode())
    elif Path(args.output).resolve() == Path(args.mission).resolve():
        raise InputError(f"{args.output}: is the mission itself. Choose another path.")
    else:
        write_atomically(Path(args.output), world)
