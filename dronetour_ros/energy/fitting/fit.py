"""`dronetour fit`: try each model, keep the better, and say what was assumed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dronetour_ros.energy.fitting import plausibility
from dronetour_ros.energy.fitting.samples import mean_wind_mps, sorties
from dronetour_ros.energy.fitting.timing import fit_timing
from dronetour_ros.energy.fitting.validation import KINDS, Fitter, evidence, highest_airspeed_mps
from dronetour_ros.energy.flight import Flight
from dronetour_ros.errors import InputError
from dronetour_ros.mission.drone import MAX_DOUBT_CHARS, Drone, Evidence, PhysicalSpec
from dronetour_ros.mission.schema import validate

_UNSEEN_MPS = 5.0
_GUESSES = {
    "mass_kg": "is estimated from the power, and sets what a payload costs. Give --mass-kg",
    "battery_wh": "is only the most that one flight drew. Give --battery-wh",
    "charge_w": "is a guess: a full charge in 90 minutes. Give --charge-w",
}


@dataclass(frozen=True)
class Fit:
    """A fitted drone, with its flights and its errors on them."""

    drone: Drone
    flights: list[Flight]
    unseen: list[Drone] | None  # for each flight, the chosen model fitted without it
    tried: dict[str, Evidence]
    assumptions: list[str]
    warnings: list[str] = field(
        default_factory=list
    )  # that it may be wrong, and unsafe to plan with


def fit_drone(
    logs: Sequence[Flight], known: Drone | None, given: dict[str, Any], kind: str | None
) -> Fit:
    """`given` overrides keys of the `known` drone. With no `kind`, the better model is kept."""
    flights = _distinct([sortie for log in logs for sortie in sorties(log)])
    _check_payloads(flights)
    start = known or Fitter.for_unknown_drone(flights).known
    if not known and "battery_wh" in given:
        scale = given["battery_wh"] / start.battery_wh
        start = start.model_copy(update={"charge_w": round(start.charge_w * scale, 1)})
    start = validate(Drone, start.model_dump() | given, "the options")
    fitter = Fitter(start, weighed=bool(known) or "mass_kg" in given)
    warnings = plausibility.check_power(flights, start.mass_kg) if fitter.weighed else []
    warnings += plausibility.check_units(flights, weighed=fitter.weighed)
    if known or "battery_wh" in given:
        warnings += plausibility.check_battery(flights, start.battery_wh)
    warnings += plausibility.check_climb(flights)
    kinds = [kind] if kind else list(KINDS)
    unseen = {k: fitter.left_out(flights, k) if len(flights) > 1 else None for k in kinds}
    tried = {k: evidence(flights, unseen[k]) for k in kinds}
    best = min(kinds, key=lambda k: _error(tried[k]))
    drone = fitter.fit(flights, best)
    guessed = [f"{k} {why}." for k, why in _GUESSES.items() if not known and k not in given]
    most_mps, remarks = _top_airspeed_mps(known, flights)
    limits: dict[str, object] = {"max_airspeed_mps": most_mps}
    if isinstance(drone.power_model, PhysicalSpec):  # where earlier versions read it
        limits = {
            "max_airspeed_mps": None,
            "power_model": drone.power_model.model_copy(update=limits),
        }
    drone, guessed = drone.model_copy(update=limits), guessed + remarks
    # Every plan repeats these. A value on its bound is no reason to distrust the energy.
    doubts = tuple(warning[-MAX_DOUBT_CHARS:] for warning in warnings)
    shown = tried[best].model_copy(update={"doubts": doubts or None})
    drone = validate(Drone, drone.model_dump() | {"evidence": shown}, "the fitted drone")
    warnings += plausibility.check_fit(flights, drone)
    assumptions = guessed + _gaps(flights) + plausibility.by_hand(flights)
    return Fit(drone, flights, unseen[best], tried, assumptions, warnings)


def _top_airspeed_mps(known: Drone | None, flights: Sequence[Flight]) -> tuple[float, list[str]]:
    """Logs show only that it is at least what was flown, and a plan warns beyond that."""
    seen_mps = highest_airspeed_mps(flights)
    if known and (known.max_airspeed_mps or isinstance(known.power_model, PhysicalSpec)):
        return max(known.top_airspeed_mps, seen_mps), []
    if known and known.max_speed_mps >= seen_mps + _UNSEEN_MPS:
        return known.max_speed_mps, []
    remark = f"max_airspeed_mps is a guess: {_UNSEEN_MPS:g} m/s above the {seen_mps:g} m/s flown."
    return round(seen_mps + _UNSEEN_MPS, 1), [remark]


def _distinct(flights: list[Flight]) -> list[Flight]:
    """A copy of a flight would be in the fit that is meant not to have seen it."""
    return list({flight.power_w.tobytes(): flight for flight in reversed(flights)}.values())[::-1]


def _error(found: Evidence) -> float:
    measured = [errors.mean_abs for errors in (found.as_flown, found.as_planned) if errors]
    return float(np.mean(measured)) if measured else 0.0


def _check_payloads(flights: Sequence[Flight]) -> None:
    unknown = [flight.name for flight in flights if flight.payload_kg is None]
    if unknown and any(flight.payload_kg for flight in flights):
        raise InputError(
            f"{unknown[0]}: has no payload, though other logs have one ({len(unknown)} lack it). "
            "Add it to the payload table, or leave the log out."
        )


def _gaps(flights: Sequence[Flight]) -> list[str]:
    gaps = []
    if all(flight.payload_kg is None for flight in flights):
        gaps.append("No log gave a payload, so whatever the drone carried counts as part of it.")
    if windless := sum(mean_wind_mps(flight) is None for flight in flights):
        gaps.append(
            f"{windless} of {len(flights)} flights gave no wind, and are taken as calm. "
            "If you know it, give --wind."
        )
    timing = fit_timing(flights)
    if kept := [key for key in ("climb_mps", "descent_mps", "accel_mps2") if key not in timing]:
        gaps.append(f"{', '.join(kept)}: not measured, for want of a whole flight of level legs.")
    if len(flights) < 2:
        gaps.append("One flight cannot test its own fit, so the error is unknown.")
    return gaps
