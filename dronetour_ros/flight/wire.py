"""The one import of pymavlink: messages to bytes and back, with no global state."""

from __future__ import annotations

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["Codec", "Message", "enum_name", "is_for_us", "mav"]

Message = Any

# Not 255, so that the autopilot still notices the loss of the pilot's own ground station.
OUR_SYSTEM = 245
OUR_COMPONENT = mav.MAV_COMP_ID_ONBOARD_COMPUTER


class Codec:
    def __init__(self) -> None:
        self._mavlink = mav.MAVLink(None, OUR_SYSTEM, OUR_COMPONENT)
        self._mavlink.robust_parsing = True

    def decode(self, data: bytes) -> list[Message]:
        """The messages that `data` completes. Noise and unknown messages are dropped."""
        messages = (self._mavlink.parse_buffer(data) or []) if data else []
        return [message for message in messages if message.get_msgId() >= 0]

    def encode(self, message: Message) -> bytes:
        data = message.pack(self._mavlink)
        self._mavlink.seq = (self._mavlink.seq + 1) % 256
        return bytes(data)


def is_for_us(message: Message) -> bool:
    system = getattr(message, "target_system", 0)
    return system in (0, OUR_SYSTEM) and getattr(message, "target_component", 0) in (
        0,
        OUR_COMPONENT,
    )


def enum_name(enum: str, value: int) -> str:
    entry = mav.enums[enum].get(value)
    return entry.name if entry else f"{enum} {value}"
