"""From a mission to its plan."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from dronetour_ros.energy.evidence import energy_margin
from dronetour_ros.mission.errors import InfeasibleError, InputError
from dronetour_ros.mission.model import MAX_RANGE_M, Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.planning.assembly import assemble
from dronetour_ros.planning.budget import Budget
from dronetour_ros.planning.costing import Costing
from dronetour_ros.planning.explain import out_of_reach, too_windy
from dronetour_ros.planning.layout import Layout, Situation, Start
from dronetour_ros.planning.previous import orders_like
from dronetour_ros.planning.problem import Result
from dronetour_ros.planning.solvers import default_time_limit_s, solve
from dronetour_ros.planning.speeds import best_speed
from dronetour_ros.planning.warm_up import ensure_compiled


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
) -> Plan:
    """The fastest plan that `solver` finds. Raises InfeasibleError, with the reason, if none.

    With `iterations` and no time limit, the same seed always gives the same plan. The search
    begins at the order of sites in `initial`, if given. `starts` places drone1, drone2, ...
    elsewhere than at the base, and `visited` names the sites to leave out.
    """
    budget = start_budget(solver, len(mission.places), time_limit_s, iterations, seed)
    least_s = budget.left_s / 2
    layout, notes = Layout(mission, Situation(dict(enumerate(starts or ())), visited)), []
    if mission.speed_mps == "auto":
        costing = best_speed(layout, solver, budget.share(0.5, at_most_s=10.0))
        notes.append(f"A sweep chose {costing.speed_mps:g} m/s; the bound holds at that speed.")
    else:
        costing = Costing(layout, mission.speed_mps)
    if mission.confidence:
        notes.append(
            f"Energy includes a margin of {energy_margin(mission):.1%}, "
            f"for {100 * mission.confidence:g}% confidence in each sortie."
        )
    if reason := out_of_reach(costing):
        raise InfeasibleError(reason)
    if budget.left_s < least_s < math.inf:  # many places among many zones take long to cost
        budget = Budget.of(least_s, iterations, seed)
    result = solve(
        costing.problem, solver, budget, orders_like(costing, initial) if initial else None
    )
    if result.solution is None:
        raise InfeasibleError(too_windy(costing) or _no_plan(result, solver))
    _check_range(layout, result)
    answer = assemble(costing, result, solver, notes)
    _check_deadline(answer)
    return answer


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


def _no_plan(result: Result, solver: str) -> str:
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
        if (range_m := float(np.hypot(*layout.places_m[node]))) > MAX_RANGE_M:
            raise InputError(
                f"'{layout.name(node)}' is {range_m / 1000:.0f} km from the base, beyond the "
                f"limit of {MAX_RANGE_M / 1000:.0f} km. Split the mission."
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
