"""What the vehicles share: the ground, the weather and the pads."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from dronetour_ros.mission.model import Base, Mission, Station
from dronetour_ros.sim.airframe import Vector
from dronetour_ros.sim.terrain import Terrain
from dronetour_ros.sim.weather import Weather

PAD_RADIUS_M = 3.0  # the Solo's float coordinates alone can be off by most of a metre
PAD_HEADROOM_M = 4.0  # a drone this low over a pad takes it up


class Event(NamedTuple):
    time_s: float
    drone: int  # its system id
    kind: str  # a fault's kind, or "shared pad"
    text: str


class World:
    """Step its vehicles by turns and in short steps, so that their clocks stay together."""

    def __init__(self, mission: Mission, seed: int = 0) -> None:
        self.mission = mission
        self.terrain, self.weather = Terrain.of(mission), Weather(mission.wind, seed)
        self.charger_share: dict[str, float] = {}  # of its speed, for a pad that is failing
        self.first_take_off_s = math.inf
        self.events: list[Event] = []
        self.occupants: dict[str, list[int]] = defaultdict(list)  # by pad, in order of arrival
        self._taken: dict[int, str | None] = {}
        self._pads = [(mission.frame.to_xy(pad.lat, pad.lon), pad) for pad in mission.pads]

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
                others = " and ".join(f"drone{other}" for other in there)
                text = f"it comes down on {pad.name}, which is taken by {others}"
                self.events.append(Event(time_s, drone, "shared pad", text))
            there.append(drone)

    def charges(self, drone: int, pad: Base | Station) -> float:
        """The share of its speed at which a pad serves that drone: none, for one too many."""
        if isinstance(pad, Station) and drone in self.occupants[pad.name][pad.pads :]:
            return 0.0
        return self.charger_share.get(pad.name, 1.0) if pad.charges else 0.0
