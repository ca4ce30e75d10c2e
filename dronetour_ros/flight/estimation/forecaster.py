"""Everything that the estimator says of the way ahead, short of ROS."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dronetour_ros.energy.live.estimator import LiveEstimator
from dronetour_ros.environment.air import base_density_kgm3
from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Progress, plan_id
from dronetour_ros.flight.estimation.energy_to_go import EnergyToGo, NavState, Need
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.model import MAX_RANGE_M, Mission
from dronetour_ros.mission.plan import Plan

FALLBACK_DRONE = "solo"


class Forecast(NamedTuple):
    """The energy ahead, and the charge on arrival.

    None is unknown, and `notes` say why.
    """

    notes: tuple[str, ...]
    sortie: Need | None = None
    pad: Need | None = None
    arrival_soc: float | None = None  # at the end of the sortie
    pad_soc: float | None = None
    stranded: bool = False  # no pad is in reach


class Forecaster:
    """The power estimator's logic: it turns sensor readings and a plan into forecasts.

    `drone` and `payload_kg` take the place of the plan's.
    """

    def __init__(
        self, name: str, drone: Drone | None, payload_kg: float | None, stale_s: float
    ) -> None:
        self._name, self._stale_s = name, stale_s
        given = {"drone": drone, "payload_kg": payload_kg}
        self._given = {key: value for key, value in given.items() if value is not None}
        self.drone, self.payload_kg = drone or load_drone(FALLBACK_DRONE), payload_kg or 0.0
        self.live = LiveEstimator(self.drone, self.payload_kg, stale_s)
        self.mission: Mission | None = None
        self._to_go: EnergyToGo | None = None
        self._unknown_why = "no plan"
        self._plan_id: str | None = None
        self._offered: Plan | None = None
        self.restart()

    def restart(self) -> None:
        """For when time jumps back, as a replay begins again."""
        self.live.restart()
        self._fix, self._fix_s = (math.nan, math.nan, math.nan), -math.inf
        self._ground_m = math.nan  # the altitude at which it last stood
        self._stood_at: tuple[float, float] | None = None  # and its latitude and longitude
        self._progress: Progress | None = None
        self._progress_s = -math.inf
        if self._to_go:
            self._to_go.tracker.restart()

    def put_plan(self, plan: Plan, now_s: float) -> None:
        """Of a plan that is revised in mid-mission, the bridge tells what lies ahead."""
        if plan.revision and self._to_go:
            return
        self._offered = plan
        self._adopt(now_s)

    def put_progress(self, progress: Progress, now_s: float) -> None:
        self._progress, self._progress_s = progress, now_s

    def put_fix(self, lat: float, lon: float, up_m: float, now_s: float, stamp_s: float) -> None:
        if not (abs(lat) <= 90 and abs(lon) <= 180) or lat == lon == 0:
            return
        self.live.put_fix(lat, lon, up_m, now_s, stamp_s)
        self._fix, self._fix_s = (lat, lon, up_m), now_s
        flying, velocity_mps = self.live.flying(now_s), self.live.velocity_mps(now_s)
        if flying is False and velocity_mps is not None and math.hypot(*velocity_mps) < 0.5:
            self._ground_m, self._stood_at = up_m, (lat, lon)
        if self._to_go:
            here_m = np.array(self._to_go.mission.frame.to_xy(lat, lon))
            self._to_go.tracker.update(stamp_s or now_s, here_m, velocity_mps, flying)

    def forecast(self, now_s: float) -> Forecast:
        self._adopt(now_s)
        to_go = self._to_go
        if to_go is None:
            return Forecast((f"{self._unknown_why}: the energy ahead is unknown",))
        if now_s - self._fix_s > self._stale_s:
            return Forecast(("no fresh position: the energy ahead is unknown",))
        frame = to_go.mission.frame
        here_m = np.array(frame.to_xy(*self._fix[:2]))
        if not math.hypot(*here_m) <= 2 * MAX_RANGE_M:
            return Forecast(("the position is far from the mission: the energy ahead is unknown",))
        progress = self._bridge_flying_it(now_s)
        left_the_plan = progress if progress and (progress.revisions or progress.reason) else None
        if progress and not left_the_plan:
            to_go.tracker.tell(progress.sortie, set(progress.visited))
        live, height_m = self.live, self._height_m(now_s)
        wind_mps, factor = live.mean_wind_mps(now_s), live.adaptation.factor
        took_off_m = np.array(frame.to_xy(*self._stood_at)) if self._stood_at else None
        now = NavState(here_m, height_m, live.flying(now_s), wind_mps, factor, took_off_m)
        notes = ["no height: taking cruise height"] if height_m is None else []
        return self._with_charge(to_go, now, live.supply.soc(now_s), notes, left_the_plan)

    def _with_charge(
        self,
        to_go: EnergyToGo,
        now: NavState,
        soc: float | None,
        notes: list[str],
        bridge: Progress | None,
    ) -> Forecast:
        sortie, pad = to_go.sortie(now), to_go.nearest_pad(now)
        if bridge and (bridge.soc is None or bridge.arrival_soc is None):
            return Forecast((*notes, "the plan has changed: the next sortie is unknown"), None, pad)
        if bridge and bridge.soc is not None and bridge.arrival_soc is not None:
            needed_wh = (bridge.soc - bridge.arrival_soc) * self.drone.battery_wh
            sortie = Need(bridge.bound_for or bridge.beside, needed_wh)
        if pad.pad is None:
            notes.append("the zones or the wind leave no way to a pad")
        if soc is None:
            notes.append("no fresh battery charge: the charge on arrival is unknown")
            return Forecast(tuple(notes), sortie, pad, stranded=pad.pad is None)
        arrival_soc, pad_soc = (soc - n.energy_wh / self.drone.battery_wh for n in (sortie, pad))
        floor = to_go.mission.min_soc
        if now.flying is not False and arrival_soc < floor:
            notes.append(f"it would reach {sortie.pad} below the floor of {floor:.0%}")
        if now.flying is not False and pad.pad and pad_soc < floor:
            left = f"leaves only {pad_soc:.0%}" if pad_soc >= 0 else "is out of reach"
            notes.append(f"the nearest pad, {pad.pad}, {left}")
        return Forecast(tuple(notes), sortie, pad, arrival_soc, pad_soc, pad_soc < 0)

    def _bridge(self, now_s: float) -> Progress | None:
        fresh = now_s - self._progress_s <= self._stale_s
        return self._progress if fresh and self._progress and self._progress.linked else None

    def _bridge_flying_it(self, now_s: float) -> Progress | None:
        progress = self._bridge(now_s)
        flies_it = (
            progress
            and progress.phase.active
            and (progress.revisions or progress.plan_id == self._plan_id)
            and self._plan_id
        )
        return progress if flies_it else None

    def _height_m(self, now_s: float) -> float | None:
        if self.live.flying(now_s) is False:
            return 0.0
        if (progress := self._bridge(now_s)) and progress.height_m is not None:
            return progress.height_m
        height_m = self._fix[2] - self._ground_m
        return height_m if math.isfinite(height_m) else None

    def _adopt(self, now_s: float) -> None:
        """Like the bridge, keep the plan of a mission that is under way."""
        if self._offered is None or self._bridge_flying_it(now_s):
            return
        plan, self._offered = self._offered, None
        if (offered_id := plan_id(plan)) == self._plan_id:
            return
        self._plan_id = offered_id
        own = plan.mission.flown_by(plan.mission.drone_index(self._name))
        self.mission = mission = own.model_copy(update=self._given)
        self.drone, self.payload_kg = mission.drone, mission.payload_kg
        self.live.assume(
            self.drone, self.payload_kg, typical_wind(mission), base_density_kgm3(mission)
        )
        try:
            self._to_go = EnergyToGo(plan, self._name, mission)
        except InputError as error:
            self._to_go, self._unknown_why = None, str(error).rstrip(".")
