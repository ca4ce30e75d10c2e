"""The `milp` solver: the flow formulations of Alyassi et al., on HiGHS.

Each arc has a count of flights and a flow of one unit for each site, which ties the tour to
the base; each site has the charge left on reaching it. Two changes make the objective a time:
it is the flying plus the charging at the best rate, and a base that charges also appears as a
station, since the paper's base is visited once.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import permutations

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix

from dronetour_ros.planning.charging.fixed_route import (
    best_for_orders,
    just_enough,
    without_repeats,
)
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import SLACK_WH, Problem, Result, Solution

MAX_PLACES = 120
_INFEASIBLE = 2


class _Model:
    """The mixed-integer programme of a problem.

    Vertex 0 is the base, then come the sites, then the stations.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.fleet = problem, len(problem.vehicles)
        self.nodes = [problem.base, *problem.sites, *(c.node for c in problem.chargers)]
        self.sites = range(1, len(problem.sites) + 1)
        self.energy_wh = problem.energy_wh[np.ix_(self.nodes, self.nodes)]
        self.start_wh = problem.most_at_start_wh(problem.vehicles[0])
        self.arcs = [
            (i, j)
            for i, j in permutations(range(len(self.nodes)), 2)
            if self.nodes[i] != self.nodes[j]
            and self.energy_wh[i, j] <= (problem.usable_wh if i else self.start_wh) + SLACK_WH
        ]
        # Columns: flights, flows, the charge at each vertex, the time spent charging.
        self.flow, self.level = len(self.arcs), 2 * len(self.arcs)
        self.charging = self.level + len(self.nodes)
        self._entries: list[tuple[int, int, float]] = []
        self._ranges: list[tuple[float, float]] = []
        self._route_rules()
        self._energy_rules()

    def _rule(self, terms: Iterable[tuple[int, float]], low: float, high: float) -> None:
        self._entries += [(len(self._ranges), column, factor) for column, factor in terms]
        self._ranges.append((low, high))

    def _route_rules(self) -> None:
        count = len(self.sites)
        for vertex in range(len(self.nodes)):
            into = [arc for arc, (_, j) in enumerate(self.arcs) if j == vertex]
            net = [(arc, 1.0) for arc in into]
            net += [(arc, -1.0) for arc, (i, _) in enumerate(self.arcs) if i == vertex]
            self._rule(net, 0, 0)
            kept = 1 if vertex in self.sites else 0 if vertex else -count
            self._rule([(self.flow + arc, sign) for arc, sign in net], kept, kept)
            if vertex == 0:
                visits = min(self.fleet, count), min(self.fleet, count)
            else:
                visits = (1, 1) if vertex in self.sites else (0, 1 if self.fleet > 1 else count + 1)
            self._rule([(arc, 1.0) for arc in into], *visits)
        for arc in range(len(self.arcs)):
            self._rule([(self.flow + arc, 1.0), (arc, -count)], -np.inf, 0)

    def _energy_rules(self) -> None:
        problem, full_wh = self.problem, self.problem.usable_wh
        for arc, (i, j) in enumerate(self.arcs):
            used_wh = self.energy_wh[i, j]
            if i in self.sites and j in self.sites:
                levels = [(self.level + j, 1.0), (self.level + i, -1.0)]
                self._rule([*levels, (arc, full_wh + used_wh)], -np.inf, full_wh)
            elif j in self.sites:
                used_wh += 0.0 if i else full_wh - self.start_wh
                self._rule([(self.level + j, 1.0), (arc, used_wh)], -np.inf, full_wh)
            elif i in self.sites:
                self._rule([(self.level + i, 1.0), (arc, -used_wh)], 0, np.inf)
        rate = problem.best_s_per_wh
        flown = [(arc, rate * self.energy_wh[ends]) for arc, ends in enumerate(self.arcs)]
        on_board_wh = min(self.fleet, len(self.sites)) * problem.vehicles[0].start_wh
        self._rule([*flown, (self.charging, -1.0)], -np.inf, rate * on_board_wh)

    def solve(self, time_limit_s: float) -> tuple[list[list[int]] | None, float]:
        """Each drone's nodes, if any were found, and the bound on the objective."""
        width, flights = self.charging + 1, len(self.arcs)
        cost, upper = np.zeros(width), np.full(width, np.inf)
        cost[:flights] = [self.problem.time_s[self.nodes[i], self.nodes[j]] for i, j in self.arcs]
        cost[self.charging] = 1.0
        upper[self.level : self.charging] = self.problem.usable_wh
        rows, columns, factors = zip(*self._entries, strict=True)
        matrix = coo_matrix((factors, (rows, columns)), shape=(len(self._ranges), width))
        answer = milp(
            cost,
            constraints=LinearConstraint(matrix.tocsr(), *zip(*self._ranges, strict=True)),
            integrality=np.arange(width) < flights,
            bounds=Bounds(0, upper),
            options={"time_limit": max(time_limit_s, 0.1), "mip_rel_gap": 1e-7},
        )
        if answer.x is None:
            return None, np.inf if answer.status == _INFEASIBLE else 0.0
        return self._routes(np.rint(answer.x[:flights]).astype(int)), float(answer.mip_dual_bound)

    def _routes(self, flights: Iterable[int]) -> list[list[int]]:
        graph = nx.MultiDiGraph()
        for ends, count in zip(self.arcs, flights, strict=True):
            graph.add_edges_from([ends] * count)
        graph = graph.subgraph(nx.node_connected_component(graph.to_undirected(), 0))
        routes: list[list[int]] = []
        for i, j in nx.eulerian_circuit(graph, source=0):
            if i == 0:
                routes.append([self.nodes[0]])
            routes[-1].append(self.nodes[j])
        return routes + [[self.nodes[0]]] * (self.fleet - len(routes))


def solve_milp(problem: Problem, budget: Budget) -> Result:
    model = _Model(problem)
    routes, bound_s = model.solve(min(budget.left_s, 1e9)) if model.arcs else (None, np.inf)
    solution = _charge(problem, routes) if routes else None
    if model.fleet == 1:
        return Result(solution, bound_s + problem.vehicles[0].ready_s)
    note = (
        "The multi-drone MILP minimises the sum of the drones' times, not the latest return; "
        "every drone flies, and each station is used once."
    )
    if solution is None:
        return Result(None, notes=(note,))
    note += f" Under those rules only, the sum is at least {bound_s:.0f} s."
    return Result(solution, notes=(note,))


def _charge(problem: Problem, routes: list[list[int]]) -> Solution | None:
    """The better of the model's own stops and the exact ones for its order of sites."""
    sites = set(problem.sites)
    found = [best_for_orders(problem, [[n for n in route if n in sites] for route in routes])]
    pairs = zip(problem.vehicles, map(without_repeats, routes), strict=True)
    tours = [just_enough(problem, vehicle, nodes) for vehicle, nodes in pairs]
    if all(tours):
        found.append(schedule(problem, [tour for tour in tours if tour]))
    return min(filter(None, found), key=lambda solution: solution.rank, default=None)
