import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Check, Phase, Progress, plan_id
from dronetour_ros.flight.monitor.fleet_monitor import MAX_PROBLEMS, FleetMonitor
from dronetour_ros.mission.plan import Revision

from support.flights import plan_along, yard

PLAN, OTHER = plan_along(yard()), plan_along(yard(name="other"))


def status(plan=PLAN, phase=Phase.IDLE, **more):
    started = {} if phase is Phase.IDLE else {"mission_id": plan_id(PLAN)}
    fields = {"plan_id": plan_id(plan), "ready": not phase.active} | started | more
    return Progress(phase=phase, message="so", **fields)


def hearing(plan=PLAN, **statuses):
    heard = FleetMonitor()
    heard.hear_plan(plan)
    for drone, progress in statuses.items():
        heard.hear_status(drone, progress, 0.0)
    return heard


def test_only_the_drones_of_the_plan_are_started():
    heard = hearing(drone1=status(), drone2=status())
    assert heard.starters(None, PLAN, 1.0) == ["drone1"]
    assert heard.starters("drone2", PLAN, 1.0) == (False, "drone2 has no route in this plan")


@pytest.mark.parametrize(
    ("progress", "seen", "now_s", "words"),
    [
        (status(), OTHER, 1.0, "changed since it was shown"),
        (status(OTHER), PLAN, 1.0, "holds another plan"),
        (status(ready=False), PLAN, 1.0, "not ready (so)"),
        (status(), PLAN, 6.0, "not heard"),
        (status(phase=Phase.FLYING), PLAN, 1.0, "already under way"),
    ],
)
def test_a_start_is_refused(progress, seen, now_s, words):
    answer = hearing(drone1=progress).starters(None, seen, now_s)
    assert not answer.success
    assert words in answer.message


def test_a_drone_that_has_ended_is_refused_for_its_failed_check():
    checks = (Check(name="charge", passed=False, text="too low"),)
    ended = status(phase=Phase.DONE, ready=False, checks=checks)
    assert "not ready (too low)" in hearing(drone1=ended).starters(None, None, 1.0).message


def test_only_a_silent_drone_that_is_at_rest_and_not_in_the_mission_is_forgotten():
    heard = hearing(drone1=status(), drone2=status(), drone3=status(armed=True))
    assert list(heard.snapshot(9.0).drones) == ["drone1", "drone2", "drone3"]
    assert tuple(heard.snapshot(60).drones) == heard.snapshot(60).silent == ("drone1", "drone3")


def test_a_fleet_starts_whole_or_not_at_all():
    second = PLAN.routes[0].model_copy(update={"drone": "drone2"})
    plan = PLAN.model_copy(update={"routes": (*PLAN.routes, second)})
    answer = hearing(plan, drone1=status(plan)).starters(None, None, 1.0)
    assert answer == (False, "drone2 cannot start: its bridge is not heard")


def test_an_unreadable_plan_withdraws_the_last():
    heard = hearing(drone1=status())
    heard.hear_plan(InputError("is not a plan"))
    assert not heard.starters(None, None, 1.0).success
    assert heard.snapshot(1.0).problems == ("station: is not a plan",)


def test_the_mission_in_flight_hides_a_newer_plan_until_it_ends():
    heard = hearing(drone1=status(phase=Phase.FLYING))
    for number in range(12):
        revised = PLAN.model_copy(update={"revision": Revision(change="none", reason=f"{number}")})
        heard.hear_plan(revised)
    heard.hear_status("drone1", status(revised, Phase.FLYING), 1.0)
    heard.hear_plan(OTHER)
    seen = heard.snapshot(1.0)
    assert (seen.plan, seen.revised, len(seen.track)) == (PLAN, revised, 2)
    heard.hear_status("drone1", status(OTHER, Phase.DONE), 2.0)
    seen = heard.snapshot(2.0)
    assert (seen.plan, seen.revised, seen.track) == (OTHER, None, ())


def test_a_drone_lost_in_mid_mission_does_not_hide_the_next_plan_for_ever():
    heard = hearing(drone2=status(phase=Phase.FLYING))
    heard.hear_plan(OTHER)
    assert heard.snapshot(60.0).plan == PLAN
    heard.hear_status("drone1", status(OTHER), 600.0)
    assert heard.starters(None, OTHER, 600.0) == ["drone1"]


def test_ages_add_up_and_old_news_is_dropped():
    heard = hearing(drone2=status())
    heard.hear_reading("drone1", "wind_mps", (1.0, 2.0), 0.0)
    heard.hear_problem("planner", "goal refused", 0.0)
    heard.hear_status("drone1", status(telemetry_age_s=3), 1.0)
    seen = heard.snapshot(2.0)
    assert (seen.age_s, seen.problems) == ({"drone1": 4}, ("planner: goal refused",))
    assert seen.drones["drone1"].wind_mps == (1, 2)
    heard.hear_status("drone1", status(), 9.0)
    seen = heard.snapshot(9.0)
    assert seen.drones["drone1"].wind_mps is None
    assert seen.problems == ("drone2: its bridge has been silent for 9 s",)


def test_a_flood_of_diagnostics_is_bounded():
    heard = FleetMonitor()
    for number in range(500):
        heard.hear_problem(f"node{number}", "x" * 5000, 0.0)
    assert sum(map(len, heard.snapshot(0.0).problems)) <= MAX_PROBLEMS * 1000
