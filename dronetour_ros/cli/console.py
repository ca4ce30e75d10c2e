"""The operator's side of a flight: wait until it is ready, start it, and follow it."""

from __future__ import annotations

import contextlib
import os
import select
import signal
import sys
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from dronetour_ros.cli.display import Display
from dronetour_ros.flight.bridge import Answer
from dronetour_ros.flight.progress import Phase, Progress, plan_id
from dronetour_ros.mission.errors import FlightError, InputError
from dronetour_ros.mission.plan import Plan

if TYPE_CHECKING:
    from dronetour_ros.nodes.graph import Graph

PLAN_WITHIN_S = 1800.0
REQUESTS = "pause, resume, abort, or a measured charge such as 85%"
_TICK_S = 0.1


@contextlib.contextmanager
def running_nodes(
    planner: dict[str, Any], bridge: dict[str, Any], **options: Any
) -> Iterator[Graph]:
    if find_spec("rclpy") is None:
        raise InputError(
            "flying needs ROS 2, and rclpy is not installed. Source a ROS 2 install, or on "
            "Linux x86-64 install dronetour with its [ros] extra. Planning works without it."
        )
    from dronetour_ros.nodes.graph import Graph

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as on Ctrl-C
    try:
        with contextlib.closing(Graph(planner, bridge, **options)) as graph:
            yield graph
    finally:
        signal.signal(signal.SIGTERM, before)


class Keyboard:
    """Lines from stdin, read without holding up the nodes."""

    def __init__(self) -> None:
        self.closed = sys.stdin is None
        self._typed = b""

    def line(self) -> str | None:
        try:
            if not self.closed and _in_foreground() and select.select([0], [], [], 0)[0]:
                data = os.read(0, 4096)
                self._typed, self.closed = self._typed + data, not data
        except OSError:
            self.closed = True
        if b"\n" not in self._typed and not (self.closed and self._typed):
            return None
        line, _, self._typed = self._typed.partition(b"\n")
        return line.decode(errors="replace").strip().lower()


def _in_foreground() -> bool:
    """Reading the terminal from a background job would stop the whole process."""
    return not os.isatty(0) or os.tcgetpgrp(0) == os.getpgrp()


class Console:
    def __init__(self, graph: Graph, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called all along, and may raise."""
        self._graph, self._bridge, self._check = graph, graph.bridge_node.bridge, check
        self._keyboard = Keyboard()
        self.track: list[Progress] = []

    def await_plan(self) -> Plan:
        planner, deadline_s = self._graph.planner, time.monotonic() + PLAN_WITHIN_S
        while planner.busy:
            if time.monotonic() > deadline_s:
                raise FlightError("planning takes too long. Set the planner's time_limit_s.")
            self._spin()
        if planner.refusal:
            raise planner.refusal
        if len(planner.plan.routes) > 1:
            raise InputError(
                f"fleet: the plan has routes for {len(planner.plan.routes)} drones, and this "
                "command flies one. Set `fleet: 1` in the mission."
            )
        return planner.plan

    def await_ready(self, limit_s: float, *, quiet_s: float = 2.0) -> Plan:
        """The plan that the bridge is ready to start, once the planner has seen the battery."""
        self.await_plan()  # which is not the vehicle's time to lose
        began_s, told, settled = time.monotonic(), None, 0
        while settled < 5:
            self._spin()
            plan, progress = self.await_plan(), self._bridge.progress()
            if self._graph.has_twin:
                raise FlightError(
                    "another bridge for drone1 runs in this ROS domain, and would get this plan "
                    "too. Stop it, or set another ROS_DOMAIN_ID."
                )
            settled = settled + 1 if progress.ready and progress.plan_id == plan_id(plan) else 0
            waited_s = time.monotonic() - began_s
            if not settled and waited_s > limit_s:
                link = self._graph.bridge_node.link.problem
                raise FlightError(
                    f"cannot start: {progress.message}{f' ({link})' if link else ''}."
                )
            if not progress.ready and progress.message[:15] != told and waited_s > quiet_s:
                told = progress.message[:15]  # without the figures, which keep changing
                print(f"Not ready: {progress.message}.", flush=True)
        return plan

    def confirm(self, question: str, limit_s: float) -> bool:
        print(f"{question} [y/N] ", end="", flush=True)
        deadline_s = time.monotonic() + limit_s
        while (answer := self._keyboard.line()) is None:
            if self._keyboard.closed or time.monotonic() > deadline_s:
                print()
                return False
            self._spin()
        return answer in ("y", "yes")

    def fly(self, plan: Plan) -> Progress:
        """Start `plan`, and follow it to its end."""
        if self._bridge.progress().plan_id != plan_id(plan):
            raise FlightError("not started: the plan changed after it was shown. Run it again.")
        answer = self._bridge.start()
        if not answer.success:
            raise FlightError(f"cannot start: {answer.message}.")
        self._graph.updates.clear()
        with Display(plan) as display:
            while self._bridge.phase.active:
                self._spin()
                while self._graph.updates:
                    self._note(self._graph.updates.popleft(), display)
                if line := self._keyboard.line():
                    display.say(self._obey(line).message)
            self._note(self._bridge.progress(), display)
        self._graph.spin(0.3)  # a last command, such as a disarm, is still to be sent
        return self.track[-1]

    def _spin(self) -> None:
        self._graph.spin(_TICK_S)
        self._check()

    def _note(self, progress: Progress, display: Display) -> None:
        if progress.phase is not Phase.IDLE:
            self.track.append(progress)
            display.show(progress, self._graph.predicted_w)

    def _obey(self, line: str) -> Answer:
        if line in ("pause", "resume", "abort"):
            return getattr(self._bridge, line)()
        try:
            percent = float(line.removesuffix("%"))
        except ValueError:
            return Answer(False, f"type {REQUESTS}")
        if percent <= 1 and not line.endswith("%"):
            return Answer(False, "give the charge in percent, such as 85%")
        return self._bridge.report_charge(percent / 100)


def require_done(progress: Progress) -> None:
    if progress.phase is not Phase.DONE:
        raise FlightError(
            f"flight not completed ({len(progress.visited)} of {progress.sites} sites visited): "
            f"{progress.message}."
        )
