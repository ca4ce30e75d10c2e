"""A straight move that starts and ends at rest, and how it lies to the wind."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetour_ros.mission.model import Wind


def track_deg(step_m: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.degrees(np.arctan2(step_m[..., 0], step_m[..., 1]))


def most_headwind(track_deg: NDArray[np.float64], wind: Wind) -> NDArray[np.float64]:
    """The largest share of the wind's speed that can be against a track, from -1 to 1."""
    off_deg = np.abs((track_deg - wind.middle[1] + 180) % 360 - 180) - wind.arc_deg / 2
    return np.cos(np.radians(np.maximum(off_deg, 0.0)))


def rest_to_rest(
    length_m: ArrayLike, top_speed_mps: ArrayLike, accel_mps2: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The peak speed in m/s and the duration in s. A short move never reaches top speed."""
    length = np.asarray(length_m, dtype=float)
    peak_mps = np.minimum(top_speed_mps, np.sqrt(accel_mps2 * length))
    return peak_mps, length / np.maximum(peak_mps, 1e-12) + peak_mps / accel_mps2


@lru_cache(8)
def wind_vectors(wind: Wind) -> NDArray[np.float64]:
    """Velocities of the air that span a wind's ranges."""
    bearings = np.radians(wind.from_deg[0] + np.linspace(0, wind.arc_deg, 13))
    towards = -np.stack([np.sin(bearings), np.cos(bearings), 0 * bearings], axis=1)
    return np.unique(np.concatenate([speed * towards for speed in wind.speed_mps]), axis=0)
