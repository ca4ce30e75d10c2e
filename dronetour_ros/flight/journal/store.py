"""A flight's state on disk, so that a bridge can be killed at any moment and carry on.

One JSON object a line, only ever appended. Each holds what has changed since the line before.
A line with `format` begins a mission.
"""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.journal.checkpoint import Checkpoint
from dronetour_ros.flight.journal.records import (
    JOURNAL_FORMAT,
    CheckpointRecord,
    MissionRecord,
    StatusRecord,
)


class Journal:
    """One drone's journal file. It is locked, so that two bridges cannot fly from it."""

    def __init__(self, folder: Path, drone: str, *, demo: bool = False) -> None:
        """A `demo`'s has a name of its own, so that no real flight ever goes on from it."""
        self.path = folder / f"journal-{drone}{'.demo' * demo}.jsonl"
        self.problem: str | None = None
        self._job: MissionState | None = None
        self._written: dict[str, Any] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b", buffering=0)
            _sync_folder(folder)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise InputError(f"{self.path}: another bridge is using it. Stop that one.") from None
        if demo:
            self._file.truncate(0)

    def read(self) -> tuple[MissionState, Checkpoint] | None:
        """The last mission's last state. A torn last line never took effect, and is cut off."""
        self._file.seek(0)
        whole, _, torn = (data := self._file.readall()).rpartition(b"\n")
        fields: dict[str, Any] = {}
        try:
            for line in whole.splitlines():
                entry = json.loads(line)
                fields = entry if "format" in entry else fields | entry
            if fields and fields.get("format") != JOURNAL_FORMAT:
                raise InputError(
                    f"{self.path}: is in format {fields.get('format')}, and this version reads "
                    f"{JOURNAL_FORMAT}. Use the version that wrote it, or another folder."
                )
            found = None
            if fields:
                mission = MissionRecord.model_validate(fields)
                found = mission.restore(), CheckpointRecord.model_validate(fields).restore()
        except (ValueError, TypeError, ValidationError):
            raise InputError(
                f"{self.path}: is damaged, so the flight cannot go on from it. Use another folder."
            ) from None
        self._file.truncate(len(data) - len(torn))
        return found

    def write(
        self,
        job: MissionState,
        checkpoint: Checkpoint,
        *,
        sync: bool,
        status: Mapping[str, Any] | None = None,
    ) -> None:
        """A failure ends the journal, not the flight."""
        if self._file.closed:
            return
        entry: dict[str, Any] = {}
        if job is not self._job:
            self._job, self._written, entry = job, {}, {"format": JOURNAL_FORMAT}
        shown = [StatusRecord.model_validate(status)] if status else []
        for record in (MissionRecord.of(job), CheckpointRecord.of(checkpoint), *shown):
            changed = {k for k, v in record if k not in self._written or self._written[k] != v}
            self._written |= {key: getattr(record, key) for key in changed}
            entry |= record.model_dump(mode="json", include=changed)
        line = json.dumps(entry, separators=(",", ":")).encode() + b"\n" if entry else b""
        try:
            while line:
                line = line[self._file.write(line) :]
            if sync:
                os.fsync(self._file.fileno())
        except OSError as error:
            self.problem = f"the journal stopped: {self.path}: {error.strerror}"
            with contextlib.suppress(OSError):  # nothing may be restarted from a stale one
                self.path.rename(self.path.with_suffix(".stopped"))
            self.close()

    def close(self) -> None:
        if self._file.closed:
            return
        with contextlib.suppress(OSError), self._file:
            if self.path.stat().st_size == 0:  # nothing was started
                self.path.unlink()
                self.path.parent.rmdir()


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
