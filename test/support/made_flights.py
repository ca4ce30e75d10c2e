"""Flights of a known drone, made from its own model, for a fit to recover it from."""

from itertools import pairwise

import numpy as np

from dronetour_ros.energy.flight import STEP_S, Flight
from dronetour_ros.energy.models.power import power_model


def _move(step_m, top_mps, accel_mps2):
    length_m = np.linalg.norm(step_m)
    peak_mps = min(top_mps, np.sqrt(accel_mps2 * length_m))
    total_s = length_m / peak_mps + peak_mps / accel_mps2
    time_s = np.arange(STEP_S / 2, total_s, STEP_S)
    speeds_mps = np.minimum(peak_mps, accel_mps2 * np.minimum(time_s, total_s - time_s))
    return np.outer(speeds_mps, step_m / length_m)


def _along(steps_m, top_mps, accel_mps2):
    """One move from rest to rest, which turns at full speed."""
    lengths_m = np.linalg.norm(steps_m, axis=1)
    speeds_mps = _move(np.array([lengths_m.sum()]), top_mps, accel_mps2)
    legs = np.searchsorted(lengths_m.cumsum()[:-1], speeds_mps.cumsum() * STEP_S)
    return speeds_mps * (steps_m / lengths_m[:, None])[legs]


def made_flight(drone, seed, scatter=0.01, cuts_corners=False):
    rng = np.random.default_rng(seed)
    speed_mps, height_m, payload_kg = rng.uniform(4, 12), rng.uniform(15, 70), 0.25 * (seed % 3)
    corners_m = [(0, 0, 0), (200, 30 * seed % 70, 0), (150, 260, 0), (0, 0, 0)]
    if cuts_corners:  # only gentle ones can be: these are an octagon's
        turns = np.arange(9) * np.pi / 4
        corners_m = 150 * np.column_stack([np.sin(turns), 1 - np.cos(turns), 0 * turns])

    def pause(time_s):
        return np.zeros((round(time_s / STEP_S), 3))

    parts = [
        pause(drone.takeoff_s),
        _move(np.array([0, 0, height_m]), drone.climb_mps, drone.accel_mps2),
    ]
    for way_m in [corners_m] if cuts_corners else pairwise(corners_m):
        level = _along(np.diff(way_m, axis=0), speed_mps, drone.accel_mps2)
        parts += [pause(drone.stop_s / 2), level, pause(drone.stop_s / 2)]
    parts += [
        _move(np.array([0, 0, -height_m]), drone.descent_mps, drone.accel_mps2),
        pause(drone.landing_s),
    ]
    velocity_mps = np.concatenate(parts)
    time_s, accel_mps2 = (
        STEP_S * np.arange(len(velocity_mps)),
        np.gradient(velocity_mps, STEP_S, axis=0),
    )
    wind_mps = np.tile([*rng.normal(0, 2, 2), 0], (len(time_s), 1))
    power_w = power_model(drone, payload_kg).power_w(velocity_mps, accel_mps2, wind_mps)
    return Flight(
        name=f"flight {seed}",
        time_s=time_s,
        power_w=power_w * rng.normal(1, scatter) * rng.normal(1, 0.05, len(time_s)),
        position_m=np.cumsum(velocity_mps, axis=0) * STEP_S,
        velocity_mps=velocity_mps,
        accel_mps2=accel_mps2,
        airborne=((0.0, time_s[-1]),),
        wind_mps=wind_mps,
        payload_kg=payload_kg,
    )


def write_csv(flight, path):
    """With ten seconds on the ground at each end."""
    motion = np.pad(flight.velocity_mps, ((50, 50), (0, 0)))
    amps = np.pad(flight.power_w / 22.2, 50, constant_values=0.3)
    columns = STEP_S * np.arange(len(amps)), 22.2 + 0 * amps, amps
    rows = np.column_stack([*columns, np.cumsum(motion, axis=0) * STEP_S, motion])
    header = "time_s,voltage_v,current_a,east_m,north_m,up_m,v_x,v_y,v_z"
    np.savetxt(path, rows, "%.3f", ",", header=header, comments="")
