"""The verdict on a flown mission, from where the simulated drones really were."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from dronetour_ros.campaign.oracle import Conditions, Oracle
from dronetour_ros.mission.model import Mission, Pad, Site
from dronetour_ros.mission.spots import default_layer_m
from dronetour_ros.mission.survey.passes import Pass, Track
from dronetour_ros.mission.survey.photographs import TRACKING_M, photographed, share_covered
from dronetour_ros.mission.survey.progress import Work
from dronetour_ros.mission.survey.request import HIGHEST_SHARE, Survey
from dronetour_ros.sim.physics.airframe import Vector
from dronetour_ros.sim.vehicle import Truth
from dronetour_ros.sim.world import World

VISIT_M = 5.0  # level distance from a site
HEIGHT_M = 3.0  # from a cruise height
HOVER_SLACK_S = 1.0  # ArduPilot holds for whole seconds
SAG_SHARE, SIDEWAYS_MPS = 0.25, 1.5  # of `altitude_m`, that a drone on its way may lack
LEAST_COVER = 0.99
_A_PIECE_S = 20.0  # of a pass: less is not worth a sortie
APART_M = 3.0  # between two drones, one of which flies, where `separation_m` is less
HELD_TO_M = 0.1  # within which an autopilot holds a height that is `separation_m` from another's
NOTICE_S = 20.0  # that the flight logic has to notice a fault, and act
# Only these can leave a drone short of charge through no fault of the flight logic's.
COSTLY = (
    *("drain", "wind-doubled", "wind-turned", "airspeed-limit"),
    *("wrong-capacity", "false-full", "silent-return"),
)
_MUTING = ("silence", "link-lost", "killed-bridge", "poor-link")


class Kind(Enum):
    """A kind of thing that can go wrong in a mission."""

    EMPTY = "empty battery in the air"
    CRASH = "other crash"
    COLLISION = "two drones within the separation"
    ZONE = "no-fly zone entered"
    FENCE = "geofence left"
    TOO_LOW = "too near the ground"
    SHARED = "pad shared"
    FALSE_VISIT = "visit claimed, and not flown"
    GAP = "cover claimed, and not photographed"
    MISSED = "site missed that was in reach"
    NEEDLESS_LANDING = "open ground, with a pad in reach"
    NEEDLESS_DIP = "below half the floor, needlessly"
    ENDLESS = "never ended"
    ERROR = "program error"
    OFF_PAD = "open ground, with no pad in reach"
    LOW = "went below the floor"
    GIVEN_UP = "gave up a site out of reach"
    AWAY = "ended on a station"

    @property
    def violation(self) -> bool:
        """The others are allowed, and are counted so that giving up cannot pass for success."""
        return self not in (Kind.OFF_PAD, Kind.LOW, Kind.GIVEN_UP, Kind.AWAY)


class Finding(NamedTuple):
    """One thing that went wrong, with its evidence."""

    kind: Kind
    text: str


@dataclass(frozen=True)
class Evidence:
    """What truly happened in a mission, and what the flight logic said of its sites."""

    world: World
    speed_mps: float
    tracks: Mapping[str, Sequence[Truth]]  # by drone, at the same even steps
    conditions: Mapping[str, Sequence[Conditions]]
    claimed: Collection[str] = ()  # as visited, or presumed
    reasons: Mapping[str, str] = field(default_factory=dict)  # by site: why it was given up
    photos_m: Sequence[Sequence[Vector]] = ()  # by drone, in order
    passes: Sequence[Pass] = ()

    @property
    def mission(self) -> Mission:
        return self.world.mission


def judge(seen: Evidence) -> list[Finding]:
    """Nothing that the flight logic says is believed, and no reason of its excuses anything."""
    paths = {drone: _path(track) for drone, track in seen.tracks.items()}
    findings = [
        Finding(kind, f"{drone} {text}")
        for drone in seen.tracks
        for kind, text in _of_one_drone(seen, drone)
    ]
    findings += [
        Finding(Kind.SHARED, f"drone{event.drone} at {event.time_s:.0f} s: {event.text}")
        for event in seen.world.events
        if event.kind == "shared pad"
    ]
    apart_m = max(APART_M, seen.mission.separation_m - HELD_TO_M)
    findings += [Finding(Kind.COLLISION, text) for m, text in _closest(paths) if m < apart_m]
    for site in seen.mission.sites:
        if any(_visits(seen.world, drone, path, site) for drone, path in paths.items()):
            continue
        reason = seen.reasons.get(site.name, "").strip()
        if site.name in seen.claimed:
            findings.append(Finding(Kind.FALSE_VISIT, site.name))
        else:
            excused = reason and not any(_in_reach(seen, drone, site) for drone in paths)
            text = f"{site.name}: {reason or 'no reason given'}"
            findings.append(Finding(Kind.GIVEN_UP if excused else Kind.MISSED, text))
    return findings + [f for survey in seen.mission.surveys for f in _of_a_survey(seen, survey)]


def share_photographed(seen: Evidence, survey: Survey) -> float:
    """By the simulated cameras' own record, of what was taken at the right height."""
    mission, imaging, rows_m = seen.mission, seen.mission.imaging(survey), []
    for photos_m in (np.array(some) for some in seen.photos_m if some):
        above_m = seen.world.above_ground_m(photos_m)
        is_right = above_m >= imaging.altitude_m - TRACKING_M
        is_right &= above_m <= HIGHEST_SHARE * imaging.altitude_m + TRACKING_M
        rows_m.append(photos_m[is_right].tolist())
    return share_covered(survey, photographed(imaging, rows_m), mission.no_fly, mission.frame)


def _of_a_survey(seen: Evidence, survey: Survey) -> Iterator[Finding]:
    """What is left of it counts as a site that was missed, at the start of each stretch."""
    own = {record.id: record for record in seen.passes if record.survey == survey.name}
    left = Work(seen.claimed).lacks(part.id for record in own.values() for part in record.open)
    share = share_photographed(seen, survey)
    if not left:
        if share < LEAST_COVER:
            yield Finding(Kind.GAP, f"{survey.name}: {share:.1%}")
        return
    stretches, mission = Work(left).stretches, seen.mission
    ends = (Track(own[part.pass_id], mission.frame).stop_fields(part)[0] for part in stretches)
    sites = [
        Site(name=survey.name, lat=end["lat"], lon=end["lon"], hover_s=_A_PIECE_S) for end in ends
    ]
    explained = not Work(name for name, why in seen.reasons.items() if why.strip()).lacks(left)
    excused = explained and not any(_in_reach(seen, d, site) for site in sites for d in seen.tracks)
    why = next((seen.reasons[name] for name in left if name in seen.reasons), "no reason given")
    yield Finding(
        Kind.GIVEN_UP if excused else Kind.MISSED, f"{survey.name}, at {share:.0%}: {why}"
    )


def _path(track: Sequence[Truth]) -> np.ndarray:
    return np.array([(t.time_s, t.east_m, t.north_m, t.up_m, t.airborne) for t in track])


def _of_one_drone(seen: Evidence, drone: str) -> Iterator[Finding]:
    mission, track = seen.mission, seen.tracks[drone]
    if crash := next((truth for truth in track if truth.crashed), None):
        yield Finding(Kind.EMPTY if crash.soc <= 0 else Kind.CRASH, f"at {crash.time_s:.0f} s")
    elif track[-1].pad not in (None, mission.base.name):
        yield Finding(Kind.AWAY, f"on {track[-1].pad}")
    path_m = _path(track)[:, 1:4].tolist()
    for index in seen.world.zones_crossed(path_m):
        yield Finding(Kind.ZONE, f"in zone {index + 1}")
    if seen.world.leaves_the_fence(path_m):
        yield Finding(Kind.FENCE, "outside it")
    if (
        mission.terrain
        and (least := least_margin(seen, drone))[0] < -SAG_SHARE * mission.altitude_m
    ):
        yield Finding(Kind.TOO_LOW, f"{-least[0]:.1f} m below altitude_m at {least[1]:.0f} s")
    for before, now in pairwise(track):
        if before.airborne and not (now.airborne or now.pad or now.crashed):
            needless = _best_soc(seen, drone, now.time_s) >= mission.min_soc / 2
            text = f"at {now.time_s:.0f} s, with {now.soc:.0%}"
            yield Finding(Kind.NEEDLESS_LANDING if needless else Kind.OFF_PAD, text)
    lowest = min(track, key=lambda truth: truth.soc)
    if (soc := track[-1].lowest_soc) < mission.min_soc:
        far = soc < mission.min_soc / 2 and not crash
        needless = far and _best_soc(seen, drone, lowest.time_s) >= 0.75 * mission.min_soc
        text = f"to {soc:.1%} of {mission.min_soc:.0%}"
        yield Finding(Kind.NEEDLESS_DIP if needless else Kind.LOW, text)


def least_margin(seen: Evidence, drone: str) -> tuple[float, float]:
    """Its least height above `altitude_m` while it moved sideways on our course, and when."""
    path, conditions = _path(seen.tracks[drone]), seen.conditions[drone]
    moves = np.hypot(*np.diff(path[:, 1:3], axis=0).T) > SIDEWAYS_MPS * np.diff(path[:, 0])
    times_s, on_course = np.array([(now.time_s, now.on_course) for now in conditions]).T
    moving = path[1:][moves & (np.interp(path[1:, 0], times_s, on_course) == 1)]
    if not len(moving):
        return math.inf, 0.0
    above_m = np.nan_to_num(seen.world.above_ground_m(moving[:, 1:4]))
    mission = seen.mission
    least_m = min([mission.altitude_m, *(mission.imaging(s).altitude_m for s in mission.surveys)])
    return float(above_m.min()) - least_m, float(moving[above_m.argmin(), 0])


def _best_soc(seen: Evidence, drone: str, by_s: float) -> float:
    """On a pad, had it turned for one as soon as it could after the last fault before then."""
    mission, track = seen.mission, seen.tracks[drone]
    faults = [
        event
        for event in seen.world.events
        if event.time_s < by_s and (f"drone{event.drone}" == drone or event.kind.startswith("wind"))
    ]
    if not any(event.kind in COSTLY for event in faults):
        return math.inf
    from_s = max(event.time_s for event in faults if event.kind in (*COSTLY, *_MUTING))
    heard = [c for c in seen.conditions[drone] if from_s < c.time_s <= by_s and c.commanded]
    now = next((c for c in heard if c.time_s >= heard[0].time_s + NOTICE_S), None)
    if now is None:
        return -math.inf
    truth = next(truth for truth in track if truth.time_s >= now.time_s)
    if not truth.airborne and truth.time_s < by_s:  # it could have stayed there
        return math.inf
    taken = {
        other.pad
        for name, others in seen.tracks.items()
        for other in others
        if name != drone and now.time_s - 30 < other.time_s < now.time_s + 180
    }
    pads: list[Pad] = [mission.base, *(p for p in mission.pads[1:] if p.name not in taken)]
    return _oracle(seen, drone, now).arrival_soc(truth, pads)


def _oracle(seen: Evidence, drone: str, now: Conditions) -> Oracle:
    index = seen.mission.drone_index(drone)
    return Oracle(seen.mission.flown_by(index), seen.mission.speed_of(index, seen.speed_mps), now)


def _in_reach(seen: Evidence, drone: str, site: Site) -> bool:
    """From where that drone ended, as things then stood."""
    mission, last, now = seen.mission, seen.tracks[drone][-1], seen.conditions[drone][-1]
    start = next((pad for pad in mission.pads if pad.name == last.pad), None)
    if start is None or last.crashed or not now.commanded:
        return False
    taken = {track[-1].pad for name, track in seen.tracks.items() if name != drone}
    chargers = [
        pad.name
        for pad in mission.pads
        if pad.charges
        and seen.world.charger_share.get(pad.name, 1.0)
        and (pad is mission.base or pad.name not in taken)
    ]
    return _oracle(seen, drone, now).can_visit(site, start, last.soc, chargers)


def _closest(paths: Mapping[str, np.ndarray]) -> Iterator[tuple[float, str]]:
    """For each pair of drones. Between two samples, each flies a straight line."""
    for (one, a), (other, b) in combinations(paths.items(), 2):
        apart_m = a[:, 1:4] - b[:, 1:4]
        start_m, step_m = apart_m[:-1], np.diff(apart_m, axis=0)
        share = -(start_m * step_m).sum(axis=1) / np.maximum((step_m**2).sum(axis=1), 1e-12)
        least_m = np.linalg.norm(start_m + share.clip(0, 1)[:, None] * step_m, axis=1)
        least_m[(a[1:, 4] + b[1:, 4]) == 0] = math.inf
        if least_m.size:
            at = least_m.argmin()
            yield least_m[at], f"{one} and {other} {least_m[at]:.1f} m apart at {a[at, 0]:.0f} s"


def _visits(world: World, drone: str, path: np.ndarray, site: Site) -> bool:
    """Over the site, at its height or else a cruise height, and for its hover without a break."""
    mission, times_s = world.mission, path[:, 0]
    lowest_m = highest_m = site.altitude_m or mission.altitude_m
    if site.altitude_m is None and mission.is_level:
        highest_m += (mission.fleet - 1) * mission.separation_m
        highest_m += default_layer_m(mission, mission.drone_index(drone))
    elif site.altitude_m is None:
        highest_m = mission.ceiling_m or math.inf
    near = np.hypot(*(path[:, 1:3] - mission.frame.to_xy(site.lat, site.lon)).T) <= VISIT_M
    above_m = world.above_ground_m(path[near, 1:4])
    near[near] = (above_m >= lowest_m - HEIGHT_M) & (above_m <= highest_m + HEIGHT_M)
    edges = np.flatnonzero(np.diff(near.astype(int), prepend=0, append=0))
    stays_s = times_s[edges[1::2] - 1] - times_s[edges[::2]]
    return bool(np.any(stays_s >= site.hover_s - HOVER_SLACK_S))
