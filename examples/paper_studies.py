"""The three studies of Alyassi et al., on coordinates of our own, as tables and one figure.

python examples/paper_studies.py [-o studies/paper_studies.png] [--quick]
"""

from __future__ import annotations

import argparse
import io
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dronetour_ros import InfeasibleError, Mission, Plan, load_mission, plan
from dronetour_ros.io.files import write_atomically

COLOURS = {"search": "#1565c0", "paper": "#ef8a17", "nearest": "#8a94a0"}
SOLO = load_mission(Path(__file__).with_name("orchard.yaml")).drone
SITES_M = [(-350, 650), (500, 1150), (1300, 450), (650, -450)]
STATIONS_M = [(-100, 950), (900, 900), (1150, -100), (350, 350)]
KMH = 1 / 3.6


def mission(sites_m: Any, stations_m: Any, battery_wh: float, **fields: Any) -> Mission:
    def place(name: str, east_m: float, north_m: float) -> dict[str, Any]:
        return {"name": name, "lat": 24.43 + north_m / 110_760, "lon": 54.61 + east_m / 101_400}

    document = {
        "drone": SOLO.model_dump() | {"battery_wh": battery_wh},
        "speed_mps": 5,
        "altitude_m": 10,
        "min_soc": 0,
        "base": place("base", 0, 0),
        "sites": [place(f"site {i}", *xy) for i, xy in enumerate(sites_m)],
        "stations": [place(f"pad {i}", *xy) for i, xy in enumerate(stations_m)],
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "study.json").write_text(json.dumps(document | fields))
        return load_mission(path)


def battery_cases() -> dict[str, Mission]:
    """The second battery is carried as 500 g of payload."""
    return {
        f"{battery_wh} Wh\nfrom {name}": mission(
            SITES_M,
            STATIONS_M,
            battery_wh,
            payload_kg=payload_kg,
            wind={"speed_mps": 18 * KMH, "from_deg": from_deg},
        )
        for battery_wh, payload_kg in ((70, 0.0), (140, 0.5))
        for name, from_deg in (("S", 180), ("NE", 45))
    }


def uncertainty_cases() -> dict[str, Mission]:
    return {
        f"9-{top} km/h\n±{half}°": mission(
            SITES_M,
            STATIONS_M,
            70,
            wind={"speed_mps": [9 * KMH, top * KMH], "from_deg": [-half, half]},
        )
        for top, half in ((12, 45), (15, 90), (18, 135), (21, 180))
    }


def compare(cases: dict[str, Mission], title: str, time_axes: Axes, energy_axes: Axes) -> None:
    print(f"\n{title}")
    for column, (solver, colour) in enumerate(COLOURS.items()):
        plans = [plan(each, solver) for each in cases.values()]
        places = np.arange(len(cases)) + (column - 1) * 0.27
        time_axes.bar(
            places, [p.total_time_s / 60 for p in plans], 0.27, color=colour, label=solver
        )
        energy_axes.bar(places, [p.energy_wh for p in plans], 0.27, color=colour)
        print(
            f"{solver:8}",
            *(f"{p.total_time_s / 60:5.1f} min {p.energy_wh:4.0f} Wh |" for p in plans),
        )
    for axes, label in ((time_axes, "mission time (min)"), (energy_axes, "energy (Wh)")):
        axes.set(xticks=range(len(cases)), xticklabels=list(cases), ylabel=label)
    time_axes.set_title(title, loc="left")


def random_mission(places: int, rng: np.random.Generator) -> Mission:
    """A fifth are stations, on a square of 3.33 km. Drawn again until every site is in reach."""
    while True:
        points_m = rng.uniform(0, 3330, (places, 2))
        points_m, stations = points_m[1:] - points_m[0], places // 5
        wind = {"speed_mps": rng.uniform(0, 1), "from_deg": rng.uniform(215, 235)}
        drawn = mission(points_m[stations:], points_m[:stations], 80, wind=wind)
        try:
            plan(drawn, "nearest", 0.01)
        except InfeasibleError:
            continue
        return drawn


def timed(drawn: Mission, solver: str) -> tuple[Plan, float]:
    began = time.monotonic()
    return plan(drawn, solver, time_limit_s=1), time.monotonic() - began


def scaling(sizes: list[int], repeats: int, time_axes: Axes, ratio_axes: Axes) -> None:
    print("\nRun time, and mission time over the lower bound, for", *sizes, "places")
    rng = np.random.default_rng(0)
    missions = [random_mission(size, rng) for size in sizes for _ in range(repeats)]
    runs = {solver: [timed(each, solver) for each in missions] for solver in COLOURS}
    bounds_s = np.array([answer.lower_bound_s for answer, _ in runs["search"]])
    for solver, colour in COLOURS.items():
        totals_s, runs_s = np.array([(answer.total_time_s, s) for answer, s in runs[solver]]).T
        ratios, means_s = (
            v.reshape(-1, repeats).mean(axis=1) for v in (totals_s / bounds_s, runs_s)
        )
        time_axes.plot(sizes, means_s, "o-", color=colour)
        ratio_axes.plot(sizes, ratios, "o-", color=colour)
        print(
            f"{solver:8}", *(f"{s:5.2f} s {r:5.2f} |" for s, r in zip(means_s, ratios, strict=True))
        )
    time_axes.set(xlabel="places", ylabel="run time (s), limited to 1 s", ylim=0)
    ratio_axes.set(xlabel="places", ylabel="mission time / lower bound", ylim=1)
    time_axes.set_title("Size", loc="left")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-o", type=Path, default=Path("studies/paper_studies.png"))
    parser.add_argument("--quick", action="store_true", help="two small sizes, once each")
    args = parser.parse_args()
    figure = Figure(figsize=(13, 7), layout="constrained")
    columns = figure.subplots(2, 3).T
    compare(battery_cases(), "Battery and payload against wind", *columns[0])
    compare(uncertainty_cases(), "Growing wind uncertainty", *columns[1])
    scaling(*(([10, 20], 1) if args.quick else ([15, 25, 50, 100, 150, 200], 5)), *columns[2])
    columns[0][0].legend(frameon=False)
    for axes in columns.flat:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=100)
    write_atomically(args.o, picture.getvalue())
    print(f"\nThe figure: {args.o}")


if __name__ == "__main__":
    main()
