"""Plans in a wind that changes, each sortie priced again in what is forecast for its time."""

from datetime import timedelta

import numpy as np
import pytest

from dronetour_ros import InfeasibleError, plan
from dronetour_ros.energy.path import Pricer
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.environment.forecast import forecast_of
from dronetour_ros.environment.wind import from_velocity
from dronetour_ros.flight.core.sortie import sortie_path, stages
from dronetour_ros.mission.loading import load_drone

from support.missions import SOLO, at, mission, scattered
from support.timed import forecast, sorties, visits

STURDY = load_drone("solo-physical").model_dump(mode="json") | {"max_airspeed_mps": 20}


@pytest.mark.parametrize("seed", range(8))
def test_no_wind_within_the_margin_takes_more_than_a_sortie_was_given(seed):
    rng = np.random.default_rng(seed)
    wind = forecast(rng.uniform(0, 7, 30).tolist(), 1800, margin_mps=1.0)
    wind["forecast"]["levels"][0]["from_deg"] = (rng.normal(0, 50, 30).cumsum() % 360).tolist()
    given = mission(**scattered(rng, 8, 2), drone=STURDY, wind=wind, max_wind_mps=6.5)
    planned, field = plan(given, iterations=1500), forecast_of(given)
    for stage in stages(planned, planned.routes[0]):
        stay, landing = stage.stay, stage.sortie.destination
        for time_s in rng.uniform(stay.depart_s, landing.arrive_s, 6):
            true_mps = field.mean_mps(time_s) + np.exp(1j * rng.uniform(0, 7))
            air = Environment.of(given).with_wind(from_velocity(true_mps.real, true_mps.imag))
            cost = Pricer(given, air, 5).price(sortie_path(given, stage.sortie)).total
            assert abs(true_mps) <= 6.5 + 1e-6
            assert (
                cost.energy_wh
                <= 1.001 * (stay.soc_depart - landing.soc_arrive) * SOLO["battery_wh"]
            )
        assert landing.soc_arrive >= 0.2 - 1e-6


def test_the_exposed_site_is_flown_in_the_lull():
    keys = {"drone": STURDY, "sites": [at(900, 0, name="exposed")], "stations": []}
    with pytest.raises(InfeasibleError, match="exposed"):
        plan(mission(**keys, wind={"speed_mps": 14, "from_deg": 270}))
    given = mission(**keys, wind=forecast([14, 14, 0, 0, 14, 14, 14]))
    assert 7200 < visits(plan(given, iterations=300))["exposed"].arrive_s < 12600


@pytest.mark.parametrize("speeds_mps", [[1, 1], [1, 1, None, None, None]])
def test_a_forecast_that_ends_too_soon_is_refused(speeds_mps):
    with pytest.raises(InfeasibleError, match=r"the forecast ends at .* the wind is unknown"):
        plan(mission(wind=forecast(speeds_mps, 900)), iterations=300)


def test_nothing_flies_in_an_hour_that_has_no_value():
    planned = plan(mission(wind=forecast([1, None, 1, 1, 1, 1])), iterations=300)
    assert min(stay.depart_s for stay, _ in sorties(planned)) >= 7200


def test_the_best_start_is_the_lull():
    wind = forecast([11] * 4 + [0] * 4 + [11] * 8)
    wind["forecast"]["start"] = "2027-04-12T00:00:00+02:00"
    given = mission(drone=STURDY, wind=wind)
    best = plan(given, iterations=500, best_start=True)
    assert timedelta(hours=3) < best.mission.start_time - given.zero_time < timedelta(hours=5)
    assert best.total_time_s < 0.9 * plan(given, iterations=500).total_time_s


def test_the_speed_is_not_one_that_must_wait_out_a_wind_which_a_slower_could_fly_in():
    wind = forecast([0, 0, *[9] * 30, 0, 0, 0], 200)
    drone = STURDY | {"max_speed_mps": 12, "max_airspeed_mps": 14}
    sites = [at(500, 0, name="east", hover_s=200), at(-500, 0, name="west")]
    given = mission(drone=drone, speed_mps="auto", wind=wind, sites=sites, stations=[])
    planned = plan(given, iterations=300)
    assert planned.speed_mps <= 5
    assert planned.total_time_s < 6000


GALE = {"wind": forecast([2] * 7 + [14] * 24 + [2] * 170, 100, margin_mps=1), "max_wind_mps": 8}


def test_the_calm_before_a_gale_is_used():
    planned = plan(mission(**GALE, sites=[at(300, 0, name="near")], stations=[]), iterations=100)
    assert planned.total_time_s < 600


def test_a_patrol_makes_its_visit_before_a_gale():
    sites = [at(300, 0, name="post", every_s=3300)]
    wind = forecast([2] * 20 + [14] * 24 + [2] * 170, 100)
    given = mission(wind=wind, max_wind_mps=6, sites=sites, stations=[], patrol_s=10_000)
    times_s = [stop.arrive_s for stop in visits(plan(given, iterations=200)).values()]
    assert max(np.diff([0, *times_s, 10_000])) <= 3300
    assert not [time_s for time_s in times_s if 2000 < time_s < 4400]


def test_a_null_at_the_cruise_is_not_filled_from_the_calm_below():
    wind = forecast([1] * 6)
    high = {"height_m": 80, "speed_mps": [16, None, None, 16, 1, 1], "from_deg": [270] * 6}
    wind["forecast"]["levels"] = [wind["forecast"]["levels"][0] | {"height_m": 10}, high]
    given = mission(wind=wind, altitude_m=80, max_wind_mps=8, sites=[at(100, 0, name="near")])
    planned = plan(given, iterations=100)
    assert visits(planned)["near"].arrive_s > 4 * 3600
    assert 4 * 3600 < planned.lower_bound_s <= planned.total_time_s
