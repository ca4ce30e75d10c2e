"""From a mission to its plan."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dronetour_ros.energy.evidence import energy_margin
from dronetour_ros.environment.returns import least_height_m, returns
from dronetour_ros.errors import InfeasibleError, InputError
from dronetour_ros.mission.model import MAX_RANGE_M, Mission
from dronetour_ros.mission.places import USUAL_CEILING_M
from dronetour_ros.mission.plan import Plan
from dronetour_ros.planning import surveys
from dronetour_ros.planning.assembly.plan_builder import assemble
from dronetour_ros.planning.charging.fixed_route import best_tour
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Result
from dronetour_ros.planning.coverage.generator import Coverage
from dronetour_ros.planning.infeasibility import out_of_reach, too_windy
from dronetour_ros.planning.model.nodes import Layout, Situation, Start
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.model.profiles import with_profiles
from dronetour_ros.planning.model.tasks import tasks_of
from dronetour_ros.planning.solvers.conflicts import late_sites
from dronetour_ros.planning.solvers.dispatch import default_time_limit_s, solve
from dronetour_ros.planning.speeds import best_speed
from dronetour_ros.planning.timed import explanations, patrol_planner
from dronetour_ros.planning.timed.margins import CROWDED, with_time_in_hand, without_air_slots
from dronetour_ros.planning.timed.start_time import best_delay_s, put_off
from dronetour_ros.planning.warm_start import orders_like
from dronetour_ros.planning.warm_up import ensure_compiled

_ROUNDING_SOC = 1e-4
_TIMED_LIMIT_S = 5.0
_USUAL_RETURN_M = 15.0  # ArduCopter's default, and PX4's is higher


def plan(
    mission: Mission,
    solver: str = "search",
    time_limit_s: float | None = None,
    seed: int = 0,
    *,
    iterations: int | None = None,
    initial: Plan | None = None,
    starts: Sequence[Start] | None = None,
    visited: Collection[str] = (),
    best_start: bool = False,
) -> Plan:
    """The fastest plan that `solver` finds. Raises InfeasibleError, with the reason, if none.

    With `iterations` and no time limit, the same seed always gives the same plan. The search
    begins at the order of sites in `initial`, if given. `starts` places drone1, drone2, ...
    elsewhere than at the base, and `visited` names the sites to leave out. With `best_start`, the
    plan's mission has the `start_time` within its forecast from which it takes least time.
    """
    if reason := explanations.never_possible(mission):
        raise InfeasibleError(reason)
    if best_start:
        mission = _at_its_best_start(mission, time_limit_s, iterations, seed)
    if mission.patrol_s and solver != "search":
        raise InputError(f"solver: {solver} does not plan for patrols. Use search.")
    if mission.is_timed and time_limit_s is None and iterations is None:
        time_limit_s = max(_TIMED_LIMIT_S, len(mission.places) / 25, surveys.time_limit_s(mission))
    if mission.surveys and time_limit_s is None and iterations is None:
        time_limit_s = max(
            surveys.time_limit_s(mission), default_time_limit_s(solver, len(mission.places))
        )
    budget = start_budget(solver, len(mission.places), time_limit_s, iterations, seed)
    least_s = budget.left_s / (4 if mission.surveys else 2)
    situation = Situation(dict(enumerate(starts or ())), visited)
    once, orders = _prepare(mission, situation, solver, budget, initial)
    notes, builder = surveys.notes(once) if mission.surveys else [], with_profiles(once)
    if mission.speed_mps == "auto":
        notes.append(f"A sweep chose {builder.speed_mps:g} m/s; the bound holds at that speed.")
    if mission.confidence:
        notes.append(
            f"Energy includes a margin of {energy_margin(mission):.1%}, "
            f"for {100 * mission.confidence:g}% confidence in each sortie."
        )
    if reason := out_of_reach(builder):
        raise InfeasibleError(reason)
    if budget.left_s < least_s < math.inf:  # many places among many zones take long to cost
        budget = Budget.of(least_s, iterations, seed)
    orders = orders_like(builder, initial) if initial else orders
    if mission.patrol_s:
        builder, orders = _patrol(once, budget.share(0.8))
    builder, result = _solve(builder, solver, budget, orders)
    layout = builder.layout
    _check_range(layout, result)
    answer = assemble(builder, result, solver, notes)
    _check_deadline(answer)
    if not starts:
        _check_floor(answer)
    left_out = [f"Left out: '{name}': {why}." for name, why in (answer.left_out or {}).items()]
    warnings = (*left_out, *answer.warnings, *_of_returns(layout, answer))
    warnings += (*_of_the_height(answer), *surveys.stray_holes(layout.mission))
    warnings += (CROWDED,) * (not builder.problem.timing.air_slots)
    warnings += (*explanations.of_the_forecast(answer), *explanations.tight_windows(answer))
    return answer.model_copy(
        update={"warnings": warnings, "notes": (*answer.notes, *_of_gaps(answer))}
    )


def _prepare(
    mission: Mission, situation: Situation, solver: str, budget: Budget, initial: Plan | None
) -> tuple[ProblemBuilder, list[list[int]] | None]:
    """The passes are chosen for the mission's own drone, in its typical wind."""
    if mission.surveys:
        return surveys.prepare(mission, situation, solver, budget.share(0.7), initial)
    coverage = Coverage(left_out=surveys.conflicts(mission, {}) if mission.skip_conflicts else {})
    layout = Layout(mission, situation, tasks_of(mission, coverage), coverage)
    if mission.speed_mps == "auto":
        return best_speed(layout, solver, budget.share(0.5, at_most_s=10.0)), None
    return ProblemBuilder(layout, mission.speed_mps), None


def _solve(
    builder: ProblemBuilder, solver: str, budget: Budget, orders: list[list[int]] | None
) -> tuple[ProblemBuilder, Result]:
    problem, mission = builder.problem, builder.layout.mission
    has_windows = any(site.window_s for site in mission.sites)
    first = budget.share(0.8) if has_windows else budget
    result = solve(problem, solver, first, orders, builder.optimistic)
    if result.solution is None:
        raise InfeasibleError(too_windy(builder) or _no_plan(builder, result, solver))
    if result.solution.late_s and has_windows and len(problem.vehicles) > 1:
        builder = copy(builder)
        builder.problem = problem = without_air_slots(problem)
        orders = result.solution.orders(problem)
        crowded = solve(problem, solver, budget, orders, builder.optimistic)
        result = crowded if crowded.solution else result
    assert result.solution
    if result.solution.broken_s:
        raise InfeasibleError(explanations.why_broken(builder, result.solution))
    if not has_windows:
        return builder, result
    safer = with_time_in_hand(problem, result.solution, budget, insist=bool(mission.time_margin_s))
    return builder, replace(result, solution=safer)


def _patrol(once: ProblemBuilder, budget: Budget) -> tuple[ProblemBuilder, list[list[int]] | None]:
    sizing_s = 4 * budget.left_s
    builder, solution = patrol_planner.best_rota(once, budget)
    mission = builder.layout.mission
    late = late_sites(builder.problem, solution) if solution else {}
    names = {builder.layout.tasks[builder.problem.sites.index(node)].name for node in late}
    patrolled = [site.name for site in mission.sites if site.every_s and site.name in names]
    if solution and patrolled and not solution.unknown_s:
        needed = patrol_planner.drones_needed(once, sizing_s)
        remedy = (
            f"It needs {needed} drones: set fleet to {needed}"
            if needed
            else "No larger fleet was found to keep it either. Add pads or faster chargers"
            + ", wait for a longer lull" * bool(mission.forecast)
        )
        raise InfeasibleError(
            f"every_s: no plan was found in which a fleet of {mission.fleet} keeps the patrol of "
            f"'{patrolled[0]}'{f' and {len(patrolled) - 1} more' * (len(patrolled) > 1)}. "
            f"{remedy}, or raise every_s."
        )
    return builder, solution.orders(builder.problem) if solution else None


def _of_the_height(answer: Plan) -> tuple[str, ...]:
    """A mission that states its own ceiling has been checked against that."""
    mission = answer.mission
    own_m = [site.altitude_m or 0.0 for site in mission.sites]
    own_m += [mission.imaging(survey).altitude_m for survey in mission.surveys]
    height_m = max([*own_m, *(route.altitude_m for route in answer.routes)], default=0.0)
    if mission.ceiling_m or height_m <= USUAL_CEILING_M:
        return ()
    return (
        f"It flies at {height_m:.0f} m. That is above {USUAL_CEILING_M:g} m, the limit in many "
        "countries. Check that it is in metres, and state ceiling_m if it is allowed.",
    )


def _of_gaps(answer: Plan) -> list[str]:
    gaps_s = patrol_planner.longest_gaps_s(answer) if answer.patrol else {}
    every_s = {site.name: site.every_s or 1.0 for site in answer.mission.sites}
    if not (gaps_s := {n: s for n, s in gaps_s.items() if n not in (answer.left_out or ())}):
        return []
    name = max(gaps_s, key=lambda name: gaps_s[name] / every_s[name])
    return [
        f"Visits of the patrol: {len(answer.patrol or ())}. Its tightest gap is "
        f"{gaps_s[name]:.0f} s of {every_s[name]:g} s, at '{name}'. The bound holds for these "
        "visits."
    ]


def _at_its_best_start(
    mission: Mission, time_limit_s: float | None, iterations: int | None, seed: int
) -> Mission:
    if not (mission.forecast and mission.forecast.forecast.start):
        raise InputError(
            "--best-start: needs a wind forecast with dates. See `dronetour forecast`."
        )
    limit_s = time_limit_s or (
        None if iterations else max(_TIMED_LIMIT_S, surveys.time_limit_s(mission))
    )
    budget = start_budget("search", len(mission.places), limit_s, iterations, seed)
    builder, _ = _prepare(mission, Situation(), "search", budget.share(0.5), None)
    if mission.patrol_s:
        builder = patrol_planner.best_rota(builder, budget.share(0.2)).builder.builders[0]
    return put_off(mission, best_delay_s(builder, budget))


def _of_returns(layout: Layout, answer: Plan) -> list[str]:
    mission, sorties_m = answer.mission, []
    if mission.terrain is None:
        return []
    terrain = layout.corridor.terrain
    for route in answer.routes:
        stops = route.stops
        points_m = np.column_stack(
            [mission.frame.project(stops), np.array([*map(route.passing_m, stops)])]
        )
        for first, last in pairwise(i for i, stop in enumerate(stops) if stop.on_ground):
            pad_m = [*points_m[first, :2], terrain.height_m(stops[first])]
            sorties_m.append(np.vstack([pad_m, points_m[first : last + 1]]))
    height_m = least_height_m(
        returns(terrain, sorties_m, None), mission.altitude_m, above_goal=False
    )
    if height_m <= _USUAL_RETURN_M:
        return []
    return [
        "An autopilot's own return flies straight to the take-off, and from parts of this route "
        f"it would hit the ground, or nearly. A return height of {height_m:.0f} m clears it "
        f"(RTL_ALT {100 * height_m:.0f}, in cm, or RTL_RETURN_ALT {height_m:.0f} on PX4), whatever "
        "ceiling_m says."
    ]


def start_budget(
    solver: str, places: int, time_limit_s: float | None, iterations: int | None, seed: int
) -> Budget:
    """The clock starts once the kernels are loaded."""
    if not (time_limit_s is None or 0 < time_limit_s < math.inf):
        raise InputError(f"time_limit_s: must be a number above 0, not {time_limit_s}.")
    if seed < 0 or (iterations is not None and iterations < 1):
        raise InputError("seed must be at least 0, and iterations at least 1.")
    ensure_compiled()
    if time_limit_s is None and (iterations is None or solver != "search"):
        time_limit_s = default_time_limit_s(solver, places)
    return Budget.of(time_limit_s, iterations, seed)


def _no_plan(builder: ProblemBuilder, result: Result, solver: str) -> str:
    layout, problem = builder.layout, builder.problem
    for number, vehicle in zip(layout.drones, problem.vehicles, strict=True):
        if layout.mission.member(number).start and not best_tour(problem, vehicle, []):
            return (
                f"drones: {layout.mission.drone_name(number)} has no way from where it starts to "
                "the base, where every drone ends. Add a station between, or leave it out."
            )
    if result.bound_s == math.inf:
        return (
            "each site is within reach by itself, but no plan visits them all and gets home. "
            "Add a station, let the base charge, or lower min_soc."
        )
    remedy = (
        "Add a station, or let the base charge" if solver == "search" else "Try --solver search"
    )
    return (
        f"the {solver} solver found no plan that visits every site and gets home, though one may "
        f"exist. {' '.join([*result.notes, remedy])}."
    )


def _check_range(layout: Layout, result: Result) -> None:
    assert result.solution is not None
    for node in {visit.node for route in result.solution.routes for visit in route}:
        if (range_m := float(np.hypot(*layout.points_m[node]))) > MAX_RANGE_M:
            raise InputError(
                f"'{layout.name(node)}' is {range_m / 1000:.0f} km from the base, beyond the "
                f"limit of {MAX_RANGE_M / 1000:.0f} km. Split the mission."
            )


def _check_floor(answer: Plan) -> None:
    """The search and the route are priced apart, so the one checks the other."""
    landings = (s for route in answer.routes for s in route.stops[1:] if s.on_ground)
    lowest_soc = min((stop.soc_arrive for stop in landings), default=1.0)
    if lowest_soc < answer.mission.min_soc - _ROUNDING_SOC:
        raise InfeasibleError(
            f"the plan that was found would land with {lowest_soc:.1%}, below min_soc. That is a "
            "defect of the planner: please report it with the mission, and try another seed."
        )


def _check_deadline(answer: Plan) -> None:
    deadline_s = answer.mission.deadline_s
    if deadline_s is None or answer.total_time_s <= deadline_s:
        return
    proof = (
        f"no plan at this speed takes less than {answer.lower_bound_s:.0f} s"
        if answer.lower_bound_s > deadline_s
        else "a longer search might still meet it"
    )
    raise InfeasibleError(
        f"deadline_s: the best plan found misses {deadline_s:g} s by "
        f"{math.ceil(answer.total_time_s - deadline_s)} s, and {proof}. Raise deadline_s to "
        f"{math.ceil(answer.total_time_s)}, or add drones, faster chargers or battery swaps."
    )
