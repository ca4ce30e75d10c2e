"""The nine-term linear power model of Alyassi et al."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetour_ros.energy.models.motion import most_headwind, rest_to_rest, track_deg
from dronetour_ros.mission.drone import Drone, Linear9Spec
from dronetour_ros.mission.model import Wind

Floats = NDArray[np.float64]


def terms(
    velocity_mps: ArrayLike, accel_mps2: ArrayLike, wind_mps: ArrayLike, payload_kg: Floats | float
) -> Floats:
    """What the nine coefficients multiply, along the last axis."""
    velocity, accel, wind = (np.asarray(v, float) for v in (velocity_mps, accel_mps2, wind_mps))
    speed, push = (np.hypot(v[..., 0], v[..., 1]) for v in (velocity, accel))
    climb, lift = np.abs(velocity[..., 2]), np.abs(accel[..., 2])
    along_wind = (velocity[..., :2] * wind[..., :2]).sum(axis=-1)
    columns = (speed, push, speed * push, climb, lift, climb * lift)
    return np.stack(np.broadcast_arrays(*columns, 1000 * payload_kg, along_wind, 1.0), axis=-1)


class Linear9:
    """The nine-term linear power model of Alyassi et al."""

    def __init__(self, drone: Drone, spec: Linear9Spec, payload_kg: float) -> None:
        self._beta = np.array(spec.coefficients)
        self._payload_kg = payload_kg
        self._accel_mps2 = drone.accel_mps2
        self.hover_w = drone.hover_w(payload_kg)

    def power_w(
        self,
        velocity_mps: ArrayLike,
        accel_mps2: ArrayLike,
        wind_mps: ArrayLike,
        density_kgm3: Floats | None = None,
    ) -> Floats:
        watts = terms(velocity_mps, accel_mps2, wind_mps, self._payload_kg) @ self._beta
        return np.maximum(watts, 0.0)

    def level_j(self, step_m: Floats, speed_mps: float, wind: Wind) -> Floats:
        length_m = np.hypot(step_m[..., 0], step_m[..., 1])
        still_air_j = self._move_j(length_m, speed_mps, self._beta[0:3])
        return np.maximum(still_air_j + length_m * self._worst_wind_j_per_m(step_m, wind), 0.0)

    def vertical_j(self, rise_m: float, rate_mps: float, wind: Wind) -> float:
        return max(float(self._move_j(np.array(abs(rise_m)), rate_mps, self._beta[3:6])), 0.0)

    def hold_w(self, wind: Wind) -> float:
        return self.hover_w

    def _move_j(self, length_m: Floats, top_speed_mps: float, beta: Floats) -> Floats:
        peak_mps, time_s = rest_to_rest(length_m, top_speed_mps, self._accel_mps2)
        moving_j = beta[0] * length_m + 2 * beta[1] * peak_mps + beta[2] * peak_mps**2
        return moving_j + self.hover_w * time_s

    def _worst_wind_j_per_m(self, step_m: Floats, wind: Wind) -> Floats:
        # The term is a cosine of the angle to the dearest wind, so the bearing in the arc
        # that lies nearest to that one is the worst, at one end of the speed range.
        gain = self._beta[7]
        share = most_headwind(track_deg(step_m) + (180.0 if gain > 0 else 0.0), wind)
        slow_mps, fast_mps = wind.speed_mps
        return abs(gain) * share * np.where(share > 0, fast_mps, slow_mps)
