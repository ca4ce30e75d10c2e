"""The `paper` solver: Find-plan of Alyassi et al."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from dronetour_ros.planning.charging import just_enough
from dronetour_ros.planning.jit import Floats
from dronetour_ros.planning.problem import Problem, Solution
from dronetour_ros.planning.refuelling import Refuelling, without_repeats
from dronetour_ros.planning.schedule import schedule_alone


def find_plan(problem: Problem, revisit: bool = True) -> Solution | None:
    """Without `revisit`, a round trip to a charger goes on to the next place, not back."""
    view = Refuelling(problem)
    targets = [problem.base, *problem.sites]
    direct = problem.energy_wh <= view.full_wh - view.in_wh[:, None] - view.out_wh
    distances_wh = np.where(direct, problem.energy_wh, view.through_chargers_wh())
    tour = [targets[i] for i in repeated_assignment(distances_wh[np.ix_(targets, targets)])]
    paths = []
    for origin, target in pairwise([*tour, problem.base]):
        level_wh = problem.usable_wh - view.in_wh[origin]
        stops = None if direct[origin, target] else view.chargers_between(origin, target, level_wh)
        paths.append([origin, *(stops or []), target])
    nodes = without_repeats(_fix_plan(view, paths, revisit))
    charged = just_enough(problem, problem.vehicles[0], nodes)
    return schedule_alone(problem, charged) if charged else None


def repeated_assignment(distances: Floats) -> list[int]:
    """The tour of Frieze, Galbiati and Maffioli, from index 0.

    Cover the places with cycles, cover one place of each cycle again until one is left, then
    walk every cycle once and skip the places seen before.
    """
    finite = np.isfinite(distances)
    cost = np.where(finite, distances, len(distances) * distances[finite].max(initial=0.0) + 1)
    np.fill_diagonal(cost, np.inf)
    union, places = nx.MultiDiGraph(), list(range(len(cost)))
    union.add_node(0)
    while len(places) > 1:
        rows, columns = linear_sum_assignment(cost[np.ix_(places, places)])
        cover = nx.DiGraph((places[r], places[c]) for r, c in zip(rows, columns, strict=True))
        union.add_edges_from(cover.edges)
        places = sorted(min(cycle) for cycle in nx.weakly_connected_components(cover))
    return list(dict.fromkeys([0, *(place for place, _ in nx.eulerian_circuit(union, source=0))]))


def _fix_plan(view: Refuelling, paths: list[list[int]], revisit: bool) -> list[int]:
    """Give every site a round trip to its chargers, then drop each that the plan can spare."""
    padded = [paths[0]]
    for site, *onward in paths[1:]:
        trip = view.round_trip(site)
        padded.append([site, *trip, *([site] if trip and revisit else []), *onward])
    nodes, level_wh = [view.problem.base], view.start_wh
    for step, plain in enumerate(paths):
        # The next site still has its round trip, so the rest holds if its first charger does.
        ahead = padded[step + 1][1:2] if step + 1 < len(paths) else []
        path = plain if view.level_after(level_wh, plain + ahead) > -np.inf else padded[step]
        level_wh = view.level_after(level_wh, path)
        nodes += path[1:]
    return nodes
