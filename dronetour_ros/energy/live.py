"""Predicted power from live sensors. A missing input is replaced by a named stand-in, or there
is no prediction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from dronetour_ros.energy.power import Floats, power_model
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.model import Wind

GRAVITY_MPS2 = np.array([0.0, 0.0, 9.80665])
_SHORTEST_STEP_S = 0.05  # over less, a difference is mostly noise


class Prediction(NamedTuple):
    watts: float | None
    sources: dict[str, str]  # for velocity, acceleration and wind
    stand_ins: tuple[str, ...]  # what to tell the operator


def world_acceleration(specific_force_mps2: Sequence[float], wxyz: Sequence[float]) -> Floats:
    """East-north-up and without gravity, from an accelerometer and the body's orientation."""
    return quat2mat(wxyz) @ np.asarray(specific_force_mps2, float) - GRAVITY_MPS2


def wind_vector(wind: Wind) -> Floats:
    """Where the air moves to, at the middle of a mission's ranges."""
    speed_mps, from_deg = wind.middle
    bearing = math.radians(from_deg)
    return -speed_mps * np.array([math.sin(bearing), math.cos(bearing), 0.0])


class _Input:
    """The latest finite value of a vector, and its rate of change."""

    def __init__(self, stale_s: float) -> None:
        self._stale_s = stale_s
        self._value: Floats | None = None
        self._rate: Floats | None = None
        self._earlier: tuple[float, Floats] | None = None
        self._arrived_s = -math.inf

    def put(self, value: Sequence[float] | Floats, now_s: float, stamp_s: float = 0.0) -> None:
        vector, stamp_s = np.asarray(value, float), stamp_s or now_s
        if not np.isfinite(vector).all():
            return
        if self._earlier is None or self.value(now_s) is None or stamp_s < self._earlier[0]:
            self._earlier, self._rate = (stamp_s, vector), None
        elif (step_s := stamp_s - self._earlier[0]) >= _SHORTEST_STEP_S:
            self._earlier, self._rate = (stamp_s, vector), (vector - self._earlier[1]) / step_s
        self._value, self._arrived_s = vector, now_s

    def value(self, now_s: float) -> Floats | None:
        return self._value if now_s - self._arrived_s <= self._stale_s else None

    def rate(self, now_s: float) -> Floats | None:
        return None if self.value(now_s) is None else self._rate


class LiveEstimator:
    """`now_s` is when a reading arrived, and `stamp_s` when it was taken, or 0 if unknown."""

    def __init__(self, drone: Drone, payload_kg: float, stale_s: float = 2.0) -> None:
        self._velocity, self._place, self._track_velocity, self._accel, self._wind = (
            _Input(stale_s) for _ in range(5)
        )
        self._frame: LocalFrame | None = None
        self.assume(drone, payload_kg, None)

    def assume(self, drone: Drone, payload_kg: float, wind: Wind | None) -> None:
        self._model = power_model(drone, payload_kg)
        self._mission_wind = None if wind is None else wind_vector(wind)

    def put_velocity(self, velocity_mps: Sequence[float], now_s: float, stamp_s: float) -> None:
        self._velocity.put(velocity_mps, now_s, stamp_s)

    def put_fix(self, lat: float, lon: float, up_m: float, now_s: float, stamp_s: float) -> None:
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            return
        self._frame = self._frame or LocalFrame(lat, lon)
        self._place.put((*self._frame.to_xy(lat, lon), up_m), now_s, stamp_s)
        if (velocity_mps := self._place.rate(now_s)) is not None:
            self._track_velocity.put(velocity_mps, now_s, stamp_s)

    def put_imu(
        self, specific_force_mps2: Sequence[float], wxyz: Sequence[float], now_s: float
    ) -> None:
        # Gravity cannot be taken out without an orientation, and all zeros is an unset field.
        if abs(math.hypot(*wxyz) - 1) < 0.1 and any(specific_force_mps2):
            self._accel.put(world_acceleration(specific_force_mps2, wxyz), now_s)

    def put_wind(self, east_mps: float, north_mps: float, now_s: float) -> None:
        self._wind.put((east_mps, north_mps, 0.0), now_s)

    def predict(self, now_s: float) -> Prediction:
        """The power that flying like this takes."""
        motion = self._velocity if self._velocity.value(now_s) is not None else self._track_velocity
        choices = {
            "velocity": {"sensor": self._velocity.value(now_s), "GPS fixes": motion.value(now_s)},
            "acceleration": {
                "sensor": self._accel.value(now_s),
                "the change in velocity": motion.rate(now_s),
            },
            "wind": {
                "sensor": self._wind.value(now_s),
                "the mission's wind": self._mission_wind,
                "calm air, as there is no mission either": np.zeros(3),
            },
        }
        sources, values, stand_ins = {}, [], []
        for name, options in choices.items():
            source = next((key for key, value in options.items() if value is not None), "missing")
            sources[name] = source
            if (value := options.get(source)) is not None:
                values.append(value)
            if source != "sensor":
                instead = "" if value is None else f": using {source}"
                stand_ins.append(f"no fresh {name}{instead}")
        watts = float(self._model.power_w(*values)) if len(values) == len(choices) else None
        return Prediction(watts, sources, tuple(stand_ins))
