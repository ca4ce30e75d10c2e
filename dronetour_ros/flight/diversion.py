"""Sorties that begin in the air: the rest of one, or the way to a pad."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.flight.sortie import Sortie, Stage
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Base, Mission, Point, Station
from dronetour_ros.mission.plan import Stop


def is_clear(mission: Mission, start: Located, end: Located) -> bool:
    """Whether the straight line stays out of every no-fly zone, by half the clearance.

    Half, because planned legs keep the whole of it, and a vehicle is never exactly on its leg.
    """
    line = shapely.LineString(mission.frame.project([start, end]))
    for zone in mission.no_fly:
        corners = mission.frame.project(zone.points)
        shape = shapely.Polygon(corners) if zone.polygon else shapely.Point(corners[0])
        if line.distance(shape) <= (zone.radius_m or 0.0) + mission.clearance_m / 2:
            return False
    return True


def from_here(sortie: Sortie, here: Located, stops: Sequence[Stop]) -> Sortie:
    return replace(sortie, joined_at=Point(lat=here.lat, lon=here.lon), stops=tuple(stops))


def to_a_pad(mission: Mission, stage: Stage, ahead: Sequence[Stop], here: Located) -> Sortie | None:
    """The cheapest clear way down: straight to a pad, or along the sortie in either direction."""
    sortie = stage.sortie
    costs = LegCosts(mission, sortie.speed_mps, sortie.altitude_m)

    def energy_wh(way: Sequence[Stop]) -> float:
        steps_m = np.diff(mission.frame.project([here, *way]), axis=0)
        return float(costs.level(steps_m)[1].sum())

    for way in sorted(_ways(mission, stage, ahead), key=energy_wh):
        if is_clear(mission, here, way[0]):
            return from_here(sortie, here, [s.model_copy(update={"hover_s": 0.0}) for s in way])
    return None


def _ways(mission: Mission, stage: Stage, ahead: Sequence[Stop]) -> Iterator[Sequence[Stop]]:
    for pad in mission.pads:
        yield [_landing(stage.stay, pad)]
    planned = (stage.stay, *stage.sortie.stops)
    yield ahead
    yield planned[: len(planned) - len(ahead)][::-1]


def _landing(like: Stop, pad: Base | Station) -> Stop:
    kind = "base" if isinstance(pad, Base) else "station"
    return like.model_copy(update={"name": pad.name, "kind": kind, "lat": pad.lat, "lon": pad.lon})
