import numpy as np
import pytest

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.models.power import power_model
from dronetour_ros.mission.loading import load_drone, preset_names
from dronetour_ros.mission.model import CALM, Wind

from support.missions import SOLO, mission


def blowing(speed_mps, from_deg):
    return -speed_mps * np.array([np.sin(np.radians(from_deg)), np.cos(np.radians(from_deg)), 0])


def integrated_j(model, step_m, top_mps, accel_mps2, wind_mps):
    """Power summed along the move in small steps of time."""
    length_m = np.linalg.norm(step_m)
    peak_mps = min(top_mps, np.sqrt(accel_mps2 * length_m))
    time_s = np.linspace(0, length_m / peak_mps + peak_mps / accel_mps2, 100_001)
    speed_mps = np.minimum(peak_mps, accel_mps2 * np.minimum(time_s, time_s[-1] - time_s))
    velocity_mps = np.outer((speed_mps[1:] + speed_mps[:-1]) / 2, step_m / length_m)
    accel = np.outer(np.diff(speed_mps) / time_s[1], step_m / length_m)
    return model.power_w(velocity_mps, accel, wind_mps).sum() * time_s[1]


@pytest.mark.parametrize("name", preset_names())
@pytest.mark.parametrize("length_m", [2.0, 40.0, 900.0])
def test_a_leg_costs_the_integral_of_its_power(name, length_m):
    drone = load_drone(name)
    model, wind = power_model(drone, 0.3), Wind(speed_mps=3, from_deg=70)
    level_m, up_m = length_m * np.array([0.6, -0.8, 0]), np.array([0, 0, length_m])
    expected_j = integrated_j(model, level_m, 5, drone.accel_mps2, blowing(3, 70))
    assert model.level_j(level_m[:2], 5, wind) == pytest.approx(expected_j, rel=1e-3)
    for sign in (1, -1):
        expected_j = integrated_j(model, sign * up_m, 2, drone.accel_mps2, blowing(3, 70))
        assert model.vertical_j(sign * length_m, 2, wind) == pytest.approx(expected_j, rel=1e-3)


@pytest.mark.parametrize("gain", [1.332, -1.332])
def test_a_wind_range_costs_its_worst_wind(gain):
    rng, drone = np.random.default_rng(0), load_drone("solo")
    spec = drone.power_model
    spec = spec.model_copy(update={"coefficients": (*spec.coefficients[:7], gain, 433.9)})
    model = power_model(drone.model_copy(update={"power_model": spec}), 0)
    steps_m = rng.uniform(-500, 500, (30, 2))
    for first_deg, arc_deg in [(0, 360), (300, 120), *rng.uniform(0, 360, (6, 2))]:
        last_deg = 360 if arc_deg == 360 else (first_deg + arc_deg) % 360
        each_j = [
            model.level_j(steps_m, 5, Wind(speed_mps=speed, from_deg=(first_deg + turn) % 360))
            for speed in (1, 3, 5)
            for turn in np.linspace(0, arc_deg, 181)
        ]
        worst_j = model.level_j(steps_m, 5, Wind(speed_mps=(1, 5), from_deg=(first_deg, last_deg)))
        assert (worst_j >= np.max(each_j, axis=0) - 1e-6).all()
        assert worst_j == pytest.approx(np.max(each_j, axis=0), rel=1e-4)


@pytest.mark.parametrize("name", ["solo", "matrice100", "matrice600"])
def test_a_headwind_costs_the_papers_presets_more(name):
    model, north_m = power_model(load_drone(name), 0), np.array([0.0, 1000.0])
    head_j, tail_j = (model.level_j(north_m, 5, Wind(speed_mps=4, from_deg=d)) for d in (0, 180))
    assert head_j > model.level_j(north_m, 5, CALM) > tail_j


def test_the_matrice_600_hovers_on_the_papers_watts_per_kilogram():
    assert load_drone("matrice600").hover_w(2.0) == pytest.approx(140.46 * 11.1, rel=1e-4)


def test_no_leg_gains_energy():
    drone = load_drone("matrice100").model_dump() | {"max_airspeed_mps": 30, "stop_s": 0}
    asked = mission(drone=drone, wind={"speed_mps": 25, "from_deg": 180})
    assert LegCosts(asked, 16).level(np.array([0.0, 5000.0]))[1] == 0


def test_the_time_that_take_off_landing_and_stops_add_is_spent_hovering():
    solo, step_m = SOLO, np.array([[300.0, 0.0], [0.0, 0.0]])
    plain = LegCosts(mission(), 5)
    slow = LegCosts(mission(drone=solo | {"takeoff_s": 4, "landing_s": 9, "stop_s": 2}), 5)
    climbs = [legs.vertical(20, takes_off=True) for legs in (slow, plain)]
    descents = [legs.vertical(-20, lands=True) for legs in (slow, plain)]
    assert np.subtract(*climbs) == pytest.approx((4, plain.hover_wh(4)))
    assert np.subtract(*descents) == pytest.approx((9, plain.hover_wh(9)))
    added = np.subtract(slow.level(step_m), plain.level(step_m)).T
    assert added == pytest.approx(np.array([(2, plain.hover_wh(2)), (0, 0)]))


def test_the_discharge_factor_scales_the_drain():
    drone = load_drone("solo").model_dump() | {"discharge_factor": 1.1}
    legs = LegCosts(mission(drone=drone, payload_kg=0.2), 5)
    assert legs.hover_wh(3600) == pytest.approx(1.1 * (433.9 + 0.22 * 200))
