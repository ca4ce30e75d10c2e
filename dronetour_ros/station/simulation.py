"""A plan flown on simulated vehicles, in a thread. It opens no socket, so it reaches no drone."""

from __future__ import annotations

import logging
import math
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from dronetour_ros.errors import FlightError, InputError
from dronetour_ros.flight.autopilot.autopilots import ArduCopter
from dronetour_ros.flight.autopilot.discovery import STREAMS_HZ
from dronetour_ros.flight.bridge import Answer
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.flight.local_fleet import LocalFleet
from dronetour_ros.flight.monitor.snapshot import (
    AWAITS_OPERATOR,
    REQUESTS,
    OperatorRequest,
    Snapshot,
    Track,
    addressees,
    as_one_answer,
)
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.sim.faults import Fault
from dronetour_ros.sim.vehicle import SimVehicle
from dronetour_ros.sim.world import World

WATCH_FLYING_S, WATCH_PARKED_S = 16.0, 4.0  # of wall time, for the whole plan
ANSWER_WITHIN_S = 5.0
STEP_S = 0.5
RESTING_STEP_S = 4.0  # less than the silence after which a bridge takes the link for lost
READY_WITHIN_S = 120.0
OVERTIME_S = 7200.0  # longer than any of the bridge's own time limits
# Python runs one thread at a time, so the web server gets its turn only while this one sleeps.
_WORK_S, _YIELD_S = 0.008, 0.002
_SHOW_EVERY_S = 0.1
_CATCH_UP_S = 1.0
_RATES_HZ = STREAMS_HZ | ArduCopter.extra_streams_hz


class Simulation:
    """A simulated flight of the draft's plan.

    It starts at once. With no `speedup` it takes 20 to 30 s, where the machine can keep up,
    and most of that in the air. It slows to real time while a drone waits for the operator.
    """

    def __init__(
        self, plan: Plan, speedup: float | None = None, faults: Sequence[Fault] = ()
    ) -> None:
        if plan.revision:
            raise InputError("this plan starts in mid-mission. Simulate the one it came from.")
        if speedup is not None and not speedup > 0:
            raise InputError(f"speedup: must be above 0, not {speedup}.")
        self._pace = _Pace(plan, speedup)
        self._scratch = tempfile.TemporaryDirectory(prefix="dronetour-", ignore_cleanup_errors=True)
        self.folder = Path(self._scratch.name)  # with its journals, until it is closed
        self._flight = _Flight(plan, self.folder, faults)
        self._snapshot = self._flight.snapshot()
        self._turn, self._closed = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="simulation", daemon=True)
        self._thread.start()

    def snapshot(self) -> Snapshot:
        return self._snapshot

    def camera(self, drone: str) -> tuple[bytes, str] | None:
        return None

    def send(self, mission: Mission) -> Answer:
        return Answer(False, "a simulation keeps its mission. Simulate the new plan instead")

    def request(
        self, name: OperatorRequest, drone: str | None = None, plan: Plan | None = None
    ) -> Answer:
        if name not in REQUESTS:
            return Answer(False, f"a request is one of {', '.join(REQUESTS)}")
        if not self._turn.acquire(timeout=ANSWER_WITHIN_S):
            return Answer(False, "the simulation is busy replanning. Try again")
        try:
            if self._flight.closed:
                return Answer(False, "the simulation has ended")
            answer = self._flight.request(name, drone)
            self._snapshot = self._flight.snapshot()
            return answer
        finally:
            self._turn.release()

    def close(self) -> None:
        self._closed.set()
        self._thread.join(ANSWER_WITHIN_S)
        self._scratch.cleanup()

    def _run(self) -> None:
        problems: tuple[str, ...] = ()
        try:
            self._fly()
        except FlightError as error:
            problems = (str(error),)
        except Exception as error:  # or the page would show a flight that hangs in the air
            logging.getLogger(__name__).exception("the simulation failed")
            problems = (f"the simulation failed: {error!r}",)
        with self._turn:
            last = self._flight.snapshot()
            self._flight.close()
            if problems:
                failed = {"phase": Phase.FAILED, "message": problems[0]}
                drones = {name: now.model_copy(update=failed) for name, now in last.drones.items()}
                last = replace(last, drones=drones, problems=problems)
            self._snapshot = last

    def _fly(self) -> None:
        flight = self._flight
        due_s = shown_s = time.monotonic()
        while not (flight.ended or self._closed.is_set()):
            with self._turn:
                began_s = now_s = time.monotonic()
                due_s = max(due_s, began_s - _CATCH_UP_S)
                while due_s <= now_s < began_s + _WORK_S and not flight.ended:
                    due_s += self._pace.wall_s(flight, flight.step())
                    now_s = time.monotonic()
                if now_s - shown_s >= _SHOW_EVERY_S:
                    self._snapshot, shown_s = flight.snapshot(), now_s
            if flight.awaits_operator:  # what was lost before is not made up by a hovering drone
                due_s = max(due_s, now_s)
            self._closed.wait(min(max(due_s - now_s, _YIELD_S), _SHOW_EVERY_S))


class _Flight:
    """The flight logic and the vehicles in lockstep, as in the campaign."""

    def __init__(self, plan: Plan, folder: Path, faults: Sequence[Fault] = ()) -> None:
        self._world = world = World(plan.mission)
        settings = Settings(automatic_swap=True, setup_warnings=False, journal=str(folder))
        self.fleet = LocalFleet(plan, settings)
        self.closed = False
        self._vehicles = {
            name: SimVehicle(
                plan.mission, system_id=number, settled=True, world=world, faults=faults
            )
            for number, name in enumerate(plan.mission.names, 1)
            if name in self.fleet.bridges
        }
        self._track = Track()
        self._quietened: dict[str, tuple[Phase, float]] = {}
        self._now_s, self._sampled_s, self._news = 0.0, -math.inf, list[object]()
        self._limit_s = 10 * plan.total_time_s + OVERTIME_S
        self.fleet.start()

    @property
    def ended(self) -> bool:
        return self.fleet.ended

    @property
    def parked(self) -> bool:
        return all(vehicle.parked for vehicle in self._vehicles.values())

    @property
    def awaits_operator(self) -> bool:
        """One hovers for them, or none can go on without them."""
        active = {n: b.phase for n, b in self.fleet.bridges.items() if b.phase.active}
        waiting = [name for name, phase in active.items() if phase in AWAITS_OPERATOR]
        hovers = any(not self._vehicles[name].parked for name in waiting)
        stuck = all(phase in (*AWAITS_OPERATOR, Phase.STANDBY) for phase in active.values())
        return hovers or (bool(waiting) and stuck)

    def step(self) -> float:
        """Returns the vehicle time that has passed."""
        dt_s = min([self._quieten(name) for name in self._vehicles])
        dt_s = STEP_S if self.awaits_operator else dt_s
        self._now_s += dt_s
        received = {name: vehicle.step(dt_s) for name, vehicle in self._vehicles.items()}
        self.fleet.hear_rovers(self._world.drive_rovers(self.fleet.rover_goals, self._now_s))
        for name, data in self.fleet.step(received, self._now_s).items():
            self._vehicles[name].receive(data)
        self._sample()
        self._check_limits()
        return dt_s

    def request(self, name: OperatorRequest, drone: str | None) -> Answer:
        bridges = self.fleet.bridges
        if name == "start":
            return Answer(False, "a simulation starts by itself")
        if drone is not None and drone not in bridges:
            return Answer(False, f"{drone} is not in this plan")
        chosen = [drone] if drone else addressees(name, self.snapshot().drones)
        if isinstance(chosen, Answer):
            return chosen
        return as_one_answer({each: bridges[each].request(name) for each in chosen})

    def snapshot(self) -> Snapshot:
        drones = {name: self._progress(name) for name in self._vehicles}
        for now in drones.values():
            self._track.add(now)
        plans, coordinator = self.fleet.plans, self.fleet.coordinator
        return Snapshot(
            plan=plans[0],
            revised=plans[-1] if plans[1:] else None,
            drones=drones,
            track=self._track.samples,
            age_s={name: 0.0 for name, now in drones.items() if now.linked},
            problems=(coordinator.problem,) if coordinator and coordinator.problem else (),
            simulated=True,
            courses={name: self.fleet.bridges[name].course() for name in drones},
        )

    def close(self) -> None:
        self.closed = True
        self.fleet.close()

    def _quieten(self, name: str) -> float:
        """Telemetry is most of the work, so a vehicle sends each message but once in a step.
        Returns the step that suits this drone."""
        vehicle, phase = self._vehicles[name], self.fleet.bridges[name].phase
        rests = vehicle.parked and (phase in (Phase.CHARGING, Phase.STANDBY) or phase.ended)
        step_s = RESTING_STEP_S if rests else STEP_S
        if self._quietened.get(name) != (phase, step_s):
            self._quietened[name], telemetry = (phase, step_s), vehicle.autopilot.telemetry
            for stream in (each for each in telemetry.names.values() if each in _RATES_HZ):
                telemetry.set_rate(stream, min(_RATES_HZ[stream], 1 / step_s))
        return step_s

    def _progress(self, name: str) -> Progress:
        """ArduCopter estimates no wind, so that is the simulator's own."""
        now, body = self.fleet.bridges[name].progress(), self._vehicles[name].body
        return now.model_copy(update={"wind_mps": body.wind_mps}) if body.airborne else now

    def _sample(self) -> None:
        news = [bridge.news for bridge in self.fleet.bridges.values()]
        if news != self._news or self._now_s - self._sampled_s >= (20.0 if self.parked else 2.0):
            self._news, self._sampled_s = news, self._now_s
            for name in self._vehicles:
                self._track.add(self._progress(name))

    def _check_limits(self) -> None:
        bridges = self.fleet.bridges.values()
        if self._now_s > self._limit_s:
            raise FlightError("the simulation was stopped: it took ten times as long as planned")
        if self._now_s > READY_WITHIN_S:
            for bridge in (bridge for bridge in bridges if bridge.phase is Phase.IDLE):
                raise FlightError(f"{bridge.drone} cannot start: {bridge.start_problem()}")


class _Pace:
    """The pace of a simulation against the wall clock.

    Shares out the wall time, anew whenever a new plan changes what is left to fly.
    """

    def __init__(self, plan: Plan, speedup: float | None) -> None:
        self._fixed, self._spent_s = speedup, 0.0
        self._share(plan)

    def wall_s(self, flight: _Flight, dt_s: float) -> float:
        if flight.awaits_operator:
            return dt_s
        if self._fixed:
            return dt_s / self._fixed
        if flight.fleet.plans[-1] is not self._plan:
            self._share(flight.fleet.plans[-1])
        overdue = max(self._spent_s - WATCH_FLYING_S - WATCH_PARKED_S, 0.0)
        wall_s = dt_s / (self._parked if flight.parked else self._flying) / (1 + overdue)
        self._spent_s += wall_s
        return wall_s

    def _share(self, plan: Plan) -> None:
        left = max(1 - self._spent_s / (WATCH_FLYING_S + WATCH_PARKED_S), 0.2)
        flying_s = _airborne_s(plan)
        self._plan, self._flying = plan, max(flying_s / (left * WATCH_FLYING_S), 1.0)
        self._parked = max((plan.total_time_s - flying_s) / (left * WATCH_PARKED_S), self._flying)


def _airborne_s(plan: Plan) -> float:
    """For how long any drone is in the air."""
    spans = sorted(
        (a.depart_s if a.on_ground else a.arrive_s, b.arrive_s)
        for route in plan.routes
        for a, b in pairwise(route.stops)
    )
    total_s = until_s = 0.0
    for from_s, to_s in spans:
        total_s += max(to_s - max(from_s, until_s), 0.0)
        until_s = max(until_s, to_s)
    return total_s
