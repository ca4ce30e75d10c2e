"""Planning areas and lines: against a published planner, against today's practice, and at scale.

    python benchmarks/surveys.py FOLDER [--checker check_sorties.py] [--square-km 10]

FOLDER holds missions with areas or lines, and may hold `peer.tsv` with another planner's flying
times. The checker judges the exported sorties with none of our code, and gives the flying time
that is compared with the peer's. Today's practice is one sweep in order, in the best of 18
directions, or the lines in the file's order. It goes home where the battery runs low, swaps or
charges fully, and comes back to that place.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from dronetour_ros import InfeasibleError, Mission, Plan, load_mission, plan
from dronetour_ros.exporting.formats import export
from dronetour_ros.mission.survey.passes import Pass, Track
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Problem
from dronetour_ros.planning.coverage.generator import PassGenerator
from dronetour_ros.planning.model.nodes import Layout
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.model.tasks import Cutting, tasks_of
from dronetour_ros.planning.warm_up import ensure_compiled

PIECE_M = 250.0  # to within which today's practice finds where the battery runs low


def checked(path: Path, answer: Plan, checker: Path | None) -> dict[str, float]:
    if checker is None:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in export(answer, "waypoints").items():
            Path(folder, name).write_bytes(content)
        run = subprocess.run(
            [sys.executable, checker, path, folder], capture_output=True, text=True
        )
    if run.returncode:
        sys.exit(f"{path.name}: {run.stderr}")
    return json.loads(run.stdout)


def practice_s(mission: Mission, speed_mps: float) -> float:
    """The direction is the one whose passes and turns are shortest."""
    options = []
    for degrees in range(0, 180, 10 if mission.areas else 180):
        areas = tuple(a.model_copy(update={"direction_deg": degrees}) for a in mission.areas or ())
        fixed = mission.model_copy(update={"areas": areas or None})
        coverage = next(PassGenerator(fixed, speed_mps, 0.0).coverages(Budget()))
        turn_m = 2 * speed_mps**2 / mission.drone.accel_mps2
        options.append((sum(p.length_m + turn_m for p in coverage.passes), degrees, coverage))
    _, degrees, coverage = min(options)
    across = np.array([math.cos(math.radians(degrees)), -math.sin(math.radians(degrees))])

    def strip(record: Pass) -> tuple[float, float]:
        middle_m = Track(record, mission.frame).section(record.whole).points_m[:, :2].mean(axis=0)
        return round(float(middle_m @ across)), float(middle_m @ across[::-1])

    passes = sorted(coverage.passes, key=strip) if mission.areas else coverage.passes
    coverage = replace(coverage, passes=tuple(passes))
    tasks = tasks_of(mission, coverage, Cutting(PIECE_M, speed_mps**2 / mission.drone.accel_mps2))
    builder = ProblemBuilder(Layout(mission, None, tasks, coverage), speed_mps)
    groups: list[list[int]] = []
    for node, task in zip(builder.layout.sites, tasks, strict=True):
        groups += [] if task.continues else [[]]
        groups[-1].append(node)
    orders = (_in_order(builder.layout, some) for some in (groups, groups[::-1]))
    return min(_flown_s(builder.problem, order) for order in orders)


def _in_order(layout: Layout, passes: list[list[int]]) -> list[int]:
    """Each pass from its nearer end."""
    order = [0]
    for nodes in passes:
        here_m = layout.points_m[layout.exits[order[-1]]]
        ways = nodes, [layout.reversed[node] for node in reversed(nodes)]
        order += min(ways, key=lambda way: math.dist(here_m, layout.points_m[way[0]]))
    return order[1:]


def _flown_s(problem: Problem, order: list[int]) -> float:
    time_s, energy_wh, charger = problem.time_s, problem.energy_wh, problem.chargers[0]
    here, clock_s, left_wh = 0, 0.0, problem.vehicles[0].start_wh
    for node in order:
        if left_wh < energy_wh[here, node] + energy_wh[node, 0]:
            used_wh = problem.usable_wh - left_wh + energy_wh[here, 0]
            clock_s += time_s[here, 0] + (
                charger.swap_s or 3600 * used_wh / (charger.charge_w or 1)
            )
            here, left_wh = 0, problem.usable_wh
        here, clock_s, left_wh = node, clock_s + time_s[here, node], left_wh - energy_wh[here, node]
    return clock_s + time_s[here, 0]


def square(model: Path, square_km: float, folder: Path) -> Path:
    """That mission's drone and base, in the middle of a square with passes 20 m apart."""
    document = load_mission(model).model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    frame, half_m = load_mission(model).frame, 500 * math.sqrt(square_km)
    corners_m = half_m * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    polygon = [dict(zip(("lat", "lon"), frame.to_lat_lon(*xy), strict=True)) for xy in corners_m]
    name = f"{square_km:g} square km"
    document |= {"name": name, "areas": [{"name": name, "polygon": polygon, "spacing_m": 20}]}
    (path := folder / "square.json").write_text(json.dumps(document))
    return path


def measure(
    path: Path, peer_s: dict[str, float], checker: Path | None, peaks_mb: list[float]
) -> float | None:
    """Prints a row, and returns the gain on the peer."""
    began_s, mission = time.perf_counter(), load_mission(path)
    try:
        answer = plan(mission)
    except InfeasibleError as error:
        took_s, count = time.perf_counter() - began_s, str(error).count("\n")
        print(f"| {mission.name} | no plan: {count} conflicts named | | | | | | | {took_s:.1f} |")
        return None
    took_s, found = time.perf_counter() - began_s, checked(path, answer, checker)
    peaks_mb.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    usual_s, gain = practice_s(mission, answer.speed_mps), None
    if mission.name in peer_s and found:
        gain = 1 - found["flying_s"] / peer_s[mission.name]
    cells = [
        mission.name,
        f"{answer.total_time_s:.0f}",
        f"{answer.lower_bound_s:.0f}",
        f"{usual_s:.0f}",
        f"{1 - answer.total_time_s / usual_s:.1%}",
        f"{found['flying_s']:.0f} / {peer_s[mission.name]:.0f}" if gain is not None else "",
        "" if gain is None else f"{gain:.1%}",
        f"{found['least_covered']:.1%}" if found else "",
        f"{took_s:.1f}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return gain


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--checker", type=Path, help="a program that takes MISSION and FOLDER")
    parser.add_argument("--square-km", type=float, help="also plan a square of that size")
    args, peer_s = parser.parse_args(), {}
    if (table := args.folder / "peer.tsv").is_file():
        rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
        peer_s = {row["mission"]: float(row["peer_flying_s"]) for row in rows}
    paths = [path for path in sorted(args.folder.glob("*.yaml")) if load_mission(path).surveys]
    ensure_compiled()
    print("| mission | ours, s | bound, s | one sweep, s | saved | flying, s: ours / peer ", end="")
    print("| saved | covered | planned in, s |\n" + "|---" * 9 + "|")
    peaks_mb: list[float] = []
    if args.square_km:  # first, since the peak of memory is that of the process so far
        model = next(p for p in paths if load_mission(p).base.swap_s and not load_mission(p).no_fly)
        with tempfile.TemporaryDirectory() as folder:
            measure(square(model, args.square_km, Path(folder)), {}, args.checker, peaks_mb)
    found = (measure(path, peer_s, args.checker, peaks_mb) for path in paths)
    if gains := [gain for gain in found if gain is not None]:
        print(f"\nSaved on the peer: {np.mean(gains):.1%} on average, {min(gains):.1%} at least.")
    if args.square_km:
        print(f"Planning the square took {peaks_mb[0]:.0f} MB.")


if __name__ == "__main__":
    main()
