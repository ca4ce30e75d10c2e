"""What the executive will not begin, go on with or take over."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.core.status import Phase
from dronetour_ros.mission.plan import Revision

from support.flights import Flight, place, plan_along, yard

SHORT_THEN_LONG = {
    "stations": [place(100, 0, name="barn")],
    "sites": [place(50, 0, name="gate"), place(260, 0, name="pond")],
}


def test_a_sortie_that_a_full_battery_cannot_fly_is_not_begun():
    flight = Flight(plan_along(yard(**SHORT_THEN_LONG)))
    flight.sim.drain = 1.5
    flight.start().until(lambda: flight.truth.pad == "barn" and not flight.truth.armed)
    flight.until(lambda: flight.truth.armed or flight.bridge.phase.ended)
    assert (flight.truth.armed, flight.bridge.phase) == (False, Phase.FAILED)
    assert "cannot be flown" in flight.progress.skipped["pond"]


def test_a_sortie_that_takes_far_longer_than_its_plan_is_ended_on_a_pad():
    drone = yard().drone.model_dump() | {"battery_wh": 500}
    mission = yard(drone=drone, stations=[], sites=[place(50, 0, name="gate")])
    plan = plan_along(mission, ("base", "gate", "base"))
    flight = Flight(plan).cruise(10)
    flight.pilot(mav.MAV_CMD_DO_CHANGE_SPEED, 1, 0.05, -1)
    flight.STEP_S = 1.0
    flight.wait(2 * plan.total_time_s + 260)
    assert flight.bridge.phase is Phase.FLYING
    progress = flight.finish(limit_s=120)
    assert (flight.truth.pad, flight.truth.armed, progress.visited) == ("base", False, ())
    assert "over twice its plan" in progress.reason


@pytest.mark.parametrize(("site", "taken"), [("gate", False), ("pond", True)])
def test_a_new_plan_is_refused_if_it_returns_to_a_visited_site(site, taken):
    flight = Flight(plan_along(yard(**SHORT_THEN_LONG)), replan=True).start()
    flight.until(lambda: "gate" in flight.progress.visited)
    revision = Revision(change="order", basis={"drone1": flight.progress.basis})
    onward = plan_along(flight.plan.mission, ("barn", site, "base"))
    flight.bridge.offer(onward.model_copy(update={"revision": revision}))
    assert (flight.progress.revisions, flight.progress.ahead) == (taken, ("pond",))
    assert any("visit a site again" in text for text in flight.progress.warnings) is not taken
