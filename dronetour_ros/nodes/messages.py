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
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState, Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Header

from dronetour_ros.flight.core.vehicle_state import Attitude, Battery, Gps, Position, Vector
from dronetour_ros.mission.plan import Plan, Route


def stamp_at(time_s: float) -> Time:
    seconds, nanoseconds = divmod(round(time_s * 1e9), 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def seconds(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def vector(xyz: Vector) -> Vector3:
    return Vector3(x=float(xyz[0]), y=float(xyz[1]), z=float(xyz[2]))


def rotation(attitude: Attitude) -> Rotation:
    return Rotation.from_euler("xyz", attitude.roll_pitch_yaw_rad)


def quaternion(turn: Rotation) -> Quaternion:
    x, y, z, w = turn.as_quat().tolist()
    return Quaternion(w=w, x=x, y=y, z=z)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)


def battery_state(
    header: Header, battery: Battery, soc: float | None, *, charging: bool
) -> BatteryState:
    status = BatteryState.POWER_SUPPLY_STATUS_UNKNOWN
    if battery.armed:
        status = BatteryState.POWER_SUPPLY_STATUS_DISCHARGING
    elif charging:
        status = BatteryState.POWER_SUPPLY_STATUS_CHARGING
    return BatteryState(
        header=header,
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


def fix(header: Header, position: Position, gps: Gps | None) -> NavSatFix:
    """The altitude is above the ellipsoid, so it is NaN unless the receiver gives that too."""
    message = NavSatFix(
        header=header,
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


def imu(header: Header, attitude: Attitude, specific_force_mps2: Vector | None) -> Imu:
    message = Imu(
        header=header,
        orientation=quaternion(rotation(attitude)),
        angular_velocity=vector(attitude.rates_radps),
    )
    if specific_force_mps2 is None:
        message.linear_acceleration_covariance[0] = -1.0
    else:
        message.linear_acceleration = vector(specific_force_mps2)
    return message


def velocity(header: Header, position: Position) -> TwistStamped:
    message = TwistStamped(header=header)
    message.twist.linear = vector(position.velocity_mps)
    return message


def wind(header: Header, wind_mps: Vector) -> TwistWithCovarianceStamped:
    message = TwistWithCovarianceStamped(header=header)
    message.twist.twist.linear = vector(wind_mps)
    return message


def waypoints(header: Header, plan: Plan, route: Route) -> Path:
    """The path as flown: up from each pad, from stop to stop, and down onto the next."""
    path, frame = Path(header=header), plan.mission.frame
    for stop, up_m in route.flown(plan.mission):
        pose = PoseStamped(header=header)
        pose.pose.position.x, pose.pose.position.y = frame.to_xy(stop.lat, stop.lon)
        pose.pose.position.z, pose.pose.orientation.w = float(up_m), 1.0
        path.poses.append(pose)
    return path
