from dataclasses import replace

import numpy as np
import pytest

from dronetour_ros import InputError
from dronetour_ros.energy.fitting.fit import fit_drone
from dronetour_ros.energy.fitting.route import route_of
from dronetour_ros.energy.fitting.samples import mean_wind_mps, predicted_wh, sorties
from dronetour_ros.energy.fitting.timing import fit_timing
from dronetour_ros.energy.fitting.validation import left_out, ratios
from dronetour_ros.mission.loading import load_drone

from support.made_flights import made_flight

TRUTH = load_drone("matrice100-physical")
FLIGHTS = [made_flight(TRUTH, seed) for seed in range(12)]


@pytest.fixture(scope="module")
def fit():
    return fit_drone(FLIGHTS, None, {}, None)


def test_a_fit_recovers_the_drone_that_flew(fit):
    drone = fit.drone
    assert drone.power_model.kind == "physical"
    for payload_kg in (0, 0.5):
        assert drone.hover_w(payload_kg) == pytest.approx(TRUTH.hover_w(payload_kg), rel=0.02)
    for key in ("climb_mps", "descent_mps", "accel_mps2"):
        assert getattr(drone, key) == pytest.approx(getattr(TRUTH, key), rel=0.1), key
    for key in ("takeoff_s", "landing_s", "stop_s"):
        assert getattr(drone, key) == pytest.approx(getattr(TRUTH, key), abs=1.0), key


def test_corners_that_were_cut_do_not_make_a_stop_cheap():
    found = fit_timing([made_flight(TRUTH, seed, cuts_corners=True) for seed in range(6)])
    assert found["accel_mps2"] == pytest.approx(TRUTH.accel_mps2, rel=0.15)


def test_it_predicts_new_flights_as_flown_and_before_take_off(fit):
    new = [made_flight(TRUTH, seed, scatter=0) for seed in range(100, 108)]
    as_flown, as_planned = ratios(new, [fit.drone] * 8)
    assert as_flown == pytest.approx([1] * 8, abs=0.02)
    assert as_planned == pytest.approx([1] * 8, abs=0.025)


def test_it_records_what_it_saw_and_what_it_guessed(fit):
    evidence = fit.drone.evidence
    assert (evidence.flights, evidence.payload_kg) == (12, (0, 0.5))
    assert 0.004 < evidence.as_flown.spread < 0.02  # the flights scatter by 1%
    assert fit.drone.battery_wh <= max(flight.measured_wh for flight in FLIGHTS)
    assert [line.split()[0] for line in fit.assumptions] == [
        "mass_kg",
        "battery_wh",
        "charge_w",
        "max_airspeed_mps",
    ]


def test_linear9_wins_on_flights_that_follow_it():
    solo = load_drone("solo")
    flights = [made_flight(solo, seed, scatter=0) for seed in range(9)]
    drone = fit_drone(flights, solo, {}, None).drone
    assert drone.power_model.kind == "linear9"
    assert drone.power_model.coefficients[6:] == pytest.approx((0.22, -1.332, 433.9), rel=0.1)
    assert (drone.mass_kg, drone.battery_wh) == (solo.mass_kg, solo.battery_wh)


def test_a_left_out_flight_has_no_say_in_its_own_prediction():
    doubled = replace(FLIGHTS[0], power_w=2 * FLIGHTS[0].power_w)
    before, after = (left_out([first, *FLIGHTS[1:5]])[0] for first in (FLIGHTS[0], doubled))
    assert predicted_wh(before, FLIGHTS[0]) == pytest.approx(predicted_wh(after, doubled), rel=1e-3)


@pytest.mark.parametrize("kind", ["physical", "linear9"])
def test_one_flight_and_its_copy_give_a_model_but_no_error(kind):
    bare = replace(FLIGHTS[0], wind_mps=None, payload_kg=None)
    fit = fit_drone([bare, replace(bare, name="copy")], None, {}, kind)
    assert (fit.drone.evidence.flights, fit.drone.evidence.as_flown) == (1, None)
    assert predicted_wh(fit.drone, bare) == pytest.approx(bare.measured_wh, rel=0.01)
    assert fit.drone.hover_w(0.3) > 1.05 * fit.drone.hover_w(0)  # a payload is never free


def test_a_payload_known_for_only_some_logs_is_refused():
    with pytest.raises(InputError, match="flight 0: has no payload"):
        fit_drone([replace(FLIGHTS[0], payload_kg=None), FLIGHTS[1]], None, {}, None)


def test_the_route_is_found_in_the_path():
    route = route_of(FLIGHTS[0])
    assert route.is_fixed
    assert route.corners_m == pytest.approx(np.array([(0, 0), (200, 0), (150, 260), (0, 0)]), abs=1)


def test_a_log_of_two_sorties_is_two_flights():
    first, second = FLIGHTS[0], replace(FLIGHTS[3], time_s=FLIGHTS[3].time_s + 1000)
    columns = {
        k: np.concatenate([v, getattr(second, k)])
        for k, v in vars(first).items()
        if isinstance(v, np.ndarray)
    }
    log = replace(first, airborne=(*first.airborne, (1000, second.time_s[-1])), **columns)
    assert [s.measured_wh for s in sorties(log)] == [first.measured_wh, second.measured_wh]


def test_an_anemometer_that_reads_high_does_not_bend_the_mean_wind():
    outbound = slice(0, len(FLIGHTS[0].time_s) // 3)
    velocity_mps, wind_mps = FLIGHTS[0].velocity_mps[outbound], FLIGHTS[0].wind_mps[outbound]
    skewed = replace(FLIGHTS[0], velocity_mps=velocity_mps, wind_is_apparent=True)
    skewed = replace(skewed, wind_mps=wind_mps - 0.2 * velocity_mps)
    assert mean_wind_mps(skewed) == pytest.approx(wind_mps[0], abs=0.1)
