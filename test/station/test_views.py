"""What the page is told of a flight."""

import pytest

from dronetour_ros import plan as make_plan
from dronetour_ros.exporting.report import flight_report
from dronetour_ros.flight.core.status import Check, Phase, Progress
from dronetour_ros.flight.monitor.snapshot import Snapshot
from dronetour_ros.sim.faults import Fault
from dronetour_ros.station import views
from dronetour_ros.station.draft import document_of, mission_of
from dronetour_ros.station.flights.edited import changes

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


def test_a_station_that_joins_late_names_what_its_own_mission_would_remove():
    flight = FleetFlight(plan_along(yard())).wait(20)
    changed = yard(no_fly=[place(120, 90, radius_m=15, name="crowd")], sites=SITES[:1])
    flight.fleet.coordinator.change(changed)
    (end,) = flight.finish()
    last, own = flight.fleet.plans[-1], document_of(yard(min_soc=0.2))
    flown = views.flown_mission(Snapshot(plan=last, revised=last), own)
    assert mission_of(flown) == changed
    assert changes(flown, own) == ["Removes zone 'crowd'.", "Changes min_soc.", "Adds site 'pond'."]
    page = flight_report(last.model_copy(update={"routes": ()}), [end])
    assert "time</td><td>unknown</td><td>0:" in page and "Not visited" not in page


def test_a_zone_over_a_site_is_taken_in_flight():
    flight = FleetFlight(plan_along(yard())).wait(20)
    zone = {"lat": SITES[1]["lat"], "lon": SITES[1]["lon"], "radius_m": 15}
    flight.fleet.coordinator.change(mission_of(document_of(yard()) | {"no_fly": [zone]}))
    (end,) = flight.finish()
    assert list(end.skipped) == ["pond"] and not end.zones_entered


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
