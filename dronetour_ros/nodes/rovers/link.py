"""The planner's topics for rovers: a goal that Nav2 can take, and the rover's position."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix, NavSatStatus

from dronetour_ros.flight.fleet.coordinator import Coordinator
from dronetour_ros.mission.model import Mission
from dronetour_ros.nodes import names
from dronetour_ros.nodes.base import LATCHED

_AGAIN_S = 10.0  # Nav2 does not take a latched goal, and may have been started since


class RoverLink:
    """What passes between a coordinator and the rovers of its mission."""

    def __init__(self, node: Node, coordinator: Coordinator, frame: str) -> None:
        self._node, self._coordinator, self._frame = node, coordinator, frame
        self._goals: dict[str, Any] = {}
        self._sent: dict[str, tuple[str, float]] = {}

    def listen(self, mission: Mission) -> None:
        for name in (rover.name for rover in mission.rovers or () if rover.name not in self._goals):
            topic, hear = f"{name}/{names.ROVER_GOAL}", partial(self._on_fix, name)
            self._goals[name] = self._node.create_publisher(PoseStamped, topic, LATCHED)
            self._node.create_subscription(NavSatFix, f"{name}/gps", hear, qos_profile_sensor_data)

    def publish(self, now_s: float) -> None:
        """Each new goal, and again until the rover is seen there."""
        coordinator = self._coordinator
        if (mission := coordinator.mission) is None or not mission.rovers:
            self._sent.clear()
            return
        self.listen(mission)
        for rover, stop in coordinator.rover_goals.items():
            sent, sent_s = self._sent.get(rover, ("", -math.inf))
            if sent != stop or (now_s - sent_s > _AGAIN_S and rover not in coordinator.parked):
                self._sent[rover] = stop, now_s
                self._goals[rover].publish(self._pose(mission, stop))

    def _pose(self, mission: Mission, stop: str) -> PoseStamped:
        pad, goal = next(pad for pad in mission.pads if pad.name == stop), PoseStamped()
        goal.header.stamp, goal.header.frame_id = self._node.get_clock().now().to_msg(), self._frame
        goal.pose.position.x, goal.pose.position.y = mission.frame.to_xy(pad.lat, pad.lon)
        goal.pose.orientation.w = 1.0
        return goal

    def _on_fix(self, rover: str, message: NavSatFix) -> None:
        if message.status.status >= NavSatStatus.STATUS_FIX:
            self._coordinator.hear_rover(
                rover, message.latitude, message.longitude, time.monotonic()
            )
