"""A mission on the flat map: which place is which node, and what the zones leave open."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from dronetour_ros.mission.errors import InfeasibleError, InputError
from dronetour_ros.mission.model import Base, Mission, Site, Station
from dronetour_ros.planning.airspace import Airspace, zone_shapes


@dataclass(frozen=True)
class Start:
    """Where a drone is when its plan begins: on the pad so named, or else at cruise height."""

    lat: float
    lon: float
    soc: float
    pad: str | None = None
    ready_s: float = 0.0


Place = Base | Station | Site | Start


@dataclass(frozen=True)
class Situation:
    """What has happened since a mission began. `starts` is by drone, counted from 0."""

    starts: Mapping[int, Start] | None = None
    done: Collection[str] = ()  # sites that need no visit
    closed: Collection[str] = ()  # pads that do not charge
    drain: float = 1.0


class Layout:
    """Nodes are the base, the stations, the sites left to visit, then the drones in the air."""

    def __init__(self, mission: Mission, situation: Situation | None = None) -> None:
        self.mission, self.situation = mission, (situation := situation or Situation())
        self.warnings: list[str] = []
        base = mission.base
        at_base = Start(base.lat, base.lon, mission.initial_soc, base.name)
        starts = situation.starts or dict.fromkeys(range(mission.fleet), at_base)
        self.drones, self.starts = list(starts), list(starts.values())
        if unknown := set(situation.done) - {site.name for site in mission.sites}:
            raise InputError(f"visited: the mission has no site '{min(unknown)}'.")
        sites = [site for site in mission.sites if site.name not in situation.done]
        self._zones = zone_shapes(mission)
        self.pads = [pad for pad in mission.pads if self._is_open(pad)]
        airborne = [start for start in self.starts if start.pad is None]
        aloft: list[Place] = [*sites, *airborne]
        self.places: list[Place] = [*self.pads, *(p for p in aloft if self._is_open(p))]
        self.sites = range(len(self.pads), len(self.pads) + len(sites))
        self.places_m = mission.frame.project(self.places)
        self.start_nodes = self._start_nodes()
        self.airspace = self._airspace() if self._zones else None

    def name(self, node: int) -> str:
        return _name(self.places[node])

    def _is_open(self, place: Place) -> bool:
        """Only a station can be done without."""
        where = inside_zone(self.mission, self._zones, place)
        if where is None:
            return True
        if not isinstance(place, Station):
            what = f"site '{place.name}'" if isinstance(place, Site) else f"'{_name(place)}'"
            raise InfeasibleError(f"{what} {where}. Move it, or change the zone.")
        self.warnings.append(f"Station '{place.name}' {where}, so it is not used.")
        return False

    def _start_nodes(self) -> list[int]:
        pads = {pad.name: node for node, pad in enumerate(self.pads)}
        airborne = iter(range(self.sites.stop, len(self.places)))
        if len(self.starts) > self.mission.fleet:
            raise InputError(f"starts: there are more than the fleet of {self.mission.fleet}.")
        for start in self.starts:
            if start.pad is not None and start.pad not in pads:
                raise InputError(f"starts: the mission has no usable pad '{start.pad}'.")
            if not (0 <= start.soc <= 1 and 0 <= start.ready_s < np.inf):
                raise InputError("starts: soc must be from 0 to 1, and ready_s at least 0.")
        if not np.isfinite(self.places_m).all():
            raise InputError("starts: lat and lon must be degrees on the globe.")
        return [next(airborne) if s.pad is None else pads[s.pad] for s in self.starts]

    def _airspace(self) -> Airspace:
        clearance_m = self.mission.clearance_m
        airspace = Airspace(self._zones, clearance_m, self.places_m)
        self.warnings += [
            f"'{self.name(node)}' is within clearance_m ({clearance_m:g} m) of a no-fly zone, "
            "so the drone passes closer than that there."
            for node in airspace.cramped.tolist()
        ]
        return airspace


def inside_zone(mission: Mission, zones: Sequence[shapely.Geometry], place: Place) -> str | None:
    """Words for the zone that a place is in, if any."""
    if not zones:
        return None
    point = shapely.Point(mission.frame.to_xy(place.lat, place.lon))
    for index in np.flatnonzero(shapely.distance(zones, point) < 0.1):
        name = mission.no_fly[index].name
        return f"lies inside no_fly[{index}]" + (f" ({name})" if name else "")
    return None


def _name(place: Place) -> str:
    return "start" if isinstance(place, Start) else place.name
