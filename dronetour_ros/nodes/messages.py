"""Our values as standard ROS messages, following REP 103 and 105."""

from __future__ import annotations

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    PoseStamped,
    Quaternion,
    TwistStamped,
    TwistWithCovarianceStamped,
    Vector3,
)
from nav_msgs.msg import Path
from sensor_msgs.msg import BatteryState, Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Header
from transforms3d.euler import euler2quat

from dronetour_ros.flight.state import Attitude, Battery, Gps, Position, Vector
from dronetour_ros.mission.plan import Plan, Route

MAP = "map"
BODY = "base_link"


def stamp_at(time_s: float) -> Time:
    seconds, nanoseconds = divmod(round(time_s * 1e9), 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def seconds(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def _vector(xyz: Vector) -> Vector3:
    return Vector3(x=float(xyz[0]), y=float(xyz[1]), z=float(xyz[2]))


def _quaternion(roll: float, pitch: float, yaw: float) -> Quaternion:
    w, x, y, z = map(float, euler2quat(roll, pitch, yaw, "sxyz"))
    return Quaternion(w=w, x=x, y=y, z=z)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)


def battery_state(
    stamp: Time, battery: Battery, soc: float | None, *, charging: bool
) -> BatteryState:
    status = BatteryState.POWER_SUPPLY_STATUS_UNKNOWN
    if battery.armed:
        status = BatteryState.POWER_SUPPLY_STATUS_DISCHARGING
    elif charging:
        status = BatteryState.POWER_SUPPLY_STATUS_CHARGING
    return BatteryState(
        header=Header(stamp=stamp, frame_id=BODY),
        voltage=_or_nan(battery.volts),
        current=-_or_nan(battery.drawn_a),
        percentage=_or_nan(soc),
        temperature=math.nan,
        charge=math.nan,
        capacity=math.nan,
        design_capacity=math.nan,
        power_supply_status=status,
        present=True,
    )


def fix(stamp: Time, position: Position, gps: Gps | None) -> NavSatFix:
    """The altitude is above the ellipsoid, so it is NaN unless the receiver gives that too."""
    message = NavSatFix(
        header=Header(stamp=stamp, frame_id=BODY),
        latitude=position.lat,
        longitude=position.lon,
        altitude=position.sea_level_m + _or_nan(gps.geoid_m if gps else None),
    )
    has_fix = gps is not None and gps.has_fix
    message.status.status = NavSatStatus.STATUS_FIX if has_fix else NavSatStatus.STATUS_NO_FIX
    message.status.service = NavSatStatus.SERVICE_GPS
    if gps and gps.accuracy_m:
        level_m, vertical_m = gps.accuracy_m
        message.position_covariance[::4] = level_m**2, level_m**2, vertical_m**2
        message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_APPROXIMATED
    return message


def imu(stamp: Time, attitude: Attitude, specific_force_mps2: Vector | None) -> Imu:
    message = Imu(
        header=Header(stamp=stamp, frame_id=BODY),
        orientation=_quaternion(*attitude.roll_pitch_yaw_rad),
        angular_velocity=_vector(attitude.rates_radps),
    )
    if specific_force_mps2 is None:
        message.linear_acceleration_covariance[0] = -1.0
    else:
        message.linear_acceleration = _vector(specific_force_mps2)
    return message


def velocity(stamp: Time, position: Position) -> TwistStamped:
    message = TwistStamped(header=Header(stamp=stamp, frame_id=MAP))
    message.twist.linear = _vector(position.velocity_mps)
    return message


def wind(stamp: Time, wind_mps: Vector) -> TwistWithCovarianceStamped:
    message = TwistWithCovarianceStamped(header=Header(stamp=stamp, frame_id=MAP))
    message.twist.twist.linear = _vector(wind_mps)
    return message


def waypoints(stamp: Time, plan: Plan, route: Route) -> Path:
    """The path as flown: up from each pad, level from stop to stop, and down onto the next."""
    header, last = Header(stamp=stamp, frame_id=MAP), len(route.stops) - 1
    path, places = Path(header=header), plan.mission.frame.project(route.stops).tolist()
    ground_m = {pad.name: plan.mission.height_m(pad) for pad in plan.mission.pads}
    for index, (stop, (east_m, north_m)) in enumerate(zip(route.stops, places, strict=True)):
        heights_m = [route.altitude_m]
        if stop.on_ground:
            heights_m = [*heights_m * (index > 0), ground_m[stop.name], *heights_m * (index < last)]
        for up_m in heights_m:
            pose = PoseStamped(header=header)
            pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = east_m, north_m, up_m
            pose.pose.orientation.w = 1.0
            path.poses.append(pose)
    return path
