"""One number for an arc: its time, plus the time it takes to charge its energy back."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from dronetour_ros.planning.core.jit import Floats, Ints, kernel
from dronetour_ros.planning.core.problem import SLACK_WH, Problem

MANY_CHARGERS, _NEAREST = 100, 32


@kernel
def _min_plus(left: Floats, right: Floats, product: Floats) -> None:
    for i in range(left.shape[0]):
        row = product[i]
        for k in range(left.shape[1]):
            first, rest = left[i, k], right[k]
            if first < np.inf:
                for j in range(len(row)):
                    through = first + rest[j]
                    row[j] = through if through < row[j] else row[j]


def min_plus(left: Floats, right: Floats) -> Floats:
    """The cheapest left[i, k] + right[k, j] for every i and j."""
    product = np.full((left.shape[0], right.shape[1]), np.inf)
    _min_plus(np.ascontiguousarray(left), np.ascontiguousarray(right), product)
    return product


@kernel
def _floyd(cost: Floats, following: Ints) -> None:
    for k in range(len(cost)):
        for i in range(len(cost)):
            first = cost[i, k]
            if first < np.inf:
                for j in range(len(cost)):
                    if first + cost[k, j] < cost[i, j]:
                        cost[i, j], following[i, j] = first + cost[k, j], following[i, k]


def by_the_nearest(left: Floats, right: Floats, *, optimistic: bool) -> Floats:
    """As `min_plus`, but among many chargers each row tries only its nearest.

    That is exact for the short arcs that tours are made of. For long ones it is too high, or else,
    where a bound needs that, too low.
    """
    if left.shape[1] <= MANY_CHARGERS:
        return min_plus(left, right)
    beyond = np.partition(left, _NEAREST, axis=1)[:, _NEAREST, None]
    product = min_plus(np.where(left <= beyond, left, np.inf), right)
    return np.minimum(product, beyond + right.min(axis=0), out=product) if optimistic else product


def shortest_chains(hop_cost: Floats) -> tuple[Floats, Ints]:
    """The cheapest chain of hops between any two chargers, and the first step of each."""
    cost = np.array(hop_cost, dtype=float, order="C")
    np.fill_diagonal(cost, 0.0)
    following = np.tile(np.arange(len(cost), dtype=np.int64), (len(cost), 1))
    _floyd(cost, following)
    return cost, following


def chain(following: Ints, first: int, last: int) -> list[int]:
    steps = [first]
    while steps[-1] != last:
        steps.append(int(following[steps[-1], last]))
    return steps


class Weights:
    """Arc weights in tour space: one index for each vehicle, then one for each site.

    After those `size` come the sites that can be done the other way round. `mirror` gives each
    index's other way, or itself.

    Leaving a vehicle's index is leaving its start, and entering it is ending at the base, so a
    single cycle through all indices holds every vehicle's route. A stop costs its charger's
    `fee_s` on top. Ways that no battery could fly weigh infinity.
    """

    def __init__(
        self,
        problem: Problem,
        s_per_wh: float,
        fee_s: Floats | None = None,
        *,
        optimistic: bool = False,
    ) -> None:
        self._optimistic = optimistic
        self.problem, self.s_per_wh = problem, s_per_wh
        self.fleet = len(problem.vehicles)
        sites = [*problem.sites, *problem.reversed.values()]
        self.leave = np.array([*(v.node for v in problem.vehicles), *sites], dtype=np.int64)
        self.enter = np.array([*[problem.base] * self.fleet, *sites], dtype=np.int64)
        self.size = self.fleet + len(problem.sites)
        self.index = {site: self.fleet + k for k, site in enumerate(sites)}
        self.mirror = np.arange(len(self.leave), dtype=np.int64)
        for site, other in problem.reversed.items():
            self.mirror[[self.index[site], self.index[other]]] = self.index[other], self.index[site]
        # A route's time is at least its weight plus this: what is on board needs no charging.
        vehicles = map(problem.scaled, problem.vehicles)
        self.start_s = np.array([v.ready_s - s_per_wh * v.start_wh for v in vehicles])
        pads = problem.network.node
        self.fee_s = np.zeros(len(pads)) if fee_s is None else fee_s
        self.to_pad_wh = problem.energy_wh[np.ix_(self.leave, pads)]
        self.from_pad_wh = problem.energy_wh[np.ix_(pads, self.enter)]
        # A stop where the route starts or ends is that start or end, not a detour.
        self.to_pad_wh[self.leave[:, None] == pads] = np.inf
        self.from_pad_wh[pads[:, None] == self.enter] = np.inf
        self.direct_wh = problem.energy_wh[np.ix_(self.leave, self.enter)]
        self.to_pad = self._weigh(self.leave, pads, self.to_pad_wh) + self.fee_s
        self.from_pad = self._weigh(pads, self.enter, self.from_pad_wh)
        hops = self._weigh(pads, pads, problem.energy_wh[np.ix_(pads, pads)])
        self.between_pads, self.following = shortest_chains(hops + self.fee_s)

    def _weigh(self, rows: Ints, columns: Ints, energy_wh: Floats) -> Floats:
        fits = energy_wh <= self.problem.usable_wh + SLACK_WH
        time_s = self.problem.time_s[np.ix_(rows, columns)]
        return np.where(fits, time_s + self.s_per_wh * np.where(fits, energy_wh, 0.0), np.inf)

    @cached_property
    def direct(self) -> Floats:
        return self._weigh(self.leave, self.enter, self.direct_wh)

    @cached_property
    def onward(self) -> Floats:
        """From each charger to each index, through any more chargers."""
        return by_the_nearest(self.from_pad.T, self.between_pads.T, optimistic=self._optimistic).T

    @cached_property
    def inward(self) -> Floats:
        """From each index to each charger, through any more chargers."""
        return by_the_nearest(self.to_pad, self.between_pads, optimistic=self._optimistic)

    @cached_property
    def via(self) -> Floats:
        """From index to index with at least one stop."""
        return by_the_nearest(self.to_pad, self.onward, optimistic=self._optimistic)
