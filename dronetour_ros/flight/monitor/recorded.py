"""Finished flights, read back from their journals."""

from __future__ import annotations

import json
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Course, Phase, Progress
from dronetour_ros.flight.journal.records import (
    JOURNAL_FORMAT,
    CheckpointRecord,
    MissionRecord,
    StatusRecord,
)
from dronetour_ros.flight.monitor.snapshot import Snapshot, Track
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.survey.progress import Work, site_ids, stretch_ids

MAX_JOURNAL_BYTES = 256 * 2**20
MAX_SAMPLES = 10_000  # of one drone's flight; a longer one is thinned
_BEGINNING = b'{"format":'
_IN_THE_AIR = (Phase.FLYING, Phase.LAUNCHING, Phase.HANDS_OFF, Phase.PAUSED)

T = TypeVar("T")


class _Line(NamedTuple):
    """All that a journal has said, up to one of its lines."""

    mission: MissionRecord
    checkpoint: CheckpointRecord
    status: StatusRecord


@dataclass
class Recording:
    """One drone's part in one flight, across any restarts of its bridge."""

    drone: str
    mission_id: str
    began_unix_s: float
    clock_offset_s: float  # from its start to the mission's clock
    simulated: bool = False
    samples: tuple[Progress, ...] = ()
    # Each with the `elapsed_s` from which it holds.
    plans: list[tuple[float, Plan]] = field(default_factory=list)
    courses: list[tuple[float, Course]] = field(default_factory=list)


def is_journal(data: bytes) -> bool:
    return data.startswith(_BEGINNING) and b'"drone":' in data[:40]


def read_journal(data: bytes, source: str) -> list[Recording]:
    """Every flight in it, the earliest first. A torn last line never took effect."""
    if len(data) > MAX_JOURNAL_BYTES:
        raise InputError(f"{source}: is larger than the limit of {MAX_JOURNAL_BYTES // 2**20} MiB.")
    if not is_journal(data):
        raise InputError(f"{source}: is no flight journal. Those are named journal-DRONE.jsonl.")
    found: list[tuple[Recording, Track]] = []
    last: _Line | None = None
    for line in _lines(data, source):
        job = line.mission
        if last is None or _begins_a_flight(last, line):
            began_unix_s = line.checkpoint.unix_s - job.elapsed_s
            recording = Recording(job.drone, job.mission_id, began_unix_s, job.clock_offset_s)
            found.append((recording, Track(MAX_SAMPLES)))
            last = None
        recording, track = found[-1]
        recording.simulated |= line.status.simulated
        track.add(_progress(line))
        if last is None or job.id != last.mission.id:
            recording.plans.append((job.elapsed_s, job.plan))
        if last is None or _decides_the_course(line) != _decides_the_course(last):
            recording.courses.append((job.elapsed_s, _course(line)))
        last = line
    if not found:
        raise InputError(f"{source}: is cut short in its first line, so it holds no flight.")
    for recording, track in found:
        recording.samples = track.samples
    return [recording for recording, _ in found]


def _lines(data: bytes, source: str) -> Iterator[_Line]:
    fields: dict[str, Any] = {}
    for number, text in enumerate(data.rpartition(b"\n")[0].splitlines(), 1):
        try:
            entry = json.loads(text)
            if entry.get("format", JOURNAL_FORMAT) != JOURNAL_FORMAT:
                raise InputError(
                    f"{source}: is in format {entry['format']!r:.20}, and this version reads "
                    f"{JOURNAL_FORMAT}. Upgrade dronetour."
                )
            fields = entry if "format" in entry else fields | entry
            line = _Line(
                MissionRecord.model_validate(fields),
                CheckpointRecord.model_validate(fields),
                StatusRecord.model_validate(fields),
            )
            if line.checkpoint.phase is Phase.IDLE or not 0 <= line.mission.elapsed_s < 1e9:
                raise ValueError
        except (ValueError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{source}: line {number} is damaged.") from None
        fields |= dict(line.mission)  # so that the plan is checked once, and not on every line
        yield line


def _begins_a_flight(last: _Line, line: _Line) -> bool:
    """A restarted bridge writes its state anew too, and there the time goes on."""
    before, now = last.mission, line.mission
    return (
        (before.drone, before.mission_id) != (now.drone, now.mission_id)
        or now.elapsed_s < before.elapsed_s
        or (last.checkpoint.phase.ended and not line.checkpoint.phase.ended)
    )


def _progress(line: _Line) -> Progress:
    job, checkpoint, status = line
    done, (lat, lon) = (
        Work(filter(None, (*job.visited, job.covering))),
        checkpoint.place or (None, None),
    )
    sorties = job.landings + (job.sortie is not None) + len(job.queue) * (not job.aborting)
    is_aloft = job.sortie is not None and checkpoint.phase in _IN_THE_AIR  # in an older journal
    shown: dict[str, Any] = dict(status) | ({"armed": is_aloft} if status.armed is None else {})
    return Progress(
        **shown,
        drone=job.drone,
        phase=checkpoint.phase,
        message=checkpoint.message,
        autopilot=checkpoint.autopilot,
        mode=checkpoint.mode or None,
        lat=lat,
        lon=lon,
        waypoint=None if checkpoint.next_index is None else checkpoint.next_index + 1,
        soc=checkpoint.tally.soc,
        plan_id=job.id,
        mission_id=job.mission_id,
        sortie=min(job.landings + 1, sorties),
        sorties=sorties,
        sites=len(site_ids(job.sites)),
        visited=site_ids(job.visited),
        covered=stretch_ids(done.ids),
        presumed=job.presumed,
        elapsed_s=job.elapsed_s,
        lowest_soc=job.lowest_soc,
        energy_wh=job.energy_wh,
        diverted=job.diverted,
        revisions=job.revisions,
        reason=job.reason,
        off_window_s=job.off_window_s,
    )


def _decides_the_course(line: _Line) -> tuple[object, ...]:
    job = line.mission
    return job.basis, job.landings, job.aborting, job.stranded, line.checkpoint.phase.ended


def _course(line: _Line) -> Course:
    job = line.mission
    if line.checkpoint.phase.ended:
        return Course()
    queue = () if job.aborting or job.stranded else job.queue
    later = ((stage.pad, *stage.sortie.stops) for stage in queue)
    return Course.of(job.sortie.stops if job.sortie else (), later)


class RecordedFlight:
    """A fleet's recordings of one flight, on one clock that begins with the first start."""

    def __init__(self, recordings: Iterable[Recording]) -> None:
        self.recordings = sorted(recordings, key=lambda each: (len(each.drone), each.drone))
        first = min(self.recordings, key=lambda each: each.clock_offset_s)
        self.plan, self.began_unix_s = first.plans[0][1], first.began_unix_s
        self.simulated = any(each.simulated for each in self.recordings)
        self._late_s = {r.drone: r.clock_offset_s - first.clock_offset_s for r in self.recordings}
        self._samples = {
            r.drone: [_later(sample, self._late_s[r.drone]) for sample in r.samples]
            for r in self.recordings
        }
        self.track = tuple(sample for own in self._samples.values() for sample in own)
        self.duration_s = max(sample.elapsed_s for sample in self.track)

    def snapshot(self, time_s: float) -> Snapshot:
        """As it was then, but with the whole of its track."""
        drones = {
            drone: own[max(bisect_right(own, time_s, key=lambda s: s.elapsed_s) - 1, 0)]
            for drone, own in self._samples.items()
        }
        own_s = {drone: time_s - late_s for drone, late_s in self._late_s.items()}
        plans = (_at(r.plans, own_s[r.drone]) for r in self.recordings)
        latest = max(
            plans,
            key=lambda plan: max(plan.revision.basis.values(), default=0) if plan.revision else -1,
        )
        return Snapshot(
            plan=self.plan,
            revised=latest if latest.revision else None,
            drones=drones,
            track=self.track,
            age_s={drone: 0.0 for drone, now in drones.items() if now.linked},
            problems=self.gaps,
            simulated=self.simulated,
            courses={r.drone: _at(r.courses, own_s[r.drone]) for r in self.recordings},
        )

    @property
    def gaps(self) -> tuple[str, ...]:
        """What the journals do not tell."""
        routed = (route.drone for route in self.plan.routes)
        return (
            *(f"there is no journal of {d}" for d in routed if d not in self._samples),
            *(
                f"the journal of {drone} ends before its flight does"
                for drone, own in self._samples.items()
                if not own[-1].phase.ended
            ),
        )


def flights_of(recordings: Iterable[Recording]) -> list[RecordedFlight]:
    """The earliest first. A drone that turns up again has begun another flight."""
    fleets: list[dict[str, Recording]] = []
    latest: dict[str, dict[str, Recording]] = {}
    distinct = {(r.began_unix_s, r.drone, r.mission_id): r for r in recordings}
    for _, recording in sorted(distinct.items(), key=lambda item: item[0]):
        fleet = latest.get(recording.mission_id)
        if fleet is None or recording.drone in fleet:
            fleets.append(fleet := {})
            latest[recording.mission_id] = fleet
        fleet[recording.drone] = recording
    return [RecordedFlight(fleet.values()) for fleet in fleets]


def _later(sample: Progress, by_s: float) -> Progress:
    return sample.model_copy(update={"elapsed_s": sample.elapsed_s + by_s}) if by_s else sample


def _at(changes: list[tuple[float, T]], time_s: float) -> T:
    return changes[max(bisect_right(changes, time_s, key=lambda change: change[0]) - 1, 0)][1]
