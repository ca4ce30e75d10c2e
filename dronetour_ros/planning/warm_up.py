"""Compile the kernels, or load them from the cache, before any time limit starts to run."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

import numpy as np

from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.model import Mission
from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import CACHE_FOLDER
from dronetour_ros.planning.core.problem import Charger, Problem, Vehicle
from dronetour_ros.planning.coverage.strips import new_field, try_sweeps
from dronetour_ros.planning.model.nodes import Layout
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.solvers.dispatch import solve
from dronetour_ros.planning.solvers.flow_bound import by_flows_s
from dronetour_ros.planning.solvers.lower_bound import lower_bound_s

_LOCK = threading.Lock()
_MARKER = CACHE_FOLDER / "compiled"
_COMPILE_WITHIN_S = 1800


def ensure_compiled() -> None:
    with _LOCK:
        _load()


@cache
def _load() -> None:
    if not _MARKER.exists():
        print("dronetour: compiling the planner. This takes about a minute, once.", file=sys.stderr)
        _compile_apart()
    _run_every_kernel()


def _compile_apart() -> None:
    """Compiling holds the interpreter's lock, which a guard in this process must not wait for."""
    here = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):  # then it is compiled here
        subprocess.run(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"PYTHONPATH": here},
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=_COMPILE_WITHIN_S,
        )


def _run_every_kernel() -> None:
    arcs = 1 - np.eye(4)
    fleet = (Vehicle(0, 2.0),) * 2
    problem = Problem(arcs, arcs, 0, (1, 2, 3), 2.0, (Charger(0, 60.0),), fleet)
    budget = Budget(iterations=1)
    solution = solve(problem, "exact", budget).solution
    assert solution is not None
    lower_bound_s(problem, solution, Budget.of(0.001))
    by_flows_s(Weights(problem, problem.best_s_per_wh, optimistic=True), 1e3, Budget.of(0.001))
    ProblemBuilder(Layout(_small_mission_with_relief()), 5.0)
    try_sweeps(new_field(np.empty((0, 4)), np.empty((0, 4)), 1, 1), np.empty((0, 5)))
    with contextlib.suppress(OSError):
        _MARKER.touch()


def _small_mission_with_relief() -> Mission:
    zone = {"lat": 0.001, "lon": 0, "radius_m": 10}
    document = {"drone": load_drone("solo"), "speed_mps": 5, "altitude_m": 10, "min_soc": 0}
    places = {"base": {"lat": 0, "lon": 0}, "sites": [{"name": "a", "lat": 0.002, "lon": 0}]}
    return Mission.model_validate(document | places | {"no_fly": [zone, zone | {"top_m": 20}]})


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)
    _run_every_kernel()
