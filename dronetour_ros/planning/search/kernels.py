"""The annealing loops: one that weighs a single drone's order, and one that times a fleet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.jit import Floats, Ints, inline, kernel
from dronetour_ros.planning.search.detours import Detours
from dronetour_ros.planning.search.eval_fleet import (
    BUSY_S,
    MERIT_S,
    Fleet,
    adopt,
    judge,
    split,
)
from dronetour_ros.planning.search.eval_uniform import Fronts, forget, weigh_change
from dronetour_ros.planning.search.moves import (
    NO_MOVE,
    Cycle,
    accept,
    below,
    exchange,
    random_bits,
    reject,
    reverse,
    shift,
    turn_each,
)
from dronetour_ros.planning.search.ruin_recreate import Links, rebuild

CURRENT, BEST, GUESS, MERIT, BUSY = range(5)
_MEMO_SIZE = 1 << 16
_TURNS = 12  # in 256 moves, where sites have two ends
_SHIFTS = 96  # in 256 moves, where the clock counts
_PRICES = (1.0001, 1.2, 1.6, 2.5, 6.0)


class Trail(NamedTuple):
    """The state of an annealing run."""

    costs: Floats  # CURRENT and BEST; for a fleet also the current order's GUESS and verdict
    best_order: Ints
    draws: Floats  # quantiles of the exponential distribution
    salt: Ints  # by index; an order's key is a sum over its arcs
    key: Ints  # one number, for the current order
    memo_keys: Ints  # a cold run proposes the same orders again and again
    memo_costs: Floats


def new_trail(size: int, indices: int) -> Trail:
    return Trail(
        np.zeros(5),
        np.zeros(size + 1, dtype=np.int64),
        -np.log((np.arange(1024) + 0.5) / 1024),
        np.random.default_rng(0).integers(2**62, size=(indices, 2), dtype=np.int64),
        np.zeros(1, dtype=np.int64),
        np.zeros(_MEMO_SIZE, dtype=np.int64),
        np.zeros(_MEMO_SIZE),
    )


@inline
def _propose(
    cycle: Cycle, links: Links, bits: int, rebuilds: int, allowance: float
) -> tuple[int, int]:
    """`rebuilds` in 256 moves are ruin and recreate."""
    if bits & 255 < rebuilds:
        return rebuild(cycle, links, allowance)
    if bits & 255 >= 256 - _TURNS and len(cycle.guide) >= len(cycle.order):
        return turn_each(cycle, allowance)
    return reverse(cycle, allowance) if bits & 0x300 == 0 else exchange(cycle, allowance)


@inline
def _key_change(cycle: Cycle, trail: Trail, first: int, last: int) -> int:
    salt, old, new, change = trail.salt, cycle.order, cycle.candidate, 0
    for at in range(first, last + 2):
        change += salt[new[at - 1], 0] * salt[new[at], 1] - salt[old[at - 1], 0] * salt[old[at], 1]
    return change


@inline
def _keep_best(cycle: Cycle, trail: Trail, cost: float) -> None:
    trail.costs[BEST] = cost
    for position in range(len(cycle.order)):
        trail.best_order[position] = cycle.order[position]


@kernel
def anneal_alone(
    cycle: Cycle, links: Links, trail: Trail, fronts: Fronts, detours: Detours, charging: bool,
    moves: int, temperature_s: float, hope_s: float, rebuilds: int,
) -> None:  # fmt: skip
    """Try `moves` moves; with none, take `cycle.candidate` as the start of a run.

    A move is labelled only if the guide says that it could be accepted, given a saving on
    detours drawn around `hope_s`. Without `charging`, the guide is the cost.
    """
    end = len(cycle.order) - 2
    for _ in range(max(moves, 1)):
        bits = random_bits(cycle)
        margin_s = temperature_s * trail.draws[(bits >> 10) & 1023]
        allowance = margin_s + hope_s * trail.draws[(bits >> 20) & 1023]
        first, last = _propose(cycle, links, bits, rebuilds, allowance) if moves else (1, end)
        if last == 0:
            continue
        cost = 0.0
        if charging:
            key = trail.key[0] + _key_change(cycle, trail, first, last)
            slot = (key >> 40) & (_MEMO_SIZE - 1)
            if trail.memo_keys[slot] != key or moves == 0:
                cost = weigh_change(fronts, detours, cycle.order, cycle.candidate, first, last)
                trail.memo_keys[slot], trail.memo_costs[slot] = key, cost
            cost = trail.memo_costs[slot]
            if moves and cost > trail.costs[CURRENT] + margin_s:
                reject(cycle, first, last)
                continue
            trail.key[0] = key
        forget(fronts, first, last)
        accept(cycle, first, last)
        trail.costs[CURRENT] = cost if charging else cycle.ahead[-1]
        if moves == 0 or trail.costs[CURRENT] < trail.costs[BEST] - 1e-9:
            _keep_best(cycle, trail, trail.costs[CURRENT])


@inline
def _busy_stop(cycle: Cycle, fleet: Fleet) -> tuple[int, int]:
    """A drone, and a charger that it may have to wait for; or -1 for the drone."""
    if len(fleet.contested) == 0:
        return -1, 0
    return below(cycle, len(fleet.current)), fleet.contested[below(cycle, len(fleet.contested))]


@kernel
def anneal_fleet(
    cycle: Cycle, links: Links, trail: Trail, fleet: Fleet, detours: Detours, best_prices: Floats,
    moves: int, temperature_s: float, hope_s: float, rebuilds: int,
) -> None:  # fmt: skip
    """As `anneal_alone`, by true times. Some moves change what a drone thinks a charger costs."""
    end, drones = len(cycle.order) - 2, len(fleet.current)
    for _ in range(max(moves, 1)):
        bits = random_bits(cycle)
        margin_s = temperature_s * trail.draws[(bits >> 10) & 1023]
        allowance = margin_s + hope_s * trail.draws[(bits >> 20) & 1023]
        if (bits >> 38) & 63 == 0:  # the guide can be far off where chargers differ
            allowance *= 30
        if fleet.rules.timed:  # a longer way can still shorten a wait, or keep a window
            held_s = max(trail.costs[CURRENT] - trail.costs[GUESS], 0.0)
            allowance += held_s * min(trail.draws[(bits >> 44) & 1023] / 4, 1.0)
        drone, charger, price = -1, 0, 1.0
        if moves == 0:
            first, last = 1, end
            fleet.keys[:] = -1
        elif (bits >> 30) & 255 == 0:
            first, last = NO_MOVE
            drone, charger = _busy_stop(cycle, fleet)
        elif fleet.rules.timed and (bits >> 54) & 255 < _SHIFTS:
            first, last = shift(cycle)
        else:
            # A longer sum of routes can still shorten the longest.
            spare_s = trail.costs[GUESS] - trail.costs[BUSY] if drones > 1 else 0.0
            spare_s = np.inf if drones > 1 and trail.costs[MERIT] == np.inf else spare_s
            first, last = _propose(cycle, links, bits, rebuilds, allowance + max(spare_s, 0.0))
        if moves and last == 0 and drone < 0:
            continue
        guess_s = split(fleet, cycle.guide, cycle.candidate)
        if drone >= 0:
            price = fleet.prices[drone, charger]
            fleet.prices[drone, charger] = _PRICES[below(cycle, len(_PRICES))]
        elif moves and trail.costs[MERIT] < np.inf and guess_s > trail.costs[GUESS] + allowance:
            reject(cycle, first, last)
            continue
        key = trail.key[0] + (_key_change(cycle, trail, first, last) if last else bits)
        slot = (key >> 40) & (_MEMO_SIZE - 1)
        limit_s = trail.costs[CURRENT] + margin_s if moves else np.inf
        if trail.memo_keys[slot] != key or trail.memo_costs[slot] <= limit_s:
            trail.memo_keys[slot] = key
            trail.memo_costs[slot] = judge(fleet, detours, cycle.candidate, drone)
        if trail.memo_costs[slot] > limit_s:
            reject(cycle, first, last)
            if drone >= 0:
                fleet.prices[drone, charger] = price
            continue
        adopt(fleet)
        if last:
            accept(cycle, first, last)
        trail.key[0], trail.costs[CURRENT] = key, trail.memo_costs[slot]
        trail.costs[GUESS] = split(fleet, cycle.guide, cycle.order)
        trail.costs[MERIT], trail.costs[BUSY] = fleet.verdict[MERIT_S], fleet.verdict[BUSY_S]
        if moves == 0 or trail.costs[MERIT] < trail.costs[BEST] - 1e-9:
            _keep_best(cycle, trail, trail.costs[MERIT])
            for drone in range(drones):
                for charger in fleet.contested:
                    best_prices[drone, charger] = fleet.prices[drone, charger]
