"""Ruin and recreate: lift out a few short stretches near one site, and put each site back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.jit import Ints, inline, routine
from dronetour_ros.planning.search.moves import NO_MOVE, Cycle, below, near, random_bits

_MAX_STRETCHES = 3
_MAX_LENGTH = 6
_SAME, _LIFTED = -1, -2


class Links(NamedTuple):
    """The order as a linked list. Between moves every link is _SAME: as in the order."""

    following: Ints
    preceding: Ints
    lifted: Ints
    touched: Ints  # touched[0] counts the indices that follow it


def new_links(size: int) -> Links:
    most = _MAX_STRETCHES * _MAX_LENGTH
    following, preceding = (np.full(size, _SAME, dtype=np.int64) for _ in range(2))
    return Links(following, preceding, np.zeros(most, np.int64), np.zeros(8 * most, np.int64))


@inline
def _after(cycle: Cycle, links: Links, index: int) -> int:
    link = links.following[index]
    return cycle.order[cycle.position[index] + 1] if link == _SAME else link


@inline
def _before(cycle: Cycle, links: Links, index: int) -> int:
    if links.preceding[index] != _SAME:
        return links.preceding[index]
    return cycle.order[cycle.position[index] - 1 if index else len(cycle.order) - 2]


@inline
def _join(links: Links, origin: int, target: int) -> None:
    links.following[origin], links.preceding[target] = target, origin
    links.touched[links.touched[0] + 1], links.touched[links.touched[0] + 2] = origin, target
    links.touched[0] += 2


@inline
def _ruin(cycle: Cycle, links: Links) -> tuple[int, float]:
    """Returns how many indices were lifted, and the change in weight."""
    guide, size = cycle.guide, len(cycle.order) - 1
    seed, count, change = below(cycle, size), 0, 0.0
    for _ in range(1 + below(cycle, _MAX_STRETCHES)):
        length = 1 + below(cycle, _MAX_LENGTH)
        start = max(cycle.position[seed] - below(cycle, length), 1)
        for position in range(start, min(start + length, size)):
            index = cycle.order[position]
            if links.following[index] != _LIFTED:
                origin, target = _before(cycle, links, index), _after(cycle, links, index)
                change += guide[origin, target] - guide[origin, index] - guide[index, target]
                _join(links, origin, target)
                links.following[index] = _LIFTED
                # Shuffled as it grows.
                other = below(cycle, count + 1)
                links.lifted[count], links.lifted[other] = links.lifted[other], index
                count += 1
        seed = near(cycle, near(cycle, seed))
    return count, change


@inline
def _linked(cycle: Cycle, links: Links, index: int) -> int:
    """The way round in which that site is in the list, or _LIFTED."""
    own = cycle.order[cycle.position[index]]
    if links.following[own] != _LIFTED:
        return own
    return cycle.mirror[own] if links.following[cycle.mirror[own]] >= 0 else _LIFTED


@inline
def _put_back(cycle: Cycle, links: Links, index: int) -> float:
    """Insert beside a neighbour, overlooking one now and then, or else where it came from."""
    guide, position = cycle.guide, cycle.position[index] - 1
    while links.following[cycle.order[position]] == _LIFTED:
        position -= 1
    origin, chosen = cycle.order[position], index
    target = _after(cycle, links, origin)
    best = guide[origin, index] + guide[index, target] - guide[origin, target]
    for turned in range(1 + (cycle.mirror[index] != index)):
        way, blinks = cycle.mirror[index] if turned else index, random_bits(cycle)
        for neighbour in cycle.neighbours[way]:
            blinks >>= 4
            other = _linked(cycle, links, neighbour)
            if other != _LIFTED and blinks & 15 != 15:
                for a, b in (
                    (_before(cycle, links, other), other),
                    (other, _after(cycle, links, other)),
                ):
                    added = guide[a, way] + guide[way, b] - guide[a, b]
                    if added < best:
                        best, origin, target, chosen = added, a, b, way
    _join(links, origin, chosen)
    _join(links, chosen, target)
    return best


@routine
def rebuild(cycle: Cycle, links: Links, allowance: float) -> tuple[int, int]:
    links.touched[0] = 0
    count, change = _ruin(cycle, links)
    for index in links.lifted[:count]:
        change += _put_back(cycle, links, index)
    touched = links.touched[1 : links.touched[0] + 1]
    first, last = len(cycle.order), 0
    if change <= allowance:
        for index in touched:
            position = cycle.position[index]
            if index != cycle.order[position]:
                first, last = min(first, position), max(last, position)
            elif _after(cycle, links, index) != cycle.order[position + 1]:
                first, last = min(first, position + 1), max(last, position)
        for position in range(first, last + 1):
            cycle.candidate[position] = _after(cycle, links, cycle.candidate[position - 1])
    for index in touched:
        links.following[index] = links.preceding[index] = _SAME
    for index in links.lifted[:count]:
        links.following[index] = _SAME
    return (first, last) if first <= last else NO_MOVE
