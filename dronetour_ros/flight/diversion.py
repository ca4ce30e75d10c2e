"""Ways that begin in the air, round the no-fly zones, and the charge that they take."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

import numpy as np
import shapely

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.power import Floats
from dronetour_ros.flight.sortie import hold_s
from dronetour_ros.flight.visits import SITE_RADIUS_M
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Base, Mission, Station, Wind
from dronetour_ros.mission.plan import Stop
from dronetour_ros.planning.airspace import zone_shapes
from dronetour_ros.planning.homing import Homing, open_air

OPEN_GROUND = "open ground"
_BESIDE_A_PAD_M = 25.0

Stops = tuple[Stop, ...]


class Spot(NamedTuple):
    xy_m: Floats
    height_m: float  # above the base


class Ways:
    """For one mission, speed and cruise height. Charge is by the model: drain comes on top."""

    def __init__(self, mission: Mission, speed_mps: float, altitude_m: float) -> None:
        self.mission, self._speed_mps, self._altitude_m = mission, speed_mps, altitude_m
        self._air = open_air(mission)
        self._zones = shapely.union_all(zone_shapes(mission)) if mission.no_fly else None
        self._pads = {pad.name: pad for pad in mission.pads}
        self._homings: dict[tuple[str, ...], Homing] = {}
        self._wind: Wind | None = None
        self.blow(mission.wind)

    def blow(self, wind: Wind) -> None:
        if wind != self._wind:
            windy = self.mission.model_copy(update={"wind": wind})
            self._wind, self._legs = wind, LegCosts(windy, self._speed_mps, self._altitude_m)
            self._priced: tuple[Stops, Floats, Floats] | None = None

    def xy_m(self, place: Located) -> Floats:
        return np.array(self.mission.frame.to_xy(place.lat, place.lon))

    def hover_soc(self, time_s: float) -> float:
        return self._legs.hover(time_s).energy_wh / self.mission.drone.battery_wh if time_s else 0.0

    def soc(self, spot: Spot, stops: Stops, first: int = 0, hovered_s: float = 0.0) -> float:
        """To fly `stops[first:]` from `spot`, and land at the last."""
        places_m, legs_wh = self._price(stops)
        last_m = self._ground_m(stops[-1])
        held_s = min(hovered_s, hold_s(stops[first]))
        energy_wh = float(self._legs.level(places_m[first] - spot.xy_m)[1] + legs_wh[first:].sum())
        if first == len(stops) - 1 and math.dist(spot.xy_m, places_m[-1]) <= SITE_RADIUS_M:
            energy_wh += self._legs.descent_to(last_m).energy_wh * self._share(spot, last_m)
        else:
            energy_wh += self._climb_wh(spot) + self._legs.descent_to(last_m).energy_wh
        soc = energy_wh / self.mission.drone.battery_wh - self.hover_soc(held_s)
        return math.inf if math.isnan(soc) else soc

    def reach_soc(self, spot: Spot, stops: Stops) -> Floats:
        """To fly to each of `stops` in turn, and be done there."""
        places_m = self.mission.frame.project(stops)
        steps_wh = self._legs.level(np.diff(places_m, axis=0, prepend=spot.xy_m[None]))[1]
        energy_wh = np.cumsum(steps_wh + self._holds_wh(stops)) + self._climb_wh(spot)
        return energy_wh / self.mission.drone.battery_wh

    def to_a_pad(self, from_m: Floats, names: Collection[str]) -> Stops | None:
        """To the one of the pads so named that takes least to reach."""
        key = tuple(name for name in self._pads if name in names)
        if not key:
            return None
        pads = [self._pads[name] for name in key]
        if key not in self._homings:
            self._homings[key] = Homing(self.mission.frame.project(pads), self._air)
        way = self._homings[key].best(from_m, self._legs)
        return way and (*self._corners(from_m, way.points_m), landing(pads[way.target]))

    def join(self, from_m: Floats, stops: Sequence[Stop]) -> Stops | None:
        """`stops`, with corners wherever the straight line would cut a zone."""
        joined: list[Stop] = []
        for stop in stops:
            to_m = self.xy_m(stop)
            if not self.is_clear(from_m, to_m):
                way = Homing(to_m[None], self._air).best(from_m, self._legs)
                if way is None or self._distance_m(shapely.Point(to_m)) == 0:
                    return None
                joined += self._corners(from_m, way.points_m)
            joined.append(stop)
            from_m = to_m
        return tuple(joined)

    def is_clear(self, from_m: Floats, to_m: Floats) -> bool:
        """By half the clearance, since a vehicle is never exactly on its leg."""
        return self._distance_m(shapely.LineString([from_m, to_m])) > self.mission.clearance_m / 2

    def open_ground(self, from_m: Floats, taken: Collection[str]) -> Stop:
        """The nearest place to come down that is in no zone, and on no pad of `taken`."""
        if self._air and not self.is_clear(from_m, from_m):
            from_m = self._air.way_out(from_m)
        pads_m = self.mission.frame.project(self._pads[name] for name in taken)
        turns = np.linspace(0, 2 * math.pi, 8, endpoint=False)
        around_m = from_m + 2 * _BESIDE_A_PAD_M * np.stack([np.cos(turns), np.sin(turns)], axis=1)
        for place_m in (from_m, *(p for p in around_m if self.is_clear(from_m, p))):
            if (np.hypot(*(pads_m - place_m).T) >= _BESIDE_A_PAD_M).all():
                return self._corner(place_m, OPEN_GROUND)
        return self._corner(from_m, OPEN_GROUND)

    def _distance_m(self, shape: shapely.Geometry) -> float:
        return math.inf if self._zones is None else float(self._zones.distance(shape))

    def _corners(self, from_m: Floats, points_m: list[Floats]) -> list[Stop]:
        """Without the target, and without a step of centimetres out of the clearance."""
        return [self._corner(p) for p in points_m[:-1] if math.dist(p, from_m) > 0.5]

    def _corner(self, place_m: Floats, name: str = "via") -> Stop:
        return _stop(name, "via", *self.mission.frame.to_lat_lon(*place_m))

    def _price(self, stops: Stops) -> tuple[Floats, Floats]:
        """Their places, and the energy of each one's hold and of the leg that leaves it."""
        if self._priced is None or self._priced[0] is not stops:
            places_m = self.mission.frame.project(stops)
            legs_wh = np.append(self._legs.level(np.diff(places_m, axis=0))[1], 0.0)
            self._priced = stops, places_m, legs_wh + self._holds_wh(stops)
        return self._priced[1:]

    def _holds_wh(self, stops: Stops) -> Floats:
        hover_wh = self._legs.hover(1.0).energy_wh
        return np.array([hold_s(stop) and hold_s(stop) * hover_wh for stop in stops])

    def _ground_m(self, stop: Stop) -> float:
        return self.mission.height_m(self._pads[stop.name]) if stop.on_ground else 0.0

    def _share(self, spot: Spot, ground_m: float) -> float:
        return max(spot.height_m - ground_m, 0.0) / (self._altitude_m - ground_m)

    def _climb_wh(self, spot: Spot) -> float:
        low = spot.height_m < self._altitude_m - 2
        return self._legs.climb_from(spot.height_m).energy_wh if low else 0.0


def landing(pad: Base | Station) -> Stop:
    return _stop(pad.name, "base" if isinstance(pad, Base) else "station", pad.lat, pad.lon)


def _stop(name: str, kind: Literal["base", "station", "via"], lat: float, lon: float) -> Stop:
    return Stop(
        name=name, kind=kind, lat=lat, lon=lon, arrive_s=0, depart_s=0, soc_arrive=0, soc_depart=0
    )
