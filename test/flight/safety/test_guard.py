"""The guard by itself: no planner runs in any of these."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros import load_mission, plan
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.io.files import installed_file

from support.flights import Flight, each_message, place, plan_along, yard

LINE = ("base", "near", "far", "base")


def out_and_back(route=LINE, **changes):
    """One sortie, whose plan lands exactly at the floor."""
    drone = yard().drone.model_dump() | {"battery_wh": 50}
    sites = [place(250, 0, name="near"), place(560, 0, name="far")]
    changes = {"drone": drone, "sites": sites, "stations": [], "min_soc": 0.05} | changes
    arrival_soc = plan_along(yard(**changes), route).routes[0].stops[-1].soc_arrive
    return plan_along(yard(**changes | {"min_soc": arrival_soc - 1e-6}), route)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4", "solo"])
def test_a_healthy_flight_to_the_very_floor_is_left_alone(autopilot):
    progress = Flight(out_and_back(), autopilot).start().complete()
    assert (progress.visited, progress.reason) == (("near", "far"), None)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4", "solo"])
def test_a_hungry_drone_keeps_the_sites_it_can_and_lands_above_the_floor(autopilot):
    flight = Flight(out_and_back(), autopilot)
    flight.sim.drain = 1.3
    progress = flight.start().finish()
    assert (progress.visited, list(progress.skipped)) == (("near",), ["far"])
    assert "the guard saw" in progress.skipped["far"]
    assert progress.drain == pytest.approx(1.3, abs=0.08)
    assert flight.truth.pad == "base"
    assert flight.truth.lowest_soc > flight.plan.mission.min_soc


@pytest.mark.parametrize(("drain", "visited"), [(0.98, ("near", "far")), (1.5, ("near",))])
def test_with_no_current_sensor_the_falling_charge_shows_the_drain(drain, visited):
    def without_current(message):
        for field in ("current_battery", "current_consumed", "energy_consumed"):
            if hasattr(message, field):
                setattr(message, field, -1)
        return message

    flight = Flight(out_and_back())
    flight.sim.drain, flight.down = drain, each_message(without_current)
    progress = flight.start().finish()
    assert (progress.visited, flight.truth.pad) == (visited, "base")
    assert flight.truth.lowest_soc > flight.plan.mission.min_soc - 0.02


def test_with_the_planner_dead_it_charges_and_then_waits_within_a_limit():
    flight = Flight(out_and_back(), replan=True, planner_timeout_s=60)
    flight.sim.drain = 1.3
    flight.start().until_phase(Phase.CHARGING).until_phase(Phase.STANDBY)
    assert flight.truth.soc > 0.98
    assert "no new plan came in 1 min" in flight.finish(65).message


def test_a_paused_drone_is_brought_home_round_a_zone_and_stays_paused():
    route = ("base", (125, 60), "near", "far", (125, 60), "base")
    flight = Flight(out_and_back(route, no_fly=[place(125, 0, radius_m=40)])).cruise(300)
    flight.bridge.pause()
    flight.until(lambda: not flight.truth.armed).wait(60)
    assert (flight.truth.pad, flight.bridge.phase) == ("base", Phase.PAUSED)
    assert flight.truth.lowest_soc > flight.plan.mission.min_soc - 0.02
    assert flight.closest_m(125, 0) > 42


def test_a_pilot_is_only_warned():
    flight = Flight(out_and_back()).cruise(500)
    flight.pilot(mav.MAV_CMD_DO_SET_MODE, 1, 5)
    flight.wait(3).orders()
    flight.until(lambda: any("must make for base" in w for w in flight.progress.warnings), 60)
    assert flight.wait(20).orders() == []


@pytest.mark.parametrize(("lost_soc", "pad"), [(0.2, "base"), (0.4, None)])
def test_it_dips_below_the_floor_for_a_pad_or_else_lands_with_power(lost_soc, pad):
    flight = Flight(out_and_back()).cruise(550)
    flight.sim.battery.soc -= lost_soc
    flight.sim.autopilot.gauge.reset(flight.truth.soc)
    progress = flight.finish()
    assert (flight.truth.pad, flight.truth.crashed, flight.truth.armed) == (pad, False, False)
    assert 0.02 < flight.truth.lowest_soc < flight.plan.mission.min_soc
    assert pad or "no pad was in reach" in progress.message


def test_an_unknown_battery_is_reckoned_on_the_low_side():
    flight = Flight(out_and_back()).cruise(50)
    flight.sim.battery.monitored = False
    flight.until(lambda: flight.truth.east_m > 200)
    assert flight.progress.soc_source == "dead reckoning"
    assert flight.truth.soc - 0.05 < flight.progress.soc < flight.truth.soc
    flight.finish()
    assert flight.truth.pad == "base"


def test_it_charges_for_the_drain_that_it_has_learned():
    flight = Flight(plan_along(yard(min_soc=0.2)))
    flight.sim.drain = 1.3
    flight.start().until_phase(Phase.CHARGING).until(lambda: flight.truth.armed)
    assert flight.until_phase(Phase.FLYING).complete().reason is None
    assert flight.truth.lowest_soc > 0.2


@pytest.mark.long
def test_the_demo_mission_is_flown_as_planned():
    flight = Flight(plan(load_mission(installed_file("examples/field.yaml"))))
    flight.STEP_S = 1.0
    progress = flight.start().complete(limit_s=6000)
    assert progress.reason is None
    assert progress.energy_wh == pytest.approx(flight.plan.energy_wh, rel=0.05)
    assert flight.truth.lowest_soc > flight.plan.mission.min_soc
