"""A Gazebo world from a mission. x is east, y is north, and the base's surface is the origin."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable
from functools import partial
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Mission, Zone
from dronetour_ros.sitl.programs import base_elevation_m

WORLD = "dronetour"
IRIS = "iris_with_ardupilot"
PAD_RADIUS_M = 5.0
_PAD_THICKNESS_M = 0.05
_STEP_S = {"ardupilot": 0.001, "px4": 0.004}  # as in each autopilot's own worlds
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "imu": "Imu",
    "air-pressure": "AirPressure",
    "magnetometer": "Magnetometer",
    "navsat": "NavSat",
}
_GRASS, _YELLOW, _GREY = (0.35, 0.5, 0.3, 1), (0.95, 0.75, 0.1, 1), (0.6, 0.6, 0.6, 1)
_BLUE, _RED = (0.1, 0.4, 0.9, 0.6), (0.9, 0.1, 0.1, 0.25)
_ARDUPILOT_M_PER_DEG = 111318.845

Colour = tuple[float, float, float, float]
Map = Callable[[Located], tuple[float, float]]


def world_sdf(mission: Mission, autopilot: str = "px4", speedup: float = 1.0) -> str:
    """ArduPilot's world holds its Iris. PX4 adds its own vehicle when it starts."""
    root = Element("sdf", {"version": "1.9", "xmlns:dronetour": "urn:dronetour"})
    world = SubElement(root, "world", name=WORLD)
    _add_physics(world, _STEP_S[autopilot], speedup)
    _add_surroundings(world, mission)
    _add_places(world, mission, partial(place_xy, mission, autopilot))
    if autopilot == "ardupilot":  # on its legs, facing north
        _fill(SubElement(world, "include"), uri=f"model://{IRIS}", pose=(0, 0, 0.2, 0, 0, 1.5708))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def place_xy(mission: Mission, autopilot: str, place: Located) -> tuple[float, float]:
    """Where the vehicle is in the world when its GPS reads that place."""
    if autopilot != "ardupilot":
        return mission.frame.to_xy(place.lat, place.lon)
    # ArduPilot turns Gazebo's metres into degrees on a sphere: up to 7 m in a kilometre off WGS84.
    base = mission.base
    east_deg = (place.lon - base.lon + 180) % 360 - 180
    narrowing = math.cos(math.radians((place.lat + base.lat) / 2))
    return (
        east_deg * narrowing * _ARDUPILOT_M_PER_DEG,
        (place.lat - base.lat) * _ARDUPILOT_M_PER_DEG,
    )


def _add_physics(world: Element, step_s: float, speedup: float) -> None:
    physics = SubElement(world, "physics", name="physics", type="ode")
    _fill(physics, max_step_size=step_s, real_time_factor=speedup)
    for library, system in _SYSTEMS.items():
        filename, name = f"gz-sim-{library}-system", f"gz::sim::systems::{system}"
        SubElement(world, "plugin", filename=filename, name=name)


def _add_surroundings(world: Element, mission: Mission) -> None:
    _fill(
        SubElement(world, "spherical_coordinates"),
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=mission.base.lat,
        longitude_deg=mission.base.lon,
        elevation=base_elevation_m(mission),
        heading_deg=0,
    )
    speed_mps, from_deg = mission.wind.middle
    bearing = math.radians(from_deg)
    to_mps = (-speed_mps * math.sin(bearing), -speed_mps * math.cos(bearing), 0)
    _fill(SubElement(world, "wind"), linear_velocity=to_mps)
    _fill(SubElement(world, "scene"), ambient=(0.6, 0.6, 0.6, 1), background=(0.7, 0.8, 0.9, 1))
    sun = SubElement(world, "light", name="sun", type="directional")
    _fill(sun, diffuse=(0.9, 0.9, 0.9, 1), direction=(0.3, 0.5, -0.8))


def _add_places(world: Element, mission: Mission, xy: Map) -> None:
    """The ground lies under the lowest pad, and the others stand on pillars."""
    ground_m = min(map(mission.height_m, mission.pads)) - _PAD_THICKNESS_M
    side_m = 2 * (max(math.hypot(*xy(place)) for place in mission.places) + 500)
    plane = _fill(Element("plane"), normal=(0, 0, 1), size=(side_m, side_m))
    _add_model(world, "ground", None, (0, 0, ground_m), plane, _GRASS, solid=True)
    for index, pad in enumerate(mission.pads):
        tall_m = mission.height_m(pad) - ground_m
        pillar = _fill(Element("cylinder"), radius=PAD_RADIUS_M, length=tall_m)
        centre_m, colour = (*xy(pad), ground_m + tall_m / 2), _YELLOW if pad.charges else _GREY
        _add_model(world, f"pad_{index}", pad.name, centre_m, pillar, colour, solid=True)
    for index, site in enumerate(mission.sites, 1):
        ball = _fill(Element("sphere"), radius=1)
        _add_model(world, f"site_{index}", site.name, (*xy(site), mission.altitude_m), ball, _BLUE)
    for index, zone in enumerate(mission.no_fly, 1):
        origin_m, shape = _zone_shape(zone, xy, ground_m, 1.5 * mission.altitude_m - ground_m)
        _add_model(world, f"zone_{index}", zone.name, origin_m, shape, _RED)


def _zone_shape(
    zone: Zone, xy: Map, ground_m: float, tall_m: float
) -> tuple[tuple[float, ...], Element]:
    if zone.radius_m is not None:
        cylinder = _fill(Element("cylinder"), radius=zone.radius_m, length=tall_m)
        return (*xy(zone.points[0]), ground_m + tall_m / 2), cylinder
    prism = _fill(Element("polyline"), height=tall_m)
    for corner in zone.points:
        _fill(prism, point=xy(corner))
    return (0, 0, ground_m), prism


def _add_model(
    world: Element,
    key: str,
    name: str | None,
    origin_m: tuple[float, ...],
    shape: Element,
    colour: Colour,
    solid: bool = False,
) -> None:
    """`key` makes the model's name unique. The user's own name is kept whole, as text."""
    model = SubElement(world, "model", name=f"{key}_{_slug(name or '')}".rstrip("_"))
    if name:
        SubElement(model, "dronetour:name").text = name
    link = SubElement(_fill(model, static="true", pose=(*origin_m, 0, 0, 0)), "link", name="link")
    visual = SubElement(link, "visual", name="visual")
    SubElement(visual, "geometry").append(shape)
    _fill(SubElement(visual, "material"), ambient=colour, diffuse=colour)
    _fill(visual, transparency=1 - colour[3])
    if solid:
        SubElement(SubElement(link, "collision", name="collision"), "geometry").append(shape)


def _slug(name: str) -> str:
    """Gazebo builds topics from names, and `::` in one means nesting."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:40]


def _fill(parent: Element, **children: str | float | tuple[float, ...]) -> Element:
    for tag, value in children.items():
        parts = value if isinstance(value, tuple) else (value,)
        words = (p if isinstance(p, str) else f"{round(p, 8) + 0.0:.12g}" for p in parts)
        SubElement(parent, tag).text = " ".join(words)
    return parent
