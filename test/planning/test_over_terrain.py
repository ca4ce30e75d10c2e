"""Plans in three dimensions, judged by sampling their routes."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
import shapely

from dronetour_ros import InfeasibleError, InputError, plan
from dronetour_ros.campaign.missions import random_plan
from dronetour_ros.energy.path import Path, Pricer
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.mission.loading import load_drone, parse_plan
from dronetour_ros.mission.spots import band_of
from dronetour_ros.planning.core import arc_weights
from dronetour_ros.planning.paths import all_pairs
from dronetour_ros.sim.world import World

from support.flights import place, yard
from support.missions import SOLO
from support.terrain import BASE_M, above_ground_m, hill, hills, ridge, slope

FAR = {"sites": [place(900, 0, name="far")], "stations": []}
BIG = SOLO | {"battery_wh": 400}


def points_m(answer, route=0):
    frame = answer.mission.frame
    return np.array(
        [(*frame.to_xy(s.lat, s.lon), z) for s, z in answer.routes[route].flown(answer.mission)]
    )


def sideways_m(answer, route=0):
    """Every metre of the moves that are not vertical."""
    moves = [(a, b) for a, b in pairwise(points_m(answer, route)) if math.dist(a[:2], b[:2]) > 0.01]
    return np.vstack([np.linspace(a, b, 2 + int(math.dist(a, b))) for a, b in moves])


@pytest.mark.parametrize("seed", range(12))
def test_random_routes_keep_their_band_the_zones_the_fence_and_the_floor(seed):
    answer = random_plan("m", "px4", random.Random(seed), terrain=True)
    mission, world = answer.mission, World(answer.mission)
    assert parse_plan(answer.to_json(), "again") == answer
    assert answer.lower_bound_s <= answer.total_time_s
    for number, route in enumerate(answer.routes):
        above_m = above_ground_m(mission, sideways_m(answer, number))
        band = band_of(mission, mission.drone_index(route.drone))
        assert above_m.min() > band.lowest_m - 0.3 and above_m.max() < band.highest_m + 0.3
        path_m = points_m(answer, number).tolist()
        assert not world.zones_crossed(path_m) and not world.leaves_the_fence(path_m)
        assert min(s.soc_arrive for s in route.stops) >= mission.min_soc - 1e-6
        assert max(s.soc_depart for s in route.stops) <= mission.max_soc + 1e-6


def test_level_ground_gives_the_plan_that_no_terrain_does():
    flat, plain = hills(lambda x, y: BASE_M + 0 * x), hills(slope, terrain=None)
    assert plan(flat).total_time_s == pytest.approx(plan(plain).total_time_s)
    assert plan(flat).energy_wh == pytest.approx(plan(plain).energy_wh)


def test_it_goes_round_a_steep_hill_and_over_a_gentle_one():
    steep, gentle = (
        plan(hills(hill(450, 0, tall_m, 130), drone=BIG, **FAR)) for tall_m in (300, 25)
    )
    assert np.abs(points_m(steep)[:, 1]).max() > 120 and points_m(steep)[:, 2].max() < 100
    assert np.abs(points_m(gentle)[:, 1]).max() < 1 and len(gentle.routes[0].stops) <= 7


def test_it_does_not_dip_into_a_valley_that_the_ceiling_lets_it_cross():
    answer = plan(hills(ridge(450, -55, 300), drone=BIG, **FAR))
    assert sideways_m(answer)[:, 2] == pytest.approx(30, abs=0.1)


def test_a_site_with_no_height_of_its_own_is_not_come_down_to():
    sites = [place(450, 0, name="in the valley"), *FAR["sites"]]
    answer = plan(hills(ridge(450, -55, 300), drone=BIG, sites=sites, stations=[]))
    assert sideways_m(answer)[:, 2].min() > 29


def test_a_void_is_flown_round():
    def holed(x, y):
        return np.where(np.hypot(x - 450, y) < 120, np.nan, slope(x, y))

    answer = plan(hills(holed, drone=BIG, **FAR))
    assert np.isfinite(above_ground_m(answer.mission, sideways_m(answer))).all()


def test_zones_are_flown_over_and_under_with_no_terrain_too():
    def wall(east_m, **heights):
        corners = ((-10, -5000), (10, -5000), (10, 5000), (-10, 5000))
        return {"polygon": [place(east_m + x, y) for x, y in corners], **heights}

    zones = [wall(300, top_m=40), wall(600, floor_m=25)]
    path_m = sideways_m(plan(yard(drone=BIG, no_fly=zones, **FAR)))
    assert path_m[abs(path_m[:, 0] - 300) < 15, 2].min() >= 45 - 1e-3
    assert path_m[abs(path_m[:, 0] - 600) < 15, 2].max() <= 20 + 1e-3
    with pytest.raises(InfeasibleError, match="'far' lies inside no_fly"):
        plan(
            yard(
                no_fly=[wall(900, top_m=40)],
                stations=[],
                sites=[FAR["sites"][0] | {"altitude_m": 9}],
            )
        )


def test_a_concave_geofence_is_kept_and_a_site_outside_it_is_named():
    outline = [
        (-50, -50),
        (950, -50),
        (950, 400),
        (850, 400),
        (850, 50),
        (50, 50),
        (50, 400),
        (-50, 400),
    ]
    fence = {"polygon": [place(*xy) for xy in outline]}
    sites = [place(0, 350, name="a"), place(900, 350, name="b")]
    answer = plan(yard(drone=BIG, geofence=fence, sites=sites))
    assert (
        shapely.Polygon(outline).buffer(-4.9).contains(shapely.LineString(points_m(answer)[:, :2]))
    )
    with pytest.raises(InfeasibleError, match="'out' lies outside the geofence"):
        plan(yard(geofence=place(0, 0, radius_m=300), sites=[place(0, 310, name="out")]))


def test_a_fleet_needs_room_for_its_bands():
    with pytest.raises(InputError, match=r"ceiling_m: each of 3 drones.* Raise it to 62"):
        plan(hills(slope, fleet=3, ceiling_m=55))


def price(mission, *points_m, through=()):
    flags = np.isin(np.arange(len(points_m)), through)
    path = Path(np.array(points_m, dtype=float), np.zeros(len(points_m)), through=flags)
    return Pricer(mission, Environment.of(mission), 5).price(path).total


def test_a_slope_takes_the_longer_of_its_two_times_and_no_stop_where_it_changes():
    mission = hills(slope)
    drone, level = mission.drone, price(mission, (0, 0, 30), (400, 0, 30))
    gentle = price(mission, (0, 0, 30), (200, 0, 40), (400, 0, 30), through=[1])
    assert gentle.time_s == pytest.approx(level.time_s) and gentle.energy_wh > level.energy_wh
    steep = price(mission, (0, 0, 30), (20, 0, 130), (400, 0, 130), through=[1])
    assert steep.time_s == pytest.approx(level.time_s + 100 / drone.climb_mps - 20 / 5)
    assert (
        steep.energy_wh - level.energy_wh
        > 0.9 * drone.hover_w(0) * (steep.time_s - level.time_s) / 3600
    )


def test_a_physical_model_pays_for_thin_air():
    mission = hills(slope, drone=load_drone("solo-physical").model_dump())
    low, high = (price(mission, (0, 0, z), (400, 0, z)).energy_wh for z in (30, 2030))
    assert 1.06 < high / low < 1.14  # the air is 18% thinner


def scattered(count, seed, name):
    draw = random.Random(seed)
    spots = ((draw.uniform(-700, 700), draw.uniform(-700, 700)) for _ in range(count))
    return [
        place(x, y, name=f"{name}{k}")
        for k, (x, y) in enumerate(spots)
        if min(abs(x - 300), abs(x + 300)) > 60
    ]


def test_far_pairs_that_are_costed_lazily_lose_little_and_enter_no_zone(monkeypatch):
    zones = [place(x, y, radius_m=50) for x in (-300, 300) for y in range(-600, 700, 150)]
    mission = yard(drone=SOLO | {"charge_w": 500}, sites=scattered(90, 1, "s"), no_fly=zones)
    eager = plan(mission, iterations=20_000)
    monkeypatch.setattr(all_pairs, "ALL_LEVEL_PAIRS", 10)
    lazy = plan(mission, iterations=20_000)
    assert lazy.total_time_s < 1.03 * eager.total_time_s
    assert lazy.lower_bound_s <= eager.total_time_s
    assert not World(mission).zones_crossed(points_m(lazy).tolist())
    assert min(stop.soc_arrive for stop in lazy.routes[0].stops) >= mission.min_soc - 1e-6


def test_trying_only_the_nearest_chargers_brackets_the_true_product():
    left, right = np.random.default_rng(0).random((2, 150, 150)) ** 2
    low, high = (arc_weights.by_the_nearest(left, right, optimistic=o) for o in (True, False))
    exact = arc_weights.min_plus(left, right)
    assert (low <= exact).all() and (exact <= high).all() and np.median(high - low) == 0
