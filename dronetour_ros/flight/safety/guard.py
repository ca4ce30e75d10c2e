"""Keeping a pad in reach. The guard judges and chooses; the executive acts.

It holds the whole of the uploaded sortie to the floor, not just the next stop and a pad: the link
may fall silent at any moment, and then the autopilot flies all of it.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.energy.path import Pricer
from dronetour_ros.flight.core.airways import Stops, landing
from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.core.sortie import Stage, sortie_path
from dronetour_ros.flight.core.stretches import split
from dronetour_ros.flight.estimation.consumption import ConsumptionMonitor
from dronetour_ros.flight.safety.diversion import DiversionPlanner
from dronetour_ros.flight.safety.holding_spots import HOP_FLOOR_SHARE, holding_stop, hop_onto
from dronetour_ros.flight.safety.wind_watch import WindWatch
from dronetour_ros.mission.spots import columns_for

PERIOD_S = 0.5
CONFIRM_S = 3.0  # how long a shortfall must last before it is acted on
EMPTY_SOC = 0.03  # a pad that would be reached with less is out of reach
WORTH_SOC = 0.01  # the least gain for which a course is changed
# A plan may land exactly at the floor, and neither the gauge nor the model is exact.
_GAUGE_SLACK, _MODEL_SLACK = 0.015, 0.05
_TURN_S = 6.0  # to stop and get going
_ITEMS_BESIDES_STOPS = 5
_THERE_AND_BACK = 2.0  # during an upload it flies on, and perhaps the wrong way
_HALVINGS, _LEAST_PHOTOS = 5, 5  # in the search for where to break a pass off
_SLOWER = (0.8, 0.6, 0.4)  # of the plan's speed


@dataclass(frozen=True)
class Continue:
    """The verdict that the drone should go on as it is."""


@dataclass(frozen=True)
class Divert:
    """The verdict that it should change course, and fly as much of `wanted` as is safe.

    With nothing wanted, it makes for a pad.
    """

    wanted: Stops
    why: str


@dataclass(frozen=True)
class LandNow:
    """The verdict that it should land where it is. With no other reason, no pad is in reach."""

    why: str | None = None


Verdict = Continue | Divert | LandNow


class Option(NamedTuple):
    """A course that could be flown, and the state of charge at its end."""

    stops: Stops
    arrival_soc: float
    speed_mps: float


class Guard:
    """The energy guard: it forecasts the charge on landing, and chooses a diversion."""

    def __init__(self, job: MissionState) -> None:
        self._job = job
        self.consumption = ConsumptionMonitor(job.mission)
        self.checks = 0
        self.arrival_soc: float | None = None
        self.warning: str | None = None
        self._staged: tuple[Stage, Pricer, float] | None = None
        self._checked_s = -math.inf
        self._short_since_s: float | None = None
        self.wind = WindWatch(job, self.consumption)
        self.revise()

    def revise(self) -> None:
        """Follow the job's plan."""
        job = self._job
        index = job.mission.drone_index(job.drone)
        columns = columns_for(job.plan.mission, index)
        self.diversions = DiversionPlanner(
            job.mission, job.speed_mps, job.altitude_m, columns, index
        )
        self.consumption.assume(job.mission)
        self.wind.revise()
        self._floor = job.mission.min_soc
        self.empty_soc = min(EMPTY_SOC, self._floor / 4)

    @property
    def drain(self) -> float:
        return max(self.consumption.factor, self._job.min_consumption_factor)

    def is_due(self, time_s: float) -> bool:
        if time_s - self._checked_s < PERIOD_S - 1e-3:
            return False
        if time_s - self._checked_s > CONFIRM_S:  # what was seen before a silence is no proof
            self._short_since_s = None
        self._checked_s, self.checks = time_s, self.checks + 1
        self._use_the_measured_wind()
        return True

    def confirms(self, short: bool, time_s: float) -> bool:
        """Whether a shortfall has lasted. It then has to last anew."""
        if not short:
            self._short_since_s = None
        elif self._short_since_s is None:
            self._short_since_s = time_s
        elif time_s - self._short_since_s >= CONFIRM_S:
            self._short_since_s = None
            return True
        return False

    def least_soc(self, need_soc: float) -> float:
        """The lowest forecast for the end of a flight that still counts as at the floor."""
        return max(self._floor - _GAUGE_SLACK - _MODEL_SLACK * need_soc, self._floor / 2)

    def need_soc(
        self,
        position_m: Floats,
        stops: Stops,
        first: int = 0,
        hovered_s: float = 0.0,
        speed_mps: float | None = None,
    ) -> float:
        return self.drain * self.diversions.soc(position_m, stops, first, hovered_s, speed_mps)

    def hop(self, pad: str) -> tuple[float, float]:
        """The time and the charge from its holding spot onto that pad."""
        mission = self._job.mission
        path = sortie_path(mission, hop_onto(self._job, pad).sortie)
        time_s, energy_wh = self.diversions.pricer.price(path).total
        return time_s, self.drain * energy_wh / mission.drone.battery_wh

    def kept_for_a_hop_soc(self, pad: str) -> float:
        """What it must bring to a holding spot beyond the floor, to go on from there by itself."""
        return max(self.hop(pad)[1] - (1 - HOP_FLOOR_SHARE) * self._floor, 0.0)

    def ending_freely(self, stops: Stops, free: Collection[str]) -> Stops | None:
        """As they are if their pad is free, or else to its holding spot. None if it has none."""
        if not stops or stops[-1].beside or stops[-1].name in free:
            return stops or None
        if stops[-1].on_ground and stops[-1].name in self._job.holding_pads:
            return (*stops[:-1], holding_stop(self._job, stops[-1].name))
        return None

    def stage_soc(self, stage: Stage) -> float:
        """What a sortie takes from pad to pad, as the drone and the wind are now."""
        self._use_the_measured_wind()
        pricer, last = self.diversions.pricer, self._staged
        if last is None or last[0] is not stage or last[1] is not pricer:  # a wait asks all along
            soc = self.diversions.soc(pricer.ground_point_m(stage.pad), stage.sortie.stops)
            self._staged = last = stage, pricer, soc
        return self.drain * last[2]

    def delay_soc(self, stops: int) -> float:
        """What it costs until so many stops are uploaded over this link."""
        upload_s = _THERE_AND_BACK * self._job.upload_s_per_item * self._items(stops)
        return self.drain * self.diversions.hover_soc(_TURN_S + upload_s)

    def time_upload(self, stops: int, took_s: float) -> None:
        self._job.note_upload(min(took_s / self._items(stops), 10.0))

    def can_try_for_a_pad(self, position_m: Floats, soc: float) -> bool:
        """Whether there is charge enough to fly on, and still land in good time on the way.

        A forecast that no pad is in reach can be wrong, and the wind can drop.
        """
        ground_m = float(self.diversions.corridor.terrain.at_m(position_m))
        left = soc - self.drain * self.diversions.landing_soc(position_m[2], ground_m)
        return left > max(self._floor, 2 * EMPTY_SOC)

    def price(
        self, position_m: Floats, soc: float, stops: Stops, speed_mps: float | None = None
    ) -> Option:
        """`stops` as a new upload."""
        speed_mps = speed_mps or self._job.speed_mps
        need = self.need_soc(position_m, stops, speed_mps=speed_mps)
        return Option(stops, soc - self.delay_soc(len(stops)) - need, speed_mps)

    def best(
        self, position_m: Floats, soc: float, wanted: Stops, free: Collection[str]
    ) -> Option | None:
        """As much of `wanted` as leaves a free pad in reach above the floor, and that pad.

        Failing that, the pad that is reached with most, which may be less than nothing.
        """
        job = self._job
        charging = {p.name for p in job.mission.pads if job.charges(p)}.intersection(free)
        ending = self.ending_freely(wanted, free)
        wanted = self.diversions.join(position_m, ending or wanted) or ()
        speed_mps = job.speed_mps
        if ending and wanted and wanted[-1].on_ground:
            whole = self._at_the_best_speed(position_m, soc, wanted)
            if wanted[-1].hover_s and whole.arrival_soc < self._floor:  # over a holding spot
                wanted = (*wanted[:-1], wanted[-1].model_copy(update={"hover_s": 0.0}))
                whole = self._at_the_best_speed(position_m, soc, wanted)
            if whole.arrival_soc >= self._floor:
                return whole
            speed_mps = whole.speed_mps
        spare = (soc - self._floor) / self.drain
        reach = self.diversions.reach_soc(position_m, wanted, speed_mps) if wanted else ()
        works = [s.kind == "site" or bool(s.photo_distance_m) for s in wanted]
        ends = [i + 1 for i in range(len(wanted)) if works[i] and reach[i] < spare]
        for end in (*reversed(ends), 0):
            option = self._then_a_pad(position_m, soc, wanted[:end], charging)
            if option and option.arrival_soc >= self._floor + (WORTH_SOC if end else 0.0):
                following = next((i for i in range(end, len(wanted)) if works[i]), 0)
                more = self._with_part_of(position_m, soc, wanted[: following + 1], charging)
                return more or option
        # On a pad that does not charge the mission ends, so it must be clearly the safer one.
        others = self._last_resorts(free)
        is_all = charging == set(free) and not others
        if option and (option.arrival_soc >= self._floor / 2 or is_all):
            return option
        return self._then_a_pad(position_m, soc, (), free, others)

    def _last_resorts(self, free: Collection[str]) -> Stops:
        """Known ground: beside a pad that is taken, or a stop that its rover is not at."""
        job = self._job
        taken = [pad for pad in job.mission.pads if pad.name not in free]
        return tuple(
            holding_stop(job, pad.name) if pad.name in job.holding_pads else landing(pad)
            for pad in taken
            if pad.name in job.holding_pads or (job.mission.rover_at(pad.name) and not job.in_fleet)
        )

    def _with_part_of(
        self, position_m: Floats, soc: float, stops: Stops, pads: Collection[str]
    ) -> Option | None:
        """As much of the last stop's leg as is safe, if it covers and that is worth the way."""
        if len(stops) < 2 or not (leg := stops[-1].stretch) or not stops[-1].photo_distance_m:
            return None
        best, low, high = None, 0.0, 1.0
        for _ in range(_HALVINGS):
            if (share := (low + high) / 2) * leg.length_m < _LEAST_PHOTOS * stops[
                -1
            ].photo_distance_m:
                break
            part = split(stops[-2], stops[-1], share)[0]
            option = self._then_a_pad(position_m, soc, (*stops[:-1], part), pads)
            if option and option.arrival_soc >= self._floor + WORTH_SOC:
                best, low = option, share
            else:
                high = share
        return best

    def _then_a_pad(
        self, position_m: Floats, soc: float, stops: Stops, pads: Collection[str], more: Stops = ()
    ) -> Option | None:
        job = self._job
        if job.sortie and job.sortie.destination.beside:  # its turn on that pad will come
            more += (holding_stop(job, job.sortie.destination.name),)
        from_m = self.diversions.point_m(stops[-1]) if stops else position_m
        path = self.diversions.to_a_pad(from_m, pads, more)
        stops += self.diversions.way_up(stops[-1]) if stops else ()
        return self._at_the_best_speed(position_m, soc, stops + path) if path else None

    def _at_the_best_speed(self, position_m: Floats, soc: float, stops: Stops) -> Option:
        """The plan's if that is safe. Near its top airspeed a drone may go farther by slowing."""
        option = self.price(position_m, soc, stops)
        for share in _SLOWER:
            if option.arrival_soc >= self._floor:
                break
            slower = self.price(position_m, soc, stops, share * self._job.speed_mps)
            if not slower.arrival_soc > option.arrival_soc + WORTH_SOC / 4:
                break
            option = slower
        return option

    def _items(self, stops: int) -> int:
        """In the air, the course that is being flown may have to be sent again too."""
        sortie = self._job.sortie
        return stops + (len(sortie.stops) if sortie else 0) + 2 * _ITEMS_BESIDES_STOPS

    def _use_the_measured_wind(self) -> None:
        self.wind.update()
        seen = self.consumption
        top_mps = round(seen.headway.top_speed_mps or math.inf, 1)
        self.diversions.set_wind(seen.wind, seen.performance, top_mps)
