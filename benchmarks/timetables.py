"""What planning by the clock gains, and whether its plans can be flown.

    python benchmarks/timetables.py wind FORECAST.csv
    python benchmarks/timetables.py patrol
    python benchmarks/timetables.py rover

`wind` starts one mission every six hours of a recorded wind. `patrol` flies 24 hours on the
simulator, which takes about 20 minutes. `rover` plans a long line with a charger that
drives, and with that charger fixed at each of its stops, and flies the first.
"""

from __future__ import annotations

import argparse
import json
import math
from contextlib import closing
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from dronetour_ros import InfeasibleError, Mission, Plan, plan
from dronetour_ros.environment.forecast import forecast_of, hull
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.local_fleet import LocalFleet
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.loading import load_drone, parse_mission
from dronetour_ros.sim.vehicle import SimVehicle, Truth
from dronetour_ros.sim.world import World

FRAME = LocalFrame.at(55.31, -160.52)
DRONE = load_drone("matrice100-physical").model_dump(mode="json") | {"charge_w": 180}
MAX_WIND_MPS, MARGIN_MPS, STEP_S = 10.0, 1.0, 0.5


def at(east_m: float, north_m: float, **more: Any) -> dict[str, Any]:
    return dict(zip(("lat", "lon"), FRAME.to_lat_lon(east_m, north_m), strict=True)) | more


def mission(**keys: Any) -> Mission:
    common = {"drone": DRONE, "speed_mps": 7, "altitude_m": 30, "min_soc": 0.25, "base": at(0, 0)}
    return parse_mission(json.dumps(common | keys), "benchmark", Path())


def flown(planned: Plan) -> tuple[dict[str, list[Truth]], LocalFleet]:
    """Each drone's true state at every step in the air, with the start at 0 s."""
    given, now_s = planned.mission, 0.0
    world = World(given)
    numbered = enumerate(given.names, 1)
    vehicles = {n: SimVehicle(given, "px4", k, settled=True, world=world) for k, n in numbered}
    tracks: dict[str, list[Truth]] = {name: [] for name in vehicles}
    with closing(LocalFleet(planned, Settings(automatic_swap=True))) as fleet:
        fleet.start()
        while not fleet.ended and now_s < 2 * planned.total_time_s:
            now_s += STEP_S
            received = {name: vehicle.step(STEP_S) for name, vehicle in vehicles.items()}
            fleet.hear_rovers(world.drive_rovers(fleet.rover_goals, now_s))
            for name, data in fleet.step(received, now_s).items():
                vehicles[name].receive(data)
                tracks[name] += [vehicles[name].truth] * vehicles[name].body.airborne
        for name, bridge in fleet.bridges.items():
            print(f"{name}: {bridge.progress().message}")
    lowest_soc = min(vehicle.truth.lowest_soc for vehicle in vehicles.values())
    print(f"{len(fleet.plans) - 1} replans. The lowest true charge was {lowest_soc:.1%}.")
    return tracks, fleet


def wind(path: Path, time_limit_s: float) -> None:
    """The other plan is for the worst wind in which the drone may fly, as ranges.

    It knows nothing of gales, so it starts as soon as it can be flown without one.
    """
    places_m = np.random.default_rng(0).uniform(-900, 900, (63, 2)).tolist()
    keys: dict[str, Any] = {
        "sites": [at(*xy, name=f"site {k}", hover_s=20) for k, xy in enumerate(places_m[3:])],
        "stations": [at(*xy, name=f"pad {k}") for k, xy in enumerate(places_m[:3])],
        "speed_mps": "auto",
    }
    dated = {
        "wind": {"forecast": str(path), "margin_mps": MARGIN_MPS},
        "max_wind_mps": MAX_WIND_MPS,
    }
    whole = mission(**keys, **dated)
    assert whole.zero_time
    field = forecast_of(whole)
    worst = hull(field.at(from_s, to_s - from_s) for from_s, to_s in field.open_spans_s)
    steady_s = plan(
        mission(**keys, wind=worst.model_dump()), time_limit_s=time_limit_s
    ).total_time_s
    print(f"For {worst.speed_mps[1]:g} m/s throughout, it takes {steady_s / 3600:.2f} h.\n")
    print("| start | by the forecast | for the worst wind, with its wait | saved |")
    print("|---" * 4 + "|")
    saved: dict[bool, list[float]] = {True: [], False: []}
    for from_s in range(0, int(field.times_s[-1]), 6 * 3600):
        begins_s = (max(a, from_s) for a, b in field.open_spans_s if max(a, from_s) + steady_s <= b)
        if (begin_s := next(begins_s, None)) is None:
            break
        start = whole.zero_time + timedelta(seconds=from_s)
        given = mission(**keys, **dated, start_time=start.isoformat())
        timed_s = plan(given, time_limit_s=time_limit_s).total_time_s
        other_s = begin_s - from_s + steady_s
        saved[begin_s == from_s].append(share := 1 - timed_s / other_s)
        hours = " | ".join(f"{time_s / 3600:.2f} h" for time_s in (timed_s, other_s))
        print(f"| {start:%Y-%m-%d %H:%M} | {hours} | {share:.0%} |", flush=True)
    for is_open, shares in saved.items():
        kind = "with no gale in the way" if is_open else "with one"
        print(f"{len(shares)} starts {kind}: {np.mean(shares or [math.nan]):.0%} saved on average.")


def patrol(time_limit_s: float, hours: float) -> None:
    turns = np.linspace(0, math.tau, 8, endpoint=False).tolist()
    sites = [
        at(500 * math.cos(turn), 350 * math.sin(turn), name=f"post {k}", hover_s=10, every_s=1800)
        for k, turn in enumerate(turns)
    ]
    keys = {"sites": sites, "patrol_s": 3600 * hours, "wind": {"speed_mps": 3, "from_deg": 250}}
    drone = DRONE | {"charge_w": 100}
    try:
        plan(mission(**keys, drone=drone), time_limit_s=time_limit_s)
    except InfeasibleError as error:
        print(f"With one drone: {error}")
    planned = plan(mission(**keys, drone=drone, fleet=2, separation_m=5), time_limit_s=time_limit_s)
    print(*planned.notes)
    tracks, longest_s, count = flown(planned)[0], 0.0, 0
    for site in planned.mission.sites:
        place_m = FRAME.to_xy(site.lat, site.lon)
        times_s = sorted(
            now.time_s
            for track in tracks.values()
            for before, now in pairwise(track)
            if math.dist((now.east_m, now.north_m), place_m)
            < 3
            <= math.dist((before.east_m, before.north_m), place_m)
        )
        longest_s, count = (
            max(longest_s, *np.diff([0, *times_s, 3600 * hours])),
            count + len(times_s),
        )
    print(f"{count} visits were flown. The longest true gap was {longest_s:.0f} s of 1800 s.")


def rover(time_limit_s: float) -> None:
    """A fixed charger serves only what lies within half a sortie of it, so the shape matters."""
    turns_m = [(300 * k, 600 * side * (-1) ** k) for k in range(7) for side in (-1, 1)]
    for corners_m in ([(0, 100), (2800, 100)], turns_m, [(0, 100), (12_000, 100)]):
        shape = shapely.LineString(corners_m)
        line = {"name": "line", "points": [at(*xy) for xy in corners_m], "photo_distance_m": 20}
        along = {m: shape.interpolate(m) for m in range(500, int(shape.length), 500)}
        stops = [at(p.x + 50, p.y - 50, name=f"km {m / 1000:g}") for m, p in along.items()]
        keys = {"lines": [line], "drone": DRONE | {"battery_wh": 60}, "base": at(0, 0, swap_s=120)}
        van = {"name": "van", "speed_mps": 12, "swap_s": 120, "stops": stops}
        moving, fixed_s = plan(mission(**keys, rovers=[van]), time_limit_s=time_limit_s), {}
        for stop in stops:
            try:
                given = mission(**keys, stations=[stop | {"swap_s": 120}])
                fixed_s[stop["name"]] = plan(given, time_limit_s=time_limit_s / 2).total_time_s
            except InfeasibleError:
                continue
        best = min(fixed_s, key=fixed_s.__getitem__, default=None)
        fixed = (
            f"{fixed_s[best]:.0f} s with it fixed at {best}" if best else "no plan with it fixed"
        )
        print(f"{shape.length / 1000:g} km with {len(corners_m) - 2} turns: ", end="")
        print(f"{moving.total_time_s:.0f} s with the rover, and {fixed}.")
        print(f"Flown with the rover in {flown(moving)[0]['drone1'][-1].time_s:.0f} s.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=("wind", "patrol", "rover"))
    parser.add_argument("forecast", type=Path, nargs="?", help="for wind: a file of many days")
    parser.add_argument("--time-limit", type=float, default=3.0)
    parser.add_argument("--hours", type=float, default=24.0, help="of the patrol")
    args = parser.parse_args()
    if args.study == "wind":
        wind(args.forecast or parser.error("wind needs a FORECAST."), args.time_limit)
    elif args.study == "patrol":
        patrol(args.time_limit, args.hours)
    else:
        rover(args.time_limit)


if __name__ == "__main__":
    main()
