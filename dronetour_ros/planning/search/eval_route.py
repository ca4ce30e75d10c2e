"""One drone's stops and amounts for an order, with any chargers, swaps and charge curve.

Quicker than the exact labelling, and nearly always equal to it: it tries only an arc's listed
detours, and goes on from two arrivals at each charger, the earliest and the best value.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.charging.label import (
    HIGH,
    LOW,
    NO_CHARGE,
    TIME,
    Label,
    can_fly,
    charged,
    curve_wh,
    dominates,
    flown,
    read,
    time_at,
    to_amounts,
    write,
)
from dronetour_ros.planning.charging.schedule import EXTRA_S, EXTRA_WH, READY_S, START_WH, Timetable
from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.jit import Floats, Ints, inline, int64, routine
from dronetour_ros.planning.core.problem import SLACK_WH, Network
from dronetour_ros.planning.search.detours import FIRST, LAST, Detours, detour_rows

_MAX_LABELS = 48
_RECORD = 4  # a label's fifth column: its last stop
_STEP, _CHARGER, _ARRIVAL_WH, _PREVIOUS = range(4)
_LANDED = 2  # lists 0 and 1 take turns at the sites, 2 and 3 at the chargers


class Labeller(NamedTuple):
    """The workspace in which one route's charging stops and amounts are chosen."""

    leave: Ints
    enter: Ints
    lists: Floats
    counts: Ints
    records: Floats  # charging stops: _STEP, _CHARGER, _ARRIVAL_WH, _PREVIOUS
    recorded: Ints


def new_labeller(weights: Weights) -> Labeller:
    return Labeller(
        weights.leave,
        weights.enter,
        np.empty((4, _MAX_LABELS, 5)),
        np.zeros(4, dtype=np.int64),
        np.empty((64 * (len(weights.leave) + len(weights.fee_s)), 4)),
        np.zeros(1, dtype=np.int64),
    )


@inline
def _keep(rows: Floats, count: int, label: Label, record: float) -> int:
    """Add a label to `count` rows unless one of them dominates it."""
    for row in range(count):
        if dominates(read(rows, row), label):
            return count
    kept = 0
    for row in range(count):
        rival = read(rows, row)
        if not dominates(label, rival):
            write(rows, kept, rival)
            rows[kept, _RECORD] = rows[row, _RECORD]
            kept += 1
    kept = min(kept, _MAX_LABELS - 1)
    write(rows, kept, label)
    rows[kept, _RECORD] = record
    return kept + 1


@inline
def _charge(
    network: Network, work: Labeller, source: int, target: int, leg: tuple[float, float],
    step: int, charger: int, price: float,
) -> None:  # fmt: skip
    """Fly list `source` over `leg` to a charger, and make list `target` the ways to leave it."""
    rows, rate = work.lists[source], price * network.s_per_wh[charger]
    earliest = best = (np.inf, np.inf, 0.0, 0.0)  # merit, time, level, record
    for row in range(work.counts[source]):
        label = read(rows, row)
        if step >= 0:
            if not can_fly(label, leg[1]):
                continue
            label = flown(label, leg[0], leg[1])
        for level_wh in (label[LOW], label[HIGH]):
            time_s = time_at(label, level_wh)
            merit_s = time_s + rate * curve_wh(network, level_wh, network.usable_wh)
            if time_s < earliest[1]:
                earliest = merit_s, time_s, level_wh, rows[row, _RECORD]
            if merit_s < best[0]:
                best = merit_s, time_s, level_wh, rows[row, _RECORD]
    count, record = 0, work.recorded[0]
    for choice in range(2 if best[0] < earliest[0] - 1e-6 else 1):
        _, time_s, level_wh, previous = best if choice else earliest
        if time_s == np.inf or record == len(work.records):
            break
        work.records[record, _STEP], work.records[record, _CHARGER] = step, charger
        work.records[record, _ARRIVAL_WH], work.records[record, _PREVIOUS] = level_wh, previous
        for piece in range(len(network.curve_slowdown)):
            label = charged(network, charger, price, time_s, level_wh, piece)
            if label[HIGH] >= 0:
                write(work.lists[target], count, label)
                work.lists[target, count, _RECORD] = record
                count += 1
        record += 1
    work.counts[target], work.recorded[0] = count, record


@inline
def _leg(
    network: Network, vehicle: Floats, origin: int, node: int, lands: bool
) -> tuple[float, float]:
    time_s, energy_wh = network.time_s[origin, node], network.energy_wh[origin, node]
    if lands:
        return time_s + vehicle[EXTRA_S], energy_wh + vehicle[EXTRA_WH]
    return time_s, energy_wh


@inline
def _fly(work: Labeller, source: int, target: int, leg: tuple[float, float], prune: bool) -> None:
    rows, into, count = work.lists[source], work.lists[target], work.counts[target]
    for row in range(work.counts[source]):
        label = read(rows, row)
        if can_fly(label, leg[1]):
            label = flown(label, leg[0], leg[1])
            if prune:
                count = _keep(into, count, label, rows[row, _RECORD])
            else:
                write(into, count, label)
                into[count, _RECORD] = rows[row, _RECORD]
                count += 1
    work.counts[target] = count


@inline
def _limp(work: Labeller, source: int, target: int, leg: tuple[float, float]) -> float:
    """No label gets there: go on with the fullest, and return the energy that it lacks."""
    rows, fullest = work.lists[source], 0
    for row in range(work.counts[source]):
        if rows[row, HIGH] > rows[fullest, HIGH]:
            fullest = row
    write(work.lists[target], 0, flown(read(rows, fullest), leg[0], leg[1]))
    work.lists[target, 0, _RECORD], work.counts[target] = rows[fullest, _RECORD], 1
    return max(leg[1] - rows[fullest, HIGH], SLACK_WH)


@routine
def _write_tour(
    network: Network, work: Labeller, stops: Ints, final: Floats, extra_wh: float,
    table: Timetable, row: int,
) -> bool:  # fmt: skip
    """Trace label `final` back into a row of `table`; False if the row is too short for it."""
    count, record = len(stops), int(final[_RECORD])
    while record >= 0:
        count += work.records[record, _STEP] >= 0
        record = int(work.records[record, _PREVIOUS])
    if count > table.nodes.shape[1]:
        return False
    nodes, levels_wh = table.nodes[row], table.charge_wh[row]
    place, record = count - 1, int(final[_RECORD])
    for step in range(len(stops) - 2, -1, -1):
        nodes[place], levels_wh[place] = work.enter[stops[step + 1]], NO_CHARGE
        place -= 1
        while record >= 0 and work.records[record, _STEP] == step:
            nodes[place] = network.node[int(work.records[record, _CHARGER])]
            levels_wh[place] = work.records[record, _ARRIVAL_WH]
            place, record = place - 1, int(work.records[record, _PREVIOUS])
    nodes[0] = work.leave[stops[0]]
    levels_wh[0] = work.records[record, _ARRIVAL_WH] if record >= 0 else NO_CHARGE
    table.length[row] = count
    to_amounts(network, nodes, levels_wh, count, extra_wh, final[LOW])
    return True


@routine
def place_stops(
    network: Network, detours: Detours, work: Labeller, stops: Ints, vehicle: Floats,
    prices: Floats, table: Timetable, row: int,
) -> float:  # fmt: skip
    """Write the tour through tour indices `stops` to a row of `table`.

    Returns the energy that it lacks, which is 0 if it can be flown.
    """
    start = work.leave[stops[0]]
    if len(stops) == 2 and start == work.enter[stops[1]]:
        table.length[row], table.nodes[row, 0], table.charge_wh[row, 0] = 1, start, 0.0
        return 0.0
    here, lacking_wh = int64(0), 0.0
    write(work.lists[here], 0, (vehicle[READY_S], vehicle[START_WH], vehicle[START_WH], 0.0))
    work.lists[here, 0, _RECORD], work.counts[here], work.recorded[0] = -1, 1, 0
    own = network.charger_at[start]
    if own >= 0:
        _charge(network, work, here, _LANDED, (0.0, 0.0), -1, own, prices[own])
        for way in range(work.counts[_LANDED]):
            label, record = read(work.lists[_LANDED], way), work.lists[_LANDED, way, _RECORD]
            work.counts[here] = _keep(work.lists[here], work.counts[here], label, record)
    for step in range(len(stops) - 1):
        origin, target = work.leave[stops[step]], work.enter[stops[step + 1]]
        there, ends = 1 - here, step == len(stops) - 2
        direct = _leg(network, vehicle, origin, target, ends)
        work.counts[there] = 0
        _fly(work, here, there, direct, False)
        first, last = detour_rows(detours, stops[step], stops[step + 1])
        for detour in range(first, last):
            charger, final = int(detours.rows[detour, FIRST]), int(detours.rows[detour, LAST])
            source, landed, node = here, _LANDED, origin
            while True:
                leg = _leg(network, vehicle, node, network.node[charger], True)
                _charge(network, work, source, landed, leg, step, charger, prices[charger])
                source, landed, node = landed, landed ^ 1, network.node[charger]
                if charger == final:
                    break
                charger = detours.following[charger, final]
            _fly(work, source, there, _leg(network, vehicle, node, target, ends), True)
        if work.counts[there] == 0:
            lacking_wh += _limp(work, here, there, direct)
        here = there
    rows, earliest = work.lists[here], 0
    for label_row in range(work.counts[here]):
        if rows[label_row, TIME] < rows[earliest, TIME]:
            earliest = label_row
    if not _write_tour(network, work, stops, rows[earliest], vehicle[EXTRA_WH], table, row):
        table.length[row], table.nodes[row, 0], table.charge_wh[row, 0] = 1, start, 0.0
        return np.inf
    return lacking_wh
