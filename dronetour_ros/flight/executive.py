"""The flight's state machine: it takes a VehicleState and a clock, and returns commands."""

from __future__ import annotations

from dronetour_ros.flight import commands, diversion, preflight
from dronetour_ros.flight.activities import (
    Activity,
    AwaitingOperator,
    Charging,
    Context,
    Ended,
    Flying,
    Launching,
    Preflight,
    after_landing,
    on_the_pad,
)
from dronetour_ros.flight.commands import Command, Mode
from dronetour_ros.flight.gauge import Gauge
from dronetour_ros.flight.job import Job
from dronetour_ros.flight.progress import Phase
from dronetour_ros.flight.sequence import Sequence
from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.state import VehicleState
from dronetour_ros.flight.takeover import TakeoverWatch
from dronetour_ros.mission.errors import FlightError
from dronetour_ros.mission.plan import Stop


class RequestRefusedError(Exception):
    """An operator's request that cannot be met now. The flight goes on as before."""


class Executive:
    """One mission, from the operator's start to its end."""

    def __init__(
        self, job: Job, gauge: Gauge, settings: Settings, state: VehicleState, now_s: float
    ) -> None:
        if problem := start_problem(job, gauge, settings, state, now_s):
            raise RequestRefusedError(problem)
        if job.mission.start_soc is not None:
            gauge.doubt_above(job.mission.start_soc)
        job.begin(state.time_s, gauge.drawn_wh)
        self.context = context = Context(job, gauge, settings, state, now_s)
        self._watch = TakeoverWatch(state)
        self.activity: Activity = Charging(context) if _charges_first(job) else Preflight(context)

    @property
    def phase(self) -> Phase:
        return self.activity.phase

    def step(self, state: VehicleState, now_s: float) -> list[Command]:
        context = self.context
        context.state, context.now_s = state, now_s
        if self.phase.active:
            context.job.record(state.time_s, context.gauge.soc, context.gauge.drawn_wh)
            if context.tracker:
                context.job.visited |= dict.fromkeys(context.tracker.update(state))
            try:
                self._advance()
            except FlightError as error:
                self._fail(str(error))
        given, context.outbox = context.outbox, []
        return given

    def pause(self) -> None:
        """In the air, hold position. On a pad, stay there."""
        if self.phase in (Phase.PAUSED, Phase.HANDS_OFF):
            raise RequestRefusedError(f"already waiting: {self.activity.describe(self.context)}")
        self._require_link_if_armed()
        self._enter(AwaitingOperator(Phase.PAUSED, "paused", self.context.now_s, self._halt()))

    def resume(self) -> None:
        context, state = self.context, self.context.state
        if not isinstance(self.activity, AwaitingOperator):
            raise RequestRefusedError(f"nothing waits for resume: the flight is {self.phase.value}")
        if not state.linked(context.now_s):
            raise RequestRefusedError("the vehicle is not heard")
        if self.phase is Phase.WAITING:
            self._enter(Preflight(context))
        elif not state.armed:
            self._resume_on_the_ground()
        elif not self._in_the_air():
            raise RequestRefusedError("the vehicle is armed on the ground. Disarm it first")
        elif state.failsafe:
            raise RequestRefusedError("the autopilot is still in a failsafe")
        elif context.aborting:
            self._divert()
        else:
            self._resume_in_the_air()

    def abort(self) -> None:
        """In the air, land on the pad that costs least to reach. A pilot in control keeps it."""
        if self.phase is Phase.HANDS_OFF:
            self._enter(Ended(Phase.ABORTED, "aborted; the vehicle is left to its pilot"))
            return
        self._require_link_if_armed()
        if self._in_the_air():
            self._divert()
            return
        might_be_armed = self.context.state.armed or self.phase is Phase.LAUNCHING
        self._enter(Ended(Phase.ABORTED, "aborted on the ground"))
        if might_be_armed:
            self.context.outbox.append(commands.SetArmed(False))

    def _advance(self) -> None:
        context, activity = self.context, self.activity
        silent_s = context.state.silent_s(context.now_s)
        if silent_s > context.settings.link_timeout_s:
            raise FlightError(f"the vehicle has been silent for {silent_s:.0f} s. Check the link")
        takeover = self._watch.check(context.state, activity.sequence, activity.phase)
        if takeover and activity.phase is not Phase.HANDS_OFF:
            said = context.state.said_since(context.now_s - 5)
            reason = f"hands off: {takeover}{said}"
            self._enter(AwaitingOperator(Phase.HANDS_OFF, reason, context.now_s))
        elif following := activity.step(context):
            self._enter(following)

    def _enter(self, activity: Activity) -> None:
        self._watch.expect(self.activity.sequence, self.context.state)
        self.activity = activity
        self.context.outbox = [commands.Cancel()]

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

    def _require_link_if_armed(self) -> None:
        if self.context.state.armed and not self.context.state.linked(self.context.now_s):
            raise RequestRefusedError("the vehicle is not heard, so it cannot be told")

    def _ahead(self) -> tuple[Stop, ...]:
        tracker = self.context.tracker
        if tracker is None:
            return self.context.job.stage.sortie.stops
        return tracker.sortie.stops[tracker.next_index :]

    def _resume_in_the_air(self) -> None:
        """The rest goes up as a new mission: autopilots differ in what they keep of an old one."""
        context, here, ahead = self.context, self.context.state.position, self._ahead()
        if here is None:
            raise RequestRefusedError("the autopilot has no position estimate")
        if not diversion.is_clear(context.job.mission, here, ahead[0]):
            raise RequestRefusedError(
                f"a no-fly zone lies between the vehicle and {ahead[0].name}. Fly round it first"
            )
        rest = diversion.from_here(context.job.stage.sortie, here, ahead)
        self._enter(Launching.in_the_air(context, rest))

    def _resume_on_the_ground(self) -> None:
        context, stage = self.context, self.context.job.stage
        destination = stage.sortie.destination
        unvisited = [s for s in stage.sortie.stops if s.name in context.job.missed]
        at_start = context.is_at(stage.pad)
        if context.aborting:
            self._enter(Ended(Phase.ABORTED, "aborted on the ground"))
        elif context.tracker and context.is_at(destination) and not (at_start and unvisited):
            try:
                self._enter(after_landing(context, destination.name))
            except FlightError as error:
                self._fail(str(error))
        elif at_start:
            context.tracker = None
            self._enter(on_the_pad(context))
        else:
            raise RequestRefusedError(
                f"the vehicle is on neither {stage.pad.name} nor {destination.name}. "
                "Take it to one, or take off by hand and then resume"
            )

    def _divert(self) -> None:
        context, here, job = self.context, self.context.state.position, self.context.job
        if context.aborting and context.tracker and self.phase is Phase.FLYING:
            return
        ahead = job.stage.sortie.stops if context.aborting else self._ahead()
        way = diversion.to_a_pad(job.mission, job.stage, ahead, here) if here else None
        if way is None:
            raise RequestRefusedError("no clear way to a pad is known from here. Take control")
        context.aborting = True
        self._enter(Launching.in_the_air(context, way))


def whereabouts(state: VehicleState) -> str:
    """What becomes of the vehicle when nobody commands it any more."""
    if not state.armed:
        return "The vehicle is disarmed"
    if state.mode is Mode.MISSION:
        return "The autopilot is left to finish its sortie, which ends on a pad"
    return f"The vehicle is armed, in {state.mode_name}: take control and land it"


def _charges_first(job: Job) -> bool:
    first = job.stages[0].stay
    return first.charge_wh > 0 or first.wait_s > 0


def start_problem(
    job: Job, gauge: Gauge, settings: Settings, state: VehicleState, now_s: float
) -> str | None:
    stage = job.stages[0]
    if problem := preflight.vehicle_problem(job.mission, stage, state, settings, now_s):
        return problem
    if gauge.soc is not None and _charges_first(job):
        return None
    return preflight.charge_problem(stage, gauge.soc)
