"""`dronetour plan`."""

from __future__ import annotations

import argparse
import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from dronetour_ros.cli.planning.solving import (
    add_solver_arguments,
    check_output,
    naming,
    write_output,
)

if TYPE_CHECKING:
    from dronetour_ros.mission.model import Mission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION", help="a YAML or JSON file")
    add_solver_arguments(parser)
    parser.add_argument(
        "--initial", type=Path, metavar="PLAN", help="start the search from this plan's order"
    )
    parser.add_argument(
        "--skip-conflicts",
        action="store_true",
        help="leave out the work that zones or the geofence forbid, list it, and plan the rest",
    )

    parser.add_argument(
        "--best-start",
        action="store_true",
        help="start at the time within the forecast from which the mission takes least time",
    )


def _now_within_the_forecast(mission: Mission) -> datetime | None:
    """If the start is past. A forecast that is wholly past is a study, and is left as it is."""
    forecast, zero = mission.forecast and mission.forecast.forecast, mission.zero_time
    if not (forecast and forecast.start and zero):
        return None
    now = datetime.now(zero.tzinfo).replace(second=0, microsecond=0) + timedelta(minutes=1)
    ends = forecast.start + timedelta(seconds=forecast.time_s[-1])
    return now if zero + timedelta(minutes=1) < now < ends else None


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.mission.loading import load_mission, load_plan

    check_output(args.output, args.mission)
    mission = load_mission(args.mission)
    if args.skip_conflicts:
        mission = mission.model_copy(update={"skip_conflicts": True})
    if (now := _now_within_the_forecast(mission)) and args.best_start:
        mission = mission.model_copy(update={"start_time": now})
    elif now:
        late = "The mission's start has passed. Give it a later start_time, or use --best-start."
        print(late, file=sys.stderr)
    initial = load_plan(args.initial) if args.initial else None

    from dronetour_ros.cli.planning.itinerary import print_itinerary, print_warnings
    from dronetour_ros.planning.planner import plan

    with naming(args.mission):
        answer = plan(
            mission,
            args.solver,
            args.time_limit,
            args.seed,
            iterations=args.iterations,
            initial=initial,
            best_start=args.best_start,
        )
    if args.output:
        write_output(args.output, answer.to_json())
    if args.output == "-":
        print_warnings(answer)
    else:
        print_itinerary(answer)
    if args.best_start and (start := answer.mission.start_time):
        advice = f"The best start is {start.isoformat()}. Give the mission that start_time."
        print(advice, file=sys.stderr if args.output == "-" else sys.stdout)
