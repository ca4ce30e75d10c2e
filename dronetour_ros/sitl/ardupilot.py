"""ArduCopter's SITL, with the mission's home, wind, battery and speeds."""

from __future__ import annotations

import math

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
from dronetour_ros.sitl.world import IRIS

DEFAULTS = "Tools/autotest/default_params/copter.parm"
AMPS_PER_VOLT = 17.0  # of the simulated current sensor
_PACK_V = 12.6
# SITL's own quadcopter hovers at its model's reference voltage times current.
_BUILT_IN_HOVER_W = 12.09 * 29.3
# With outside physics SITL makes up 50 A, and a sag of 0.7 V, at full throttle. The Iris's
# throttle in a hover is worked out from its mass and blades, not measured.
_IRIS_THROTTLE = 0.525
_IRIS_V = _PACK_V - 0.7 * _IRIS_THROTTLE
_IRIS_HOVER_W = _IRIS_V * 50 * _IRIS_THROTTLE
_IRIS_FRAME = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 1,
    "MOT_PWM_MIN": 1100,
    "MOT_PWM_MAX": 1900,
    "SIM_VIB_MOT_MASK": 0b1111,  # the outputs that make up that throttle; with none, no current
}
_POLYGON_FENCE = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}


def prepare(request: Request) -> Simulation:
    binary = built_binary(
        request.checkout,
        "build/sitl/bin/arducopter",
        marker=DEFAULTS,
        clone="https://github.com/ArduPilot/ardupilot",
        build="./waf configure --board sitl && ./waf copter",
    )
    if "," in str(request.checkout):
        raise InputError(f"checkout: ArduPilot cannot read a path with a comma: {request.checkout}")
    world = (_gazebo(request),) if request.gazebo else ()
    lines = (f"{name} {value:.6g}\n" for name, value in parameters(request).items())
    write_atomically(request.folder / "mission.parm", "".join(lines))
    base = request.mission.base
    options = {
        "--model": "JSON" if request.gazebo else "+",
        "--speedup": f"{request.speedup:g}",
        "--home": f"{base.lat:.8f},{base.lon:.8f},{base_elevation_m(request.mission):.2f},0",
        "--defaults": f"{request.checkout / DEFAULTS},mission.parm",
    }
    command = (str(binary), "--wipe", *(word for pair in options.items() for word in pair))
    programs = (*world, Program("arducopter", command))
    return Simulation(programs, "tcp:127.0.0.1:5760", ground_notes(request))


def parameters(request: Request) -> dict[str, float]:
    """The airframe stays SITL's own, with its tuning. Its current sensor is scaled instead."""
    mission, drone = request.mission, request.mission.drone
    volts, hover_w = (_IRIS_V, _IRIS_HOVER_W) if request.gazebo else (_PACK_V, _BUILT_IN_HOVER_W)
    wind_mps, from_deg = mission.wind.middle
    wind = {"SIM_WIND_SPD": wind_mps, "SIM_WIND_DIR": from_deg, "SIM_WIND_T": 1}  # at any height
    return {
        "BATT_CAPACITY": math.ceil(1000 * drone.battery_wh / volts),
        "BATT_AMP_PERVLT": AMPS_PER_VOLT * hover_drain_w(mission) / hover_w,
        "SIM_BATT_VOLTAGE": _PACK_V,
        "SIM_BATT_CAP_AH": 0,  # the voltage holds, so only the count has to be restored on a pad
        "WPNAV_SPEED": 100 * drone.max_speed_mps,
        "WPNAV_SPEED_UP": 100 * drone.climb_mps,
        "WPNAV_ACCEL": 100 * drone.accel_mps2,
        "LAND_SPEED": round(100 * drone.descent_mps),
        "LAND_SPEED_HIGH": round(100 * drone.descent_mps),
        "RALLY_LIMIT_KM": 0,  # a return goes to the nearest pad, however far
        **(_POLYGON_FENCE if mission.no_fly else {}),
        **(_IRIS_FRAME if request.gazebo else wind),
    }


def _gazebo(request: Request) -> Program:
    gz = gazebo.find_gz()
    how = "Build https://github.com/ArduPilot/ardupilot_gazebo, and add its"
    if not any(any(f.glob("libArduPilotPlugin.*")) for f in gazebo.folders(gazebo.PLUGINS)):
        raise InputError(
            f"gazebo: ArduPilotPlugin was not found. {how} build folder to {gazebo.PLUGINS}."
        )
    if not any((folder / IRIS).is_dir() for folder in gazebo.folders(gazebo.MODELS)):
        raise InputError(
            f"gazebo: the model {IRIS} was not found. {how} models folder to {gazebo.MODELS}."
        )
    return gazebo.program(gz, request, "ardupilot", {})
