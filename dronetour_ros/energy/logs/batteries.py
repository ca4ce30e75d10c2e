"""The power of all batteries together."""

from __future__ import annotations

import numpy as np

from dronetour_ros.energy.flight import STEP_S, Floats
from dronetour_ros.energy.logs.recording import Channel, Mask, Recording, Series, UnusableLogError

MAX_LOG_S = 48 * 3600
_LEAST_LOAD_W = 1.0


def find_batteries(recording: Recording) -> dict[int, Series]:
    """The power of each battery that carries a load."""
    powers = recording.instances(Channel.POWER)
    if not powers and recording.get(Channel.VOLTAGE) is None:
        raise UnusableLogError("no battery data. Turn on the battery monitor and its logging.")
    if not any(series.values.any() for series in powers.values()):
        raise UnusableLogError(
            "no current: the battery's current was not measured. Turn on a current sensor."
        )
    loaded = {n: s for n, s in powers.items() if np.abs(s.values).max() > _LEAST_LOAD_W}
    if not loaded:
        raise UnusableLogError(f"no flight: it never draws more than {_LEAST_LOAD_W:g} W.")
    if (total := _total_among(loaded)) is not None:
        recording.notes.append("one battery reads as the sum of the others, so it alone is used")
        return {total: loaded[total]}
    if len(loaded) > 1:
        recording.notes.append(f"the power of {len(loaded)} batteries is added up")
    return loaded


def sample_times(batteries: dict[int, Series]) -> Floats:
    """The middle of each STEP_S in which there is a battery reading, or between close ones."""
    bins = []
    for series in batteries.values():
        breaks = np.flatnonzero(np.diff(series.time_s) > series.max_gap_s) + 1
        for stretch in np.split(series.time_s, breaks):
            bins.append(np.arange(round(stretch[0] / STEP_S), round(stretch[-1] / STEP_S)))
    time_s = (np.unique(np.concatenate(bins)) + 0.5) * STEP_S
    if len(time_s) * STEP_S > MAX_LOG_S:
        raise UnusableLogError(f"is longer than the limit of {MAX_LOG_S // 3600} hours. Split it.")
    if len(time_s) < 2:
        raise UnusableLogError(
            "no flight: it has no run of battery readings close together in time."
        )
    return time_s


def total_power(batteries: dict[int, Series], time_s: Floats, moving: Mask) -> tuple[Floats, Mask]:
    """Power, positive on discharge, and which batteries gave it: one row for each."""
    present = np.array([series.covers(time_s) for series in batteries.values()])
    total_w = np.zeros(len(time_s))
    for series, has in zip(batteries.values(), present, strict=True):
        power_w = series.mean_around(time_s)[:, 0] * has
        # Formats differ in sign, but a battery that moves is not on a charger.
        total_w += power_w * np.sign(power_w[moving].sum() or power_w.sum())
    return total_w, present


def _total_among(powers: dict[int, Series]) -> int | None:
    """An autopilot may report the sum of its batteries as one more battery."""
    if len(powers) < 3:
        return None
    time_s = next(iter(powers.values())).time_s
    means = {n: float(np.abs(series.at(time_s)).mean()) for n, series in powers.items()}
    largest = max(means, key=means.__getitem__)
    others = sorted(mean for n, mean in means.items() if n != largest)
    is_sum = abs(sum(others) / means[largest] - 1) < 0.02 and others[-2] > 0.1 * means[largest]
    return largest if is_sum else None
