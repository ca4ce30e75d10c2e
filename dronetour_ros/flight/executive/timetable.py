"""One drone against its timetable: when it is due, how late it is, and when it needs which pad.

A name that ends in `_in_s` counts from now. Other times are on the mission's clock.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.core.sortie import Stage
from dronetour_ros.flight.core.status import Phase, RoverNeed, Slot
from dronetour_ros.flight.estimation.charge_monitor import fill_s, top_soc
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.mission.plan import Stop
from dronetour_ros.mission.spots import share_a_spot
from dronetour_ros.planning.timed.patrols import kept_window_s

LAUNCH_S = 10.0  # to upload a sortie and arm
PREPARE_S = 25.0  # before it is due, that it begins with that: a first upload takes longer
_CLEAR_S = 5.0  # from the top of the climb until it is away from the pad
_CHANGE_OVER_S = 10.0  # from its course to the holding spot, to one to the pad
_EARLY_SHARE = 0.1  # of its planned time, by which a drone may be sooner at a site
_WISHED_HOVER_S = 10.0  # over a holding spot, that it charges for
_LONGEST_HOVER_S = 30.0


def windows_s(job: MissionState, stage: Stage) -> Iterator[tuple[Stop, float, float]]:
    """Those that its plan keeps."""
    for stop in (stop for stop in stage.sortie.stops if stop.window_s):
        opens_s, closes_s = kept_window_s(job.mission, stop)
        if stop.arrive_s <= closes_s + 1e-3:
            yield stop, opens_s, closes_s


def last_take_off(job: MissionState, stage: Stage) -> tuple[float, str]:
    """The last that keeps every window, and the site whose window closes first."""
    spare = ((closes_s - stop.arrive_s, stop.name) for stop, _, closes_s in windows_s(job, stage))
    spare_s, name = min(spare, default=(math.inf, ""))
    return stage.stay.depart_s + spare_s, name


def due_s(job: MissionState, stage: Stage) -> float:
    """The planned take-off, or a little later if it might else be at a site before its window."""
    if not job.has_timetable:
        return -math.inf
    planned_s, later_s = stage.stay.depart_s, 0.0
    for stop, opens_s, _ in windows_s(job, stage):
        later_s = max(later_s, opens_s - stop.arrive_s + _EARLY_SHARE * (stop.arrive_s - planned_s))
    return min(planned_s + later_s, (planned_s + last_take_off(job, stage)[0]) / 2)


def planned_soc(job: MissionState, stage: Stage, *, late: bool) -> float:
    """To take off with. When late, it leaves to the next pad what that can charge as quickly."""
    soc = stage.stay.soc_depart if stage.stay.charge_wh > 0 else stage.needed_soc
    least_soc = min(stage.needed_soc + job.mission.reserve_soc, soc)
    if late and stage.pad.swap_s is None:
        following = job.pad_named(stage.sortie.destination.name)
        times_s = [fill_s(job.mission, pad, 0.0, 0.1) for pad in (following, stage.pad)]
        as_quick = following.swap_s is not None or times_s[0] <= times_s[1]
        if stage is job.queue[-1] or (job.charges(following) and as_quick):
            soc = least_soc
    return soc + stage.unplanned_soc


def earlier_user_leaves_s(job: MissionState, stage: Stage) -> float:
    """When the last drone that the plan puts on this sortie's pad before it takes off again."""
    end, mission = stage.sortie.destination, job.plan.mission
    if end.name not in job.holding_pads:
        return -math.inf
    stays = (
        stop
        for route in job.plan.routes
        if route.drone != job.drone and share_a_spot(mission, end.name, job.drone, route.drone)
        for stop in route.stops
        if stop.name == end.name and stop.on_ground and stop.arrive_s < end.arrive_s
    )
    return max((stop.depart_s for stop in stays), default=-math.inf)


def follows_another(job: MissionState, stage: Stage) -> bool:
    """Whether its pad is still to be used by another drone when it takes off, by the plan."""
    return earlier_user_leaves_s(job, stage) + job.mission.margin_s > stage.stay.depart_s


def holding_soc(context: Context, stage: Stage) -> float:
    """What it charges beyond its plan, so that it can set off for a pad that is still in use."""
    guard = context.guard
    if not follows_another(context.job, stage):
        return 0.0
    hover_soc = guard.drain * guard.diversions.hover_soc(_WISHED_HOVER_S)
    return hover_soc + guard.kept_for_a_hop_soc(stage.sortie.destination.name)


def holding_hover_s(context: Context, stage: Stage, soc: float) -> float | None:
    """How long it could wait over its holding spot. None if it has none."""
    job, guard, pad = context.job, context.guard, stage.sortie.destination.name
    if pad not in job.holding_pads:
        return None
    need = guard.stage_soc(stage)
    spare = soc - min(need, soc) - guard.kept_for_a_hop_soc(pad) - job.mission.min_soc
    hover_s = spare / (guard.drain * guard.diversions.hover_soc(1.0))
    return float(math.floor(min(max(hover_s, 0.0), _LONGEST_HOVER_S)))


def lands_in_s(context: Context) -> float | None:
    """Of the sortie that is under way, with no wait over a holding spot."""
    job, tracker, position_m = context.job, context.tracker, context.position_m
    if not (job.sortie and job.stage) or position_m is None:
        return None
    if not (tracker and tracker.took_off):
        return max(LAUNCH_S / 2, due_s(job, job.stage) - job.clock_s) + job.stage.flight_s
    course, first = tracker.sortie, tracker.next_index
    left_s = context.guard.diversions.cost(position_m, course.stops, first, 0.0, course.speed_mps)[
        0
    ]
    hovered_s = tracker.hovered_s * (first < len(course.stops) - 1)
    left_s -= course.destination.hover_s + hovered_s
    return max(left_s, 0.0) if math.isfinite(left_s) else None


def late_s(context: Context) -> float:
    """Of its next take-off, leaving out the time that `charge_margin` takes."""
    job, soc = context.job, context.guard.arrival_soc if context.job.sortie else context.soc
    in_s = lands_in_s(context) if job.sortie else 0.0
    if not (job.has_timetable and job.queue) or soc is None or in_s is None:
        return 0.0
    stage = job.queue[0]
    margin_s = fill_s(job.mission, stage.pad, 0.0, context.settings.charge_margin)
    ready_in_s = _ready_in_s(context, stage, soc, in_s) - margin_s * (stage.pad.swap_s is None)
    return max(job.clock_s + ready_in_s - due_s(job, stage), 0.0)


def slots(context: Context, phase: Phase, *, on_the_pad: bool, waits: bool) -> tuple[Slot, ...]:
    """None while nobody can tell when it will go on. `waits` is for something but its charge."""
    job, soc, position_m = context.job, context.soc, context.position_m
    goes_on = phase in (
        Phase.CHARGING,
        Phase.STANDBY,
        Phase.PREFLIGHT,
        Phase.LAUNCHING,
        Phase.FLYING,
    )
    is_known = goes_on and context.state.linked(context.now_s) and not job.intent.is_interrupted
    if not (job.holding_pads and is_known) or soc is None or position_m is None:
        return ()
    if job.sortie is None or job.stage is None:
        if job.beside or waits or not job.queue:
            return ()
        return (Slot(pad=job.pad_name, to_s=_clear_in_s(context, job.queue[0], soc, 0.0)),)
    if context.detour or (in_s := lands_in_s(context)) is None:
        return ()
    found, sortie = [], job.sortie
    if on_the_pad and not job.stage.is_a_hop:
        up_m = min(position_m[2], sortie.altitude_m)
        climb_s = context.guard.diversions.pricer.take_off(up_m, sortie.altitude_m).time_s
        launch_s = max(LAUNCH_S / 2, due_s(job, job.stage) - job.clock_s) * (
            phase is Phase.LAUNCHING
        )
        found.append(Slot(pad=job.pad_name, to_s=launch_s + climb_s + _CLEAR_S))
    arrival_soc = context.guard.arrival_soc or job.stage.sortie.destination.soc_arrive
    end, following = sortie.destination, next(iter(job.queue), None)
    slot = _slot(context, job.stage, following, in_s, arrival_soc, holds=bool(end.beside))
    can_wait_s = end.hover_s * (slot.from_s > LAUNCH_S)
    return (*found, slot.model_copy(update={"from_s": slot.from_s + can_wait_s}))


def asked_slot(context: Context, soc: float) -> Slot:
    """For a take-off now. If it cannot use a holding spot, it needs the pad from now on."""
    job = context.job
    stage, following = job.queue[0], next(iter(job.queue[1:]), None)
    hover_s = holding_hover_s(context, stage, soc)
    arrival_soc, in_s = soc - min(context.guard.stage_soc(stage), soc), stage.flight_s
    in_s += max(LAUNCH_S, due_s(job, stage) - job.clock_s)
    slot = _slot(context, stage, following, in_s, arrival_soc, holds=hover_s is not None)
    if hover_s is None:
        return slot
    # It is held here only once the other's delay is more than it could wait in the air.
    return slot.model_copy(update={"from_s": max(slot.from_s + hover_s - _CHANGE_OVER_S, 1e-3)})


def over_the_pad_in_s(context: Context, stage: Stage, lands_in_s: float) -> float:
    sortie, pricer = stage.sortie, context.guard.diversions.pricer
    up_m = sortie.passing_m(sortie.destination)
    return max(lands_in_s - pricer.landing(up_m, sortie.destination_height_m).time_s, 0.0)


def rover_needs(job: MissionState, *, charging: bool) -> dict[str, RoverNeed]:
    if not job.mission.rovers:
        return {}
    needs = [RoverNeed(stop=job.pad_name, from_s=0, engaged=True)] * (charging or job.beside)
    if job.sortie:
        needs = [RoverNeed(stop=job.sortie.destination.name, from_s=0, engaged=True)]
    elif needs and job.queue and job.queue[0].stay.wait_s and job.queue[0].stay.rover:
        stay = job.queue[0].stay  # it may have to wait for the rover to serve another drone first
        begins_s = stay.arrive_s + stay.wait_s
        needs = [RoverNeed(stop=job.pad_name, from_s=begins_s, engaged=job.clock_s >= begins_s)]
    needs += [RoverNeed(stop=s.sortie.destination.name, from_s=s.stay.depart_s) for s in job.queue]
    rovers = ((job.mission.rover_at(need.stop), need) for need in reversed(needs))
    return {rover.name: need for rover, need in rovers if rover}


def _slot(
    context: Context, stage: Stage, following: Stage | None, in_s: float, soc: float, *, holds: bool
) -> Slot:
    """On the pad that it lands on in `in_s`, with that charge."""
    pad = (context.job.sortie or stage.sortie).destination.name
    from_s = max(over_the_pad_in_s(context, stage, in_s), 1e-3) if holds else 0.0
    is_next = following and following.pad.name == pad
    to_s = _clear_in_s(context, following, soc, in_s) if following and is_next else None
    return Slot(pad=pad, from_s=from_s, to_s=to_s)


def _ready_in_s(context: Context, stage: Stage, soc: float, lands_in_s: float) -> float:
    job = context.job
    target_soc = planned_soc(job, stage, late=True) + holding_soc(context, stage)
    target_soc = min(target_soc + context.settings.charge_margin, top_soc(job.mission))
    if job.sortie is None and stage is job.queue[0] and context.swap_left_s is not None:
        return context.swap_left_s
    is_short = soc < target_soc and job.charges(stage.pad)
    return lands_in_s + (fill_s(job.mission, stage.pad, soc, target_soc) if is_short else 0.0)


def _clear_in_s(context: Context, stage: Stage, soc: float, lands_in_s: float) -> float:
    job, sortie = context.job, stage.sortie
    ready_in_s = _ready_in_s(context, stage, soc, lands_in_s) + LAUNCH_S
    leaves_in_s = max(ready_in_s, due_s(job, stage) - job.clock_s)
    climb = context.guard.diversions.pricer.take_off(sortie.origin_height_m, sortie.altitude_m)
    return leaves_in_s + climb.time_s + _CLEAR_S
