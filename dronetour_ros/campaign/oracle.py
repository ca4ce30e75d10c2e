"""What a drone could have done, had it known the truth. It asks the simulator's physics alone."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.flight.core.airways import Airways, untimed_stop
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Mission, Pad, Site
from dronetour_ros.sim.physics.airframe import Airframe, Body
from dronetour_ros.sim.physics.terrain import Terrain
from dronetour_ros.sim.vehicle import Truth

_TURN_S = 8.0  # for each corner, and for the change of course
_SPARE = 1.25  # on a sortie's true cost, which no planner could know beforehand

XY = tuple[float, float]


class Conditions(NamedTuple):
    """How things truly stand for one drone, at one moment."""

    time_s: float
    wind_mps: XY
    drain: float
    top_airspeed_mps: float
    capacity_wh: float
    commanded: bool  # its link works, its bridge runs, and no pilot has it
    on_course: bool = (
        True  # the autopilot flies what it was sent, and no return or landing of its own
    )


class Oracle:
    """The true cost of flying at the plan's speed, as a share of the true battery."""

    def __init__(self, mission: Mission, speed_mps: float, now: Conditions) -> None:
        self._mission, self._speed_mps, self._now = mission, speed_mps, now
        self._body = Body(Airframe(mission.drone, mission.payload_kg))
        self._body.top_airspeed_mps = now.top_airspeed_mps
        self._airways = Airways(mission, speed_mps=speed_mps)
        self._terrain = Terrain.of(mission)

    def arrival_soc(self, truth: Truth, pads: Iterable[Pad]) -> float:
        """On the best of those pads, for a drone that makes for it at once."""
        here_m = np.array([truth.east_m, truth.north_m, truth.up_m])
        needs = (self._flight(here_m, [pad]) for pad in pads)
        return truth.soc - min(needs, default=math.inf)

    def can_visit(self, site: Site, start: Pad, soc: float, chargers: Collection[str]) -> bool:
        """From that pad and charge, and then home, above the floor all the way."""
        mission = self._mission
        floor = mission.min_soc + mission.reserve_soc
        stands = self._spread({start.name: soc}, chargers, floor)
        after = {
            to.name: max(
                stands[pad.name] - self._sortie(pad, to, site)
                for pad in mission.pads
                if pad.name in stands
            )
            for to in mission.pads
        }
        landed = {name: left for name, left in after.items() if left >= floor}
        return mission.base.name in self._spread(landed, chargers, floor)

    def _spread(
        self, stands: dict[str, float], chargers: Collection[str], floor: float
    ) -> dict[str, float]:
        """The most charge with which it can leave each pad that it can get to."""
        mission = self._mission
        for _ in mission.pads:
            stands = {n: mission.max_soc if n in chargers else soc for n, soc in stands.items()}
            for pad in (pad for pad in mission.pads if pad.name in stands):
                for to in mission.pads:
                    left = stands[pad.name] - self._sortie(pad, to)
                    if left >= max(floor, stands.get(to.name, 0.0)):
                        stands[to.name] = left
        return {n: mission.max_soc if n in chargers else soc for n, soc in stands.items()}

    def _sortie(self, start: Pad, end: Pad, site: Site | None = None) -> float:
        mission = self._mission
        start_m = np.array([*self._xy(start), mission.height_m(start)])
        need = self._flight(start_m, [*([site] if site else []), end], takes_off=True)
        return _SPARE * (
            need + self._hover(start_m[2], site.hover_s + site.action_s if site else 0.0)
        )

    def _flight(
        self, from_m: Floats, places: Sequence[Pad | Site], *, takes_off: bool = False
    ) -> float:
        """Through the places, and down on the last."""
        mission, slopes, pad = self._mission, self._airways.slopes, places[-1]
        assert isinstance(pad, Pad)
        stops = self._airways.join(
            from_m, [untimed_stop("via", "via", p.lat, p.lon) for p in places]
        )
        if stops is None:
            return math.inf
        cruise_m = mission.altitude_m if takes_off else from_m[2]
        start_m = slopes.entry_m(from_m) if slopes else np.append(from_m[:2], cruise_m)
        points_m = [start_m, *(np.append(self._airways.point_m(s), cruise_m)[:3] for s in stops)]
        rests = [True, *(not stop.through for stop in stops[:-1])]
        need = sum(map(self._leg, points_m, points_m[1:], rests))
        need += self._climb(from_m[2], start_m[2]) + takes_off * self._climb(
            0, 0, mission.drone.takeoff_s
        )
        for site in (place for place in places if isinstance(place, Site) and place.altitude_m):
            assert site.altitude_m
            apart_m, ground_m = (
                abs(mission.altitude_m - site.altitude_m),
                self._terrain.height_m(*self._xy(site)),
            )
            need += self._climb(ground_m, ground_m + apart_m) + self._hover(
                ground_m, apart_m / mission.drone.descent_mps
            )
        time_s = max(points_m[-1][2] - mission.height_m(pad), 0.0) / mission.drone.descent_mps
        return need + self._hover(points_m[-1][2], time_s + mission.drone.landing_s)

    def _leg(self, a: Floats, b: Floats, from_rest: bool) -> float:
        drone, rise_m = self._mission.drone, b[2] - a[2]
        if (length_m := math.dist(a[:2], b[:2])) < 1:
            return 0.0
        east, north = (b[:2] - a[:2]) / length_m
        mps = min(self._speed_mps, self._body.headway_mps(east, north, self._now.wind_mps))
        if mps <= 0:
            return math.inf
        time_s = max(length_m / mps, rise_m / drone.climb_mps, -rise_m / drone.descent_mps)
        watts = self._steady_w(
            (east * length_m / time_s, north * length_m / time_s), rise_m / time_s
        )
        return self._soc(watts, time_s + _TURN_S * from_rest, a[2])

    def _climb(self, from_m: float, to_m: float, more_s: float = 0.0) -> float:
        rate_mps = self._mission.drone.climb_mps
        time_s = max(to_m - from_m, 0.0) / rate_mps + more_s
        return self._soc(self._steady_w((0.0, 0.0), rate_mps), time_s, from_m)

    def _hover(self, up_m: float, time_s: float) -> float:
        return self._soc(self._steady_w((0.0, 0.0)), time_s, up_m)

    def _steady_w(self, ground_mps: XY, climb_mps: float = 0.0) -> float:
        east, north = self._now.wind_mps
        return self._body.airframe.steady_w(
            (ground_mps[0] - east, ground_mps[1] - north, climb_mps)
        )

    def _soc(self, watts: float, time_s: float, up_m: float) -> float:
        watts /= math.sqrt(self._terrain.air_share(up_m))
        return self._now.drain * watts * time_s / 3600 / self._now.capacity_wh

    def _xy(self, place: Located) -> XY:
        return self._mission.frame.to_xy(place.lat, place.lon)
