"""The states of a flight between two pads."""

from __future__ import annotations

import math

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.intent import Goal
from dronetour_ros.flight.core.mission_state import visit_ids
from dronetour_ros.flight.core.sortie import Sortie, distance_m
from dronetour_ros.flight.core.status import Phase, Slot
from dronetour_ros.flight.estimation.visit_tracker import VisitTracker
from dronetour_ros.flight.executive import guard_rules, timetable
from dronetour_ros.flight.executive.air import courses
from dronetour_ros.flight.executive.command_queue import PATIENCE_S, CommandQueue
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.state import (
    LAUNCH_TRIES,
    AwaitingOperator,
    OnPad,
    PilotOverride,
    State,
    TakeThePad,
    Transition,
    landed_off_the_pads,
)
from dronetour_ros.flight.safety.guard import Continue, Divert, Verdict
from dronetour_ros.mission.plan import Stop, duration
from dronetour_ros.mission.spots import column_m

DISARM_AFTER_S = 10.0  # autopilots do it sooner themselves, unless that is turned off
TAKE_OFF_WITHIN_S = 60.0
_TURN_WITHIN_S = 180.0  # after that the other is taken to be stuck, and their spots keep them apart
_ARMING_S = 1.0
_OFF_THE_PAD_M = 3.0
_FASTER = 1.1  # than its planned speed, at most
_ASK_WITHIN_S = 25.0  # before it is over a station: time for a grant and an upload


class Launching(State):
    """The upload of a sortie on a pad, and its start when that is due and the air is clear."""

    phase = Phase.LAUNCHING
    may_have_armed = True
    sequence: CommandQueue

    def __init__(self, sortie: Sortie, preparation: CommandQueue, due_s: float = -math.inf) -> None:
        self.sortie, self.sequence, self._due_s = sortie, preparation, due_s
        self._goes = False
        self._after: str | None = None  # what has to come before it arms
        self._ready_s: float | None = None
        self._upload_s: float | None = None

    def step(self, context: Context) -> Transition | None:
        state = context.state
        if isinstance(self.sequence.command, commands.StartMission) and not state.armed:
            said = state.said_since(context.now_s - PATIENCE_S)
            raise FlightError(f"the vehicle disarmed before the sortie could start{said}")
        context.give(self.sequence)
        self._time_the_upload(context)
        if self.sequence.done and not self._goes and self._has_its_turn(context):
            go = commands.SetArmed(True), commands.StartMission(self.sortie)
            self._goes, self.sequence = True, CommandQueue(commands.SetMode(Mode.HOLD), *go)
            context.give(self.sequence)
        if not (self._goes and self.sequence.done):
            return None
        context.track(self.sortie)
        context.failed_launches = 0
        return Flying(context)

    def describe(self, context: Context) -> str:
        if self._after:
            return f"waiting at {context.job.pad_name} for {self._after}"
        return self.sequence.describe(context.state)

    def _has_its_turn(self, context: Context) -> bool:
        """One drone at a time comes to a pad or leaves it."""
        job, self._after = context.job, None
        assert job.stage
        if job.clock_s < self._due_s - _ARMING_S:
            self._after = f"its take-off at {duration(self._due_s)} on the mission's clock"
            return False
        self._ready_s = self._ready_s or context.now_s
        other = context.traffic.goes_first(job.pad_name, timetable.due_s(job, job.stage))
        if other and context.now_s - self._ready_s < _TURN_WITHIN_S:
            self._after = f"{other} to be clear of it"
        return self._after is None

    def check(self, context: Context, position_m: Floats, soc: float) -> Verdict:
        return Continue()

    def on_enter(self, context: Context) -> None:
        context.job.note_person(False)

    def on_hold(self, context: Context, reason: str) -> Transition | None:
        if self.is_in_the_air(context):
            return None
        return AwaitingOperator(Phase.PAUSED, reason, context.now_s, self.halt(context))

    def is_overtaken(self, context: Context, *, rebooted: bool) -> bool:
        return rebooted and not context.state.armed

    def retry_in_the_air(self, context: Context, reason: str) -> Transition:
        return Divert(() if context.job.intent.aborts else context.ahead, reason)

    def fail_on_the_ground(self, context: Context, reason: str) -> Transition:
        return try_again_on_a_pad(self, context) or super().fail_on_the_ground(context, reason)

    def _time_the_upload(self, context: Context) -> None:
        time_s = context.state.time_s
        if isinstance(self.sequence.command, commands.Upload):
            self._upload_s = self._upload_s or time_s
        elif self._upload_s:
            context.guard.time_upload(len(self.sortie.stops), time_s - self._upload_s)
            self._upload_s = None


def try_again_on_a_pad(failed: State, context: Context) -> OnPad | None:
    spent = context.failed_launches >= LAUNCH_TRIES
    unheard = failed.silent_s(context) > context.settings.link_timeout_s
    if not (context.state.armed or spent or unheard) and context.settle_on_a_pad():
        return OnPad()
    return None


class Flying(State):
    """A sortie that the autopilot flies by itself, until it has landed and disarmed."""

    phase = Phase.FLYING
    follows_the_sortie = may_have_armed = True

    def __init__(self, context: Context) -> None:
        assert context.tracker
        self._tracker = context.tracker
        self._began_s, self._since_s = context.state.time_s, context.now_s
        self._airborne_s = context.state.time_s
        self._disarmed_s: float | None = None
        self._asked_s: float | None = None

    def step(self, context: Context) -> Transition | None:
        state, flown_s = context.state, context.state.time_s - self._began_s
        if not state.armed:
            # After a silence the heartbeat can come first, so wait for a newer position.
            self._disarmed_s = self._disarmed_s or state.time_s
            waited_s = state.time_s - self._disarmed_s
            located = waited_s > (0 if state.position else PATIENCE_S)
            heard_out = self._tracker.is_heard_out(state.time_s)
            return self._landed(context) if located and heard_out else None
        if state.airborne is not False:
            self._airborne_s = state.time_s
        elif not self._tracker.took_off and flown_s > TAKE_OFF_WITHIN_S:
            raise FlightError(f"the vehicle did not take off{state.said_since(self._since_s)}")
        elif self._tracker.took_off and state.time_s - self._airborne_s > DISARM_AFTER_S:
            self.sequence = self.sequence or CommandQueue(commands.SetArmed(False))
            context.give(self.sequence)
        if self._meets_a_new_zone(context):
            return Divert(context.ahead, "its course crosses a new no-fly zone")
        if self._misses_the_pad(context):
            return Divert(context.ahead, "it was coming down beside the pad")
        if self._may_take_the_pad(context):
            return TakeThePad()
        assert context.job.stage
        if flown_s > 2 * context.job.stage.flight_s + 300 and not context.job.diverted:
            raise FlightError(f"the sortie has taken {flown_s / 60:.0f} min, over twice its plan")
        return None

    def describe(self, context: Context) -> str:
        tracker, position, job = self._tracker, context.state.position, context.job
        if job.intent.emergency:
            return f"landing here: {job.intent.emergency}"
        stops = tracker.sortie.stops[tracker.next_index :]
        ahead = [stop for stop in stops if stop.kind != "via" or stop.stretch]
        rise_mps = position.velocity_mps[2] if position else 0.0
        if len(ahead) == 1 and context.is_at(ahead[0]) and tracker.took_off and rise_mps < 0.2:
            doing = f"landing {'beside' if ahead[0].beside else 'on'} {ahead[0].name}"
        elif ahead[0].stretch and tracker.next_index and _is_within(tracker, ahead[0]):
            doing = f"covering {ahead[0].name}"
        else:
            doing = f"flying to {ahead[0].name}"
        if job.intent.goal is Goal.RETURN:
            is_home = tracker.sortie.destination.name == job.mission.base.name
            return f"{'returning' if is_home else 'the base is out of reach or taken'}: {doing}"
        if job.intent.aborts:
            return f"aborting: {doing}"
        return f"diverted: {doing}" if job.diverted else doing

    def check(self, context: Context, position_m: Floats, soc: float) -> Verdict:
        return guard_rules.check_en_route(context, position_m, soc)

    def _landed(self, context: Context) -> Transition:
        tracker, job = self._tracker, context.job
        pad, said = tracker.sortie.destination, context.state.said_since(self._since_s)
        if job.intent.emergency:
            return landed_off_the_pads(context)
        if override := came_down_unseen(context):
            return override
        if not tracker.took_off and context.is_at(tracker.sortie.origin):
            if job.intent.aborts or tracker.sortie.joined_at:
                return _land_on(context, job.pad_name)
            raise FlightError(f"the vehicle disarmed without taking off{said}")
        if not context.is_at(pad):
            raise FlightError(f"the vehicle came down away from {pad.name}{said}")
        return _land_on(context, pad.name)

    def _may_take_the_pad(self, context: Context) -> bool:
        """On a course to a holding spot, it asks for the pad once the others should be gone."""
        job, tracker, position_m = context.job, self._tracker, context.position_m
        end = tracker.sortie.destination
        if not (end.beside and tracker.took_off) or context.state.time_s == self._asked_s:
            return False
        self._asked_s, self.wants, self.asks = context.state.time_s, None, None
        if not job.stage or position_m is None or (in_s := timetable.lands_in_s(context)) is None:
            return False
        is_last = tracker.next_index == len(tracker.sortie.stops) - 1
        if not context.state.linked(context.now_s):
            return False
        if courses.comes_down_beside(context) and not courses.can_step_across(context):
            return False
        over_in_s = timetable.over_the_pad_in_s(context, job.stage, in_s)
        is_near = over_in_s < _ASK_WITHIN_S
        if is_near or job.clock_s >= timetable.earlier_user_leaves_s(job, job.stage):
            # The soonest that it could be there, whatever it has to do on the way.
            away_m = math.dist(
                position_m[:2], context.guard.diversions.xy_m(job.pad_named(end.name))
            )
            soonest_s = max(away_m - column_m(job.mission), 0.0) / (_FASTER * job.speed_mps)
            self.wants, self.asks = end.name, Slot(pad=end.name, from_s=min(soonest_s, over_in_s))
        # A change of course would interrupt a hover or a pass.
        cruises = context.cruise_mps and not tracker.sortie.stops[tracker.next_index].stretch
        is_free = is_last or cruises or (is_near and not visit_ids(context.ahead))
        return bool(self.wants and is_free) and context.traffic.may_fly_to(
            job.mission, end.name, job.basis, context.now_s
        )

    def _meets_a_new_zone(self, context: Context) -> bool:
        zones = context.job.mission.no_fly
        if zones == context.avoided or not self._tracker.took_off:
            return False
        if (position_m := context.position_m) is None:
            return False
        context.avoided, ahead = zones, self._tracker.sortie.stops[self._tracker.next_index :]
        return context.guard.diversions.enters_a_zone(position_m, ahead)

    def _misses_the_pad(self, context: Context) -> bool:
        """A slow link can deliver the order to land in place after the drone has moved on."""
        state, here = context.state, context.state.position
        if state.mode is not Mode.LAND or context.job.intent.emergency or here is None:
            return False
        pad = self._tracker.sortie.destination
        high = here.height_m + self._tracker.sortie.origin_height_m > (
            self._tracker.sortie.destination_height_m + _OFF_THE_PAD_M
        )
        return high and distance_m(context.job.mission, here, pad) > _OFF_THE_PAD_M


def _is_within(tracker: VisitTracker, stop: Stop) -> bool:
    """On a pass of that stop's area or line, or in a turn between two."""
    before = tracker.sortie.stops[tracker.next_index - 1]
    return bool(before.stretch) and (before.name == stop.name or bool(stop.photo_distance_m))


def came_down_unseen(context: Context) -> PilotOverride | None:
    """A pilot or a failsafe may have brought it down, and then it must not take off by itself."""
    tracker = context.tracker
    if tracker is None or not tracker.was_unseen or tracker.finished:
        return None
    if context.state.mode is Mode.LAND and context.lands_in_place:
        return None
    cause = "it came down while the link was silent, and nothing shows that it finished its sortie"
    return PilotOverride(cause, context.now_s)


def _land_on(context: Context, pad_name: str) -> OnPad:
    context.tracker = context.detour = None
    context.job.land(pad_name, beside=context.stands_beside(pad_name))
    return OnPad()
