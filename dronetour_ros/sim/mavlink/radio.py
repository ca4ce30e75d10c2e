"""One direction of the link, which may be perfect, poor or silent."""

from __future__ import annotations

import heapq
import itertools
import math
import random

LOSS, DUPLICATES = 0.30, 0.10
LATENCY_S, JITTER_S = 0.6, 0.3  # each packet has its own delay, so they overtake each other


def packet_bytes(data: bytes, start: int = 0) -> int:
    """The length of the packet that begins at `start`. Noise goes byte by byte."""
    marker, length, flags = data[start : start + 3].ljust(3, b"\0")
    if marker == 0xFD:
        return length + (25 if flags & 1 else 12)  # 13 more when it is signed
    return length + 8 if marker == 0xFE else 1


class Radio:
    """One direction of a radio link, which can lose, delay and repeat packets."""

    def __init__(self, seed: str) -> None:
        self.poor = False
        self.silent_until_s = -math.inf
        self._random = random.Random(seed)
        self._partial = b""
        self._order = itertools.count()
        self._on_air: list[tuple[float, int, bytes]] = []

    def carry(self, data: bytes, now_s: float) -> bytes:
        """Take what is sent now, and give what arrives now."""
        if now_s < self.silent_until_s:
            self._partial, self._on_air = b"", []
            return b""
        if not self.poor:
            return data
        data, start = self._partial + data, 0
        while start < len(data) and (end := start + packet_bytes(data, start)) <= len(data):
            self._launch(data[start:end], now_s)
            start = end
        self._partial, arrived = data[start:], []
        while self._on_air and self._on_air[0][0] <= now_s:
            arrived.append(heapq.heappop(self._on_air)[2])
        return b"".join(arrived)

    def _launch(self, packet: bytes, now_s: float) -> None:
        if self._random.random() < LOSS:
            return
        for _ in range(1 + (self._random.random() < DUPLICATES)):
            due_s = now_s + LATENCY_S + self._random.uniform(-JITTER_S, JITTER_S)
            heapq.heappush(self._on_air, (due_s, next(self._order), packet))
