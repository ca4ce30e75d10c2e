"""Which few sites are enough to break the rules of time."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Problem, Solution
from dronetour_ros.planning.core.timing import SLACK_S
from dronetour_ros.planning.search.driver import search

_MOVES, _WITHIN_S = 150, 4.0  # for each site of a trial, and for all trials


def late_sites(problem: Problem, solution: Solution) -> dict[int, float]:
    """By site: how long after its window, or before a site that it should follow, it is visited."""
    timing, sites = problem.timing, problem.task_nodes
    begins_s = {v.node: v.arrive_s for route in solution.routes for v in route if v.node in sites}
    found = {}
    for node, begin_s in begins_s.items():
        opens_s, closes_s = timing.windows_s.get(node, (begin_s, begin_s))
        before_s = (begins_s[other] for other in timing.after.get(node, ()) if other in begins_s)
        off_s = max(begin_s - closes_s, opens_s - begin_s, *(s - begin_s for s in before_s))
        if off_s > 10 * SLACK_S:
            found[node] = off_s
    return found


def only(problem: Problem, sites: Collection[int]) -> Problem:
    """With the other sites left out."""
    kept, timing = set(sites), problem.timing
    after = {n: tuple(o for o in before if o in kept) for n, before in timing.after.items()}
    return replace(
        problem,
        sites=tuple(site for site in problem.sites if site in kept),
        reversed={site: other for site, other in problem.reversed.items() if site in kept},
        timing=replace(timing, after={n: before for n, before in after.items() if n in kept}),
    )


def conflicting(problem: Problem, nearest: Solution) -> list[int]:
    """Sites for which the search finds no plan together, though it does without any one of them.

    `nearest` is the best that it found for all. When time runs out, the set may be larger.
    """
    budget, orders = Budget.of(_WITHIN_S), nearest.orders(problem)

    def fails(sites: list[int]) -> bool:
        part = only(problem, sites)
        initial = [[node for node in order if node in part.task_nodes] for order in orders]
        found = search(part, Budget(iterations=_MOVES * len(sites) + 1), initial)
        return found is not None and found.broken_s > 0

    late = late_sites(problem, nearest)
    for site in sorted(late, key=lambda site: -late[site]):
        if budget.left_s > _WITHIN_S / 2 and fails([site]):
            return [site]
    after = problem.timing.after
    bound = {*problem.timing.windows_s, *after, *(n for before in after.values() for n in before)}
    # Those that were late are the likeliest to be needed, so they are tried last.
    sites = sorted(problem.sites, key=lambda site: (site in bound, late.get(site, 0.0)))
    if len(some := [site for site in sites if site in bound]) < len(sites) and fails(some):
        sites = some
    size = len(sites)
    while size > 1 and budget.left_s:
        size, first = (size + 1) // 2, 0
        while first < len(sites) and budget.left_s:
            rest = sites[:first] + sites[first + size :]
            if rest and fails(rest):
                sites = rest
            else:
                first += size
    return sites
