"""Timing tours, with the drones queueing for pads in the order that they arrive."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.charging.label import charging_s
from dronetour_ros.planning.core.jit import Floats, Ints, kernel, routine
from dronetour_ros.planning.core.problem import Network, Problem, Solution, Tour, Visit

START_WH, READY_S, EXTRA_S, EXTRA_WH = range(4)
MIN_CHARGE_WH = 1e-7  # less is rounding


class Timetable(NamedTuple):
    """The stops and times of several tours.

    Each row is one tour. `time_row` fills in the times as if no pad were ever taken.
    """

    length: Ints
    nodes: Ints
    charge_wh: Floats
    charge_s: Floats
    arrive_s: Floats
    wait_s: Floats


class Queues(NamedTuple):
    """The state of the queues for pads, while a fleet's tours are being timed."""

    free_s: Floats  # by charger and pad
    cursor: Ints  # by drone: its next stop
    finish_s: Floats  # by drone: its delay so far, and at the end its return


def vehicle_table(problem: Problem) -> Floats:
    rows = [(v.start_wh, v.ready_s, v.extra_s, v.extra_wh) for v in problem.vehicles]
    return np.array(rows, dtype=float)


def new_timetable(rows: int, stops: int) -> Timetable:
    count, nodes = np.zeros(rows, dtype=np.int64), np.zeros((rows, stops), dtype=np.int64)
    return Timetable(count, nodes, *(np.zeros((rows, stops)) for _ in range(4)))


def new_queues(problem: Problem) -> Queues:
    fleet = len(problem.vehicles)
    free_s = np.zeros((len(problem.chargers), fleet))
    return Queues(free_s, np.zeros(fleet, dtype=np.int64), np.zeros(fleet))


@routine
def time_row(network: Network, vehicle: Floats, table: Timetable, row: int) -> None:
    clock_s, level_wh, count = vehicle[READY_S], vehicle[START_WH], table.length[row]
    for stop in range(count):
        node = table.nodes[row, stop]
        charger = network.charger_at[node]
        if stop > 0:
            clock_s += network.time_s[table.nodes[row, stop - 1], node]
            level_wh -= network.energy_wh[table.nodes[row, stop - 1], node]
            if charger >= 0 or stop == count - 1:
                clock_s, level_wh = clock_s + vehicle[EXTRA_S], level_wh - vehicle[EXTRA_WH]
        table.arrive_s[row, stop], table.charge_s[row, stop] = clock_s, 0.0
        if table.charge_wh[row, stop] > MIN_CHARGE_WH:
            after_wh = level_wh + table.charge_wh[row, stop]
            table.charge_s[row, stop] = charging_s(network, charger, level_wh, after_wh)
            clock_s, level_wh = clock_s + table.charge_s[row, stop], after_wh


@routine
def _next_to_land(table: Timetable, rows: Ints, queues: Queues) -> int:
    """The drone that is the next to want a pad, or -1."""
    first, first_s = -1, np.inf
    for drone in range(len(rows)):
        row, stop = rows[drone], queues.cursor[drone]
        while stop < table.length[row] and table.charge_s[row, stop] == 0:
            stop += 1
        queues.cursor[drone] = stop
        if (
            stop < table.length[row]
            and table.arrive_s[row, stop] + queues.finish_s[drone] < first_s
        ):
            first, first_s = drone, table.arrive_s[row, stop] + queues.finish_s[drone]
    return first


@routine
def queue_for_pads(network: Network, table: Timetable, rows: Ints, queues: Queues) -> None:
    """Fill in the waits, and each drone's return. Drone d flies the tour in row `rows[d]`."""
    queues.free_s[:] = 0.0
    queues.cursor[:] = 0
    queues.finish_s[:] = 0.0
    drone = _next_to_land(table, rows, queues)
    while drone >= 0:
        row, stop = rows[drone], queues.cursor[drone]
        charger, pad = network.charger_at[table.nodes[row, stop]], 0
        for other in range(1, network.pads[charger]):
            if queues.free_s[charger, other] < queues.free_s[charger, pad]:
                pad = other
        arrive_s = table.arrive_s[row, stop] + queues.finish_s[drone]
        table.wait_s[row, stop] = max(queues.free_s[charger, pad] - arrive_s, 0.0)
        queues.free_s[charger, pad] = arrive_s + table.wait_s[row, stop] + table.charge_s[row, stop]
        queues.finish_s[drone] += table.wait_s[row, stop]
        queues.cursor[drone] += 1
        drone = _next_to_land(table, rows, queues)
    for drone in range(len(rows)):
        queues.finish_s[drone] += table.arrive_s[rows[drone], table.length[rows[drone]] - 1]


@kernel
def _time_all(
    network: Network, vehicles: Floats, table: Timetable, rows: Ints, queues: Queues
) -> None:
    for row in rows:
        time_row(network, vehicles[row], table, row)
    queue_for_pads(network, table, rows, queues)


def schedule(problem: Problem, tours: Sequence[Tour]) -> Solution:
    """Time one tour for each vehicle."""
    table = new_timetable(len(tours), max(len(tour.nodes) for tour in tours))
    for row, tour in enumerate(tours):
        count = table.length[row] = len(tour.nodes)
        table.nodes[row, :count], table.charge_wh[row, :count] = tour
    table.charge_wh[table.charge_wh <= MIN_CHARGE_WH] = 0.0
    queues = new_queues(problem)
    rows = np.arange(len(tours), dtype=np.int64)
    _time_all(problem.network, vehicle_table(problem), table, rows, queues)
    columns = (table.nodes, table.charge_wh, table.wait_s, table.charge_s)
    routes = tuple(
        tuple(map(Visit, *(column[row, :count].tolist() for column in columns)))
        for row, count in enumerate(table.length)
    )
    return Solution(routes, tuple(queues.finish_s.tolist()))


def schedule_alone(problem: Problem, tour: Tour) -> Solution:
    """The first vehicle flies `tour`; the others, which must be at the base, stay there."""
    return schedule(problem, [tour, *(Tour([v.node], [0.0]) for v in problem.vehicles[1:])])
