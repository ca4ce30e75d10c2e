"""Solve published routing instances as `dronetour solve` does, and print a Markdown table.

    python benchmarks/routing.py tsptw FOLDER --time-limit 2 --peers pyvrp ortools
    python benchmarks/routing.py mtsp FOLDER --time-limit 10 --peers ortools

The folder's `best_known.tsv` names each instance and its best known value. A `tsptw` file has the
number of nodes, the matrix and the windows, and the aim is the earliest return. An `mtsp` file
ends its first line with the fleet and then lists points, and the aim is the shortest longest route.
Every answer is timed again here, from the file. The peers need `pip install '.[bench]'`.
"""

from __future__ import annotations

import argparse
import json
import math
import tempfile
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from dronetour_ros import InfeasibleError
from dronetour_ros.planning.matrix_input import load_problem, solve_matrices
from dronetour_ros.planning.planner import start_budget

Document = dict[str, Any]
Routes = list[list[int]]
_SCALE = 10_000  # the peers count in whole numbers


def read_tsptw(path: Path) -> Document:
    size, *numbers = np.array(path.read_text().split(), dtype=float)
    matrix, windows = np.split(np.array(numbers), [int(size) ** 2])
    return {
        "time_s": matrix.reshape(int(size), -1).tolist(),
        "windows_s": windows.reshape(-1, 2).tolist(),
    }


def read_mtsp(path: Path) -> Document:
    head, *lines = path.read_text().splitlines()
    points = np.array([words[1:] for line in lines if len(words := line.split()) == 3], dtype=float)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    return {"time_s": distances.tolist(), "fleet": int(head.split()[-1])}


def latest_return(document: Document, routes: Routes) -> float:
    """Infinite for routes that miss a node or a window."""
    time_s, latest_s = document["time_s"], 0.0
    visited = sorted(node for route in routes for node in route[1:-1])
    if visited != list(range(1, len(time_s))) or len(routes) > document.get("fleet", 1):
        return math.inf
    windows_s = document.get("windows_s") or [(0, math.inf)] * len(time_s)
    for route in routes:
        clock_s = 0.0
        for origin, node in pairwise(route):
            clock_s = max(clock_s + time_s[origin][node] * (origin != node), windows_s[node][0])
            if clock_s > windows_s[node][1] + 1e-4:
                return math.inf
        latest_s = max(latest_s, clock_s)
    return latest_s


def ours(document: Document, time_limit_s: float, seed: int) -> Routes:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "problem.json").write_text(json.dumps(document))
        problem = load_problem(path)
    budget = start_budget("search", len(document["time_s"]), time_limit_s, None, seed)
    try:
        answer = solve_matrices(problem, "search", budget)
    except InfeasibleError:
        return []
    return answer.get("routes") or [answer["route"]]


def _whole(document: Document) -> tuple[np.ndarray, np.ndarray]:
    matrix = np.ceil(_SCALE * np.array(document["time_s"])).astype(np.int64)
    np.fill_diagonal(matrix, 0)
    windows = document.get("windows_s") or [(0, matrix.sum() / _SCALE)] * len(matrix)
    return matrix, np.rint(_SCALE * np.array(windows)).astype(np.int64)


def ortools(document: Document, time_limit_s: float, seed: int) -> Routes:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    (matrix, windows), fleet = _whole(document), document.get("fleet", 1)
    manager = pywrapcp.RoutingIndexManager(len(matrix), fleet, 0)
    model = pywrapcp.RoutingModel(manager)
    transit, horizon = model.RegisterTransitMatrix(matrix.tolist()), int(windows[0, 1])
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    model.AddDimension(transit, horizon if "windows_s" in document else 0, horizon, True, "time")
    clock = model.GetDimensionOrDie("time")
    clock.SetGlobalSpanCostCoefficient(100)
    for node in range(1, len(matrix)):
        clock.CumulVar(manager.NodeToIndex(node)).SetRange(*windows[node].tolist())
    settings, kinds = pywrapcp.DefaultRoutingSearchParameters(), routing_enums_pb2
    settings.local_search_metaheuristic = kinds.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    if "windows_s" in document:
        settings.first_solution_strategy = kinds.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    settings.time_limit.FromMilliseconds(round(1000 * time_limit_s))
    answer, routes = model.SolveWithParameters(settings), []
    for vehicle in range(fleet if answer else 0):
        indices = [model.Start(vehicle)]
        while not model.IsEnd(indices[-1]):
            indices.append(answer.Value(model.NextVar(indices[-1])))
        routes.append([manager.IndexToNode(index) for index in indices])
    return routes


def pyvrp(document: Document, time_limit_s: float, seed: int) -> Routes:
    """It has no min-max objective, so it takes only one vehicle, whose duration it minimises."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    (matrix, windows), model = _whole(document), pyvrp.Model()
    places = [model.add_location(0, 0) for _ in matrix]
    model.add_depot(places[0])
    for place, (early, late) in zip(places[1:], windows[1:].tolist(), strict=True):
        model.add_client(place, tw_early=early, tw_late=late)
    costs = {"unit_distance_cost": 0, "unit_duration_cost": 1}
    model.add_vehicle_type(1, tw_late=int(windows[0, 1]), start_late=0, **costs)
    for (origin, target), duration in np.ndenumerate(matrix):
        model.add_edge(places[origin], places[target], int(duration), int(duration))
    best = model.solve(MaxRuntime(time_limit_s), seed=seed, display=False).best
    return [[0, *(a.idx + 1 for a in route if a.is_client()), 0] for route in best.routes()]


READERS = {"tsptw": read_tsptw, "mtsp": read_mtsp}
PEERS = {"ortools": ortools, "pyvrp": pyvrp}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=READERS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=2.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=[])
    args = parser.parse_args()
    if args.kind == "mtsp" and "pyvrp" in args.peers:
        parser.error("PyVRP cannot minimise the longest route.")
    solvers = {"dronetour": ours} | {name: PEERS[name] for name in args.peers}
    gaps: dict[str, list[float]] = {name: [] for name in solvers}
    print("| instance |", " | ".join(solvers), "|\n|---" + "|---" * len(solvers) + "|")
    for line in (args.folder / "best_known.tsv").read_text().splitlines()[1:]:
        name, best = line.split()
        document = READERS[args.kind](args.folder / f"{name}.txt")
        for solver, solve in solvers.items():
            routes = solve(document, args.time_limit, args.seed)
            gaps[solver].append(latest_return(document, routes) / float(best) - 1)
        print(f"| {name} |", " | ".join(f"{g[-1]:.2%}" for g in gaps.values()), "|", flush=True)
    solved = [[gap for gap in each if gap < math.inf] for each in gaps.values()]
    print("| solved |", " | ".join(str(len(each)) for each in solved), "|")
    for label, summary in (("mean", np.mean), ("worst", np.max)):
        print(f"| {label} |", " | ".join(f"{summary(s or [math.nan]):.2%}" for s in solved), "|")


if __name__ == "__main__":
    main()
