"""Run `dronetour solve` on a folder of TSPLIB `.atsp` files, and print a Markdown table.

The folder's `optima.tsv` has the columns name and optimum.
"""

from __future__ import annotations

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def read_matrix(path: Path) -> np.ndarray:
    head, _, body = path.read_text().partition("EDGE_WEIGHT_SECTION")
    size = int(head.partition("DIMENSION")[2].replace(":", " ").split()[0])
    return np.array(body.split()[: size * size], dtype=float).reshape(size, size)


def solve(matrix: np.ndarray, time_limit_s: float) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder) / "problem.json"
        problem.write_text(json.dumps({"time_s": matrix.tolist()}))
        command = [sys.executable, "-m", "dronetour_ros", "solve", problem]
        command += ["--time-limit", str(time_limit_s)]
        return json.loads(subprocess.check_output(command, timeout=time_limit_s + 300))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=5.0)
    args = parser.parse_args()
    gaps = []
    print("| instance | above the optimum | bound below it |\n|---|---|---|")
    lines = (args.folder / "optima.tsv").read_text().splitlines()
    for row in csv.DictReader(lines, delimiter="\t"):
        matrix, optimum = read_matrix(args.folder / f"{row['name']}.atsp"), float(row["optimum"])
        answer = solve(matrix, args.time_limit)
        route = answer["route"]
        if sorted(route[1:]) != list(range(len(matrix))):
            sys.exit(f"{row['name']}: the route does not visit every node once")
        gaps.append(matrix[route[:-1], route[1:]].sum() / optimum - 1)
        print(f"| {row['name']} | {gaps[-1]:.2%} | {1 - answer['lower_bound_s'] / optimum:.1%} |")
    print(f"| mean | {np.mean(gaps):.2%} | |")


if __name__ == "__main__":
    main()
