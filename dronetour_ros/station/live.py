"""What the page needs of a flight, be it simulated or real."""

from __future__ import annotations

from typing import Protocol

from dronetour_ros.flight.bridge import Answer
from dronetour_ros.flight.monitor.snapshot import OperatorRequest, Snapshot
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan

__all__ = ["Answer", "Flights", "OperatorRequest", "Snapshot"]


class Flights(Protocol):
    """A source of flights to watch and command: real ones, or a simulation.

    Any thread may call these. `send`, `request` and `close` can take a few seconds.
    """

    def snapshot(self) -> Snapshot: ...

    def camera(self, drone: str) -> tuple[bytes, str] | None:
        """The latest picture and its media type, if there is a recent one."""

    def send(self, mission: Mission) -> Answer:
        """Hand a mission to the planner. That starts nothing."""

    def request(
        self, name: OperatorRequest, drone: str | None = None, plan: Plan | None = None
    ) -> Answer:
        """For one drone, or the fleet. A start is refused unless it would fly `plan`, if given."""

    def close(self) -> None: ...
