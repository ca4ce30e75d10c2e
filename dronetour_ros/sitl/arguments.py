"""The SITL launch files' arguments, and checking them."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from pathlib import Path

from dronetour_ros.errors import InputError
from dronetour_ros.io.files import installed_file
from dronetour_ros.mission.loading import load_mission
from dronetour_ros.sitl.programs import Request

MAX_SPEEDUP = 100
MAX_DRONES = 10  # as many as PX4 has ports for
ARGUMENTS = {
    "checkout": ("", "The autopilot's source folder, with its SITL built."),
    "mission": ("", "A mission file. Empty takes the example field.yaml."),
    "gazebo": ("false", "Fly in a Gazebo world made from the mission."),
    "gui": ("true", "With Gazebo, show its window."),
    "camera": ("true", "With Gazebo, give each drone a camera."),
    "speedup": ("1", "Times real time."),
    "folder": ("", "A new folder for the run's files and logs. Empty makes one in ./flights."),
}


def mission_path(given: Mapping[str, str]) -> Path:
    return _path(given["mission"]) if given["mission"] else installed_file("examples/field.yaml")


def read_request(given: Mapping[str, str]) -> Request:
    if not given["checkout"]:
        raise InputError("checkout: is missing. Add checkout:=FOLDER, the autopilot's source.")
    mission = load_mission(mission_path(given))
    if mission.fleet > MAX_DRONES:
        raise InputError(
            f"{mission_path(given)}: fleet: SITL is launched for up to {MAX_DRONES} drones, not "
            f"{mission.fleet}. Lower it, or use sim.launch.py."
        )
    return Request(
        mission=mission,
        checkout=_path(given["checkout"]),
        folder=_new_folder(given["folder"] or time.strftime("flights/%Y%m%d-%H%M%S")),
        speedup=_speedup(given["speedup"]),
        gazebo=switch("gazebo", given["gazebo"]),
        gui=switch("gui", given["gui"]),
        camera=switch("camera", given["camera"]),
    )


def _path(text: str) -> Path:
    """No shell expands the `~` in `checkout:=~/ardupilot`."""
    try:
        return Path(text).expanduser().resolve()
    except RuntimeError as error:
        raise InputError(f"{text}: cannot be found: {error} Give the full path.") from None


def _new_folder(text: str) -> Path:
    """SITL starts afresh at the base, so an earlier run's journal must not be carried on."""
    folder = _path(text)
    if folder.is_file() or any(folder.glob("*")):
        raise InputError(f"folder: {folder} is in use. Give a new or empty folder.")
    return folder


def _speedup(text: str) -> float:
    try:
        speedup = float(text)
    except ValueError:
        speedup = math.nan
    if not 1 <= speedup <= MAX_SPEEDUP:
        raise InputError(f"speedup: must be a number from 1 to {MAX_SPEEDUP}, not {text!r}.")
    return speedup


def switch(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name}: must be true or false, not {text!r}.")
    return text.lower() in ("true", "1")
