"""`dronetour predict`."""

from __future__ import annotations

import argparse
import json
import sys

from dronetour_ros.cli.energy.flights import add_flight_arguments, read_flights


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("drone", metavar="DRONE", help="a preset or a drone file")
    add_flight_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print a JSON list and nothing else")


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.energy.fitting.samples import predicted_wh
    from dronetour_ros.mission.loading import load_drone

    drone = load_drone(args.drone)
    flights, _ = read_flights(args)
    if unknown := sum(flight.payload_kg is None for flight in flights):
        print(f"note: {unknown} log(s) gave no payload, and are taken as empty.", file=sys.stderr)
    energies_wh = [(f.name, f.measured_wh, predicted_wh(drone, f)) for f in flights]
    if args.json:
        keys = "log", "measured_wh", "predicted_wh"
        print(json.dumps([dict(zip(keys, row, strict=True)) for row in energies_wh], indent=1))
        return
    print("measured Wh  predicted Wh   error  log")
    for name, measured, predicted in energies_wh:
        print(f"{measured:11.2f}  {predicted:12.2f}  {predicted / measured - 1:+6.1%}  {name}")
