"""Predicted power from live sensors, and its correction by measured power. A missing input is
replaced by a named stand-in, or there is no prediction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dronetour_ros.energy.live.adaptation import Adaptation
from dronetour_ros.energy.live.supply import FlightWatch, Supply
from dronetour_ros.energy.models.power import Floats, power_model
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.model import Wind

GRAVITY_MPS2 = np.array([0.0, 0.0, 9.80665])
_SHORTEST_STEP_S = 0.05  # over less, a difference is mostly noise
_SLOW_INPUTS = 3  # battery and wind may be this many times older: autopilots send them seldom
_SAME_MOMENT_S = 1.0  # between a battery reading and the velocity that it is compared with
_GUST_S = 20.0  # the wind for the way ahead is averaged over this long
_MAX_WIND_MPS = 60.0


class Prediction(NamedTuple):
    """A predicted power, and the inputs that it rests on."""

    watts: float | None
    sources: dict[str, str]  # for velocity, acceleration and wind
    stand_ins: tuple[str, ...]  # what to tell the operator


def world_acceleration(specific_force_mps2: Sequence[float], wxyz: Sequence[float]) -> Floats:
    """East-north-up and without gravity, from an accelerometer and the body's orientation."""
    w, *xyz = wxyz
    return Rotation.from_quat([*xyz, w]).apply(specific_force_mps2) - GRAVITY_MPS2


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


class _WindInput(_Input):
    """The latest wind.

    Also the mean of the last while, since a gust says little about the way ahead.
    """

    def __init__(self, stale_s: float) -> None:
        super().__init__(stale_s)
        self.mean: Floats = np.zeros(3)
        self._stamp_s = self._span_s = 0.0

    def put(self, value: Sequence[float] | Floats, now_s: float, stamp_s: float = 0.0) -> None:
        if not math.hypot(*value) <= _MAX_WIND_MPS:
            return
        stamp_s = stamp_s or now_s
        step_s, self._stamp_s = stamp_s - self._stamp_s, stamp_s
        if self.value(now_s) is None or step_s < 0:
            self.mean, self._span_s = np.asarray(value, float), 0.0
        elif step_s > 0:
            self._span_s = min(self._span_s + step_s, _GUST_S)
            self.mean = self.mean + min(step_s / self._span_s, 1.0) * (value - self.mean)
        super().put(value, now_s, stamp_s)


class LiveEstimator:
    """A predictor of a drone's power from its live sensor readings.

    `now_s` is when a reading arrived, and `stamp_s` when it was taken, or 0 if unknown.
    """

    def __init__(self, drone: Drone, payload_kg: float, stale_s: float = 2.0) -> None:
        self._stale_s = stale_s
        self._load = drone, payload_kg
        self.restart()
        self.assume(drone, payload_kg, None)

    def restart(self) -> None:
        """Forget every reading, and what was learned from them."""
        slow_s = _SLOW_INPUTS * self._stale_s
        self._velocity, self._place, self._track_velocity, self._accel = (
            _Input(self._stale_s) for _ in range(4)
        )
        self._winds = {"sensor": _WindInput(slow_s), "autopilot": _WindInput(slow_s)}
        self._frame: LocalFrame | None = None
        self.supply, self._watch = Supply(slow_s), FlightWatch()
        self.adaptation = Adaptation(self._load[0])
        self._motion_stamp_s = math.nan
        self._unused_stamp_s = math.nan  # of the battery reading that is still to be learned from
        self._compared_s = self._learned_s = -math.inf

    def assume(
        self, drone: Drone, payload_kg: float, wind: Wind | None, density_kgm3: float | None = None
    ) -> None:
        if (drone, payload_kg) != self._load:
            self._load, self.adaptation = (drone, payload_kg), Adaptation(drone)
        self._model = power_model(drone, payload_kg, density_kgm3)
        self._mission_wind = None if wind is None else wind_vector(wind)

    def put_velocity(self, velocity_mps: Sequence[float], now_s: float, stamp_s: float) -> None:
        if all(map(math.isfinite, velocity_mps)):
            self._velocity.put(velocity_mps, now_s, stamp_s)
            self._motion_stamp_s = stamp_s or now_s
            self._learn(now_s)

    def put_fix(self, lat: float, lon: float, up_m: float, now_s: float, stamp_s: float) -> None:
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            return
        self._frame = self._frame or LocalFrame(lat, lon)
        self._place.put((*self._frame.to_xy(lat, lon), up_m), now_s, stamp_s)
        if (velocity_mps := self._place.rate(now_s)) is not None:
            self._track_velocity.put(velocity_mps, now_s, stamp_s)
            if self._velocity.value(now_s) is None:
                self._motion_stamp_s = stamp_s or now_s
                self._learn(now_s)

    def put_imu(
        self, specific_force_mps2: Sequence[float], wxyz: Sequence[float], now_s: float
    ) -> None:
        # Gravity cannot be taken out without an orientation, and all zeros is an unset field.
        if abs(math.hypot(*wxyz) - 1) < 0.1 and any(specific_force_mps2):
            self._accel.put(world_acceleration(specific_force_mps2, wxyz), now_s)

    def put_wind(
        self,
        east_mps: float,
        north_mps: float,
        now_s: float,
        stamp_s: float = 0.0,
        source: Literal["sensor", "autopilot"] = "autopilot",
    ) -> None:
        self._winds[source].put((east_mps, north_mps, 0.0), now_s, stamp_s)

    def put_battery(
        self, location: str, volts: float, amps: float, soc: float, now_s: float, stamp_s: float
    ) -> None:
        """As in a BatteryState: the current is negative on discharge."""
        if self._watch.flying is False:
            self.supply.forget_silent(now_s)
        self.supply.put(location, volts, amps, soc, now_s)
        self._unused_stamp_s = stamp_s or now_s
        self._learn(now_s)

    def velocity_mps(self, now_s: float) -> Floats | None:
        return self._motion(now_s).value(now_s)

    def mean_wind_mps(self, now_s: float) -> Floats | None:
        """None when only the mission's wind is known."""
        return next((w.mean for w in self._winds.values() if w.value(now_s) is not None), None)

    def flying(self, now_s: float) -> bool | None:
        return self._watch.flying if self._is_recent(self._compared_s, now_s) else None

    def learning_problem(self, now_s: float) -> str | None:
        """Why the correction stands still, unless that is because it is on the ground."""
        if self.supply.watts(now_s) is None:
            return "no fresh battery voltage and current"
        velocity_mps = self.velocity_mps(now_s)
        if velocity_mps is None:
            return "no fresh velocity"
        if not self._is_recent(self._compared_s, now_s):
            return "the stamps of battery and velocity are too far apart"
        if math.hypot(*velocity_mps) > 2 and not self._is_recent(self._learned_s, now_s):
            return "it moves on too little power; check the drone, and the current's sign"
        return None

    def predict(self, now_s: float) -> Prediction:
        """The power that flying like this takes, by the model alone."""
        motion = self._motion(now_s)
        choices = {
            "velocity": {"sensor": self._velocity.value(now_s), "GPS fixes": motion.value(now_s)},
            "acceleration": {
                "sensor": self._accel.value(now_s),
                "the change in velocity": motion.rate(now_s),
            },
            "wind": {
                **{source: wind.value(now_s) for source, wind in self._winds.items()},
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
            if source not in ("sensor", "autopilot"):
                instead = "" if value is None else f": using {source}"
                stand_ins.append(f"no fresh {name}{instead}")
        watts = float(self._model.power_w(*values)) if len(values) == len(choices) else None
        return Prediction(watts, sources, tuple(stand_ins))

    def _motion(self, now_s: float) -> _Input:
        return self._velocity if self._velocity.value(now_s) is not None else self._track_velocity

    def _is_recent(self, then_s: float, now_s: float) -> bool:
        return now_s - then_s <= _SLOW_INPUTS * self._stale_s

    def _learn(self, now_s: float) -> None:
        """Once for each battery reading, as soon as there is a velocity of the same moment."""
        stamp_s = self._unused_stamp_s
        if not abs(stamp_s - self._motion_stamp_s) <= _SAME_MOMENT_S:
            return
        measured_w, velocity_mps = self.supply.watts(now_s), self.velocity_mps(now_s)
        if measured_w is None or velocity_mps is None:
            return
        self._unused_stamp_s, self._compared_s = math.nan, now_s
        hover_share = measured_w / max(self._model.hover_w, 1e-9)
        self._watch.update(stamp_s, hover_share, math.hypot(*velocity_mps))
        model_w = self.predict(now_s).watts if self._watch.flying else None
        if model_w and self.adaptation.update(stamp_s, model_w, measured_w, velocity_mps[2]):
            self._learned_s = now_s
