"""Missions for tests, laid out in metres east and north of the base."""

import json

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.loading import load_drone, parse_mission

FRAME = LocalFrame(48.0, 11.0)
# No time is added to its moves, so that a test can work a leg out by hand.
BRISK = {"descent_mps": 0.9, "takeoff_s": 0, "landing_s": 0, "stop_s": 0}
SOLO = load_drone("solo").model_dump(mode="json") | BRISK


def at(east_m, north_m, **fields):
    lat, lon = FRAME.to_lat_lon(east_m, north_m)
    return {"lat": lat, "lon": lon, **fields}


def document(**changes):
    """A Solo, which flies about 2.3 km a sortie here, and a round that takes two or three."""
    return {
        "drone": SOLO,
        "speed_mps": 5,
        "altitude_m": 20,
        "min_soc": 0.2,
        "base": at(0, 0),
        "stations": [at(1200, 0, name="barn")],
        "sites": [at(600, 500, name="a"), at(1700, 300, name="b"), at(700, -500, name="c")],
    } | changes


def mission(**changes):
    return parse_mission(json.dumps(document(**changes)), "test")


def scattered(rng, sites, stations, side_m=1400):
    def somewhere(name):
        return at(*rng.uniform(-side_m / 2, side_m / 2, 2), name=name)

    return {
        "sites": [somewhere(f"site {i}") for i in range(sites)],
        "stations": [somewhere(f"pad {i}") for i in range(stations)],
    }
