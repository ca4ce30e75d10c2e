"""A new plan in mid-mission that differs from the current one as little as is safe.

In rising order of change: the same stops with the same or more charging, other stops for the
same order of sites, another order. Sites are given up, each with its reason, only after that.
Where the clock counts, the times change in any case.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import replace
from typing import Literal

from dronetour_ros.environment.corridor import Corridor
from dronetour_ros.errors import InfeasibleError, InputError
from dronetour_ros.mission.model import Mission, Wind
from dronetour_ros.mission.plan import Plan, Revision, work_of
from dronetour_ros.mission.survey.progress import Stretch, Work, stretch_of
from dronetour_ros.planning import surveys
from dronetour_ros.planning.assembly.plan_builder import assemble
from dronetour_ros.planning.charging.fixed_route import best_for_orders, best_tour
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import SLACK_WH, Problem, Result, Solution, Tour, Vehicle
from dronetour_ros.planning.core.reachability import best_sorties
from dronetour_ros.planning.coverage.generator import Coverage
from dronetour_ros.planning.infeasibility import why_out_of_reach
from dronetour_ros.planning.model.nodes import Situation, Start, TaskNode, why_closed
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.model.profiles import with_profiles
from dronetour_ros.planning.model.tasks import tasks_of
from dronetour_ros.planning.search.driver import search, with_best_stops
from dronetour_ros.planning.solvers.conflicts import only
from dronetour_ros.planning.timed import delays, explanations
from dronetour_ros.planning.warm_start import kept_tours, orders_like
from dronetour_ros.planning.warm_up import ensure_compiled

Change = Literal["none", "times", "charging", "stops", "order"]
# A safe plan is still dropped for other stops that save both this share and this time.
_WORTH_SHARE, _WORTH_S = 0.2, 600.0
_WAIT_SHARE, _WAIT_S = 0.05, 30.0  # likewise, for a fleet that has fallen behind its plan
_SLOWEST_MPS = 1.0


def replan(
    mission: Mission,
    current: Plan,
    starts: Mapping[str, Start],
    visited: Collection[str],
    *,
    closed: Collection[str] = (),
    drain: float = 1.0,
    top_airspeed_mps: float | None = None,
    rovers: Mapping[str, tuple[str, float]] | None = None,
    time_limit_s: float = 0.5,
    iterations: int | None = None,
) -> Plan:
    """`mission` is what is true now, and `starts` has every drone that can still fly.

    `top_airspeed_mps` is one that was measured, and takes the place of the drone's. `rovers` has
    the stop that each is at or bound for, and when it is there.
    """
    ensure_compiled()
    stated = mission
    if top_airspeed_mps:
        drone = mission.drone.model_copy(update={"max_airspeed_mps": top_airspeed_mps})
        mission = mission.model_copy(update={"drone": drone})
    mission = _with_slowed_members(mission, top_airspeed_mps)
    budget = Budget.of(None if iterations else time_limit_s, iterations)
    names = {task.id for task in tasks_of(mission, patrol=current.patrol)}
    done = Work(name for name in visited if name in names or stretch_of(name)).ids
    known = Situation({}, done, tuple(closed), drain, rovers or {}, current.patrol)
    attempt = _Attempt(mission, current, starts, known)
    if attempt.stranded and mission.reserve_soc:  # this is what the reserve is for
        spent = mission.model_copy(update={"reserve_soc": 0.0})
        attempt = _Attempt(spent, current, starts, known)
    change, answer = attempt.least_change(budget)
    revision = Revision(
        change=change,
        drain=drain,
        top_airspeed_mps=top_airspeed_mps,
        visited=done,
        skipped=attempt.skipped,
        closed=tuple(closed),
        stranded=attempt.stranded,
    )
    warnings = (*answer.warnings, *(f"Given up: {why}" for why in attempt.skipped.values()))
    warnings += (*explanations.long_gaps(answer), *explanations.tight_windows(answer))
    return answer.model_copy(update={"revision": revision, "warnings": warnings, "mission": stated})


def _headway_mps(mission: Mission) -> float:
    """Into the wind. With a forecast, the drone waits for a wind that allows its speed."""
    if not isinstance(mission.wind, Wind):
        return math.inf
    return max(mission.drone.top_airspeed_mps - mission.wind.speed_mps[1], _SLOWEST_MPS)


def _with_slowed_members(mission: Mission, top_airspeed_mps: float | None) -> Mission:
    """One drone's low airspeed counts for all, since the others' is no better known."""
    members = []
    for index, member in enumerate(mission.drones or ()):
        own = mission.flown_by(index)
        top_mps = min(own.drone.top_airspeed_mps, top_airspeed_mps or math.inf)
        drone = own.drone.model_copy(update={"max_airspeed_mps": top_mps})
        headway_mps = _headway_mps(own.model_copy(update={"drone": drone}))
        speed_mps = member.speed_mps and min(member.speed_mps, headway_mps)
        slowed = {"drone": member.drone and drone, "speed_mps": speed_mps}
        members.append(member.model_copy(update=slowed))
    return mission.model_copy(update={"drones": tuple(members)}) if members else mission


def _called(work_id: str) -> str:
    return f"{'stretch' if stretch_of(work_id) else 'site'} '{work_id}'"


def _number(mission: Mission, drone: str) -> int:
    if mission.drone_name(index := mission.drone_index(drone)) != drone:
        raise InputError(f"starts: '{drone}' is none of {', '.join(mission.names)}.")
    return index


def _why_stuck(problem: Problem, vehicle: Vehicle) -> str | None:
    if not best_tour(problem, vehicle, []):
        return "it has no way to the base, or to a working charger, above min_soc"
    if problem.timing.periods is None or vehicle.node == problem.base:
        return None
    home = with_best_stops(replace(only(problem, []), vehicles=(vehicle,)), [[]])
    return None if delays.keeps_the_clock(home) else "the forecast has no weather to fly home in"


class _Attempt:
    """The problem that is left once the stranded drones and unreachable sites are taken out."""

    def __init__(
        self, mission: Mission, current: Plan, starts: Mapping[str, Start], known: Situation
    ) -> None:
        self._mission, self._current, self._known = mission, current, known
        self._starts = dict(sorted((_number(mission, n), start) for n, start in starts.items()))
        self.skipped: dict[str, str] = {}
        self.stranded: dict[str, str] = {}
        asked_mps = current.speed_mps
        if current.revision and mission.speed_mps != "auto":  # it may have been slowed for a wind
            asked_mps = mission.speed_mps
        alike = [k for k in range(mission.fleet) if not mission.member(k).speed_mps] or [0]
        headway_mps = min(_headway_mps(mission.flown_by(k)) for k in alike)
        self._speed_mps = min(asked_mps, headway_mps, mission.camera_speed_mps)
        coverage, self._cutting = surveys.what_is_left(mission, current, self._speed_mps)
        self._new_conflicts = coverage.left_out
        self._coverage = replace(coverage, left_out=self._still_left_out(coverage))
        self._builder: ProblemBuilder | None = None
        self._rule_out_by_place()
        self._rebuild()
        self._rule_out_by_energy()

    def _still_left_out(self, coverage: Coverage) -> dict[str, str]:
        """What the operator has agreed to do without, unless it has been changed since."""
        before, now = self._current.mission, self._mission
        same = {site.name for site in {*before.sites} & {*now.sites}}
        same |= {survey.name for survey in {*before.surveys} & {*now.surveys}}
        kept = {name: why for name, why in (self._current.left_out or {}).items() if name in same}
        return kept | (dict(coverage.left_out) if self._mission.skip_conflicts else {})

    def _work_left(self) -> list[str]:
        known = {"passes": self._coverage.passes, "left_out": self._coverage.left_out}
        done = (*self._known.done, *self.skipped)
        return self._current.model_copy(update=known).work_left(done, self._mission)

    def _strand(self, number: int, why: str) -> None:
        self.stranded[self._mission.drone_name(number)] = why
        del self._starts[number]

    def _rebuild(self) -> None:
        self._builder = None
        if self._starts:
            self.skipped |= delays.followers(self._mission, self.skipped, self._known.done)
            done = {*self._known.done, *self.skipped}
            done -= {*self._coverage.left_out, *(survey.name for survey in self._mission.surveys)}
            situation = replace(self._known, starts=dict(self._starts), done=done)
            builder, self._cutting = surveys.within_reach(
                self._mission, situation, self._coverage, self._cutting, self._speed_mps
            )
            self._builder = with_profiles(builder)

    def _rule_out_by_place(self) -> None:
        mission, corridor = self._mission, Corridor(self._mission)
        for name, why in self._new_conflicts.items():
            if name not in self._coverage.left_out and not self._was_flown(name):
                self.skipped[name] = f"a part of '{name}': {why}."
        for task in tasks_of(
            mission, replace(self._coverage, passes=()), patrol=self._known.patrol
        ):
            where = why_closed(corridor, TaskNode(task, task.alternatives[0]))
            if where and task.id not in self._known.done:
                self.skipped[task.id] = f"site '{task.name}' {where}."
        pads = {pad.name for pad in mission.pads}
        for number, start in list(self._starts.items()):
            if where := why_closed(corridor, start) or why_closed(corridor, mission.base):
                self._strand(number, f"it, or the base, {where}")
            elif start.pad is not None and start.pad not in pads:
                self._strand(
                    number, f"it stands on '{start.pad}', which is no longer in the mission"
                )

    def _was_flown(self, survey: str) -> bool:
        """Whether all of it that is closed now has been covered already."""
        passes, done = self._coverage.passes, Work(self._known.done)
        closed = [
            Stretch(p.id, *m).id for p in passes if p.survey == survey for m in p.closed_m or ()
        ]
        return bool(closed) and not done.lacks(closed)

    def _rule_out_by_energy(self) -> None:
        if self._builder is None:
            return
        problem, drones = self._builder.problem, self._builder.layout.drones
        stuck = {n: _why_stuck(problem, v) for n, v in zip(drones, problem.vehicles, strict=True)}
        for number, why in stuck.items():
            if why:
                self._strand(number, why)
        if any(stuck.values()):
            self._rebuild()
        if builder := self._builder:
            lacking_wh, origins = best_sorties(builder.problem)
            far = [index for index, short_wh in enumerate(lacking_wh) if short_wh > 2 * SLACK_WH]
            for index in far:
                why = why_out_of_reach(builder, index, lacking_wh[index], origins[index])
                self.skipped[builder.layout.name(builder.problem.sites[index])] = why
            if far:
                self._rebuild()

    def least_change(self, budget: Budget) -> tuple[Change, Plan]:
        if self._builder is None:
            for name in self._work_left():
                self.skipped[name] = f"{_called(name)} has no drone left that can fly to it."
            nothing = dict.fromkeys(
                ("total_time_s", "lower_bound_s", "energy_wh", "distance_m"), 0.0
            )
            emptied = nothing | {"routes": (), "warnings": (), "notes": (), "optimal": False}
            return "order", self._current.model_copy(update=emptied)
        solve = (
            self._solve_by_the_clock
            if self._builder.problem.profiles or self._mission.is_timed
            else self._solve
        )
        change, solution = solve(self._builder, budget)
        return change, assemble(self._builder, Result(solution), "replan")

    def _has_orphans(self, builder: ProblemBuilder) -> bool:
        """Work whose drone no longer flies."""
        flying = set(map(self._mission.drone_name, builder.layout.drones))
        left = Work(self._work_left())
        return any(
            left.share_of([name]) or name in left
            for route in self._current.routes
            if route.drone not in flying
            for name in work_of(route.stops)
        )

    def _solve_by_the_clock(
        self, builder: ProblemBuilder, budget: Budget
    ) -> tuple[Change, Solution]:
        """Also for drones that differ. The best stops for an order take the place of the old."""
        problem, wanted = builder.problem, orders_like(builder, self._current)
        orders = wanted
        if self._has_orphans(builder) and (shared := search(problem, budget.share(0.5), wanted)):
            orders = shared.orders(problem)
        solution, skipped = delays.in_time(builder, orders, budget)
        if solution is None:
            orders = self._as_many_as_fit(builder, wanted).orders(problem)
            fewer = copy(builder)
            fewer.problem = only(
                problem,
                {
                    int(n)
                    for order in orders
                    for node in order
                    for n in (node, builder.layout.exits[node])
                },
            )
            solution, skipped = delays.in_time(fewer, orders, budget)
        if solution is None or not delays.keeps_the_clock(solution):
            raise InfeasibleError("no timetable was found that brings every drone home.")
        self.skipped |= skipped
        return "times" if solution.orders(problem) == wanted else "order", solution

    def _solve(self, builder: ProblemBuilder, budget: Budget) -> tuple[Change, Solution]:
        problem, orders = builder.problem, orders_like(builder, self._current)
        kept, charges_more = kept_tours(builder, self._current, orders)
        if not self._has_orphans(builder) and (restopped := with_best_stops(problem, orders)):
            best = (Tour([v.node for v in r], [v.charge_wh for v in r]) for r in restopped.routes)
            least = schedule(problem, [own or new for own, new in zip(kept, best, strict=True)])
            saved_s = least.total_time_s - restopped.total_time_s
            left_s = least.total_time_s - min(vehicle.ready_s for vehicle in problem.vehicles)
            if saved_s > max(_WORTH_SHARE * left_s, _WORTH_S):
                least, kept = restopped, [None]
            if shorter := self._with_less_waiting(problem, least, budget):
                return "order" if shorter.orders(problem) != orders else "stops", shorter
            return ("stops" if None in kept else "charging" if charges_more else "none"), least
        return "order", search(problem, budget, orders) or self._as_many_as_fit(builder, orders)

    def _with_less_waiting(
        self, problem: Problem, solution: Solution, budget: Budget
    ) -> Solution | None:
        """A drone that just misses its slot on a shared pad may have to wait long for the next."""
        left_s = solution.total_time_s - min(vehicle.ready_s for vehicle in problem.vehicles)
        worth_s = max(_WAIT_SHARE * left_s, _WAIT_S)
        if (
            solution.total_time_s < self._current.total_time_s + worth_s
            or len(problem.vehicles) < 2
        ):
            return None
        found = search(problem, budget, solution.orders(problem))
        return found if found and found.total_time_s < solution.total_time_s - worth_s else None

    def _as_many_as_fit(self, builder: ProblemBuilder, wanted: list[list[int]]) -> Solution:
        """Each site is in reach alone, but not all together: take them in order while they fit."""
        problem = builder.problem
        orders: list[list[int]] = [[] for _ in wanted]
        for own, sites in enumerate(wanted):
            for site in sites:
                for drone in dict.fromkeys([own, *range(len(orders))]):
                    if best_tour(problem, problem.vehicles[drone], [*orders[drone], site]):
                        orders[drone].append(site)
                        break
                else:
                    name = builder.layout.name(site)
                    self.skipped[name] = f"{_called(name)} does not fit the charge that is left."
        solution = best_for_orders(problem, orders)
        assert solution is not None  # each order was tried above
        return solution
