"""The states of a flight on a pad."""

from __future__ import annotations

from dronetour_ros.flight import commands, preflight
from dronetour_ros.flight.airborne import Launching
from dronetour_ros.flight.charging import SitlPad, Stay, top_soc
from dronetour_ros.flight.commands import Command, Mode
from dronetour_ros.flight.context import Activity, AwaitingOperator, Context, Ended
from dronetour_ros.flight.gauge import PERCENT
from dronetour_ros.flight.guarding import note_setback
from dronetour_ros.flight.job import listing
from dronetour_ros.flight.progress import Phase
from dronetour_ros.flight.sequence import Sequence
from dronetour_ros.mission.errors import FlightError

PREFLIGHT_WITHIN_S = 120.0  # after a battery swap: a GPS fix, then a settled estimate
_PLANNER_GONE_S = 120.0  # a drone that has done its part waits this long for a silent planner


class Charging(Activity):
    """With no sortie to charge for, it fills the battery."""

    phase = Phase.CHARGING

    def __init__(self, context: Context) -> None:
        job = context.job
        # At a station the plan's wait for the pad has been spent before take-off.
        waits = job.queue and job.pad_name == job.mission.base.name
        begins_s = context.state.time_s + (job.queue[0].stay.wait_s if waits else 0.0)
        self.stay = Stay(job.mission, job.pad, context.settings, begins_s)
        self._sitl_pad = SitlPad() if context.settings.sitl_pad else None
        self._aim(context)

    def step(self, context: Context) -> Activity | None:
        state, job = context.state, context.job
        if job.basis != self._basis:
            self._aim(context)
        if not _wants_charge(context):
            return Preflight(context) if job.queue else Standby(context)
        if self._sitl_pad:
            self._sitl_pad.charge(job.mission, job.pad, context.gauge, state)
        if job.pad_name == job.mission.base.name and context.traffic.queues_at(job.mission):
            self.stay.excuse(state.time_s)
        try:
            over = self.stay.is_over(context.gauge, state.time_s)
        except FlightError as error:
            if not context.settings.replan:
                raise
            job.closed += (job.pad_name,)
            job.drop_queue(str(error))
            return Standby(context)
        if self.stay.slow_w and job.charge_w.get(job.pad_name) != self.stay.slow_w:
            job.charge_w = job.charge_w | {job.pad_name: self.stay.slow_w}
        if not over:
            return None
        return Preflight(context) if job.queue else Standby(context)

    def describe(self, context: Context) -> str:
        return self.stay.describe(context.gauge, context.state)

    def _aim(self, context: Context) -> None:
        job, mission = context.job, context.job.mission
        if job.queue and context.settings.guard:
            _refuse_unless_flyable(context, top_soc(mission))
        self._basis, soc = job.basis, mission.max_soc
        if job.queue:
            stage = job.queue[0]
            soc = stage.stay.soc_depart if stage.stay.charge_wh > 0 else stage.needed_soc
            soc += stage.unplanned_soc
            if context.settings.guard:
                need = context.guard.stage_soc(stage)
                soc = max(soc, mission.min_soc + mission.reserve_soc + need)
        self.stay.aim_for(soc)


class Preflight(Activity):
    def __init__(self, context: Context) -> None:
        self.phase = Phase.PREFLIGHT
        self.wants: str | None = None
        self._since_s = self._asked_s = self._began_s = context.now_s
        self._problem: str | None = None

    def step(self, context: Context) -> Activity | None:
        job, state, soc, settings = context.job, context.state, context.gauge.soc, context.settings
        if job.handled and not (settings.automatic_swap or settings.sitl_pad):
            ready = f"the battery is ready at {job.pad_name}"
            reason = f"{ready}, and take-off waits until all stand clear"
            return AwaitingOperator(Phase.WAITING, reason, context.now_s)
        stage = job.queue[0]
        self._problem = preflight.vehicle_problem(
            job.mission, stage, state, settings, context.now_s
        )
        if (
            not self._problem
            and soc is not None
            and settings.guard
            and not _is_flyable(context, soc)
        ):
            if job.charges(job.pad) and soc < top_soc(job.mission) - 2 * PERCENT:
                return Charging(context)
            _refuse_unless_flyable(context, soc)
            return Standby(context)
        self._problem = self._problem or preflight.charge_problem(stage, soc)
        if self._problem:
            self.phase, self.wants = Phase.PREFLIGHT, None
            if not state.linked(context.now_s):
                self._since_s = context.now_s
            elif context.now_s - self._since_s > PREFLIGHT_WITHIN_S:
                raise FlightError(f"cannot take off from {job.pad_name}: {self._problem}")
            return None
        self._since_s = context.now_s
        return _launch(context) if self._has_the_pad(context) else None

    def describe(self, context: Context) -> str:
        if self.wants:
            return f"waiting at {context.job.pad_name} to be granted {self.wants}"
        return f"cannot take off yet: {self._problem}" if self._problem else "pre-flight checks"

    def _has_the_pad(self, context: Context) -> bool:
        job, traffic, now_s = context.job, context.traffic, context.now_s
        pad = job.queue[0].sortie.destination.name
        if not job.in_fleet or traffic.may_fly_to(job.mission, pad, job.basis, now_s):
            return True
        self.phase, self.wants = Phase.STANDBY, pad
        silent_s = now_s - max(traffic.board_s, self._asked_s)
        if silent_s > context.settings.planner_timeout_s:
            raise FlightError(
                f"the planner, which grants {pad}, was silent for {_minutes(silent_s)}"
            )
        if now_s - self._began_s > _fleet_limit_s(context):
            raise FlightError(f"{pad} was not granted in {_minutes(now_s - self._began_s)}")
        return False


class Standby(Activity):
    """With nothing to fly: until a new plan comes, or it is clear that the mission is over."""

    phase = Phase.STANDBY

    def __init__(self, context: Context) -> None:
        self._since_s = context.now_s
        job = context.job
        if job.missed and not job.needs_plan:
            job.needs_plan = f"telemetry never showed a visit to {listing(job.missed)}"
            note_setback(context)

    def step(self, context: Context) -> Activity | None:
        job, traffic, waited_s = context.job, context.traffic, context.now_s - self._since_s
        if job.needs_plan:
            if not context.settings.replan:
                raise FlightError(f"landed on {job.pad_name}, but {job.needs_plan}")
            if waited_s > context.settings.planner_timeout_s:
                raise FlightError(f"{job.needs_plan}, and no new plan came in {_minutes(waited_s)}")
            return None
        if job.plan.revision and (why := job.plan.revision.stranded.get(job.drone)):
            raise FlightError(f"it stays on {job.pad_name}: {job.reason}, and {why}")
        if job.in_fleet and context.settings.replan:
            released = traffic.board.released.get(job.drone) == job.basis
            gone = context.now_s - traffic.board_s > _PLANNER_GONE_S
            if not (released or gone or waited_s > _fleet_limit_s(context)):
                return None
        if job.given_up:
            raise FlightError(f"landed on {job.pad_name}, without {listing(list(job.given_up))}")
        return Ended(Phase.DONE, f"every site visited, and landed on {job.pad_name}")

    def describe(self, context: Context) -> str:
        job = context.job
        if job.needs_plan:
            return f"waiting at {job.pad_name} for a new plan: {job.needs_plan}"
        return f"standing by at {job.pad_name} until the fleet is done"


def on_the_pad(context: Context) -> Activity:
    job = context.job
    if job.aborting:
        return Ended(Phase.ABORTED, f"aborted, and landed on {job.pad_name}")
    if job.paused:
        why = f"paused on {job.pad_name}" + (f": {job.reason}" if job.reason else "")
        return AwaitingOperator(Phase.PAUSED, why, context.now_s)
    if _wants_charge(context):
        return Charging(context)
    return Preflight(context) if job.queue else Standby(context)


def _wants_charge(context: Context) -> bool:
    job = context.job
    return job.charges(job.pad) and bool(job.queue or (job.needs_plan and context.settings.replan))


def _is_flyable(context: Context, soc: float) -> bool:
    """By a little more than the guard asks, so that it is not turned round after take-off."""
    stage, guard = context.job.queue[0], context.guard
    need = guard.stage_soc(stage)
    return soc - need >= guard.least_soc(0.6 * min(need, 1.0)) - stage.unplanned_soc


def _refuse_unless_flyable(context: Context, soc: float) -> None:
    if not _is_flyable(context, soc):
        job, sortie = context.job, context.job.queue[0].sortie
        job.reason = (
            f"the sortie from {job.pad_name} to {sortie.destination.name} cannot be flown on "
            f"{soc:.0%} of the battery, in this wind and at {context.guard.drain:.2f} times the "
            "modelled power"
        )
        note_setback(context)
        job.drop_queue(job.reason)


def _launch(context: Context) -> Launching:
    job, state, soc = context.job, context.state, context.gauge.soc
    assert soc is not None and state.battery
    prepare: list[Command] = []
    if abs((state.battery.soc or 0.0) - soc) > 3 * PERCENT:
        prepare.append(commands.ResetBattery(soc))
    if context.protected != (state.reboots, job.mission.no_fly, job.mission.pads):
        prepare.append(commands.Protect(job.mission))
    sortie = job.commit()
    go = commands.SetMode(Mode.HOLD), commands.SetArmed(True), commands.StartMission(sortie)
    return Launching(sortie, Sequence(*prepare, commands.Upload(sortie), *go))


def _fleet_limit_s(context: Context) -> float:
    """Others may have to do everything, slowly. Each of their waits has a limit of its own."""
    job = context.job
    planned_s = job.elapsed_s + job.plan.total_time_s
    return 3 * job.mission.fleet * planned_s + context.settings.operator_timeout_s


def _minutes(time_s: float) -> str:
    return f"{time_s / 60:.0f} min"
