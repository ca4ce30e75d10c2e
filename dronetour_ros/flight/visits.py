"""Following a sortie: which stop is next, and which sites were truly visited."""

from __future__ import annotations

import math

from dronetour_ros.flight.sortie import Sortie, hold_s
from dronetour_ros.flight.state import Position, VehicleState
from dronetour_ros.mission.geodesy import LocalFrame

SITE_RADIUS_M = 10.0
_MAX_GAP_S = 3.0  # between two positions that are still joined by a straight line

_LATE_REPORT_S = 10.0  # after a gap, until the autopilot's item has surely been heard
_HASTE = 1.25  # on the planned speed: it cannot have come farther than that allows

XY = tuple[float, float]


class Tracker:
    """A site takes two witnesses: a position near it, and the autopilot moving on from it.

    Either alone misleads: a route can pass a site early, an item can be skipped from another
    ground station, and PX4 repeats the last sortie's reports. Only where telemetry was out for
    long enough to fly there is the autopilot's word taken alone, and the visit is `presumed`.
    """

    def __init__(self, sortie: Sortie, frame: LocalFrame) -> None:
        self.sortie = sortie
        self.next_index = 0
        self.took_off = False
        self.hovered_s = 0.0  # at the next stop
        self.presumed: set[str] = set()
        self._unseen: set[int] = set()  # stops that it may have reached in a gap
        self._unseen_until_s = 0.0
        self._frame = frame
        self._places = [frame.to_xy(stop.lat, stop.lon) for stop in sortie.stops]
        self._near: set[int] = set()
        self._last: tuple[Position, XY] | None = None

    def update(self, state: VehicleState) -> list[str]:
        """The sites whose visit has just been shown."""
        position = state.position
        if not position or (self._last and position is self._last[0]):
            return []
        step_s = position.time_s - self._last[0].time_s if self._last else 0.0
        if self._last and step_s > _MAX_GAP_S:
            self.allow_for_gap(self._last[1], step_s, position.time_s)
        if not state.armed:
            return []
        self.took_off |= bool(state.airborne) or position.height_m > 2
        # A landing in place is no mission, and the autopilot goes on reporting the last one's item.
        reported = min(state.stop_index or 0, len(self._places) - 1)
        before, self.next_index = self.next_index, max(self.next_index, reported)
        # The autopilot's report of its item lags, so look a few stops to either side.
        around = range(max(before - 2, 0), min(self.next_index + 4, len(self._places)))
        self._note_nearness(position, around)
        self._note_hover(position, step_s, moved_on=self.next_index > before)
        done = {i for i in self._near if i < self.next_index or i == state.reached_index}
        self._near -= done
        self._unseen -= done
        if position.time_s > self._unseen_until_s:
            self._unseen.clear()
        return self._names(done | self._presume(self.next_index))

    def allow_for_gap(self, from_m: XY, gap_s: float, time_s: float) -> None:
        """It was at `from_m`, and then unseen for `gap_s`, until now."""
        left_s, self._unseen_until_s = _HASTE * gap_s + _MAX_GAP_S, time_s + _LATE_REPORT_S
        for index in range(self.next_index, len(self._places)):
            left_s -= math.dist(from_m, self._places[index]) / self.sortie.speed_mps
            if left_s < 0:
                return
            self._unseen.add(index)
            held_s = self.hovered_s if index == self.next_index else 0.0
            left_s -= max(hold_s(self.sortie.stops[index]) - held_s, 0.0)
            from_m = self._places[index]
        self.took_off = True  # there was time for all of it

    def finish(self) -> list[str]:
        """It has landed at the end of the sortie: the visits that only this shows."""
        return self._names(self._near | self._presume(len(self._places)))

    def _presume(self, end: int) -> set[int]:
        passed = {i for i in self._unseen if i < end and self.sortie.stops[i].kind == "site"}
        self._unseen -= passed
        self.presumed.update(self._names(passed - self._near))
        return passed

    def _names(self, indices: set[int]) -> list[str]:
        return [self.sortie.stops[index].name for index in sorted(indices)]

    def _note_hover(self, position: Position, step_s: float, *, moved_on: bool) -> None:
        assert self._last
        near = math.dist(self._last[1], self._places[self.next_index]) <= SITE_RADIUS_M
        if moved_on:
            self.hovered_s = 0.0
        elif near and math.hypot(*position.velocity_mps) < 1.0:
            self.hovered_s += step_s

    def _note_nearness(self, position: Position, indices: range) -> None:
        here = before = self._frame.to_xy(position.lat, position.lon)
        if self._last and position.time_s - self._last[0].time_s <= _MAX_GAP_S:
            before = self._last[1]
        self._last = position, here
        if (
            abs(position.height_m + self.sortie.origin_height_m - self.sortie.altitude_m)
            > SITE_RADIUS_M
        ):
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
