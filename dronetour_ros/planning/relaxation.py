"""Arc costs under which no tour costs more than a plan that follows it.

A plan's times add up to at least its flying, plus the energy beyond what is on board at the
best charging rate: the tour's weight, plus a constant. The rule that no more energy is flown
than was put in is then given a `price`. Every watt-hour flown pays it, and every stop earns it
back on at most one battery. That makes a tour pay for the landings and detours it cannot avoid.
"""

from __future__ import annotations

import numpy as np

from dronetour_ros.planning.jit import Floats, Ints
from dronetour_ros.planning.weights import Weights, min_plus


class Relaxation:
    """`weights` has no fees, and a rate that no charger beats."""

    def __init__(self, weights: Weights) -> None:
        self._weights, self._problem = weights, weights.problem
        self.size, usable_wh = len(weights.leave), weights.problem.usable_wh
        self._to_pad_wh = np.minimum(weights.to_pad_wh, usable_wh)
        self._from_pad_wh = np.minimum(weights.from_pad_wh, usable_wh)
        # The least that any detour flies, less the most that it takes on.
        nearest_wh = self._to_pad_wh.min(axis=1, initial=usable_wh)[:, None]
        self._via_wh = nearest_wh + self._from_pad_wh.min(axis=0, initial=usable_wh) - usable_wh
        network = self._problem.network
        self._alike = self._problem.is_uniform and len(set(network.swap_s)) <= 1
        self._alike &= weights.s_per_wh == self._problem.best_s_per_wh

    def costs(self, price: float) -> tuple[Floats, float]:
        """Each arc's cost, and the constant to add to a tour's."""
        weights = self._weights
        if self._alike:
            via = weights.via + price * self._via_wh
        else:
            # A chain of stops earns no more than its best charger would alone.
            inward = min_plus(weights.to_pad + price * self._to_pad_wh, weights.between_pads)
            onward = min_plus(weights.between_pads, weights.from_pad + price * self._from_pad_wh)
            via = min_plus(inward - self._earnings_s(price, 0.0), onward)
        cost = np.minimum(weights.direct + price * weights.direct_wh, via)
        np.fill_diagonal(cost, np.inf)
        return cost, self._offset_s(price)

    def excess_wh(self, price: float, tails: Ints, heads: Ints) -> float:
        """The mean of energy flown less energy put in, over the rows of arcs given.

        That is how fast their cost rises with the price.
        """
        step = 1e-3 * price + 1e-5
        (low, low_s), (high, high_s) = self.costs(price), self.costs(price + step)
        rise_s = (high[tails, heads] - low[tails, heads]).sum(axis=1).mean() + high_s - low_s
        return float(rise_s / step)

    def _offset_s(self, price: float) -> float:
        total_s = float(self._weights.start_s.sum())
        for vehicle in self._problem.vehicles:
            total_s -= price * vehicle.start_wh
            charger = self._problem.network.charger_at[vehicle.node]
            if charger >= 0:
                total_s -= self._earnings_s(price, vehicle.start_wh)[charger]
        return total_s

    def _earnings_s(self, price: float, from_wh: float) -> Floats:
        """By charger: the most that the energy it adds is worth beyond the time that it takes."""
        network, worth = self._problem.network, self._weights.s_per_wh + price
        pieces_wh = np.diff(np.maximum(network.curve_wh, from_wh))
        margins = worth - network.s_per_wh[:, None] * network.curve_slowdown
        swapping_s = worth * (network.usable_wh - from_wh) - network.swap_s
        charging_s = np.maximum(margins, 0.0) @ pieces_wh
        return np.where(network.swap_s < 0, charging_s, np.maximum(swapping_s, 0.0))
