"""A mission's work, as the planner sees it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from dronetour_ros.mission.model import Mission, Point, Site
from dronetour_ros.mission.places import Action
from dronetour_ros.mission.plan import site_of
from dronetour_ros.mission.survey.passes import Pass, Track
from dronetour_ros.mission.survey.progress import Stretch, Work
from dronetour_ros.planning.coverage.generator import Coverage

USUAL_MAX_ITEMS = 500  # PX4's, on most boards; ArduPilot stores more


@dataclass(frozen=True)
class Alternative:
    """One way to do a task: hover at `entry`, or from there cover a `stretch` of a `track`.

    With no `altitude_m`, which is above the ground, the planner chooses a hover's height.
    """

    entry: Point
    hover_s: float = 0.0  # with the time of the action
    altitude_m: float | None = None
    action: Action | None = None
    track: Track | None = None
    stretch: Stretch | None = None


@dataclass(frozen=True)
class Task:
    """A piece of work that one drone does in one go: one way, or either of two ways round.

    `id` names this visit, and `name` the place, which several tasks may share.
    """

    id: str
    name: str
    alternatives: tuple[Alternative, ...]
    window_s: tuple[float, float] | None = None  # in which it must begin
    continues: bool = False  # the task before it, on the same pass and overlapping it
    after: tuple[str, ...] = ()  # the ids of tasks that must have ended first


@dataclass(frozen=True)
class Cutting:
    """Where passes may be broken: at `cuts_m`, and often enough that no piece is too long."""

    longest_m: float = math.inf
    ramp_m: float = 0.0  # a shorter piece would not reach full speed, so its cost would not add up
    cuts_m: Mapping[str, Collection[int]] = field(default_factory=dict)  # by pass


def max_items(mission: Mission) -> int | None:
    return mission.max_items or (USUAL_MAX_ITEMS if mission.surveys else None)


def tasks_of(
    mission: Mission,
    coverage: Coverage | None = None,
    cutting: Cutting | None = None,
    done: Collection[str] = (),
    patrol: Mapping[str, tuple[float, float]] | None = None,
) -> tuple[Task, ...]:
    """A site is a task at one point. What `done` leaves of each pass is cut into several.

    A site with `every_s` is a task for each of its visits in `patrol`, or with none just one.
    """
    coverage, work = coverage or Coverage(), Work(done)
    sites = [site for site in mission.sites if site.name not in coverage.left_out]
    tasks = [
        Task(site.name, site.name, (_visit(site),), mission.window_of(site), after=site.after or ())
        for site in sites
        if patrol is None or not site.every_s
    ]
    patrolled = {site.name: (_visit(site),) for site in sites if site.every_s}
    for visit, window_s in (patrol or {}).items():
        if (name := site_of(visit)) in patrolled:
            tasks.append(Task(visit, name, patrolled[name], window_s))
    for record in coverage.passes:
        tasks += _pieces(mission, record, cutting or Cutting(), work)
    return tuple(tasks)


def cuts_at(record: Pass, stretch: Stretch) -> tuple[int, int]:
    """The cuts that give a piece those ends."""
    (from_m, to_m), after_m = stretch.span_m, record.overlap_m // 2
    return from_m + record.overlap_m - after_m, to_m - after_m


def _visit(site: Site) -> Alternative:
    action = site if site.action_s else None
    return Alternative(site, site.hover_s + site.action_s, site.altitude_m, action)


def _pieces(mission: Mission, record: Pass, cutting: Cutting, done: Work) -> Iterator[Task]:
    """Each overlaps the next, and what is done, by one photograph."""
    track, overlap_m, after_m = (
        Track(record, mission.frame),
        record.overlap_m,
        record.overlap_m // 2,
    )
    # A piece must fit into an autopilot with room to spare.
    corners_m = track.section(record.whole).along_m[:: (max_items(mission) or 0) // 4]
    given_m = sorted({*cutting.cuts_m.get(record.id, ()), *corners_m})
    for part in record.open:
        for gap in done.gaps(part):
            from_m = max(gap.from_m - overlap_m, part.from_m)
            to_m = min(gap.to_m + overlap_m, part.to_m)
            cuts_m = _cuts_m(from_m, to_m, given_m, cutting.longest_m, cutting.ramp_m + overlap_m)
            firsts_m = [from_m, *(cut_m + after_m - overlap_m for cut_m in cuts_m)]
            lasts_m = [*(cut_m + after_m for cut_m in cuts_m), to_m]
            for number, span_m in enumerate(zip(firsts_m, lasts_m, strict=True)):
                stretch = Stretch(record.id, *span_m)
                ways = tuple(_cover(mission, track, way) for way in (stretch, stretch.reversed()))
                yield Task(stretch.id, record.survey, ways, continues=number > 0)


def _cuts_m(
    from_m: int, to_m: int, given_m: list[int], longest_m: float, shortest_m: float
) -> list[int]:
    ends_m = [from_m]
    for cut_m in given_m:
        ends_m += [cut_m] * (min(cut_m - ends_m[-1], to_m - cut_m) >= shortest_m)
    cuts_m: list[int] = []
    for first_m, last_m in pairwise([*ends_m, to_m]):
        length_m = last_m - first_m
        count = max(min(math.ceil(length_m / longest_m), int(length_m // (shortest_m + 1))), 1)
        cuts_m += np.linspace(first_m, last_m, count + 1).round().astype(int)[1:].tolist()
    return cuts_m[:-1]


def _cover(mission: Mission, track: Track, stretch: Stretch) -> Alternative:
    lat, lon = mission.frame.to_lat_lon(*track.section(stretch).points_m[0, :2])
    return Alternative(Point(lat=lat, lon=lon), track=track, stretch=stretch)
