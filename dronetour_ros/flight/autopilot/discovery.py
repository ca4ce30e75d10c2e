"""Finding our vehicle among the systems on a link, and keeping its telemetry coming."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from dronetour_ros.flight.autopilot.autopilots import Autopilot, Solo, detect, is_supported
from dronetour_ros.flight.autopilot.command_protocol import CommandProtocol, command
from dronetour_ros.flight.mavlink.codec import Message, enum_name, mav

STREAMS_HZ = {
    "GLOBAL_POSITION_INT": 4.0,
    "ATTITUDE": 4.0,
    "BATTERY_STATUS": 2.0,
    "GPS_RAW_INT": 1.0,
    "EXTENDED_SYS_STATE": 1.0,
    "MISSION_CURRENT": 1.0,
}
_OPTIONAL_STREAM_TRIES, _VERSION_TRIES = 5, 10


class Discovery:
    """The search among a link's heartbeats for the vehicle, and for its kind of autopilot."""

    def __init__(self, system_id: int) -> None:
        self._system_id = system_id
        self._heartbeat: Message | None = None
        self.target: tuple[int, int] | None = None  # system and component
        self.autopilot: Autopilot | None = None
        self.problem: str | None = None  # why there is no autopilot yet
        self.rivals: set[int] = set()  # other systems that would have done as well

    def hear(self, m: Message) -> None:
        source = (m.get_srcSystem(), m.get_srcComponent())
        if m.get_type() == "HEARTBEAT":
            self._consider(m, source)
        elif m.get_type() == "AUTOPILOT_VERSION" and source == self.target and not self.autopilot:
            self.autopilot = detect(self._heartbeat, m.capabilities)

    def question(self) -> Message | None:
        """What tells a Solo from a later ArduCopter."""
        if self.autopilot or not self.target:
            return None
        return command(self.target, mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES, 1)

    def _consider(self, heartbeat: Message, source: tuple[int, int]) -> None:
        system = source[0]
        if heartbeat.autopilot == mav.MAV_AUTOPILOT_INVALID or heartbeat.type == mav.MAV_TYPE_GCS:
            return
        if self.target not in (None, source):
            if not self._system_id and system != self.target[0] and is_supported(heartbeat):
                self.rivals.add(system)
        elif self._system_id not in (0, system):
            self.problem = f"heard system {system}, but system_id is {self._system_id}"
        elif not is_supported(heartbeat):
            kind = enum_name("MAV_TYPE", heartbeat.type)
            maker = enum_name("MAV_AUTOPILOT", heartbeat.autopilot)
            self.problem = (
                f"system {system} is {kind} on {maker}, not an ArduPilot or PX4 multirotor"
            )
        elif not self.autopilot:
            self.target, self._heartbeat, self.autopilot = source, heartbeat, detect(heartbeat)
            self.problem = f"system {system} is heard, but does not answer. Check the link to it"


class Streams:
    """The requests for telemetry streams: once for each boot, and again while one stays away."""

    def __init__(self) -> None:
        self.heard: set[str] = set()
        self._requests: Counter[tuple[int, str]] = Counter()

    def requests(self, exchanges: CommandProtocol, boot: int) -> Iterator[Message]:
        autopilot, target = exchanges.autopilot, exchanges.target
        if isinstance(autopilot, Solo):
            for stream, (name, rate) in autopilot.data_streams.items():
                if self._is_due(boot, name, needed=True):
                    yield mav.MAVLink_request_data_stream_message(*target, stream, rate, 1)
        else:
            for name, rate_hz in (STREAMS_HZ | autopilot.extra_streams_hz).items():
                if self._is_due(boot, name, needed=name in STREAMS_HZ):
                    params = getattr(mav, f"MAVLINK_MSG_ID_{name}"), 1e6 / rate_hz
                    yield command(target, mav.MAV_CMD_SET_MESSAGE_INTERVAL, *params)
            if autopilot.swaps_missions and self._requests[boot, "version"] < _VERSION_TRIES:
                known = "AUTOPILOT_VERSION" in self.heard
                self._requests[boot, "version"] += _VERSION_TRIES if known else 1
                if not known:
                    yield command(target, mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES, 1)
        self.heard.clear()

    def _is_due(self, boot: int, name: str, *, needed: bool) -> bool:
        tries = self._requests[boot, name]
        due = tries == 0 or (name not in self.heard and (needed or tries < _OPTIONAL_STREAM_TRIES))
        self._requests[boot, name] += due
        return due
