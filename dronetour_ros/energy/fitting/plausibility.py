"""Whether logs, and the drone that was fitted to them, make physical sense."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from dronetour_ros.energy.fitting.regression import SHARES
from dronetour_ros.energy.fitting.route import route_of
from dronetour_ros.energy.fitting.timing import BOUNDS, fit_timing
from dronetour_ros.energy.flight import Flight
from dronetour_ros.errors import InputError
from dronetour_ros.mission.drone import Drone, PhysicalSpec

_POSSIBLE_W_PER_KG, _USUAL_W_PER_KG = (25.0, 1500.0), (60.0, 400.0)
_LEAST_FALL = 0.08  # of a log's percentage, which comes in whole points
_AGREES = 0.75, 1.5  # a full charge as logged, over battery_wh
_BRISK_CLIMB_MPS = 6.0


def check_power(flights: Sequence[Flight], mass_kg: float) -> list[str]:
    """Raises InputError where no multirotor of that mass flies on such a power."""
    doubts = []
    for flight in flights:
        power_w, total_kg = float(np.median(flight.power_w)), mass_kg + (flight.payload_kg or 0.0)
        said = (
            f"{flight.name}: flies {total_kg:g} kg on {power_w:.0f} W, and multirotors take "
            f"{_USUAL_W_PER_KG[0]:g} to {_USUAL_W_PER_KG[1]:g} W a kilogram. Check the mass, the "
            "current's unit, and that every pack is logged."
        )
        if not _POSSIBLE_W_PER_KG[0] <= power_w / total_kg <= _POSSIBLE_W_PER_KG[1]:
            raise InputError(said)
        doubts += [said] * (not _USUAL_W_PER_KG[0] <= power_w / total_kg <= _USUAL_W_PER_KG[1])
    return doubts[:1]


def check_battery(flights: Sequence[Flight], battery_wh: float) -> Iterator[str]:
    most = max(flights, key=lambda flight: flight.measured_wh)
    if most.measured_wh > 1.05 * battery_wh:
        yield (
            f"{most.name}: one flight drew {most.measured_wh:.0f} Wh, more than the battery_wh of "
            f"{battery_wh:g}. Check that, and the current sensor."
        )
    falls = [
        (f, float(f.logged_soc[0] - f.logged_soc[-1])) for f in flights if f.logged_soc is not None
    ]
    if not (falls := [(flight, fall) for flight, fall in falls if fall >= _LEAST_FALL]):
        return
    flight, fall = sorted(falls, key=lambda each: each[0].measured_wh / each[1])[
        (len(falls) - 1) // 2
    ]
    full_wh = flight.measured_wh / fall
    said = (
        f"{flight.name}: its {flight.measured_wh:.0f} Wh cost {fall:.0%} of the battery by the "
        f"log's own percentage, so {full_wh:.0f} Wh is a full charge as logged, and not the "
        f"battery_wh of {battery_wh:g}."
    )
    if full_wh < _AGREES[0] * battery_wh:
        yield (
            f"{said} A pack may be missing from the log, or the current sensor reads low, and then "
            f"plans will run the battery empty. Until you know, give --battery-wh {full_wh:.0f}."
        )
    elif full_wh > _AGREES[1] * battery_wh:
        yield f"{said} Check the current sensor, and the capacity that the autopilot is set to."


def check_fit(flights: Sequence[Flight], drone: Drone) -> Iterator[str]:
    timing, model = fit_timing(flights), drone.power_model
    fitted = {key: (value, BOUNDS[key]) for key, value in timing.items()}
    if isinstance(model, PhysicalSpec):
        fitted |= {key: (getattr(model, key), each[:2]) for key, each in SHARES.items()}
    for key, (value, (low, high)) in fitted.items():
        if value >= 0.995 * high or 0 < value <= 1.005 * low:  # 0 is an ordinary value
            yield f"{key}: {value:g} is at the limit of what the fit allows, so it is not measured."
    if timing.get("climb_mps", 0) > _BRISK_CLIMB_MPS:
        yield f"climb_mps: {drone.climb_mps:g} is unusually fast. Are the log's heights in feet?"


def by_hand(flights: Sequence[Flight]) -> list[str]:
    count = sum(not (route and route.is_fixed) for route in map(route_of, flights))
    return [
        f"{count} of {len(flights)} flights follow no level, straight legs, as if flown by hand. "
        "They give power, but neither timing nor the error of a plan."
    ] * bool(count)
