"""What a take-off waits for, beside its charge and its pad, and the take-off itself."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.commands import Command
from dronetour_ros.flight.core.mission_state import listing
from dronetour_ros.flight.core.sortie import Sortie, Stage
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.estimation.soc import PERCENT
from dronetour_ros.flight.executive import timetable
from dronetour_ros.flight.executive.air.states import Launching
from dronetour_ros.flight.executive.command_queue import CommandQueue
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.fleet.pad_reservations import rivals
from dronetour_ros.flight.safety.holding_spots import holding_stop
from dronetour_ros.flight.setup.review import parameter_names
from dronetour_ros.mission.model import Point
from dronetour_ros.mission.plan import duration
from dronetour_ros.mission.survey.progress import site_ids

_MAKE_WAY_S = 45.0  # before another drone can wait no longer
_ON_TIME_S = 5.0  # no new plan could be flown sooner than this


def awaited(context: Context) -> str | None:
    """Words for what the next sortie must wait for."""
    job, stage = context.job, context.job.queue[0]
    if job.clock_s < (due_s := lift_off_s(context)) - timetable.PREPARE_S:
        return f"its take-off at {duration(due_s)} on the mission's clock"
    if context.guard.wind.opens_s(stage.flight_s, due_s) > max(job.clock_s, due_s):
        return "the wind to drop"
    if first := _unvisited_before(context, stage):
        return f"{listing(first)} to be visited first"
    pad = stage.sortie.destination.name
    if not context.traffic.is_served(job.mission, pad, context.now_s):
        return f"the rover to be parked at {pad}"
    return None


def outdated(context: Context) -> str | None:
    """Why the next sortie is not worth flying, or waiting for, as it was planned."""
    job, stage = context.job, context.job.queue[0]
    if context.guard.wind.opens_s(stage.flight_s, lift_off_s(context)) == math.inf:
        return f"the forecast has no weather left for the sortie from {job.pad_name}"
    last_s, site = timetable.last_take_off(job, stage)
    is_lost = job.clock_s > max(last_s, timetable.due_s(job, stage) + _ON_TIME_S)
    if is_lost and context.settings.replan and context.traffic.has_planner(context.now_s):
        late_s = job.clock_s - stage.stay.depart_s
        return f"it is {late_s:.0f} s late, which costs the window of {site}"
    return None


def lift_off_s(context: Context) -> float:
    """When it is due. Where only slots are at stake, sooner for a drone that needs its pad."""
    job, peers = context.job, context.traffic.peers
    due_s, pad = timetable.due_s(job, job.queue[0]), job.pad_name
    inbound = rivals(job.mission, pad, job.drone, (n for n, p in peers.items() if p.beside == pad))
    if not inbound or job.mission.is_timed:
        return due_s
    slots = [slot for name in inbound for slot in peers[name].slots if slot.pad == pad]
    needed_in_s = min((slot.from_s for slot in slots), default=0.0)
    return min(due_s, job.clock_s + needed_in_s - _MAKE_WAY_S)


def _unvisited_before(context: Context, stage: Stage) -> list[str]:
    job = context.job
    before = [
        n
        for site in job.mission.sites
        if site.after and site.name in stage.work
        for n in site.after
    ]
    if not before:
        return []
    done = context.done_by_the_fleet()
    spared = {*site_ids(stage.work), *(job.plan.left_out or ())}
    return [name for name in dict.fromkeys(before) if name not in spared and name not in done]


def to_the_holding_spot(context: Context, hover_s: float) -> Sortie | None:
    """The next sortie, ending beside its pad. None if the zones leave no way."""
    job, stage = context.job, context.job.queue[0]
    sortie, diversions = stage.sortie, context.guard.diversions
    *before, pad = sortie.stops
    from_m = np.append(diversions.xy_m(sortie.origin), sortie.altitude_m)
    end = holding_stop(job, pad.name, hover_s).model_copy(update={"height_m": pad.height_m})
    last_leg = diversions.join(diversions.point_m(before[-1]) if before else from_m, [end])
    return replace(sortie, stops=(*before, *last_leg)) if last_leg else None


def from_the_holding_spot(context: Context) -> Stage | None:
    """The next sortie, for a drone that never got onto its pad."""
    job, stage, diversions = context.job, context.job.queue[0], context.guard.diversions
    spot, sortie = job.pad, stage.sortie
    stops = diversions.join(np.append(diversions.xy_m(spot), sortie.altitude_m), sortie.stops)
    if stops is None:
        return None
    origin, height_m = Point(lat=spot.lat, lon=spot.lon), job.mission.height_m(spot)
    sortie = replace(sortie, origin=origin, origin_height_m=height_m, stops=stops)
    return replace(stage, pad=spot, sortie=sortie)


def launch(context: Context, flown_as: Sortie | None = None) -> Launching:
    job, state, soc = context.job, context.state, context.gauge.soc
    assert soc is not None and state.battery
    prepare: list[Command] = []
    # ArduCopter does not arm after a battery failsafe until its count has been reset.
    if abs((state.battery.soc or 0.0) - soc) > 3 * PERCENT or state.failsafe:
        prepare.append(commands.ResetBattery(soc))
    if state.parameters is None and not job.landings:
        prepare.append(commands.ReadParameters(parameter_names(state, job.mission)))
    protect = commands.Protect(job.mission, job.mission.height_m(job.pad), job.altitude_m)
    if context.protected != protection(protect, state):
        prepare.append(protect)
    due_s, sortie = lift_off_s(context), job.commit(flown_as=flown_as)
    return Launching(sortie, CommandQueue(*prepare, commands.Upload(sortie)), due_s)


def protection(order: commands.Protect, state: VehicleState) -> object:
    """What a stored fence and rally points depend on."""
    return state.reboots, order.mission.fences, order.mission.pads, order.home_height_m


def fleet_limit_s(context: Context) -> float:
    """Others may have to do everything, slowly. Each of their waits has a limit of its own."""
    job = context.job
    planned_s = job.elapsed_s + job.plan.total_time_s - min(job.clock_offset_s, 0.0)
    return 3 * job.mission.fleet * planned_s + context.settings.operator_timeout_s


def minutes(time_s: float) -> str:
    return f"{time_s / 60:.0f} min"
