"""The states of a flight. Each step returns the next state, or None to stay.

A state gives commands through `Context.give`, and raises FlightError to end the flight.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from dronetour_ros.flight import commands, preflight
from dronetour_ros.flight.charging import SitlPad, Stay
from dronetour_ros.flight.commands import Command, Mode
from dronetour_ros.flight.gauge import PERCENT, Gauge
from dronetour_ros.flight.items import ACCEPTANCE_RADIUS_M
from dronetour_ros.flight.job import Job
from dronetour_ros.flight.progress import Phase
from dronetour_ros.flight.sequence import PATIENCE_S, Sequence
from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.sortie import Sortie, distance_m
from dronetour_ros.flight.state import VehicleState
from dronetour_ros.flight.visits import Tracker
from dronetour_ros.mission.errors import FlightError
from dronetour_ros.mission.geodesy import Located

DISARM_AFTER_S = 10.0  # autopilots do it sooner themselves, unless that is turned off
TAKE_OFF_WITHIN_S = 60.0
PREFLIGHT_WITHIN_S = 120.0  # after a battery swap: a GPS fix, then a settled estimate


@dataclass
class Context:
    """What every state of one started mission shares."""

    job: Job
    gauge: Gauge
    settings: Settings
    state: VehicleState
    now_s: float
    tracker: Tracker | None = None  # while a sortie is under way
    aborting: bool = False
    outbox: list[Command] = field(default_factory=list)

    def give(self, sequence: Sequence) -> None:
        self.outbox += sequence.step(self.state, self.now_s)

    def is_at(self, pad: Located) -> bool:
        here, radius_m = self.state.position, self.settings.pad_radius_m
        return here is not None and distance_m(self.job.mission, here, pad) <= radius_m

    def is_straight_above(self, pad: Located) -> bool:
        """So that landing in place is landing on the pad."""
        here = self.state.position
        if here is None or math.hypot(*here.velocity_mps[:2]) > 0.5:
            return False
        return distance_m(self.job.mission, here, pad) <= ACCEPTANCE_RADIUS_M


class Activity:
    phase: Phase
    sequence: Sequence | None = None

    def step(self, context: Context) -> Activity | None:
        return None

    def describe(self, context: Context) -> str:
        raise NotImplementedError


@dataclass
class Ended(Activity):
    phase: Phase
    message: str

    def describe(self, context: Context) -> str:
        return self.message


@dataclass
class AwaitingOperator(Activity):
    phase: Phase
    reason: str
    since_s: float
    sequence: Sequence | None = None

    def step(self, context: Context) -> Activity | None:
        if self.sequence:
            context.give(self.sequence)
        limit_s = context.settings.operator_timeout_s
        if context.now_s - self.since_s > limit_s:
            raise FlightError(f"{self.reason}, and nobody resumed within {limit_s / 60:.0f} min")
        return None

    def describe(self, context: Context) -> str:
        return f"{self.reason}. Resume to go on"


class Charging(Activity):
    phase = Phase.CHARGING

    def __init__(self, context: Context) -> None:
        job, state = context.job, context.state
        self.stay = Stay(job.mission, job.stage, context.settings, state.time_s)
        self._reboots = state.reboots
        self._sitl_pad = SitlPad() if context.settings.sitl_pad else None

    def step(self, context: Context) -> Activity | None:
        state, pad, settings = context.state, context.job.stage.pad, context.settings
        if self._sitl_pad:
            self._sitl_pad.charge(context.job.mission, pad, context.gauge, state)
        if not self.stay.is_over(context.gauge, state.time_s):
            return None
        # A reboot on a pad most likely means that someone has had the battery out.
        handled = pad.swap_s is not None or state.reboots != self._reboots
        if handled and not (settings.automatic_swap or settings.sitl_pad):
            reason = f"the battery is ready at {pad.name}, and take-off waits until all stand clear"
            return AwaitingOperator(Phase.WAITING, reason, context.now_s)
        return Preflight(context)

    def describe(self, context: Context) -> str:
        return self.stay.describe(context.gauge, context.state)


class Preflight(Activity):
    phase = Phase.PREFLIGHT

    def __init__(self, context: Context) -> None:
        self._since_s = context.now_s
        self._problem: str | None = None

    def step(self, context: Context) -> Activity | None:
        job, state, soc = context.job, context.state, context.gauge.soc
        self._problem = preflight.vehicle_problem(
            job.mission, job.stage, state, context.settings, context.now_s
        ) or preflight.charge_problem(job.stage, soc)
        if self._problem:
            if state.linked(context.now_s) and context.now_s - self._since_s > PREFLIGHT_WITHIN_S:
                raise FlightError(f"cannot take off from {job.stage.pad.name}: {self._problem}")
            return None
        assert soc is not None and state.battery
        counter_is_off = abs((state.battery.soc or 0.0) - soc) > 3 * PERCENT
        resets = [commands.ResetBattery(soc)] if counter_is_off else []
        sortie = job.stage.sortie
        prepare = (*resets, commands.Upload(sortie), commands.SetMode(Mode.HOLD))
        go = (commands.SetArmed(True), commands.StartMission(sortie))
        return Launching(sortie, Sequence(*prepare, *go))

    def describe(self, context: Context) -> str:
        return f"cannot take off yet: {self._problem}" if self._problem else "pre-flight checks"


class Launching(Activity):
    """Setting the autopilot off on a sortie, from a pad or from the air."""

    phase = Phase.LAUNCHING
    sequence: Sequence

    def __init__(self, sortie: Sortie, sequence: Sequence) -> None:
        self.sortie, self.sequence = sortie, sequence

    @classmethod
    def in_the_air(cls, context: Context, sortie: Sortie) -> Launching:
        if len(sortie.stops) == 1 and context.is_straight_above(sortie.destination):
            return cls(sortie, Sequence(commands.SetMode(Mode.LAND)))  # no climb back to cruise
        steps = commands.SetMode(Mode.HOLD), commands.Upload(sortie), commands.StartMission(sortie)
        return cls(sortie, Sequence(*steps))

    def step(self, context: Context) -> Activity | None:
        state = context.state
        if isinstance(self.sequence.command, commands.StartMission) and not state.armed:
            said = state.said_since(context.now_s - PATIENCE_S)
            raise FlightError(f"the vehicle disarmed before the sortie could start{said}")
        context.give(self.sequence)
        if not self.sequence.done:
            return None
        context.tracker = Tracker(self.sortie, context.job.mission.frame)
        return Flying(context)

    def describe(self, context: Context) -> str:
        return self.sequence.describe(context.state)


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
        if flown_s > 2 * context.job.stage.flight_s + 300:
            raise FlightError(f"the sortie has taken {flown_s / 60:.0f} min, over twice its plan")
        return None

    def describe(self, context: Context) -> str:
        tracker, position = self._tracker, context.state.position
        ahead = [stop for stop in tracker.sortie.stops[tracker.next_index :] if stop.kind != "via"]
        rise_mps = position.velocity_mps[2] if position else 0.0
        if len(ahead) == 1 and context.is_at(ahead[0]) and tracker.took_off and rise_mps < 0.2:
            doing = f"landing on {ahead[0].name}"
        else:
            doing = f"flying to {ahead[0].name}"
        return f"aborting: {doing}" if context.aborting else doing

    def _landed(self, context: Context) -> Activity:
        pad, state = self._tracker.sortie.destination, context.state
        said = state.said_since(self._since_s)
        if not self._tracker.took_off and context.is_at(self._tracker.sortie.origin):
            if not context.aborting and not context.is_at(pad):
                raise FlightError(f"the vehicle disarmed without taking off{said}")
        elif not context.is_at(pad):
            raise FlightError(f"the vehicle came down away from {pad.name}{said}")
        return after_landing(context, pad.name)


def after_landing(context: Context, pad_name: str) -> Activity:
    job, context.tracker = context.job, None
    if context.aborting:
        return Ended(Phase.ABORTED, f"aborted, and landed on {pad_name}")
    if job.index + 1 < len(job.stages):
        job.index += 1
        return on_the_pad(context)
    if job.missed:
        names = ", ".join(job.missed[:10]) + (" and more" if len(job.missed) > 10 else "")
        raise FlightError(f"landed on {pad_name}, but telemetry never showed a visit to {names}")
    return Ended(Phase.DONE, f"every site visited, and landed on {pad_name}")


def on_the_pad(context: Context) -> Activity:
    return Charging(context) if context.job.stage.pad.charges else Preflight(context)
