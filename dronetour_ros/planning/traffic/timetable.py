"""Tours in a table, and their times if nothing ever held a drone up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.charge_curve import MIN_CHARGE_WH, charging_s
from dronetour_ros.planning.core.jit import Floats, Ints, routine
from dronetour_ros.planning.core.problem import Network
from dronetour_ros.planning.core.rules import EXTRA_S, EXTRA_WH, READY_S, START_WH, is_pad

# What the timetable says of a stop.
ARRIVE_S, WAIT_S, CHARGE_S, IDLE_S, CHARGE_WH, WIND = range(6)


class Timetable(NamedTuple):
    """The stops of several tours, a row for each, and the times that they were last given."""

    length: Ints
    nodes: Ints
    charge_wh: Floats
    spare_wh: Floats  # the charge that it is meant to arrive with
    release_s: Floats
    alone_s: Floats  # by row: its return, with no wait
    times: Floats  # by row and stop: ARRIVE_S to WIND


def new_timetable(rows: int, stops: int) -> Timetable:
    count, nodes = np.zeros(rows, dtype=np.int64), np.zeros((rows, stops), dtype=np.int64)
    charge_wh, spare_wh, release_s = (np.zeros((rows, stops)) for _ in range(3))
    times = np.zeros((rows, stops, 6))
    return Timetable(count, nodes, charge_wh, spare_wh, release_s, np.zeros(rows), times)


@routine
def time_alone(
    network: Network, vehicle: Floats, table: Timetable, row: int, sets_spares: bool
) -> None:
    clock_s, level_wh, times = vehicle[READY_S], vehicle[START_WH], table.times[row]
    for stop in range(table.length[row]):
        node = table.nodes[row, stop]
        if stop > 0:
            clock_s += network.time_s[table.nodes[row, stop - 1], node]
            level_wh -= network.energy_wh[table.nodes[row, stop - 1], node]
            if is_pad(network, node):
                clock_s, level_wh = clock_s + vehicle[EXTRA_S], level_wh - vehicle[EXTRA_WH]
        if sets_spares:
            table.spare_wh[row, stop] = level_wh
        added_wh, charge_s = table.charge_wh[row, stop], 0.0
        if added_wh > MIN_CHARGE_WH:
            charge_s = charging_s(network, network.charger_at[node], level_wh, level_wh + added_wh)
        else:
            added_wh = 0.0
        times[stop, ARRIVE_S], times[stop, CHARGE_S], times[stop, CHARGE_WH] = (
            clock_s, charge_s, added_wh
        )  # fmt: skip
        clock_s, level_wh = clock_s + charge_s, level_wh + added_wh
    table.alone_s[row] = clock_s
