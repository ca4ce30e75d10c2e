"""A fleet keeps apart, whatever its mission says of separation."""

import math

import numpy as np
import pytest

from dronetour_ros import plan
from dronetour_ros.cli.planning.itinerary import print_itinerary
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.sortie import stages
from dronetour_ros.mission.spots import spot_of, spots

from support.flights import BASE, FleetFlight, Flight, place, yard


def fleet_plan(fleet=2, **changes):
    """Its sites lie along the row of spots, so that one drone's way is over the next one's."""
    drone = yard().drone.model_dump() | {"battery_wh": 50}
    sites = [place(90 + 20 * k, 0, name=f"site {k}", hover_s=90) for k in range(fleet)]
    return plan(yard(drone=drone, fleet=fleet, stations=[], sites=sites, **changes), iterations=50)


@pytest.mark.parametrize(("autopilot", "separation_m"), [("ardupilot", 0), ("px4", 6)])
def test_drones_take_off_in_turn_from_their_own_spots_and_an_abort_keeps_them_apart(
    autopilot, separation_m
):
    flight = FleetFlight(fleet_plan(3, separation_m=separation_m), autopilot)
    flight.until(
        lambda: (
            all(sim.truth.east_m > 50 for sim in flight.sims.values())
            or flight.sims["drone3"].truth.east_m > 50
        )
    )
    for bridge in flight.fleet.bridges.values():
        bridge.abort()
    flight.finish()
    lifted_s = sorted(next(t.time_s for t in path if t.airborne) for path in flight.paths.values())
    assert min(np.diff(lifted_s)) > 8 and flight.nearest_m() > 4
    apart_m = max(8, separation_m + 4)
    assert [round(sim.truth.east_m) for sim in flight.sims.values()] == [0, apart_m, 2 * apart_m]


def test_the_plan_keeps_the_pad_and_the_sorties_have_the_stated_spots():
    stated = [place(0, 6), place(0, -6)]
    planned = fleet_plan(base=BASE | {"spots": stated})
    for route, spot in zip(planned.routes, stated, strict=True):
        (stage,) = stages(planned, route)
        assert (route.stops[-1].lat, route.stops[-1].lon) == (BASE["lat"], BASE["lon"])
        assert stage.sortie.origin.lat == stage.sortie.destination.lat == spot["lat"]
    assert [stages(planned, r)[0].sortie.altitude_m for r in planned.routes] == [15, 20]


def test_a_default_row_keeps_out_of_zones():
    mission = yard(fleet=3, no_fly=[place(20, 0, radius_m=10)])
    row_m = mission.frame.project(spots(mission)["base"])
    assert min(math.dist(spot_m, (20, 0)) for spot_m in row_m) >= 15


def test_too_few_spots_or_too_close_ones_are_refused():
    for stated in ([place(0, 0)], [place(0, 0), place(1, 0)]):
        with pytest.raises(InputError, match="spots"):
            yard(fleet=2, base=BASE | {"spots": stated})


def test_a_drone_on_anothers_spot_is_not_started():
    flight = Flight(fleet_plan())
    flight.sim.body.position_m = (8.0, 0.0, 0.0)
    assert "another drone's spot" in flight.wait(10).bridge.start().message


def test_the_itinerary_tells_each_drones_spot_and_true_height(capsys):
    planned = plan(yard(fleet=2), iterations=100)
    print_itinerary(planned)
    said, spot = capsys.readouterr().out, spot_of(planned.mission, planned.mission.base.name, 1)
    assert f"drone2 at {planned.mission.altitude_m + 5:g} m" in said
    assert f"drone2 starts from its own spot, at {spot.lat:.7f}, {spot.lon:.7f}" in said
