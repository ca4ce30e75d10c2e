"""Planning over terrain: against the usual way, and at scale.

    python benchmarks/terrain.py FOLDER [--sites 100 1000]

FOLDER holds missions with `terrain`. The usual way plans the order and the charging for flat
ground, and then drapes each leg at `altitude_m`. It is spared the zones that have a top or a floor,
and the sites' own heights, so only missions without those are compared.
"""

from __future__ import annotations

import argparse
import json
import random
import resource
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
import yaml

from dronetour_ros import Mission, Plan, load_mission, plan
from dronetour_ros.energy.path import Path as FlightPath
from dronetour_ros.energy.path import Pricer
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.planning.warm_up import ensure_compiled

STEP_M, TOLERANCE_M = 30.0, 10.0  # of a draped leg: where it is sampled, and how far it may stray
SITES_A_STATION = 25


def draped(mission: Mission, flat: Plan) -> tuple[float, float, int, int]:
    """Its time, energy and sorties, and how many end below the floor if charged as planned flat.

    The time lets it charge all that it really needs, even where no battery would hold that.
    """
    pricer, drone = Pricer(mission, Environment.of(mission), flat.speed_mps), mission.drone
    terrain, stops = pricer.environment.terrain, flat.routes[0].stops
    time_s = energy_wh = 0.0
    pads = [index for index, stop in enumerate(stops) if stop.on_ground]
    below = 0
    for first, last in pairwise(pads):
        points_m, through = [], []
        for a_m, b_m in pairwise(mission.frame.project(stops[first : last + 1])):
            length_m = float(np.hypot(*(b_m - a_m)))
            along_m = np.linspace(0, length_m, 2 + int(length_m / STEP_M))
            up_m = terrain.at_m(np.linspace(a_m, b_m, len(along_m))) + mission.altitude_m
            kept = (
                shapely.LineString(np.column_stack([along_m, up_m]))
                .simplify(TOLERANCE_M)
                .coords[1:]
            )
            points_m += [(*(a_m + (b_m - a_m) * s / length_m), z) for s, z in kept]
            through += [True] * (len(kept) - 1) + [False]
        start_m, ground_m = pricer.ground_point_m(stops[first]), terrain.height_m(stops[last])
        cruise_m = start_m[2] + mission.altitude_m
        path = FlightPath.at_cruise(
            start_m, points_m, cruise_m, 0, ground_m, on_ground=True, through=through
        )
        cost, hover_s = pricer.price(path).total, sum(s.hover_s for s in stops[first:last])
        sortie_wh = cost.energy_wh + pricer.legs().hover_wh(hover_s)
        time_s, energy_wh = time_s + cost.time_s + hover_s, energy_wh + sortie_wh
        below += stops[first].soc_depart - sortie_wh / drone.battery_wh < mission.min_soc - 1e-6
    charged_wh = max(energy_wh - (mission.initial_soc - mission.min_soc) * drone.battery_wh, 0)
    time_s += 3600 * charged_wh / (drone.charge_w * drone.charge_efficiency)
    return time_s, energy_wh, len(pads) - 1, below


def compare(mission: Mission) -> None:
    began_s = time.perf_counter()
    ours = plan(mission)
    took_s = time.perf_counter() - began_s
    time_s, energy_wh, sorties, below = draped(
        mission, plan(mission.model_copy(update={"terrain": None}))
    )
    print(
        f"| {mission.name} | {ours.total_time_s:.0f} | {time_s:.0f} | "
        f"{1 - ours.total_time_s / time_s:.1%} | {1 - ours.energy_wh / energy_wh:.1%} | "
        f"{below} of {sorties} | {took_s:.1f} |",
        flush=True,
    )


def scattered(path: Path, sites: int) -> Mission:
    """That mission's drone and ground, with new places over the area of its own."""
    document, draw = yaml.safe_load(path.read_text()), random.Random(sites)
    lat, lon = ([site[key] for site in document["sites"]] for key in ("lat", "lon"))

    def places(name: str, count: int) -> list[dict[str, object]]:
        return [
            {
                "name": f"{name} {k}",
                "lat": draw.uniform(min(lat), max(lat)),
                "lon": draw.uniform(min(lon), max(lon)),
            }
            for k in range(count)
        ]

    document |= {
        "name": f"{sites} sites",
        "terrain": str((path.parent / document["terrain"]).resolve()),
    }
    document |= {
        "sites": places("site", sites),
        "stations": places("hut", 1 + sites // SITES_A_STATION),
    }
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "mission.json")).write_text(json.dumps(document))
        return load_mission(copy)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sites", type=int, nargs="*", default=[], help="also plan so many")
    args = parser.parse_args()
    documents = {
        path: yaml.safe_load(path.read_text()) for path in sorted(args.folder.glob("*.yaml"))
    }
    paths = [path for path, given in documents.items() if "terrain" in given and "sites" in given]
    ensure_compiled()
    print("| mission | ours, s | draped, s | time saved | energy saved ", end="")
    print("| draped sorties below the floor | planned in, s |")
    print("|---" * 7 + "|")
    for mission in map(load_mission, paths):
        if mission.model_copy(update={"terrain": None}).is_level:
            compare(mission)
    for sites in args.sites:
        compare(scattered(paths[0], sites))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
