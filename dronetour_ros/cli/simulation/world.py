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
    from dronetour_ros.errors import InputError
    from dronetour_ros.io.files import write_atomically
    from dronetour_ros.mission.loading import load_mission
    from dronetour_ros.sitl.gazebo import server, vehicle
    from dronetour_ros.sitl.gazebo.world import world_sdf

    mission, models, vehicles = load_mission(args.mission), server.folders(server.MODELS), []
    if args.autopilot == "ardupilot" and vehicle.is_found(
        vehicle.AIRFRAMES["ardupilot"].model, models
    ):
        vehicles = server.fleet_models(mission, "ardupilot", models, camera=False)
    if Path(args.output).resolve() == Path(args.mission).resolve():
        raise InputError(f"{args.output}: is the mission itself. Choose another path.")
    picture = None if args.output == "-" else Path(f"{args.output}.terrain.png")
    world = world_sdf(mission, args.autopilot, vehicles=vehicles, heightmap_at=picture)
    if args.output == "-":
        sys.stdout.buffer.write(world.encode())
    else:
        write_atomically(Path(args.output), world)
