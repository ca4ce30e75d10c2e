"""A Gazebo world from a mission. x is east, y is north, and the base's surface is the origin."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.errors import InputError
from dronetour_ros.io.files import write_atomically
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Mission, Zone
from dronetour_ros.mission.spots import first_spot, spots
from dronetour_ros.sitl.gazebo.sdf import fill, replace
from dronetour_ros.sitl.gazebo.vehicle import AIRFRAMES
from dronetour_ros.sitl.programs import base_elevation_m

WORLD = "dronetour"
PAD_RADIUS_M = 5.0
_PAD_THICKNESS_M = 0.05
_FACING_NORTH = 0, 0, 1.5708
_GUST_SHARE, _GUST_S, _VEER_DEG, _VEER_S = 0.15, 13.0, 6.0, 29.0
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
_BLUE, _RED = (0.1, 0.4, 0.9, 1), (0.8, 0.03, 0.03, 0.8)
_TEXTURE_M = 100.0
_ARDUPILOT_M_PER_DEG = 111318.845

Colour = tuple[float, float, float, float]
Map = Callable[[Located], tuple[float, float]]


def world_sdf(
    mission: Mission,
    autopilot: str = "px4",
    speedup: float = 1.0,
    vehicles: Sequence[Element] = (),
    heightmap_at: Path | None = None,
) -> str:
    """`vehicles` are the fleet's models. Without them, ArduPilot's world includes a plain Iris,
    and PX4 adds its own vehicle when it starts. Terrain is written to `heightmap_at`."""
    root = Element("sdf", {"version": "1.9", "xmlns:dronetour": "urn:dronetour"})
    world, airframe = SubElement(root, "world", name=WORLD), AIRFRAMES[autopilot]
    xy = partial(place_xy, mission, autopilot)
    _add_physics(world, airframe.step_s, speedup)
    _add_surroundings(world, mission)
    _add_wind(world, mission, airframe.drag_hz)
    lowest_m = _add_terrain(world, mission, xy, heightmap_at) if mission.terrain else math.inf
    _add_places(world, mission, xy, lowest_m)
    for index, vehicle in enumerate(vehicles):
        up_m = airframe.legs_m + mission.height_m(mission.start_of(index))
        replace(vehicle, pose=(*xy(first_spot(mission, index)), up_m, *_FACING_NORTH))
        world.append(vehicle)
    if any(vehicle.find(".//camera") is not None for vehicle in vehicles):
        fill(_add_system(world, "sensors", "Sensors"), render_engine="ogre2")
    if autopilot == "ardupilot" and not vehicles:
        pose = 0, 0, airframe.legs_m, *_FACING_NORTH
        fill(SubElement(world, "include"), uri=f"model://{airframe.model}", pose=pose)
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
    fill(physics, max_step_size=step_s, real_time_factor=speedup)
    for library, system in _SYSTEMS.items():
        _add_system(world, library, system)


def _add_system(world: Element, library: str, system: str) -> Element:
    filename, name = f"gz-sim-{library}-system", f"gz::sim::systems::{system}"
    return SubElement(world, "plugin", filename=filename, name=name)


def _add_wind(world: Element, mission: Mission, drag_hz: float) -> None:
    """It drags every link that has `enable_wind`, in calm air too."""
    speed_mps, from_deg = typical_wind(mission).middle
    bearing = math.radians(from_deg)
    to_mps = (-speed_mps * math.sin(bearing), -speed_mps * math.cos(bearing), 0)
    fill(SubElement(world, "wind"), linear_velocity=to_mps)
    effects = _add_system(world, "wind-effects", "WindEffects")
    # As k times a polynomial that is 1. Given a plain number, Gazebo squares it.
    everywhere = SubElement(SubElement(effects, "force_approximation_scaling_factor"), "when")
    fill(everywhere, k=drag_hz, px=(0, 0, 0, 1))
    level = SubElement(effects, "horizontal")
    strength = fill(SubElement(level, "magnitude"), time_for_rise=1)
    fill(SubElement(strength, "sin"), amplitude_percent=_GUST_SHARE, period=_GUST_S)
    direction = fill(SubElement(level, "direction"), time_for_rise=1)
    fill(SubElement(direction, "sin"), amplitude=_VEER_DEG, period=_VEER_S)


def _add_surroundings(world: Element, mission: Mission) -> None:
    fill(
        SubElement(world, "spherical_coordinates"),
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=mission.base.lat,
        longitude_deg=mission.base.lon,
        elevation=base_elevation_m(mission),
        heading_deg=0,
    )
    fill(SubElement(world, "scene"), ambient=(0.6, 0.6, 0.6, 1), background=(0.7, 0.8, 0.9, 1))
    sun = SubElement(world, "light", name="sun", type="directional")
    fill(sun, diffuse=(0.9, 0.9, 0.9, 1), direction=(0.3, 0.5, -0.8))


def _add_terrain(world: Element, mission: Mission, xy: Map, path: Path | None) -> float:
    """Returns its lowest height."""
    from dronetour_ros.sitl.gazebo.heightmap import heightmap, textures

    if path is None:
        raise InputError("terrain: its heightmap is a file beside the world. Give -o a file.")
    png, centre_m, size_m = heightmap(mission, xy, PAD_RADIUS_M)
    write_atomically(path, png)
    # The physics goes by the model's pose, and the renderer by the heightmap's own position.
    solid = fill(Element("heightmap"), uri=f"file://{path.absolute()}", size=size_m, sampling=1)
    _add_model(world, "terrain", None, centre_m, solid, _GRASS, solid=True)
    seen = world.find("model[@name='terrain']/link/visual/geometry")
    assert seen is not None
    seen[0] = fill(deepcopy(solid), pos=centre_m)
    texture = fill(SubElement(seen[0], "texture"), size=_TEXTURE_M)
    for kind, content in textures().items():
        write_atomically(own := path.with_name(f"{path.stem}-{kind}.png"), content)
        fill(texture, **{kind: f"file://{own.absolute()}"})
    return centre_m[2]


def _add_places(world: Element, mission: Mission, xy: Map, lowest_m: float) -> None:
    """The ground lies under the lowest pad, and the others stand on pillars."""
    ground_m = min(lowest_m, *map(mission.height_m, mission.pads)) - _PAD_THICKNESS_M
    terrain = Terrain(mission)

    def under_m(*places: Located) -> list[float]:
        return np.nan_to_num(terrain.at_m(mission.frame.project(places))).tolist()

    side_m = 2 * (max(math.hypot(*xy(place)) for place in mission.points) + 500)
    plane = fill(Element("plane"), normal=(0, 0, 1), size=(side_m, side_m))
    _add_model(world, "ground", None, (0, 0, ground_m), plane, _GRASS, solid=True)
    for index, pad in enumerate(mission.pads):
        tall_m = mission.height_m(pad) - ground_m
        pillar = fill(Element("cylinder"), radius=PAD_RADIUS_M, length=tall_m)
        colour = _YELLOW if pad.charges else _GREY
        for number, spot in enumerate(spots(mission)[pad.name]):
            key = f"spot_{index}_{number}" if number else f"pad_{index}"
            centre_m = *xy(spot), ground_m + tall_m / 2
            _add_model(world, key, pad.name, centre_m, pillar, colour, solid=True)
    for index, site in enumerate(mission.sites, 1):
        ball = fill(Element("sphere"), radius=1)
        up_m = under_m(site)[0] + (site.altitude_m or mission.altitude_m)
        _add_model(world, f"site_{index}", site.name, (*xy(site), up_m), ball, _BLUE)
    for index, zone in enumerate(mission.no_fly, 1):
        grounds_m = under_m(*zone.points)
        low_m = min(grounds_m) + zone.floor_m if zone.floor_m else ground_m
        top_m = max(grounds_m) + (zone.top_m or 1.5 * max(mission.altitude_m, zone.floor_m or 0))
        origin_m, shape = _zone_shape(zone, xy, low_m, top_m - low_m)
        _add_model(world, f"zone_{index}", zone.name, origin_m, shape, _RED)


def _zone_shape(
    zone: Zone, xy: Map, ground_m: float, tall_m: float
) -> tuple[tuple[float, ...], Element]:
    if zone.radius_m is not None:
        cylinder = fill(Element("cylinder"), radius=zone.radius_m, length=tall_m)
        return (*xy(zone.points[0]), ground_m + tall_m / 2), cylinder
    prism = fill(Element("polyline"), height=tall_m)
    for corner in zone.points:
        fill(prism, point=xy(corner))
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
    link = SubElement(fill(model, static="true", pose=(*origin_m, 0, 0, 0)), "link", name="link")
    visual = SubElement(link, "visual", name="visual")
    SubElement(visual, "geometry").append(shape)
    paint = fill(SubElement(visual, "material"), ambient=(*colour[:3], 1), diffuse=(*colour[:3], 1))
    if colour[3] < 1:  # it glows, so that it shows from its shaded side too
        fill(paint, emissive=(*colour[:3], 1))
        fill(visual, transparency=1 - colour[3], cast_shadows="false")
    if solid:
        SubElement(SubElement(link, "collision", name="collision"), "geometry").append(shape)


def _slug(name: str) -> str:
    """Gazebo builds topics from names, and `::` in one means nesting."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:40]
