"""True wind from a speed and an angle, whose meaning a table does not state.

The true wind does not depend on where the aircraft goes. So of the possible readings, the right
one is that in which the wind varies least.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dronetour_ros.energy.flight import Flight, Floats
from dronetour_ros.energy.logs.recording import Series

_LAGS_S = np.arange(0.0, 3.01, 0.4)  # anemometers smooth, and report late
_GUSTS_M2PS2 = 0.25  # differences in variance below this mean nothing
_CLEAR = np.log(1.5)
_SAME_MPS = 0.7
_LEAST_READINGS = 25


@dataclass(frozen=True)
class Anemometer:
    """The true wind at each sample of a flight, under each reading of its columns."""

    winds_mps: dict[str, Floats]
    scores: dict[str, float]  # log of the variance, above that of the best reading

    @property
    def plausible(self) -> list[str]:
        return [kind for kind, score in self.scores.items() if score < _CLEAR]


def read_anemometer(series: Series, flight: Flight, nose: Floats | None) -> Anemometer | None:
    if series.covers(flight.time_s).sum() < _LEAST_READINGS:
        return None
    winds: dict[str, Floats] = {}
    for lag_s in _LAGS_S:
        for kind, wind in _readings(series, flight, nose, lag_s).items():
            if kind not in winds or _score(wind) < _score(winds[kind]) - 0.01:
                winds[kind] = wind
    scores = {kind: _score(wind) for kind, wind in winds.items()}
    return Anemometer(winds, {kind: s - min(scores.values()) for kind, s in scores.items()})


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


def _readings(
    series: Series, flight: Flight, nose: Floats | None, lag_s: float
) -> dict[str, Floats]:
    at_s = flight.time_s + lag_s
    air_mps = np.where(series.covers(at_s)[:, None], -series.at(at_s), np.nan)
    ground_mps = flight.velocity_mps[:, :2]
    winds = {"apparent-north": air_mps + ground_mps}
    if lag_s == 0:
        winds["true"] = air_mps
    if nose is not None:
        along, across = air_mps[:, 1:] * nose, air_mps[:, :1] * nose[:, ::-1] * [1, -1]
        winds["apparent-nose"] = along + across + ground_mps
        winds["apparent-nose-ccw"] = along - across + ground_mps
    return winds


def _known(wind_mps: Floats) -> Floats:
    return wind_mps[np.isfinite(wind_mps[:, 0])]


def _score(wind_mps: Floats) -> float:
    known = _known(wind_mps)
    return float(np.log(known.var(axis=0).sum() + _GUSTS_M2PS2)) if len(known) else np.inf


def _rms(wind_mps: Floats) -> float:
    known = _known(wind_mps)
    return float(np.sqrt((known**2).sum(axis=1).mean())) if len(known) else np.inf


def _follows_aircraft(wind_mps: Floats, ground_mps: Floats) -> bool:
    """Whether the aircraft's velocity explains a part of the wind over half its own size."""
    known = np.isfinite(wind_mps[:, 0])
    wind, ground = (v[known] - v[known].mean(axis=0) for v in (wind_mps, ground_mps))
    explained = ground @ np.linalg.lstsq(ground, wind, rcond=None)[0]
    return _rms(explained) > 0.5 * _rms(ground) + 1
