"""Noticing that a pilot or a failsafe has taken the vehicle."""

from __future__ import annotations

from dronetour_ros.flight.core.commands import Mode, SetArmed
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.executive.command_queue import CommandQueue

# Autopilots change mode by themselves as they disarm, and as they boot.
_SETTLING_S = 5.0
# An order can still take effect this long after a pause or an abort replaced it.
_LATE_S = 3.0
_ARM = SetArmed(True)


class OverrideDetector:
    """A watch for changes of mode and arming that the executive did not ask for."""

    def __init__(self, state: VehicleState) -> None:
        self._last = state
        self._settled_s = -_SETTLING_S
        self._told_s = state.heartbeat_s
        self._changed: tuple[float, str] | None = None
        self._orders: dict[object, float] = {}  # whose effect is awaited, and until when

    def expect(self, sequence: CommandQueue | None, state: VehicleState) -> None:
        """What `sequence` is asking for is our own doing."""
        if sequence and sequence.mode_asked:
            self._orders[sequence.mode_asked] = state.time_s + _LATE_S
        elif sequence and sequence.command == _ARM:
            self._orders[_ARM] = state.time_s + _LATE_S

    def check(self, state: VehicleState, sequence: CommandQueue | None, phase: Phase) -> str | None:
        """What has happened since the last check that was not asked for by `sequence`."""
        last, self._last = self._last, state
        self.expect(sequence, state)
        # An order is awaited until a heartbeat has had the chance to show it: many may be lost.
        self._told_s = last.heartbeat_s
        self._orders = {order: s for order, s in self._orders.items() if s >= self._told_s}
        if state.reboots != last.reboots or (last.armed and not state.armed):
            self._settled_s, self._changed = state.time_s + _SETTLING_S, None
        if state.armed and not last.armed and self._orders.pop(_ARM, None) is None:
            return "someone else armed the vehicle"
        if state.mode_name != last.mode_name and not self._expected(state, phase):
            change = f"the mode was changed to {state.mode_name}"
            if state.failsafe:  # with no change of mode it takes no action, and the guard stays on
                change = f"the autopilot is in a failsafe, in {state.mode_name}"
            if state.armed or phase is Phase.LAUNCHING:
                return change
            self._changed = state.time_s, change
        # On a pad, the next timed message tells a pilot's switch from a reboot.
        if self._changed and state.time_s > self._changed[0]:
            change, self._changed = self._changed[1], None
            return change
        return None

    def _expected(self, state: VehicleState, phase: Phase) -> bool:
        if self._orders.pop(state.mode, None) is not None:
            return True
        if not state.armed:
            return phase is not Phase.LAUNCHING and self._told_s < self._settled_s
        # PX4 leaves a finished mission for Hold, before it disarms.
        aloft = phase in (Phase.FLYING, Phase.PAUSED)
        return aloft and state.airborne is False and state.mode is Mode.HOLD
