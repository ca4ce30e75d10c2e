"""Held and Karp's 1-tree, for a matrix that need not be symmetric."""

from __future__ import annotations

import numpy as np

from dronetour_ros.planning.core.jit import Floats, Ints, kernel


@kernel
def cheapest_one_tree(
    cost: Floats, backwards: Floats, multipliers: Floats, arcs: Ints, nearest: Floats, work: Ints
) -> float:
    """The cheapest tree on indices from 1, plus an arc out of and one into index 0.

    Tree edges point whichever way is cheaper. Writes the arcs' tails and heads to `arcs`.
    """
    size, leaving, entering = len(cost), multipliers[0], multipliers[1]
    outside, parent = work[0], work[1]
    total, out_cost, in_cost = 0.0, np.inf, np.inf
    for index in range(size):
        outside[index], nearest[index], parent[index] = index, np.inf, 1
        total -= leaving[index] + entering[index]
        if cost[0, index] + entering[index] < out_cost:
            out_cost, arcs[0, 0], arcs[1, 0] = cost[0, index] + entering[index], 0, index
        if backwards[0, index] + leaving[index] < in_cost:
            in_cost, arcs[0, 1], arcs[1, 1] = backwards[0, index] + leaving[index], index, 0
    total += out_cost + leaving[0] + in_cost + entering[0]
    newest = 1
    for joined in range(2, size):  # outside[joined:] are not in the tree yet
        closest = joined
        for slot in range(joined, size):
            index = outside[slot]
            weight = min(
                cost[newest, index] + leaving[newest] + entering[index],
                backwards[newest, index] + leaving[index] + entering[newest],
            )
            if weight < nearest[slot]:
                nearest[slot], parent[slot] = weight, newest
            if nearest[slot] < nearest[closest]:
                closest = slot
        newest, other, weight = outside[closest], parent[closest], nearest[closest]
        outside[closest], parent[closest], nearest[closest] = (
            outside[joined],
            parent[joined],
            nearest[joined],
        )
        total += weight
        outward = cost[other, newest] + leaving[other] + entering[newest] <= weight
        arcs[0, joined], arcs[1, joined] = (other, newest) if outward else (newest, other)
    return total
