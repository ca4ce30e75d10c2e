"""A simulated rover, which drives at its speed to the stop that it is sent to."""

from __future__ import annotations

import math

import numpy as np

from dronetour_ros.environment.roads import roads_of
from dronetour_ros.mission.fleet.rovers import Rover
from dronetour_ros.mission.geodesy import LocalFrame


class SimRover:
    """A rover on its roads. Sent elsewhere on the way, it first drives on to its last goal."""

    def __init__(self, rover: Rover, frame: LocalFrame) -> None:
        self._rover, self._roads = rover, roads_of(rover, frame)
        self._names, self._stops_m = [stop.name for stop in rover.stops], frame.project(rover.stops)
        self._bound_for = self._goal = self._names.index(rover.first_stop)
        self.position_m = self._stops_m[self._goal]
        self._ahead_m: list[np.ndarray] = []
        self._time_s: float | None = None
        self.broken_down = False

    @property
    def parked_at(self) -> str | None:
        return None if self._ahead_m else self._names[self._bound_for]

    def send_to(self, stop: str) -> None:
        self._goal = self._names.index(stop)

    def send_near(self, east_m: float, north_m: float) -> None:
        self._goal = int(np.hypot(*(self._stops_m - (east_m, north_m)).T).argmin())

    def drive_until(self, time_s: float) -> None:
        step_s = 0.0 if self._time_s is None else max(time_s - self._time_s, 0.0)
        self._time_s, left_m = time_s, step_s * self._rover.speed_mps * (not self.broken_down)
        while left_m > 0 and (self._ahead_m or self._goal != self._bound_for):
            if not self._ahead_m:
                self._ahead_m = [*self._roads.way_m(self._bound_for, self._goal)[1:]]
                self._bound_for = self._goal
            length_m = math.dist(self.position_m, to_m := self._ahead_m[0])
            if length_m <= left_m:
                self.position_m = self._ahead_m.pop(0)
            else:
                self.position_m = self.position_m + (to_m - self.position_m) * left_m / length_m
            left_m -= length_m
