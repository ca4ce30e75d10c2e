"""The guard's rate while the planner replans 200 places.

The nodes share one process, as in `dronetour fly`, which is the worst case for the guard. A
simulated PX4 flies in real time. Goals with one more site each are sent while it does.
"""

import json
import random
import socket
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

from std_msgs.msg import String

from dronetour_ros.cli.flying.console import Console, running_nodes
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.nodes.graph import Graph
from dronetour_ros.nodes.names import GOAL

BASE = {"lat": 47.3977, "lon": 8.5456}
SITES, STATIONS, GOALS, QUIET_S = 195, 5, 8, 10.0


def place(name: str, chance: random.Random) -> dict:
    lat, lon = LocalFrame.at(**BASE).to_lat_lon(*(chance.uniform(-600, 600) for _ in "en"))
    return {"name": name, "lat": lat, "lon": lon}


def watch(graph: Graph, checks_s: list[float], limit_s: float, revisions: int = 99) -> float:
    """Note the time of each of the guard's checks, until the bridge has that many revisions."""
    began_s, bridge = time.monotonic(), graph.bridge_node.bridge
    last = bridge.progress()
    while time.monotonic() - began_s < limit_s and last.revisions < revisions:
        graph.spin(0.02)
        before, last = last, bridge.progress()
        if last.guard_checks > before.guard_checks:
            checks_s.append(time.monotonic())
    return time.monotonic() - began_s


def report(label: str, checks_s: list[float]) -> None:
    gaps_s = [b - a for a, b in pairwise(checks_s)]
    print(
        f"{label}: {len(gaps_s) / sum(gaps_s):.2f} checks a second, longest gap {max(gaps_s):.2f} s"
    )


def measure(graph: Graph, mission: dict, chance: random.Random) -> None:
    Console(graph).await_ready(120, quiet_s=120)
    bridge, goals = graph.bridge_node.bridge, graph.planner.create_publisher(String, GOAL, 1)
    bridge.start()
    while bridge.phase.active and not (bridge.phase is Phase.FLYING and bridge.state.airborne):
        graph.spin(0.1)
    quiet_s: list[float] = []
    watch(graph, quiet_s, QUIET_S)
    busy_s: list[float] = []
    took_s = []
    for number in range(1, GOALS + 1):
        mission["sites"].append(place(f"new {number}", chance))
        goals.publish(String(data=json.dumps(mission)))
        took_s.append(watch(graph, busy_s, 30, bridge.progress().revisions + 1))
        watch(graph, busy_s, 0.3)
    report("planner idle", quiet_s)
    report("replanning", busy_s)
    print(f"from goal to adopted plan: median {median(took_s):.2f} s, longest {max(took_s):.2f} s")


def main() -> None:
    chance = random.Random(0)
    mission = {"drone": "solo", "speed_mps": 5, "altitude_m": 20, "min_soc": 0.2, "base": BASE}
    mission["sites"] = [place(f"site {k}", chance) for k in range(SITES)]
    mission["stations"] = [place(f"station {k}", chance) for k in range(STATIONS)]
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mission.json")
        path.write_text(json.dumps(mission))
        sim = [sys.executable, "-m", "dronetour_ros", "sim", str(path), "--autopilot", "px4"]
        planner = {"mission": str(path), "time_limit_s": 2.0}
        bridge = {"connect": f"udpin:{address}", "journal": folder}
        with subprocess.Popen(
            [*sim, "--connect", f"udpout:{address}"], stdout=subprocess.DEVNULL
        ) as vehicle:
            try:
                with running_nodes(planner, bridge, private=True) as graph:
                    measure(graph, mission, chance)
            finally:
                vehicle.kill()


if __name__ == "__main__":
    main()
