import math
import random

import pytest

from dronetour_ros.energy.live.adaptation import Adaptation
from dronetour_ros.mission.drone import Evidence
from dronetour_ros.mission.loading import load_drone

SOLO = load_drone("solo")


def factors(share_at, duration_s, rate_hz=5, drone=SOLO, seed=0):
    """The factor after each reading, when the drone draws `share_at(t)` of the model, ±10%."""
    adaptation, chance, found = Adaptation(drone), random.Random(seed), []
    for tick in range(round(duration_s * rate_hz)):
        time_s, model_w = tick / rate_hz, chance.uniform(350, 550)
        adaptation.update(time_s, model_w, model_w * share_at(time_s) * chance.uniform(0.9, 1.1))
        found.append(adaptation.factor)
    return found


@pytest.mark.parametrize("rate_hz", [0.5, 1, 10])
@pytest.mark.parametrize("seed", range(5))
def test_follows_a_rise_of_30_percent_within_40_seconds(rate_hz, seed):
    found = factors(lambda t: 1.3 if t >= 300 else 1, 340, rate_hz, seed=seed)
    assert found[round(300 * rate_hz) - 1] == pytest.approx(1, abs=0.02)
    assert found[-1] == pytest.approx(1.3, abs=0.07)


def test_settles_on_a_small_bias():
    assert factors(lambda t: 0.95, 200)[-1] == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_spikes_and_dropouts_do_not_move_it(seed):
    chance, faults = random.Random(seed), [0, -1, 3, 50, 1e30, math.nan, math.inf]
    found = factors(lambda t: chance.choice(faults) if chance.random() < 0.2 else 1, 300)
    assert max(abs(factor - 1) for factor in found) < 0.02


def test_a_surge_of_five_seconds_is_not_a_change():
    assert max(factors(lambda t: 3 if 102 <= t < 107 else 1, 200)) < 1.03


def test_is_bounded():
    assert factors(lambda t: 20, 100)[-1] == 2
    assert factors(lambda t: 0.46, 100)[-1] == 0.5


def test_discharge_factor_is_neither_counted_twice_nor_learned_away():
    drone = SOLO.model_copy(update={"discharge_factor": 1.2})
    assert factors(lambda t: 1.2 * 1.3, 200, drone=drone)[-1] == pytest.approx(1.3, abs=0.02)
    assert factors(lambda t: 1, 200, drone=drone)[-1] == 1


def test_a_fitted_drone_keeps_its_discharge_factor_on_top():
    evidence = Evidence(flights=1, speed_mps=(5, 5))
    drone = SOLO.model_copy(update={"discharge_factor": 1.2, "evidence": evidence})
    assert factors(lambda t: 1.3, 200, drone=drone)[-1] == pytest.approx(1.3, abs=0.02)


def test_a_climb_teaches_it_nothing():
    adaptation = Adaptation(SOLO)
    assert all(adaptation.update(second, 400, 520, climb_mps=2.5) for second in range(60))
    assert adaptation.factor == 1
