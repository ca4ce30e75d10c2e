"""The wind that a forecast gives for a mission's own times and heights.

Between two of its times, a wind that rises is taken to rise steadily, and one that drops or turns
is still reckoned with as it was. Outside them, and next to one that has no value, it is unknown.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from dronetour_ros.mission.model import CALM, Mission, Wind
from dronetour_ros.mission.spots import band_of
from dronetour_ros.mission.weather.forecast import Level
from dronetour_ros.mission.weather.wind import MAX_WIND_MPS

LONGEST_GAP_S = 6 * 3600.0
_SHEAR = 1 / 7  # the usual power of height over open ground, for above the highest level
_ANYWHERE = 0.0, 360.0

Sample = tuple[float, float | None]  # a speed, and where it comes from if that is known


def hull(winds: Iterable[Wind]) -> Wind:
    """The narrowest ranges that hold all of them."""
    return _hull([(*w.speed_mps, w.from_deg[0], w.arc_deg) for w in winds])


def _hull(ranges: list[tuple[float, float, float, float]]) -> Wind:
    slow_mps, fast_mps = min(r[0] for r in ranges), max(r[1] for r in ranges)
    speeds_mps = min(slow_mps, MAX_WIND_MPS), min(fast_mps, MAX_WIND_MPS)
    arcs = sorted((first % 360, width) for _, fast, first, width in ranges if fast > 0)
    if not arcs:
        return CALM
    reach, gap, begins = max(first + width for first, width in arcs) - 360, -1.0, 0.0
    for first, width in arcs:
        if first - reach > gap:
            gap, begins = first - reach, first
        reach = max(reach, first + width)
    if gap <= 1e-6:
        return Wind(speed_mps=speeds_mps, from_deg=_ANYWHERE)
    ends = begins if gap > 360 - 1e-6 else (begins - gap) % 360
    return Wind(speed_mps=speeds_mps, from_deg=(begins, ends))


class ForecastField:
    """The wind of a mission with a forecast. Times count from the mission's start."""

    def __init__(self, mission: Mission) -> None:
        assert mission.forecast
        self._given, forecast = mission.forecast, mission.forecast.forecast
        self._most_mps = min(mission.max_wind_mps or math.inf, MAX_WIND_MPS)
        self.times_s = np.array(forecast.time_s) + mission.seconds(forecast.start or 0.0)
        levels, heights_m = (
            sorted(forecast.levels, key=lambda each: each.height_m or 0),
            _heights_m(mission),
        )
        filled, self._samples = [_bridged(level, self.times_s) for level in levels], []
        for row in range(len(self.times_s)):
            own, guessed = (_at_heights(some, row, heights_m) for some in (levels, filled))
            pairs = zip(own, guessed, strict=False)  # a time with no value at all stays unknown
            self._samples.append([b if b[0] > a[0] else a for a, b in pairs])

    def over(self, from_s: float, to_s: float) -> Wind | None:
        """All that may blow meanwhile, with the margin. None if any of it is unknown."""
        if not self.times_s[0] <= from_s <= to_s <= self.times_s[-1]:
            return None
        first, last = self._row(from_s), self._row(max(to_s - 1e-6, from_s))
        if not all(map(self._is_known, range(first, last + 1))):
            return None
        samples = [sample for row in range(first, last + 1) for sample in self._samples[row]]
        ranges = [*map(self._with_margin, [*samples, *self._between(last, to_s)])]
        if (measured := self._given.measured) and from_s < measured.until_s:
            ranges.append(
                (*measured.wind.speed_mps, measured.wind.from_deg[0], measured.wind.arc_deg)
            )
        return _hull(ranges)

    def at(self, time_s: float, span_s: float = 0.0) -> Wind:
        """Where it is unknown, the strongest that the drone may fly in, from any side."""
        strongest_mps = min(self.strongest_mps, self._most_mps)
        return self.over(time_s, time_s + span_s) or Wind(
            speed_mps=(0, strongest_mps), from_deg=_ANYWHERE
        )

    @cached_property
    def strongest_mps(self) -> float:
        speeds_mps = (speed for samples in self._samples for speed, _ in samples)
        return max(speeds_mps, default=MAX_WIND_MPS) + self._given.margin_mps

    def mean_mps(self, time_s: float) -> complex:
        """What most likely blows: east and north, where the air moves to. For a simulation."""
        times_s, vectors = self._known
        return complex(np.interp(time_s, times_s, vectors)) if len(times_s) else 0j

    @cached_property
    def _known(self) -> tuple[np.ndarray, np.ndarray]:
        rows = [row for row, samples in enumerate(self._samples) if samples]
        return self.times_s[rows], np.array([_vector(self._samples[row][0]) for row in rows])

    @cached_property
    def open_spans_s(self) -> list[tuple[float, float]]:
        """In which the wind is known, and with the margin is within `max_wind_mps`."""
        return self.spans_within_s(self._most_mps)

    def spans_within_s(self, limit_mps: float) -> list[tuple[float, float]]:
        spans_s: list[tuple[float, float]] = []
        most_mps, measured = limit_mps - self._given.margin_mps + 1e-9, self._given.measured
        blows = measured and measured.wind.speed_mps[1] > limit_mps
        for row in filter(self._is_known, range(len(self.times_s) - 1)):
            now_mps, next_mps = (max(s for s, _ in self._samples[r]) for r in (row, row + 1))
            from_s, to_s = self.times_s[row : row + 2].tolist()
            if now_mps > most_mps:
                continue
            if next_mps > most_mps:
                to_s = from_s + (to_s - from_s) * (most_mps - now_mps) / (next_mps - now_mps)
            from_s = max(from_s, measured.until_s if measured and blows else 0.0)
            if spans_s and spans_s[-1][1] == from_s:
                from_s = spans_s.pop()[0]
            spans_s += [(from_s, to_s)] * (to_s > from_s + 1)
        return spans_s

    def gust_mps(self, from_s: float, to_s: float) -> float:
        """The strongest that is forecast, or 0. One is given for the hour before its time."""
        gusts = (self._given.forecast.gust_mps or ())[self._row(from_s) + 1 : self._row(to_s) + 2]
        return max(filter(None, gusts), default=0.0)

    def _row(self, time_s: float) -> int:
        row = int(np.searchsorted(self.times_s, time_s, "right")) - 1
        return min(max(row, 0), len(self.times_s) - 2)

    def _is_known(self, row: int) -> bool:
        near = self.times_s[row + 1] - self.times_s[row] <= LONGEST_GAP_S
        return bool(near and self._samples[row] and self._samples[row + 1])

    def _between(self, row: int, time_s: float) -> Iterator[Sample]:
        """A wind may turn by its bearing, or by dying away and coming from the other side."""
        share = (time_s - self.times_s[row]) / (self.times_s[row + 1] - self.times_s[row])
        for now, following in zip(self._samples[row], self._samples[row + 1], strict=True):
            yield (sample := _blend(now, following, float(share)))
            if sample[1] is not None:
                vector = _vector(now) + share * (_vector(following) - _vector(now))
                yield abs(vector), math.degrees(math.atan2(-vector.real, -vector.imag))

    def _with_margin(self, sample: Sample) -> tuple[float, float, float, float]:
        (speed_mps, from_deg), margin_mps = sample, self._given.margin_mps
        speeds_mps = round(max(speed_mps - margin_mps, 0.0), 6), round(speed_mps + margin_mps, 6)
        if from_deg is None or speed_mps <= margin_mps:
            return *speeds_mps, *_ANYWHERE
        half_deg = math.degrees(math.asin(margin_mps / speed_mps))
        return *speeds_mps, round(from_deg - half_deg, 6), round(2 * half_deg, 6)


@lru_cache(maxsize=8)
def forecast_of(mission: Mission) -> ForecastField:
    return ForecastField(mission)


def _vector(sample: Sample) -> complex:
    return -1j * cmath.rect(sample[0], -math.radians(sample[1] or 0.0))


def _blend(one: Sample, other: Sample, share: float) -> Sample:
    speed_mps = one[0] + share * (other[0] - one[0])
    if not (one[0] and other[0]):  # a calm has no direction
        return speed_mps, one[1] if one[0] else other[1]
    if one[1] is None or other[1] is None:
        return speed_mps, None
    return speed_mps, one[1] + share * ((other[1] - one[1] + 180) % 360 - 180)


def _heights_m(mission: Mission) -> list[float]:
    """The cruise first; then the highest that is flown, and the forecast's own in between."""
    assert mission.forecast
    own_m = [site.altitude_m for site in mission.sites if site.altitude_m]
    own_m += [mission.imaging(survey).altitude_m for survey in mission.surveys]
    top_m = band_of(mission, mission.fleet - 1).highest_m
    top_m = max([top_m if top_m < math.inf else 2 * mission.altitude_m, *own_m])
    given_m = (level.height_m or 0.0 for level in mission.forecast.forecast.levels)
    return [mission.altitude_m, top_m, *(m for m in given_m if mission.altitude_m < m < top_m)]


def _bridged(level: Level, times_s: np.ndarray) -> Level:
    """With the stronger of its neighbours for each null: other heights may show much less."""
    speeds_mps, from_deg = list(level.speed_mps), list(level.from_deg)
    known = [row for row, speed_mps in enumerate(speeds_mps) if speed_mps is not None]
    for row in set(range(len(speeds_mps))) - set(known):
        after = bisect(known, row)
        beside = known[max(after - 1, 0) : after + 1]
        if near := [r for r in beside if abs(times_s[r] - times_s[row]) <= LONGEST_GAP_S]:
            strongest = max(near, key=lambda r: level.speed_mps[r] or 0.0)
            speeds_mps[row], from_deg[row] = level.speed_mps[strongest], level.from_deg[strongest]
    return level.model_copy(update={"speed_mps": tuple(speeds_mps), "from_deg": tuple(from_deg)})


def _at_heights(levels: list[Level], row: int, heights_m: list[float]) -> list[Sample]:
    """Empty if no level has a speed. Between two levels it goes by the logarithm of height."""
    known = [
        (level.height_m, (speed_mps, level.from_deg[row]))
        for level in levels
        if (speed_mps := level.speed_mps[row]) is not None
    ]
    samples = []
    for height_m in heights_m if known else ():
        below = [each for each in known if (each[0] or 0.0) <= height_m] or known[:1]
        (low_m, low), (high_m, high) = below[-1], known[min(len(below), len(known) - 1)]
        if not (low_m and high_m) or height_m <= low_m:
            samples.append(low)
        elif high_m == low_m:
            samples.append((low[0] * (height_m / low_m) ** _SHEAR, low[1]))
        else:
            samples.append(_blend(low, high, math.log(height_m / low_m, high_m / low_m)))
    return samples
