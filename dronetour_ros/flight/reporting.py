"""A started mission as the fields of `Progress`."""

from __future__ import annotations

from typing import Any

from dronetour_ros.flight.activities import Charging, Preflight
from dronetour_ros.flight.airborne import Flying, Rerouting
from dronetour_ros.flight.context import Context
from dronetour_ros.flight.executive import Executive
from dronetour_ros.flight.job import site_names
from dronetour_ros.flight.progress import Onward, Phase
from dronetour_ros.flight.sortie import distance_m

_CLEAR_OF_THE_PAD = 2.0  # times pad_radius_m


def mission_fields(executive: Executive) -> dict[str, Any]:
    context, activity = executive.context, executive.activity
    job, guard, watch = context.job, context.guard, context.guard.watch
    message, active = activity.describe(context), executive.phase.active
    under_way = activity.wanted if isinstance(activity, Rerouting) else context.ahead
    committed = site_names(under_way) if active else ()
    later = [name for stage in job.queue for name in site_names(stage.sortie.stops)]
    sorties = job.landings + (job.sortie is not None) + len(job.queue)
    flies = job.sortie and (active or context.state.armed)
    return {
        "message": message,
        "plan_id": job.id,
        "mission_id": job.mission_id,
        "sortie": min(job.landings + 1, sorties),
        "sorties": sorties,
        "sites": len(job.sites),
        "visited": job.visited,
        "presumed": job.presumed,
        "skipped": _skipped(context, None if active else message),
        "ahead": (*committed, *later) if active else (),
        "committed": committed,
        "elapsed_s": job.elapsed_s,
        "soc": context.soc if active else context.gauge.soc,
        "soc_source": "dead reckoning" if watch.reckoned else context.gauge.source,
        "target_soc": activity.stay.target_soc if isinstance(activity, Charging) else None,
        "lowest_soc": job.lowest_soc,
        "energy_wh": job.energy_wh,
        "power_w": watch.power_w,
        "predicted_w": watch.predicted_w,
        "drain": guard.drain,
        "wind_mps": watch.wind_mps,
        "arrival_soc": guard.arrival_soc,
        "guard_checks": guard.checks,
        "diverted": job.diverted,
        "replans": context.settings.replan,
        "revisions": job.revisions,
        "reason": job.reason,
        "basis": job.basis,
        "onward": _onward(executive),
        "needs_plan": job.needs_plan,
        "closed": job.closed,
        "charge_w": job.charge_w,
        "pad": _pad(context),
        "bound_for": job.sortie.destination.name if job.sortie and flies else None,
        "wants": activity.wants if isinstance(activity, Preflight) else None,
    }


def warnings(executive: Executive) -> list[str]:
    context = executive.context
    job, guard, soc, found = context.job, context.guard, context.soc, []
    if context.state.armed and (soc is None or guard.watch.reckoned):
        found.append("the battery's charge is unknown" + ", and reckoned from time" * bool(soc))
    if context.state.armed and soc is not None and soc < job.mission.min_soc:
        found.append(f"the charge is below the floor of {job.mission.min_soc:.0%}")
    if guard.warning:
        found.append(guard.warning)
    found += [f"{pad} charges at only {watts:.0f} W" for pad, watts in job.charge_w.items()]
    return found + [f"{pad} does not charge" for pad in job.closed]


def _skipped(context: Context, ending: str | None) -> dict[str, str]:
    """Once it has ended, also every site that no other drone has visited or is going to."""
    job, peers = context.job, context.traffic.peers.values()
    skipped = dict(job.given_up)
    if ending is not None:
        left = [site.name for site in job.mission.sites] if job.revisions else job.missed
        skipped = dict.fromkeys(left, ending) | skipped
    done = {*job.visited, *(job.plan.revision.visited if job.plan.revision else ())}
    for peer in peers:
        done.update(peer.visited + peer.ahead if peer.mission_id == job.mission_id else ())
    return {name: why for name, why in skipped.items() if name not in done}


def _onward(executive: Executive) -> Onward | None:
    """None while it is not clear where the drone will stand next."""
    context, activity = executive.context, executive.activity
    job, soc, spot = context.job, context.soc, context.spot
    unsure = activity.phase in (Phase.HANDS_OFF, Phase.RECOVERING) or isinstance(
        activity, Rerouting
    )
    if unsure or not activity.phase.active or job.aborting or job.stranded or soc is None:
        return None
    if job.sortie is None:
        return Onward(pad=job.pad_name, soc=soc)
    if spot is None or job.stage is None:
        return None
    arrival_soc = context.guard.arrival_soc if isinstance(activity, Flying) else None
    if arrival_soc is None:
        arrival_soc = soc - context.guard.need_soc(spot, context.ahead)
    flight_s = job.stage.flight_s * len(context.ahead) / len(job.sortie.stops)
    return Onward(pad=job.sortie.destination.name, soc=max(arrival_soc, 0.0), ready_s=flight_s)


def _pad(context: Context) -> str | None:
    job, here = context.job, context.state.position
    if here is None:
        return job.pad_name
    if job.sortie is None and not context.state.armed and context.is_at(job.pad):
        return job.pad_name
    radius_m = _CLEAR_OF_THE_PAD * context.settings.pad_radius_m
    pads = [job.pad] if context.state.armed else job.mission.pads
    return next((p.name for p in pads if distance_m(job.mission, here, p) <= radius_m), None)
