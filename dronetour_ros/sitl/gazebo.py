"""Find Gazebo and what it loads, and start it on the mission's world."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.files import write_atomically
from dronetour_ros.sitl.programs import Program, Request
from dronetour_ros.sitl.world import world_sdf

MODELS = "GZ_SIM_RESOURCE_PATH"
PLUGINS = "GZ_SIM_SYSTEM_PLUGIN_PATH"
_ANSWER_S = 20


def folders(variable: str) -> list[Path]:
    return [Path(part) for part in os.environ.get(variable, "").split(os.pathsep) if part]


def find_gz() -> str:
    gz = shutil.which("gz")
    if not (gz and _has_sim(gz)):
        raise InputError(
            "gazebo: `gz sim` was not found, and Gazebo Classic will not do. Install Gazebo "
            "Harmonic (the package gz-harmonic; see https://gazebosim.org/docs/harmonic/install), "
            "or launch with gazebo:=false."
        )
    return gz


def _has_sim(gz: str) -> bool:
    try:
        answer = subprocess.run([gz, "sim", "--versions"], capture_output=True, timeout=_ANSWER_S)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.returncode == 0 and answer.stdout.strip()[:1].isdigit()


def program(gz: str, request: Request, autopilot: str, environment: Mapping[str, str]) -> Program:
    world = request.folder / "world.sdf"
    write_atomically(world, world_sdf(request.mission, autopilot, request.speedup))
    server_only = () if request.gui else ("-s",)
    return Program("gazebo", (gz, "sim", "-r", *server_only, str(world)), environment)
