"""One drone's ways where it climbs and descends as it goes."""

from __future__ import annotations

import math

import numpy as np

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.models.power import Floats
from dronetour_ros.environment.corridor import Corridor
from dronetour_ros.mission.model import MIN_CLIMB_M
from dronetour_ros.mission.plan import Stop
from dronetour_ros.planning.paths.to_nearest import OpenAir
from dronetour_ros.planning.paths.ways import Way, WayFinder, Ways

_LEAST_SLACK_M, _SLACK_SHARE = 3.0, 0.1
_ENERGY_FIRST_S_PER_WH = 1000.0


class Slopes:
    """The heights of one drone's ways, in a mission that is not level."""

    def __init__(self, corridor: Corridor, air: OpenAir | None, speed_mps: float) -> None:
        self._corridor, mission = corridor, corridor.mission
        legs, obstacles = LegCosts(mission, speed_mps), air.outlines if air else None
        self._finder = WayFinder(corridor, obstacles, legs, _ENERGY_FIRST_S_PER_WH)
        # A vehicle is never exactly on its way. In a fleet, the next band must stay clear.
        share = _SLACK_SHARE if mission.fleet == 1 else 0.0
        self.slack_m = min(max(_LEAST_SLACK_M, share * mission.altitude_m), mission.altitude_m / 3)

    def entry_m(self, position_m: Floats) -> Floats:
        """Straight above or below it, where it may move sideways. By default that is lowest."""
        up_m = float(position_m[2]) if len(position_m) > 2 else -math.inf
        open_m = self._corridor.nearest_height_m(position_m, up_m)
        return np.append(position_m[:2], up_m if math.isnan(open_m) else open_m)

    def settled(self, stop: Stop, place_m: Floats) -> Stop:
        """With a height that is open at its place, and clear of it if it is a pad."""
        up_m = self.entry_m(
            np.append(place_m, -math.inf if stop.height_m is None else stop.height_m)
        )[2]
        if stop.on_ground:
            up_m = max(up_m, self._corridor.terrain.height_m(stop) + MIN_CLIMB_M)
        if stop.height_m is not None and abs(up_m - stop.height_m) < 0.1:
            return stop
        changes = {"height_m": round(float(up_m), 3)}
        if stop.visit_height_m is None and (own_m := self._own_height_m(stop)) is not None:
            changes["visit_height_m"] = own_m
        return stop.model_copy(update=changes)

    def along(self, track_m: Floats, *, may_turn: bool) -> Way | None:
        """Only the ends of the track have a height that counts."""
        track = Way(track_m, np.zeros(len(track_m), dtype=bool))
        way = self._finder.along(Ways.of([track]), may_turn=may_turn).way(0)
        return way if len(way.through) else None

    def _own_height_m(self, stop: Stop) -> float | None:
        sites = self._corridor.mission.sites if stop.kind == "site" else ()
        return stop.height_m if any(s.name == stop.name and s.altitude_m for s in sites) else None
