"""What the planner and the estimator ask of a power model."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetour_ros.energy.models.linear9 import Linear9
from dronetour_ros.energy.models.physical import Physical
from dronetour_ros.mission.drone import Drone, PhysicalSpec
from dronetour_ros.mission.model import Wind

Floats = NDArray[np.float64]


class PowerModel(Protocol):
    """A model of the power that flight takes.

    One drone with one payload. Vectors are east-north-up, along the last axis.

    Figures are before `discharge_factor`, and never negative.
    """

    @property
    def hover_w(self) -> float: ...

    def power_w(
        self,
        velocity_mps: ArrayLike,
        accel_mps2: ArrayLike,
        wind_mps: ArrayLike,
        density_kgm3: Floats | None = None,
    ) -> Floats:
        """At an instant. Acceleration is without gravity; wind is where the air moves to.

        With no density, the air is the one that this model was asked for.
        """

    def level_j(self, step_m: Floats, speed_mps: float, wind: Wind) -> Floats:
        """Level moves over east-north offsets, from rest to rest, in the worst of `wind`."""

    def vertical_j(self, rise_m: float, rate_mps: float, wind: Wind) -> float:
        """A climb, or a descent if `rise_m` is negative, from rest to rest."""

    def hold_w(self, wind: Wind) -> float:
        """Holding position in the worst of `wind`."""


def power_model(drone: Drone, payload_kg: float, density_kgm3: float | None = None) -> PowerModel:
    """With no density, the air is as the model was made for. `linear9` knows no other."""
    if isinstance(drone.power_model, PhysicalSpec):
        return Physical(drone, drone.power_model, payload_kg, density_kgm3)
    return Linear9(drone, drone.power_model, payload_kg)
