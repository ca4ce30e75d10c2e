"""A state of the flight, and how it answers the operator, the planner and a failure.

Each handler returns what follows, or None to stay. A state gives commands through `Context.give`,
raises FlightError when it has failed, and RequestRefusedError for a request that it cannot meet.
"""

from __future__ import annotations

from dataclasses import dataclass

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.airways import Stops
from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.intent import Goal
from dronetour_ros.flight.core.status import Phase, Slot
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.executive import guard_rules
from dronetour_ros.flight.executive.command_queue import CommandQueue
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.safety.guard import Divert, LandNow, Verdict

LAUNCH_TRIES = 3
_FAILSAFE_MODES = ("RTL", "SMART_RTL", "RETURN", "LAND")
_REASON_WITHIN_S = 5.0  # an autopilot's text comes before or after the heartbeat that it explains
_IS_LANDING = "it is landing where it is. Only the transmitter stops that"


class RequestRefusedError(Exception):
    """A request that cannot be met now. The flight goes on as before."""


@dataclass(frozen=True)
class OnPad:
    """The outcome that the drone stands on its pad, where the mission decides what is next."""

    charged: bool = False


@dataclass(frozen=True)
class TakeThePad:
    """The outcome that a drone which is bound for a holding spot may land on the pad itself."""


@dataclass(frozen=True)
class Pause:
    """The outcome that a drone in the air is to wait where it is."""


class State:
    """One state of the executive, with the answers that most states give."""

    phase: Phase
    sequence: CommandQueue | None = None
    sees_the_vehicle = True  # whether telemetry counts towards the mission
    knows_its_course = True  # whether it is clear on which pad the drone will stand next
    follows_the_sortie = False
    may_have_armed = False  # unseen by any heartbeat so far
    target_soc: float | None = None  # of a charge
    wants: str | None = None  # the pad that it asks to be granted
    asks: Slot | None = None  # and for when

    def step(self, context: Context) -> Transition | None:
        return None

    def describe(self, context: Context) -> str:
        raise NotImplementedError

    def stops_ahead(self, context: Context) -> Stops:
        return context.ahead

    def check(self, context: Context, position_m: Floats, soc: float) -> Verdict:
        """The guard's rule for a drone that is in the air in this state."""
        return guard_rules.check_holding(context, position_m, soc)

    def on_enter(self, context: Context) -> None:
        """After the commands of the state before have been cancelled."""

    def on_pause(self, context: Context) -> Transition | None:
        """In the air, hold position. On a pad, stay there."""
        job = context.job
        _require_a_link(context)
        if job.intent.goal is Goal.LAND and self.is_in_the_air(context):
            raise RequestRefusedError(_IS_LANDING)
        coming_down = self.is_in_the_air(context) and job.intent.is_interrupted
        job.intend(job.intent.pause())
        if coming_down:
            return None
        if self.is_in_the_air(context):
            return Pause()
        return AwaitingOperator(Phase.PAUSED, "paused", context.now_s, self.halt(context))

    def on_resume(self, context: Context) -> Transition:
        raise RequestRefusedError(f"nothing waits for resume: the flight is {self.phase.value}")

    def on_abort(self, context: Context, goal: Goal = Goal.ABORT) -> Transition | None:
        """In the air, land where `goal` says. On the ground, end the mission there."""
        job, before = context.job, context.job.intent
        _require_a_link(context)
        if not self.is_in_the_air(context):
            if goal is Goal.RETURN and not context.is_at(job.mission.base):
                raise RequestRefusedError(
                    "it is on the ground, and a return takes nothing off. Abort to leave it there"
                )
            disarm = context.state.armed or self.phase is Phase.LAUNCHING
            return Ended(Phase.ABORTED, "aborted on the ground", disarm)
        if goal is Goal.RETURN and before.emergency:
            raise RequestRefusedError(_IS_LANDING)
        _require_a_sortie(context)
        job.intend(before.abort(goal).unpause())
        if before.emergency or (before.goal is goal and self.phase is not Phase.PAUSED):
            return None
        if goal is Goal.LAND:
            return LandNow()
        return Divert((), "it was called back" if goal is Goal.RETURN else "it was aborted")

    def on_failure(self, context: Context, reason: str) -> Transition:
        """Try again where that can help, and never give up in the air."""
        job, state = context.job, context.state
        context.failed_launches += state.linked(context.now_s)
        ours = self.phase in (Phase.LAUNCHING, Phase.FLYING, Phase.PAUSED)
        aloft = state.armed and state.airborne is not False and job.sortie and state.position
        if not (ours and aloft and context.settings.guard) or self.link_problem(context):
            return self.fail_on_the_ground(context, reason)
        job.note_reason(reason)
        # While it flies a course that ends on a pad, only the guard may bring it down elsewhere.
        spent = context.failed_launches >= LAUNCH_TRIES and state.mode is not Mode.MISSION
        if job.intent.emergency or spent:
            return LandNow(reason)
        return self.retry_in_the_air(context, reason)

    def on_new_plan(self, context: Context) -> Transition | None:
        """After a plan has been adopted that begins on the next pad."""
        return None

    def on_hold(self, context: Context, reason: str) -> Transition | None:
        """No take-off may follow without a resume. A sortie that is under way is finished."""
        return None

    def is_overtaken(self, context: Context, *, rebooted: bool) -> bool:
        """Whether the vehicle's being disarmed leaves this state with nothing to do."""
        return False

    def retry_in_the_air(self, context: Context, reason: str) -> Transition:
        context.job.intend(context.job.intent.abort())
        return Divert((), reason)

    def fail_on_the_ground(self, context: Context, reason: str) -> Transition:
        """Also for a drone in the air that can no longer be commanded."""
        state, ours = context.state, self.phase in (Phase.LAUNCHING, Phase.FLYING)
        disarm = ours and state.armed and state.airborne is False
        if state.armed and not disarm:
            reason += f". {whereabouts(state)}"
        return Ended(Phase.FAILED, reason, disarm)

    def silent_s(self, context: Context) -> float:
        return context.state.silent_s(context.now_s)

    def link_problem(self, context: Context) -> str | None:
        settings, silent_s = context.settings, self.silent_s(context)
        # A drone that holds on our order may have nobody else to bring it down.
        holds = self.phase in (Phase.LAUNCHING, Phase.PAUSED) and self.is_in_the_air(context)
        holds &= self.phase is Phase.PAUSED or context.state.mode is not Mode.MISSION
        if silent_s > max(settings.link_timeout_s, settings.operator_timeout_s if holds else 0.0):
            return f"the vehicle has been silent for {silent_s:.0f} s. Check the link"
        return None

    def is_in_the_air(self, context: Context) -> bool:
        """A take-off that has been ordered counts, since it may be a moment old."""
        state, tracker = context.state, context.tracker
        lifting = state.mode is Mode.MISSION and not (tracker and tracker.took_off)
        ordered = self.sequence is not None and self.sequence.mode_asked is Mode.MISSION
        return state.armed and (state.airborne is not False or lifting or ordered)

    def halt(self, context: Context) -> CommandQueue | None:
        """For a drone on the ground."""
        might_be_armed = context.state.armed or self.may_have_armed
        return CommandQueue(commands.SetArmed(False)) if might_be_armed else None


Transition = State | Divert | LandNow | OnPad | Pause | TakeThePad


@dataclass
class Ended(State):
    """The end of the mission: done, aborted or failed."""

    phase: Phase
    message: str
    disarm: bool = False

    def on_enter(self, context: Context) -> None:
        if self.disarm:
            context.outbox.append(commands.SetArmed(False))

    def describe(self, context: Context) -> str:
        return self.message


@dataclass
class AwaitingOperator(State):
    """A wait for the operator's resume: in a pause, or until all stand clear of the drone."""

    phase: Phase
    reason: str
    since_s: float
    sequence: CommandQueue | None = None

    def step(self, context: Context) -> Transition | None:
        if self.sequence:
            context.give(self.sequence)
        limit_s = context.settings.operator_timeout_s
        if context.now_s - self.since_s > limit_s:
            raise FlightError(f"{self.reason}, and nobody resumed within {limit_s / 60:.0f} min")
        return None

    def describe(self, context: Context) -> str:
        return f"{self.reason}. Resume to go on"

    def on_pause(self, context: Context) -> Transition | None:
        if self.phase is not Phase.WAITING:
            raise RequestRefusedError(f"already waiting: {self.describe(context)}")
        return super().on_pause(context)

    def on_resume(self, context: Context) -> Transition:
        state, job = context.state, context.job
        if not state.linked(context.now_s):
            raise RequestRefusedError("the vehicle is not heard")
        if not state.armed:
            return self._resume_on_the_ground(context)
        if not self.is_in_the_air(context):
            raise RequestRefusedError("the vehicle is armed on the ground. Disarm it first")
        if state.failsafe and state.mode_name in _FAILSAFE_MODES:
            raise RequestRefusedError("the autopilot is still in a failsafe")
        _require_a_sortie(context)
        job.intend(job.intent.resume())
        return Divert(() if job.intent.aborts else context.ahead, "it was resumed")

    def _resume_on_the_ground(self, context: Context) -> Transition:
        job, all_clear = context.job, self.phase is Phase.WAITING
        if job.intent.aborts:
            return Ended(Phase.ABORTED, "aborted on the ground")
        if not context.settle_on_a_pad():
            raise RequestRefusedError(
                "the vehicle is on no pad. Take it to one, or take off by hand and then resume"
            )
        job.intend(job.intent.resume())
        if all_clear:
            job.note_person(False)
        return OnPad(charged=all_clear)


class OnTheGround(State):
    """A state in which the drone stands on a pad, and goes on by itself."""

    def on_hold(self, context: Context, reason: str) -> Transition:
        return AwaitingOperator(Phase.PAUSED, reason, context.now_s)

    def on_new_plan(self, context: Context) -> Transition | None:
        return OnPad()


class PilotOverride(AwaitingOperator):
    """A wait while a pilot or a failsafe has the vehicle. Nothing is commanded meanwhile."""

    knows_its_course = False

    def __init__(self, cause: str, since_s: float) -> None:
        super().__init__(Phase.HANDS_OFF, f"hands off: {cause}", since_s)

    def describe(self, context: Context) -> str:
        said = context.state.said_since(
            self.since_s - _REASON_WITHIN_S, self.since_s + _REASON_WITHIN_S
        )
        return f"{self.reason}{said}. Resume to go on"

    def on_abort(self, context: Context, goal: Goal = Goal.ABORT) -> Transition:
        if goal is not Goal.ABORT:
            raise RequestRefusedError("a pilot or a failsafe has the vehicle. Resume first")
        return Ended(Phase.ABORTED, "aborted; the vehicle is left to its pilot")


def settle(context: Context, cause: str = "cause unknown") -> Transition:
    """For a drone that is found disarmed."""
    return OnPad() if context.settle_on_a_pad() else landed_off_the_pads(context, cause)


def landed_off_the_pads(context: Context, cause: str = "cause unknown") -> Ended:
    """A failure, unless the operator ordered it."""
    intent, here = context.job.intent, context.state.position
    if intent.goal is not Goal.LAND:
        raise FlightError(f"landed away from any pad: {intent.emergency or cause}")
    where = f" at lat {here.lat:.6f}, lon {here.lon:.6f}" if here else ""
    return Ended(Phase.ABORTED, f"landed as ordered{where}")


def whereabouts(state: VehicleState) -> str:
    """What becomes of the vehicle when nobody commands it any more."""
    if not state.armed:
        return "The vehicle is disarmed"
    if state.mode is Mode.MISSION:
        return "The autopilot is left to finish its sortie, which ends on a pad"
    return f"The vehicle is armed, in {state.mode_name}: take control and land it"


def _require_a_link(context: Context) -> None:
    if context.state.armed and not context.state.linked(context.now_s):
        raise RequestRefusedError("the vehicle is not heard, so it cannot be told")


def _require_a_sortie(context: Context) -> None:
    """A pilot may have taken off between two sorties."""
    job = context.job
    if context.state.position is None:
        raise RequestRefusedError("the autopilot has no position estimate")
    if job.sortie is None and not job.queue:
        raise RequestRefusedError("there is no sortie to fly. Land on a pad first")
    if job.sortie is None:
        job.commit(granted=False)
