"""The flight's state machine: it takes a VehicleState and a clock, and returns commands."""

from __future__ import annotations

from dronetour_ros.flight import commands, guarding, preflight
from dronetour_ros.flight.activities import Charging, Preflight, Standby, on_the_pad
from dronetour_ros.flight.airborne import Flying, Landed, Launching, Rerouting, land_here
from dronetour_ros.flight.commands import Command, Mode
from dronetour_ros.flight.context import Activity, AwaitingOperator, Context, Ended
from dronetour_ros.flight.gauge import Gauge
from dronetour_ros.flight.job import Job, route_of, site_names
from dronetour_ros.flight.progress import Phase
from dronetour_ros.flight.recovery import Recovering, back_on_a_pad
from dronetour_ros.flight.sequence import Sequence
from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.sortie import stages
from dronetour_ros.flight.state import VehicleState
from dronetour_ros.flight.takeover import TakeoverWatch
from dronetour_ros.mission.errors import FlightError
from dronetour_ros.mission.plan import Plan

LAUNCH_TRIES = 3


class RequestRefusedError(Exception):
    """A request that cannot be met now. The flight goes on as before."""


class Executive:
    """One mission, from the operator's start to its end."""

    def __init__(self, context: Context, activity: Activity) -> None:
        self.context, self.activity = context, activity
        self._watch = TakeoverWatch(context.state)
        self._drawn_wh = context.gauge.drawn_wh

    @classmethod
    def start(cls, context: Context) -> Executive:
        job, gauge = context.job, context.gauge
        if problem := start_problem(job, gauge, context.settings, context.state, context.now_s):
            raise RequestRefusedError(problem)
        if job.mission.start_soc is not None:
            gauge.doubt_above(job.mission.start_soc)
        job.handled = _charges_first(job) and job.pad.swap_s is not None
        return cls(context, Charging(context) if _charges_first(job) else Preflight(context))

    @property
    def phase(self) -> Phase:
        return self.activity.phase

    def step(self, state: VehicleState, now_s: float) -> list[Command]:
        context = self.context
        last, context.state, context.now_s = context.state, state, now_s
        if isinstance(self.activity, Recovering):
            self._watch, last = TakeoverWatch(state), state
        if self.phase.active:
            try:
                self._observe(last)
                self._advance()
            except FlightError as error:
                self._stumble(str(error))
        given, context.outbox = context.outbox, []
        return given

    def pause(self) -> None:
        """In the air, hold position. On a pad, stay there."""
        job = self.context.job
        if self.phase in (Phase.PAUSED, Phase.HANDS_OFF):
            raise RequestRefusedError(f"already waiting: {self.activity.describe(self.context)}")
        if isinstance(self.activity, Recovering):
            job.paused = self.activity.told = True
            return
        self._require_control()
        brought_down = self._in_the_air() and (job.stranded or job.paused)
        job.paused = True
        if not brought_down:
            self._enter(AwaitingOperator(Phase.PAUSED, "paused", self.context.now_s, self._halt()))

    def resume(self) -> None:
        context, state, job = self.context, self.context.state, self.context.job
        if not isinstance(self.activity, AwaitingOperator):
            raise RequestRefusedError(f"nothing waits for resume: the flight is {self.phase.value}")
        if not state.linked(context.now_s):
            raise RequestRefusedError("the vehicle is not heard")
        if not state.armed:
            self._resume_on_the_ground()
        elif not self._in_the_air():
            raise RequestRefusedError("the vehicle is armed on the ground. Disarm it first")
        elif state.failsafe:
            raise RequestRefusedError("the autopilot is still in a failsafe")
        else:
            self._require_a_sortie()
            job.paused, job.stranded = False, None
            self._enter(Rerouting(() if job.aborting else context.ahead, "it was resumed"))

    def abort(self) -> None:
        """In the air, land on the pad that costs least to reach. A pilot in control keeps it."""
        job = self.context.job
        if self.phase is Phase.HANDS_OFF:
            self._enter(Ended(Phase.ABORTED, "aborted; the vehicle is left to its pilot"))
            return
        if isinstance(self.activity, Recovering):
            job.aborting = self.activity.told = True
            return
        self._require_control()
        if self._in_the_air():
            self._require_a_sortie()
            if not (job.stranded or (job.aborting and self.phase is not Phase.PAUSED)):
                self._enter(Rerouting((), "it was aborted"))
            job.aborting, job.paused = True, False
            return
        might_be_armed = self.context.state.armed or self.phase is Phase.LAUNCHING
        self._enter(Ended(Phase.ABORTED, "aborted on the ground"))
        if might_be_armed:
            self.context.outbox.append(commands.SetArmed(False))

    def adopt(self, plan: Plan) -> None:
        """Go on by a plan that was made in mid-mission."""
        context, job, revision = self.context, self.context.job, plan.revision
        assert revision
        if revision.basis.get(job.drone) != job.basis or isinstance(self.activity, Recovering):
            raise RequestRefusedError("it was made for another state than the present one")
        route = route_of(plan, job.drone)
        queue = stages(plan, route) if route else ()
        stops = route.stops if route else ()
        landing = next((i for i, stop in enumerate(stops) if stop.on_ground), 0)
        lead_in = stops[1 : landing + 1]
        pad = job.sortie.destination.name if job.sortie else job.pad_name
        names = {pad.name for pad in plan.mission.pads}
        if lead_in and not (isinstance(self.activity, Flying) and self._in_the_air()):
            raise RequestRefusedError("it starts in the air, and the drone is not on its way")
        if {pad, job.pad_name} - names or (stops and not lead_in and stops[0].name != pad):
            raise RequestRefusedError(f"it does not start from {pad}")
        later = {name for stage in queue for name in site_names(stage.sortie.stops)}
        if later.intersection(job.visited):
            raise RequestRefusedError("it would visit a site again")
        job.adopt(plan, queue, site_names(lead_in or context.ahead))
        context.guard.revise()
        if lead_in:
            self._enter(Rerouting(lead_in, revision.reason or "there is a new plan"))
        elif isinstance(self.activity, Preflight | Standby):
            self._enter(on_the_pad(context))

    def hold_for_operator(self, reason: str) -> None:
        """No take-off without a resume, though a sortie that is under way is finished."""
        context = self.context
        context.job.paused, context.job.reason = True, reason
        if isinstance(self.activity, Charging | Preflight | Standby):
            self._enter(AwaitingOperator(Phase.PAUSED, reason, context.now_s))
        elif isinstance(self.activity, Launching) and not self._in_the_air():
            self._enter(AwaitingOperator(Phase.PAUSED, reason, context.now_s, self._halt()))

    def _observe(self, last: VehicleState) -> None:
        context, state, job = self.context, self.context.state, self.context.job
        gauge, watch = context.gauge, context.guard.watch
        drawn_wh, self._drawn_wh = self._drawn_wh, gauge.drawn_wh
        if isinstance(self.activity, Recovering):
            self._drawn_wh = self.activity.tally.drawn_wh
            return
        if watch.reckoned and not state.armed and watch.soc is not None:
            gauge.assume(watch.soc, "dead reckoning")
        watch.update(state, gauge.soc)
        used_wh = None if gauge.drawn_wh is None else gauge.drawn_wh - (drawn_wh or 0.0)
        job.record(state.time_s - last.time_s, context.soc, used_wh)
        if context.tracker:
            job.visit(context.tracker.update(state), context.tracker.presumed)
        if state.reboots != last.reboots:  # most likely someone has had the battery out
            job.handled = True
            if isinstance(self.activity, Launching) and not state.armed:
                self._settle()
        outcome = state.outcome
        if (
            outcome is not last.outcome
            and outcome
            and isinstance(outcome.command, commands.Protect)
        ):
            mission = outcome.command.mission
            context.protected = state.reboots, mission.no_fly, mission.pads

    def _advance(self) -> None:
        context, activity = self.context, self.activity
        self._check_the_link()
        takeover = self._watch.check(context.state, activity.sequence, activity.phase)
        if takeover and activity.phase is not Phase.HANDS_OFF:
            said = context.state.said_since(context.now_s - 5)
            self._enter(
                AwaitingOperator(Phase.HANDS_OFF, f"hands off: {takeover}{said}", context.now_s)
            )
            return
        flying = context.state.armed and context.state.airborne is not False
        following = None
        if flying and not isinstance(activity, Recovering):
            following = guarding.check(context, activity)
        elif not flying:
            context.guard.warning = context.guard.arrival_soc = None
            if self._came_down_meanwhile():
                self._settle()
                return
        if following := following or activity.step(context):
            self._enter(following)

    def _check_the_link(self) -> None:
        context, settings = self.context, self.context.settings
        since_s = self.activity.since_s if isinstance(self.activity, Recovering) else -float("inf")
        silent_s = min(context.state.silent_s(context.now_s), context.now_s - since_s)
        # A drone that holds on our order has nobody else to bring it down.
        holds = self.phase in (Phase.LAUNCHING, Phase.PAUSED) and self._in_the_air()
        if silent_s > max(settings.link_timeout_s, settings.operator_timeout_s if holds else 0.0):
            raise FlightError(f"the vehicle has been silent for {silent_s:.0f} s. Check the link")

    def _came_down_meanwhile(self) -> bool:
        """A change of course can be overtaken by the landing, on a slow link."""
        activity = self.activity
        joins = isinstance(activity, Launching) and activity.sortie.joined_at is not None
        return (joins or isinstance(activity, Rerouting)) and not self.context.state.armed

    def _settle(self) -> None:
        context = self.context
        if not back_on_a_pad(context):
            raise FlightError(
                f"landed away from any pad: {context.job.stranded or 'cause unknown'}"
            )
        self._enter(on_the_pad(context))

    def _enter(self, activity: Activity) -> None:
        context = self.context
        if isinstance(activity, Landed):
            handled, context.tracker = context.job.handled, None
            context.job.land(activity.pad_name)
            context.job.handled |= handled
            activity = on_the_pad(context)
        self._watch.expect(self.activity.sequence, context.state)
        self.activity = activity
        context.outbox = [commands.Cancel()]
        if isinstance(activity, Launching) and activity.sortie.joined_at is None:
            context.job.handled = False

    def _stumble(self, reason: str) -> None:
        """Something has failed. Try again where that can help, and never give up in the air."""
        context, job, state = self.context, self.context.job, self.context.state
        linked, activity = state.linked(context.now_s), self.activity
        waited_out = state.silent_s(context.now_s) > context.settings.link_timeout_s
        launching = isinstance(activity, Launching | Rerouting)
        context.failed_launches += linked
        spent = context.failed_launches >= LAUNCH_TRIES
        ours = self.phase in (Phase.LAUNCHING, Phase.FLYING, Phase.PAUSED)
        aloft = state.armed and state.airborne is not False and job.sortie and state.position
        if ours and aloft and context.settings.guard and not self._given_up_on_the_link():
            job.reason = reason
            if job.stranded or spent:
                job.stranded = job.stranded or reason
                self._enter(land_here(context))
            elif launching:
                wanted = activity.wanted if isinstance(activity, Rerouting) else context.ahead
                self._enter(Rerouting(wanted if not job.aborting else (), reason))
            else:
                job.aborting = True
                self._enter(Rerouting((), reason))
        elif launching and not (state.armed or spent or waited_out) and back_on_a_pad(context):
            self._enter(on_the_pad(context))
        else:
            self._fail(reason)

    def _given_up_on_the_link(self) -> bool:
        try:
            self._check_the_link()
        except FlightError:
            return True
        return False

    def _fail(self, reason: str) -> None:
        state, ours = self.context.state, self.phase in (Phase.LAUNCHING, Phase.FLYING)
        disarm = ours and state.armed and state.airborne is False
        if state.armed and not disarm:
            reason += f". {whereabouts(state)}"
        self._enter(Ended(Phase.FAILED, reason))
        if disarm:
            self.context.outbox.append(commands.SetArmed(False))

    def _in_the_air(self) -> bool:
        """A take-off that has been ordered counts, since it may be a moment old."""
        state, tracker = self.context.state, self.context.tracker
        lifting = state.mode is Mode.MISSION and not (tracker and tracker.took_off)
        sequence = self.activity.sequence
        ordered = sequence is not None and sequence.mode_asked is Mode.MISSION
        return state.armed and (state.airborne is not False or lifting or ordered)

    def _halt(self) -> Sequence | None:
        if self._in_the_air():
            return Sequence(commands.SetMode(Mode.HOLD))
        might_be_armed = self.context.state.armed or isinstance(self.activity, Launching | Flying)
        return Sequence(commands.SetArmed(False)) if might_be_armed else None

    def _require_control(self) -> None:
        if self.context.state.armed and not self.context.state.linked(self.context.now_s):
            raise RequestRefusedError("the vehicle is not heard, so it cannot be told")

    def _require_a_sortie(self) -> None:
        """A pilot may have taken off between two sorties."""
        context, job = self.context, self.context.job
        if context.state.position is None:
            raise RequestRefusedError("the autopilot has no position estimate")
        if job.sortie is None and not job.queue:
            raise RequestRefusedError("there is no sortie to fly. Land on a pad first")
        if job.sortie is None:
            job.commit()
            job.diverted = True  # it was granted nothing

    def _resume_on_the_ground(self) -> None:
        context, job = self.context, self.context.job
        waited = self.phase is Phase.WAITING
        if job.aborting:
            self._enter(Ended(Phase.ABORTED, "aborted on the ground"))
        elif back_on_a_pad(context):
            job.paused, job.stranded, job.handled = False, None, job.handled and not waited
            self._enter(Preflight(context) if waited and job.queue else on_the_pad(context))
        else:
            raise RequestRefusedError(
                "the vehicle is on no pad. Take it to one, or take off by hand and then resume"
            )


def whereabouts(state: VehicleState) -> str:
    """What becomes of the vehicle when nobody commands it any more."""
    if not state.armed:
        return "The vehicle is disarmed"
    if state.mode is Mode.MISSION:
        return "The autopilot is left to finish its sortie, which ends on a pad"
    return f"The vehicle is armed, in {state.mode_name}: take control and land it"


def _charges_first(job: Job) -> bool:
    first = job.queue[0].stay
    return first.charge_wh > 0 or first.wait_s > 0


def start_problem(
    job: Job, gauge: Gauge, settings: Settings, state: VehicleState, now_s: float
) -> str | None:
    stage = job.queue[0]
    if problem := preflight.vehicle_problem(job.mission, stage, state, settings, now_s):
        return problem
    if gauge.soc is not None and _charges_first(job):
        return None
    return preflight.charge_problem(stage, gauge.soc)
