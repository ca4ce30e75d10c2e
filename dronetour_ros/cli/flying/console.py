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

from dronetour_ros.cli.flying.display import Display
from dronetour_ros.errors import FlightError, InputError
from dronetour_ros.exporting.cover import percent as as_percent
from dronetour_ros.flight.bridge import Answer, Bridge, OperatorRequest
from dronetour_ros.flight.core.mission_state import listing
from dronetour_ros.flight.core.status import Phase, Progress, plan_id
from dronetour_ros.flight.monitor.snapshot import as_one
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.survey.progress import site_ids, stretch_ids

if TYPE_CHECKING:
    from dronetour_ros.flight.setup.review import Review
    from dronetour_ros.nodes.graph import Graph

PLAN_WITHIN_S = 1800.0
REQUESTS = "pause, resume, abort, return, land, or a measured charge such as 85%"
_TICK_S = 0.1
_ORDERS: tuple[OperatorRequest, ...] = ("pause", "resume", "abort", "return", "land")


@contextlib.contextmanager
def running_nodes(
    planner: dict[str, Any], bridge: dict[str, Any] | list[dict[str, Any]], **options: Any
) -> Iterator[Graph]:
    """`bridge` is one drone's parameters, or a list of them for a fleet."""
    if find_spec("rclpy") is None:
        raise InputError(
            "flying needs ROS 2, and rclpy is not installed. Source a ROS 2 install, or on "
            "Linux x86-64 install dronetour with its [ros] extra. Planning works without it."
        )
    from dronetour_ros.nodes.graph import Graph

    bridges = bridge if isinstance(bridge, list) else [bridge]
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as on Ctrl-C
    try:
        with contextlib.closing(Graph(planner, bridges, **options)) as graph:
            yield graph
    finally:
        signal.signal(signal.SIGTERM, before)


class Keyboard:
    """A reader of the operator's keys. Lines from stdin, read without holding up the nodes."""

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
    """The operator's terminal during a flight."""

    def __init__(self, graph: Graph, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called all along, and may raise."""
        self._graph, self._check = graph, check
        self._nodes = {node.bridge.drone: node for node in graph.bridge_nodes}
        self._bridges = {name: node.bridge for name, node in self._nodes.items()}
        self._keyboard = Keyboard()
        self.track: list[Progress] = []  # of every drone

    def await_plan(self) -> Plan:
        planner, deadline_s = self._graph.planner, time.monotonic() + PLAN_WITHIN_S
        while planner.busy:
            if time.monotonic() > deadline_s:
                raise FlightError("planning takes too long. Set the planner's time_limit_s.")
            self._spin()
        if planner.refusal:
            raise planner.refusal
        if {route.drone for route in planner.plan.routes} - set(self._bridges):
            raise InputError(
                f"fleet: the plan has routes for {len(planner.plan.routes)} drones, and there is "
                f"a link to {len(self._bridges)}. Lower `fleet` in the mission."
            )
        return planner.plan

    def await_ready(self, limit_s: float, *, quiet_s: float = 2.0) -> Plan:
        """The plan that the bridges are ready to start, once the planner has seen the batteries."""
        self.await_plan()  # which is not the vehicle's time to lose
        began_s, told, settled = time.monotonic(), None, 0
        while settled < 5:
            self._spin()
            plan = self.await_plan()
            if twin := self._graph.twin:
                raise FlightError(
                    f"another bridge for {twin} runs in this ROS domain, and would get this plan "
                    "too. Stop it, or set another ROS_DOMAIN_ID."
                )
            late = self._not_ready(plan)
            settled, waited_s = 0 if late else settled + 1, time.monotonic() - began_s
            if late and waited_s > limit_s:
                link = self._nodes[late.drone or ""].link.problem
                raise FlightError(
                    f"cannot start: {self._said(late)}{f' ({link})' if link else ''}."
                )
            if late and not late.ready and late.message[:15] != told and waited_s > quiet_s:
                told = late.message[:15]  # without the figures, which keep changing
                print(f"Not ready: {self._said(late)}.", flush=True)
        return plan

    def await_reviews(self, plan: Plan, limit_s: float) -> list[tuple[Bridge, Review]]:
        bridges, end_s = [self._bridges[r.drone] for r in plan.routes], time.monotonic() + limit_s
        while len(done := [(b, setup) for b in bridges if (setup := b.setup)]) < len(bridges):
            if time.monotonic() > end_s:
                raise FlightError("cannot start: the autopilot's parameters could not be read.")
            self._spin()
        return done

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
        if late := self._not_ready(plan):
            changed = "the plan changed after it was shown. Run it again"
            raise FlightError(f"cannot start: {changed if late.ready else self._said(late)}.")
        for route in plan.routes:
            answer = self._bridges[route.drone].start()
            if not answer.success:
                for bridge in self._bridges.values():  # none has been told anything yet
                    bridge.abort()
                raise FlightError(f"cannot start: {answer.message}.")
        return self.follow(plan)

    def follow(self, plan: Plan) -> Progress:
        """Until every drone has ended. Returns how the fleet as a whole did."""
        self._graph.updates.clear()
        bridges = self._bridges.values()
        with Display(plan) as display:
            while any(bridge.phase.active for bridge in bridges):
                self._spin()
                while self._graph.updates:
                    self._note(self._graph.updates.popleft(), display)
                if line := self._keyboard.line():
                    display.say(self._obey(line))
            ends = [bridge.progress() for bridge in bridges if bridge.phase.ended]
            for progress in ends:
                self._note(progress, display)
        self._graph.spin(0.3)  # a last command, such as a disarm, is still to be sent
        return as_one(ends)

    def with_last_passes(self, plan: Plan) -> Plan:
        """The plan as it was started, with the work as a change in mid-mission left it."""
        last = next((bridge.plan for bridge in self._bridges.values() if bridge.plan), plan)
        if last.passes == plan.passes:
            return plan
        return plan.model_copy(update={"passes": last.passes, "mission": last.mission})

    def _not_ready(self, plan: Plan) -> Progress | None:
        name = plan_id(plan)
        for bridge in (self._bridges[route.drone] for route in plan.routes):
            progress = bridge.progress()
            if not (progress.ready and progress.plan_id == name):
                return progress.model_copy(update={"message": bridge.start_problem() or "no plan"})
        return None

    def _said(self, progress: Progress) -> str:
        return f"{progress.drone}: " * (len(self._bridges) > 1) + progress.message

    def _spin(self) -> None:
        self._graph.spin(_TICK_S)
        self._check()

    def _note(self, progress: Progress, display: Display) -> None:
        if progress.phase is not Phase.IDLE:
            self.track.append(progress)
            display.show(progress, self._graph.predicted_w.get(progress.drone or ""))

    def _obey(self, line: str) -> str:
        """A line is for the drone that it names first, or else for all."""
        name, _, request = line.partition(" ")
        if named := [bridge for drone, bridge in self._bridges.items() if drone.lower() == name]:
            return _obey(named[0], request.strip()).message
        if len(self._bridges) == 1:
            return _obey(self._graph.bridge_node.bridge, line).message
        if line not in _ORDERS:
            second = list(self._bridges)[1]
            return f"type {', '.join(_ORDERS)}, or name a drone first, as in: {second} 85%"
        return "\n".join(f"{n}: {_obey(b, line).message}" for n, b in self._bridges.items())


def _obey(bridge: Bridge, line: str) -> Answer:
    for order in _ORDERS:
        if line == order:
            return bridge.request(order)
    try:
        percent = float(line.removesuffix("%"))
    except ValueError:
        return Answer(False, f"type {REQUESTS}")
    if percent <= 1 and not line.endswith("%"):
        return Answer(False, "give the charge in percent, such as 85%")
    return bridge.report_charge(percent / 100)


def require_done(progress: Progress) -> None:
    entered = f"a drone was inside the no-fly zone {', '.join(progress.zones_entered)}."
    if progress.phase is Phase.DONE and not progress.skipped:
        if progress.zones_entered:
            raise FlightError(f"every site was visited, but {entered}")
        if progress.off_window_s:
            missed = listing(list(progress.off_window_s))
            raise FlightError(f"every site was visited, but {missed} outside the window.")
        return
    reasons: dict[str, list[str]] = {}
    for name, why in progress.skipped.items():
        reasons.setdefault(why.rstrip("."), []).append(name)
    skipped = "".join(
        f"\n  {'not visited' if site_ids(names) else 'not covered'}: "
        + ", ".join([*site_ids(names), *filter(None, [listing([*stretch_ids(names)])])])
        + f" ({why})" * (why not in progress.message)
        for why, names in reasons.items()
    )
    done = [f"{as_percent(progress.cover)} of the passes flown"] * (progress.cover is not None)
    if progress.sites or not done:
        done.insert(0, f"{len(progress.visited)} of {progress.sites} sites visited")
    raise FlightError(
        f"flight not completed ({', '.join(done)}): "
        f"{progress.message}.{skipped}" + f"\n  {entered}" * bool(progress.zones_entered)
    )
