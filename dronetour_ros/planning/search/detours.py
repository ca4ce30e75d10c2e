"""The few charging detours worth trying on an arc, worked out when it is first used."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.jit import Floats, Ints, inline, int64, routine

MAX_DETOURS = 8
_MAX_ENDS = 6
WEIGHT, IN_WH, OUT_WH, FIRST, LAST = range(5)


class Ends(NamedTuple):
    """One end of a detour, by tour index and charger."""

    weight: Floats  # of the leg between them
    energy_wh: Floats
    chained: Floats  # of the best way between them through more chargers
    by_energy: Ints  # the chargers, nearest first


class Detours(NamedTuple):
    """The cache of charging detours for each arc.

    A detour lands at charger FIRST after IN_WH, hops to LAST, and ends OUT_WH from there.
    """

    entry: Ends
    exit: Ends
    between_pads: Floats
    following: Ints
    fee_s: Floats
    wide: bool  # keep detours that only a price or a queue could favour
    by_arc: NDArray[np.int32]  # 16 * its first row + its count of rows; 0 while unknown
    rows: Floats
    size: Ints
    picks: Ints


def detour_tables(weights: Weights) -> tuple[Ends, Ends]:
    """What every search thread shares."""

    def ends(weight: Floats, energy_wh: Floats, chained: Floats) -> Ends:
        by_energy = np.argsort(energy_wh, axis=1, kind="stable").astype(np.int64)
        return Ends(weight.copy(), energy_wh.copy(), chained.copy(), by_energy.copy())

    return (
        ends(weights.to_pad, weights.to_pad_wh, weights.inward),
        ends(weights.from_pad.T, weights.from_pad_wh.T, weights.onward.T),
    )


def new_detours(weights: Weights, tables: tuple[Ends, Ends], wide: bool) -> Detours:
    size = len(weights.leave)
    return Detours(
        *tables,
        weights.between_pads,
        weights.following,
        weights.fee_s,
        wide,
        np.zeros((size, size), dtype=np.int32),
        np.empty((min(size, 256) * size * MAX_DETOURS + 256, 5)),
        np.ones(1, dtype=np.int64),
        np.empty((2, _MAX_ENDS), dtype=np.int64),
    )


@inline
def _pick_ends(near: Ends, here: int, far: Ends, there: int, picks: Ints) -> int:
    """Chargers ever farther from `here` that make the whole detour ever cheaper."""
    count, cheapest = 0, np.inf
    for charger in near.by_energy[here]:
        weight = near.weight[here, charger] + far.chained[there, charger]
        if weight < cheapest:
            count = min(count + 1, _MAX_ENDS)
            picks[count - 1], cheapest = charger, weight
    return count


@routine
def _offer(
    detours: Detours, count: int, origin: int, target: int, first: int, last: int, forced: bool
) -> int:
    """Add a detour to the `count` rows being built, which stay sorted by weight."""
    rows = detours.rows[detours.size[0] :]
    weight = detours.entry.weight[origin, first] + detours.between_pads[first, last]
    weight += detours.exit.weight[target, last]
    in_wh, out_wh = detours.entry.energy_wh[origin, first], detours.exit.energy_wh[target, last]
    if weight == np.inf:
        return count
    for row in range(count):
        beaten = rows[row, WEIGHT] <= weight and rows[row, IN_WH] <= in_wh
        beaten = beaten and rows[row, OUT_WH] <= out_wh and not forced
        if beaten or (rows[row, FIRST] == first and rows[row, LAST] == last):
            return count
    place = count
    while place > 0 and rows[place - 1, WEIGHT] > weight:
        _copy_row(rows, place - 1, place)
        place -= 1
    rows[place, WEIGHT], rows[place, IN_WH], rows[place, OUT_WH] = weight, in_wh, out_wh
    rows[place, FIRST], rows[place, LAST] = first, last
    kept = place + 1
    for row in range(place + 1, count + 1):
        if forced or rows[row, IN_WH] < in_wh or rows[row, OUT_WH] < out_wh:
            _copy_row(rows, row, kept)
            kept += 1
    return kept


@inline
def _copy_row(rows: Floats, source: int, target: int) -> None:
    for column in range(5):
        rows[target, column] = rows[source, column]


@inline
def _nearest_two(detours: Detours, origin: int, target: int) -> tuple[int, int]:
    """The two chargers that are least out of the way, whatever their fee."""
    best, second, best_weight, second_weight = 0, 0, np.inf, np.inf
    for charger in range(len(detours.fee_s)):
        weight = detours.entry.weight[origin, charger] + detours.exit.weight[target, charger]
        weight -= detours.fee_s[charger]
        if weight < best_weight:
            best, second, best_weight, second_weight = charger, best, weight, best_weight
        elif weight < second_weight:
            second, second_weight = charger, weight
    return best, second


@routine
def _work_out(detours: Detours, origin: int, target: int) -> None:
    if detours.size[0] + 128 > len(detours.rows):
        detours.by_arc[:] = 0
        detours.size[0] = 1
    firsts, lasts = detours.picks[0], detours.picks[1]
    firsts = firsts[: _pick_ends(detours.entry, origin, detours.exit, target, firsts)]
    lasts = lasts[: _pick_ends(detours.exit, target, detours.entry, origin, lasts)]
    count = int64(0)
    for first in firsts:
        count = _offer(detours, count, origin, target, first, first, False)
        for last in lasts:
            count = _offer(detours, count, origin, target, last, last, False)
            count = _offer(detours, count, origin, target, first, last, False)
    if count > MAX_DETOURS:
        # The dearest one has the shortest ends, and may be the only one that can be flown.
        _copy_row(detours.rows[detours.size[0] :], count - 1, MAX_DETOURS - 1)
        count = MAX_DETOURS
    if detours.wide and len(detours.fee_s) > 0:
        for charger in _nearest_two(detours, origin, target):
            count = _offer(detours, count, origin, target, charger, charger, True)
    detours.by_arc[origin, target] = 16 * detours.size[0] + count
    detours.size[0] += count


@inline
def detour_rows(detours: Detours, origin: int, target: int) -> tuple[int, int]:
    """The range of `detours.rows` for an arc, valid until the next call."""
    if detours.by_arc[origin, target] == 0:
        _work_out(detours, origin, target)
    entry = int64(detours.by_arc[origin, target])
    return entry >> 4, (entry >> 4) + (entry & 15)
