"""Each command as a conversation with the autopilot.

A conversation is a generator: it yields what to ask, and is sent the answer. `Vehicle` repeats
a question until it is answered, up to a limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import NamedTuple

from dronetour_ros.flight.autopilots import Autopilot
from dronetour_ros.flight.commands import Mode
from dronetour_ros.flight.items import Item, first_difference
from dronetour_ros.flight.sortie import Sortie
from dronetour_ros.flight.telemetry import is_armed
from dronetour_ros.flight.wire import Message, enum_name, mav

Test = Callable[[Message], bool]

_REQUESTS = ("MISSION_REQUEST", "MISSION_REQUEST_INT")
_NOT_REFUSALS = (mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_IN_PROGRESS)
_REQUESTS_PER_ITEM = 20


class RefusedError(Exception):
    """The autopilot said no, or did something other than what was asked."""


class Ask(NamedTuple):
    what: str  # completes "the request to ..."
    message: Message
    is_answer: Test | None  # None when no answer is due


Conversation = Generator[Ask, Message, None]


def _of_mission(m: Message, *kinds: str) -> bool:
    """Fences and rally points travel in the same messages."""
    return m.get_type() in kinds and m.mission_type == mav.MAV_MISSION_TYPE_MISSION


@dataclass(frozen=True)
class Exchanges:
    autopilot: Autopilot
    target: tuple[int, int]  # system and component

    def command(self, command: int, *params: float) -> Message:
        padded = (*params, *[0.0] * (7 - len(params)))
        return mav.MAVLink_command_long_message(*self.target, command, 0, *padded)

    def set_mode(self, mode: Mode, already: bool) -> Conversation:
        params = (mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *self.autopilot.mode_params(mode))
        message = self.command(mav.MAV_CMD_DO_SET_MODE, *params)
        return self._until(f"enter its {mode.value} mode", message, self._shows(mode), already)

    def set_armed(self, armed: bool, already: bool) -> Conversation:
        return self._until(
            "arm" if armed else "disarm",
            self.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, armed),
            lambda m: m.get_type() == "HEARTBEAT" and is_armed(m) == armed,
            already,
        )

    def start_mission(self, sortie: Sortie) -> Conversation:
        # ArduPilot starts from its current item, and takes no other number than 0.
        first = 0 if self.autopilot.home_first else self.autopilot.first_item(sortie)
        message = self.command(mav.MAV_CMD_MISSION_START, first)
        return self._until("start the mission", message, self._shows(Mode.MISSION))

    def reset_battery(self, soc: float) -> Conversation:
        if not self.autopilot.resets_battery:
            return
        percent = math.floor(100 * soc + 1e-6)
        yield from self._until(
            "reset its battery counter",
            self.command(mav.MAV_CMD_BATTERY_RESET, 1, percent),
            lambda m: abs(getattr(m, "battery_remaining", -9) - percent) <= 1,
        )

    def upload(self, items: tuple[Item, ...], first: int) -> Conversation:
        yield from self._write(items)
        yield from self._read_back(items)
        # PX4 does not rewind a mission that equals the last, nor ArduPilot one it was stopped in.
        yield Ask(
            "rewind the mission",
            mav.MAVLink_mission_set_current_message(*self.target, first),
            lambda m: m.get_type() == "MISSION_CURRENT" and m.seq == first,
        )

    def _shows(self, mode: Mode) -> Test:
        return lambda m: m.get_type() == "HEARTBEAT" and self.autopilot.mode(m.custom_mode) is mode

    def _until(
        self, what: str, message: Message, is_done: Test, already: bool = False
    ) -> Conversation:
        """A command is done when telemetry shows its effect, not when it is acknowledged.

        If it `already` shows, an opposite order may be on its way, so it takes both.
        """

        def is_ack(m: Message) -> bool:
            return bool(m.get_type() == "COMMAND_ACK" and m.command == message.command)

        def is_refusal(m: Message) -> bool:
            return is_ack(m) and m.result not in _NOT_REFUSALS

        if already:
            yield Ask(what, message, is_ack)
        answer = yield Ask(what, message, lambda m: is_refusal(m) or is_done(m))
        if is_refusal(answer):
            raise RefusedError(f"the autopilot refused to {what}")

    def _write(self, items: tuple[Item, ...]) -> Conversation:
        unsent = set(range(len(items)))

        def is_answer(m: Message) -> bool:
            if _of_mission(m, "MISSION_ACK"):
                early = m.type == mav.MAV_MISSION_ACCEPTED and len(items) - 1 in unsent
                return not early and m.type != mav.MAV_MISSION_INVALID_SEQUENCE  # a duplicate
            return _of_mission(m, *_REQUESTS) and m.seq < len(items)

        message = mav.MAVLink_mission_count_message(*self.target, len(items))
        for _ in range(_REQUESTS_PER_ITEM * len(items)):
            answer = yield Ask("store the mission", message, is_answer)
            if answer.get_type() == "MISSION_ACK":
                if answer.type == mav.MAV_MISSION_ACCEPTED:
                    return
                result = enum_name("MAV_MISSION_RESULT", answer.type)
                raise RefusedError(f"the autopilot refused the mission with {result}")
            unsent.discard(answer.seq)
            message = self._item_message(answer.seq, items[answer.seq])
        raise RefusedError("the autopilot kept asking for the same mission items")

    def _item_message(self, seq: int, item: Item) -> Message:
        head = (*self.target, seq, item.frame, item.command, seq == 0, True)
        place = (item.lat_e7, item.lon_e7, item.altitude_m)
        return mav.MAVLink_mission_item_int_message(*head, *item.params, *place)

    def _read_back(self, items: tuple[Item, ...]) -> Conversation:
        what = "read the mission back"
        request = mav.MAVLink_mission_request_list_message(*self.target)
        count = (yield Ask(what, request, lambda m: _of_mission(m, "MISSION_COUNT"))).count
        stored = []
        for seq in range(count if count == len(items) else 0):
            request = mav.MAVLink_mission_request_int_message(*self.target, seq)
            m = yield Ask(what, request, _is_item(seq))
            params = (m.param1, m.param2, m.param3, m.param4)
            stored.append(Item(m.command, m.frame, params, m.x, m.y, m.z))
        done = mav.MAVLink_mission_ack_message(*self.target, mav.MAV_MISSION_ACCEPTED)
        yield Ask(what, done, None)
        if count != len(items):
            raise RefusedError(f"the autopilot stored {count} of {len(items)} mission items")
        if difference := first_difference(items, stored, home_first=self.autopilot.home_first):
            raise RefusedError(difference)


def _is_item(seq: int) -> Test:
    return lambda m: _of_mission(m, "MISSION_ITEM_INT") and m.seq == seq
