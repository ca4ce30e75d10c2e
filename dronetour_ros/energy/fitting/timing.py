"""How fast the drone really climbs, descends and accelerates, and what time it loses."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from dronetour_ros.energy.fitting.route import Route, route_of
from dronetour_ros.energy.fitting.samples import samples
from dronetour_ros.energy.flight import STEP_S, Flight, Floats
from dronetour_ros.energy.models.motion import rest_to_rest

_ACCEL_MPS2 = 0.3, 10.0
_MOST_ADDED_S = 120.0
_RATE_MPS = 0.1, 20.0
BOUNDS = {"accel_mps2": _ACCEL_MPS2, "climb_mps": _RATE_MPS, "descent_mps": _RATE_MPS}
BOUNDS |= dict.fromkeys(("stop_s", "takeoff_s", "landing_s"), (0.0, _MOST_ADDED_S))
_PILOTS_HOVER_S = 30.0  # at the cruise height: no autopilot takes this long to set off or to land
# A landing ends slowly whatever its height, so it is the fast part that a further metre takes.
_FAST_SHARE = 0.85


def fit_timing(flights: Sequence[Flight]) -> dict[str, float]:
    """The drone's keys that flights along a fixed route give evidence for."""
    fixed = [(f, route) for f in flights if (route := route_of(f)) and route.is_fixed]
    if not fixed:
        return {}
    accel_mps2, stop_s = _fit_level(fixed)
    found = {"accel_mps2": accel_mps2, "stop_s": stop_s}
    for rate_key, added_key, climbing in (
        ("climb_mps", "takeoff_s", True),
        ("descent_mps", "landing_s", False),
    ):
        moves = [move for flight, _ in fixed if (move := _vertical_move(flight, climbing))]
        if moves:
            found[rate_key], found[added_key] = _fit_vertical(np.array(moves), accel_mps2)
    return {key: round(value, 2) for key, value in found.items()}


@lru_cache(maxsize=1024)
def _ramp_mps2(flight: Flight, route: Route) -> float:
    """The acceleration at which most of the speed is gained and lost."""
    velocity_mps, accel_mps2 = (v[route.first : route.last + 1, :2] for v in samples(flight)[:2])
    share = np.hypot(*velocity_mps.T) / route.speed_mps
    ramps_mps2 = np.hypot(*accel_mps2[(share > 0.2) & (share < 0.8)].T)
    return float(np.clip(np.median(ramps_mps2) if len(ramps_mps2) else np.inf, *_ACCEL_MPS2))


def _fit_level(fixed: list[tuple[Flight, Route]]) -> tuple[float, float]:
    """The acceleration and the pause at each stop that best give the time of the legs.

    A plan pays for a stop at every corner. Corners that were cut must not make that cheap, or a
    mission with hovers would be priced too low.
    """
    lengths_m = [route.moves_m for _, route in fixed]
    legs = np.array([len(each) for each in lengths_m])
    tops_mps = np.repeat([route.speed_mps for _, route in fixed], legs)
    took_s = np.array([flight.time_s[r.last] - flight.time_s[r.first] for flight, r in fixed])
    seen_mps2 = float(np.median([_ramp_mps2(*pair) for pair in fixed]))
    all_m, starts = np.concatenate(lengths_m), np.cumsum(legs) - legs

    def misses(guess: Floats) -> Floats:
        legs_s = rest_to_rest(all_m, tops_mps, guess[0])[1] + guess[1]
        # Flights at one speed cannot tell the two apart, so the ramps as seen decide.
        return np.append(
            (np.add.reduceat(legs_s, starts) / took_s - 1) / 0.02,
            np.log(guess[0] / seen_mps2) / 0.3,
        )

    bounds = (_ACCEL_MPS2[0] - 1e-6, 0.0), (_ACCEL_MPS2[1] + 1e-6, _MOST_ADDED_S)
    accel_mps2, stop_s = least_squares(misses, [seen_mps2, 1.0], bounds=bounds, loss="soft_l1").x
    return float(accel_mps2), float(stop_s)


@lru_cache(maxsize=2048)
def _vertical_move(flight: Flight, climbing: bool) -> tuple[float, float, float] | None:
    """The height, the time between the ground and the legs, and the rate of its fast part."""
    route = route_of(flight)
    if route is None or not (flight.starts_on_ground if climbing else flight.ends_on_ground):
        return None
    part = slice(0, route.first + 1) if climbing else slice(route.last, None)
    rates_mps = np.sort(flight.velocity_mps[part, 2] * (1 if climbing else -1))
    metres = np.cumsum(np.maximum(rates_mps, 0.0))
    if metres[-1] <= 0:
        return None
    rate_mps = float(rates_mps[np.searchsorted(metres, _FAST_SHARE * metres[-1])])
    heights_m = flight.position_m[part, 2]
    at_the_top = np.abs(heights_m - heights_m[-1 if climbing else 0]) < 1 + 0.05 * route.height_m
    idle_s = STEP_S * float((at_the_top & (np.abs(flight.velocity_mps[part, 2]) < 0.3)).sum())
    took_s = float(np.ptp(flight.time_s[part])) - idle_s * (idle_s > _PILOTS_HOVER_S)
    return route.height_m, took_s, rate_mps


def _fit_vertical(moves: Floats, accel_mps2: float) -> tuple[float, float]:
    heights_m, took_s, rates_mps = moves.T
    seen_mps = float(np.clip(np.median(rates_mps), 0.11, 19.0))

    def misses(guess: Floats) -> Floats:
        moves_s = rest_to_rest(heights_m, guess[0], accel_mps2)[1] + guess[1]
        return np.append((moves_s - took_s) / 2.0, np.log(guess[0] / seen_mps) / 0.1)

    bounds = (_RATE_MPS[0], 0.0), (_RATE_MPS[1], _MOST_ADDED_S)
    rate_mps, added_s = least_squares(misses, [seen_mps, 1.0], bounds=bounds, loss="soft_l1").x
    return float(rate_mps), float(added_s)
