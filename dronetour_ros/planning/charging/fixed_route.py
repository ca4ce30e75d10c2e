"""Where to stop and how much to charge, for sites in a given order."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dronetour_ros.planning.charging.label import HIGH, NO_CHARGE
from dronetour_ros.planning.charging.label_pool import (
    NEXT,
    Pool,
    add,
    begin,
    earliest_tour,
    hop,
    is_full,
    land,
    leg,
    new_pool,
)
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.jit import Floats, Ints, inline, kernel
from dronetour_ros.planning.core.problem import SLACK_WH, Network, Problem, Solution, Tour, Vehicle

# Trying every hop between chargers on every leg grows with the square of their number.
EXACT_CHARGERS = 48
_NEARBY_CHARGERS = 6


def best_tour(
    problem: Problem, vehicle: Vehicle, order: Sequence[int], known: Tour | None = None
) -> Tour | None:
    """The fastest way to fly `order`, or None if there is none. It knows nothing of the clock.

    Beyond EXACT_CHARGERS, and given a `known` way, each leg tries only that way's chargers
    and the nearest ones.
    """
    if not order and vehicle.node == problem.base:
        return Tour([problem.base], [0.0])
    problem = problem.of(vehicle)
    network = problem.network
    targets = np.array([*order, problem.base], dtype=np.int64)
    chargers, first = _chargers_by_leg(problem, [vehicle.node, *targets], known)
    unlimited_s = np.full((len(network.node) + 1, 2), np.inf)
    unlimited_s[-1] = 0.0
    labels = 64 * len(targets) + 16 * len(chargers)
    while True:
        pool = new_pool(vehicle, labels, len(network.node) + len(targets) + 1)
        _label_order(network, pool, targets, chargers, first, unlimited_s)
        if pool.size[0] < labels:
            return earliest_tour(network, pool, len(pool.heads) - 1)
        labels *= 4


def best_for_orders(problem: Problem, orders: Sequence[Sequence[int]]) -> Solution | None:
    """Each vehicle's fastest way to fly its order, then fitted into a timetable."""
    tours = [best_tour(problem, *pair) for pair in zip(problem.vehicles, orders, strict=True)]
    flyable = [tour for tour in tours if tour is not None]
    return schedule(problem, flyable) if len(flyable) == len(tours) else None


def _chargers_by_leg(problem: Problem, stops: list[int], known: Tour | None) -> tuple[Ints, Ints]:
    network = problem.network
    count = len(network.node)
    if count <= EXACT_CHARGERS or known is None:
        legs = [np.arange(count)] * (len(stops) - 1)
    else:
        used: list[list[int]] = [[]]
        for node in known.nodes[1:-1]:
            if network.charger_at[node] >= 0:
                used[-1].append(network.charger_at[node])
            else:
                used.append([])
        legs = []
        for (origin, target), own in zip(pairwise(stops), used, strict=True):
            detour_s = network.time_s[origin, network.node] + network.time_s[network.node, target]
            nearby = np.argpartition(detour_s, _NEARBY_CHARGERS)[:_NEARBY_CHARGERS]
            legs.append(np.unique([*nearby, *own]))
    first = np.cumsum([0, *map(len, legs)], dtype=np.int64)
    return np.concatenate(legs).astype(np.int64), first


@inline
def _fly_list(
    network: Network, pool: Pool, from_list: int, node: int, lands: bool, to_list: int
) -> None:
    index = pool.heads[from_list]
    while index >= 0:
        label = leg(network, pool, index, node, lands)
        if label[HIGH] >= 0:
            add(pool, to_list, label, node, index, NO_CHARGE)
        index = pool.links[index, NEXT]


@kernel
def _label_order(
    network: Network, pool: Pool, targets: Ints, chargers: Ints, first: Ints, latest_s: Floats
) -> None:
    """After the chargers' lists comes one for the start and one for each target."""
    here = len(network.node)
    begin(network, pool, here)
    for step in range(len(targets)):
        options, last = chargers[first[step] : first[step + 1]], step == len(targets) - 1
        for charger in options:
            pool.heads[charger] = -1
        landed, index = pool.size[0], pool.heads[here]
        while index >= 0:
            land(network, pool, index, options, latest_s)
            index = pool.links[index, NEXT]
        hop(network, pool, landed, options, latest_s)
        _fly_list(network, pool, here, targets[step], last, here + 1)
        for charger in options:
            if network.node[charger] != targets[step]:
                _fly_list(network, pool, charger, targets[step], last, here + 1)
        here += 1
        if is_full(pool):
            return


def just_enough(
    problem: Problem, vehicle: Vehicle, nodes: Sequence[int], wanted_wh: Sequence[float] = ()
) -> Tour | None:
    """Fix-charge: at each charger on a fixed route, take what reaches the next at the floor.

    That is optimal only when all chargers are equally fast. With `wanted_wh`, a charger is left
    with at least that, if the rest of the route can use it. None if the route cannot be flown.
    """
    problem = problem.of(vehicle)
    network, last = problem.network, len(nodes) - 1
    refills = [network.charger_at[node] >= 0 for node in nodes]
    legs_wh = [
        problem.energy_wh[nodes[stop - 1], nodes[stop]]
        + vehicle.extra_wh * (refills[stop] or nodes[stop] == problem.base)
        for stop in range(1, len(nodes))
    ]
    ahead_wh, rest_wh = [0.0] * len(nodes), [0.0] * len(nodes)
    for stop in range(last - 1, -1, -1):
        ahead_wh[stop] = legs_wh[stop] + (0.0 if refills[stop + 1] else ahead_wh[stop + 1])
        rest_wh[stop] = legs_wh[stop] + rest_wh[stop + 1]
    level_wh, amounts_wh = vehicle.start_wh, [0.0] * len(nodes)
    for stop, leg_wh in enumerate(legs_wh):
        target_wh = ahead_wh[stop]
        if target_wh > (problem.usable_wh if refills[stop] else level_wh) + SLACK_WH:
            return None
        if wanted_wh:
            target_wh = max(target_wh, min(wanted_wh[stop], rest_wh[stop], problem.usable_wh))
        if refills[stop] and target_wh > level_wh + SLACK_WH:
            if network.swap_s[network.charger_at[nodes[stop]]] >= 0:
                target_wh = problem.usable_wh
            amounts_wh[stop], level_wh = float(target_wh - level_wh), target_wh
        level_wh -= leg_wh
    return Tour(list(nodes), amounts_wh)


def without_repeats(nodes: list[int]) -> list[int]:
    return [node for node, after in pairwise([*nodes, -1]) if node != after]
