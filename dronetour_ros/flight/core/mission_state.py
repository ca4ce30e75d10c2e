"""One drone's share of a mission, and the record of how far it has got."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from functools import lru_cache

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.intent import Intent
from dronetour_ros.flight.core.sortie import Sortie, Stage, cruise_height_m, stages
from dronetour_ros.flight.core.status import plan_id
from dronetour_ros.flight.core.stretches import Passes
from dronetour_ros.mission.model import Base, Mission, Station, Zone
from dronetour_ros.mission.plan import Plan, Route, Stop, work_of
from dronetour_ros.mission.spots import as_seen_by, holding_pads
from dronetour_ros.mission.survey.progress import Work, stretch_ids

_SETBACK = 1.05


@dataclass
class MissionState:
    """One drone's share of a mission, and its progress: all that must outlive the process.

    Only its own methods change it. The journal and the status topic have records of their own,
    so a name here is not a stored name.
    """

    drone: str
    plan: Plan
    plan_id: str
    mission_id: str  # of the plan that was started
    altitude_m: float
    queue: tuple[Stage, ...]  # the sorties that are not yet begun
    pad_name: str  # that it stands on, or took off from
    # Rises with every event that voids a plan or a grant. No two flights start from the same.
    basis: int
    stage: Stage | None = None  # the one that is under way, as planned
    sortie: Sortie | None = None  # and what is being flown of it
    sites: tuple[str, ...] = ()  # the work that it has answered for since the last plan
    visited: tuple[str, ...] = ()
    presumed: tuple[str, ...] = ()
    covering: str | None = None  # what is done of the leg that it is on; `visited` has the others
    landings: int = 0
    revisions: int = 0
    intent: Intent = field(default_factory=Intent)
    reason: str | None = None  # of the last diversion, refusal or new plan
    needs_plan: str | None = None  # why it cannot go on without one
    dead_chargers: tuple[str, ...] = ()
    slow_chargers_w: dict[str, float] = field(default_factory=dict)
    diverted: bool = False  # in this sortie
    person_nearby: bool = False  # someone may be standing at the drone
    setbacks: int = 0  # sorties refused or cut short since the last visit
    min_consumption_factor: float = 1.0
    upload_s_per_item: float = 0.0
    elapsed_s: float = 0.0
    energy_wh: float | None = None
    lowest_soc: float | None = None
    mission_key: str | None = None  # of the mission as the operator last gave it
    clock_offset_s: float = 0.0  # from `elapsed_s` to the mission's clock
    beside: bool = False  # it stands on, or took off from, the holding spot of that pad
    off_window_s: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        mission = self.plan.mission
        self._own = as_seen_by(mission, index := mission.drone_index(self.drone))
        self.speed_mps = self.plan.speed_of(self.drone)
        self.has_timetable = mission.has_timetable
        self.holding_pads = holding_pads(mission, index)
        self.passes = Passes(self.plan, self.drone)

    def avoid(self, zones: tuple[Zone, ...]) -> None:
        """Until the next plan, which will have them."""
        # A level course cannot learn to climb, so for now a new zone has every height.
        known, whole = self._own.no_fly, {"floor_m": None, "top_m": None}
        new = (z.model_copy(update=whole) if self._own.is_level else z for z in zones)
        no_fly = tuple(dict.fromkeys((*known, *new)))
        self._own = self._own.model_copy(update={"no_fly": no_fly})

    @classmethod
    def of(cls, plan: Plan, drone: str, unix_s: float) -> MissionState:
        route = route_of(plan, drone)
        if route is None:
            names = ", ".join(route.drone for route in plan.routes)
            hint = ". Name it under drone_names in the mission" * (drone not in plan.mission.names)
            raise InputError(f"the plan has no route for {drone}, only for {names}{hint}.")
        queue, name = stages(plan, route), plan_id(plan)
        return cls(
            drone=drone,
            plan=plan,
            plan_id=name,
            basis=int(1000 * unix_s),
            mission_id=name,
            altitude_m=cruise_height_m(plan.mission, route),
            mission_key=mission_key(plan.mission),
            queue=queue,
            pad_name=queue[0].pad.name,
            sites=Work(visit_ids(route.stops)).ids,
        )

    @property
    def mission(self) -> Mission:
        """With each pad at this drone's spot."""
        return self._own

    @property
    def pad(self) -> Base | Station:
        if self.beside and self.pad_name in self.holding_pads:
            return self.holding_pads[self.pad_name]
        return self.pad_named(self.pad_name)

    def pad_named(self, name: str) -> Base | Station:
        return next(pad for pad in self.mission.pads if pad.name == name)

    @property
    def where(self) -> str:
        return f"{'beside' if self.beside else 'on'} {self.pad_name}"

    @property
    def clock_s(self) -> float:
        return self.elapsed_s + self.clock_offset_s

    def set_clock(self, clock_s: float) -> None:
        self.clock_offset_s = clock_s - self.elapsed_s

    @property
    def in_fleet(self) -> bool:
        return self.mission.fleet > 1

    @property
    def missed(self) -> list[str]:
        return self.done.lacks(self.sites)

    @property
    def done(self) -> Work:
        return _work(self.visited, self.covering)

    @property
    def given_up(self) -> dict[str, str]:
        return self.plan.revision.skipped if self.plan.revision else {}

    def charges(self, pad: Base | Station) -> bool:
        closed = self.plan.revision.closed if self.plan.revision else ()
        return pad.charges and pad.name not in (*self.dead_chargers, *closed)

    def visit(self, names: list[str], presumed: set[str]) -> None:
        done = _work(self.visited, None)
        if new := [name for name in names if name not in done]:
            self.visited = Work((*self.visited, *new)).ids
            self.setbacks = 0
        if unseen := [*(name for name in new if name in presumed), *stretch_ids(presumed)]:
            self.presumed = Work((*self.presumed, *unseen)).ids

    def note_covering(self, covering: str | None) -> None:
        if self.covering and self.covering not in Work(filter(None, [covering])):
            self.visit([self.covering], set())
        self.covering = covering

    def note_off_window(self, visit: str, off_s: float) -> None:
        self.off_window_s = self.off_window_s | {visit: off_s}

    def commit(self, *, granted: bool = True, flown_as: Sortie | None = None) -> Sortie:
        """The next sortie is begun. From here on, a plan can only take over after it."""
        self.stage, self.queue = self.queue[0], self.queue[1:]
        self.sortie, self.diverted = flown_as or self.stage.sortie, not granted
        self.basis += 1
        return self.sortie

    def put_first(self, stage: Stage, *, in_place: bool = False) -> None:
        self.queue = (stage, *self.queue[in_place:])

    def forget_the_hop(self) -> None:
        self.queue = self.queue[1:]

    def ask_anew(self) -> None:
        """Give a grant back."""
        self.basis += 1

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

    def land(self, pad_name: str, *, beside: bool = False) -> None:
        hopped = self.beside and pad_name == self.pad_name and not (self.stage and self.stage.work)
        if self.queue and self.queue[0].pad.name != pad_name:
            self.drop_queue(f"it landed on {pad_name}, which was not planned")
        if self.sortie is None or self.sortie.destination.name != pad_name:
            self.basis += 1
        self.pad_name, self.stage, self.sortie = pad_name, None, None
        self.landings, self.diverted, self.beside = self.landings + (not hopped), False, beside
        self.person_nearby |= self.pad.swap_s is not None and not beside

    def drop_queue(self, why: str) -> None:
        self.queue, self.needs_plan = (), why
        self.basis += 1

    def adopt(self, plan: Plan, queue: tuple[Stage, ...], under_way: tuple[str, ...]) -> None:
        """`under_way` names the sites that are left of the present sortie."""
        assert plan.revision
        self.plan, self.plan_id, self.queue = plan, plan_id(plan), queue
        self.__post_init__()
        later = (name for stage in queue for name in visit_ids(stage.sortie.stops))
        self.sites = Work((*self.visited, *under_way, *later)).ids
        if not (self.intent.paused and self.reason):  # the operator needs to know why it waits
            self.reason = plan.revision.reason or self.reason
        self.revisions += 1
        self.needs_plan = None
        self.basis += 1

    def intend(self, intent: Intent) -> None:
        self.intent = intent

    def note_reason(self, reason: str) -> None:
        self.reason = reason

    def ask_for_plan(self, why: str) -> None:
        self.needs_plan = why

    def note_mission(self, mission: Mission) -> None:
        self.mission_key = mission_key(mission)

    def note_person(self, nearby: bool) -> None:
        self.person_nearby = nearby

    def note_setback(self, consumption_factor: float) -> None:
        """Keep the consumption that cut a sortie short, or the same would be tried for ever."""
        self.min_consumption_factor = consumption_factor * (_SETBACK if self.setbacks else 1.0)
        self.setbacks += 1

    def note_dead_charger(self, why: str) -> None:
        self.dead_chargers += (self.pad_name,)
        self.drop_queue(why)

    def note_slow_charger(self, charge_w: float) -> None:
        self.slow_chargers_w = self.slow_chargers_w | {self.pad_name: charge_w}

    def note_upload(self, s_per_item: float) -> None:
        self.upload_s_per_item = s_per_item

    def record(self, step_s: float, soc: float | None, drawn_wh: float | None) -> None:
        self.elapsed_s += step_s
        if drawn_wh is not None:
            self.energy_wh = (self.energy_wh or 0.0) + drawn_wh
        if soc is not None and (self.lowest_soc is None or soc < self.lowest_soc):
            self.lowest_soc = soc


def mission_key(mission: Mission) -> str:
    """The same for two missions that differ in nothing but the charge that they start with.

    Defaults are left out, so that a later version's new fields do not change it.
    """
    text = mission.model_dump_json(exclude={"start_soc"}, exclude_defaults=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def route_of(plan: Plan, drone: str) -> Route | None:
    return next((route for route in plan.routes if route.drone == drone), None)


def visit_ids(stops: tuple[Stop, ...]) -> tuple[str, ...]:
    return work_of(stops)


@lru_cache(maxsize=64)
def _work(visited: tuple[str, ...], covering: str | None) -> Work:
    return Work((*visited, *filter(None, [covering])))


def listing(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
