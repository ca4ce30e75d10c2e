import dataclasses
import random

import numpy as np
import pytest

from dronetour_ros.flight.core.vehicle_state import Position
from dronetour_ros.flight.monitor.odometer import Odometer

from support.flights import place


def at(time_s, east_m, north_m, up_m, velocity_mps):
    blank = dict.fromkeys((field.name for field in dataclasses.fields(Position)), 0.0)
    known = {"time_s": time_s, "sea_level_m": 400 + up_m, "velocity_mps": velocity_mps}
    return Position(**blank | place(east_m, north_m) | known)


@pytest.mark.parametrize("seed", range(10))
def test_it_follows_the_flight_and_not_the_estimators_jumps(seed):
    draw, odometer = random.Random(seed), Odometer()
    velocity_mps = tuple(draw.uniform(-8, 8) for _ in range(3))
    offset_m = np.zeros(3)
    for tick in range(100):
        if draw.random() < 0.05:
            offset_m += [draw.uniform(5, 500) for _ in range(3)]
        flown_m = 0.2 * tick * np.array(velocity_mps)
        odom_m = odometer.update(at(0.2 * tick, *(flown_m + offset_m), velocity_mps))
        assert odom_m == pytest.approx(flown_m, abs=0.2)
