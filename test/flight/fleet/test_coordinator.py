"""Replanning and pads, with bridges, a coordinator and simulated vehicles in lockstep."""

import pytest

from dronetour_ros import plan as make_plan
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.flight.fleet.pad_reservations import PadAllocator
from dronetour_ros.sim.faults import Fault

from support.flights import FleetFlight, mission_document, one_pad, place, plan_along, yard

SITES = mission_document()["sites"]


def visited(ends):
    return sorted(name for end in ends for name in end.visited)


def test_a_healthy_flight_is_never_replanned():
    flight = FleetFlight(plan_along(yard()), "px4")
    assert flight.finish()[0].phase is Phase.DONE
    assert len(flight.fleet.plans) == 1


def test_sites_are_added_and_removed_in_mid_flight():
    flight = FleetFlight(plan_along(yard()))
    flight.until(lambda: flight.truth.east_m > 30)
    goal = yard(sites=[SITES[1], place(200, -60, name="well")])
    flight.fleet.coordinator.change(goal)
    (end,) = flight.finish()
    assert (end.phase, sorted(end.visited), end.skipped) == (Phase.DONE, ["pond", "well"], {})
    assert flight.passes(yard().sites[0]) == 0
    assert [flight.passes(site) for site in goal.sites] == [1, 1]


@pytest.mark.parametrize("change", [{"no_fly": [place(120, 90, radius_m=15)]}, {"stations": []}])
def test_the_first_plan_cannot_be_started_again_after_a_change_in_flight(change):
    first = plan_along(yard(sites=SITES[:1]), ("base", "gate", "base"))
    flight = FleetFlight(first).wait(20)
    flight.fleet.coordinator.change(yard(sites=SITES[:1], **change))
    assert flight.finish()[0].phase is Phase.DONE
    flight.bridge.report_charge(1.0)
    assert flight.bridge.start() == (
        False,
        "the mission was changed in flight. Send it to the planner again",
    )
    flight.bridge.offer(first)
    assert flight.bridge.progress().checks[0].passed


def test_a_site_out_of_reach_is_listed_and_another_drone_is_refused():
    flight = FleetFlight(plan_along(yard())).wait(20)
    with pytest.raises(InputError, match="payload_kg: cannot change"):
        flight.fleet.coordinator.change(yard(payload_kg=0.1))
    flight.fleet.coordinator.change(yard(sites=[*SITES, place(5000, 0, name="moon")]))
    (end,) = flight.finish()
    assert (end.phase, end.visited, list(end.skipped)) == (Phase.FAILED, ("gate", "pond"), ["moon"])
    assert flight.truth.pad == "base"


def test_a_plan_for_an_earlier_state_is_refused():
    flight = FleetFlight(plan_along(yard())).wait(20)
    coordinator = flight.fleet.coordinator
    coordinator.change(yard(sites=SITES[:1]))
    late = coordinator.step(flight.now_s).run(50)
    flight.fleet.kill("planner")
    flight.until(lambda: flight.bridge.progress().sortie == 2 and flight.truth.airborne)
    flight.bridge.offer(late)
    assert "made for another state" in flight.bridge.progress().warnings[0]
    assert flight.finish()[0].visited == ("gate", "pond")


def test_it_leaves_a_dead_charger_for_one_that_works():
    mission = yard(min_soc=0.2, stations=[place(240, 0, name="barn"), place(240, -60, name="shed")])
    faults = [Fault("dead-charger")]
    flight = FleetFlight(plan_along(mission), faults=faults, charge_stall_s=60)
    (end,) = flight.finish()
    assert (end.phase, end.closed, visited([end])) == (Phase.DONE, ("barn",), ["gate", "pond"])
    assert "makes no progress" in end.reason


def test_a_slow_charger_is_measured():
    flight = FleetFlight(plan_along(yard()), faults=[Fault("slow-charger")])
    flight.until(lambda: flight.bridge.progress().charge_w).wait(2)
    assert flight.fleet.coordinator.mission.stations[0].charge_w == pytest.approx(100, rel=0.15)


@pytest.mark.long
def test_a_lost_drones_sites_go_to_the_others_across_a_planner_restart():
    flight = FleetFlight(make_plan(one_pad(fleet=2), time_limit_s=0.2)).wait(2)
    flight.fleet.kill("planner")
    assert flight.fleet.bridges["drone2"].abort().success
    flight.wait(30).fleet.restart("planner")
    ends = flight.finish()
    assert visited(ends) == sorted(site.name for site in one_pad().sites)
    assert [(end.phase, end.skipped) for end in ends] == [(Phase.DONE, {}), (Phase.ABORTED, {})]


def asking(name, pad, wants):
    return Progress(drone=name, phase=Phase.STANDBY, message="", pad=pad, wants=wants)


@pytest.mark.parametrize(
    ("asks", "granted"),
    [
        ([("base", "barn"), ("base", "barn")], {"drone1"}),
        ([("base", "barn"), ("barn", "barn")], {"drone2"}),
        ([("shed", "barn"), ("barn", "shed"), ("base", "shed")], {"drone1", "drone2"}),
        ([("shed", "barn"), ("barn", None)], set()),
    ],
)
def test_a_pad_goes_to_one_drone_and_nobody_waits_in_a_ring(asks, granted):
    mission = yard(stations=[place(240, 0, name="barn"), place(0, 240, name="shed")])
    reports = {f"drone{k}": asking(f"drone{k}", *ask) for k, ask in enumerate(asks, 1)}
    desk = PadAllocator()
    for _ in range(2):
        desk.update(mission, reports, reports)
        assert set(desk.grants) == granted
