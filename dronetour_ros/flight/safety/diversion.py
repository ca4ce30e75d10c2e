"""Routes that begin in the air, around the no-fly zones, and the charge that they take."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

import numpy as np
import shapely
from shapely.ops import nearest_points

from dronetour_ros.energy.legs import Cost, Performance
from dronetour_ros.energy.models.power import Floats
from dronetour_ros.energy.path import Pricer
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.flight.core.airways import Airways, Stops, landing
from dronetour_ros.flight.core.sortie import Waypoints
from dronetour_ros.flight.estimation.energy_to_go import cost_to_land, sideways_from_m
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Mission, Wind
from dronetour_ros.mission.plan import Stop

OPEN_GROUND, PAUSE = "open ground", "pause"
_BESIDE_A_PAD_M = 25.0


class DiversionPlanner(Airways):
    """The finder and pricer of routes from the air to a pad, through the open air.

    It is for one mission and one drone's heights, and for the plan's speed unless another is given.
    A position is east, north and up from the base. Charge is by the power model alone: the
    consumption factor comes on top.
    """

    def __init__(
        self,
        mission: Mission,
        speed_mps: float,
        altitude_m: float,
        columns: Iterable[Located] = (),
        drone: int = 0,
    ) -> None:
        super().__init__(mission, columns, drone, speed_mps)
        self._altitude_m = altitude_m
        self._pads = {pad.name: pad for pad in mission.pads}
        self._speed_mps, self._environment = speed_mps, Environment.of(mission)
        slows = Performance(mission.drone.top_airspeed_mps)
        self._conditions = self._environment.wind.at(0.0), slows, math.inf
        self._pricers: dict[float, Pricer] = {}
        self._projected: tuple[Stops, Waypoints] | None = None
        self.legs = self.pricer.legs()

    @property
    def pricer(self) -> Pricer:
        return self._pricer(None)

    def set_wind(
        self, wind: Wind, performance: Performance | None = None, top_speed_mps: float = math.inf
    ) -> None:
        """With how the drone copes with it, and a limit that it has shown over the ground."""
        conditions = wind, performance or self._conditions[1], top_speed_mps
        if conditions != self._conditions:
            self._conditions, self._environment = conditions, self._environment.with_wind(wind)
            self._pricers.clear()
            self.legs = self.pricer.legs()

    def hover_soc(self, time_s: float) -> float:
        return self.pricer.legs().hover_wh(time_s) / self.mission.drone.battery_wh

    def soc(
        self,
        position_m: Floats,
        stops: Stops,
        first: int = 0,
        hovered_s: float = 0.0,
        speed_mps: float | None = None,
    ) -> float:
        energy_wh = self.cost(position_m, stops, first, hovered_s, speed_mps).energy_wh
        return math.inf if math.isnan(energy_wh) else energy_wh / self.mission.drone.battery_wh

    def cost(
        self,
        position_m: Floats,
        stops: Stops,
        first: int = 0,
        hovered_s: float = 0.0,
        speed_mps: float | None = None,
    ) -> Cost:
        """To fly `stops[first:]` from a position, and land at the last."""
        ground_m = self.corridor.terrain.height_m(stops[-1])
        ahead, bound_for = self._project(stops), stops[first] if first else None
        cruise_m = sideways_from_m(self, position_m, self._altitude_m, bound_for)
        return cost_to_land(
            self._pricer(speed_mps), position_m, ahead, cruise_m, ground_m, first, hovered_s
        )

    def reach_soc(self, position_m: Floats, stops: Stops, speed_mps: float | None = None) -> Floats:
        """To fly to each of `stops` in turn, and be done there."""
        ahead = self._project(stops)
        cost = self._pricer(speed_mps).price(
            ahead.path(position_m, self._sideways_from_m(position_m))
        )
        return cost.spent_wh[np.add(ahead.first[1:], 1)] / self.mission.drone.battery_wh

    def to_a_pad(self, from_m: Floats, names: Collection[str], others: Stops = ()) -> Stops | None:
        """To the one of the pads so named, or of `others`, that takes least to reach."""
        goals = [*(landing(pad) for name, pad in self._pads.items() if name in names), *others]
        return self.to_the_nearest(from_m, goals) if goals else None

    def landing_soc(self, height_m: float, ground_m: float = 0.0) -> float:
        """Straight down. Unknown ground is taken to be as far below as the mission ever flies."""
        if math.isnan(ground_m):
            ground_m = height_m - (self.mission.ceiling_m or 2 * self.mission.altitude_m)
        cost = self.pricer.landing(max(height_m, ground_m), ground_m)
        return cost.energy_wh / self.mission.drone.battery_wh

    def wait_at(self, position_m: Floats, time_s: float) -> Stop:
        return self._stop_at(position_m, PAUSE).model_copy(update={"hover_s": time_s})

    def open_ground(self, from_m: Floats, taken: Collection[str]) -> Stop:
        """The nearest place to come down that is in no zone, and on no pad of `taken`."""
        place_m = from_m[:2]
        if self._air and not self.is_clear(place_m, place_m):
            place_m = self._air.way_out(place_m)
        pads_m = self.mission.frame.project(self._pads[name] for name in taken)
        turns = np.linspace(0, 2 * math.pi, 8, endpoint=False)
        around_m = 2 * _BESIDE_A_PAD_M * np.stack([np.cos(turns), np.sin(turns)], axis=1)
        under = self._slabs_under(place_m, from_m)
        tried_m = [place_m, *_beyond_m(under, place_m), *(place_m + around_m)]
        for goal_m in tried_m:
            in_sight = goal_m is place_m or self.is_clear(place_m, goal_m)
            is_free = (np.hypot(*(pads_m - goal_m).T) >= _BESIDE_A_PAD_M).all()
            if in_sight and is_free and not self._slabs_under(goal_m, from_m):
                place_m = goal_m
                break
        return self._stop_at(np.append(place_m, from_m[2:]), OPEN_GROUND)

    def _slabs_under(self, place_m: Floats, from_m: Floats) -> list[shapely.Geometry]:
        """Those that a landing there would come down through."""
        slabs = self.corridor.slabs
        above_m = from_m[2] - float(self.corridor.terrain.at_m(from_m)) if slabs else 0.0
        return [
            slab.with_clearance
            for slab in slabs
            if not above_m < (slab.zone.floor_m or -math.inf)
            and shapely.intersects_xy(slab.with_clearance, *place_m)
        ]

    def _stop_at(self, position_m: Floats, name: str) -> Stop:
        stop = self._corner(position_m[:2], name)
        if self.slopes is None:
            return stop
        return stop.model_copy(update={"height_m": float(self.slopes.entry_m(position_m)[2])})

    def _sideways_from_m(self, position_m: Floats) -> float:
        return sideways_from_m(self, position_m, self._altitude_m)

    def _pricer(self, speed_mps: float | None) -> Pricer:
        _, performance, top_mps = self._conditions
        speed_mps = min(speed_mps or self._speed_mps, top_mps)
        if speed_mps not in self._pricers:
            self._pricers[speed_mps] = Pricer(
                self.mission, self._environment, speed_mps, performance=performance
            )
        return self._pricers[speed_mps]

    def _project(self, stops: Stops) -> Waypoints:
        """The guard asks for the same stops again and again."""
        if self._projected is None or self._projected[0] is not stops:
            self._projected = stops, Waypoints.of(self.mission, stops, self._altitude_m)
        return self._projected[1]


def _beyond_m(shapes: list[shapely.Geometry], place_m: Floats) -> list[Floats]:
    """The nearest place outside them, if there are any."""
    if not shapes:
        return []
    edge = shapely.union_all(shapes).buffer(1.0, join_style="mitre").boundary
    return [np.array(nearest_points(edge, shapely.Point(place_m))[0].coords[0])]
