"""A restart with the same journal and another mission."""

import math

import pytest

from dronetour_ros import plan
from dronetour_ros.cli.flying.console import require_done
from dronetour_ros.errors import FlightError, InputError
from dronetour_ros.flight.core.status import Phase

from support.flights import FleetFlight, Flight, place, plan_along, yard

DRONE = yard().drone.model_dump() | {"battery_wh": 40, "charge_w": 3000}
ZONE = [place(180, -60, radius_m=25)]  # on the way from the barn to the pond


def nearest_m(flight, east_m, north_m):
    return min(math.dist((t.east_m, t.north_m), (east_m, north_m)) for t in flight.paths["drone1"])


@pytest.mark.parametrize("where", ["on the pad", "in the air"])
def test_a_new_zone_is_flown_round(where):
    flight = FleetFlight(plan_along(yard(drone=DRONE)))
    flight.until(lambda: flight.truth.pad == "barn" and not flight.truth.armed)
    if where == "in the air":
        flight.until(lambda: flight.truth.airborne)
    flight.fleet.kill("drone1")
    flight.fleet.restart("drone1")
    changed = yard(drone=DRONE, no_fly=ZONE)
    assert flight.bridge.go_on_as(changed) == ["no_fly"]
    flight.fleet.coordinator._compared = False  # as a planner that was restarted too
    flight.fleet.coordinator.compare(changed)
    (end,) = flight.finish()
    assert (end.phase, end.visited) == (Phase.DONE, ("gate", "pond"))
    assert nearest_m(flight, 180, -60) > 25


@pytest.mark.parametrize(
    "change",
    [
        {"no_fly": ZONE},
        {"min_soc": 0.35},
        {"wind": {"speed_mps": 3, "from_deg": 0}},
        {"altitude_m": 20},
    ],
)
def test_with_no_planner_no_change_lets_it_take_off_again(change, tmp_path):
    flight = Flight(plan_along(yard(drone=DRONE)), journal=str(tmp_path))
    flight.start().until(lambda: flight.truth.pad == "barn" and not flight.truth.armed)
    flight.plan = plan(yard(drone=DRONE, **change), iterations=10)
    flight.restart().path.clear()
    assert not flight.bridge.flies(flight.plan.mission)
    assert not any(truth.armed for truth in flight.wait(60).path)


def test_what_no_replan_can_change_is_refused_by_name(tmp_path):
    flight = Flight(journal=str(tmp_path), replan=True).cruise(180).restart()
    assert flight.bridge.go_on_as(yard(start_soc=0.9)) == []
    moved = [place(0, 120, name="gate"), place(120, -120, name="pond")]
    for change, said in (({"speed_mps": 4}, "speed_mps"), ({"sites": moved}, "was visited")):
        with pytest.raises(InputError, match=said):
            flight.bridge.go_on_as(yard(**change))


def test_a_restarted_planner_with_another_mission_keeps_the_drone_on_its_pad():
    flight = FleetFlight(plan_along(yard(drone=DRONE))).wait(20)
    flight.fleet.coordinator.compare(yard(drone=DRONE, altitude_m=30))
    flight.until(lambda: flight.bridge.phase is Phase.PAUSED)
    assert flight.truth.pad == "barn" and "altitude_m" in flight.bridge.progress().message


def restarted_on_the_last_leg(tmp_path, zones):
    flight = Flight(plan_along(yard(drone=DRONE)), journal=str(tmp_path), replan=True).start()
    flight.until(lambda: flight.truth.pad == "barn" and not flight.truth.armed)
    flight.until(lambda: flight.truth.airborne).restart()
    flight.bridge.go_on_as(yard(drone=DRONE, no_fly=zones))
    return flight.until(lambda: not flight.truth.armed)


def test_in_the_air_a_new_zone_is_avoided_before_any_plan_comes(tmp_path):
    flight = restarted_on_the_last_leg(tmp_path, ZONE)
    assert min(math.dist((t.east_m, t.north_m), (180, -60)) for t in flight.path) > 25
    assert flight.truth.pad and not flight.bridge.progress().zones_entered


def test_a_zone_that_it_is_in_is_reported(tmp_path):
    flight = Flight(journal=str(tmp_path), replan=True).cruise(180).restart()
    here = place(flight.truth.east_m, flight.truth.north_m, radius_m=20, name="crane")
    flight.bridge.go_on_as(yard(no_fly=[here]))
    progress = flight.until(lambda: not flight.truth.armed).bridge.progress()
    assert progress.zones_entered == ("crane",) and flight.truth.pad
    with pytest.raises(FlightError, match="inside the no-fly zone crane"):
        require_done(progress.model_copy(update={"phase": Phase.DONE, "skipped": {}}))
