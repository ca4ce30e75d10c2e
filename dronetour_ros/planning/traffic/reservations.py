"""The spans of time for which pads, the air above them, and rovers are taken."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.jit import Floats, Ints, inline, routine
from dronetour_ros.planning.core.rules import Rules
from dronetour_ros.planning.core.timing import SLACK_S

BEGINS, ENDS, STOP = range(3)


class Reservations(NamedTuple):
    """Sorted spans for each resource, and the rovers' engagements in any order."""

    spans_s: Floats  # by resource and span: BEGINS, ENDS
    counts: Ints
    engagements: Floats  # BEGINS, ENDS, STOP
    engaged: Ints  # one number


def new_reservations(resources: int, spans: int) -> Reservations:
    return Reservations(
        np.empty((resources, spans, 2)),
        np.zeros(resources, dtype=np.int64),
        np.empty((spans, 3)),
        np.zeros(1, dtype=np.int64),
    )


@inline
def span_after(book: Reservations, resource: int, time_s: float) -> int:
    """The first span that ends after that time."""
    low, high = 0, book.counts[resource]
    while low < high:
        middle = (low + high) // 2
        if book.spans_s[resource, middle, ENDS] <= time_s + SLACK_S:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def delay_s(book: Reservations, resource: int, from_s: float, length_s: float) -> float:
    """By how much a span must be put off until it is free."""
    spans_s, span, begins_s = book.spans_s[resource], span_after(book, resource, from_s), from_s
    while span < book.counts[resource] and spans_s[span, BEGINS] < begins_s + length_s - SLACK_S:
        begins_s, span = spans_s[span, ENDS], span + 1
    return begins_s - from_s


@routine
def reserve(book: Reservations, resource: int, from_s: float, to_s: float) -> None:
    """Spans that it overlaps become one with it."""
    spans_s, count = book.spans_s[resource], book.counts[resource]
    first = last = span_after(book, resource, from_s)
    while last < count and spans_s[last, BEGINS] < to_s - SLACK_S:
        from_s, to_s = min(from_s, spans_s[last, BEGINS]), max(to_s, spans_s[last, ENDS])
        last += 1
    if to_s <= from_s or (first == last and count == len(spans_s)):
        return
    shift = first + 1 - last
    for step in range(count - last):
        span = count - 1 - step if shift > 0 else last + step
        spans_s[span + shift, BEGINS] = spans_s[span, BEGINS]
        spans_s[span + shift, ENDS] = spans_s[span, ENDS]
    spans_s[first, BEGINS], spans_s[first, ENDS], book.counts[resource] = (
        from_s,
        to_s,
        count + shift,
    )


@inline
def engage(book: Reservations, stop: int, from_s: float, to_s: float) -> None:
    row = book.engagements[book.engaged[0]]
    row[BEGINS], row[ENDS], row[STOP] = from_s, to_s, stop
    book.engaged[0] += 1


@routine
def rover_delay_s(
    book: Reservations, rules: Rules, stop: int, from_s: float, length_s: float
) -> float:
    """By how much a span must be put off until the rover can be parked at `stop` all through it."""
    rover = rules.rover_of[stop]
    arrives_s = rules.rover_ready_s[rover] + rules.drive_s[rules.rover_start[rover], stop]
    begins_s, moved = max(from_s, arrives_s), True
    while moved:
        moved = False
        for row in book.engagements[: book.engaged[0]]:
            other = int(row[STOP])
            if other != stop and rules.rover_of[other] == rover:
                back_s = row[ENDS] + rules.drive_s[other, stop]
                leaves_s = row[BEGINS] - rules.drive_s[stop, other]
                if begins_s < back_s - SLACK_S and begins_s + length_s > leaves_s + SLACK_S:
                    begins_s, moved = back_s, True
    return begins_s - from_s
