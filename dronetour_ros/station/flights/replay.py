"""Recorded flights, played again."""

from __future__ import annotations

import secrets
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.exporting.report import comparison, events
from dronetour_ros.flight.monitor.recorded import (
    MAX_JOURNAL_BYTES,
    Recording,
    flights_of,
    read_journal,
)
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.station.live import Answer, OperatorRequest, Snapshot

_JOURNALS = "journal-*.jsonl"
_DATED_FROM_S = 1e9  # a simulation's clock begins at 0
_IS_PAST = Answer(False, "this flight is a recording")


def read_folder(folder: Path) -> list[Recording]:
    """A fleet's journals are one folder down."""
    paths = sorted({*folder.glob(_JOURNALS), *folder.glob(f"*/{_JOURNALS}")})
    found = []
    for path in paths:
        try:
            with path.open("rb") as file:
                data = file.read(MAX_JOURNAL_BYTES + 1)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        found += read_journal(data, str(path)) if data else []  # empty until its drone starts
    if not found:
        raise InputError(f"{folder}: holds no flight: there is no {_JOURNALS} with a start in it.")
    return found


class Replay:
    """The flights of some journals, and the moment of one of them that the page shows.

    It begins at the end of the latest.
    """

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.recordings = recordings
        self._flights = flights_of(recordings)
        self.choose(len(self._flights) - 1)

    def choose(self, index: int) -> None:
        if not 0 <= index < len(self._flights):
            raise InputError("There is no such flight in these journals.")
        flight = self._flights[index]
        ends = {sample.drone: sample for sample in flight.track}
        happened = (
            (sample.elapsed_s, drone, text)
            for drone in ends
            for sample, text in events([s for s in flight.track if s.drone == drone])
        )
        self.summary: dict[str, Any] = {
            "id": secrets.token_hex(4),
            "flights": [_title(f.plan, f.began_unix_s, f.simulated) for f in self._flights],
            "chosen": index,
            "simulated": flight.simulated,
            "duration_s": flight.duration_s,
            "comparison": comparison(flight.plan, list(ends.values())),
            "events": sorted(happened, key=lambda event: event[0]),
        }
        # In one piece, since another thread reads it.
        self._playing = flight, flight.duration_s, 0.0, time.monotonic()

    def play(self, from_s: float | None, speed: float) -> None:
        """At so many times real time, so that 0 holds it. By default from where it is."""
        from_s = self.position()[0] if from_s is None else from_s
        self._playing = self._playing[0], from_s, speed, time.monotonic()

    def position(self) -> tuple[float, float]:
        """The time that is shown, and the speed."""
        flight, from_s, speed, since_s = self._playing
        at_s = from_s + speed * (time.monotonic() - since_s)
        return (at_s, speed) if at_s < flight.duration_s else (flight.duration_s, 0.0)

    def snapshot(self) -> Snapshot:
        return self._playing[0].snapshot(self.position()[0])

    def camera(self, drone: str) -> tuple[bytes, str] | None:
        return None

    def send(self, mission: Mission) -> Answer:
        return _IS_PAST

    def request(
        self, name: OperatorRequest, drone: str | None = None, plan: Plan | None = None
    ) -> Answer:
        return _IS_PAST

    def close(self) -> None:
        """It holds no file open."""


def _title(plan: Plan, began_unix_s: float, simulated: bool) -> str:
    is_dated = _DATED_FROM_S < began_unix_s < 10 * _DATED_FROM_S
    when = f", {datetime.fromtimestamp(began_unix_s):%Y-%m-%d %H:%M}" if is_dated else ""
    return plan.mission.name + " (simulated)" * simulated + when
