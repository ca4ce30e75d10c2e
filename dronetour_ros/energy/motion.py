"""A straight move that starts and ends at rest."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray


def rest_to_rest(
    length_m: ArrayLike, top_speed_mps: float, accel_mps2: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The peak speed in m/s and the duration in s. A short move never reaches top speed."""
    length = np.asarray(length_m, dtype=float)
    peak_mps = np.minimum(top_speed_mps, np.sqrt(accel_mps2 * length))
    return peak_mps, length / np.maximum(peak_mps, 1e-12) + peak_mps / accel_mps2
