"""The simulator's only contact with pymavlink: bytes to messages and back."""

from __future__ import annotations

import io
from importlib import import_module
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["Codec", "Message", "mav"]

Message = Any  # a decoded message, with MAVLink's field names


class Codec:
    """One system's end of a link. Each of its components numbers its own packets."""

    def __init__(self, system_id: int, version: int) -> None:
        self.system_id, self.version = system_id, version
        self._dialect = import_module(f"pymavlink.dialects.v{version}0.ardupilotmega")
        self._sent = io.BytesIO()
        self._senders: dict[tuple[int, int] | None, Any] = {}
        self._parser = mav.MAVLink(None)
        self._parser.robust_parsing = True
        self.signing = self._parser.signing  # one key and one clock, for both directions

    def sign_with(self, key: bytes, timestamp: int) -> None:
        """From now on it signs all it sends, and drops what is unsigned, forged or replayed."""
        on = any(key) or timestamp > 0
        self.signing.secret_key, self.signing.sign_outgoing = key if on else None, on
        self.signing.timestamp, self.signing.stream_timestamps = timestamp, {}

    def decode(self, data: bytes) -> list[Message]:
        """The whole messages so far. Noise is dropped, and so is MAVLink 2 on a version 1 link."""
        return [
            message
            for message in self._parser.parse_buffer(data) or ()
            if message.get_msgId() >= 0
            and (self.version == 2 or message.get_msgbuf()[0] == mav.PROTOCOL_MARKER_V1)
        ]

    def send(
        self, name: str, *fields: Any, sender: tuple[int, int] | None = None, **extensions: Any
    ) -> None:
        """`fields` come in the order of the definition. MAVLink 1 has no room for `extensions`.

        `sender` is a system and a component, for what does not come from the autopilot.
        """
        link = self._senders.get(sender)
        if link is None:
            link = self._dialect.MAVLink(self._sent, *(sender or (self.system_id, 1)))
            link.signing, self._senders[sender] = self.signing, link
        build = getattr(self._dialect, f"MAVLink_{name}_message")
        link.send(build(*fields, **extensions) if self.version == 2 else build(*fields))

    def take(self) -> bytes:
        """What was sent since the last call."""
        data = self._sent.getvalue()
        self._sent.seek(0)
        self._sent.truncate()
        return data
