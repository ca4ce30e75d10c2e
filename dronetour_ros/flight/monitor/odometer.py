"""A position that never jumps, as the `odom` frame of REP 105 needs."""

from __future__ import annotations

import numpy as np

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.flight.core.vehicle_state import Position
from dronetour_ros.mission.geodesy import LocalFrame

_JUMP_M = 2.0  # more than the velocities explain
_MOST_ACCEL_MPS2 = 10.0


class Odometer:
    """East, north and up from where a drone was first heard, less its estimator's resets."""

    def __init__(self) -> None:
        self._frame: LocalFrame | None = None
        self._last: tuple[Position, Floats] | None = None
        self._odom_m = np.zeros(3)

    def update(self, here: Position) -> Floats:
        # A receiver's first fixes can be anywhere on earth, so the flat map moves with a jump.
        frame = self._frame = self._frame or LocalFrame.at(here.lat, here.lon)
        place_m = np.array([*frame.to_xy(here.lat, here.lon), here.sea_level_m])
        if self._last:
            last, last_m = self._last
            step_s = max(here.time_s - last.time_s, 0.0)
            flown_m = step_s * np.add(here.velocity_mps, last.velocity_mps) / 2
            unseen_m = _MOST_ACCEL_MPS2 * step_s**2 / 4
            if np.linalg.norm(place_m - last_m - flown_m) <= _JUMP_M + unseen_m:
                flown_m = place_m - last_m
            else:
                self._frame, place_m[:2] = LocalFrame.at(here.lat, here.lon), 0.0
            self._odom_m = self._odom_m + flown_m
        self._last = here, place_m
        return self._odom_m
