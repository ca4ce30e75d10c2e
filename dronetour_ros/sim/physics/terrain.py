"""The ground: level round each pad, and between them a smooth slope or the mission's terrain."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dronetour_ros.mission.drone import PhysicalSpec
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.spots import holding_pads, spots

APRON_M = 15.0  # level ground round a pad
# For a base with no elevation. It is not zero, so that a client that mixes up altitudes shows it.
DEFAULT_AMSL_M = 100.0
_APRON_SLOPE = 2.0  # the most at its edge
_SCALE_M = 10_200.0  # over which the lower air thins by a factor of e


class Terrain:
    """The ground between the pads.

    Heights count from the base. No hill is higher than the highest pad.
    """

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
        pads = [
            (frame.to_xy(spot.lat, spot.lon), mission.height_m(pad))
            for pad in mission.pads
            for spot in spots(mission)[pad.name]
        ]
        pads += [
            (frame.to_xy(pad.lat, pad.lon), mission.height_m(pad))
            for index in range(mission.fleet)
            for pad in holding_pads(mission, index).values()
        ]
        if mission.terrain:
            return Mountains(mission, pads)
        return Terrain(pads, mission.base.elevation_m)

    def is_near(self, east_m: float, north_m: float, up_m: float) -> bool:
        """Whether the ground may reach that point. It is quicker to tell than its height."""
        return up_m <= self.highest_m

    def air_share(self, up_m: float) -> float:
        """The density there, over that in which the drone hovers on its stated power."""
        return 1.0

    def height_m(self, east_m: float, north_m: float) -> float:
        if self._flat:
            return 0.0
        gaps = [(math.dist(xy, (east_m, north_m)) - APRON_M, up_m) for xy, up_m in self._pads]
        gap_m, nearest_m = min(gaps)
        if gap_m < 1e-3:
            return nearest_m
        return sum(up_m / gap**2 for gap, up_m in gaps) / sum(1 / gap**2 for gap, _ in gaps)


class Mountains(Terrain):
    """The ground of a mission's `terrain`, with a level apron round each pad.

    It reads the grid through the projections themselves, and not as the planner does.
    """

    def __init__(self, mission: Mission, pads: Sequence[tuple[tuple[float, float], float]]) -> None:
        super().__init__(pads, mission.elevation_m(mission.base))
        assert mission.terrain
        self._grid, self._frame = mission.terrain, mission.frame
        posts_m, model = self._grid.posts_m - self.base_amsl_m, mission.drone.power_model
        self.highest_m = max(self.highest_m, float(np.nanmax(posts_m)))
        self._lowest_m = float(np.nanmin(posts_m))
        corners_m = self._frame.to_map(*self._grid.to_lat_lon([0, 1, 0], [0, 0, 1]))
        step_m = np.hypot(*(corners_m[1:] - corners_m[0]).T).min()
        rises_m = (np.nanmax(np.abs(np.diff(posts_m, axis=axis)), initial=0) for axis in (0, 1))
        self._steepest = 1.1 * math.hypot(*rises_m) / step_m + _APRON_SLOPE
        self._known = 0.0, 0.0, 0.0  # the last point that was looked up
        self._stated_kgm3 = model.density_kgm3 if isinstance(model, PhysicalSpec) else None
        self._base_kgm3 = mission.air_density_kgm3 or 1.225 * math.exp(-self.base_amsl_m / _SCALE_M)

    def is_near(self, east_m: float, north_m: float, up_m: float) -> bool:
        away_m = math.hypot(east_m - self._known[0], north_m - self._known[1])
        return up_m <= self._known[2] + self._steepest * away_m + 0.5

    def air_share(self, up_m: float) -> float:
        """A drone that states no density is taken to be stated for these heights."""
        if self._stated_kgm3 is None:
            return 1.0
        return self._base_kgm3 * math.exp(-up_m / _SCALE_M) / self._stated_kgm3

    def height_m(self, east_m: float, north_m: float) -> float:
        """Unknown ground is as low as any."""
        gap_m, pad_m = min(
            (math.dist(xy, (east_m, north_m)) - APRON_M, up) for xy, up in self._pads
        )
        ground_m = pad_m
        if gap_m > 0:
            ground_m = (
                float(self._grid.at_m(*self._frame.to_lat_lon(east_m, north_m))) - self.base_amsl_m
            )
            ground_m = self._lowest_m if math.isnan(ground_m) else ground_m
            ground_m += (pad_m - ground_m) * max(1 - gap_m / APRON_M, 0.0)
        self._known = east_m, north_m, ground_m
        return ground_m


FLAT = Terrain([((0.0, 0.0), 0.0)])
