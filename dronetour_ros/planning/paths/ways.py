"""Ways through the air from one point to another, many at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.path import UPRIGHT_M
from dronetour_ros.environment.corridor import Corridor, Flags
from dronetour_ros.mission.spots import Band
from dronetour_ros.planning.core.jit import Floats, Ints
from dronetour_ros.planning.paths.profile import Sky, new_workspace
from dronetour_ros.planning.paths.sidesteps import ROUNDS, Rates, Search, find_ways
from dronetour_ros.planning.paths.sight import Outlines, outlines_of

_CORNER_HOLD_S = 1.0
_SAMPLE_M, _GENTLE = 2000.0, 0.1  # the leg and the slope on which the rates are measured


class Way(NamedTuple):
    """Points from a start to a goal, both among them. The drone rests at each, or flies through."""

    points_m: Floats
    through: Flags

    @classmethod
    def joined(cls, ways: Sequence[Way]) -> Way:
        """Each begins where the one before has ended."""
        parts = [(way.points_m[bool(k) :], way.through[bool(k) :]) for k, way in enumerate(ways)]
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    @property
    def track(self) -> Way:
        return Way(self.points_m[~self.through], self.through[~self.through])


class Ways(NamedTuple):
    """Many ways, one after the other in the same arrays. One that was not found has no points."""

    points_m: Floats
    through: Flags
    first: Ints  # each one's row; one more for the end

    @classmethod
    def of(cls, ways: Sequence[Way]) -> Ways:
        first = np.cumsum([0, *(len(way.through) for way in ways)], dtype=np.int64)
        points_m, through = (np.concatenate(column) for column in zip(*ways, strict=True))
        return cls(points_m, through, first)

    def way(self, index: int) -> Way:
        rows = slice(self.first[index], self.first[index + 1])
        return Way(self.points_m[rows], self.through[rows])

    def price(self, legs: LegCosts, *, level: bool = False) -> tuple[Floats, Floats]:
        """The seconds and watt-hours of each; infinite for one that was not found."""
        sizes = np.diff(self.first)
        owner = np.repeat(np.arange(len(sizes)), sizes)
        steps_m = np.diff(self.points_m, axis=0)
        pieces = np.flatnonzero((owner[1:] == owner[:-1]) & steps_m.any(axis=1))
        if level or not len(pieces):
            costs = legs.level(steps_m[pieces, :2])
        else:
            costs = legs.sloped(
                self.points_m[pieces], self.points_m[pieces + 1], self.through[pieces]
            )
            for row in np.flatnonzero(np.hypot(*steps_m[pieces, :2].T) < UPRIGHT_M).tolist():
                from_m, rise_m = self.points_m[pieces[row], 2], steps_m[pieces[row], 2]
                costs[0][row], costs[1][row] = legs.vertical(float(rise_m), from_m=from_m)
        time_s, energy_wh = (
            np.where(sizes > 0, np.bincount(owner[pieces], cost, len(sizes)), np.inf)
            for cost in costs
        )
        return time_s, energy_wh


class WayFinder:
    """The finder of the heights along tracks, and of corners that go round what is dear to climb.

    Of two ways, the better has less time plus `s_per_wh` for each watt-hour. One thread may use it.
    """

    def __init__(
        self,
        corridor: Corridor,
        obstacles: Outlines | None,
        legs: LegCosts,
        s_per_wh: float,
        band: Band | None = None,
    ) -> None:
        """`band` takes the place of the corridor's, and must be clear of its slabs."""
        slabs = [] if band else corridor.slabs
        under_m = np.array([slab.under_m for slab in slabs], dtype=float)
        over_m = np.array([slab.over_m for slab in slabs], dtype=float)
        outlines = outlines_of([slab.with_clearance for slab in slabs])
        lowest_m, highest_m = map(float, band or corridor.band)
        sky = Sky(corridor.terrain.ground, lowest_m, highest_m, outlines, under_m, over_m)
        self._fixed = (
            sky,
            obstacles or outlines_of([]),
            _rates(corridor, legs, s_per_wh),
            bool((np.isfinite(under_m) & np.isfinite(over_m)).any()),
            new_workspace(len(slabs)),
        )

    def along(self, tracks: Ways, *, may_turn: bool = True) -> Ways:
        """Only the ends of a track have a height that counts."""
        longest = int(np.diff(tracks.first).max(initial=0)) + 2 * ROUNDS
        search = Search(*self._fixed, *np.empty((3, longest, 2)))
        tracks_m, count = np.ascontiguousarray(tracks.points_m), len(tracks.first) - 1
        parts: list[tuple[Floats, Flags]] = []
        sizes, done, room = np.zeros(count, dtype=np.int64), 0, 16 * count + 256
        while not parts or done < count:
            points_m, through = np.empty((room, 3)), np.empty(room, dtype=bool)
            outputs = points_m, through, sizes[done:]
            more = find_ways(search, tracks_m, tracks.first[done:], may_turn, *outputs)
            written = sizes[done : done + more].sum()
            parts.append((points_m[:written], through[:written]))
            done, room = done + more, 4 * room
        points_m, through = (np.concatenate(column) for column in zip(*parts, strict=True))
        return Ways(points_m, through, np.cumsum(np.append(0, sizes)))


def _rates(corridor: Corridor, legs: LegCosts, s_per_wh: float) -> Rates:
    """From the exact prices of a few legs, across the wind if it can be flown."""
    drone = corridor.mission.drone
    ways_m = _SAMPLE_M * np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])

    def weight(share: float, slope: float = 0.0) -> float:
        to_m = share * np.column_stack([ways_m, np.full(4, slope * _SAMPLE_M)])
        time_s, energy_wh = legs.sloped(0 * to_m, to_m, np.zeros(4, dtype=bool))
        flown = np.isfinite(energy_wh)
        return float((time_s + s_per_wh * energy_wh)[flown].mean()) if flown.any() else 0.0

    per_s = 1 + s_per_wh * legs.hover_wh(1.0)
    per_m = (weight(2) - weight(1)) / _SAMPLE_M or per_s / legs.speed_mps
    slope = min(_GENTLE, min(drone.climb_mps, drone.descent_mps) / legs.speed_mps)
    sloped = (weight(1, slope) + weight(1, -slope)) / 2 - weight(1)
    return Rates(
        per_level_m=per_m,
        per_vertical_m=max(sloped / (slope * _SAMPLE_M), 0.0),
        per_slowed_s=per_s,
        per_corner=max(weight(1) - per_m * _SAMPLE_M, 0.0) + _CORNER_HOLD_S * per_s,
        speed_mps=float(legs.speed_mps),
        climb_mps=float(drone.climb_mps),
        descent_mps=float(drone.descent_mps),
    )
