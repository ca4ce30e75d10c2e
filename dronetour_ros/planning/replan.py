"""A new plan in mid-mission that differs from the current one as little as is safe.

In rising order of change: the same stops with the same or more charging, other stops for the
same order of sites, another order. Sites are given up, each with its reason, only after that.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

from dronetour_ros.energy.physical import max_airspeed_mps
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan, Revision
from dronetour_ros.planning.airspace import zone_shapes
from dronetour_ros.planning.assembly import assemble, drone_name
from dronetour_ros.planning.budget import Budget
from dronetour_ros.planning.charging import best_for_orders, best_tour
from dronetour_ros.planning.costing import Costing
from dronetour_ros.planning.explain import why_out_of_reach
from dronetour_ros.planning.layout import Layout, Situation, Start, inside_zone
from dronetour_ros.planning.previous import kept_tours, orders_like
from dronetour_ros.planning.problem import SLACK_WH, Result, Solution, Tour
from dronetour_ros.planning.reach import best_sorties
from dronetour_ros.planning.schedule import schedule
from dronetour_ros.planning.search.driver import search, with_best_stops
from dronetour_ros.planning.warm_up import ensure_compiled

Change = Literal["none", "charging", "stops", "order"]
# A safe plan is still dropped for other stops that save both this share and this time.
_WORTH_SHARE, _WORTH_S = 0.2, 600.0
_SLOWEST_MPS = 1.0


def replan(
    mission: Mission,
    current: Plan,
    starts: Mapping[str, Start],
    visited: Collection[str],
    *,
    closed: Collection[str] = (),
    drain: float = 1.0,
    time_limit_s: float = 0.5,
    iterations: int | None = None,
) -> Plan:
    """`mission` is what is true now, and `starts` has every drone that can still fly."""
    ensure_compiled()
    budget = Budget.of(None if iterations else time_limit_s, iterations)
    names = {site.name for site in mission.sites}
    done = tuple(name for name in visited if name in names)
    attempt = _Attempt(mission, current, starts, Situation({}, done, tuple(closed), drain))
    if attempt.stranded and mission.reserve_soc:  # this is what the reserve is for
        spent = mission.model_copy(update={"reserve_soc": 0.0})
        attempt = _Attempt(spent, current, starts, Situation({}, done, tuple(closed), drain))
    change, answer = attempt.least_change(budget)
    revision = Revision(
        change=change,
        drain=drain,
        visited=done,
        skipped=attempt.skipped,
        closed=tuple(closed),
        stranded=attempt.stranded,
    )
    warnings = (*answer.warnings, *(f"Given up: {why}" for why in attempt.skipped.values()))
    return answer.model_copy(
        update={"revision": revision, "warnings": warnings, "mission": mission}
    )


def _number(drone: str) -> int:
    if not (found := re.fullmatch(r"drone([1-9]\d?)", drone)):
        raise InputError(f"starts: '{drone}' is none of drone1, drone2, ...")
    return int(found[1]) - 1


class _Attempt:
    """The problem that is left once the stranded drones and unreachable sites are taken out."""

    def __init__(
        self, mission: Mission, current: Plan, starts: Mapping[str, Start], known: Situation
    ) -> None:
        self._mission, self._current, self._known = mission, current, known
        self._starts = dict(sorted((_number(name), start) for name, start in starts.items()))
        self.skipped: dict[str, str] = {}
        self.stranded: dict[str, str] = {}
        into_wind_mps = max_airspeed_mps(mission.drone) - mission.wind.speed_mps[1]
        self._speed_mps = min(current.speed_mps, max(into_wind_mps, _SLOWEST_MPS))
        self._costing: Costing | None = None
        self._rule_out_by_place()
        self._rebuild()
        self._rule_out_by_energy()

    def _sites_left(self) -> list[str]:
        gone = {*self._known.done, *self.skipped}
        return [site.name for site in self._mission.sites if site.name not in gone]

    def _strand(self, number: int, why: str) -> None:
        self.stranded[drone_name(number)] = why
        del self._starts[number]

    def _rebuild(self) -> None:
        self._costing = None
        if self._starts:
            done = {*self._known.done, *self.skipped}
            situation = replace(self._known, starts=dict(self._starts), done=done)
            self._costing = Costing(Layout(self._mission, situation), self._speed_mps)

    def _rule_out_by_place(self) -> None:
        mission, zones = self._mission, zone_shapes(self._mission)
        for site in mission.sites:
            if site.name not in self._known.done and (where := inside_zone(mission, zones, site)):
                self.skipped[site.name] = f"site '{site.name}' {where}."
        pads = {pad.name for pad in mission.pads}
        for number, start in list(self._starts.items()):
            if where := inside_zone(mission, zones, start) or inside_zone(
                mission, zones, mission.base
            ):
                self._strand(number, f"it, or the base, {where}")
            elif start.pad is not None and start.pad not in pads:
                self._strand(
                    number, f"it stands on '{start.pad}', which is no longer in the mission"
                )

    def _rule_out_by_energy(self) -> None:
        if self._costing is None:
            return
        problem, drones = self._costing.problem, self._costing.layout.drones
        stuck = [
            n
            for n, v in zip(drones, problem.vehicles, strict=True)
            if not best_tour(problem, v, [])
        ]
        for number in stuck:
            self._strand(
                number, "it has no way to the base, or to a working charger, above min_soc"
            )
        if stuck:
            self._rebuild()
        if costing := self._costing:
            lacking_wh, origins = best_sorties(costing.problem)
            far = [index for index, short_wh in enumerate(lacking_wh) if short_wh > 2 * SLACK_WH]
            for index in far:
                why = why_out_of_reach(costing, index, lacking_wh[index], origins[index])
                self.skipped[costing.layout.name(costing.problem.sites[index])] = why
            if far:
                self._rebuild()

    def least_change(self, budget: Budget) -> tuple[Change, Plan]:
        if self._costing is None:
            for name in self._sites_left():
                self.skipped[name] = f"site '{name}' has no drone left that can fly to it."
            nothing = dict.fromkeys(
                ("total_time_s", "lower_bound_s", "energy_wh", "distance_m"), 0.0
            )
            emptied = nothing | {"routes": (), "warnings": (), "notes": (), "optimal": False}
            return "order", self._current.model_copy(update=emptied)
        change, solution = self._solve(self._costing, budget)
        return change, assemble(self._costing, Result(solution), "replan")

    def _solve(self, costing: Costing, budget: Budget) -> tuple[Change, Solution]:
        problem, orders = costing.problem, orders_like(costing, self._current)
        kept, charges_more = kept_tours(costing, self._current, orders)
        flying = set(map(drone_name, costing.layout.drones))
        left = set(self._sites_left())
        orphans = any(
            stop.name in left
            for route in self._current.routes
            if route.drone not in flying
            for stop in route.stops
        )
        if not orphans and (restopped := with_best_stops(problem, orders)):
            best = (Tour([v.node for v in r], [v.charge_wh for v in r]) for r in restopped.routes)
            least = schedule(problem, [own or new for own, new in zip(kept, best, strict=True)])
            saved_s = least.total_time_s - restopped.total_time_s
            if saved_s > max(_WORTH_SHARE * least.total_time_s, _WORTH_S):
                return "stops", restopped
            return ("stops" if None in kept else "charging" if charges_more else "none"), least
        return "order", search(problem, budget, orders) or self._as_many_as_fit(costing, orders)

    def _as_many_as_fit(self, costing: Costing, wanted: list[list[int]]) -> Solution:
        """Each site is in reach alone, but not all together: take them in order while they fit."""
        problem = costing.problem
        orders: list[list[int]] = [[] for _ in wanted]
        for own, sites in enumerate(wanted):
            for site in sites:
                for drone in dict.fromkeys([own, *range(len(orders))]):
                    if best_tour(problem, problem.vehicles[drone], [*orders[drone], site]):
                        orders[drone].append(site)
                        break
                else:
                    name = costing.layout.name(site)
                    self.skipped[name] = f"site '{name}' does not fit the charge that is left."
        solution = best_for_orders(problem, orders)
        assert solution is not None  # each order was tried above
        return solution
