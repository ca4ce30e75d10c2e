"""A drone: its limits, its battery and the parameters of its power model."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from dronetour_ros.mission.schema import (
    Count,
    Fraction,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
)

SEA_LEVEL_KGM3 = 1.225
MAX_DOUBT_CHARS = 1000
_LINEAR9_HEADWIND_MPS = 6.0  # the strongest wind in the studies of Alyassi et al., rounded up
Density = Annotated[Number, Field(ge=0.4, le=1.6)]
_Seconds = Annotated[Number, Field(ge=0, le=3600)]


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


class PhysicalSpec(Record):
    """The parameters of the physical power model.

    Momentum theory in airspeed. `hover_w` is for the drone's own mass, at `density_kgm3`.
    """

    kind: Literal["physical"]
    hover_w: Positive
    electronics_share: Annotated[Number, Field(ge=0, le=0.5)] = 0.05  # of hover_w
    profile_share: Annotated[Number, Field(ge=0, le=0.7)] = 0.25  # of what the rotors take of it
    efficiency: Annotated[Number, Field(ge=0.2, le=0.9)] = 0.6  # from battery to moving air
    drag_area_m2: Annotated[Number, Field(ge=0, le=20)]
    rotor_drag_hz: Annotated[Number, Field(ge=0, le=1)] = 0.15  # m/s² for each m/s of airspeed
    descent_recovery: Fraction = 0.3  # of the power that sinking could save
    gust_share: Annotated[Number, Field(ge=0, le=0.05)] = 0.005  # for each m/s of wind
    density_kgm3: Density = SEA_LEVEL_KGM3
    max_airspeed_mps: Positive | None = None  # the drone's own key comes first


class Errors(Record):
    """A power model's errors.

    On flights left out of a fit: the mean and deviation of ln(measured / predicted) energy.
    """

    flights: Annotated[Count, Field(ge=2)]
    bias: Annotated[Number, Field(ge=-5, le=5)]
    spread: Annotated[Number, Field(ge=0, le=5)]
    mean_abs: NonNegative  # of predicted / measured - 1


class Evidence(Record):
    """The evidence behind a fitted drone.

    What a fit saw, as ranges, and how well it did. What the logs did not hold is absent.
    `doubts` are the ways in which the logs made no physical sense.
    """

    flights: Count
    speed_mps: tuple[NonNegative, NonNegative]
    payload_kg: tuple[NonNegative, NonNegative] | None = None
    wind_mps: tuple[NonNegative, NonNegative] | None = None
    as_flown: Errors | None = None
    as_planned: Errors | None = None
    doubts: tuple[Annotated[str, Field(max_length=MAX_DOUBT_CHARS)], ...] | None = None


class ChargeStep(Record):
    """One step of a charge curve.

    Above `soc`, the battery takes `power` times what the charger offers.
    """

    soc: Annotated[Number, Field(gt=0, lt=1)]
    power: Annotated[Fraction, Field(ge=0.01)]


class Drone(Record):
    """A multirotor: its mass, battery, speeds and power model."""

    name: Name = "drone"
    mass_kg: Positive
    max_payload_kg: NonNegative
    battery_wh: Positive
    charge_w: Positive
    max_speed_mps: Positive
    max_airspeed_mps: Positive | None = None  # see `top_airspeed_mps`
    climb_mps: Positive
    descent_mps: Positive
    accel_mps2: Positive
    takeoff_s: _Seconds = 0.0
    landing_s: _Seconds = 0.0
    stop_s: _Seconds = 0.0
    charge_efficiency: Annotated[Fraction, Field(ge=0.01)] = 1.0
    discharge_factor: Annotated[Number, Field(ge=1, le=10)] = 1.0
    charge_curve: Annotated[tuple[ChargeStep, ...], Field(max_length=8)] = ()
    power_model: Annotated[Linear9Spec | PhysicalSpec, Field(discriminator="kind")]
    evidence: Evidence | None = None

    @field_validator("power_model", mode="before")
    @classmethod
    def _known_kind(cls, spec: Any) -> Any:
        if isinstance(spec, dict) and spec.get("kind") not in ("linear9", "physical"):
            raise ValueError(f"kind must be linear9 or physical, not {spec.get('kind')!r:.60}")
        return spec

    @field_validator("charge_curve")
    @classmethod
    def _slows_when_fuller(cls, curve: tuple[ChargeStep, ...]) -> tuple[ChargeStep, ...]:
        if any(b.soc <= a.soc or b.power > a.power for a, b in pairwise(curve)):
            raise ValueError("list the steps by rising soc, each with no more power than the last")
        return curve

    @property
    def top_airspeed_mps(self) -> float:
        """The fastest that it flies through the air, as stated or else as assumed."""
        spec = self.power_model
        if isinstance(spec, PhysicalSpec):
            return self.max_airspeed_mps or spec.max_airspeed_mps or self.max_speed_mps
        return self.max_airspeed_mps or self.max_speed_mps + _LINEAR9_HEADWIND_MPS

    def hover_w(self, payload_kg: float) -> float:
        """Power in a still hover, before `discharge_factor`."""
        spec = self.power_model
        if isinstance(spec, Linear9Spec):
            return spec.coefficients[6] * 1000 * payload_kg + spec.coefficients[8]
        rotors = (1 - spec.electronics_share) * (1 + payload_kg / self.mass_kg) ** 1.5
        return spec.hover_w * (spec.electronics_share + rotors)
