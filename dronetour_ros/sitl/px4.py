"""PX4's SITL, with the mission's home, battery and speeds."""

from __future__ import annotations

import shutil

from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.errors import InputError
from dronetour_ros.io.files import write_atomically
from dronetour_ros.mission.spots import first_spot
from dronetour_ros.sitl.gazebo import server
from dronetour_ros.sitl.gazebo.vehicle import AIRFRAMES, is_found
from dronetour_ros.sitl.gazebo.world import WORLD
from dronetour_ros.sitl.programs import (
    Program,
    Request,
    Simulation,
    base_elevation_m,
    built_binary,
    ground_notes,
    hover_drain_w,
    touchdown_mps,
)

_BUILD = "build/px4_sitl_default"
_MODELS = "Tools/simulation/gz/models"
_STARTUP = "mission.rc"
_NO_BATTERY_CHECKS = 894281
# PX4's five links send hundreds of messages a second, times the speed-up, and a bridge that
# falls behind them misses the deadlines of an upload. So two lean ones take their place.
_LINK = "mavlink start -x -r 400000 -u {} -o {}"
_STATION_PORT, _BRIDGE_PORT, _BATTERY_PORT = 14550, 14540, 14620


def prepare(request: Request) -> Simulation:
    binary = built_binary(
        request.checkout,
        f"{_BUILD}/bin/px4",
        marker="boards/px4/sitl/default.px4board",
        clone="https://github.com/PX4/PX4-Autopilot",
        build="make px4_sitl",
    )
    mission, data = request.mission, request.checkout / _BUILD / "etc"
    environments = [
        (_in_gazebo if request.gazebo else _built_in)(request, n) for n in mission.names
    ]
    programs = list(_gazebo(request)) if request.gazebo else []
    for index, drone in enumerate(mission.names):
        folder = request.folder_of(drone)
        write_atomically(folder / _STARTUP, _startup(request, index))
        command = (
            str(binary),
            "-d",
            "-i",
            str(index),
            "-s",
            _STARTUP,
            "-w",
            str(folder),
            str(data),
        )
        programs.append(Program("px4", command, environments[index], folder))
    notes = ground_notes(request) + server.notes(request)
    if not request.gazebo and typical_wind(mission).middle[0] > 0:
        notes += ("Without Gazebo, PX4 flies in still air.",)
    return Simulation(tuple(programs), _links(request, _BRIDGE_PORT), notes)


def _links(request: Request, port: int) -> tuple[str, ...]:
    return tuple(f"udpin:127.0.0.1:{port + index}" for index in range(request.mission.fleet))


def _startup(request: Request, index: int) -> str:
    # Last, since an airframe's defaults would replace some. `param` is an alias that rcS makes.
    own = parameters(request, index)
    settings = (f"param set {name} {value:.6g}" for name, value in own.items())
    camera = ("camera_trigger start", "camera_feedback start") * bool(request.mission.photographed)
    lines = [". etc/init.d-posix/rcS", *settings, *camera, "mavlink stop-all"]
    lines.append(_LINK.format(18570 + index, _STATION_PORT))
    lines.append(_LINK.format(14580 + index, _BRIDGE_PORT + index) + " -m minimal")
    if request.gazebo:
        lines.append("battery_simulator stop")
        lines.append(_LINK.format(14600 + index, _BATTERY_PORT + index) + " -m custom")
    return "\n".join(lines) + "\n"


def parameters(request: Request, index: int = 0) -> dict[str, float]:
    """PX4's simulated battery runs down with time while armed, and is full again on disarming."""
    mission = request.mission.flown_by(index)
    drone = mission.drone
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
        "MPC_LAND_SPEED": touchdown_mps(drone, 10.0),
        **({"TRIG_MODE": 4} if mission.photographed else {}),  # by distance, when told to
        # It reads a battery on MAVLink as having no time left, and then holds after each take-off
        # whatever COM_FLTT_LOW_ACT says. Its default drag keeps the built-in one below 10 m/s.
        **({"CBRK_SUPPLY_CHK": _NO_BATTERY_CHECKS} if request.gazebo else {"SIH_KDV": 0.3}),
    }


def _built_in(request: Request, drone: str) -> dict[str, str]:
    mission = request.mission
    base = first_spot(mission, mission.drone_index(drone))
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


def _in_gazebo(request: Request, drone: str) -> dict[str, str]:
    return {
        "PX4_SYS_AUTOSTART": "4001",
        "PX4_SIM_MODEL": "gz_x500",
        "PX4_SIMULATOR": "gz",
        "PX4_GZ_STANDALONE": "1",  # so that Gazebo ends with the launch
        "PX4_GZ_WORLD": WORLD,
        "PX4_GZ_MODEL_NAME": drone,
    }


def _gazebo(request: Request) -> tuple[Program, ...]:
    gz, checkout = server.find_gz(), request.checkout
    models = checkout / _MODELS
    if not is_found(AIRFRAMES["px4"].model, [models]):
        raise InputError(
            f"gazebo: {models} has no x500. Run `git submodule update --init --recursive` in "
            f"{checkout}."
        )
    if not (checkout / _BUILD / "bin/px4-gz_bridge").exists():
        raise InputError(
            f"gazebo: PX4 was built before Gazebo was installed. Run `make distclean px4_sitl` in "
            f"{checkout}."
        )
    folders = [models, *server.folders(server.MODELS)]
    return server.programs(gz, request, "px4", folders, _links(request, _BATTERY_PORT))
