"""Compiled tests of straight lines against outlines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from dronetour_ros.planning.core.jit import Floats, Ints, inline, kernel, routine

_CHAIN_EDGES = 32
MISSES = -1.0


class Outlines(NamedTuple):
    """The edges of some shapes, in short chains that each lie within a circle."""

    edges_m: Floats  # a row for each: where it starts, and its step
    first: Ints  # each chain's edge; one more for the end
    circles_m: Floats  # east, north and radius
    owner: Ints  # the chain's shape


def outlines_of(shapes: Sequence[shapely.Geometry]) -> Outlines:
    edges_m, circles_m, owner = [np.empty((0, 4))], [], []
    for index, shape in enumerate(shapes):
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            corners_m = shapely.get_coordinates(ring)
            for first in range(0, len(corners_m) - 1, _CHAIN_EDGES):
                chain_m = corners_m[first : first + _CHAIN_EDGES + 1]
                centre_m = (chain_m.min(axis=0) + chain_m.max(axis=0)) / 2
                edges_m.append(np.hstack([chain_m[:-1], np.diff(chain_m, axis=0)]))
                circles_m.append((*centre_m, np.hypot(*(chain_m - centre_m).T).max()))
                owner.append(index)
    return Outlines(
        np.concatenate(edges_m),
        np.cumsum([len(chain) for chain in edges_m], dtype=np.int64),
        np.array(circles_m, dtype=float).reshape(-1, 3),
        np.array(owner, dtype=np.int64),
    )


@inline
def passes_near(outlines: Outlines, chain: int, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether the line from (x, y) over (dx, dy) may meet the chain's circle."""
    east, north = outlines.circles_m[chain, 0] - x, outlines.circles_m[chain, 1] - y
    radius2, length2 = outlines.circles_m[chain, 2] ** 2, dx * dx + dy * dy
    if (east * dy - north * dx) ** 2 > radius2 * length2:
        return False
    along = east * dx + north * dy
    beyond = max(-along, along - length2, 0.0)
    return beyond * beyond <= radius2 * length2


@inline
def crossing(outlines: Outlines, edge: int, x: float, y: float, dx: float, dy: float) -> float:
    """The share of the line at which it meets an edge, or MISSES."""
    east, north = outlines.edges_m[edge, 0] - x, outlines.edges_m[edge, 1] - y
    ex, ey = outlines.edges_m[edge, 2], outlines.edges_m[edge, 3]
    turn, on_edge = dx * ey - dy * ex, east * dy - north * dx
    if turn == 0 or on_edge * turn < 0 or abs(on_edge) > abs(turn):
        return MISSES
    share = (east * ey - north * ex) / turn
    return share if 0 <= share <= 1 else MISSES


@routine
def is_cut(outlines: Outlines, x: float, y: float, dx: float, dy: float) -> bool:
    for chain in range(len(outlines.owner)):
        if passes_near(outlines, chain, x, y, dx, dy):
            for edge in range(outlines.first[chain], outlines.first[chain + 1]):
                if crossing(outlines, edge, x, y, dx, dy) >= 0:
                    return True
    return False


@routine
def is_inside(outlines: Outlines, shape: int, x: float, y: float) -> bool:
    inside = False
    for chain in range(len(outlines.owner)):
        level = abs(y - outlines.circles_m[chain, 1]) <= outlines.circles_m[chain, 2]
        if level and outlines.owner[chain] == shape:
            for edge in range(outlines.first[chain], outlines.first[chain + 1]):
                east, north = outlines.edges_m[edge, 0] - x, outlines.edges_m[edge, 1] - y
                ex, ey = outlines.edges_m[edge, 2], outlines.edges_m[edge, 3]
                if (north > 0) != (north + ey > 0) and east - north * ex / ey > 0:
                    inside = not inside
    return inside


@inline
def _grazes(corners: Floats, corner: int, dx: float, dy: float) -> bool:
    before = dx * corners[corner, 1, 1] - dy * corners[corner, 1, 0]
    after = dx * corners[corner, 2, 1] - dy * corners[corner, 2, 0]
    return before * after <= 0 or min(abs(before), abs(after)) < 1e-6


@kernel
def lines_of_sight(
    outlines: Outlines, tails: Floats, heads: Floats, upper: bool, clear: NDArray[np.bool_]
) -> None:
    """For rows of a point and two directions, as `Airspace` has them; with `upper`, for i < j."""
    for i in range(len(tails)):
        x, y = tails[i, 0, 0], tails[i, 0, 1]
        for j in range(i + 1 if upper else 0, len(heads)):
            dx, dy = heads[j, 0, 0] - x, heads[j, 0, 1] - y
            if _grazes(heads, j, dx, dy) and _grazes(tails, i, dx, dy):
                clear[i, j] = not is_cut(outlines, x, y, dx, dy)
