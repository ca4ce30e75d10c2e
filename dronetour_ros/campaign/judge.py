"""The verdict on a flown mission, from where the simulated drones really were."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from shapely.geometry import LineString, Point, Polygon

from dronetour_ros.mission.model import Mission, Site, Zone
from dronetour_ros.sim.vehicle import Truth
from dronetour_ros.sim.world import Event

VISIT_M = 5.0  # level distance from a site
HEIGHT_M = 3.0  # from a cruise height
HOVER_SLACK_S = 1.0  # ArduPilot holds for whole seconds

Tracks = Mapping[str, Sequence[Truth]]  # by drone, at even steps


class Kind(Enum):
    EMPTY = "empty battery in the air"
    CRASH = "other crash"
    ZONE = "no-fly zone entered"
    SHARED = "pad shared"
    MISSED = "site missed, with no reason"
    ENDLESS = "never ended"
    ERROR = "program error"
    OFF_PAD = "landed off a pad"
    LOW = "went below the floor"
    GIVEN_UP = "gave up a site"
    AWAY = "ended on a station"

    @property
    def violation(self) -> bool:
        """The others are allowed, and are counted so that giving up cannot pass for success."""
        return self not in (Kind.OFF_PAD, Kind.LOW, Kind.GIVEN_UP, Kind.AWAY)


class Finding(NamedTuple):
    kind: Kind
    text: str


def judge(
    mission: Mission, tracks: Tracks, events: Sequence[Event], reasons: Mapping[str, str]
) -> list[Finding]:
    """`reasons` says, by site, why the flight logic gave it up. Nothing else of its is believed."""
    findings = [
        Finding(kind, f"{drone} {text}")
        for drone, track in tracks.items()
        for kind, text in _of_one_drone(mission, track)
    ]
    findings += [
        Finding(Kind.SHARED, f"drone{event.drone} at {event.time_s:.0f} s: {event.text}")
        for event in events
        if event.kind == "shared pad"
    ]
    paths = [_path(track) for track in tracks.values()]
    for site in mission.sites:
        if not any(_visits(mission, path, site) for path in paths):
            reason = reasons.get(site.name, "").strip()
            kind = Kind.GIVEN_UP if reason else Kind.MISSED
            findings.append(Finding(kind, f"{site.name}: {reason}" if reason else site.name))
    return findings


def _path(track: Sequence[Truth]) -> np.ndarray:
    return np.array([(t.time_s, t.east_m, t.north_m, t.up_m) for t in track])


def _of_one_drone(mission: Mission, track: Sequence[Truth]) -> list[Finding]:
    findings, last = [], track[-1]
    if crash := next((truth for truth in track if truth.crashed), None):
        kind = Kind.EMPTY if crash.soc <= 0 else Kind.CRASH
        findings.append(Finding(kind, f"at {crash.time_s:.0f} s"))
    elif last.pad not in (None, mission.base.name):
        findings.append(Finding(Kind.AWAY, f"on {last.pad}"))
    line = LineString([(truth.east_m, truth.north_m) for truth in track])
    findings += [
        Finding(Kind.ZONE, f"in zone {index + 1}")
        for index, zone in enumerate(mission.no_fly)
        if _enters(mission, line, zone)
    ]
    findings += [
        Finding(Kind.OFF_PAD, f"at {now.time_s:.0f} s, with {now.soc:.0%}")
        for before, now in pairwise(track)
        if before.airborne and not (now.airborne or now.pad or now.crashed)
    ]
    if last.lowest_soc < mission.min_soc:
        findings.append(Finding(Kind.LOW, f"to {last.lowest_soc:.1%} of {mission.min_soc:.0%}"))
    return findings


def _enters(mission: Mission, line: LineString, zone: Zone) -> bool:
    corners = mission.frame.project(zone.points)
    shape = line if line.length else Point(line.coords[0])
    if zone.radius_m:
        return bool(shape.distance(Point(corners[0])) < zone.radius_m)
    return bool(shape.intersects(Polygon(corners)))


def _visits(mission: Mission, path: np.ndarray, site: Site) -> bool:
    """Over the site, at a cruise height, and for its hover without a break."""
    times_s, up_m = path[:, 0], path[:, 3]
    highest_m = mission.altitude_m + (mission.fleet - 1) * mission.separation_m
    near = np.hypot(*(path[:, 1:3] - mission.frame.to_xy(site.lat, site.lon)).T) <= VISIT_M
    near &= (up_m >= mission.altitude_m - HEIGHT_M) & (up_m <= highest_m + HEIGHT_M)
    edges = np.flatnonzero(np.diff(near.astype(int), prepend=0, append=0))
    stays_s = times_s[edges[1::2] - 1] - times_s[edges[::2]]
    return bool(np.any(stays_s >= site.hover_s - HOVER_SLACK_S))
