"""From a log's channels to the flight they describe."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dronetour_ros.energy.flight import STEP_S, Flight, Floats
from dronetour_ros.energy.logs.airborne import MIN_FLIGHT_S, MOVING_MPS, find_airborne
from dronetour_ros.energy.logs.batteries import find_batteries, sample_times, total_power
from dronetour_ros.energy.logs.frames import find_motion
from dronetour_ros.energy.logs.recording import Channel, Recording, Series, UnusableLogError
from dronetour_ros.energy.logs.wind import Anemometer, read_anemometer

_AIR_J_PER_KG_K = 287.053
_SEA_LEVEL_PA, _SEA_LEVEL_K, _LAPSE_K_PER_M, _EXPONENT = 101325.0, 288.15, 0.0065, 5.25588
_WIND_GAP_S = 10.0  # an estimate of the true wind changes slowly
_IMPOSSIBLE_FOR_S = 4.0
_SPEEDS = (
    ([2], "climbs", 40.0, ("height", "altitude", "z")),
    ([0, 1], "moves", 100.0, ("east", "north", "x", "y")),
)
_RESTING = 0.05  # of the power in flight


def assemble(name: str, recording: Recording) -> tuple[Flight, Anemometer | None]:
    """The flight, and the wind columns that are still to be interpreted."""
    batteries = find_batteries(recording)
    time_s = sample_times(batteries)
    if len(time_s) * STEP_S < MIN_FLIGHT_S:
        raise UnusableLogError(
            f"no flight: it holds only {len(time_s) * STEP_S:.0f} s of battery readings."
        )
    motion = find_motion(recording, time_s)
    moving = np.linalg.norm(motion.velocity_mps, axis=1) > MOVING_MPS
    power_w, present = total_power(batteries, time_s, moving & motion.known)
    runs = find_airborne(time_s, power_w, motion, recording.get(Channel.FLYING))
    kept = np.zeros(len(time_s), dtype=bool)
    for run in runs:
        # A battery that falls silent in flight has not stopped giving power.
        kept[run] = present[present[:, run].any(axis=1), run].all(axis=0) & motion.known[run]
    if kept.sum() * STEP_S < MIN_FLIGHT_S:
        raise UnusableLogError(
            f"no flight: motion and power are logged together for under {MIN_FLIGHT_S:g} s."
        )
    airborne = tuple(
        (float(time_s[r.start]) - STEP_S / 2, float(time_s[r.stop - 1]) + STEP_S / 2) for r in runs
    )
    first, at_s = runs[0].start, time_s[kept]
    voltage = _main_voltage(recording, batteries)
    resting = np.flatnonzero(np.abs(power_w[:first]) < _RESTING * np.median(power_w[kept]))[-25:]
    flight = Flight(
        name=name,
        time_s=at_s,
        power_w=power_w[kept],
        position_m=motion.position_m[kept] - motion.position_m[first],
        velocity_mps=motion.velocity_mps[kept],
        accel_mps2=motion.accel_mps2[kept],
        airborne=airborne,
        wind_mps=_true_wind(recording.get(Channel.WIND), at_s),
        voltage_v=voltage.mean_around(at_s)[:, 0] if voltage else None,
        rest_voltage_v=float(np.median(voltage.at(time_s[resting])))
        if voltage and len(resting)
        else None,
        density_kgm3=_density(recording, motion.altitude, at_s),
        payload_kg=_median(recording.get(Channel.PAYLOAD), at_s),
        starts_on_ground=first > 0,
        ends_on_ground=runs[-1].stop < len(time_s),
        logged_soc=_soc(recording.get(Channel.PERCENT), at_s),
    )
    _check_speeds(flight, recording)
    flight = replace(flight, notes=(*recording.notes, *_notes(flight)))
    raw = recording.get(Channel.ANEMOMETER)
    if raw is None or flight.wind_mps is not None:
        return flight, None
    return flight, read_anemometer(raw, flight, None if motion.nose is None else motion.nose[kept])


def _soc(percent: Series | None, time_s: Floats) -> Floats | None:
    """Some columns hold a fraction."""
    if percent is None or (most := percent.values.max()) > 100:
        return None
    return percent.at(time_s)[:, 0] / (100 if most > 1 else 1)


def _check_speeds(flight: Flight, recording: Recording) -> None:
    """For some seconds, so that a position which jumps once is not taken for a wrong unit."""
    rates_mps = np.abs(np.diff(flight.position_m, axis=0)) / np.diff(flight.time_s)[:, None]
    count = round(_IMPOSSIBLE_FOR_S / STEP_S)
    for axes, verb, most_mps, quantities in _SPEEDS:
        own_mps = np.sort(rates_mps[:, axes].max(axis=1))
        if len(own_mps) > count and own_mps[-count] > most_mps:
            said = f"{verb} at {float(f'{own_mps[-count]:.2g}'):,.0f} m/s"
            if name := next((name for name in quantities if name in recording.unitless), None):
                raise UnusableLogError(
                    f"column {recording.unitless[name]!r} {said} and has no unit. Give it with "
                    f"--column {name}=HEADER:mm, or :cm."
                )
            raise UnusableLogError(f"it {said}, which no multirotor can. Check its units.")


def _notes(flight: Flight) -> list[str]:
    notes = []
    missing_s = sum(stop - start for start, stop in flight.airborne) - len(flight.time_s) * STEP_S
    if missing_s > 1:
        notes.append(f"{missing_s:.0f} s of the flight fall in gaps of the log, and are left out")
    if not flight.starts_on_ground:
        notes.append("the log starts in the air")
    if not flight.ends_on_ground:
        notes.append("the log ends in the air")
    return notes


def _main_voltage(recording: Recording, batteries: dict[int, Series]) -> Series | None:
    voltages = recording.instances(Channel.VOLTAGE)
    main = max(batteries, key=lambda number: np.abs(batteries[number].values).sum())
    return voltages.get(main) or next(iter(voltages.values()), None)


def _true_wind(wind: Series | None, time_s: Floats) -> Floats | None:
    if wind is None or not (known := wind.covers(time_s, _WIND_GAP_S)).any():
        return None
    return np.where(known[:, None], np.column_stack([wind.at(time_s), 0 * time_s]), np.nan)


def _median(
    series: Series | None, time_s: Floats, low: float = 0, high: float = np.inf
) -> float | None:
    value = None if series is None else float(np.median(series.at(time_s)))
    return value if value is not None and low <= value <= high else None


def _density(recording: Recording, altitude: Series | None, time_s: Floats) -> float | None:
    """What the log lacks comes from the standard atmosphere."""
    if density := _median(recording.get(Channel.DENSITY), time_s, 0.4, 1.7):
        return density
    pressure_pa = _median(recording.get(Channel.PRESSURE), time_s, 30e3, 110e3)
    if pressure_pa is None:
        altitude_m = _median(altitude, time_s, -500, 9000)
        if altitude_m is None:
            return None
        pressure_pa = _SEA_LEVEL_PA * (1 - _LAPSE_K_PER_M * altitude_m / _SEA_LEVEL_K) ** _EXPONENT
    standard_k = _SEA_LEVEL_K * (pressure_pa / _SEA_LEVEL_PA) ** (1 / _EXPONENT)
    temperature_k = _median(recording.get(Channel.TEMPERATURE), time_s, 220, 330) or standard_k
    return float(pressure_pa / (_AIR_J_PER_KG_K * temperature_k))
