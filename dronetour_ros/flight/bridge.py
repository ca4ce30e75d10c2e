"""Everything that the bridge does, short of ROS and sockets: bytes in, bytes out."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dronetour_ros.flight import reporting
from dronetour_ros.flight.context import Context, Ended
from dronetour_ros.flight.executive import Executive, RequestRefusedError, start_problem
from dronetour_ros.flight.gauge import Gauge
from dronetour_ros.flight.guard import Guard
from dronetour_ros.flight.job import Job, site_names
from dronetour_ros.flight.journal import Journal, Moment
from dronetour_ros.flight.pads import Board, Traffic
from dronetour_ros.flight.progress import Phase, Progress, plan_id
from dronetour_ros.flight.recording import Recorder
from dronetour_ros.flight.recovery import Recovering
from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.state import VehicleState
from dronetour_ros.flight.vehicle import Vehicle
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan

_NOTE_ALOFT_S, _NOTE_PARKED_S = 2.0, 30.0  # between journal lines that record no transition


class Answer(NamedTuple):
    success: bool
    message: str


class Bridge:
    """With a `journal` among the settings it carries on from there, and with `record` it logs
    the flight there too."""

    def __init__(
        self, drone: str = "drone1", settings: Settings | None = None, *, record: bool = True
    ) -> None:
        self.drone, self._settings, self._record = drone, settings or Settings(), record
        self._vehicle = Vehicle(self._settings)
        self.gauge = Gauge(self._settings)
        self._traffic = Traffic(drone)
        self._job: Job | None = None  # what the next start would fly
        self._no_job = "there is no plan yet"
        self._executive: Executive | None = None
        self._refusal: str | None = None  # of the last plan for the running mission
        self._now_s = 0.0
        self._seen = self.state
        self._booted_s = 0.0  # on the vehicle's clock
        self._noted: tuple[object, float] = None, -math.inf
        self._restored = self._stepped = False
        self._journal = None
        if self._settings.journal:
            self._journal = Journal(Path(self._settings.journal).expanduser(), drone)
            try:
                self._restore(self._journal.read())
            except InputError:
                self.close()
                raise

    @property
    def state(self) -> VehicleState:
        return self._vehicle.state

    @property
    def phase(self) -> Phase:
        return self._executive.phase if self._executive else Phase.IDLE

    @property
    def awaits_answer(self) -> bool:
        return self._vehicle.awaits_answer

    @property
    def plan(self) -> Plan | None:
        """The one that it flies, or last flew."""
        return self._executive.context.job.plan if self._executive else None

    @property
    def news(self) -> object:
        """Changes with every transition, and is cheaper to compare than `progress()`."""
        if self._executive is None:
            return None
        activity, context = self._executive.activity, self._executive.context
        job, tracker = context.job, context.tracker
        flags = job.paused, job.aborting, job.handled, job.stranded, job.needs_plan
        return id(activity), activity.phase, job.basis, len(job.visited), flags, id(tracker)

    def step(self, data: bytes, now_s: float) -> bytes:
        """Take what the link delivered, and return what to send. Call it many times a second."""
        self._now_s = now_s
        if (
            not self._stepped
            and self._executive
            and isinstance(self._executive.activity, Recovering)
        ):
            self._executive.activity.since_s = now_s
        self._stepped = True
        for state in self._vehicle.receive(data, now_s):
            self._think(state)
        self._think(self.state)
        return self._vehicle.transmit(now_s)

    def close(self) -> None:
        """Let go of its files. It writes nothing: a bridge that is killed has no such chance."""
        for holder in (self._journal, self._vehicle.recorder):
            if holder:
                holder.close()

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
        """A revision is for the mission that is under way; any other plan is for the next start."""
        if plan.revision:
            self._revise(plan)
            return
        running = self._executive.context.job if self._executive else None
        if running and self._restored and not is_same(plan.mission, running):
            self.hold("the journal is of another mission than the new plan")
        try:
            job = Job.of(plan, self.drone)
        except InputError as error:
            self.withdraw(str(error))
            return
        if self._job and job.id == self._job.id:
            return
        self._job = job
        if not self.phase.active and not (running and running.mission_id == job.id):
            self._executive, self.gauge.drone = None, plan.mission.drone

    def hold(self, reason: str) -> None:
        """Take off no more until `resume`. A sortie that is under way goes on."""
        if self._executive and self.phase.active:
            self._executive.hold_for_operator(reason)
            self._think(self.state)

    def flies(self, mission: Mission) -> bool:
        return self._executive is not None and is_same(mission, self._executive.context.job)

    def withdraw(self, reason: str) -> None:
        """The latest plan is of no use, and an older one must not be started in its place."""
        self._job, self._no_job = None, reason.rstrip(".")

    def hear_planner(self, board: Board) -> None:
        self._traffic.board, self._traffic.board_s = board, self._now_s

    def hear_peer(self, progress: Progress) -> None:
        if progress.drone and progress.drone != self.drone:
            self._traffic.peers[progress.drone] = progress

    def report_charge(self, soc: float) -> Answer:
        if self.gauge.report(soc, "report", self.state):
            return Answer(True, f"the battery holds {soc:.0%}")
        return Answer(False, "a charge counts only between 0 and 100%, with the vehicle disarmed")

    def start(self) -> Answer:
        if self.phase.active:
            return Answer(False, "a mission is already under way")
        if self._job is None:
            return Answer(False, self._no_job)
        try:
            executive = Executive.start(self._context(Job.of(self._job.plan, self.drone)))
            self._begin_recording()
        except (RequestRefusedError, InputError) as error:
            return Answer(False, str(error).rstrip("."))
        self._executive, self._restored, self._refusal = executive, False, None
        self._note()
        return Answer(True, f"started {self._job.mission.name}")

    def pause(self) -> Answer:
        return self._request(Executive.pause, "paused")

    def resume(self) -> Answer:
        answer = self._request(Executive.resume, "resumed")
        self._restored &= not answer.success  # the operator vouches for it now
        return answer

    def abort(self) -> Answer:
        return self._request(Executive.abort, "aborting")

    def progress(self) -> Progress:
        state, here = self.state, self.state.position
        silent_s = state.silent_s(self._now_s)
        return Progress(
            drone=self.drone,
            phase=self.phase,
            warnings=tuple(self._warnings()),
            autopilot=state.autopilot,
            linked=state.linked(self._now_s),
            telemetry_age_s=round(silent_s) if math.isfinite(silent_s) else None,
            armed=state.armed,
            mode=state.mode_name or None,
            lat=here.lat if here else None,
            lon=here.lon if here else None,
            height_m=here.height_m if here else None,
            **self._mission_progress(),
        )

    def _context(self, job: Job) -> Context:
        self.gauge.drone = job.mission.drone
        shared = self._traffic, self._settings, self.state, self._now_s
        return Context(job, self.gauge, Guard(job), *shared)

    def _restore(self, saved: tuple[Job, Moment] | None) -> None:
        if saved is None:
            return
        context, moment = self._context(saved[0]), saved[1]
        if moment.phase.ended:
            self._executive = Executive(context, Ended(moment.phase, moment.message))
            self._noted = self.news, math.inf
            return
        self._executive = Executive(context, Recovering(context, moment, self._vehicle.follow))
        self._restored = True
        self._begin_recording()

    def _begin_recording(self) -> None:
        if self._record and self._journal and not self._vehicle.recorder:
            self._vehicle.recorder = Recorder(self._journal.path.parent)

    def _revise(self, plan: Plan) -> None:
        assert plan.revision
        executive = self._executive
        if executive and self.phase.active:
            if not self._settings.replan or plan_id(plan) == executive.context.job.id:
                return
            try:
                executive.adopt(plan)
                self._refusal = None
            except (RequestRefusedError, InputError) as error:
                self._refusal = f"a new plan was refused: {str(error).rstrip('.')}"
            self._think(self.state)
        elif self._job and executive is None:
            taken = {name for route in plan.routes for name in site_names(route.stops)}
            if taken.union(plan.revision.visited).intersection(self._job.sites):
                self.withdraw("the mission has gone on without this drone")

    def _think(self, state: VehicleState) -> None:
        if state.reboots != self._seen.reboots:
            self._booted_s = self._seen.time_s
        self._seen = state
        self.gauge.update(state)
        given = self._executive.step(state, self._now_s) if self._executive else ()
        self._note()  # on disk before the vehicle hears of it
        for command in given:
            self._vehicle.submit(command, self._now_s)

    def _note(self) -> None:
        executive, state, here = self._executive, self._seen, self._seen.position
        if not (self._journal and executive):
            return
        news, (old_news, noted_s) = self.news, self._noted
        due = self._now_s - noted_s >= (_NOTE_ALOFT_S if state.armed else _NOTE_PARKED_S)
        if news == old_news and not (due and self.phase.active):
            return
        self._noted, context = (news, self._now_s), executive.context
        if isinstance(executive.activity, Recovering):  # it knows no better than the journal yet
            self._journal.write(context.job, executive.activity.moment, sync=True)
            return
        tracker = context.tracker
        flies_it = tracker and tracker.sortie is context.job.sortie
        moment = Moment(
            phase=self.phase,
            message=executive.activity.describe(context),
            unix_s=time.time() - min(state.silent_s(self._now_s), 1e6),
            uptime_s=state.time_s - self._booted_s,
            autopilot=state.autopilot,
            mode=state.mode_name,
            place=(here.lat, here.lon) if here else None,
            next_index=tracker.next_index if tracker and flies_it else None,
            took_off=bool(tracker and tracker.took_off),
            hovered_s=tracker.hovered_s if tracker else 0.0,
            factor=context.guard.watch.adaptation.factor,
            tally=self.gauge.tally(context.soc),
        )
        self._journal.write(context.job, moment, sync=news != old_news)

    def _request(self, request: Callable[[Executive], None], done: str) -> Answer:
        if self._executive is None or not self.phase.active:
            return Answer(False, "no mission is under way")
        try:
            request(self._executive)
        except RequestRefusedError as error:
            return Answer(False, str(error))
        self._think(self.state)
        return Answer(True, done)

    def start_problem(self) -> str | None:
        if self._job is None:
            return self._no_job
        return start_problem(self._job, self.gauge, self._settings, self.state, self._now_s)

    def _mission_progress(self) -> dict[str, Any]:
        problem = "under way" if self.phase.active else self.start_problem()
        fields: dict[str, Any] = {"ready": not problem, "message": problem or "ready to start"}
        if self._executive:
            following = {"plan_id": self._job.id} if self._job and self.phase.ended else {}
            return fields | reporting.mission_fields(self._executive) | following
        if job := self._job:
            fields |= {"plan_id": job.id, "sorties": len(job.queue), "sites": len(job.sites)}
            fields |= {"ahead": job.sites}
        return fields | {"soc": self.gauge.soc, "soc_source": self.gauge.source}

    def _warnings(self) -> list[str]:
        if self._executive is None or not self.phase.active:
            return []
        warnings = [] if self.state.linked(self._now_s) else ["the link is silent"]
        for holder in (self._vehicle.recorder, self._journal):
            if holder and holder.problem:
                warnings.append(holder.problem)
        if self._job and not is_same(self._job.mission, self._executive.context.job):
            warnings.append("a newer plan is not being flown: it takes a new start, on the ground")
        if self._refusal:
            warnings.append(self._refusal)
        return [*warnings, *reporting.warnings(self._executive), *self.state.notices]


def is_same(first: Mission, job: Job) -> bool:
    """Whether that is the mission of `job`, whatever has been changed in it since its start."""
    now = job.mission
    if (first.name, first.drone, first.base.lat, first.base.lon) != (
        now.name,
        now.drone,
        now.base.lat,
        now.base.lon,
    ):
        return False
    return bool(job.revisions) or first.sites == now.sites
