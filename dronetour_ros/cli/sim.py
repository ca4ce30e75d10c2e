"""`dronetour sim`: a simulated vehicle on a socket."""

from __future__ import annotations

import argparse
import signal
from contextlib import closing

from dronetour_ros.cli.options import positive_number, whole_number
from dronetour_ros.mission.errors import InputError

MAX_SPEEDUP = 1000
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", metavar="MISSION", help="gives the drone, pads and wind")
    parser.add_argument(
        "--autopilot",
        choices=("ardupilot", "px4", "solo"),
        default="ardupilot",
        help="whose MAVLink to speak (default: %(default)s)",
    )
    parser.add_argument(
        "--connect",
        metavar="URL",
        default="udp:127.0.0.1:14550",
        help="udp: and udpout: send, tcp: and tcpin: listen, udpin: listens, tcpout: dials; "
        "each is followed by HOST:PORT (default: %(default)s)",
    )
    parser.add_argument(
        "--speedup",
        metavar="X",
        type=positive_number,
        default=1.0,
        help=f"times real time, up to {MAX_SPEEDUP} (default: 1)",
    )
    parser.add_argument(
        "--seed", metavar="N", type=whole_number, default=0, help="of the gusts (default: 0)"
    )
    parser.add_argument(
        "--silent-pads", action="store_true", help="pads charge, but do not report the charge"
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.mission.endpoint import parse_endpoint
    from dronetour_ros.mission.loading import load_mission
    from dronetour_ros.sim import runner
    from dronetour_ros.sim.link import open_link
    from dronetour_ros.sim.vehicle import SimVehicle

    if args.speedup > MAX_SPEEDUP:
        raise InputError(f"--speedup: {args.speedup:g} is above the limit of {MAX_SPEEDUP}.")
    endpoint, mission = parse_endpoint(args.connect), load_mission(args.mission)
    vehicle = SimVehicle(mission, args.autopilot, seed=args.seed, silent_pads=args.silent_pads)
    signals: list[int] = []
    with closing(open_link(endpoint)) as link:
        for number in STOP_SIGNALS:
            signal.signal(number, lambda caught, _: signals.append(caught))
        print(f"ready: {args.autopilot} on {args.connect} at {args.speedup:g}x", flush=True)
        runner.run(vehicle, link, args.speedup, stopped=lambda: bool(signals))
    # `ros2 launch` repeats a Ctrl-C, and an exiting Python no longer runs its handlers.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
