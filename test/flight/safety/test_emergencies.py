"""Flights on which the wind, the link or the battery is much worse than the plan's."""

import math
from collections import deque

import pytest

from dronetour_ros.flight.core.status import Phase, Progress

from support.flights import Flight, each_message, place, plan_along, yard


def there_and_back(east_m, **changes):
    drone = yard().drone.model_dump() | {"battery_wh": 50}
    sites = [place(east_m, 0, name="far")]
    mission = yard(**{"drone": drone, "sites": sites, "stations": []} | changes)
    return plan_along(mission, ("base", "far", "base"))


def leave(flight, soc):
    flight.sim.battery.soc = soc
    flight.sim.autopilot.gauge.reset(soc)


def delay_the_uplink(flight, delay_s):
    on_air = deque([b""] * round(delay_s / flight.STEP_S))

    def delayed(data):
        on_air.append(data)
        return on_air.popleft()

    flight.up = delayed


def distance_m(truth, east_m, north_m):
    return math.hypot(truth.east_m - east_m, truth.north_m - north_m)


def test_an_emergency_landing_is_made_outside_a_no_fly_zone():
    plan = there_and_back(500, no_fly=[place(340, 0, radius_m=20)])
    flight = Flight(plan, fence=False).start()
    flight.bridge._executive.context.avoided = plan.mission.no_fly  # so that it flies into it
    flight.until(lambda: flight.truth.east_m > 315)
    leave(flight, 0.12)
    progress = flight.finish()
    assert "no pad was in reach" in progress.message
    assert flight.closest_m(340, 0) < 20 < distance_m(flight.truth, 340, 0)
    assert not flight.truth.crashed


def test_an_emergency_landing_is_made_clear_of_another_drones_pad():
    plan = there_and_back(500, stations=[place(340, 0, name="barn")])
    flight = Flight(plan).cruise(315)
    flight.bridge.hear_peer(Progress(drone="drone2", phase=Phase.CHARGING, message="", pad="barn"))
    leave(flight, 0.12)
    progress = flight.finish()
    assert "no free pad was in reach" in progress.message
    assert distance_m(flight.truth, 340, 0) > 20
    assert not flight.truth.crashed


def test_over_a_slow_link_a_paused_drone_leaves_in_time_to_land_above_the_floor():
    flight = Flight(there_and_back(100))
    delay_the_uplink(flight, 3.0)
    flight.cruise(40).bridge.pause()
    leave(flight, 0.55)
    flight.until(lambda: not flight.truth.armed)
    assert flight.truth.pad == "base"
    assert flight.truth.lowest_soc > flight.plan.mission.min_soc


def test_a_headwind_that_the_autopilot_measures_turns_the_drone_round():
    def from_the_east(message):
        """Only the report: a real wind would show in the drain as well."""
        if message.get_type() == "WIND_COV":
            message.wind_y = -15.0
        return message

    drone = yard().drone.model_dump() | {"battery_wh": 40}
    places = {"sites": [place(50, 0, name="gate")], "stations": [place(1000, 0, name="barn")]}
    mission = yard(drone=drone, min_soc=0.28, **places)
    flight = Flight(plan_along(mission, ("base", "gate", "barn")), "px4")
    flight.down = each_message(from_the_east)
    progress = flight.start().finish()
    assert flight.truth.pad == "base"
    assert progress.drain == pytest.approx(1.0, abs=0.02)


def test_a_drone_whose_battery_fails_during_a_slow_upload_lands_without_waiting_for_it():
    flight = Flight(there_and_back(500)).cruise(200)
    flight.up = each_message(lambda m: None if m.get_type().startswith("MISSION_ITEM") else m)
    flight.bridge.abort()
    assert "changing course" in flight.wait(3).progress.message
    leave(flight, 0.06)
    progress = flight.finish()
    assert (flight.truth.crashed, flight.truth.armed) == (False, False)
    assert "no pad was in reach" in progress.message
