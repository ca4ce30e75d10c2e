import numpy as np
import pytest

from dronetour_ros import InfeasibleError, InputError, plan
from dronetour_ros.energy.models.datasheet import datasheet_model
from dronetour_ros.energy.models.power import power_model
from dronetour_ros.energy.models.rotors import _induced_mps, hover_inflow_mps
from dronetour_ros.mission.drone import PhysicalSpec
from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.model import CALM, Wind

from support.missions import at, mission
from support.replay import assert_flyable

M600 = load_drone("matrice600-physical")
STILL = np.zeros(3)


def random_drone(rng):
    spec = PhysicalSpec(
        kind="physical",
        hover_w=rng.uniform(800, 2000),
        profile_share=rng.uniform(0, 0.7),
        efficiency=rng.uniform(0.2, 0.9),
        drag_area_m2=rng.uniform(0, 0.4),
        rotor_drag_hz=rng.uniform(0, 0.5),
        gust_share=rng.choice([0, 0.01]),
        max_airspeed_mps=40,
    )
    return M600.model_copy(update={"power_model": spec})


def test_hover_follows_momentum_theory():
    empty_w, electronics_w = 1278.2, 0.05 * 1278.2
    assert power_model(M600, 0).hover_w == pytest.approx(empty_w)
    assert power_model(M600, 3).hover_w == pytest.approx(M600.hover_w(3))
    thin_w = power_model(M600, 0, density_kgm3=1.225 / 1.21).hover_w
    assert thin_w - electronics_w == pytest.approx(1.1 * (empty_w - electronics_w))


def test_the_induced_velocity_solves_glauerts_equation():
    across2, climbing = np.random.default_rng(0).uniform(0, (400, 15), (500, 2)).T
    induced = _induced_mps(np.full(500, 36.0), across2, climbing)
    assert induced * np.sqrt(across2 + (climbing + induced) ** 2) == pytest.approx(36, rel=1e-3)


def test_power_is_positive_and_finite_whatever_the_motion():
    rng = np.random.default_rng(1)
    motion = rng.normal(0, 10, (3, 2000, 3))
    motion[:, 0] = STILL, (0, 0, -9.80665), STILL  # free fall
    for _ in range(10):
        watts = power_model(random_drone(rng), 1).power_w(*motion)
        assert np.isfinite(watts).all()
        assert (watts > 0).all()


def test_no_wind_in_a_range_costs_more_than_the_range():
    rng = np.random.default_rng(2)
    for _ in range(8):
        model, speed_mps = power_model(random_drone(rng), 1), rng.uniform(2, 15)
        steps_m = rng.normal(0, 1, (60, 2)) * 10 ** rng.uniform(0, 3.5, (60, 1))
        speeds_mps = np.sort(rng.uniform(0, 12, 2))
        first_deg, arc_deg = rng.uniform(0, 360), rng.choice([0, 7, 100, 300])
        ranged = Wind(
            speed_mps=tuple(speeds_mps), from_deg=(first_deg, (first_deg + arc_deg) % 360)
        )
        shares = np.concatenate([rng.uniform(0, 1, (30, 2)), [(0, 0), (0, 1), (1, 0), (1, 1)]])
        winds = [
            Wind(
                speed_mps=np.interp(s, (0, 1), speeds_mps), from_deg=(first_deg + a * arc_deg) % 360
            )
            for s, a in shares
        ]
        worst_j = model.level_j(steps_m, speed_mps, ranged)
        dearest_j = np.max([model.level_j(steps_m, speed_mps, wind) for wind in winds], axis=0)
        assert (dearest_j <= worst_j).all()
        assert np.median(worst_j / dearest_j) < 1.05
        assert max(map(model.hold_w, winds)) <= model.hold_w(ranged)
        assert max(model.vertical_j(30, 2, wind) for wind in winds) <= model.vertical_j(
            30, 2, ranged
        )


def test_wind_is_not_free_on_a_round_trip():
    model, there_and_back_m = power_model(M600, 2), np.array([[0, 2000.0], [0, -2000.0]])
    windy_j = model.level_j(there_and_back_m, 10, Wind(speed_mps=8, from_deg=0)).sum()
    assert windy_j > 1.05 * model.level_j(there_and_back_m, 10, CALM).sum()


def test_auto_finds_a_best_speed_below_the_top():
    drone = M600.model_dump() | {"max_speed_mps": 40}
    places = {"sites": [at(9000, 0, name="far")], "stations": [at(4500, 0, name="half")]}
    answer = plan(mission(drone=drone, speed_mps="auto", **places))
    assert_flyable(answer)
    assert 12 < answer.speed_mps < 30
    for speed_mps in (answer.speed_mps - 3, answer.speed_mps + 3):
        other = plan(mission(drone=drone, speed_mps=speed_mps, **places))
        assert other.total_time_s > answer.total_time_s


@pytest.mark.parametrize("no_fly", [[], [at(300, 250, radius_m=50)]])
def test_a_headwind_beyond_the_drone_is_named_and_auto_slows_down(no_fly):
    windy = {"drone": "matrice600-physical", "wind": {"speed_mps": 14, "from_deg": [0, 360]}}
    with pytest.raises(InfeasibleError, match=r"14 m/s is beyond the drone.*speed_mps to 4\.1"):
        plan(mission(speed_mps=10, no_fly=no_fly, **windy))
    assert plan(mission(speed_mps="auto", no_fly=no_fly, **windy)).speed_mps <= 4.1


def test_a_data_sheet_gives_the_rotors_own_inflow():
    spec = datasheet_model(mass_kg=2, rotors=4, diameter_m=0.254, hover_w=300)
    disc_m2 = 4 * np.pi * 0.127**2
    assert hover_inflow_mps(spec, 2) == pytest.approx(np.sqrt(19.61 / (2.45 * disc_m2)), rel=2e-3)
    with pytest.raises(InputError, match="the diameter is in metres"):
        datasheet_model(mass_kg=2, rotors=4, diameter_m=10, hover_w=300)
