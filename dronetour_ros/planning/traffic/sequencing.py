"""Timing a fleet's tours: one drone after another, each in the gaps that the others leave.

A drone that could not leave a pad before the next one needs it comes there later instead. That
can reach back to its start, and on the base there is always room to wait.
"""

from __future__ import annotations

import numpy as np

from dronetour_ros.planning.core.charge_curve import charging_s
from dronetour_ros.planning.core.jit import Floats, Ints, inline, routine
from dronetour_ros.planning.core.problem import SLACK_WH, Problem
from dronetour_ros.planning.core.rules import (
    AIRBORNE,
    CLOSES,
    EXTRA_S,
    EXTRA_UP_S,
    FROM_S,
    LAND_BY_S,
    LAYER,
    OPENS,
    READY_S,
    START_WH,
    Drone,
    Drones,
    Rules,
    drone_of,
    is_pad,
)
from dronetour_ros.planning.core.timing import SLACK_S
from dronetour_ros.planning.traffic.reservations import (
    BEGINS,
    ENDS,
    delay_s,
    engage,
    new_reservations,
    reserve,
    rover_delay_s,
    span_after,
)
from dronetour_ros.planning.traffic.slots import (
    CLASH_S,
    LACKING_WH,
    LATE_S,
    UNKNOWN_S,
    Slot,
    Sortie,
    Traffic,
    approach_s,
    base_charger,
    climb_s,
    find_slot,
    own_pad,
)
from dronetour_ros.planning.traffic.timetable import (
    ARRIVE_S,
    CHARGE_S,
    CHARGE_WH,
    IDLE_S,
    WAIT_S,
    WIND,
    Timetable,
)

# By sortie: its first stop, and what is known of it so far.
_FIRST, _FLIGHT_S, _EARLIEST_S, _LATEST_S, _LEVEL_WH, _DEPART_S, _ENGAGED, _PERIOD = range(8)
_MISS_S = 1.0  # added to any miss, so that the least of them still shows


def new_traffic(problem: Problem, stops: int) -> Traffic:
    """`stops` is the most that a tour can have."""
    network, fleet, size = problem.network, len(problem.vehicles), len(problem.time_s)
    air_of = np.full(size, -1, dtype=np.int64)
    has_columns = problem.of(problem.vehicles[0]).column_s is not None
    if fleet > 1 and has_columns and problem.timing.air_slots:
        starts = (vehicle.node for vehicle in problem.vehicles if not vehicle.airborne)
        pads = np.unique([problem.base, *network.node, *starts])
        air_of[pads] = np.arange(len(pads))
    numbers = max(fleet, *((vehicle.number or 0) + 1 for vehicle in problem.vehicles))
    counts = np.where(network.pads < numbers, network.pads, 0) * (fleet > 1)
    ends = air_of.max() + 1 + np.cumsum([0, *counts], dtype=np.int64)
    # Those on the base can wait longest, so they come last.
    turns = np.argsort(
        [np.inf if v.node == problem.base else v.ready_s for v in problem.vehicles], kind="stable"
    )
    return Traffic(
        turns.astype(np.int64),
        new_reservations(int(ends[-1]), 2 * stops * min(fleet, 4)),
        air_of,
        np.where(counts > 0, ends[:-1], -1),
        np.zeros((fleet, 2)),
        np.zeros((stops + 1, 8)),
        np.zeros((size, 2)),
        np.zeros(fleet),
        np.zeros(4),
    )


@inline
def _cut_into_sorties(
    traffic: Traffic, drone: Drone, rules: Rules, vehicle: Floats, table: Timetable, row: int
) -> int:
    """Returns how many there are. Each site's arrival is left counting from its take-off."""
    network, nodes, times = drone.network, table.nodes[row], table.times[row]
    count, first, flown_s = 0, 0, vehicle[EXTRA_UP_S] * (1 - vehicle[AIRBORNE])
    earliest_s, latest_s = table.release_s[row, 0], np.inf
    for stop in range(1, table.length[row]):
        node = nodes[stop]
        flown_s += network.time_s[nodes[stop - 1], node]
        if is_pad(network, node):
            sortie = traffic.sorties[count]
            sortie[_FIRST], sortie[_EARLIEST_S], sortie[_LATEST_S] = first, earliest_s, latest_s
            sortie[_FLIGHT_S] = flown_s + vehicle[EXTRA_S] - vehicle[EXTRA_UP_S]
            count, first, flown_s = count + 1, stop, vehicle[EXTRA_UP_S]
            earliest_s, latest_s = table.release_s[row, stop], np.inf
            continue
        begins_s = times[stop, ARRIVE_S] = flown_s - drone.work_s[node]
        earliest_s = max(earliest_s, rules.windows_s[node, OPENS] - begins_s)
        latest_s = min(latest_s, rules.windows_s[node, CLOSES] - begins_s)
        for other in rules.before[rules.first[node] : rules.first[node + 1]]:
            earliest_s = max(earliest_s, traffic.visits_s[other, ENDS])  # by an earlier drone
    traffic.sorties[count, _FIRST] = first
    return count


@inline
def _overstay_s(
    traffic: Traffic, drone: Drone, rules: Rules, vehicle: Floats, sortie: Sortie, slot: Slot,
    held_until_s: float,
) -> tuple[float, float]:  # fmt: skip
    """By how much it stays too long on its pad, and how much later it would have to come."""
    node, book = sortie.nodes[0], traffic.book
    pad = own_pad(traffic, drone.network, vehicle, node)
    if pad < 0:
        return 0.0, 0.0
    from_s = sortie.arrive_s - approach_s(drone, rules, vehicle, node)
    from_s = held_until_s if sortie.is_first else from_s
    span, to_s = span_after(book, pad, from_s), slot.depart_s + climb_s(drone, vehicle, node)
    if span == book.counts[pad] or book.spans_s[pad, span, BEGINS] >= to_s - SLACK_S:
        return 0.0, 0.0
    return to_s - book.spans_s[pad, span, BEGINS], book.spans_s[pad, span, ENDS] - from_s


@routine
def _find_slots(
    traffic: Traffic, drone: Drone, rules: Rules, vehicle: Floats, table: Timetable, row: int,
    count: int, held_s: Floats,
) -> None:  # fmt: skip
    sorties, times, book = traffic.sorties, table.times[row], traffic.book
    times[0, ARRIVE_S], sorties[0, _LEVEL_WH] = held_s[BEGINS], vehicle[START_WH]
    sorties[0, _ENGAGED], now, clash_s = book.engaged[0], 0, 0.0
    while now < count:
        own, first, last = sorties[now], int(sorties[now, _FIRST]), int(sorties[now + 1, _FIRST])
        book.engaged[0] = int(own[_ENGAGED])
        sortie = Sortie(
            table.nodes[row][first : last + 1], times[first, ARRIVE_S], own[_LEVEL_WH],
            table.spare_wh[row, last] * (now < count - 1), own[_FLIGHT_S], own[_EARLIEST_S],
            own[_LATEST_S], now == 0,
        )  # fmt: skip
        slot, stop = (
            find_slot(traffic, drone, rules, vehicle, sortie),
            rules.stop_at[sortie.nodes[0]],
        )
        over_s, later_s = _overstay_s(traffic, drone, rules, vehicle, sortie, slot, held_s[ENDS])
        if stop >= 0 and (now > 0 or slot.charge_s > 0):
            from_s = sorties[now - 1, _DEPART_S] if now > 0 else slot.charges_from_s
            to_s = slot.charges_from_s + slot.charge_s
            away_s = rover_delay_s(book, rules, stop, from_s, to_s - from_s)
            over_s, later_s = max(over_s, away_s), max(later_s, away_s)
            engage(book, stop, from_s, to_s)
            end = rules.stop_at[sortie.nodes[len(sortie.nodes) - 1]]
            if end >= 0 and rules.rover_of[end] == rules.rover_of[stop] and later_s == 0:
                parked_s = to_s + rules.drive_s[stop, end]
                if parked_s > slot.depart_s + SLACK_S:
                    own[_EARLIEST_S] = parked_s
                    continue
        if later_s > SLACK_S and now > vehicle[AIRBORNE]:
            now -= 1
            sorties[now, _EARLIEST_S] = (sorties[now, _DEPART_S] + later_s) * (1 + 1e-15)
            continue
        if now <= vehicle[AIRBORNE]:  # its first pad, to which it cannot come later
            clash_s = over_s
        own[_DEPART_S], own[_PERIOD] = slot.depart_s, slot.period
        times[first, WAIT_S] = slot.charges_from_s - sortie.arrive_s
        times[first, CHARGE_S], times[first, CHARGE_WH] = (
            slot.charge_s,
            slot.leave_wh - own[_LEVEL_WH],
        )
        times[first, IDLE_S] = max(slot.depart_s - slot.charges_from_s - slot.charge_s, 0.0)
        times[last, ARRIVE_S] = slot.depart_s + sortie.flight_s
        now += 1
        sorties[now, _LEVEL_WH], sorties[now, _ENGAGED] = (
            slot.leave_wh - slot.need_wh,
            book.engaged[0],
        )
    traffic.faults[CLASH_S] += clash_s


@inline
def _note_visit(traffic: Traffic, rules: Rules, node: int, begins_s: float, work_s: float) -> None:
    traffic.visits_s[node, BEGINS], traffic.visits_s[node, ENDS] = begins_s, begins_s + work_s
    off_s = max(begins_s - rules.windows_s[node, CLOSES], rules.windows_s[node, OPENS] - begins_s)
    if off_s > 10 * SLACK_S:
        traffic.faults[LATE_S] += off_s + _MISS_S


@routine
def _reserve_all(
    traffic: Traffic, drone: Drone, rules: Rules, vehicle: Floats, table: Timetable, row: int,
    count: int,
) -> None:  # fmt: skip
    network, book, nodes, times = drone.network, traffic.book, table.nodes[row], table.times[row]
    for now in range(count):
        own, following = traffic.sorties[now], traffic.sorties[now + 1]
        first, last, depart_s = int(own[_FIRST]), int(following[_FIRST]), own[_DEPART_S]
        origin, end, lands_s = nodes[first], nodes[last], times[last, ARRIVE_S]
        period = rules.periods[int(own[_PERIOD])]
        times[first, WIND] = period[LAYER]
        if (own[_PERIOD] == len(rules.periods) - 1 and period[FROM_S] > -np.inf) or max(
            period[FROM_S] - depart_s, lands_s - period[LAND_BY_S]
        ) > 10 * SLACK_S:
            traffic.faults[UNKNOWN_S] += own[_FLIGHT_S] + _MISS_S
        if following[_LEVEL_WH] < -1000 * SLACK_WH:
            traffic.faults[LACKING_WH] -= following[_LEVEL_WH]
        for stop in range(first + 1, last):
            times[stop, ARRIVE_S] += depart_s
            _note_visit(
                traffic, rules, nodes[stop], times[stop, ARRIVE_S], drone.work_s[nodes[stop]]
            )
        if not rules.shared:
            continue
        clear_s = depart_s + climb_s(drone, vehicle, origin)
        if traffic.air_of[origin] >= 0:
            reserve(book, traffic.air_of[origin], depart_s - rules.margin_s, clear_s)
        if traffic.air_of[end] >= 0:
            from_s = lands_s - approach_s(drone, rules, vehicle, end)
            reserve(book, traffic.air_of[end], from_s, lands_s)
        pad, charge_s = own_pad(traffic, network, vehicle, origin), times[first, CHARGE_S]
        if pad >= 0:
            from_s = times[first, ARRIVE_S] - approach_s(drone, rules, vehicle, origin)
            reserve(book, pad, from_s, clear_s)
        pad, _ = base_charger(traffic, network, origin, depart_s - charge_s, charge_s)
        if pad >= 0:
            reserve(book, pad, depart_s - charge_s, depart_s)


@routine
def _wait_aloft(
    traffic: Traffic, drone: Drone, rules: Rules, vehicle: Floats, table: Timetable, row: int
) -> None:
    """The charges stay as they are, and an early arrival waits where it is."""
    nodes, times, clock_s = table.nodes[row], table.times[row], vehicle[READY_S]
    for stop in range(table.length[row]):
        node = nodes[stop]
        if stop > 0:
            clock_s += drone.network.time_s[nodes[stop - 1], node]
        clock_s = times[stop, ARRIVE_S] = max(clock_s, rules.windows_s[node, OPENS])
        _note_visit(traffic, rules, node, clock_s, 0.0)
        clock_s += times[stop, CHARGE_S]


@inline
def _hold_first_pads(
    traffic: Traffic, drones: Drones, rules: Rules, table: Timetable, rows: Ints
) -> None:
    """A drone that begins on a station has it for at least its first charge.

    In mid-mission it may have to queue for that.
    """
    for number in traffic.turns:
        drone, vehicle, row = drone_of(drones, number), drones.vehicles[number], rows[number]
        node, begins_s = table.nodes[row, 0], vehicle[READY_S]
        pad, ends_s = own_pad(traffic, drone.network, vehicle, node), begins_s
        if pad >= 0:
            level_wh, charger = vehicle[START_WH], drone.network.charger_at[node]
            after_wh, lead_s = (
                level_wh + table.charge_wh[row, 0],
                approach_s(drone, rules, vehicle, node),
            )
            stay_s = charging_s(drone.network, charger, level_wh, after_wh) + climb_s(
                drone, vehicle, node
            )
            begins_s += delay_s(traffic.book, pad, begins_s - lead_s, lead_s + stay_s)
            ends_s = begins_s + stay_s
            reserve(traffic.book, pad, begins_s - lead_s, ends_s)
        traffic.held_s[number, BEGINS], traffic.held_s[number, ENDS] = begins_s, ends_s


@routine
def sequence(traffic: Traffic, drones: Drones, rules: Rules, table: Timetable, rows: Ints) -> None:
    """Fill in the times, the returns and the faults. Drone d flies the tour in row `rows[d]`."""
    traffic.faults[:] = 0.0
    if not (rules.timed or rules.shared):
        for number in range(len(rows)):
            traffic.finish_s[number] = table.alone_s[rows[number]]
        return
    traffic.book.counts[:] = 0
    traffic.book.engaged[0] = 0
    if len(rules.before):
        traffic.visits_s[:] = -np.inf
    _hold_first_pads(traffic, drones, rules, table, rows)
    for number in traffic.turns:
        row, vehicle, drone = rows[number], drones.vehicles[number], drone_of(drones, number)
        if rules.waits_aloft:
            _wait_aloft(traffic, drone, rules, vehicle, table, row)
        else:
            count = _cut_into_sorties(traffic, drone, rules, vehicle, table, row)
            _find_slots(traffic, drone, rules, vehicle, table, row, count, traffic.held_s[number])
            _reserve_all(traffic, drone, rules, vehicle, table, row, count)
        traffic.finish_s[number] = table.times[row, table.length[row] - 1, ARRIVE_S]
    for node in range(len(traffic.visits_s) if len(rules.before) else 0):
        for other in rules.before[rules.first[node] : rules.first[node + 1]]:
            early_s = traffic.visits_s[other, ENDS] - traffic.visits_s[node, BEGINS]
            if early_s > 10 * SLACK_S and traffic.visits_s[node, BEGINS] > -np.inf:
                traffic.faults[LATE_S] += early_s + _MISS_S
