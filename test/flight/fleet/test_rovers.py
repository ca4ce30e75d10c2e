"""A charger that drives, with its drone, on the simulator."""

import math

import pytest

from dronetour_ros import plan
from dronetour_ros.flight.core.status import Phase

from support.flights import FleetFlight
from support.timed import with_a_rover


@pytest.fixture(scope="module")
def planned():
    return plan(with_a_rover(), iterations=2000)


def watched(flight):
    """Flies to the end. No sortie may set off for a stop that its rover is not parked at."""
    while not flight.fleet.ended:
        was_armed = flight.truth.armed
        flight.wait(0.25)
        pad = flight.truth.armed and not was_armed and flight.bridge.progress().bound_for
        assert not pad or flight.world.is_served(pad)
        assert flight.now_s < 4000
    return flight.finish()[0]


def test_both_keep_their_timetables(planned):
    flight = FleetFlight(planned, automatic_swap=True)
    end = watched(flight)
    assert (end.phase, len(end.visited)) == (Phase.DONE, 3)
    assert len(planned.rovers[0].stops) > 2
    assert end.elapsed_s == pytest.approx(planned.total_time_s, rel=0.15)


def test_a_rover_that_is_held_up_is_waited_for(planned):
    flight = FleetFlight(planned, automatic_swap=True)
    van = flight.world.rovers["van"]
    flight.until(lambda: van.parked_at is None)
    van.broken_down, take_offs = True, len(flight.take_offs())
    assert len(flight.wait(200).take_offs()) == take_offs
    van.broken_down = False
    assert watched(flight).phase is Phase.DONE


def test_a_rover_that_never_comes_is_given_up(planned):
    flight = FleetFlight(planned, automatic_swap=True)
    van = flight.world.rovers["van"]
    flight.until(lambda: van.parked_at is None)
    van.broken_down = True
    end = watched(flight)
    assert end.phase is Phase.FAILED and end.skipped and flight.truth.pad
    assert flight.truth.lowest_soc > 0.28


def test_a_rover_that_tells_no_position_is_not_parked(planned):
    flight = FleetFlight(planned)
    flight.fleet.kill("planner")
    flight.fleet.restart("planner")
    flight.fleet.hear_rovers = lambda places: None
    assert "the rover to be parked" in flight.wait(100).bridge.progress().message
    assert not flight.take_offs()


def test_a_rover_follows_its_roads():
    corners = [(250, 40), (250, 240), (500, 240), (500, 40), (750, 40)]
    frame = with_a_rover().frame
    road = {"type": "LineString", "coordinates": [frame.to_lat_lon(*xy)[::-1] for xy in corners]}
    rover = with_a_rover().rovers[0].model_dump(mode="json", exclude_none=True) | {"roads": road}
    flight = FleetFlight(plan(with_a_rover(rovers=[rover]), iterations=500), automatic_swap=True)
    van = flight.world.rovers["van"]
    flight.until(lambda: math.dist(van.position_m, (375, 240)) < 5)
    assert not flight.truth.armed
