"""The planner's part in a running mission: when to plan again, and who is granted which pad.

It has no thread and no clock of its own, and learns all it needs from the bridges' reports, so a
new one can take over at any moment.
"""

from __future__ import annotations

import math
from collections import OrderedDict
from dataclasses import dataclass, field, replace

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.mission_state import listing, visit_ids
from dronetour_ros.flight.core.status import Phase, Progress, plan_id
from dronetour_ros.flight.fleet.mission_updates import (
    CHANGED,
    LiveMission,
    changed_mission,
    is_same,
    require_a_change,
    touches,
)
from dronetour_ros.flight.fleet.pad_reservations import PadAllocator, PadBoard, rivals, room
from dronetour_ros.flight.fleet.rovers import RoverDispatcher
from dronetour_ros.mission.model import Mission, Point
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.spots import with_spots_of
from dronetour_ros.mission.survey.progress import Work
from dronetour_ros.planning.model.nodes import Start
from dronetour_ros.planning.replan import replan

LOST_S = 180.0  # a member that is unheard, or unstarted, for this long loses its sites
DRIFT = 1.05  # the rise of the drain that is worth a new plan
CALM_S = 30.0  # between plans that nobody is waiting for
_ANSWER_S = 5.0  # for the bridges to take up a plan or a grant
_LATE_S = 30.0  # and twice the mission's margin: a delay that is worth a new timetable
_TAKEN_UP_S = 10.0  # on the mission's clock, until a drone can take off on a new timetable
_PLANS_KEPT = 40


@dataclass(frozen=True)
class ReplanRequest:
    """A replan, which may run in any thread."""

    facts: LiveMission
    current: Plan
    starts: dict[str, Start]
    basis: dict[str, int]
    visited: tuple[str, ...]
    promised: tuple[str, ...]  # in sorties that are under way, or left to drones out of the plan
    reason: str
    urgent: bool
    rovers: dict[str, tuple[str, float]] = field(default_factory=dict)

    def run(self, iterations: int | None = None) -> Plan:
        facts = self.facts
        plan = replan(
            facts.mission,
            self.current,
            self.starts,
            (*self.visited, *self.promised),
            closed=facts.closed,
            drain=facts.drain,
            top_airspeed_mps=facts.top_airspeed_mps,
            rovers=self.rovers,
            iterations=iterations,
        )
        assert plan.revision
        known = {"basis": self.basis, "reason": self.reason, "visited": self.visited}
        return plan.model_copy(update={"revision": plan.revision.model_copy(update=known)})


class Coordinator:
    """The planner's logic during a mission: it grants pads, and decides when to replan."""

    def __init__(self) -> None:
        self.plan: Plan | None = None  # the running mission's latest
        self.problem: str | None = None
        self._reports: dict[str, Progress] = {}
        self._heard_s: dict[str, float] = {}
        self._plans: OrderedDict[str, Plan] = OrderedDict()
        self._desk = PadAllocator()
        self._rovers = RoverDispatcher()
        self._mission_id: str | None = None
        self._begin(None, 0.0)

    def _begin(self, report: Progress | None, now_s: float) -> None:
        self._mission_id = report.mission_id if report else None
        self._plan_id = report.plan_id if report else None
        self.plan = self._plans[self._plan_id] if self._plan_id else None
        self._facts = LiveMission.of(self.plan) if self.plan else None
        if self._facts:
            self._planned = self._facts
        revision = self.plan.revision if self.plan else None
        self._visited = revision.visited if revision else ()
        self._members: set[str] = set()
        self._task: ReplanRequest | None = None
        self._changed = self._over = self._compared = False
        self._objection: str | None = None
        self._began_s = now_s
        self._asked_s = self._asked_clock_s = self._retry_s = self._granted_s = -math.inf
        self._desk.grants = {}
        self._rovers.begin()

    @property
    def replans(self) -> bool:
        """Whether the bridges of the running mission take new plans."""
        return all(report.replans for report in self._reports.values() if report.phase.active)

    @property
    def mission(self) -> Mission | None:
        """With the operator's changes, also those that no plan has yet."""
        return self._facts.mission if self._facts else None

    @property
    def rover_goals(self) -> dict[str, str]:
        """By rover: the stop that it is to drive to, or stay at. None before a start."""
        return self._rovers.goals

    @property
    def parked(self) -> dict[str, str]:
        return self._rovers.parked

    def hear_rover(self, rover: str, lat: float, lon: float, now_s: float) -> None:
        if abs(lat) <= 90 and abs(lon) <= 180:
            self._rovers.hear(rover, Point(lat=lat, lon=lon), now_s)

    def hear(self, report: Progress, now_s: float) -> None:
        if report.drone is None:
            return
        self._reports[report.drone], self._heard_s[report.drone] = report, now_s
        if report.phase.active and report.mission_id == self._mission_id:
            self._members.add(report.drone)
        if report.drone in self._members and report.mission_id == self._mission_id:
            self._visited = Work((*self._visited, *report.visited, *report.covered)).ids

    def hear_plan(self, plan: Plan) -> None:
        """One that a bridge flies, or may be started on."""
        self._plans[name := plan_id(plan)] = plan
        self._plans.move_to_end(name)
        if len(self._plans) > _PLANS_KEPT:
            self._plans.popitem(last=False)

    def change(self, goal: Mission) -> None:
        """The operator's new word on the running mission. Raises InputError if it is another."""
        assert self._facts
        self._facts = changed_mission(self._facts, goal)
        self._changed = True

    def compare(self, goal: Mission) -> None:
        """Once for each mission: `goal` is what the planner had been given before it heard of it.

        After a restart the two can differ. Then it is a change, or else nobody takes off.
        """
        if self._compared or self.plan is None:
            return
        self._compared = True
        keys = [r.mission_key for r in self._reports.values() if r.mission_id == self._mission_id]
        if any(is_same(goal, self.plan, key) for key in keys):
            return
        try:
            if not self.replans:
                raise InputError("replan: is off.")
            require_a_change(goal, self.plan, self._seen())
            self.change(goal)
        except InputError as error:
            self._objection = f"the planner was given another mission ({str(error).rstrip('.')})"

    def amend(self, mission: Mission) -> None:
        """Like `change`, for a copy of `self.mission` with other sites."""
        assert self._facts
        self._facts, self._changed = (
            replace(self._facts, mission=with_spots_of(mission, self._facts.mission)),
            True,
        )

    def step(self, now_s: float, given: Mission | None = None) -> ReplanRequest | None:
        """Grant pads, and say if a new plan is due. Give its outcome to `finish`.

        `given` is for `compare`, which has to come before the first replan.
        """
        self._follow_the_bridges(now_s)
        if given:
            self.compare(given)
        if self.plan is None or self._facts is None:
            return None
        if self._facts.mission.rovers and not self._unheard(now_s):
            flyers = self._flyers(now_s).values()
            self._rovers.update(self._facts.mission, flyers, self._clock_s(now_s), now_s)
        settling = now_s - self._asked_s < _ANSWER_S and self._awaited()
        reason, urgent = (None, False) if self._task or settling else self._trigger(now_s)
        if reason and (now_s >= self._retry_s if urgent else self._has_rested(now_s)):
            granted = self._desk.grants and now_s - self._granted_s < _ANSWER_S
            if not granted:
                self._task = self._make_task(reason, urgent, now_s)
                return self._task
        up_to_date = [n for n, r in self._flyers(now_s).items() if r.plan_id == self._plan_id]
        unsure = self._task or urgent or self._unheard(now_s)
        before = set(self._desk.grants)
        self._desk.update(self._facts.mission, self._reports, () if unsure else up_to_date)
        self._granted_s = now_s if set(self._desk.grants) - before else self._granted_s
        self._over = not (reason or self._task or settling) and self._all_stand_by(now_s)
        return None

    def finish(
        self, task: ReplanRequest, outcome: Plan | BaseException, now_s: float
    ) -> Plan | None:
        """The plan to publish, if it is worth it."""
        if task is not self._task:
            return None
        self._task, self._asked_s, self._asked_clock_s = None, now_s, self._clock_s(now_s)
        if isinstance(outcome, BaseException):
            self.problem, self._retry_s = f"replanning failed: {outcome}", now_s + CALM_S
            self._changed |= task.facts.mission is not self._planned.mission and task.urgent
            return None
        assert outcome.revision
        self._planned, self.problem = task.facts, None
        if not task.urgent and outcome.revision.change == "none" and not outcome.revision.skipped:
            return None
        self.hear_plan(outcome)
        self.plan, self._plan_id = outcome, plan_id(outcome)
        return outcome

    def board(self) -> PadBoard:
        if self._facts is None:
            return PadBoard()
        pads = room(self._facts.mission)
        held = {pad: tuple(sorted(self._desk.holders(self._reports, pad))) for pad in pads}
        released = {n: r.basis for n, r in self._reports.items() if self._over and r.phase.active}
        held = {pad: names for pad, names in held.items() if names}
        stale = self._facts.mission.no_fly != self._planned.mission.no_fly
        return PadBoard(
            grants=self._desk.grants,
            holders=held,
            released=released,
            changing=self._changed or stale or bool(self._task and self._task.reason == CHANGED),
            objection=self._objection,
            parked=self._rovers.parked,
        )

    def _follow_the_bridges(self, now_s: float) -> None:
        active = list(self._flyers(now_s, any_mission=True).values())
        if any(report.mission_id == self._mission_id for report in active):
            return
        known = [report for report in active if report.plan_id in self._plans]
        if known or self._mission_id:
            self._begin(max(known, key=lambda r: r.revisions, default=None), now_s)
        for name, report in self._reports.items() if known else ():
            self.hear(report, self._heard_s[name])

    def _flyers(self, now_s: float, *, any_mission: bool = False) -> dict[str, Progress]:
        return {
            name: report
            for name, report in self._reports.items()
            if report.phase.active
            and now_s - self._heard_s[name] < LOST_S
            and (any_mission or report.mission_id == self._mission_id)
        }

    def _clock_s(self, now_s: float) -> float:
        return max((report.clock_s or 0.0 for report in self._flyers(now_s).values()), default=0.0)

    def _has_rested(self, now_s: float) -> bool:
        """By the mission's clock too, which a simulation speeds up."""
        return max(now_s - self._asked_s, self._clock_s(now_s) - self._asked_clock_s) >= CALM_S

    def _unheard(self, now_s: float) -> bool:
        """After a restart, a drone that has not yet reported may hold any pad or site."""
        assert self.plan
        expected = {route.drone for route in self.plan.routes}
        expected |= set(self.plan.revision.basis if self.plan.revision else ())
        return bool(expected - set(self._reports)) and now_s - self._began_s < LOST_S

    def _unstarted(self, now_s: float) -> list[str]:
        """The sites of drones that the operator may be about to start."""
        if now_s - self._began_s >= LOST_S:
            return []
        assert self.plan
        waiting = {n for n, r in self._reports.items() if r.phase is Phase.IDLE}
        waiting |= {route.drone for route in self.plan.routes} - set(self._reports)
        first = self._plans.get(self._mission_id or "", self.plan)
        routes = [r for r in first.routes if r.drone in waiting - self._members]
        return [visit for route in routes for visit in visit_ids(route.stops)]

    def _seen(self) -> tuple[str, ...]:
        """A drone that was done before this coordinator began counts until it is started anew."""
        ours = [r for r in self._reports.values() if r.mission_id == self._mission_id]
        return Work((*self._visited, *(name for r in ours for name in r.visited + r.covered))).ids

    def _awaited(self) -> bool:
        """Whether a bridge has yet to take up the last plan."""
        basis = self.plan.revision.basis if self.plan and self.plan.revision else {}
        return any(self._reports[n].basis == b for n, b in basis.items() if n in self._reports)

    def _trigger(self, now_s: float) -> tuple[str | None, bool]:
        """Why to plan again, and whether a drone or a site is waiting for that."""
        assert self.plan and self._facts
        flyers = self._flyers(now_s)
        ready = {name: report for name, report in flyers.items() if report.onward}
        if not ready or not self.replans:
            return None, False
        self._facts = self._facts.updated(flyers, self._blocked(now_s), wind=not self._changed)
        if self._changed:
            return CHANGED, True
        for name, report in ready.items():
            if report.needs_plan:
                return f"{name}: {report.needs_plan}", True
        revision = self.plan.revision
        cared_for = {
            *self._seen(),
            *self._unstarted(now_s),
            *(revision.skipped if revision else ()),
        }
        cared_for.update(site for report in flyers.values() for site in report.ahead)
        if left := self.plan.work_left(cared_for, self._facts.mission):
            return f"another drone was needed for {listing(left)}", True
        if any(report.plan_id != self._plan_id for report in ready.values()):
            return (revision and revision.reason) or "a drone had another plan", True
        if closed := sorted(set(self._facts.closed) - set(self._planned.closed)):
            return f"{listing(closed)} cannot be used", True
        return self._facts.drift_from(self._planned, DRIFT) or self._delay(ready), False

    def _delay(self, reports: dict[str, Progress]) -> str | None:
        """A fleet that has no windows, forecast or rovers just waits for its pads."""
        assert self._facts
        mission, name = self._facts.mission, max(reports, key=lambda name: reports[name].late_s)
        if reports[name].late_s > max(_LATE_S, 2 * mission.margin_s) and mission.is_timed:
            return f"{name} is {reports[name].late_s:.0f} s late"
        return None

    def _blocked(self, now_s: float) -> set[str]:
        """Stations where a drone that will not leave stands on another's spot, and the stops of a
        rover that has not arrived in time."""
        assert self._facts
        flyers = self._flyers(now_s)
        gone = {name: report for name, report in self._reports.items() if name not in flyers}
        stays = {name: report.bound_for or report.pad for name, report in gone.items()}
        mission = self._facts.mission
        lost = (rover for rover in mission.rovers or () if rover.name in self._rovers.lost)
        taken = {pad for name, pad in stays.items() if pad and rivals(mission, pad, name, flyers)}
        return taken | {stop.name for rover in lost for stop in rover.stops}

    def _make_task(self, reason: str, urgent: bool, now_s: float) -> ReplanRequest:
        assert self.plan and self._facts
        mission = self._facts.mission
        pads = {pad.name: pad for pad in mission.pads}
        starts, basis, promised = {}, {}, self._unstarted(now_s)
        for name, report in self._flyers(now_s).items():
            onward, lat, lon, soc = report.onward, report.lat, report.lon, report.soc
            if onward is None or onward.pad not in pads:
                promised += report.ahead
                continue
            basis[name], pad = report.basis, pads[onward.pad]
            aloft = report.phase is Phase.FLYING and report.linked and report.pad is None
            flown = self._plans.get(report.plan_id or "", self.plan)
            # A drone in the air cannot wait for a window, a lull or a rover.
            aloft &= not mission.is_timed
            if aloft and lat and lon and soc and touches(self._facts, flown, report):
                starts[name] = Start(lat, lon, soc, ready_s=max(report.clock_s or 0.0, 0.0))
            else:
                ready_s = (report.clock_s or 0.0) + onward.ready_s + _TAKEN_UP_S * mission.is_timed
                starts[name] = Start(pad.lat, pad.lon, onward.soc, pad.name, max(ready_s, 0.0))
                promised += report.committed
        self._changed, seen = False, self._seen()
        rovers = self._rovers.whereabouts(mission, self._clock_s(now_s))
        return ReplanRequest(
            self._facts, self.plan, starts, basis, seen, tuple(promised), reason, urgent, rovers
        )

    def _all_stand_by(self, now_s: float) -> bool:
        flyers = self._flyers(now_s).values()
        idle = all(r.phase is Phase.STANDBY and not (r.ahead or r.wants) for r in flyers)
        return idle and not self._unstarted(now_s)
