"""Everything that the bridge does, short of ROS and sockets: bytes in, bytes out."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dronetour_ros.flight.activities import Charging
from dronetour_ros.flight.executive import Executive, RequestRefusedError, start_problem
from dronetour_ros.flight.gauge import Gauge
from dronetour_ros.flight.job import Job
from dronetour_ros.flight.progress import Phase, Progress
from dronetour_ros.flight.recording import Recorder
from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.state import VehicleState
from dronetour_ros.flight.vehicle import Vehicle
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.plan import Plan


class Answer(NamedTuple):
    success: bool
    message: str


class Bridge:
    def __init__(self, drone: str = "drone1", settings: Settings | None = None) -> None:
        self._drone, self._settings = drone, settings or Settings()
        self._vehicle = Vehicle(self._settings)
        self.gauge = Gauge(self._settings)
        self._job: Job | None = None  # what the next start would fly
        self._no_job = "there is no plan yet"
        self._executive: Executive | None = None
        self._now_s = 0.0

    @property
    def state(self) -> VehicleState:
        return self._vehicle.state

    @property
    def phase(self) -> Phase:
        return self._executive.phase if self._executive else Phase.IDLE

    @property
    def awaits_answer(self) -> bool:
        return self._vehicle.awaits_answer

    def step(self, data: bytes, now_s: float) -> bytes:
        """Take what the link delivered, and return what to send. Call it many times a second."""
        self._now_s = now_s
        for state in self._vehicle.receive(data, now_s):
            self._think(state)
        self._think(self.state)
        return self._vehicle.transmit(now_s)

    @contextlib.contextmanager
    def recording(self, folder: Path) -> Iterator[Path]:
        """Meanwhile, write what the autopilot sends to a new .tlog in `folder`."""
        self._vehicle.recorder = recorder = Recorder(folder)
        try:
            yield recorder.path
        finally:
            self._vehicle.recorder = None
            recorder.close()

    def offer(self, plan: Plan) -> None:
        """The plan for the next start. A mission that is under way keeps its own."""
        try:
            job = Job(plan, self._drone)
        except InputError as error:
            self.withdraw(str(error))
            return
        if self._job and job.id == self._job.id:
            return
        self._job = job
        if not self.phase.active:
            self._executive, self.gauge.drone = None, plan.mission.drone

    def withdraw(self, reason: str) -> None:
        """The latest plan is of no use, and an older one must not be started in its place."""
        self._job, self._no_job = None, reason.rstrip(".")

    def report_charge(self, soc: float) -> Answer:
        if self.gauge.report(soc, "report", self.state):
            return Answer(True, f"the battery holds {soc:.0%}")
        return Answer(False, "a charge counts only between 0 and 100%, with the vehicle disarmed")

    def start(self) -> Answer:
        if self.phase.active:
            return Answer(False, "a mission is already under way")
        if self._job is None:
            return Answer(False, self._no_job)
        self.gauge.drone = self._job.mission.drone
        try:
            self._executive = Executive(
                self._job, self.gauge, self._settings, self.state, self._now_s
            )
        except RequestRefusedError as error:
            return Answer(False, str(error))
        return Answer(True, f"started {self._job.mission.name}")

    def pause(self) -> Answer:
        return self._request(Executive.pause, "paused")

    def resume(self) -> Answer:
        return self._request(Executive.resume, "resumed")

    def abort(self) -> Answer:
        return self._request(Executive.abort, "aborting")

    def progress(self) -> Progress:
        state, here = self.state, self.state.position
        return Progress(
            phase=self.phase,
            warnings=tuple(self._warnings()),
            autopilot=state.autopilot,
            linked=state.linked(self._now_s),
            armed=state.armed,
            mode=state.mode_name or None,
            lat=here.lat if here else None,
            lon=here.lon if here else None,
            height_m=here.height_m if here else None,
            soc=self.gauge.soc,
            soc_source=self.gauge.source,
            **self._mission_progress(),
        )

    def _think(self, state: VehicleState) -> None:
        self.gauge.update(state)
        for command in self._executive.step(state, self._now_s) if self._executive else ():
            self._vehicle.submit(command, self._now_s)

    def _request(self, request: Callable[[Executive], None], done: str) -> Answer:
        if self._executive is None or not self.phase.active:
            return Answer(False, "no mission is under way")
        try:
            request(self._executive)
        except RequestRefusedError as error:
            return Answer(False, str(error))
        self._think(self.state)
        return Answer(True, done)

    def _start_problem(self) -> str | None:
        if self._job is None:
            return self._no_job
        return start_problem(self._job, self.gauge, self._settings, self.state, self._now_s)

    def _mission_progress(self) -> dict[str, Any]:
        executive = self._executive
        problem = "under way" if self.phase.active else self._start_problem()
        fields: dict[str, Any] = {"ready": not problem, "message": problem or "ready to start"}
        if job := executive.context.job if executive else self._job:
            fields |= {"plan_id": job.id, "sorties": len(job.stages), "sites": len(job.sites)}
        if executive and job:
            activity = executive.activity
            fields |= {
                "message": activity.describe(executive.context),
                "sortie": job.index + 1,
                "visited": tuple(job.visited),
                "elapsed_s": job.elapsed_s,
                "target_soc": activity.stay.target_soc if isinstance(activity, Charging) else None,
                "lowest_soc": job.lowest_soc,
                "energy_wh": job.energy_wh,
            }
        return fields

    def _warnings(self) -> list[str]:
        if self._executive is None or not self.phase.active:
            return []
        job, soc, warnings = self._executive.context.job, self.gauge.soc, []
        if not self.state.linked(self._now_s):
            warnings.append("the link is silent")
        if self._vehicle.recorder and self._vehicle.recorder.problem:
            warnings.append(self._vehicle.recorder.problem)
        if self._job is not job:
            warnings.append("a newer plan is not being flown: it takes a new start, on the ground")
        if self.state.armed and soc is None:
            warnings.append("the battery's charge is unknown")
        elif self.state.armed and soc is not None and soc < job.mission.min_soc:
            warnings.append(f"the charge is below the floor of {job.mission.min_soc:.0%}")
        return warnings
