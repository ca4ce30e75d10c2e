"""Weighing a count of the energy drawn against a battery's voltage.

The count is right only if the charge that it began at and the stated capacity are. So a grid of
both is kept, and each pair is scored by how well it explains the voltage:

    cell voltage = resting curve(charge) + offset - quick sag * load - slow sag * recent load

The offset and the two sags are unknown too. They are linear, so each pair has a Kalman filter for
them, and all share one covariance. The offset wanders, since no real cell follows the curve.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dronetour_ros.energy.cells import Pack
from dronetour_ros.energy.models.power import Floats

_CAPACITIES = np.array([1.25, 1.1, *np.linspace(1.0, 0.4, 21)])  # real over stated
_SHORTFALLS = np.linspace(0.0, 1.0, 41)  # of the charge at the start of the count
# The chances, before any voltage is seen, that a stated capacity and a first charge are right.
_AS_STATED, _AS_MEASURED, _AS_CLAIMED = 0.85, 0.98, 0.4
_CAUTION = 0.25  # the chance that the truth is below the estimate
_SLOW_SAG_S = 25.0
# The offset in volts, and the sags in volts for a load that would empty the battery in an hour.
_TERMS, _TERM_SIGMAS = np.array([0.0, 0.03, 0.01]), np.array([0.025, 0.03, 0.007])
_WANDER_V = 0.04  # of the offset, over a whole discharge
_NOISE_V, _NOISE_PER_LOAD_V = 0.012, 0.004
_OUTLIER_SIGMAS, _MOST_ABOVE_V = 4.0, 0.03
_REPORT_SIGMA = 0.02


class Estimate(NamedTuple):
    """A cautious state of charge, its standard deviation, and a cautious capacity."""

    soc: float
    sigma: float
    capacity: float  # real over stated, and at most 1


class ChargeFilter:
    """A Bayesian estimate of a battery's charge and real capacity.

    It can only lower the count. `used` is always the energy drawn since `restart`, and `load`
    the power in an hour, both as shares of the stated capacity.
    """

    def __init__(self) -> None:
        self._capacity_prior = _prior(_CAPACITIES == 1.0, _AS_STATED)
        self._weights = np.outer(_SHORTFALLS == 0, self._capacity_prior)
        self._terms = np.tile(_TERMS, (*self._weights.shape, 1))
        self._covariance = np.diag(_TERM_SIGMAS**2)
        self._start, self._used, self._recent_load = 1.0, 0.0, 0.0
        self._last_load = 0.0

    def restart(self, soc: float, *, measured: bool) -> None:
        """Count from a new charge. What was learned of the capacity and the sags is kept."""
        best = np.unravel_index(self._weights.argmax(), self._weights.shape)
        self._terms[:] = self._terms[best] * (0, 1, 1)
        sags_sigma = np.sqrt(np.diag(self._covariance))[1:]
        if self._used:  # the next flight may be warmer or colder, or on another pack
            sags_sigma = np.maximum(sags_sigma, _TERM_SIGMAS[1:] / 2)
        self._covariance = np.diag(np.append(_TERM_SIGMAS[0], sags_sigma) ** 2)
        capacities = self._weights.sum(axis=0)
        if self._used:
            capacities = 0.95 * capacities + 0.05 * self._capacity_prior
        starts = _prior(_SHORTFALLS == 0, _AS_MEASURED if measured else _AS_CLAIMED)
        self._start, self._used = soc, 0.0
        self._reweigh(np.outer(starts * (soc >= _SHORTFALLS), capacities))

    def assume_capacity(self, capacity: float) -> None:
        """One that was learned before a restart of the program."""
        if capacity < 1:
            near = np.exp(-0.5 * ((_CAPACITIES - capacity) / 0.03) ** 2)
            self._reweigh(np.outer(self._weights.sum(axis=1), near + 0.01 * self._capacity_prior))

    def pass_time(self, step_s: float, load: float) -> None:
        self._recent_load -= (load - self._recent_load) * math.expm1(-step_s / _SLOW_SAG_S)

    def see_voltage(self, pack: Pack, pack_v: float, load: float, used: float) -> None:
        # Under load a cell is below its resting voltage. One that is well above the count's
        # has another curve, or more charge, and either way is no reason to lower the count.
        lowest_rest_v = pack_v / pack.cells - _MOST_ABOVE_V
        if pack.cell_v(self._start - used) < lowest_rest_v:
            return
        resting_v = pack.cell_v(self._charges(used))
        self._covariance[0, 0] += _WANDER_V**2 * max(used - self._used, 0.0)
        self._used, causes = used, np.array([1.0, -load, -self._recent_load])
        # Voltage and current are not sampled together, which shows when the load changes.
        noise_v = _NOISE_V + _NOISE_PER_LOAD_V * (load + 3 * abs(load - self._last_load))
        self._last_load, leverage = load, self._covariance @ causes
        variance = causes @ leverage + noise_v**2
        misses_v = pack_v / pack.cells - resting_v - self._terms @ causes
        self._terms += misses_v[..., None] * (leverage / variance)
        self._covariance -= np.outer(leverage, leverage) / variance
        squares = misses_v**2 / variance
        squares = np.minimum(squares - squares.min(), 4 * _OUTLIER_SIGMAS**2)
        self._reweigh(self._weights * np.exp(-0.5 * squares) * (resting_v >= lowest_rest_v))

    def see_report(self, soc: float, used: float, *, may_have_charged: bool) -> None:
        """A measurement at the end of a flight, which shows the capacity."""
        misses = self._charges(used) - soc
        misses = np.maximum(misses, 0.0) if may_have_charged else misses
        self._used = max(self._used, used)
        self._reweigh(self._weights * (np.exp(-0.5 * (misses / _REPORT_SIGMA) ** 2) + 1e-4))

    def estimate(self, used: float) -> Estimate:
        charges, weights = self._charges(used).ravel(), self._weights.ravel()
        soc = min(_low_quantile(charges, weights), self._start - used)
        sigma = math.sqrt(weights @ (charges - weights @ charges) ** 2)
        capacity = _low_quantile(_CAPACITIES, self._weights.sum(axis=0))
        return Estimate(max(soc, 0.0), sigma, min(capacity, 1.0))

    def _charges(self, used: float) -> Floats:
        return self._start - _SHORTFALLS[:, None] - used / _CAPACITIES

    def _reweigh(self, weights: Floats) -> None:
        # Nothing is ruled out for good, so that later evidence can still tell.
        weights = np.maximum(weights / weights.sum(), 1e-12)
        self._weights = weights / weights.sum()


def _prior(is_stated: np.ndarray, chance: float) -> Floats:
    return np.where(is_stated, chance, (1 - chance) / (len(is_stated) - 1))


def _low_quantile(values: Floats, weights: Floats) -> float:
    likely = weights > 1e-6
    order = np.argsort(values[likely])
    return float(
        values[likely][order][np.searchsorted(np.cumsum(weights[likely][order]), _CAUTION)]
    )
