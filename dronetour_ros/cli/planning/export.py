"""`dronetour export`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from dronetour_ros.cli.planning.solving import check_output, naming
from dronetour_ros.errors import InputError
from dronetour_ros.io.files import write_atomically

if TYPE_CHECKING:
    from dronetour_ros.mission.plan import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN.json")
    formats = "qgc", "waypoints", "wpml", "kml", "geojson", "gpx", "csv", "html"
    parser.add_argument("--format", choices=formats, required=True)
    parser.add_argument(
        "--autopilot",
        choices=("ardupilot", "px4"),
        help="whose items turn the drone at a site (default: ardupilot for waypoints; for qgc, "
        "items that both accept)",
    )
    parser.add_argument(
        "--aircraft",
        metavar="MODEL",
        help="DJI's, for wpml: m3e (the default), m3t, m3m, m30, m30t, m300 or m350",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="PATH",
        help="a file; for qgc, waypoints and wpml a folder, which gets a file for each sortie",
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.exporting.advice import export_warnings
    from dronetour_ros.exporting.formats import BY_SORTIE, export
    from dronetour_ros.mission.loading import load_plan

    check_output(str(args.output), args.plan)
    plan = load_plan(args.plan)
    with naming(args.plan):
        files = export(
            plan, args.format, args.aircraft if args.format == "wpml" else args.autopilot
        )
    if args.format in BY_SORTIE:
        _write_sorties(plan, files, args.output, BY_SORTIE[args.format][0])
        for_either = args.format == "qgc" and not args.autopilot
        for warning in export_warnings(plan, args.format, for_either):
            print(f"warning: {warning}", file=sys.stderr)
    else:
        write_atomically(args.output, *files.values())
        print(f"Wrote {args.output}.")


def _write_sorties(plan: Plan, files: dict[str, bytes], folder: Path, suffix: str) -> None:
    from dronetour_ros.exporting.advice import UNTIMED, UNWATCHED, fleet_notes, take_off_line
    from dronetour_ros.exporting.sorties import is_a_sortie, named_stages
    from dronetour_ros.exporting.timetable import time_notes

    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and this format needs a folder. Name one.")
    for name, stage in named_stages(plan):
        write_atomically(folder / (name + suffix), files[name + suffix])
        print(take_off_line(plan, name + suffix, stage))
    for note in (*time_notes(plan), *fleet_notes(plan)):
        print(note)
    # A sortie left over from a longer plan could be flown by mistake.
    for old in sorted(folder.glob(f"*{suffix}")):
        if is_a_sortie(old.stem, plan.mission) and old.name not in files:
            old.unlink()
            print(f"Removed {old.name}, which an earlier export left.")
    print(f"Wrote {len(files)} file(s) to {folder}. {UNWATCHED}")
    if plan.mission.has_timetable:
        print(UNTIMED)
