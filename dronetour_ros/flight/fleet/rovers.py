"""Where each rover is to drive next, and whether it has arrived."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from dronetour_ros.environment.roads import roads_of
from dronetour_ros.flight.core.sortie import distance_m
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.mission.fleet.rovers import Rover
from dronetour_ros.mission.model import Mission, Point

PARKED_WITHIN_M = 10.0  # of its stop
FRESH_S = 10.0
_STILL_M, _STILL_S = 2.0, 3.0
_PATIENCE, _PATIENCE_S = 3.0, 300.0  # times the planned drive, and more, until it is given up


@dataclass
class _Sighting:
    """A rover's last position, and where and since when it has stood still."""

    place: Point
    heard_s: float
    rests_at: Point
    rests_since_s: float  # on the mission's clock, which a simulation speeds up
    judged_s: float = -math.inf
    rests: bool = False


class RoverDispatcher:
    """The planner's orders to rovers, which follow the drones' needs rather than the clock.

    A rover stays while a drone is on its way to it or being served. Then it drives to where it is
    needed first. It counts as parked only on its own position, fresh and at rest.
    """

    def __init__(self) -> None:
        self._seen: dict[str, _Sighting] = {}
        self.begin()

    def begin(self) -> None:
        self.goals: dict[str, str] = {}  # by rover: a stop
        self.parked: dict[str, str] = {}
        self.lost: set[str] = set()
        self._due_s: dict[str, float] = {}  # on the mission's clock

    def hear(self, rover: str, place: Point, now_s: float) -> None:
        seen = self._seen.setdefault(rover, _Sighting(place, now_s, place, -math.inf))
        seen.place, seen.heard_s = place, now_s

    def update(
        self, mission: Mission, reports: Iterable[Progress], clock_s: float, now_s: float
    ) -> None:
        reports, self.parked = list(reports), {}
        for rover in mission.rovers or ():
            name = rover.name
            needs = [need for report in reports if (need := report.rover_needs.get(name))]
            goal = self.goals.get(name) or self._nearest(mission, rover)
            if needs and not any(need.engaged and need.stop == goal for need in needs):
                goal = min(needs, key=lambda need: (not need.engaged, need.from_s)).stop
            if goal != self.goals.get(name):
                self._due_s[name] = clock_s + _PATIENCE * self._drive_s(mission, rover, goal)
            self.goals[name] = goal
            if self._is_parked(mission, rover, clock_s, now_s):
                self.parked[name], self._due_s[name] = goal, clock_s
                self.lost.discard(name)
            elif needs and clock_s > self._due_s[name] + _PATIENCE_S:
                self.lost.add(name)

    def whereabouts(self, mission: Mission, clock_s: float) -> dict[str, tuple[str, float]]:
        """By rover: the stop that it is at or bound for, and when it will be there."""
        found = {}
        for rover in mission.rovers or ():
            goal = self.goals.get(rover.name) or self._nearest(mission, rover)
            left_s = 0.0 if rover.name in self.parked else self._drive_s(mission, rover, goal)
            found[rover.name] = goal, max(clock_s, 0.0) + left_s
        return found

    def _is_parked(self, mission: Mission, rover: Rover, clock_s: float, now_s: float) -> bool:
        seen = self._seen.get(rover.name)
        if seen is None or now_s - seen.heard_s > FRESH_S:
            return False
        if seen.heard_s != seen.judged_s:  # only a new fix can show that it has not moved
            has_moved = distance_m(mission, seen.place, seen.rests_at) > _STILL_M
            if has_moved or not -math.inf < seen.rests_since_s <= clock_s:
                seen.rests_at, seen.rests_since_s = seen.place, clock_s
            seen.judged_s, seen.rests = seen.heard_s, clock_s - seen.rests_since_s >= _STILL_S
        stop = next(stop for stop in rover.stops if stop.name == self.goals[rover.name])
        is_there = distance_m(mission, seen.place, stop) <= PARKED_WITHIN_M
        return is_there and seen.rests

    def _nearest(self, mission: Mission, rover: Rover) -> str:
        if (seen := self._seen.get(rover.name)) is None:
            return rover.first_stop
        return min(rover.stops, key=lambda stop: distance_m(mission, seen.place, stop)).name

    def _drive_s(self, mission: Mission, rover: Rover, goal: str) -> float:
        """By the roads from the nearest stop, less what it is nearer than that as a crow flies."""
        names = [stop.name for stop in rover.stops]
        origin, target = names.index(self._nearest(mission, rover)), names.index(goal)
        drive_s = float(roads_of(rover, mission.frame).drive_s[origin, target])
        if (seen := self._seen.get(rover.name)) is None:
            return drive_s
        far_m, near_m = (
            distance_m(mission, p, rover.stops[target]) for p in (rover.stops[origin], seen.place)
        )
        left_s = drive_s + (near_m - far_m) / rover.speed_mps
        return max(left_s, 0.0) if math.isfinite(left_s) else drive_s
