"""A vehicle's MAVLink as a telemetry log: each packet after its time in Unix microseconds."""

from __future__ import annotations

import contextlib
import itertools
import struct
from pathlib import Path
from typing import BinaryIO

from dronetour_ros.errors import InputError
from dronetour_ros.flight.mavlink.codec import Message


class TlogWriter:
    """A telemetry log that is being written.

    It writes as it goes, so that a killed process leaves a readable file. It replaces no file,
    and a full disk ends the recording, not the flight.
    """

    def __init__(self, folder: Path, unix_s: float) -> None:
        self.path, self._file = _create(folder)
        self.problem: str | None = None
        self._pending = bytearray()
        self._began_s = unix_s
        self._first_s: float | None = None
        self._vehicle_first_s = 0.0

    def add(self, message: Message, vehicle_s: float, now_s: float) -> None:
        """Stamps follow the vehicle's clock where that runs ahead, as in a fast simulation."""
        self._first_s = now_s if self._first_s is None else self._first_s
        self._vehicle_first_s = self._vehicle_first_s or vehicle_s  # 0 until it is first heard
        stamp_s = self._began_s + max(now_s - self._first_s, vehicle_s - self._vehicle_first_s)
        self._pending += struct.pack(">Q", round(stamp_s * 1e6)) + message.get_msgbuf()

    def flush(self) -> None:
        data, self._pending = self._pending, bytearray()
        if data and not self._file.closed:
            try:
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                self.problem = f"recording stopped: {self.path}: {error.strerror}"
                self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()


def _create(folder: Path) -> tuple[Path, BinaryIO]:
    names = itertools.chain(["flight.tlog"], (f"flight-{n}.tlog" for n in itertools.count(2)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        while True:
            with contextlib.suppress(FileExistsError):
                path = folder / next(names)
                return path, path.open("xb")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written: {error.strerror}. Choose another folder with -o."
        ) from None
