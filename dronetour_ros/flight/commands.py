"""What the flight logic asks of a vehicle, in no autopilot's terms.

One command is under way at a time: the next one replaces it.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from dronetour_ros.flight.sortie import Sortie
from dronetour_ros.mission.model import Mission


class Mode(Enum):
    MISSION = "mission"
    HOLD = "hold"
    LAND = "land"
    OTHER = "other"


class Command:
    pass


@dataclass(frozen=True)
class Upload(Command):
    """Store the sortie, read it back, compare, and rewind to its first item.

    In the air it is read back only if there is doubt, since hovering costs charge.
    """

    sortie: Sortie


@dataclass(frozen=True)
class SetMode(Command):
    mode: Mode


@dataclass(frozen=True)
class SetArmed(Command):
    armed: bool


@dataclass(frozen=True)
class ResetBattery(Command):
    """Tell the autopilot the true charge, where it can be told."""

    soc: float


@dataclass(frozen=True)
class StartMission(Command):
    sortie: Sortie  # as uploaded


@dataclass(frozen=True)
class Protect(Command):
    """Store no-fly zones as a fence and pads as rally points, beside the user's own.

    It never fails: `VehicleState.notices` says what was left undone.
    """

    mission: Mission


class Cancel(Command):
    """Stop repeating whatever is under way."""


@dataclass(frozen=True)
class Outcome:
    command: Command
    error: str | None = None
