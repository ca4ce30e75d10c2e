"""The energy that lies ahead of a drone: to the end of its sortie, and to the nearest pad."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dronetour_ros.energy.legs import Cost, Performance
from dronetour_ros.energy.models.power import Floats
from dronetour_ros.energy.path import Pricer
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.environment.wind import from_velocity
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.airways import Airways, Stops, landing
from dronetour_ros.flight.core.sortie import Waypoints, cruise_height_m
from dronetour_ros.flight.estimation.route_tracker import RouteTracker
from dronetour_ros.flight.estimation.visit_tracker import SITE_RADIUS_M
from dronetour_ros.mission.model import Mission, Pad, Wind
from dronetour_ros.mission.plan import Plan, Stop
from dronetour_ros.mission.spots import as_seen_by

_NEW_WIND_MPS = 0.25  # a smaller change does not price the paths again


def cost_to_land(
    pricer: Pricer,
    position_m: Floats,
    ahead: Waypoints,
    cruise_m: float,
    ground_m: float,
    first: int = 0,
    hovered_s: float = 0.0,
) -> Cost:
    """From a position up to `cruise_m`, through the stops from `first` on, and down at the last.

    Over the next stop there is no climb, and over the pad only the descent that is left.
    """
    row, works_at, points_m = ahead.first[first], ahead.works_at[first], ahead.points_m
    is_over = math.dist(position_m[:2], points_m[row, :2]) <= SITE_RADIUS_M
    if is_over and works_at > row:
        row, cruise_m = works_at, position_m[2]
    hover_s = ahead.hold_s[row:].copy()
    hover_s[works_at - row] = max(hover_s[works_at - row] - hovered_s, 0.0)
    left = ahead._replace(points_m=points_m[row:], hold_s=hover_s, through=ahead.through[row:])
    if len(hover_s) > 1 or not is_over:
        return pricer.price(left.path(position_m, cruise_m, ground_m)).total
    top_m = points_m[-1, 2]
    cost = pricer.price(left.path(np.append(position_m[:2], top_m), top_m, ground_m))
    share = max(position_m[2] - ground_m, 0.0) / max(top_m - ground_m, 1.0)
    cost.move_s[-1] *= share
    cost.move_wh[-1] *= share
    return cost.total


def sideways_from_m(
    airways: Airways, position_m: Floats, cruise_m: float, bound_for: Stop | None = None
) -> float:
    """The height to which it must climb before it moves on. A pass has heights of its own."""
    if airways.slopes is None:
        return cruise_m
    if bound_for and bound_for.stretch:
        return float(position_m[2])
    return max(float(position_m[2]), float(airways.slopes.entry_m(position_m)[2]))


class NavState(NamedTuple):
    """A drone's position and the conditions that it flies in."""

    here_m: Floats  # east and north of the base
    height_m: float | None  # above where it took off; unknown is taken as cruise height
    flying: bool | None
    wind_mps: Floats | None = None  # where the air moves to; unknown is the mission's worst
    factor: float = 1.0  # on the plan's energy
    took_off_m: Floats | None = None  # east and north; unknown is the planned sortie's pad


class Need(NamedTuple):
    """The energy that it takes to land on a pad."""

    pad: str | None
    energy_wh: float  # down to the ground; infinite where the zones or the wind leave no way


class EnergyToGo:
    """The energy that one drone of a plan needs from where it is.

    `mission` is the plan's, or a copy with another drone or payload.
    """

    def __init__(self, plan: Plan, drone: str, mission: Mission | None = None) -> None:
        route = next((route for route in plan.routes if route.drone == drone), None)
        if route is None:
            raise InputError(f"the plan has no route for {drone}. Check the namespace.")
        index, speed_mps = plan.mission.drone_index(drone), plan.speed_of(drone)
        self.mission = mission = mission or plan.mission.flown_by(index)
        self.tracker, self._cruise_m = (
            RouteTracker(plan, route),
            cruise_height_m(plan.mission, route),
        )
        self._environment = Environment.of(mission)
        self._planned = Pricer(mission, self._environment, speed_mps)
        self._wind: Wind | None = None
        self._measured: tuple[Floats, Pricer] | None = None
        self._terrain = self._planned.environment.terrain
        spots = as_seen_by(plan.mission, index).pads
        self._pads_m, self._landings = mission.frame.project(spots), [*map(landing, spots)]
        self._airways = Airways(mission, drone=index, speed_mps=speed_mps)

    def sortie(self, now: NavState) -> Need:
        """On the ground it is the whole of the next sortie."""
        tracker, position_m = self.tracker, self._position_m(now)
        ahead: Stops | None = tuple(tracker.stops[tracker.next : tracker.landing + 1])
        pad = tracker.stops[tracker.landing]
        if tracker.done:
            return Need(pad.name, 0.0)
        if tracker.is_on_leg(now.here_m):
            return Need(pad.name, self._energy_wh(now, ahead, tracker.hovered_s))
        return Need(pad.name, self._energy_wh(now, self._airways.join(position_m, ahead or ())))

    def nearest_pad(self, now: NavState) -> Need:
        """Nearest in the energy of the way to above it, at the plan's speed."""
        if now.flying is False and (pad := self._pad_at(now.here_m)):
            return Need(pad.name, 0.0)
        position_m = self._position_m(now)
        stops = self._airways.to_the_nearest(position_m, self._landings)
        energy_wh = self._energy_wh(now, stops)
        return Need(stops[-1].name if stops and math.isfinite(energy_wh) else None, energy_wh)

    def _position_m(self, now: NavState) -> Floats:
        self._airways.legs = self._pricer(now.wind_mps).legs()
        return np.append(now.here_m, self._up_m(now))

    def _energy_wh(self, now: NavState, stops: Stops | None, hovered_s: float = 0.0) -> float:
        if not stops:
            return math.inf
        pricer, position_m = self._pricer(now.wind_mps), self._position_m(now)
        level_m = max(self._cruise_m, position_m[2])  # a pilot may have taken it higher
        ahead = Waypoints.of(self.mission, stops, level_m)
        cruise_m = sideways_from_m(
            self._airways, position_m, level_m, stops[0] if now.flying else None
        )
        ground_m = self._terrain.height_m(stops[-1])
        cost = cost_to_land(pricer, position_m, ahead, cruise_m, ground_m, 0, hovered_s)
        return now.factor * cost.energy_wh

    def _up_m(self, now: NavState) -> float:
        """Above the base."""
        if now.flying is not False and now.height_m is None:
            slopes = self._airways.slopes
            return float(slopes.entry_m(now.here_m)[2]) if slopes else self._cruise_m
        stood_m = now.here_m if now.flying is False else now.took_off_m
        pad = None if stood_m is None else self._pad_at(stood_m)
        ground_m = self._terrain.height_m(pad or self.tracker.stops[self.tracker.origin])
        return ground_m if now.flying is False else ground_m + (now.height_m or 0.0)

    def _pad_at(self, place_m: Floats) -> Pad | None:
        distances_m = np.hypot(*(self._pads_m - place_m).T)
        nearest = int(distances_m.argmin())
        return self.mission.pads[nearest] if distances_m[nearest] <= SITE_RADIUS_M else None

    def _pricer(self, wind_mps: Floats | None) -> Pricer:
        if (wind := self.tracker.stops[self.tracker.origin].wind) and wind != self._wind:
            environment, self._wind = self._environment.with_wind(wind), wind  # of a forecast
            self._planned = Pricer(self.mission, environment, self._planned.speed_mps)
        planned = self._planned
        if wind_mps is None:
            return planned
        if self._measured is None or math.dist(wind_mps, self._measured[0]) > _NEW_WIND_MPS:
            environment = planned.environment.with_wind(from_velocity(*wind_mps[:2]))
            slows = Performance(self.mission.drone.top_airspeed_mps)
            pricer = Pricer(self.mission, environment, planned.speed_mps, performance=slows)
            self._measured = wind_mps, pricer
        return self._measured[1]
