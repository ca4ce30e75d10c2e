"""`dronetour plan`."""

from __future__ import annotations

import argparse
from pathlib import Path

from dronetour_ros.cli.solving import add_solver_arguments, check_output, naming, write_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION", help="a YAML or JSON file")
    add_solver_arguments(parser)
    parser.add_argument(
        "--initial", type=Path, metavar="PLAN", help="start the search from this plan's order"
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.mission.loading import load_mission, load_plan

    check_output(args.output, args.mission)
    mission = load_mission(args.mission)
    initial = load_plan(args.initial) if args.initial else None

    from dronetour_ros.cli.itinerary import print_itinerary, print_warnings
    from dronetour_ros.planning.planner import plan

    with naming(args.mission):
        answer = plan(
            mission,
            args.solver,
            args.time_limit,
            args.seed,
            iterations=args.iterations,
            initial=initial,
        )
    if args.output:
        write_output(args.output, answer.to_json())
    if args.output == "-":
        print_warnings(answer)
    else:
        print_itinerary(answer)
