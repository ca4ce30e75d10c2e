"""Which chargers and sites are within reach at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.core.problem import SLACK_WH, Problem

Flags = NDArray[np.bool_]


def _spread(seeds: Flags, hops: Flags) -> Flags:
    reached, fresh = seeds.copy(), seeds
    while fresh.any():
        fresh = hops[fresh].any(axis=0) & ~reached
        reached |= fresh
    return reached


def usable_chargers(problem: Problem) -> tuple[Flags, Flags]:
    """By charger: whether a drone can get there, and whether it can get home from there."""
    pads, energy_wh = problem.network.node, problem.energy_wh
    full_wh = problem.usable_wh + SLACK_WH
    hops = energy_wh[np.ix_(pads, pads)] <= full_wh
    first = np.zeros(len(pads), dtype=bool)
    for vehicle in problem.vehicles:
        first |= energy_wh[vehicle.node, pads] <= problem.most_at_start_wh(vehicle) + SLACK_WH
    return _spread(first, hops), _spread(energy_wh[pads, problem.base] <= full_wh, hops.T)


def best_sorties(problem: Problem) -> tuple[Floats, NDArray[np.intp]]:
    """By site: what the best sortie through it alone lacks in Wh, and the node it starts at.

    It lacks nothing, or less, where the site is within reach.
    """
    if len(problem.profiles) > 1:  # no one drone may have the best of all
        own = (replace(problem.of(v), vehicles=(replace(v, profile=0),)) for v in problem.vehicles)
        lacking_wh, origins = map(np.array, zip(*map(best_sorties, own), strict=True))
        return lacking_wh.min(axis=0), np.take_along_axis(origins, lacking_wh.argmin(0)[None], 0)[0]
    pads = problem.network.node
    ways = [*problem.sites, *(problem.reversed.get(site, site) for site in problem.sites)]
    sites = np.array(ways if problem.reversed else problem.sites, dtype=int)
    reached, homing = usable_chargers(problem)
    origins = np.array([*pads[reached], *(vehicle.node for vehicle in problem.vehicles)])
    on_board_wh = [problem.usable_wh] * int(reached.sum())
    on_board_wh += [problem.most_at_start_wh(vehicle) for vehicle in problem.vehicles]
    there_wh = problem.energy_wh[np.ix_(origins, sites)] - np.array(on_board_wh)[:, None]
    back_wh = problem.energy_wh[np.ix_(sites, np.append(pads[homing], problem.base))].min(axis=1)
    lacking_wh, best = there_wh.min(axis=0) + back_wh, origins[there_wh.argmin(axis=0)]
    if not problem.reversed:
        return lacking_wh, best
    count = len(problem.sites)
    better = np.arange(count) + count * (lacking_wh[count:] < lacking_wh[:count])
    return lacking_wh[better], best[better]
