"""Cutting an area into parts, each swept in a direction of its own.

A beam search cuts at the corners that point inwards. It goes on a little beyond a cut that gains
nothing, since an arm of an area may have to be cut off twice.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.coverage.sweeps import Sweep, Sweeper, polygons, unit

_BEAM, _CUTS_KEPT, _MOST_CORNERS, _MOST_PARTS, _IDLE_ROUNDS = 4, 4, 10, 16, 2
_GRID_M = 0.001  # to which cuts are snapped, so that two sides of one fit together
_MOST_EDGES = 120
_LEAST_TURN_RAD = math.radians(8)
_OTHER_SWEEPS, _OTHER_HEADING_RAD = 4, math.radians(12)


class Part:
    """A piece of an area, with its cheapest sweep."""

    def __init__(self, shape: shapely.Geometry, sweep: Sweep, sweeper: Sweeper) -> None:
        self.shape, self.sweep, self._sweeper = shape, sweep, sweeper

    @classmethod
    def of(cls, shape: shapely.Geometry, sweeper: Sweeper) -> Part:
        return cls(shape, sweeper.ranked(_outline(shape, sweeper))[0], sweeper)

    @cached_property
    def cuts(self) -> list[tuple[Part, Part]]:
        """The best few ways to make two of it."""
        sweeper, seen, found = self._sweeper, set(), []
        for one, other in self._halves():
            key = frozenset(round(half.area / sweeper.spacing_m**2, 1) for half in (one, other))
            if key not in seen and min(key) >= 2:
                seen.add(key)
                found.append((Part.of(one, sweeper), Part.of(other, sweeper)))
        return sorted(found, key=cost_of)[:_CUTS_KEPT]

    def _halves(self) -> Iterator[tuple[shapely.Geometry, shapely.Geometry]]:
        pieces = polygons(self.shape)
        if len(pieces) > 1:
            for piece in sorted(pieces, key=lambda each: -each.area)[:_MOST_CORNERS]:
                yield piece, shapely.MultiPolygon([p for p in pieces if p is not piece])
        reach_m = self.shape.envelope.length
        for corner_m, heading_rad in _cut_lines(self.shape, self.sweep, self._sweeper.spacing_m):
            ahead, left = unit(heading_rad), unit(heading_rad + math.pi / 2)
            corner = shapely.Point(corner_m)
            for side in (left, -left):
                box_m = corner_m + reach_m * np.array([ahead, ahead + side, side - ahead, -ahead])
                half = shapely.intersection(self.shape, shapely.Polygon(box_m), grid_size=_GRID_M)
                for piece in (p for p in polygons(half) if p.distance(corner) < 10 * _GRID_M):
                    rest = shapely.difference(self.shape, piece, grid_size=_GRID_M)
                    yield piece, _without_slivers(rest)


Partition = tuple[Part, ...]


def cost_of(parts: Partition) -> float:
    return sum(part.sweep.cost for part in parts)


def partitions(
    region: shapely.Geometry, sweeper: Sweeper, most_effort: float, budget: Budget
) -> list[Partition]:
    """The likely ones, the cheapest first. The whole region in one direction is among them."""
    sweeps = sweeper.ranked(_outline(region, sweeper), step_deg=3)
    whole: list[Partition] = [(Part(region, sweep, sweeper),) for sweep in _unlike(sweeps)]
    found: dict[frozenset[Part], Partition] = {}
    beam: list[Partition] = whole[:1]
    best, idle = cost_of(whole[0]), 0
    while beam and idle < _IDLE_ROUNDS and len(beam[0]) < _MOST_PARTS:
        grown: dict[float, Partition] = {}
        for parts in beam:
            for part in sorted(parts, key=lambda each: -each.shape.area):
                if sweeper.effort > most_effort or not budget.left_s:
                    break
                for halves in part.cuts:
                    new = (*(other for other in parts if other is not part), *halves)
                    grown[round(cost_of(new), 3)] = new
        beam = [grown[cost] for cost in sorted(grown)[:_BEAM]]
        found |= {frozenset(parts): parts for parts in beam}
        gains = bool(beam) and cost_of(beam[0]) < best
        best, idle = (cost_of(beam[0]), 0) if gains else (best, idle + 1)
    ranked = sorted([*found.values(), *whole], key=cost_of)
    return list(dict.fromkeys([ranked[0], whole[0], *ranked[1:]]))


def _unlike(sweeps: list[Sweep]) -> list[Sweep]:
    kept: list[Sweep] = []
    for sweep in sweeps:
        turns = (abs(math.remainder(sweep.heading_rad - k.heading_rad, math.pi)) for k in kept)
        if len(kept) < _OTHER_SWEEPS and all(turn > _OTHER_HEADING_RAD for turn in turns):
            kept.append(sweep)
    return kept


def _outline(shape: shapely.Geometry, sweeper: Sweeper) -> shapely.Geometry:
    """Coarse enough to price quickly."""
    tolerance_m = sweeper.spacing_m / 20
    for _ in range(6):
        if shapely.get_num_coordinates(shape) <= _MOST_EDGES:
            break
        shape, tolerance_m = shape.simplify(tolerance_m), 2 * tolerance_m
    return shape


def _without_slivers(shape: shapely.Geometry) -> shapely.Geometry:
    """Snapping leaves them along a piece that was taken away."""
    opened = shape.buffer(-5 * _GRID_M, join_style="mitre").buffer(5 * _GRID_M, join_style="mitre")
    return opened.simplify(5 * _GRID_M)


def _cut_lines(
    shape: shapely.Geometry, sweep: Sweep, spacing_m: float
) -> Iterator[tuple[Floats, float]]:
    """From each inward corner: along its edges, along and across the sweep, and to the others."""
    rows = [np.empty((0, 5))]
    for polygon in map(orient, polygons(shape.simplify(spacing_m / 2))):
        for ring in (polygon.exterior, *polygon.interiors):
            points_m = shapely.get_coordinates(ring)[:-1]
            steps_m = np.roll(points_m, -1, axis=0) - points_m
            leaving, lengths_m = np.arctan2(*steps_m.T[::-1]), np.hypot(*steps_m.T)
            arriving = np.roll(leaving, 1)
            turns = (arriving - leaving + np.pi) % (2 * np.pi) - np.pi  # to the right
            sizes = turns * np.sqrt(lengths_m * np.roll(lengths_m, 1))
            table = np.column_stack([points_m, arriving, leaving, sizes])
            rows.append(table[turns > _LEAST_TURN_RAD])
    corners = np.concatenate(rows)
    corners = corners[np.argsort(-corners[:, 4], kind="stable")[:_MOST_CORNERS]]
    for corner in corners:
        for heading_rad in (*corner[2:4], sweep.heading_rad, sweep.heading_rad + math.pi / 2):
            yield corner[:2], float(heading_rad)
    for one_m, other_m in combinations(corners[: _MOST_CORNERS // 2, :2], 2):
        yield one_m, math.atan2(*(other_m - one_m)[::-1])
