"""Plan every mission in a folder with several solvers, and print a Markdown table.

    python benchmarks/planning.py FOLDER --time-limit 2 --solvers search lkh ortools

The peers need `pip install '.[bench]'`.
"""

from __future__ import annotations

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean

from peers import PEERS, peer_plan

from dronetour_ros import InfeasibleError, InputError, Mission, Plan, load_mission, plan
from dronetour_ros.planning.solvers import SOLVERS
from dronetour_ros.planning.warm_up import ensure_compiled


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solvers", nargs="+", choices=[*SOLVERS, *PEERS], default=["search"])
    parser.add_argument("--time-limit", type=float, default=2.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--places", type=int, nargs=2, default=(0, 200), metavar=("MIN", "MAX"))
    parser.add_argument("--best-known", type=Path, help="a TSV of mission and total_time_s")
    parser.add_argument("--checker", type=Path, help="a script that takes MISSION and PLAN")
    return parser.parse_args()


def best_known_s(path: Path | None) -> dict[str, float]:
    rows = csv.DictReader(path.read_text().splitlines() if path else [], delimiter="\t")
    return {row["mission"]: float(row["total_time_s"]) for row in rows}


def run(mission: Mission, solver: str, args: argparse.Namespace) -> Plan | None:
    if solver in PEERS:
        return peer_plan(mission, solver, args.time_limit)
    try:
        return plan(mission, solver, args.time_limit, args.seed)
    except (InfeasibleError, InputError) as error:
        print(f"{mission.name}, {solver}: {error}", file=sys.stderr)
        return None


def check(checker: Path, mission_path: Path, answer: Plan) -> None:
    with tempfile.TemporaryDirectory() as folder:
        answer.save(plan_path := Path(folder) / "plan.json")
        command = [sys.executable, checker, mission_path, plan_path]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, timeout=300)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    args = parse_arguments()
    known_s = best_known_s(args.best_known)
    gaps: dict[str, list[float]] = {solver: [] for solver in args.solvers}
    ensure_compiled()
    print_row("mission", *args.solvers, f"{args.solvers[0]} above its bound", "its run time")
    print_row(*["---"] * (len(args.solvers) + 3))
    for path in sorted(args.folder.glob("*.yaml")):
        mission = load_mission(path)
        if not args.places[0] <= len(mission.places) <= args.places[1]:
            continue
        began = time.monotonic()
        plans = [run(mission, args.solvers[0], args)]
        took_s = time.monotonic() - began
        plans += [run(mission, solver, args) for solver in args.solvers[1:]]
        best_s = known_s.get(path.stem) or min((p.total_time_s for p in plans if p), default=0)
        cells = []
        for solver, answer in zip(args.solvers, plans, strict=True):
            if answer:
                gaps[solver].append(answer.total_time_s / best_s - 1)
                if args.checker:
                    check(args.checker, path, answer)
            cells.append(f"{gaps[solver][-1]:.2%}" if answer else "-")
        first = plans[0]
        bounded = first and first.lower_bound_s
        bound = f"{first.total_time_s / first.lower_bound_s - 1:.1%}" if bounded else "-"
        print_row(path.stem, *cells, bound, f"{took_s:.2f} s")
    for name, summary in (("mean", mean), ("worst", max)):
        print_row(
            name, *(f"{summary(each):.2%}" if each else "-" for each in gaps.values()), "", ""
        )
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
