"""Random mountains for a campaign's missions."""

from __future__ import annotations

import math
import random

import numpy as np

from dronetour_ros.mission.terrain.grid import TerrainGrid, pack

POSTS = 161  # each way
SLOPES = 0.12, 0.3  # the root of their mean square; the steepest is some three times that
_M_PER_DEG = 111_320.0
_WAVES = 24


def random_terrain(origin: tuple[float, float], width_m: float, draw: random.Random) -> TerrainGrid:
    """Sharp ridges and round valleys, from a few times `width_m` across down to a few posts."""
    step_m = 3 * width_m / (POSTS - 1)
    axis_m = step_m * (np.arange(POSTS) - POSTS // 2)
    east_m, north_m = np.meshgrid(axis_m, -axis_m)
    heights_m = np.zeros((POSTS, POSTS))
    for _ in range(_WAVES):
        length_m = math.exp(draw.uniform(math.log(8 * step_m), math.log(3 * width_m)))
        bearing, phase = draw.uniform(0, math.tau), draw.uniform(0, math.tau)
        along_m = east_m * math.sin(bearing) + north_m * math.cos(bearing)
        heights_m -= length_m * np.abs(np.sin(math.pi * along_m / length_m + phase))
    slope = np.sqrt(np.mean(np.hypot(*np.gradient(heights_m, step_m)) ** 2))
    heights_m *= draw.uniform(*SLOPES) / slope
    heights_m += draw.uniform(100, 2000) - heights_m.min()
    lat, lon = origin
    down, across = step_m / _M_PER_DEG, step_m / _M_PER_DEG / math.cos(math.radians(lat))
    return TerrainGrid(
        files=("random mountains",),
        crs="EPSG:4326",
        transform=(across, 0, lon - across * (POSTS // 2), 0, -down, lat + down * (POSTS // 2)),
        shape=(POSTS, POSTS),
        heights=pack(heights_m),
    )
