"""Who may land where. The planner grants pads; bridges also watch each other, for when it is dead.

A spot on a station is held from before the take-off towards it until the drone has left it again.
The base has a spot for every drone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from pydantic import BaseModel, ConfigDict

from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.spots import share_a_spot

PLANNER_SILENT_S = 15.0


class Grant(BaseModel):
    """A drone's permission to take off for a pad."""

    model_config = ConfigDict(frozen=True)

    pad: str
    basis: int  # it holds for as long as the drone reports this


class PadBoard(BaseModel):
    """The record of grants and pad holders that the planner publishes every second."""

    model_config = ConfigDict(frozen=True)

    grants: dict[str, Grant] = {}  # by drone
    holders: dict[str, tuple[str, ...]] = {}  # by station
    released: dict[str, int] = {}  # drones whose mission is over, each with its basis
    changing: bool = False  # the mission was changed, and nobody takes off on the old plan
    objection: str | None = None  # why the mission must not go on without the operator's word


def room(mission: Mission) -> dict[str, int]:
    return {station.name: station.pads for station in mission.stations}


def holders(reports: Mapping[str, Progress], pad: str) -> set[str]:
    return {
        name
        for name, report in reports.items()
        if pad in (report.pad, report.bound_for, report.or_for)
    }


def rivals(mission: Mission, pad: str, drone: str, others: Iterable[str]) -> list[str]:
    """Those of `others` that would stand where `drone` would."""
    return [name for name in others if name != drone and share_a_spot(mission, pad, drone, name)]


class PadAllocator:
    """The planner's queue for pads. All that it must remember is in the bridges' reports."""

    def __init__(self) -> None:
        self.grants: dict[str, Grant] = {}
        self._queue: list[str] = []

    def update(
        self, mission: Mission, reports: Mapping[str, Progress], eligible: Iterable[str]
    ) -> None:
        """Grant what can be granted to `eligible` drones, in the order in which they asked."""
        self.grants = {
            name: grant
            for name, grant in self.grants.items()
            if (reports[name].wants, reports[name].basis) == (grant.pad, grant.basis)
        }
        asking = [name for name, r in reports.items() if r.wants and name not in self.grants]
        self._queue = list(dict.fromkeys(n for n in (*self._queue, *asking) if n in asking))
        allowed = set(eligible)
        waiting = {n: pad for n in self._queue if n in allowed and (pad := reports[n].wants)}
        for name, pad in list(waiting.items()):
            if not rivals(mission, pad, name, self.holders(reports, pad)):
                self.grants[name] = Grant(pad=waiting.pop(name), basis=reports[name].basis)
        # Drones that wait for each other's pads all take off together.
        for name in _ring(mission, waiting, reports):
            self.grants[name] = Grant(pad=waiting[name], basis=reports[name].basis)

    def holders(self, reports: Mapping[str, Progress], pad: str) -> set[str]:
        return holders(reports, pad) | {n for n, grant in self.grants.items() if grant.pad == pad}


def _ring(
    mission: Mission, waiting: Mapping[str, str], reports: Mapping[str, Progress]
) -> list[str]:
    """Drones of which each wants the pad that the next stands on, and the last the first's."""
    paths = [[name] for name in waiting]
    seen = set()
    while paths:
        path = paths.pop(0)
        pad = waiting[path[-1]]
        for name in rivals(mission, pad, path[-1], (n for n in waiting if reports[n].pad == pad)):
            if name == path[0]:
                return path
            if name not in path and (path[0], name) not in seen:
                seen.add((path[0], name))
                paths.append([*path, name])
    return []


class PadTraffic:
    """A bridge's view of the pads: the planner's last board, and other drones' last reports."""

    def __init__(self, drone: str) -> None:
        self._drone = drone
        self.board, self.board_s = PadBoard(), -math.inf
        self.peers: dict[str, Progress] = {}

    def has_planner(self, now_s: float) -> bool:
        return now_s - self.board_s < PLANNER_SILENT_S

    def free(self, mission: Mission) -> set[str]:
        """The pads that have room for this drone."""
        full = {
            pad for pad in room(mission) if rivals(mission, pad, self._drone, self._others(pad))
        }
        return {pad.name for pad in mission.pads} - full

    def may_fly_to(self, mission: Mission, pad: str, basis: int, now_s: float) -> bool:
        places = room(mission).get(pad)
        if places is None and not self.has_planner(now_s):
            return True
        if self.board.grants.get(self._drone) != Grant(pad=pad, basis=basis):
            return False
        # Someone may have diverted there since, or be unknown to a restarted planner.
        staying = [n for n in holders(self.peers, pad) if not self._is_leaving(n, pad)]
        return not rivals(mission, pad, self._drone, staying)

    def must_yield(self, mission: Mission, pad: str, *, diverted: bool, close: bool) -> bool:
        """Whether others have the better right to the pad that this drone is flying to.

        First come those on it, then those that were granted it, then the diverted by name.
        """
        ahead = 0
        for name in rivals(mission, pad, self._drone, self.peers):
            peer = self.peers[name]
            if peer.pad == pad and not peer.armed:
                ahead += close or not self._is_leaving(name, pad)
            elif peer.bound_for == pad:
                ahead += (peer.diverted, name) < (diverted, self._drone)
        return ahead > 0

    def goes_first(self, pad: str) -> str | None:
        """A drone that is landing on that pad or leaving it, or whose turn comes before ours."""
        for name, peer in self.peers.items():
            grant = self.board.grants.get(name)
            granted = grant is not None and grant.basis == peer.basis and name < self._drone
            moves = peer.armed or peer.phase is Phase.LAUNCHING or granted
            if peer.pad == pad and peer.linked and peer.phase.active and moves:
                return name
        return None

    def queues_at(self, mission: Mission) -> bool:
        """Whether others may be using all of the base's chargers."""
        base = mission.base
        there = [p for p in self.peers.values() if p.pad == base.name and p.phase is Phase.CHARGING]
        first = [p for p in there if (p.drone or "") < self._drone]
        return base.pads is not None and len(first) >= base.pads

    def _others(self, pad: str) -> set[str]:
        listed = set(self.board.holders.get(pad, ()))
        # A drone's own word is newer than the board's, unless it has yet to see its grant.
        listed = {n for n in listed if n not in self.peers or self.peers[n].wants == pad}
        return (listed | holders(self.peers, pad)) - {self._drone}

    def _is_leaving(self, name: str, pad: str) -> bool:
        peer, grant = self.peers[name], self.board.grants.get(name)
        to = peer.bound_for or (grant.pad if grant and grant.basis == peer.basis else None)
        return peer.phase.active and to not in (None, pad)
