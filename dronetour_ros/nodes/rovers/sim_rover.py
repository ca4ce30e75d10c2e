"""The node that stands in for a rover, beside our simulator or an autopilot's SITL."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import PoseStamped
from pydantic import Field
from sensor_msgs.msg import NavSatFix, NavSatStatus

from dronetour_ros.errors import InputError
from dronetour_ros.mission.loading import load_mission
from dronetour_ros.mission.schema import Record
from dronetour_ros.nodes import base, names
from dronetour_ros.nodes.base import LATCHED, DronetourNode, Health
from dronetour_ros.sim.rovers import SimRover


class RoverParameters(Record):
    """The simulated rover's parameters."""

    mission: str = Field("", description="A mission file that has a rover of the namespace's name.")


class SimulatedRover(DronetourNode):
    """The node that drives to each `goal_pose` at the rover's speed, and publishes `gps`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("sim_rover", **options)
        mission = load_mission(self.read_parameters(RoverParameters).mission)
        name = self.get_namespace().rpartition("/")[2]
        rover = next((rover for rover in mission.rovers or () if rover.name == name), None)
        if rover is None:
            raise InputError(f"mission: has no rover '{name}'. Run this in a rover's namespace.")
        self._frame, self._rover = mission.frame, SimRover(rover, mission.frame)
        self._gps = self.create_publisher(NavSatFix, "gps", 10)
        self.create_subscription(PoseStamped, names.ROVER_GOAL, self._on_goal, LATCHED)
        self.every(0.1, self._drive)

    def health(self) -> Health:
        stop = self._rover.parked_at
        return Health(base.OK, f"parked at {stop}" if stop else "driving", {})

    def _on_goal(self, message: PoseStamped) -> None:
        self._rover.send_near(message.pose.position.x, message.pose.position.y)

    def _drive(self) -> None:
        now = self.get_clock().now()
        self._rover.drive_until(now.nanoseconds / 1e9)
        lat, lon = self._frame.to_lat_lon(*self._rover.position_m)
        fix = NavSatFix(latitude=lat, longitude=lon)
        fix.header.stamp, fix.status.status = now.to_msg(), NavSatStatus.STATUS_FIX
        self._gps.publish(fix)


def main() -> int:
    return base.run(SimulatedRover)
