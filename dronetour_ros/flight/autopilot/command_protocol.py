"""Each command as a conversation with the autopilot."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

from dronetour_ros.flight.autopilot.autopilots import Autopilot
from dronetour_ros.flight.autopilot.telemetry import is_armed
from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.flight.core.vehicle_state import Parameter
from dronetour_ros.flight.mavlink.codec import Message, mav
from dronetour_ros.flight.mavlink.transaction import (
    Conversation,
    NoAnswerError,
    RefusedError,
    Request,
    Test,
    maybe,
)

_NOT_REFUSALS = (mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_IN_PROGRESS)
_HOME_WITHIN_M = 3.0
_HOME_POSITIONS = 6  # by the last of these it has moved, if it is going to
_PARAMETER_S, _PARAMETER_ROUNDS = 1.0, 5
_PARAMETERS_AT_ONCE = 12  # ArduPilot queues 20 requests
_PENDING_S = 6.0
_CLIMBS_MPS, _LIFTED_M = 0.5, 1.0


def command(target: tuple[int, int], number: int, *params: float) -> Message:
    padded = (*params, *[0.0] * (7 - len(params)))
    return mav.MAVLink_command_long_message(*target, number, 0, *padded)


@dataclass(frozen=True)
class CommandProtocol:
    """The exchanges of messages that carry out each command on one autopilot."""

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
        if pending and (
            yield from maybe(Request(what, (), _shows_armed(True), limit_s=_PENDING_S))
        ):
            yield from _until(what, message, _shows_armed(False))

    def await_home(self) -> Conversation:
        """Arming moves home to the pad, unless someone has locked it. Altitudes count from it."""
        ask = Request("tell its position", (), lambda m: m.get_type() == "GLOBAL_POSITION_INT")
        for _ in range(_HOME_POSITIONS):
            if abs((yield ask).relative_alt) <= 1000 * _HOME_WITHIN_M:
                return
        raise RefusedError(
            "the autopilot's home is not level with the pad, so every height would be wrong. "
            "If a ground station has set home, reboot the autopilot"
        )

    def start_mission(self, sortie: Sortie, airborne: bool, first: int) -> Conversation:
        if self.autopilot.old_protocol and not airborne:
            # In auto the Solo waits for the throttle stick. A guided take-off lifts that lock.
            height_m = sortie.altitude_m - sortie.origin_height_m
            order = command(self.target, mav.MAV_CMD_NAV_TAKEOFF, *[0] * 6, height_m)
            yield from _until("take off", order, _shows_lift_off)
        # ArduPilot starts from its current item, and takes no other number than 0.
        first = 0 if self.autopilot.home_first else first
        message = command(self.target, mav.MAV_CMD_MISSION_START, first)
        yield from _until("start the mission", message, self._shows(Mode.MISSION))

    def reset_battery(self, soc: float, packs: Sequence[int] = (0,)) -> Conversation:
        if not self.autopilot.resets_battery:
            return
        percent = math.floor(100 * soc + 1e-6)
        yield from _until(
            "reset its battery counter",
            command(self.target, mav.MAV_CMD_BATTERY_RESET, sum(1 << k for k in packs), percent),
            lambda m: abs(getattr(m, "battery_remaining", -9) - percent) <= 1,
        )

    def read_parameters(
        self, names: Sequence[Sequence[str]]
    ) -> Generator[Request, Message, dict[str, Parameter]]:
        """Each under whichever of its names the autopilot has. It is silent on the others."""
        told: dict[str, Parameter] = {}
        read, known = mav.MAVLink_param_request_read_message, {n for some in names for n in some}
        for _ in range(_PARAMETER_ROUNDS):
            missing = [name for some in names if told.keys().isdisjoint(some) for name in some]
            for start in range(0, len(missing), _PARAMETERS_AT_ONCE):
                batch = missing[start : start + _PARAMETERS_AT_ONCE]
                asks = [read(*self.target, name.encode(), -1) for name in batch]
                while any(told.keys().isdisjoint(some) for some in names if some[-1] in batch):
                    ask = Request(
                        "tell its parameters",
                        asks,
                        lambda m: m.get_type() == "PARAM_VALUE" and m.param_id in known - set(told),
                        repeats=(),
                        limit_s=_PARAMETER_S,
                        any_order=True,
                    )
                    if not (m := (yield from maybe(ask))):
                        break
                    asks = []
                    if math.isfinite(value := self._value(m)):
                        told[m.param_id] = Parameter(value, m.param_type)
                    else:  # as some versions say that they have no such parameter
                        known.discard(m.param_id)
                else:
                    yield Request("tell its parameters", asks, None)
        return told

    def _value(self, m: Message) -> float:
        """PX4 sends the bytes of an integer in the float's place."""
        bytewise = not self.autopilot.home_first and m.param_type == mav.MAV_PARAM_TYPE_INT32
        return float(struct.unpack("<i" if bytewise else "<f", struct.pack("<f", m.param_value))[0])

    def _shows(self, mode: Mode) -> Test:
        return lambda m: m.get_type() == "HEARTBEAT" and self.autopilot.mode(m.custom_mode) is mode


def _shows_lift_off(m: Message) -> bool:
    """While a failsafe is raised, the heartbeat tells of that instead."""
    if m.get_type() == "GLOBAL_POSITION_INT":
        return bool(m.vz < -100 * _CLIMBS_MPS and m.relative_alt > 1000 * _LIFTED_M)
    return bool(m.get_type() == "HEARTBEAT" and m.system_status == mav.MAV_STATE_ACTIVE)


def _shows_armed(armed: bool) -> Test:
    return lambda m: m.get_type() == "HEARTBEAT" and is_armed(m) == armed


def _until(what: str, message: Message, is_done: Test, already: bool = False) -> Conversation:
    """A command is done when telemetry shows its effect, not when it is acknowledged.

    If it `already` shows, an opposite order may be on its way, so it takes both.
    """
    number = getattr(message, "command", message.get_msgId())  # SET_MODE is answered by its id

    def is_ack(m: Message) -> bool:
        return bool(m.get_type() == "COMMAND_ACK" and m.command == number)

    answer = yield Request(what, [message], lambda m: is_ack(m) or (not already and is_done(m)))
    if not is_ack(answer):
        return
    # No more repeats: one could undo what a pilot has done since. A refusal may be of a
    # duplicate, or of another station's command, so the next heartbeat has the last word.
    if answer.result in _NOT_REFUSALS:
        try:
            yield Request(what, (), is_done, limit_s=8.0)
        except NoAnswerError:
            raise RefusedError(f"the autopilot agreed to {what}, but did not") from None
    elif not is_done(
        (yield Request(what, (), lambda m: is_done(m) or m.get_type() == "HEARTBEAT"))
    ):
        raise RefusedError(f"the autopilot refused to {what}")
