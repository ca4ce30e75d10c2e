"""What a station has heard from the nodes, how old it is, and whom it may therefore start."""

from __future__ import annotations

import math

from dronetour_ros.errors import InputError
from dronetour_ros.flight.bridge import Answer
from dronetour_ros.flight.core.status import Course, Progress, plan_id
from dronetour_ros.flight.fleet.coordinator import LOST_S
from dronetour_ros.flight.monitor.snapshot import Snapshot, Track
from dronetour_ros.mission.plan import Plan

FRESH_S = 5.0  # every node speaks each second
MAX_PROBLEMS, MAX_PROBLEM_CHARS = 100, 1000
_PLANS_KEPT = 8
_FORGOTTEN_S = 30.0  # of silence, for a drone at rest that is not in the mission


class FleetMonitor:
    """A ground station's record of what the nodes have published, and of how old that is."""

    def __init__(self) -> None:
        self.latest: Plan | None = None  # on the planner's topic
        self._latest_id: str | None = None
        self._plans: dict[str, Plan] = {}  # by id, the newest last
        self._statuses: dict[str, tuple[float, Progress]] = {}
        self._readings: dict[tuple[str, str], tuple[float, object]] = {}
        self._problems: dict[str, tuple[float, str]] = {}
        self._courses: dict[str, Course] = {}
        self._track = Track()

    @property
    def statuses(self) -> dict[str, tuple[float, Progress]]:
        return dict(self._statuses)

    def hear_plan(self, plan: Plan | InputError) -> None:
        """As on a bridge, a plan that cannot be read withdraws the one before it."""
        unread = isinstance(plan, InputError)
        self.hear_problem("station", str(plan) if unread else None, math.inf)
        self.latest = None if isinstance(plan, InputError) else plan
        self._latest_id = self.hear_flown(self.latest) if self.latest else None

    def hear_flown(self, plan: Plan) -> str:
        """Returns its id."""
        name = plan_id(plan)
        self._plans[name] = self._plans.pop(name, plan)
        needed = {self._track.mission_id, self._latest_id}
        needed |= {now.plan_id for _, now in self._statuses.values()}
        for old in set(list(self._plans)[:-_PLANS_KEPT]) - needed:
            del self._plans[old]
        return name

    def hear_status(self, drone: str, progress: Progress, now_s: float) -> None:
        """The bridge's own figures come first. Other topics fill in what it leaves unknown."""
        filled: dict[str, object] = {"drone": drone}
        for field in ("power_w", "wind_mps", *(("predicted_w",) if progress.armed else ())):
            at_s, value = self._readings.get((drone, field), (-math.inf, None))
            if getattr(progress, field) is None and now_s - at_s < FRESH_S:
                filled[field] = value
        progress = progress.model_copy(update=filled)
        self._statuses[drone] = now_s, progress
        self._track.add(progress)

    def hear_course(self, drone: str, course: Course) -> None:
        self._courses[drone] = course

    def hear_reading(self, drone: str, field: str, value: object, now_s: float) -> None:
        self._readings[drone, field] = now_s, value

    def hear_problem(self, source: str, problem: str | None, now_s: float) -> None:
        """None says that all is well there."""
        if problem is None:
            self._problems.pop(source, None)
            return
        self._problems[source] = now_s, f"{source}: {problem}"[:MAX_PROBLEM_CHARS]
        if len(self._problems) > MAX_PROBLEMS:
            del self._problems[min(self._problems, key=self._problems.__getitem__)]

    def snapshot(self, now_s: float) -> Snapshot:
        statuses = dict(sorted(self._statuses.items(), key=lambda item: (len(item[0]), item[0])))
        plan, revised, flown = self._shown(now_s)
        wanted = plan.mission.names if plan else tuple(statuses)
        for drone, (at_s, now) in list(statuses.items()):
            is_at_rest = not (now.phase.active or now.armed)
            if is_at_rest and drone not in wanted and now_s - at_s >= _FORGOTTEN_S:
                del statuses[drone]  # of an earlier mission
        silent = {
            drone: f"{drone}: its bridge has been silent for {now_s - at_s:.0f} s"
            for drone, (at_s, _) in statuses.items()
            if now_s - at_s >= FRESH_S
        }
        told = [text for at_s, text in self._problems.values() if now_s - at_s < FRESH_S]
        return Snapshot(
            plan=plan,
            revised=revised,
            drones={drone: now for drone, (_, now) in statuses.items()},
            track=self._track.samples if flown else (),
            age_s={
                drone: now_s - at_s + now.telemetry_age_s
                for drone, (at_s, now) in statuses.items()
                if now.telemetry_age_s is not None
            },
            problems=(*silent.values(), *told),
            courses=dict(self._courses),
            silent=tuple(silent),
        )

    def starters(self, drone: str | None, seen: Plan | None, now_s: float) -> list[str] | Answer:
        """The drones of the plan that is shown, if each is ready to fly that very plan."""
        plan = self._shown(now_s)[0]
        if plan is None or plan.revision:
            return Answer(False, "there is no plan to start. Send the mission to the planner")
        name, routed = plan_id(plan), [route.drone for route in plan.routes]
        if seen is not None and plan_id(seen) != name:
            return Answer(False, "the plan has changed since it was shown. Look at it again")
        if drone is not None and drone not in routed:
            return Answer(False, f"{drone} has no route in this plan")
        chosen = [drone] if drone else routed
        for each in chosen:
            if problem := self._start_problem(each, name, now_s):
                return Answer(False, f"{each} cannot start: {problem}")
        return chosen

    def _start_problem(self, drone: str, name: str, now_s: float) -> str | None:
        at_s, now = self._statuses.get(drone, (-math.inf, None))
        if now is None or now_s - at_s >= FRESH_S:
            return "its bridge is not heard"
        if now.phase.active:
            return "a mission is already under way"
        if not now.ready:
            return f"it is not ready ({now.why_not_ready})"
        return None if now.plan_id == name else "its bridge holds another plan than the one shown"

    def _shown(self, now_s: float) -> tuple[Plan | None, Plan | None, bool]:
        """The plan, its revision, and whether the track is of it. A mission that is being flown
        hides a newer plan. Where its first plan was never heard, the revision stands in."""
        mission_id, latest = self._track.mission_id, self.latest
        reports = self._statuses.values()
        ours = [(at_s, now) for at_s, now in reports if mission_id and now.mission_id == mission_id]
        flying = any(now.phase.active and now_s - at_s < LOST_S for at_s, now in ours)
        if not flying and latest and not latest.revision and self._latest_id != mission_id:
            return latest, None, False
        if not ours:
            return latest, None, mission_id is not None and self._latest_id == mission_id
        ids = {now.plan_id for _, now in ours} | {self._latest_id}
        revisions = [plan for name, plan in self._plans.items() if plan.revision and name in ids]
        revised = revisions[-1] if revisions else None
        return self._plans.get(mission_id or "", revised), revised, True
