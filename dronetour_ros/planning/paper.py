"""The `paper` solver: Find-plan of Alyassi et al."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from dronetour_ros.planning.jit import Floats
from dronetour_ros.planning.problem import Problem, Result
from dronetour_ros.planning.refuelling import Refuelling, charged_route


def find_plan(problem: Problem) -> Result:
    view = Refuelling(problem)
    targets = [problem.base, *problem.sites]
    direct = problem.energy_wh <= view.full_wh - view.in_wh[:, None] - view.out_wh
    distances_wh = np.where(direct, problem.energy_wh, view.through_chargers_wh())
    if not problem.energy_wh.any():  # a plain tour, which has only times
        distances_wh = problem.time_s
    tour = [targets[i] for i in repeated_assignment(distances_wh[np.ix_(targets, targets)])]
    paths = []
    for origin, target in pairwise([*tour, problem.base]):
        level_wh = problem.usable_wh - view.in_wh[origin]
        stops = None if direct[origin, target] else view.chargers_between(origin, target, level_wh)
        paths.append([origin, *(stops or []), target])
    nodes = _fix_plan(view, paths)
    return charged_route(problem, nodes)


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
    return _shortcut([place for place, _ in nx.eulerian_circuit(union, source=0)] or [0], cost)


def _shortcut(walk: list[int], cost: Floats) -> list[int]:
    """Skip a repeated place where that saves the most, until none repeats; start from 0."""
    np.fill_diagonal(cost, 0.0)
    places = np.array(walk)
    while (repeats := np.bincount(places)[places] > 1).any():
        before, after = np.roll(places, 1), np.roll(places, -1)
        saved = cost[before, places] + cost[places, after] - cost[before, after]
        places = np.delete(places, np.where(repeats, saved, -np.inf).argmax())
    return np.roll(places, -places.argmin()).tolist()


def _fix_plan(view: Refuelling, paths: list[list[int]]) -> list[int]:
    """Give every site a round trip to its chargers, then drop each that the plan can spare.

    A round trip ends by flying on to the next place, so that no site is visited twice.
    """
    padded = [paths[0], *([site, *view.round_trip(site), *onward] for site, *onward in paths[1:])]
    nodes, level_wh = [view.problem.base], view.start_wh
    for step, plain in enumerate(paths):
        # The next site still has its round trip, so the rest holds if its first charger does.
        ahead = padded[step + 1][1:2] if step + 1 < len(paths) else []
        path = plain if view.level_after(level_wh, plain + ahead) > -np.inf else padded[step]
        level_wh = view.level_after(level_wh, path)
        nodes += path[1:]
    return nodes
