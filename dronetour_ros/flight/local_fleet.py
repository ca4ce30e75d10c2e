"""Bridges and a coordinator, wired as the nodes are, in one process and on the caller's clock."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Mapping

from dronetour_ros.errors import DronetourError
from dronetour_ros.flight.bridge import Bridge
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.flight.fleet.coordinator import Coordinator
from dronetour_ros.mission.plan import Plan

PLANNER = "planner"
_REPORT_S = 1.0
_ITERATIONS = 200  # of a replan's search, in place of a time limit, so that flights repeat


class LocalFleet:
    """A fleet's bridges and its coordinator in one process, with no ROS.

    `bridges` keeps a killed bridge until its restart. With no `journal` among the settings,
    the journals go to a temporary folder.
    """

    def __init__(self, plan: Plan, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self._record = bool(settings.journal)
        self._scratch = None if settings.journal else tempfile.TemporaryDirectory()
        folder = self._scratch.name if self._scratch else settings.journal
        self._settings = settings.model_copy(update={"journal": folder, "dated": False})
        self.plans = [plan]  # as published: the last is latched
        self.coordinator: Coordinator | None = None
        self.bridges: dict[str, Bridge] = {}
        self._dead: set[str] = set()
        self._unstarted: set[str] = set()
        self._reports: dict[str, Progress] = {}
        self._told: dict[str, tuple[object, float, Plan | None]] = {}
        self._now_s, self._board_s = 0.0, -math.inf
        for name in (*(route.drone for route in plan.routes), PLANNER):
            self.restart(name)

    @property
    def ended(self) -> bool:
        return not self._dead and all(bridge.phase.ended for bridge in self.bridges.values())

    @property
    def rover_goals(self) -> dict[str, str]:
        return self.coordinator.rover_goals if self.coordinator else {}

    def hear_rovers(self, places: Mapping[str, tuple[float, float]]) -> None:
        """By rover: its latitude and longitude."""
        for rover, place in places.items():
            if self.coordinator:
                self.coordinator.hear_rover(rover, *place, self._now_s)

    def start(self) -> bool:
        """Start every drone that is ready, and the others as soon as they are. True if all were."""
        self._unstarted = {name for name, bridge in self.bridges.items() if bridge.plan is None}
        self._start_the_ready()
        return not self._unstarted

    def step(self, received: Mapping[str, bytes], now_s: float) -> dict[str, bytes]:
        self._now_s = now_s
        sent = dict.fromkeys(self.bridges, b"")
        for name, bridge in self._live().items():
            sent[name] = bridge.step(received.get(name, b""), now_s)
        self._start_the_ready()
        news = [self._report(name, bridge) for name, bridge in self._live().items()]
        if self.coordinator and (any(news) or now_s - self._board_s >= _REPORT_S):
            self._coordinate(self.coordinator)
        return sent

    def kill(self, name: str) -> None:
        """A drone's bridge, or the planner."""
        if name == PLANNER:
            self.coordinator = None
        else:
            self.bridges[name].close()
            self._dead.add(name)

    def restart(self, name: str) -> None:
        if name == PLANNER:
            self.coordinator, self._told = Coordinator(), {}
            return
        if name in self.bridges:
            self.bridges[name].close()
        bridge = Bridge(name, self._settings, unix_s=lambda: self._now_s, record=self._record)
        self.bridges[name], bridge.simulated = bridge, True
        self._dead.discard(name)
        self._told.pop(name, None)
        for peer in self._live().keys() & self._reports.keys():
            bridge.hear_peer(self._reports[peer])
        if self.coordinator or len(self.plans) == 1:
            bridge.offer(self.plans[-1])

    def close(self) -> None:
        for bridge in self.bridges.values():
            bridge.close()
        if self._scratch:
            self._scratch.cleanup()

    def _live(self) -> dict[str, Bridge]:
        return {name: bridge for name, bridge in self.bridges.items() if name not in self._dead}

    def _start_the_ready(self) -> None:
        ready = {n for n in sorted(self._unstarted - self._dead) if self.bridges[n].start().success}
        self._unstarted -= ready

    def _report(self, name: str, bridge: Bridge) -> bool:
        news, told_s, plan = self._told.get(name, (None, -math.inf, None))
        if bridge.news == news and self._now_s - told_s < _REPORT_S:
            return False
        self._told[name] = bridge.news, self._now_s, bridge.plan
        self._reports[name] = report = bridge.progress()
        for peer in self._live().values():
            peer.hear_peer(report)
        if self.coordinator:
            if bridge.plan and bridge.plan is not plan:
                self.coordinator.hear_plan(bridge.plan)
            self.coordinator.hear(report, self._now_s)
        return True

    def _coordinate(self, coordinator: Coordinator) -> None:
        if task := coordinator.step(self._now_s):
            try:
                plan = coordinator.finish(task, task.run(_ITERATIONS), self._now_s)
            except DronetourError as error:
                plan = coordinator.finish(task, error, self._now_s)
            self.plans += [plan] if plan else []
            for bridge in self._live().values() if plan else ():
                bridge.offer(self.plans[-1])
        self._board_s, board = self._now_s, coordinator.board()
        for bridge in self._live().values():
            bridge.hear_planner(board)
