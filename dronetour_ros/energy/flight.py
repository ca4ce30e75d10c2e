"""A logged flight, whatever file it came from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

STEP_S = 0.2
MAX_GAP_S = 2.0  # readings further apart than this leave a gap, which is not filled in


@dataclass(frozen=True, eq=False)
class Flight:
    """The airborne part of a log, in samples that each stand for STEP_S.

    Time on the ground and gaps in the log have no samples, so `time_s` may jump. Vectors are
    east-north-up, one row for each sample. Power, position, velocity and acceleration are finite.
    """

    name: str  # the log's path, as the user gave it
    time_s: Floats
    power_w: Floats  # at the terminals, all batteries together
    position_m: Floats  # from the first take-off
    velocity_mps: Floats
    accel_mps2: Floats  # without gravity
    airborne: tuple[tuple[float, float], ...]  # from each lift-off to its touchdown
    wind_mps: Floats | None = None  # true wind, where the air moves to; NaN rows where unknown
    wind_is_apparent: bool = False  # it was derived from an anemometer on the aircraft
    voltage_v: Floats | None = None
    rest_voltage_v: float | None = None  # before the first take-off, under no load
    density_kgm3: float | None = None
    payload_kg: float | None = None
    starts_on_ground: bool = True
    ends_on_ground: bool = True
    notes: tuple[str, ...] = ()  # what was assumed or left out, in words for the user
    logged_soc: Floats | None = None  # as the log's own percentage has it

    @property
    def measured_wh(self) -> float:
        return float(self.power_w.sum()) * STEP_S / 3600
