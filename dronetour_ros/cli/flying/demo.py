"""`dronetour demo`: fly a mission on the simulator, through the nodes."""

from __future__ import annotations

import argparse
import contextlib
import os
import shlex
import socket
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from dronetour_ros.cli.options import add_flight_folder, positive_number
from dronetour_ros.cli.simulation.sim import MAX_PORT, add_fault
from dronetour_ros.errors import FlightError
from dronetour_ros.io.files import installed_file
from dronetour_ros.sim.faults import parse_fault

WATCH_S = 40.0  # how long a flight should take to watch
MAX_SPEEDUP = 300.0
READY_WITHIN_S = 60.0
_PORT_TRIES = 100
_TICK_S = 0.02


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "mission",
        metavar="MISSION",
        nargs="?",
        type=Path,
        help="a mission file (default: the hills example, or without the terrain extra the field)",
    )
    parser.add_argument("--autopilot", choices=("ardupilot", "px4", "solo"), default="ardupilot")
    parser.add_argument(
        "--speedup",
        metavar="X",
        type=positive_number,
        help=f"times real time (default: so that it takes about {WATCH_S:.0f} s)",
    )
    add_fault(parser)
    add_flight_folder(parser, "plan.json, the journal, flight.tlog and flight.png")


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.cli.flying.console import Console, require_done, running_nodes
    from dronetour_ros.cli.flying.display import print_comparison
    from dronetour_ros.cli.flying.survey_report import report_cover
    from dronetour_ros.cli.planning.itinerary import print_itinerary
    from dronetour_ros.exporting.picture import save_picture
    from dronetour_ros.flight.core.mission_state import route_of
    from dronetour_ros.mission.loading import load_mission
    from dronetour_ros.sim.runner import Pacer
    from dronetour_ros.sim.vehicle import AUTOPILOTS

    path = args.mission or installed_file(
        f"examples/{'hills' if find_spec('rasterio') else 'field'}.yaml"
    )
    mission = load_mission(path)
    faults = [parse_fault(text, mission).text(mission.names) for text in args.fault]
    folder, port = args.output, _free_ports(mission.fleet)
    bridges = [
        {
            "connect": f"udpin:127.0.0.1:{port + index}",
            "publish_clock": True,
            "automatic_swap": True,
            "setup_warnings": False,
        }
        for index in range(mission.fleet)
    ]
    vehicles = {"names": mission.names, "simulated_rovers": [r.name for r in mission.rovers or ()]}
    with running_nodes({"mission": str(path)}, bridges, private=True, **vehicles) as graph:
        print(f"Planning {mission.name}.", flush=True)
        plan = Console(graph).await_plan()
        boot_s = AUTOPILOTS[args.autopilot].BOOT_S
        fitting = round((boot_s + plan.total_time_s) / WATCH_S)
        speedup = args.speedup or min(max(fitting, 1), MAX_SPEEDUP // mission.fleet)
        options = ["--autopilot", args.autopilot, "--speedup", str(speedup)]
        with _simulator(path, port, options + [f"--fault={f}" for f in faults]) as simulator:
            graph.bridge_node.every(_TICK_S, partial(_tell, simulator, Pacer.TICK))
            console = Console(graph, lambda: _require_running(simulator))
            plan = console.await_ready(READY_WITHIN_S + boot_s / speedup, quiet_s=15.0)
            console.await_reviews(plan, READY_WITHIN_S)  # or its seconds would count as flown
            plan.save(folder / "plan.json")
            print_itinerary(plan)
            pace = f"{speedup:g} times real time, about {plan.total_time_s / speedup:.0f} s"
            spoilt = f" Faults: {', '.join(faults)}." if faults else ""
            print(f"\nFlying it on the simulator at {pace}.{spoilt}", flush=True)
            with contextlib.ExitStack() as recordings:
                logs = [
                    recordings.enter_context(
                        node.bridge.recording(folder / node.bridge.drone if bridges[1:] else folder)
                    )
                    for node in graph.bridge_nodes
                    if route_of(plan, node.bridge.drone)
                ]
                _tell(simulator, Pacer.START)
                flown = console.fly(plan)
    print_comparison(plan, flown)
    report_cover(console.with_last_passes(plan), console.track, folder)
    save_picture(plan, console.track, folder / "flight.png")
    print(f"\nThe route and the charge curve: {folder / 'flight.png'}")
    for log in logs:
        print(f"The log, for `dronetour fit`: {log}")
    print(f"To watch it again: dronetour station {shlex.quote(str(folder))}")
    require_done(flown)


def _free_ports(count: int) -> int:
    """The first of so many in a row."""
    for _ in range(_PORT_TRIES):
        with contextlib.suppress(OSError), contextlib.ExitStack() as probes:
            first = 0
            for index in range(count):
                probe = probes.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                probe.bind(("127.0.0.1", min(first + index, MAX_PORT)))
                first = first or int(probe.getsockname()[1])
            return first
    raise FlightError(f"found no {count} free UDP ports in a row on 127.0.0.1.")


@contextlib.contextmanager
def _simulator(mission: Path, port: int, options: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "dronetour_ros", "sim", str(mission.resolve())]
    command += ["--connect", f"udpout:127.0.0.1:{port}", "--paced-by-stdin", *options]
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        assert process.stdin
        os.set_blocking(process.stdin.fileno(), False)
        try:
            yield process
        finally:
            process.kill()  # it has nothing to save


def _tell(simulator: subprocess.Popen[bytes], word: bytes) -> None:
    """A tick shares the bridges' executor, so the simulator waits for them on a busy machine."""
    assert simulator.stdin
    with contextlib.suppress(OSError, ValueError):  # it has ended
        simulator.stdin.write(word)


def _require_running(simulator: subprocess.Popen[bytes]) -> None:
    if simulator.poll() is not None:
        raise FlightError(f"the simulator stopped, with exit status {simulator.returncode}.")
