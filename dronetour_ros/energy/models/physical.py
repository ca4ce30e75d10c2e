"""The physical power model, and its legs in the worst of a wind range.

Power is not monotonic in wind: a little helps, a lot hurts. So the worst wind is searched for
on a grid of speeds and angles, for the cruise and for the ramps each. Their sum is at least
what any one wind in the range costs.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates, maximum_filter1d

from dronetour_ros.energy.models.motion import rest_to_rest, track_deg
from dronetour_ros.energy.models.rotors import Floats, rotor_power_w
from dronetour_ros.mission.drone import Drone, PhysicalSpec
from dronetour_ros.mission.model import Wind

_ANGLES_DEG = np.linspace(0, 180, 61)  # between the track and where the wind comes from
_STILL = np.zeros(3)
_FINE_DEG = 0.5
_PEAKS = 16
_WIND_STEP_MPS = 0.25
_BETWEEN_STEPS = 1.001  # covers a worst speed that lies between two of the grid
_RAMP = (np.arange(8) + 0.5) / 8  # shares of the peak speed, evenly spread in time


class Physical:
    """The power model from momentum theory, in airspeed."""

    def __init__(
        self, drone: Drone, spec: PhysicalSpec, payload_kg: float, density_kgm3: float | None
    ) -> None:
        self._aircraft = spec, drone.mass_kg, payload_kg
        self._density_kgm3 = density_kgm3 or spec.density_kgm3
        self._accel_mps2 = drone.accel_mps2
        self._tables: dict[tuple[float, Wind], Floats] = {}
        self.hover_w = float(self.power_w(_STILL, _STILL, _STILL))

    def power_w(
        self,
        velocity_mps: ArrayLike,
        accel_mps2: ArrayLike,
        wind_mps: ArrayLike,
        density_kgm3: Floats | None = None,
    ) -> Floats:
        velocity, accel, wind = (np.asarray(v, float) for v in (velocity_mps, accel_mps2, wind_mps))
        blowing_mps = np.hypot(wind[..., 0], wind[..., 1])
        air_kgm3 = self._density_kgm3 if density_kgm3 is None else density_kgm3
        return rotor_power_w(*self._aircraft, air_kgm3, velocity - wind, accel, blowing_mps)

    def level_j(self, step_m: Floats, speed_mps: float, wind: Wind) -> Floats:
        length_m, track = np.hypot(step_m[..., 0], step_m[..., 1]), track_deg(step_m)
        peak_mps, time_s = rest_to_rest(length_m, speed_mps, self._accel_mps2)
        ramps_s = 2 * peak_mps / self._accel_mps2
        if (speed_mps, wind) not in self._tables:
            self._tables[speed_mps, wind] = self._level_table(speed_mps, wind)
        columns = np.ravel((track - wind.middle[1]) % 360 / _FINE_DEG)
        ramps_w, cruise_w = (
            map_coordinates(self._tables[speed_mps, wind], [rows, columns], order=1, mode="nearest")
            for rows in (np.ravel(peak_mps / speed_mps * _PEAKS), np.full_like(columns, _PEAKS + 1))
        )
        joules = ramps_w * np.ravel(ramps_s) + cruise_w * np.ravel(time_s - ramps_s)
        return joules.reshape(np.shape(length_m))

    def vertical_j(self, rise_m: float, rate_mps: float, wind: Wind) -> float:
        peak_mps, time_s = map(float, rest_to_rest(abs(rise_m), rate_mps, self._accel_mps2))
        up, winds_mps = np.array([0.0, 0.0, math.copysign(1, rise_m)]), _winds(wind, np.zeros(1))
        ramps_s = 2 * peak_mps / self._accel_mps2
        joules = self._ramps_w(peak_mps * up, up, winds_mps) * ramps_s
        joules += self.power_w(peak_mps * up, _STILL, winds_mps) * (time_s - ramps_s)
        return float(_worst(joules, wind)[0])

    def hold_w(self, wind: Wind) -> float:
        return float(_worst(self.power_w(_STILL, _STILL, _winds(wind, np.zeros(1))), wind)[0])

    def _ramps_w(self, peak_mps: Floats, direction: Floats, winds_mps: Floats) -> Floats:
        """The mean power while speeding up to `peak_mps` and slowing down again."""
        velocities_mps = np.outer(_RAMP, peak_mps)[:, None, None]
        pushes = (sign * self._accel_mps2 * direction for sign in (1, -1))
        return np.mean([self.power_w(velocities_mps, a, winds_mps) for a in pushes], axis=(0, 1))

    def _level_table(self, speed_mps: float, wind: Wind) -> Floats:
        """Watts by the track's angle to the middle of the arc.

        The rows are the ramps to each peak speed, and last the cruise.
        """
        north, winds_mps = np.array([0.0, 1.0, 0.0]), _winds(wind, _ANGLES_DEG)
        peaks_mps = np.linspace(0, speed_mps, _PEAKS + 1)
        rows_w = [self._ramps_w(peak_mps * north, north, winds_mps) for peak_mps in peaks_mps]
        rows_w.append(self.power_w(speed_mps * north, _STILL, winds_mps))
        fine_deg = 180 - np.abs(np.arange(0, 360, _FINE_DEG) - 180)
        table = np.array([np.interp(fine_deg, _ANGLES_DEG, _worst(row, wind)) for row in rows_w])
        if (
            wind.arc_deg > 0
        ):  # a column wider each way, so that interpolating stays on the safe side
            reach = math.ceil(wind.arc_deg / 2 / _FINE_DEG) + 1
            table = maximum_filter1d(table, 2 * reach + 1, axis=1, mode="wrap")
        return np.column_stack([table, table[:, 0]])


def _winds(wind: Wind, from_deg: Floats) -> Floats:
    """Wind vectors by speed and bearing."""
    slow_mps, fast_mps = wind.speed_mps
    speeds_mps = np.linspace(
        slow_mps, fast_mps, math.ceil((fast_mps - slow_mps) / _WIND_STEP_MPS) + 1
    )
    bearings = np.radians(from_deg)
    return -speeds_mps[:, None, None] * np.stack(
        [np.sin(bearings), np.cos(bearings), 0 * bearings], -1
    )


def _worst(by_speed: Floats, wind: Wind) -> Floats:
    return by_speed.max(axis=0) * (_BETWEEN_STEPS if wind.speed_mps[0] < wind.speed_mps[1] else 1)
