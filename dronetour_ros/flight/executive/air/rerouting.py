"""Changing course in the air, and waiting there.

The drone does not stop for an upload. It flies its old course, which ends on a pad, until the
autopilot goes over to the new one, which does too. So the link may die at any moment.
"""

from __future__ import annotations

import math

import numpy as np

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.airways import Stops, landing, untimed_stop
from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.mission_state import visit_ids
from dronetour_ros.flight.core.sortie import Sortie, distance_m
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.executive import guard_rules
from dronetour_ros.flight.executive.air import courses
from dronetour_ros.flight.executive.air.states import (
    Flying,
    came_down_unseen,
    try_again_on_a_pad,
)
from dronetour_ros.flight.executive.command_queue import CommandQueue
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.state import AwaitingOperator, Pause, State, Transition, settle
from dronetour_ros.flight.safety.guard import Divert, LandNow, Verdict
from dronetour_ros.flight.safety.holding_spots import hop_onto
from dronetour_ros.mission.survey.progress import Work

_STOP_WITHIN_S = 6.0
_STILL_MPS = 0.5
_CRUISE_WITHIN_M, _NEAR_M = 2.0, 4.0
_MOST_STOPS = 250  # of two courses together, which must fit into an autopilot
_TRIES_IN_FLIGHT = 4  # near a zone, a slow link may never catch up with the drone
_NEAR_THE_PAD_S = 20.0
RAN_LOW = "the battery ran low while it was paused"


class Rerouting(State):
    """A change of course in the air: its choice, its upload, and the jump to it."""

    phase = Phase.LAUNCHING
    knows_its_course = False

    def __init__(self, wanted: Stops, why: str) -> None:
        """With nothing `wanted`, it makes for a pad."""
        self.wanted, self.why = wanted, why
        self._course: Sortie | None = None
        self._upload: commands.Upload | None = None  # until a jump has been ordered
        self._tries = 0
        self._entry = 0
        self._began_s = 0.0
        self._stopping = False
        self._held_s: float | None = None
        self._stored_s: float | None = None
        self._disarmed_s: float | None = None

    def step(self, context: Context) -> Transition | None:
        state = context.state
        if not state.armed:  # on a slow link the landing can come first
            self._disarmed_s = self._disarmed_s or state.time_s
            return _settle(context, self._disarmed_s)
        if not state.linked(context.now_s):
            self._begin_again(context)  # from wherever it is when it is heard again
            return None
        if not self._stopping and self._must_stop(context):
            self._begin_again(context)
            self._stopping, self.sequence = True, CommandQueue(commands.SetMode(Mode.HOLD))
        if self.sequence:
            context.give(self.sequence)
        if self._course is None:
            return self._begin(context) if self._is_ready(context) else None
        assert self.sequence
        if self._upload and self._upload.in_flight:
            self._go_over(context, self._upload)
            return None
        return self._finish(context, self._course) if self.sequence.done else None

    def describe(self, context: Context) -> str:
        trouble = self.sequence.trouble(context.state) if self.sequence else None
        return trouble or f"changing course: {self.why}"

    def stops_ahead(self, context: Context) -> Stops:
        done = context.job.done
        passed = [
            i + 1 for i, s in enumerate(self.wanted) if s.kind == "site" and s.visit_id in done
        ]
        return context.job.passes.unfinished(self.wanted, done, max(passed, default=0))

    def check(self, context: Context, position_m: Floats, soc: float) -> Verdict:
        return guard_rules.check_rerouting(context, position_m, soc, self._course)

    def is_overtaken(self, context: Context, *, rebooted: bool) -> bool:
        return rebooted and not context.state.armed

    def retry_in_the_air(self, context: Context, reason: str) -> Transition:
        return Divert(() if context.job.intent.aborts else self.stops_ahead(context), reason)

    def fail_on_the_ground(self, context: Context, reason: str) -> Transition:
        return try_again_on_a_pad(self, context) or super().fail_on_the_ground(context, reason)

    def _choose(self, context: Context) -> Sortie | None:
        """None if no pad is worth trying for."""
        return courses.to_a_pad(context, self.stops_ahead(context))

    def _finish(self, context: Context, course: Sortie) -> Transition:
        job, tracker = context.job, context.tracker
        if Work((*visit_ids(course.stops), *job.done.ids)).lacks(visit_ids(self.wanted)):
            job.ask_for_plan(self.why)
        if job.sortie is not course:
            job.redirect(course, self.why)
        if not (tracker and tracker.sortie is course):
            self._track(context, course)
            context.lands_in_place = context.state.mode is Mode.LAND
        context.detour = None
        return Flying(context)

    def _track(self, context: Context, course: Sortie) -> None:
        took_off = bool(context.tracker and context.tracker.took_off)
        tracker = context.track(course)
        tracker.next_index, tracker.took_off, context.failed_launches = self._entry, took_off, 0

    def _must_stop(self, context: Context) -> bool:
        """Whether flying on is worse than a hold, which only a failsafe would end."""
        tracker, position_m, here = context.tracker, context.position_m, context.state.position
        if context.state.mode is not Mode.MISSION or position_m is None or here is None:
            return False
        if self._tries > _TRIES_IN_FLIGHT:
            return True
        if tracker is None or self._course:
            return False
        old = tracker.sortie.stops[tracker.next_index :]
        near_m = _NEAR_THE_PAD_S * tracker.sortie.speed_mps
        near = len(old) == 1 and distance_m(context.job.mission, here, old[0]) < near_m
        near = near and old[0].on_ground and not old[0].beside
        return (
            (near and old[0].name not in context.free_pads)
            or len(tracker.sortie.stops) + len(self.wanted) > _MOST_STOPS
            or context.guard.diversions.enters_a_zone(position_m, old)
        )

    def _is_ready(self, context: Context) -> bool:
        state, here = context.state, context.state.position
        if here is None or (self.sequence and not self.sequence.done):
            return False
        if not self._stopping:
            return True
        self._held_s = self._held_s or state.time_s
        still = math.hypot(*here.velocity_mps[:2]) <= _STILL_MPS
        return still or state.time_s - self._held_s >= _STOP_WITHIN_S

    def _begin(self, context: Context) -> Transition | None:
        state, course = context.state, self._choose(context)
        if course is None:
            return LandNow()
        in_flight, tracker = state.mode is Mode.MISSION, context.tracker
        sure = context.detour is None or (tracker and context.detour is tracker.sortie)
        if in_flight and tracker and sure and courses.is_flown(tracker, course):
            return self._finish(context, tracker.sortie)
        self._upload, self._stored_s, self._entry = None, None, 0
        is_down = courses.is_straight_down(context, course)
        if is_down and courses.would_creep(context, course):
            course, is_down = courses.as_high_as_it_is(context, course), False
        if is_down:
            self.sequence = CommandQueue(commands.SetMode(Mode.LAND))  # no climb to cruise
        elif in_flight and state.airborne is False:
            return None  # the take-off has to come first
        elif in_flight:
            direct = self._tries < 2 and self._can_make_for(context, course, 0)
            self._upload = commands.Upload(course, in_flight=True, direct=direct)
            self.sequence = CommandQueue(self._upload)
        else:
            self.sequence = CommandQueue(commands.Upload(course), commands.StartMission(course))
        self._course = context.detour = course
        self._tries, self._began_s = self._tries + 1, state.time_s
        return None

    def _go_over(self, context: Context, upload: commands.Upload) -> None:
        """Meanwhile it moves, so the way to the new course is checked until the last moment."""
        assert self.sequence
        course, state = upload.sortie, context.state
        entry = courses.passed(context, course) or (0 if upload.direct else None)
        if not self._can_make_for(context, course, entry):
            self._begin_again(context)
        elif self.sequence.done:
            self._stored_s = self._stored_s or state.time_s
            # The Solo tells no position during an upload, so wait for a new one.
            if state.time_s > self._stored_s:
                context.guard.time_upload(len(course.stops), state.time_s - self._began_s)
                self._upload, self._entry = None, entry or 0
                self.sequence = CommandQueue(commands.Jump(entry))
                context.give(self.sequence)

    def _can_make_for(self, context: Context, course: Sortie, stop_index: int | None) -> bool:
        """In a straight line, from here and from where it will have turned."""
        position_m, diversions = context.position_m, context.guard.diversions
        if position_m is None or course.joined_at is None:
            return False
        if stop_index is None:
            back_m = np.append(diversions.xy_m(course.joined_at), course.altitude_m)
            if math.dist(back_m[:2], position_m[:2]) < _NEAR_M:
                return True
            if diversions.slopes:
                return diversions.may_climb_to(position_m, back_m)
            return not diversions.enters_a_zone(
                position_m, [untimed_stop("via", "via", course.joined_at.lat, course.joined_at.lon)]
            )
        if not diversions.slopes and abs(position_m[2] - course.altitude_m) > _CRUISE_WITHIN_M:
            return False
        to_m = diversions.point_m(course.stops[stop_index])
        starts_m = position_m, courses.turning_point_m(context)
        return all(diversions.is_open(from_m, to_m) for from_m in starts_m)

    def _begin_again(self, context: Context) -> None:
        if self._course or (self.sequence and not self.sequence.done):
            context.outbox.append(commands.Cancel())
        self._stopping &= context.state.mode is Mode.HOLD
        self._course = self._upload = self.sequence = None


class TakingThePad(Rerouting):
    """The change from a course to a holding spot, to the same course onto the pad."""

    def __init__(self, context: Context) -> None:
        super().__init__(context.ahead, "its pad is free")
        self.wants = context.ahead[-1].name  # which keeps the grant

    def _must_stop(self, context: Context) -> bool:
        descends = context.state.mode is Mode.MISSION and courses.comes_down_beside(context)
        return (
            descends and not self._course and courses.can_step_across(context)
        ) or super()._must_stop(context)

    def _choose(self, context: Context) -> Sortie | None:
        job, (*before, spot) = context.job, self.stops_ahead(context)
        assert context.position_m is not None
        while before and before[-1].kind == "via" and not before[-1].stretch:
            before.pop()  # the way to the holding spot
        end = landing(job.pad_named(spot.name)).model_copy(update={"height_m": spot.height_m})
        stops = context.guard.diversions.join(context.position_m, (*before, end))
        may_land = context.traffic.may_fly_to(job.mission, spot.name, job.basis, context.now_s)
        if courses.comes_down_beside(context):
            is_safe = context.position_m[2] > hop_onto(job, spot.name).sortie.altitude_m - 1
            end = end if may_land and is_safe else spot.model_copy(update={"hover_s": 0.0})
            return courses.as_high_as_it_is(context, context.from_here((end,)))
        return context.from_here(stops) if stops and may_land else super()._choose(context)


class Pausing(Rerouting):
    """The change to a course that waits for as long as the battery allows, and then lands."""

    phase = Phase.PAUSED

    def __init__(self, context: Context) -> None:
        super().__init__((), "paused")
        self._operator = AwaitingOperator(Phase.PAUSED, "paused", context.now_s)
        job, ahead = context.job, context.ahead
        if job.sortie and ahead and context.state.position:  # which a resume goes on with
            job.redirect(context.from_here(ahead), self.why)
            context.detour = context.detour or (context.tracker.sortie if context.tracker else None)

    def describe(self, context: Context) -> str:
        return self._operator.describe(context)

    def stops_ahead(self, context: Context) -> Stops:
        return context.ahead

    def on_pause(self, context: Context) -> Transition | None:
        return self._operator.on_pause(context)

    def on_resume(self, context: Context) -> Transition:
        return self._operator.on_resume(context)

    def retry_in_the_air(self, context: Context, reason: str) -> Transition:
        return Pause()

    def _choose(self, context: Context) -> Sortie | None:
        return courses.wait_then_land(context) or courses.to_a_pad(context, ())

    def _finish(self, context: Context, course: Sortie) -> Transition:
        sinks = context.state.mode is Mode.LAND
        if not (courses.waits(course) or sinks):
            self.wanted, self.why = context.ahead, RAN_LOW
            context.job.note_reason(RAN_LOW)
            return super()._finish(context, course)
        self._track(context, course)
        context.lands_in_place = sinks
        return Paused(Phase.PAUSED, "paused", self._operator.since_s)


class Paused(AwaitingOperator):
    """A wait in the air, which the autopilot would end on a pad by itself."""

    _disarmed_s: float | None = None

    def step(self, context: Context) -> Transition | None:
        state, tracker = context.state, context.tracker
        if not state.armed:
            self._disarmed_s = self._disarmed_s or state.time_s
            return _settle(context, self._disarmed_s)
        if tracker and tracker.next_index > 0 and state.linked(context.now_s):
            context.job.note_reason(RAN_LOW)
            return Divert((), RAN_LOW)
        return super().step(context)


class EmergencyLanding(Rerouting):
    """A landing while it still has the power, and never in a zone or on another drone's pad."""

    def __init__(self, context: Context, why: str | None) -> None:
        job = context.job
        taken = {pad.name for pad in job.mission.pads} - context.free_pads
        left = "" if context.soc is None else f" with {context.soc:.0%} left"
        why = job.intent.emergency or why or f"no {'free ' * bool(taken)}pad was in reach{left}"
        job.intend(job.intent.land_now(why))
        job.note_reason(why)
        super().__init__((), why)

    def describe(self, context: Context) -> str:
        return f"landing here: {self.why}"

    def _must_stop(self, context: Context) -> bool:
        return False

    def _choose(self, context: Context) -> Sortie:
        return courses.to_open_ground(context)


def _settle(context: Context, disarmed_s: float) -> Transition | None:
    time_s, tracker = context.state.time_s, context.tracker
    if time_s <= disarmed_s or (tracker and not tracker.is_heard_out(time_s)):
        return None
    if context.job.intent.emergency is None and (override := came_down_unseen(context)):
        return override
    return settle(context)
