"""How high the ground is."""

from __future__ import annotations

from functools import lru_cache
from itertools import count

import numpy as np
import shapely
from numpy.typing import ArrayLike

from dronetour_ros.environment.ground import POLYNOMIAL_M, Ground
from dronetour_ros.errors import InputError
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.model import MAX_RANGE_M, Mission, Pad
from dronetour_ros.mission.plan import Stop
from dronetour_ros.mission.terrain.grid import Floats, TerrainGrid, bilinear

EVERYWHERE = shapely.box(*np.array([-3, -3, 3, 3]) * MAX_RANGE_M)
_WORST_FIT = 0.02  # of the step between posts
_MOST_VOIDS, _MOST_VOID_CORNERS = 40, 800


class Terrain:
    """The ground of a mission on its map, in metres above the base. NaN is unknown.

    With no `terrain` it is level with the base, except at a pad with an elevation of its own.
    """

    def __init__(self, mission: Mission) -> None:
        self._pads_m = {pad.name: mission.height_m(pad) for pad in mission.pads}
        self._grid, self._frame = mission.terrain, mission.frame
        if grid := self._grid:
            base_m = mission.elevation_m(mission.base)
            self.ground = Ground(grid.posts_m, grid.low_posts_m, _fit(grid, self._frame), base_m)
        else:
            self.ground = Ground(np.zeros((2, 2)), np.zeros((2, 2)), np.zeros((2, 10)), 0.0)

    def height_m(self, place: Pad | Stop) -> float:
        if isinstance(place, Pad) or place.on_ground:
            return self._pads_m[place.name]
        return float(self.at_m(self._frame.to_xy(place.lat, place.lon)))

    def at_m(self, places_m: ArrayLike) -> Floats:
        """East and north lead the last axis."""
        return self.range_m(places_m)[1]

    def range_m(self, places_m: ArrayLike) -> tuple[Floats, Floats]:
        """The lowest and the highest that it can be. They differ only on a thinned grid."""
        places_m, ground = np.asarray(places_m, float), self.ground
        if self._grid is None:
            return np.zeros(places_m.shape[:-1]), np.zeros(places_m.shape[:-1])
        posts = np.moveaxis(cubic_terms(places_m) @ ground.to_posts.T, -1, 0)
        high_m = bilinear(ground.highs_m, *posts) - ground.base_m
        if ground.lows_m is ground.highs_m:
            return high_m, high_m
        return bilinear(ground.lows_m, *posts) - ground.base_m, high_m

    @property
    def spacing_m(self) -> float:
        """The least between two posts."""
        per_m = np.hypot(*self.ground.to_posts[:, 1:3].T).max() / POLYNOMIAL_M
        return float(1 / per_m) if per_m else np.inf

    @property
    def unknown(self) -> shapely.Geometry | None:
        """What lies beyond the grid, and its larger voids."""
        return _unknown(self._grid, self._frame) if self._grid else None


def cubic_terms(places_m: Floats) -> Floats:
    x, y = places_m[..., 0] / POLYNOMIAL_M, places_m[..., 1] / POLYNOMIAL_M
    terms = np.ones_like(x), x, y, x * x, x * y, y * y, x**3, x * x * y, x * y * y, y**3
    return np.stack(terms, axis=-1)


@lru_cache(maxsize=8)
def _fit(grid: TerrainGrid, frame: LocalFrame) -> Floats:
    """A cubic stands in for two projections, which compiled code cannot call."""
    rows, columns = (np.linspace(0, size - 1, 9) for size in grid.shape)
    posts = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    terms = cubic_terms(frame.to_map(*grid.to_lat_lon(*posts.T)))
    if np.isfinite(terms).all():
        scale = np.abs(terms).max(axis=0)
        weights = np.linalg.lstsq(terms / scale, posts, rcond=None)[0] / scale[:, None]
        if np.abs(terms @ weights - posts).max() <= _WORST_FIT:
            return np.ascontiguousarray(weights.T)
    raise InputError(
        "terrain: its grid is too bent on the mission's map, as it is near a pole. Give it in a "
        "projection made for the area, with `gdalwarp -t_srs`."
    )


@lru_cache(maxsize=8)
def _unknown(grid: TerrainGrid, frame: LocalFrame) -> shapely.Geometry:
    void = np.isnan(grid.posts_m)
    cells = void[1:, 1:] | void[1:, :-1] | void[:-1, 1:] | void[:-1, :-1]
    rows, edges = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    runs = shapely.box(edges[::2], rows[::2], edges[1::2], rows[::2] + 1)
    parts = sorted(shapely.get_parts(shapely.union_all(runs)), key=lambda part: -part.area)
    exact = voids = shapely.union_all(parts[:_MOST_VOIDS]).simplify(0)
    for doubling in count():
        if shapely.get_num_coordinates(voids) <= _MOST_VOID_CORNERS:
            break
        voids = exact.buffer(2**doubling, join_style="mitre").simplify(0.9 * 2**doubling)
    known = shapely.box(0, 0, cells.shape[1], cells.shape[0]).difference(voids)
    on_the_map = shapely.transform(known, lambda posts: frame.to_map(*grid.to_lat_lon(*posts.T)))
    return EVERYWHERE.difference(shapely.make_valid(on_the_map))
