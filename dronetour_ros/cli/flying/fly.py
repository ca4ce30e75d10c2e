"""`dronetour fly`: plan a mission, and fly it on its vehicles through the nodes."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from dronetour_ros.cli.flying.check import print_review
from dronetour_ros.cli.flying.vehicle_options import add_vehicle_options, require_one_link_each
from dronetour_ros.cli.options import add_flight_folder, add_namespace, positive_number
from dronetour_ros.errors import FlightError, InputError
from dronetour_ros.io.endpoint import parse_endpoint

if TYPE_CHECKING:
    from dronetour_ros.cli.flying.console import Console
    from dronetour_ros.flight.bridge import Bridge
    from dronetour_ros.mission.model import Mission
    from dronetour_ros.mission.plan import Plan

CONFIRM_WITHIN_S = 600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_vehicle_options(parser)
    parser.add_argument(
        "--strict", action="store_true", help="refuse to fly if `dronetour check` finds a problem"
    )
    add_namespace(parser)
    parser.add_argument("--yes", action="store_true", help="take off without asking")
    parser.add_argument(
        "--sitl-pad",
        action="store_true",
        help="emulate the pads and rovers, since SITL's battery never recharges; refused on a "
        "real vehicle",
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
    from dronetour_ros.cli.flying.console import REQUESTS, Console, require_done, running_nodes
    from dronetour_ros.cli.flying.display import print_comparison
    from dronetour_ros.cli.flying.survey_report import report_cover
    from dronetour_ros.flight.executive.state import whereabouts
    from dronetour_ros.mission.loading import load_mission

    for url in args.connect:
        parse_endpoint(url)
    mission = load_mission(args.mission)
    parameters = _bridge_parameters(args, mission)
    options = {"params": args.params, "names": mission.names, "namespace": args.namespace}
    options["simulated_rovers"] = [rover.name for rover in mission.rovers or () if args.sitl_pad]
    with running_nodes({"mission": str(args.mission)}, parameters, **options) as graph:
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
    report_cover(console.with_last_passes(plan), console.track, args.output)
    require_done(flown)


def _bridge_parameters(args: argparse.Namespace, mission: Mission) -> list[dict[str, Any]]:
    urls = args.connect
    require_one_link_each(args, mission)
    chosen = {"sitl_pad": True, "publish_clock": True} if args.sitl_pad else {}
    chosen |= {"onboard": True} if args.onboard else {}
    folders = [args.output / name for name in mission.names]
    return [
        {"connect": url, "journal": str(folder if len(urls) > 1 else args.output)} | chosen
        for url, folder in zip(urls, folders, strict=True)
    ]


def _unfinished(args: argparse.Namespace, mission: Mission, bridges: list[Bridge]) -> Plan | None:
    """The plan of a flight that the folder's journals show to be under way."""
    from dronetour_ros.mission.loading import load_plan

    flying = [bridge for bridge in bridges if bridge.phase.active]
    if not flying:
        return None
    try:
        changed = {name: None for bridge in flying for name in bridge.go_on_as(mission)}
    except InputError as error:
        raise InputError(
            f"{args.output}: holds an unfinished flight of another mission. Give that mission to "
            f"go on with it, or choose another folder with -o. {error}"
        ) from None
    print(f"Going on with {mission.name}, from the journal in {args.output}.", flush=True)
    if changed:
        print(
            f"It has changed since, in {', '.join(changed)}: planning the rest again.", flush=True
        )
    for bridge in () if args.yes else flying:
        bridge.hold("it was restarted without --yes")
    first = args.output / "plan.json"
    return load_plan(first) if first.is_file() else flying[0].plan


def _agree_on_a_plan(
    args: argparse.Namespace, mission: Mission, console: Console, bridges: list[Bridge]
) -> Plan:
    from dronetour_ros.cli.planning.itinerary import print_itinerary

    print(f"Planning {mission.name}, and connecting to {', '.join(args.connect)}.", flush=True)
    plan = console.await_ready(args.wait)
    print_itinerary(plan)
    reviews = console.await_reviews(plan, args.wait)
    for bridge, setup in reviews:
        print_review(bridge, setup, named=len(bridges) > 1)
    if any(setup.problems for _, setup in reviews):
        mend = "`dronetour check` writes a parameter file that mends it"
        if args.strict:
            raise FlightError(
                f"not started: the set-up is not safe, and --strict is given. {mend}."
            )
        print(f"{mend}.", flush=True)
    one = f"the {bridges[0].state.autopilot} vehicle"
    question = (
        f"\nArm {one if len(plan.routes) == 1 else f'{len(plan.routes)} vehicles'} and fly this?"
    )
    if not args.yes and not console.confirm(question, CONFIRM_WITHIN_S):
        raise FlightError("not started: it was not confirmed. Answer y, or give --yes.")
    plan.save(args.output / "plan.json")
    return plan
