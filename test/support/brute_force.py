"""Small random problems in whole watt-hours, and their optimum by trying every state.

With whole energies, capacity and curve steps, some optimal plan charges whole amounts.
"""

import heapq
import math
from itertools import pairwise, product

import numpy as np

from dronetour_ros.planning.core.problem import Charger, Problem, Vehicle


def random_problem(seed, kind="mixed", drones=1, pads=None, sites=None):
    """Odd seeds are lopsided and break the triangle inequality. Some have no solution."""
    rng = np.random.default_rng(seed)
    sites, stations = sites or int(rng.integers(1, 6)), int(rng.integers(0, 4))
    size, usable_wh = 1 + stations + sites, int(rng.integers(9, 22))
    if seed % 2:
        time_s, energy_wh = rng.integers(1, 90, (size, size)), rng.integers(1, 12, (size, size))
    else:
        points = rng.integers(0, 7, (size, 2))
        energy_wh = np.abs(points[:, None] - points).sum(axis=2) + 1
        time_s = 9 * energy_wh
    np.fill_diagonal(time_s, 0)
    np.fill_diagonal(energy_wh, 0)

    def charger(node):
        if kind == "mixed" and rng.random() < 0.25:
            return Charger(node, swap_s=float(rng.integers(0, 400)), pads=pads)
        return Charger(
            node, 60.0 if kind == "uniform" else float(rng.choice([30, 60, 400])), None, pads
        )

    chargers = tuple(charger(node) for node in range(int(rng.random() < 0.25), 1 + stations))
    start_wh = usable_wh if rng.random() < 0.5 else int(rng.integers(-2, usable_wh))
    curved = kind == "mixed" and rng.random() < 0.4
    return Problem(
        time_s.astype(float),
        energy_wh.astype(float),
        0,
        tuple(range(1 + stations, size)),
        float(usable_wh),
        chargers,
        (Vehicle(0, float(start_wh)),) * drones,
        ((usable_wh - 6.0, 0.5), (usable_wh - 2.0, 0.2)) if curved else (),
    )


def _one_wh_s(problem, charger, level_wh):
    share = min([1.0, *(share for above_wh, share in problem.curve if level_wh >= above_wh)])
    return 3600 / (charger.charge_w * share)


def best_time_s(problem, sites=None, in_order=False):
    """One drone's optimum for `sites`; infinite if it has none."""
    sites = list(problem.sites if sites is None else sites)
    chargers = {charger.node: charger for charger in problem.chargers}
    vehicle, full_wh = problem.vehicles[0], int(problem.usable_wh)
    queue, seen = [(0.0, vehicle.node, int(vehicle.start_wh), ())], set()
    while queue:
        time_s, node, level_wh, done = heapq.heappop(queue)
        if node == problem.base and len(done) == len(sites):
            return time_s
        if (node, level_wh, done) in seen:
            continue
        seen.add((node, level_wh, done))
        if node in chargers and level_wh < full_wh:
            charger = chargers[node]
            if charger.swap_s is None:
                step = time_s + _one_wh_s(problem, charger, level_wh), node, level_wh + 1, done
            else:
                step = time_s + charger.swap_s, node, full_wh, done
            heapq.heappush(queue, step)
        left = [site for site in sites if site not in done]
        for target in [
            *(left[:1] if in_order else left),
            *chargers,
            *([] if left else [problem.base]),
        ]:
            after_wh = level_wh - int(problem.energy_wh[node, target])
            if target != node and after_wh >= 0:
                after = tuple(sorted({*done, target})) if target in left else done
                heapq.heappush(
                    queue, (time_s + problem.time_s[node, target], target, after_wh, after)
                )
    return math.inf


def best_fleet_time_s(problem):
    """The optimum if no drone ever queues."""
    drones, sites, times_s = len(problem.vehicles), problem.sites, {}
    best_s = math.inf
    for owners in product(range(drones), repeat=len(sites)):
        shares = [
            tuple(s for s, o in zip(sites, owners, strict=True) if o == d) for d in range(drones)
        ]
        for share in set(shares) - set(times_s):
            times_s[share] = best_time_s(problem, share)
        best_s = min(best_s, max(times_s[share] for share in shares))
    return best_s


def replayed_time_s(problem, solution):
    """Fly a solution on the matrices, asserting every rule on the way."""
    chargers = {charger.node: charger for charger in problem.chargers}
    visited = [v.node for route in solution.routes for v in route if v.node in problem.sites]
    assert sorted(visited) == list(problem.sites)
    finishes_s, busy = [], []
    for vehicle, route in zip(problem.vehicles, solution.routes, strict=True):
        assert (route[0].node, route[-1].node) == (vehicle.node, problem.base)
        time_s, level_wh = 0.0, vehicle.start_wh
        for visit, after in pairwise(route):
            assert visit.node != after.node
            time_s += visit.wait_s
            if visit.charge_wh:
                charger, start_s = chargers[visit.node], time_s
                target_wh = level_wh + visit.charge_wh
                assert target_wh <= problem.usable_wh + 1e-6
                time_s += charger.swap_s or 0.0
                while charger.swap_s is None and level_wh < target_wh - 1e-9:
                    step_wh = min(math.floor(level_wh + 1e-9) + 1, target_wh) - level_wh
                    time_s += step_wh * _one_wh_s(problem, charger, level_wh + 1e-9)
                    level_wh += step_wh
                level_wh = target_wh
                busy.append((charger, start_s, time_s))
            time_s += problem.time_s[visit.node, after.node]
            level_wh -= problem.energy_wh[visit.node, after.node]
            assert level_wh >= -1e-6
        finishes_s.append(time_s)
    for charger, start_s, _ in busy:
        together = sum(c is charger and begin <= start_s < end - 1e-6 for c, begin, end in busy)
        assert together <= (charger.pads or len(problem.vehicles))
    assert math.isclose(max(finishes_s), solution.total_time_s, abs_tol=1e-5)
    return max(finishes_s)
