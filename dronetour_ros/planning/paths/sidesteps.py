"""Whether to go round what lies in a track's way: corners are tried to either side, and moved."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dronetour_ros.planning.core.jit import Floats, Ints, flag, inline, int64, kernel, routine
from dronetour_ros.planning.paths.profile import Sky, Workspace, profile
from dronetour_ros.planning.paths.sight import Outlines, is_cut

ROUNDS = 3  # each adds a corner or two
_SHORTEST_M, _FINEST_M = 40.0, 8.0  # of a leg that gets a corner, and of a corner's moves
_ASIDE = (0.08, 0.18, 0.32, 0.5, 0.8, 1.3)  # in lengths of the leg
_ALONG = ((0.5, 0.5), (0.25, 0.25), (0.75, 0.75), (0.2, 0.8))  # one corner, or two
_PROMISING = 1.06  # a first guess that is this much worse may still win once it is moved


class Rates(NamedTuple):
    """A rough cost of flight, for comparing tracks. The one that is chosen is priced exactly."""

    per_level_m: float
    per_vertical_m: float  # up or down, while moving on
    per_slowed_s: float
    per_corner: float
    speed_mps: float
    climb_mps: float
    descent_mps: float


class Search(NamedTuple):
    """What a search for ways reads, and the arrays that it writes to."""

    sky: Sky
    obstacles: Outlines
    rates: Rates
    has_sides: bool  # whether a slab can be passed both over and under
    work: Workspace
    track_m: Floats
    trial_m: Floats
    best_m: Floats


@inline
def _piece(rates: Rates, run_m: float, rise_m: float) -> float:
    rising_s = rise_m / rates.climb_mps if rise_m > 0 else -rise_m / rates.descent_mps
    slowed_s = max(rising_s - run_m / rates.speed_mps, 0.0)
    level = rates.per_level_m * run_m
    return level + rates.per_vertical_m * abs(rise_m) + rates.per_slowed_s * slowed_s


@routine
def _least(search: Search, track_m: Floats, ends_m: tuple[float, float]) -> float:
    """The cost if nothing were in the way."""
    length_m = 0.0
    for leg in range(len(track_m) - 1):
        dx, dy = track_m[leg + 1, 0] - track_m[leg, 0], track_m[leg + 1, 1] - track_m[leg, 1]
        length_m += math.hypot(dx, dy)
    corners = search.rates.per_corner * len(track_m)
    return corners + _piece(search.rates, length_m, ends_m[1] - ends_m[0])


@routine
def _cost_by(search: Search, track_m: Floats, ends_m: tuple[float, float], over: bool) -> float:
    count, bends = profile(search.sky, search.work, track_m, *ends_m, over), search.work.bends
    cost = search.rates.per_corner * len(track_m) if count > 0 else np.inf
    for k in range(count - 1):
        cost += _piece(search.rates, bends[k + 1, 0] - bends[k, 0], bends[k + 1, 1] - bends[k, 1])
    return cost


@routine
def _cost(search: Search, track_m: Floats, ends_m: tuple[float, float]) -> tuple[float, bool]:
    """With whether it is by passing over what can also be passed under."""
    under = _cost_by(search, track_m, ends_m, flag(False))
    over = _cost_by(search, track_m, ends_m, flag(True)) if search.has_sides else np.inf
    return min(under, over), over < under


@routine
def _trial(
    search: Search, track_m: Floats, legs: tuple[int, int], ends_m: tuple[float, float], beat: float
) -> float:
    """Only the `legs` in that range are new. Infinite unless it can cost less than `beat`."""
    if _least(search, track_m, ends_m) >= beat:
        return np.inf
    for leg in range(legs[0], legs[1]):
        x, y = track_m[leg, 0], track_m[leg, 1]
        if is_cut(search.obstacles, x, y, track_m[leg + 1, 0] - x, track_m[leg + 1, 1] - y):
            return np.inf
    return _cost(search, track_m, ends_m)[0]


@routine
def _copy(source: Floats, target: Floats, count: int) -> None:
    for row in range(count):
        target[row, 0], target[row, 1] = source[row, 0], source[row, 1]


@routine
def _first_guess(
    search: Search, count: int, ends_m: tuple[float, float], beat: float
) -> tuple[float, int, int]:
    """The cost of `best_m`, the leg that it has split, and by how many corners."""
    track_m, trial_m, split, added = search.track_m, search.trial_m, 0, 0
    for leg in range(count - 1):
        x, y = track_m[leg, 0], track_m[leg, 1]
        dx, dy = track_m[leg + 1, 0] - x, track_m[leg + 1, 1] - y
        if math.hypot(dx, dy) < _SHORTEST_M:
            continue
        _copy(track_m, trial_m, leg + 1)
        for along in _ALONG:
            more = 1 if along[0] == along[1] else 2
            _copy(track_m[leg + 1 :], trial_m[leg + 1 + more :], count - leg - 1)
            for side in range(2 * len(_ASIDE)):
                aside = _ASIDE[side // 2] * (1 if side % 2 else -1)
                for k in range(more):
                    trial_m[leg + 1 + k, 0] = x + along[k] * dx + aside * dy
                    trial_m[leg + 1 + k, 1] = y + along[k] * dy - aside * dx
                cost = _trial(search, trial_m[: count + more], (leg, leg + more + 1), ends_m, beat)
                if cost < beat:
                    beat, split, added = cost, leg, more
                    _copy(trial_m, search.best_m, count + more)
    return beat, split, added


@routine
def _move_corners(
    search: Search, count: int, corners: tuple[int, int], ends_m: tuple[float, float], cost: float
) -> float:
    """Those of `best_m` in that range, in ever smaller steps."""
    track_m, before, after = search.best_m[:count], corners[0] - 1, corners[1]
    dx, dy = track_m[after, 0] - track_m[before, 0], track_m[after, 1] - track_m[before, 1]
    length_m, step = math.hypot(dx, dy), 0.1
    while step * length_m >= _FINEST_M and step > 0.01:
        gained = 0.0
        for corner in range(corners[0], corners[1]):
            for east, north in ((dy, -dx), (-dy, dx), (dx, dy), (-dx, -dy)):
                x, y = track_m[corner, 0], track_m[corner, 1]
                track_m[corner, 0], track_m[corner, 1] = x + step * east, y + step * north
                moved = _trial(search, track_m, (corner - 1, corner + 1), ends_m, cost)
                if moved < cost:
                    cost, gained = moved, gained + cost - moved
                    break
                track_m[corner, 0], track_m[corner, 1] = x, y
        if gained < 0.02 * search.rates.per_corner:
            step /= 2
    return cost


@routine
def _improve(search: Search, count: int, ends_m: tuple[float, float]) -> int:
    """`track_m`, in place. Returns its number of points."""
    cost = _cost(search, search.track_m[:count], ends_m)[0]
    for _ in range(ROUNDS):
        if cost - _least(search, search.track_m[:count], ends_m) < 1.5 * search.rates.per_corner:
            break
        guess, leg, added = _first_guess(search, count, ends_m, _PROMISING * cost)
        if added == 0:
            break
        guess = _move_corners(search, count + added, (leg + 1, leg + 1 + added), ends_m, guess)
        if guess >= cost:
            break
        cost, count = guess, count + added
        _copy(search.best_m, search.track_m, count)
    return count


@routine
def _write(track_m: Floats, bends: Floats, points_m: Floats, through: NDArray[np.bool_]) -> int:
    """The track's corners and the profile's bends, in order."""
    count, bend, from_m = 0, 1, 0.0
    for leg in range(len(track_m)):
        x, y = track_m[leg, 0], track_m[leg, 1]
        share = (from_m - bends[bend - 1, 0]) / (bends[bend, 0] - bends[bend - 1, 0])
        share = 1.0 if leg == len(track_m) - 1 else share
        points_m[count, 0], points_m[count, 1], through[count] = x, y, False
        points_m[count, 2] = bends[bend - 1, 1] + share * (bends[bend, 1] - bends[bend - 1, 1])
        count += 1
        if leg == len(track_m) - 1:
            break
        dx, dy = track_m[leg + 1, 0] - x, track_m[leg + 1, 1] - y
        length_m = math.hypot(dx, dy)
        while bend < len(bends) - 1 and bends[bend, 0] < from_m + length_m + 1e-5:
            along_m = bends[bend, 0] - from_m
            if 1e-5 < along_m < length_m - 1e-5:
                points_m[count, 0] = x + along_m / length_m * dx
                points_m[count, 1] = y + along_m / length_m * dy
                points_m[count, 2], through[count] = bends[bend, 1], True
                count += 1
            bend += 1
        from_m += length_m
    return count


@kernel
def find_ways(
    search: Search,
    tracks_m: Floats,
    first: Ints,
    may_turn: bool,
    points_m: Floats,
    through: NDArray[np.bool_],
    sizes: Ints,
) -> int:
    """A way for each track, between the heights of its ends. One that has none gets no points.

    Returns how many tracks it had room for.
    """
    written = int64(0)
    for track in range(len(first) - 1):
        start, count = first[track], first[track + 1] - first[track]
        sizes[track] = 0
        if count == 0:
            continue
        ends_m = tracks_m[start, 2], tracks_m[start + count - 1, 2]
        _copy(tracks_m[start:], search.track_m, count)
        if may_turn:
            count = _improve(search, count, ends_m)
        track_m = search.track_m[:count]
        over = search.has_sides and _cost(search, track_m, ends_m)[1]
        bends = profile(search.sky, search.work, track_m, *ends_m, over)
        if written + count + bends > len(points_m):
            return track
        if bends > 0:
            found = search.work.bends[:bends]
            sizes[track] = _write(track_m, found, points_m[written:], through[written:])
            written += sizes[track]
    return len(first) - 1
