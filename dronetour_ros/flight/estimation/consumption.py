"""What a flight shows of the drone and the weather: its drain, the wind, and the charge left."""

from __future__ import annotations

import math
from collections import deque
from functools import lru_cache

import numpy as np

from dronetour_ros.energy.evidence import energy_margin
from dronetour_ros.energy.legs import Performance
from dronetour_ros.energy.live.adaptation import Adaptation
from dronetour_ros.energy.models.motion import wind_vectors
from dronetour_ros.energy.models.power import power_model
from dronetour_ros.environment.air import base_density_kgm3, density_kgm3
from dronetour_ros.environment.wind import typical_wind, wind_in_force
from dronetour_ros.flight.core.vehicle_state import Attitude, Battery, Position, VehicleState
from dronetour_ros.flight.estimation.headway import Headway, HeadwindExcess
from dronetour_ros.flight.estimation.soc import PERCENT
from dronetour_ros.flight.estimation.wind_observer import WindObserver
from dronetour_ros.mission.model import Mission, Wind

BLIND_DRAIN = 1.35  # on the model's power, while the battery tells nothing
_WIND_MEAN_S = 30.0
_WIND_SETTLED_S = 10.0
_LEAN_WITHIN_MPS = 2.5  # a degree of bad trim looks like a metre a second of wind
_WIND_STEP_MPS = 0.5  # a smaller change does not price the ways again
_BREEZE_MPS = 2.0
_STALE_S = 3.0
_STEADY_MPS2, _GENTLE_MPS = 0.3, 1.0
_NO_CURRENT = 0.02  # of the power to hover: less than idling motors take

XY = tuple[float, float]


class SocSlope:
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


class ConsumptionMonitor:
    """The running estimate of a drone's consumption factor, the wind and the charge left."""

    def __init__(self, mission: Mission) -> None:
        self.soc: float | None = None
        self.reckoned = False  # whether `soc` rests on time alone
        self.power_w: float | None = None
        self.predicted_w: float | None = None
        self.wind_mps: XY | None = None
        self.adaptation = Adaptation(mission.drone)
        self.capacity = 1.0  # real over stated
        self._blind_s = self._heard_blind_s = 0.0
        self.headway = Headway(mission.drone.top_airspeed_mps)
        self._excess = HeadwindExcess()
        self._expected = typical_wind(mission)
        self._lean = WindObserver(self._expected)
        self._fall = SocSlope()
        self._mission = mission
        self._wind_s = 0.0
        self._mean_wind_mps = np.zeros(2)
        self._time_s: float | None = None
        self._battery: Battery | None = None
        self._moved: Position | None = None
        self._model = power_model(mission.drone, mission.payload_kg, base_density_kgm3(mission))
        self.assume(mission)

    @property
    def factor(self) -> float:
        """On a plan's energy, whose margin is there to be used up. Thrift is not counted on."""
        measured = max(self.adaptation.factor, self._margin) / self.capacity
        return max(measured, self._fall.factor) / self._margin

    @property
    def wind(self) -> Wind:
        """The one to reckon with."""
        return _in_force(self._expected, self.wind_mps)

    @property
    def performance(self) -> Performance:
        top_mps = self.headway.top_airspeed_mps or self._mission.drone.top_airspeed_mps
        return Performance(round(top_mps, 2), round(self._excess.share, 2))

    def assume(self, mission: Mission) -> None:
        if isinstance(mission.wind, Wind) and mission.wind != self._mission.wind:
            self.expect(mission.wind, forget=True)  # it is newer than what was measured
        self._mission, self._margin = mission, 1 + energy_margin(mission)

    def expect(self, wind: Wind, *, forget: bool = False) -> None:
        """Reckon with that wind, unless another is measured. `forget` voids the one that was."""
        self._expected = wind
        if forget:
            self.wind_mps, self._wind_s = None, 0.0
            self._lean.expect(wind)

    def update(
        self,
        state: VehicleState,
        gauged_soc: float | None,
        asked_mps: float | None = None,
        home_m: float = 0.0,
    ) -> None:
        """`asked_mps` is the ground speed, while it should be cruising. Home is above the base."""
        step_s = 0.0 if self._time_s is None else state.time_s - self._time_s
        self._time_s = state.time_s or None
        flying = state.armed and state.airborne is not False
        if flying and step_s > 0 and state.wind_mps:
            self._average_wind(state.wind_mps[:2], step_s)
        if flying and step_s > 0 and state.position:
            if state.attitude and not state.wind_mps:
                self._watch_lean(state.position, state.attitude)
            self.headway.update(state.position, asked_mps, wind_vectors(self.wind))
        if state.battery is not self._battery:
            self._battery = state.battery
            self._learn(state, flying, home_m)
        self._reckon(state, gauged_soc, step_s if flying else 0.0, flying)
        self._watch_fall(state.position, step_s)

    def _cruises(self, here: Position, level_mps: float) -> bool:
        """Over terrain it is seldom level. A steep descent is left out there too, since a model
        that prices it like a climb would hide a drain."""
        east, north, up = here.velocity_mps
        on_a_slope = self._mission.terrain and math.hypot(east, north) > 1.0
        return up > -_GENTLE_MPS if on_a_slope else abs(up) < level_mps

    def _watch_fall(self, here: Position | None, step_s: float) -> None:
        level = here is not None and self._cruises(here, 0.5) and 0 <= step_s < _STALE_S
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
            self._take_wind((float(self._mean_wind_mps[0]), float(self._mean_wind_mps[1])))

    def _watch_lean(self, here: Position, attitude: Attitude) -> None:
        """It is too rough to refine the mission's wind, and counts only where that is wrong."""
        before_mps, planned = self._lean.wind_mps, self._expected
        self._lean.update(here, attitude)
        wind_mps = self._lean.wind_mps
        if wind_mps is None or wind_mps == before_mps:
            return
        within_mps = max(_LEAN_WITHIN_MPS, self._lean.doubt_mps)
        if self.wind_mps or wind_in_force(planned, wind_mps, within_mps) != planned:
            self._take_wind(wind_mps)

    def _take_wind(self, wind_mps: XY) -> None:
        if self.wind_mps is None or math.dist(wind_mps, self.wind_mps) > _WIND_STEP_MPS:
            self.wind_mps = wind_mps

    def _learn(self, state: VehicleState, flying: bool, home_m: float) -> None:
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
        winds = np.array([state.wind_mps]) if state.wind_mps else wind_vectors(self.wind)
        air_kgm3 = density_kgm3(self._mission, home_m + here.height_m)
        watts = self._model.power_w(here.velocity_mps, np.zeros(3), winds, air_kgm3)
        self.predicted_w = float(watts.max())
        self._moved = here
        if before and self.power_w is not None:
            change_mps = math.dist(here.velocity_mps, before.velocity_mps)
            steady = change_mps < _STEADY_MPS2 * (here.time_s - before.time_s) + 0.1
            if steady and self._cruises(here, 0.3):
                self._adapt(here, self.predicted_w, self.power_w)

    def _adapt(self, here: Position, predicted_w: float, power_w: float) -> None:
        (east, north, _), (wind_mps, from_deg) = here.velocity_mps, self.wind.middle
        against, moves = 0.0, math.hypot(east, north) > 1.0 and wind_mps > _BREEZE_MPS
        if moves:
            against = max(math.cos(math.atan2(east, north) - math.radians(from_deg)), 0.0)
        expected_w = predicted_w * (1 + self._excess.share * against)
        if self.adaptation.update(here.time_s, expected_w, power_w) and moves:
            self._excess.update(here.time_s, against, power_w / predicted_w)

    def _reckon(
        self, state: VehicleState, gauged_soc: float | None, flown_s: float, flying: bool
    ) -> None:
        battery, drone = state.battery, self._mission.drone
        silent = battery is None or state.time_s - battery.time_s > _STALE_S
        # A failed sensor reads no current, and then the autopilot's percentage stands still too.
        stuck = self.power_w is not None and self.power_w < _NO_CURRENT * self._model.hover_w
        # At a touchdown the motors stop before the autopilot says that it has landed, and after a
        # silence the position may come first. So it must last for some seconds that are heard.
        if flying and (silent or stuck):
            self._blind_s += flown_s
            self._heard_blind_s += min(flown_s, 1.0)
        else:
            self._blind_s = self._heard_blind_s = 0.0
        blind = self._heard_blind_s > _STALE_S
        if blind and not self.reckoned:
            flown_s = self._blind_s
        self.reckoned = gauged_soc is None or blind
        if not self.reckoned or not state.armed:
            self.soc, self.reckoned = gauged_soc, False
        elif self.soc is not None:
            watts = max(self.predicted_w or 0.0, self._model.hover_w) * drone.discharge_factor
            watts *= max(BLIND_DRAIN, 1.1 * self.adaptation.factor) / self.capacity
            self.soc = max(self.soc - watts * flown_s / 3600 / drone.battery_wh, 0.0)
            self.soc = self.soc if gauged_soc is None else min(self.soc, gauged_soc)


_in_force = lru_cache(8)(wind_in_force)
