"""One vehicle on a MAVLink link: bytes in and states out, commands in and bytes out."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from dronetour_ros.flight import commands
from dronetour_ros.flight.autopilots import detect
from dronetour_ros.flight.commands import Command, Outcome
from dronetour_ros.flight.exchanges import Ask, Conversation, Exchanges, RefusedError
from dronetour_ros.flight.recording import Recorder
from dronetour_ros.flight.state import VehicleState
from dronetour_ros.flight.telemetry import Telemetry
from dronetour_ros.flight.wire import Codec, Message, enum_name, is_for_us, mav

RETRY_S = 1.0
MAX_TRIES = 12
STREAMS_HZ = {
    "GLOBAL_POSITION_INT": 4.0,
    "ATTITUDE": 4.0,
    "BATTERY_STATUS": 2.0,
    "GPS_RAW_INT": 1.0,
    "EXTENDED_SYS_STATE": 1.0,
    "MISSION_CURRENT": 1.0,
}
_STREAM_CHECK_S = 3.0
_OPTIONAL_STREAM_TRIES = 5
_PAD_COMPONENTS = (mav.MAV_COMP_ID_BATTERY,)
# After these the flight logic looks at the state, so that it misses no position or mode.
_NEWS = ("HEARTBEAT", "GLOBAL_POSITION_INT")


class Vehicle:
    def __init__(self, system_id: int = 0) -> None:
        self._system_id = system_id
        self.recorder: Recorder | None = None
        self._codec = Codec()
        self._outbox = bytearray()
        self._unknown = VehicleState()
        self._telemetry: Telemetry | None = None
        self._exchanges: Exchanges | None = None
        self._under_way: tuple[Command, Conversation, Ask] | None = None
        self._tries = 0
        self._asked_s = self._heartbeat_s = self._streams_s = -math.inf
        self._streaming: set[str] = set()
        self._stream_requests: Counter[tuple[int, str]] = Counter()

    @property
    def state(self) -> VehicleState:
        return self._telemetry.state if self._telemetry else self._unknown

    @property
    def awaits_answer(self) -> bool:
        return self._under_way is not None

    def receive(self, data: bytes, now_s: float) -> Iterator[VehicleState]:
        """Read `data`, giving the state after each heartbeat and position in it."""
        for message in self._codec.decode(data):
            if self._telemetry is None and message.get_type() == "HEARTBEAT":
                self._consider(message)
            is_ours = self._read(message, now_s)
            if self.recorder and is_ours:
                self.recorder.add(message, self.state.time_s, now_s)
            if is_ours and message.get_type() in _NEWS:
                yield self.state
        if self.recorder:
            self.recorder.flush()

    def submit(self, command: Command, now_s: float) -> None:
        self._under_way = None
        if conversation := self._conversation(command):
            self._advance(command, conversation, None, now_s)

    def transmit(self, now_s: float) -> bytes:
        """What is due to be sent: questions and their repeats, and our heartbeat."""
        if now_s - self._heartbeat_s >= 1.0:
            self._heartbeat_s = now_s
            kind = (mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID)
            self._send(mav.MAVLink_heartbeat_message(*kind, 0, 0, mav.MAV_STATE_ACTIVE, 3))
        if self.state.linked(now_s) and now_s - self._streams_s >= _STREAM_CHECK_S:
            self._streams_s = now_s
            self._request_streams()
        if self._under_way and now_s - self._asked_s >= RETRY_S:
            command, _, ask = self._under_way
            if self._tries < MAX_TRIES:
                self._ask(ask, now_s)
            else:
                self._finish(command, f"the autopilot did not answer the request to {ask.what}")
        data, self._outbox = bytes(self._outbox), bytearray()
        return data

    def _consider(self, heartbeat: Message) -> None:
        system = heartbeat.get_srcSystem()
        if heartbeat.autopilot == mav.MAV_AUTOPILOT_INVALID or heartbeat.type == mav.MAV_TYPE_GCS:
            return
        if self._system_id not in (0, system):
            why = f"heard system {system}, but system_id is {self._system_id}"
        elif autopilot := detect(heartbeat):
            self._telemetry = Telemetry(autopilot)
            self._exchanges = Exchanges(autopilot, (system, heartbeat.get_srcComponent()))
            return
        else:
            kind = enum_name("MAV_TYPE", heartbeat.type)
            maker = enum_name("MAV_AUTOPILOT", heartbeat.autopilot)
            why = f"system {system} is {kind} on {maker}, not an ArduPilot or PX4 multirotor"
        self._unknown = VehicleState(unsupported=why)

    def _read(self, message: Message, now_s: float) -> bool:
        """Whether the message was from our autopilot."""
        if not self._telemetry or not self._exchanges:
            return False
        system, component = self._exchanges.target
        if message.get_srcSystem() != system or not is_for_us(message):
            return False
        if message.get_srcComponent() != component:
            from_pad = message.get_srcComponent() in _PAD_COMPONENTS
            if from_pad and message.get_type() == "BATTERY_STATUS":
                self._telemetry.read_pad(message)
            return False
        self._streaming.add(message.get_type())
        self._telemetry.read(message, now_s)
        if self._under_way:
            command, conversation, ask = self._under_way
            if ask.is_answer and ask.is_answer(message):
                self._advance(command, conversation, message, now_s)
        return True

    def _conversation(self, command: Command) -> Conversation | None:
        exchanges = self._exchanges
        if not exchanges:
            return None
        match command:
            case commands.Upload():
                return self._upload(exchanges, command)
            case commands.SetMode(mode):
                return exchanges.set_mode(mode, self.state.mode is mode)
            case commands.SetArmed(armed):
                return exchanges.set_armed(armed, self.state.armed == armed)
            case commands.ResetBattery(soc):
                return exchanges.reset_battery(soc)
            case commands.StartMission(sortie):
                return exchanges.start_mission(sortie)
            case commands.Protect():
                return (ask for ask in ())
        return None

    def _upload(self, exchanges: Exchanges, command: commands.Upload) -> Conversation:
        assert self._telemetry
        items = exchanges.autopilot.items(command.sortie)
        self._telemetry.follow(())
        yield from exchanges.upload(items, exchanges.autopilot.first_item(command.sortie))
        self._telemetry.follow(items)

    def _advance(
        self, command: Command, conversation: Conversation, answer: Message, now_s: float
    ) -> None:
        try:
            ask = conversation.send(answer)
            while ask.is_answer is None:
                self._send(ask.message)
                ask = conversation.send(None)
        except StopIteration:
            self._finish(command, None)
        except RefusedError as error:
            self._finish(command, str(error))
        else:
            self._under_way, self._tries = (command, conversation, ask), 0
            self._ask(ask, now_s)

    def _ask(self, ask: Ask, now_s: float) -> None:
        self._tries, self._asked_s = self._tries + 1, now_s
        self._send(ask.message)

    def _finish(self, command: Command, error: str | None) -> None:
        assert self._telemetry
        self._under_way = None
        self._telemetry.state = replace(self.state, outcome=Outcome(command, error))

    def _request_streams(self) -> None:
        """Ask for each stream once per boot, and again while it stays away."""
        assert self._exchanges
        for name, rate_hz in (STREAMS_HZ | self._exchanges.autopilot.extra_streams_hz).items():
            tries = self._stream_requests[self.state.reboots, name]
            worth_repeating = name in STREAMS_HZ or tries < _OPTIONAL_STREAM_TRIES
            if tries == 0 or (name not in self._streaming and worth_repeating):
                self._stream_requests[self.state.reboots, name] += 1
                params = getattr(mav, f"MAVLINK_MSG_ID_{name}"), 1e6 / rate_hz
                self._send(self._exchanges.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, *params))
        self._streaming.clear()

    def _send(self, message: Message) -> None:
        self._outbox += self._codec.encode(message)
