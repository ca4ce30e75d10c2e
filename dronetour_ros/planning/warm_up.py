"""Compile the kernels, or load them from the cache, before any time limit starts to run."""

from __future__ import annotations

import contextlib
import sys
import threading
from functools import cache

import numpy as np

from dronetour_ros.planning.bounds import lower_bound_s
from dronetour_ros.planning.budget import Budget
from dronetour_ros.planning.jit import CACHE_FOLDER
from dronetour_ros.planning.problem import Charger, Problem, Vehicle
from dronetour_ros.planning.solvers import solve

_LOCK = threading.Lock()


def ensure_compiled() -> None:
    with _LOCK:
        _run_every_kernel()


@cache
def _run_every_kernel() -> None:
    marker = CACHE_FOLDER / "compiled"
    if not marker.exists():
        print("dronetour: compiling the planner. This takes about a minute, once.", file=sys.stderr)
    arcs = 1 - np.eye(4)
    fleet = (Vehicle(0, 2.0),) * 2
    problem = Problem(arcs, arcs, 0, (1, 2, 3), 2.0, (Charger(0, 60.0),), fleet)
    budget = Budget(iterations=1)
    solution = solve(problem, "exact", budget).solution
    assert solution is not None
    lower_bound_s(problem, solution, Budget.of(0.001))
    with contextlib.suppress(OSError):
        marker.touch()


if __name__ == "__main__":
    ensure_compiled()
