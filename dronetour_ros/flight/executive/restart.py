"""Picking a mission up from where the vehicle turns out to be."""

from __future__ import annotations

from collections.abc import Callable

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.intent import Goal
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.estimation.consumption import BLIND_DRAIN
from dronetour_ros.flight.executive import guard_rules
from dronetour_ros.flight.executive.air.states import Flying, came_down_unseen
from dronetour_ros.flight.executive.command_queue import CommandQueue
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.state import (
    AwaitingOperator,
    Pause,
    PilotOverride,
    State,
    Transition,
    settle,
)
from dronetour_ros.flight.journal.checkpoint import Checkpoint
from dronetour_ros.flight.safety.guard import Divert, LandNow, Verdict

OLD_S = 600.0  # from a journal that is older, nothing arms without a resume
_LOOK_S = 2.0  # for every stream to arrive
_LOOK_AT_MOST_S = 20.0
_LISTEN_S = 5.0  # on the ground, for a plan that shows that another mission is meant
_CLOCK_SLACK_S = 10.0


class Recovering(State):
    """The first state after a restart. It orders nothing until it has seen the vehicle."""

    phase = Phase.RECOVERING
    sees_the_vehicle = knows_its_course = False

    def __init__(
        self,
        context: Context,
        checkpoint: Checkpoint,
        follow: Callable[[Sortie, int | None], None],
        unix_s: Callable[[], float],
    ) -> None:
        self.checkpoint, self._follow, self._unix_s = checkpoint, follow, unix_s
        self.since_s = context.now_s
        context.accounted_wh = checkpoint.tally.drawn_wh
        self._told = False  # to pause or abort, meanwhile
        self._first_s: float | None = None

    def step(self, context: Context) -> Transition | None:
        state = context.state
        if not (state.linked(context.now_s) and state.time_s):
            return None
        self._first_s = self._first_s or state.time_s
        seen_s = state.time_s - self._first_s
        whole = state.position and state.battery and (state.airborne is not None or seen_s > 5)
        if seen_s < (_LOOK_S if whole else _LOOK_AT_MOST_S):
            return None
        if not state.armed and (context.now_s - self.since_s < _LISTEN_S or not state.position):
            if context.now_s - self.since_s > context.settings.operator_timeout_s:
                raise FlightError("the autopilot has had no position since the restart")
            return None
        if state.autopilot != self.checkpoint.autopilot:
            raise FlightError(f"the journal is of another vehicle, a {self.checkpoint.autopilot}")
        gap_s = self._catch_up(context)
        return self._aloft(context) if state.armed else self._grounded(context, gap_s is None)

    def describe(self, context: Context) -> str:
        return "restarted from the journal: looking for the vehicle"

    def on_pause(self, context: Context) -> None:
        context.job.intend(context.job.intent.pause())
        self._told = True

    def on_abort(self, context: Context, goal: Goal = Goal.ABORT) -> None:
        context.job.intend(context.job.intent.abort(goal))
        self._told = True

    def silent_s(self, context: Context) -> float:
        return min(super().silent_s(context), context.now_s - self.since_s)

    def _catch_up(self, context: Context) -> float | None:
        """The vehicle's time since the journal's last line, or None if it has rebooted."""
        checkpoint, state, job, guard = self.checkpoint, context.state, context.job, context.guard
        away_s, ran_s = self._unix_s() - checkpoint.unix_s, state.time_s - checkpoint.uptime_s
        rebooted = state.reboots or ran_s < max(away_s - _CLOCK_SLACK_S, 0.0)
        gap_s = None if rebooted and not state.armed else max(ran_s, 0.0)
        job.record(max(away_s, gap_s or 0.0, 0.0), None, None)
        job.note_person(job.person_nearby or gap_s is None)
        if not state.armed and not 0 <= away_s + _CLOCK_SLACK_S <= OLD_S:
            job.intend(job.intent.pause())
            job.note_reason("the journal is too old to take off on")
        context.gauge.carry_on(checkpoint.tally, gap_s, state)
        guard.consumption.adaptation.factor, guard.consumption.soc = (
            checkpoint.factor,
            context.gauge.soc,
        )
        unmeasured = context.gauge.soc is None or (
            gap_s is None and context.gauge.measured_s is None
        )
        if job.sortie and checkpoint.tally.soc is not None and unmeasured:
            assert job.stage
            flown_s = job.stage.flight_s if gap_s is None else gap_s
            guard.consumption.soc = max(
                checkpoint.tally.soc - BLIND_DRAIN * guard.diversions.hover_soc(flown_s), 0
            )
            context.gauge.assume(guard.consumption.soc, "dead reckoning")
        self._track(context, away_s if gap_s is None else gap_s)
        return gap_s

    def _track(self, context: Context, gap_s: float) -> None:
        checkpoint, job, state = self.checkpoint, context.job, context.state
        # With a take-off under way, the only mission that it can have flown is the new one.
        lifted = (
            job.sortie
            and not job.sortie.joined_at
            and (state.mode is Mode.MISSION if state.armed else not context.is_at(job.pad))
        )
        if job.sortie is None or not (checkpoint.next_index is not None or lifted):
            return
        if checkpoint.rerouting or (job.sortie.joined_at and checkpoint.first_stop_item is None):
            return  # its item numbers could be those of any course
        self._follow(job.sortie, checkpoint.first_stop_item)
        tracker = context.track(job.sortie)
        tracker.next_index, tracker.hovered_s = checkpoint.next_index or 0, checkpoint.hovered_s
        tracker.took_off = checkpoint.took_off or not context.is_at(job.pad)
        if (
            checkpoint.place
            and checkpoint.phase in (Phase.FLYING, Phase.LAUNCHING)
            and not self._piloted(context)
        ):
            from_m = job.mission.frame.to_xy(*checkpoint.place)
            tracker.allow_for_gap(from_m, gap_s, state.time_s, checkpoint.tally.reading)

    def _piloted(self, context: Context) -> bool:
        """Whether the mode is neither the one that it was left in, nor one that we ask for."""
        state, checkpoint = context.state, self.checkpoint
        if checkpoint.phase is Phase.HANDS_OFF or (state.armed and state.failsafe):
            return True
        if state.mode_name == checkpoint.mode:
            return False
        if checkpoint.phase is Phase.FLYING and state.armed and state.airborne is not False:
            return True
        return state.mode is Mode.OTHER

    def _override(self, context: Context) -> Transition:
        cause = f"the vehicle was found in {context.state.mode_name} after a restart"
        return PilotOverride(cause, context.now_s)

    def _aloft(self, context: Context) -> Transition:
        state, job, checkpoint = context.state, context.job, self.checkpoint
        if job.sortie is None or self._piloted(context):
            return self._override(context)
        on_the_ground = state.airborne is False
        if (checkpoint.phase is Phase.PAUSED or self._told) and not job.intent.ends_the_mission:
            halt = CommandQueue(commands.SetArmed(False))
            paused = AwaitingOperator(Phase.PAUSED, "paused", context.now_s, halt)
            return paused if on_the_ground else Pause()
        flies = checkpoint.phase is Phase.FLYING or not job.sortie.joined_at
        if context.tracker and flies and state.mode is not Mode.HOLD and not self._told:
            return Flying(context)
        if on_the_ground and state.mode is not Mode.MISSION:
            return _Disarming()
        if job.intent.emergency and state.position:
            return LandNow()
        wanted = () if job.intent.aborts or job.intent.paused else context.ahead
        return Divert(wanted, job.reason or "the bridge was restarted")

    def _grounded(self, context: Context, rebooted: bool) -> Transition:
        checkpoint = self.checkpoint
        if checkpoint.phase is Phase.HANDS_OFF or (self._piloted(context) and not rebooted):
            return self._override(context)
        return _Listening() if context.tracker else _on_a_pad(context)


class _Listening(State):
    """The wait for a landed drone's word on the sortie that it flew meanwhile."""

    phase = Phase.RECOVERING
    knows_its_course = False
    _since_s: float | None = None

    def step(self, context: Context) -> Transition | None:
        self._since_s = self._since_s or context.state.time_s
        if context.state.time_s - self._since_s <= 2 * _LOOK_S:
            return None
        flew = context.tracker and context.tracker.took_off and not context.job.intent.emergency
        return (came_down_unseen(context) if flew else None) or _on_a_pad(context)

    def describe(self, context: Context) -> str:
        return "restarted from the journal: the vehicle has landed meanwhile"


class _Disarming(State):
    """The disarming of a drone that was armed for a sortie that never began."""

    phase = Phase.LAUNCHING
    sequence: CommandQueue

    def __init__(self) -> None:
        self.sequence = CommandQueue(commands.SetArmed(False))

    def step(self, context: Context) -> Transition | None:
        context.give(self.sequence)
        return None if context.state.armed else _on_a_pad(context)

    def describe(self, context: Context) -> str:
        return "disarming, to begin the sortie again"

    def check(self, context: Context, position_m: Floats, soc: float) -> Verdict:
        return guard_rules.check_rerouting(context, position_m, soc, None)


def _on_a_pad(context: Context) -> Transition:
    return settle(context, "it was found there after a restart")
