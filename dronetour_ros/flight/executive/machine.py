"""The flight's state machine: it takes a VehicleState and a clock, and returns commands."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.commands import Command
from dronetour_ros.flight.core.intent import Goal
from dronetour_ros.flight.core.mission_state import MissionState, route_of, visit_ids
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import Sortie, hold_s, on_spots, stages
from dronetour_ros.flight.core.status import Check, Phase, Progress
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.estimation.soc import SocEstimator
from dronetour_ros.flight.executive import guard_rules
from dronetour_ros.flight.executive.air.rerouting import (
    EmergencyLanding,
    Pausing,
    Rerouting,
    TakingThePad,
)
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.ground.departure import protection
from dronetour_ros.flight.executive.ground.states import Charging, Preflight, on_the_pad
from dronetour_ros.flight.executive.pilot_override import OverrideDetector
from dronetour_ros.flight.executive.state import (
    OnPad,
    Pause,
    PilotOverride,
    RequestRefusedError,
    State,
    TakeThePad,
    Transition,
    settle,
)
from dronetour_ros.flight.safety import preflight_checks
from dronetour_ros.flight.safety.guard import Continue, Divert, LandNow
from dronetour_ros.flight.safety.preflight_checks import judged, untold
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.survey.progress import site_ids
from dronetour_ros.planning.timed.explanations import never_possible
from dronetour_ros.planning.timed.patrols import kept_window_s

_SHOWN_WITHIN_S = 2.0


class Executive:
    """The state machine of one drone's mission, from the operator's start to its end.

    It passes each event to the `current` state, and enters whatever that answers.
    """

    def __init__(self, context: Context, first: State) -> None:
        self.context, self.current = context, first
        self._override = OverrideDetector(context.state)

    @classmethod
    def start(cls, context: Context) -> Executive:
        job, gauge = context.job, context.gauge
        seen = context.state, context.now_s, context.traffic.peers.values()
        if problem := start_problem(job, gauge, context.settings, *seen):
            raise RequestRefusedError(problem)
        if job.mission.start_soc is not None:
            gauge.doubt_above(job.mission.start_soc)
        job.note_person(_charges_first(job) and job.pad.swap_s is not None)
        context.accounted_wh = gauge.drawn_wh
        return cls(context, Charging(context) if _charges_first(job) else Preflight(context))

    @property
    def phase(self) -> Phase:
        return self.current.phase

    def step(self, state: VehicleState, now_s: float) -> list[Command]:
        context = self.context
        last, context.state, context.now_s = context.state, state, now_s
        if not self.current.sees_the_vehicle:
            self._override = OverrideDetector(state)
        if self.phase.active:
            try:
                if self.current.sees_the_vehicle:
                    self._observe(last)
                self._enter(self._next())
            except FlightError as error:
                self._enter(self.current.on_failure(context, str(error)))
        given, context.outbox = context.outbox, []
        return given

    def pause(self) -> None:
        self._enter(self.current.on_pause(self.context))

    def resume(self) -> None:
        self._enter(self.current.on_resume(self.context))

    def abort(self, goal: Goal = Goal.ABORT) -> None:
        self._enter(self.current.on_abort(self.context, goal))

    def hold_for_operator(self, reason: str) -> None:
        job = self.context.job
        job.intend(job.intent.pause())
        job.note_reason(reason)
        self._enter(self.current.on_hold(self.context, reason))

    def adopt(self, plan: Plan) -> None:
        """Go on by a plan that was made in mid-mission."""
        context, job, current, revision = (
            self.context,
            self.context.job,
            self.current,
            plan.revision,
        )
        assert revision
        if revision.basis.get(job.drone) != job.basis or not current.sees_the_vehicle:
            raise RequestRefusedError("it was made for another state than the present one")
        route = route_of(plan, job.drone)
        queue = stages(plan, route) if route else ()
        stops = route.stops if route else ()
        landing = next((i for i, stop in enumerate(stops) if stop.on_ground), 0)
        lead_in = stops[1 : landing + 1]
        pad = job.sortie.destination.name if job.sortie else job.pad_name
        names = {pad.name for pad in plan.mission.pads}
        if lead_in and not (current.follows_the_sortie and current.is_in_the_air(context)):
            raise RequestRefusedError("it starts in the air, and the drone is not on its way")
        if {pad, job.pad_name} - names or (stops and not lead_in and stops[0].name != pad):
            raise RequestRefusedError(f"it does not start from {pad}")
        later = {name for stage in queue for name in visit_ids(stage.sortie.stops)}
        if later.intersection(site_ids(job.visited)):
            raise RequestRefusedError("it would visit a site again")
        job.adopt(plan, queue, visit_ids(lead_in or context.ahead))
        context.guard.revise()
        why = revision.reason or "there is a new plan"
        self._enter(
            Divert(on_spots(job.mission, lead_in), why) if lead_in else current.on_new_plan(context)
        )

    def _observe(self, last: VehicleState) -> None:
        context, state, job = self.context, self.context.state, self.context.job
        gauge, consumption = context.gauge, context.guard.consumption
        accounted_wh, context.accounted_wh = context.accounted_wh, gauge.drawn_wh
        if consumption.reckoned and not state.armed and consumption.soc is not None:
            gauge.assume(consumption.soc, "dead reckoning")
        consumption.capacity = gauge.capacity
        consumption.update(state, gauge.soc, context.cruise_mps, job.mission.height_m(job.pad))
        used_wh = None if gauge.drawn_wh is None else gauge.drawn_wh - (accounted_wh or 0.0)
        job.record(state.time_s - last.time_s, context.soc, used_wh)
        if tracker := context.tracker:
            left = context.detour is not None and context.detour is not tracker.sortie
            shown = tracker.update(state, may_have_left=left)
            _note_windows(job, tracker.sortie, set(shown) - tracker.presumed)
            job.visit(shown, tracker.presumed)
            job.note_covering(tracker.cover.covering)
        if state.position is not last.position and state.airborne:
            context.note_zones()
        if state.reboots != last.reboots:  # most likely someone has had the battery out
            job.note_person(True)
            if self.current.is_overtaken(context, rebooted=True):
                self._enter(settle(context))
        outcome = state.outcome
        if (
            outcome is not last.outcome
            and outcome
            and isinstance(outcome.command, commands.Protect)
        ):
            context.protected = protection(outcome.command, state)

    def _next(self) -> Transition | None:
        """In order of precedence: the link, a pilot, the guard, and the state's own step."""
        context, current, state = self.context, self.current, self.context.state
        if problem := current.link_problem(context):
            raise FlightError(problem)
        in_command = current.phase is not Phase.HANDS_OFF
        if (cause := self._override.check(state, current.sequence, current.phase)) and in_command:
            return PilotOverride(cause, context.now_s)
        if not state.armed or state.airborne is False:
            context.guard.warning = context.guard.arrival_soc = None
            if current.is_overtaken(context, rebooted=False):
                return settle(context)
        elif current.sees_the_vehicle:
            verdict = guard_rules.check(
                context, current.check, in_command=in_command, yields_pad=current.knows_its_course
            )
            if not isinstance(verdict, Continue):
                return verdict
        return current.step(context)

    def _enter(self, transition: Transition | None) -> None:
        context = self.context
        match transition:
            case None:
                return
            case Divert(wanted, why):
                following: State = Rerouting(wanted, why)
            case LandNow(why):
                following = EmergencyLanding(context, why)
            case Pause():
                following = Pausing(context)
            case TakeThePad():
                following = TakingThePad(context)
            case OnPad(charged):
                ready = charged and context.job.queue and not context.job.beside
                following = Preflight(context) if ready else on_the_pad(context)
            case _:
                following = transition
        self._override.expect(self.current.sequence, context.state)
        self.current, context.outbox, context.swaps_from_s = following, [commands.Cancel()], None
        following.on_enter(context)


def _note_windows(job: MissionState, sortie: Sortie, visits: set[str]) -> None:
    """A visit is shown as its hover ends."""
    for stop in (s for s in sortie.stops if visits and s.window_s and s.visit_id in visits):
        began_s, (opens_s, closes_s) = job.clock_s - hold_s(stop), kept_window_s(job.mission, stop)
        off_s = began_s - min(max(began_s, opens_s), closes_s + _SHOWN_WITHIN_S)
        if abs(off_s) >= 1:
            job.note_off_window(stop.visit_id, round(off_s))


def _charges_first(job: MissionState) -> bool:
    first = job.queue[0].stay
    return first.charge_wh > 0 or (first.wait_s > 0 and not job.has_timetable)


def start_problem(
    job: MissionState,
    gauge: SocEstimator,
    settings: Settings,
    state: VehicleState,
    now_s: float,
    peers: Iterable[Progress] = (),
) -> str | None:
    return preflight_checks.first_problem(start_checks(job, gauge, settings, state, now_s, peers))


def start_checks(
    job: MissionState,
    gauge: SocEstimator,
    settings: Settings,
    state: VehicleState,
    now_s: float,
    peers: Iterable[Progress] = (),
) -> Iterator[Check]:
    stage, mission, soc = job.queue[0], job.plan.mission, gauge.soc
    yield from preflight_checks.vehicle_checks(state, settings, now_s, (job.mission, stage))
    is_heard = state.linked(now_s)
    if job.in_fleet:
        problem = preflight_checks.spot_problem(mission, job.drone, stage, state, peers)
        is_placed = is_heard and state.position
        yield judged("spot", problem, "its own") if is_placed else untold("spot", "a position")
    if mission.forecast:
        problem = never_possible(mission, job.clock_s)
        yield judged("forecast", problem and problem.rstrip("."), "leaves time to fly")
    if not is_heard:
        yield untold("charge", "a link")
    elif soc is not None and _charges_first(job):
        yield judged("charge", None, f"{soc:.0%}, and the plan charges it first")
    else:
        enough = f"{soc or 0:.0%}, and the first sortie needs {stage.needed_soc:.0%}"
        yield judged("charge", preflight_checks.charge_problem(stage, soc), enough)
