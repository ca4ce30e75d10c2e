"""Random missions that need more than one charge, and their plans.

Chargers are fast and most batteries small, so that a mission takes seconds to simulate. A floor
is then worth fewer seconds of flight than on a real drone, which makes every fault harder. The
others have their drone's own battery, and so its distances and its sag.
"""

from __future__ import annotations

import json
import math
import random
from collections import Counter
from typing import Any, ClassVar

import shapely

from dronetour_ros.campaign.mountains import random_terrain
from dronetour_ros.campaign.surveys import with_surveys
from dronetour_ros.errors import InfeasibleError
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.loading import load_drone, parse_mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.planning.planner import plan

ITERATIONS = 200  # not a time limit, so that a seed gives the same plan on any machine
HOVER_S = (240.0, 320.0)  # on a full battery
FILL_S = (80.0, 160.0)  # from empty
MAX_SORTIES = 3  # of one drone
FLEET_SHARE = REAL_BATTERY_SHARE = 0.2
_APART_M = 40.0
_ORIGINS = ((47.3977, 8.5456), (24.43, 54.61), (-35.3633, 149.1652), (37.41, -122.0))

XY = tuple[float, float]


def random_plan(
    name: str,
    autopilot: str,
    draw: random.Random,
    *,
    alone: bool = False,
    together: bool = False,
    terrain: bool = False,
    surveys: bool = False,
) -> Plan:
    """Draws until the plan charges on the way; in a fleet, until two drones use the same pad."""
    fleet = draw.choice((2, 2, 3)) if (draw.random() < FLEET_SHARE or together) and not alone else 1
    real = draw.random() < REAL_BATTERY_SHARE
    while True:
        sketch = (_MountainSketch if terrain else _Sketch)(draw, autopilot, fleet, real)
        document = sketch.document(name)
        if surveys:
            document = with_surveys(document, sketch.range_m, draw)
        try:
            planned = plan(parse_mission(json.dumps(document), name), iterations=ITERATIONS)
        except InfeasibleError:
            continue
        if _is_a_test(planned):
            return planned


def _is_a_test(planned: Plan) -> bool:
    stays = [[stop for stop in route.stops[1:-1] if stop.on_ground] for route in planned.routes]
    users = Counter(name for some in stays for name in {s.name for s in some if s.charge_wh > 0})
    return (
        len(planned.routes) == planned.mission.fleet
        and max(map(len, stays)) < MAX_SORTIES
        and max(users.values(), default=0) >= min(planned.mission.fleet, 2)
    )


class _Sketch:
    """A random mission in the making."""

    HOVER_S: ClassVar = HOVER_S
    CLIMB_AND_LAND_S: ClassVar = 55.0

    def __init__(self, draw: random.Random, autopilot: str, fleet: int, real: bool) -> None:
        self._draw, self._fleet = draw, fleet
        airframe = "solo" if autopilot == "solo" else draw.choice(("solo", "matrice100"))
        self._drone = load_drone(airframe + draw.choice(("", "-physical")))
        self._speed_mps = draw.uniform(4.5, 5.5) if airframe == "solo" else draw.uniform(6, 10)
        self._hover_s, self._floor = (
            draw.uniform(*self.HOVER_S),
            draw.choice((0.15, 0.2, 0.2, 0.25, 0.3)),
        )
        self._payload_kg = draw.choice((0.0, 0.0, 0.2))
        if real:
            self._hover_s = 3600 * self._drone.battery_wh / self._drone.hover_w(self._payload_kg)
        self.range_m = self._speed_mps * (self._hover_s * (1 - self._floor) - self.CLIMB_AND_LAND_S)
        self._origin = draw.choice(_ORIGINS)
        self._base_m = draw.choice((None, round(draw.uniform(0, 900))))  # its elevation
        self._bearing = draw.uniform(0, math.tau)
        self._places: list[XY] = [(0.0, 0.0)]

    def document(self, name: str) -> dict[str, Any]:
        draw, alone = self._draw, self._fleet == 1
        payload_kg = self._payload_kg
        battery_wh = self._drone.hover_w(payload_kg) * self._hover_s / 3600
        sized = {"battery_wh": battery_wh, "charge_w": 3600 * battery_wh / draw.uniform(*FILL_S)}
        stations = [self._station(n + 1) for n in range(draw.randint(1, 3) if alone else 1)]
        sites = [self._site(n + 1) for n in range(draw.randint(4, 7) + 2 * (self._fleet - 1))]
        base = {"charges": alone and draw.random() < 0.7, "elevation_m": self._base_m}
        return {
            "name": name,
            "drone": self._drone.model_dump(mode="json", exclude_none=True) | sized,
            "payload_kg": payload_kg,
            "speed_mps": round(self._speed_mps, 1),
            "altitude_m": draw.choice((20, 25, 30)),
            "separation_m": 0 if alone else draw.choice((0, 4)),
            "min_soc": self._floor,
            "reserve_soc": draw.choice((0, 0, 0.05)),
            "wind": self._wind(),
            "base": self._degrees((0.0, 0.0)) | base,
            "stations": stations,
            "sites": sites,
            "no_fly": [zone for _ in range(draw.randint(0, 3)) if (zone := self._zone())],
            "fleet": self._fleet,
        }

    def _wind(self) -> dict[str, Any]:
        speed_mps, from_deg = self._draw.uniform(2, 5), self._draw.uniform(-180, 180)
        if self._draw.random() < 0.5:
            return {"speed_mps": speed_mps, "from_deg": from_deg}
        return {
            "speed_mps": [speed_mps - 1, speed_mps + 1],
            "from_deg": [from_deg - 20, from_deg + 20],
        }

    def _station(self, number: int) -> dict[str, Any]:
        station = {"name": f"pad{number}", **self._place(0.2)}
        if self._draw.random() < 0.25:
            station["swap_s"] = self._draw.randint(30, 90)
        if self._base_m is not None:
            station["elevation_m"] = self._base_m + self._draw.randint(-10, 10)
        return station

    def _site(self, number: int) -> dict[str, Any]:
        hover_s = self._draw.choice((0, 0, 2.5, 5, 10))
        return {"name": f"site{number}", "hover_s": hover_s, **self._place(0.32)}

    def _place(self, reach: float) -> dict[str, Any]:
        """In a disc that lies to one side of the base. `reach` is its radius, in ranges."""
        while True:
            away_m = reach * self.range_m * math.sqrt(self._draw.random())
            middle = _along((0.0, 0.0), self._bearing, 0.3 * self.range_m)
            xy = _along(middle, self._draw.uniform(0, math.tau), away_m)
            if all(math.dist(xy, other) > _APART_M for other in self._places):
                self._places.append(xy)
                return self._degrees(xy)

    def _zone(self) -> dict[str, Any] | None:
        """Squarely between two places, so that it is in somebody's way."""
        a, b = self._draw.sample(self._places, 2)
        middle = ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2)
        room_m = min(math.dist(middle, place) for place in self._places) - 20
        if (radius_m := min(room_m, self._draw.uniform(30, 90))) < 15:
            return None
        if self._draw.random() < 0.4:
            return self._degrees(middle) | {"radius_m": radius_m}
        corners, turn = self._draw.randint(3, 6), self._draw.uniform(0, math.tau)
        bearings = [turn + math.tau * n / corners for n in range(corners)]
        return {"polygon": [self._degrees(_along(middle, rad, radius_m)) for rad in bearings]}

    def _degrees(self, xy: XY) -> dict[str, Any]:
        lat, lon = LocalFrame.at(*self._origin).to_lat_lon(*xy)
        return {"lat": round(lat, 7), "lon": round(lon, 7)}


class _MountainSketch(_Sketch):
    """One on terrain, with a geofence, and with sites and zones at heights of their own."""

    # Below its take-off an autopilot lands slowly all the way, which a battery has to allow.
    HOVER_S: ClassVar = 600.0, 780.0
    CLIMB_AND_LAND_S: ClassVar = 250.0

    def document(self, name: str) -> dict[str, Any]:
        self._base_m = None
        draw, document = self._draw, super().document(name)
        altitude_m = draw.choice((25, 30, 40))
        ceiling_m = altitude_m + draw.choice((30, 50, 80)) + 20 * (self._fleet - 1)
        for site in document["sites"]:
            if draw.random() < 0.25:
                site["altitude_m"] = draw.choice((10, 15, altitude_m + 10))
            if draw.random() < 0.25:
                site |= {
                    "heading_deg": draw.randint(0, 359),
                    "gimbal_pitch_deg": -45,
                    "photo": True,
                }
        for zone in document["no_fly"]:
            zone |= draw.choice(({}, {"top_m": altitude_m + 10}, {"floor_m": altitude_m + 15}))
        terrain = random_terrain(self._origin, self.range_m, draw).model_dump(exclude_none=True)
        heights = {"altitude_m": altitude_m, "ceiling_m": ceiling_m, "separation_m": 0}
        return document | heights | {"terrain": terrain, "geofence": self._geofence()}

    def _geofence(self) -> dict[str, Any] | None:
        """Close round the places, and bent inwards where there are none."""
        if self._draw.random() < 0.25:
            return None
        outline = shapely.concave_hull(shapely.MultiPoint(self._places), ratio=0.3)
        outline = outline.buffer(self._draw.uniform(50, 120), join_style="mitre", mitre_limit=1.5)
        return {"polygon": [self._degrees(xy) for xy in outline.exterior.coords[:-1]]}


def _along(start: XY, bearing_rad: float, distance_m: float) -> XY:
    east, north = math.sin(bearing_rad), math.cos(bearing_rad)
    return start[0] + distance_m * east, start[1] + distance_m * north
