"""Fitting a whole drone, and measuring its error on flights that the fit did not see."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dronetour_ros.energy.fitting.regression import USUAL_W_PER_KG, fit_linear9, fit_physical
from dronetour_ros.energy.fitting.route import planned_wh, route_of
from dronetour_ros.energy.fitting.samples import mean_wind_mps, predicted_wh, samples
from dronetour_ros.energy.fitting.timing import fit_timing
from dronetour_ros.energy.flight import Flight
from dronetour_ros.energy.models.datasheet import USUAL_CHARGE_H, USUAL_MOTION, usual_drag_area_m2
from dronetour_ros.mission.drone import Drone, Errors, Evidence, PhysicalSpec

KINDS = ("physical", "linear9")
FOLDS = 10


@dataclass(frozen=True)
class Fitter:
    """A recipe for fitting one kind of power model.

    `known` supplies what logs cannot; its mass is fitted too unless it was `weighed`.
    """

    known: Drone
    weighed: bool

    @staticmethod
    def for_unknown_drone(flights: Sequence[Flight]) -> Fitter:
        """The battery holds at least what one flight drew, so that is all that it is given."""
        mean_w = float(np.mean([flight.power_w.mean() for flight in flights]))
        mass_kg, battery_wh = mean_w / USUAL_W_PER_KG, max(f.measured_wh for f in flights)
        spec = PhysicalSpec(
            kind="physical", hover_w=mean_w, drag_area_m2=usual_drag_area_m2(mass_kg)
        )
        drone = Drone(
            mass_kg=round(mass_kg, 3),
            max_payload_kg=max(flight.payload_kg or 0.0 for flight in flights),
            battery_wh=max(math.floor(10 * battery_wh) / 10, 0.1),
            charge_w=max(round(battery_wh / USUAL_CHARGE_H, 1), 0.1),
            max_speed_mps=max(speed_range_mps(flights)[1], 1.0),
            power_model=spec,
            **USUAL_MOTION,
        )
        return Fitter(drone, weighed=False)

    def fit(self, flights: Sequence[Flight], kind: str) -> Drone:
        drone = self.known.model_copy(update=fit_timing(flights))
        if kind == "linear9":
            return fit_linear9(flights, drone)
        return fit_physical(flights, drone, self.weighed)

    def left_out(self, flights: Sequence[Flight], kind: str) -> list[Drone]:
        """For each of two or more flights, a drone fitted without it or its tenth of them."""
        folds = min(FOLDS, len(flights))
        drones = [
            self.fit([flight for i, flight in enumerate(flights) if i % folds != fold], kind)
            for fold in range(folds)
        ]
        return [drones[index % folds] for index in range(len(flights))]


def left_out(flights: Sequence[Flight], kind: str = "physical") -> list[Drone]:
    return Fitter.for_unknown_drone(flights).left_out(flights, kind)


def ratios(flights: Sequence[Flight], drones: Sequence[Drone]) -> tuple[list[float], list[float]]:
    """Predicted over measured energy: as flown, and as planned for the fixed-route flights."""
    pairs = list(zip(drones, flights, strict=True))
    as_flown = [predicted_wh(drone, flight) / flight.measured_wh for drone, flight in pairs]
    as_planned = [
        planned_wh(drone, flight, route) / flight.measured_wh
        for drone, flight in pairs
        if (route := route_of(flight)) and route.is_fixed
    ]
    return as_flown, as_planned


def summary(found: Sequence[float]) -> Errors | None:
    if len(found) < 2:
        return None
    shortfalls = -np.log(np.clip(found, 0.01, 100))
    return Errors(
        flights=len(found),
        bias=round(float(shortfalls.mean()), 4),
        spread=round(min(float(shortfalls.std(ddof=1)), 5), 4),
        mean_abs=round(float(np.abs(np.array(found) - 1).mean()), 4),
    )


def speed_range_mps(flights: Sequence[Flight]) -> tuple[float, float]:
    cruises_mps = [route.speed_mps for flight in flights if (route := route_of(flight))] or [0.0]
    return round(min(cruises_mps), 1), round(max(cruises_mps), 1)


def highest_airspeed_mps(flights: Sequence[Flight]) -> float:
    airs_mps = ((each.velocity_mps - each.wind_mps)[:, :2] for each in map(samples, flights))
    return round(max(float(np.quantile(np.hypot(*air_mps.T), 0.98)) for air_mps in airs_mps), 1)


def evidence(flights: Sequence[Flight], unseen: Sequence[Drone] | None) -> Evidence:
    """`unseen` has, for each flight, a drone fitted without it."""
    as_flown, as_planned = ratios(flights, unseen) if unseen else ([], [])
    payloads_kg = [flight.payload_kg for flight in flights if flight.payload_kg is not None]
    winds_mps = [math.hypot(*wind) for wind in map(mean_wind_mps, flights) if wind is not None]
    return Evidence(
        flights=len(flights),
        speed_mps=speed_range_mps(flights),
        payload_kg=(min(payloads_kg), max(payloads_kg)) if payloads_kg else None,
        wind_mps=(round(min(winds_mps), 1), round(max(winds_mps), 1)) if winds_mps else None,
        as_flown=summary(as_flown),
        as_planned=summary(as_planned),
    )
