"""Windows and order, against brute force and on missions."""

import json
import math
from itertools import pairwise, permutations

import numpy as np
import pytest

from dronetour_ros import InfeasibleError, InputError, plan
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.matrix_input import load_problem, solve_matrices
from dronetour_ros.planning.model.nodes import Start
from dronetour_ros.planning.replan import replan

from support.missions import at, mission, scattered
from support.timed import sorties, timed_yard, visits


def solved(tmp_path, document):
    (path := tmp_path / "problem.json").write_text(json.dumps(document))
    return solve_matrices(load_problem(path), "search", Budget(iterations=6000))


def return_s(time_s, windows_s, order):
    clock_s = 0
    for origin, node in pairwise([0, *order, 0]):
        clock_s = max(clock_s + time_s[origin][node], windows_s[node][0])
        if clock_s > windows_s[node][1]:
            return math.inf
    return clock_s


@pytest.mark.parametrize("seed", range(15))
def test_solve_keeps_windows_at_the_optimum_or_says_that_it_cannot(tmp_path, seed):
    rng = np.random.default_rng(seed)
    time_s = (rng.integers(1, 30, (7, 7)) * (1 - np.eye(7))).tolist()
    windows_s = [
        [0, 999],
        *([int(a), int(a + rng.integers(5, 60))] for a in rng.integers(0, 90, 6)),
    ]
    best_s = min(return_s(time_s, windows_s, order) for order in permutations(range(1, 7)))
    if best_s == math.inf:
        with pytest.raises(InfeasibleError):
            solved(tmp_path, {"time_s": time_s, "windows_s": windows_s})
        return
    answer = solved(tmp_path, {"time_s": time_s, "windows_s": windows_s})
    assert answer["total_time_s"] == return_s(time_s, windows_s, answer["route"][1:-1]) == best_s


@pytest.mark.parametrize("seed", range(5))
def test_solve_shares_the_sites_out_for_the_earliest_last_return(tmp_path, seed):
    points = np.random.default_rng(seed).uniform(0, 100, (7, 2))
    time_s = np.linalg.norm(points[:, None] - points, axis=2)

    def length_s(order):
        return sum(time_s[arc] for arc in pairwise([0, *order, 0]))

    orders = permutations(range(1, 7))
    best_s = min(max(length_s(o[:cut]), length_s(o[cut:])) for o in orders for cut in range(4))
    answer = solved(tmp_path, {"time_s": time_s.tolist(), "fleet": 2})
    assert sorted(n for route in answer["routes"] for n in route[1:-1]) == [*range(1, 7)]
    assert answer["total_time_s"] == pytest.approx(best_s)


@pytest.mark.parametrize("seed", range(10))
def test_a_plan_keeps_every_rule_and_waits_only_on_the_ground(seed):
    rng = np.random.default_rng(seed)
    places, fleet = scattered(rng, 7, 2), 1 + seed % 3
    free = plan(mission(**places, fleet=fleet), iterations=500)
    order = sorted(visits(free).values(), key=lambda stop: stop.arrive_s)
    sites = {site["name"]: site for site in places["sites"]}
    for stop in order[::2]:  # the same plan, 20 minutes later, keeps them
        sites[stop.name]["window_s"] = [stop.arrive_s + 1000, stop.arrive_s + 1500]
    sites[order[-1].name]["after"] = [order[0].name]
    planned = plan(mission(**places, fleet=fleet), iterations=4000)
    seen = visits(planned)
    for name, site in sites.items():
        opens_s, closes_s = site.get("window_s", (0, math.inf))
        assert opens_s - 1e-3 <= seen[name].arrive_s <= closes_s + 1e-3
        assert seen[name].depart_s == pytest.approx(seen[name].arrive_s)
    assert seen[order[-1].name].arrive_s >= seen[order[0].name].depart_s
    assert min(landing.soc_arrive for _, landing in sorties(planned)) >= 0.2 - 1e-6
    assert planned.lower_bound_s <= planned.total_time_s


def test_an_impossible_set_names_the_sites_that_conflict():
    sites = [
        at(600, 0, name="east", window_s=[200, 260]),
        at(-600, 0, name="west", window_s=[200, 260]),
        at(0, 200, name="north", window_s=[0, 9000]),
    ]
    with pytest.raises(InfeasibleError, match=r"these sites conflict: 'east', 'west'\. No plan"):
        plan(mission(sites=sites), iterations=500)
    assert len(plan(mission(sites=sites, fleet=2), iterations=500).routes) == 2


@pytest.mark.parametrize(
    ("gate", "pond", "words"),
    [
        ({"window_s": [0, 10]}, {}, "closes at 0:00:10, and no drone can be there before 0:00:4"),
        ({"after": "pond"}, {"after": "gate"}, "wait for each other"),
        ({"after": "pond", "window_s": [0, 100]}, {"window_s": [500, 600]}, "'gate', 'pond'"),
    ],
)
def test_what_cannot_be_kept_is_explained(gate, pond, words):
    with pytest.raises(InfeasibleError, match=words):
        plan(timed_yard(gate, pond), iterations=300)


@pytest.mark.parametrize(
    ("gate", "words"),
    [
        ({"window_s": [90, 30]}, "earlier time first"),
        ({"window_s": 30}, "two numbers of seconds"),
        ({"window_s": ["2027-01-01T10:00Z", "2027-01-01T11:00Z"]}, "needs a start_time"),
        ({"after": "gait"}, "no site 'gait'"),
        ({"every_s": 600}, "needs the mission's patrol_s"),
    ],
)
def test_times_that_make_no_sense_are_refused(gate, words):
    with pytest.raises(InputError, match=words):
        timed_yard(gate)


def test_iso_times_count_from_the_start_time_whatever_their_offsets():
    window = ["2027-04-12T05:40:00Z", "2027-04-12T08:45:00+03:00"]
    planned = plan(
        timed_yard({"window_s": window}, start_time="2027-04-12T07:30:00+02:00"), iterations=99
    )
    assert visits(planned)["gate"].window_s == (600, 900)


def test_a_replan_names_the_window_that_a_delay_costs_and_what_hangs_on_it():
    given = timed_yard({"window_s": [0, 200]}, {"after": "gate"})
    first, base = plan(given, iterations=300), given.base

    def after(delay_s):
        starts = {"drone1": Start(base.lat, base.lon, 1.0, "base", delay_s)}
        return replan(given, first, starts, (), iterations=300)

    assert (after(100).revision.skipped, after(100).routes[0].stops[0].depart_s) == ({}, 100)
    skipped = after(180).revision.skipped
    assert "closes at 0:03:20" in skipped["gate"] and "after 'gate'" in skipped["pond"]


def test_two_drones_may_leave_together_for_a_window_and_the_plan_warns():
    sites = [at(side * 500, 0, name=f"{side}", window_s=[300, 320]) for side in (-1, 1)]
    planned = plan(mission(sites=sites, stations=[], fleet=2), iterations=200)
    assert all(300 <= stop.arrive_s <= 320 for stop in visits(planned).values())
    assert any("at the same time" in warning for warning in planned.warnings)
