"""How a drone copes with the wind: the speed that it makes, and what a headwind adds."""

from __future__ import annotations

import math
from collections import deque
from statistics import fmean

import numpy as np

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.flight.core.vehicle_state import Position

_GETTING_GOING_S, _BLOCK_S, _GAP_S = 5.0, 4.0, 3.0
_STILL_GAINING_MPS = 0.6  # over a block
_SHORT = 0.9  # of the speed that was asked for
_LEAST_HEADWAY_MPS = 1.0

_TURN = 0.5  # the change in the headwind's share that is worth a comparison
_COMPARED_S, _LEAST_COMPARED_S, _TURN_WITHIN_S = 12.0, 5.0, 60.0
_MOST_EXCESS, _GAIN = 0.6, 0.7


class Headway:
    """The top speeds that a drone has shown. None is a limit that it has not met."""

    def __init__(self, stated_airspeed_mps: float) -> None:
        self._stated_mps = stated_airspeed_mps
        self.top_airspeed_mps: float | None = None
        self.top_speed_mps: float | None = None  # over the ground, such as an autopilot's cap
        self._block: list[Position] = []
        self._since_s = self._last_s = -math.inf

    def update(self, here: Position, asked_mps: float | None, winds_mps: Floats) -> None:
        """`asked_mps` is None unless it should be cruising. `winds_mps` span the wind in force.

        The airspeed is that in the worst of them, which is also how a leg is priced. So the
        forecast for this heading has the speed that was seen, whatever the true wind is.
        """
        if asked_mps is None or here.time_s - self._last_s > _GAP_S:
            self._since_s = here.time_s
            self._block.clear()
        self._last_s = here.time_s
        if asked_mps is None or here.time_s - self._since_s < _GETTING_GOING_S:
            return
        self._block.append(here)
        if here.time_s - self._block[0].time_s < _BLOCK_S:
            return
        velocities_mps = np.array([position.velocity_mps[:2] for position in self._block])
        self._block.clear()
        if math.hypot(*velocities_mps[-1]) - math.hypot(*velocities_mps[0]) < _STILL_GAINING_MPS:
            self._learn(velocities_mps.mean(axis=0), asked_mps, winds_mps[:, :2])

    def _learn(self, velocity_mps: Floats, asked_mps: float, winds_mps: Floats) -> None:
        speed_mps = math.hypot(*velocity_mps)
        airspeed_mps = float(np.hypot(*(velocity_mps - winds_mps).T).max())
        wind_mps = float(np.hypot(*winds_mps.T).max())
        if self.top_speed_mps and speed_mps > self.top_speed_mps / _SHORT:
            self.top_speed_mps = None
        if speed_mps >= _SHORT * min(asked_mps, self.top_speed_mps or math.inf):
            if airspeed_mps > (self.top_airspeed_mps or self._stated_mps):
                self.top_airspeed_mps = airspeed_mps
        elif airspeed_mps < wind_mps + _LEAST_HEADWAY_MPS and speed_mps > wind_mps / 2 + 1:
            self.top_speed_mps = speed_mps  # it is slow with the wind behind it
        else:
            self.top_airspeed_mps = max(airspeed_mps, _LEAST_HEADWAY_MPS)


class HeadwindExcess:
    """The share of power above the model's that flying straight into the wind takes.

    It is learned across turns, since a change along one leg may as well be the drone's own.
    """

    def __init__(self) -> None:
        self.share = 0.0
        self._before: list[tuple[float, float, float]] = []
        self._leg: deque[tuple[float, float, float]] = deque()  # time, against, and power ratio

    def update(self, time_s: float, against: float, ratio: float) -> None:
        """`against` is the headwind's share of the wind, from 0 to 1."""
        leg = self._leg
        if leg and (abs(against - leg[-1][1]) > _TURN / 2 or time_s - leg[-1][0] > _GAP_S):
            if leg[-1][0] - leg[0][0] >= _LEAST_COMPARED_S:
                self._before = list(leg)
            leg.clear()
        leg.append((time_s, against, ratio))
        if self._before and time_s - leg[0][0] >= _LEAST_COMPARED_S:
            if leg[0][0] - self._before[-1][0] < _TURN_WITHIN_S:
                self._compare(self._before, list(leg))
            self._before = []
        while time_s - leg[0][0] > _COMPARED_S:
            leg.popleft()

    def _compare(self, *legs: list[tuple[float, float, float]]) -> None:
        means = [(fmean(s[1] for s in leg), fmean(s[2] for s in leg)) for leg in legs]
        (with_it, low), (against, high) = sorted(means)
        if against - with_it >= _TURN and (span := low * against - high * with_it) > 0:
            seen = min(max((high - low) / span, 0.0), _MOST_EXCESS)
            self.share += _GAIN * (seen - self.share)
