"""Keeping a pad in reach. The guard judges and chooses; the executive acts.

It holds the whole of the uploaded sortie to the floor, not just the next stop and a pad: the link
may fall silent at any moment, and then the autopilot flies all of it.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from dronetour_ros.flight.diversion import Spot, Stops, Ways
from dronetour_ros.flight.drain import DrainWatch, wind_in_force
from dronetour_ros.flight.job import Job
from dronetour_ros.flight.sortie import Stage

PERIOD_S = 0.5
CONFIRM_S = 3.0  # how long a shortfall must last before it is acted on
EMPTY_SOC = 0.03  # a pad that would be reached with less is out of reach
WORTH_SOC = 0.01  # the least gain for which a course is changed
# A plan may land exactly at the floor, and neither the gauge nor the model is exact.
_GAUGE_SLACK, _MODEL_SLACK = 0.015, 0.05
_TURN_S = 8.0  # to stop, change mode twice and get going
_ITEMS_BESIDES_STOPS = 5
_SLOW_LINK = 1.5  # on the time that the last upload took


class Option(NamedTuple):
    stops: Stops
    arrival_soc: float


class Guard:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.watch = DrainWatch(job.mission)
        self.checks = 0
        self.arrival_soc: float | None = None
        self.warning: str | None = None
        self._checked_s = -math.inf
        self._short_since_s: float | None = None
        self.revise()

    def revise(self) -> None:
        """Follow the job's plan."""
        job = self._job
        self.ways = Ways(job.mission, job.plan.speed_mps, job.altitude_m)
        self.watch.assume(job.mission)
        self._floor = job.mission.min_soc
        self.empty_soc = min(EMPTY_SOC, self._floor / 4)

    @property
    def drain(self) -> float:
        return max(self.watch.factor, self._job.least_drain)

    def is_due(self, time_s: float) -> bool:
        if time_s - self._checked_s < PERIOD_S - 1e-3:
            return False
        if time_s - self._checked_s > CONFIRM_S:  # what was seen before a silence is no proof
            self._short_since_s = None
        self._checked_s, self.checks = time_s, self.checks + 1
        self._feel_the_wind()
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

    def need_soc(self, spot: Spot, stops: Stops, first: int = 0, hovered_s: float = 0.0) -> float:
        return self.drain * self.ways.soc(spot, stops, first, hovered_s)

    def stage_soc(self, stage: Stage) -> float:
        """What a sortie takes from pad to pad, as the drone and the wind are now."""
        self._feel_the_wind()
        spot = Spot(self.ways.xy_m(stage.pad), self._job.mission.height_m(stage.pad))
        return self.need_soc(spot, stage.sortie.stops)

    def delay_soc(self, stops: int) -> float:
        """What it costs to hold while so many stops are uploaded over this link."""
        upload_s = _SLOW_LINK * self._job.item_s * (stops + _ITEMS_BESIDES_STOPS)
        return self.drain * self.ways.hover_soc(_TURN_S + upload_s)

    def time_upload(self, stops: int, took_s: float) -> None:
        self._job.item_s = min(took_s / (stops + _ITEMS_BESIDES_STOPS), 10.0)

    def price(self, spot: Spot, soc: float, stops: Stops) -> Option:
        """`stops` as a new upload."""
        return Option(stops, soc - self.delay_soc(len(stops)) - self.need_soc(spot, stops))

    def best(self, spot: Spot, soc: float, wanted: Stops, free: Collection[str]) -> Option | None:
        """As much of `wanted` as leaves a free pad in reach above the floor, and that pad.

        Failing that, the pad that is reached with most, which may be less than nothing.
        """
        job = self._job
        charging = {p.name for p in job.mission.pads if job.charges(p)}.intersection(free)
        wanted = self.ways.join(spot.xy_m, wanted) or ()
        if wanted and wanted[-1].name in free and wanted[-1].on_ground:
            whole = self.price(spot, soc, wanted)
            if whole.arrival_soc >= self._floor:
                return whole
        spare = (soc - self._floor) / self.drain
        reach = self.ways.reach_soc(spot, wanted) if wanted else ()
        ends = [i + 1 for i, s in enumerate(wanted) if s.kind == "site" and reach[i] < spare]
        for end in (*reversed(ends), 0):
            option = self._then_a_pad(spot, soc, wanted[:end], charging)
            if option and option.arrival_soc >= self._floor + (WORTH_SOC if end else 0.0):
                return option
        # On a pad that does not charge the mission ends, so it must be clearly the safer one.
        nearest = self._then_a_pad(spot, soc, (), free)
        if option and nearest and option.arrival_soc >= self._floor / 2:
            return option
        return nearest

    def _then_a_pad(
        self, spot: Spot, soc: float, stops: Stops, pads: Collection[str]
    ) -> Option | None:
        way = self.ways.to_a_pad(self.ways.xy_m(stops[-1]) if stops else spot.xy_m, pads)
        return self.price(spot, soc, stops + way) if way else None

    def _feel_the_wind(self) -> None:
        self.ways.blow(wind_in_force(self._job.mission.wind, self.watch.wind_mps))
