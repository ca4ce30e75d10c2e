"""A mission's terrain as the square, 16-bit picture that Gazebo takes for a heightmap."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PIL import Image

from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Mission, Point
from dronetour_ros.mission.spots import spots

_MARGIN_M = 400.0
_SIDES = 129, 257, 513  # Gazebo needs a power of two, plus one
_PIXELS_A_POST = 4
_WHITE = 65_535


class Heightmap(NamedTuple):
    """The picture, and the box that it fills in the world."""

    png: bytes
    centre_m: tuple[float, float, float]  # of its underside
    size_m: tuple[float, float, float]


def heightmap(
    mission: Mission, xy: Callable[[Located], tuple[float, float]], pad_radius_m: float
) -> Heightmap:
    """`xy` puts a place in the world. Ground that would bury a pad is dug away."""
    terrain, frame = Terrain(mission), mission.frame
    places_m = np.array([xy(place) for place in mission.points])
    centre_m = (places_m.min(axis=0) + places_m.max(axis=0)) / 2
    side_m = float(np.ptp(places_m, axis=0).max()) + 2 * _MARGIN_M
    wanted = _PIXELS_A_POST * side_m / terrain.spacing_m
    pixels = next((side for side in _SIDES if side >= wanted), _SIDES[-1])
    axis_m = np.linspace(-side_m / 2, side_m / 2, pixels)
    world_m = centre_m + np.stack(np.meshgrid(axis_m, -axis_m), axis=-1)
    # An autopilot's own sphere stretches the world a little against our map.
    axes = (
        Point(lat=lat, lon=lon) for lat, lon in (frame.to_lat_lon(*p) for p in 1000 * np.eye(2))
    )
    heights_m = terrain.at_m(world_m @ np.linalg.inv([xy(point) for point in axes]) * 1000)
    heights_m = np.where(np.isnan(heights_m), np.nanmin(heights_m), heights_m)
    reach_m = pad_radius_m + math.sqrt(2) * side_m / (pixels - 1)
    for pad in mission.pads:
        for spot in spots(mission)[pad.name]:
            near = np.linalg.norm(world_m - xy(spot), axis=-1) <= reach_m
            heights_m[near] = np.minimum(heights_m[near], mission.height_m(pad) - 0.1)
    low_m, tall_m = float(heights_m.min()), max(float(np.ptp(heights_m)), 0.01)
    png, shares = io.BytesIO(), (heights_m - low_m) / tall_m
    Image.fromarray(np.round(_WHITE * shares).astype(np.uint16)).save(png, "PNG")
    return Heightmap(png.getvalue(), (centre_m[0], centre_m[1], low_m), (side_m, side_m, tall_m))


def textures() -> dict[str, bytes]:
    """Grass, and the normals of a smooth surface. Gazebo's renderer crashes on bare ground."""
    speckles = np.random.default_rng(0).uniform(0.85, 1.15, (64, 64, 1))
    colours = {"diffuse": speckles * (105, 140, 85), "normal": np.full((4, 4, 3), (128, 128, 255))}
    found = {}
    for kind, pixels in colours.items():
        Image.fromarray(pixels.astype(np.uint8)).save(png := io.BytesIO(), "PNG")
        found[kind] = png.getvalue()
    return found
