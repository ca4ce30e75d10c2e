"""Other people's tour solvers, with our exact charging added to their order afterwards."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import numpy as np

from dronetour_ros import Mission, Plan
from dronetour_ros.planning.assembly.plan_builder import assemble
from dronetour_ros.planning.charging.fixed_route import best_for_orders
from dronetour_ros.planning.core.problem import Result
from dronetour_ros.planning.model.nodes import Layout
from dronetour_ros.planning.model.problem_builder import ProblemBuilder

Tours = Callable[[np.ndarray, float], Iterator[list[int]]]


def lkh_tours(weights: np.ndarray, time_limit_s: float) -> Iterator[list[int]]:
    """LKH has no time limit: whole runs on shuffled nodes, the last one finishing late."""
    import elkai

    rng, deadline = np.random.default_rng(0), time.monotonic() + time_limit_s
    while time.monotonic() < deadline:
        shuffle = rng.permutation(len(weights))
        tour = elkai.DistanceMatrix(weights[np.ix_(shuffle, shuffle)].tolist()).solve_tsp(runs=1)
        cycle = shuffle[tour[:-1]]
        yield np.roll(cycle, -cycle.argmin()).tolist()


def ortools_tours(weights: np.ndarray, time_limit_s: float) -> Iterator[list[int]]:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(weights), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(weights.tolist()))
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    settings.time_limit.FromMilliseconds(round(1000 * time_limit_s))
    answer = model.SolveWithParameters(settings)
    tour, index = [], model.Start(0)
    while answer and not model.IsEnd(index):
        tour.append(manager.IndexToNode(index))
        index = answer.Value(model.NextVar(index))
    if tour:
        yield tour


PEERS: dict[str, Tours] = {"ortools": ortools_tours, "lkh": lkh_tours}


def peer_plan(mission: Mission, peer: str, time_limit_s: float) -> Plan | None:
    """The best of the peer's tours, each flown both ways round. Charging them is not timed."""
    speed_mps = mission.drone.max_speed_mps if mission.speed_mps == "auto" else mission.speed_mps
    builder = ProblemBuilder(Layout(mission), speed_mps)
    problem = builder.problem
    nodes = np.array([problem.base, *problem.sites])
    weights = (problem.time_s + problem.best_s_per_wh * problem.energy_wh)[np.ix_(nodes, nodes)]
    whole = np.rint(weights * 1e5 / weights.max()).astype(int)
    tours = PEERS[peer](whole, time_limit_s) if len(nodes) > 2 else [list(range(len(nodes)))]
    orders = {tuple(nodes[tour[1:]].tolist())[::way] for tour in tours for way in (1, -1)}
    idle = [()] * (mission.fleet - 1)
    solutions = list(filter(None, (best_for_orders(problem, [order, *idle]) for order in orders)))
    if not solutions:
        return None
    return assemble(builder, Result(min(solutions, key=lambda s: s.rank)), peer)
