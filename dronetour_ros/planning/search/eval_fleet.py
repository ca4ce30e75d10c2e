"""The true cost of an order that holds every drone's route: charging, queues and all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.charging.schedule import (
    Queues,
    Timetable,
    new_queues,
    new_timetable,
    queue_for_pads,
    time_row,
    vehicle_table,
)
from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.jit import Floats, Ints, inline, routine
from dronetour_ros.planning.core.problem import Network
from dronetour_ros.planning.search.detours import Detours
from dronetour_ros.planning.search.eval_route import Labeller, new_labeller, place_stops

# With the latest return alone, most moves would change nothing and the search would wander.
MEAN_SHARE = 0.3
_GUIDE, _LACKING_WH = range(2)


class Fleet(NamedTuple):
    """The workspace in which a whole fleet's routes are timed.

    Drone d has rows 2d and 2d + 1 of `table`: one current, the other for candidates.
    """

    network: Network
    labeller: Labeller
    vehicles: Floats
    prices: Floats  # by drone and charger; above 1 steers the drone away from a busy charger
    table: Timetable
    queues: Queues
    current: Ints  # by drone: its row
    tried: Ints  # the same for the candidate
    keys: Ints  # by row: a hash of its sites and prices
    notes: Floats  # by row: _GUIDE, _LACKING_WH
    spans: Ints  # by drone: its first and last position in the candidate, and its key
    guides: Floats  # by drone: the guide weight of its route in the candidate
    penalty_s: float  # for a route that cannot be flown, and for each battery's worth it lacks
    latest_s: Floats  # one number: the candidate's latest return, infinite if it cannot be flown


def new_fleet(weights: Weights, penalty_s: float) -> Fleet:
    problem, drones = weights.problem, weights.fleet
    network = problem.network
    # Between equals, charge where nobody has to queue.
    prices = np.tile(np.where(network.pads < drones, 1.0001, 1.0), (drones, 1))
    rows = 2 * np.arange(drones, dtype=np.int64)
    stops = 16 * len(weights.leave) + 4 * len(network.node)
    return Fleet(
        network,
        new_labeller(weights),
        vehicle_table(problem),
        prices,
        new_timetable(2 * drones, stops),
        new_queues(problem),
        rows,
        rows.copy(),
        np.full(2 * drones, -1, dtype=np.int64),
        np.zeros((2 * drones, 2)),
        np.zeros((drones, 3), dtype=np.int64),
        np.zeros(drones),
        float(penalty_s),
        np.zeros(1),
    )


@inline
def _blend(latest_s: float, sum_s: float, drones: int) -> float:
    """Scaled by the fleet, so that a second means the same as in one drone's tour."""
    return (1 - MEAN_SHARE) * drones * latest_s + MEAN_SHARE * sum_s


@inline
def _alone_s(fleet: Fleet, row: int) -> float:
    return fleet.table.arrive_s[row, fleet.table.length[row] - 1]


@routine
def split(fleet: Fleet, guide: Floats, order: Ints) -> float:
    """Find each drone's part of a candidate. Returns a guess at its cost from `guide` alone."""
    drones, first, key, weight = len(fleet.current), 0, 0, 0.0
    latest_s = sum_s = 0.0
    for position in range(1, len(order)):
        index = order[position]
        weight += guide[order[position - 1], index]
        if index >= drones:
            key = (key * 6364136223846793005 + index) & 0x7FFFFFFFFFFFFFFF
            continue
        drone = order[first]
        fleet.spans[drone, 0], fleet.spans[drone, 1], fleet.spans[drone, 2] = first, position, key
        fleet.guides[drone], row = weight, fleet.current[drone]
        guess_s = _alone_s(fleet, row) + weight - fleet.notes[row, _GUIDE]
        latest_s, sum_s = max(latest_s, guess_s), sum_s + guess_s
        first, key, weight = position, 0, 0.0
    return _blend(latest_s, sum_s, drones)


@routine
def judge(fleet: Fleet, detours: Detours, order: Ints, repriced: int) -> float:
    """The cost of the candidate last `split`. Drone `repriced`, if any, has new prices."""
    drones, penalty_s = len(fleet.current), 0.0
    for drone in range(drones):
        row = fleet.current[drone]
        if fleet.keys[row] != fleet.spans[drone, 2] or drone == repriced:
            row ^= 1
            stops = order[fleet.spans[drone, 0] : fleet.spans[drone, 1] + 1]
            fleet.notes[row, _LACKING_WH] = place_stops(
                fleet.network, detours, fleet.labeller, stops, fleet.vehicles[drone],
                fleet.prices[drone], fleet.table, row,
            )  # fmt: skip
            fleet.keys[row], fleet.notes[row, _GUIDE] = fleet.spans[drone, 2], fleet.guides[drone]
            time_row(fleet.network, fleet.vehicles[drone], fleet.table, row)
        fleet.tried[drone] = row
        if fleet.notes[row, _LACKING_WH] > 0:
            batteries = fleet.notes[row, _LACKING_WH] / fleet.network.usable_wh
            penalty_s += fleet.penalty_s * (1 + 10 * batteries)
    queue_for_pads(fleet.network, fleet.table, fleet.tried, fleet.queues)
    latest_s = sum_s = 0.0
    for finish_s in fleet.queues.finish_s:
        latest_s, sum_s = max(latest_s, finish_s), sum_s + finish_s
    fleet.latest_s[0] = np.inf if penalty_s > 0 else latest_s + 1e-6 * sum_s
    return _blend(latest_s, sum_s, drones) + penalty_s


@inline
def adopt(fleet: Fleet) -> None:
    """Make the candidate last judged the current one."""
    for drone in range(len(fleet.current)):
        fleet.current[drone] = fleet.tried[drone]
