"""A drone that does not make the speed that its plan asks."""

import math

import pytest

from dronetour_ros import plan
from dronetour_ros.errors import InfeasibleError
from dronetour_ros.flight.estimation.headway import HeadwindExcess
from dronetour_ros.mission.loading import load_drone, preset_names
from dronetour_ros.sim.faults import Fault

from support.flights import FleetFlight, Flight, place, plan_along, yard

WEST = {"speed_mps": 8, "from_deg": 270}


def downwind(east_m, **changes):
    return yard(**{"sites": [place(east_m, 0, name="gate")], "stations": []} | changes)


def test_the_solo_is_not_planned_into_a_wind_beyond_its_airspeed():
    with pytest.raises(InfeasibleError, match="top airspeed"):
        plan(downwind(400, drone="solo", speed_mps=5.5, wind=WEST), iterations=10)


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_has_an_airspeed_and_allows_for_its_starts_and_stops(name):
    drone = load_drone(name)
    assert drone.top_airspeed_mps < 25 and min(drone.takeoff_s, drone.landing_s, drone.stop_s) > 0


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_a_wind_that_nobody_declared_turns_it_round_before_it_is_too_far_downwind(autopilot):
    drone = yard().drone.model_dump() | {"battery_wh": 50}
    mission = downwind(550, drone=drone, min_soc=0.2)
    flight = Flight(
        plan_along(mission, ("base", "gate", "base")),
        autopilot,
        downwind(550, drone=drone, wind=WEST),
    )
    flight.sim.body.top_airspeed_mps = 10.2
    flight.cruise()
    landed = flight.come_down()
    assert (landed.pad, landed.crashed) == ("base", False) and landed.lowest_soc > 0.1
    assert math.dist(flight.progress.wind_mps, (8, 0)) < 1.5


def test_the_forecast_follows_the_ground_speed_that_is_made():
    drone = yard().drone.model_dump() | {"battery_wh": 77}
    mission = downwind(-500, drone=drone, wind={"speed_mps": 4, "from_deg": 270})
    flight = Flight(plan_along(mission, ("base", "gate", "base")))
    flight.sim.body.top_airspeed_mps = 6.5
    progress = flight.start().until(lambda: flight.truth.east_m < -80).progress
    assert progress.top_airspeed_mps == pytest.approx(6.5, abs=0.5)
    assert progress.arrival_soc == pytest.approx(flight.come_down().soc, abs=0.05)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_a_wind_that_doubles_is_no_reason_to_land_in_a_field(autopilot):
    wind = {"speed_mps": 5, "from_deg": 270}
    mission = downwind(900, drone="matrice100-physical", speed_mps=9, wind=wind)
    planned = plan(mission, iterations=10)
    (end,) = FleetFlight(planned, autopilot, [Fault("wind-doubled", 20)]).finish()
    assert end.message == "every site visited, and landed on base"


def test_what_a_headwind_adds_is_learned_at_a_turn_and_not_along_a_leg():
    turned, drained = HeadwindExcess(), HeadwindExcess()
    for time_s in range(40):
        turned.update(time_s, float(time_s > 20), 1.1 * (1.3 if time_s > 20 else 1))
        drained.update(time_s, 1.0, 1.3 if time_s > 20 else 1)
    assert (0.2 < turned.share <= 0.3, drained.share) == (True, 0)
