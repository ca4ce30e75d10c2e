"""The energy that lies ahead of a drone: to the end of its sortie, and to the nearest pad."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.power import Floats
from dronetour_ros.flight.following import Follower
from dronetour_ros.flight.sortie import hold_s
from dronetour_ros.flight.visits import SITE_RADIUS_M
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import Mission, Wind
from dronetour_ros.mission.plan import Plan
from dronetour_ros.planning.homing import Homing, open_air

_NEW_WIND_MPS = 0.25  # a smaller change does not price the ways again


class Situation(NamedTuple):
    here_m: Floats  # east and north of the base
    height_m: float | None  # above the pads; unknown is taken as cruise height
    flying: bool | None
    wind_mps: Floats | None = None  # where the air moves to; unknown is the mission's worst
    factor: float = 1.0  # on the plan's energy


class Need(NamedTuple):
    pad: str | None
    energy_wh: float  # down to the ground; infinite where the zones or the wind leave no way


class Outlook:
    """`mission` is the plan's, or a copy with another drone or payload."""

    def __init__(self, plan: Plan, drone: str, mission: Mission | None = None) -> None:
        route = next((route for route in plan.routes if route.drone == drone), None)
        if route is None:
            raise InputError(f"the plan has no route for {drone}. Check the namespace.")
        self.mission = mission = mission or plan.mission
        self.follower = Follower(plan, route)
        self._speed_mps, self._altitude_m = plan.speed_mps, route.altitude_m
        self._holds_s = np.array([hold_s(stop) for stop in self.follower.stops])
        self._air, self._pads_m = open_air(mission), mission.frame.project(mission.pads)
        self._to_pads = Homing(self._pads_m, self._air)
        self._to_stop: tuple[int, Homing] | None = None
        self._planned = LegCosts(mission, self._speed_mps, self._altitude_m)
        self._measured: tuple[Floats, LegCosts] | None = None

    def sortie(self, now: Situation) -> Need:
        """On the ground it is the whole of the next sortie."""
        follower, legs = self.follower, self._legs(now.wind_mps)
        first, last = follower.next, follower.landing
        pad = follower.stops[last].name
        if follower.done:
            return Need(pad, 0.0)
        steps_m = np.diff(follower.places_m[first : last + 1], axis=0)
        hover_s = self._holds_s[first:last].sum() - min(follower.hovered_s, self._holds_s[first])
        energy_wh = self._to_next_wh(now.here_m, legs) + float(legs.level(steps_m)[1].sum())
        energy_wh += legs.hover(float(hover_s)).energy_wh if hover_s > 0 else 0.0
        over_it = first == last and math.dist(now.here_m, follower.places_m[last]) <= SITE_RADIUS_M
        return Need(pad, now.factor * (energy_wh + self._vertical_wh(now, legs, over_it)))

    def nearest_pad(self, now: Situation) -> Need:
        """Nearest in energy, at the plan's speed and height."""
        distances_m = np.hypot(*(self._pads_m - now.here_m).T)
        if now.flying is False and distances_m.min() <= SITE_RADIUS_M:
            return Need(self.mission.pads[int(distances_m.argmin())].name, 0.0)
        legs = self._legs(now.wind_mps)
        way = self._to_pads.best(now.here_m, legs)
        if way is None:
            return Need(None, math.inf)
        vertical_wh = self._vertical_wh(now, legs, distances_m[way.target] <= SITE_RADIUS_M)
        return Need(self.mission.pads[way.target].name, now.factor * (way.energy_wh + vertical_wh))

    def _to_next_wh(self, here_m: Floats, legs: LegCosts) -> float:
        index = self.follower.next
        place_m = self.follower.places_m[index]
        if self._air is None or self.follower.is_on_leg(here_m):
            return float(legs.level(place_m - here_m)[1])
        if self._to_stop is None or self._to_stop[0] != index:
            self._to_stop = index, Homing(place_m[None], self._air)
        way = self._to_stop[1].best(here_m, legs)
        return way.energy_wh if way else math.inf

    def _vertical_wh(self, now: Situation, legs: LegCosts, over_the_pad: bool) -> float:
        """Down from here if it is over the pad; otherwise by way of cruise height."""
        share = 1.0 if now.height_m is None else max(now.height_m / self._altitude_m, 0.0)
        share = 0.0 if now.flying is False else share
        climbs, descents = (0.0, share) if over_the_pad else (1 - share, max(share, 1.0))
        # The descent's cost holds the touchdown's, which is no less from a lower height.
        touchdown = legs.hover(self.mission.drone.landing_s)
        moves = ((climbs, legs.climb), (descents, legs.descent), (1 - descents, touchdown))
        return sum(part * cost.energy_wh for part, cost in moves if part > 0 < cost.time_s)

    def _legs(self, wind_mps: Floats | None) -> LegCosts:
        if wind_mps is None:
            return self._planned
        if self._measured is None or math.dist(wind_mps, self._measured[0]) > _NEW_WIND_MPS:
            speed_mps = min(math.hypot(wind_mps[0], wind_mps[1]), 60.0)
            from_deg = math.degrees(math.atan2(-wind_mps[0], -wind_mps[1])) % 360
            wind = Wind(speed_mps=(speed_mps, speed_mps), from_deg=(from_deg, from_deg))
            mission = self.mission.model_copy(update={"wind": wind})
            self._measured = wind_mps, LegCosts(mission, self._speed_mps, self._altitude_m)
        return self._measured[1]
