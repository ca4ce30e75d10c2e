"""`dronetour fly`: plan a mission, and fly it on a vehicle through the three nodes."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from dronetour_ros.cli.options import add_flight_folder, positive_number
from dronetour_ros.mission.endpoint import parse_endpoint
from dronetour_ros.mission.errors import FlightError

CONFIRM_WITHIN_S = 600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", metavar="MISSION", type=Path, help="a mission file")
    parser.add_argument(
        "--connect",
        metavar="URL",
        required=True,
        help="udpin:, udpout:, tcp: or tcpin:HOST:PORT, or /dev/DEVICE:BAUD",
    )
    parser.add_argument("--yes", action="store_true", help="take off without asking")
    parser.add_argument(
        "--sitl-pad",
        action="store_true",
        help="emulate the pads, since SITL's battery never recharges; refused on a real vehicle",
    )
    parser.add_argument(
        "--params", metavar="FILE", type=Path, help="a ROS parameter file for the nodes"
    )
    parser.add_argument(
        "--wait",
        metavar="S",
        type=positive_number,
        default=90.0,
        help="how long the vehicle may take to be ready (default: 90)",
    )
    add_flight_folder(parser, "plan.json and flight.tlog")


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.cli.console import REQUESTS, Console, require_done, running_nodes
    from dronetour_ros.cli.display import print_comparison
    from dronetour_ros.cli.itinerary import print_itinerary
    from dronetour_ros.flight.executive import whereabouts
    from dronetour_ros.mission.loading import load_mission

    parse_endpoint(args.connect)
    mission = load_mission(args.mission)
    bridge: dict[str, Any] = {"connect": args.connect}
    if args.sitl_pad:
        bridge |= {"sitl_pad": True, "publish_clock": True}
    with running_nodes({"mission": str(args.mission)}, bridge, params=args.params) as graph:
        console = Console(graph)
        print(f"Planning {mission.name}, and connecting to {args.connect}.", flush=True)
        plan = console.await_ready(args.wait)
        print_itinerary(plan)
        autopilot = graph.bridge_node.bridge.state.autopilot
        question = f"\nArm the {autopilot} vehicle and fly this?"
        if not args.yes and not console.confirm(question, CONFIRM_WITHIN_S):
            raise FlightError("not started: it was not confirmed. Answer y, or give --yes.")
        plan.save(args.output / "plan.json")
        try:
            with graph.bridge_node.bridge.recording(args.output) as log:
                print(f"\nRecording to {log}.\nYou can type {REQUESTS}.", flush=True)
                flown = console.fly(plan)
        except KeyboardInterrupt:
            left = whereabouts(graph.bridge_node.bridge.state)
            raise FlightError(f"interrupted. {left}.") from None
    print_comparison(plan, flown)
    require_done(flown)
