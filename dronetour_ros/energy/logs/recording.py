"""What every format's reader fills: channels of readings, averaged into bins as they arrive."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetour_ros.energy.flight import MAX_GAP_S, STEP_S, Floats

Mask = NDArray[np.bool_]

_BATCH = 2048
_SLOWEST_STREAM_S = 5.0


class UnusableLogError(Exception):
    """A log that gives no flight. Why a log gives no flight, in words that follow its name."""


class Channel(Enum):
    """A quantity that a log records.

    Each holds values that can be averaged. Vectors are east-north-up unless it says so.
    """

    VOLTAGE = auto()  # V, one instance for each battery
    POWER = auto()  # W, likewise
    PERCENT = auto()  # of the first battery that is left, as the autopilot has it
    LAT_LON = auto()
    EAST_NORTH = auto()  # m
    HEIGHT = auto()  # m, from any datum
    ALTITUDE = auto()  # m above sea level
    VELOCITY = auto()
    FLYING = auto()  # 1 or 0, which holds until the next reading
    WIND = auto()  # east and north, where the air moves to
    PRESSURE = auto()  # Pa
    TEMPERATURE = auto()  # K, of the outside air
    DENSITY = auto()
    PAYLOAD = auto()  # kg
    # The rest come from tables, which do not state their frames.
    XY = auto()  # degrees or metres
    Z = auto()  # up or down
    VELOCITY_XYZ = auto()
    ROTATION = auto()  # the nine entries of the matrix from body to world
    NOSE = auto()  # east and north of a unit vector
    ANEMOMETER = auto()  # speed times the sine, and the cosine, of the angle


# Beyond these a reading is a damaged record, since most formats have no checksum.
_LIMITS = {Channel.VOLTAGE: 1500.0, Channel.POWER: 2e5, Channel.VELOCITY: 200.0}


@dataclass(frozen=True)
class Series:
    """One channel's readings over time. At most one reading for each STEP_S, in order of time."""

    time_s: Floats
    values: Floats  # one row for each reading

    def at(self, time_s: Floats) -> Floats:
        return np.column_stack([np.interp(time_s, self.time_s, v) for v in self.values.T])

    def mean_around(self, time_s: Floats, width_s: float = STEP_S) -> Floats:
        """Window means of the line through the readings. Windows that abut keep its integral."""
        after, before = self._integral(time_s + width_s / 2), self._integral(time_s - width_s / 2)
        return (after - before) / width_s

    def rate(self, time_s: Floats, span_s: float) -> Floats:
        """The derivative, smoothed over `span_s` either side."""
        after = self.mean_around(time_s + span_s / 2, span_s)
        return (after - self.mean_around(time_s - span_s / 2, span_s)) / span_s

    @property
    def max_gap_s(self) -> float:
        """A stream that is slow throughout has no gaps."""
        usual_s = float(np.median(np.diff(self.time_s))) if len(self.time_s) > 1 else 0.0
        return max(MAX_GAP_S, 1.5 * min(usual_s, _SLOWEST_STREAM_S))

    def covers(self, time_s: Floats, max_gap_s: float | None = None) -> Mask:
        padded = np.concatenate([[-np.inf], self.time_s, [np.inf]])
        after = np.searchsorted(padded, time_s)
        before_s, after_s = time_s - padded[after - 1], padded[after] - time_s
        bridged = before_s + after_s <= (max_gap_s or self.max_gap_s)
        return bridged | (np.minimum(before_s, after_s) <= STEP_S / 2)

    def _integral(self, time_s: Floats) -> Floats:
        areas = np.diff(self.time_s)[:, None] * (self.values[1:] + self.values[:-1]) / 2
        totals = np.vstack([np.zeros(self.values.shape[1]), np.cumsum(areas, axis=0)])
        last = np.maximum(np.searchsorted(self.time_s, time_s) - 1, 0)
        rest_s = (time_s - self.time_s[last])[:, None]
        return totals[last] + rest_s * (self.values[last] + self.at(time_s)) / 2


class Recording:
    """The channels of one log, in any format.

    Holds a few numbers for each STEP_S of a log, however fast the log was written.
    """

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.unitless: dict[str, str] = {}  # by quantity: the heading of a column with no unit
        self.layout: tuple[str, ...] = ()  # a table's header: its like come from the same logger
        self._origin_s: float | None = None
        self._pending: dict[tuple[Channel, int], list[tuple[float, ...]]] = defaultdict(list)
        self._sums: dict[tuple[Channel, int], list[Floats]] = defaultdict(list)

    def add(self, channel: Channel, time_s: float, *values: float, instance: int = 0) -> None:
        """Readings that are not finite are dropped."""
        pending = self._pending[channel, instance]
        pending.append((time_s, *values))
        if len(pending) >= _BATCH:
            self._flush(channel, instance)

    def add_battery(self, time_s: float, volts: float, amps: float, instance: int = 0) -> None:
        """`amps` is NaN where it was not measured."""
        if volts > 0:
            self.add(Channel.VOLTAGE, time_s, volts, instance=instance)
            self.add(Channel.POWER, time_s, volts * amps, instance=instance)

    def add_percent(self, time_s: float, percent: float, instance: int = 0) -> None:
        """Formats mark an unknown one as negative."""
        if 0 <= percent <= 100:
            self.add(Channel.PERCENT, time_s, percent, instance=instance)

    def extend(
        self, channel: Channel, time_s: Floats, *values: ArrayLike, instance: int = 0
    ) -> None:
        rows = np.column_stack([np.ones(len(time_s)), time_s, *values]).astype(float)
        sane = (np.abs(rows[:, 2:]) < _LIMITS.get(channel, 1e15)).all(axis=1)
        rows = rows[sane & (np.abs(time_s) < 1e11)]
        if len(rows):
            if self._origin_s is None:
                # Clocks that count from 1970 would leave the sums too few digits.
                self._origin_s = float(np.floor(rows[0, 1])) if rows[0, 1] > 1e8 else 0.0
            rows[:, 1] -= self._origin_s
            self._sums[channel, instance].append(_sum_by_bin(rows))

    def instances(self, channel: Channel) -> dict[int, Series]:
        for key in [key for key in self._pending if key[0] is channel]:
            self._flush(*key)
        found = {}
        for key in sorted((key for key in self._sums if key[0] is channel), key=lambda k: k[1]):
            sums = _sum_by_bin(np.vstack(self._sums[key]))
            self._sums[key] = [sums]
            found[key[1]] = Series(sums[:, 1] / sums[:, 0], sums[:, 2:] / sums[:, :1])
        return found

    def get(self, channel: Channel) -> Series | None:
        """The lowest instance: readers number a quantity's sources from the best one."""
        return next(iter(self.instances(channel).values()), None)

    def _flush(self, channel: Channel, instance: int) -> None:
        rows = np.array(self._pending.pop((channel, instance)), dtype=float)
        self.extend(channel, rows[:, 0], rows[:, 1:], instance=instance)


def _sum_by_bin(rows: Floats) -> Floats:
    """Rows are a count, then the sums of the times and the values."""
    bins = np.floor(rows[:, 1] / rows[:, 0] / STEP_S + 1e-3)
    order = np.argsort(bins, kind="stable")
    starts = np.flatnonzero(np.diff(bins[order], prepend=-np.inf))
    return np.add.reduceat(rows[order], starts, axis=0)
