"""Following a sortie: which stop is next, and which sites were truly visited."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dronetour_ros.flight.core.columns import distance_to_leg_m
from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.sortie import Sortie, hold_s
from dronetour_ros.flight.core.vehicle_state import Battery, Position, VehicleState
from dronetour_ros.flight.estimation.cover_tracker import CoverTracker
from dronetour_ros.flight.estimation.soc import PERCENT
from dronetour_ros.mission.model import Mission

SITE_RADIUS_M = 10.0  # where the autopilot says that it has reached the site
_CLOSE_M = 4.5  # where it has only moved on, which it also does when an item is skipped
_HEIGHT_M = 3.0
_HOVER_SLACK_S = 1.0
_MAX_GAP_S = 3.0  # between two positions that are still joined by a straight line

_LATE_REPORT_S = 10.0  # after a gap, until the autopilot's item has surely been heard
_HASTE = 1.25  # on the planned speed: it cannot have come farther than that allows
_THRIFT = 0.6  # of the power to hover: it cannot have flown on less
_REWIND_AS_THEY_DISARM = ("ArduCopter", "Solo")

XY = tuple[float, float]


@dataclass
class _Stay:
    """What positions have shown at one site."""

    nearest_m: float = math.inf
    near_s: float = 0.0


@dataclass
class _Gap:
    """A time without telemetry."""

    from_m: XY
    first: int  # the stop that it was bound for
    hovered_s: float
    length_s: float
    ended_s: float
    battery: Battery | None  # before it
    to_m: XY | None = None


class VisitTracker:
    """The progress of one sortie: its next stop, and the visits that telemetry has shown.

    A site takes two witnesses: positions at it for its hover, while the autopilot flies the
    mission, and the autopilot moving on from it. Either alone misleads: a route can pass a site
    early, an item can be skipped from another station, and PX4 repeats the last sortie's reports.

    Where telemetry was out, a visit is `presumed` on the autopilot's word, and only if the time
    and the energy that went by are enough for the way through the site to where the drone is.
    """

    def __init__(self, sortie: Sortie, mission: Mission) -> None:
        self.sortie = sortie
        self.next_index = 0
        self.took_off = False
        self.hovered_s = 0.0  # at the next stop
        self.presumed: set[str] = set()
        self.finished = False  # by the autopilot's word, it has come to the landing
        self._frame = frame = mission.frame
        self._least_w = _THRIFT * mission.drone.hover_w(mission.payload_kg)
        self._battery_wh = mission.drone.battery_wh
        self._places = [frame.to_xy(stop.lat, stop.lon) for stop in sortie.stops]
        self.cover = CoverTracker(sortie, self._places)
        self._stays: dict[int, _Stay] = {}
        self._reached: set[int] = set()
        self._done: set[int] = set()
        self._gaps: list[_Gap] = []
        self._last: tuple[Position, XY] | None = None
        self._battery: Battery | None = None

    @property
    def was_unseen(self) -> bool:
        """Whether telemetry has only just come back."""
        return bool(self._gaps)

    def is_heard_out(self, time_s: float) -> bool:
        """Whether every stream has had the time to come again since a silence."""
        return all(time_s > gap.ended_s + _MAX_GAP_S for gap in self._gaps)

    def to_next_m(self) -> float:
        return math.dist(self._last[1], self._places[self.next_index]) if self._last else 0.0

    def to_next_rest_m(self) -> float:
        """To the next stop at which it does not fly through."""
        stops = self.sortie.stops
        rest = next(i for i in range(self.next_index, len(stops)) if not stops[i].through)
        return math.dist(self._last[1], self._places[rest]) if self._last else 0.0

    def update(self, state: VehicleState, *, may_have_left: bool = False) -> list[str]:
        """The sites and stretches that have just been shown to be done.

        Once the autopilot `may_have_left` for another course, the camera may be off.
        """
        position = state.position
        if not position or (self._last and position is self._last[0]):
            return []
        here = before = self._frame.to_xy(position.lat, position.lon)
        step_s = position.time_s - self._last[0].time_s if self._last else 0.0
        if self._last and step_s > _MAX_GAP_S:
            self.allow_for_gap(self._last[1], step_s, position.time_s, self._battery)
            step_s = 0.0
        elif self._last:
            before = self._last[1]
        self._last = position, here
        if state.battery and position.time_s - state.battery.time_s < _MAX_GAP_S:
            self._battery = state.battery
        self._gaps = [gap for gap in self._gaps if position.time_s < gap.ended_s + _LATE_REPORT_S]
        for gap in self._gaps:
            gap.to_m = gap.to_m or here
        self.took_off |= state.armed and (bool(state.airborne) or position.height_m > 2)
        self._hear_the_autopilot(state)
        if state.armed and state.mode is Mode.MISSION:
            self._watch(position, before, here, step_s)
        covered = self._cover(state, before, here) if self.cover.legs and not may_have_left else []
        seen = {index for index in self._stays if self._is_shown(index)}
        presumed = {i for gap in self._gaps for i in self._presume(gap, state)} - seen - self._done
        self.presumed.update(self._names(presumed))
        self._done |= seen | presumed
        for index in seen | presumed:
            self._stays.pop(index, None)
        return self._names(seen | presumed) + covered

    def _cover(self, state: VehicleState, before: XY, here: XY) -> list[str]:
        assert state.position
        flies_it = state.armed and state.mode is Mode.MISSION
        for gap in self._gaps:
            legs = range(gap.first, self.next_index + flies_it)
            # The last that it can have come to; the present one it has only begun.
            came_to = (
                i
                for i in reversed(legs)
                if self._could_have(gap, min(i, self.next_index - 1), state)
            )
            for index in range(gap.first, next(came_to, -1) + 1):
                since = gap.from_m if index == gap.first else None
                until = gap.to_m if index == self.next_index else None
                self.presumed.update(self.cover.presume(index, since, until))
        if flies_it:
            up_m = state.position.height_m + self.sortie.origin_height_m
            self.cover.watch(self.next_index, before, here, up_m)
        return self.cover.settle(self.next_index)

    def allow_for_gap(
        self, from_m: XY, gap_s: float, time_s: float, battery: Battery | None = None
    ) -> None:
        """It was at `from_m` with that battery, and then unseen for `gap_s`, until now."""
        self._gaps.append(_Gap(from_m, self.next_index, self.hovered_s, gap_s, time_s, battery))

    def _hear_the_autopilot(self, state: VehicleState) -> None:
        # A landing in place is no mission, and the autopilot goes on reporting the last one's item.
        reported, last = state.stop_index or 0, len(self._places) - 1
        self.finished |= state.lands
        if not state.armed and state.autopilot in _REWIND_AS_THEY_DISARM and self._gaps:
            # It is still in its mission mode only if nothing took it out of that.
            flown = self._could_have(self._gaps[-1], last, state)
            self.finished |= state.mode is Mode.MISSION and flown
        if self.finished:
            reported, self.took_off = last, True
        if min(reported, last) > self.next_index:
            self.next_index, self.hovered_s = min(reported, last), 0.0
        if state.reached_index in self._stays and state.reached_index is not None:
            self._reached.add(state.reached_index)

    def _watch(self, position: Position, before: XY, here: XY, step_s: float) -> None:
        near = math.dist(here, self._places[self.next_index]) <= SITE_RADIUS_M
        if near and math.hypot(*position.velocity_mps) < 1.0:
            self.hovered_s += step_s
        up_m = position.height_m + self.sortie.origin_height_m
        # The autopilot's report of its item lags, so look a few stops to either side.
        for index in range(
            max(self.next_index - 3, 0), min(self.next_index + 4, len(self._places))
        ):
            stop = self.sortie.stops[index]
            if stop.kind != "site" or index in self._done:
                continue
            if abs(up_m - self.sortie.visiting_m(stop)) > _HEIGHT_M:
                continue
            if (off_m := distance_to_leg_m(self._places[index], before, here)) <= SITE_RADIUS_M:
                stay = self._stays.setdefault(index, _Stay())
                stay.nearest_m = min(stay.nearest_m, off_m)
                stay.near_s += step_s * (off_m <= _CLOSE_M)

    def _is_shown(self, index: int) -> bool:
        stay = self._stays[index]
        hovered = stay.near_s >= self.sortie.stops[index].hover_s - _HOVER_SLACK_S
        moved_on = index < self.next_index and stay.nearest_m <= _CLOSE_M
        return hovered and (moved_on or index in self._reached)

    def _presume(self, gap: _Gap, state: VehicleState) -> list[int]:
        stops = self.sortie.stops
        passed = [i for i in range(gap.first, self.next_index) if stops[i].kind == "site"]
        # It may have gone on since, past sites that it was then seen to miss.
        last = next((i for i in reversed(passed) if self._could_have(gap, i, state)), -1)
        return [index for index in passed if index <= last]

    def _could_have(self, gap: _Gap, last: int, state: VehicleState) -> bool:
        """Whether the gap was enough to fly on through that stop, and to where it was found."""
        assert gap.to_m
        places = [gap.from_m, *self._places[gap.first : last + 1], gap.to_m]
        needed_s = sum(map(math.dist, places, places[1:])) / self.sortie.speed_mps
        holds_s = [hold_s(stop) for stop in self.sortie.stops[gap.first : last + 1]]
        if holds_s and math.dist(gap.to_m, self._places[last]) <= _CLOSE_M:
            holds_s[-1] = 0.0  # that hover may have been seen
        needed_s = needed_s / _HASTE + max(sum(holds_s) - gap.hovered_s, 0.0)
        if needed_s > gap.length_s + _MAX_GAP_S:
            return False
        used_wh = self._used_wh(gap.battery, state.battery)
        return used_wh is None or 3600 * used_wh >= self._least_w * (needed_s - _MAX_GAP_S)

    def _used_wh(self, before: Battery | None, now: Battery | None) -> float | None:
        """By the autopilot's count, which goes on in a silence."""
        if not (before and now and before.volts and before.drawn_a):
            return None
        if before.used_ah is not None and now.used_ah is not None:
            return (now.used_ah - before.used_ah) * before.volts
        if before.soc is None or now.soc is None:
            return None
        return (before.soc - now.soc + PERCENT) * self._battery_wh

    def _names(self, indices: set[int]) -> list[str]:
        return [self.sortie.stops[index].visit_id for index in sorted(indices)]
