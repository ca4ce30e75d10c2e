"""The ground as it is drawn: from the side under a route, and shaded from above."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Route, Stop
from dronetour_ros.mission.terrain.grid import Floats

_STEP_M, _MOST_SAMPLES = 10.0, 20_000
_BLOCKS = "▁▂▃▄▅▆▇█"
_LOW_TO_HIGH = "#9dbf85", "#d5d9a3", "#d9bd93", "#f3ede4"
_CONTRAST = 0.7  # of the light, for a slope of 1


class HeightProfile(NamedTuple):
    """Heights above the sea, or above the base where no elevation is known."""

    stops: tuple[Stop, ...]  # of the points that are flown
    flown_m: Floats  # a row for each: how far along, and how high
    along_m: Floats  # of the samples below, which lie between those points
    air_m: Floats
    ground_m: Floats

    @classmethod
    def of(cls, mission: Mission, route: Route) -> HeightProfile:
        stops, heights_m = zip(*route.flown(mission), strict=True)
        places_m, base_m = mission.frame.project(stops), mission.elevation_m(mission.base)
        ends_m = np.append(0, np.hypot(*np.diff(places_m, axis=0).T).cumsum())
        count = int(np.clip(ends_m[-1] / _STEP_M, 2, _MOST_SAMPLES))
        along_m = (np.arange(count) + 0.5) * ends_m[-1] / count
        east_m, north_m, up_m = (np.interp(along_m, ends_m, a) for a in (*places_m.T, heights_m))
        ground_m = Terrain(mission).at_m(np.column_stack([east_m, north_m]))
        flown_m = np.column_stack([ends_m, np.add(heights_m, base_m)])
        return cls(stops, flown_m, along_m, up_m + base_m, ground_m + base_m)

    @property
    def summary(self) -> str:
        above_m, climb_m = self.air_m - self.ground_m, np.diff(self.flown_m[:, 1]).clip(0).sum()
        return (
            f"{np.nanmin(above_m):.0f} to {np.nanmax(above_m):.0f} m above the ground, "
            f"and {climb_m:.0f} m of climb"
        )

    def sketch(self, width: int, rows: int = 6) -> list[str]:
        """For a terminal: the ground in blocks, and the route in dots."""
        parts = np.array_split(np.arange(len(self.along_m)), min(width, len(self.along_m)))
        ground_m, air_m = (
            np.array([np.fmax.reduce(a[p]) for p in parts]) for a in (self.ground_m, self.air_m)
        )
        low_m, high_m = float(np.nanmin(ground_m)), float(air_m.max())
        row_m = max(high_m - low_m, 1.0) / (rows - 0.5)
        ground, air = (np.nan_to_num(heights_m - low_m) / row_m for heights_m in (ground_m, air_m))
        dots = np.maximum(air.astype(int), ground.astype(int) + 1)  # never inside the ground
        lines = []
        for row in range(int(dots.max()), -1, -1):
            cells = (
                "·" if dot == row else " " if fill < 0 else _BLOCKS[min(int(8 * fill), 7)]
                for dot, fill in zip(dots, ground - row, strict=True)
            )
            lines.append(f"{low_m + row * row_m:5.0f} m {''.join(cells)}".rstrip())
        return [*lines, f"{'0 km':>12}{self.flown_m[-1, 0] / 1000:{max(len(parts) - 7, 5)}.1f} km"]


def shaded(ground_m: Floats, steps_m: Floats, pixels_per_post: float) -> Floats:
    """Colours with opacity, lit from the north-west. Rows run southward; unknown is clear."""
    from matplotlib.colors import LinearSegmentedColormap  # which is slow to import
    from scipy.ndimage import distance_transform_edt, gaussian_filter

    known = np.isfinite(ground_m)
    if not known.any():
        return np.zeros((*ground_m.shape, 4))
    nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
    # Smoothed, or each cell between the posts would show as a facet.
    smooth_m = gaussian_filter(ground_m[tuple(nearest)], 0.6 * pixels_per_post, mode="nearest")
    southward, eastward = np.gradient(smooth_m, *steps_m)
    tints = LinearSegmentedColormap.from_list("ground", _LOW_TO_HIGH)
    colours = tints((smooth_m - smooth_m.min()) / max(np.ptp(smooth_m), 1.0))
    colours[..., :3] *= np.clip(0.9 + _CONTRAST * (eastward + southward), 0.45, 1.05)[..., None]
    colours[..., 3] = known
    return colours.clip(0, 1)
