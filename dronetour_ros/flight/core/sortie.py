"""A route, cut into flights from pad to pad."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.models.power import Floats
from dronetour_ros.energy.path import Path, Pricer
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.airways import Airways, Stops
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Base, Mission, Point, Station
from dronetour_ros.mission.plan import Plan, Route, Stop, work_of
from dronetour_ros.mission.spots import (
    as_seen_by,
    columns_for,
    default_layer_m,
)

# Autopilots round a waypoint off unless it has a hold, and ArduPilot's shortest is a second.
CORNER_HOLD_S = 1.0
_EXACT_M = 0.5  # by which a planned way may miss its band


@dataclass(frozen=True)
class Sortie:
    """One flight to a pad, which the autopilot stores as one mission."""

    origin: Point
    stops: tuple[Stop, ...]  # in the air, then the pad that it lands on
    altitude_m: float  # to which it takes off, and at which it passes a stop with no height
    speed_mps: float
    joined_at: Point | None = None  # where it is taken up in the air, in place of a take-off
    # Above the base. The origin is the pad it armed on, its home, also when joined in the air.
    origin_height_m: float = 0.0
    destination_height_m: float = 0.0
    surveys: bool = False  # its mission does, so the camera may have been left on

    @property
    def destination(self) -> Stop:
        return self.stops[-1]

    def passing_m(self, stop: Stop) -> float:
        return self.altitude_m if stop.height_m is None else stop.height_m

    def visiting_m(self, stop: Stop) -> float:
        return self.passing_m(stop) if stop.visit_height_m is None else stop.visit_height_m


@dataclass(frozen=True)
class Stage:
    """A stay on a pad and the sortie that follows it."""

    stay: Stop
    pad: Base | Station
    sortie: Sortie
    unplanned_soc: float  # what holds, a fleet's spots and its layers cost beyond the plan
    needed_soc: float  # the least charge that lands at the floor

    @cached_property
    def work(self) -> tuple[str, ...]:
        return work_of(self.sortie.stops)

    @property
    def is_a_hop(self) -> bool:
        """From a station's holding spot onto its pad."""
        return bool(self.stay.beside)

    @property
    def flight_s(self) -> float:
        return self.sortie.destination.arrive_s - self.stay.depart_s


def hold_s(stop: Stop) -> float:
    """In whole seconds, which is all that ArduPilot stores."""
    is_corner = stop.kind == "via" and not (stop.through or stop.rounded)
    return max(float(math.ceil(stop.hover_s)), CORNER_HOLD_S if is_corner else 0.0)


class Waypoints(NamedTuple):
    """The points that stops are flown as. A site off the route's height has three."""

    points_m: Floats
    hold_s: Floats
    through: NDArray[np.bool_]
    first: list[int]  # by stop: its first point; one more for the end
    works_at: list[int]  # by stop

    @classmethod
    def of(cls, mission: Mission, stops: Sequence[Stop], cruise_m: float) -> Waypoints:
        rows: list[tuple[float, ...]] = []
        first, works_at = [0], []
        for stop, place_m in zip(stops, mission.frame.project(stops).tolist(), strict=True):
            up_m = cruise_m if stop.height_m is None else stop.height_m
            works_at.append(len(rows) + (stop.visit_height_m is not None))
            if stop.visit_height_m is None:
                rows.append((*place_m, up_m, hold_s(stop), bool(stop.through)))
            else:
                above = *place_m, up_m, CORNER_HOLD_S, False
                rows += [above, (*place_m, stop.visit_height_m, hold_s(stop), False), above]
            first.append(len(rows))
        table = np.array(rows, dtype=float).reshape(-1, 5)
        return cls(table[:, :3], table[:, 3], table[:, 4] > 0, first, works_at)

    def path(
        self,
        start_m: Floats,
        cruise_m: float,
        ground_m: float | None = None,
        *,
        on_ground: bool = False,
    ) -> Path:
        return Path.at_cruise(
            start_m,
            self.points_m,
            cruise_m,
            self.hold_s,
            ground_m,
            on_ground=on_ground,
            through=self.through,
        )


def sortie_path(mission: Mission, sortie: Sortie) -> Path:
    """From the ground of its origin to that of its destination."""
    start_m = np.append(mission.frame.project([sortie.origin])[0], sortie.origin_height_m)
    waypoints = Waypoints.of(mission, sortie.stops, sortie.altitude_m)
    return waypoints.path(start_m, sortie.altitude_m, sortie.destination_height_m, on_ground=True)


def distance_m(mission: Mission, a: Located, b: Located) -> float:
    return math.dist(mission.frame.to_xy(a.lat, a.lon), mission.frame.to_xy(b.lat, b.lon))


def stages(plan: Plan, route: Route) -> tuple[Stage, ...]:
    """Of a route that begins in the air, those after its first landing.

    In a fleet they lie between the drone's own spots, at its own height.
    """
    mission, stops = plan.mission, route.stops
    pads = {pad.name: pad for pad in mission.pads}
    grounded = [index for index, stop in enumerate(stops) if stop.on_ground]
    if grounded[0] != 0 and not plan.revision:
        raise InputError(f"the route of {route.drone} does not start on a pad. Plan it again.")
    for stop in (stops[index] for index in grounded):
        if stop.name not in pads or distance_m(mission, stop, pads[stop.name]) > 1:
            raise InputError(f"the plan lands at '{stop.name}', no pad of its mission. Plan again.")
    index, speed_mps = mission.drone_index(route.drone), plan.speed_of(route.drone)
    own = as_seen_by(mission, index)
    costs = LegCosts(own, speed_mps)
    found = []
    for first, last in pairwise(grounded):
        stay, ahead = stops[first], stops[first + 1 : last + 1]
        if len(ahead) == 1 and ahead[0].name == stay.name:
            continue  # nothing to fly
        extra_s = sum(hold_s(stop) - stop.hover_s for stop in ahead)
        unplanned_soc = costs.hover_wh(extra_s) / own.drone.battery_wh
        needed_soc = mission.min_soc + stay.soc_depart - ahead[-1].soc_arrive
        sortie = Sortie(
            Point(lat=stay.lat, lon=stay.lon),
            ahead,
            route.altitude_m if stay.height_m is None else stay.height_m,
            speed_mps,
            origin_height_m=mission.height_m(pads[stay.name]),
            destination_height_m=mission.height_m(pads[ahead[-1].name]),
            surveys=bool(plan.passes),
        )
        found.append(Stage(stay, pads[stay.name], sortie, unplanned_soc, needed_soc))
    if not found and not plan.revision:
        raise InputError(f"the route of {route.drone} has nothing to fly.")
    if mission.fleet == 1 and own.pads == mission.pads:
        return tuple(found)
    airways = Airways(own, columns_for(mission, index), index, speed_mps)
    pricer = Pricer(own, Environment.of(own), speed_mps)
    return tuple(
        _between_spots(stage, airways, cruise_height_m(mission, route), pricer) for stage in found
    )


def cruise_height_m(mission: Mission, route: Route) -> float:
    return route.altitude_m + default_layer_m(mission, mission.drone_index(route.drone))


def on_spots(own: Mission, stops: Stops) -> Stops:
    """`own` is the mission as one drone sees it."""
    spots = {pad.name: {"lat": pad.lat, "lon": pad.lon} for pad in own.pads}
    return tuple(s.model_copy(update=spots[s.name]) if s.on_ground else s for s in stops)


def _between_spots(stage: Stage, airways: Airways, altitude_m: float, pricer: Pricer) -> Stage:
    own, planned = airways.mission, stage.sortie
    stay, *ahead = on_spots(own, (stage.stay, *planned.stops))
    if airways.slopes:
        stay = airways.slopes.settled(stay, airways.xy_m(stay))
    stops = airways.join(airways.point_m(stay), ahead, _EXACT_M)
    if stops is None:
        raise InputError(f"spots: the zones leave no way from the spot on '{stay.name}'.")
    origin = Point(lat=stay.lat, lon=stay.lon)
    altitude_m = altitude_m if stay.height_m is None else stay.height_m
    sortie = replace(planned, origin=origin, stops=stops, altitude_m=altitude_m)

    def energy_wh(flown: Sortie) -> float:
        return pricer.price(sortie_path(own, flown), stay.depart_s).total.energy_wh

    # A short step aside can ask for more airspeed than any planned leg. It is then flown slower.
    extra_wh = energy_wh(sortie) - energy_wh(planned)
    extra_soc = max(extra_wh, 0.0) / own.drone.battery_wh if math.isfinite(extra_wh) else 0.0
    pad = next(pad for pad in own.pads if pad.name == stay.name)
    return Stage(stay, pad, sortie, stage.unplanned_soc + extra_soc, stage.needed_soc)
