"""Tasks that are more than a point: two ends, and an id for each visit."""

from itertools import pairwise, permutations, product

import numpy as np
import pytest

from dronetour_ros import InputError
from dronetour_ros.mission.model import Point
from dronetour_ros.planning.assembly.plan_builder import assemble
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Problem, Vehicle
from dronetour_ros.planning.model.nodes import Layout, Situation
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.model.tasks import Alternative, Task
from dronetour_ros.planning.solvers.dispatch import solve

from support.missions import at, mission

GATE = (Alternative(Point(**at(200, 0))),)


def planned(tasks, done=(), solver="search"):
    builder = ProblemBuilder(Layout(mission(), Situation(done=done), tasks), 5)
    return assemble(builder, solve(builder.problem, solver, Budget(iterations=100)), solver)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_best_order_and_the_best_way_round(seed):
    time_s = np.random.default_rng(seed).uniform(1, 100, (10, 10)) * (1 - np.eye(10))
    sites, backwards = (1, 2, 3, 4, 5), {1: 6, 2: 7, 4: 8, 5: 9}
    problem = Problem(time_s, 0 * time_s, 0, sites, 1.0, (), (Vehicle(0, 1.0),), reversed=backwards)
    least_s = min(
        sum(time_s[arc] for arc in pairwise([0, *order, 0]))
        for nodes in product(*({site, backwards.get(site, site)} for site in sites))
        for order in permutations(nodes)
    )
    result = solve(problem, "search", Budget(iterations=100_000))
    assert (
        result.solution.total_time_s == pytest.approx(least_s) and result.bound_s <= least_s + 1e-9
    )
    flown = {visit.node for visit in result.solution.routes[0]}
    assert all(len(flown & {site, backwards.get(site)}) == 1 for site in sites)


def test_two_visits_to_one_place_are_told_apart():
    tasks = [Task(f"gate/{k}", "gate", GATE) for k in (1, 2)]
    for done, left in [((), {"gate/1", "gate/2"}), (("gate/1",), {"gate/2"})]:
        visits = planned(tasks, done=done).routes[0].stops[1:-1]
        assert {(stop.name, stop.visit_id) for stop in visits} == {("gate", name) for name in left}


def test_a_solver_refuses_by_name_what_it_cannot_honour():
    with pytest.raises(InputError, match="does not plan for time windows"):
        planned([Task("gate", "gate", GATE, window_s=(600, 900))], solver="exact")
