"""The states of a flight between two pads, and the guard's say in them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dronetour_ros.flight import commands
from dronetour_ros.flight.commands import Mode
from dronetour_ros.flight.context import Activity, Context
from dronetour_ros.flight.diversion import Stops
from dronetour_ros.flight.guard import WORTH_SOC
from dronetour_ros.flight.job import site_names
from dronetour_ros.flight.progress import Phase
from dronetour_ros.flight.sequence import PATIENCE_S, Sequence
from dronetour_ros.flight.sortie import Sortie
from dronetour_ros.flight.visits import Tracker
from dronetour_ros.mission.errors import FlightError

DISARM_AFTER_S = 10.0  # autopilots do it sooner themselves, unless that is turned off
TAKE_OFF_WITHIN_S = 60.0
_STOP_WITHIN_S = 6.0
_STILL_MPS = 0.5


@dataclass
class Landed(Activity):
    """Disarmed on a pad. The executive goes on from here at once."""

    pad_name: str
    phase = Phase.FLYING


class Launching(Activity):
    """Setting the autopilot off on a sortie, from a pad or from the air."""

    phase = Phase.LAUNCHING
    sequence: Sequence

    def __init__(self, sortie: Sortie, sequence: Sequence) -> None:
        self.sortie, self.sequence = sortie, sequence
        self._upload_s: float | None = None

    def step(self, context: Context) -> Activity | None:
        state = context.state
        if isinstance(self.sequence.command, commands.StartMission) and not state.armed:
            said = state.said_since(context.now_s - PATIENCE_S)
            raise FlightError(f"the vehicle disarmed before the sortie could start{said}")
        context.give(self.sequence)
        self._time_the_upload(context)
        if not self.sequence.done:
            return None
        context.tracker, context.failed_launches = (
            Tracker(self.sortie, context.job.mission.frame),
            0,
        )
        return Flying(context)

    def describe(self, context: Context) -> str:
        return self.sequence.describe(context.state)

    def _time_the_upload(self, context: Context) -> None:
        time_s = context.state.time_s
        if isinstance(self.sequence.command, commands.Upload):
            self._upload_s = self._upload_s or time_s
        elif self._upload_s:
            context.guard.time_upload(len(self.sortie.stops), time_s - self._upload_s)
            self._upload_s = None


class Rerouting(Activity):
    """Stopping in the air, and only then choosing the way, since a bad link can make that late.

    It goes up as a new mission: autopilots differ in what they keep of an old one.
    """

    phase = Phase.LAUNCHING
    sequence: Sequence

    def __init__(self, wanted: Stops, why: str) -> None:
        """With nothing `wanted`, it makes for a pad."""
        self.wanted, self.why = wanted, why
        self.sequence = Sequence(commands.SetMode(Mode.HOLD))
        self._held_s: float | None = None

    def step(self, context: Context) -> Activity | None:
        state, job = context.state, context.job
        context.give(self.sequence)
        if not self.sequence.done or state.position is None:
            return None
        self._held_s = self._held_s or state.time_s
        moving = math.hypot(*state.position.velocity_mps[:2]) > _STILL_MPS
        if moving and state.time_s - self._held_s < _STOP_WITHIN_S:
            return None
        stops = self._choose(context)
        if stops is None:
            return land_here(context)
        sortie = context.from_here(stops)
        if set(site_names(self.wanted)) - set(site_names(stops)) - set(job.visited):
            job.needs_plan = self.why
        job.redirect(sortie, self.why)
        if len(stops) == 1 and context.is_straight_above(sortie.destination):
            return Launching(sortie, Sequence(commands.SetMode(Mode.LAND)))  # no climb to cruise
        return Launching(sortie, Sequence(commands.Upload(sortie), commands.StartMission(sortie)))

    def describe(self, context: Context) -> str:
        return f"stopping to change course: {self.why}"

    def _choose(self, context: Context) -> Stops | None:
        guard, spot, soc, free = context.guard, context.spot, context.soc, context.free_pads
        assert spot
        visited = set(context.job.visited)
        passed = [i + 1 for i, stop in enumerate(self.wanted) if stop.name in visited]
        wanted = self.wanted[max(passed, default=0) :]
        whole = guard.ways.join(spot.xy_m, wanted) if wanted and wanted[-1].name in free else None
        if soc is None or not context.settings.guard:
            return whole or guard.ways.to_a_pad(spot.xy_m, free)
        if whole and len(whole) == 1 and context.is_straight_above(whole[0]):
            return whole
        if whole and guard.price(spot, soc, whole).arrival_soc >= context.job.mission.min_soc:
            return whole
        option = guard.best(spot, soc, wanted, free)
        if whole and option:  # with no gain in giving sites up, keep them
            kept = guard.price(spot, soc, whole)
            option = kept if kept.arrival_soc + WORTH_SOC > option.arrival_soc else option
        if option and len(option.stops) == 1 and context.is_straight_above(option.stops[0]):
            return option.stops
        return option.stops if option and option.arrival_soc >= guard.empty_soc else None


class Flying(Activity):
    phase = Phase.FLYING

    def __init__(self, context: Context) -> None:
        assert context.tracker
        self._tracker = context.tracker
        self._began_s, self._since_s = context.state.time_s, context.now_s
        self._airborne_s = context.state.time_s
        self._disarmed_s: float | None = None

    def step(self, context: Context) -> Activity | None:
        state, flown_s = context.state, context.state.time_s - self._began_s
        if not state.armed:
            # After a silence the heartbeat can come first, so wait for a newer position.
            self._disarmed_s = self._disarmed_s or state.time_s
            waited_s = state.time_s - self._disarmed_s
            located = waited_s > (0 if state.position else PATIENCE_S)
            return self._landed(context) if located else None
        if state.airborne is not False:
            self._airborne_s = state.time_s
        elif not self._tracker.took_off and flown_s > TAKE_OFF_WITHIN_S:
            raise FlightError(f"the vehicle did not take off{state.said_since(self._since_s)}")
        elif self._tracker.took_off and state.time_s - self._airborne_s > DISARM_AFTER_S:
            self.sequence = self.sequence or Sequence(commands.SetArmed(False))
            context.give(self.sequence)
        assert context.job.stage
        if flown_s > 2 * context.job.stage.flight_s + 300 and not context.job.diverted:
            raise FlightError(f"the sortie has taken {flown_s / 60:.0f} min, over twice its plan")
        return None

    def describe(self, context: Context) -> str:
        tracker, position, job = self._tracker, context.state.position, context.job
        if job.stranded:
            return f"landing here: {job.stranded}"
        ahead = [stop for stop in tracker.sortie.stops[tracker.next_index :] if stop.kind != "via"]
        rise_mps = position.velocity_mps[2] if position else 0.0
        if len(ahead) == 1 and context.is_at(ahead[0]) and tracker.took_off and rise_mps < 0.2:
            doing = f"landing on {ahead[0].name}"
        else:
            doing = f"flying to {ahead[0].name}"
        return (
            f"aborting: {doing}"
            if job.aborting
            else f"diverted: {doing}"
            if job.diverted
            else doing
        )

    def _landed(self, context: Context) -> Activity:
        tracker, job = self._tracker, context.job
        pad, said = tracker.sortie.destination, context.state.said_since(self._since_s)
        if job.stranded:
            raise FlightError(f"landed away from any pad: {job.stranded}")
        if not tracker.took_off and context.is_at(tracker.sortie.origin):
            if job.aborting or tracker.sortie.joined_at:
                return Landed(job.pad_name)
            raise FlightError(f"the vehicle disarmed without taking off{said}")
        if not context.is_at(pad):
            raise FlightError(f"the vehicle came down away from {pad.name}{said}")
        job.visit(tracker.finish(), tracker.presumed)
        return Landed(pad.name)


def land_here(context: Context) -> Launching:
    """While it still has the power, and never in a zone or on another drone's pad."""
    job, spot = context.job, context.spot
    assert spot
    taken = {pad.name for pad in job.mission.pads} - context.free_pads
    ground = context.guard.ways.open_ground(spot.xy_m, taken)
    left = "" if context.soc is None else f" with {context.soc:.0%} left"
    job.stranded = job.reason = job.stranded or f"no {'free ' * bool(taken)}pad was in reach{left}"
    sortie = context.from_here((ground,))
    job.redirect(sortie, job.stranded)
    if math.dist(context.guard.ways.xy_m(ground), spot.xy_m) < 1.0:
        return Launching(sortie, Sequence(commands.SetMode(Mode.LAND)))
    steps = commands.SetMode(Mode.HOLD), commands.Upload(sortie), commands.StartMission(sortie)
    return Launching(sortie, Sequence(*steps))
