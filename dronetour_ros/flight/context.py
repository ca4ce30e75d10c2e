"""What the states of a flight share. Each step of one returns the next state, or None to stay.

A state gives commands through `Context.give`, and raises FlightError to end the flight.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from dronetour_ros.flight.commands import Command
from dronetour_ros.flight.diversion import Spot, Stops
from dronetour_ros.flight.gauge import Gauge
from dronetour_ros.flight.guard import Guard
from dronetour_ros.flight.items import ACCEPTANCE_RADIUS_M
from dronetour_ros.flight.job import Job
from dronetour_ros.flight.pads import Traffic
from dronetour_ros.flight.progress import Phase
from dronetour_ros.flight.sequence import Sequence
from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.sortie import Sortie, distance_m
from dronetour_ros.flight.state import VehicleState
from dronetour_ros.flight.visits import Tracker
from dronetour_ros.mission.errors import FlightError
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Point


@dataclass
class Context:
    job: Job
    gauge: Gauge
    guard: Guard
    traffic: Traffic
    settings: Settings
    state: VehicleState
    now_s: float
    tracker: Tracker | None = None  # of the last sortie that was set off, until it has landed
    outbox: list[Command] = field(default_factory=list)
    protected: object = None  # the boot and the mission for which the fence was stored
    failed_launches: int = 0

    @property
    def soc(self) -> float | None:
        watched = self.guard.watch.soc
        return watched if self.state.armed and watched is not None else self.gauge.soc

    @property
    def spot(self) -> Spot | None:
        here, job = self.state.position, self.job
        if here is None:
            return None
        return Spot(self.guard.ways.xy_m(here), here.height_m + job.mission.height_m(job.pad))

    @property
    def ahead(self) -> Stops:
        """What is left of the sortie that is under way."""
        sortie, tracker, visited = self.job.sortie, self.tracker, set(self.job.visited)
        if sortie is None:
            return ()
        stops = sortie.stops[tracker.next_index if tracker and tracker.sortie is sortie else 0 :]
        return tuple(stop for stop in stops if stop.kind != "site" or stop.name not in visited)

    @property
    def free_pads(self) -> set[str]:
        """Those that no other drone holds or has the better right to."""
        job = self.job
        free = self.traffic.free(job.mission)
        if job.sortie and job.sortie.destination.on_ground:
            free.add(job.sortie.destination.name)
            free -= {job.sortie.destination.name} if self.must_yield else set()
        return free

    @property
    def must_yield(self) -> bool:
        job, here = self.job, self.state.position
        if not (job.sortie and here and self.traffic.peers):
            return False
        pad = job.sortie.destination
        close = (
            len(self.ahead) == 1 and distance_m(job.mission, here, pad) < 10 * job.plan.speed_mps
        )
        return self.traffic.must_yield(job.mission, pad.name, diverted=job.diverted, close=close)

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

    def from_here(self, stops: Stops) -> Sortie:
        job, here = self.job, self.state.position
        assert job.sortie and here
        pads = {pad.name: job.mission.height_m(pad) for pad in job.mission.pads}
        return replace(
            job.sortie,
            stops=stops,
            speed_mps=job.plan.speed_mps,
            joined_at=Point(lat=here.lat, lon=here.lon),
            destination_height_m=pads.get(stops[-1].name, job.sortie.origin_height_m),
        )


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
