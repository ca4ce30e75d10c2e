"""Time and battery drain of the moves that a sortie is made of."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dronetour_ros.energy.evidence import energy_margin
from dronetour_ros.energy.motion import rest_to_rest
from dronetour_ros.energy.power import Floats, power_model
from dronetour_ros.mission.model import Mission


class Cost(NamedTuple):
    time_s: float
    energy_wh: float


class LegCosts:
    """For a mission's drone, payload and worst wind, at one ground speed and cruise height.

    `drain` scales every energy, for a drone that is seen to use more or less than its model.
    """

    def __init__(
        self, mission: Mission, speed_mps: float, altitude_m: float, drain: float = 1.0
    ) -> None:
        self.speed_mps, self.altitude_m = speed_mps, altitude_m
        self._drone, self._wind = mission.drone, mission.wind
        self._model = power_model(mission.drone, mission.payload_kg, mission.air_density_kgm3)
        self._wh_per_j = (
            mission.drone.discharge_factor * (1 + energy_margin(mission)) * drain / 3600
        )
        self._hold_w = self._model.hold_w(self._wind)
        self._vertical = lru_cache(64)(self._price_vertical)  # the guard asks for the same few
        self.climb, self.descent = self.climb_from(0.0), self.descent_to(0.0)

    def climb_from(self, height_m: float) -> Cost:
        """From a pad that far above the base."""
        drone = self._drone
        return self._vertical(self.altitude_m - height_m, drone.climb_mps, drone.takeoff_s)

    def descent_to(self, height_m: float) -> Cost:
        drone = self._drone
        return self._vertical(height_m - self.altitude_m, drone.descent_mps, drone.landing_s)

    def level(self, step_m: Floats) -> tuple[Floats, Floats]:
        """Seconds and watt-hours for east-north offsets of shape (..., 2)."""
        length_m = np.hypot(step_m[..., 0], step_m[..., 1])
        _, time_s = rest_to_rest(length_m, self.speed_mps, self._drone.accel_mps2)
        joules = self._model.level_j(step_m, self.speed_mps, self._wind)
        stop_s = self._drone.stop_s * (length_m > 0)
        return time_s + stop_s, (joules + self._hold_w * stop_s) * self._wh_per_j

    def hover(self, time_s: float) -> Cost:
        return Cost(time_s, self._hold_w * time_s * self._wh_per_j)

    def _price_vertical(self, rise_m: float, rate_mps: float, added_s: float) -> Cost:
        _, time_s = rest_to_rest(abs(rise_m), rate_mps, self._drone.accel_mps2)
        joules = self._model.vertical_j(rise_m, rate_mps, self._wind) + self._hold_w * added_s
        return Cost(float(time_s) + added_s, joules * self._wh_per_j)
