"""Seeded missions in the setting of the numerical study by Alyassi et al.

The paper gives the square, the share of charging stations, the speed, the battery and the wind.
The rest is our choice. A change here makes the times in reference.tsv void.
"""

from __future__ import annotations

import json
import math
import random

from dronetour_ros import Mission
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.loading import load_drone, parse_mission

SIZES = (20, 50, 100, 200)
SEEDS = (1, 2)
SIDE_M = 3330.0
AS_IN_THE_PAPER = {"descent_mps": 0.9, "takeoff_s": 0, "landing_s": 0, "stop_s": 0}
REACH_M = 1400.0  # a round trip to a site this far from a pad fits into the battery
FRAME = LocalFrame.at(lat=47.4, lon=8.5)


def generated() -> list[Mission]:
    return [generate(places, seed) for places in SIZES for seed in SEEDS]


def generate(places: int, seed: int) -> Mission:
    """A fifth of the places are charging stations. A site out of their reach is drawn again."""
    name = f"random-{places}-{seed}"
    chance = random.Random(name)  # the same stream on every Python version

    def draw() -> tuple[float, float]:
        return chance.uniform(0, SIDE_M), chance.uniform(0, SIDE_M)

    pads_m = [draw() for _ in range(1 + places // 5)]
    sites_m: list[tuple[float, float]] = []
    while len(pads_m) + len(sites_m) < places:
        site_m = draw()
        if any(math.dist(site_m, pad_m) <= REACH_M for pad_m in pads_m):
            sites_m.append(site_m)
    document = {
        "name": name,
        "drone": load_drone("solo").model_dump(mode="json") | {"battery_wh": 80} | AS_IN_THE_PAPER,
        "speed_mps": 5,
        "altitude_m": 10,
        "min_soc": 0,
        "wind": {"speed_mps": chance.uniform(0, 1), "from_deg": chance.uniform(215, 235)},
        "base": place("base", pads_m[0]),
        "stations": [place(f"station {k}", at_m) for k, at_m in enumerate(pads_m[1:], 1)],
        "sites": [place(f"site {k}", at_m) for k, at_m in enumerate(sites_m, 1)],
    }
    return parse_mission(json.dumps(document), name)


def place(name: str, at_m: tuple[float, float]) -> dict[str, object]:
    lat, lon = FRAME.to_lat_lon(*at_m)
    return {"name": name, "lat": round(lat, 7), "lon": round(lon, 7)}
