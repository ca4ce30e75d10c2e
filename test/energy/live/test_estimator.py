import math
import random

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dronetour_ros.energy.live.estimator import LiveEstimator, world_acceleration
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.model import Wind

SOLO = load_drone("solo")
HOVER_W = 433.9 + 0.22 * 200
AT_REST, LEVEL = (0, 0, 9.80665), (1, 0, 0, 0)


def cruising_east():
    estimator = LiveEstimator(SOLO, 0.2)
    estimator.put_imu(AT_REST, LEVEL, 10)
    estimator.put_velocity((5, 0, 0), 10, 0)
    return estimator


def test_gravity_is_gone_at_any_attitude():
    chance = random.Random(0)
    for _ in range(50):
        angles, accel = ([chance.uniform(-3, 3) for _ in range(3)] for _ in range(2))
        turn = Rotation.from_euler("xyz", angles)
        felt = turn.as_matrix().T @ np.add(accel, AT_REST)
        assert world_acceleration(felt, np.roll(turn.as_quat(), 1)) == pytest.approx(accel)


def test_the_autopilots_wind_outranks_the_missions():
    estimator = cruising_east()
    assert "calm air" in estimator.predict(10).stand_ins[0]
    estimator.assume(SOLO, 0.2, Wind(speed_mps=4, from_deg=90))
    headwind = estimator.predict(10)
    assert headwind.watts == pytest.approx(HOVER_W - 1.526 * 5 + 1.332 * 20)
    assert headwind.stand_ins == ("no fresh wind: using the mission's wind",)
    estimator.put_wind(4, 0, 10)
    tailwind = estimator.predict(10)
    assert (tailwind.watts, tailwind.stand_ins) == (pytest.approx(headwind.watts - 53.28), ())


def test_stale_or_broken_inputs_give_no_prediction():
    estimator = cruising_east()
    estimator.put_velocity((math.nan, 0, 0), 13, 0)
    estimator.put_imu(AT_REST, (0, 0, 0, 0), 13)
    prediction = estimator.predict(13)
    assert prediction.watts is None
    assert prediction.sources["velocity"] == prediction.sources["acceleration"] == "missing"


def test_fixes_alone_give_velocity_and_acceleration():
    estimator, frame = LiveEstimator(SOLO, 0.2), LocalFrame(47, 8)
    for second in (1, 2, 3):
        estimator.put_fix(*frame.to_lat_lon(5 * second, 0), 100, second, second)
    prediction = estimator.predict(3)
    assert prediction.watts == pytest.approx(HOVER_W - 1.526 * 5, abs=0.01)
    assert prediction.sources["velocity"] == "GPS fixes"


def test_a_wind_sensor_outranks_the_autopilot_until_it_falls_silent():
    estimator = cruising_east()
    estimator.put_wind(4, 0, 10)
    estimator.put_wind(0, 2, 5, source="sensor")
    assert estimator.predict(10).sources["wind"] == "sensor"
    assert estimator.predict(12).sources["wind"] == "autopilot"
    assert estimator.mean_wind_mps(12) == pytest.approx((4, 0, 0))
    assert estimator.mean_wind_mps(20) is None


def fed(share, speed_mps, battery_lag_s=0):
    """After a minute at `share` times the model's power."""
    estimator = LiveEstimator(SOLO, 0.2)
    for second in range(100, 160):
        estimator.put_imu(AT_REST, LEVEL, second)
        estimator.put_velocity((speed_mps, 0, 0), second, second)
        amps = -share * estimator.predict(second).watts / 15
        estimator.put_battery("", 15, amps, 0.5, second, second - battery_lag_s)
    return estimator


@pytest.mark.parametrize("share", [0.05, 0.7, -0.5], ids=["idling", "a run-up", "charging"])
def test_nothing_is_learned_on_the_ground(share):
    estimator = fed(share, 0)
    assert (estimator.adaptation.factor, estimator.flying(160)) == (1, False)
    assert estimator.learning_problem(160) is None


def test_the_correction_leaves_the_prediction_as_it_was():
    estimator = fed(1.3, 5)
    assert estimator.adaptation.factor == pytest.approx(1.3)
    assert estimator.predict(160).watts == cruising_east().predict(10).watts


def test_it_says_why_it_does_not_learn():
    assert "stamps" in fed(1.3, 5, battery_lag_s=30).learning_problem(160)
    assert "sign" in fed(-1, 5).learning_problem(160)
    assert "no fresh battery" in fed(1, 5).learning_problem(170)
