import math
import random

import pytest

from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.model import Wind
from dronetour_ros.sim.physics.airframe import GRAVITY_MPS2, STILL, Airframe, Body
from dronetour_ros.sim.physics.battery import Battery, Gauge
from dronetour_ros.sim.physics.weather import Weather

PRESETS = ("solo", "matrice100", "matrice600")


def steady_w(airframe, velocity_mps, wind_mps=(0, 0)):
    body = Body(airframe)
    body.position_m, body.velocity_mps, body.wind_mps = (0, 0, 50), velocity_mps, wind_mps
    return body.fly(STILL, 0.1)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_still_hover_takes_the_drones_own_power(preset):
    drone = load_drone(preset).model_copy(update={"discharge_factor": 1.2})
    assert steady_w(Airframe(drone, 0.3), STILL) == pytest.approx(1.2 * drone.hover_w(0.3))


@pytest.mark.parametrize("preset", PRESETS)
def test_power_has_the_shape_of_a_rotorcraft(preset):
    airframe = Airframe(load_drone(preset), 0)
    hover_w = airframe.hover_w
    assert 0.8 * hover_w < steady_w(airframe, (6, 0, 0)) < hover_w  # translational lift
    assert steady_w(airframe, (17, 0, 0)) > 1.15 * hover_w
    assert steady_w(airframe, (0, 0, -1.5)) == pytest.approx(hover_w, rel=0.03)
    # A slow climb costs about half its rate of work at the shaft, as the inflow helps.
    work_w = airframe.mass_kg * GRAVITY_MPS2 * 2.5
    assert 0.5 * work_w < steady_w(airframe, (0, 0, 2.5)) - hover_w < 1.1 * work_w


def test_only_the_speed_through_the_air_counts():
    airframe = Airframe(load_drone("matrice600"), 2)
    assert steady_w(airframe, (8, 0, 0), (-8, 0)) == pytest.approx(steady_w(airframe, (0, 16, 0)))
    assert steady_w(airframe, (8, 0, 0), (8, 0)) == pytest.approx(airframe.hover_w)


def test_the_accelerometer_feels_thrust_and_drag_alone():
    draw = random.Random(1).uniform
    for _ in range(50):
        body = Body(Airframe(load_drone("solo"), 0))
        body.position_m, body.heading_rad = (0, 0, 50), draw(0, math.tau)
        body.fly((draw(-3, 3), draw(-3, 3), draw(-2, 2)), 0.1)  # from rest, so there is no drag
        east, north, up = body.accel_mps2
        felt = (east, north, up + GRAVITY_MPS2)
        assert body.to_body(felt) == pytest.approx((0, 0, -math.hypot(*felt)), abs=1e-9)


def test_it_leans_into_the_wind():
    body = Body(Airframe(load_drone("solo"), 0))
    body.position_m, body.wind_mps = (0, 0, 50), (-5, -5)  # from the north-east; nose north
    body.fly(STILL, 0.1)
    roll, pitch = body.tilt_rad
    assert roll > 0.03 and pitch < -0.03


def test_gusts_are_gentle_and_seeded_round_the_middle_of_the_ranges():
    wind = Wind(speed_mps=(4, 8), from_deg=(240, 300))  # from the west
    samples = [Weather(wind, 3).wind_mps(second) for second in range(2000)]
    assert sum(east for east, _ in samples) / 2000 == pytest.approx(6, abs=0.02)
    assert 0.3 < max(math.dist(sample, (6, 0)) for sample in samples) < 0.9
    assert Weather(wind, 4).wind_mps(9) != samples[9]


def test_voltage_sags_under_load_and_rises_on_a_charger():
    battery = Battery(76.96, 0.5)
    assert battery.voltage_v == pytest.approx(4 * 3.84)
    assert battery.voltage_at(0.5, 450) < battery.voltage_v - 0.5
    assert battery.voltage_v < battery.voltage_at(0.5, -50) < battery.voltage_at(1, -50) == 16.8


def test_the_gauge_stays_near_the_truth_through_a_discharge():
    battery = Battery(599.4, 1.0)
    gauge = Gauge(battery, 1500)
    while battery.soc > 0:
        battery.draw(1500, 1)
        gauge.count(1)
        assert -1.1 < gauge.percent - 100 * battery.soc < 3
    assert gauge.percent == 0
