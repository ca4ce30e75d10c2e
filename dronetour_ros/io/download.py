"""Fetching a file, within limits of size and time."""

from __future__ import annotations

import time
import urllib.request

_SILENCE_S = 30.0


def get(address: str, most_bytes: int, within_s: float) -> bytes:
    """Raises what urllib does, or ValueError."""
    data, end_s = bytearray(), time.monotonic() + within_s
    with urllib.request.urlopen(address, timeout=_SILENCE_S) as answer:
        while chunk := answer.read1(2**20):
            data += chunk
            if len(data) > most_bytes or time.monotonic() > end_s:
                raise ValueError("it is too large, or comes too slowly")
        if len(data) != int(answer.headers.get("Content-Length", len(data))):
            raise ValueError("it was cut short")
    return bytes(data)
