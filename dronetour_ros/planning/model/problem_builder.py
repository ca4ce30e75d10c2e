"""A laid-out mission at one speed, as a Problem."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from dronetour_ros.energy.legs import Cost
from dronetour_ros.energy.path import Pricer, visit_path
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.mission.model import Mission, Wind
from dronetour_ros.mission.spots import planned_cruise_m
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.core.problem import Charger, Problem, Vehicle
from dronetour_ros.planning.model.cover_costs import CoverCosts
from dronetour_ros.planning.model.nodes import Layout, Start, TaskNode
from dronetour_ros.planning.model.tasks import Alternative
from dronetour_ros.planning.model.timing_builder import timing_of
from dronetour_ros.planning.paths.all_pairs import AllPairsPaths, straight_costs
from dronetour_ros.planning.paths.ways import Way, WayFinder, Ways

# A leg that cannot be flown stays in the matrices with this energy, beyond any battery.
NO_WAY_WH = 1e9


class ProblemBuilder:
    """The costs between a layout's nodes at one speed, and the Problem that they make.

    An arc is the take-off where it leaves a pad, the way from one node's exit to the next one's
    entry, and then the landing or the task. The matrices are for the first drone's heights,
    the mission's own drone and its typical wind. `profiles.py` adds the other drones and winds.
    A site at a height of its own is costed for the drone to which it is dearest, or for `only`.
    """

    def __init__(self, layout: Layout, speed_mps: float, only: int | None = None) -> None:
        mission = layout.mission
        self.layout, self.speed_mps = layout, speed_mps
        self.cruise_m = [planned_cruise_m(mission, number) for number in layout.drones]
        # A level mission's matrices are at the first of its drones that flies, and else at drone 1.
        self._planned_m = self.cruise_m[0] if mission.is_level else mission.altitude_m
        self._drones = range(len(layout.drones)) if only is None else [only]
        self.pricer = self.pricer_in(typical_wind(mission))
        self.builders = [self] * len(layout.drones)  # by drone
        self.winds: tuple[Wind, ...] = ()  # by layer, where there is a forecast
        self.s_per_wh = 3600 / (mission.drone.charge_w * mission.drone.charge_efficiency)
        legs, airspace = self.pricer.legs(), layout.airspace
        self.finder: WayFinder | None = None
        if not mission.is_level:
            obstacles = airspace.outlines if airspace else None
            self.finder = WayFinder(layout.corridor, obstacles, legs, self.s_per_wh)
        self.heights_m = layout.heights_m + self._planned_m - mission.altitude_m
        points_m = np.column_stack([layout.points_m, self.heights_m])
        self.paths = AllPairsPaths(
            points_m, legs, airspace, self.s_per_wh, self.finder, len(layout.pads)
        )
        self.cover = CoverCosts(layout, legs)
        self._better_ways: Mapping[tuple[int, int], Way] = {}
        self._leaving, self._arriving = self._at_the_nodes()
        self._time_s, self._energy_wh = self._arcs(self.paths.time_s, self.paths.energy_wh)
        self.problem = self.problem_for(mission)

    def pricer_in(self, wind: Wind) -> Pricer:
        mission, drain = self.layout.mission, self.layout.situation.drain
        return Pricer(mission, Environment.of(mission).with_wind(wind), self.speed_mps, drain)

    def in_wind(self, wind: Wind) -> Problem:
        """By the same ways. An arc that would have to be flown otherwise is closed."""
        other = copy(self)
        other.pricer = self.pricer_in(wind)
        other.cover = CoverCosts(self.layout, other.pricer.legs())
        other._leaving, other._arriving = other._at_the_nodes()
        time_s, energy_wh = other._arcs(*self.paths.priced_by(other.pricer.legs()))
        other._energy_wh = np.where(np.abs(time_s - self._time_s) < 1e-6, energy_wh, NO_WAY_WH)
        return other.problem_for(self.layout.mission)

    def lift_m(self, drone: int) -> float:
        """How far above the matrices' heights that drone flies."""
        return self.cruise_m[drone] - self._planned_m

    def way(self, origin: int, target: int) -> Way:
        """From the exit of one node to the entry of another."""
        better = self._better_ways.get((origin, target))
        return better or self.paths.way(int(self.layout.exits[origin]), target)

    def with_ways(self, ways: Mapping[tuple[int, int], Way]) -> ProblemBuilder:
        """A copy that has these ways for their arcs. Where they meet a node at another height,
        its other arcs are closed."""
        changed = copy(self)
        changed.builders = [changed] * len(self.builders)
        changed._better_ways, changed.heights_m = ways, self.heights_m.copy()
        for (_, target), way in ways.items():
            changed.heights_m[target] = way.points_m[-1, 2]
        moved, (origins, targets) = changed.heights_m != self.heights_m, np.array([*ways]).T
        costs = Ways.of([*ways.values()]).price(self.pricer.legs(), level=self.finder is None)
        changed._leaving, changed._arriving = leaving, arriving = changed._at_the_nodes()
        changed._time_s, changed._energy_wh = matrices = self._time_s.copy(), self._energy_wh.copy()
        for kind, matrix in enumerate(matrices):
            matrix[moved] = matrix[:, moved] = NO_WAY_WH
            matrix[origins, targets] = (
                leaving[origins, kind] + costs[kind] + arriving[targets, kind]
            )
            np.fill_diagonal(matrix, 0.0)
        changed.problem = changed.problem_for(self.layout.mission)
        return changed

    def optimistic(self) -> Problem | None:
        """The problem with straight, level lines, where its own ways are not proven the best."""
        if self.paths.is_exact and not (self.winds and self.layout.airspace):
            return None
        if self.problem.profiles:
            return self._straight_for_all()
        time_s, energy_wh = self._arcs(*straight_costs(self.layout.points_m, self.pricer.legs()))
        np.minimum(time_s, self._time_s, out=time_s)
        return replace(
            self.problem, time_s=time_s, energy_wh=np.minimum(energy_wh, self._energy_wh)
        )

    def _straight_for_all(self) -> Problem:
        """Another way may take less energy in another wind, so only the time is bounded."""
        times_s = (
            own._arcs(*straight_costs(own.layout.points_m, own.pricer.legs()))[0]
            for own in set(self.builders)
        )
        time_s = np.minimum.reduce([self.problem.time_s, *times_s])
        return replace(self.problem, time_s=time_s, energy_wh=0 * time_s)

    def up_and_down(self, drone: int = 0) -> Floats:
        """The time and energy of a take-off from the base and a landing on it."""
        return self._up_and_down(self.heights_m[0] + self.lift_m(drone))

    def _up_and_down(self, up_m: float) -> Floats:
        return np.add(self.pricer.take_off(0.0, up_m), self.pricer.landing(up_m, 0.0))

    def _own_cost(self, node: int, own: Alternative) -> Cost:
        up_m, visit_m = self.heights_m[node], self.layout.visits_m[node]
        if own.altitude_m is not None:
            lifts_m = {self.lift_m(drone) for drone in self._drones}
            paths = (visit_path(up_m + lift_m, visit_m, own.hover_s) for lift_m in lifts_m)
            return Cost(*np.max([self.pricer.price(path).total for path in paths], axis=0))
        if own.stretch:
            return Cost(*self.cover.own[node])
        highest_m = up_m + self.layout.corridor.lift_m
        return Cost(own.hover_s, self.pricer.legs().hover_wh(own.hover_s, highest_m))

    def _work_s(self) -> Floats:
        """By node: from the start of the hover at a site until the drone is on its way again."""
        work_s = np.zeros(len(self.layout.places))
        for node, task in zip(self.layout.sites, self.layout.tasks, strict=True):
            work_s[node] = self._arriving[node, 0]
            if (own := task.alternatives[0]).altitude_m is not None:
                up_m = self.heights_m[node] + self.lift_m(self._drones[0])
                cost = self.pricer.price(visit_path(up_m, self.layout.visits_m[node], own.hover_s))
                work_s[node] -= (cost.hover_s[0] + cost.move_s[0]) if len(cost.move_s) else 0.0
        return work_s

    def _at_the_nodes(self) -> tuple[Floats, Floats]:
        """The time and energy of leaving each, and of arriving and working there."""
        layout = self.layout
        leaving, arriving = np.zeros((2, len(layout.places), 2))
        take_off, landing = cache(self.pricer.take_off), cache(self.pricer.landing)
        for node, place in enumerate(layout.places):
            if isinstance(place, TaskNode):
                arriving[node] = self._own_cost(node, place.alternative)
            elif not isinstance(place, Start):
                ground_m, up_m = layout.mission.height_m(place), self.heights_m[node]
                leaving[node], arriving[node] = take_off(ground_m, up_m), landing(up_m, ground_m)
        return leaving, arriving

    def _arcs(self, *of_the_ways: Floats) -> tuple[Floats, Floats]:
        rows = self.layout.exits if self.layout.reversed else slice(None)  # which copies nothing
        time_s, energy_wh = (
            costs[rows] + self._leaving[:, kind, None] + self._arriving[:, kind]
            for kind, costs in enumerate(of_the_ways)
        )
        for arc, cost in self.cover.links.items():
            time_s[arc], energy_wh[arc] = cost
        impossible = ~np.isfinite(energy_wh)
        for matrix in (time_s, energy_wh):
            matrix[impossible] = NO_WAY_WH
            np.fill_diagonal(matrix, 0.0)
        return time_s, energy_wh

    def problem_for(self, mission: Mission) -> Problem:
        """With the battery and limits of `mission`, which may differ from the layout's."""
        layout, drone = self.layout, mission.drone

        def above_floor_wh(soc: float) -> float:
            return (soc - mission.min_soc - mission.reserve_soc) * drone.battery_wh

        chargers = [
            Charger(node, swap_s=pad.swap_s, pads=pad.pads)
            if pad.swap_s is not None
            else Charger(
                node, (pad.charge_w or drone.charge_w) * drone.charge_efficiency, pads=pad.pads
            )
            for node, pad in enumerate(layout.pads)
            if pad.charges and pad.name not in layout.situation.closed
        ]
        sortie = [self.up_and_down(number) for number in range(len(self.cruise_m))]
        planned, timing = self._up_and_down(self.heights_m[0]), timing_of(layout)
        vehicles = []
        for index, (node, start) in enumerate(zip(layout.start_nodes, layout.starts, strict=True)):
            extra_s, extra_wh = (sortie[index] - planned).tolist()
            up_s = self.pricer.take_off(0.0, self.heights_m[0] + self.lift_m(index)).time_s
            start_wh, extra_up_s = (
                above_floor_wh(min(start.soc, mission.max_soc)),
                up_s - self._leaving[0, 0],
            )
            own = Vehicle(node, start_wh, start.ready_s, extra_s, extra_wh, float(extra_up_s))
            vehicles.append(replace(own, airborne=start.pad is None, number=layout.drones[index]))
        column_s = np.zeros((len(layout.places), 2))
        column_s[: len(layout.pads)] = np.c_[self._leaving[:, 0], self._arriving[:, 0]][
            : len(layout.pads)
        ]
        return Problem(
            time_s=self._time_s,
            energy_wh=self._energy_wh,
            base=0,
            sites=tuple(layout.sites),
            usable_wh=above_floor_wh(mission.max_soc),
            chargers=tuple(chargers),
            vehicles=tuple(vehicles),
            curve=tuple((above_floor_wh(step.soc), step.power) for step in drone.charge_curve),
            reversed=layout.reversed,
            timing=timing,
            work_s=self._work_s() if timing.features else None,
            column_s=column_s,
        )
