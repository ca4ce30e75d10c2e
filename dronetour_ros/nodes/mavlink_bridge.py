"""The node that publishes a vehicle's telemetry and flies its route."""

from __future__ import annotations

import contextlib
import time
from functools import partial
from typing import Any

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from pydantic import Field, ValidationError
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, Imu, NavSatFix
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from dronetour_ros.errors import InputError
from dronetour_ros.flight.bridge import REQUESTS, Bridge, OperatorRequest
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Course, Phase, Progress
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.fleet.pad_reservations import PadBoard
from dronetour_ros.flight.mavlink.transport import open_link
from dronetour_ros.mission.loading import parse_plan
from dronetour_ros.mission.plan import Plan
from dronetour_ros.nodes import base, messages, names, typed
from dronetour_ros.nodes.base import LATCHED, DronetourNode, Health
from dronetour_ros.nodes.names import System
from dronetour_ros.nodes.spatial.odometry import OdometryPublisher

LINK_PERIOD_S = 0.02
PUBLISH_PERIOD_S = 0.1
STATUS_AT_LEAST_S = 1.0  # so that the planner can tell a quiet bridge from a dead one


class BridgeParameters(Settings):
    """The bridge node's parameters: its settings, and its link."""

    connect: str = Field(
        "udpin:127.0.0.1:14550",
        description="The vehicle: udpin:, udpout:, tcp: or tcpin:HOST:PORT, or /dev/DEVICE:BAUD.",
    )
    publish_clock: bool = Field(
        False, description="Publish the vehicle's time on /clock, for a fast simulation."
    )
    publish_tf: bool = Field(True, description="Publish the drone's frames on /tf.")


class MavlinkBridge(DronetourNode):
    """The node that flies one drone over MAVLink."""

    def __init__(self, **options: Any) -> None:
        super().__init__("mavlink_bridge", **{"namespace": names.DEFAULT_DRONE} | options)
        self._settings = self.read_parameters(BridgeParameters, Settings.LIVE, self._retune)
        self._system, drone = System.of_a_drone(self.get_namespace())
        self._hurries = self._settings.publish_clock or self.get_parameter("use_sim_time").value
        self.bridge = Bridge(drone, self._for_the_bridge(), unix_s=time.time)
        self.bridge.simulated = self._hurries
        self.link = open_link(self._settings.connect)
        self._published = VehicleState()
        self._progress: Progress | None = None
        self._status_s = 0.0
        self._plan: Plan | None = None
        self._course: Course | None = None
        self._peers = {self.bridge.drone}
        # Reliable, which best-effort subscribers can read too.
        self._battery = self.create_publisher(BatteryState, "battery", 10)
        self._gps = self.create_publisher(NavSatFix, "gps", 10)
        self._imu = self.create_publisher(Imu, "imu", 10)
        self._velocity = self.create_publisher(TwistStamped, "velocity", 10)
        self._wind = self.create_publisher(TwistWithCovarianceStamped, "wind", 10)
        self._status = self.create_publisher(String, names.STATUS, LATCHED)
        self._flown = self.create_publisher(String, names.PLAN, LATCHED)
        self._courses = self.create_publisher(String, names.COURSE, LATCHED)
        self._odometry = OdometryPublisher(self, self._system, drone, tf=self._settings.publish_tf)
        self._typed_status = typed.status_publisher(self)
        self._vehicle_clock = None
        if self._settings.publish_clock:
            self._vehicle_clock = self.create_publisher(Clock, "/clock", 10)
        self.create_subscription(String, self._system.name(names.PLAN), self._on_plan, LATCHED)
        self.create_subscription(String, self._system.name(names.PADS), self._on_board, 1)
        self.create_subscription(BatteryState, "pad/battery", self._on_pad, qos_profile_sensor_data)
        for name in REQUESTS:
            self.create_service(Trigger, f"mission/{name}", partial(self._serve, name))
        self.every(LINK_PERIOD_S, self._exchange)
        self.every(PUBLISH_PERIOD_S, self._publish)

    def destroy_node(self) -> None:
        if hasattr(self, "link"):  # a context also destroys a node that failed to start
            self.link.close()
        if hasattr(self, "bridge"):
            self.bridge.close()
        super().destroy_node()

    def health(self) -> Health:
        progress = self.bridge.progress()
        level, notes = base.OK, [progress.message, *progress.warnings]
        waiting = progress.phase in (Phase.HANDS_OFF, Phase.WAITING, Phase.PAUSED)
        if progress.warnings or waiting or (progress.phase is Phase.IDLE and not progress.ready):
            level = base.WARN
        if progress.phase is Phase.FAILED or not progress.linked:
            level = base.ERROR
        if not progress.linked:
            notes.append(f"{self._settings.connect}: {self.link.problem or 'silent'}")
        shown = {"phase", "autopilot", "mode", "armed", "soc", "soc_source", "sortie", "plan_id"}
        shown |= {"arrival_soc", "drain", "guard_checks", "reason"}
        return Health(level, "; ".join(notes), progress.model_dump(mode="json", include=shown))

    def _retune(self, settings: BridgeParameters) -> None:
        self._settings = settings
        self.bridge.retune(self._for_the_bridge())

    def _for_the_bridge(self) -> Settings:
        """Simulated time has nothing to do with the date."""
        return self._settings.model_copy(update={"dated": False} if self._hurries else {})

    def _exchange(self) -> None:
        # In a fast simulation a tick is many seconds, too long to spend on each mission item.
        until_s = time.monotonic() + (LINK_PERIOD_S / 2 if self._hurries else 0.0)
        while True:
            now_s = time.monotonic()
            self.link.write(self.bridge.step(self.link.read(now_s), now_s))
            if not self.bridge.awaits_answer or time.monotonic() >= until_s:
                return
            time.sleep(0.0005)

    def _serve(
        self, name: OperatorRequest, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        response.success, response.message = self.bridge.request(name)
        return response

    def _on_plan(self, message: String) -> None:
        try:
            plan = parse_plan(message.data, self._system.name(names.PLAN))
        except InputError as error:
            self.bridge.withdraw(str(error))
            return
        self.bridge.offer(plan)
        self._listen_to_the_fleet(plan)

    def _listen_to_the_fleet(self, plan: Plan) -> None:
        for name in set(plan.mission.names) - self._peers:
            self._peers.add(name)
            topic = self._system.name(name, names.STATUS)
            self.create_subscription(String, topic, self._on_peer, LATCHED)

    def _on_peer(self, message: String) -> None:
        with contextlib.suppress(ValidationError):
            self.bridge.hear_peer(Progress.model_validate_json(message.data))

    def _on_board(self, message: String) -> None:
        with contextlib.suppress(ValidationError):
            self.bridge.hear_planner(PadBoard.model_validate_json(message.data))

    def _on_pad(self, message: BatteryState) -> None:
        # The percentage is a float32, in which 0.95 is a little less than 0.95.
        answer = self.bridge.report_charge(round(message.percentage, 6))
        if not answer.success:
            self.get_logger().warning(f"pad/battery: {answer.message}", throttle_duration_sec=60)

    def _publish(self) -> None:
        progress, last = self.bridge.progress(), self._progress
        self._publish_telemetry(progress)
        if (plan := self.bridge.plan) and plan is not self._plan:
            self._plan = plan
            self._flown.publish(String(data=plan.to_json()))
            self._listen_to_the_fleet(plan)
        if (course := self.bridge.course()) is not self._course:
            self._course = course
            self._courses.publish(String(data=course.model_dump_json()))
        if progress != last or time.monotonic() - self._status_s >= STATUS_AT_LEAST_S:
            self._progress, self._status_s = progress, time.monotonic()
            self._status.publish(String(data=progress.model_dump_json()))
            self._typed_status(progress)
        if last is None or progress.message != last.message:
            self.get_logger().info(progress.message)

    def _publish_telemetry(self, progress: Progress) -> None:
        """Only what is new, so that a silent link is silent here too."""
        state, old = self.bridge.state, self._published
        self._published, stamp = state, self.get_clock().now().to_msg()
        if self._vehicle_clock:
            stamp = messages.stamp_at(state.time_s)
            if state.time_s > old.time_s:
                self._vehicle_clock.publish(Clock(clock=stamp))
        body = Header(stamp=stamp, frame_id=self._system.sensor_frame(self.bridge.drone))
        world = Header(stamp=stamp, frame_id=self._system.map_frame)
        if state.battery and state.battery is not old.battery:
            pad = state.pad_battery
            charging = progress.phase is Phase.CHARGING and bool(pad and (pad.drawn_a or 0) < 0)
            self._battery.publish(
                messages.battery_state(body, state.battery, progress.soc, charging=charging)
            )
        if state.attitude and state.attitude is not old.attitude:
            self._imu.publish(messages.imu(body, state.attitude, state.specific_force_mps2))
        if state.wind_mps and state.wind_mps is not old.wind_mps:
            self._wind.publish(messages.wind(world, state.wind_mps))
        if state.position and state.position is not old.position:
            self._gps.publish(messages.fix(body, state.position, state.gps))
            self._velocity.publish(messages.velocity(world, state.position))
            if state.attitude:
                in_map_m = self.bridge.position_m
                self._odometry.publish(stamp, state.position, state.attitude, in_map_m)


def main() -> int:
    return base.run(MavlinkBridge)
