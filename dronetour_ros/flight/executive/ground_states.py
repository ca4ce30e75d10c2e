"""The states of a flight on a pad."""

from __future__ import annotations

from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.commands import Command, Mode
from dronetour_ros.flight.core.mission_state import MissionState, listing
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.estimation.charge_monitor import ChargeSession, SitlPad, top_soc
from dronetour_ros.flight.estimation.soc import PERCENT
from dronetour_ros.flight.executive.air.states import Launching
from dronetour_ros.flight.executive.command_queue import CommandQueue
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.state import AwaitingOperator, Ended, OnPad, State, Transition
from dronetour_ros.flight.safety import preflight_checks
from dronetour_ros.flight.setup.review import parameter_names
from dronetour_ros.mission.survey.progress import Work, site_ids

PREFLIGHT_WITHIN_S = 120.0  # after a battery swap: a GPS fix, then a settled estimate
_TURN_WITHIN_S = 180.0  # after that the other is taken to be stuck, and their spots keep them apart
_PLANNER_GONE_S = 120.0  # a drone that has done its part waits this long for a silent planner


class _OnTheGround(State):
    """A state in which the drone stands on a pad, and goes on by itself."""

    def on_hold(self, context: Context, reason: str) -> Transition:
        return AwaitingOperator(Phase.PAUSED, reason, context.now_s)

    def on_new_plan(self, context: Context) -> Transition | None:
        return OnPad()


class Charging(_OnTheGround):
    """A stay on a charger, until the next sortie can be flown. With none, it fills the battery."""

    phase = Phase.CHARGING

    def __init__(self, context: Context) -> None:
        job = context.job
        # At a station the plan's wait for the pad has been spent before take-off.
        waits = job.queue and job.pad_name == job.mission.base.name
        begins_s = context.state.time_s + (job.queue[0].stay.wait_s if waits else 0.0)
        self._session = ChargeSession(job.mission, job.pad, context.settings, begins_s)
        self._sitl_pad = SitlPad() if context.settings.sitl_pad else None
        self._aim(context)

    def step(self, context: Context) -> Transition | None:
        state, job = context.state, context.job
        self._session.settings = context.settings  # which the operator may have tuned
        if job.basis != self._basis:
            self._aim(context)
        if not _wants_charge(context):
            return Preflight(context) if job.queue else Standby(context)
        if self._sitl_pad:
            self._sitl_pad.charge(job.mission, job.pad, context.gauge, state)
        if job.pad_name == job.mission.base.name and context.traffic.queues_at(job.mission):
            self._session.excuse(state.time_s)
        try:
            over = self._session.is_over(context.gauge, state.time_s)
        except FlightError as error:
            if not context.settings.replan:
                raise
            job.note_dead_charger(str(error))
            return Standby(context)
        if self._session.slow_w and job.slow_chargers_w.get(job.pad_name) != self._session.slow_w:
            job.note_slow_charger(self._session.slow_w)
        if not over:
            return None
        return Preflight(context) if job.queue else Standby(context)

    def describe(self, context: Context) -> str:
        return self._session.describe(context.gauge, context.state)

    def on_new_plan(self, context: Context) -> None:
        """The charge goes on, and its next step takes the new aim."""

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
        self._session.aim_for(soc)
        self.target_soc = self._session.target_soc


class Preflight(_OnTheGround):
    """The checks before a take-off, and in a fleet the wait for the next pad to be granted."""

    def __init__(self, context: Context) -> None:
        self.phase = Phase.PREFLIGHT
        self._since_s = self._asked_s = self._began_s = context.now_s
        self._problem: str | None = None
        self._after: str | None = None  # what has to come before its take-off
        self._queued_s: float | None = None

    def step(self, context: Context) -> Transition | None:
        job, state, soc, settings = context.job, context.state, context.gauge.soc, context.settings
        if job.person_nearby and not (settings.automatic_swap or settings.sitl_pad):
            ready = f"the battery is ready at {job.pad_name}"
            reason = f"{ready}, and take-off waits until all stand clear"
            return AwaitingOperator(Phase.WAITING, reason, context.now_s)
        stage = job.queue[0]
        self._problem = preflight_checks.vehicle_problem(
            job.mission, stage, state, settings, context.now_s
        ) or preflight_checks.spot_problem(
            job.plan.mission, job.drone, stage, state, context.traffic.peers.values()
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
        self._problem = self._problem or preflight_checks.charge_problem(stage, soc)
        if self._problem:
            self.phase, self.wants = Phase.PREFLIGHT, None
            if not state.linked(context.now_s):
                self._since_s = context.now_s
            elif context.now_s - self._since_s > PREFLIGHT_WITHIN_S:
                raise FlightError(f"cannot take off from {job.pad_name}: {self._problem}")
            return None
        self._since_s = context.now_s
        if not (self._has_the_pad(context) and self._has_its_turn(context)):
            return None
        return _launch(context)

    def describe(self, context: Context) -> str:
        if self._after:
            return f"waiting at {context.job.pad_name} for {self._after}"
        if self.wants:
            return f"waiting at {context.job.pad_name} to be granted {self.wants}"
        return f"cannot take off yet: {self._problem}" if self._problem else "pre-flight checks"

    def _has_its_turn(self, context: Context) -> bool:
        """One drone at a time comes to a pad or leaves it."""
        traffic, now_s = context.traffic, context.now_s
        self._queued_s = self._queued_s or now_s
        waited_s, self._after = now_s - self._queued_s, None
        if traffic.board.changing and traffic.has_planner(now_s):
            if waited_s > context.settings.planner_timeout_s:
                raise FlightError(
                    f"the mission was changed, and no plan came in {_minutes(waited_s)}"
                )
            self._after = "the plan of the changed mission"
        elif waited_s < _TURN_WITHIN_S and (other := traffic.goes_first(context.job.pad_name)):
            self._after = f"{other} to be clear of it"
        return self._after is None

    def _has_the_pad(self, context: Context) -> bool:
        job, traffic, now_s = context.job, context.traffic, context.now_s
        pad = job.queue[0].sortie.destination.name
        if not job.in_fleet or traffic.may_fly_to(job.mission, pad, job.basis, now_s):
            return True
        self.phase, self.wants, self._after, self._queued_s = Phase.STANDBY, pad, None, None
        silent_s = now_s - max(traffic.board_s, self._asked_s)
        if silent_s > context.settings.planner_timeout_s:
            raise FlightError(
                f"the planner, which grants {pad}, was silent for {_minutes(silent_s)}"
            )
        if now_s - self._began_s > _fleet_limit_s(context):
            raise FlightError(f"{pad} was not granted in {_minutes(now_s - self._began_s)}")
        return False


class Standby(_OnTheGround):
    """A wait with nothing to fly, until a new plan comes or the mission is clearly over."""

    phase = Phase.STANDBY

    def __init__(self, context: Context) -> None:
        self._since_s = context.now_s
        job = context.job
        if job.missed and not job.needs_plan:
            what = "a visit to" if site_ids(job.missed) else "the cover of"
            job.ask_for_plan(f"telemetry never showed {what} {listing(job.missed)}")
            job.note_setback(context.guard.drain)

    def step(self, context: Context) -> Transition | None:
        job, traffic, waited_s = context.job, context.traffic, context.now_s - self._since_s
        if job.needs_plan:
            if not context.settings.replan:
                left = f", and {listing(job.missed)} left undone" if job.missed else ""
                raise FlightError(f"landed on {job.pad_name}, but {job.needs_plan}{left}")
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
        return Ended(Phase.DONE, f"{_achieved(job)}, and landed on {job.pad_name}")

    def describe(self, context: Context) -> str:
        job = context.job
        if job.needs_plan:
            return f"waiting at {job.pad_name} for a new plan: {job.needs_plan}"
        return f"standing by at {job.pad_name} until the fleet is done"


def _achieved(job: MissionState) -> str:
    sites, unseen = site_ids(job.visited), site_ids(job.presumed)
    done = ["every site visited"] if sites or not job.mission.surveys else []
    if unseen:
        done = [f"{len(sites) - len(unseen)} of {len(sites)} sites seen visited"]
    done += ["every pass flown"] * bool(job.mission.surveys)
    unseen_m = sum(stretch.length_m for stretch in Work(job.presumed).stretches)
    presumed = [listing(list(unseen))] * bool(unseen) + [f"{unseen_m} m of passes"] * bool(unseen_m)
    done += [f"{' and '.join(presumed)} presumed while telemetry was out"] * bool(presumed)
    done += [f"{listing(list(job.plan.left_out or ()))} left out"] * bool(job.plan.left_out)
    return ", ".join(done)


def on_the_pad(context: Context) -> State:
    job = context.job
    if job.intent.aborts:
        return Ended(Phase.ABORTED, f"aborted, and landed on {job.pad_name}")
    if job.intent.paused:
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
        why = (
            f"the sortie from {job.pad_name} to {sortie.destination.name} cannot be flown on "
            f"{soc:.0%} of the battery, in this wind and at {context.guard.drain:.2f} times the "
            "modelled power"
        )
        job.note_setback(context.guard.drain)
        job.note_reason(why)
        job.drop_queue(why)


def _launch(context: Context) -> Launching:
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
    sortie = job.commit()
    go = commands.SetMode(Mode.HOLD), commands.SetArmed(True), commands.StartMission(sortie)
    return Launching(sortie, CommandQueue(*prepare, commands.Upload(sortie), *go))


def protection(order: commands.Protect, state: VehicleState) -> object:
    """What a stored fence and rally points depend on."""
    return state.reboots, order.mission.fences, order.mission.pads, order.home_height_m


def _fleet_limit_s(context: Context) -> float:
    """Others may have to do everything, slowly. Each of their waits has a limit of its own."""
    job = context.job
    planned_s = job.elapsed_s + job.plan.total_time_s
    return 3 * job.mission.fleet * planned_s + context.settings.operator_timeout_s


def _minutes(time_s: float) -> str:
    return f"{time_s / 60:.0f} min"
