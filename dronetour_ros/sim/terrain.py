"""The ground: level round each pad, at the pad's elevation, and a smooth slope between them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dronetour_ros.mission.model import Mission

APRON_M = 15.0  # level ground round a pad
# For a base with no elevation. It is not zero, so that a client that mixes up altitudes shows it.
DEFAULT_AMSL_M = 100.0


class Terrain:
    """Heights count from the base. No hill is higher than the highest pad."""

    def __init__(
        self, pads: Sequence[tuple[tuple[float, float], float]], base_amsl_m: float | None = None
    ) -> None:
        self.base_amsl_m = DEFAULT_AMSL_M if base_amsl_m is None else base_amsl_m
        self._pads = pads
        self.highest_m = max(height_m for _, height_m in pads)
        self._flat = not any(height_m for _, height_m in pads)

    @staticmethod
    def of(mission: Mission) -> Terrain:
        frame = mission.frame
        pads = [(frame.to_xy(pad.lat, pad.lon), mission.height_m(pad)) for pad in mission.pads]
        return Terrain(pads, mission.base.elevation_m)

    def height_m(self, east_m: float, north_m: float) -> float:
        if self._flat:
            return 0.0
        gaps = [(math.dist(xy, (east_m, north_m)) - APRON_M, up_m) for xy, up_m in self._pads]
        gap_m, nearest_m = min(gaps)
        if gap_m < 1e-3:
            return nearest_m
        return sum(up_m / gap**2 for gap, up_m in gaps) / sum(1 / gap**2 for gap, _ in gaps)


FLAT = Terrain([((0.0, 0.0), 0.0)])
