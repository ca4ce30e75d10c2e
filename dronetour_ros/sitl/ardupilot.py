"""ArduCopter's SITL, with the mission's home, wind, battery and speeds."""

from __future__ import annotations

import math

from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.errors import InputError
from dronetour_ros.io.files import write_atomically
from dronetour_ros.mission.spots import first_spot
from dronetour_ros.sitl.gazebo import server
from dronetour_ros.sitl.gazebo.vehicle import AIRFRAMES, is_found
from dronetour_ros.sitl.programs import (
    AMPS_PER_VOLT,
    PACK_V,
    Program,
    Request,
    Simulation,
    base_elevation_m,
    built_binary,
    ground_notes,
    hover_drain_w,
    touchdown_mps,
)

DEFAULTS = "Tools/autotest/default_params/copter.parm"
# SITL's own quadcopter hovers at its model's reference voltage times current.
_BUILT_IN_HOVER_W = 12.09 * 29.3
_IRIS_FRAME = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 1,
    "MOT_PWM_MIN": 1100,
    "MOT_PWM_MAX": 1900,
    "SIM_VIB_MOT_MASK": 0,  # or SITL would make up a current from the throttle
}
_BRIDGE_PORT, _BATTERY_PORT = 5760, 5763
_SHUTTER = {"CAM1_TYPE": 1, "SERVO10_FUNCTION": 10}  # a servo, which is the default before 4.4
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
    world = _gazebo(request) if request.gazebo else ()
    copters, mission = [], request.mission
    for index, drone in enumerate(mission.names):
        lines = (f"{name} {value:.6g}\n" for name, value in parameters(request, index).items())
        write_atomically(request.folder_of(drone) / "mission.parm", "".join(lines))
        # Gazebo's positions count from home, so there it is the world's origin for every drone.
        home = mission.base if request.gazebo else first_spot(mission, index)
        options = {
            "--model": "JSON" if request.gazebo else "+",
            "--speedup": f"{request.speedup:g}",
            "--home": f"{home.lat:.8f},{home.lon:.8f},{base_elevation_m(mission):.2f},0",
            "--defaults": f"{request.checkout / DEFAULTS},mission.parm",
            "--instance": str(index),
            "--sysid": str(index + 1),
        }
        command = (str(binary), "--wipe", *(word for pair in options.items() for word in pair))
        copters.append(Program("arducopter", command, folder=request.folder_of(drone)))
    notes = ground_notes(request) + server.notes(request)
    return Simulation((*world, *copters), _links(request, _BRIDGE_PORT), notes)


def _links(request: Request, port: int) -> tuple[str, ...]:
    return tuple(f"tcp:127.0.0.1:{port + 10 * index}" for index in range(request.mission.fleet))


def parameters(request: Request, index: int = 0) -> dict[str, float]:
    """The airframe stays SITL's own, with its tuning. Its current sensor is scaled instead."""
    mission = request.mission.flown_by(index)
    drone = mission.drone
    scale = 1.0 if request.gazebo else hover_drain_w(mission) / _BUILT_IN_HOVER_W
    wind_mps, from_deg = typical_wind(mission).middle
    wind = {"SIM_WIND_SPD": wind_mps, "SIM_WIND_DIR": from_deg, "SIM_WIND_T": 1}  # at any height
    return {
        "BATT_CAPACITY": math.ceil(1000 * drone.battery_wh / PACK_V),
        "BATT_AMP_PERVLT": AMPS_PER_VOLT * scale,
        "SIM_BATT_VOLTAGE": PACK_V,
        "SIM_BATT_CAP_AH": 0,  # the voltage holds, so only the count has to be restored on a pad
        "WPNAV_SPEED": 100 * drone.max_speed_mps,
        "WPNAV_SPEED_UP": 100 * drone.climb_mps,
        **({} if mission.is_level else {"WPNAV_SPEED_DN": 100 * drone.descent_mps}),
        "WPNAV_ACCEL": 100 * drone.accel_mps2,
        "LAND_SPEED": round(100 * touchdown_mps(drone, 10.0)),
        "LAND_SPEED_HIGH": round(100 * drone.descent_mps),
        "RALLY_LIMIT_KM": 0,  # a return goes to the nearest pad, however far
        # SITL has the standard atmosphere, and ArduCopter would take the air to be at 35 °C.
        **({"BARO_GND_TEMP": 15 - 0.0065 * base_elevation_m(mission)} if mission.terrain else {}),
        **(_SHUTTER if mission.photographed else {}),
        **(_POLYGON_FENCE if mission.fences else {}),
        **(_IRIS_FRAME if request.gazebo else wind),
    }


def _gazebo(request: Request) -> tuple[Program, ...]:
    gz, iris, models = server.find_gz(), AIRFRAMES["ardupilot"].model, server.folders(server.MODELS)
    how = "Build https://github.com/ArduPilot/ardupilot_gazebo, and add its"
    if not any(any(f.glob("libArduPilotPlugin.*")) for f in server.folders(server.PLUGINS)):
        raise InputError(
            f"gazebo: ArduPilotPlugin was not found. {how} build folder to {server.PLUGINS}."
        )
    if not is_found(iris, models):
        raise InputError(
            f"gazebo: the model {iris} was not found. {how} models folder to {server.MODELS}."
        )
    return server.programs(gz, request, "ardupilot", models, _links(request, _BATTERY_PORT))
