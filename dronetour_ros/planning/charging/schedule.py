"""From tours to a timed solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dronetour_ros.planning.core.jit import Ints, kernel
from dronetour_ros.planning.core.problem import Problem, Solution, Tour, Visit
from dronetour_ros.planning.core.rules import Drones, Rules, drone_of, drones_of, rules_of
from dronetour_ros.planning.traffic.sequencing import new_traffic, sequence
from dronetour_ros.planning.traffic.slots import Traffic
from dronetour_ros.planning.traffic.timetable import Timetable, new_timetable, time_alone


@kernel
def _time_all(
    traffic: Traffic, drones: Drones, rules: Rules, table: Timetable, rows: Ints, bare: Ints
) -> None:
    for row in rows:
        time_alone(drone_of(drones, row).network, drones.vehicles[row], table, row, bare[row] > 0)
    sequence(traffic, drones, rules, table, rows)


def schedule(problem: Problem, tours: Sequence[Tour]) -> Solution:
    """Time one tour for each vehicle, each take-off as early as the rules allow."""
    table = new_timetable(len(tours), max(len(tour.nodes) for tour in tours))
    for row, tour in enumerate(tours):
        count = table.length[row] = len(tour.nodes)
        table.nodes[row, :count], table.charge_wh[row, :count] = tour.nodes, tour.charge_wh
        table.spare_wh[row, :count] = tour.spare_wh or 0.0
        table.release_s[row, :count] = tour.release_s or 0.0
    traffic = new_traffic(problem, sum(len(tour.nodes) for tour in tours))
    rows = np.arange(len(tours), dtype=np.int64)
    bare = np.array([tour.spare_wh is None for tour in tours], dtype=np.int64)
    _time_all(traffic, drones_of(problem), rules_of(problem), table, rows, bare)
    routes = tuple(
        tuple(
            Visit(node, charge_wh, wait_s, charge_s, idle_s, arrive_s, int(layer), spare_wh)
            for node, spare_wh, (arrive_s, wait_s, charge_s, idle_s, charge_wh, layer) in zip(
                tour.nodes, spares_wh.tolist(), times.tolist(), strict=False
            )
        )
        for tour, spares_wh, times in zip(tours, table.spare_wh, table.times, strict=True)
    )
    busy_s = float(table.alone_s.sum()) - sum(vehicle.ready_s for vehicle in problem.vehicles)
    return Solution(routes, tuple(traffic.finish_s.tolist()), busy_s, *traffic.faults.tolist())


def schedule_alone(problem: Problem, tour: Tour) -> Solution:
    """The first vehicle flies `tour`; the others, which must be at the base, stay there."""
    return schedule(problem, [tour, *(Tour([v.node], [0.0]) for v in problem.vehicles[1:])])
