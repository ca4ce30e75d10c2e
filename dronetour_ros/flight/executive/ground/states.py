"""The states of a flight on a pad."""

from __future__ import annotations

from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core.intent import Goal
from dronetour_ros.flight.core.mission_state import MissionState, listing
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.estimation.charge_monitor import ChargeSession, SitlPad, top_soc
from dronetour_ros.flight.estimation.soc import PERCENT
from dronetour_ros.flight.executive import timetable
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.ground import departure
from dronetour_ros.flight.executive.ground.departure import fleet_limit_s, minutes
from dronetour_ros.flight.executive.ground.holding import Holding
from dronetour_ros.flight.executive.state import (
    AwaitingOperator,
    Ended,
    OnPad,
    OnTheGround,
    State,
    Transition,
)
from dronetour_ros.flight.safety import preflight_checks
from dronetour_ros.mission.survey.progress import Work, site_ids

PREFLIGHT_WITHIN_S = 120.0  # after a battery swap: a GPS fix, then a settled estimate
_PLANNER_GONE_S = 120.0  # a drone that has done its part waits this long for a silent planner


class Charging(OnTheGround):
    """A stay on a charger, until the next sortie can be flown. With none, it fills the battery."""

    phase = Phase.CHARGING

    def __init__(self, context: Context) -> None:
        job = context.job
        time_s, wait_s = context.state.time_s, job.queue[0].stay.wait_s if job.queue else 0.0
        begins_s = time_s + wait_s * (not job.has_timetable)  # which keeps the take-off itself
        self._session = ChargeSession(job.mission, job.pad, context.settings, begins_s)
        self._session.excuse(time_s + wait_s)
        self._since_s = context.now_s
        self._sitl_pad = SitlPad() if context.settings.sitl_pad else None
        self._aim(context)

    def step(self, context: Context) -> Transition | None:
        state, job = context.state, context.job
        self._session.settings = context.settings  # which the operator may have tuned
        if (job.basis, _is_late(job)) != self._aimed_for:
            self._aim(context)
        if not _wants_charge(context):
            return Preflight(context) if job.queue else Standby(context)
        if job.queue and _must_leave(context):
            return Preflight(context)
        is_served = self._is_served(context)
        if context.swaps_from_s is None or not is_served:
            context.swaps_from_s = job.clock_s if is_served else None
        if not is_served:
            self._session.excuse(state.time_s)
            self._sitl_pad = self._sitl_pad and SitlPad()
        elif self._sitl_pad:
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
        job = context.job
        if not context.traffic.is_served(job.mission, job.pad_name, context.now_s):
            return f"waiting at {job.pad_name} for the rover"
        return self._session.describe(context.gauge, context.state)

    def _is_served(self, context: Context) -> bool:
        """While the planner is heard, that gives up a rover which does not come."""
        job, traffic, now_s = context.job, context.traffic, context.now_s
        if traffic.is_served(job.mission, job.pad_name, now_s):
            return True
        silent_s = now_s - max(traffic.board_s, self._since_s)
        if silent_s > context.settings.planner_timeout_s or (
            now_s - self._since_s > fleet_limit_s(context)
        ):
            raise FlightError(
                f"no rover came to {job.pad_name} in {minutes(now_s - self._since_s)}"
            )
        return False

    def on_new_plan(self, context: Context) -> None:
        """The charge goes on, and its next step takes the new aim."""

    def _aim(self, context: Context) -> None:
        job, mission = context.job, context.job.mission
        if job.queue and context.settings.guard and not _waits_for_wind(context):
            _refuse_unless_flyable(context, top_soc(mission))
        self._aimed_for, soc = (job.basis, _is_late(job)), mission.max_soc
        if job.queue:
            stage = job.queue[0]
            soc = timetable.planned_soc(job, stage, late=_is_late(job))
            if context.settings.guard:
                need = context.guard.stage_soc(stage)
                soc = max(soc, mission.min_soc + mission.reserve_soc + need)
            soc += timetable.holding_soc(context, stage)
        self._session.aim_for(soc)
        self.target_soc = self._session.target_soc


class Preflight(OnTheGround):
    """The checks before a take-off, and the wait for its time and for the next pad."""

    def __init__(self, context: Context) -> None:
        self.phase = Phase.PREFLIGHT
        self._since_s = self._asked_s = self._began_s = context.now_s
        self._problem: str | None = None
        self._after: str | None = None  # what has to come before its take-off
        self._queued_s: float | None = None
        self._course: Sortie | None = None  # where that is not the planned one
        self._must_land = False

    def step(self, context: Context) -> Transition | None:
        job, state, soc, settings = context.job, context.state, context.gauge.soc, context.settings
        if why := departure.outdated(context):
            job.note_reason(why)
            job.drop_queue(why)
            return OnPad()
        if what := departure.awaited(context):
            self._wait_for(context, what)
            return None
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
                return OnPad()
            _refuse_unless_flyable(context, soc)
            return Standby(context)
        self._problem = self._problem or preflight_checks.charge_problem(stage, soc)
        if self._problem:
            self.phase, self.wants, self.asks, self._after = Phase.PREFLIGHT, None, None, None
            if not state.linked(context.now_s):
                self._since_s = context.now_s
            elif context.now_s - self._since_s > PREFLIGHT_WITHIN_S:
                raise FlightError(f"cannot take off from {job.pad_name}: {self._problem}")
            return None
        self._since_s = context.now_s
        if not (self._has_the_pad(context) and self._has_its_plan(context)):
            return None
        return departure.launch(context, self._course)

    def _wait_for(self, context: Context, what: str) -> None:
        job, now_s = context.job, context.now_s
        self.phase, self.wants, self.asks, self._after = Phase.STANDBY, None, None, what
        self._since_s = self._asked_s = now_s
        self._queued_s = None
        opens_s = context.guard.wind.opens_s(job.queue[0].flight_s)
        if job.clock_s < max(timetable.due_s(job, job.queue[0]), opens_s):  # these have an end
            self._began_s = now_s
        silent_s = now_s - max(context.traffic.board_s, self._began_s)
        waited_s = now_s - self._began_s
        if waited_s > fleet_limit_s(context) or silent_s > context.settings.planner_timeout_s:
            raise FlightError(f"it waited at {job.pad_name} for {what} for {minutes(waited_s)}")

    def describe(self, context: Context) -> str:
        if self._after:
            return f"waiting at {context.job.pad_name} for {self._after}"
        if self.wants:
            return f"waiting at {context.job.pad_name} to be granted {self.wants}"
        return f"cannot take off yet: {self._problem}" if self._problem else "pre-flight checks"

    def _has_its_plan(self, context: Context) -> bool:
        traffic, now_s = context.traffic, context.now_s
        self._queued_s = self._queued_s or now_s
        waited_s, self._after = now_s - self._queued_s, None
        if traffic.board.changing and traffic.has_planner(now_s):
            if waited_s > context.settings.planner_timeout_s:
                raise FlightError(
                    f"the mission was changed, and no plan came in {minutes(waited_s)}"
                )
            self._after = "the plan of the changed mission"
        return self._after is None

    def _has_the_pad(self, context: Context) -> bool:
        job, traffic, now_s = context.job, context.traffic, context.now_s
        stage, soc = job.queue[0], context.gauge.soc
        pad, self._course = stage.sortie.destination.name, None
        if not job.in_fleet:
            return True
        assert soc is not None
        may_land = traffic.may_fly_to(job.mission, pad, job.basis, now_s)
        # A course to the pad itself would shut out a drone that the plan puts there first.
        lifts_s = max(job.clock_s + timetable.LAUNCH_S, stage.stay.depart_s)
        defers = timetable.earlier_user_leaves_s(job, stage) > lifts_s
        if traffic.may_fly_beside(pad, job.basis) or (may_land and defers):
            hover_s = timetable.holding_hover_s(context, stage, soc)
            if hover_s is not None:
                self._course = departure.to_the_holding_spot(context, hover_s)
            if not (self._course or may_land):  # it can no longer use that grant
                job.ask_anew()
                self._must_land = True
        if may_land or self._course:
            return True
        self.asks = None
        if pad in job.holding_pads and not self._must_land:
            self.asks = timetable.asked_slot(context, soc)
        self.phase, self.wants, self._after, self._queued_s = Phase.STANDBY, pad, None, None
        silent_s = now_s - max(traffic.board_s, self._asked_s)
        if silent_s > context.settings.planner_timeout_s:
            raise FlightError(
                f"the planner, which grants {pad}, was silent for {minutes(silent_s)}"
            )
        if now_s - self._began_s > fleet_limit_s(context):
            raise FlightError(f"{pad} was not granted in {minutes(now_s - self._began_s)}")
        return False


class Standby(OnTheGround):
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
                raise FlightError(f"landed {job.where}, but {job.needs_plan}{left}")
            if waited_s > context.settings.planner_timeout_s:
                raise FlightError(f"{job.needs_plan}, and no new plan came in {minutes(waited_s)}")
            return None
        if job.plan.revision and (why := job.plan.revision.stranded.get(job.drone)):
            raise FlightError(f"it stays {job.where}: {job.reason}, and {why}")
        if job.in_fleet and context.settings.replan:
            released = traffic.board.released.get(job.drone) == job.basis
            gone = context.now_s - traffic.board_s > _PLANNER_GONE_S
            if not (released or gone or waited_s > fleet_limit_s(context)):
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
    done += [f"{listing(list(job.off_window_s))} outside the window"] * bool(job.off_window_s)
    done += [f"{listing(list(job.plan.left_out or ()))} left out"] * bool(job.plan.left_out)
    return ", ".join(done)


def on_the_pad(context: Context) -> State:
    job = context.job
    if job.intent.aborts:
        how = "called back" if job.intent.goal is Goal.RETURN else "aborted"
        return Ended(Phase.ABORTED, f"{how}, and landed {job.where}")
    if job.intent.paused:
        why = f"paused {job.where}" + (f": {job.reason}" if job.reason else "")
        return AwaitingOperator(Phase.PAUSED, why, context.now_s)
    if job.queue and job.queue[0].is_a_hop:  # it failed to set off, and has to ask again
        job.forget_the_hop()
    if _wants_charge(context):
        return Holding(context) if job.beside else Charging(context)
    if job.beside and job.queue:
        if stage := departure.from_the_holding_spot(context):
            job.put_first(stage, in_place=True)
        else:
            raise FlightError(f"the zones leave no way from the spot beside {job.pad_name}")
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


def _is_late(job: MissionState) -> bool:
    return bool(
        job.has_timetable
        and job.queue
        and job.clock_s >= job.queue[0].stay.depart_s - timetable.LAUNCH_S
    )


def _waits_for_wind(context: Context) -> bool:
    """Then the sortie's cost is not yet known."""
    job, stage = context.job, context.job.queue[0]
    from_s = max(job.clock_s, stage.stay.depart_s)
    return context.guard.wind.opens_s(stage.flight_s, from_s) > from_s


def _must_leave(context: Context) -> bool:
    """Whether a window is worth more than `charge_margin`. The floor always comes first."""
    job, stage, soc = context.job, context.job.queue[0], context.gauge.soc
    last_s = timetable.last_take_off(job, stage)[0]
    if soc is None or job.clock_s < max(last_s - 2 * timetable.LAUNCH_S, stage.stay.depart_s):
        return False
    least_soc = timetable.planned_soc(job, stage, late=True) - stage.unplanned_soc - PERCENT
    return soc >= least_soc and _is_flyable(context, soc)
