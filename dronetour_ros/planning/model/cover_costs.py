"""What stretches of passes cost, alone and one straight after another."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import KDTree

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.path import is_apart
from dronetour_ros.environment.corridor import Flags
from dronetour_ros.mission.survey.passes import Track
from dronetour_ros.mission.survey.progress import Stretch
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.model.nodes import Layout
from dronetour_ros.planning.paths.ways import Way, Ways

Arc = tuple[int, int]
_LOW_TURN_SPACINGS, _LOW_TURN_M = 4.0, 1.0  # the longest, in an area and between lines
_SAMPLES, _SAG_M = 12, 0.5


class CoverCosts:
    """The time and energy of a layout's stretches.

    One that lies below the mission's heights is entered straight down and left straight up, and
    `own` has that. `links` are the whole arcs that are cheaper than a way and an own cost. Those in
    `continued` go on along a pass with no stop, and the others turn to the next pass down there.
    """

    def __init__(self, layout: Layout, legs: LegCosts) -> None:
        self._layout, self._legs = layout, legs
        self._covers = {n: cover for n in range(len(layout.places)) if (cover := layout.cover(n))}
        self.own = np.zeros((len(layout.places), 2))
        self.links: dict[Arc, Floats] = {}
        self.continued: set[Arc] = set()
        if not self._covers:
            return
        self._flown, self._up = np.zeros((2, *self.own.shape))
        self._flown[[*self._covers]] = self._price([_way(*c) for c in self._covers.values()])
        low = [node for node in self._covers if self.is_low(node)]
        for node in low:
            depth_m, visit_m = layout.heights_m[node] - layout.visits_m[node], layout.visits_m[node]
            self.own[node] = legs.vertical(-depth_m, from_m=layout.heights_m[node])
            self._up[layout.exits[node]] = legs.vertical(depth_m, from_m=visit_m)
        self.own += self._flown + self._up
        self._link_low_turns(low)
        self._link_pieces()

    def is_low(self, row: int) -> bool:
        heights_m = self._layout.heights_m[row], self._layout.visits_m[row]
        return row in self._covers and not self._layout.mission.is_level and is_apart(*heights_m)

    def _price(self, ways: list[Way]) -> Floats:
        if not ways:
            return np.empty((0, 2))
        return np.column_stack(Ways.of(ways).price(self._legs, level=self._layout.mission.is_level))

    def _link_pieces(self) -> None:
        layout, arcs = self._layout, list[Arc]()
        for site, task in zip(layout.sites, layout.tasks, strict=True):
            if task.continues:
                arcs += [(site - 1, site), (layout.reversed[site], layout.reversed[site - 1])]
        ways = []
        for one, other in arcs:
            track, stretch = self._covers[one]
            ways.append(_way(track, stretch._replace(to_m=self._covers[other][1].to_m)))
        for (one, other), both in zip(arcs, self._price(ways), strict=True):
            if np.isfinite(both).all():
                more = both - self._flown[one] + self._up[other] - self._up[one]
                self.links[one, other] = np.maximum(more, 0.0)
                self.continued.add((one, other))

    def _link_low_turns(self, low: list[int]) -> None:
        layout, mission = self._layout, self._layout.mission
        imagings = {survey.name: mission.imaging(survey) for survey in mission.surveys}
        own = [imagings[self._covers[node][0].record.survey] for node in low]
        points_m = np.column_stack([layout.points_m, layout.visits_m])[low]
        reach_m = [_LOW_TURN_SPACINGS * (each.spacing_m or 0) or _LOW_TURN_M for each in own]
        near = KDTree(points_m[:, :2]).query_ball_point(points_m[:, :2], reach_m) if low else []
        pairs = [
            (left, entered)
            for left, others in enumerate(near)
            for entered in others
            if own[left] == own[entered]
            and low[entered] not in (low[left], layout.exits[low[left]])
        ]
        if not pairs:
            return
        ends_m = points_m[np.array(pairs)]
        is_open = self._are_open(ends_m, np.array([own[left].altitude_m for left, _ in pairs]))
        ways = [Way(line_m, np.zeros(2, dtype=bool)) for line_m in ends_m[is_open]]
        for (left, entered), turn in zip(np.array(pairs)[is_open], self._price(ways), strict=True):
            one, other = int(layout.exits[low[left]]), low[entered]
            if np.isfinite(
                cost := turn + self._flown[other] + self._up[other] - self._up[one]
            ).all():
                self.links[one, other] = np.maximum(cost, 0.0)

    def _are_open(self, ends_m: Floats, least_m: Floats) -> Flags:
        corridor = self._layout.corridor
        samples_m = np.linspace(ends_m[:, 0], ends_m[:, 1], _SAMPLES)
        above_m = (samples_m[..., 2] - corridor.terrain.at_m(samples_m)).min(axis=0)
        is_open = above_m >= least_m - _SAG_M
        # A zone that can be flown under is clear of anything that is lower still.
        slabs = [slab.shape for slab in corridor.slabs if slab.under_m == -np.inf]
        if closed := shapely.union_all([*corridor.shapes, *slabs]):
            lines = shapely.linestrings(ends_m[..., :2])
            is_a_point = shapely.length(lines) < 1e-3
            is_open &= is_a_point | (shapely.distance(closed, lines) > corridor.mission.clearance_m)
        return is_open


def _way(track: Track, stretch: Stretch) -> Way:
    points_m, through, _ = track.section(stretch)
    return Way(np.nan_to_num(points_m), through)
