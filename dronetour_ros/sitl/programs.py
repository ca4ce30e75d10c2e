"""What a launch file is asked for, and the programs that it is to start."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from dronetour_ros.energy.models.power import power_model
from dronetour_ros.environment.air import base_density_kgm3
from dronetour_ros.errors import InputError
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.model import Mission

PACK_V = 12.6
AMPS_PER_VOLT = 17.0  # of ArduPilot's simulated current sensor


@dataclass(frozen=True)
class Request:
    """A user's request for a SITL simulation."""

    mission: Mission
    checkout: Path
    folder: Path  # for generated files and the autopilot's own log
    speedup: float = 1.0
    gazebo: bool = False
    gui: bool = True
    camera: bool = True

    def folder_of(self, drone: str) -> Path:
        """Where that drone's autopilot runs."""
        return self.folder / drone if self.mission.fleet > 1 else self.folder


@dataclass(frozen=True)
class Program:
    """A process that a launch file starts."""

    name: str
    command: tuple[str, ...]
    environment: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None  # to run in, where that is not the request's
    is_needed: bool = True  # whether its end is that of the launch
    advice: str = ""  # for when it ends too soon


@dataclass(frozen=True)
class Simulation:
    """The processes of one SITL simulation, and its addresses."""

    programs: tuple[Program, ...]
    links: tuple[str, ...]  # for each drone's bridge
    notes: tuple[str, ...]  # what the mission has and this simulation lacks


def hover_drain_w(mission: Mission) -> float:
    """What the battery loses in a still hover."""
    model = power_model(mission.drone, mission.payload_kg, base_density_kgm3(mission))
    return model.hover_w * mission.drone.discharge_factor


def base_elevation_m(mission: Mission) -> float:
    return mission.elevation_m(mission.base)


def ground_notes(request: Request) -> tuple[str, ...]:
    mission = request.mission
    if request.gazebo or not (mission.terrain or any(map(mission.height_m, mission.pads))):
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


def touchdown_mps(drone: Drone, slow_m: float) -> float:
    """The rate over the last metres that takes up the drone's `landing_s`, less the disarming."""
    return slow_m / (slow_m / drone.descent_mps + max(drone.landing_s - 4.5, 0.0))
