"""Everything that the bridge does, short of ROS and sockets: bytes in, bytes out."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.errors import InputError
from dronetour_ros.flight.autopilot.client import AutopilotClient
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.intent import Goal
from dronetour_ros.flight.core.mission_state import MissionState, visit_ids
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Check, Course, Phase, Progress, plan_id
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.estimation.soc import SocEstimator
from dronetour_ros.flight.executive import status_report
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.journaling import JournalKeeper
from dronetour_ros.flight.executive.machine import Executive, start_checks
from dronetour_ros.flight.executive.restart import Recovering
from dronetour_ros.flight.executive.state import Ended, RequestRefusedError
from dronetour_ros.flight.fleet.mission_updates import (
    differences,
    has_the_limits_of,
    is_changed_in,
    is_same,
    require_a_change,
)
from dronetour_ros.flight.fleet.pad_reservations import PadBoard, PadTraffic
from dronetour_ros.flight.journal.geo_file import GeoFile
from dronetour_ros.flight.journal.store import Journal
from dronetour_ros.flight.mavlink.tlog import TlogWriter
from dronetour_ros.flight.safety.guard import Guard
from dronetour_ros.flight.safety.preflight_checks import first_problem, judged, vehicle_checks
from dronetour_ros.flight.setup.review import Review, parameter_names, review
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.survey.progress import Work, site_ids
from dronetour_ros.planning.warm_up import ensure_compiled

_CLOCK_WITHIN_S = 2.0

OperatorRequest = Literal["start", "pause", "resume", "abort", "return", "land"]
REQUESTS: tuple[OperatorRequest, ...] = get_args(OperatorRequest)


class Answer(NamedTuple):
    """The reply to an operator's request."""

    success: bool
    message: str


class Bridge:
    """One drone's flight logic: MAVLink bytes in, MAVLink bytes out.

    With a `journal` among the settings it carries on from there, and with `record` it logs the
    flight there too. `unix_s` tells the date, for what outlives the process: the journal, the
    log and signatures.
    """

    def __init__(
        self,
        drone: str = "drone1",
        settings: Settings | None = None,
        *,
        unix_s: Callable[[], float],
        record: bool = True,
    ) -> None:
        self.drone, self.settings, self._record = drone, settings or Settings(), record
        self._unix_s = unix_s
        self.simulated = False  # for the journal, where the vehicle does not say so itself
        self._vehicle = AutopilotClient(self.settings, unix_s)
        self.gauge = SocEstimator(self.settings)
        self._traffic = PadTraffic(drone)
        self._job: MissionState | None = None  # what the next start would fly
        self._no_job = "there is no plan yet"
        self._executive: Executive | None = None
        self._recovering: Recovering | None = None
        self._awaited: Mission | None = None  # that a revision must be for, after a restart
        self._read_for: object = None
        self._names_read: object = None
        self._reviewed: tuple[object, Review] | None = None
        self._refusal: str | None = None  # of the last plan for the running mission
        self._now_s = 0.0
        self._seen = self.state
        self._booted_s = 0.0  # on the vehicle's clock
        self._course: tuple[tuple[object, object], Course] = (None, ()), Course()
        self._restored = self._stepped = False
        self._keeper: JournalKeeper | None = None
        folder = Path(self.settings.journal).expanduser() if self.settings.journal else None
        self._photos = GeoFile(folder, drone)
        if folder:
            journal = Journal(folder, drone)
            self._keeper = JournalKeeper(journal, unix_s, self._shown if record else None)
            try:
                self._restore(self._keeper)
            except InputError:
                self.close()
                raise

    @property
    def _journal(self) -> Journal | None:
        return self._keeper.journal if self._keeper else None

    @property
    def state(self) -> VehicleState:
        return self._vehicle.state

    @property
    def system_id(self) -> int:
        """The vehicle's, or 0 until one is heard."""
        return self._vehicle.system_id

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
    def position_m(self) -> Floats | None:
        """East, north and up from the base. The height is known on a pad, and in a mission."""
        job = self._executive.context.job if self._executive else self._job
        if job is None or (here := self.state.position) is None:
            return None
        own = job.mission  # its frame starts at this drone's spot
        away_m = np.hypot(*(own.frame.project(own.pads) - own.frame.to_xy(here.lat, here.lon)).T)
        if self._executive and self.phase.active and self.state.armed:
            flown_m = self._executive.context.position_m
            height_m = None if flown_m is None else flown_m[2]
        else:
            on_pad = not self.state.armed and away_m.min() <= self.settings.pad_radius_m
            height_m = own.height_m(own.pads[away_m.argmin()]) if on_pad else None
        place_m = job.plan.mission.frame.to_xy(here.lat, here.lon)
        return None if height_m is None else np.array([*place_m, height_m])

    @property
    def setup(self) -> Review | None:
        """The autopilot's parameters, judged against the mission. None until both are known."""
        running = self._executive.context.job if self._executive and self.phase.active else None
        job, state = running or self._job, self.state
        if job is None or state.parameters is None:
            return None
        key = job.mission_id, id(state.parameters), state.devices
        if self._reviewed is None or self._reviewed[0] != key:
            sorties = [stage.sortie for stage in (job.stage, *job.queue) if stage]
            self._reviewed = key, review(job.mission, sorties, state, self.settings)
        return self._reviewed[1]

    @property
    def news(self) -> object:
        """Changes with every transition, and is cheaper to compare than `progress()`."""
        if self._executive is None:
            return None
        current, context = self._executive.current, self._executive.context
        job, tracker = context.job, context.tracker
        flags = job.intent, job.person_nearby, job.needs_plan, id(context.detour), current.wants
        return id(current), current.phase, job.basis, len(job.visited), flags, id(tracker)

    def step(self, data: bytes, now_s: float) -> bytes:
        """Take what the link delivered, and return what to send. Call it many times a second."""
        self._now_s = now_s
        if self._recovering and not self._stepped:
            self._recovering.since_s = now_s
        self._stepped = True
        for state in self._vehicle.receive(data, now_s):
            self._think(state)
        self._think(self.state)
        self._read_the_setup()
        for photo in self._vehicle.photos if self._executive else ():
            self._photos.add(photo, self.state.reboots, self.state.gps, self._unix_s())
        self._vehicle.photos.clear()
        return self._vehicle.transmit(now_s)

    def retune(self, settings: Settings) -> None:
        """Take settings that differ only in those of `Settings.LIVE`."""
        self.settings = settings
        if self._executive:
            self._executive.context.settings = settings

    def close(self) -> None:
        """Let go of its files. It writes nothing: a bridge that is killed has no such chance."""
        for holder in (self._journal, self._vehicle.recorder):
            if holder:
                holder.close()

    @contextlib.contextmanager
    def recording(self, folder: Path) -> Iterator[Path]:
        """Meanwhile, write the autopilot's messages and photographs to files in `folder`.

        A bridge with no journal keeps one there, which serves a replay and no restart.
        """
        self._photos, own = GeoFile(folder, self.drone), self._keeper
        self._vehicle.recorder = recorder = TlogWriter(folder, self._unix_s())
        try:
            self._keeper = own or JournalKeeper(
                Journal(folder, self.drone, demo=True), self._unix_s, self._shown
            )
            yield recorder.path
        finally:
            if self._keeper and not own:
                self._keeper.journal.close()
            self._vehicle.recorder, self._keeper = None, own
            recorder.close()

    def offer(self, plan: Plan) -> None:
        """A revision is for the mission that is under way; any other plan is for the next start."""
        if plan.revision:
            self._revise(plan)
            return
        running = self._executive.context.job if self._executive else None
        if self._restored:
            try:
                self.go_on_as(plan.mission)
            except InputError:
                self.hold("the journal is of another mission than the new plan")
        if not plan.mission.is_level:  # the guard will need it in the air
            ensure_compiled()
        try:
            job = MissionState.of(plan, self.drone, self._unix_s())
        except InputError as error:
            self.withdraw(str(error))
            return
        if self._job and job.plan_id == self._job.plan_id:
            return
        self._job = job
        if not self.phase.active and not (running and running.mission_id == job.plan_id):
            self._executive, self.gauge.drone = None, job.mission.drone

    def hold(self, reason: str) -> None:
        """Take off no more until `resume`. A sortie that is under way goes on."""
        if self._executive and self.phase.active:
            self._executive.hold_for_operator(reason)
            self._think(self.state)

    def flies(self, mission: Mission) -> bool:
        job = self._executive.context.job if self._executive else None
        return job is not None and is_same(mission, job.plan, job.mission_key)

    def go_on_as(self, mission: Mission) -> list[str]:
        """For a restart: the fields that differ from the journal's, and now need a new plan.

        Raises InputError if no replan can get there.
        """
        if not (self._executive and self.phase.active) or self.flies(mission):
            return []
        job = self._executive.context.job
        if not self.settings.replan:
            raise InputError("replan: is off.")
        require_a_change(mission, job.plan, job.done.ids)
        if self._awaited is None or differences(mission, self._awaited):
            self._awaited = mission
            job.drop_queue("the mission has changed since the journal was written")
            job.avoid(mission.no_fly)  # it may be seconds from a new zone
            self._executive.context.guard.revise()
        return differences(mission, job.plan.mission)

    def withdraw(self, reason: str) -> None:
        """The latest plan is of no use, and an older one must not be started in its place."""
        self._job, self._no_job = None, reason.rstrip(".")

    def hear_planner(self, board: PadBoard) -> None:
        if board.objection and board.objection != self._traffic.board.objection:
            self.hold(board.objection)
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
            job = MissionState.of(self._job.plan, self.drone, self._unix_s())
            self._set_the_clock(job, starting=True)
            executive = Executive.start(self._context(job))
            self._begin_recording()
        except (RequestRefusedError, InputError) as error:
            return Answer(False, str(error).rstrip("."))
        self._executive, self._restored, self._refusal = executive, False, None
        self._photos.begin_anew()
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

    def return_to_base(self) -> Answer:
        return self._request(lambda executive: executive.abort(Goal.RETURN), "returning")

    def land_here(self) -> Answer:
        return self._request(lambda executive: executive.abort(Goal.LAND), "landing")

    def request(self, name: OperatorRequest) -> Answer:
        others = {"return": self.return_to_base, "land": self.land_here}
        return (others.get(name) or getattr(self, name))()

    def progress(self) -> Progress:
        sigma = self.gauge.sigma
        return Progress(
            drone=self.drone,
            phase=self.phase,
            warnings=tuple(self._warnings()),
            setup=setup.problems if (setup := self.setup) else None,
            soc_sigma=None if sigma is None else round(sigma, 3),
            photos=self._photos.count,
            capacity=round(self.gauge.capacity, 3),
            **status_report.vehicle_fields(self.state, self._now_s),
            **self._mission_progress(),
        )

    def course(self) -> Course:
        """The same object for as long as nothing changes."""
        left = status_report.sorties_left(self._executive) if self._executive else (None, ())
        if any(new is not old for new, old in zip(left, self._course[0], strict=True)):
            later = ((stage.pad, *stage.sortie.stops) for stage in left[1])
            self._course = left, Course.of(left[0].stops if left[0] else (), later)
        return self._course[1]

    def _read_the_setup(self) -> None:
        """While idle, so that the operator sees it before a start. A reboot voids it."""
        state = self.state
        if self.phase.active or state.armed or self._vehicle.awaits_answer or not self._job:
            return
        if not (state.battery and state.time_s and state.linked(self._now_s)):
            return
        asked = self._job.plan_id, state.battery.packs
        if state.parameters is None or asked != self._read_for:  # another mission may need more
            names = parameter_names(state, self._job.mission)
            if state.parameters is None or names != self._names_read:
                self._vehicle.submit(commands.ReadParameters(names), self._now_s)
            self._read_for, self._names_read = asked, names

    def _set_the_clock(self, job: MissionState, *, starting: bool = False) -> None:
        """By the date where that counts. Else a drone that joins a fleet takes the fleet's time."""
        zero = job.plan.mission.zero_time
        if zero and self.settings.dated and not self.state.simulated:
            clock_s = self._unix_s() - zero.timestamp()
            if starting or abs(clock_s - job.clock_s) > _CLOCK_WITHIN_S:
                job.set_clock(clock_s)
        elif starting:
            peers = (p for p in self._traffic.peers.values() if p.phase.active)
            clocks_s = (p.clock_s or 0.0 for p in peers if p.mission_id == job.mission_id)
            job.set_clock(max(clocks_s, default=0.0))

    def _context(self, job: MissionState) -> Context:
        self.gauge.drone = job.mission.drone
        shared = self._traffic, self.settings, self.state, self._now_s
        return Context(job, self.gauge, Guard(job), *shared)

    def _restore(self, keeper: JournalKeeper) -> None:
        if (saved := keeper.journal.read()) is None:
            return
        context, checkpoint = self._context(saved[0]), saved[1]
        if checkpoint.phase.ended:
            self._executive = Executive(context, Ended(checkpoint.phase, checkpoint.message))
            keeper.skip(self.news)
            return
        self._recovering = Recovering(context, checkpoint, self._vehicle.follow, self._unix_s)
        self._executive = Executive(context, self._recovering)
        self._restored = True
        self._begin_recording()

    def _begin_recording(self) -> None:
        if self._record and self._journal and not self._vehicle.recorder:
            self._vehicle.recorder = TlogWriter(self._journal.path.parent, self._unix_s())

    def _revise(self, plan: Plan) -> None:
        assert plan.revision
        executive, job = self._executive, self._job
        was_flown = job and executive and job.plan_id == executive.context.job.mission_id
        if job and was_flown and is_changed_in(plan, job.plan.mission):
            # Or a second start would fly the first plan, through a zone that has come since.
            self.withdraw("the mission was changed in flight. Send it to the planner again")
        if executive and self.phase.active:
            if not self.settings.replan or plan_id(plan) == executive.context.job.plan_id:
                return
            try:
                if self._awaited and not has_the_limits_of(plan.mission, self._awaited):
                    raise RequestRefusedError("it is not for the mission as it was last given")
                executive.adopt(plan)
                if self._awaited:
                    executive.context.job.note_mission(self._awaited)
                self._awaited, self._restored = None, self._restored and not self._awaited
                self._refusal = None
            except (RequestRefusedError, InputError) as error:
                if not executive.context.job.intent.ends_the_mission:  # else it wants none
                    self._refusal = f"a new plan was refused: {str(error).rstrip('.')}"
            self._think(self.state)
        elif self._job and executive is None:
            taken = {name for route in plan.routes for name in visit_ids(route.stops)}
            others = Work((*taken, *plan.revision.visited))
            if any(name in others for name in self._job.sites):
                self.withdraw("the mission has gone on without this drone")

    def _think(self, state: VehicleState) -> None:
        if state.reboots != self._seen.reboots:
            self._booted_s = self._seen.time_s
        self._seen = state
        self.gauge.update(state)
        if self._executive and self._executive.current.sees_the_vehicle and self.phase.active:
            self._set_the_clock(self._executive.context.job)
        given = self._executive.step(state, self._now_s) if self._executive else ()
        self._note()  # on disk before the vehicle hears of it
        for command in given:
            self._vehicle.submit(command, self._now_s)

    def _note(self) -> None:
        if self._keeper and self._executive:
            self._keeper.note(self._executive, self.news, self._seen, self._now_s, self._booted_s)

    def _shown(self, executive: Executive) -> dict[str, Any]:
        """For the journal, of the moment that it has come to."""
        own = {"warnings": self._warnings(), "photos": self._photos.count}
        vehicle = status_report.vehicle_fields(self._seen, self._now_s)
        mission = status_report.mission_fields(executive)
        return own | vehicle | mission | {"simulated": self.simulated or self._seen.simulated}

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
        return first_problem(self._start_checks())

    def _start_checks(self) -> Iterator[Check]:
        job, seen = self._job, (self.state, self._now_s)
        if job is None:
            yield judged("plan", self._no_job, "")
            yield from vehicle_checks(self.state, self.settings, self._now_s, None)
            return
        self._set_the_clock(job, starting=True)
        yield judged("plan", None, job.mission.name)
        yield from start_checks(job, self.gauge, self.settings, *seen, self._traffic.peers.values())

    def _mission_progress(self) -> dict[str, Any]:
        checks = () if self.phase.active else tuple(self._start_checks())
        problem = "under way" if self.phase.active else first_problem(checks)
        fields: dict[str, Any] = {"ready": not problem, "message": problem or "ready to start"}
        fields["checks"] = checks
        if self._executive:
            following = {"plan_id": self._job.plan_id} if self._job and self.phase.ended else {}
            return fields | status_report.mission_fields(self._executive) | following
        if job := self._job:
            fields |= {"plan_id": job.plan_id, "sorties": len(job.queue), "ahead": job.sites}
            fields |= {"sites": len(site_ids(job.sites)), "cover": 0.0 if job.plan.passes else None}
        return fields | {"soc": self.gauge.soc, "soc_source": self.gauge.source}

    def _warnings(self) -> list[str]:
        if self._executive is None or not self.phase.active:
            return self.gauge.warnings
        warnings = [] if self.state.linked(self._now_s) else ["the link is silent"]
        warnings += self.gauge.warnings
        for holder in (self._vehicle.recorder, self._journal, self._photos):
            if holder and holder.problem:
                warnings.append(holder.problem)
        if not self._photos.count and self._executive.context.job.done.stretches:
            warnings.append("the autopilot reports no photographs. Check the camera's trigger")
        newer = self._job and self._job.plan_id != self._executive.context.job.mission_id
        if self._job and newer and not self._awaited and not self.flies(self._job.plan.mission):
            warnings.append("a newer plan is not being flown: it takes a new start, on the ground")
        if self._refusal:
            warnings.append(self._refusal)
        warnings += [*status_report.warnings(self._executive), *self.state.notices]
        setup = self.setup if self.settings.setup_warnings else None
        return warnings + (setup.warnings if setup else [])
