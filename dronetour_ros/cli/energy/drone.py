"""`dronetour drone`."""

from __future__ import annotations

import argparse
from pathlib import Path

from dronetour_ros.cli.options import positive_number, whole_number
from dronetour_ros.errors import InputError
from dronetour_ros.io.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DRONE.yaml")
    parser.add_argument("--rotors", type=whole_number, required=True, metavar="N")
    for flag, required, meaning in (
        ("--mass-kg", True, "with its battery, and no payload"),
        ("--rotor-diameter-m", True, "a 13-inch propeller is 0.33"),
        ("--battery-wh", True, "amp-hours times nominal volts"),
        ("--hover-min", True, "how long it hovers on one charge, with no payload"),
        ("--max-speed-mps", True, "in still air"),
        ("--max-payload-kg", False, "default: none"),
        ("--charge-w", False, "default: full in 90 minutes"),
    ):
        parser.add_argument(
            flag, type=positive_number, required=required, metavar="X", help=meaning
        )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.energy.models.datasheet import USUAL_CHARGE_H, USUAL_MOTION, datasheet_model
    from dronetour_ros.mission.drone import Drone
    from dronetour_ros.mission.saving import drone_yaml
    from dronetour_ros.mission.schema import validate

    if args.rotors < 1:
        raise InputError("--rotors: must be at least 1.")
    hover_w = 60 * args.battery_wh / args.hover_min
    document = {
        "name": args.output.stem,
        "mass_kg": args.mass_kg,
        "max_payload_kg": args.max_payload_kg or 0.0,
        "battery_wh": args.battery_wh,
        "charge_w": args.charge_w or round(args.battery_wh / USUAL_CHARGE_H, 1),
        "max_speed_mps": args.max_speed_mps,
        "power_model": datasheet_model(args.mass_kg, args.rotors, args.rotor_diameter_m, hover_w),
    }
    drone = validate(Drone, document | USUAL_MOTION, "the options")
    remark = (
        "From a data sheet, and untested: makers measure in calm air on a new battery. Drag and "
        "the rates of climb, descent and acceleration are usual values. Run `dronetour fit` once "
        "it has flown."
    )
    write_atomically(args.output, drone_yaml(drone, [remark]))
    print(f"Wrote {args.output}: it hovers on {hover_w:.0f} W. {remark}")
