"""Parallel passes over a region, and a guess at what they cost.

The region is cut into strips, each as wide as the spacing. A pass runs down the middle of a strip
for as long as any of the region lies in the strip, less the half spacing that it covers past each
end. All of it is worked out with the passes along x.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.jit import Floats, inline, int64, kernel, routine

HAIRLINE = 0.002  # of the spacing: a sliver so thin at a strip's side asks for no pass
SHORTEST_PASS_M = 1.0
MOST_PASSES = 4000
HEADING, OFFSET, PER_M, PER_STOP, COST = range(5)  # the columns of a trial
Y, FROM, TO = range(3)  # of a pass


class Field(NamedTuple):
    """A region as compiled code reads it, with room to work in. An edge is x, y, x, y."""

    edges_m: Floats
    blocks_m: Floats  # the edges of what no pass may enter
    spacing_m: float
    ramp_m: float  # that it takes to reach full speed and stop again
    turned_m: Floats  # the edges, and then the blocks
    spans_m: Floats
    crossings_m: Floats
    passes_m: Floats


def new_field(edges_m: Floats, blocks_m: Floats, spacing_m: float, ramp_m: float) -> Field:
    size = len(edges_m) + len(blocks_m) + 2
    work = np.empty((size, 4)), np.empty((2 * size, 2)), np.empty(size), np.empty((MOST_PASSES, 3))
    return Field(edges_m, blocks_m, float(spacing_m), float(ramp_m), *work)


@routine
def _turn(field: Field, heading_rad: float) -> tuple[float, float]:
    """Returns the region's least and greatest y."""
    cos, sin, low_m, high_m = math.cos(heading_rad), math.sin(heading_rad), np.inf, -np.inf
    for row in range(len(field.edges_m) + len(field.blocks_m)):
        is_own = row < len(field.edges_m)
        edge = field.edges_m[row] if is_own else field.blocks_m[row - len(field.edges_m)]
        for end in (0, 2):
            field.turned_m[row, end] = edge[end] * cos + edge[end + 1] * sin
            field.turned_m[row, end + 1] = edge[end + 1] * cos - edge[end] * sin
        if is_own:
            low_m, high_m = min(low_m, field.turned_m[row, 1]), max(high_m, field.turned_m[row, 1])
    return low_m, high_m


@routine
def _cross(field: Field, first: int, last: int, y: float) -> int:
    """Where those rows of `turned_m` cross a line, in rising order."""
    found, count, edges = field.crossings_m, 0, field.turned_m
    for row in range(first, last):
        if (edges[row, 1] > y) != (edges[row, 3] > y):
            share = (y - edges[row, 1]) / (edges[row, 3] - edges[row, 1])
            x, place = edges[row, 0] + share * (edges[row, 2] - edges[row, 0]), count
            while place and found[place - 1] > x:
                found[place], place = found[place - 1], place - 1
            found[place], count = x, count + 1
    return count


@inline
def _add_span(spans: Floats, count: int, low_m: float, high_m: float) -> int:
    place = count
    while place and spans[place - 1, 0] > low_m:
        spans[place, 0], spans[place, 1] = spans[place - 1, 0], spans[place - 1, 1]
        place -= 1
    spans[place, 0], spans[place, 1] = low_m, high_m
    return count + 1


@routine
def _needed(field: Field, y: float) -> int:
    """The spans of x at which the strip holds any of the region: at an edge, or in its middle."""
    spans, count, edges = field.spans_m, int64(0), field.turned_m
    half_m = field.spacing_m * (0.5 - HAIRLINE)
    for row in range(len(field.edges_m)):
        x, dx = edges[row, 0], edges[row, 2] - edges[row, 0]
        off_m, dy = edges[row, 1] - y, edges[row, 3] - edges[row, 1]
        if min(off_m, off_m + dy) < half_m and max(off_m, off_m + dy) > -half_m:
            one, other = 0.0, 1.0
            if abs(dy) > 1e-12:
                one = min(max((-half_m - off_m) / dy, 0.0), 1.0)
                other = min(max((half_m - off_m) / dy, 0.0), 1.0)
            one, other = x + one * dx, x + other * dx
            count = _add_span(spans, count, min(one, other), max(one, other))
    for k in range(0, _cross(field, int64(0), len(field.edges_m), y) - 1, 2):
        count = _add_span(spans, count, field.crossings_m[k], field.crossings_m[k + 1])
    kept = 0
    for span in range(count):
        if kept and spans[span, 0] <= spans[kept - 1, 1] + 1e-6:
            spans[kept - 1, 1] = max(spans[kept - 1, 1], spans[span, 1])
        else:
            spans[kept, 0], spans[kept, 1], kept = spans[span, 0], spans[span, 1], kept + 1
    return kept


@inline
def _move_cost(field: Field, trial: Floats, length_m: float) -> float:
    """From rest to rest. A short move never reaches full speed."""
    share = min(length_m / field.ramp_m, 1.0)
    return length_m * trial[PER_M] + trial[PER_STOP] * (2 * math.sqrt(share) - share)


@routine
def _lay_strip(field: Field, trial: Floats, y: float, count: int) -> tuple[int, float]:
    """Returns the count of passes after this strip's, and the cost of what they cannot reach."""
    spans, passes, half_m = field.spans_m, field.passes_m, field.spacing_m / 2
    needs, unreached = _needed(field, y), 0.0
    own = len(field.edges_m)
    walls = _cross(field, own, own + len(field.blocks_m), y) if needs else 0
    join_m = 2 * trial[PER_STOP] / trial[PER_M]  # a shorter gap is quicker to fly over
    for span in range(needs):
        reached_m = spans[span, 0]
        for gap in range(0, walls + 1, 2):
            left_m = field.crossings_m[gap - 1] if gap else -np.inf
            right_m = field.crossings_m[gap] if gap < walls else np.inf
            is_in = spans[span, 1] > left_m and spans[span, 0] < right_m
            if not is_in or right_m - left_m < SHORTEST_PASS_M or count == len(passes):
                continue
            from_m = min(max(spans[span, 0] + half_m, left_m), right_m)
            to_m = max(min(spans[span, 1] - half_m, right_m), left_m)
            if to_m - from_m < SHORTEST_PASS_M:
                from_m = (from_m + to_m - SHORTEST_PASS_M) / 2
                from_m = min(max(from_m, left_m), right_m - SHORTEST_PASS_M)
                to_m = from_m + SHORTEST_PASS_M
            unreached += _patch_cost(field, trial, from_m - half_m - reached_m)
            reached_m = to_m + half_m
            follows = count > 0 and passes[count - 1, Y] == y and passes[count - 1, TO] >= left_m
            if follows and from_m - passes[count - 1, TO] < join_m:
                passes[count - 1, TO] = max(to_m, passes[count - 1, TO])
            else:
                passes[count, Y], passes[count, FROM], passes[count, TO] = y, from_m, to_m
                count += 1
        unreached += _patch_cost(field, trial, spans[span, 1] - reached_m)
    return count, unreached


@inline
def _patch_cost(field: Field, trial: Floats, length_m: float) -> float:
    """Beside a zone, about half of such spans need a pass of their own."""
    if length_m <= 1e-6:
        return 0.0
    return 0.5 * (_move_cost(field, trial, length_m) + _move_cost(field, trial, field.spacing_m))


@routine
def _link_cost(field: Field, trial: Floats, before: int, first: int, last: int) -> float:
    """Of flying passes `first` to `last`, and of getting to each from the strip before."""
    passes, spacing_m, total, taken = field.passes_m, field.spacing_m, 0.0, -1
    for row in range(first, last):
        length_m = passes[row, TO] - passes[row, FROM]
        # A pass with no neighbour begins a new sweep, which has to be flown to and from.
        link, chosen = _move_cost(field, trial, length_m / 2 + 4 * spacing_m), taken
        for other in range(max(before, taken + 1), first):
            cost = 0.0
            for end in (FROM, TO):
                step_m = math.hypot(spacing_m, passes[row, end] - passes[other, end])
                cost += _move_cost(field, trial, step_m) / 2
            if cost < link:
                link, chosen = cost, other
        total, taken = total + link + _move_cost(field, trial, length_m), chosen
    return total


@routine
def _lay(field: Field, trial: Floats, offset_m: float, low_m: float, high_m: float) -> float:
    """Returns the cost. The row after the last pass has an infinite y."""
    spacing_m, before, count, total = field.spacing_m, int64(0), int64(0), 0.0
    y = offset_m + spacing_m * math.floor((low_m - offset_m) / spacing_m)
    if high_m - low_m > MOST_PASSES * spacing_m:
        return np.inf
    while y - spacing_m / 2 < high_m:
        after, unreached = _lay_strip(field, trial, y, count)
        if after == len(field.passes_m):
            return np.inf
        total += unreached + _link_cost(field, trial, before, count, after)
        before, count, y = count, after, y + spacing_m
    field.passes_m[count, Y] = np.inf
    return total


@kernel
def try_sweeps(field: Field, trials: Floats) -> None:
    """Fill in each trial's cost. `passes_m` is left with those of the last.

    A trial with no offset gets the best of three: from either side of the region, or its middle.
    """
    half_m = field.spacing_m / 2
    for trial in trials:
        low_m, high_m = _turn(field, trial[HEADING])
        if not np.isnan(trial[OFFSET]):
            trial[COST] = _lay(field, trial, trial[OFFSET], low_m, high_m)
            continue
        spare_m = (low_m - high_m) % field.spacing_m
        trial[COST], trial[OFFSET] = np.inf, low_m + half_m
        for share in (0.5, 0.0, 1.0):
            offset_m = low_m + half_m - share * spare_m
            cost = _lay(field, trial, offset_m, low_m, high_m)
            if cost < trial[COST]:
                trial[COST], trial[OFFSET] = cost, offset_m
