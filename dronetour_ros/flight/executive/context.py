"""What the states of a flight share."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.flight.core.airways import Stops
from dronetour_ros.flight.core.commands import Command, Mode
from dronetour_ros.flight.core.mission_state import MissionState, visit_ids
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import Sortie, distance_m
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.estimation.soc import SocEstimator
from dronetour_ros.flight.estimation.visit_tracker import SITE_RADIUS_M, VisitTracker
from dronetour_ros.flight.executive.command_queue import CommandQueue
from dronetour_ros.flight.fleet.pad_reservations import PadTraffic
from dronetour_ros.flight.mavlink.mission_items import ACCEPTANCE_RADIUS_M
from dronetour_ros.flight.safety.guard import Guard
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import Pad, Point, Zone
from dronetour_ros.mission.survey.progress import Work


@dataclass
class Context:
    """The mission, the vehicle, the estimates and the settings, as every state sees them."""

    job: MissionState
    gauge: SocEstimator
    guard: Guard
    traffic: PadTraffic
    settings: Settings
    state: VehicleState
    now_s: float
    tracker: VisitTracker | None = None  # of the last sortie that was set off, until it has landed
    detour: Sortie | None = None  # a course beside the mission's, that the autopilot may be on
    lands_in_place: bool = False  # on our order
    avoided: tuple[Zone, ...] = ()  # the zones that the course has been checked against
    zones_entered: tuple[str, ...] = ()
    outbox: list[Command] = field(default_factory=list)
    protected: object = None  # the boot and the mission for which the fence was stored
    failed_launches: int = 0
    swaps_from_s: float | None = None  # on the mission's clock, while a swap is under way
    accounted_wh: float | None = None  # how much of the energy drawn the mission has counted

    @property
    def soc(self) -> float | None:
        watched = self.guard.consumption.soc
        return watched if self.state.armed and watched is not None else self.gauge.soc

    @property
    def position_m(self) -> Floats | None:
        """East, north and up from the base."""
        here, job = self.state.position, self.job
        if here is None:
            return None
        east_m, north_m = job.mission.frame.to_xy(here.lat, here.lon)
        return np.array([east_m, north_m, here.height_m + job.mission.height_m(job.pad)])

    @property
    def ahead(self) -> Stops:
        """What is left of the sortie that is under way."""
        job, sortie, tracker = self.job, self.job.sortie, self.tracker
        if sortie is None:
            return ()
        first = tracker.next_index if tracker and tracker.sortie is sortie else 0
        return job.passes.unfinished(sortie.stops, job.done, first)

    @property
    def free_pads(self) -> set[str]:
        """Those that no other drone holds or has the better right to."""
        job = self.job
        free = self.traffic.free(job.mission)
        if job.mission.rovers:
            free = {pad for pad in free if self.traffic.is_served(job.mission, pad, self.now_s)}
        if job.sortie and job.sortie.destination.beside:
            free.discard(job.sortie.destination.name)  # until it is granted
        elif job.sortie and job.sortie.destination.on_ground:
            free.add(job.sortie.destination.name)
            free -= {job.sortie.destination.name} if self.must_yield else set()
        return free

    @property
    def must_yield(self) -> bool:
        job, here = self.job, self.state.position
        if not (job.sortie and here and self.traffic.peers) or job.sortie.destination.beside:
            return False
        pad = job.sortie.destination
        close = len(self.ahead) == 1 and distance_m(job.mission, here, pad) < 10 * job.speed_mps
        return self.traffic.must_yield(job.mission, pad.name, diverted=job.diverted, close=close)

    @property
    def cruise_mps(self) -> float | None:
        """The speed that it should be making, while it is well on its way along a leg."""
        tracker, state, here = self.tracker, self.state, self.state.position
        if not (tracker and here and state.mode is Mode.MISSION) or state.stop_index is None:
            return None
        speed_mps = tracker.sortie.speed_mps
        braking_m = speed_mps**2 / self.job.mission.drone.accel_mps2 + SITE_RADIUS_M
        position_m, slopes = self.position_m, self.guard.diversions.slopes
        assert position_m is not None
        off_m = position_m[2] - (
            slopes.entry_m(position_m)[2] if slopes else tracker.sortie.altitude_m
        )
        level = abs(off_m) < 3.0 and abs(here.velocity_mps[2]) < 0.5
        if self.detour and self.detour is not tracker.sortie:  # it may have turned round already
            return None
        return speed_mps if level and tracker.to_next_rest_m() > braking_m else None

    @property
    def swap_left_s(self) -> float | None:
        """Of one that is under way and not overdue. The charge shows nothing until it is done."""
        job = self.job
        if self.swaps_from_s is None or job.pad.swap_s is None or not job.charges(job.pad):
            return None
        left_s = self.swaps_from_s + job.pad.swap_s - job.clock_s
        return max(left_s, 0.0) if left_s > -job.mission.margin_s else None

    def done_by_the_fleet(self, *, or_ahead: bool = False) -> Work:
        job = self.job
        ids = [*job.done.ids, *(job.plan.revision.visited if job.plan.revision else ())]
        for peer in self.traffic.peers.values():
            if peer.mission_id == job.mission_id:
                ids += (*peer.visited, *peer.covered, *(peer.ahead if or_ahead else ()))
        return Work(ids)

    def track(self, sortie: Sortie) -> VisitTracker:
        self.tracker, self.lands_in_place = VisitTracker(sortie, self.job.mission), False
        return self.tracker

    def note_zones(self) -> None:
        mission = self.job.mission
        if (mission.no_fly or mission.geofence) and (position_m := self.position_m) is not None:
            here = self.guard.diversions.zones_at(position_m)
            self.zones_entered = tuple(dict.fromkeys((*self.zones_entered, *here)))

    def give(self, sequence: CommandQueue) -> None:
        self.outbox += sequence.step(self.state, self.now_s)

    def is_at(self, pad: Located) -> bool:
        here, radius_m = self.state.position, self.settings.pad_radius_m
        return here is not None and distance_m(self.job.mission, here, pad) <= radius_m

    def stands_beside(self, pad: str) -> bool:
        """Whether it is at its holding spot there, rather than on the pad."""
        job, here, spot = self.job, self.state.position, self.job.holding_pads.get(pad)
        if not (here and spot and self.is_at(spot)):
            return False
        return distance_m(job.mission, here, spot) < distance_m(
            job.mission, here, job.pad_named(pad)
        )

    def is_straight_above(self, pad: Located) -> bool:
        """So that landing in place is landing on the pad."""
        here = self.state.position
        if here is None or math.hypot(*here.velocity_mps[:2]) > 0.5:
            return False
        return distance_m(self.job.mission, here, pad) <= ACCEPTANCE_RADIUS_M

    def from_here(self, stops: Stops, speed_mps: float | None = None) -> Sortie:
        job, here, diversions = self.job, self.state.position, self.guard.diversions
        assert job.sortie and here and self.position_m is not None
        end, slopes = stops[-1], diversions.slopes
        ground_m = diversions.corridor.terrain.height_m(end)
        if math.isnan(ground_m) or not (end.on_ground or job.mission.terrain):
            ground_m = job.sortie.origin_height_m
        return replace(
            job.sortie,
            stops=stops,
            altitude_m=float(slopes.entry_m(self.position_m)[2])
            if slopes
            else job.sortie.altitude_m,
            speed_mps=speed_mps or job.speed_mps,
            joined_at=Point(lat=here.lat, lon=here.lon),
            destination_height_m=ground_m,
        )

    def settle_on_a_pad(self) -> bool:
        """Put the mission on the pad that the disarmed vehicle stands on, if it stands on one."""
        job = self.job
        likely = [job.pad_name, *([job.sortie.destination.name] if job.sortie else [])]
        pads = sorted(job.mission.pads, key=lambda pad: pad.name not in likely)
        pad = next((pad for pad in pads if self.is_at(pad) or self.stands_beside(pad.name)), None)
        if pad is None:
            return False
        beside = self.stands_beside(pad.name)
        if job.stage and job.sortie and beside == job.beside and not job.stage.is_a_hop:
            self._end_the_sortie_on(pad)
        elif job.sortie or (pad.name, beside) != (job.pad_name, job.beside):
            job.land(pad.name, beside=beside)
        self.tracker = self.detour = None
        return True

    def _end_the_sortie_on(self, pad: Pad) -> None:
        """Back on the pad that it left, what remains of the sortie is flown again."""
        job, tracker, diversions = self.job, self.tracker, self.guard.diversions
        assert job.stage and job.sortie
        flown = bool(tracker and (tracker.took_off or tracker.was_unseen))
        arrived = flown and pad.name == job.sortie.destination.name
        left = job.passes.unfinished(job.stage.sortie.stops, job.done)
        joined = diversions.join(np.append(diversions.xy_m(pad), job.stage.sortie.altitude_m), left)
        done = arrived and not visit_ids(left)
        if pad.name == job.pad_name and joined and not (done or job.needs_plan or job.diverted):
            job.take_back(joined if flown else job.stage.sortie.stops)
            job.note_person(job.person_nearby or (flown and pad.swap_s is not None))
        else:
            job.land(pad.name, beside=job.beside)
