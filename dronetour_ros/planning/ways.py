"""Level flight between any two places: straight, or round the no-fly zones."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.planning.airspace import Airspace
from dronetour_ros.planning.jit import Floats

_ROWS_AT_A_TIME = 128


class Ways:
    """`time_s` and `energy_wh` by pair of places; infinite where the zones leave no way.

    Of two ways round, the better has less time plus `s_per_wh` for each watt-hour.
    """

    def __init__(
        self, places_m: Floats, legs: LegCosts, airspace: Airspace | None, s_per_wh: float
    ) -> None:
        self._places_m, self._legs, self._airspace = places_m, legs, airspace
        self.time_s, self.energy_wh = self._between(places_m, places_m)
        if airspace is not None and not airspace.place_sees_place.all():
            self._go_round(airspace, s_per_wh)

    def corners_m(self, origin: int, target: int) -> list[Floats]:
        """Where the way from one place to another turns."""
        if self._airspace is None or self._airspace.place_sees_place[origin, target]:
            return []
        corners, corner = [], self._last_corner[origin, target]
        while corner < len(self._airspace.corners_m):
            corners.append(self._airspace.corners_m[corner])
            corner = self._previous[origin, corner]
        return corners[::-1]

    def _between(self, from_m: Floats, to_m: Floats) -> tuple[Floats, Floats]:
        time_s, energy_wh = (np.empty((len(from_m), len(to_m))) for _ in range(2))
        for first in range(0, len(from_m), _ROWS_AT_A_TIME):
            rows = slice(first, first + _ROWS_AT_A_TIME)
            time_s[rows], energy_wh[rows] = self._legs.level(to_m - from_m[rows, None])
        return time_s, energy_wh

    def _go_round(self, airspace: Airspace, s_per_wh: float) -> None:
        weight, energy_wh = self._to_corners(airspace, s_per_wh)
        self._last_corner = np.zeros(self.time_s.shape, dtype=np.int32)
        for target, place_m in enumerate(self._places_m):
            origins = np.flatnonzero(~airspace.place_sees_place[:, target])
            corners = np.flatnonzero(airspace.place_sees_corner[target])
            self.time_s[origins, target] = self.energy_wh[origins, target] = np.inf
            if not len(origins) or not len(corners):
                continue
            last_s, last_wh = self._legs.level(place_m - airspace.corners_m[corners])
            totals = weight[np.ix_(origins, corners)] + last_s + s_per_wh * last_wh
            reachable = np.isfinite(totals.min(axis=1))
            origins, totals = origins[reachable], totals[reachable]
            best = totals.argmin(axis=1)
            total_wh = energy_wh[origins, corners[best]] + last_wh[best]
            self._last_corner[origins, target] = corners[best]
            self.energy_wh[origins, target] = total_wh
            self.time_s[origins, target] = totals.min(axis=1) - s_per_wh * total_wh

    def _to_corners(self, airspace: Airspace, s_per_wh: float) -> tuple[Floats, Floats]:
        """The weight and the energy of the best way from each place to each corner."""
        count = len(airspace.corners_m)
        points_m = np.concatenate([airspace.corners_m, self._places_m])
        sight = np.concatenate([airspace.corner_sees_corner, airspace.place_sees_corner])
        tails, heads = np.nonzero(sight)
        time_s, energy_wh = self._legs.level(points_m[heads] - points_m[tails])
        weights = time_s + s_per_wh * energy_wh + 1e-12  # a zero would read as no edge
        graph = csr_matrix((weights, (tails, heads)), shape=(len(points_m), len(points_m)))
        sources = np.arange(count, len(points_m))
        weight, previous = dijkstra(graph, indices=sources, return_predecessors=True)
        self._previous = previous
        # Add up the energy along each path by doubling the jump towards its source.
        jump = np.where(previous < 0, np.arange(len(points_m)), previous)
        total_wh = np.stack([self._legs.level(points_m - points_m[row])[1] for row in jump])
        while ((farther := np.take_along_axis(jump, jump, axis=1)) != jump).any():
            total_wh += np.take_along_axis(total_wh, jump, axis=1)
            jump = farther
        return weight[:, :count], total_wh[:, :count]
