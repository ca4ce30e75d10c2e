"""Commanding the running nodes from a Python program."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from dronetour_ros.errors import FlightError, InfeasibleError
from dronetour_ros.flight.core.mission_state import mission_key
from dronetour_ros.flight.core.status import Phase, Progress, plan_id, text_id
from dronetour_ros.flight.fleet.coordinator import LOST_S
from dronetour_ros.flight.monitor.fleet_monitor import FRESH_S
from dronetour_ros.flight.monitor.snapshot import OperatorRequest, as_one
from dronetour_ros.mission.loading import load_mission, mission_text
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.nodes.station_link import PlannerReport, StationLink

PLANNER_WITHIN_S = 90.0  # beside Gazebo and its cameras, on two cores, it takes over 30 s to start
_POLL_S, _ASK_AGAIN_S = 0.05, 1.0

T = TypeVar("T")


@dataclass(frozen=True)
class Result:
    """The outcome of a mission, over all of its drones."""

    completed: bool  # all the work was done, no zone was entered, and every drone is home
    message: str
    visited: tuple[str, ...]
    presumed: tuple[str, ...]
    skipped: dict[str, str]  # by site: why
    elapsed_s: float
    energy_wh: float | None
    lowest_soc: float | None
    cover: float | None = None  # the share of the passes that was flown, if there are any


class Commander:
    """A program's handle on the planner and the bridges of one namespace.

    Its calls block. It needs no `rclpy.init` and no spinning. Closing it leaves a flight running.
    """

    def __init__(self, namespace: str = "", **link: Any) -> None:
        self._link = StationLink(namespace, name="commander", **link)
        self._cancelled = threading.Event()
        self._sent: Mission | None = None
        self._flown: Plan | None = None
        self._flown_id, self._started_s = "", 0.0
        self.result: Result | None = None  # once `follow` has come to its end

    def __enter__(self) -> Commander:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._link.close()

    def send(self, mission: Mission | str | Path, timeout_s: float = 300.0) -> Plan:
        """Have a mission, or a mission file, planned. That starts nothing."""
        goal = mission if isinstance(mission, Mission) else load_mission(mission)
        self._cancelled.clear()
        self._sent, before = goal, self._idle_planner()
        if not (answer := self._link.publish_goal(goal)).success:
            raise FlightError(answer.message)
        asked = text_id(mission_text(goal))

        def answered() -> Plan | None:
            report = self._link.planner or before
            if not report.answers(asked, before):
                return None
            if report.refuses:
                raise InfeasibleError(report.message.removeprefix("goal refused: "))
            plan, now = self._link.snapshot().plan, report.values
            done = plan and now["busy"] == "False" and now.get("plan_id") == plan_id(plan)
            return plan if done else None

        return self._await(answered, timeout_s, lambda: "the planner gave no answer")

    def start(self, plan: Plan | str | None = None, timeout_s: float = 120.0) -> Plan:
        """Arm and fly, as soon as every drone is ready. Returns the plan that was started.

        That is the planner's latest for the mission that was sent, since it plans again from the
        measured charge. Given a plan or its id, it starts that or nothing.
        """
        wanted, why = plan_id(plan) if isinstance(plan, Plan) else plan, "there is no plan"
        self._idle_planner()

        def ready() -> Plan | None:
            nonlocal why
            latest, planner = self._link.snapshot().plan, self._link.planner
            if latest is None or (planner and planner.values["busy"] == "True"):
                return None
            if wanted and plan_id(latest) != wanted:
                raise FlightError(f"cannot start: the planner's plan is no longer {wanted}")
            if not wanted and self._sent and mission_key(latest.mission) != mission_key(self._sent):
                raise FlightError("cannot start: the planner's plan is for another mission")
            why = self._link.start_problem(latest) or ""
            return None if why else latest

        latest = self._await(ready, timeout_s, lambda: why)
        self._flown, self._flown_id, self.result = latest, plan_id(latest), None
        self._started_s = time.monotonic()
        if not (answer := self._link.request("start", plan=latest)).success:
            for route in latest.routes if len(latest.routes) > 1 else ():  # all fly, or none
                self._link.request("abort", route.drone)
            raise FlightError(f"cannot start: {answer.message}")
        return latest

    def follow(self) -> Iterator[Progress]:
        """Each drone's status as it changes, until all have ended. `result` is then set."""
        if self._flown is None:
            raise FlightError("there is nothing to follow: call start first")
        drones = [route.drone for route in self._flown.routes]
        told: dict[str, Progress] = {}
        aborted: set[str] = set()
        abort_s = 0.0
        while len(told) < len(drones) or not all(now.phase.ended for now in told.values()):
            statuses = self._link.statuses()
            for drone in drones:
                now = self._since_the_start(*statuses[drone], heard=drone in told)
                if now and now != told.get(drone):
                    told[drone] = now
                    yield now
            # An abort that did not get through is asked for again.
            if self._cancelled.is_set() and time.monotonic() >= abort_s:
                flying = (d for d, now in told.items() if now.phase.active and d not in aborted)
                aborted.update([d for d in flying if self._link.request("abort", d).success])
                abort_s = time.monotonic() + _ASK_AGAIN_S
            time.sleep(_POLL_S)
        self.result = _result(as_one(list(told.values())))
        self._cancelled.clear()

    def pause(self, drone: str | None = None) -> None:
        self._ask("pause", drone)

    def resume(self, drone: str | None = None) -> None:
        self._ask("resume", drone)

    def return_to_base(self, drone: str | None = None) -> None:
        self._ask("return", drone)

    def land_here(self, drone: str | None = None) -> None:
        self._ask("land", drone)

    def cancel(self) -> None:
        """Abort: each drone lands on a pad, which `follow` waits for. Any thread may call it."""
        self._cancelled.set()
        if self._flown and not self.result:
            self._link.request("abort")

    def _ask(self, request: OperatorRequest, drone: str | None) -> None:
        if not (answer := self._link.request(request, drone)).success:
            raise FlightError(f"cannot {request}: {answer.message}")

    def _idle_planner(self) -> PlannerReport:
        asked_s, where = time.monotonic(), self._link.system.prefix or "/"
        report = self._await(
            lambda: now if (now := self._link.planner) and now.at_s > asked_s else None,
            PLANNER_WITHIN_S,
            lambda: f"no planner is heard in {where}. Check that it runs, in this ROS_DOMAIN_ID",
        )
        if report.values["under_way"] == "True":
            raise FlightError("a mission is already under way, or a drone is armed")
        return report

    def _since_the_start(self, at_s: float, now: Progress, *, heard: bool) -> Progress | None:
        """None for a status that may be from before the start."""
        if not (heard or now.phase.active or time.monotonic() > self._started_s + FRESH_S):
            return None
        if now.phase is Phase.IDLE or now.mission_id != self._flown_id:
            return _failed(now, "its bridge no longer knows of the mission")
        if now.phase.active and time.monotonic() - at_s > LOST_S:
            return _failed(now, f"its bridge has been silent for {LOST_S:.0f} s")
        return now

    def _await(self, found: Callable[[], T | None], limit_s: float, why: Callable[[], str]) -> T:
        end_s = time.monotonic() + limit_s
        while not self._cancelled.is_set():
            if (value := found()) is not None:
                return value
            if time.monotonic() > end_s:
                raise FlightError(f"after {limit_s:g} s, {why()}")
            time.sleep(_POLL_S)
        self._cancelled.clear()
        raise FlightError("it was cancelled before the start")


def _failed(last: Progress, why: str) -> Progress:
    skipped = last.skipped | dict.fromkeys(last.ahead, why)
    return last.model_copy(update={"phase": Phase.FAILED, "message": why, "skipped": skipped})


def _result(end: Progress) -> Result:
    return Result(
        completed=end.phase is Phase.DONE and not end.skipped and not end.zones_entered,
        message=end.message,
        visited=end.visited,
        presumed=end.presumed,
        skipped=end.skipped,
        elapsed_s=end.elapsed_s,
        energy_wh=end.energy_wh,
        lowest_soc=end.lowest_soc,
        cover=end.cover,
    )
