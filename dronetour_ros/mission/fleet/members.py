"""Drones of a fleet that differ from the mission's."""

from __future__ import annotations

from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.schema import Fraction, Name, NonNegative, Positive, Record


class Member(Record):
    """One drone of a fleet. What it does not state is as the mission has it."""

    name: Name | None = None
    drone: Drone | None = None
    payload_kg: NonNegative | None = None
    speed_mps: Positive | None = None
    start: Name | None = None  # the pad that it stands on
    start_soc: Fraction | None = None
