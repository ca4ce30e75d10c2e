"""The `exact` solver: labelling over every set of visited sites."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.charging.label import HIGH, NO_CHARGE, TIME
from dronetour_ros.planning.charging.label_pool import (
    NEXT,
    Pool,
    add,
    begin,
    earliest_tour,
    hop,
    in_time,
    is_full,
    land,
    leg,
    new_pool,
)
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats, Ints, inline, kernel, routine
from dronetour_ros.planning.core.problem import Network, Problem, Result, Solution, Tour, Vehicle

QUEUELESS = "The bound is the optimum if no drone ever queued for a pad."
MAX_SITES, MAX_FLEET_SITES, MAX_CHARGERS = 18, 12, 24
_MAX_LABELS = 6_000_000
_SETS_AT_A_TIME = 256


class Sets(NamedTuple):
    """The tables of the dynamic programme over sets of visited sites.

    Sites are bits of a set. After the chargers' lists, each set has `len(sites) + 1` lists:
    one for standing at each site, and one for being back at the base.
    """

    sites: Ints
    base: int
    chargers: Ints
    floors: Floats  # by kind (time, weight), node and node: the least that a way can cost
    to_go: Floats  # by kind, set and site: the least that the rest can cost
    whole: bool  # one drone visits every site; otherwise any set may be its share
    limit_s: float
    latest_s: Floats  # rows for chargers, one spare, then the best seconds per watt-hour


def fits(problem: Problem) -> bool:
    most = MAX_SITES if len(problem.vehicles) == 1 else MAX_FLEET_SITES
    return len(problem.sites) <= most and len(problem.chargers) <= MAX_CHARGERS


def solve_exactly(problem: Problem, known: Solution | None, budget: Budget) -> Result:
    """The optimum, with its time as the bound: infinite if there is no solution.

    `known` prunes the labels, and is the answer if time or memory runs out.
    """
    limit_s = known.total_time_s * (1 + 1e-9) + 1e-6 if known else math.inf
    sets = _new_sets(problem, limit_s)
    pools: dict[Vehicle, Pool] = {}
    for vehicle in dict.fromkeys(problem.vehicles):
        if (pool := _label_all(problem.network, sets, vehicle, budget)) is None:
            return Result(known, notes=("The exact solver ran out of time or room: no proof.",))
        pools[vehicle] = pool
    by_vehicle = [pools[vehicle] for vehicle in problem.vehicles]
    bound_s, shares = _best_shares(problem, sets, by_vehicle)
    if bound_s == math.inf:
        return Result(known, known.total_time_s if known else math.inf)
    tours = [_tour(problem, sets, *pair) for pair in zip(by_vehicle, shares, strict=True)]
    best = min(filter(None, [schedule(problem, tours), known]), key=lambda found: found.rank)
    if best.total_time_s <= bound_s + 1e-6:
        return Result(best, bound_s)
    return Result(best, bound_s, (QUEUELESS,))


def _new_sets(problem: Problem, limit_s: float) -> Sets:
    network, count = problem.network, len(problem.sites)
    rate = problem.best_s_per_wh
    floors = np.stack([network.time_s, network.time_s + rate * network.energy_wh])
    for node in network.node:
        floors = np.minimum(floors, floors[:, :, node, None] + floors[:, None, node, :])
    whole = len(problem.vehicles) == 1
    if not whole:  # the way home may lead through more sites
        for site in problem.sites:
            floors = np.minimum(floors, floors[:, :, site, None] + floors[:, None, site, :])
    latest_s = np.zeros((len(network.node) + 2, 2))
    latest_s[-1] = rate
    sets = Sets(
        np.array(problem.sites, dtype=np.int64),
        int(problem.base),
        np.arange(len(network.node), dtype=np.int64),
        np.ascontiguousarray(floors),
        np.empty((2, 1 << count, count)),
        whole,
        float(limit_s),
        latest_s,
    )
    _fill_to_go(sets)
    return sets


@routine
def _rest(sets: Sets, kind: int, visited: int, node: int) -> float:
    count = len(sets.sites)
    if visited == (1 << count) - 1 or not sets.whole:
        return sets.floors[kind, node, sets.base]
    least = np.inf
    for site in range(count):
        if not visited >> site & 1:
            onward = sets.to_go[kind, visited | 1 << site, site]
            least = min(least, sets.floors[kind, node, sets.sites[site]] + onward)
    return least


@kernel
def _fill_to_go(sets: Sets) -> None:
    for kind in range(2):
        for visited in range((1 << len(sets.sites)) - 1, 0, -1):
            for site in range(len(sets.sites)):
                if visited >> site & 1:
                    sets.to_go[kind, visited, site] = _rest(sets, kind, visited, sets.sites[site])


def _list_of(sets: Sets, visited: int, place: int) -> int:
    return len(sets.chargers) + visited * (len(sets.sites) + 1) + place


def _label_all(network: Network, sets: Sets, vehicle: Vehicle, budget: Budget) -> Pool | None:
    count = 1 << len(sets.sites)
    pool = new_pool(vehicle, _MAX_LABELS, _list_of(sets, count, 1))
    for first in range(0, count, _SETS_AT_A_TIME):
        _label_sets(network, pool, sets, first, min(first + _SETS_AT_A_TIME, count))
        if pool.size[0] == _MAX_LABELS or (budget.left_s == 0 and first + _SETS_AT_A_TIME < count):
            return None
    return pool


@inline
def _go_on(network: Network, pool: Pool, sets: Sets, visited: int, from_list: int) -> None:
    """Fly a list's labels to each site not yet visited, and home."""
    count, spare = len(sets.sites), len(sets.chargers)
    index = pool.heads[from_list]
    while index >= 0:
        for site in range(count):
            if not visited >> site & 1:
                label, after = (
                    leg(network, pool, index, sets.sites[site], False),
                    visited | 1 << site,
                )
                for kind in range(2):
                    sets.latest_s[spare, kind] = sets.limit_s - sets.to_go[kind, after, site]
                if label[HIGH] >= 0 and in_time(label, sets.latest_s, spare):
                    to_list = spare + after * (count + 1) + site
                    add(pool, to_list, label, sets.sites[site], index, NO_CHARGE)
        stopped_at_base = from_list < spare and network.node[from_list] == sets.base
        if (visited == (1 << count) - 1 or not sets.whole) and not stopped_at_base:
            label = leg(network, pool, index, sets.base, True)
            if label[HIGH] >= 0 and label[TIME] <= sets.limit_s:
                add(pool, spare + visited * (count + 1) + count, label, sets.base, index, NO_CHARGE)
        index = pool.links[index, NEXT]


@kernel
def _label_sets(network: Network, pool: Pool, sets: Sets, first: int, last: int) -> None:
    """Sets are taken in rising order, so all labels of one exist by the time it is reached."""
    count, chargers = len(sets.sites), sets.chargers
    for visited in range(first, last):
        lists = len(chargers) + visited * (count + 1)
        stop = lists + count
        if visited == 0:
            lists, stop = len(pool.heads) - 1, len(pool.heads)
            begin(network, pool, lists)
        newest = -1
        for each in range(lists, stop):
            newest = max(newest, pool.heads[each])
        if newest < 0 or is_full(pool):
            continue
        for charger in chargers:
            pool.heads[charger] = -1
            for kind in range(2):
                rest_s = _rest(sets, kind, visited, network.node[charger])
                sets.latest_s[charger, kind] = sets.limit_s - rest_s
        landed = pool.size[0]
        for each in range(lists, stop):
            index = pool.heads[each]
            while index >= 0:
                land(network, pool, index, chargers, sets.latest_s)
                index = pool.links[index, NEXT]
        hop(network, pool, landed, chargers, sets.latest_s)
        for each in range(lists - len(chargers), stop):
            _go_on(network, pool, sets, visited, each if each >= lists else lists - 1 - each)


@kernel
def _home_times(pool: Pool, lists: Ints, times_s: Floats) -> None:
    for share in range(len(lists)):
        index = pool.heads[lists[share]]
        while index >= 0:
            times_s[share] = min(times_s[share], pool.rows[index, TIME])
            index = pool.links[index, NEXT]


@kernel
def _add_drone(before_s: Floats, own_s: Floats, after_s: Floats, shares: Ints) -> None:
    """For each set, the share of one more drone that makes the latest return earliest."""
    for visited in range(len(before_s)):
        share = 0
        while True:
            latest_s = max(before_s[visited ^ share], own_s[share])
            if latest_s < after_s[visited]:
                after_s[visited], shares[visited] = latest_s, share
            if share == visited:
                break
            share = (share - visited) & visited


def _best_shares(problem: Problem, sets: Sets, pools: list[Pool]) -> tuple[float, list[int]]:
    """The earliest latest return, and each vehicle's set of sites."""
    count = 1 << len(sets.sites)
    lists = _list_of(sets, 0, len(sets.sites)) + np.arange(count) * (len(sets.sites) + 1)
    choices = [np.arange(count)]
    for drone, pool in enumerate(pools):
        own_s = np.full(count, np.inf)
        _home_times(pool, lists, own_s)
        if drone == 0:
            latest_s = own_s
            continue
        before_s, latest_s = latest_s, np.full(count, np.inf)
        choices.append(np.zeros(count, dtype=np.int64))
        _add_drone(before_s, own_s, latest_s, choices[-1])
    shares, left = [], count - 1
    for choice in reversed(choices):
        shares.append(int(choice[left]))
        left ^= shares[-1]
    return float(latest_s[-1]), shares[::-1]


def _tour(problem: Problem, sets: Sets, pool: Pool, share: int) -> Tour:
    if share == 0 and pool.start == problem.base:
        return Tour([problem.base], [0.0])
    tour = earliest_tour(problem.network, pool, _list_of(sets, share, len(sets.sites)))
    assert tour is not None  # its time was finite
    return tour
