"""The best heights along a given track.

The ground and the zones leave a corridor of heights. A string pulled taut through it is the
cheapest profile under any cost that is convex in the slope, as time and energy are. It is pulled
through a slightly narrower one, so that most of its bends can then be left out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dronetour_ros.environment.ground import POLYNOMIAL_M, Ground
from dronetour_ros.planning.core.jit import Floats, Ints, inline, int64, routine
from dronetour_ros.planning.paths.sight import Outlines, crossing, is_inside, passes_near

ROOM_M = 4.0  # that a bend keeps from the corridor's sides
NO_PROFILE = -1
_SAG_M = 0.05  # of the ground, between two samples
_STRAIGHT_M = 250.0  # over which a line on the map is a line among the posts
_SAME_M = 1e-6
ALONG, LOW, HIGH = range(3)


class Sky(NamedTuple):
    """A corridor as compiled code reads it. Heights are above the ground."""

    ground: Ground
    lowest_m: float
    highest_m: float
    slabs: Outlines
    under_m: Floats  # by slab
    over_m: Floats


class Workspace(NamedTuple):
    """The arrays that finding a profile writes to."""

    samples: Floats  # ALONG, LOW and HIGH
    bends: Floats  # the result: how far along, and how high
    bend_at: Ints  # its sample
    cuts: Floats
    over: NDArray[np.bool_]  # by slab: on which side it is passed


def new_workspace(slabs: int) -> Workspace:
    size = 400_000  # pages that are never written cost no memory
    return Workspace(
        np.empty((size, 3)),
        np.empty((size, 2)),
        np.empty(size, dtype=np.int64),
        np.empty(4096),
        np.zeros(slabs, dtype=bool),
    )


@routine
def _to_posts(ground: Ground, axis: int, east_m: float, north_m: float) -> float:
    x, y, w = east_m / POLYNOMIAL_M, north_m / POLYNOMIAL_M, ground.to_posts[axis]
    return (
        w[0]
        + x * (w[1] + x * (w[3] + x * w[6] + y * w[7]) + y * w[4])
        + y * (w[2] + y * (w[5] + x * w[8] + y * w[9]))
    )


@routine
def _bilinear(posts: Floats, column: float, row: float) -> float:
    if not (0 <= column <= posts.shape[1] - 1 and 0 <= row <= posts.shape[0] - 1):
        return np.nan
    c, r = min(int(column), posts.shape[1] - 2), min(int(row), posts.shape[0] - 2)
    right, down = column - c, row - r
    upper = posts[r, c] * (1 - right) + posts[r, c + 1] * right
    return upper * (1 - down) + down * (posts[r + 1, c] * (1 - right) + posts[r + 1, c + 1] * right)


@inline
def _to_the_next_cell(start: float, step: float, share: float) -> float:
    """The share of the step at which it next passes a whole number."""
    if step == 0:
        return 1.0
    here = start + step * share
    return (
        (math.floor(here + 1e-9) + 1 if step > 0 else math.ceil(here - 1e-9) - 1) - start
    ) / step


@routine
def _sample_line(
    ground: Ground, samples: Floats, count: int, line: tuple[float, ...], band: tuple[float, float]
) -> int:
    """At every edge of a cell, and within one as often as it is curved."""
    x, y, dx, dy, from_m = line
    length_m = math.hypot(dx, dy)
    column, row = _to_posts(ground, int64(0), x, y), _to_posts(ground, int64(1), x, y)
    across = _to_posts(ground, int64(0), x + dx, y + dy) - column
    down = _to_posts(ground, int64(1), x + dx, y + dy) - row
    share, posts = 0.0, ground.highs_m
    while share < 1:
        end = min(
            1.0, _to_the_next_cell(column, across, share), _to_the_next_cell(row, down, share)
        )
        c, r = column + across * (share + end) / 2, row + down * (share + end) / 2
        if np.isnan(_bilinear(posts, c, r)):
            return NO_PROFILE
        i, j = min(int(r), posts.shape[0] - 2), min(int(c), posts.shape[1] - 2)
        twist_m = posts[i, j] - posts[i, j + 1] - posts[i + 1, j] + posts[i + 1, j + 1]
        parts = 1 + int(math.sqrt(abs(twist_m * across * down) / (4 * _SAG_M)) * (end - share))
        for part in range(0 if share == 0 else 1, parts + 1):
            at = share + (end - share) * part / parts
            c, r = column + across * at, row + down * at
            low_m = _bilinear(posts, c, r) - ground.base_m + band[0]
            high_m = _bilinear(ground.lows_m, c, r) - ground.base_m + band[1]
            along_m = from_m + at * length_m
            if count and along_m - samples[count - 1, ALONG] < _SAME_M:
                count -= 1
                low_m, high_m = max(low_m, samples[count, LOW]), min(high_m, samples[count, HIGH])
            if not low_m <= high_m + _SAME_M or count == len(samples):
                return NO_PROFILE
            samples[count, ALONG], samples[count, LOW], samples[count, HIGH] = (
                along_m,
                low_m,
                high_m,
            )
            count += 1
        share = end
    return count


@routine
def _cut(sky: Sky, cuts: Floats, x: float, y: float, dx: float, dy: float) -> int:
    """The shares of a leg at which it meets a slab, and enough more to keep the parts short."""
    parts = 1 + int(math.hypot(dx, dy) / _STRAIGHT_M)
    if parts >= len(cuts):
        return NO_PROFILE
    for part in range(parts + 1):
        cuts[part] = part / parts
    count, slabs = parts + 1, sky.slabs
    for chain in range(len(slabs.owner)):
        if passes_near(slabs, chain, x, y, dx, dy):
            for edge in range(slabs.first[chain], slabs.first[chain + 1]):
                share, place = crossing(slabs, edge, x, y, dx, dy), count
                if share > 0:
                    if count == len(cuts):
                        return NO_PROFILE
                    while cuts[place - 1] > share:
                        cuts[place], place = cuts[place - 1], place - 1
                    cuts[place], count = share, count + 1
    return count


@routine
def _sample(sky: Sky, work: Workspace, track_m: Floats) -> int:
    count, from_m = int64(0), 0.0
    for leg in range(len(track_m) - 1):
        x, y = track_m[leg, 0], track_m[leg, 1]
        dx, dy = track_m[leg + 1, 0] - x, track_m[leg + 1, 1] - y
        length_m, cuts = math.hypot(dx, dy), _cut(sky, work.cuts, x, y, dx, dy)
        if cuts < 0:
            return NO_PROFILE
        for cut in range(cuts - 1):
            start, share = work.cuts[cut], work.cuts[cut + 1] - work.cuts[cut]
            lowest_m, highest_m, middle = sky.lowest_m, sky.highest_m, start + share / 2
            for slab in range(len(work.over)):
                if is_inside(sky.slabs, slab, x + middle * dx, y + middle * dy):
                    if work.over[slab]:
                        lowest_m = max(lowest_m, sky.over_m[slab])
                    else:
                        highest_m = min(highest_m, sky.under_m[slab])
            line = x + start * dx, y + start * dy, share * dx, share * dy, from_m + start * length_m
            count = _sample_line(sky.ground, work.samples, count, line, (lowest_m, highest_m))
            if count < 0:
                return NO_PROFILE
        from_m += length_m
    return count


@inline
def _narrowed(samples: Floats, index: int) -> tuple[float, float]:
    room_m = min(ROOM_M, (samples[index, HIGH] - samples[index, LOW]) / 4)
    return samples[index, LOW] + room_m, samples[index, HIGH] - room_m


@routine
def _pull_taut(work: Workspace, count: int) -> int:
    samples, bends, anchor, up_m = work.samples, 0, 0, work.samples[0, LOW]
    while True:
        work.bends[bends, 0], work.bends[bends, 1] = samples[anchor, ALONG], up_m
        work.bend_at[bends], bends = anchor, bends + 1
        if anchor == count - 1:
            return bends
        least, most, on_floor, on_ceiling = -np.inf, np.inf, anchor, anchor
        following, next_m = count - 1, samples[count - 1, LOW]
        for index in range(anchor + 1, count):
            run_m = samples[index, ALONG] - samples[anchor, ALONG]
            low_m, high_m = _narrowed(samples, index)
            floor, ceiling = (low_m - up_m) / run_m, (high_m - up_m) / run_m
            if floor > most:
                following, next_m = on_ceiling, _narrowed(samples, on_ceiling)[1]
                break
            if ceiling < least:
                following, next_m = on_floor, _narrowed(samples, on_floor)[0]
                break
            if floor >= least:
                least, on_floor = floor, index
            if ceiling <= most:
                most, on_ceiling = ceiling, index
        anchor, up_m = following, next_m


@routine
def _leave_out_bends(work: Workspace, bends: int) -> int:
    """From each that is kept, straight on to the farthest that the whole corridor allows."""
    samples, kept, bend = work.samples, 0, 0
    while True:
        from_m, up_m, first = work.bends[bend, 0], work.bends[bend, 1], work.bend_at[bend]
        work.bends[kept, 0], work.bends[kept, 1], kept = from_m, up_m, kept + 1
        if bend == bends - 1:
            return kept
        least, most, ahead = -np.inf, np.inf, bend + 1
        bend = ahead
        for index in range(first + 1, work.bend_at[bends - 1] + 1):
            run_m = samples[index, ALONG] - from_m
            least = max(least, (samples[index, LOW] - up_m - _SAME_M) / run_m)
            most = min(most, (samples[index, HIGH] - up_m + _SAME_M) / run_m)
            if least > most:
                break
            if index == work.bend_at[ahead]:
                if least <= (work.bends[ahead, 1] - up_m) / run_m <= most:
                    bend = ahead
                ahead += 1


@routine
def _choose_sides(sky: Sky, work: Workspace, end: tuple[float, float, float]) -> None:
    """A slab that holds an end of the track is passed on that end's side."""
    x, y, up_m = end
    ground = sky.ground
    column, row = _to_posts(ground, int64(0), x, y), _to_posts(ground, int64(1), x, y)
    above_m = up_m + ground.base_m - _bilinear(ground.highs_m, column, row)
    for slab in range(len(work.over)):
        if sky.under_m[slab] == -np.inf or sky.over_m[slab] == np.inf:
            work.over[slab] = sky.under_m[slab] == -np.inf
        elif is_inside(sky.slabs, slab, x, y):
            work.over[slab] = 2 * above_m > sky.under_m[slab] + sky.over_m[slab]


@routine
def profile(
    sky: Sky, work: Workspace, track_m: Floats, from_m: float, to_m: float, rather_over: bool
) -> int:
    """The number of `work.bends`, the ends among them, or NO_PROFILE."""
    work.over[:] = rather_over
    _choose_sides(sky, work, (track_m[0, 0], track_m[0, 1], from_m))
    _choose_sides(sky, work, (track_m[-1, 0], track_m[-1, 1], to_m))
    count = _sample(sky, work, track_m)
    if count < 0:
        return NO_PROFILE
    samples = work.samples
    if count == 1:  # both ends are at one place
        samples[1, LOW], samples[1, HIGH] = samples[0, LOW], samples[0, HIGH]
        samples[1, ALONG], count = _SAME_M, 2
    for index, up_m in ((0, from_m), (count - 1, to_m)):
        for slab in range(len(work.over)):  # an end on its other side would cut through it
            x, y = track_m[0 if index == 0 else -1, 0], track_m[0 if index == 0 else -1, 1]
            if is_inside(sky.slabs, slab, x, y):
                beyond_m = max(samples[index, LOW] - up_m, up_m - samples[index, HIGH])
                if beyond_m > sky.over_m[slab] - sky.under_m[slab] - _SAME_M:
                    return NO_PROFILE
        samples[index, LOW] = samples[index, HIGH] = up_m
    return _leave_out_bends(work, _pull_taut(work, count))
