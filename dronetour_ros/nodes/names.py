"""The names of one system of nodes: a planner, and its drones one namespace below it.

`/clock`, `/diagnostics` and `/tf` stay global, as ROS has them. Frames and diagnostic statuses
carry the system's name instead.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from dronetour_ros.errors import InputError
from dronetour_ros.mission.model import DRONE_NAME

DEFAULT_DRONE = "drone1"
GOAL, PLAN, PADS = "mission/goal", "mission/plan", "mission/pads"
STATUS, COURSE = "mission/status", "mission/course"
ROVER_GOAL = "goal_pose"  # in the rover's namespace, where Nav2 listens
PLAIN_BODY = "base_link"
_OF_A_DRONE = ("mavlink_bridge", "power_estimator", "gazebo_camera", "sim_rover")
_NAMESPACE = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)*")


@dataclass(frozen=True)
class System:
    """A namespace with a planner and its drones in it."""

    prefix: str = ""  # such as /site_a, and empty at the root

    @classmethod
    def named(cls, namespace: str, argument: str = "namespace") -> System:
        prefix = f"/{namespace.strip('/')}".rstrip("/")
        if not _NAMESPACE.fullmatch(prefix):
            raise InputError(
                f"{argument}: {namespace!r:.60} is no ROS name. Use letters, digits and "
                "underscores, as in site_a."
            )
        return cls(prefix)

    @classmethod
    def of_a_drone(cls, namespace: str) -> tuple[System, str]:
        """The system, and the drone's name."""
        prefix, _, drone = namespace.rpartition("/")
        return cls(prefix), drone

    def name(self, *parts: str) -> str:
        return "/".join((self.prefix, *parts))

    def frame(self, *parts: str) -> str:
        return self.name(*parts).lstrip("/")

    @property
    def map_frame(self) -> str:
        return self.frame("map")

    @property
    def clock_remaps(self) -> list[tuple[str, str]]:
        """For a simulated system, so that two on one domain each keep their own time."""
        return [("/clock", self.name("clock"))] if self.prefix else []

    def sensor_frame(self, drone: str) -> str:
        """Programs for a lone drone at the root rely on the plain name."""
        plain = not self.prefix and drone == DEFAULT_DRONE
        return PLAIN_BODY if plain else self.frame(drone, PLAIN_BODY)

    def drones_among(self, topics: Iterable[str]) -> list[str]:
        status = re.compile(self.name(f"({DRONE_NAME.pattern})", STATUS))
        return [match[1] for topic in topics if (match := status.fullmatch(topic))]

    def own_node(self, name: str) -> str | None:
        """A diagnostic status's name within this system, or None if it is another system's."""
        if not self.prefix:
            parts = name.lstrip("/").split("/")
            foreign = parts[-1] == "planner" and len(parts) > 1
            foreign |= parts[-1] in _OF_A_DRONE and len(parts) > 2
            return None if foreign else name.lstrip("/")
        inner = name.removeprefix(self.name(""))
        return None if inner == name else System().own_node(inner)
