"""Picking a mission up from where the vehicle turns out to be."""

from __future__ import annotations

import time
from collections.abc import Callable

from dronetour_ros.flight import commands
from dronetour_ros.flight.activities import on_the_pad
from dronetour_ros.flight.airborne import Flying, Rerouting, land_here
from dronetour_ros.flight.commands import Mode
from dronetour_ros.flight.context import Activity, AwaitingOperator, Context
from dronetour_ros.flight.drain import BLIND_DRAIN
from dronetour_ros.flight.job import site_names
from dronetour_ros.flight.journal import Moment
from dronetour_ros.flight.progress import Phase
from dronetour_ros.flight.sequence import Sequence
from dronetour_ros.flight.visits import Tracker
from dronetour_ros.mission.errors import FlightError

OLD_S = 600.0  # from a journal that is older, nothing arms without a resume
_LOOK_S = 2.0  # for every stream to arrive
_LOOK_AT_MOST_S = 20.0
_LISTEN_S = 5.0  # on the ground, for a plan that shows that another mission is meant
_CLOCK_SLACK_S = 10.0


def back_on_a_pad(context: Context) -> bool:
    """Put the job on the pad that the disarmed vehicle stands on, if it stands on one."""
    job, tracker = context.job, context.tracker
    likely = [job.pad_name, *([job.sortie.destination.name] if job.sortie else [])]
    pads = sorted(job.mission.pads, key=lambda pad: pad.name not in likely)
    pad = next((pad for pad in pads if context.is_at(pad)), None)
    if pad is None:
        return False
    handled = job.handled
    if job.stage and job.sortie:
        left = tuple(s for s in job.stage.sortie.stops if s.name not in job.visited)
        flown = bool(tracker and tracker.took_off)
        arrived = flown and pad.name == job.sortie.destination.name
        if arrived and tracker and tracker.sortie is job.sortie:
            job.visit(tracker.finish(), tracker.presumed)
            left = tuple(stop for stop in left if stop.name not in job.visited)
        joined = context.guard.ways.join(context.guard.ways.xy_m(pad), left)
        done = arrived and not site_names(left)
        if pad.name == job.pad_name and joined and not (done or job.needs_plan or job.diverted):
            job.take_back(joined if flown else job.stage.sortie.stops)
            job.handled |= flown and pad.swap_s is not None
        else:
            job.land(pad.name)
    elif pad.name != job.pad_name:
        job.land(pad.name)
    job.handled, context.tracker = job.handled or handled, None
    return True


class Recovering(Activity):
    """After a restart. It orders nothing until it has seen what the vehicle is doing."""

    phase = Phase.RECOVERING

    def __init__(
        self, context: Context, moment: Moment, follow: Callable[[commands.Upload], None]
    ) -> None:
        self.moment, self._follow, self.tally = moment, follow, moment.tally
        self.since_s = context.now_s
        self.told = False  # to pause or abort, meanwhile
        self._first_s: float | None = None

    def step(self, context: Context) -> Activity | None:
        state = context.state
        if not (state.linked(context.now_s) and state.time_s):
            return None
        self._first_s = self._first_s or state.time_s
        seen_s = state.time_s - self._first_s
        whole = state.position and state.battery and (state.airborne is not None or seen_s > 5)
        if seen_s < (_LOOK_S if whole else _LOOK_AT_MOST_S):
            return None
        if not state.armed and (context.now_s - self.since_s < _LISTEN_S or not state.position):
            if context.now_s - self.since_s > context.settings.operator_timeout_s:
                raise FlightError("the autopilot has had no position since the restart")
            return None
        if state.autopilot != self.moment.autopilot:
            raise FlightError(f"the journal is of another vehicle, a {self.moment.autopilot}")
        gap_s = self._catch_up(context)
        return self._aloft(context) if state.armed else self._grounded(context, gap_s is None)

    def describe(self, context: Context) -> str:
        return "restarted from the journal: looking for the vehicle"

    def _catch_up(self, context: Context) -> float | None:
        """The vehicle's time since the journal's last line, or None if it has rebooted."""
        moment, state, job, guard = self.moment, context.state, context.job, context.guard
        away_s, ran_s = time.time() - moment.unix_s, state.time_s - moment.uptime_s
        rebooted = state.reboots or ran_s < max(away_s - _CLOCK_SLACK_S, 0.0)
        gap_s = None if rebooted and not state.armed else max(ran_s, 0.0)
        job.elapsed_s += max(away_s, gap_s or 0.0, 0.0)
        job.handled |= gap_s is None
        if not state.armed and not 0 <= away_s + _CLOCK_SLACK_S <= OLD_S:
            job.paused, job.reason = True, "the journal is too old to take off on"
        context.gauge.carry_on(moment.tally, gap_s, state)
        guard.watch.adaptation.factor, guard.watch.soc = moment.factor, context.gauge.soc
        unmeasured = context.gauge.soc is None or (
            gap_s is None and context.gauge.measured_s is None
        )
        if job.sortie and moment.tally.soc is not None and unmeasured:
            assert job.stage
            flown_s = job.stage.flight_s if gap_s is None else gap_s
            guard.watch.soc = max(moment.tally.soc - BLIND_DRAIN * guard.ways.hover_soc(flown_s), 0)
            context.gauge.assume(guard.watch.soc, "dead reckoning")
        self._track(context, away_s if gap_s is None else gap_s)
        return gap_s

    def _track(self, context: Context, gap_s: float) -> None:
        moment, job, state = self.moment, context.job, context.state
        # With a take-off under way, the only mission that it can have flown is the new one.
        lifted = (
            job.sortie
            and not job.sortie.joined_at
            and (state.mode is Mode.MISSION if state.armed else not context.is_at(job.pad))
        )
        if job.sortie is None or not (moment.next_index is not None or lifted):
            return
        self._follow(commands.Upload(job.sortie))
        context.tracker = tracker = Tracker(job.sortie, job.mission.frame)
        tracker.next_index, tracker.hovered_s = moment.next_index or 0, moment.hovered_s
        tracker.took_off = moment.took_off or not context.is_at(job.pad)
        if (
            moment.place
            and moment.phase in (Phase.FLYING, Phase.LAUNCHING)
            and not self._piloted(context)
        ):
            tracker.allow_for_gap(job.mission.frame.to_xy(*moment.place), gap_s, state.time_s)

    def _piloted(self, context: Context) -> bool:
        """Whether the mode is neither the one that it was left in, nor one that we ask for."""
        state, moment = context.state, self.moment
        if moment.phase is Phase.HANDS_OFF or (state.armed and state.failsafe):
            return True
        if state.mode_name == moment.mode:
            return False
        if moment.phase is Phase.FLYING and state.armed and state.airborne is not False:
            return True
        return state.mode is Mode.OTHER

    def _hands_off(self, context: Context) -> Activity:
        reason = f"hands off: the vehicle was found in {context.state.mode_name} after a restart"
        return AwaitingOperator(Phase.HANDS_OFF, reason, context.now_s)

    def _aloft(self, context: Context) -> Activity:
        state, job, moment = context.state, context.job, self.moment
        if job.sortie is None or self._piloted(context):
            return self._hands_off(context)
        on_the_ground = state.airborne is False
        if (moment.phase is Phase.PAUSED or self.told) and not (job.aborting or job.stranded):
            halt = commands.SetArmed(False) if on_the_ground else commands.SetMode(Mode.HOLD)
            return AwaitingOperator(Phase.PAUSED, "paused", context.now_s, Sequence(halt))
        flies = moment.phase is Phase.FLYING or not job.sortie.joined_at
        if context.tracker and flies and state.mode is not Mode.HOLD and not self.told:
            return Flying(context)
        if on_the_ground and state.mode is not Mode.MISSION:
            return _Disarming()
        if job.stranded and state.position:
            return land_here(context)
        wanted = () if job.aborting or job.paused else context.ahead
        return Rerouting(wanted, job.reason or "the bridge was restarted")

    def _grounded(self, context: Context, rebooted: bool) -> Activity:
        moment = self.moment
        if moment.phase is Phase.HANDS_OFF or (self._piloted(context) and not rebooted):
            return self._hands_off(context)
        return _on_a_pad(context)


class _Disarming(Activity):
    """It was armed for a sortie that never began."""

    phase = Phase.LAUNCHING
    sequence: Sequence

    def __init__(self) -> None:
        self.sequence = Sequence(commands.SetArmed(False))

    def step(self, context: Context) -> Activity | None:
        context.give(self.sequence)
        return None if context.state.armed else _on_a_pad(context)

    def describe(self, context: Context) -> str:
        return "disarming, to begin the sortie again"


def _on_a_pad(context: Context) -> Activity:
    if not back_on_a_pad(context):
        why = context.job.stranded or "it was found there after a restart"
        raise FlightError(f"landed away from any pad: {why}")
    return on_the_pad(context)
