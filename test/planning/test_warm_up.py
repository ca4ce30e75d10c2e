"""A node must never compile in flight, so the warm-up has to leave nothing to compile."""

import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = """
from numba.core import event

import dronetour_ros
from dronetour_ros.planning.solvers.dispatch import SOLVERS
from dronetour_ros.planning.warm_up import ensure_compiled
from support.flights import place, yard

ensure_compiled()
sites = [place(40 * (k % 5), 45 * (k // 5) + 20, name=f"s{k}") for k in range(20)]
with event.install_recorder("numba:compile") as compiled:
    for solver in SOLVERS:
        dronetour_ros.plan(yard(), solver, 1)
    for more in ({}, {"fleet": 3}, {"no_fly": [place(100, 40, radius_m=5)], "speed_mps": "auto"}):
        dronetour_ros.plan(yard(sites=sites, **more), time_limit_s=0.5)
print([happened.data["dispatcher"] for _, happened in compiled.buffer])
"""


@pytest.mark.long
def test_no_plan_compiles_after_the_warm_up():
    program = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})\n{PROGRAM}"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
