"""Who may land where. The planner grants pads; bridges also watch each other, for when it is dead.

A drone reserves a station's pad for a span of time, as in the plan. While another is to use it
first, its autopilot has a course to its own holding spot beside the station, so a dead link cannot
bring two drones down on one pad. Only one at a time has a course to the pad itself, and is then
its holder until it has left. The base has a spot for every drone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from pydantic import BaseModel, ConfigDict

from dronetour_ros.flight.core.status import Phase, Progress, Slot
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.spots import share_a_spot

PLANNER_SILENT_S = 15.0
_LIFTED_M = 2.0
_GOES_ON = Phase.STANDBY, Phase.LAUNCHING, Phase.FLYING  # without the operator


class Grant(BaseModel):
    """A drone's permission to make for a pad, or for its holding spot `beside` that."""

    model_config = ConfigDict(frozen=True)

    pad: str
    basis: int  # it holds for as long as the drone reports this
    beside: bool = False


class PadBoard(BaseModel):
    """The record of grants and pad holders that the planner publishes every second."""

    model_config = ConfigDict(frozen=True)

    grants: dict[str, Grant] = {}  # by drone
    holders: dict[str, tuple[str, ...]] = {}  # by station
    released: dict[str, int] = {}  # drones whose mission is over, each with its basis
    changing: bool = False  # the mission was changed, and nobody takes off on the old plan
    objection: str | None = None  # why the mission must not go on without the operator's word
    parked: dict[str, str] = {}  # by rover: the stop that it is seen at, and is to stay at


def room(mission: Mission) -> dict[str, int]:
    return {station.name: station.pads for station in mission.pads[1:] if station.pads}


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
            if (beside := self._decide(mission, reports, name, pad)) is not None:
                basis = reports[name].basis
                self.grants[name] = Grant(pad=waiting.pop(name), basis=basis, beside=beside)
        # Drones that wait for each other's pads all take off together.
        for name in _ring(mission, waiting, reports):
            self.grants[name] = Grant(pad=waiting[name], basis=reports[name].basis)

    def _decide(
        self, mission: Mission, reports: Mapping[str, Progress], name: str, pad: str
    ) -> bool | None:
        """Whether the grant is only for the holding spot. None is no grant."""
        own = reports[name]
        asked = own.asks or Slot(pad=pad)
        holding = rivals(mission, pad, name, self.holders(reports, pad))
        queuing = rivals(mission, pad, name, self._queuing(reports, pad))
        if own.beside == pad:  # it has its slot already, and asks for the pad itself
            held = any(not _is_gone_by(reports[other], asked) for other in holding)
            others = (slot for other in queuing for slot in self._slots(reports[other], pad))
            return None if held or any(s.from_s < asked.from_s for s in others) else False
        slots = [
            slot for other in {*holding, *queuing} for slot in self._slots(reports[other], pad)
        ]
        # To hold back a drone that others are waiting for would hold up all of them.
        in_the_way = own.pad and rivals(mission, own.pad, name, self._queuing(reports, own.pad))
        # One that is to follow it has kept the mission's margin in hand for that.
        sooner = asked.model_copy(update={"to_s": asked.to_s and asked.to_s - mission.margin_s})
        if any(map(sooner.overlaps, slots)) and not in_the_way:
            return None
        if asked.from_s > 0:
            return bool(holding) or any(slot.from_s < asked.from_s for slot in slots)
        return None if holding else False

    def _slots(self, report: Progress, pad: str) -> list[Slot]:
        """What a drone does not tell, it needs for good."""
        slots, for_good = [slot for slot in report.slots if slot.pad == pad], Slot(pad=pad)
        if not slots and pad in (report.pad, report.bound_for, report.or_for, report.beside):
            slots.append(for_good)
        if (grant := self.grants.get(report.drone or "")) and grant.pad == pad:
            asked = report.asks or for_good
            slots.append(asked if grant.beside else asked.model_copy(update={"from_s": 0.0}))
        return slots

    def _queuing(self, reports: Mapping[str, Progress], pad: str) -> set[str]:
        granted = {n for n, grant in self.grants.items() if grant.pad == pad and grant.beside}
        beside = {n: r for n, r in reports.items() if r.beside == pad and r.phase.active}
        return granted | {n for n, r in beside.items() if r.armed or r.phase in _GOES_ON}

    def holders(self, reports: Mapping[str, Progress], pad: str) -> set[str]:
        granted = {n for n, grant in self.grants.items() if grant.pad == pad and not grant.beside}
        return holders(reports, pad) | granted


def _is_gone_by(holder: Progress, asked: Slot) -> bool:
    """Whether it is climbing away by itself, and will be clear before that slot begins."""
    leaves = holder.phase is Phase.FLYING and asked.pad not in (holder.bound_for, holder.or_for)
    own = next((slot for slot in holder.slots if slot.pad == asked.pad), Slot(pad=asked.pad))
    climbs = leaves and holder.linked and (holder.height_m or 0.0) > _LIFTED_M
    return climbs and own.to_s is not None and own.to_s <= asked.from_s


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

    def may_fly_beside(self, pad: str, basis: int) -> bool:
        return self.board.grants.get(self._drone) == Grant(pad=pad, basis=basis, beside=True)

    def is_served(self, mission: Mission, pad: str, now_s: float) -> bool:
        """False for a rover's stop, unless the planner sees the rover parked there."""
        rover = mission.rover_at(pad)
        return not rover or (self.has_planner(now_s) and self.board.parked.get(rover.name) == pad)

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

    def goes_first(self, pad: str, due_s: float) -> str | None:
        """A drone that is landing on that pad or leaving it, or whose turn comes before ours."""
        for name, peer in self.peers.items():
            is_sooner = (peer.due_s or 0.0, name) < (due_s, self._drone)
            moves = peer.armed or (peer.phase is Phase.LAUNCHING and is_sooner)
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
        if peer.beside and peer.armed and pad not in (peer.bound_for, peer.or_for):
            return peer.phase.active
        to = peer.bound_for or (grant.pad if grant and grant.basis == peer.basis else None)
        return peer.phase.active and to not in (None, pad)
