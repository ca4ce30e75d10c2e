"""A flight as a power model sees it."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from dronetour_ros.energy.flight import STEP_S, Flight, Floats
from dronetour_ros.energy.models.power import power_model
from dronetour_ros.mission.drone import Drone

MIN_SORTIE_S = 10.0
_SMOOTH_SAMPLES = 5  # a second: motors lag, and differences are noisy
_WIND_SAMPLES = 50


class Samples(NamedTuple):
    """A flight's motion, wind and power, at even steps of time."""

    velocity_mps: Floats
    accel_mps2: Floats
    wind_mps: Floats
    power_w: Floats


def sorties(flight: Flight) -> list[Flight]:
    """One flight for each time in the air, hops left out."""
    if len(flight.airborne) < 2:
        return [flight]
    parts, last = [], len(flight.airborne) - 1
    for index, (up_s, down_s) in enumerate(flight.airborne):
        inside = (flight.time_s >= up_s - STEP_S) & (flight.time_s <= down_s + STEP_S)
        if inside.sum() * STEP_S >= MIN_SORTIE_S:
            columns = {k: v[inside] for k, v in vars(flight).items() if isinstance(v, np.ndarray)}
            part = replace(
                flight,
                name=f"{flight.name} ({index + 1})",
                airborne=((up_s, down_s),),
                starts_on_ground=index > 0 or flight.starts_on_ground,
                ends_on_ground=index < last or flight.ends_on_ground,
                **columns,  # type: ignore[arg-type]
            )
            parts.append(part)
    return parts or [flight]


@lru_cache(maxsize=1024)
def mean_wind_mps(flight: Flight) -> Floats | None:
    if flight.wind_mps is None:
        return None
    known = np.isfinite(flight.wind_mps[:, :2]).all(axis=1)
    if known.sum() < _WIND_SAMPLES:
        return None
    wind_mps, ground_mps = flight.wind_mps[known, :2], flight.velocity_mps[known, :2]
    mean_mps = wind_mps.mean(axis=0)
    if flight.wind_is_apparent:
        # An anemometer that reads a little high or low shows a wind that follows the aircraft.
        swing_mps = ground_mps - ground_mps.mean(axis=0)
        following = (swing_mps * wind_mps).sum() / ((swing_mps**2).sum() + len(swing_mps))
        mean_mps = mean_mps - following * ground_mps.mean(axis=0)
    return np.append(mean_mps, 0.0)


def _wind_mps(flight: Flight) -> Floats:
    """An anemometer in the rotors' wash is good for a mean only. No wind is taken as calm."""
    mean_mps = mean_wind_mps(flight)
    winds_mps = np.zeros_like(flight.velocity_mps) + (0.0 if mean_mps is None else mean_mps)
    if mean_mps is not None and flight.wind_mps is not None and not flight.wind_is_apparent:
        logged_mps = flight.wind_mps[:, :2]
        winds_mps[:, :2] = np.where(np.isfinite(logged_mps), logged_mps, winds_mps[:, :2])
    return winds_mps


def smoothed(values: Floats) -> Floats:
    return uniform_filter1d(values, _SMOOTH_SAMPLES, axis=0, mode="nearest")


@lru_cache(maxsize=1024)
def samples(flight: Flight) -> Samples:
    accel_mps2, power_w = smoothed(flight.accel_mps2), smoothed(flight.power_w)
    return Samples(flight.velocity_mps, accel_mps2, _wind_mps(flight), power_w)


def predicted_w(drone: Drone, flight: Flight) -> Floats:
    """At the terminals, along the path as flown. It uses nothing that the battery measured."""
    model = power_model(drone, flight.payload_kg or 0.0, flight.density_kgm3)
    return model.power_w(*samples(flight)[:3])


def predicted_wh(drone: Drone, flight: Flight) -> float:
    return float(predicted_w(drone, flight).sum()) * STEP_S / 3600
