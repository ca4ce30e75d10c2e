"""The weight of one drone's order with its best stops, when all chargers are equally fast.

Then the time spent charging depends on the energy flown alone and is part of the weights, and
a label is only a weight and a reach. Labels are kept from both ends of the current order, so a
candidate needs labelling only where it differs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.jit import Floats, Ints, flag, inline, int64, routine
from dronetour_ros.planning.core.problem import SLACK_WH
from dronetour_ros.planning.search.detours import IN_WH, OUT_WH, WEIGHT, Detours, detour_rows

FORWARD, BACKWARD = 0, 1
_KEPT_LABELS = 32


class Fronts(NamedTuple):
    """Labels by direction and position: a weight and the charge left, both rising."""

    arcs: Floats  # by arc: time plus charging, and energy
    usable_wh: float
    saved: Floats
    counts: Ints
    valid: Ints  # saved labels hold up to position valid[FORWARD], and from valid[BACKWARD]
    weight: Floats  # the labels being worked on
    reach_wh: Floats
    fresh: Floats


def arc_table(weights: Weights) -> Floats:
    # An arc beyond the battery drops every label anyway, so its weight need only be finite.
    return np.stack([np.nan_to_num(weights.direct, posinf=0.0), weights.direct_wh], axis=-1)


def new_fronts(weights: Weights, arcs: Floats) -> Fronts:
    problem, size = weights.problem, weights.size
    vehicle = problem.vehicles[0]
    saved = np.zeros((2, size + 1, _KEPT_LABELS, 2))
    counts = np.ones((2, size + 1), dtype=np.int64)
    saved[FORWARD, 0, 0] = 0.0, problem.most_at_start_wh(vehicle)
    saved[BACKWARD, size, 0] = 0.0, problem.usable_wh
    charger = problem.network.charger_at[vehicle.node]
    if charger >= 0 and problem.network.swap_s[charger] > 0:
        saved[FORWARD, 0, :2] = (0.0, vehicle.start_wh), (weights.fee_s[charger], problem.usable_wh)
        counts[FORWARD, 0] = 2
    room = 16 * size + 2 * _KEPT_LABELS
    valid = np.array([0, size], dtype=np.int64)
    work = np.empty(room), np.empty(room), np.empty(16)
    return Fronts(arcs, float(problem.usable_wh), saved, counts, valid, *work)


@inline
def forget(fronts: Fronts, first: int, last: int) -> None:
    """The current order has changed in positions `first` to `last`."""
    fronts.valid[FORWARD] = min(fronts.valid[FORWARD], first - 1)
    fronts.valid[BACKWARD] = max(fronts.valid[BACKWARD], last + 1)


@inline
def _insert(
    weight: Floats, reach_wh: Floats, head: int, tail: int, new: float, new_wh: float
) -> int:
    """Add a label to those from `head` to `tail`, keeping both columns rising."""
    after = tail
    while after > head and reach_wh[after - 1] > new_wh:
        after -= 1
    if after < tail and weight[after] <= new:
        return tail
    place = after
    while place > head and weight[place - 1] >= new:
        place -= 1
    if place == after:
        for label in range(tail, after, -1):
            weight[label], reach_wh[label] = weight[label - 1], reach_wh[label - 1]
    else:
        for label in range(after, tail):
            moved = label + place + 1 - after
            weight[moved], reach_wh[moved] = weight[label], reach_wh[label]
    weight[place], reach_wh[place] = new, new_wh
    return tail + place + 1 - after


@routine
def _sweep(
    fronts: Fronts, detours: Detours, order: Ints, side: int, start: int, stop: int, save: bool
) -> tuple[int, int, float, float]:
    """Label from position `start` to `stop`.

    Labels are stored less the weight, and plus the energy, of the arcs passed, so that flying
    an arc changes none of them. Returns their range and those two offsets.
    """
    weight, reach_wh, fresh, rows = fronts.weight, fronts.reach_wh, fronts.fresh, detours.rows
    head, tail, passed, spent_wh = 0, fronts.counts[side, start], 0.0, 0.0
    for label in range(tail):
        weight[label] = fronts.saved[side, start, label, 0]
        reach_wh[label] = fronts.saved[side, start, label, 1]
    near, far, step = (IN_WH, OUT_WH, 1) if side == FORWARD else (OUT_WH, IN_WH, -1)
    for position in range(start, stop, step):
        origin, target = order[position - side], order[position - side + 1]
        first, last = detour_rows(detours, origin, target)
        for row in range(first, last):
            label, needed_wh = head, spent_wh + rows[row, near] - SLACK_WH
            while label < tail and reach_wh[label] < needed_wh:
                label += 1
            fresh[row - first] = weight[label] + rows[row, WEIGHT] if label < tail else np.inf
        direct = fronts.arcs[origin, target, 0]
        passed, spent_wh = passed + direct, spent_wh + fronts.arcs[origin, target, 1]
        while head < tail and reach_wh[head] < spent_wh - SLACK_WH:
            head += 1
        for row in range(first, last):
            if fresh[row - first] < np.inf:
                new_wh = spent_wh + fronts.usable_wh - rows[row, far]
                tail = _insert(weight, reach_wh, head, tail, fresh[row - first] - direct, new_wh)
        if save:
            count = fronts.counts[side, position + step] = min(tail - head, _KEPT_LABELS)
            for kept in range(count):
                label = head + kept if kept < count - 1 else tail - 1
                fronts.saved[side, position + step, kept, 0] = weight[label] + passed
                fronts.saved[side, position + step, kept, 1] = reach_wh[label] - spent_wh
    return head, tail, passed, spent_wh


@routine
def weigh_change(
    fronts: Fronts, detours: Detours, current: Ints, candidate: Ints, first: int, last: int
) -> float:
    """The weight of `candidate`, which is `current` but for positions `first` to `last`."""
    before, after = first - 1, last + 1
    for side in range(2):
        wanted = after if side == BACKWARD else before
        if (wanted - fronts.valid[side]) * (1 - 2 * side) > 0:
            _sweep(fronts, detours, current, side, fronts.valid[side], wanted, flag(True))
            fronts.valid[side] = wanted
    head, tail, passed, spent_wh = _sweep(
        fronts, detours, candidate, int64(FORWARD), before, after, flag(False)
    )
    best, rest = np.inf, fronts.saved[BACKWARD, after]
    # A backward label's charge left is what a full battery could spare there.
    for other in range(fronts.counts[BACKWARD, after] - 1, -1, -1):
        needed_wh = spent_wh + fronts.usable_wh - rest[other, 1] - SLACK_WH
        while head < tail and fronts.reach_wh[head] < needed_wh:
            head += 1
        if head < tail:
            best = min(best, fronts.weight[head] + passed + rest[other, 0])
    return best
