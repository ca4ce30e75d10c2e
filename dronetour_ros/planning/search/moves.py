"""Changes to a cyclic order, drawn from neighbour lists and weighed by a guide matrix.

Position 0 and the last position both hold index 0 and never move. A move that passes its
`allowance` is written to `candidate`, which otherwise equals `order`, and returns the first and
last position that it changed. A move that does not returns NO_MOVE.

A site with two ends has two indices, each the `mirror` of the other, and the order holds one of
them. Turning a stretch round puts each of its indices' mirrors in their place.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dronetour_ros.planning.core.jit import Floats, Ints, inline, int64, routine

NO_MOVE = (0, 0)
_MOST_TURNED = 64
_MOST_SHIFTED = 10


class Cycle(NamedTuple):
    """A cyclic order of sites, and the workspace in which moves change it."""

    guide: Floats
    neighbours: Ints  # by index: the best successors, best first
    mirror: Ints
    order: Ints
    candidate: Ints
    position: Ints  # by index: its own, or its mirror's
    ahead: Floats  # by position: the guide weight from the start to there
    astern: Floats  # the same with every arc flown backwards
    state: NDArray[np.uint64]  # of the random numbers


def new_cycle(
    guide: Floats, neighbours: Ints, mirror: Ints, size: int, seed: np.random.SeedSequence
) -> Cycle:
    order, candidate = (np.zeros(size + 1, dtype=np.int64) for _ in range(2))
    sums = np.zeros(size + 1), np.zeros(size + 1)
    return Cycle(
        guide,
        neighbours,
        mirror,
        order,
        candidate,
        np.zeros(len(guide) + 1, dtype=np.int64),
        *sums,
        np.array(seed.generate_state(1, np.uint64), dtype=np.uint64),
    )


@inline
def random_bits(cycle: Cycle) -> int:
    """63 bits of SplitMix64."""
    cycle.state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = cycle.state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))


@inline
def below(cycle: Cycle, limit: int) -> int:
    return ((random_bits(cycle) >> 31) * limit) >> 32


@inline
def near(cycle: Cycle, index: int) -> int:
    """A neighbour, more often a close one; now and then any index."""
    bits, count = random_bits(cycle), cycle.neighbours.shape[1]
    if bits & 63 == 0:
        return below(cycle, len(cycle.guide))
    first, second = (bits >> 8) & 0xFFFF, (bits >> 24) & 0xFFFF
    return cycle.neighbours[index, (min(first, second) * count) >> 16]


@routine
def accept(cycle: Cycle, first: int, last: int) -> None:
    order, guide, mirror = cycle.order, cycle.guide, cycle.mirror
    for position in range(first, last + 1):
        order[position] = cycle.candidate[position]
        cycle.position[order[position]] = cycle.position[mirror[order[position]]] = position
    ahead, astern = cycle.ahead[last + 1], cycle.astern[last + 1]
    for position in range(first, last + 2):
        origin, target = order[position - 1], order[position]
        cycle.ahead[position] = cycle.ahead[position - 1] + guide[origin, target]
        cycle.astern[position] = cycle.astern[position - 1] + guide[mirror[target], mirror[origin]]
    ahead, astern = cycle.ahead[last + 1] - ahead, cycle.astern[last + 1] - astern
    for position in range(last + 2, len(order)):
        cycle.ahead[position] += ahead
        cycle.astern[position] += astern


@inline
def reject(cycle: Cycle, first: int, last: int) -> None:
    for position in range(first, last + 1):
        cycle.candidate[position] = cycle.order[position]


@inline
def _turning(cycle: Cycle, first: int, last: int) -> float:
    """What flying positions `first` to `last` backwards adds."""
    return cycle.astern[last] - cycle.astern[first] - cycle.ahead[last] + cycle.ahead[first]


@inline
def _cut(cycle: Cycle, position: int) -> float:
    return cycle.ahead[position + 1] - cycle.ahead[position]


@inline
def _lay(cycle: Cycle, at: int, first: int, last: int, turned: bool) -> int:
    for step in range(last - first + 1):
        index = cycle.order[last - step if turned else first + step]
        cycle.candidate[at + step] = cycle.mirror[index] if turned else index
    return at + last - first + 1


@inline
def _arc_at(cycle: Cycle, index: int, leaving: int) -> int:
    """The position at which the arc that leaves `index`, or else enters it, begins."""
    position = cycle.position[index] - 1 + leaving
    return position if position >= 0 else len(cycle.order) - 2


@inline
def _side(cycle: Cycle, index: int, at_exit: int, otherwise: int) -> int:
    """1 if the arc at that end of `index` leaves its position. A point has no ends."""
    if cycle.mirror[index] == index:
        return otherwise
    return at_exit if cycle.order[cycle.position[index]] == index else 1 - at_exit


@inline
def reverse(cycle: Cycle, allowance: float) -> tuple[int, int]:
    """Turn a stretch round so that two neighbours meet."""
    order, guide, mirror = cycle.order, cycle.guide, cycle.mirror
    pick = below(cycle, 2 * len(guide))
    index, neighbour = pick >> 1, near(cycle, pick >> 1)
    side = _side(cycle, index, 1, _side(cycle, neighbour, 0, pick & 1))
    one, other = _arc_at(cycle, index, side), _arc_at(cycle, neighbour, side)
    p, q = min(one, other), max(one, other)
    if q == p or (q - p == 1 and mirror[order[q]] == order[q]):
        return NO_MOVE
    added = guide[order[p], mirror[order[q]]] + guide[mirror[order[p + 1]], order[q + 1]]
    if added + _turning(cycle, p + 1, q) - _cut(cycle, p) - _cut(cycle, q) > allowance:
        return NO_MOVE
    _lay(cycle, p + 1, p + 1, q, True)
    return p + 1, q


@routine
def turn_each(cycle: Cycle, allowance: float) -> tuple[int, int]:
    """Do some sites in the same order, each the other way round: a sweep from its other corner."""
    order, guide, mirror, end = cycle.order, cycle.guide, cycle.mirror, len(cycle.order) - 1
    first = 1 + below(cycle, end - 1)
    before, weight, best, last = order[first - 1], 0.0, allowance, 0
    for position in range(first, min(first + _MOST_TURNED, end)):
        index = mirror[order[position]]
        if index == order[position]:
            break
        weight, before = weight + guide[before, index], index
        old = cycle.ahead[position + 1] - cycle.ahead[first - 1]
        if weight + guide[index, order[position + 1]] - old <= best:
            best, last = weight + guide[index, order[position + 1]] - old, position
    for position in range(first, last + 1):
        cycle.candidate[position] = mirror[order[position]]
    return (first, last) if last else NO_MOVE


@inline
def shift(cycle: Cycle) -> tuple[int, int]:
    """Move a few sites past a few others, whatever the guide says: they are near in time."""
    end, bits = len(cycle.order) - 1, random_bits(cycle)
    short = 1 + min(bits & 3, (bits >> 2) & 3, 2)
    long = 1 + below(cycle, end if (bits >> 4) & 7 == 0 else min(_MOST_SHIFTED, end))
    if short + long >= end:
        return NO_MOVE
    first = 1 + below(cycle, end - short - long)
    middle, last = first + (short if bits & 128 else long), first + short + long - 1
    _lay(cycle, _lay(cycle, first, middle, last, False), first, middle - 1, False)
    return first, last


@inline
def _three_cuts(cycle: Cycle) -> tuple[int, int, int]:
    """Arcs at an index and at its neighbour, and one close by in the order or on the map."""
    bits = random_bits(cycle)
    index = ((bits >> 31) * len(cycle.guide)) >> 32
    # Half the time the cuts suit a move that turns nothing round.
    one = _arc_at(cycle, index, _side(cycle, index, 1, 1 if bits & 1 else (bits >> 1) & 1))
    neighbour = near(cycle, index)
    side = _side(cycle, neighbour, 0, 0 if bits & 1 else (bits >> 2) & 1)
    two = _arc_at(cycle, neighbour, side)
    if bits & 8:
        loose = cycle.mirror[cycle.order[two + 1]] if side else cycle.order[two]
        onward = near(cycle, loose)
        three = _arc_at(cycle, onward, _side(cycle, onward, 0, 0 if bits & 1 else (bits >> 4) & 1))
    else:
        length = 1 + min((bits >> 5) & 3, (bits >> 7) & 3)
        three = two - length if side else two + length
    low, high = min(one, two), max(one, two)
    return min(low, three), max(low, min(high, three)), max(high, three)


@inline
def exchange(cycle: Cycle, allowance: float) -> tuple[int, int]:
    """Cut three arcs, and join the two stretches between them in the best other way."""
    order, guide, mirror = cycle.order, cycle.guide, cycle.mirror
    p, q, r = _three_cuts(cycle)
    if p < 0 or p == q or q == r or r >= len(order) - 1:
        return NO_MOVE
    a, b, c, d, e, f = order[p], order[p + 1], order[q], order[q + 1], order[r], order[r + 1]
    b_back, c_back, d_back, e_back = mirror[b], mirror[c], mirror[d], mirror[e]
    turn_first, turn_second = _turning(cycle, p + 1, q), _turning(cycle, q + 1, r)
    swapped = guide[a, d] + guide[e, b] + guide[c, f]
    first_turned = guide[a, d] + guide[e, c_back] + guide[b_back, f] + turn_first
    second_turned = guide[a, e_back] + guide[d_back, b] + guide[c, f] + turn_second
    both_turned = guide[a, c_back] + guide[b_back, e_back] + guide[d_back, f]
    both_turned = both_turned + turn_first + turn_second
    if r - p == 2 and b == b_back and d == d_back:  # turning two points changes nothing
        both_turned = np.inf
    best = min(swapped, first_turned, second_turned, both_turned)
    if best - _cut(cycle, p) - _cut(cycle, q) - _cut(cycle, r) > allowance:
        return NO_MOVE
    if best == both_turned:
        _lay(cycle, _lay(cycle, p + 1, p + 1, q, True), q + 1, r, True)
    else:
        middle = _lay(cycle, p + 1, q + 1, r, best != swapped and best == second_turned)
        _lay(cycle, middle, p + 1, q, best != swapped and best != second_turned)
    return p + 1, r
