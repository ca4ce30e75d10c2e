"""The wait beside a station whose pad was taken."""

from __future__ import annotations

from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core.sortie import distance_m
from dronetour_ros.flight.core.status import Phase, Progress, Slot
from dronetour_ros.flight.estimation.soc import PERCENT
from dronetour_ros.flight.executive import timetable
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.ground.departure import fleet_limit_s, launch, minutes
from dronetour_ros.flight.executive.state import AwaitingOperator, OnPad, OnTheGround, Transition
from dronetour_ros.flight.safety import preflight_checks
from dronetour_ros.flight.safety.holding_spots import hop_onto
from dronetour_ros.mission.model import Point

_NEAR_M = 40.0


class Holding(OnTheGround):
    """A stay on a holding spot, until the drone may hop onto the pad."""

    phase = Phase.STANDBY

    def __init__(self, context: Context) -> None:
        self._since_s, self._after = context.now_s, "its turn on the pad"

    def step(self, context: Context) -> Transition | None:
        job, state, soc, pad = context.job, context.state, context.gauge.soc, context.job.pad_name
        if state.position and not context.stands_beside(pad):  # it has been carried
            job.note_person(True)
            return OnPad() if context.settle_on_a_pad() else self._to_the_operator(context)
        stage, (hop_s, hop_soc) = hop_onto(job, pad), context.guard.hop(pad)
        if soc is not None and soc - hop_soc < stage.needed_soc - PERCENT:
            return self._to_the_operator(context)
        waited_s = context.now_s - self._since_s
        silent_s = min(context.now_s - context.traffic.board_s, waited_s)
        if waited_s > fleet_limit_s(context) or silent_s > context.settings.planner_timeout_s:
            raise FlightError(f"it waited beside {pad} for {self._after} for {minutes(waited_s)}")
        self.wants = self.asks = None
        if problem := preflight_checks.vehicle_problem(
            job.mission, stage, state, context.settings, context.now_s
        ) or (soc is None and "the battery's charge is unknown"):
            self._after = f"the vehicle ({problem})"
        elif context.guard.wind.opens_s(hop_s) > job.clock_s:
            self._after = "the wind to drop"
        elif job.person_nearby and not (
            context.settings.automatic_swap or context.settings.sitl_pad
        ):
            reason = f"the hop onto {pad} waits until all stand clear"
            return AwaitingOperator(Phase.WAITING, reason, context.now_s)
        else:
            self.wants, self.asks, self._after = pad, Slot(pad=pad), "its turn on the pad"
            peers = context.traffic.peers.values()
            is_clear = not any(_comes_by(context, peer, hop_s) for peer in peers)
            if is_clear and context.traffic.may_fly_to(job.mission, pad, job.basis, context.now_s):
                job.put_first(stage)
                return launch(context)
        return None

    def describe(self, context: Context) -> str:
        return f"waiting beside {context.job.pad_name} for {self._after}"

    def _to_the_operator(self, context: Context) -> Transition:
        job = context.job
        job.intend(job.intent.pause())
        job.note_reason(f"it cannot hop onto {job.pad_name}. Carry it there when that is free")
        return OnPad()


def _comes_by(context: Context, peer: Progress, hop_s: float) -> bool:
    """A hop passes low over other drones' holding spots, so nothing else may move near them."""
    job = context.job
    if not peer.armed or peer.lat is None or peer.lon is None:
        return False
    if peer.beside == job.pad_name and peer.phase.active:
        in_s = max((slot.from_s for slot in peer.slots if slot.pad == job.pad_name), default=0.0)
        if in_s < hop_s + timetable.LAUNCH_S:
            return True
    place, pad = Point(lat=peer.lat, lon=peer.lon), job.pad_named(job.pad_name)
    is_near = min(distance_m(job.mission, place, end) for end in (job.pad, pad)) < _NEAR_M
    return is_near and peer.phase.active
