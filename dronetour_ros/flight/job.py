"""One drone's share of a mission, and the record of how far it has got."""

from __future__ import annotations

import time
from dataclasses import replace

from pydantic import BaseModel, Field

from dronetour_ros.flight.progress import plan_id
from dronetour_ros.flight.sortie import Sortie, Stage, stages
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import Base, Mission, Station
from dronetour_ros.mission.plan import Plan, Route, Stop


class Job(BaseModel):
    """All that must outlive the process: the journal stores these fields."""

    drone: str
    plan: Plan
    id: str  # of `plan`
    mission_id: str  # of the plan that was started
    altitude_m: float
    queue: tuple[Stage, ...]  # the sorties that are not yet begun
    pad_name: str  # that it stands on, or took off from
    stage: Stage | None = None  # the one that is under way, as planned
    sortie: Sortie | None = None  # and what is being flown of it
    sites: tuple[str, ...] = ()  # all that it has answered for since the last plan
    visited: tuple[str, ...] = ()
    presumed: tuple[str, ...] = ()
    landings: int = 0
    revisions: int = 0
    # Rises with every event that voids a plan or a grant. No two flights start from the same.
    basis: int = Field(default_factory=lambda: time.time_ns() // 1_000_000)
    reason: str | None = None
    needs_plan: str | None = None
    closed: tuple[str, ...] = ()
    charge_w: dict[str, float] = {}
    diverted: bool = False  # in this sortie
    aborting: bool = False
    paused: bool = False  # also while the guard brings it down
    handled: bool = False  # someone may be standing at the drone
    stranded: str | None = None  # why it is landing away from any pad
    setbacks: int = 0  # sorties refused or cut short since the last visit
    least_drain: float = 1.0
    item_s: float = 0.0  # the link's time for each mission item
    elapsed_s: float = 0.0
    energy_wh: float | None = None
    lowest_soc: float | None = None

    @classmethod
    def of(cls, plan: Plan, drone: str) -> Job:
        route = route_of(plan, drone)
        if route is None:
            names = ", ".join(route.drone for route in plan.routes)
            raise InputError(f"the plan has no route for {drone}, only for {names}.")
        queue, name = stages(plan, route), plan_id(plan)
        return cls(
            drone=drone,
            plan=plan,
            id=name,
            mission_id=name,
            altitude_m=route.altitude_m,
            queue=queue,
            pad_name=queue[0].pad.name,
            sites=site_names(route.stops),
        )

    @property
    def mission(self) -> Mission:
        return self.plan.mission

    @property
    def pad(self) -> Base | Station:
        return next(pad for pad in self.mission.pads if pad.name == self.pad_name)

    @property
    def in_fleet(self) -> bool:
        return self.mission.fleet > 1

    @property
    def missed(self) -> list[str]:
        visited = set(self.visited)
        return [name for name in self.sites if name not in visited]

    @property
    def given_up(self) -> dict[str, str]:
        return self.plan.revision.skipped if self.plan.revision else {}

    def charges(self, pad: Base | Station) -> bool:
        closed = self.plan.revision.closed if self.plan.revision else ()
        return pad.charges and pad.name not in (*self.closed, *closed)

    def visit(self, names: list[str], presumed: set[str]) -> None:
        if new := [name for name in names if name not in self.visited]:
            self.visited += tuple(new)
            self.presumed += tuple(name for name in new if name in presumed)
            self.setbacks = 0

    def commit(self) -> Sortie:
        """The next sortie is begun. From here on, a plan can only take over after it."""
        self.stage, self.queue = self.queue[0], self.queue[1:]
        self.sortie, self.diverted = self.stage.sortie, False
        self.basis += 1
        return self.sortie

    def take_back(self, stops: tuple[Stop, ...]) -> None:
        """It is still on its pad, or on it again, with `stops` left of the sortie."""
        assert self.stage
        again = replace(self.stage, sortie=replace(self.stage.sortie, stops=stops))
        if self.queue and self.queue[0].pad.name != stops[-1].name:
            self.drop_queue("it came back to the pad that it had left")
        self.queue = (again, *self.queue)
        self.stage = self.sortie = None
        self.basis += 1

    def redirect(self, sortie: Sortie, why: str) -> None:
        assert self.sortie
        elsewhere = sortie.destination.name != self.sortie.destination.name
        if (self.queue and self.queue[0].pad.name != sortie.destination.name) or (
            elsewhere and not self.queue
        ):
            self.drop_queue(why)
        self.sortie, self.diverted = sortie, self.diverted or elsewhere
        self.basis += 1

    def land(self, pad_name: str) -> None:
        if self.queue and self.queue[0].pad.name != pad_name:
            self.drop_queue(f"it landed on {pad_name}, which was not planned")
        if self.sortie is None or self.sortie.destination.name != pad_name:
            self.basis += 1
        self.pad_name, self.stage, self.sortie = pad_name, None, None
        self.landings, self.diverted = self.landings + 1, False
        self.handled = self.pad.swap_s is not None

    def drop_queue(self, why: str) -> None:
        self.queue, self.needs_plan = (), why
        self.basis += 1

    def adopt(self, plan: Plan, queue: tuple[Stage, ...], under_way: tuple[str, ...]) -> None:
        """`under_way` names the sites that are left of the present sortie."""
        assert plan.revision
        self.plan, self.id, self.queue = plan, plan_id(plan), queue
        later = (name for stage in queue for name in site_names(stage.sortie.stops))
        self.sites = tuple(dict.fromkeys((*self.visited, *under_way, *later)))
        self.reason, self.revisions = plan.revision.reason or self.reason, self.revisions + 1
        self.needs_plan = None
        self.basis += 1

    def record(self, step_s: float, soc: float | None, drawn_wh: float | None) -> None:
        self.elapsed_s += step_s
        if drawn_wh is not None:
            self.energy_wh = (self.energy_wh or 0.0) + drawn_wh
        if soc is not None and (self.lowest_soc is None or soc < self.lowest_soc):
            self.lowest_soc = soc


def route_of(plan: Plan, drone: str) -> Route | None:
    return next((route for route in plan.routes if route.drone == drone), None)


def site_names(stops: tuple[Stop, ...]) -> tuple[str, ...]:
    return tuple(stop.name for stop in stops if stop.kind == "site")


def listing(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
