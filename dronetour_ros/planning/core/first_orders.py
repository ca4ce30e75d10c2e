"""Orders to begin with that heed the windows and the order of sites."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from dronetour_ros.planning.core.problem import Problem


def in_order(problem: Problem, order: Sequence[int]) -> list[int]:
    """Each site is put off until those that it comes after. The sites of a circle come last."""
    after, places = problem.timing.after, {node: place for place, node in enumerate(order)}
    waits_for = {node: {n for n in after.get(node, ()) if n in places} for node in order}
    followers = defaultdict(list)
    for node, before in waits_for.items():
        for other in before:
            followers[other].append(node)
    ready, done = [places[node] for node in order if not waits_for[node]], []
    while ready:
        done.append(node := order[heapq.heappop(ready)])
        for follower in followers[node]:
            waits_for[follower].remove(node)
            if not waits_for[follower]:
                heapq.heappush(ready, places[follower])
    return done + [node for node in order if waits_for[node]]


def by_windows(problem: Problem, rough: Sequence[int], share: float) -> list[list[int]]:
    """Sorted by the time that lies `share` into each window, and dealt out to the drones.

    A site with no window comes when the `rough` tour would get there.
    """
    timing, fleet = problem.timing, len(problem.vehicles)
    nodes = [problem.base, *rough]
    weights = problem.time_s + problem.best_s_per_wh * problem.energy_wh
    passed_s = np.cumsum(weights[nodes[:-1], nodes[1:]]) / fleet
    due_s = dict(zip(rough, passed_s.tolist(), strict=True))
    for node, (opens_s, closes_s) in timing.windows_s.items():
        if node in due_s:
            closes_s = min(closes_s, max(opens_s, passed_s[-1]) + passed_s[-1])
            due_s[node] = opens_s + share * (closes_s - opens_s)
    order = in_order(problem, sorted(rough, key=due_s.__getitem__))
    return _dealt_out(problem, order, timing.windows_s)


def _dealt_out(
    problem: Problem, order: Sequence[int], windows_s: Mapping[int, tuple[float, float]]
) -> list[list[int]]:
    """Each site goes to the drone that can be there first, had it no need to charge."""
    orders: list[list[int]] = [[] for _ in problem.vehicles]
    places = np.array([vehicle.node for vehicle in problem.vehicles])
    clocks_s = np.array([vehicle.ready_s for vehicle in problem.vehicles])
    for node in order:
        legs_s = problem.time_s[places, node]
        arrivals_s = np.maximum(clocks_s + legs_s, windows_s.get(node, (0.0, math.inf))[0])
        drone = int((arrivals_s + legs_s).argmin())
        orders[drone].append(node)
        places[drone], clocks_s[drone] = node, arrivals_s[drone]
    return orders
