"""Windows, order, patrols and forecasts, flown with a coordinator in lockstep."""

from datetime import datetime, timezone

import numpy as np
import pytest

from dronetour_ros import plan
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.sim.faults import Fault

from support.flights import EPOCH_S, FleetFlight, Flight, place
from support.timed import QUICK, forecast, timed_yard, visits


def planned(**changes):
    return plan(timed_yard(**changes), iterations=300)


def moment(after_s):
    return datetime.fromtimestamp(EPOCH_S + after_s, timezone.utc).isoformat()


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_it_waits_on_the_ground_for_a_window_and_keeps_it(autopilot):
    flight = FleetFlight(planned(gate={"window_s": [300, 340]}), autopilot)
    (end,) = flight.finish()
    (arrival_s,) = flight.arrivals_s(flight.plan.mission.sites[0])
    assert (end.phase, end.off_window_s, len(flight.fleet.plans)) == (Phase.DONE, {}, 1)
    assert 299 < arrival_s < 340 and end.lowest_soc > 0.28


def test_a_delay_that_costs_a_window_is_named_and_the_rest_is_flown():
    flight = FleetFlight(planned(gate={"window_s": [0, 60]}), faults=[Fault("refused-arming")])
    flight.bridge.pause()
    flight.wait(90).bridge.resume()
    (end,) = flight.finish()
    assert (end.phase, end.visited) == (Phase.FAILED, ("pond",))
    assert "the window of site 'gate' closes at 0:01:00" in end.skipped["gate"]


def test_a_visit_outside_its_window_is_reported():
    flight = Flight(planned(gate={"window_s": [0, 60]})).start()
    flight.bridge.pause()
    flight.wait(90).bridge.resume()
    end = flight.complete()
    assert 50 < end.off_window_s["gate"] < 110 and "gate outside the window" in end.message


def test_a_site_that_comes_after_another_drones_waits_for_the_visit_itself():
    mission = timed_yard(
        gate={"hover_s": 45}, pond={"after": "gate"}, drones=[{"speed_mps": 5}, {"start": "barn"}]
    )
    first = plan(mission, iterations=2000)
    early = next(r.drone for r in first.routes if any(stop.name == "gate" for stop in r.stops))
    assert len(first.routes) == 2 and all(len(r.stops) > 2 for r in first.routes)
    flight = FleetFlight(first, replan=False)
    flight.fleet.bridges[early].pause()
    flight.wait(300).fleet.bridges[early].resume()
    assert {end.phase for end in flight.finish()} == {Phase.DONE}
    (gate_s,), (pond_s,) = map(flight.arrivals_s, mission.sites)
    assert pond_s > gate_s + 45


@pytest.mark.long
def test_a_patrol_keeps_every_gap():
    first = planned(gate={"every_s": 240}, pond={"every_s": 240}, patrol_s=900, fleet=2)
    flight = FleetFlight(first, "px4")
    ends = flight.finish()
    assert sorted(name for end in ends for name in end.visited) == sorted(visits(first))
    for site in first.mission.sites:
        assert np.diff([0, *flight.arrivals_s(site), 900]).max() <= 240


def test_it_waits_on_a_pad_through_a_gale():
    flight = FleetFlight(planned(wind=forecast([12, 12, 2, 2, 2, 2], 200), max_wind_mps=6))
    (end,) = flight.finish()
    assert end.phase is Phase.DONE and flight.take_offs()[0].time_s > 400


def test_a_drone_that_is_late_does_not_take_off_into_a_gale():
    first = planned(wind=forecast([2, 2, 12, 12, 2, 2, 2, 2], 300), max_wind_mps=6)
    flight = Flight(first).start()
    flight.bridge.pause()
    flight.wait(400).bridge.resume()
    assert "the wind to drop" in flight.wait(10).progress.message
    assert flight.until(lambda: flight.truth.armed).truth.time_s > 1200


def test_the_end_of_a_forecast_is_not_read_as_calm():
    flight = Flight(planned(wind=forecast([1, 1], 400))).start()
    flight.bridge.pause()
    flight.wait(400).bridge.resume()
    assert "no weather left" in flight.finish().message
    assert not any(truth.armed for truth in flight.path)


def test_a_new_forecast_is_a_replan():
    gale = {"wind": forecast([2, 12, 12, 2, 2, 2, 2, 2], 200), "max_wind_mps": 8}
    first = planned(wind=forecast([2] * 8, 200), max_wind_mps=8, gate={"hover_s": 40})
    flight = FleetFlight(first, world=timed_yard(**gale)).wait(20)
    flight.fleet.coordinator.change(timed_yard(**gale, gate={"hover_s": 40}))
    (end,) = flight.finish()
    assert (end.phase, end.revisions > 0) == (Phase.DONE, True)
    assert not [truth for truth in flight.take_offs() if 120 < truth.time_s < 600]


def test_a_forecast_with_dates_needs_a_mission_that_has_them():
    flight = FleetFlight(planned()).wait(5)
    wind = forecast([1, 1])
    wind["forecast"]["start"] = moment(0)
    with pytest.raises(InputError, match="needs a mission that has a start_time"):
        flight.fleet.coordinator.change(timed_yard(wind=wind))


def test_a_measured_wind_above_the_limit_brings_it_down_until_the_operator_resumes():
    sites = [place(200, 0, name="far", hover_s=40)]
    breeze, gale = ({"speed_mps": speed, "from_deg": 0} for speed in (1, 6))
    first = planned(
        sites=sites, stations=[], drone=QUICK | {"battery_wh": 60}, max_wind_mps=3, wind=breeze
    )
    flight = FleetFlight(
        first, "px4", world=first.mission.model_copy(update={"wind": timed_yard(wind=gale).wind})
    )
    flight.until(lambda: flight.bridge.phase is Phase.PAUSED).wait(200)
    now = flight.bridge.progress()
    assert "above max_wind_mps" in now.message and not now.visited
    assert (flight.truth.pad, len(flight.take_offs())) == ("base", 1)


@pytest.mark.long
def test_a_wind_that_was_not_forecast_is_waited_out():
    sites, drone = [place(200, 0, name="far", hover_s=40)], QUICK | {"battery_wh": 60}
    keys = {"sites": sites, "stations": [], "drone": drone, "max_wind_mps": 3}
    world = timed_yard(**keys, wind=forecast([6, 6, 1, 1, 1, 1], 600))
    flight = FleetFlight(planned(**keys, wind=forecast([1] * 6, 600)), "px4", world=world)
    assert flight.finish()[0].phase is Phase.DONE
    first, second = flight.take_offs()
    assert second.time_s - first.time_s > 1800


def test_a_real_vehicle_tells_the_time_from_the_date(tmp_path):
    first = planned(start_time=moment(200), gate={"window_s": [moment(300), moment(360)]})
    flight = Flight(first, journal=str(tmp_path)).start().wait(100).restart()
    assert flight.wait(20).progress.clock_s == pytest.approx(flight.truth.time_s - 200, abs=3)
    flight.until(lambda: "gate" in flight.progress.visited)
    assert 300 < flight.truth.time_s < 365


def test_a_forecast_that_is_over_refuses_the_start():
    wind = forecast([1, 1])
    wind["forecast"]["start"] = moment(-7200)
    assert "the forecast ends" in Flight(planned(wind=wind)).wait(10).bridge.start().message
