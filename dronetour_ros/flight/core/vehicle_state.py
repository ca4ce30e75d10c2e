"""What is known of the vehicle. None always means unknown.

There are two clocks. `time_s` is the vehicle's, which a simulation may run fast. `now_s` is the
caller's own, which goes on when the link is silent.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from dronetour_ros.flight.core.commands import Mode, Outcome

SILENT_AFTER_S = 5.0
_OF_A_FAILSAFE = re.compile("failsafe|battery|fence|lost", re.IGNORECASE)

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Position:
    """The autopilot's estimate of position and of east-north-up velocity."""

    time_s: float
    lat: float
    lon: float
    height_m: float  # above home, which is the pad it last armed on
    sea_level_m: float
    velocity_mps: Vector


@dataclass(frozen=True)
class Gps:
    """The state of the GPS receiver."""

    has_fix: bool
    geoid_m: float | None  # sea level above the ellipsoid
    accuracy_m: tuple[float, float] | None  # horizontal, vertical
    fix: str | None = None  # its kind, such as 3D or RTK fixed
    satellites: int | None = None


@dataclass(frozen=True)
class Attitude:
    """The orientation of the forward-left-up body in the east-north-up world."""

    roll_pitch_yaw_rad: Vector
    rates_radps: Vector


@dataclass(frozen=True)
class Battery:
    """One reading of a battery, which may be several packs."""

    time_s: float
    armed: bool
    soc: float | None
    volts: float | None
    drawn_a: float | None  # negative while charging
    used_ah: float | None
    packs: tuple[int, ...] = (0,)  # the ids of their monitors


@dataclass(frozen=True)
class Photo:
    """A photograph, as the autopilot or the camera reports it."""

    index: int  # which counts up until the next reboot
    lat: float
    lon: float
    sea_level_m: float
    unix_s: float | None


@dataclass(frozen=True)
class Parameter:
    """The value of one of the autopilot's parameters."""

    value: float
    kind: int  # its MAV_PARAM_TYPE


@dataclass(frozen=True)
class VehicleState:
    """All that telemetry has told of a vehicle, up to one moment."""

    autopilot: str | None = None
    version: tuple[int, int] | None = None  # of its firmware: major and minor
    unsupported: str | None = None  # why a vehicle that was heard cannot be flown
    rivals: tuple[int, ...] = ()  # other systems that could be the one meant
    lacks_key: bool = False  # it signs its packets, and we have no key
    simulated: bool = False
    heard_s: float | None = None  # on the caller's clock
    time_s: float = 0.0  # never runs backwards, even across a reboot
    heartbeat_s: float = 0.0  # `time_s` when armed, failsafe and mode were last told
    reboots: int = 0
    armed: bool = False
    airborne: bool | None = None
    failsafe: bool = False  # ArduCopter says so even of one that takes no action
    fence_breached: bool = False
    mode: Mode = Mode.OTHER
    mode_name: str = ""
    position: Position | None = None
    position_settled: bool | None = None  # whether the autopilot would navigate by it
    gps: Gps | None = None
    attitude: Attitude | None = None
    specific_force_mps2: Vector | None = None  # forward-left-up: +g upward at rest
    wind_mps: Vector | None = None  # where the air moves to
    battery: Battery | None = None  # the autopilot's own figures
    pad_battery: Battery | None = None  # what a pad or a battery's own computer reports
    stop_index: int | None = None  # of the uploaded sortie's stop that it is flying to
    reached_index: int | None = None  # of the stop that it last said it had finished
    lands: bool = False  # whether it has come to that sortie's last item
    devices: frozenset[str] = frozenset()  # a camera or a gimbal, once it has been heard
    first_stop_item: int | None = None  # where that sortie stands in the autopilot's mission
    complaints: tuple[tuple[float, str], ...] = ()  # its latest warnings, with `now_s`
    texts: tuple[str, ...] = ()  # its latest words of any severity
    notices: tuple[str, ...] = ()  # what the operator should know of its set-up
    parameters: Mapping[str, Parameter] | None = None  # those of the last reading that it told
    outcome: Outcome | None = None

    def changed(self, **changes: object) -> VehicleState:
        """As `dataclasses.replace`, at a fifth of its cost, since every message makes a copy."""
        copy = object.__new__(VehicleState)
        copy.__dict__.update(self.__dict__, **changes)
        return copy

    def silent_s(self, now_s: float) -> float:
        return float("inf") if self.heard_s is None else now_s - self.heard_s

    def linked(self, now_s: float) -> bool:
        return self.silent_s(now_s) < SILENT_AFTER_S

    @property
    def said_of_a_failsafe(self) -> str | None:
        texts = (text for _, text in reversed(self.complaints))
        return next((text for text in texts if _OF_A_FAILSAFE.search(text)), None)

    def said_since(self, since_s: float, until_s: float = math.inf) -> str:
        """The autopilot's own warnings, as the tail of a sentence."""
        texts = dict.fromkeys(text for at_s, text in self.complaints if since_s <= at_s <= until_s)
        return f' (it says "{"; ".join(texts)}")' if texts else ""
