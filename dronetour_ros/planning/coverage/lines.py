"""The passes along a line, or along a corridor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.coverage.strips import SHORTEST_PASS_M

_WOBBLE_M = 0.5  # of a recorded line, which is not worth a stop
_JUNCTION_M = 1.0


def branches_m(line_m: Floats, all_ends_m: Floats) -> list[Floats]:
    """Cut wherever a line ends on one of its corners, so that a tour can turn off there."""
    meets = KDTree(all_ends_m).query(line_m)[0] < _JUNCTION_M
    along_m, cuts = np.cumsum([0, *np.hypot(*np.diff(line_m, axis=0).T)]), [0]
    for index in np.flatnonzero(meets).tolist():
        gaps_m = along_m[index] - along_m[cuts[-1]], along_m[-1] - along_m[index]
        cuts += [index] * bool(min(gaps_m) > 2 * _JUNCTION_M)
    parts = (line_m[first : last + 1] for first, last in pairwise([*cuts, len(line_m) - 1]))
    return [shapely.get_coordinates(_smoothed(shapely.LineString(part_m))) for part_m in parts]


def side_by_side_m(line_m: Floats, width_m: float, spacing_m: float) -> list[Floats]:
    """As few as span the width, evenly spread."""
    count, centre = math.ceil(width_m / spacing_m - 1e-6), _smoothed(shapely.LineString(line_m))
    offsets_m = (np.arange(count) - (count - 1) / 2) * width_m / count
    curves = (
        centre.offset_curve(offset_m, join_style="mitre", mitre_limit=2) if offset_m else centre
        for offset_m in offsets_m.tolist()
    )
    return [line_m for curve in curves for line_m in _lines_m(_smoothed(shapely.line_merge(curve)))]


def clipped_m(lines_m: Sequence[Floats], blocked: shapely.Geometry) -> list[Floats]:
    """Their parts outside it."""
    found: list[Floats] = []
    for line_m in lines_m:
        if (line := shapely.LineString(line_m)).intersects(blocked):
            found += _lines_m(shapely.line_merge(line.difference(blocked), directed=True))
        else:
            found.append(line_m)
    return found


def _smoothed(line: shapely.Geometry) -> shapely.Geometry:
    return shapely.remove_repeated_points(line.simplify(_WOBBLE_M))


def _lines_m(shape: shapely.Geometry) -> list[Floats]:
    parts = shapely.get_parts(shape)
    return [shapely.get_coordinates(part) for part in parts if part.length >= SHORTEST_PASS_M]
