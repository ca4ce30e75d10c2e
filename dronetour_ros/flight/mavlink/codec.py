"""The one import of pymavlink: messages to bytes and back, with no global state."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.mavlink.signing import Signer

__all__ = ["Codec", "Message", "enum_name", "is_for_us", "is_mavlink1", "mav"]

Message = Any

# Not 255, so that the autopilot still notices the loss of the pilot's own ground station.
OUR_SYSTEM = 245
OUR_COMPONENT = mav.MAV_COMP_ID_ONBOARD_COMPUTER


class Codec:
    """A MAVLink encoder and decoder. It reads both versions, and writes `version`."""

    def __init__(self, signer: Signer | None = None) -> None:
        self.version = 2
        self.signer = signer
        self.rejection: str | None = None  # why an autopilot's last heartbeat was not trusted
        self._mavlink = mav.MAVLink(None, OUR_SYSTEM, OUR_COMPONENT)
        self._parser = mav.MAVLink(None)
        self._parser.robust_parsing = True
        if signer:
            self._mavlink.signing.secret_key = signer.key
            self._mavlink.signing.sign_outgoing = True

    def decode(self, data: bytes) -> list[Message]:
        """The messages that `data` completes, without noise and unknown or untrusted ones."""
        messages = (self._parser.parse_buffer(data) or []) if data else []
        return [m for m in messages if m.get_msgId() >= 0 and self._is_trusted(m)]

    def encode(self, message: Message) -> bytes:
        if self.signer:
            self._mavlink.signing.timestamp = self.signer.next_timestamp()
        elif self.version == 1:
            message = _in_mavlink1(message)
        data = message.pack(self._mavlink)
        self._mavlink.seq = (self._mavlink.seq + 1) % 256
        return bytes(data)

    def _is_trusted(self, message: Message) -> bool:
        problem = self.signer.problem(bytes(message.get_msgbuf())) if self.signer else None
        if message.get_type() == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID:
            self.rejection = problem
        return problem is None


def _in_mavlink1(message: Message) -> Message:
    """pymavlink's force_mavlink1 leaves the extension fields in, which MAVLink 1 does not have."""
    kind = import_module("pymavlink.dialects.v10.ardupilotmega").mavlink_map[message.get_msgId()]
    return kind(*(getattr(message, name) for name in kind.fieldnames))


def is_mavlink1(message: Message) -> bool:
    return bool(message.get_msgbuf()[0] == mav.PROTOCOL_MARKER_V1)


def is_for_us(message: Message) -> bool:
    system = getattr(message, "target_system", 0)
    return system in (0, OUR_SYSTEM) and getattr(message, "target_component", 0) in (
        0,
        OUR_COMPONENT,
    )


def enum_name(enum: str, value: int) -> str:
    entry = mav.enums[enum].get(value)
    return entry.name if entry else f"{enum} {value}"
