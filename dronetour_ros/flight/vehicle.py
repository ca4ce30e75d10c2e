"""One vehicle on a MAVLink link: bytes in and states out, commands in and bytes out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from dronetour_ros.flight import commands
from dronetour_ros.flight.asking import Asker, Conversation
from dronetour_ros.flight.commands import Command, Outcome
from dronetour_ros.flight.discovery import Discovery, Streams
from dronetour_ros.flight.exchanges import Exchanges
from dronetour_ros.flight.items import LEVEL_WITHIN_M
from dronetour_ros.flight.ordering import REORDERING_S, Order
from dronetour_ros.flight.protection import protect
from dronetour_ros.flight.recording import Recorder
from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.signing import Signer, is_signed, read_key
from dronetour_ros.flight.sortie import Sortie
from dronetour_ros.flight.state import SILENT_AFTER_S, VehicleState
from dronetour_ros.flight.telemetry import Telemetry
from dronetour_ros.flight.wire import Codec, Message, is_for_us, mav

_STREAM_CHECK_S = 3.0
# After these the flight logic looks at the state, so that it misses no position or mode.
_NEWS = ("HEARTBEAT", "GLOBAL_POSITION_INT")


class Vehicle:
    def __init__(self, settings: Settings) -> None:
        """Raises InputError when the signing key cannot be read."""
        self._settings = settings
        self.recorder: Recorder | None = None
        key_file = settings.signing_key_file
        self._codec = Codec(Signer(read_key(Path(key_file))) if key_file else None)
        self._outbox = bytearray()
        self._discovery, self._streams = Discovery(settings.system_id), Streams()
        self._order, self._pad_order = Order(), Order()
        self._telemetry: Telemetry | None = None
        self._exchanges: Exchanges | None = None
        self._under_way: tuple[Command, Asker] | None = None
        self._commanded = False
        self._base_sea_level_m: float | None = None  # as it seemed at the last take-off
        self._has_landed = False  # since then
        self._now_s = 0.0
        self._heartbeat_s = self._streams_s = self._pulse_s = self._uploading_s = -math.inf

    @property
    def state(self) -> VehicleState:
        if self._telemetry:
            return self._telemetry.state
        if rejection := self._codec.rejection:
            why = f"the vehicle's packets are {rejection}. Check signing_key_file and its signing"
            return VehicleState(unsupported=why)
        return VehicleState(unsupported=self._discovery.problem)

    @property
    def awaits_answer(self) -> bool:
        return self._under_way is not None

    def receive(self, data: bytes, now_s: float) -> Iterator[VehicleState]:
        """Read `data`, giving the state after each fresh heartbeat and position in it."""
        self._now_s = now_s
        for message in self._codec.decode(data):
            self._discover(message)
            is_ours = self._read(message, now_s)
            if self.recorder and is_ours:
                self.recorder.add(message, self.state.time_s, now_s)
            if is_ours and message.get_type() in _NEWS:
                yield self.state
        if self.recorder:
            self.recorder.flush()

    def submit(self, command: Command, now_s: float) -> None:
        self._under_way, self._now_s = None, now_s
        if conversation := self._conversation(command):
            self._commanded = True
            self._under_way = command, Asker(conversation, self._send, self._order.newest, now_s)
            self._note_outcome()

    def follow(self, command: commands.Upload) -> None:
        """Read item numbers as those of an upload that an earlier process made."""
        if self._telemetry and self._exchanges:
            self._telemetry.follow(self._exchanges.autopilot.items(command.sortie))

    def transmit(self, now_s: float) -> bytes:
        """What is due to be sent: questions and their repeats, and our heartbeat."""
        self._now_s = now_s
        if now_s - self._heartbeat_s >= 1.0:
            self._heartbeat_s = now_s
            kind = (mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID)
            self._send(mav.MAVLink_heartbeat_message(*kind, 0, 0, mav.MAV_STATE_ACTIVE, 3))
            if question := self._discovery.question():
                self._send(question)
        is_due = now_s - self._streams_s >= _STREAM_CHECK_S
        if self._exchanges and is_due and self.state.linked(now_s):
            self._streams_s = now_s
            for request in self._streams.requests(self._exchanges, self.state.reboots):
                self._send(request)
        if self._under_way:
            command, asker = self._under_way
            asker.tick(now_s, heard=now_s - self._pulse_s < SILENT_AFTER_S)
            if isinstance(command, commands.Upload):
                self._uploading_s = now_s
            self._note_outcome()
        data, self._outbox = bytes(self._outbox), bytearray()
        return data

    def _discover(self, message: Message) -> None:
        discovery = self._discovery
        discovery.hear(message)
        if self._telemetry is None and discovery.target:
            autopilot = discovery.autopilot
            self._codec.version = 2 if autopilot and not autopilot.old_protocol else 1
            if autopilot:
                self._telemetry = Telemetry(autopilot)
                self._exchanges = Exchanges(autopilot, discovery.target, lambda: self._now_s)
        if self._telemetry and message.get_type() == "HEARTBEAT":
            # Once it has been given an order, it is the one that was meant.
            self._change(rivals=() if self._commanded else tuple(sorted(discovery.rivals)))

    def _read(self, message: Message, now_s: float) -> bool:
        """Whether the message was a fresh one from our autopilot."""
        if not self._telemetry or not self._exchanges:
            return False
        (system, component), kind = self._exchanges.target, message.get_type()
        if message.get_srcSystem() != system:
            return False
        if message.get_srcComponent() != component:
            from_pad = message.get_srcComponent() == mav.MAV_COMP_ID_BATTERY
            if from_pad and self._pad_order.number(message, now_s) and kind == "BATTERY_STATUS":
                self._telemetry.read_pad(message)
            return False
        number = self._order.number(message, now_s)
        # The Solo addresses its requests to whoever last read its mission.
        misaddressed = kind == "MISSION_REQUEST" and self._exchanges.autopilot.old_protocol
        if number is None or not (misaddressed or is_for_us(message)):
            return False
        self._streams.heard.add(kind)
        self._telemetry.read(message, now_s)
        if kind == "HEARTBEAT":
            self._pulse_s = now_s
            self._has_landed |= not self.state.armed
            self._change(lacks_key=is_signed(message.get_msgbuf()) and not self._codec.signer)
        if self._under_way:
            self._under_way[1].hear(message, number, now_s)
            self._note_outcome()
        return True

    def _conversation(self, command: Command) -> Conversation | None:
        exchanges = self._exchanges
        if not exchanges:
            return None
        match command:
            case commands.Upload(sortie):
                return self._upload(exchanges, sortie)
            case commands.SetMode(mode):
                return exchanges.set_mode(mode, self.state.mode is mode)
            case commands.SetArmed(armed):
                return exchanges.set_armed(armed, self.state.armed == armed)
            case commands.ResetBattery(soc):
                return exchanges.reset_battery(soc)
            case commands.StartMission(sortie):
                return self._start(exchanges, sortie)
            case commands.Protect():
                return self._protect(exchanges, command)
        return None

    def _upload(self, exchanges: Exchanges, sortie: Sortie) -> Conversation:
        assert self._telemetry
        autopilot, here = exchanges.autopilot, self.state.position
        flying, at_cruise = bool(sortie.joined_at and self.state.airborne), False
        if flying and here:
            sortie = self._from_home(sortie, here.sea_level_m - here.height_m)
            off_m = here.height_m + sortie.origin_height_m - sortie.altitude_m
            at_cruise = abs(off_m) < LEVEL_WITHIN_M and here.height_m > LEVEL_WITHIN_M
        precise = self._settings.precision_landing
        items = autopilot.items(sortie, precision_landing=precise, at_cruise=at_cruise)
        # A hover costs charge, so the autopilot's word will do, unless items or answers of an
        # earlier upload may still be on their way.
        trust_ack = flying and self._now_s - self._uploading_s > 2 * REORDERING_S
        self._telemetry.follow(())
        yield from exchanges.upload(items, autopilot.first_item(sortie), trust_ack=trust_ack)
        self._telemetry.follow(items)

    def _from_home(self, sortie: Sortie, home_sea_level_m: float) -> Sortie:
        """A pilot who landed and armed again has moved home away from the sortie's origin."""
        if self._base_sea_level_m is None or not self._has_landed:
            return sortie
        home_m = home_sea_level_m - self._base_sea_level_m
        moved = abs(home_m - sortie.origin_height_m) > LEVEL_WITHIN_M
        return replace(sortie, origin_height_m=home_m) if moved else sortie

    def _start(self, exchanges: Exchanges, sortie: Sortie) -> Conversation:
        if not sortie.joined_at and not self.state.airborne:
            yield from exchanges.await_home()
            if here := self.state.position:
                self._base_sea_level_m = here.sea_level_m - here.height_m - sortie.origin_height_m
                self._has_landed = False
        # A Solo in a failsafe does not say whether it flies.
        flying = bool(sortie.joined_at) if self.state.airborne is None else self.state.airborne
        yield from exchanges.start_mission(sortie, flying)

    def _protect(self, exchanges: Exchanges, command: commands.Protect) -> Conversation:
        notices = yield from protect(exchanges, command.mission, self._settings)
        self._change(notices=tuple(notices))

    def _note_outcome(self) -> None:
        if self._under_way and self._under_way[1].ask is None:
            (command, asker), self._under_way = self._under_way, None
            self._change(outcome=Outcome(command, asker.error))

    def _change(self, **changes: Any) -> None:
        assert self._telemetry
        self._telemetry.state = replace(self.state, **changes)

    def _send(self, message: Message) -> None:
        self._outbox += self._codec.encode(message)
