"""What the flight logic asks of a vehicle, in no autopilot's terms.

One command is under way at a time: the next one replaces it.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.mission.model import Mission


class Mode(Enum):
    """A flight mode, in no autopilot's terms."""

    MISSION = "mission"
    HOLD = "hold"
    LAND = "land"
    OTHER = "other"


class Command:
    """Something that the vehicle is asked to do."""


@dataclass(frozen=True)
class Upload(Command):
    """A command to store the sortie, read it back, compare, and rewind to its first item.

    In the air it is read back only if there is doubt, since waiting costs charge.
    """

    sortie: Sortie
    # The autopilot flies its stored mission meanwhile, so that must stay whole. A Jump follows.
    in_flight: bool = False
    direct: bool = False  # to the first stop, rather than back to where the sortie was joined


@dataclass(frozen=True)
class Jump(Command):
    """A command to go over to the sortie that was uploaded in flight."""

    stop_index: int | None  # None begins where the sortie was joined


@dataclass(frozen=True)
class SetMode(Command):
    """A command to change the flight mode."""

    mode: Mode


@dataclass(frozen=True)
class SetArmed(Command):
    """A command to arm or disarm."""

    armed: bool


@dataclass(frozen=True)
class ResetBattery(Command):
    """A command to tell the autopilot the true charge, where it can be told."""

    soc: float


@dataclass(frozen=True)
class StartMission(Command):
    """A command to fly the stored mission."""

    sortie: Sortie  # as uploaded


@dataclass(frozen=True)
class Protect(Command):
    """A command to store zones as a geofence and pads as rally points, beside the user's own.

    It never fails: `VehicleState.notices` says what was left undone.
    """

    mission: Mission
    home_height_m: float = 0.0  # of the pad that it stands on, above the base
    altitude_m: float | None = None  # its cruise height, where that is not the mission's


@dataclass(frozen=True)
class ReadParameters(Command):
    """A command to read parameters into `VehicleState.parameters`. It never fails."""

    names: tuple[tuple[str, ...], ...]  # of each, in the versions that it has had


class Cancel(Command):
    """A command to stop repeating whatever is under way."""


@dataclass(frozen=True)
class Outcome:
    """The end of a command, with its error if it failed."""

    command: Command
    error: str | None = None
