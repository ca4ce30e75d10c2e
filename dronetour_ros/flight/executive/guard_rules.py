"""When the guard steps in, for each thing that a drone can be doing in the air."""

from __future__ import annotations

import math
from collections.abc import Callable

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.flight.core.mission_state import visit_ids
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.safety.diversion import PAUSE
from dronetour_ros.flight.safety.guard import WORTH_SOC, Continue, Divert, LandNow, Option, Verdict
from dronetour_ros.mission.survey.progress import Work

_FRESH_S = 2.0  # a drone is not told to stop over a link that has just gone quiet
_LINK_MAY_FAIL_S = 20.0  # of holding, that a paused drone keeps in hand
_WORTH_A_TRY_SOC = 0.05

Rule = Callable[[Context, Floats, float], Verdict]  # of a position and a state of charge


def check(context: Context, rule: Rule, *, in_command: bool, yields_pad: bool) -> Verdict:
    """The guard's verdict on a drone in the air. Where it is not `in_command`, it only warns."""
    guard, job = context.guard, context.job
    if job.sortie is None or not guard.is_due(context.state.time_s):
        return Continue()
    position_m, soc = context.position_m, context.soc
    guard.warning = guard.arrival_soc = None
    if position_m is None or job.intent.emergency:
        return Continue()
    may_act = in_command and context.state.silent_s(context.now_s) < _FRESH_S
    if may_act and yields_pad and context.must_yield:
        job.note_reason(why := f"{job.sortie.destination.name} is taken by another drone")
        return Divert(context.ahead, why)
    if soc is None:
        return Continue()
    verdict = rule(context, position_m, soc)
    if not (may_act and context.settings.guard):
        return Continue()
    if not guard.confirms(verdict != Continue(), context.state.time_s):
        return Continue()
    if isinstance(verdict, Divert):
        job.note_reason(verdict.why)
        if not (job.intent.paused or guard.wind.excess):
            job.note_setback(guard.drain)
    return verdict


def check_en_route(context: Context, position_m: Floats, soc: float) -> Verdict:
    guard, job, tracker = context.guard, context.job, context.tracker
    assert tracker and job.stage
    stops, pad = tracker.sortie.stops, tracker.sortie.destination.name
    if job.stage.is_a_hop and not job.diverted:  # nothing is nearer than its end
        return Continue()
    if context.settings.guard and (why := guard.wind.excess):
        guard.warning = why
        if not (job.mission.forecast or job.intent.paused):  # nothing tells when it will drop
            job.intend(job.intent.pause())
            job.note_reason(why)
        if visit_ids(context.ahead):
            return Divert((), why)
    need = guard.need_soc(
        position_m, stops, tracker.next_index, tracker.hovered_s, tracker.sortie.speed_mps
    )
    arrival = soc - need
    guard.arrival_soc = arrival if math.isfinite(arrival) else None
    if arrival >= guard.least_soc(min(need, 1.0)) - job.stage.unplanned_soc:
        return Continue()
    guard.warning = f"it would reach {pad} below the floor of {job.mission.min_soc:.0%}"
    ahead = context.ahead
    if len(ahead) == 1 and context.is_at(ahead[0]):
        return Continue()  # it is coming down on the pad
    option = guard.best(position_m, soc, ahead, context.free_pads)
    if option and option.arrival_soc > max(arrival + WORTH_SOC, guard.empty_soc):
        # A pad that charges is worth a dip, as long as that is a safe one.
        charges = any(job.charges(p) for p in job.mission.pads if p.name == option.stops[-1].name)
        saves_a_site = bool(Work(visit_ids(option.stops)).lacks(visit_ids(ahead)))
        slows = option.speed_mps < tracker.sortie.speed_mps
        if charges or saves_a_site or slows or arrival < job.mission.min_soc / 2:
            left = f"with {arrival:.0%}" if arrival > 0 else "empty"
            return Divert(ahead, f"the guard saw that it would reach {pad} {left}")
    if _is_in_reach(context, option, arrival):
        return Continue()
    if not (option and guard.can_try_for_a_pad(position_m, soc)):
        return LandNow()
    if visit_ids(ahead) or option.arrival_soc > arrival + _WORTH_A_TRY_SOC:
        return Divert(ahead, "the guard saw no pad in reach, and tries for the nearest")
    return Continue()


def check_rerouting(
    context: Context, position_m: Floats, soc: float, course: Sortie | None
) -> Verdict:
    """It changes to `course`, or is about to choose one, over a link that may be slow or dead."""
    guard, stops = context.guard, course.stops if course else context.ahead
    need = guard.need_soc(position_m, stops, speed_mps=course.speed_mps if course else None)
    if course and stops[0].name == PAUSE:
        return Continue()
    guard.arrival_soc = soc - need if math.isfinite(need) else None
    over_the_pad = len(stops) == 1 and context.is_at(stops[0])
    if soc - need >= guard.least_soc(min(need, 1.0)) or over_the_pad:
        return Continue()
    option = guard.best(position_m, soc, stops, context.free_pads)
    if course and option and option.arrival_soc > max(soc - need + WORTH_SOC, guard.empty_soc):
        return Divert(stops, "the link was too slow for the way that the guard had chosen")
    if _is_in_reach(context, option, soc - need) or guard.can_try_for_a_pad(position_m, soc):
        return Continue()
    return LandNow()


def check_holding(context: Context, position_m: Floats, soc: float) -> Verdict:
    """It is paused, or in a pilot's hands."""
    guard, floor = context.guard, context.job.mission.min_soc
    option = guard.best(position_m, soc, (), context.free_pads)
    in_hand = guard.drain * guard.diversions.hover_soc(_LINK_MAY_FAIL_S)
    if option is None or option.arrival_soc < guard.empty_soc:
        guard.warning = "no pad is in reach: land now"
        return Divert((), "the battery ran low while it was paused")
    guard.arrival_soc = option.arrival_soc
    if option.arrival_soc >= max(floor, guard.empty_soc + in_hand):
        return Continue()
    guard.warning = f"it must make for {option.stops[-1].name} now, to land above the floor"
    return Divert((), "the battery ran low while it was paused")


def _is_in_reach(context: Context, option: Option | None, arrival_soc: float) -> bool:
    guard = context.guard
    if max(arrival_soc, option.arrival_soc if option else -math.inf) >= guard.empty_soc:
        return True
    guard.warning = "no pad is in reach"
    return False
