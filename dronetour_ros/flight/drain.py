"""What a flight shows of the drone and the weather: its drain, the wind, and the charge left."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dronetour_ros.energy.adaptation import Adaptation
from dronetour_ros.energy.evidence import energy_margin
from dronetour_ros.energy.power import Floats, power_model
from dronetour_ros.flight.gauge import PERCENT
from dronetour_ros.flight.state import Battery, Position, VehicleState
from dronetour_ros.mission.model import Mission, Wind

NEW_WIND_MPS = 1.5  # a measured wind this far outside the mission's ranges takes their place
BLIND_DRAIN = 1.35  # on the model's power, while the battery tells nothing
_WIND_MEAN_S = 30.0
_WIND_SETTLED_S = 10.0
_STALE_S = 3.0
_STEADY_MPS2 = 0.3
_MAX_WIND_MPS = 60.0
_NO_CURRENT = 0.02  # of the power to hover: less than idling motors take

XY = tuple[float, float]


def wind_in_force(planned: Wind, measured_mps: XY | None) -> Wind:
    """The planned wind for as long as the measured one is much like it."""
    if measured_mps is None:
        return planned
    speed_mps = min(math.hypot(*measured_mps), _MAX_WIND_MPS)
    from_deg = math.degrees(math.atan2(-measured_mps[0], -measured_mps[1])) % 360
    past_deg = (from_deg - planned.from_deg[0]) % 360
    off_deg = min(max(past_deg - planned.arc_deg, 0.0), 360 - past_deg)
    along, across = (speed_mps * part(math.radians(off_deg)) for part in (math.cos, math.sin))
    slow_mps, fast_mps = planned.speed_mps
    if math.hypot(max(slow_mps - along, along - fast_mps, 0.0), across) <= NEW_WIND_MPS:
        return planned
    speed_mps, from_deg = round(speed_mps, 1), round(from_deg)
    return Wind(speed_mps=(speed_mps, speed_mps), from_deg=(from_deg, from_deg))


class ChargeFall:
    """The drain as the falling charge shows it, for a drone with no current sensor.

    Only level flight counts, since a charge read from voltage sags as a climb begins.
    """

    SPAN_SOC = 0.08  # of modelled use: long enough for a charge in whole percent
    MOST = 2.5

    def __init__(self) -> None:
        self.factor = 1.0
        self._marks: deque[tuple[float, float]] = deque()  # modelled use so far, and the charge

    def interrupt(self) -> None:
        self._marks.clear()

    def update(self, modelled_soc: float, soc: float) -> None:
        used = modelled_soc + (self._marks[-1][0] if self._marks else 0.0)
        self._marks.append((used, soc))
        while len(self._marks) > 1 and used - self._marks[1][0] >= self.SPAN_SOC:
            self._marks.popleft()
        span, fall = used - self._marks[0][0], self._marks[0][1] - soc
        if span >= self.SPAN_SOC:
            # Rounding alone must not move it, either way.
            least, most = (fall - PERCENT) / span, (fall + PERCENT) / span
            self.factor = min(max(self.factor, least), most, self.MOST)


class DrainWatch:
    def __init__(self, mission: Mission) -> None:
        self.soc: float | None = None
        self.reckoned = False  # whether `soc` rests on time alone
        self.power_w: float | None = None
        self.predicted_w: float | None = None
        self.wind_mps: XY | None = None
        self.adaptation = Adaptation(mission.drone)
        self._fall = ChargeFall()
        self._mission = mission
        self._wind_s = 0.0
        self._mean_wind_mps = np.zeros(2)
        self._time_s: float | None = None
        self._battery: Battery | None = None
        self._moved: Position | None = None
        self._model = power_model(mission.drone, mission.payload_kg, mission.air_density_kgm3)
        self.assume(mission)

    @property
    def factor(self) -> float:
        """On a plan's energy, whose margin is there to be used up. Thrift is not counted on."""
        return max(self.adaptation.factor, self._fall.factor, self._margin) / self._margin

    def assume(self, mission: Mission) -> None:
        if mission.wind != self._mission.wind:  # which is newer than what was measured
            self.wind_mps, self._wind_s = None, 0.0
        self._mission, self._margin = mission, 1 + energy_margin(mission)
        self._planned_winds = _winds(mission.wind)

    def update(self, state: VehicleState, gauged_soc: float | None) -> None:
        step_s = 0.0 if self._time_s is None else state.time_s - self._time_s
        self._time_s = state.time_s or None
        flying = state.armed and state.airborne is not False
        if flying and step_s > 0 and state.wind_mps:
            self._average_wind(state.wind_mps[:2], step_s)
        if state.battery is not self._battery:
            self._battery = state.battery
            self._learn(state, flying)
        self._reckon(state, gauged_soc, step_s if flying else 0.0, flying)
        self._watch_fall(state.position, step_s)

    def _watch_fall(self, here: Position | None, step_s: float) -> None:
        level = here is not None and abs(here.velocity_mps[2]) < 0.5 and 0 <= step_s < _STALE_S
        unmetered = level and self.power_w is None and not self.reckoned
        if not unmetered or self.soc is None or self.predicted_w is None:
            self._fall.interrupt()
        elif step_s:
            drone = self._mission.drone
            modelled_wh = self.predicted_w * drone.discharge_factor * step_s / 3600
            self._fall.update(modelled_wh / drone.battery_wh, self.soc)

    def _average_wind(self, wind_mps: XY, step_s: float) -> None:
        step_s = min(step_s, 1.0)
        self._wind_s = min(self._wind_s + step_s, _WIND_MEAN_S)
        self._mean_wind_mps += step_s / self._wind_s * (wind_mps - self._mean_wind_mps)
        if self._wind_s >= _WIND_SETTLED_S:
            self.wind_mps = float(self._mean_wind_mps[0]), float(self._mean_wind_mps[1])

    def _learn(self, state: VehicleState, flying: bool) -> None:
        battery, here, before = state.battery, state.position, self._moved
        self.power_w = None
        if battery and battery.volts is not None and battery.drawn_a is not None:
            self.power_w = battery.volts * battery.drawn_a
        if not flying or here is None:
            self.predicted_w = self._moved = None
            return
        if before and here.time_s <= before.time_s:
            return
        # With no wind measured, only power beyond that of the plan's worst wind is news.
        winds = np.array([state.wind_mps]) if state.wind_mps else self._planned_winds
        self.predicted_w = float(self._model.power_w(here.velocity_mps, np.zeros(3), winds).max())
        self._moved = here
        if before and self.power_w is not None:
            change_mps = math.dist(here.velocity_mps, before.velocity_mps)
            steady = change_mps < _STEADY_MPS2 * (here.time_s - before.time_s) + 0.1
            if steady and abs(here.velocity_mps[2]) < 0.3:
                self.adaptation.update(here.time_s, self.predicted_w, self.power_w)

    def _reckon(
        self, state: VehicleState, gauged_soc: float | None, flown_s: float, flying: bool
    ) -> None:
        battery, drone = state.battery, self._mission.drone
        silent = battery is None or state.time_s - battery.time_s > _STALE_S
        # A failed sensor reads no current, and then the autopilot's percentage stands still too.
        stuck = self.power_w is not None and self.power_w < _NO_CURRENT * self._model.hover_w
        self.reckoned = gauged_soc is None or (flying and (silent or stuck))
        if not self.reckoned or not state.armed:
            self.soc, self.reckoned = gauged_soc, False
        elif self.soc is not None:
            watts = max(self.predicted_w or 0.0, self._model.hover_w) * drone.discharge_factor
            watts *= max(BLIND_DRAIN, 1.1 * self.adaptation.factor)
            self.soc = max(self.soc - watts * flown_s / 3600 / drone.battery_wh, 0.0)
            self.soc = self.soc if gauged_soc is None else min(self.soc, gauged_soc)


def _winds(wind: Wind) -> Floats:
    """Vectors that span a mission's ranges."""
    bearings = np.radians(wind.from_deg[0] + np.linspace(0, wind.arc_deg, 13))
    towards = -np.stack([np.sin(bearings), np.cos(bearings), 0 * bearings], axis=1)
    return np.unique(np.concatenate([speed * towards for speed in wind.speed_mps]), axis=0)
