"""The passes over an area or a corridor."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, zip_longest

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from dronetour_ros.mission.survey.request import Area
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.coverage.partition import Partition, partitions
from dronetour_ros.planning.coverage.swaths import patches, trimmed, uncovered
from dronetour_ros.planning.coverage.sweeps import Sweep, Sweeper, along, edges_of, polygons, unit
from dronetour_ros.planning.coverage.tips import without_tips

_HEADLANDS, _LEAST_HEADLAND = 3, 4  # how many are tried, and the fewest passes that end at one


def fixed_heading_rad(area: Area) -> float | None:
    return None if area.direction_deg is None else math.radians(90 - area.direction_deg) % math.pi


class AreaCover:
    """The maker of sets of passes over one region, each of which leaves at most `spare_m2`."""

    def __init__(self, region: shapely.Geometry, sweeper: Sweeper, spare_m2: float) -> None:
        self._region, self._sweeper, self._spare_m2 = region, sweeper, spare_m2

    def layouts_m(self, area: Area, most_effort: float, budget: Budget) -> Iterator[list[Floats]]:
        """The likeliest comes first."""
        heading_rad = fixed_heading_rad(area)
        if area.cross_hatch:
            for first_rad in self._hatch_headings() if heading_rad is None else [heading_rad]:
                yield self._one_way_m(first_rad) + self._one_way_m(first_rad + math.pi / 2)
        elif heading_rad is not None:
            yield self._one_way_m(heading_rad)
        else:
            ranked = partitions(self._region, self._sweeper, most_effort, budget)
            headlands = [
                (parts, edge_m) for parts in ranked[:2] for edge_m in self._headlands_m(parts)
            ]
            plain = [(parts, None) for parts in ranked]
            for parts, edge_m in filter(None, chain(plain[:2], *zip_longest(plain[2:], headlands))):
                yield self._mended_m(self._part_by_part_m(parts, edge_m))

    def _hatch_headings(self) -> list[float]:
        sweeps = self._sweeper.ranked(self._region)
        headings = np.array([sweep.heading_rad for sweep in sweeps])
        across = self._sweeper.priced(self._region, headings + math.pi / 2, np.nan * headings)
        costs = [one.cost + other.cost for one, other in zip(sweeps, across, strict=True)]
        return headings[np.argsort(costs, kind="stable")[:2]].tolist()

    def _one_way_m(self, heading_rad: float) -> list[Floats]:
        sweep = self._sweeper.refined(self._region, Sweep(0.0, heading_rad, 0.0), may_turn=False)
        return self._mended_m(list(self._sweeper.passes_m(self._region, [sweep])[0]), heading_rad)

    def _headlands_m(self, parts: Partition) -> list[Floats]:
        """The edges at which most passes end. One along such an edge is a way back that covers."""
        found: list[tuple[float, Floats]] = []
        for part in parts:
            shape = shapely.MultiPolygon([*map(orient, polygons(part.shape))])
            edges_m = edges_of(shape.simplify(self._sweeper.spacing_m / 10))
            across = unit(part.sweep.heading_rad + math.pi / 2)
            widths_m = np.abs((edges_m[:, 2:] - edges_m[:, :2]) @ across).tolist()
            found += zip(widths_m, edges_m, strict=True)
        found.sort(key=lambda each: -each[0])
        least_m = _LEAST_HEADLAND * self._sweeper.spacing_m
        return [edge_m for width_m, edge_m in found[:_HEADLANDS] if width_m > least_m]

    def _part_by_part_m(self, parts: Partition, headland_m: Floats | None) -> list[Floats]:
        """A part's passes reach into its neighbours, which then have less to do."""
        sweeper, passes_m = self._sweeper, list[Floats]()
        if headland_m is not None:
            edge = shapely.LineString(headland_m.reshape(2, 2))
            strip = self._region & edge.buffer(sweeper.spacing_m, single_sided=True)
            (heading_rad,), (left_m,) = along(headland_m[None])
            inwards = np.sign((headland_m[2:] - headland_m[:2]) @ unit(heading_rad))
            sweep = Sweep(0.0, heading_rad, left_m + inwards * sweeper.spacing_m / 2)
            passes_m += list(sweeper.passes_m(strip, [sweep])[0]) if polygons(strip) else []
        for part in sorted(parts, key=lambda each: -each.shape.area):
            if pieces := polygons(uncovered(part.shape, passes_m, sweeper.spacing_m)):
                left = shapely.MultiPolygon(pieces)
                passes_m += list(sweeper.passes_m(left, [sweeper.refined(left, part.sweep)])[0])
        return passes_m

    def _mended_m(self, passes_m: list[Floats], heading_rad: float | None = None) -> list[Floats]:
        region, sweeper = self._region, self._sweeper
        left = uncovered(region, passes_m, sweeper.spacing_m)
        passes_m = passes_m + patches(left, self._spare_m2, sweeper, heading_rad)
        passes_m = trimmed(region, passes_m, sweeper.spacing_m)
        return without_tips(region, passes_m, sweeper, self._spare_m2)
