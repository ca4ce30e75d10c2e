"""`dronetour sim`: the mission's drones, simulated, each on its own socket."""

from __future__ import annotations

import argparse
import math
import signal
from contextlib import ExitStack, closing
from dataclasses import replace

from dronetour_ros.cli.options import positive_number, whole_number
from dronetour_ros.errors import InputError
from dronetour_ros.sim.faults import COURSES, parse_fault

MAX_SPEEDUP = 1000
MAX_PORT = 65535
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", metavar="MISSION", help="gives the drone, fleet, pads and wind")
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
        "each is followed by HOST:PORT, and drone k uses PORT + k - 1 (default: %(default)s)",
    )
    parser.add_argument(
        "--speedup",
        metavar="X",
        type=positive_number,
        default=1.0,
        help=f"times real time, up to {MAX_SPEEDUP} (default: 1)",
    )
    parser.add_argument(
        "--seed",
        metavar="N",
        type=whole_number,
        default=0,
        help="of the gusts and faults (default: 0)",
    )
    parser.add_argument(
        "--silent-pads", action="store_true", help="pads charge, but do not report the charge"
    )
    parser.add_argument("--paced-by-stdin", action="store_true", help=argparse.SUPPRESS)
    add_fault(parser)


def add_fault(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fault",
        metavar="FAULT",
        action="append",
        default=[],
        help="[DRONE:]KIND[@SECONDS after the first take-off]; may be repeated. "
        f"The kinds are {', '.join(COURSES)}",
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.io.endpoint import parse_endpoint
    from dronetour_ros.mission.loading import load_mission
    from dronetour_ros.sim import runner
    from dronetour_ros.sim.mavlink.transport import open_link
    from dronetour_ros.sim.vehicle import SimVehicle
    from dronetour_ros.sim.world import World

    if args.speedup > MAX_SPEEDUP:
        raise InputError(f"--speedup: {args.speedup:g} is above the limit of {MAX_SPEEDUP}.")
    endpoint, mission = parse_endpoint(args.connect), load_mission(args.mission)
    faults = [parse_fault(text, mission) for text in args.fault]
    if endpoint.port + mission.fleet - 1 > MAX_PORT:
        raise InputError(f"--connect: {mission.fleet} drones need as many ports. Start lower.")
    world = World(mission, args.seed)
    shared = {"seed": args.seed, "silent_pads": args.silent_pads, "world": world, "faults": faults}
    signals: list[int] = []

    def stopped() -> bool:
        while world.events:
            event = world.events.pop(0)
            print(
                f"{event.time_s:.0f} s, {mission.names[event.drone - 1]}: {event.text}", flush=True
            )
        return bool(signals)

    def begin_the_forecast() -> None:
        world.weather.start_s = fleet[0][0].truth.time_s

    pacer = runner.Pacer(0, begin_the_forecast) if args.paced_by_stdin else None
    world.weather.start_s = math.inf if pacer else 0.0
    with ExitStack() as links:
        fleet = [
            (
                SimVehicle(mission, args.autopilot, index + 1, **shared),
                links.enter_context(closing(open_link(replace(endpoint, port=port)))),
            )
            for index, port in enumerate(range(endpoint.port, endpoint.port + mission.fleet))
        ]
        for number in STOP_SIGNALS:
            signal.signal(number, lambda caught, _: signals.append(caught))
        more = f", {len(fleet)} drones up to port {endpoint.port + len(fleet) - 1}"
        ready = f"ready: {args.autopilot} on {args.connect} at {args.speedup:g}x"
        print(ready + (more if len(fleet) > 1 else ""), flush=True)
        runner.run(fleet, args.speedup, stopped, pacer)
    # `ros2 launch` repeats a Ctrl-C, and an exiting Python no longer runs its handlers.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
