"""The wind that a drone's lean shows, for airframes whose drag grows in different ways."""

import math

import numpy as np
import pytest

from dronetour_ros.flight.core.vehicle_state import Attitude, Position
from dronetour_ros.flight.estimation.wind_observer import WindObserver
from dronetour_ros.mission.model import Wind

STEP_S = 0.25
WEST = Wind(speed_mps=5, from_deg=270)
DRAGS = {
    "of the rotors alone": lambda airspeed_mps: 0.2,
    "of the body alone": lambda airspeed_mps: 0.03 * airspeed_mps,
    "of both": lambda airspeed_mps: 0.1 + 0.02 * airspeed_mps,
}


def fly(observer, wind_mps, drag_per_s, headings_deg):
    """A hover, and then 30 s at 8 m/s on each heading. Yields the error of each estimate."""
    turns = np.radians(headings_deg)
    goals_mps = [np.zeros(2), *(8 * np.column_stack([np.sin(turns), np.cos(turns)]))]
    velocity_mps = np.zeros(2)
    for step in range(round(30 * len(goals_mps) / STEP_S)):
        change_mps = goals_mps[int(step * STEP_S // 30)] - velocity_mps
        accel_mps2 = change_mps / max(STEP_S, np.hypot(*change_mps) / 2)
        air_mps = velocity_mps - wind_mps
        east, north = (accel_mps2 + drag_per_s(np.hypot(*air_mps)) * air_mps) / 9.80665
        pitch = math.atan(east)
        attitude = Attitude((math.atan(-north * math.cos(pitch)), pitch, 0.0), (0.0, 0.0, 0.0))
        observer.update(Position(step * STEP_S, 0, 0, 20, 20, (*velocity_mps, 0.0)), attitude)
        velocity_mps = velocity_mps + accel_mps2 * STEP_S
        if observer.wind_mps:
            yield math.dist(observer.wind_mps, wind_mps)


@pytest.mark.parametrize("drag", DRAGS)
@pytest.mark.parametrize("first_deg", range(0, 360, 45))
def test_the_declared_wind_is_never_seen_as_another(drag, first_deg):
    observer = WindObserver(WEST)
    for error_mps in fly(observer, (5, 0), DRAGS[drag], first_deg + np.array([0, 100, 220])):
        assert error_mps < max(2.5, observer.doubt_mps)
    assert error_mps < 2.5  # the least error that counts as another wind


@pytest.mark.parametrize("drag", DRAGS)
def test_a_wind_that_was_not_declared_is_found(drag):
    observer = WindObserver(Wind(speed_mps=0, from_deg=0))
    *_, error_mps = fly(observer, (0, -8), DRAGS[drag], [30, 150, 270])
    assert error_mps < 1.5 and observer.doubt_mps < 2.5
