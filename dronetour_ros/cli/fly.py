"""`dronetour fly`: plan a mission, and fly it on its vehicles through the nodes."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dronetour_ros.cli.options import add_flight_folder, positive_number
from dronetour_ros.mission.endpoint import parse_endpoint
from dronetour_ros.mission.errors import FlightError, InputError

if TYPE_CHECKING:
    from dronetour_ros.cli.console import Console
    from dronetour_ros.flight.bridge import Bridge
    from dronetour_ros.mission.model import Mission
    from dronetour_ros.mission.plan import Plan

CONFIRM_WITHIN_S = 600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", metavar="MISSION", type=Path, help="a mission file")
    parser.add_argument(
        "--connect",
        metavar="URL",
        required=True,
        action="append",
        help="udpin:, udpout:, tcp: or tcpin:HOST:PORT, or /dev/DEVICE:BAUD; once for each drone",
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
    add_flight_folder(
        parser, "plan.json, the journal and the log; an unfinished flight there goes on"
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.cli.console import REQUESTS, Console, require_done, running_nodes
    from dronetour_ros.cli.display import print_comparison
    from dronetour_ros.flight.executive import whereabouts
    from dronetour_ros.mission.loading import load_mission

    for url in args.connect:
        parse_endpoint(url)
    mission = load_mission(args.mission)
    parameters = _bridge_parameters(args, mission)
    with running_nodes({"mission": str(args.mission)}, parameters, params=args.params) as graph:
        console, bridges = Console(graph), [node.bridge for node in graph.bridge_nodes]
        unfinished = _unfinished(args, mission, bridges)
        plan = unfinished or _agree_on_a_plan(args, mission, console, bridges)
        try:
            print(f"\nRecording to {args.output}.\nYou can type {REQUESTS}.", flush=True)
            flown = console.follow(plan) if unfinished else console.fly(plan)
        except KeyboardInterrupt:
            names = [f"{bridge.drone}: " * (len(bridges) > 1) for bridge in bridges]
            left = ". ".join(n + whereabouts(b.state) for n, b in zip(names, bridges, strict=True))
            raise FlightError(
                f"interrupted. {left}. To go on, run this again with -o {args.output}."
            ) from None
    print_comparison(plan, flown)
    require_done(flown)


def _bridge_parameters(args: argparse.Namespace, mission: Mission) -> list[dict[str, Any]]:
    urls = args.connect
    if len(urls) != mission.fleet:
        raise InputError(
            f"--connect: is given {len(urls)} times, and the fleet of {args.mission} is "
            f"{mission.fleet}. Give it once for each drone, in the order drone1, drone2, ..."
        )
    if len(set(urls)) < len(urls):
        raise InputError("--connect: two drones have the same address. Give each its own link.")
    sitl = {"sitl_pad": True, "publish_clock": True} if args.sitl_pad else {}
    folders = [args.output / f"drone{n}" for n in range(1, len(urls) + 1)]
    return [
        {"connect": url, "journal": str(folder if len(urls) > 1 else args.output)} | sitl
        for url, folder in zip(urls, folders, strict=True)
    ]


def _unfinished(args: argparse.Namespace, mission: Mission, bridges: list[Bridge]) -> Plan | None:
    """The plan of a flight that the folder's journals show to be under way."""
    from dronetour_ros.mission.loading import load_plan

    flying = [bridge for bridge in bridges if bridge.phase.active]
    if not all(bridge.flies(mission) for bridge in flying):
        raise InputError(
            f"{args.output}: holds an unfinished flight of another mission. Give that mission to "
            "go on with it, or choose another folder with -o."
        )
    if not flying:
        return None
    print(f"Going on with {mission.name}, from the journal in {args.output}.", flush=True)
    for bridge in () if args.yes else flying:
        bridge.hold("it was restarted without --yes")
    first = args.output / "plan.json"
    return load_plan(first) if first.is_file() else flying[0].plan


def _agree_on_a_plan(
    args: argparse.Namespace, mission: Mission, console: Console, bridges: list[Bridge]
) -> Plan:
    from dronetour_ros.cli.itinerary import print_itinerary

    print(f"Planning {mission.name}, and connecting to {', '.join(args.connect)}.", flush=True)
    plan = console.await_ready(args.wait)
    print_itinerary(plan)
    one = f"the {bridges[0].state.autopilot} vehicle"
    question = (
        f"\nArm {one if len(plan.routes) == 1 else f'{len(plan.routes)} vehicles'} and fly this?"
    )
    if not args.yes and not console.confirm(question, CONFIRM_WITHIN_S):
        raise FlightError("not started: it was not confirmed. Answer y, or give --yes.")
    plan.save(args.output / "plan.json")
    return plan
