"""One drone's share of a plan, and the record of how far it has got."""

from __future__ import annotations

from dronetour_ros.flight.progress import plan_id
from dronetour_ros.flight.sortie import Stage, stages
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.plan import Plan


class Job:
    def __init__(self, plan: Plan, drone: str) -> None:
        route = next((route for route in plan.routes if route.drone == drone), None)
        if route is None:
            names = ", ".join(route.drone for route in plan.routes)
            raise InputError(f"the plan has no route for {drone}, only for {names}.")
        self.plan, self.mission, self.id = plan, plan.mission, plan_id(plan)
        self.stages = stages(plan, route)
        self.sites = [stop.name for stop in route.stops if stop.kind == "site"]
        self.begin(0.0, None)

    def begin(self, time_s: float, drawn_wh: float | None) -> None:
        self.index = 0
        self.visited: dict[str, None] = {}  # in the order of their visits
        self.started_s, self.elapsed_s = time_s, 0.0
        self.drawn_before_wh = drawn_wh or 0.0
        self.energy_wh: float | None = None
        self.lowest_soc: float | None = None

    @property
    def stage(self) -> Stage:
        return self.stages[self.index]

    @property
    def missed(self) -> list[str]:
        return [name for name in self.sites if name not in self.visited]

    def record(self, time_s: float, soc: float | None, drawn_wh: float | None) -> None:
        self.elapsed_s = time_s - self.started_s
        if drawn_wh is not None:
            self.energy_wh = drawn_wh - self.drawn_before_wh
        if soc is not None:
            self.lowest_soc = soc if self.lowest_soc is None else min(self.lowest_soc, soc)
