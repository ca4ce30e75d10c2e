"""The options that name a mission and the vehicles that are to fly it."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from dronetour_ros.errors import InputError
from dronetour_ros.io.endpoint import parse_endpoint

if TYPE_CHECKING:
    from dronetour_ros.mission.model import Mission


def add_vehicle_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", metavar="MISSION", type=Path, help="a mission file")
    parser.add_argument(
        "--connect",
        metavar="URL",
        required=True,
        action="append",
        help="udpin:, udpout:, tcp: or tcpin:HOST:PORT, or /dev/DEVICE:BAUD; once for each drone",
    )
    parser.add_argument("--onboard", action="store_true", help="this computer flies on the vehicle")
    parser.add_argument(
        "--params", metavar="FILE", type=Path, help="a ROS parameter file for the nodes"
    )


def require_one_link_each(args: argparse.Namespace, mission: Mission) -> None:
    urls = args.connect
    for url in urls:
        parse_endpoint(url)
    if len(urls) != mission.fleet:
        raise InputError(
            f"--connect: is given {len(urls)} times, and the fleet of {args.mission} is "
            f"{mission.fleet}. Give it once for each drone, in the order "
            f"{', '.join(mission.names)}."
        )
    if len(set(urls)) < len(urls):
        raise InputError("--connect: two drones have the same address. Give each its own link.")
