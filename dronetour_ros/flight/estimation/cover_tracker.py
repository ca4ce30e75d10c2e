"""Following a survey: how much of each leg was truly flown with the camera on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dronetour_ros.flight.core.sortie import Sortie

OFF_THE_PASS_M = 5.0  # to the side, or short of an end
_HEIGHT_M = 6.0
_LEGS_BEHIND = 3  # the autopilot moves on a little before the drone does

XY = tuple[float, float]


@dataclass
class _Seen:
    """The part of one leg that has been flown without a break, in metres from its start."""

    from_m: float
    to_m: float
    may_reach_m: float = 0.0  # before the next position, which was no longer on it


class CoverTracker:
    """The cover of one sortie.

    It takes the same two witnesses as a site: positions along the leg at its height, while the
    autopilot flies the mission, and the autopilot's word that it has come to that leg.
    """

    def __init__(self, sortie: Sortie, places_m: Sequence[XY]) -> None:
        self._sortie, self._places_m = sortie, places_m
        self.legs = {i for i, stop in enumerate(sortie.stops) if i and stop.photo_distance_m}
        self.covering: str | None = None
        self._seen: dict[int, _Seen] = {}
        self._broken: list[str] = []

    @property
    def pending(self) -> list[str]:
        """The legs that it has been seen on, and may yet be seen to finish."""
        return [self._sortie.stops[index].visit_id for index in self._seen]

    def watch(self, next_index: int, before: XY, here: XY, up_m: float) -> None:
        step_m = math.dist(before, here)
        for index in self.legs.intersection(range(next_index - _LEGS_BEHIND, next_index + 3)):
            was_m, now_m = self._along_m(index, before), self._along_m(index, here, up_m)
            seen = self._seen.get(index)
            if seen and was_m is not None and seen.from_m <= was_m + 1 <= seen.to_m + 2:
                seen.may_reach_m = max(seen.may_reach_m, was_m + step_m)
                seen.to_m = max(seen.to_m, now_m or 0.0)
            elif now_m is not None:
                self._broken += self._part(index) if seen and index <= next_index else []
                came_from_the_start = now_m <= step_m + OFF_THE_PASS_M
                self._seen[index] = _Seen(0.0 if came_from_the_start else now_m, now_m)

    def presume(self, index: int, since: XY | None, until: XY | None) -> list[str]:
        """It was unseen from one place to another; None is beyond that end of the leg."""
        if index not in self.legs:
            return []
        to_m = self._length_m(index) if until is None else self._along_m(index, until)
        if to_m is None:
            return []
        from_m = (since and self._along_m(index, since)) or 0.0
        seen = self._seen.get(index)
        if seen and seen.from_m <= from_m and to_m <= seen.to_m:
            return []
        # A journal has the cover up to one photograph before its last position.
        known_m = from_m - 2 * (self._sortie.stops[index].photo_distance_m or 0.0)
        seen = seen or _Seen(to_m, to_m)
        self._seen[index] = _Seen(max(min(known_m, seen.from_m), 0.0), max(to_m, seen.to_m))
        return self._ids(index, from_m, to_m)

    def settle(self, next_index: int) -> list[str]:
        """The stretches that are over. `covering` is what is done of the present one."""
        over, self._broken, self.covering = self._broken, [], None
        for index in sorted(index for index in self._seen if index <= next_index):
            seen, length_m = self._seen[index], self._length_m(index)
            at_the_end = max(seen.to_m, seen.may_reach_m) >= length_m - OFF_THE_PASS_M
            if index < next_index and at_the_end:
                over += self._ids(index, seen.from_m, length_m)
                self.legs.discard(index)
                del self._seen[index]
            elif index < next_index - _LEGS_BEHIND:
                over += self._part(index)
                del self._seen[index]
            else:
                self.covering = next(iter(self._part(index)), self.covering)
        return over

    def _part(self, index: int) -> list[str]:
        """The last photograph may have been taken almost one photo distance ago."""
        seen, lag_m = self._seen[index], self._sortie.stops[index].photo_distance_m or 0.0
        return self._ids(index, seen.from_m, seen.to_m - lag_m)

    def _ids(self, index: int, from_m: float, to_m: float) -> list[str]:
        leg, length_m = self._sortie.stops[index].stretch, self._length_m(index)
        if leg is None or to_m <= from_m:
            return []
        ends_m = (leg.from_m + (leg.to_m - leg.from_m) * at_m / length_m for at_m in (from_m, to_m))
        first_m, last_m = map(round, ends_m)
        return [leg._replace(from_m=first_m, to_m=last_m).id] * (first_m != last_m)

    def _length_m(self, index: int) -> float:
        return max(math.dist(self._places_m[index - 1], self._places_m[index]), 1e-6)

    def _along_m(self, index: int, place: XY, up_m: float | None = None) -> float | None:
        """None for a place that is not on that leg."""
        (x0, y0), (x1, y1) = self._places_m[index - 1], self._places_m[index]
        length_m = self._length_m(index)
        share = ((place[0] - x0) * (x1 - x0) + (place[1] - y0) * (y1 - y0)) / length_m**2
        share = min(max(share, 0.0), 1.0)
        if math.dist(place, (x0 + share * (x1 - x0), y0 + share * (y1 - y0))) > OFF_THE_PASS_M:
            return None
        from_m, to_m = map(self._sortie.passing_m, self._sortie.stops[index - 1 : index + 1])
        if up_m is not None and abs(up_m - from_m - share * (to_m - from_m)) > _HEIGHT_M:
            return None
        return share * length_m
