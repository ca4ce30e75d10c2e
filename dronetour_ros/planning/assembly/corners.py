"""Which corners of a survey the autopilot may cut, and so needs no hold at."""

from __future__ import annotations

import numpy as np
import shapely

from dronetour_ros.environment.corridor import Corridor
from dronetour_ros.mission.plan import Stop

_CUT_M = 4.0  # before and after a corner: twice the radius at which a waypoint counts as reached
_SAME_M = 0.05


def rounded(corridor: Corridor, stops: list[Stop]) -> list[Stop]:
    """Not where that comes nearer to a zone, nor at either end of a vertical move."""
    inner = [k for k in range(1, len(stops) - 1) if stops[k].stretch and not stops[k].through]
    if not inner:
        return stops
    points_m, rows = corridor.mission.frame.project(stops), np.array(inner)
    steps_m = np.stack([points_m[rows - 1], points_m[rows + 1]], axis=1) - points_m[rows, None]
    lengths_m = np.linalg.norm(steps_m, axis=2, keepdims=True)
    may_cut = (lengths_m > _SAME_M).all(axis=(1, 2))
    if closed := shapely.union_all([*corridor.shapes, *(slab.shape for slab in corridor.slabs)]):
        ends_m = points_m[rows, None] + steps_m * _CUT_M / np.maximum(lengths_m, _CUT_M)
        flown = shapely.linestrings(np.insert(ends_m, 1, points_m[rows], axis=1))
        kept_m = np.minimum(shapely.distance(closed, flown), corridor.mission.clearance_m + _SAME_M)
        may_cut &= shapely.distance(closed, shapely.convex_hull(flown)) >= kept_m - 1e-6
    stops = list(stops)
    for row in rows[may_cut].tolist():
        stops[row] = stops[row].model_copy(update={"rounded": True})
    return stops
