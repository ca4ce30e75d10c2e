"""Drones that use one pad in turn, on the simulator."""

import math

import pytest

from dronetour_ros import plan
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.mission.loading import load_drone

from support.flights import FleetFlight, one_pad, place, yard
from support.timed import QUICK, sorties

BARN_M = (330, 0)


@pytest.fixture(scope="module")
def planned():
    sites = [
        place(420, north_m, name=f"site {k}", hover_s=60) for k, north_m in enumerate((-90, 90))
    ]
    drone = load_drone("solo").model_dump(mode="json") | {"battery_wh": 32, "charge_w": 1500}
    return plan(one_pad(fleet=2, separation_m=5, sites=sites, drone=drone), iterations=2000)


def following(flight):
    """The drone that has set off for the barn while the other is still to use it."""
    bridges = flight.fleet.bridges

    def found():
        return [
            n for n, b in bridges.items() if b.progress().beside and flight.sims[n].truth.airborne
        ]

    (second,) = flight.until(found) and found()
    return next(name for name in bridges if name != second), second


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
@pytest.mark.long
def test_they_keep_their_timetable_and_their_separation(planned, autopilot):
    flight = FleetFlight(planned, autopilot)
    ends = flight.finish()
    to_the_barn = sorted((a.depart_s, b.depart_s) for a, b in sorties(planned) if b.name == "barn")
    assert to_the_barn[1][0] < to_the_barn[0][1]  # the second sets off before the first has left
    assert {end.phase for end in ends} == {Phase.DONE} and flight.nearest_m() > 4.9
    assert max(end.elapsed_s for end in ends) < 1.1 * planned.total_time_s


@pytest.mark.long
def test_one_that_finds_the_pad_taken_lands_beside_it_and_hops_on_later(planned):
    flight = FleetFlight(planned)
    first, second = following(flight)
    flight.until(lambda: flight.sims[first].truth.pad == "barn" and flight.sims[first].parked)
    flight.wait(3).fleet.bridges[first].pause()
    flight.until(lambda: flight.sims[second].parked).wait(60)
    assert flight.sims[second].truth.pad == "the ground beside barn"
    flight.fleet.restart(second)
    flight.wait(20).fleet.bridges[first].resume()
    assert {end.phase for end in flight.finish()} == {Phase.DONE} and flight.nearest_m() > 4.9
    assert "the ground beside barn" in {truth.pad for truth in flight.take_offs(second)}


def test_a_dead_link_cannot_bring_two_down_on_one_pad(planned):
    flight = FleetFlight(planned)
    first, second = following(flight)
    for radio in (flight.sims[second].uplink, flight.sims[second].downlink):
        radio.silent_until_s = math.inf
    flight.until(lambda: flight.sims[first].truth.pad == "barn" and flight.sims[first].parked)
    flight.wait(3).fleet.bridges[first].pause()
    end = flight.until(lambda: flight.sims[second].parked).sims[second].truth
    assert 7 < math.dist((end.east_m, end.north_m), BARN_M) < 19 and not end.crashed


def test_drones_that_differ_fly_from_their_own_pads_at_their_own_speeds():
    big = QUICK | {"battery_wh": 60}
    drones = [{"name": "small"}, {"name": "big", "drone": big, "speed_mps": 4, "start": "barn"}]
    sites = [place(60, 90, name="near", hover_s=30), place(640, 0, name="far")]
    first = plan(yard(drone=QUICK, drones=drones, sites=sites), iterations=1000)
    flight = FleetFlight(first)
    small, large = flight.finish()
    assert (small.visited, large.visited) == (("near",), ("far",))
    path = flight.paths["big"]
    steps_m = [
        math.dist((a.east_m, a.north_m), (b.east_m, b.north_m))
        for a, b in zip(path, path[4:], strict=False)
    ]
    assert (path[0].pad, max(steps_m)) == ("barn", pytest.approx(4, abs=0.2))
    assert large.lowest_soc > 0.28
