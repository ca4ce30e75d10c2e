"""One price for a path: the planner, the guard and the estimator agree."""

import numpy as np
import pytest

from dronetour_ros import plan
from dronetour_ros.energy.path import Path, Pricer
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.flight.core.sortie import stages
from dronetour_ros.flight.estimation.energy_to_go import EnergyToGo, NavState
from dronetour_ros.flight.safety.diversion import DiversionPlanner
from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.model import CALM, Wind

from support.missions import at, mission, scattered


@pytest.mark.parametrize("seed", range(6))
def test_all_three_agree_on_every_sortie_between_pads_at_other_heights(seed):
    rng = np.random.default_rng(seed)
    places = scattered(rng, 7, 3)
    for station in places["stations"]:
        station["elevation_m"] = 500 + rng.uniform(-60, 10)
    drone = load_drone(("solo", "solo-physical")[seed % 2]).model_dump()
    asked = mission(
        **places,
        drone=drone | {"takeoff_s": 3, "landing_s": 8, "stop_s": 1},
        speed_mps=4,
        base=at(0, 0, elevation_m=500, charges=False),
        wind={"speed_mps": [0, 1], "from_deg": rng.uniform(0, 360)},
    )
    answer = plan(asked, iterations=50)
    route, battery_wh = answer.routes[0], asked.drone.battery_wh
    guard, estimator = DiversionPlanner(asked, 4, 20), EnergyToGo(answer, "drone1")
    sorties = stages(answer, route)
    assert len(sorties) > 1
    for number, stage in enumerate(sorties, 1):
        planned_soc = stage.stay.soc_depart - stage.sortie.destination.soc_arrive
        pad_m = guard.pricer.ground_point_m(stage.pad)
        assert guard.soc(pad_m, stage.sortie.stops) == pytest.approx(planned_soc)
        estimator.tracker.tell(number, ())
        need = estimator.sortie(NavState(pad_m[:2], 0, flying=False))
        assert need.energy_wh == pytest.approx(planned_soc * battery_wh)


def test_the_estimators_height_counts_from_the_pad_that_was_left():
    low = mission(base=at(0, 0, elevation_m=60), stations=[at(1200, 0, name="barn", elevation_m=0)])
    estimator = EnergyToGo(plan(low, iterations=10), "drone1")
    here_m, base_m, barn_m = np.array([[1100.0, 0], [0, 0], [1200, 0]])
    from_base = estimator.nearest_pad(NavState(here_m, 20, True, took_off_m=base_m))
    from_barn = estimator.nearest_pad(NavState(here_m, 80, True, took_off_m=barn_m))
    pricer = Pricer(low, Environment.of(low), 5)
    level_wh = float(pricer.legs().level(barn_m - here_m)[1])
    expected = ("barn", pytest.approx(level_wh + pricer.landing(20, -60).energy_wh))
    assert from_base == expected
    assert from_barn == expected


def test_a_path_is_priced_in_the_wind_of_its_departure():
    class Rising:
        def at(self, time_s):
            return CALM if time_s < 600 else Wind(speed_mps=4, from_deg=90)

    asked = mission()
    pricer = Pricer(asked, Environment(Terrain(asked), Rising()), 5)
    east = Path.at_cruise([0, 0, 0], [[500, 0]], 20, ground_m=0)
    calm, windy = pricer.price(east, 0), pricer.price(east, 900)
    assert calm.total == Pricer(asked, Environment.of(asked), 5).price(east).total
    assert windy.total.energy_wh - calm.total.energy_wh == pytest.approx(1.332 * 500 * 4 / 3600)
    assert windy.spent_wh[-1] == pytest.approx(windy.total.energy_wh)
