"""A forecast as the periods in which a drone may take off, and a few winds that stand for them."""

from __future__ import annotations

import cmath
import math
from itertools import pairwise

import numpy as np

from dronetour_ros.environment.forecast import ForecastField, hull
from dronetour_ros.mission.model import Wind
from dronetour_ros.mission.weather.wind import MAX_WIND_MPS
from dronetour_ros.planning.core.timing import Period

PERIOD_S = 900.0
_FINEST_MPS = 0.25
_COARSER_AFTER_S = 6 * 3600.0  # of flying weather: the first hours are the likeliest to be flown


def periods_of(
    field: ForecastField,
    from_s: float,
    longest_s: float,
    most_winds: int,
    margin_s: float = 0.0,
    *,
    even: bool = False,
    headway_mps: float = math.inf,
) -> tuple[tuple[Period, ...], tuple[Wind, ...]]:
    """A period's wind holds all that may blow until its longest sortie has landed.

    Like winds are joined, which can only overstate them. With `even`, late ones no sooner.
    A drone lands `margin_s` before the weather closes. So it does before the wind passes
    `headway_mps`, since that would else count against every short sortie in the calm before.
    """
    spans: list[tuple[float, float, float]] = []
    turns_s = [to_s for _, to_s in field.spans_within_s(min(headway_mps, MAX_WIND_MPS))]
    parts = ([a, *(t for t in turns_s if a < t < b), b] for a, b in field.open_spans_s)
    for opens_s, closes_s in (span for part in parts for span in pairwise(part)):
        if (closes_s := closes_s - margin_s) > (opens_s := max(opens_s, from_s)):
            ticks_s = np.arange(opens_s // PERIOD_S + 1, closes_s / PERIOD_S) * PERIOD_S
            edges_s = [opens_s, *ticks_s.tolist(), closes_s]
            spans += [(a, b, min(b + longest_s, closes_s)) for a, b in pairwise(edges_s)]
    winds = [field.at(first_s, land_by_s - first_s) for first_s, _, land_by_s in spans]
    lateness = 0 if even else np.arange(len(winds)) * PERIOD_S / _COARSER_AFTER_S
    layers = _grouped(winds, np.ones(len(winds)) + np.square(lateness), most_winds)
    periods: list[Period] = []
    for (first_s, last_s, land_by_s), layer in zip(spans, layers, strict=True):
        if periods and (periods[-1].to_s, periods[-1].layer) == (first_s, layer):
            first_s = periods.pop().from_s
        periods.append(Period(first_s, last_s, land_by_s, layer))
    groups = (
        [w for w, own in zip(winds, layers, strict=True) if own == k] for k in range(len({*layers}))
    )
    return tuple(periods), tuple(map(hull, groups))


def _grouped(winds: list[Wind], leniency: np.ndarray, most: int) -> list[int]:
    """Each joins the first group whose leader is like it. Likeness is eased until few remain."""
    marks, within_mps = np.array([*map(_marks, winds)]).reshape(-1, 4), _FINEST_MPS
    while True:
        leaders, groups = list[int](), []
        for index, own in enumerate(marks):
            apart_mps = np.abs(marks[leaders] - own).max(axis=1)
            near = np.flatnonzero(apart_mps <= within_mps * leniency[index])
            # A late gale must not be joined to an early calm, and so be counted for both.
            alike = [k for k in near if apart_mps[k] <= within_mps * leniency[leaders[k]]]
            groups.append(int(alike[0]) if alike else len(leaders))
            leaders += [index] * (not alike)
            if len(leaders) > most:
                break
        else:
            return groups
        within_mps *= 1.4


def _marks(wind: Wind) -> tuple[complex, ...]:
    """Its slowest and fastest speed, where its middle points, and how wide its arc is."""
    (slow_mps, fast_mps), half_rad = wind.speed_mps, math.radians(wind.arc_deg / 2)
    middle = cmath.rect(fast_mps * (1 - half_rad / math.pi), math.radians(wind.middle[1]))
    return slow_mps, fast_mps, middle, fast_mps * half_rad / 2
