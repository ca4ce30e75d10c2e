"""What an operator may tune. The bridge declares each field as a parameter."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from pydantic import Field, field_validator

from dronetour_ros.mission.schema import Positive, Record


class Settings(Record):
    """The settings of one drone's bridge."""

    # They can change in flight, since none switches a safeguard off or lets a drone take off.
    LIVE: ClassVar[tuple[str, ...]] = (
        *("charge_margin", "charge_stall_s"),
        *("link_timeout_s", "operator_timeout_s", "planner_timeout_s"),
    )

    system_id: Annotated[int, Field(ge=0, le=255)] = Field(
        default=0,
        description="MAVLink system id of the vehicle; 0 takes the first multirotor heard.",
    )
    charge_margin: Annotated[float, Field(ge=0, le=0.5)] = Field(
        default=0.02,
        description="Charge to take on above the plan's, as a fraction of the battery.",
    )
    pad_radius_m: Positive = Field(
        default=10.0, description="Within this of a pad, the drone is on it."
    )
    automatic_swap: bool = Field(
        default=False,
        description="No person swaps batteries, so take off without waiting for resume.",
    )
    smart_battery: bool = Field(
        default=False,
        description="The autopilot's charge is measured by the battery: always believe it.",
    )
    rest_volts: tuple[Positive, ...] = Field(
        default=(), description="Resting pack voltage at evenly spaced charges, from empty to full."
    )
    chemistry: Literal["auto", "lipo", "lihv", "li-ion", "other"] = Field(
        default="auto",
        description="The cells, for judging charge by voltage. With other, voltage is not used.",
    )
    cells: Annotated[int, Field(ge=0, le=28)] = Field(
        default=0, description="Cells in series; 0 tells them from the voltage."
    )
    battery_ids: tuple[Annotated[int, Field(ge=0, le=15)], ...] = Field(
        default=(),
        description="The battery monitors, from 0, whose currents add up to the motors'.",
    )
    onboard: bool = Field(
        default=False,
        description="The bridge flies on the vehicle, and so must not pass for a ground station.",
    )
    fence: bool = Field(default=True, description="Add the no-fly zones to the autopilot's fence.")
    rally_points: bool = Field(
        default=True, description="Add the pads to the autopilot's rally points."
    )
    precision_landing: bool = Field(
        default=False, description="Land on the pad's beacon or marker, where one is seen."
    )
    signing_key_file: str = Field(
        default="", description="A file with the MAVLink 2 signing key: hex, or a passphrase."
    )
    sitl_pad: bool = Field(
        default=False,
        description="Emulate the pads for an autopilot's SITL. Refused on a real vehicle.",
    )
    charge_stall_s: Positive = Field(
        default=900.0, description="Fail when the measured charge has not risen for this long."
    )
    link_timeout_s: Positive = Field(
        default=120.0, description="Fail when the vehicle has been silent for this long."
    )
    operator_timeout_s: Positive = Field(
        default=3600.0, description="Fail when the operator has been awaited for this long."
    )
    planner_timeout_s: Positive = Field(
        default=1800.0, description="Fail when the planner has been awaited for this long."
    )
    guard: bool = Field(
        default=True, description="Shorten or divert a sortie that would land below min_soc."
    )
    setup_warnings: bool = Field(
        default=True,
        description="Repeat what is amiss in the autopilot's parameters among a flight's warnings.",
    )
    replan: bool = Field(default=True, description="Take new plans in mid-mission.")
    dated: bool = Field(
        default=True,
        description="Tell the mission's time from the date and its start_time, not from the start.",
    )
    journal: str = Field(
        default="",
        description="A folder for the journal and the log. Restarted with it, the bridge goes on.",
    )

    @field_validator("rest_volts")
    @classmethod
    def _rising(cls, volts: tuple[float, ...]) -> tuple[float, ...]:
        if len(volts) == 1 or any(b <= a for a, b in pairwise(volts)):
            raise ValueError("give at least two voltages, rising from empty to full")
        return volts
