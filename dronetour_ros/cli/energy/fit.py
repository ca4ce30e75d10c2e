"""`dronetour fit`."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from dronetour_ros.cli.energy.flights import add_flight_arguments, read_flights, reader_notes
from dronetour_ros.cli.options import positive_number
from dronetour_ros.errors import InputError
from dronetour_ros.io.files import write_atomically

_GIVEN = ("mass_kg", "battery_wh", "charge_w")
_NOTES_PRINTED = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flight_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DRONE.yaml")
    parser.add_argument("--drone", metavar="D", help="a preset or file, for what logs do not hold")
    parser.add_argument("--model", choices=("linear9", "physical"), help="default: the better")
    for key in _GIVEN:
        flag = "--" + key.replace("_", "-")
        parser.add_argument(flag, type=positive_number, metavar="X", help=f"the drone's {key}")


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.energy.fitting.fit import fit_drone
    from dronetour_ros.energy.fitting.report import report_html, verdict
    from dronetour_ros.mission.loading import load_drone
    from dronetour_ros.mission.saving import drone_yaml

    # `fit -o *.csv` must not put the drone in place of the first log.
    if args.output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{args.output}: -o names the drone file to write. End it in .yaml.")
    known = load_drone(args.drone) if args.drone else None
    given = {key: getattr(args, key) for key in _GIVEN if getattr(args, key)}
    if not known:
        given["name"] = args.output.stem
    flights, unusable = read_flights(args)
    fit = fit_drone(flights, known, given, args.model)
    notes, report = reader_notes(flights), args.output.with_suffix(".html")
    write_atomically(args.output, drone_yaml(fit.drone, fit.warnings + fit.assumptions))
    write_atomically(
        report, report_html(replace(fit, assumptions=fit.assumptions + notes), unusable)
    )
    if len(notes) > _NOTES_PRINTED:
        notes[_NOTES_PRINTED:] = [f"{len(notes) - _NOTES_PRINTED} more are in the report."]
    print(*(f"note: {note}" for note in notes + fit.assumptions), *verdict(fit), sep="\n")
    for warning in fit.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(f"Wrote {args.output} and {report}.")
