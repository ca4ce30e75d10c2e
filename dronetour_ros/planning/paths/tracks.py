"""The best level tracks between given pairs of places, round the obstacles."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.planning.core.jit import Floats, Ints
from dronetour_ros.planning.paths.visibility_graph import Airspace
from dronetour_ros.planning.paths.ways import Ways

_ORIGINS_AT_A_TIME = 64
_LIKELY_DETOUR = 1.6  # a search first looks no farther than this many straight lines


class TrackFinder:
    """A search through an airspace's corners, for least time plus `s_per_wh` for each watt-hour."""

    def __init__(
        self, places_m: Floats, legs: LegCosts, airspace: Airspace | None, s_per_wh: float
    ) -> None:
        self._places_m, self._legs, self._airspace = places_m, legs, airspace
        self._s_per_wh = s_per_wh

    def between(self, origins: Ints, targets: Ints) -> Ways:
        """A corner is as high as its track's start."""
        airspace, ends_m = self._airspace, self._places_m
        corners = np.full((len(origins), 0), -1)
        found = np.ones(len(origins), dtype=bool)
        if airspace and len(
            blocked := np.flatnonzero(~airspace.place_sees_place[origins, targets])
        ):
            turns = self._corners(origins[blocked], targets[blocked])
            corners = np.full((len(origins), turns.shape[1]), -1)
            corners[blocked], found[blocked] = turns, (turns >= 0).any(axis=1)
        points_m = np.repeat(ends_m[origins, None], corners.shape[1] + 2, axis=1)
        points_m[:, -1] = ends_m[targets]
        if airspace and corners.size:
            points_m[:, 1:-1, :2] = airspace.corners_m[corners]
        used = np.column_stack([found, corners >= 0, found])
        first = np.cumsum(np.append(0, used.sum(axis=1)), dtype=np.int64)
        return Ways(points_m[used], np.zeros(first[-1], dtype=bool), first)

    def _weight(self, steps_m: Floats) -> Floats:
        time_s, energy_wh = self._legs.level(steps_m)
        return time_s + self._s_per_wh * energy_wh + 1e-12  # a zero would read as no edge

    @cached_property
    def _graph(self) -> csr_matrix:
        """Its nodes are the corners, the places as origins, and the places as targets."""
        assert self._airspace
        airspace, places_m = self._airspace, self._places_m[:, :2]
        points_m = np.concatenate([airspace.corners_m, places_m, places_m])
        turns, onward = np.nonzero(airspace.corner_sees_corner)
        place, corner = np.nonzero(airspace.place_sees_corner)
        origin = place + len(airspace.corners_m)
        tails = np.concatenate([turns, origin, corner])
        heads = np.concatenate([onward, corner, origin + len(places_m)])
        weights = self._weight(points_m[heads] - points_m[tails])
        return csr_matrix((weights, (tails, heads)), shape=(len(points_m), len(points_m)))

    def _corners(self, origins: Ints, targets: Ints) -> Ints:
        """A row for each pair, filled up in front with -1."""
        assert self._airspace
        count, places = len(self._airspace.corners_m), len(self._places_m)
        straight = self._weight((self._places_m[targets] - self._places_m[origins])[:, :2])
        limits = np.zeros(places)
        np.maximum.at(
            limits, origins, _LIKELY_DETOUR * straight + 4 * self._weight(np.array([[50.0, 0]]))
        )
        backwards: list[Ints] = []
        left = np.ones(len(origins), dtype=bool)
        for _ in range(2):
            sources = np.unique(origins[left])
            sources = sources[np.argsort(limits[sources], kind="stable")]
            for first in range(0, len(sources), _ORIGINS_AT_A_TIME):
                some = np.sort(sources[first : first + _ORIGINS_AT_A_TIME])
                pairs = np.flatnonzero(left & np.isin(origins, some))
                options = {"return_predecessors": True, "limit": limits[some].max()}
                previous = dijkstra(self._graph, indices=some + count, **options)[1]
                rows, nodes = np.searchsorted(some, origins[pairs]), targets[pairs] + count + places
                left[pairs] = previous[rows, nodes] < 0
                for step in range(count):
                    nodes = previous[rows, nodes]
                    turns = (nodes >= 0) & (nodes < count)
                    pairs, rows, nodes = pairs[turns], rows[turns], nodes[turns]
                    if not len(pairs):
                        break
                    if step == len(backwards):
                        backwards.append(np.full(len(origins), -1))
                    backwards[step][pairs] = nodes
            limits[:] = np.inf
        return np.array(backwards[::-1], dtype=np.int64).reshape(-1, len(origins)).T
