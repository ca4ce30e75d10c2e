"""The lists of labels in which one route's stops are chosen, and the steps from list to list.

Where the clock counts, a label also knows the latest that it may be where it is, and the period
in which it took off. One that stands on a pad has no period yet.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.charging.label import (
    HIGH,
    LOW,
    SLOPE,
    TIME,
    Label,
    can_fly,
    charged,
    dominates,
    flown,
    read,
    time_at,
    within,
    write,
)
from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.charge_curve import curve_wh
from dronetour_ros.planning.core.jit import Floats, Ints, inline, routine
from dronetour_ros.planning.core.problem import SLACK_WH, Network
from dronetour_ros.planning.core.rules import (
    CLOSES,
    EXTRA_S,
    EXTRA_UP_S,
    EXTRA_WH,
    FROM_S,
    LAND_BY_S,
    LAYER,
    OPENS,
    TO_S,
    Drone,
    Rules,
    is_pad,
    period_from,
)
from dronetour_ros.planning.core.timing import SLACK_S

_MAX_LABELS = 48
RECORD, LATEST_S, PERIOD = 4, 5, 6  # a label's further columns; the first is its last stop
STEP, CHARGER, ARRIVAL_WH, PREVIOUS, ARRIVAL_S = range(5)
# Lists 0 and 1 take turns at the sites, and 2 and 3 at the chargers.
LANDED, ARRIVING, LEAST_LATE = 2, 4, 5
ON_A_PAD = REST = -1  # in place of a period; and of a charger, for a base that has none
_UNKNOWN_S = 1e6  # flying beyond the forecast is worse than being late


class Labeller(NamedTuple):
    """The workspace in which one route's charging stops and amounts are chosen."""

    leave: Ints
    enter: Ints
    lists: Floats
    counts: Ints
    records: Floats  # charging stops: STEP to ARRIVAL_S
    recorded: Ints
    missed_s: Floats  # one number: by how much the label in LEAST_LATE is


def new_labeller(weights: Weights) -> Labeller:
    return Labeller(
        weights.leave,
        weights.enter,
        np.empty((6, _MAX_LABELS, 7)),
        np.zeros(6, dtype=np.int64),
        np.empty((64 * (len(weights.leave) + len(weights.fee_s)), 5)),
        np.zeros(1, dtype=np.int64),
        np.zeros(1),
    )


@inline
def put(
    rows: Floats, row: int, label: Label, record: float, latest_s: float, period: float
) -> None:
    write(rows, row, label)
    rows[row, RECORD], rows[row, LATEST_S], rows[row, PERIOD] = record, latest_s, period


@inline
def keep(rows: Floats, count: int, label: Label, record: float) -> int:
    """Add a label to `count` rows unless one of them dominates it."""
    for row in range(count):
        if dominates(read(rows, row), label):
            return count
    kept = 0
    for row in range(count):
        rival = read(rows, row)
        if not dominates(label, rival):
            write(rows, kept, rival)
            rows[kept, RECORD] = rows[row, RECORD]
            kept += 1
    kept = min(kept, _MAX_LABELS - 1)
    write(rows, kept, label)
    rows[kept, RECORD] = record
    return kept + 1


@inline
def _last_charger(work: Labeller, rules: Rules, record: float) -> float:
    """With rovers, two labels compare only if they leave the rover in the same place."""
    return work.records[int(record), CHARGER] if len(rules.rover_of) and record >= 0 else -1.0


@inline
def _keep_timed(
    work: Labeller, rules: Rules, target: int, label: Label, record: float, latest_s: float,
    period: int,
) -> None:  # fmt: skip
    rows, kept, own = work.lists[target], 0, _last_charger(work, rules, record)
    # The end of a period limits every label in it, and an earlier period is no worse for that.
    free_s = np.inf if len(rules.periods) > 1 else 0.0
    for row in range(work.counts[target]):
        waits_as_long = rows[row, LATEST_S] >= latest_s - (
            free_s if rows[row, PERIOD] < period else 0.0
        )
        is_alike = _last_charger(work, rules, rows[row, RECORD]) == own
        if waits_as_long and is_alike and dominates(read(rows, row), label):
            return
    for row in range(work.counts[target]):
        rival = read(rows, row)
        waits_as_long = latest_s >= rows[row, LATEST_S] - (
            free_s if period < rows[row, PERIOD] else 0.0
        )
        is_alike = _last_charger(work, rules, rows[row, RECORD]) == own
        if not (waits_as_long and is_alike and dominates(label, rival)):
            put(rows, kept, rival, rows[row, RECORD], rows[row, LATEST_S], rows[row, PERIOD])
            kept += 1
    kept = min(kept, _MAX_LABELS - 1)
    put(rows, kept, label, record, latest_s, period)
    work.counts[target] = kept + 1


@inline
def _fly_one(
    work: Labeller, drone: Drone, rules: Rules, target: int, leg: tuple[int, int, float, float],
    label: Label, record: float, latest_s: float, period: int,
) -> bool:  # fmt: skip
    """Whether it gets there, in time or not. The leg is two nodes, its time and extra energy."""
    (origin, node, time_s, extra_wh), lands = leg, is_pad(drone.network, leg[1])
    layer, land_by_s = int(rules.periods[period, LAYER]), rules.periods[period, LAND_BY_S]
    energy_wh = drone.layers_wh[layer, origin, node] + extra_wh * lands
    escape_wh = 0.0 if lands or rules.waits_aloft else drone.escape_wh[layer, node] + extra_wh
    if not can_fly(label, energy_wh + escape_wh):
        return False
    label = flown(label, time_s, energy_wh)
    label = time_at(label, escape_wh), max(label[LOW], escape_wh), label[HIGH], label[SLOPE]
    label = label[TIME], label[LOW], max(label[HIGH], label[LOW]), label[SLOPE]
    opens_s = rules.windows_s[node, OPENS] + drone.work_s[node]
    closes_s, land_by_s = (
        rules.windows_s[node, CLOSES] + drone.work_s[node],
        land_by_s - drone.escape_s[node],
    )
    if max(label[TIME], opens_s) > land_by_s + SLACK_S:
        return False
    held, latest_s, early_s, missed_s = within(
        label, latest_s + time_s, opens_s, min(closes_s, land_by_s)
    )
    missed_s += 0.0 if rules.waits_aloft else early_s
    missed_s += _UNKNOWN_S * (0 < period == len(rules.periods) - 1)
    if missed_s <= SLACK_S:
        _keep_timed(work, rules, target, held, record, latest_s, period)
    elif missed_s < work.missed_s[0]:
        late = held[TIME], held[LOW], label[HIGH], label[SLOPE]  # it may as well charge enough
        put(work.lists[LEAST_LATE], 0, late, record, np.inf, period)
        work.missed_s[0] = missed_s
    return True


@routine
def fly_timed(
    work: Labeller, drone: Drone, rules: Rules, vehicle: Floats, source: int, target: int,
    origin: int, node: int,
) -> None:  # fmt: skip
    """From a pad, a label takes off in every period until it is full and can get there."""
    network, rows, periods = drone.network, work.lists[source], rules.periods
    aloft_s = network.time_s[origin, node]
    aloft_s += (vehicle[EXTRA_S] - vehicle[EXTRA_UP_S]) * is_pad(network, node)
    for row in range(work.counts[source]):
        label, record, period = read(rows, row), rows[row, RECORD], int(rows[row, PERIOD])
        latest_s, time_s = rows[row, LATEST_S], aloft_s
        on_a_pad, last = period == ON_A_PAD, period
        if on_a_pad:
            if not can_fly(label, network.energy_wh[origin, node]):
                continue
            time_s += vehicle[EXTRA_UP_S]
            opens_s = rules.windows_s[node, OPENS] + drone.work_s[node] - time_s
            period, last = period_from(rules, max(label[TIME], opens_s)), len(periods) - 1
        full_s, leaving = time_at(label, label[HIGH]), label
        while period <= last:
            if on_a_pad:
                leaving, latest_s, _, _ = within(
                    label, np.inf, periods[period, FROM_S], periods[period, TO_S]
                )
            leg = origin, node, time_s, vehicle[EXTRA_WH]
            gets_there = _fly_one(
                work, drone, rules, target, leg, leaving, record, latest_s, period
            )
            if gets_there and periods[period, TO_S] >= full_s:
                break
            period += 1


@inline
def take_least_late(work: Labeller, target: int) -> None:
    """Where no label is in time, go on with the one that is nearest to it."""
    if work.counts[target] == 0 and work.missed_s[0] < np.inf:
        late = work.lists[LEAST_LATE]
        put(work.lists[target], 0, read(late, 0), late[0, RECORD], np.inf, late[0, PERIOD])
        work.counts[target] = 1


@inline
def fly(work: Labeller, source: int, target: int, leg: tuple[float, float], prune: bool) -> None:
    rows, into, count = work.lists[source], work.lists[target], work.counts[target]
    for row in range(work.counts[source]):
        label = read(rows, row)
        if can_fly(label, leg[1]):
            label = flown(label, leg[0], leg[1])
            if prune:
                count = keep(into, count, label, rows[row, RECORD])
            else:
                write(into, count, label)
                into[count, RECORD] = rows[row, RECORD]
                count += 1
    work.counts[target] = count


@inline
def _rover_wait_s(
    network: Network, work: Labeller, rules: Rules, charger: int, record: int
) -> float:
    """About how long the take-off has to wait for the rover to drive there."""
    stop = rules.stop_at[network.node[charger]]
    if stop < 0:
        return 0.0
    rover, took_off_s = (
        rules.rover_of[stop],
        work.records[record, ARRIVAL_S] if record >= 0 else 0.0,
    )
    while record >= 0:
        earlier = int(work.records[record, CHARGER])
        other = rules.stop_at[network.node[earlier]] if earlier != REST else -1
        if other >= 0 and rules.rover_of[other] == rover:
            return max(
                work.records[record, ARRIVAL_S] + rules.drive_s[other, stop] - took_off_s, 0.0
            )
        record = int(work.records[record, PREVIOUS])
    return max(rules.drive_s[rules.rover_start[rover], stop] - took_off_s, 0.0)


@inline
def charge(
    network: Network, work: Labeller, rules: Rules, source: int, target: int,
    leg: tuple[float, float], step: int, charger: int, price: float,
) -> None:  # fmt: skip
    """Fly list `source` over `leg` to a charger, and make list `target` the ways to leave it."""
    rows, rests = work.lists[source], charger == REST
    rate = 1e6 if rests else price * network.s_per_wh[charger]
    earliest = best = (np.inf, np.inf, 0.0, 0.0)  # merit, time, level, record
    for row in range(work.counts[source]):
        label = read(rows, row)
        if step >= 0:
            if not can_fly(label, leg[1]):
                continue
            label = flown(label, leg[0], leg[1])
        wait_s = 0.0
        if len(rules.rover_of) and not rests:
            wait_s = _rover_wait_s(network, work, rules, charger, int(rows[row, RECORD]))
        for level_wh in (label[LOW], label[HIGH]):
            time_s = time_at(label, level_wh) + wait_s
            merit_s = time_s + rate * curve_wh(network, level_wh, network.usable_wh)
            if time_s < earliest[1]:
                earliest = merit_s, time_s, level_wh, rows[row, RECORD]
            if merit_s < best[0]:
                best = merit_s, time_s, level_wh, rows[row, RECORD]
    count, record, into = 0, work.recorded[0], work.lists[target]
    for choice in range(2 if best[0] < earliest[0] - 1e-6 else 1):
        _, time_s, level_wh, previous = best if choice else earliest
        if time_s == np.inf or record == len(work.records):
            break
        own = work.records[record]
        own[STEP], own[CHARGER], own[PREVIOUS] = step, charger, previous
        own[ARRIVAL_WH], own[ARRIVAL_S] = level_wh, time_s
        for piece in range(1 if rests else len(network.curve_slowdown)):
            label = (time_s, level_wh, level_wh, 0.0)
            if not rests:
                label = charged(network, charger, price, time_s, level_wh, piece)
            if label[HIGH] >= 0:
                put(into, count, label, record, np.inf, ON_A_PAD)
                count += 1
        record += 1
    work.counts[target], work.recorded[0] = count, record


@inline
def limp(work: Labeller, source: int, target: int, leg: tuple[float, float]) -> float:
    """No label gets there: go on with the fullest, and return the energy that it lacks."""
    rows, fullest = work.lists[source], 0
    for row in range(work.counts[source]):
        if rows[row, HIGH] > rows[fullest, HIGH]:
            fullest = row
    label, period = flown(read(rows, fullest), leg[0], leg[1]), max(rows[fullest, PERIOD], 0.0)
    put(work.lists[target], 0, label, rows[fullest, RECORD], np.inf, period)
    work.counts[target] = 1
    return max(leg[1] - rows[fullest, HIGH], SLACK_WH)
