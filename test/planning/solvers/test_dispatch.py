"""Every solver against brute force, on seeded random problems."""

import math
from dataclasses import replace

import numpy as np
import pytest

from dronetour_ros.planning.charging.fixed_route import best_for_orders, just_enough
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import Charger, Problem, Vehicle
from dronetour_ros.planning.search.driver import search
from dronetour_ros.planning.solvers.baselines import repeated_assignment
from dronetour_ros.planning.solvers.dispatch import solve
from dronetour_ros.planning.solvers.exact import solve_exactly
from dronetour_ros.planning.solvers.lower_bound import lower_bound_s

from support.brute_force import best_fleet_time_s, best_time_s, random_problem, replayed_time_s

QUICK = Budget(iterations=4000)


def time_s(problem, solution):
    return replayed_time_s(problem, solution) if solution else math.inf


def test_the_charging_for_an_order_is_optimal():
    for seed in range(400):
        problem = random_problem(seed)
        found_s = time_s(problem, best_for_orders(problem, [problem.sites]))
        assert found_s == pytest.approx(best_time_s(problem, in_order=True)), seed


def test_exact_finds_the_optimum_with_and_without_a_known_solution():
    for seed in range(300):
        problem = random_problem(seed)
        optimum_s = best_time_s(problem)
        for known in (None, best_for_orders(problem, [problem.sites])):
            result = solve_exactly(problem, known, Budget())
            assert time_s(problem, result.solution) == pytest.approx(optimum_s), seed
            assert result.bound_s == pytest.approx(optimum_s), seed


@pytest.mark.parametrize("kind", ["uniform", "mixed"])
def test_annealing_alone_finds_the_optimum_on_a_map(kind):
    for seed in range(120):
        problem = random_problem(seed, kind)
        found_s, optimum_s = time_s(problem, search(problem, QUICK)), best_time_s(problem)
        assert found_s >= optimum_s - 1e-6
        assert math.isinf(found_s) == math.isinf(optimum_s), seed
        # Where a stop can be a short cut, the detours that it lists may miss the best one.
        if seed % 2 == 0:
            assert found_s == pytest.approx(optimum_s), seed


def test_search_proves_the_optimum_of_any_small_problem():
    for seed in range(120):
        problem = random_problem(seed)
        result, optimum_s = solve(problem, "search", QUICK), best_time_s(problem)
        assert (time_s(problem, result.solution), result.bound_s) == pytest.approx((optimum_s,) * 2)


@pytest.mark.parametrize(("kind", "drones"), [("uniform", 1), ("mixed", 1), ("mixed", 2)])
def test_the_bound_never_passes_the_optimum(kind, drones):
    ratios = []
    for seed in range(80):
        problem = random_problem(seed, kind, drones)
        # Steered by a poor solution, so that capping at its time cannot hide a false bound.
        poor = best_for_orders(problem, [problem.sites, *[[]] * (drones - 1)])
        if poor:
            poor = replace(poor, finish_s=(2 * poor.total_time_s,))
            ratios.append(lower_bound_s(problem, poor, Budget()) / best_fleet_time_s(problem))
            assert ratios[-1] <= 1 + 1e-9, seed
    assert np.mean(ratios) > 0.5  # zero would be valid too


def test_the_bound_holds_where_arcs_take_no_energy():
    """As between pieces of a pass, and in every arc of a problem that is bounded by time alone."""
    for seed in range(40):
        problem = random_problem(seed, "uniform")
        is_free = np.random.default_rng(seed).random(problem.time_s.shape) < (0.5, 1)[seed % 2]
        problem = replace(problem, energy_wh=np.where(is_free, 0.0, problem.energy_wh))
        if poor := best_for_orders(problem, [problem.sites]):
            charged = tuple(visit._replace(charge_s=1.0) for visit in poor.routes[0])
            poor = replace(poor, routes=(charged,), finish_s=(2 * poor.total_time_s,))
            assert lower_bound_s(problem, poor, Budget()) <= best_time_s(problem) + 1e-6, seed


def test_a_fleet_with_pads_enough_is_solved_exactly():
    for seed in range(60):
        problem = random_problem(seed, drones=2 + seed % 3 // 2)
        result = solve(problem, "exact", QUICK)
        assert time_s(problem, result.solution) == pytest.approx(best_fleet_time_s(problem)), seed


@pytest.mark.long
def test_a_fleet_queues_for_single_pads():
    waits = tighter = 0
    for seed in range(80):
        problem = random_problem(seed, drones=3, pads=1, sites=5)
        result = solve(problem, "search", QUICK)
        if result.solution:
            free_s = best_fleet_time_s(problem)
            assert result.bound_s >= free_s - 1e-6, seed
            # Steered by a poor solution, so that capping at its time cannot hide a false bound.
            poor = replace(result.solution, finish_s=(3 * result.solution.total_time_s,))
            bound_s = lower_bound_s(problem, poor, Budget())
            assert bound_s <= result.solution.total_time_s + 1e-6, seed
            tighter += bound_s > free_s + 1
            assert free_s - 1e-6 <= replayed_time_s(problem, result.solution), seed
            assert result.solution.total_time_s <= best_time_s(problem) + 1e-6, seed
            waits += any(visit.wait_s for route in result.solution.routes for visit in route)
    assert waits > 5 and tighter > 0


@pytest.mark.parametrize("kind", ["uniform", "mixed"])
@pytest.mark.long
def test_the_milp_brackets_the_optimum(kind):
    for seed in range(30):
        problem = random_problem(seed, kind)
        result, optimum_s = solve(problem, "milp", Budget.of(60)), best_time_s(problem)
        found_s = time_s(problem, result.solution)
        assert result.bound_s - 1e-3 <= optimum_s <= found_s + 1e-6, seed
        if kind == "uniform":
            assert found_s == pytest.approx(optimum_s), seed


@pytest.mark.long
def test_the_multi_drone_milp_says_what_it_restricts():
    solved = 0
    for seed in range(20):
        problem = random_problem(seed, "uniform", drones=2)
        result = solve(problem, "milp", Budget.of(60))
        assert "each station is used once" in result.notes[0]
        if result.solution:
            optimum_s = best_fleet_time_s(problem)
            assert result.bound_s - 1e-6 <= optimum_s <= time_s(problem, result.solution) + 1e-6
            solved += 1
    assert solved > 5


@pytest.mark.parametrize("solver", ["paper", "nearest"])
def test_the_baselines_give_flyable_routes(solver):
    solved = 0
    for seed in range(100):
        problem = random_problem(seed)
        if solution := solve(problem, solver, Budget.of(1e-3)).solution:
            assert replayed_time_s(problem, solution) >= best_time_s(problem) - 1e-6
            solved += 1
    assert solved > 50


def test_repeated_assignment_keeps_its_guarantee():
    # On a metric it is within log2(n) of the optimum, which on a ring is the ring.
    angles = np.random.default_rng(1).uniform(0, 2 * np.pi, 32)
    points = np.exp(1j * angles)
    distances = np.abs(points[:, None] - points)
    tour, ring = repeated_assignment(distances), np.argsort(angles)
    assert sorted(tour) == list(range(32))
    assert tour[0] == 0
    assert distances[tour, np.roll(tour, 1)].sum() <= 5 * distances[ring, np.roll(ring, 1)].sum()


def test_a_fast_charger_is_used_beyond_just_enough():
    # 0 -> 1 -> 2 -> 3 -> 0, 6 Wh a leg, 12 Wh a battery; node 1 charges 10 times faster than 2.
    energy_wh = np.full((4, 4), 99.0) * (1 - np.eye(4))
    energy_wh[[0, 1, 2, 3], [1, 2, 3, 0]] = 6
    chargers = (Charger(1, 3600.0), Charger(2, 360.0))
    problem = Problem(0 * energy_wh, energy_wh, 0, (3,), 12.0, chargers, (Vehicle(0, 12.0),))
    assert just_enough(problem, problem.vehicles[0], [0, 1, 2, 3, 0]).charge_wh == [0, 0, 12, 0, 0]
    best = best_for_orders(problem, [[3]])
    assert [visit.charge_wh for visit in best.routes[0]] == [0, 6, 6, 0, 0]
    assert best.total_time_s == 6 + 60
