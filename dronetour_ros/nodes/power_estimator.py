"""The node that turns live motion and wind into predicted power."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from pydantic import Field
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Float64, String

from dronetour_ros.energy.live import LiveEstimator
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.loading import load_drone, parse_plan
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.schema import NonNegative, Positive, Record
from dronetour_ros.nodes import base
from dronetour_ros.nodes.base import LATCHED, DronetourNode, Health
from dronetour_ros.nodes.messages import seconds

FALLBACK_DRONE = "solo"


class EstimatorParameters(Record):
    drone: str = Field("", description="A preset or a drone file. Empty takes the plan's drone.")
    payload_kg: NonNegative | None = Field(None, description="Unset takes the plan's payload.")
    stale_s: Positive = Field(2.0, description="An input older than this counts as missing.")


class PowerEstimator(DronetourNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("power_estimator", namespace=base.DEFAULT_DRONE, **options)
        self._settings = settings = self.read_parameters(EstimatorParameters)
        self._drone = load_drone(settings.drone or FALLBACK_DRONE)
        self._payload_kg = settings.payload_kg or 0.0
        self._estimator = LiveEstimator(self._drone, self._payload_kg, settings.stale_s)
        self._mission: Mission | None = None
        self._plan_problem: str | None = None
        self._measured_w, self._measured_s = math.nan, -math.inf
        self._power = self.create_publisher(Float64, "power/predicted", 10)
        self.create_subscription(String, base.PLAN_TOPIC, self._on_plan, LATCHED)
        for kind, topic, callback in (
            (Imu, "imu", self._on_imu),
            (NavSatFix, "gps", self._on_fix),
            (TwistStamped, "velocity", self._on_velocity),
            (TwistWithCovarianceStamped, "wind", self._on_wind),
            (BatteryState, "battery", self._on_battery),
        ):
            self.create_subscription(kind, topic, callback, qos_profile_sensor_data)

    def health(self) -> Health:
        now_s = time.monotonic()
        prediction = self._estimator.predict(now_s)
        notes = list(prediction.stand_ins)
        if self._mission is None and not self._settings.drone:
            notes.append(f"no plan and no drone parameter: assuming the {FALLBACK_DRONE} preset")
        if self._mission is None and self._settings.payload_kg is None:
            notes.append("no plan and no payload_kg parameter: assuming no payload")
        if self._plan_problem:
            notes.append(self._plan_problem)
        fresh = now_s - self._measured_s <= self._settings.stale_s
        values = {
            "drone": self._drone.name,
            "payload_kg": self._payload_kg,
            "predicted_w": math.nan if prediction.watts is None else round(prediction.watts, 1),
            "measured_w": round(self._measured_w, 1) if fresh else math.nan,
            **prediction.sources,
        }
        level = base.ERROR if prediction.watts is None else base.WARN if notes else base.OK
        return Health(level, "; ".join(notes) or "every input is fresh", values)

    def _on_plan(self, message: String) -> None:
        try:
            self._mission = mission = parse_plan(message.data, base.PLAN_TOPIC).mission
        except InputError as error:
            self._plan_problem = str(error)
            return
        self._plan_problem = None
        if not self._settings.drone:
            self._drone = mission.drone
        if self._settings.payload_kg is None:
            self._payload_kg = mission.payload_kg
        self._estimator.assume(self._drone, self._payload_kg, mission.wind)

    def _on_imu(self, message: Imu) -> None:
        if -1 not in (message.orientation_covariance[0], message.linear_acceleration_covariance[0]):
            force, turn = message.linear_acceleration, message.orientation
            wxyz = (turn.w, turn.x, turn.y, turn.z)
            self._estimator.put_imu((force.x, force.y, force.z), wxyz, time.monotonic())

    def _on_fix(self, message: NavSatFix) -> None:
        if message.status.status != NavSatStatus.STATUS_NO_FIX:
            place = message.latitude, message.longitude, message.altitude
            self._estimator.put_fix(*place, time.monotonic(), seconds(message.header.stamp))
            self._publish(when_velocity_is="GPS fixes")

    def _on_velocity(self, message: TwistStamped) -> None:
        linear, stamp_s = message.twist.linear, seconds(message.header.stamp)
        self._estimator.put_velocity((linear.x, linear.y, linear.z), time.monotonic(), stamp_s)
        self._publish(when_velocity_is="sensor")

    def _on_wind(self, message: TwistWithCovarianceStamped) -> None:
        # The covariance is not looked at: MAVROS marks ArduPilot's valid wind with -1.
        linear = message.twist.twist.linear
        self._estimator.put_wind(linear.x, linear.y, time.monotonic())

    def _on_battery(self, message: BatteryState) -> None:
        self._measured_w, self._measured_s = -message.voltage * message.current, time.monotonic()

    def _publish(self, when_velocity_is: str) -> None:
        """Once for each new velocity, whichever input that comes from."""
        prediction = self._estimator.predict(time.monotonic())
        if prediction.watts is not None and prediction.sources["velocity"] == when_velocity_is:
            self._power.publish(Float64(data=prediction.watts))


def main() -> int:
    return base.run(PowerEstimator)
