"""The way between any two places, and its cost.

Finding a way round zones or over terrain is dear, and a good tour joins near places. So among many
places only near pairs get a way of their own. A far pair gets a chain of near ones: that can be
flown, and costs a little too much. `own_ways` mends that for the few that a tour then uses.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree, QhullError

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.environment.corridor import Flags
from dronetour_ros.planning.core.jit import Floats, Ints
from dronetour_ros.planning.paths.chains import add_up
from dronetour_ros.planning.paths.tracks import TrackFinder
from dronetour_ros.planning.paths.visibility_graph import Airspace
from dronetour_ros.planning.paths.ways import Way, WayFinder, Ways

ALL_LEVEL_PAIRS, ALL_SLOPED_PAIRS = 400, 40  # up to so many places
_NEAR_PLACES, _NEAR_PADS, _PADS_NEAR_A_PAD = 12, 5, 16
_ROWS_AT_A_TIME = 128


class AllPairsPaths:
    """The best way found between each pair of places, of which the first `pads` are pads.

    `time_s` and `energy_wh` are by pair of places, and infinite where there is no way. Of two ways
    the better has less time plus `s_per_wh` for each watt-hour. With no `finder`, all are level.
    """

    def __init__(
        self,
        places_m: Floats,
        legs: LegCosts,
        airspace: Airspace | None,
        s_per_wh: float,
        finder: WayFinder | None = None,
        pads: int = 1,
    ) -> None:
        size = len(places_m)
        self._places_m = np.pad(places_m, ((0, 0), (0, 3 - places_m.shape[1])))
        self._legs, self._s_per_wh, self._finder = legs, s_per_wh, finder
        self._tracks = TrackFinder(self._places_m, legs, airspace, s_per_wh)
        self._own: dict[int, int] = {}  # by origin * size + target: the index in `_ways`
        self._chained: Flags | None = None
        self.time_s, self.energy_wh = straight_costs(places_m, legs)
        known = airspace.place_sees_place if airspace else np.ones((1, 1), dtype=bool)
        known = np.eye(size, dtype=bool) if finder else known
        self.is_exact = not finder and (size <= ALL_LEVEL_PAIRS or bool(known.all()))
        if known.all():
            return
        few = size <= (ALL_SLOPED_PAIRS if finder else ALL_LEVEL_PAIRS)
        near = np.ones_like(known) if few else _near_pairs(places_m[:, :2], pads)
        self.time_s[~known] = self.energy_wh[~known] = np.inf
        pairs = np.nonzero(near & ~known)
        self._ways, self.time_s[pairs], self.energy_wh[pairs] = self.own_ways(*pairs)
        self._pairs, self._unknown = pairs, ~known
        self._own = {key: k for k, key in enumerate((pairs[0] * size + pairs[1]).tolist())}
        if not self.is_exact:
            self._chain(near, ~known)

    def priced_by(self, legs: LegCosts) -> tuple[Floats, Floats]:
        """The time and energy of the same ways, in another wind."""
        time_s, energy_wh = straight_costs(self._places_m, legs)
        if self._own:
            time_s[self._unknown] = energy_wh[self._unknown] = np.inf
            costs = self._ways.price(legs, level=self._finder is None)
            time_s[self._pairs], energy_wh[self._pairs] = costs
        if self._chained is None:
            return time_s, energy_wh
        totals, waiting = np.empty((2, *time_s.shape)), np.empty(len(time_s), dtype=np.int64)
        add_up(self._previous, time_s, energy_wh, self._chained, totals, waiting)
        return totals[0], totals[1]

    def own_ways(self, origins: Ints, targets: Ints) -> tuple[Ways, Floats, Floats]:
        """With their time and energy."""
        ways = self._tracks.between(origins, targets)
        ways = self._finder.along(ways) if self._finder else ways
        return ways, *ways.price(self._legs, level=self._finder is None)

    def is_chained(self, origin: int, target: int) -> bool:
        return self._chained is not None and bool(self._chained[origin, target])

    def way(self, origin: int, target: int) -> Way:
        places = [target]
        while self.is_chained(origin, places[-1]) and self._previous[origin, places[-1]] != origin:
            places.append(int(self._previous[origin, places[-1]]))
        return Way.joined([self._own_way(*pair) for pair in pairwise([origin, *places[::-1]])])

    def _own_way(self, origin: int, target: int) -> Way:
        index = self._own.get(origin * len(self._places_m) + target)
        if index is None:
            return Way(self._places_m[[origin, target]], np.zeros(2, dtype=bool))
        return self._ways.way(index)

    def _chain(self, near: Flags, unknown: Flags) -> None:
        """Also where that beats a pair's own way, as it can through a pass."""
        pairs, s_per_wh = np.nonzero(near & np.isfinite(self.energy_wh)), self._s_per_wh
        weights = self.time_s[pairs] + s_per_wh * self.energy_wh[pairs] + 1e-12
        graph = csr_matrix((weights, pairs), shape=near.shape)
        self._previous, self._chained = np.empty(near.shape, dtype=np.int32), unknown
        waiting = np.empty(len(near), dtype=np.int64)
        totals = np.empty((2, *near.shape))
        for first in range(0, len(near), _ROWS_AT_A_TIME):
            rows = np.arange(first, min(first + _ROWS_AT_A_TIME, len(near)))
            self._previous[rows] = dijkstra(graph, indices=rows, return_predecessors=True)[1]
        add_up(self._previous, self.time_s, self.energy_wh, unknown, totals, waiting)
        self.time_s, self.energy_wh = totals


def straight_costs(places_m: Floats, legs: LegCosts) -> tuple[Floats, Floats]:
    """Of level lines, whatever is in their way."""
    time_s, energy_wh = (np.empty((len(places_m), len(places_m))) for _ in range(2))
    for first in range(0, len(places_m), _ROWS_AT_A_TIME):
        rows = slice(first, first + _ROWS_AT_A_TIME)
        time_s[rows], energy_wh[rows] = legs.level(places_m[:, :2] - places_m[rows, None, :2])
    return time_s, energy_wh


def _near_pairs(places_m: Floats, pads: int) -> Flags:
    """Each place with its nearest places and pads. A triangulation joins the clusters."""
    size = len(places_m)
    near, rows = np.zeros((size, size), dtype=bool), np.arange(size)[:, None]
    for some, among, count in (
        (size, size, _NEAR_PLACES + 1),
        (size, pads, _NEAR_PADS),
        (pads, pads, _PADS_NEAR_A_PAD + 1),
    ):
        ranks = np.arange(min(count, among)) + 1
        near[rows[:some], KDTree(places_m[:among]).query(places_m[:some], ranks)[1]] = True
    near[0, :pads] = True
    with suppress(QhullError):
        triangles = Delaunay(places_m, qhull_options="QJ").simplices
        near[triangles, np.roll(triangles, 1, axis=1)] = True
    return near | near.T
