"""Find Gazebo and what it loads, and start it on the mission's world."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from dronetour_ros.errors import InputError
from dronetour_ros.io.files import write_atomically
from dronetour_ros.mission.model import Mission
from dronetour_ros.sitl.gazebo import vehicle
from dronetour_ros.sitl.gazebo.world import world_sdf
from dronetour_ros.sitl.programs import PACK_V, Program, Request, hover_drain_w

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


def fleet_models(
    mission: Mission, autopilot: str, models: Sequence[Path], *, camera: bool
) -> list[Element]:
    name = vehicle.AIRFRAMES[autopilot].model
    return [
        vehicle.equipped(name, models, drone, instance=instance, camera=camera)
        for instance, drone in enumerate(mission.names)
    ]


def programs(
    gz: str, request: Request, autopilot: str, models: Sequence[Path], links: Sequence[str]
) -> tuple[Program, ...]:
    """The server, its window, and each drone's battery, which reports on one of `links`."""
    mission, world = request.mission, request.folder / "world.sdf"
    vehicles = fleet_models(mission, autopilot, models, camera=request.camera)
    write_atomically(
        world, world_sdf(mission, autopilot, request.speedup, vehicles, world.with_suffix(".png"))
    )
    environment = {MODELS: os.pathsep.join(map(str, map(Path.absolute, models)))}
    unseen = ("--headless-rendering",) * (request.camera and not has_display())
    advice = "If it could not render, launch with camera:=false." * request.camera
    found = [
        Program("gazebo", (gz, "sim", "-r", "-s", *unseen, str(world)), environment, advice=advice)
    ]
    if request.gui and has_display():
        found.append(Program("gazebo_window", (gz, "sim", "-g"), environment, is_needed=False))
    for index, (drone, link) in enumerate(zip(mission.names, links, strict=True)):
        given = {
            "--gz": gz,
            "--autopilot": autopilot,
            "--drone": drone,
            "--system": index + 1,
            "--connect": link,
            "--hover-w": hover_drain_w(mission.flown_by(index)),
            "--battery-wh": mission.flown_by(index).drone.battery_wh,
            "--volts": PACK_V,
            "--speedup": 0 if index else request.speedup,
        }
        words = (str(word) for pair in given.items() for word in pair)
        command = sys.executable, "-m", "dronetour_ros.sitl.gazebo.battery", *words
        found.append(Program(f"battery_{drone}", command))
    return tuple(found)


def notes(request: Request) -> tuple[str, ...]:
    windowless = request.gazebo and request.gui and not has_display()
    return ("There is no display, so Gazebo runs without its window.",) * windowless


def has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
