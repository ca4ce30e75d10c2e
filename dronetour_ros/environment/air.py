"""How dense the air is."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetour_ros.mission.drone import SEA_LEVEL_KGM3
from dronetour_ros.mission.model import Mission

# Of the standard atmosphere, up to 11 km.
_COOLING_PER_M, _EXPONENT = 0.0065 / 288.15, 4.25588


def base_density_kgm3(mission: Mission) -> float | None:
    """None is the air that the drone's power model was made in."""
    if mission.air_density_kgm3 or mission.terrain is None:
        return mission.air_density_kgm3
    return float(_standard_kgm3(mission.elevation_m(mission.base)))


def density_kgm3(mission: Mission, up_m: ArrayLike) -> NDArray[np.float64] | None:
    """So far above the base. None with no terrain, where it is the base's at every height."""
    if mission.terrain is None:
        return None
    base_m = mission.elevation_m(mission.base)
    there_kgm3, base_kgm3 = _standard_kgm3(base_m + np.asarray(up_m)), _standard_kgm3(base_m)
    return there_kgm3 * (mission.air_density_kgm3 or base_kgm3) / base_kgm3


def _standard_kgm3(elevation_m: ArrayLike) -> NDArray[np.float64]:
    return SEA_LEVEL_KGM3 * (1 - _COOLING_PER_M * np.asarray(elevation_m)) ** _EXPONENT
