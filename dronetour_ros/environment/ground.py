"""A terrain as compiled code reads it. A change here compiles the planner again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

POLYNOMIAL_M = 10_000.0  # the unit of its east and north


class Ground(NamedTuple):
    """Heights at posts, and the cubics of east and north that give a post's column and row."""

    highs_m: NDArray[np.float64]  # above the sea
    lows_m: NDArray[np.float64]
    to_posts: NDArray[np.float64]
    base_m: float
