"""What a launch file is asked for, and the programs that it is to start."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from dronetour_ros.energy.power import power_model
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import Mission


@dataclass(frozen=True)
class Request:
    mission: Mission
    checkout: Path
    folder: Path  # for generated files and the autopilot's own log
    speedup: float = 1.0
    gazebo: bool = False
    gui: bool = True


@dataclass(frozen=True)
class Program:
    name: str
    command: tuple[str, ...]
    environment: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Simulation:
    """Its programs run in the request's folder."""

    programs: tuple[Program, ...]
    connect: str  # for the bridge
    notes: tuple[str, ...]  # what the mission has and this simulation lacks


def hover_drain_w(mission: Mission) -> float:
    """What the battery loses in a still hover."""
    model = power_model(mission.drone, mission.payload_kg, mission.air_density_kgm3)
    return model.hover_w * mission.drone.discharge_factor


def base_elevation_m(mission: Mission) -> float:
    return mission.base.elevation_m or 0.0


def ground_notes(request: Request) -> tuple[str, ...]:
    mission = request.mission
    if request.gazebo or not any(mission.height_m(pad) for pad in mission.pads):
        return ()
    return ("Without Gazebo the ground is flat: every pad is level with the base.",)


def built_binary(checkout: Path, relative: str, *, marker: str, clone: str, build: str) -> Path:
    """The SITL binary in a checkout, which is known by the file `marker`."""
    if not (checkout / marker).is_file():
        raise InputError(
            f"checkout: {checkout} has no {marker}, so it is not the autopilot's source. Get it "
            f"with `git clone --recursive {clone}`, run `{build}` there, and give that folder."
        )
    binary = checkout / relative
    if not (binary.is_file() and os.access(binary, os.X_OK)):
        raise InputError(f"checkout: {binary} is not built. Run `{build}` in {checkout}.")
    return binary
