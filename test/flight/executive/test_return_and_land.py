"""The operator's two ways to end a flight that are not the nearest pad."""

import math
import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros import plan
from dronetour_ros.flight.core.status import Phase

from support.flights import FleetFlight, Flight, mission_document, place, plan_along, yard
from support.terrain import above_ground_m, hills, ridge

AUTOPILOTS = ["ardupilot", "px4", "solo"]
ROOMY = mission_document()["drone"] | {"battery_wh": 80}


def near_the_barn(autopilot="ardupilot", drone=ROOMY, **settings):
    return Flight(plan_along(yard(drone=drone)), autopilot, **settings).cruise(200)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_return_passes_over_the_nearer_pad(autopilot):
    flight = near_the_barn(autopilot)
    assert flight.bridge.request("return") == (True, "returning")
    assert flight.wait(10).progress.message == "returning: flying to base"
    course = flight.bridge.course()
    assert course.waypoints[-1].name == "base" and course.later == ()
    end = flight.finish()
    assert (end.phase, end.message) == (Phase.ABORTED, "called back, and landed on base")
    assert flight.truth.pad == "base" and list(end.skipped) == ["pond"]


def test_a_return_that_would_break_the_floor_takes_the_nearer_pad_and_says_so():
    flight = Flight(plan_along(yard(min_soc=0.45))).cruise(200)
    assert flight.bridge.return_to_base().success
    assert "the base is out of reach" in flight.wait(5).progress.message
    assert flight.finish().message == "called back, and landed on barn"
    assert flight.truth.lowest_soc > 0.45


@pytest.mark.parametrize(
    ("first", "then", "pad"), [("abort", "return", "base"), ("return", "abort", "barn")]
)
def test_the_later_of_abort_and_return_counts(first, then, pad):
    flight = near_the_barn()
    assert flight.bridge.request(first).success
    assert flight.wait(3).bridge.request(then).success
    flight.finish()
    assert flight.truth.pad == pad


def test_a_return_goes_round_a_zone_and_over_a_ridge():
    mission = hills(
        ridge(200, 80, 150),
        sites=[place(420, 0, name="far", hover_s=20)],
        stations=[place(450, 40, name="barn")],
        no_fly=[place(300, 0, radius_m=25)],
    )
    flight = Flight(plan(mission, iterations=50)).as_advised().cruise(415)
    assert flight.bridge.return_to_base().success
    flight.finish()
    between_m = [(t.east_m, t.north_m, t.up_m) for t in flight.path if 10 < t.east_m < 400]
    assert flight.truth.pad == "base" and flight.closest_m(300, 0) > 25
    assert above_ground_m(mission, between_m).min() > 26


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
@pytest.mark.parametrize("paused", [False, True])
def test_land_here_comes_down_at_once_and_is_no_failure(autopilot, paused):
    flight = Flight(autopilot=autopilot).cruise(60)
    if paused:
        flight.bridge.pause()
        flight.wait(15)
    asked = flight.truth
    assert flight.bridge.request("land") == (True, "landing")
    for other in ("return", "pause"):
        assert "Only the transmitter" in flight.bridge.request(other).message
    end, down = flight.wait(2).finish(), flight.truth
    assert end.phase is Phase.ABORTED and f"as ordered at lat {end.lat:.4f}"[:-1] in end.message
    assert math.dist((asked.east_m, asked.north_m), (down.east_m, down.north_m)) < 12
    assert not (down.armed or down.crashed or flight.bridge.course().waypoints)


def test_land_here_never_comes_down_in_a_zone_that_it_flies_over():
    yard_m = (70, 0), 20
    zone = place(*yard_m[0], radius_m=yard_m[1], top_m=8)
    mission = yard(
        drone=ROOMY,
        stations=[],
        sites=[place(140, 0, name="far")],
        no_fly=[zone],
        speed_mps=5.5,
        clearance_m=2,
    )
    planned, draw = plan(mission, iterations=20), random.Random(3)
    for east_m in (46, *(draw.uniform(35, 95) for _ in range(4))):
        flight = Flight(planned).cruise(east_m)
        assert flight.bridge.land_here().success
        end, down = flight.finish(), flight.truth
        assert math.dist((down.east_m, down.north_m), yard_m[0]) > yard_m[1], east_m
        assert end.phase is Phase.ABORTED and not end.zones_entered


@pytest.mark.parametrize(("request_", "pad"), [("return", "base"), ("land", None)])
def test_each_outlives_the_bridge(request_, pad, tmp_path):
    flight = near_the_barn(journal=str(tmp_path)).cut_the_link()
    assert flight.bridge.request(request_).success  # and the vehicle never hears of it
    assert flight.restart().mend_the_link().finish().phase is Phase.ABORTED
    assert flight.truth.pad == pad
    flight.bridge.close()


@pytest.mark.parametrize("request_", ["return", "land"])
def test_neither_takes_the_vehicle_from_a_pilot(request_):
    flight = near_the_barn()
    flight.pilot(mav.MAV_CMD_DO_SET_MODE, 1, 5)
    flight.until_phase(Phase.HANDS_OFF).orders()
    assert "a pilot or a failsafe has the vehicle" in flight.bridge.request(request_).message
    assert flight.wait(5).orders() == [] and flight.bridge.phase is Phase.HANDS_OFF


def test_on_a_station_a_return_arms_nothing_and_a_landing_ends_the_mission():
    flight = Flight().start().until_phase(Phase.CHARGING)
    assert "takes nothing off" in flight.bridge.return_to_base().message
    assert flight.bridge.phase is Phase.CHARGING and flight.bridge.land_here().success
    assert flight.wait(120).bridge.phase is Phase.ABORTED and flight.truth.pad == "barn"


@pytest.mark.parametrize("request_", ["return", "land"])
def test_the_rest_of_the_fleet_takes_its_sites(request_):
    flight = FleetFlight(plan(yard(drone=ROOMY, fleet=2), iterations=20))
    flight.until(lambda: flight.truth.east_m > 40)
    assert flight.bridge.request(request_).success
    first, second = flight.finish()
    assert (first.phase, first.visited) == (Phase.ABORTED, ())
    assert (second.phase, set(second.visited)) == (Phase.DONE, {"gate", "pond"})
