"""A drone: its limits, its battery and the parameters of its power model."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, field_validator

from dronetour_ros.mission.schema import Fraction, Name, NonNegative, Number, Positive, Record


class Linear9Spec(Record):
    """The nine coefficients of Alyassi et al., with the payload in grams."""

    kind: Literal["linear9"]
    coefficients: tuple[Annotated[Number, Field(ge=-1e9, le=1e9)], ...]

    @field_validator("coefficients")
    @classmethod
    def _nine(cls, beta: tuple[float, ...]) -> tuple[float, ...]:
        if len(beta) != 9:
            raise ValueError(f"linear9 takes 9 coefficients, not {len(beta)}")
        return beta


class ChargeStep(Record):
    """Above `soc`, the battery takes `power` times what the charger offers."""

    soc: Annotated[Number, Field(gt=0, lt=1)]
    power: Annotated[Fraction, Field(ge=0.01)]


class Drone(Record):
    name: Name = "drone"
    mass_kg: Positive
    max_payload_kg: NonNegative
    battery_wh: Positive
    charge_w: Positive
    max_speed_mps: Positive
    climb_mps: Positive
    descent_mps: Positive
    accel_mps2: Positive
    charge_efficiency: Annotated[Fraction, Field(ge=0.01)] = 1.0
    discharge_factor: Annotated[Number, Field(ge=1, le=10)] = 1.0
    charge_curve: Annotated[tuple[ChargeStep, ...], Field(max_length=8)] = ()
    power_model: Linear9Spec

    @field_validator("charge_curve")
    @classmethod
    def _slows_when_fuller(cls, curve: tuple[ChargeStep, ...]) -> tuple[ChargeStep, ...]:
        if any(b.soc <= a.soc or b.power > a.power for a, b in pairwise(curve)):
            raise ValueError("list the steps by rising soc, each with no more power than the last")
        return curve

    def hover_w(self, payload_kg: float) -> float:
        """Power in a still hover, before `discharge_factor`."""
        beta = self.power_model.coefficients
        return beta[6] * 1000 * payload_kg + beta[8]
