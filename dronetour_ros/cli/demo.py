"""`dronetour demo`: fly a mission on the simulator, through the three nodes."""

from __future__ import annotations

import argparse
import contextlib
import socket
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from dronetour_ros.cli.options import add_flight_folder, positive_number
from dronetour_ros.mission.errors import FlightError
from dronetour_ros.mission.files import installed_file

WATCH_S = 40.0  # how long a flight should take to watch
MAX_SPEEDUP = 300.0
READY_WITHIN_S = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "mission",
        metavar="MISSION",
        nargs="?",
        type=Path,
        help="a mission file (default: the field example)",
    )
    parser.add_argument("--autopilot", choices=("ardupilot", "px4"), default="ardupilot")
    parser.add_argument(
        "--speedup",
        metavar="X",
        type=positive_number,
        help=f"times real time (default: so that it takes about {WATCH_S:.0f} s)",
    )
    add_flight_folder(parser, "plan.json, flight.tlog and flight.png")


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.cli.console import Console, require_done, running_nodes
    from dronetour_ros.cli.display import print_comparison
    from dronetour_ros.cli.itinerary import print_itinerary
    from dronetour_ros.mission.loading import load_mission
    from dronetour_ros.sim.vehicle import AUTOPILOTS

    path = args.mission or installed_file("examples/field.yaml")
    mission = load_mission(path)
    folder = args.output
    port = _free_port()
    bridge = {"connect": f"udpin:127.0.0.1:{port}", "publish_clock": True, "automatic_swap": True}
    with running_nodes({"mission": str(path)}, bridge, private=True) as graph:
        print(f"Planning {mission.name}.", flush=True)
        plan = Console(graph).await_plan()
        boot_s = AUTOPILOTS[args.autopilot].BOOT_S
        fitting = round((boot_s + plan.total_time_s) / WATCH_S)
        speedup = args.speedup or min(max(fitting, 1), MAX_SPEEDUP)
        with _simulator(path, args.autopilot, port, speedup) as simulator:
            console = Console(graph, lambda: _require_running(simulator))
            plan = console.await_ready(READY_WITHIN_S + boot_s / speedup, quiet_s=15.0)
            plan.save(folder / "plan.json")
            print_itinerary(plan)
            pace = f"{speedup:g} times real time, about {plan.total_time_s / speedup:.0f} s"
            print(f"\nFlying it on the simulator at {pace}.", flush=True)
            with graph.bridge_node.bridge.recording(folder) as log:
                flown = console.fly(plan)
    print_comparison(plan, flown)

    from dronetour_ros.cli.picture import save_picture

    save_picture(plan, console.track, folder / "flight.png")
    print(f"\nThe route and the charge curve: {folder / 'flight.png'}")
    print(f"The log, for `dronetour fit`: {log}")
    require_done(flown)


def _free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def _simulator(
    mission: Path, autopilot: str, port: int, speedup: float
) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "dronetour_ros", "sim", str(mission.resolve())]
    command += ["--autopilot", autopilot, "--connect", f"udpout:127.0.0.1:{port}"]
    command += ["--speedup", str(speedup)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()  # it has nothing to save


def _require_running(simulator: subprocess.Popen[bytes]) -> None:
    if simulator.poll() is not None:
        raise FlightError(f"the simulator stopped, with exit status {simulator.returncode}.")
