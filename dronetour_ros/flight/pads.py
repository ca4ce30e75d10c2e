"""Who may land where. The planner grants pads; bridges also watch each other, for when it is dead.

A station's pad is held from before the take-off towards it until the drone has left it again.
The base takes every drone, since all of them started there.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from pydantic import BaseModel, ConfigDict

from dronetour_ros.flight.progress import Phase, Progress
from dronetour_ros.mission.model import Mission

PLANNER_SILENT_S = 15.0


class Grant(BaseModel):
    model_config = ConfigDict(frozen=True)

    pad: str
    basis: int  # it holds for as long as the drone reports this


class Board(BaseModel):
    """What the planner tells the fleet, every second."""

    model_config = ConfigDict(frozen=True)

    grants: dict[str, Grant] = {}  # by drone
    holders: dict[str, tuple[str, ...]] = {}  # by station
    released: dict[str, int] = {}  # drones whose mission is over, each with its basis


def room(mission: Mission) -> dict[str, int]:
    return {station.name: station.pads for station in mission.stations}


def holders(reports: Mapping[str, Progress], pad: str) -> set[str]:
    return {name for name, report in reports.items() if pad in (report.pad, report.bound_for)}


class PadDesk:
    """The planner's side. All that it must remember is in the bridges' reports."""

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
            if len(self.holders(reports, pad) - {name}) < room(mission).get(pad, math.inf):
                self.grants[name] = Grant(pad=waiting.pop(name), basis=reports[name].basis)
        # Drones that wait for each other's pads all take off together.
        for name in _ring(waiting, reports):
            self.grants[name] = Grant(pad=waiting[name], basis=reports[name].basis)

    def holders(self, reports: Mapping[str, Progress], pad: str) -> set[str]:
        return holders(reports, pad) | {n for n, grant in self.grants.items() if grant.pad == pad}


def _ring(waiting: Mapping[str, str], reports: Mapping[str, Progress]) -> list[str]:
    """Drones of which each wants the pad that the next stands on, and the last the first's."""
    paths = [[name] for name in waiting]
    seen = set()
    while paths:
        path = paths.pop(0)
        for name in (n for n in waiting if reports[n].pad == waiting[path[-1]] and n != path[-1]):
            if name == path[0]:
                return path
            if name not in path and (path[0], name) not in seen:
                seen.add((path[0], name))
                paths.append([*path, name])
    return []


class Traffic:
    """A bridge's side: the planner's last board, and the other drones' last reports."""

    def __init__(self, drone: str) -> None:
        self._drone = drone
        self.board, self.board_s = Board(), -math.inf
        self.peers: dict[str, Progress] = {}

    def has_planner(self, now_s: float) -> bool:
        return now_s - self.board_s < PLANNER_SILENT_S

    def free(self, mission: Mission) -> set[str]:
        """The pads that have room for this drone."""
        full = {pad for pad, pads in room(mission).items() if len(self._others(pad)) >= pads}
        return {pad.name for pad in mission.pads} - full

    def may_fly_to(self, mission: Mission, pad: str, basis: int, now_s: float) -> bool:
        places = room(mission).get(pad)
        if places is None and not self.has_planner(now_s):
            return True
        if self.board.grants.get(self._drone) != Grant(pad=pad, basis=basis):
            return False
        # Someone may have diverted there since, or be unknown to a restarted planner.
        staying = [n for n in holders(self.peers, pad) if not self._is_leaving(n, pad)]
        return places is None or len(staying) < places

    def must_yield(self, mission: Mission, pad: str, *, diverted: bool, close: bool) -> bool:
        """Whether others have the better right to the pad that this drone is flying to.

        First come those on it, then those that were granted it, then the diverted by name.
        """
        ahead = 0
        for name, peer in self.peers.items():
            if peer.pad == pad and not peer.armed:
                ahead += close or not self._is_leaving(name, pad)
            elif peer.bound_for == pad:
                ahead += (peer.diverted, name) < (diverted, self._drone)
        return ahead >= room(mission).get(pad, math.inf)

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
