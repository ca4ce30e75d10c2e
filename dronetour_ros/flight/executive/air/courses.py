"""The courses that a drone in the air can change to."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.flight.autopilot.autopilots import Solo
from dronetour_ros.flight.core.airways import Stops, landing
from dronetour_ros.flight.core.intent import Goal
from dronetour_ros.flight.core.sortie import Sortie, hold_s
from dronetour_ros.flight.estimation.visit_tracker import VisitTracker
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.mavlink.mission_items import SLOW_BELOW_M
from dronetour_ros.flight.safety.diversion import OPEN_GROUND, PAUSE
from dronetour_ros.flight.safety.guard import WORTH_SOC
from dronetour_ros.flight.safety.holding_spots import hop_onto

_ORDER_TAKES_S = 2.0
_LOWEST_WAIT_M = _BELOW_CRUISE_M = 3.0
_CREEP_M = 25.0  # 15 m more than any landing has, which takes longer than an upload
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 5.0, 65_000.0  # ArduPilot stores a hold in 16 bits
_WAIT_SPARE = 0.9  # of the time that the battery allows: nobody may be watching it


def to_a_pad(context: Context, wanted: Stops) -> Sortie | None:
    """Through as much of `wanted` as is safe. None if no pad is worth trying for."""
    guard, position_m, soc, free = context.guard, context.position_m, context.soc, context.free_pads
    assert position_m is not None
    if not wanted and context.job.intent.goal is Goal.RETURN:
        wanted = (landing(context.job.mission.base),)
    ending = guard.ending_freely(wanted, free)
    whole = guard.diversions.join(position_m, ending) if ending else None
    if soc is None or not context.settings.guard:
        stops = whole or guard.diversions.to_a_pad(position_m, free)
        return context.from_here(stops) if stops else None
    if whole and len(whole) == 1 and context.is_straight_above(whole[0]):
        return context.from_here(whole)
    option = guard.best(position_m, soc, wanted, free)
    if whole and option:  # with no gain in giving sites up, keep them
        kept = guard.price(position_m, soc, whole)
        option = kept if kept.arrival_soc + WORTH_SOC > option.arrival_soc else option
    if option is None:
        return None
    above = len(option.stops) == 1 and context.is_at(option.stops[0])
    if above or option.arrival_soc >= guard.empty_soc or guard.can_try_for_a_pad(position_m, soc):
        return context.from_here(option.stops, option.speed_mps)
    return None


def wait_then_land(context: Context) -> Sortie | None:
    """None where it has no charge to wait on, or is too low."""
    guard, job, position_m, soc = context.guard, context.job, context.position_m, context.soc
    assert position_m is not None
    at_m = turning_point_m(context)
    stops = guard.diversions.to_a_pad(at_m, context.free_pads)
    if stops is None or soc is None:
        return None
    course = context.from_here(stops)
    if len(stops) == 1 and context.is_straight_above(stops[0]):  # it waits as high as it is
        if position_m[2] < course.destination_height_m + _LOWEST_WAIT_M:
            return None
        course = as_high_as_it_is(context, course)
    spare = guard.price(position_m, soc, stops).arrival_soc - job.mission.min_soc
    wait_s = _WAIT_SPARE * spare / (guard.drain * guard.diversions.hover_soc(1.0))
    if not wait_s >= _SHORTEST_WAIT_S:
        return None
    wait_s = math.floor(min(wait_s, context.settings.operator_timeout_s + 60, _LONGEST_WAIT_S))
    wait = guard.diversions.wait_at(at_m, wait_s)
    if course.stops is not stops:
        wait = wait.model_copy(update={"height_m": course.stops[0].height_m})
    return replace(course, stops=(wait, *course.stops))


def to_open_ground(context: Context) -> Sortie:
    position_m = context.position_m
    assert position_m is not None
    taken = {pad.name for pad in context.job.mission.pads} - context.free_pads
    diversions = context.guard.diversions
    rest_m = turning_point_m(context)
    end = diversions.open_ground(rest_m, taken)
    if math.dist(diversions.xy_m(end), rest_m[:2]) < 1:  # so braking carries it over nothing
        end = diversions.open_ground(position_m, taken)
    has_a_way = diversions.slopes and math.dist(diversions.xy_m(end), position_m[:2]) > 1
    return context.from_here((has_a_way and diversions.join(position_m, [end])) or (end,))


def as_high_as_it_is(context: Context, course: Sortie) -> Sortie:
    """For a course that goes nowhere but down."""
    assert context.position_m is not None
    up_m, stops = float(context.position_m[2]), course.stops
    if course.destination.height_m is not None:
        stops = (course.destination.model_copy(update={"height_m": up_m}),)
    return replace(course, altitude_m=up_m, stops=stops)


def comes_down_beside(context: Context) -> bool:
    """Whether it has begun its descent onto a holding spot."""
    sortie, position_m = context.job.sortie, context.position_m
    if not (sortie and sortie.destination.beside) or position_m is None or len(context.ahead) > 1:
        return False
    is_low = position_m[2] < sortie.passing_m(sortie.destination) - _BELOW_CRUISE_M
    return is_low and context.is_at(sortie.destination)


def can_step_across(context: Context) -> bool:
    """From above its holding spot to above the pad, at the height that it has come down to.

    It has to hold for the upload, and the Solo has no failsafe that would end that hold.
    """
    job, position_m = context.job, context.position_m
    assert job.sortie and position_m is not None
    pad = job.sortie.destination.name
    is_high = position_m[2] > hop_onto(job, pad).sortie.altitude_m + _BELOW_CRUISE_M
    is_alone = not any(p.beside == pad and p.armed for p in context.traffic.peers.values())
    return is_high and is_alone and context.state.autopilot != Solo.name


def would_creep(context: Context, course: Sortie) -> bool:
    """Whether the autopilot's own landing would be slow for long, as it is far below its home."""
    assert context.position_m is not None
    slow_from_m = min(context.position_m[2], course.origin_height_m + SLOW_BELOW_M)
    return (
        bool(context.job.mission.terrain) and slow_from_m - course.destination_height_m > _CREEP_M
    )


def waits(course: Sortie) -> bool:
    return course.stops[0].kind == "via" and course.stops[0].name == PAUSE


def is_straight_down(context: Context, course: Sortie) -> bool:
    position_m, end = context.position_m, course.destination
    if len(course.stops) > 1 or position_m is None:
        return False
    if end.kind == "via" and end.name == OPEN_GROUND:
        return math.dist(context.guard.diversions.xy_m(end), position_m[:2]) < 1.0
    return context.is_straight_above(end)


def is_flown(tracker: VisitTracker, course: Sortie) -> bool:
    """Whether it is what the autopilot is flying anyway."""
    old = tracker.sortie
    left = old.stops[tracker.next_index :]
    return (old.speed_mps, len(left)) == (course.speed_mps, len(course.stops)) and all(
        math.dist((a.lat, a.lon), (b.lat, b.lon)) < 1e-6 and hold_s(a) == hold_s(b)
        for a, b in zip(left, course.stops, strict=True)
    )


def passed(context: Context, course: Sortie) -> int:
    """How many of its first stops the old course has passed since it was chosen.

    Never one of a survey, since what it has flown meanwhile does not count as cover.
    """
    tracker, visited = context.tracker, set(context.job.visited)
    behind = tracker.sortie.stops[: tracker.next_index] if tracker else ()
    for index, stop in enumerate(course.stops[:-1]):
        if stop.stretch or not (
            stop.visit_id in visited if stop.kind == "site" else stop in behind
        ):
            return index
    return len(course.stops) - 1


def turning_point_m(context: Context) -> Floats:
    """Where it would come to rest, if it were told now."""
    here, position_m, tracker = context.state.position, context.position_m, context.tracker
    assert here and position_m is not None
    velocity_mps = np.array(here.velocity_mps)
    speed_mps = math.hypot(*velocity_mps[:2])
    ahead_s = _ORDER_TAKES_S + speed_mps / (2 * context.job.mission.drone.accel_mps2)
    if tracker and speed_mps > 0:  # it brakes for its next stop by itself
        ahead_s = min(ahead_s, tracker.to_next_rest_m() / speed_mps)
    point_m, diversions = position_m + ahead_s * velocity_mps, context.guard.diversions
    if diversions.slopes and speed_mps > 1.0:  # its old course bends with the ground
        point_m = diversions.slopes.entry_m(point_m)
    return point_m if diversions.is_clear(position_m, point_m) else position_m
