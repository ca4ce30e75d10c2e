"""PX4's SITL, with the mission's home, battery and speeds."""

from __future__ import annotations

import os
import shutil

from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.files import write_atomically
from dronetour_ros.sitl import gazebo
from dronetour_ros.sitl.programs import (
    Program,
    Request,
    Simulation,
    base_elevation_m,
    built_binary,
    ground_notes,
    hover_drain_w,
)
from dronetour_ros.sitl.world import WORLD

_BUILD = "build/px4_sitl_default"
_MODELS = "Tools/simulation/gz/models"
_STARTUP = "mission.rc"
# PX4's five links send hundreds of messages a second, times the speed-up, and a bridge that
# falls behind them misses the deadlines of an upload. So two lean ones take their place.
_LINKS = (
    "mavlink stop-all",
    "mavlink start -x -u 18570 -o 14550 -r 400000",
    "mavlink start -x -u 14580 -o 14540 -r 400000 -m minimal",
)


def prepare(request: Request) -> Simulation:
    binary = built_binary(
        request.checkout,
        f"{_BUILD}/bin/px4",
        marker="boards/px4/sitl/default.px4board",
        clone="https://github.com/PX4/PX4-Autopilot",
        build="make px4_sitl",
    )
    world, environment = _in_gazebo(request) if request.gazebo else ((), _built_in(request))
    # Last, since an airframe's defaults would replace some. `param` is an alias that rcS makes.
    settings = (f"param set {name} {value:.6g}" for name, value in parameters(request).items())
    lines = (". etc/init.d-posix/rcS", *settings, *_LINKS, "")
    write_atomically(request.folder / _STARTUP, "\n".join(lines))
    data = request.checkout / _BUILD / "etc"
    command = (str(binary), "-d", "-s", _STARTUP, "-w", str(request.folder), str(data))
    notes = ground_notes(request)
    if not request.gazebo and request.mission.wind.middle[0] > 0:
        notes += ("Without Gazebo, PX4 flies in still air.",)
    programs = (*world, Program("px4", command, environment))
    return Simulation(programs, "udpin:127.0.0.1:14540", notes)


def parameters(request: Request) -> dict[str, float]:
    """PX4's simulated battery runs down with time while armed, and is full again on disarming."""
    mission, drone = request.mission, request.mission.drone
    return {
        "SIM_BAT_DRAIN": 3600 * drone.battery_wh / hover_drain_w(mission),
        "SIM_BAT_MIN_PCT": 0,
        "COM_RC_IN_MODE": 4,  # there are no sticks
        "NAV_DLL_ACT": 0,  # and there need be no ground station
        "MPC_XY_VEL_MAX": max(drone.max_speed_mps, 12),
        "MPC_Z_VEL_MAX_UP": max(drone.climb_mps, 3),
        "MPC_Z_VEL_MAX_DN": max(drone.descent_mps, 1.5),
        "MPC_ACC_HOR": drone.accel_mps2,
        "MPC_TKO_SPEED": drone.climb_mps,
        "MPC_Z_V_AUTO_UP": drone.climb_mps,
        "MPC_Z_V_AUTO_DN": drone.descent_mps,
        "MPC_LAND_SPEED": drone.descent_mps,
        # Its default drag holds the built-in quadcopter below 10 m/s.
        **({} if request.gazebo else {"SIH_KDV": 0.3}),
    }


def _built_in(request: Request) -> dict[str, str]:
    base = request.mission.base
    environment = {
        "PX4_SYS_AUTOSTART": "10040",
        "PX4_SIM_MODEL": "sihsim_quadx",
        "PX4_SIMULATOR": "sihsim",
        "PX4_HOME_LAT": f"{base.lat:.8f}",
        "PX4_HOME_LON": f"{base.lon:.8f}",
        "PX4_HOME_ALT": f"{base_elevation_m(request.mission):.2f}",
    }
    if request.speedup != 1:
        if not shutil.which("bc"):
            raise InputError("speedup: PX4's start-up script needs bc. Install the package bc.")
        environment["PX4_SIM_SPEED_FACTOR"] = f"{request.speedup:g}"
    return environment


def _in_gazebo(request: Request) -> tuple[tuple[Program], dict[str, str]]:
    gz, checkout = gazebo.find_gz(), request.checkout
    models = checkout / _MODELS
    if not (models / "x500").is_dir():
        raise InputError(
            f"gazebo: {models} has no x500. Run `git submodule update --init --recursive` in "
            f"{checkout}."
        )
    if not (checkout / _BUILD / "bin/px4-gz_bridge").exists():
        raise InputError(
            f"gazebo: PX4 was built before Gazebo was installed. Run `make distclean px4_sitl` in "
            f"{checkout}."
        )
    paths = {gazebo.MODELS: os.pathsep.join(map(str, [models, *gazebo.folders(gazebo.MODELS)]))}
    environment = {
        "PX4_SYS_AUTOSTART": "4001",
        "PX4_SIM_MODEL": "gz_x500",
        "PX4_SIMULATOR": "gz",
        "PX4_GZ_STANDALONE": "1",  # so that Gazebo ends with the launch
        "PX4_GZ_WORLD": WORLD,
        "PX4_GZ_MODELS": str(models),
    }
    return (gazebo.program(gz, request, "px4", paths),), environment | paths
