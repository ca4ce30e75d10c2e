"""Exact labelling, shared by the charging of one order and the search through all orders.

Labels live in one pool and are chained into lists, none dominating another in its list.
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
    dominates,
    flown,
    read,
    time_at,
    to_amounts,
    write,
)
from dronetour_ros.planning.core.jit import Floats, Ints, inline, kernel, routine
from dronetour_ros.planning.core.problem import Network, Tour, Vehicle

ARRIVAL_WH = 4
NODE, PARENT, NEXT = range(3)
DROPPED = -2  # in place of NEXT, for a label that another has dominated


class Pool(NamedTuple):
    """One vehicle's labels, in linked lists that share one table."""

    rows: Floats  # a label, then ARRIVAL_WH
    links: Ints  # NODE, PARENT, NEXT
    size: Ints  # one number; equal to the capacity once the pool has overflowed
    heads: Ints  # the first label of each list, or -1. List c belongs to charger c.
    start: int
    start_wh: float
    ready_s: float
    extra_s: float
    extra_wh: float


def new_pool(vehicle: Vehicle, labels: int, lists: int) -> Pool:
    return Pool(
        np.empty((labels, 5)),
        np.empty((labels, 3), dtype=np.int64),
        np.zeros(1, dtype=np.int64),
        np.full(lists, -1, dtype=np.int64),
        int(vehicle.node),
        float(vehicle.start_wh),
        float(vehicle.ready_s),
        float(vehicle.extra_s),
        float(vehicle.extra_wh),
    )


@inline
def is_full(pool: Pool) -> bool:
    return pool.size[0] == len(pool.rows)


@routine
def add(pool: Pool, to_list: int, label: Label, node: int, parent: int, arrival_wh: float) -> None:
    """Add a label unless one in the list dominates it, and unlink those that it dominates."""
    previous, other = -1, pool.heads[to_list]
    while other >= 0:
        rival, following = read(pool.rows, other), pool.links[other, NEXT]
        if dominates(rival, label):
            return
        if not dominates(label, rival):
            previous = other
        else:
            pool.links[other, NEXT] = DROPPED
            if previous < 0:
                pool.heads[to_list] = following
            else:
                pool.links[previous, NEXT] = following
        other = following
    if not is_full(pool):
        index = pool.size[0]
        pool.size[0] += 1
        write(pool.rows, index, label)
        pool.rows[index, ARRIVAL_WH] = arrival_wh
        pool.links[index, NODE], pool.links[index, PARENT] = node, parent
        pool.links[index, NEXT], pool.heads[to_list] = pool.heads[to_list], index


@routine
def _stop_at(
    network: Network, pool: Pool, to_list: int, label: Label, node: int, parent: int
) -> None:
    """Add every way to leave `node` after arriving there with `label`."""
    charger = network.charger_at[node]
    if charger >= 0:
        for level_wh in (label[LOW], label[HIGH]):
            for piece in range(len(network.curve_slowdown)):
                after = charged(network, charger, 1.0, time_at(label, level_wh), level_wh, piece)
                if after[HIGH] >= 0:
                    add(pool, to_list, after, node, parent, level_wh)
    add(pool, to_list, label, node, parent, NO_CHARGE)


@routine
def begin(network: Network, pool: Pool, to_list: int) -> None:
    _stop_at(
        network, pool, to_list, (pool.ready_s, pool.start_wh, pool.start_wh, 0.0), pool.start, -1
    )


@inline
def leg(network: Network, pool: Pool, index: int, node: int, lands: bool) -> Label:
    """Label `index` flown on to `node`. Its `high` is negative if it cannot get there."""
    label, origin = read(pool.rows, index), pool.links[index, NODE]
    time_s, energy_wh = network.time_s[origin, node], network.energy_wh[origin, node]
    if lands and origin != node:
        time_s, energy_wh = time_s + pool.extra_s, energy_wh + pool.extra_wh
    return flown(label, time_s, energy_wh) if can_fly(label, energy_wh) else (0.0, 0.0, -1.0, 0.0)


@routine
def land(network: Network, pool: Pool, index: int, chargers: Ints, latest_s: Floats) -> None:
    """Fly one label to each of `chargers`, if it can be there by `latest_s` of that charger.

    `latest_s` has two columns: a limit on time, and one on time less `latest_s[-1, 0]` seconds
    for each watt-hour on board.
    """
    for charger in chargers:
        node = network.node[charger]
        if node != pool.links[index, NODE]:
            label = leg(network, pool, index, node, True)
            if label[HIGH] >= 0 and in_time(label, latest_s, charger):
                _stop_at(network, pool, charger, label, node, index)


@inline
def in_time(label: Label, latest_s: Floats, row: int) -> bool:
    credit_s = latest_s[-1, 0] * label[LOW]
    return label[TIME] <= latest_s[row, 0] and label[TIME] - credit_s <= latest_s[row, 1]


@routine
def hop(network: Network, pool: Pool, first: int, chargers: Ints, latest_s: Floats) -> None:
    """Fly the labels from `first` on, and those that they give rise to, between chargers."""
    index = first
    while index < pool.size[0]:
        if pool.links[index, NEXT] != DROPPED:
            land(network, pool, index, chargers, latest_s)
        index += 1


@kernel
def _trace(network: Network, pool: Pool, last: int, nodes: Ints, amounts_wh: Floats) -> None:
    index = last
    for stop in range(len(nodes) - 1, -1, -1):
        nodes[stop], amounts_wh[stop] = pool.links[index, NODE], pool.rows[index, ARRIVAL_WH]
        index = pool.links[index, PARENT]
    to_amounts(network, nodes, amounts_wh, len(nodes), pool.extra_wh, pool.rows[last, LOW])


def earliest_tour(network: Network, pool: Pool, of_list: int) -> Tour | None:
    """The tour behind the earliest label in a list."""
    members = []
    index = int(pool.heads[of_list])
    while index >= 0:
        members.append(index)
        index = int(pool.links[index, NEXT])
    if not members:
        return None
    index = last = min(members, key=lambda member: pool.rows[member, TIME])
    count = 0
    while index >= 0:
        count, index = count + 1, int(pool.links[index, PARENT])
    nodes, amounts_wh = np.empty(count, dtype=np.int64), np.empty(count)
    _trace(network, pool, last, nodes, amounts_wh)
    return Tour(nodes.tolist(), amounts_wh.tolist())
