"""One drone's stops and amounts for an order, with any chargers, charge curve, windows and wind.

Quicker than the exact labelling, and nearly always equal to it: it tries only an arc's listed
detours, and goes on from two arrivals at each charger, the earliest and the best value. It sees
no other drone. The timetable has the last word on every time and amount.
"""

from __future__ import annotations

import numpy as np

from dronetour_ros.planning.charging.label import LOW, NO_CHARGE, TIME, read, to_amounts
from dronetour_ros.planning.core.jit import Floats, Ints, inline, int64, routine
from dronetour_ros.planning.core.problem import SLACK_WH, Network
from dronetour_ros.planning.core.rules import (
    AIRBORNE,
    EXTRA_S,
    EXTRA_WH,
    READY_S,
    START_WH,
    Drone,
    Rules,
    period_from,
)
from dronetour_ros.planning.search.detours import FIRST, LAST, Detours, detour_rows
from dronetour_ros.planning.search.label_lists import (
    ARRIVAL_WH,
    ARRIVING,
    CHARGER,
    LANDED,
    LEAST_LATE,
    ON_A_PAD,
    PERIOD,
    PREVIOUS,
    RECORD,
    REST,
    STEP,
    Labeller,
    charge,
    fly,
    fly_timed,
    keep,
    limp,
    put,
    take_least_late,
)
from dronetour_ros.planning.traffic.timetable import Timetable


@inline
def _leg(
    network: Network, vehicle: Floats, origin: int, node: int, lands: bool
) -> tuple[float, float]:
    time_s, energy_wh = network.time_s[origin, node], network.energy_wh[origin, node]
    if lands:
        return time_s + vehicle[EXTRA_S], energy_wh + vehicle[EXTRA_WH]
    return time_s, energy_wh


@routine
def _write_tour(
    network: Network, work: Labeller, stops: Ints, final: Floats, extra_wh: float,
    table: Timetable, row: int,
) -> bool:  # fmt: skip
    """Trace label `final` back into a row of `table`; False if the row is too short for it."""
    count, record = len(stops), int(final[RECORD])
    while record >= 0:
        count += work.records[record, STEP] >= 0
        record = int(work.records[record, PREVIOUS])
    if count > table.nodes.shape[1]:
        return False
    nodes, levels_wh = table.nodes[row], table.charge_wh[row]
    place, record = count - 1, int(final[RECORD])
    for step in range(len(stops) - 2, -1, -1):
        nodes[place], levels_wh[place] = work.enter[stops[step + 1]], NO_CHARGE
        place -= 1
        while record >= 0 and work.records[record, STEP] == step:
            charger, level_wh = int(work.records[record, CHARGER]), work.records[record, ARRIVAL_WH]
            nodes[place] = network.base if charger == REST else network.node[charger]
            levels_wh[place] = NO_CHARGE if charger == REST else level_wh
            table.spare_wh[row, place] = level_wh
            place, record = place - 1, int(work.records[record, PREVIOUS])
    nodes[0] = work.leave[stops[0]]
    levels_wh[0] = work.records[record, ARRIVAL_WH] if record >= 0 else NO_CHARGE
    table.length[row] = count
    to_amounts(network, nodes, levels_wh, count, extra_wh, final[LOW])
    return True


@inline
def _begin(
    network: Network, work: Labeller, rules: Rules, vehicle: Floats, start: int, prices: Floats
) -> None:
    """List 0 has the ways to leave the start: as it is, or after a charge."""
    ready_s, rows = vehicle[READY_S], work.lists[0]
    label = ready_s, vehicle[START_WH], vehicle[START_WH], 0.0
    if vehicle[AIRBORNE]:
        put(rows, 0, label, -1.0, ready_s, period_from(rules, ready_s))
    else:
        put(rows, 0, label, -1.0, np.inf, ON_A_PAD)
    work.counts[0], work.recorded[0], own = 1, 0, network.charger_at[start]
    if own >= 0:
        charge(network, work, rules, 0, LANDED, (0.0, 0.0), -1, own, prices[own])
        for way in range(work.counts[LANDED]):
            label, record = read(work.lists[LANDED], way), work.lists[LANDED, way, RECORD]
            work.counts[0] = keep(rows, work.counts[0], label, record)
        for row in range(work.counts[0]):
            put(rows, row, read(rows, row), rows[row, RECORD], np.inf, ON_A_PAD)


@inline
def _step(
    network: Network, detours: Detours, work: Labeller, rules: Rules, vehicle: Floats,
    prices: Floats, stops: Ints, step: int,
) -> None:  # fmt: skip
    """From one site to the next, straight or by each detour."""
    origin, target = work.leave[stops[step]], work.enter[stops[step + 1]]
    here, there, ends = step & 1, 1 - (step & 1), step == len(stops) - 2
    fly(work, here, there, _leg(network, vehicle, origin, target, ends), False)
    first, last = detour_rows(detours, stops[step], stops[step + 1])
    for detour in range(first, last):
        charger, final = int(detours.rows[detour, FIRST]), int(detours.rows[detour, LAST])
        source, landed, node = here, LANDED, origin
        while True:
            leg = _leg(network, vehicle, node, network.node[charger], True)
            charge(network, work, rules, source, landed, leg, step, charger, prices[charger])
            source, landed, node = landed, landed ^ 1, network.node[charger]
            if charger == final:
                break
            charger = detours.following[charger, final]
        fly(work, source, there, _leg(network, vehicle, node, target, ends), True)


@routine
def _timed_step(
    drone: Drone, detours: Detours, work: Labeller, rules: Rules, vehicle: Floats,
    prices: Floats, stops: Ints, step: int,
) -> None:  # fmt: skip
    """As `_step`, by the clock. A base with no charger is one more detour, to wait on."""
    network, origin, target = drone.network, work.leave[stops[step]], work.enter[stops[step + 1]]
    here, there, base = int64(step & 1), int64(1 - (step & 1)), drone.network.base
    work.missed_s[0] = np.inf
    fly_timed(work, drone, rules, vehicle, here, there, origin, target)
    first, last = detour_rows(detours, stops[step], stops[step + 1])
    rests = network.charger_at[base] < 0 and origin != base != target and not rules.waits_aloft
    for detour in range(first, last + rests):
        charger = final = REST
        if detour < last:
            charger, final = int(detours.rows[detour, FIRST]), int(detours.rows[detour, LAST])
        source, landed, node = here, int64(LANDED), origin
        while True:
            pad, price = (
                (base, 1.0) if charger == REST else (network.node[charger], prices[charger])
            )
            work.counts[ARRIVING] = 0
            _land(drone, work, rules, vehicle, source, node, pad)
            charge(network, work, rules, ARRIVING, landed, (0.0, 0.0), step, charger, price)
            source, landed, node = landed, landed ^ 1, pad
            if charger == final:
                break
            charger = detours.following[charger, final]
        fly_timed(work, drone, rules, vehicle, source, there, node, target)
    take_least_late(work, there)


@inline
def _land(
    drone: Drone, work: Labeller, rules: Rules, vehicle: Floats, source: int, origin: int, pad: int
) -> None:
    """Into list ARRIVING, and without losing the least late way to the site."""
    late, missed_s = work.lists[LEAST_LATE], work.missed_s[0]
    kept = read(late, 0), late[0, RECORD], late[0, PERIOD]
    work.missed_s[0] = np.inf
    fly_timed(work, drone, rules, vehicle, source, int64(ARRIVING), origin, pad)
    take_least_late(work, ARRIVING)
    put(late, 0, kept[0], kept[1], np.inf, kept[2])
    work.missed_s[0] = missed_s


@routine
def place_stops(
    drone: Drone, detours: Detours, work: Labeller, rules: Rules, stops: Ints, vehicle: Floats,
    prices: Floats, table: Timetable, row: int,
) -> float:  # fmt: skip
    """Write the tour through tour indices `stops` to a row of `table`.

    Returns the energy that it lacks, which is 0 if it can be flown.
    """
    network, start = drone.network, work.leave[stops[0]]
    table.length[row], table.nodes[row, 0], table.charge_wh[row, 0] = 1, start, 0.0
    if len(stops) == 2 and start == work.enter[stops[1]]:
        return 0.0
    if len(network.node) == 0 and (rules.waits_aloft or not rules.timed):
        return _without_stops(network, work, stops, vehicle, table, row)
    _begin(network, work, rules, vehicle, start, prices)
    lacking_wh = 0.0
    for step in range(len(stops) - 1):
        here, there = step & 1, 1 - (step & 1)
        work.counts[there] = 0
        if rules.timed:
            _timed_step(drone, detours, work, rules, vehicle, prices, stops, step)
        else:
            _step(network, detours, work, rules, vehicle, prices, stops, step)
        if work.counts[there] == 0:
            origin, target = work.leave[stops[step]], work.enter[stops[step + 1]]
            direct = _leg(network, vehicle, origin, target, step == len(stops) - 2)
            lacking_wh += limp(work, here, there, direct)
    last = (len(stops) - 1) & 1
    rows, earliest = work.lists[last], 0
    for label_row in range(work.counts[last]):
        if rows[label_row, TIME] < rows[earliest, TIME]:
            earliest = label_row
    fits = _write_tour(network, work, stops, rows[earliest], vehicle[EXTRA_WH], table, row)
    return lacking_wh if fits else np.inf


@inline
def _without_stops(
    network: Network, work: Labeller, stops: Ints, vehicle: Floats, table: Timetable, row: int
) -> float:
    nodes, lacking_wh = table.nodes[row], vehicle[EXTRA_WH] - vehicle[START_WH]
    for stop in range(1, len(stops)):
        nodes[stop], table.charge_wh[row, stop] = work.enter[stops[stop]], 0.0
        lacking_wh += network.energy_wh[nodes[stop - 1], nodes[stop]]
    table.length[row] = len(stops)
    return lacking_wh if lacking_wh > SLACK_WH else 0.0
