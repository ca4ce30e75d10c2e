"""The true cost of an order that holds every drone's route: charging, waits and all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.arc_weights import Weights
from dronetour_ros.planning.core.jit import Floats, Ints, flag, inline, routine
from dronetour_ros.planning.core.rules import Drones, Rules, drone_of, drones_of, rules_of
from dronetour_ros.planning.search.detours import Detours
from dronetour_ros.planning.search.eval_route import place_stops
from dronetour_ros.planning.search.label_lists import Labeller, new_labeller
from dronetour_ros.planning.traffic.sequencing import new_traffic, sequence
from dronetour_ros.planning.traffic.slots import CLASH_S, LACKING_WH, LATE_S, UNKNOWN_S, Traffic
from dronetour_ros.planning.traffic.timetable import Timetable, new_timetable, time_alone

BROKEN_PRICE, SQUARINGS, BUSY_SHARE = range(3)
_GUIDE, _LACKING_WH = range(2)
MERIT_S, BUSY_S = range(2)


class Fleet(NamedTuple):
    """The workspace in which a whole fleet's routes are timed.

    Drone d has rows 2d and 2d + 1 of `table`: one current, the other for candidates.
    """

    drones: Drones
    rules: Rules
    labeller: Labeller
    prices: Floats  # by drone and charger; above 1 steers the drone away from a charger
    contested: Ints  # the chargers at which a drone may have to wait
    table: Timetable
    traffic: Traffic
    current: Ints  # by drone: its row
    tried: Ints  # the same for the candidate
    keys: Ints  # by row: a hash of its sites and prices
    notes: Floats  # by row: _GUIDE, _LACKING_WH
    spans: Ints  # by drone: its first and last position in the candidate, and its key
    guides: Floats  # by drone: the guide weight of its route in the candidate
    penalty_s: float  # for a route that cannot be flown, and for each battery's worth it lacks
    aims: Floats  # BROKEN_PRICE, SQUARINGS, BUSY_SHARE: see `_blend`
    guesses_s: Floats  # by drone
    # The candidate's MERIT_S and BUSY_S. The merit is the latest return; or beyond `never_s` by as
    # much as it breaks the rules of time; or infinite if it cannot be flown.
    verdict: Floats
    never_s: float


def new_fleet(weights: Weights, penalty_s: float) -> Fleet:
    problem, count = weights.problem, weights.fleet
    network, rules = problem.network, rules_of(problem)
    # Between equals, charge where nobody has to wait.
    contested = (network.pads < count) | (rules.stop_at[network.node] >= 0)
    rows = 2 * np.arange(count, dtype=np.int64)
    stops = 16 * len(weights.leave) + 4 * len(network.node)
    times_s = np.concatenate([rules.windows_s[:, 0], rules.periods[:, 0], [0.0]])
    return Fleet(
        drones_of(problem),
        rules,
        new_labeller(weights),
        np.tile(np.where(contested, 1.0001, 1.0), (count, 1)),
        np.flatnonzero(contested).astype(np.int64),
        new_timetable(2 * count, stops),
        new_traffic(problem, stops),
        rows,
        rows.copy(),
        np.full(2 * count, -1, dtype=np.int64),
        np.zeros((2 * count, 2)),
        np.zeros((count, 3), dtype=np.int64),
        np.zeros(count),
        float(penalty_s),
        np.ones(3),
        np.zeros(count),
        np.zeros(2),
        float(min(penalty_s, 1e9) + 10 * times_s.max() + 1e7),
    )


@inline
def _blend(aims: Floats, returns_s: Floats, busy_s: float) -> float:
    """The returns as one cost, in which a second means the same as in one drone's tour.

    With the latest alone, most moves would change nothing and the search would wander. So it is
    their mean at a high power, and a share of the time that the drones are busy.
    """
    latest_s, total, squarings = 1e-9, 0.0, int(aims[SQUARINGS])
    for return_s in returns_s:
        latest_s = max(latest_s, return_s)
    for return_s in returns_s:
        share = max(return_s, 0.0) / latest_s
        for _ in range(squarings):
            share = share * share if share > 1e-9 else 0.0
        total += share / len(returns_s)
    for _ in range(squarings):
        total = np.sqrt(total)
    return (1 - aims[BUSY_SHARE]) * len(returns_s) * latest_s * total + aims[BUSY_SHARE] * busy_s


@routine
def split(fleet: Fleet, guide: Floats, order: Ints) -> float:
    """Find each drone's part of a candidate. Returns a guess at its cost from `guide` alone."""
    drones, first, key, weight = len(fleet.current), 0, 0, 0.0
    sum_s = 0.0
    for position in range(1, len(order)):
        index = order[position]
        weight += guide[order[position - 1], index]
        if index >= drones:
            key = (key * 6364136223846793005 + index) & 0x7FFFFFFFFFFFFFFF
            continue
        drone = order[first]
        fleet.spans[drone, 0], fleet.spans[drone, 1], fleet.spans[drone, 2] = first, position, key
        fleet.guides[drone], row = weight, fleet.current[drone]
        guess_s = fleet.table.alone_s[row] + weight - fleet.notes[row, _GUIDE]
        fleet.guesses_s[drone], sum_s = guess_s, sum_s + guess_s
        first, key, weight = position, 0, 0.0
    return _blend(fleet.aims, fleet.guesses_s, sum_s)


@routine
def judge(fleet: Fleet, detours: Detours, order: Ints, repriced: int) -> float:
    """The cost of the candidate last `split`. Drone `repriced`, if any, has new prices."""
    count, penalty_s, sum_s, table = len(fleet.current), 0.0, 0.0, fleet.table
    for number in range(count):
        row = fleet.current[number]
        if fleet.keys[row] != fleet.spans[number, 2] or number == repriced:
            row ^= 1
            drone, vehicle = drone_of(fleet.drones, number), fleet.drones.vehicles[number]
            stops = order[fleet.spans[number, 0] : fleet.spans[number, 1] + 1]
            fleet.notes[row, _LACKING_WH] = place_stops(
                drone, detours, fleet.labeller, fleet.rules, stops, vehicle, fleet.prices[number],
                table, row,
            )  # fmt: skip
            fleet.keys[row], fleet.notes[row, _GUIDE] = fleet.spans[number, 2], fleet.guides[number]
            time_alone(drone.network, vehicle, table, row, flag(False))
        fleet.tried[number], sum_s = row, sum_s + table.alone_s[row]
        if fleet.notes[row, _LACKING_WH] > 0:
            batteries = fleet.notes[row, _LACKING_WH] / fleet.drones.network.usable_wh
            penalty_s += fleet.penalty_s * (1 + 10 * batteries)
    sequence(fleet.traffic, fleet.drones, fleet.rules, table, fleet.tried)
    faults, latest_s = fleet.traffic.faults, 0.0
    for finish_s in fleet.traffic.finish_s:
        latest_s = max(latest_s, finish_s)
    if faults[LACKING_WH] > 0 and penalty_s == 0:
        penalty_s = fleet.penalty_s
    broken_s = faults[LATE_S] + faults[UNKNOWN_S] + faults[CLASH_S]
    merit_s = fleet.never_s + broken_s if broken_s > 0 else latest_s + 1e-6 * sum_s
    fleet.verdict[MERIT_S] = np.inf if penalty_s > 0 else merit_s
    fleet.verdict[BUSY_S] = sum_s
    cost_s = _blend(fleet.aims, fleet.traffic.finish_s, sum_s)
    return cost_s + penalty_s + fleet.aims[BROKEN_PRICE] * broken_s


@inline
def adopt(fleet: Fleet) -> None:
    """Make the candidate last judged the current one."""
    for drone in range(len(fleet.current)):
        fleet.current[drone] = fleet.tried[drone]
