"""What the page is told of a flight."""

import pytest

from dronetour_ros import plan as make_plan
from dronetour_ros.flight.core.status import Check, Phase, Progress
from dronetour_ros.flight.monitor.snapshot import Snapshot
from dronetour_ros.sim.faults import Fault
from dronetour_ros.station import views
from dronetour_ros.station.draft import document_of

from support.flights import FleetFlight, mission_document, place, plan_along, yard

SITES = mission_document()["sites"]


def snapshot_of(flight):
    return Snapshot(plan=flight.fleet.plans[0], revised=flight.fleet.plans[-1])


@pytest.mark.parametrize(
    "change",
    [
        {"no_fly": [place(10, 8, radius_m=3), place(120, 90, radius_m=15)]},
        {"sites": [*SITES, place(60, -60, name="well")]},
        {"stations": [place(240, -20, name="shed")]},
    ],
)
def test_a_change_in_flight_is_the_edited_mission_once_it_is_planned(change):
    first, changed = yard(fleet=2), yard(fleet=2, **change)
    flight = FleetFlight(make_plan(first, iterations=100)).wait(25)
    assert not views.is_as_edited(snapshot_of(flight), document_of(changed))
    flight.fleet.coordinator.change(changed)
    flight.until(lambda: flight.fleet.plans[1:])
    assert views.is_as_edited(snapshot_of(flight), document_of(changed))
    assert not views.is_as_edited(snapshot_of(flight), document_of(yard(fleet=2, min_soc=0.4)))


def test_what_a_flight_measures_is_no_edit():
    flight = FleetFlight(plan_along(yard()), faults=[Fault("slow-charger")])
    flight.until(lambda: flight.bridge.progress().charge_w).wait(2)
    flight.fleet.coordinator.amend(flight.fleet.coordinator.mission)
    flight.until(lambda: flight.fleet.plans[-1].mission.stations != yard().stations)
    assert views.is_as_edited(snapshot_of(flight), document_of(yard()))


def test_a_silent_bridge_has_passed_no_check():
    idle = Progress(phase=Phase.IDLE, message="", checks=[Check(name="link", passed=True, text="")])
    heard, silent = (
        views.flight_view(Snapshot(drones={"drone1": idle}, silent=names))["drones"]["drone1"]
        for names in ((), ("drone1",))
    )
    assert any(check.passed for check in heard["checks"])
    assert [check.passed for check in silent["checks"]] == [False]
