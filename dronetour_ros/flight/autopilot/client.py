"""One vehicle on a MAVLink link: bytes in and states out, commands in and bytes out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from dronetour_ros.flight.autopilot.command_protocol import CommandProtocol
from dronetour_ros.flight.autopilot.course import StoredCourse
from dronetour_ros.flight.autopilot.discovery import Discovery, Streams
from dronetour_ros.flight.autopilot.fence_upload import protect
from dronetour_ros.flight.autopilot.telemetry import Telemetry, photo_of
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.commands import Command, Outcome
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.flight.core.vehicle_state import SILENT_AFTER_S, Photo, VehicleState
from dronetour_ros.flight.mavlink.codec import Codec, Message, is_for_us, mav
from dronetour_ros.flight.mavlink.mission_items import LEVEL_WITHIN_M
from dronetour_ros.flight.mavlink.sequencing import REORDERING_S, PacketOrder
from dronetour_ros.flight.mavlink.signing import Signer, is_signed, read_key
from dronetour_ros.flight.mavlink.tlog import TlogWriter
from dronetour_ros.flight.mavlink.transaction import Conversation, Transaction

_STREAM_CHECK_S = 3.0
# After these the flight logic looks at the state, so that it misses no position or mode.
_NEWS = ("HEARTBEAT", "GLOBAL_POSITION_INT")
# PX4 takes a BATTERY_STATUS under its own system id for its own battery's, so a pad adds this.
PAD_SYSTEM_OFFSET = 100
_DEVICES = {mav.MAV_TYPE_CAMERA: "camera", mav.MAV_TYPE_GIMBAL: "gimbal"}


class AutopilotClient:
    """The MAVLink client of one autopilot: it turns bytes into states, and commands into bytes."""

    def __init__(self, settings: Settings, unix_s: Callable[[], float]) -> None:
        """Raises InputError when the signing key cannot be read."""
        self._settings = settings
        self.recorder: TlogWriter | None = None
        self.photos: list[Photo] = []  # for the caller to take
        self._photographer: int | None = None
        key_file = settings.signing_key_file
        self._codec = Codec(Signer(read_key(Path(key_file)), unix_s) if key_file else None)
        self._outbox = bytearray()
        self._discovery, self._streams = Discovery(settings.system_id), Streams()
        self._order, self._pad_order = PacketOrder(), PacketOrder()
        self._telemetry: Telemetry | None = None
        self._exchanges: CommandProtocol | None = None
        self._course: StoredCourse | None = None
        self._under_way: tuple[Command, Transaction] | None = None
        self._commanded = False
        self._base_sea_level_m: float | None = None  # as it seemed at the last take-off
        self._has_landed = False  # since then
        self._now_s = self._beat_at_s = 0.0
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
    def system_id(self) -> int:
        return self._discovery.target[0] if self._discovery.target else 0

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
            self._commanded |= not isinstance(command, commands.ReadParameters)
            self._under_way = (
                command,
                Transaction(conversation, self._send, self._order.newest, now_s),
            )
            self._note_outcome()

    def follow(self, sortie: Sortie, first_stop_item: int | None) -> None:
        """Read item numbers as those of an upload that an earlier process made."""
        if self._course:
            self._course.follow(sortie, first_stop_item)

    def transmit(self, now_s: float) -> bytes:
        """What is due to be sent: questions and their repeats, and our heartbeat."""
        self._now_s = now_s
        # A link failsafe goes by the vehicle's clock, which a simulation may run fast.
        if max(now_s - self._heartbeat_s, self.state.time_s - self._beat_at_s) >= 1.0:
            self._heartbeat_s, self._beat_at_s = now_s, self.state.time_s
            # To PX4, any ground station's heartbeat would hide the loss of the pilot's.
            role = mav.MAV_TYPE_ONBOARD_CONTROLLER if self._settings.onboard else mav.MAV_TYPE_GCS
            kind = (role, mav.MAV_AUTOPILOT_INVALID)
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
                self._telemetry = Telemetry(autopilot, self._settings.battery_ids)
                self._exchanges = CommandProtocol(autopilot, discovery.target, lambda: self._now_s)
                precise = self._settings.precision_landing
                self._course = StoredCourse(self._exchanges, self._telemetry, precise)
        if self._telemetry and message.get_type() == "HEARTBEAT":
            # Once it has been given an order, it is the one that was meant.
            self._change(rivals=() if self._commanded else tuple(sorted(discovery.rivals)))

    def _read(self, message: Message, now_s: float) -> bool:
        """Whether the message was a fresh one from our autopilot."""
        if not self._telemetry or not self._exchanges:
            return False
        (system, component), kind = self._exchanges.target, message.get_type()
        source = message.get_srcSystem(), message.get_srcComponent()
        # The autopilot and the camera may both report a photograph, each by its own count.
        if source[0] == system and (photo := photo_of(message)):
            self._photographer = self._photographer or source[1]
            self.photos += [photo] * (source[1] == self._photographer)
        if source != (system, component):
            if source[0] == system and kind == "HEARTBEAT" and message.type in _DEVICES:
                self._change(devices=self.state.devices | {_DEVICES[message.type]})
            from_pad = source in _pad_sources(system)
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
            if self._course and self.state.mode is commands.Mode.OTHER:  # a pilot may upload too
                self._course.forget()
            self._change(lacks_key=is_signed(message.get_msgbuf()) and not self._codec.signer)
        if self._under_way:
            self._under_way[1].hear(message, number, now_s)
            self._note_outcome()
        return True

    def _conversation(self, command: Command) -> Conversation | None:
        exchanges, course = self._exchanges, self._course
        if not (exchanges and course):
            return None
        match command:
            case commands.Upload():
                return self._upload(course, command)
            case commands.Jump(stop_index):
                return course.jump(stop_index)
            case commands.SetMode(mode):
                return exchanges.set_mode(mode, self.state.mode is mode)
            case commands.SetArmed(armed):
                return exchanges.set_armed(armed, self.state.armed == armed)
            case commands.ResetBattery(soc):
                battery = self.state.battery
                return exchanges.reset_battery(soc, battery.packs if battery else (0,))
            case commands.StartMission(sortie):
                return self._start(exchanges, sortie, course.first)
            case commands.ReadParameters(names):
                return self._read_parameters(exchanges, names)
            case commands.Protect():
                return self._protect(exchanges, command)
        return None

    def _upload(self, course: StoredCourse, upload: commands.Upload) -> Conversation:
        assert self._exchanges
        sortie, here, take_off = upload.sortie, self.state.position, True
        flying = bool(sortie.joined_at and self.state.airborne is not False)
        if flying and here:
            sortie = self._from_home(sortie, here.sea_level_m - here.height_m)
            off_m = here.height_m + sortie.origin_height_m - sortie.altitude_m
            at_cruise = abs(off_m) < LEVEL_WITHIN_M and here.height_m > LEVEL_WITHIN_M
            take_off = self._exchanges.autopilot.needs_take_off(at_cruise, self.state.version)
        # Waiting costs charge, so the autopilot's word will do, unless items or answers of an
        # earlier upload may still be on their way.
        trust_ack = flying and self._now_s - self._uploading_s > 2 * REORDERING_S
        if upload.in_flight:
            return course.add(sortie, take_off=take_off, direct=upload.direct, trust_ack=trust_ack)
        return course.replace(sortie, take_off=take_off, trust_ack=trust_ack)

    def _from_home(self, sortie: Sortie, home_sea_level_m: float) -> Sortie:
        """A pilot who landed and armed again has moved home away from the sortie's origin."""
        if self._base_sea_level_m is None or not self._has_landed:
            return sortie
        home_m = home_sea_level_m - self._base_sea_level_m
        moved = abs(home_m - sortie.origin_height_m) > LEVEL_WITHIN_M
        return replace(sortie, origin_height_m=home_m) if moved else sortie

    def _start(self, exchanges: CommandProtocol, sortie: Sortie, first: int) -> Conversation:
        if not sortie.joined_at and not self.state.airborne:
            yield from exchanges.await_home()
            if here := self.state.position:
                self._base_sea_level_m = here.sea_level_m - here.height_m - sortie.origin_height_m
                self._has_landed = False
        # A Solo in a failsafe does not say whether it flies.
        flying = bool(sortie.joined_at) if self.state.airborne is None else self.state.airborne
        yield from exchanges.start_mission(sortie, flying, first)

    def _protect(self, exchanges: CommandProtocol, command: commands.Protect) -> Conversation:
        here = self.state.position
        home_sea_level_m = here.sea_level_m if here else None
        notices = yield from protect(exchanges, command, home_sea_level_m, self._settings)
        self._change(notices=tuple(notices))

    def _read_parameters(
        self, exchanges: CommandProtocol, names: tuple[tuple[str, ...], ...]
    ) -> Conversation:
        self._change(parameters=None)
        told = yield from exchanges.read_parameters(names)
        self._change(parameters=told)

    def _note_outcome(self) -> None:
        if self._under_way and self._under_way[1].ask is None:
            (command, asker), self._under_way = self._under_way, None
            self._change(outcome=Outcome(command, asker.error))

    def _change(self, **changes: Any) -> None:
        assert self._telemetry
        self._telemetry.state = self.state.changed(**changes)

    def _send(self, message: Message) -> None:
        self._outbox += self._codec.encode(message)


def _pad_sources(system: int) -> tuple[tuple[int, int], ...]:
    beside = (system + PAD_SYSTEM_OFFSET - 1) % 255 + 1
    return (system, mav.MAV_COMP_ID_BATTERY), (beside, mav.MAV_COMP_ID_BATTERY)
