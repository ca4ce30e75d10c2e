"""The choice among a patrol's rotas, and the fleet that it needs."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from dronetour_ros.errors import DronetourError, InputError
from dronetour_ros.mission.model import MAX_FLEET, Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.schema import validate
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Solution
from dronetour_ros.planning.model.nodes import Layout
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.model.profiles import with_profiles
from dronetour_ros.planning.model.tasks import Task, tasks_of
from dronetour_ros.planning.search.driver import search, with_best_stops
from dronetour_ros.planning.timed.patrols import Rota, rotas
from dronetour_ros.planning.warm_start import completed

MAX_VISITS = 2000
_SIZING_ROUNDS, _SIZING_S = 12, 20.0  # of a patrol, and of work, to find the fleet that it needs


class Attempt(NamedTuple):
    """One rota as a problem, with the best that has been made of it."""

    builder: ProblemBuilder
    solution: Solution | None

    @property
    def broken_s(self) -> float:
        return self.solution.broken_s if self.solution else math.inf


def best_rota(once: ProblemBuilder, budget: Budget) -> Attempt:
    """`once` has each patrolled site as one task. The first rota that works as it is, wins."""
    layout, attempts = once.layout, []
    for rota in rotas(layout.mission, once.speed_mps, layout.coverage.left_out, budget.seed):
        attempts.append(_as_it_is(once, rota))
        if attempts[-1].broken_s == 0:
            return attempts[-1]
    attempts.sort(key=lambda attempt: attempt.broken_s)
    for place, (builder, solution) in enumerate(attempts):
        orders = solution.orders(builder.problem) if solution else None
        attempts[place] = Attempt(builder, search(builder.problem, budget.share(0.5), orders))
        if attempts[place].broken_s == 0 or budget.left_s == 0:
            break
    return min(attempts, key=lambda attempt: attempt.broken_s)


def _as_it_is(once: ProblemBuilder, rota: Rota) -> Attempt:
    old, mission = once.layout, once.layout.mission
    if len(rota.windows_s) > MAX_VISITS:
        raise InputError(
            f"patrol_s: takes {len(rota.windows_s)} visits, more than the limit of {MAX_VISITS}. "
            "Plan a shorter patrol, and the next when that has ended."
        )
    sites = tasks_of(mission, replace(old.coverage, passes=()), patrol=rota.windows_s)
    tasks: list[Task] = [*sites, *(task for task in old.tasks if task.alternatives[0].stretch)]
    layout = Layout(mission, replace(old.situation, patrol=rota.windows_s), tasks, old.coverage)
    builder = with_profiles(ProblemBuilder(layout, once.speed_mps))
    nodes = {layout.name(node): node for node in layout.sites}
    orders = [[nodes[name] for name in order if name in nodes] for order in rota.orders]
    orders = completed(builder, (orders + [[]] * len(layout.drones))[: len(layout.drones)])
    return Attempt(builder, with_best_stops(builder.problem, orders))


def drones_needed(once: ProblemBuilder, within_s: float = _SIZING_S) -> int | None:
    """The smallest larger fleet for which the first rounds work, with more of the first drone."""
    mission, budget = once.layout.mission, Budget.of(min(max(within_s, _SIZING_S / 5), _SIZING_S))
    assert mission.patrol_s
    longest_s = max(site.every_s or 0.0 for site in mission.sites)
    document = dict(mission) | {"patrol_s": min(mission.patrol_s, _SIZING_ROUNDS * longest_s)}
    document |= {"drone_names": None, "ceiling_m": mission.ceiling_m if mission.terrain else None}
    for fleet in range(mission.fleet + 1, MAX_FLEET + 1):
        members = mission.drones and [
            mission.member(k if k < mission.fleet else 0).model_copy(
                update={"name": None, "start": mission.member(k).start}
            )
            for k in range(fleet)
        ]
        try:
            larger = validate(Mission, document | {"fleet": fleet, "drones": members}, "")
            layout = Layout(larger, None, once.layout.tasks, once.layout.coverage)
            if best_rota(ProblemBuilder(layout, once.speed_mps), budget.share(0.05)).broken_s == 0:
                return fleet
        except DronetourError:
            return None
        if budget.left_s == 0:
            break
    return None


def longest_gaps_s(plan: Plan) -> dict[str, float]:
    """By patrolled site: between the starts of two visits, or from 0 s, or until `patrol_s`."""
    mission, gaps_s = plan.mission, {}
    for site in (site for site in mission.sites if site.every_s):
        stops = (stop for route in plan.routes for stop in route.stops)
        times_s = sorted(s.arrive_s for s in stops if s.kind == "site" and s.name == site.name)
        edges_s = [0.0, *times_s, max([mission.patrol_s or 0.0, *times_s])]
        gaps_s[site.name] = max(later - earlier for earlier, later in pairwise(edges_s))
    return gaps_s
