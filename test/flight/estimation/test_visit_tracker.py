"""A visit takes evidence."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.core.status import Phase

from support.flights import Flight, place, plan_along, yard

everywhere = pytest.mark.parametrize("autopilot", ["ardupilot", "px4", "solo"])


def round_trip(hover_s=5):
    drone = yard().drone.model_dump() | {"battery_wh": 60}
    sites = [place(100, 0, name="gate", hover_s=hover_s), place(100, 60, name="pond")]
    return plan_along(yard(drone=drone, stations=[], sites=sites), ("base", "gate", "pond", "base"))


def order_a_return(flight):
    flight.sim.autopilot.force(flight.sim.autopilot.RETURN_MODE)


@everywhere
def test_a_pilots_return_during_a_silence_visits_nothing_and_is_not_flown_over(autopilot):
    flight = Flight(round_trip(), autopilot).cruise(10).cut_the_link()
    order_a_return(flight)
    progress = flight.wait(110).mend_the_link().wait(30).progress
    assert (progress.phase, progress.visited) == (Phase.HANDS_OFF, ())
    assert not flight.truth.armed
    assert flight.bridge.resume().success
    assert flight.complete().visited == ("gate", "pond")


def test_a_vehicle_put_back_in_auto_has_not_drawn_the_energy_for_the_sortie():
    flight = Flight(round_trip(hover_s=60), link_timeout_s=400).cruise(10).cut_the_link()
    order_a_return(flight)
    flight.come_down()
    flight.pilot(mav.MAV_CMD_DO_SET_MODE, 1, 3)
    progress = flight.wait(150).mend_the_link().wait(10).progress
    assert (progress.mode, progress.phase, progress.visited) == ("AUTO", Phase.HANDS_OFF, ())


@everywhere
def test_a_sortie_that_was_flown_in_silence_is_presumed_and_says_so(autopilot):
    flight = Flight(round_trip(), autopilot).cruise(10).cut_the_link()
    progress = flight.wait(110).mend_the_link().complete()
    assert progress.visited == progress.presumed == ("gate", "pond")
    assert "0 of 2 sites seen visited, gate, pond presumed" in progress.message


@everywhere
def test_a_return_that_begins_before_the_hover_is_over_is_no_visit(autopilot):
    flight = Flight(round_trip(hover_s=20), autopilot).cruise(99).wait(3)
    order_a_return(flight)
    flight.come_down()
    assert flight.wait(5).bridge.resume().success
    assert flight.wait(1).progress.visited == ()


def test_an_item_that_another_station_skips_is_no_visit():
    flight = Flight(round_trip(hover_s=20)).cruise(99).wait(3)
    flight.sim.autopilot.sortie.go_to_item(flight.sim.autopilot.current_item + 1)
    flight.sim.autopilot._resume_mission()
    assert flight.wait(25).progress.visited == ("pond",)
