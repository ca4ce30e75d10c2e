"""Leaving out the tips of an area that cost most for what they cover.

At a slanted edge, the last metres of a pass cover a thin wedge. Every end is cut back to where its
wedge is as wide as at all the others, and that width is the greatest that keeps enough cover.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.coverage.strips import SHORTEST_PASS_M
from dronetour_ros.planning.coverage.swaths import swaths, uncovered
from dronetour_ros.planning.coverage.sweeps import Sweeper, edges_of, polygons

_WIDEST = 0.75  # of the spacing. An edge that is met squarely is covered to the end
_CUTS = np.append(0.0, np.geomspace(0.05, 12, 40))  # in spacings
_TRIES = 4


def without_tips(
    region: shapely.Geometry, passes_m: list[Floats], sweeper: Sweeper, spare_m2: float
) -> list[Floats]:
    """Straight passes, which leave no more than `spare_m2` of the region uncovered."""
    spacing_m = sweeper.spacing_m
    allowed_m2 = spare_m2 - uncovered(region, passes_m, spacing_m).area
    if allowed_m2 <= 0 or not passes_m:
        return passes_m
    ends_m, shapes = np.array(passes_m), swaths(passes_m, spacing_m)
    lengths_m, tree = np.linalg.norm(ends_m[:, 1] - ends_m[:, 0], axis=1), shapely.STRtree(shapes)
    cuts_m = np.minimum(spacing_m * _CUTS, (lengths_m[:, None] - SHORTEST_PASS_M) / 2).clip(0)
    lost_m2, own_m2 = np.zeros((2, *cuts_m.shape)), np.zeros(len(shapes))
    for index, shape in enumerate(shapes):
        others = [shapes[k] for k in tree.query(shape, "intersects") if k != index]
        own = shapely.MultiPolygon(
            [*map(orient, polygons((shape & region) - shapely.union_all(others)))]
        )
        own_m2[index], depths_m = own.area, cuts_m[index] - spacing_m / 2
        for end, line_m in enumerate((ends_m[index], ends_m[index, ::-1])):
            lost_m2[end, index] = _area_before_m2(edges_of(own), line_m, depths_m)

    def cut_back(width_m: float) -> tuple[list[Floats], float]:
        gains = width_m * cuts_m - lost_m2
        picks, rows = gains.argmax(axis=2), np.arange(len(shapes))
        kept = gains.max(axis=2).sum(axis=0) >= width_m * (lengths_m + sweeper.turn_m) - own_m2
        kept |= own_m2 > _WIDEST * spacing_m * (lengths_m + spacing_m)
        shares = cuts_m[rows, picks] / lengths_m * [[1], [-1]]
        cut_m = ends_m + shares.T[..., None] * (ends_m[:, 1:] - ends_m[:, :1])
        lost = lost_m2[0, rows, picks[0]] + lost_m2[1, rows, picks[1]]
        return list(cut_m[kept]), float(np.where(kept, lost, own_m2).sum())

    for _ in range(_TRIES):  # two passes that share some ground may both have counted on the other
        low_m, high_m = 0.0, _WIDEST * spacing_m
        for _ in range(16):
            middle_m = (low_m + high_m) / 2
            fits = cut_back(middle_m)[1] <= allowed_m2
            low_m, high_m = (middle_m, high_m) if fits else (low_m, middle_m)
        shorter_m, expected_m2 = cut_back(low_m)
        if (excess_m2 := uncovered(region, shorter_m, spacing_m).area - spare_m2) <= 0:
            return shorter_m
        allowed_m2 = expected_m2 - 1.2 * excess_m2
    return passes_m


def _area_before_m2(edges_m: Floats, line_m: Floats, depths_m: Floats) -> Floats:
    """Of a shape with anticlockwise edges: its area up to each distance along the line."""
    cos, sin = (line_m[1] - line_m[0]) / math.dist(*line_m)
    (x0, y0), (x1, y1) = (
        (edges_m.reshape(-1, 2, 2) - line_m[0]) @ [[cos, -sin], [sin, cos]]
    ).transpose(1, 2, 0)
    from_m, to_m = np.minimum(x0, depths_m[:, None]), np.minimum(x1, depths_m[:, None])
    slope = (y1 - y0) / np.where(np.abs(x1 - x0) > 1e-9, x1 - x0, np.inf)
    return -((to_m - from_m) * (y0 + slope * ((from_m + to_m) / 2 - x0))).sum(axis=1)
