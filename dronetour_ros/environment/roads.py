"""The ways between a rover's stops."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from dronetour_ros.errors import InputError
from dronetour_ros.mission.fleet.rovers import Rover
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.terrain.grid import Floats

MAX_OFF_ROAD_M = 200.0
_SAME_M = 1.0  # lines that end this near each other are joined


class Roads:
    """The shortest drives between a rover's stops: along its roads, or else straight.

    Roads join where they share a point, as in OpenStreetMap, and not where one bridges another.
    """

    def __init__(self, rover: Rover, frame: LocalFrame) -> None:
        self._stops_m = frame.project(rover.stops)
        self._points_m, self._previous = self._stops_m, None
        lengths_m = np.linalg.norm(self._stops_m[:, None] - self._stops_m, axis=2)
        if rover.roads:
            lengths_m = self._along(rover, frame)
        self.drive_s: Floats = lengths_m / rover.speed_mps

    def way_m(self, origin: int, target: int) -> Floats:
        """The points from one stop to another, by their numbers."""
        rows = [target]
        while rows[-1] != origin:
            rows.append(origin if self._previous is None else int(self._previous[origin, rows[-1]]))
        return self._points_m[rows[::-1]]

    def _along(self, rover: Rover, frame: LocalFrame) -> Floats:
        count = len(self._stops_m)
        lines_m = [
            frame.to_map(*np.array([(p.lat, p.lon) for p in r]).T) for r in rover.roads or ()
        ]
        if not all(np.isfinite(line_m).all() for line_m in lines_m):
            raise InputError(f"rovers: '{rover.name}': a road is off the map. Check lat and lon.")
        points_m = np.vstack([self._stops_m, *lines_m])
        ends = count + np.cumsum([*map(len, lines_m)])
        tails = np.setdiff1d(np.arange(count, len(points_m)), ends - 1)
        pieces = shapely.linestrings(np.stack([points_m[tails], points_m[tails + 1]], axis=1))
        tree, edges = shapely.STRtree(pieces), [np.column_stack([tails, tails + 1])]
        # A stop joins the nearest road, and so does the end of a road that touches another.
        tips = np.concatenate([ends - 1, ends[:-1], [count]])
        nearest = tree.nearest(shapely.points(self._stops_m))
        touching = tree.query(shapely.points(points_m[tips]), "dwithin", _SAME_M)
        rows, on = np.append(np.arange(count), tips[touching[0]]), np.append(nearest, touching[1])
        feet = shapely.shortest_line(shapely.points(points_m[rows]), pieces[on])
        feet_m, new = shapely.get_coordinates(feet)[1::2], len(points_m) + np.arange(len(rows))
        for stop, off_m in zip(rover.stops, shapely.length(feet), strict=False):
            if off_m > MAX_OFF_ROAD_M:
                raise InputError(
                    f"rovers: '{rover.name}': the stop '{stop.name}' is {off_m:.0f} m from its "
                    "roads. Move it, or add a road to it."
                )
        self._points_m = np.vstack([points_m, feet_m])
        edges += [np.column_stack([new, others]) for others in (rows, tails[on], tails[on] + 1)]
        edges.append(new[np.argwhere(on[:count, None] == on[:count])])
        edges.append(count + _same_points(points_m[count:]))
        pairs = np.unique(np.vstack(edges), axis=0)
        lengths_m = np.linalg.norm(np.subtract(*self._points_m[pairs.T]), axis=1) + 1e-9
        graph = csr_matrix((lengths_m, pairs.T), shape=(len(self._points_m),) * 2)
        found_m, self._previous = dijkstra(graph, False, range(count), return_predecessors=True)
        for cut_off in np.flatnonzero(np.isinf(found_m[0, :count]))[:1]:
            raise InputError(
                f"rovers: '{rover.name}': no road joins '{rover.stops[0].name}' and "
                f"'{rover.stops[cut_off].name}'. Roads join only where they share a point."
            )
        return found_m[:, :count]


def _same_points(points_m: Floats) -> np.ndarray:
    _, firsts, groups = np.unique(points_m.round(2), True, True, axis=0)
    return np.column_stack([np.arange(len(points_m)), firsts[groups.ravel()]])


@lru_cache(maxsize=16)
def roads_of(rover: Rover, frame: LocalFrame) -> Roads:
    return Roads(rover, frame)
