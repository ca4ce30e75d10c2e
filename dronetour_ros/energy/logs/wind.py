"""True wind from a speed and an angle, whose meaning a table does not state.

The true wind does not depend on where the aircraft goes. So of the possible readings, the right
one is that in which the wind varies least.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dronetour_ros.energy.flight import Flight, Floats
from dronetour_ros.energy.logs.recording import Series

_MAX_LAG_S = 15  # anemometers report late, and some are logged by a clock of their own
_LAG_COST = 0.01  # per second, so that a route that repeats is not matched to its next lap
_RESPONDS = 0.35  # the correlation with the aircraft's speed that no true wind has
_GUSTS_M2PS2 = 0.25  # differences in variance below this mean nothing
_CLEAR = math.log(1.5)
_BEYOND_DOUBT = math.log(5.0)
_SAME_MPS = 0.7
_LEAST_READINGS = 25


@dataclass(frozen=True)
class Anemometer:
    """The true wind at each sample of a flight, under each reading of its columns."""

    winds_mps: dict[str, Floats]
    scores: dict[str, float]  # log of the variance, above that of the best reading
    is_in_step: bool  # taking the aircraft's motion out does not add to the variance

    @property
    def plausible(self) -> list[str]:
        return [kind for kind, score in self.scores.items() if score < _BEYOND_DOUBT]


def read_anemometer(series: Series, flight: Flight, nose: Floats | None) -> Anemometer | None:
    if series.covers(flight.time_s).sum() < _LEAST_READINGS:
        return None
    time_s, ground_mps = flight.time_s, flight.velocity_mps[:, :2]
    lags_s = _lags(series, time_s, ground_mps, nose)
    air_mps = {kind: _air(series, time_s + lag_s) for kind, lag_s in lags_s.items()}
    winds = {kind: _turned(air, kind, nose) + ground_mps for kind, air in air_mps.items()}
    scores = {kind: float(_score(wind)) for kind, wind in winds.items()}
    best = min(scores, key=scores.__getitem__)
    winds["true"] = _air(series, time_s)
    scores["true"] = float(_score(winds["true"]))
    excess = scores[best] - scores["true"]
    if _responds(air_mps[best], ground_mps):
        scores["true"] = max(scores["true"], scores[best] + 2 * _CLEAR)
    elif excess < _BEYOND_DOUBT and _is_from_ahead(winds["true"]):
        # In forward flight an angle from the nose is as steady as a true wind from the north.
        scores["true"] = max(scores["true"], scores[best])
    least = min(scores.values())
    return Anemometer(winds, {kind: s - least for kind, s in scores.items()}, excess < _CLEAR)


def with_wind(
    flight: Flight, own: Anemometer, alike: Sequence[Anemometer], kind: str | None
) -> Flight:
    """`alike` are the logs with the same columns, which settle what a hover or a line cannot."""
    note = None
    if kind is None:
        kind, note = _decide(flight, own, alike)
    elif kind not in own.winds_mps:
        kind, note = (
            None,
            "wind is left out: an angle from the nose needs a heading or a quaternion",
        )
    notes = (*flight.notes, note) if note else flight.notes
    if kind is None:
        return replace(flight, notes=notes)
    wind_mps = np.column_stack([own.winds_mps[kind], own.winds_mps[kind][:, 0] * 0])
    return replace(flight, wind_mps=wind_mps, wind_is_apparent=kind != "true", notes=notes)


def _decide(
    flight: Flight, own: Anemometer, alike: Sequence[Anemometer]
) -> tuple[str | None, str | None]:
    pooled = {kind: sum(other.scores.get(kind, 0.0) for other in alike) for kind in own.plausible}
    best = min(pooled, key=pooled.__getitem__)
    if best != "true" and not own.is_in_step:
        return None, "wind is left out: the anemometer does not follow the aircraft's motion"
    if _follows_aircraft(own.winds_mps[best], flight.velocity_mps[:, :2]):
        return None, "wind is left out: however it is read, it changes with the aircraft's velocity"
    rivals = {
        kind
        for kind, score in pooled.items()
        if score - pooled[best] < _CLEAR
        and _rms(own.winds_mps[kind] - own.winds_mps[best]) > _SAME_MPS
    }
    if not rivals:
        return best, None
    if rivals | {best} == {"apparent-nose", "apparent-nose-ccw"}:
        # The two mirror the crosswind, and give the same airspeed in forward flight.
        return (
            "apparent-nose",
            "the wind angle is taken to turn clockwise, which the flight does not show",
        )
    kinds = " or ".join(sorted(rivals | {best}))
    return None, f"wind is left out: it could be {kinds}. Say which with --wind-is"


def _lags(
    series: Series, time_s: Floats, ground_mps: Floats, nose: Floats | None
) -> dict[str, float]:
    """For each apparent reading, how late the anemometer must be to fit the motion best."""
    some = slice(None, None, max(5, len(time_s) // 500))
    lags_s = np.arange(-_MAX_LAG_S, _MAX_LAG_S + 0.1, 0.5)
    air_mps = _air(series, (lags_s[:, None] + time_s[some]).ravel()).reshape(len(lags_s), -1, 2)
    found = {}
    for kind in (
        "apparent-north",
        *(() if nose is None else ("apparent-nose", "apparent-nose-ccw")),
    ):
        winds = _turned(air_mps, kind, None if nose is None else nose[some]) + ground_mps[some]
        found[kind] = float(lags_s[np.argmin(_score(winds) + _LAG_COST * np.abs(lags_s))])
    return found


def _air(series: Series, time_s: Floats) -> Floats:
    """Where the air moves to, along the anemometer's 90° and 0°."""
    return np.where(series.covers(time_s)[:, None], -series.at(time_s), np.nan)


def _turned(air_mps: Floats, kind: str, nose: Floats | None) -> Floats:
    if nose is None or kind == "apparent-north":
        return air_mps
    side = nose[:, ::-1] * ([1, -1] if kind == "apparent-nose" else [-1, 1])
    return air_mps[..., 1:] * nose + air_mps[..., :1] * side


def _is_from_ahead(air_mps: Floats) -> bool:
    across, along = _known(air_mps).mean(axis=0)
    return bool(-along > abs(across))


def _responds(air_mps: Floats, ground_mps: Floats) -> bool:
    known = np.isfinite(air_mps[:, 0])
    speeds = np.linalg.norm([air_mps[known], ground_mps[known]], axis=2)
    if known.sum() < _LEAST_READINGS or speeds.std(axis=1).min() < 0.3:
        return False
    return bool(np.corrcoef(speeds)[0, 1] > _RESPONDS)


def _known(wind_mps: Floats) -> Floats:
    return wind_mps[np.isfinite(wind_mps[:, 0])]


def _score(wind_mps: Floats) -> Floats:
    """The log of the variance over the samples, which are the last axis but one."""
    count = np.isfinite(wind_mps[..., 0]).sum(axis=-1)
    mean = np.nansum(wind_mps, axis=-2) / np.maximum(count, 1)[..., None]
    variance = np.nansum((wind_mps - mean[..., None, :]) ** 2, axis=(-2, -1)) / np.maximum(count, 1)
    enough = count > 0.8 * count.max()  # a shift must not win by leaving readings out
    return np.log(np.where(enough, variance, 1e6) + _GUSTS_M2PS2)


def _rms(wind_mps: Floats) -> float:
    known = _known(wind_mps)
    return float(np.sqrt((known**2).sum(axis=1).mean())) if len(known) else np.inf


def _follows_aircraft(wind_mps: Floats, ground_mps: Floats) -> bool:
    """Whether the aircraft's velocity explains a part of the wind over half its own size."""
    known = np.isfinite(wind_mps[:, 0])
    wind, ground = (v[known] - v[known].mean(axis=0) for v in (wind_mps, ground_mps))
    explained = ground @ np.linalg.lstsq(ground, wind, rcond=None)[0]
    return _rms(explained) > 0.5 * _rms(ground) + 1
