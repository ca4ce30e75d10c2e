import numpy as np
import pytest

from dronetour_ros import InfeasibleError, InputError, Start, load_plan, plan
from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.plan import Plan

from support.missions import SOLO, at, mission, scattered
from support.replay import assert_flyable, track, zones

QUICK = {"iterations": 20_000}
CURVE = [{"soc": 0.6, "power": 0.5}, {"soc": 0.85, "power": 0.2}]


def random_mission(seed, sites=18, **changes):
    rng = np.random.default_rng(seed)
    places = scattered(rng, sites, stations=4)
    places["sites"][0]["hover_s"] = 30
    places["stations"][0] |= [{}, {"charge_w": 200}, {"swap_s": 120}][seed % 3]
    wind = {"speed_mps": [1, 4], "from_deg": rng.uniform(0, 360, 2).tolist()}
    drone = SOLO | {"charge_efficiency": 0.9, "charge_curve": CURVE * (seed % 2)}
    return mission(**places, wind=wind, drone=drone, start_soc=rng.uniform(0.1, 1), **changes)


@pytest.mark.parametrize("seed", range(6))
def test_every_solver_gives_a_flyable_plan_and_search_the_best(seed):
    asked = random_mission(seed)
    plans = [plan(asked, solver, **QUICK) for solver in ("search", "paper", "nearest")]
    for each in plans:
        assert_flyable(each)
        assert each.lower_bound_s <= plans[0].total_time_s <= each.total_time_s


def test_one_site_costs_what_the_formula_says():
    answer = plan(mission(stations=[], sites=[at(0, 500, name="a", hover_s=10)]))
    level_s, climb_s, descent_s = 500 / 5 + 5 / 2.5, 20 / 2.5 + 1, 20 / 0.9 + 0.9 / 2.5
    assert answer.total_time_s == pytest.approx(2 * level_s + climb_s + descent_s + 10)
    assert answer.optimal
    assert answer.distance_m == pytest.approx(1000)


def test_a_chain_of_stations_leads_to_a_far_site():
    stations = [at(1800 * i, 0, name=f"pad {i}") for i in (1, 2, 3)]
    for solver in ("search", "paper", "nearest", "exact", "milp"):
        answer = plan(mission(stations=stations, sites=[at(6000, 0, name="mast")]), solver)
        assert_flyable(answer)
        assert len(answer.routes[0].stops) == 9


def test_many_stations_still_give_a_flyable_plan():
    asked = mission(**scattered(np.random.default_rng(0), 60, 70, side_m=6000))
    assert_flyable(plan(asked, **QUICK))


def test_the_same_seed_and_iterations_give_the_same_plan():
    asked = random_mission(1, sites=40, fleet=2)
    first, again = (plan(asked, seed=5, iterations=3000) for _ in range(2))
    assert first.routes == again.routes


def test_the_search_never_returns_worse_than_its_initial_plan():
    asked = random_mission(0, sites=60)
    good = plan(asked, iterations=300_000)
    assert plan(asked, seed=9, iterations=1, initial=good).total_time_s <= good.total_time_s + 1e-6


def test_a_plan_survives_its_file(tmp_path):
    answer = plan(random_mission(1), **QUICK)
    answer.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == answer


def test_a_drone_in_the_air_goes_on_from_where_it_is():
    asked, here = mission(), at(1000, 400)
    answer = plan(asked, starts=[Start(**here, soc=0.4)], visited=["a"], initial=plan(asked))
    assert_flyable(answer, visited=["a"])
    first, second = answer.routes[0].stops[:2]
    assert (first.kind, first.lat, first.soc_depart) == ("via", here["lat"], 0.4)
    assert second.name == "barn"  # 15 Wh above the floor reach nothing else


def test_with_every_site_visited_the_plan_is_the_way_home():
    start = Start(**at(1200, 0), soc=0.2, pad="barn", ready_s=50)
    answer = plan(mission(), starts=[start], visited="abc")
    assert_flyable(answer, visited="abc")
    assert [stop.name for stop in answer.routes[0].stops] == ["barn", "base"]
    assert answer.routes[0].stops[0].arrive_s == 50


@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_returns_sooner_at_separate_heights(seed):
    answer = plan(random_mission(seed, fleet=3, separation_m=10, ceiling_m=40), **QUICK)
    assert_flyable(answer)
    assert [route.altitude_m for route in answer.routes] == [20, 30, 40]
    assert answer.total_time_s < plan(random_mission(seed), **QUICK).total_time_s


def test_a_high_pad_saves_its_climb_and_descent():
    level = plan(mission())
    raised = plan(
        mission(
            base=at(0, 0, elevation_m=400), stations=[at(1200, 0, name="barn", elevation_m=410)]
        )
    )
    assert_flyable(raised)
    stops = sum(stop.kind == "station" for stop in level.routes[0].stops)
    vertical_wh = 10 * (2 * 18.125 + 433.9 * (1 / 2.5 + 1 / 0.9)) / 3600
    assert level.energy_wh - raised.energy_wh == pytest.approx(stops * vertical_wh)
    with pytest.raises(InputError, match="'barn' is 410 m above the base"):
        mission(stations=[at(1200, 0, name="barn", elevation_m=410)])


def test_a_reserve_is_kept_on_top_of_the_floor():
    answer = plan(mission(reserve_soc=0.1))
    assert min(stop.soc_arrive for stop in answer.routes[0].stops) == pytest.approx(0.3)


def test_a_charge_curve_favours_short_charges():
    flat, curved = (plan(mission(drone=SOLO | {"charge_curve": c})) for c in ([], CURVE))
    assert_flyable(curved)
    assert curved.optimal
    assert curved.total_time_s > flat.total_time_s


def test_auto_speed_finds_a_best_speed_below_the_top():
    # Starting and stopping cost this drone so much that its top speed drains the battery.
    model = {"kind": "linear9", "coefficients": [0, 0, 400, 0, 0, 0, 0, 0, 300]}
    drone = SOLO | {"max_speed_mps": 20, "max_airspeed_mps": 20, "power_model": model}
    auto = plan(mission(drone=drone, speed_mps="auto"), **QUICK)
    assert_flyable(auto)
    fixed_s = [plan(mission(drone=drone, speed_mps=v)).total_time_s for v in (4, 6, 8, 10, 12)]
    assert auto.total_time_s <= min(fixed_s) * 1.005
    assert auto.speed_mps < 12


def random_zones(rng):
    def zone():
        centre_m = rng.uniform(-600, 600, 2)
        if rng.random() < 0.4:
            return at(*centre_m, radius_m=rng.uniform(20, 150))
        angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
        star_m = rng.uniform(30, 200, (9, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        return {"polygon": [at(*corner_m) for corner_m in centre_m + star_m]}

    return [zone() for _ in range(7)]


def test_routes_keep_their_clearance_from_overlapping_concave_zones():
    turns = 0
    for seed in range(15):
        rng = np.random.default_rng(seed)
        places, no_fly = scattered(rng, 12, 6), random_zones(rng)
        shapes = zones(mission(no_fly=no_fly))
        frame = mission().frame

        def is_clear(place, shapes=shapes, frame=frame):
            east_m, north_m = frame.to_xy(place["lat"], place["lon"])
            return all(s.distance(type(s.centroid)(east_m, north_m)) > 20 for s in shapes)

        places = {key: list(filter(is_clear, found)) for key, found in places.items()}
        if is_clear(at(0, 0)):
            answer = plan(mission(**places, no_fly=no_fly, clearance_m=10), **QUICK)
            assert_flyable(answer)
            assert min(shape.distance(track(answer)) for shape in shapes) >= 10 - 0.01
            turns += sum(stop.kind == "via" for stop in answer.routes[0].stops)
    assert turns > 20


def test_the_way_round_a_wall_is_the_shortest():
    wall = {"polygon": [at(-100, 200), at(300, 200), at(300, 220), at(-100, 220)]}
    answer = plan(mission(stations=[], sites=[at(0, 420, name="a")], no_fly=[wall], clearance_m=0))
    # Either by both corners of the near end, or by one turn a little beyond them.
    assert answer.distance_m == pytest.approx(2 * (2 * np.hypot(100, 200) + 20), abs=1)


def test_a_site_within_the_clearance_is_reached_with_a_warning():
    asked = mission(no_fly=[at(600, 400, radius_m=97)], clearance_m=30)
    answer = plan(asked)
    assert_flyable(answer)
    assert "'a' is within clearance_m" in answer.warnings[0]


def test_a_station_in_a_zone_is_not_used():
    stations = [at(1200, 0, name="barn"), at(600, 0, name="shed", charge_w=900)]
    answer = plan(mission(stations=stations, no_fly=[at(600, 0, radius_m=50)]))
    assert_flyable(answer)
    assert "shed" in answer.warnings[0]


def test_each_remedy_for_a_site_out_of_reach_works():
    sites = [at(-1250, 0, name="far", hover_s=60)]
    with pytest.raises(InfeasibleError, match=r"site 'far' is out of reach by \d+\.\d Wh") as error:
        plan(mission(sites=sites))
    radius_m, min_soc, battery_wh = (
        float(str(error.value).split(before)[1].split()[0].strip(","))
        for before in ("station within ", "min_soc to ", "battery of ")
    )
    assert_flyable(plan(mission(sites=sites, min_soc=min_soc)))
    assert_flyable(plan(mission(sites=sites, drone=SOLO | {"battery_wh": battery_wh})))
    assert_flyable(plan(mission(sites=sites, stations=[at(radius_m - 1250, 0, name="new")])))
    with pytest.raises(InfeasibleError):
        plan(mission(sites=sites, drone=SOLO | {"battery_wh": battery_wh - 1}))


RING = [
    at(600 + 90 * np.cos(a), 500 + 90 * np.sin(a), radius_m=50) for a in np.arange(8) * np.pi / 4
]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"deadline_s": 600}, "misses 600 s by .* no plan at this speed takes less"),
        ({"no_fly": [at(600, 500, radius_m=30, name="school")]}, "'a' lies inside .*school"),
        ({"sites": [{"name": "x", "lat": 11, "lon": 48}]}, "check its lat and lon"),
        ({"base": at(0, 0, charges=False), "start_soc": 0.25}, "raise start_soc"),
        ({"no_fly": RING}, "'a' is out of reach: no-fly zones"),
        ({"stations": [at(9000, 0, name="isle")], "sites": [at(9100, 0, name="x")]}, "'isle'"),
        (
            {
                "base": at(0, 0, charges=False),
                "stations": [],
                "sites": [at(900, 0, name="east"), at(-900, 0, name="west")],
            },
            "no plan visits them all",
        ),
    ],
)
def test_an_impossible_mission_says_why(changes, reason):
    with pytest.raises(InfeasibleError, match=reason):
        plan(mission(**changes))


def test_a_zone_that_crosses_itself_is_refused():
    bow_tie = {"polygon": [at(100, 100), at(200, 200), at(200, 100), at(100, 200)]}
    with pytest.raises(InputError, match=r"no_fly\[0\]: its outline crosses itself"):
        plan(mission(no_fly=[bow_tie]))


def test_a_model_far_outside_its_range_is_warned_of():
    drone = load_drone("matrice100").model_dump() | {"max_airspeed_mps": 30}
    answer = plan(mission(drone=drone, speed_mps=16, wind={"speed_mps": 12, "from_deg": 270}))
    assert "less than half the hover power" in answer.warnings[0]


def test_exact_refuses_a_large_mission():
    with pytest.raises(InputError, match="exact takes at most 18 sites"):
        plan(random_mission(0, sites=19), "exact")


@pytest.mark.parametrize(
    ("bound_s", "said"),
    [(100, "within 0.1% of optimal"), (90, "within 11.2% of optimal"), (50, None), (0, None)],
)
def test_only_a_bound_that_tells_something_is_told(bound_s, said):
    times = {"total_time_s": 100, "lower_bound_s": bound_s}
    assert Plan.model_construct(**times).quality == said
    assert Plan.model_construct(**times, optimal=True).quality == "proven optimal"
