"""The node that predicts power, corrects it by measurement, and says what energy lies ahead."""

from __future__ import annotations

import contextlib
import math
import time
from functools import partial
from typing import Any, Literal

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from pydantic import Field, ValidationError
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Float64, Header, String

from dronetour_ros.energy.live.adaptation import LEAST_FACTOR, MOST_FACTOR
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.flight.estimation.forecaster import FALLBACK_DRONE, Forecast, Forecaster
from dronetour_ros.mission.loading import load_drone, load_plan, parse_plan
from dronetour_ros.mission.schema import NonNegative, Positive, Record
from dronetour_ros.nodes import base, names
from dronetour_ros.nodes.base import LATCHED, DronetourNode, Health
from dronetour_ros.nodes.messages import seconds

FORECAST_PERIOD_S = 0.5
_FORECAST_TOPICS = ("power/correction", "energy/sortie_wh", "energy/pad_wh", "energy/arrival_soc")


class EstimatorParameters(Record):
    """The power estimator's parameters."""

    drone: str = Field("", description="A preset or a drone file. Empty takes the plan's drone.")
    payload_kg: NonNegative | None = Field(None, description="Unset takes the plan's payload.")
    plan: str = Field("", description="A plan file to follow until one comes on /mission/plan.")
    stale_s: Positive = Field(2.0, description="An input older than this counts as missing.")


class PowerEstimator(DronetourNode):
    """The node that predicts a drone's power and its charge on landing."""

    def __init__(self, **options: Any) -> None:
        super().__init__("power_estimator", **{"namespace": names.DEFAULT_DRONE} | options)
        self._settings = settings = self.read_parameters(EstimatorParameters)
        system, name = names.System.of_a_drone(self.get_namespace())
        self._plan_topic = system.name(names.PLAN)
        drone = load_drone(settings.drone) if settings.drone else None
        self._forecaster = Forecaster(name, drone, settings.payload_kg, settings.stale_s)
        self._live = self._forecaster.live
        if settings.plan:
            self._forecaster.put_plan(load_plan(settings.plan), time.monotonic())
        self._forecast = self._forecaster.forecast(time.monotonic())
        self._plan_problem: str | None = None
        self._replays, self._clock_s = self.get_parameter("use_sim_time").value, 0.0
        self._power = self.create_publisher(Float64, "power/predicted", 10)
        self._ahead = [self.create_publisher(Float64, topic, 10) for topic in _FORECAST_TOPICS]
        self.create_subscription(String, self._plan_topic, self._on_plan, LATCHED)
        for kind, topic, callback in (
            (Imu, "imu", self._on_imu),
            (NavSatFix, "gps", self._on_fix),
            (TwistStamped, "velocity", self._on_velocity),
            (TwistWithCovarianceStamped, "wind", partial(self._on_wind, "autopilot")),
            (TwistWithCovarianceStamped, "wind/sensor", partial(self._on_wind, "sensor")),
            (BatteryState, "battery", self._on_battery),
            (String, names.STATUS, self._on_status),
        ):
            self.create_subscription(kind, topic, callback, qos_profile_sensor_data)
        self.every(FORECAST_PERIOD_S, self._publish_forecast)

    def health(self) -> Health:
        now_s, live, forecast = time.monotonic(), self._live, self._forecast
        prediction = live.predict(now_s)
        notes = [*prediction.stand_ins, *self._assumptions(now_s), *forecast.notes]
        values = {
            "drone": self._forecaster.drone.name,
            "payload_kg": self._forecaster.payload_kg,
            "predicted_w": _shown(prediction.watts, 1),
            "measured_w": _shown(live.supply.watts(now_s), 1),
            "correction": _shown(live.adaptation.factor, 3),
            "learned_s": round(live.adaptation.learned_s),
            **prediction.sources,
            **_forecast_values(forecast),
        }
        failed = prediction.watts is None or forecast.stranded
        level = base.ERROR if failed else base.WARN if notes else base.OK
        return Health(level, "; ".join(notes) or "every input is fresh", values)

    def _assumptions(self, now_s: float) -> list[str]:
        notes, no_plan = [], self._forecaster.mission is None
        if no_plan and not self._settings.drone:
            notes.append(f"no plan and no drone parameter: assuming the {FALLBACK_DRONE} preset")
        if no_plan and self._settings.payload_kg is None:
            notes.append("no plan and no payload_kg parameter: assuming no payload")
        if self._plan_problem:
            notes.append(self._plan_problem)
        if problem := self._live.learning_problem(now_s):
            notes.append(f"not learning: {problem}")
        if self._live.adaptation.factor in (LEAST_FACTOR, MOST_FACTOR):
            notes.append("the correction is at its limit: check the drone and its current sensor")
        return notes

    def _times(self, header: Header) -> tuple[float, float]:
        """When a message arrived, and when its reading was taken."""
        clock_s = self.get_clock().now().nanoseconds * 1e-9
        # Only a replay starts anew: a computer's clock may be set back in mid-flight.
        if self._replays and clock_s < self._clock_s - 1:
            self._forecaster.restart()
        self._clock_s = clock_s
        return time.monotonic(), seconds(header.stamp) or clock_s

    def _on_plan(self, message: String) -> None:
        try:
            self._forecaster.put_plan(parse_plan(message.data, self._plan_topic), time.monotonic())
            self._plan_problem = None
        except InputError as error:
            self._plan_problem = str(error)

    def _on_status(self, message: String) -> None:
        with contextlib.suppress(ValidationError):  # positions alone will do
            progress = Progress.model_validate_json(message.data)
            self._forecaster.put_progress(progress, time.monotonic())

    def _on_imu(self, message: Imu) -> None:
        if -1 not in (message.orientation_covariance[0], message.linear_acceleration_covariance[0]):
            force, turn = message.linear_acceleration, message.orientation
            wxyz = (turn.w, turn.x, turn.y, turn.z)
            self._live.put_imu((force.x, force.y, force.z), wxyz, time.monotonic())

    def _on_fix(self, message: NavSatFix) -> None:
        if message.status.status >= NavSatStatus.STATUS_FIX:
            place = message.latitude, message.longitude, message.altitude
            self._forecaster.put_fix(*place, *self._times(message.header))
            self._publish_power(when_velocity_is="GPS fixes")

    def _on_velocity(self, message: TwistStamped) -> None:
        linear = message.twist.linear
        self._live.put_velocity((linear.x, linear.y, linear.z), *self._times(message.header))
        self._publish_power(when_velocity_is="sensor")

    def _on_wind(
        self, source: Literal["sensor", "autopilot"], message: TwistWithCovarianceStamped
    ) -> None:
        # The covariance is not looked at: MAVROS marks ArduPilot's valid wind with -1.
        linear = message.twist.twist.linear
        self._live.put_wind(linear.x, linear.y, *self._times(message.header), source)

    def _on_battery(self, message: BatteryState) -> None:
        reading = message.voltage, message.current, message.percentage
        self._live.put_battery(message.location, *reading, *self._times(message.header))

    def _publish_power(self, when_velocity_is: str) -> None:
        """Once for each new velocity, whichever input that comes from."""
        prediction = self._live.predict(time.monotonic())
        if prediction.watts is not None and prediction.sources["velocity"] == when_velocity_is:
            self._power.publish(Float64(data=prediction.watts))

    def _publish_forecast(self) -> None:
        """What is unknown is not published."""
        self._forecast = forecast = self._forecaster.forecast(time.monotonic())
        needs_wh = (need.energy_wh if need else None for need in (forecast.sortie, forecast.pad))
        values = (self._live.adaptation.factor, *needs_wh, forecast.arrival_soc)
        for publisher, value in zip(self._ahead, values, strict=True):
            if value is not None:
                publisher.publish(Float64(data=float(value)))


def _shown(value: float | None, digits: int) -> float:
    return math.nan if value is None else round(value, digits)


def _forecast_values(forecast: Forecast) -> dict[str, object]:
    sortie, pad = forecast.sortie, forecast.pad
    return {
        "sortie_ends_at": sortie.pad if sortie else "unknown",
        "sortie_wh": _shown(sortie.energy_wh if sortie else None, 2),
        "arrival_soc": _shown(forecast.arrival_soc, 3),
        "pad": (pad.pad or "none") if pad else "unknown",
        "pad_wh": _shown(pad.energy_wh if pad else None, 2),
        "pad_soc": _shown(forecast.pad_soc, 3),
    }


def main() -> int:
    return base.run(PowerEstimator)
