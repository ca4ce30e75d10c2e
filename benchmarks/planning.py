"""Plan missions with several solvers, and print a Markdown table.

    python benchmarks/planning.py           # the generated missions, against reference.tsv
    python benchmarks/planning.py FOLDER --time-limit 2 --solvers search lkh ortools

The peers need `pip install '.[bench]'`.
"""

from __future__ import annotations

import argparse
import csv
import math
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import mean

from missions import generated
from peers import PEERS, peer_plan

from dronetour_ros import InfeasibleError, InputError, Mission, Plan, load_mission, plan
from dronetour_ros.mission.loading import mission_text
from dronetour_ros.planning.solvers.dispatch import SOLVERS
from dronetour_ros.planning.warm_up import ensure_compiled

REFERENCE = Path(__file__).with_name("reference.tsv")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", help="by default, the generated missions")
    parser.add_argument("--solvers", nargs="+", choices=[*SOLVERS, *PEERS], default=["search"])
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument("--time-limit", type=float, default=2.0)
    limit.add_argument("--iterations", type=int, help="for search, in place of the time limit")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--places", type=int, nargs=2, default=(0, 200), metavar=("MIN", "MAX"))
    parser.add_argument("--best-known", type=Path, help="a TSV of mission and total_time_s")
    parser.add_argument("--record", action="store_true", help="store shorter times in that TSV")
    parser.add_argument("--checker", type=Path, help="a script that takes MISSION and PLAN")
    args = parser.parse_args()
    if not args.folder:
        args.best_known = args.best_known or REFERENCE
    if args.record and not args.best_known:
        parser.error("--record with a folder needs --best-known.")
    return args


def read_missions(folder: Path | None) -> dict[str, Mission]:
    if folder is None:
        return {mission.name: mission for mission in generated()}
    return {path.stem: load_mission(path) for path in sorted(folder.glob("*.yaml"))}


def best_known_s(path: Path | None) -> dict[str, float]:
    rows = csv.DictReader(path.read_text().splitlines() if path else [], delimiter="\t")
    return {row["mission"]: float(row["total_time_s"]) for row in rows}


def record(path: Path, name: str, total_time_s: float) -> None:
    """Keep the shortest time ever seen, and whatever else the file holds."""
    reader = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
    rows = {row["mission"]: row for row in reader}
    row = rows.setdefault(name, {"mission": name})
    if total_time_s < float(row.get("total_time_s", math.inf)):
        # Rounded down, so that the same plan found again shows no negative gap.
        row["total_time_s"] = f"{math.floor(100 * total_time_s) / 100:.2f}"
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(row), delimiter="\t", lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows.values())


def run(mission: Mission, solver: str, args: argparse.Namespace) -> Plan | None:
    if solver in PEERS:
        return peer_plan(mission, solver, args.time_limit)
    time_limit_s = None if args.iterations else args.time_limit
    try:
        return plan(mission, solver, time_limit_s, args.seed, iterations=args.iterations)
    except (InfeasibleError, InputError) as error:
        print(f"{mission.name}, {solver}: {error}", file=sys.stderr)
        return None


def check(checker: Path, mission_path: Path | None, answer: Plan) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if mission_path is None:
            mission_path = Path(folder) / "mission.json"
            mission_path.write_text(mission_text(answer.mission))
        answer.save(plan_path := Path(folder) / "plan.json")
        command = [sys.executable, checker, mission_path, plan_path]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, timeout=300)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def percent(gaps: list[float], summary: Callable[[list[float]], float], digits: int) -> str:
    return f"{summary(gaps):.{digits}%}" if gaps else "-"


def main() -> None:
    args = parse_arguments()
    known_s = best_known_s(args.best_known)
    gaps: dict[str, list[float]] = {solver: [] for solver in args.solvers}
    bound_gaps: list[float] = []
    ensure_compiled()
    columns = [f"{solver} above the reference" for solver in args.solvers]
    print_row("mission", *columns, f"{args.solvers[0]} above its lower bound", "its run time")
    print_row(*["---"] * (len(args.solvers) + 3))
    for name, mission in read_missions(args.folder).items():
        if not args.places[0] <= len(mission.places) <= args.places[1]:
            continue
        began = time.monotonic()
        plans = [run(mission, args.solvers[0], args)]
        took_s = time.monotonic() - began
        plans += [run(mission, solver, args) for solver in args.solvers[1:]]
        best_s = known_s.get(name) or min((p.total_time_s for p in plans if p), default=0)
        cells = []
        for solver, answer in zip(args.solvers, plans, strict=True):
            if answer:
                gaps[solver].append(answer.total_time_s / best_s - 1)
                if args.checker:
                    check(args.checker, args.folder and args.folder / f"{name}.yaml", answer)
                if args.record:
                    record(args.best_known, name, answer.total_time_s)
            cells.append(f"{gaps[solver][-1]:.2%}" if answer else "-")
        first, bound = plans[0], "-"
        if first and first.lower_bound_s:
            bound_gaps.append(first.total_time_s / first.lower_bound_s - 1)
            bound = f"{bound_gaps[-1]:.1%}"
        print_row(name, *cells, bound, f"{took_s:.2f} s")
    for label, summary in (("mean", mean), ("worst", max)):
        cells = [percent(each, summary, 2) for each in gaps.values()]
        print_row(label, *cells, percent(bound_gaps, summary, 1), "")
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
