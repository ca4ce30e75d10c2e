"""Work by its ids: a site's name, or a stretch of a pass such as `field #12 [340..910 m]`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

_ID = re.compile(r"(.+ #[0-9]+) \[([0-9]+)\.\.([0-9]+) m\]")


class Stretch(NamedTuple):
    """A part of a pass, in whole metres from its start and in the order of flying."""

    pass_id: str
    from_m: int
    to_m: int

    @property
    def id(self) -> str:
        return f"{self.pass_id} [{self.from_m}..{self.to_m} m]"

    @property
    def survey(self) -> str:
        """The name of the area or line."""
        return self.pass_id.rpartition(" #")[0]

    @property
    def span_m(self) -> tuple[int, int]:
        return min(self.from_m, self.to_m), max(self.from_m, self.to_m)

    @property
    def length_m(self) -> int:
        return abs(self.to_m - self.from_m)

    @property
    def sense(self) -> int:
        """1 along the pass, and -1 against it."""
        return 1 if self.to_m >= self.from_m else -1

    def reversed(self) -> Stretch:
        return Stretch(self.pass_id, self.to_m, self.from_m)


@lru_cache(maxsize=1 << 15)
def stretch_of(work_id: str) -> Stretch | None:
    """None for a site."""
    found = _ID.fullmatch(work_id)
    return Stretch(found[1], int(found[2]), int(found[3])) if found else None


def site_ids(work_ids: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in work_ids if stretch_of(name) is None)


def stretch_ids(work_ids: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in work_ids if stretch_of(name))


class Work:
    """A set of sites and of stretches. Stretches that meet or overlap count as one."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self._sites: dict[str, None] = {}
        spans_m: dict[str, list[tuple[int, int]]] = {}
        for name in ids:
            if (stretch := stretch_of(name)) is None:
                self._sites[name] = None
            elif stretch.length_m:
                spans_m.setdefault(stretch.pass_id, []).append(stretch.span_m)
        self._spans_m = {pass_id: _merged(spans) for pass_id, spans in spans_m.items()}

    @property
    def ids(self) -> tuple[str, ...]:
        """The sites in the order given, and then the stretches."""
        return (*self._sites, *(stretch.id for stretch in self.stretches))

    @property
    def stretches(self) -> list[Stretch]:
        return [Stretch(name, *span) for name, spans in self._spans_m.items() for span in spans]

    def __contains__(self, work_id: str) -> bool:
        stretch = stretch_of(work_id)
        return work_id in self._sites if stretch is None else not self.gaps(stretch)

    def gaps(self, stretch: Stretch) -> list[Stretch]:
        """The parts of a stretch that this does not hold, in its order of flying."""
        (at_m, end_m), found = stretch.span_m, []
        for from_m, to_m in (*self._spans_m.get(stretch.pass_id, ()), (end_m, end_m)):
            if min(from_m, end_m) > at_m:
                found.append(Stretch(stretch.pass_id, at_m, min(from_m, end_m)))
            at_m = max(at_m, to_m)
        return found if stretch.sense > 0 else [gap.reversed() for gap in reversed(found)]

    def lacks(self, ids: Iterable[str]) -> list[str]:
        """What is left of those."""
        left: list[str] = []
        for name in ids:
            if stretch := stretch_of(name):
                left += [gap.id for gap in self.gaps(stretch)]
            elif name not in self._sites:
                left.append(name)
        return left

    def share_of(self, ids: Iterable[str]) -> float | None:
        """By length, of the stretches among those. None if there is none."""
        asked = Work(ids).stretches
        left_m = sum(gap.length_m for stretch in asked for gap in self.gaps(stretch))
        return 1 - left_m / sum(stretch.length_m for stretch in asked) if asked else None


def _merged(spans_m: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for from_m, to_m in sorted(spans_m):
        if merged and from_m <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], to_m)
        else:
            merged.append((from_m, to_m))
    return merged
