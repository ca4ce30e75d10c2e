"""One entry to every solver, each answer with a lower bound."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from dronetour_ros.errors import InputError
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Problem, Result
from dronetour_ros.planning.search.driver import Orders, search
from dronetour_ros.planning.solvers import exact
from dronetour_ros.planning.solvers.alternatives import relaxed
from dronetour_ros.planning.solvers.baselines import find_plan, nearest_site
from dronetour_ros.planning.solvers.lower_bound import lower_bound_s

SOLVERS = ("search", "paper", "nearest", "exact", "milp")
_PROVABLE_SITES, _PROVABLE_FLEET_SITES = 13, 9  # `search` proves these in a blink
_BOUND_SHARE = 0.08


def default_time_limit_s(solver: str, places: int) -> float:
    return 60.0 if solver in ("exact", "milp") else max(2.0, places / 100)


def solve(
    problem: Problem,
    solver: str,
    budget: Budget,
    initial: Orders | None = None,
    optimistic: Callable[[], Problem | None] = lambda: None,
) -> Result:
    """An infinite bound, with no solution, proves that there is none.

    If the problem's arcs may be dearer than need be, `optimistic` gives the one to bound.
    """
    bound_s = _BOUND_SHARE * budget.left_s
    result = find(problem, solver, budget.share(1 - _BOUND_SHARE), initial)
    if (solution := result.solution) is None or solution.broken_s:
        return result
    if easier := optimistic():
        problem, result = easier, replace(result, bound_s=0.0)
    total_s = solution.total_time_s
    if result.bound_s < total_s - 1e-6:
        own_s = lower_bound_s(relaxed(problem), solution, Budget.of(max(budget.left_s, bound_s)))
        if own_s > result.bound_s:
            notes = tuple(note for note in result.notes if note != exact.QUEUELESS)
            result = replace(result, bound_s=own_s, notes=notes)
    return replace(result, bound_s=min(result.bound_s, total_s))


def find(problem: Problem, solver: str, budget: Budget, initial: Orders | None = None) -> Result:
    """As `solve`, with only the bound that the solver gives by itself."""
    _check_fit(problem, solver)
    if solver == "search" or not problem.sites:
        most = _PROVABLE_SITES if len(problem.vehicles) == 1 else _PROVABLE_FLEET_SITES
        is_plain = not (problem.reversed or problem.features)
        if len(problem.sites) > most or not (is_plain and exact.fits(problem)):
            return Result(search(problem, budget, initial))
        proven = exact.solve_exactly(problem, search(problem, budget.share(0.7), initial), budget)
        return replace(proven, notes=()) if proven.bound_s == 0 else proven
    if solver == "exact":
        known = search(problem, budget.share(0.2, at_most_s=2.0), initial)
        return exact.solve_exactly(problem, known, budget)
    if solver == "milp":
        from dronetour_ros.planning.solvers.milp import solve_milp

        return solve_milp(problem, budget)
    if solver == "nearest":
        return nearest_site(problem)
    return find_plan(problem)


def _check_fit(problem: Problem, solver: str) -> None:
    if solver not in SOLVERS:
        raise InputError(f"solver: '{solver}' is not one of {', '.join(SOLVERS)}.")
    if problem.features and solver != "search":
        raise InputError(f"solver: {solver} does not plan for {problem.features[0]}. Use search.")
    if problem.reversed and solver != "search":
        raise InputError(f"solver: {solver} does not plan areas or lines. Use search.")
    if solver == "exact" and not exact.fits(problem):
        raise InputError(
            f"solver: exact takes at most {exact.MAX_SITES} sites ({exact.MAX_FLEET_SITES} for a "
            f"fleet) and {exact.MAX_CHARGERS} chargers, not {len(problem.sites)} and "
            f"{len(problem.chargers)}. Use search."
        )
    if solver == "milp":
        from dronetour_ros.planning.solvers.milp import MAX_PLACES

        if len(problem.time_s) > MAX_PLACES:
            raise InputError(
                f"solver: milp takes at most {MAX_PLACES} places, not {len(problem.time_s)}. "
                "Use search."
            )
    first = problem.vehicles[0]
    alike = all(v.node == problem.base and v.start_wh == first.start_wh for v in problem.vehicles)
    if solver not in ("search", "exact") and not alike:
        raise InputError(f"solver: {solver} plans only from the base. Use search.")
