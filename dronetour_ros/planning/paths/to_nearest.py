"""The cheapest level way from anywhere to one of some places, round the no-fly zones."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from shapely.ops import nearest_points

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.environment.corridor import Corridor
from dronetour_ros.mission.model import Mission
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.paths.visibility_graph import Airspace, Flags, cross

_LINES_AT_A_TIME, _LINES_IN_MEMORY = 64, 100_000
_STEP_OUT_M = 0.01


class LevelPath(NamedTuple):
    """A level path to one of several targets."""

    target: int
    energy_wh: float
    points_m: list[Floats]  # where it turns, and then the target


class OpenAir(Airspace):
    """An airspace that can also be asked about points that are none of its places."""

    def sees(self, from_m: Floats, to_m: Floats) -> Flags:
        return self._sight(from_m, to_m, np.ones((len(from_m), len(to_m)), dtype=bool))

    def _grazing_sight(self, tails: Floats, heads: Floats, *, upper: bool) -> Flags:
        """Slower, and with nothing to compile: a new zone can come in mid-flight."""
        wanted = _grazes(tails[:, 0], heads) & _grazes(heads[:, 0], tails).T
        return self._sight(tails[:, 0], heads[:, 0], np.triu(wanted, 1) if upper else wanted)

    def _sight(self, from_m: Floats, to_m: Floats, wanted: Flags) -> Flags:
        rows, columns = np.nonzero(wanted)
        clear = np.zeros_like(wanted)
        for first in range(0, len(rows), _LINES_IN_MEMORY):
            i, j = (index[first : first + _LINES_IN_MEMORY] for index in (rows, columns))
            lines = shapely.linestrings(np.stack([from_m[i], to_m[j]], axis=1))
            clear[i, j] = ~shapely.intersects(self._solid, lines)
        return clear

    def way_out(self, point_m: Floats) -> Floats:
        """The point itself, or the nearest one that keeps the clearance."""
        if not shapely.intersects_xy(self._solid, *point_m):
            return point_m
        edge = self._solid.buffer(_STEP_OUT_M, join_style="mitre", mitre_limit=10).boundary
        return np.array(nearest_points(edge, shapely.Point(point_m))[0].coords[0])


def _grazes(points_m: Floats, corners: Floats) -> Flags:
    line_m = corners[:, 0] - points_m[:, None]
    before, after = cross(line_m, corners[:, 1]), cross(line_m, corners[:, 2])
    return (before * after <= 0) | (np.minimum(np.abs(before), np.abs(after)) < 1e-6)


def open_air(mission: Mission, corridor: Corridor | None = None) -> OpenAir | None:
    """None without obstacles. It is kept for the next plan, since many zones take seconds."""
    if not (shapes := (corridor or Corridor(mission)).shapes):
        return None
    pads_m = tuple(map(tuple, mission.frame.project(mission.pads)))
    return _open_air(shapes, mission.clearance_m, pads_m)


@lru_cache(maxsize=2)
def _open_air(
    zones: tuple[shapely.Geometry, ...], clearance_m: float, pads_m: tuple[tuple[float, ...], ...]
) -> OpenAir:
    return OpenAir(zones, clearance_m, np.array(pads_m))


class PathToNearest:
    """A search for the cheapest level path from any point to the nearest of some targets.

    It knows the energy from every corner to its best target, so a query only picks a first leg.
    """

    def __init__(self, targets_m: Floats, air: OpenAir | None) -> None:
        self._air, self._count = air, len(targets_m)
        self._points_m = targets_m
        self._tails = self._heads = np.empty(0, dtype=int)
        if air is not None:
            targets_m = np.array([air.way_out(target_m) for target_m in targets_m])
            self._points_m = np.concatenate([targets_m, air.corners_m])
            sight = np.concatenate([air.sees(targets_m, air.corners_m), air.corner_sees_corner])
            self._heads, corners = np.nonzero(sight)
            self._tails = corners + self._count
        self._legs: LegCosts | None = None

    def best(self, here_m: Floats, legs: LegCosts) -> LevelPath | None:
        """None where the zones or the wind leave no way."""
        if legs is not self._legs:
            self._price(legs)
        start_m = self._air.way_out(here_m) if self._air else here_m
        total_wh = legs.level(self._points_m - start_m)[1] + self._onward_wh
        point = self._first_in_sight(start_m, total_wh)
        if point is None:
            return None
        energy_wh, points_m = float(total_wh[point]), [self._points_m[point]]
        while point >= self._count:
            point = int(self._next[point])
            points_m.append(self._points_m[point])
        if start_m is not here_m:
            energy_wh += float(legs.level(start_m - here_m)[1])
            points_m.insert(0, start_m)
        return LevelPath(point, energy_wh, points_m) if math.isfinite(energy_wh) else None

    def _price(self, legs: LegCosts) -> None:
        points_m, size = self._points_m, len(self._points_m)
        self._legs, self._onward_wh = legs, np.zeros(size)
        if size > self._count:
            # A zero would read as no edge.
            edge_wh = legs.level(points_m[self._heads] - points_m[self._tails])[1] + 1e-12
            backwards = csr_matrix((edge_wh, (self._heads, self._tails)), shape=(size, size))
            self._onward_wh, self._next, _ = dijkstra(
                backwards, indices=np.arange(self._count), min_only=True, return_predecessors=True
            )

    def _first_in_sight(self, start_m: Floats, total_wh: Floats) -> int | None:
        order = np.argsort(total_wh, kind="stable")[: np.isfinite(total_wh).sum()]
        for first in range(0, len(order), _LINES_AT_A_TIME):
            batch = order[first : first + _LINES_AT_A_TIME]
            if self._air:
                batch = batch[self._air.sees(start_m[None], self._points_m[batch])[0]]
            if len(batch):
                return int(batch[0])
        return None
