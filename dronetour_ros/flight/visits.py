"""Following a sortie: which stop is next, and which sites were truly visited."""

from __future__ import annotations

import math

from dronetour_ros.flight.sortie import Sortie
from dronetour_ros.flight.state import Position, VehicleState
from dronetour_ros.mission.geodesy import LocalFrame

SITE_RADIUS_M = 10.0
_MAX_GAP_S = 3.0  # between two positions that are still joined by a straight line

XY = tuple[float, float]


class Tracker:
    """A site takes two witnesses: a position near it, and the autopilot moving on from it.

    Either alone misleads: a route can pass a site early, an item can be skipped from another
    ground station, and PX4 repeats the last sortie's reports.
    """

    def __init__(self, sortie: Sortie, frame: LocalFrame) -> None:
        self.sortie = sortie
        self.next_index = 0
        self.took_off = False
        self._frame = frame
        self._places = [frame.to_xy(stop.lat, stop.lon) for stop in sortie.stops]
        self._near: set[int] = set()
        self._last: tuple[Position, XY] | None = None

    def update(self, state: VehicleState) -> list[str]:
        """The sites whose visit has just been shown."""
        position = state.position
        if not state.armed or not position or (self._last and position is self._last[0]):
            return []
        self.took_off |= bool(state.airborne) or position.height_m > 2
        before, self.next_index = self.next_index, max(self.next_index, state.stop_index or 0)
        # The autopilot's report of its item lags, so look a few stops to either side.
        around = range(max(before - 2, 0), min(self.next_index + 4, len(self._places)))
        self._note_nearness(position, around)
        done = {i for i in self._near if i < self.next_index or i == state.reached_index}
        self._near -= done
        return [self.sortie.stops[index].name for index in sorted(done)]

    def _note_nearness(self, position: Position, indices: range) -> None:
        here = before = self._frame.to_xy(position.lat, position.lon)
        if self._last and position.time_s - self._last[0].time_s <= _MAX_GAP_S:
            before = self._last[1]
        self._last = position, here
        if abs(position.height_m - self.sortie.altitude_m) > SITE_RADIUS_M:
            return
        for index in indices:
            is_site = self.sortie.stops[index].kind == "site"
            if is_site and _distance_to_line_m(self._places[index], before, here) <= SITE_RADIUS_M:
                self._near.add(index)


def _distance_to_line_m(point: XY, start: XY, end: XY) -> float:
    east, north = end[0] - start[0], end[1] - start[1]
    along = (point[0] - start[0]) * east + (point[1] - start[1]) * north
    share = min(max(along / max(east**2 + north**2, 1e-9), 0.0), 1.0)
    return math.dist(point, (start[0] + share * east, start[1] + share * north))
