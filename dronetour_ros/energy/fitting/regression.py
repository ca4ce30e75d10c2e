"""Fitting a power model's parameters to flights.

Flights differ from each other by a few percent for reasons that no log holds, such as which
battery was in. So each gives one residual for its total, and its samples give only the shape of
the power round that total. Weak priors hold what the flights say nothing of.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from dronetour_ros.energy.fitting.samples import predicted_w, samples
from dronetour_ros.energy.flight import Flight, Floats
from dronetour_ros.energy.models.datasheet import USUAL_MOTION, usual_drag_area_m2
from dronetour_ros.energy.models.linear9 import terms
from dronetour_ros.energy.models.rotors import rotor_power_w
from dronetour_ros.mission.drone import SEA_LEVEL_KGM3, Drone, Linear9Spec, PhysicalSpec

FLIGHT_SPREAD = 0.03  # of a flight's energy
SHAPE_SPREAD = 0.03  # of the root mean square over a flight's samples
_MOST_SAMPLES, _FEWEST_EACH = 8000, 32
USUAL_W_PER_KG = 140.0
_MASS_SPREAD = 0.5  # of its logarithm, where nobody gave it
# Each with its bounds, usual value and spread.
SHARES = {
    "electronics_share": (0.0, 0.5, 0.05, 0.05),
    "profile_share": (0.0, 0.7, 0.25, 0.15),
    "efficiency": (0.2, 0.9, 0.6, 0.12),
    "rotor_drag_hz": (0.0, 1.0, 0.15, 0.15),
    "descent_recovery": (0.0, 1.0, 0.3, 0.3),
    "gust_share": (0.0, 0.05, 0.005, 0.005),
}
# A typical multirotor. It only evens out which samples of a flight a fit happens to pick.
_GUIDE = Drone(
    mass_kg=2.5,
    max_payload_kg=0,
    battery_wh=1,
    charge_w=1,
    max_speed_mps=1,
    power_model=PhysicalSpec(kind="physical", hover_w=350, drag_area_m2=0.04),
    **USUAL_MOTION,
)


class _Batch(NamedTuple):
    """A set of samples for the regression.

    Equally many samples of each flight, a flight in each row.
    """

    velocity_mps: Floats
    accel_mps2: Floats
    wind_mps: Floats
    power_w: Floats
    payload_kg: Floats
    density_kgm3: Floats

    def misses(self, predicted: Floats) -> Floats:
        relative = (predicted - self.power_w) / self.power_w.mean(axis=1, keepdims=True)
        totals = relative.mean(axis=1, keepdims=True)
        shapes = (relative - totals) / (SHAPE_SPREAD * math.sqrt(relative.shape[1]))
        return np.concatenate([totals.ravel() / FLIGHT_SPREAD, shapes.ravel()])


def _picks(flight: Flight, count: int) -> np.ndarray:
    """Spread evenly, but not at one interval, which could keep step with a repeated leg."""
    return (np.arange(count) * 0.6180339887 % 1 * len(flight.power_w)).astype(int)


def _batch(flights: Sequence[Flight], density_kgm3: float) -> _Batch:
    """Each flight's few samples are scaled to miss _GUIDE as all of them do."""
    count = max(_MOST_SAMPLES // len(flights), _FEWEST_EACH)
    rows = []
    for flight in flights:
        picks = _picks(flight, count)
        *motion, power_w = (column[picks] for column in samples(flight))
        guide_w = _guide_w(flight)
        power_w = power_w * (flight.power_w.mean() / power_w.mean())
        power_w *= guide_w[picks].mean() / guide_w.mean()
        rows.append(
            (*motion, power_w, [flight.payload_kg or 0.0], [flight.density_kgm3 or density_kgm3])
        )
    return _Batch(*(np.array(column) for column in zip(*rows, strict=True)))


@lru_cache(maxsize=1024)
def _guide_w(flight: Flight) -> Floats:
    return predicted_w(_GUIDE, flight)


def fit_physical(flights: Sequence[Flight], drone: Drone, weighed: bool) -> Drone:
    """`drone` with a fitted model, and with a fitted mass unless it was `weighed`."""
    densities = [flight.density_kgm3 for flight in flights if flight.density_kgm3]
    density_kgm3 = round(float(np.mean(densities)), 3) if densities else SEA_LEVEL_KGM3
    batch = _batch(flights, density_kgm3)
    air_mps, blowing_mps = (
        batch.velocity_mps - batch.wind_mps,
        np.linalg.norm(batch.wind_mps, axis=-1),
    )
    hover_w = float(batch.power_w.mean())
    mass_kg = drone.mass_kg if weighed else hover_w / USUAL_W_PER_KG
    # After the shares come the logarithms of hover power, drag area and mass over the usual.
    low, high, usual, spread = np.array(
        [*SHARES.values(), (-2, 1, 0, 1), (-3, 2, 0, 0.7), (-1.5, 1.5, 0, _MASS_SPREAD)][
            : 9 - weighed
        ]
    ).T

    def aircraft(values: Floats) -> tuple[dict[str, Any], float]:
        own_kg = mass_kg if weighed else mass_kg * math.exp(values[8])
        fields = dict(zip(SHARES, values.tolist(), strict=False))
        fields["hover_w"] = hover_w * math.exp(values[6])
        fields["drag_area_m2"] = usual_drag_area_m2(own_kg) * math.exp(values[7])
        return fields | {"density_kgm3": density_kgm3}, own_kg

    def misses(values: Floats) -> Floats:
        fields, own_kg = aircraft(values)
        watts = rotor_power_w(
            PhysicalSpec.model_construct(**fields), own_kg, batch.payload_kg, batch.density_kgm3,
            air_mps, batch.accel_mps2, blowing_mps,
        )  # fmt: skip
        return np.append(batch.misses(watts), (values - usual) / spread)

    fitted = least_squares(
        misses, usual + 1e-3 * spread, bounds=(low, high), x_scale=spread, ftol=1e-3
    )
    fields, own_kg = aircraft(fitted.x)
    spec = PhysicalSpec.model_validate(
        {"kind": "physical"} | {k: _short(v) for k, v in fields.items()}
    )
    return drone.model_copy(
        update={"power_model": spec, "mass_kg": mass_kg if weighed else _short(own_kg)}
    )


def fit_linear9(flights: Sequence[Flight], drone: Drone) -> Drone:
    batch = _batch(flights, SEA_LEVEL_KGM3)
    columns = terms(batch.velocity_mps, batch.accel_mps2, batch.wind_mps, batch.payload_kg)
    at_zero = batch.misses(np.zeros_like(batch.power_w))
    design = np.column_stack([batch.misses(columns[..., term]) - at_zero for term in range(9)])
    hover_w = float(batch.power_w.mean())
    # Logs of one payload say nothing of β7, and it must not come out as zero.
    usual = np.zeros(9)
    usual[6] = 1.5 * hover_w / (1000 * drone.mass_kg)
    spread = hover_w * np.array(
        [0.05, 0.1, 0.02, 0.2, 0.2, 0.1, 0.5 * usual[6] / hover_w, 0.01, 10]
    )
    beta = np.linalg.lstsq(
        np.vstack([design, np.diag(1 / spread)]), np.append(-at_zero, usual / spread), rcond=None
    )[0]
    spec = Linear9Spec(kind="linear9", coefficients=tuple(map(_short, beta)))
    return drone.model_copy(update={"power_model": spec})


def _short(value: float) -> float:
    return round(float(f"{value:.4g}"), 6)
