"""Commands given one after another, each repeated within limits."""

from __future__ import annotations

from collections import deque

from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core.commands import (
    Command,
    Jump,
    Mode,
    Protect,
    ReadParameters,
    ResetBattery,
    SetArmed,
    SetMode,
    StartMission,
    Upload,
)
from dronetour_ros.flight.core.vehicle_state import VehicleState

RETRY_AFTER_S = 2.0
TRIES = 3
# An autopilot that has just booted refuses these until its position estimate has settled.
PATIENCE_S = 60.0

_DOING = {
    Upload: "uploading the sortie",
    Jump: "changing course",
    Protect: "storing the fence and the rally points",
    ReadParameters: "reading the autopilot's parameters",
    SetMode: "changing mode",
    StartMission: "starting the sortie",
    ResetBattery: "correcting the autopilot's battery counter",
}


class CommandQueue:
    """Commands that are given one after another, each with a limited number of tries."""

    def __init__(self, *commands: Command) -> None:
        self._commands = deque(commands)
        self._stale: object = None
        self._sent = False
        self._tries = 0
        self._first_s = self._retry_s = 0.0
        self._error: str | None = None

    @property
    def done(self) -> bool:
        return not self._commands

    @property
    def command(self) -> Command | None:
        return self._commands[0] if self._commands else None

    @property
    def mode_asked(self) -> Mode | None:
        """The mode that the vehicle may change to without it being a pilot's doing."""
        if isinstance(self.command, SetMode):
            return self.command.mode
        return Mode.MISSION if isinstance(self.command, StartMission) else None

    def trouble(self, state: VehicleState) -> str | None:
        return self._error and f"{self._error}{state.said_since(self._first_s)}; trying again"

    def describe(self, state: VehicleState) -> str:
        if trouble := self.trouble(state):
            return trouble
        if isinstance(self.command, SetArmed):
            return "arming" if self.command.armed else "disarming"
        return _DOING.get(type(self.command), "") if self.command else ""

    def step(self, state: VehicleState, now_s: float) -> list[Command]:
        """Raises FlightError when a command has failed for good."""
        outcome = state.outcome
        if self._sent and outcome and outcome is not self._stale:
            self._sent, self._error, self._retry_s = False, outcome.error, now_s + RETRY_AFTER_S
            # The gauge does not need the autopilot's counter, so that refusal stops nothing.
            if not outcome.error or isinstance(outcome.command, ResetBattery):
                self._commands.popleft()
                self._tries, self._retry_s, self._error = 0, now_s, None
        if self._sent or not self._commands or now_s < self._retry_s:
            return []
        if self._tries == 0:
            self._first_s = now_s
        elif self._out_of_tries(state, now_s):
            raise FlightError(f"{self._error}{state.said_since(self._first_s)}")
        self._sent, self._stale, self._tries = True, outcome, self._tries + 1
        return [self._commands[0]]

    def _out_of_tries(self, state: VehicleState, now_s: float) -> bool:
        if not state.armed and isinstance(self.command, SetMode | SetArmed):
            return now_s - self._first_s > PATIENCE_S
        return self._tries >= TRIES
