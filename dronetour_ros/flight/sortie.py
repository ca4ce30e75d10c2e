"""A route, cut into flights from pad to pad."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Base, Mission, Point, Station
from dronetour_ros.mission.plan import Plan, Route, Stop

# Autopilots round a waypoint off unless it has a hold, and ArduPilot's shortest is a second.
CORNER_HOLD_S = 1.0


@dataclass(frozen=True)
class Sortie:
    origin: Point
    stops: tuple[Stop, ...]  # in the air, then the pad that it lands on
    altitude_m: float
    speed_mps: float
    joined_at: Point | None = None  # where it is taken up in the air, in place of a take-off
    # Above the base. The origin is the pad it armed on, its home, also when joined in the air.
    origin_height_m: float = 0.0
    destination_height_m: float = 0.0

    @property
    def destination(self) -> Stop:
        return self.stops[-1]


@dataclass(frozen=True)
class Stage:
    """A stay on a pad and the sortie that follows it."""

    stay: Stop
    pad: Base | Station
    sortie: Sortie
    unplanned_soc: float  # what the holds cost beyond the plan's hovers
    needed_soc: float  # the least charge that lands at the floor

    @property
    def flight_s(self) -> float:
        return self.sortie.destination.arrive_s - self.stay.depart_s


def hold_s(stop: Stop) -> float:
    """In whole seconds, which is all that ArduPilot stores."""
    return CORNER_HOLD_S if stop.kind == "via" else float(math.ceil(stop.hover_s))


def distance_m(mission: Mission, a: Located, b: Located) -> float:
    return math.dist(mission.frame.to_xy(a.lat, a.lon), mission.frame.to_xy(b.lat, b.lon))


def stages(plan: Plan, route: Route) -> tuple[Stage, ...]:
    """Of a route that begins in the air, those after its first landing."""
    mission, stops = plan.mission, route.stops
    pads = {pad.name: pad for pad in mission.pads}
    grounded = [index for index, stop in enumerate(stops) if stop.on_ground]
    if grounded[0] != 0 and not plan.revision:
        raise InputError(f"the route of {route.drone} does not start on a pad. Plan it again.")
    for stop in (stops[index] for index in grounded):
        if stop.name not in pads or distance_m(mission, stop, pads[stop.name]) > 1:
            raise InputError(f"the plan lands at '{stop.name}', no pad of its mission. Plan again.")
    costs = LegCosts(mission, plan.speed_mps, route.altitude_m)
    found = []
    for first, last in pairwise(grounded):
        stay, ahead = stops[first], stops[first + 1 : last + 1]
        if len(ahead) == 1 and ahead[0].name == stay.name:
            continue  # nothing to fly
        extra_s = sum(hold_s(stop) - stop.hover_s for stop in ahead)
        unplanned_soc = costs.hover(extra_s).energy_wh / mission.drone.battery_wh
        needed_soc = mission.min_soc + stay.soc_depart - ahead[-1].soc_arrive
        sortie = Sortie(
            Point(lat=stay.lat, lon=stay.lon),
            ahead,
            route.altitude_m,
            plan.speed_mps,
            origin_height_m=mission.height_m(pads[stay.name]),
            destination_height_m=mission.height_m(pads[ahead[-1].name]),
        )
        found.append(Stage(stay, pads[stay.name], sortie, unplanned_soc, needed_soc))
    if not found and not plan.revision:
        raise InputError(f"the route of {route.drone} has nothing to fly.")
    return tuple(found)
