"""A started mission as the fields of `Progress`."""

from __future__ import annotations

import math
from typing import Any

from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.mission_state import visit_ids
from dronetour_ros.flight.core.sortie import Sortie, Stage, distance_m
from dronetour_ros.flight.core.status import Handover, Phase
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.executive import timetable
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.machine import Executive
from dronetour_ros.mission.survey.progress import Work, site_ids, stretch_ids

_CLEAR_OF_THE_PAD = 2.0  # times pad_radius_m
_MISSES_SHOWN = 3
_FRESH_S = 10.0


def vehicle_fields(state: VehicleState, now_s: float) -> dict[str, Any]:
    here, gps, battery, silent_s = state.position, state.gps, state.battery, state.silent_s(now_s)
    volts = battery.volts if battery and state.time_s - battery.time_s <= _FRESH_S else None
    yaw_rad = state.attitude.roll_pitch_yaw_rad[2] if state.attitude else math.nan
    return {
        "autopilot": state.autopilot,
        "linked": state.linked(now_s),
        "telemetry_age_s": round(silent_s) if math.isfinite(silent_s) else None,
        "armed": state.armed,
        "mode": state.mode_name or None,
        "lat": here.lat if here else None,
        "lon": here.lon if here else None,
        "height_m": here.height_m if here else None,
        "ground_speed_mps": round(math.hypot(*here.velocity_mps[:2]), 1) if here else None,
        "heading_deg": round(90 - math.degrees(yaw_rad)) % 360 if math.isfinite(yaw_rad) else None,
        "volts": round(volts, 1) if volts else None,
        "gps_fix": gps.fix if gps else None,
        "satellites": gps.satellites if gps else None,
        "autopilot_texts": state.texts,
    }


def sorties_left(executive: Executive) -> tuple[Sortie | None, tuple[Stage, ...]]:
    """What the autopilot is flying, and what is to follow."""
    context, active = executive.context, executive.phase.active
    job, state = context.job, context.state
    flies = active or (state.armed and state.mode is Mode.MISSION)
    sortie = context.tracker.sortie if context.tracker else job.sortie
    return (
        sortie if flies else None,
        job.queue if active and not job.intent.ends_the_mission else (),
    )


def _agl_m(context: Context) -> float | None:
    """A pilot who arms elsewhere moves the home from which the autopilot counts."""
    position_m = context.position_m if context.tracker and context.state.armed else None
    if position_m is None:
        return None
    agl_m = float(position_m[2] - context.guard.diversions.corridor.terrain.at_m(position_m))
    return round(agl_m, 1) if math.isfinite(agl_m) else None


def mission_fields(executive: Executive) -> dict[str, Any]:
    context, current = executive.context, executive.current
    job, guard, consumption = context.job, context.guard, context.guard.consumption
    message, active = current.describe(context), executive.phase.active
    under_way = current.stops_ahead(context)
    pending = context.tracker.cover.pending if context.tracker and not context.detour else ()
    committed = Work((*visit_ids(under_way), *pending)).ids if active else ()
    later = [name for stage in job.queue for name in stage.work]
    sorties = job.landings + (job.sortie is not None) + len(job.queue) * (not job.intent.aborts)
    return {
        **_pads(executive),
        **_times(executive),
        "message": message,
        "plan_id": job.plan_id,
        "mission_key": job.mission_key,
        "mission_id": job.mission_id,
        "sortie": min(job.landings + 1, sorties),
        "sorties": sorties,
        "waypoint": context.tracker.next_index + 1 if context.tracker and active else None,
        "agl_m": _agl_m(context) if active else None,
        "sites": len(site_ids(job.sites)),
        "visited": site_ids(job.visited),
        "covered": stretch_ids(job.done.ids),
        "cover": context.done_by_the_fleet().share_of(job.plan.work_left())
        if job.plan.passes
        else None,
        "presumed": job.presumed,
        "zones_entered": context.zones_entered,
        "skipped": _skipped(context, None if active else message),
        "ahead": Work((*committed, *later)).ids if active else (),
        "committed": committed,
        "elapsed_s": job.elapsed_s,
        "soc": context.soc if active else context.gauge.soc,
        "soc_source": "dead reckoning" if consumption.reckoned else context.gauge.source,
        "target_soc": current.target_soc,
        "lowest_soc": job.lowest_soc,
        "energy_wh": job.energy_wh,
        "power_w": consumption.power_w if active else None,
        "predicted_w": consumption.predicted_w,
        "drain": guard.drain,
        "wind_mps": guard.wind.wind_mps,
        "top_airspeed_mps": consumption.headway.top_airspeed_mps,
        "arrival_soc": guard.arrival_soc,
        "guard_checks": guard.checks,
        "diverted": job.diverted,
        "replans": context.settings.replan,
        "revisions": job.revisions,
        "reason": job.reason,
        "basis": job.basis,
        "onward": _handover(executive),
        "needs_plan": job.needs_plan,
        "closed": job.dead_chargers,
        "charge_w": job.slow_chargers_w,
    }


def _pads(executive: Executive) -> dict[str, Any]:
    context, current, active = executive.context, executive.current, executive.phase.active
    job, pad = context.job, _pad(context)
    flies = job.sortie and (active or context.state.armed)
    end, other = (s.destination if s and flies else None for s in (job.sortie, context.detour))
    beside = [stop.name for stop in (end, other) if stop and stop.beside]
    beside += [job.pad_name] * (job.beside and not flies)
    leaves, waits = pad == job.pad_name and _is_leaving(context), bool(current.wants)
    return {
        "pad": pad,
        "bound_for": end.name if end and not end.beside else None,
        "or_for": other.name if other and not other.beside else None,
        "wants": current.wants,
        "beside": next(iter(beside), None),
        "slots": timetable.slots(context, current.phase, on_the_pad=leaves, waits=waits),
        "asks": current.asks,
    }


def _times(executive: Executive) -> dict[str, Any]:
    job, phase = executive.context.job, executive.phase
    fields = {"clock_s": job.clock_s, "off_window_s": job.off_window_s} if job.has_timetable else {}
    if not (fields and phase.active):
        return fields
    return fields | {
        "due_s": timetable.due_s(job, job.stage) if job.stage else None,
        "late_s": round(timetable.late_s(executive.context), 1),
        "rover_needs": timetable.rover_needs(job, charging=phase is Phase.CHARGING),
    }


def _is_leaving(context: Context) -> bool:
    """Rather than coming back to the pad that it took off from."""
    sortie, tracker = context.job.sortie, context.tracker
    is_first_leg = not (tracker and tracker.next_index)
    return bool(sortie and not sortie.joined_at and is_first_leg)


def warnings(executive: Executive) -> list[str]:
    context = executive.context
    job, guard, soc, found = context.job, context.guard, context.soc, []
    if context.state.armed and (soc is None or guard.consumption.reckoned):
        found.append("the battery's charge is unknown" + ", and reckoned from time" * bool(soc))
    if context.state.armed and soc is not None and soc < job.mission.min_soc:
        found.append(f"the charge is below the floor of {job.mission.min_soc:.0%}")
    if context.state.failsafe and context.state.armed:
        said = context.state.said_of_a_failsafe
        found.append(f"the autopilot reports a failsafe{f' ({said})' if said else ''}")
    if context.state.fence_breached:
        found.append("the autopilot reports a breach of its fence")
    found += [f"it has been inside the no-fly zone {name}" for name in context.zones_entered]
    found += [
        f"{visit} was visited {abs(off_s):.0f} s {'after' if off_s > 0 else 'before'} its window"
        for visit, off_s in list(job.off_window_s.items())[-_MISSES_SHOWN:]
    ]
    if guard.warning:
        found.append(guard.warning)
    found += [f"{pad} charges at only {watts:.0f} W" for pad, watts in job.slow_chargers_w.items()]
    return found + [f"{pad} does not charge" for pad in job.dead_chargers]


def _skipped(context: Context, ending: str | None) -> dict[str, str]:
    """Once it has ended, also all the work that no other drone has done or is going to do."""
    job = context.job
    skipped = dict(job.given_up)
    if ending is not None:
        left = job.plan.work_left(skipped) if job.revisions else job.missed
        skipped = dict.fromkeys(left, ending) | skipped
    done = context.done_by_the_fleet(or_ahead=True) if skipped else Work()
    return {rest: why for name, why in skipped.items() for rest in done.lacks([name])}


def _handover(executive: Executive) -> Handover | None:
    """None while it is not clear where the drone will stand next."""
    context, current = executive.context, executive.current
    job, soc, position_m = context.job, context.soc, context.position_m
    unsure = not (current.phase.active and current.knows_its_course)
    if unsure or job.intent.ends_the_mission or soc is None:
        return None
    if job.sortie is None:
        if job.has_timetable and (left_s := context.swap_left_s) is not None:
            return Handover(pad=job.pad_name, soc=job.mission.max_soc, ready_s=left_s)
        hops = job.beside and job.charges(job.pad)
        hop_s, hop_soc = context.guard.hop(job.pad_name) if hops else (0.0, 0.0)
        return Handover(pad=job.pad_name, soc=max(soc - hop_soc, 0.0), ready_s=hop_s)
    if position_m is None or job.stage is None:
        return None
    arrival_soc = context.guard.arrival_soc if current.follows_the_sortie else None
    if job.stage.is_a_hop:
        arrival_soc = soc - context.guard.hop(job.pad_name)[1] / 2
    if arrival_soc is None:
        arrival_soc = soc - context.guard.need_soc(position_m, context.ahead)
    flight_s = job.stage.flight_s * len(context.ahead) / len(job.sortie.stops)
    flight_s = (timetable.lands_in_s(context) if job.has_timetable else None) or flight_s
    return Handover(pad=job.sortie.destination.name, soc=max(arrival_soc, 0.0), ready_s=flight_s)


def _pad(context: Context) -> str | None:
    job, here = context.job, context.state.position
    if job.sortie is None and job.beside:
        return None
    if here is None:
        return job.pad_name
    if job.sortie is None and not context.state.armed and context.is_at(job.pad):
        return job.pad_name
    radius_m = _CLEAR_OF_THE_PAD * context.settings.pad_radius_m
    pads = list(job.mission.pads)
    if job.sortie and job.sortie.destination.beside:  # it is near that pad, and never on it
        pads = [job.pad] * _is_leaving(context)
    elif context.state.armed:
        bound_for = job.sortie.destination.name if job.sortie and len(context.ahead) == 1 else None
        pads = [job.pad, *(pad for pad in pads if pad.name == bound_for)]
    return next((p.name for p in pads if distance_m(job.mission, here, p) <= radius_m), None)
