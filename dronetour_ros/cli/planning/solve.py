"""`dronetour solve`."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from dronetour_ros.cli.planning.solving import (
    add_solver_arguments,
    check_output,
    naming,
    write_output,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help="a JSON file of matrices")
    add_solver_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.planning.matrix_input import load_problem, solve_matrices
    from dronetour_ros.planning.planner import start_budget

    check_output(args.output, args.problem)
    problem = load_problem(args.problem)
    places = len(problem.problem.time_s)
    budget = start_budget(args.solver, places, args.time_limit, args.iterations, args.seed)
    with naming(args.problem):
        answer = solve_matrices(problem, args.solver, budget)
    write_output(args.output or "-", json.dumps(answer) + "\n")
    if args.output not in (None, "-"):
        print(f"Total {answer['total_time_s']:g} s; no route beats {answer['lower_bound_s']:g} s.")
