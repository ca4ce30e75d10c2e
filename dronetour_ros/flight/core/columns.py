"""Keeping away from the places where other drones climb and descend."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from dronetour_ros.energy.models.power import Floats

_BESIDE_M = (2.0, 5.5, 11.5)  # beyond a column's edge
_MOST_COLUMNS = 6  # on one leg


class Columns:
    """The columns that one drone must go round. `is_clear` judges a line for all else."""

    def __init__(
        self, places_m: Floats, radius_m: float, is_clear: Callable[[Floats, Floats], bool]
    ) -> None:
        self._radius_m = radius_m
        self._places_m, self._is_clear = [*map(tuple, places_m.tolist())], is_clear

    def __bool__(self) -> bool:
        return bool(self._places_m)

    def first_m(self, from_m: Floats, to_m: Floats) -> Floats | None:
        """That a leg cuts. One that holds either end of it cannot be avoided."""
        start, end = tuple(from_m.tolist()), tuple(to_m.tolist())
        cut = [
            column
            for column in self._near(start, end)
            if min(math.dist(column, start), math.dist(column, end)) >= self._radius_m
        ]
        return np.array(min(cut, key=lambda column: math.dist(column, start))) if cut else None

    def corners_m(self, from_m: Floats, to_m: Floats) -> list[Floats]:
        """That take a leg round them."""
        corners_m = [from_m]
        while len(corners_m) <= _MOST_COLUMNS:
            if (corner_m := self._beside_m(corners_m[-1], to_m)) is None:
                break
            corners_m.append(corner_m)
        return corners_m[1:]

    def outside_m(self, place_m: Floats) -> Floats | None:
        """A place close by, if this one is in a column."""
        if not self._near(place := place_m.tolist(), place):
            return None
        turns = np.radians(np.arange(0, 360, 45))
        steps_m = np.column_stack([np.cos(turns), np.sin(turns)])
        radii_m = self._radius_m + np.array([-1.5, 1.5, 5.5])
        around_m = (place_m + radius_m * step_m for radius_m in radii_m for step_m in steps_m)
        return next(
            (
                p
                for p in around_m
                if not self._near(p.tolist(), p.tolist(), 1.5) and self._is_clear(place_m, p)
            ),
            None,
        )

    def windows_m(self, from_m: Floats, to_m: Floats) -> list[float]:
        """How far along a pass to leave it for each group of columns, and to be back on it."""
        length_m, windows_m, off_m = math.dist(from_m, to_m), list[float](), 2 * self._radius_m
        near_m = np.array(self._near(from_m.tolist(), to_m.tolist())).reshape(-1, 2)
        for at_m in np.sort((near_m - from_m) @ (to_m - from_m) / max(length_m, 1e-9)).tolist():
            if windows_m and at_m - off_m < windows_m[-1]:
                windows_m[-1] = at_m + off_m
            else:
                windows_m += at_m - off_m, at_m + off_m
        return [at_m for at_m in windows_m if 2 < at_m < length_m - 2]

    def _near(
        self, start: Sequence[float], end: Sequence[float], more_m: float = 0.0
    ) -> list[tuple[float, ...]]:
        within_m = self._radius_m + more_m
        return [c for c in self._places_m if distance_to_leg_m(c, start, end) < within_m]

    def _beside_m(self, from_m: Floats, to_m: Floats) -> Floats | None:
        if (column_m := self.first_m(from_m, to_m)) is None:
            return None
        east, north = (to_m - from_m) / math.dist(from_m, to_m)
        sides_m = (side * (self._radius_m + more_m) for more_m in _BESIDE_M for side in (1, -1))
        around_m = [column_m + side_m * np.array([north, -east]) for side_m in sides_m]
        return min(
            (p for p in around_m if self._is_open(from_m, p) and self._is_clear(p, to_m)),
            key=lambda p: (not self._is_open(p, to_m), math.dist(from_m, p) + math.dist(p, to_m)),
            default=None,
        )

    def _is_open(self, from_m: Floats, to_m: Floats) -> bool:
        return self._is_clear(from_m, to_m) and self.first_m(from_m, to_m) is None


def distance_to_leg_m(
    point: Sequence[float], start: Sequence[float], end: Sequence[float]
) -> float:
    east, north = end[0] - start[0], end[1] - start[1]
    along = (point[0] - start[0]) * east + (point[1] - start[1]) * north
    share = min(max(along / max(east**2 + north**2, 1e-9), 0.0), 1.0)
    return math.dist(point, (start[0] + share * east, start[1] + share * north))
