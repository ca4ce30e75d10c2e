"""MAVLink 2 signing: the key, the clock, and the check of what arrives."""

from __future__ import annotations

import hashlib
import hmac
import re
from collections.abc import Callable
from pathlib import Path

from dronetour_ros.errors import InputError
from dronetour_ros.io.files import sniff_encoding

_EPOCH_S = 1420070400  # timestamps count from 2015
_TICKS_PER_S = 100_000
_NEW_STREAM_AGE = 60 * _TICKS_PER_S
_MAX_FILE_BYTES = 1024
_BLOCK_BYTES = 13  # a link id, six of timestamp and six of signature


def read_key(path: Path) -> bytes:
    """From 64 hex digits, or a passphrase that is hashed. No error quotes the file's content."""
    try:
        with path.expanduser().open("rb") as stream:
            data = stream.read(_MAX_FILE_BYTES + 1)
        text = data.decode(sniff_encoding(data)).strip()
    except (OSError, RuntimeError) as error:
        # A key that was given in place of its file must not reach a log.
        reason = getattr(error, "strerror", None) or "no such home folder"
        raise InputError(
            f"signing_key_file: cannot be read: {reason}. Give the path of a file with the key."
        ) from None
    except UnicodeDecodeError:
        text = ""
    if not text or not text.isprintable() or len(data) > _MAX_FILE_BYTES:
        raise InputError(
            f"{path}: is not a signing key. Write one line: 64 hex digits, or the passphrase."
        )
    if re.fullmatch(r"[0-9a-fA-F]{64}", text):
        return bytes.fromhex(text)
    return hashlib.sha256(text.encode()).digest()


class Signer:
    """The key and the timestamps of MAVLink 2 signing.

    pymavlink's own check notes a timestamp before it has checked the signature, so that one
    forged packet would shut the vehicle out. Hence this one.
    """

    def __init__(self, key: bytes, unix_s: Callable[[], float]) -> None:
        self.key, self._unix_s = key, unix_s
        self._timestamp = 0
        self._streams: dict[tuple[int, int, int], int] = {}

    def next_timestamp(self) -> int:
        """Later than any seen. The vehicle's is never behind the last of ours that it took, so
        one packet from it is all that a restart needs, even with a clock that was set back."""
        self._timestamp = self._now() + 1
        return self._timestamp

    def problem(self, packet: bytes) -> str | None:
        """Why a whole packet cannot be trusted."""
        if not is_signed(packet):
            return "unsigned"
        signature = hashlib.sha256(self.key + packet[:-6]).digest()[:6]
        if not hmac.compare_digest(signature, packet[-6:]):
            return "signed with another key"
        stream = (packet[5], packet[6], packet[-_BLOCK_BYTES])
        timestamp = int.from_bytes(packet[-12:-6], "little")
        if timestamp <= (self._streams.get(stream) or self._oldest_start(stream[:2])):
            return "replayed, or from a clock that is behind"
        self._streams[stream] = timestamp
        self._timestamp = max(self._timestamp, timestamp)
        return None

    def _oldest_start(self, sender: tuple[int, int]) -> int:
        """Of a new stream. What the sender said on its other links is no news either."""
        others = (last for stream, last in self._streams.items() if stream[:2] == sender)
        return max([self._now() - _NEW_STREAM_AGE, *others])

    def _now(self) -> int:
        return max(self._timestamp, int((self._unix_s() - _EPOCH_S) * _TICKS_PER_S))


def is_signed(packet: bytes) -> bool:
    return packet[0] == 0xFD and bool(packet[2] & 1)
