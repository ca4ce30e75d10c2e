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
_SURELY_SHORT = 0.85  # the same, even if the percentage fell a point less than it shows
_BRISK_CLIMB_MPS, _BRISK_MPS = 6.0, 30.0
_LONGEST_FLIGHT_H = 1.5  # on a battery
_HIGHEST_V, _MOST_W = 120.0, 10_000.0
_LEAST_RISE_M, _FAR_BELOW_M = 1.0, 5.0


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


def check_units(flights: Sequence[Flight], *, weighed: bool) -> list[str]:
    """What a real drone could log, but far more often a wrong unit or sign. The first of each."""
    doubts: dict[str, str] = {}
    for flight in flights:
        power_w, heights_m = float(np.median(flight.power_w)), flight.position_m[:, 2]
        speed_mps = float(np.percentile(np.hypot(*flight.velocity_mps[:, :2].T), 90))
        volts = 0.0 if flight.voltage_v is None else float(np.median(flight.voltage_v))
        is_sunk = heights_m.max() < _LEAST_RISE_M and heights_m.min() < -_FAR_BELOW_M
        for is_odd, what, advice in (
            (speed_mps > _BRISK_MPS, f"flies at {speed_mps:.0f} m/s", "the unit of its positions"),
            (volts > _HIGHEST_V, f"has {volts:.0f} V", "the voltage's unit"),
            (power_w > _MOST_W and not weighed, f"draws {power_w:.0f} W", "the current's unit"),
            (is_sunk and flight.starts_on_ground, "stays below its take-off", "that height is up"),
        ):
            if is_odd:
                doubts.setdefault(advice, f"{flight.name}: {what}. Check {advice}.")
    return list(doubts.values())


def check_battery(flights: Sequence[Flight], battery_wh: float) -> Iterator[str]:
    power_w = float(np.median([np.median(flight.power_w) for flight in flights]))
    if battery_wh > _LONGEST_FLIGHT_H * power_w > 0:
        yield (
            f"battery_wh: {battery_wh:g} would last {battery_wh / power_w:.1f} hours at the logged "
            f"{power_w:.0f} W, which hardly a multirotor does. Watt-hours are mAh times volts, "
            "over 1,000. Check it, and that every pack is logged."
        )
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
    at_most_wh = flight.measured_wh / (fall - 0.01)
    if full_wh < _AGREES[0] * battery_wh or at_most_wh < _SURELY_SHORT * battery_wh:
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


def check_climb(flights: Sequence[Flight]) -> Iterator[str]:
    if (climb_mps := fit_timing(flights).get("climb_mps", 0)) > _BRISK_CLIMB_MPS:
        yield f"climb_mps: {climb_mps:g} is unusually fast. Are the log's heights in feet?"


def by_hand(flights: Sequence[Flight]) -> list[str]:
    count = sum(not (route and route.is_fixed) for route in map(route_of, flights))
    return [
        f"{count} of {len(flights)} flights follow no level, straight legs, as if flown by hand. "
        "They give power, but neither timing nor the error of a plan."
    ] * bool(count)
