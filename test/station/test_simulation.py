import math
import threading
import time
from contextlib import closing

import pytest

import dronetour_ros
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.mission.plan import Revision
from dronetour_ros.station.simulation import Simulation

from support.flights import mission_document, place, plan_along, yard

BIG_BATTERY = mission_document()["drone"] | {"battery_wh": 600}


def until(simulation, condition, limit_s=60):
    deadline_s = time.monotonic() + limit_s
    while not condition(seen := simulation.snapshot()):
        assert time.monotonic() < deadline_s, (seen.drones, seen.problems)
        time.sleep(0.01)
    return seen


def ended(seen):
    return all(now.phase.ended for now in seen.drones.values())


def test_a_plan_is_flown_through_a_long_charge_to_its_end():
    drone = mission_document()["drone"] | {"charge_w": 60}
    plan = plan_along(yard(drone=drone, wind={"speed_mps": 2, "from_deg": 270}))
    with closing(Simulation(plan, math.inf)) as simulation:
        seen = until(simulation, ended)
    last = seen.drones["drone1"]
    assert (last.phase, last.visited) == (Phase.DONE, ("gate", "pond"))
    assert (seen.plan, seen.simulated, seen.problems) == (plan, True, ())
    assert seen.track[-1].phase is Phase.DONE
    times_s = [sample.elapsed_s for sample in seen.track]
    assert times_s == sorted(times_s)
    charging = [sample for sample in seen.track if sample.phase is Phase.CHARGING]
    assert charging[-1].soc > charging[0].soc + 0.05
    assert all(sample.linked for sample in charging)  # though it is told little there
    cruise = [sample for sample in seen.track if sample.armed and sample.height_m > 14]
    assert all(sample.power_w > 100 and sample.predicted_w > 100 for sample in cruise)
    assert sum(sample.wind_mps[0] for sample in cruise) / len(cruise) == pytest.approx(2, abs=1)
    assert simulation.request("abort") == (False, "the simulation has ended")


def test_a_fleet_visits_every_site():
    plan = dronetour_ros.plan(yard(fleet=2), "search", 0.1)
    with closing(Simulation(plan, math.inf)) as simulation:
        seen = until(simulation, ended)
    assert [now.phase for now in seen.drones.values()] == [Phase.DONE] * 2
    visited = {name for now in seen.drones.values() for name in now.visited}
    assert visited == {site.name for site in plan.mission.sites}
    assert {sample.drone for sample in seen.track} == {"drone1", "drone2"}


def test_a_pause_runs_in_real_time_and_an_abort_lands_on_a_pad():
    lingers = yard(sites=[place(20, 0, name="gate", hover_s=2400)], drone=BIG_BATTERY)
    with closing(Simulation(plan_along(lingers, ("base", "gate", "base")), 80)) as simulation:
        until(simulation, lambda seen: (seen.drones["drone1"].height_m or 0) > 14)
        assert not simulation.request("start").success
        assert not simulation.request("pause", "drone2").success
        began_s = time.monotonic()
        assert simulation.request("pause") == (True, "paused")
        before = simulation.snapshot().drones["drone1"]
        time.sleep(0.5)
        after = simulation.snapshot().drones["drone1"]
        assert after.phase is Phase.PAUSED
        assert after.elapsed_s - before.elapsed_s <= time.monotonic() - began_s + 1.5
        assert simulation.request("resume").success
        assert simulation.request("abort", "drone1").success
        last = until(simulation, ended).drones["drone1"]
    assert (last.phase, last.armed) == (Phase.ABORTED, False)
    assert last.pad == "base"


def test_closing_ends_its_thread_in_mid_flight():
    before = set(threading.enumerate())
    simulation = Simulation(plan_along(yard()))
    simulation.close()
    assert set(threading.enumerate()) <= before
    assert not ended(simulation.snapshot())


def test_a_plan_that_cannot_start_says_why():
    plan = plan_along(yard())
    flat = plan.mission.model_copy(update={"start_soc": 0.05})
    flat = flat.model_copy(update={"base": flat.base.model_copy(update={"charges": False})})
    with closing(Simulation(plan.model_copy(update={"mission": flat}), math.inf)) as simulation:
        seen = until(simulation, ended)
    assert seen.drones["drone1"].phase is Phase.FAILED
    assert "drone1 cannot start" in seen.problems[0]


def test_a_plan_from_mid_mission_is_refused():
    plan = plan_along(yard()).model_copy(update={"revision": Revision(change="none")})
    with pytest.raises(InputError, match="mid-mission"):
        Simulation(plan)
