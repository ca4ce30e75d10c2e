"""What passes cover, and the mending of that: no more than is needed, and nothing left out."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from itertools import count

import numpy as np
import shapely

from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.coverage.strips import HAIRLINE, SHORTEST_PASS_M
from dronetour_ros.planning.coverage.sweeps import (
    Sweep,
    Sweeper,
    along,
    edges_of,
    longest,
    polygons,
    unit,
)

_OFFSETS, _MOST_PATCHES = 8, 1500
_BESIDE_M = 0.01


def swaths(lines_m: Sequence[Floats] | Floats, spacing_m: float) -> list[shapely.Polygon]:
    """One for each leg: half the spacing to each side, and past each end."""
    legs_m = [np.stack([line_m[:-1], line_m[1:]], axis=1) for line_m in lines_m]
    if not legs_m:
        return []
    legs = shapely.linestrings(np.concatenate(legs_m))
    return list(shapely.buffer(legs, spacing_m / 2 + 1e-6, cap_style="square"))


def uncovered(
    region: shapely.Geometry, lines_m: Sequence[Floats] | Floats, spacing_m: float
) -> shapely.Geometry:
    return region.difference(shapely.union_all(swaths(lines_m, spacing_m)))


def trimmed(region: shapely.Geometry, passes_m: list[Floats], spacing_m: float) -> list[Floats]:
    """Straight passes, each without the ends that others cover anyway. The short go first."""
    passes_m = sorted(passes_m, key=lambda ends_m: math.dist(*ends_m))
    shapes, kept = swaths(passes_m, spacing_m), []
    tree = shapely.STRtree(shapes)
    for index, ends_m in enumerate(passes_m):
        own = swaths([ends_m], spacing_m * (1 - 2 * HAIRLINE))[0]
        others = [shapes[k] for k in tree.query(own, "intersects") if k != index]
        if others:
            needed = polygons((own & region).difference(shapely.union_all(others)))
            if not needed:
                shapes[index] = shapely.Polygon()
                continue
            ends_m = _shortened(ends_m, shapely.get_coordinates(needed), spacing_m)
            shapes[index] = swaths([ends_m], spacing_m)[0]
        kept.append(ends_m)
    return kept


def _shortened(ends_m: Floats, needed_m: Floats, spacing_m: float) -> Floats:
    length_m = math.dist(*ends_m)
    ahead = (ends_m[1] - ends_m[0]) / length_m
    along_m = (needed_m - ends_m[0]) @ ahead
    from_m, to_m = along_m.min() + spacing_m / 2, along_m.max() - spacing_m / 2
    if to_m - from_m < SHORTEST_PASS_M:
        from_m = np.clip((from_m + to_m - SHORTEST_PASS_M) / 2, 0, length_m - SHORTEST_PASS_M)
        to_m = from_m + SHORTEST_PASS_M
    return ends_m[0] + np.outer(np.clip([from_m, to_m], 0, length_m), ahead)


def patches(
    left: shapely.Geometry, spare_m2: float, sweeper: Sweeper, heading_rad: float | None = None
) -> list[Floats]:
    """Passes for what is `left`, as it is beside a zone, but for `spare_m2` of slivers."""
    numbers, spacing_m, found = count(), sweeper.spacing_m, list[Floats]()
    waiting = [(-piece.area, next(numbers), piece) for piece in polygons(left)]
    heapq.heapify(waiting)
    left_m2, covered = left.area, list[shapely.Polygon]()
    while waiting and len(found) < _MOST_PATCHES:
        piece = heapq.heappop(waiting)[2]
        is_plain = piece.area > spacing_m**2 and piece.area > piece.length * spacing_m / 10
        if left_m2 <= spare_m2 and not is_plain:
            continue
        rest = piece.difference(shapely.union_all([s for s in covered if s.intersects(piece)]))
        if rest.area > 0.999 * piece.area:
            if not len(passes_m := _best_patch_m(piece, sweeper, heading_rad)):
                continue
            found += list(passes_m)
            covered += swaths(passes_m, spacing_m)
            rest = uncovered(piece, passes_m, spacing_m)
        left_m2 -= piece.area - rest.area
        for part in polygons(rest):
            heapq.heappush(waiting, (-part.area, next(numbers), part))
    return found


def _best_patch_m(piece: shapely.Polygon, sweeper: Sweeper, heading_rad: float | None) -> Floats:
    spacing_m, sweeps = sweeper.spacing_m, list[Sweep]()
    headings = np.array([heading_rad], dtype=float)
    if heading_rad is None:
        headings = along(longest(edges_of(piece.convex_hull), 3))[0]
        walls_m = edges_of(sweeper.near_blocks(piece))
        is_near = (
            shapely.distance(shapely.linestrings(walls_m.reshape(-1, 2, 2)), piece) < spacing_m
        )
        for wall_rad, left_m in zip(*along(longest(walls_m[is_near], 8)), strict=True):
            sweeps += [Sweep(0, wall_rad, left_m + side_m) for side_m in (_BESIDE_M, -_BESIDE_M)]
    for heading in headings.tolist():
        least_m = (shapely.get_coordinates(piece) @ unit(heading + math.pi / 2)).min()
        offsets_m = least_m + spacing_m * (np.arange(_OFFSETS) / _OFFSETS + 0.5)
        sweeps += [Sweep(0, heading, offset_m) for offset_m in offsets_m.tolist()]
    best_merit, best_m = 0.0, np.empty((0, 2, 2))
    for passes_m in sweeper.passes_m(piece, sweeps):
        gain_m2 = shapely.area(shapely.intersection(swaths(passes_m, spacing_m), piece)).sum()
        flown_m = sum(math.dist(*ends_m) + sweeper.turn_m for ends_m in passes_m)
        if gain_m2 > 0.02 * piece.area and (merit := gain_m2**2 / flown_m) > best_merit:
            best_merit, best_m = merit, passes_m
    return best_m
