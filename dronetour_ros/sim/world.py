"""What the vehicles share: the ground, the weather and the pads."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from dronetour_ros.mission.model import Base, Mission, Station
from dronetour_ros.mission.spots import first_spot, holding_pads, spots
from dronetour_ros.sim.physics.airframe import Vector
from dronetour_ros.sim.physics.terrain import Terrain
from dronetour_ros.sim.physics.weather import Weather
from dronetour_ros.sim.rovers import SimRover

PAD_RADIUS_M = 3.0  # the Solo's float coordinates alone can be off by most of a metre
PAD_HEADROOM_M = 4.0  # a drone this low over a pad takes it up


class Event(NamedTuple):
    """Something that happened to a simulated drone."""

    time_s: float
    drone: int  # its system id
    kind: str  # a fault's kind, or "shared pad"
    text: str


class World:
    """The ground, pads and weather that simulated vehicles share.

    Step its vehicles by turns and in short steps, so that their clocks stay together.
    """

    def __init__(self, mission: Mission, seed: int = 0) -> None:
        self.mission = mission
        self.terrain, self.weather = Terrain.of(mission), Weather.of(mission, seed)
        self.rovers: dict[str, SimRover] = {}  # with none driven here, their stops always serve
        self.charger_share: dict[str, float] = {}  # of its speed, for a pad that is failing
        self.first_take_off_s = math.inf
        self.events: list[Event] = []
        self.occupants: dict[str, list[int]] = defaultdict(list)  # by pad, in order of arrival
        self._taken: dict[int, str | None] = {}
        self._pads = [
            (mission.frame.to_xy(spot.lat, spot.lon), pad)
            for pad in mission.pads
            for spot in spots(mission)[pad.name]
        ]
        self._pads += [
            (mission.frame.to_xy(pad.lat, pad.lon), _ground_beside(mission, pad))
            for index in range(mission.fleet)
            for pad in holding_pads(mission, index).values()
        ]

    def start_m(self, drone: int) -> Vector:
        """That drone's spot on the pad that it starts from."""
        pad, spot = self.mission.start_of(drone - 1), first_spot(self.mission, drone - 1)
        return (*self.mission.frame.to_xy(spot.lat, spot.lon), self.mission.height_m(pad))

    def drive_rovers(
        self, goals: Mapping[str, str], time_s: float
    ) -> dict[str, tuple[float, float]]:
        """Each towards the stop so named, until then. Returns their latitudes and longitudes."""
        frame = self.mission.frame
        self.rovers = self.rovers or {r.name: SimRover(r, frame) for r in self.mission.rovers or ()}
        for name, rover in self.rovers.items():
            rover.drive_until(time_s)
            if name in goals:
                rover.send_to(goals[name])
        return {name: frame.to_lat_lon(*rover.position_m) for name, rover in self.rovers.items()}

    def is_served(self, pad: str) -> bool:
        """False for a stop that its rover is not parked at."""
        rover = self.mission.rover_at(pad) if self.rovers else None
        return rover is None or self.rovers[rover.name].parked_at == pad

    def zones_crossed(self, path_m: Sequence[Sequence[float]]) -> list[int]:
        """The indices of the no-fly zones that a path touches. With no heights it is at all."""
        line = shapely.LineString(np.array(path_m)[:, :2])
        whole, crossed = line if line.length else shapely.Point(path_m[0][:2]), []
        for index, zone in enumerate(self.mission.no_fly):
            corners_m, shape = self.mission.frame.project(zone.points), whole
            if zone.is_partial and len(path_m[0]) > 2:
                points_m = _every_metre(np.array(path_m))
                above_m = self.above_ground_m(points_m)
                between = (above_m > (zone.floor_m or -math.inf)) & (
                    above_m < (zone.top_m or math.inf)
                )
                shape = shapely.multipoints(points_m[between, :2])
            if (
                shape.distance(shapely.Point(corners_m[0])) < zone.radius_m
                if zone.radius_m
                else shape.intersects(shapely.Polygon(corners_m))
            ):
                crossed.append(index)
        return crossed

    def leaves_the_fence(self, path_m: Sequence[Sequence[float]]) -> bool:
        if (fence := self.mission.geofence) is None:
            return False
        corners_m, points_m = self.mission.frame.project(fence.points), np.array(path_m)[:, :2]
        if fence.radius_m:
            return bool(np.hypot(*(points_m - corners_m[0]).T).max() > fence.radius_m)
        return not shapely.contains_xy(shapely.Polygon(corners_m), *_every_metre(points_m).T).all()

    def above_ground_m(self, points_m: np.ndarray) -> np.ndarray:
        """Above the mission's terrain as it is stated, or else above the base."""
        mission = self.mission
        if mission.terrain is None:
            return points_m[:, 2]
        ground_m = mission.terrain.at_m(*mission.frame.to_globe(points_m))
        return points_m[:, 2] + self.terrain.base_amsl_m - ground_m

    def pad_at(self, position_m: Vector) -> Base | Station | None:
        # Of pads in one spot, one that charges is the one that was meant.
        near = [
            (not pad.charges, distance_m, index)
            for index, (xy, pad) in enumerate(self._pads)
            if (distance_m := math.dist(xy, position_m[:2])) <= PAD_RADIUS_M
        ]
        return self._pads[min(near)[2]][1] if near else None

    def track(self, drone: int, position_m: Vector, time_s: float) -> None:
        """Note where a drone has moved to. The base has room for the whole fleet."""
        pad = None
        if position_m[2] < self.terrain.highest_m + PAD_HEADROOM_M:
            pad = self.pad_at(position_m)
        if pad and position_m[2] >= self.mission.height_m(pad) + PAD_HEADROOM_M:
            pad = None
        before, now = self._taken.get(drone), pad.name if pad else None
        if now == before:
            return
        self._taken[drone] = now
        if before:
            self.occupants[before].remove(drone)
        if pad:
            there = self.occupants[pad.name]
            if isinstance(pad, Station) and len(there) >= pad.pads:
                others = " and ".join(self.mission.names[other - 1] for other in there)
                text = f"it comes down on {pad.name}, which is taken by {others}"
                self.events.append(Event(time_s, drone, "shared pad", text))
            there.append(drone)

    def charges(self, drone: int, pad: Base | Station) -> float:
        """The share of its speed at which a pad serves that drone: none, for one too many."""
        if isinstance(pad, Station) and drone in self.occupants[pad.name][pad.pads :]:
            return 0.0
        return self.charger_share.get(pad.name, 1.0) * (pad.charges and self.is_served(pad.name))


def _ground_beside(mission: Mission, spot: Station) -> Base:
    """A holding spot is a pad that does not charge, and has room as the base has."""
    place = {"lat": spot.lat, "lon": spot.lon, "elevation_m": mission.elevation_m(spot)}
    return Base.model_construct(None, name=f"the ground beside {spot.name}", charges=False, **place)


def _every_metre(path_m: np.ndarray) -> np.ndarray:
    ends_m = np.append(0, np.linalg.norm(np.diff(path_m, axis=0), axis=1).cumsum())
    along_m = np.linspace(0, ends_m[-1], 2 + int(ends_m[-1]))
    return np.column_stack([np.interp(along_m, ends_m, axis) for axis in path_m.T])
