"""Each command as a conversation with the autopilot."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

from dronetour_ros.flight.asking import Ask, Conversation, NoAnswerError, RefusedError, Test, maybe
from dronetour_ros.flight.autopilots import Autopilot
from dronetour_ros.flight.commands import Mode
from dronetour_ros.flight.items import Item, first_difference
from dronetour_ros.flight.sortie import Sortie
from dronetour_ros.flight.telemetry import is_armed
from dronetour_ros.flight.transfer import Transfer
from dronetour_ros.flight.wire import Message, mav

_NOT_REFUSALS = (mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_IN_PROGRESS)
_HOME_WITHIN_M = 3.0
_HOME_POSITIONS = 6  # by the last of these it has moved, if it is going to
_PARAMETER_S = 5.0
_PENDING_S = 6.0


def command(target: tuple[int, int], number: int, *params: float) -> Message:
    padded = (*params, *[0.0] * (7 - len(params)))
    return mav.MAVLink_command_long_message(*target, number, 0, *padded)


@dataclass(frozen=True)
class Exchanges:
    autopilot: Autopilot
    target: tuple[int, int]  # system and component
    now_s: Callable[[], float]

    def set_mode(self, mode: Mode, already: bool) -> Conversation:
        params = (mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *self.autopilot.mode_params(mode))
        if self.autopilot.old_protocol:
            message = mav.MAVLink_set_mode_message(self.target[0], *params)
        else:
            message = command(self.target, mav.MAV_CMD_DO_SET_MODE, *params)
        return _until(f"enter its {mode.value} mode", message, self._shows(mode), already)

    def set_armed(self, armed: bool, already: bool) -> Conversation:
        what = "arm" if armed else "disarm"
        message = command(self.target, mav.MAV_CMD_COMPONENT_ARM_DISARM, armed)
        yield from _until(what, message, _shows_armed(armed), already)
        # The Solo arms 2 s after it has agreed to, and a disarm meanwhile does not stop it.
        pending = self.autopilot.old_protocol and already and not armed
        if pending and (yield from maybe(Ask(what, (), _shows_armed(True), limit_s=_PENDING_S))):
            yield from _until(what, message, _shows_armed(False))

    def await_home(self) -> Conversation:
        """Arming moves home to the pad, unless someone has locked it. Altitudes count from it."""
        ask = Ask("tell its position", (), lambda m: m.get_type() == "GLOBAL_POSITION_INT")
        for _ in range(_HOME_POSITIONS):
            if abs((yield ask).relative_alt) <= 1000 * _HOME_WITHIN_M:
                return
        raise RefusedError(
            "the autopilot's home is not level with the pad, so every height would be wrong. "
            "If a ground station has set home, reboot the autopilot"
        )

    def start_mission(self, sortie: Sortie, airborne: bool) -> Conversation:
        if self.autopilot.old_protocol and not airborne:
            # In auto the Solo waits for the throttle stick. A guided take-off lifts that lock.
            height_m = sortie.altitude_m - sortie.origin_height_m
            yield from _until(
                "take off",
                command(self.target, mav.MAV_CMD_NAV_TAKEOFF, *[0] * 6, height_m),
                lambda m: m.get_type() == "HEARTBEAT" and m.system_status == mav.MAV_STATE_ACTIVE,
            )
        # ArduPilot starts from its current item, and takes no other number than 0.
        first = 0 if self.autopilot.home_first else self.autopilot.first_item(sortie)
        message = command(self.target, mav.MAV_CMD_MISSION_START, first)
        yield from _until("start the mission", message, self._shows(Mode.MISSION))

    def reset_battery(self, soc: float) -> Conversation:
        if not self.autopilot.resets_battery:
            return
        percent = math.floor(100 * soc + 1e-6)
        yield from _until(
            "reset its battery counter",
            command(self.target, mav.MAV_CMD_BATTERY_RESET, 1, percent),
            lambda m: abs(getattr(m, "battery_remaining", -9) - percent) <= 1,
        )

    def upload(self, items: tuple[Item, ...], first: int, *, trust_ack: bool) -> Conversation:
        home_first, floats = self.autopilot.home_first, self.autopilot.old_protocol
        yield from Transfer(self.autopilot, self.target, now_s=self.now_s).store(
            items,
            lambda stored: first_difference(items, stored, home_first=home_first, floats=floats),
            trust_ack=trust_ack,
        )
        # PX4 does not rewind a mission that equals the last, nor ArduPilot one it was stopped in.
        # It goes twice, since a vehicle that is at that number already would not show its loss.
        yield Ask(
            "rewind the mission",
            [mav.MAVLink_mission_set_current_message(*self.target, first)] * 2,
            lambda m: m.get_type() == "MISSION_CURRENT" and m.seq == first,
        )

    def read_parameters(self, names: Sequence[str]) -> Generator[Ask, Message, dict[str, float]]:
        """Without those that it does not have, or did not tell."""
        values: dict[str, float] = {}
        read = mav.MAVLink_param_request_read_message
        while missing := [name for name in names if name not in values]:
            ask = Ask(
                "tell its parameters",
                [read(*self.target, name.encode(), -1) for name in missing],
                lambda m: m.get_type() == "PARAM_VALUE" and m.param_id in missing,
                limit_s=_PARAMETER_S,
                any_order=True,
            )
            if not (m := (yield from maybe(ask))):
                break
            # PX4 sends the bytes of an integer in the float's place.
            bytewise = not self.autopilot.home_first and m.param_type == mav.MAV_PARAM_TYPE_INT32
            packed = struct.pack("<f", m.param_value)
            values[m.param_id] = struct.unpack("<i" if bytewise else "<f", packed)[0]
        return {name: value for name, value in values.items() if math.isfinite(value)}

    def _shows(self, mode: Mode) -> Test:
        return lambda m: m.get_type() == "HEARTBEAT" and self.autopilot.mode(m.custom_mode) is mode


def _shows_armed(armed: bool) -> Test:
    return lambda m: m.get_type() == "HEARTBEAT" and is_armed(m) == armed


def _until(what: str, message: Message, is_done: Test, already: bool = False) -> Conversation:
    """A command is done when telemetry shows its effect, not when it is acknowledged.

    If it `already` shows, an opposite order may be on its way, so it takes both.
    """
    number = getattr(message, "command", message.get_msgId())  # SET_MODE is answered by its id

    def is_ack(m: Message) -> bool:
        return bool(m.get_type() == "COMMAND_ACK" and m.command == number)

    answer = yield Ask(what, [message], lambda m: is_ack(m) or (not already and is_done(m)))
    if not is_ack(answer):
        return
    # No more repeats: one could undo what a pilot has done since. A refusal may be of a
    # duplicate, or of another station's command, so the next heartbeat has the last word.
    if answer.result in _NOT_REFUSALS:
        try:
            yield Ask(what, (), is_done, limit_s=8.0)
        except NoAnswerError:
            raise RefusedError(f"the autopilot agreed to {what}, but did not") from None
    elif not is_done((yield Ask(what, (), lambda m: is_done(m) or m.get_type() == "HEARTBEAT"))):
        raise RefusedError(f"the autopilot refused to {what}")
