"""The place and time of each photograph, in the form that OpenDroneMap reads."""

from __future__ import annotations

import contextlib
import fcntl
import itertools
import os
import re
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.vehicle_state import Gps, Photo
from dronetour_ros.io.files import write_atomically

NAME = "geo.txt"
_HEADER = "EPSG:4326\n"
_ACCURACY_M = 3.0, 5.0  # of a plain receiver, where it does not tell
_LINE = re.compile(r"(\w+)_([0-9]+)\.jpg (\S+) (\S+) (?:\S+ ){7}index=(-?[0-9]+)")
_REORDERED = 32  # photographs, among which a report may come twice or late


class Entry(NamedTuple):
    """A line of the file."""

    drone: str
    number: int  # of the drone's photographs, from 1
    lat: float
    lon: float
    image_index: int


class GeoFile:
    """One drone's part in a flight's `geo.txt`. With no folder it only counts.

    An image is named by its number in the order of taking. One whose report was lost on the link
    keeps its number, and has no line.
    """

    def __init__(self, folder: Path | None, drone: str) -> None:
        self.problem: str | None = None
        self._path, self._drone = folder / NAME if folder else None, drone
        own = [entry for entry in read(self._path) if entry.drone == drone] if self._path else []
        self.count = len(own)
        self._last = max(((e.number, e.image_index) for e in own), default=None)
        self._recent = deque(((e.image_index, e.lat, e.lon) for e in own), maxlen=_REORDERED)
        self._reboots = 0

    def begin_anew(self) -> None:
        """An earlier mission's photographs cover nothing now, so they move to another file."""
        self.count, self._last, self.problem = 0, None, None
        self._recent.clear()
        if self._path and self._path.is_file():
            self._change(self._set_aside)

    def add(self, photo: Photo, reboots: int, gps: Gps | None, unix_s: float) -> None:
        if (key := (photo.index, round(photo.lat, 7), round(photo.lon, 7))) in self._recent:
            return
        self._recent.append(key)
        number, self.count = self._number(photo.index, reboots), self.count + 1
        level_m, upright_m = (gps and gps.accuracy_m) or _ACCURACY_M
        time = np.datetime64(round(1000 * (photo.unix_s or unix_s)), "ms")
        self._append(
            f"{self._drone}_{number:05}.jpg {photo.lon:.7f} {photo.lat:.7f} "
            f"{photo.sea_level_m:.2f} 0 0 0 {level_m:g} {upright_m:g} "
            f"{time}Z index={photo.index}\n"
        )

    def _number(self, index: int, reboots: int) -> int:
        """The autopilot's count begins again, at 0 or 1, when a battery is swapped."""
        last_number, last_index = self._last or (0, index - 1)
        is_late = last_index - _REORDERED < index < last_index and index > 1
        if reboots != self._reboots or (index <= last_index and not is_late):
            last_index, self._reboots = index - 1, reboots
        number = last_number + index - last_index
        self._last = max((last_number, last_index), (number, index))
        return number

    def _append(self, line: str) -> None:
        def append(path: Path) -> None:
            with path.open("a", encoding="utf-8") as file:
                file.write(_HEADER * (file.seek(0, 2) == 0) + line)

        self._change(append)

    def _set_aside(self, path: Path) -> None:
        lines = path.read_text("utf-8", "replace").removeprefix(_HEADER).splitlines(keepends=True)
        is_own = re.compile(rf"{self._drone}_[0-9]+\.jpg ").match
        if own := "".join(filter(is_own, lines)):
            names = (path.with_name(f"geo-{self._drone}-{k}.txt") for k in itertools.count(1))
            write_atomically(next(name for name in names if not name.exists()), _HEADER + own)
            write_atomically(path, _HEADER + "".join(itertools.filterfalse(is_own, lines)))

    def _change(self, change: Callable[[Path], None]) -> None:
        """Under a lock on the folder, which a fleet may share. A failure ends no flight."""
        if self._path is None:
            return
        try:
            with contextlib.ExitStack() as lock:
                lock.callback(os.close, folder := os.open(self._path.parent, os.O_RDONLY))
                fcntl.flock(folder, fcntl.LOCK_EX)
                change(self._path)
        except (OSError, InputError) as error:
            why = getattr(error, "strerror", error)
            self.problem = f"photographs are not being recorded: {self._path}: {why}"


def read(path: Path) -> list[Entry]:
    """The lines that are whole. A file that is not there has none."""
    entries = []
    with contextlib.suppress(OSError):
        for line in path.read_text("utf-8", "replace").splitlines():
            with contextlib.suppress(ValueError):
                if found := _LINE.fullmatch(line):
                    drone, number, lon, lat, index = found.groups()
                    entries.append(Entry(drone, int(number), float(lat), float(lon), int(index)))
    return entries


def gather(folder: Path, drones: Sequence[str]) -> list[Entry]:
    """A fleet's drones each have a folder in the flight's. Their files become one there."""
    own = [path for drone in drones if (path := folder / drone / NAME).is_file()]
    if own:
        texts = (path.read_text("utf-8", "replace").removeprefix(_HEADER) for path in own)
        write_atomically(folder / NAME, _HEADER + "".join(texts))
    return read(folder / NAME)


def lost(photos: Sequence[Entry]) -> str:
    """What to tell an operator of the numbers that have no line, if any has none."""
    last = {photo.drone: photo.number for photo in sorted(photos)}
    if (count := sum(last.values()) - len(photos)) <= 0:
        return ""
    return (
        f"The reports of {count} more photographs were lost on the link, so the true cover is "
        "greater. Look at the images before you fly again."
    )
