"""A flight as an operator's screen holds it, and the operator's requests to a whole fleet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from dronetour_ros.flight.bridge import REQUESTS as REQUESTS
from dronetour_ros.flight.bridge import Answer
from dronetour_ros.flight.bridge import OperatorRequest as OperatorRequest
from dronetour_ros.flight.core.status import Course, Phase, Progress
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.survey.progress import Work, site_ids

AWAITS_OPERATOR = (Phase.PAUSED, Phase.WAITING, Phase.HANDS_OFF)
MAX_TRACK = 3000


@dataclass(frozen=True)
class Snapshot:
    """A flight at one moment, for display. Nothing in it changes once it is handed out."""

    plan: Plan | None = None  # as it was started, or would be: `elapsed_s` runs on its clock
    revised: Plan | None = None  # the latest made in mid-mission: the routes from there on
    drones: dict[str, Progress] = field(default_factory=dict)
    track: tuple[Progress, ...] = ()  # drone after drone, each in order of time
    age_s: dict[str, float] = field(default_factory=dict)  # none for a vehicle never heard
    problems: tuple[str, ...] = ()
    simulated: bool = False
    courses: dict[str, Course] = field(default_factory=dict)
    listens_on: str | None = None  # the ROS domain and namespace, where there is one
    has_planner: bool = False
    silent: tuple[str, ...] = ()  # the drones whose bridges are no longer heard


class Track:
    """The latest mission's samples, thinned more and more so that they stay within `limit`."""

    def __init__(self, limit: int = MAX_TRACK) -> None:
        self.mission_id: str | None = None
        self._limit = limit
        self._kept: dict[str | None, list[Progress]] = {}
        self._spacing_s = 1.0

    @property
    def samples(self) -> tuple[Progress, ...]:
        return tuple(sample for kept in self._kept.values() for sample in kept)

    def add(self, now: Progress) -> None:
        if now.phase is Phase.IDLE:
            return
        if now.mission_id != self.mission_id:
            if self._kept and now.phase.ended:  # a drone that is left over from an older one
                return
            self.mission_id, self._kept, self._spacing_s = now.mission_id, {}, 1.0
        kept = self._kept.setdefault(now.drone, [])
        if kept and kept[-1].phase.ended:
            if now.phase.ended:
                return
            kept.clear()  # the same plan is flown again
            self._spacing_s = 1.0
        if len(kept) > 1 and not self._tells(kept[-2], kept[-1], now):
            kept.pop()  # it was there only for being the latest
        kept.append(now)
        if self._size() > self._limit:
            self._thin()

    def _size(self) -> int:
        return sum(map(len, self._kept.values()))

    def _tells(self, before: Progress, sample: Progress, after: Progress) -> bool:
        """A stay on a pad is a slow, smooth rise, so most samples go to the flying."""
        spacing_s = self._spacing_s * (1 if sample.armed else 20)
        turns = _stage(before) != _stage(sample) or _stage(sample) != _stage(after)
        return turns or sample.elapsed_s - before.elapsed_s >= spacing_s

    def _thin(self) -> None:
        self._spacing_s *= 2
        for drone, old in self._kept.items():
            new = old[:1]
            for sample, after in pairwise(old[1:]):
                new += [sample] * self._tells(new[-1], sample, after)
            self._kept[drone] = new + old[1:][-1:]
        if self._size() > 0.9 * self._limit:  # nearly all are turning points
            self._kept = {drone: old[:-1:2] + old[-1:] for drone, old in self._kept.items()}


def _stage(progress: Progress) -> tuple[object, ...]:
    return progress.phase, progress.armed, len(progress.visited), progress.reason


def addressees(name: OperatorRequest, drones: Mapping[str, Progress]) -> list[str] | Answer:
    """Whom a request in flight that names no drone is for, or why it is for none."""
    active = {drone: now.phase for drone, now in drones.items() if now.phase.active}
    if not active:
        return Answer(False, "no mission is under way")
    if name in ("abort", "return", "land"):
        return list(active)
    if name == "pause":
        held = (Phase.PAUSED, Phase.HANDS_OFF)
        return [drone for drone, phase in active.items() if phase not in held] or list(active)
    waiting = [drone for drone, phase in active.items() if phase in AWAITS_OPERATOR]
    if len(active) == 1 or not waiting:
        return list(active)
    # A pilot may be flying one of the others, or someone may have their hands on its battery.
    paused = [drone for drone in waiting if active[drone] is Phase.PAUSED]
    return paused or Answer(False, f"resume each drone by its name: {', '.join(waiting)}")


def as_one_answer(answers: Mapping[str, Answer]) -> Answer:
    success = all(answer.success for answer in answers.values())
    if len(set(answers.values())) == 1 and (success or len(answers) == 1):
        return next(iter(answers.values()))
    return Answer(success, "; ".join(f"{drone}: {a.message}" for drone, a in answers.items()))


def as_one(ends: list[Progress]) -> Progress:
    """The last reports of a fleet, as if of one drone."""
    visited = tuple(dict.fromkeys(name for end in ends for name in end.visited))
    covered = Work(name for end in ends for name in end.covered).ids
    done = Work((*visited, *covered))
    skipped = {
        rest: why
        for end in ends
        for name, why in end.skipped.items()
        for rest in done.lacks([name])
    }
    failed = [end for end in ends if end.phase is not Phase.DONE]
    energies_wh = [end.energy_wh for end in ends if end.energy_wh is not None]
    first = (failed or ends)[0]
    named = "; ".join(f"{end.drone}: {end.message}" for end in failed)
    whole = {
        "message": named if failed and len(ends) > 1 else first.message,
        "visited": visited,
        "presumed": tuple(name for end in ends for name in end.presumed),
        "zones_entered": tuple(dict.fromkeys(name for end in ends for name in end.zones_entered)),
        "skipped": skipped,
        "off_window_s": {name: s for end in ends for name, s in end.off_window_s.items()},
        "sites": len(visited) + len(site_ids(skipped)),
        "covered": covered,
        "cover": max((end.cover for end in ends if end.cover is not None), default=None),
        "photos": sum(end.photos for end in ends),
        "elapsed_s": max(end.elapsed_s for end in ends),
        "energy_wh": sum(energies_wh) if energies_wh else None,
        "lowest_soc": min((e.lowest_soc for e in ends if e.lowest_soc is not None), default=None),
    }
    return first.model_copy(update=whole)
