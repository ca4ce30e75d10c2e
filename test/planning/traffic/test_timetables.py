"""Fleets and rovers, judged by their plans alone."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest

from dronetour_ros import InputError, plan
from dronetour_ros.mission.loading import parse_plan

from support.missions import SOLO, at, mission, scattered
from support.timed import sorties, visits, with_a_rover


@pytest.mark.parametrize("seed", range(10))
def test_a_pad_and_the_air_above_it_hold_one_drone_at_a_time(seed):
    rng = np.random.default_rng(seed)
    keys = {"fleet": 2 + seed % 2, "base": at(0, 0, charges=False), "time_margin_s": 20}
    places = scattered(rng, 16, 0, 1300) | {"stations": [at(200, 100, name="barn")]}
    for site in places["sites"]:
        site["hover_s"] = 60
    planned = plan(mission(**places, **keys), iterations=1500)
    descent_s, climb_s = 20 / SOLO["descent_mps"], 20 / SOLO["climb_mps"]
    stays = [
        (stop.arrive_s - descent_s, stop.depart_s + climb_s, route.drone)
        for route in planned.routes
        for stop in route.stops
        if stop.name == "barn"
    ]
    assert len({drone for *_, drone in stays}) > 1
    for (_, until_s, one), (from_s, _, other) in combinations(sorted(stays), 2):
        assert one == other or from_s >= until_s + 20 - 1e-3
    first_s = sorted(route.stops[0].depart_s for route in planned.routes)
    assert min(np.diff(first_s)) >= climb_s + 20 - 1e-3


def test_the_bound_counts_the_one_charger():
    sites = [at(1300 + 90 * k, 400 * (k % 3 - 1), name=f"site {k}", hover_s=100) for k in range(9)]
    planned = plan(mission(sites=sites, fleet=3, base=at(0, 0, charges=False)), iterations=3000)
    assert planned.total_time_s < 1.3 * planned.lower_bound_s


def test_each_drone_is_costed_by_its_own_battery_and_speed():
    drones = [{}, {"drone": SOLO | {"battery_wh": 200}, "speed_mps": 4, "start": "barn"}]
    sites = [at(200, 200, name="near"), at(3000, 0, name="far")]
    planned = plan(mission(drones=drones, sites=sites), iterations=500)
    route = next(r for r in planned.routes if any(stop.name == "far" for stop in r.stops))
    assert (route.drone, route.stops[0].name, route.speed_mps) == ("drone2", "barn", 4)
    assert visits(planned)["far"].arrive_s > 1800 / 4
    assert min(landing.soc_arrive for _, landing in sorties(planned)) >= 0.2 - 1e-6


@pytest.mark.parametrize("fleet", [1, 2])
def test_a_rover_is_parked_from_the_take_off_towards_it_until_the_swap_is_done(fleet):
    planned = plan(with_a_rover(fleet=fleet), iterations=2000)
    (van,), frame = planned.rovers, planned.mission.frame
    for here, there in pairwise(van.stops):
        way_m = math.dist(*frame.project([here, there]))
        assert there.arrive_s - here.depart_s >= way_m / 6 - 1e-3
    for route in planned.routes:
        for stay, landing in pairwise(stop for stop in route.stops if stop.on_ground):
            done_s = landing.depart_s - (landing.idle_s or 0)
            assert landing.name == "base" or any(
                p.name == landing.name
                and p.arrive_s <= stay.depart_s + 1e-3
                and done_s <= (p.depart_s or math.inf) + 1e-3
                for p in van.stops
            )
    assert parse_plan(planned.to_json(), "stored") == planned


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"drones": [{}, {"start": "shed"}]}, "no pad 'shed'"),
        ({"drones": [{"start": "barn"}, {"start": "barn"}]}, "same pad of 'barn'"),
        ({"drones": [{}, {"speed_mps": 99}]}, r"drones\[1\]: speed_mps"),
        ({"drones": [{}], "fleet": 2}, "Remove fleet"),
        (
            {"rovers": [{"name": "my van", "speed_mps": 5, "stops": [at(9, 9, name="x")]}]},
            "namespace",
        ),
    ],
)
def test_vehicles_that_make_no_sense_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        mission(**keys)
