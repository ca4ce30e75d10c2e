"""When the guard steps in, for each thing that a drone can be doing in the air."""

from __future__ import annotations

import math

from dronetour_ros.flight.airborne import Flying, Launching, Rerouting, land_here
from dronetour_ros.flight.context import Activity, Context
from dronetour_ros.flight.diversion import Spot
from dronetour_ros.flight.guard import WORTH_SOC, Option
from dronetour_ros.flight.job import site_names
from dronetour_ros.flight.progress import Phase

_FRESH_S = 2.0  # a drone is not told to stop over a link that has just gone quiet
_LINK_MAY_FAIL_S = 20.0  # of holding, that a paused drone keeps in hand
_SETBACK = 1.05


def check(context: Context, activity: Activity) -> Activity | None:
    """What must be done now instead of `activity`, for a drone that is in the air."""
    guard, job = context.guard, context.job
    if job.sortie is None or not guard.is_due(context.state.time_s):
        return None
    spot, soc = context.spot, context.soc
    guard.warning = guard.arrival_soc = None
    if spot is None or job.stranded:
        return None
    ours = (
        activity.phase is not Phase.HANDS_OFF and context.state.silent_s(context.now_s) < _FRESH_S
    )
    if ours and context.must_yield and not isinstance(activity, Rerouting):
        job.reason = f"{job.sortie.destination.name} is taken by another drone"
        return Rerouting(context.ahead, job.reason)
    if soc is None:
        return None
    if isinstance(activity, Flying):
        instead = _on_its_way(context, spot, soc)
    elif activity.phase is Phase.LAUNCHING:
        instead = _changing_course(context, activity, spot, soc)
    else:
        instead = _holding(context, spot, soc)
    if not (ours and context.settings.guard):
        return None
    return (
        _step_in(context, instead) if guard.confirms(bool(instead), context.state.time_s) else None
    )


def note_setback(context: Context) -> None:
    """Keep the drain that cut a sortie short, or the same sortie would be tried for ever."""
    job = context.job
    job.least_drain = context.guard.drain * (_SETBACK if job.setbacks else 1.0)
    job.setbacks += 1


def _step_in(context: Context, instead: Rerouting | str | None) -> Activity:
    if not isinstance(instead, Rerouting):
        return land_here(context)
    context.job.reason = instead.why
    if not context.job.paused:
        note_setback(context)
    return instead


def _on_its_way(context: Context, spot: Spot, soc: float) -> Rerouting | str | None:
    guard, job, tracker = context.guard, context.job, context.tracker
    assert tracker and job.stage
    stops, pad = tracker.sortie.stops, tracker.sortie.destination.name
    need = guard.need_soc(spot, stops, tracker.next_index, tracker.hovered_s)
    arrival = soc - need
    guard.arrival_soc = arrival if math.isfinite(arrival) else None
    if arrival >= guard.least_soc(min(need, 1.0)) - job.stage.unplanned_soc:
        return None
    guard.warning = f"it would reach {pad} below the floor of {job.mission.min_soc:.0%}"
    ahead = context.ahead
    if len(ahead) == 1 and context.is_at(ahead[0]):
        return None  # it is coming down on the pad
    option = guard.best(spot, soc, ahead, context.free_pads)
    if option and option.arrival_soc > max(arrival + WORTH_SOC, guard.empty_soc):
        # A pad that charges is worth a dip, as long as that is a safe one.
        charges = any(job.charges(p) for p in job.mission.pads if p.name == option.stops[-1].name)
        saves_a_site = len(site_names(option.stops)) < len(site_names(ahead))
        if charges or saves_a_site or arrival < job.mission.min_soc / 2:
            left = f"with {arrival:.0%}" if arrival > 0 else "empty"
            return Rerouting(ahead, f"the guard saw that it would reach {pad} {left}")
    return _out_of_reach(context, option, arrival)


def _changing_course(
    context: Context, activity: Activity, spot: Spot, soc: float
) -> Rerouting | str | None:
    """The link may be slow or dead, and meanwhile it holds."""
    guard, ahead = context.guard, context.ahead
    if not isinstance(activity, Launching):
        option = guard.best(spot, soc, (), context.free_pads)
        mine = soc - guard.need_soc(spot, ahead)
        return _out_of_reach(context, option, mine)
    if activity.sortie.joined_at is None:  # taking off
        return None
    need = guard.need_soc(spot, activity.sortie.stops)
    guard.arrival_soc = soc - need if math.isfinite(need) else None
    if soc - need >= guard.least_soc(min(need, 1.0)) or (
        context.is_at(ahead[-1]) and len(ahead) == 1
    ):
        return None
    option = guard.best(spot, soc, ahead, context.free_pads)
    if option and option.arrival_soc > max(soc - need + WORTH_SOC, guard.empty_soc):
        return Rerouting(ahead, "the link was too slow for the way that the guard had chosen")
    return _out_of_reach(context, option, soc - need)


def _holding(context: Context, spot: Spot, soc: float) -> Rerouting | str | None:
    """Paused, or in a pilot's hands."""
    guard, floor = context.guard, context.job.mission.min_soc
    option = guard.best(spot, soc, (), context.free_pads)
    in_hand = guard.drain * guard.ways.hover_soc(_LINK_MAY_FAIL_S)
    if option is None or option.arrival_soc < guard.empty_soc:
        guard.warning = "no pad is in reach: land now"
        return Rerouting((), "the battery ran low while it was paused")
    guard.arrival_soc = option.arrival_soc
    if option.arrival_soc >= max(floor, guard.empty_soc + in_hand):
        return None
    guard.warning = f"it must make for {option.stops[-1].name} now, to land above the floor"
    return Rerouting((), "the battery ran low while it was paused")


def _out_of_reach(context: Context, option: Option | None, arrival_soc: float) -> str | None:
    guard = context.guard
    if max(arrival_soc, option.arrival_soc if option else -math.inf) >= guard.empty_soc:
        return None
    guard.warning = "no pad is in reach"
    return guard.warning
