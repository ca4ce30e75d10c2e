"""Time and energy of the moves that a path is made of."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetour_ros.energy.evidence import energy_margin
from dronetour_ros.energy.models.motion import most_headwind, rest_to_rest, track_deg, wind_vectors
from dronetour_ros.energy.models.power import Floats, power_model
from dronetour_ros.environment.air import base_density_kgm3, density_kgm3
from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.mission.drone import PhysicalSpec
from dronetour_ros.mission.model import Mission, Wind

Seconds = TypeVar("Seconds", float, Floats)

_LEAST_HEADWAY_MPS = 0.3
_STRAIGHT = math.cos(math.radians(2))
_PIECES_AT_A_TIME = 8192
_STILL, _UP = np.zeros(3), np.array([0.0, 0.0, 1.0])


class Performance(NamedTuple):
    """How a drone in flight is seen to cope with the wind.

    A plan never asks for more than the top airspeed. A drone in the air that meets a stronger
    wind flies on, as fast as it can, so its legs are priced at that speed.
    """

    top_airspeed_mps: float
    headwind_excess: float = 0.0  # the share of energy above the model's, straight into the wind


class Cost(NamedTuple):
    """The time that something takes, and the energy that it draws from the battery."""

    time_s: float
    energy_wh: float


class LegCosts:
    """The cost of single moves, for a mission's drone and payload at one speed and in one wind.

    A wind that is a range counts at its worst, and the default is the mission's. `factor` scales
    every energy, for a drone that is seen to use more or less than its model. A level move
    beyond the top airspeed costs infinity, or with a `performance` is slowed down.
    """

    def __init__(
        self,
        mission: Mission,
        speed_mps: float,
        wind: Wind | None = None,
        factor: float = 1.0,
        performance: Performance | None = None,
    ) -> None:
        self._mission, self._performance = mission, performance
        self._top_mps = (performance or mission.drone).top_airspeed_mps
        self.speed_mps, self._drone, self._wind = (
            speed_mps,
            mission.drone,
            wind or typical_wind(mission),
        )
        self._model = power_model(mission.drone, mission.payload_kg, base_density_kgm3(mission))
        self._wh_per_j = (
            mission.drone.discharge_factor * (1 + energy_margin(mission)) * factor / 3600
        )
        self._feels_the_air = mission.terrain and isinstance(
            mission.drone.power_model, PhysicalSpec
        )
        self._hold_w = self._model.hold_w(self._wind)
        self._vertical = lru_cache(64)(self._price_vertical)  # the guard asks for the same few

    def level(self, step_m: Floats) -> tuple[Floats, Floats]:
        """Seconds and watt-hours for east-north offsets of shape (..., 2)."""
        length_m = np.hypot(step_m[..., 0], step_m[..., 1])
        peak_mps, time_s = rest_to_rest(length_m, self.speed_mps, self._drone.accel_mps2)
        joules = self._model.level_j(step_m, self.speed_mps, self._wind)
        if self.speed_mps + self._wind.speed_mps[1] > self._top_mps + 1e-9:
            time_s, joules = self._within_airspeed(step_m, length_m, peak_mps, time_s, joules)
        if self._performance and self._performance.headwind_excess:
            against = np.maximum(most_headwind(track_deg(step_m), self._wind), 0.0)
            joules = joules * (1 + self._performance.headwind_excess * against)
        stop_s = self._drone.stop_s * (length_m > 0)
        return time_s + stop_s, (joules + self._hold_w * stop_s) * self._wh_per_j

    def sloped(
        self, from_m: Floats, to_m: Floats, flown_into: NDArray[np.bool_]
    ) -> tuple[Floats, Floats]:
        """Seconds and watt-hours for each of a row of straight pieces, none of them vertical.

        The drone rests between two, unless the second is `flown_into` and goes the same way.
        A piece takes the longer of its level time, and its time at the rate of climb or descent.
        """
        step_m, drone = to_m - from_m, self._drone
        length_m = np.maximum(np.hypot(step_m[:, 0], step_m[:, 1]), 1e-9)
        ahead = step_m[:, :2] / length_m[:, None]
        goes_on = flown_into & np.append(False, (ahead[1:] * ahead[:-1]).sum(axis=1) > _STRAIGHT)
        run = np.cumsum(~goes_on) - 1
        run_s, run_wh = self.level(np.add.reduceat(step_m[:, :2], np.flatnonzero(~goes_on)))
        share = length_m / np.bincount(run, length_m)[run]
        level_s = length_m / self.speed_mps
        rate_mps = np.where(step_m[:, 2] > 0, drone.climb_mps, drone.descent_mps)
        time_s = np.maximum(level_s, np.abs(step_m[:, 2]) / rate_mps)
        rise_mps, up_m = step_m[:, 2] / time_s, (from_m[:, 2] + to_m[:, 2]) / 2
        joules = self._change_of_rise_j(np.where(goes_on, np.roll(rise_mps, 1), 0.0), rise_mps)
        joules += self._change_of_rise_j(rise_mps, 0 * rise_mps) * ~np.append(goes_on[1:], False)
        for first in range(0, len(step_m), _PIECES_AT_A_TIME):
            some = slice(first, first + _PIECES_AT_A_TIME)
            joules[some] += self._cruise_j(step_m[some], time_s[some], up_m[some])
            joules[some] -= self._cruise_j(step_m[some] * (1, 1, 0), level_s[some])
        # Starting and stopping are all that the level price has in the base's air.
        ramps_s = np.maximum(share * run_s[run] - level_s, 0.0)
        joules += ramps_s * self._hold_w * (self._thin_air(up_m) - 1)
        energy_wh = np.maximum(share * run_wh[run] + joules * self._wh_per_j, 0.0)
        return share * run_s[run] + time_s - level_s, energy_wh

    def vertical(
        self, rise_m: float, *, takes_off: bool = False, lands: bool = False, from_m: float = 0.0
    ) -> Cost:
        """A climb, or a descent if `rise_m` is negative, that begins so far above the base."""
        drone = self._drone
        rate_mps = drone.climb_mps if rise_m > 0 else drone.descent_mps
        added_s = takes_off * drone.takeoff_s + lands * drone.landing_s
        time_s, energy_wh = self._vertical(rise_m, rate_mps, added_s)
        return Cost(time_s, energy_wh * float(self._thin_air(from_m + rise_m / 2)))

    def hover_wh(self, time_s: Seconds, up_m: ArrayLike = 0.0) -> Seconds:
        return self._hold_w * time_s * self._wh_per_j * self._thin_air(up_m)

    def _thin_air(self, up_m: ArrayLike) -> Any:
        """The power to hover at those heights, as a share of that at the base."""
        if not self._feels_the_air:
            return 1.0
        air_kgm3 = density_kgm3(self._mission, up_m)
        return self._model.power_w(_STILL, _STILL, _STILL, air_kgm3) / self._model.hover_w

    def _cruise_j(self, step_m: Floats, time_s: Floats, up_m: Floats | None = None) -> Floats:
        """At a steady velocity, in the worst of the wind."""
        air_kgm3 = None if up_m is None else density_kgm3(self._mission, up_m)
        velocity_mps, winds_mps = step_m / time_s[:, None], wind_vectors(self._wind)[:, None]
        return self._model.power_w(velocity_mps, _STILL, winds_mps, air_kgm3).max(axis=0) * time_s

    def _change_of_rise_j(self, from_mps: Floats, to_mps: Floats) -> Floats:
        """What speeding up or slowing down vertically takes, beyond the motion itself."""
        accel_mps2, change_mps = self._drone.accel_mps2, to_mps - from_mps
        mean_mps = np.copysign(np.abs(from_mps) + np.abs(to_mps), from_mps + to_mps) / 2
        velocity_mps, push_mps2 = np.outer(mean_mps, _UP), np.outer(np.sign(change_mps), _UP)
        pushed_w = self._model.power_w(velocity_mps, accel_mps2 * push_mps2, _STILL)
        steady_w = self._model.power_w(velocity_mps, _STILL, _STILL)
        return (pushed_w - steady_w) * np.abs(change_mps) / accel_mps2

    def _within_airspeed(
        self, step_m: Floats, length_m: Floats, peak_mps: Floats, time_s: Floats, joules: Floats
    ) -> tuple[Floats, Floats]:
        against, wind_mps = most_headwind(track_deg(step_m), self._wind), self._wind.speed_mps[1]
        airspeeds2 = [peak_mps**2 + w**2 + 2 * peak_mps * w * against for w in self._wind.speed_mps]
        highest2 = np.maximum(np.maximum(*airspeeds2), wind_mps**2)
        beyond = (highest2 > self._top_mps**2 + 1e-9) & (length_m > 0)
        if self._performance is None or not np.any(beyond):
            return time_s, np.where(beyond, np.inf, joules)
        head_mps, cross_mps = wind_mps * against, wind_mps * np.sqrt(1 - against**2)
        headway_mps = np.sqrt(np.maximum(self._top_mps**2 - cross_mps**2, 0.0)) - head_mps
        stuck = (headway_mps < _LEAST_HEADWAY_MPS) | (cross_mps > self._top_mps)
        slowed_mps = np.clip(headway_mps, _LEAST_HEADWAY_MPS, self.speed_mps)
        _, slowed_s = rest_to_rest(length_m, slowed_mps, self._drone.accel_mps2)
        # Power depends only on the angle to the wind, so every track is laid to the north.
        still = np.zeros_like(slowed_mps)
        watts = self._model.power_w(
            np.stack([still, slowed_mps, still], -1),
            np.zeros(3),
            np.stack([cross_mps, -head_mps, still], -1),
        )
        slowed_j = np.where(stuck, np.inf, np.maximum(watts * slowed_s, joules))
        return np.where(beyond, slowed_s, time_s), np.where(beyond, slowed_j, joules)

    def _price_vertical(self, rise_m: float, rate_mps: float, added_s: float) -> Cost:
        _, time_s = rest_to_rest(abs(rise_m), rate_mps, self._drone.accel_mps2)
        joules = self._model.vertical_j(rise_m, rate_mps, self._wind) + self._hold_w * added_s
        return Cost(float(time_s) + added_s, joules * self._wh_per_j)
