"""Operators, pilots and failsafes."""

import math
import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.core.status import Phase

from support.flights import Flight, place, plan_along, yard

both = pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
PILOTED = {"ardupilot": (1, 5), "px4": (1, 3)}  # Loiter, Position
RETURN = {"ardupilot": (1, 6), "px4": (1, 4, 5)}


def moved_m(flight, duration_s):
    before, after = flight.truth, flight.wait(duration_s).truth
    return math.dist((before.east_m, before.north_m), (after.east_m, after.north_m))


@both
def test_pause_holds_and_resume_goes_on_at_the_planned_speed(autopilot):
    slow = plan_along(yard(speed_mps=4.5))
    flight = Flight(slow, autopilot).cruise(30)
    assert flight.bridge.pause().success
    assert moved_m(flight.wait(5), 5) < 0.5
    assert flight.bridge.resume().success
    assert moved_m(flight.wait(14), 4) == pytest.approx(18, abs=0.7)
    assert flight.complete().visited == ("gate", "pond")


@both
def test_resume_in_the_descent_does_not_climb_again(autopilot):
    flight = Flight(autopilot=autopilot).cruise(238)
    flight.until(lambda: flight.truth.up_m < 9).bridge.pause()
    flight.wait(4).bridge.resume()
    flight.path.clear()
    flight.until_phase(Phase.CHARGING)
    assert max(truth.up_m for truth in flight.path) < 10


def test_pause_on_a_pad_keeps_it_there():
    flight = Flight().start().until_phase(Phase.CHARGING)
    flight.bridge.pause()
    assert not flight.wait(200).truth.armed
    flight.bridge.resume()
    flight.complete()


@both
@pytest.mark.parametrize(
    ("east_m", "pad"), [(-1, "base"), (5, "base"), (40, "base"), (170, "barn")]
)
def test_abort_lands_on_the_nearest_pad(autopilot, east_m, pad):
    flight = Flight(autopilot=autopilot).cruise(east_m)
    flight.until(lambda: flight.truth.up_m > 3)
    assert flight.bridge.abort().success
    assert flight.finish().phase is Phase.ABORTED
    assert (flight.wait(30).truth.pad, flight.truth.armed) == (pad, False)


def test_abort_goes_round_a_no_fly_zone():
    mission = yard(no_fly=[place(40, 60, radius_m=25), place(160, 60, radius_m=15)])
    route = ("base", (0, 120), "gate", (240, 120), "barn", "pond", "base")
    flight = Flight(plan_along(mission, route)).cruise(70)
    flight.bridge.abort()
    assert flight.finish().phase is Phase.ABORTED
    assert flight.closest_m(40, 60) > 25
    assert flight.closest_m(160, 60) > 15


@both
def test_a_request_at_any_moment_of_the_launch_ends_safely(autopilot):
    for steps in range(18, 32):
        for request in ("abort", "pause"):
            flight = Flight(autopilot=autopilot).start().wait(steps * Flight.STEP_S)
            assert getattr(flight.bridge, request)().success
            before_m = flight.truth.up_m
            assert flight.wait(22).truth.up_m < before_m + 3, (steps, request)
            assert request == "pause" or not flight.truth.armed, steps
            assert flight.bridge.phase in (Phase.ABORTED, Phase.PAUSED), flight.progress.message


@both
def test_a_pilot_wins_until_resume(autopilot):
    flight = Flight(autopilot=autopilot).cruise()
    flight.pilot(mav.MAV_CMD_DO_SET_MODE, *PILOTED[autopilot])
    flight.orders()
    assert flight.wait(2).bridge.phase is Phase.HANDS_OFF
    assert not flight.bridge.pause().success
    assert flight.wait(10).orders() == []
    assert flight.bridge.resume().success
    flight.complete()


@both
def test_a_pilot_wins_during_the_upload(autopilot):
    flight = Flight(autopilot=autopilot).start().wait(1)
    flight.pilot(mav.MAV_CMD_DO_SET_MODE, *PILOTED[autopilot])
    assert flight.wait(30).bridge.phase is Phase.HANDS_OFF
    assert not any(truth.armed for truth in flight.path)


@both
def test_after_a_pilot_brought_it_back_resume_charges_and_flies_again(autopilot):
    flight = Flight(autopilot=autopilot).cruise(100)
    flight.pilot(mav.MAV_CMD_DO_SET_MODE, *RETURN[autopilot])
    flight.until(lambda: not flight.truth.armed).wait(2)
    assert flight.bridge.resume().success
    assert flight.bridge.phase is Phase.CHARGING
    assert flight.complete().visited == ("gate", "pond")


def test_resume_is_refused_off_a_pad_and_abort_then_orders_nothing():
    flight = Flight().cruise()
    flight.pilot(mav.MAV_CMD_NAV_LAND)
    flight.until(lambda: not flight.truth.armed).wait(2).orders()
    assert "on no pad" in flight.bridge.resume().message
    assert flight.bridge.abort().success
    assert flight.wait(5).orders() == []


def test_a_failsafe_that_takes_no_action_is_a_warning_and_leaves_the_guard_on():
    flight = Flight().cruise(20)
    flight.sim.autopilot.failsafes.idle_alarm = True
    flight.sim.autopilot.say("Battery Failsafe", mav.MAV_SEVERITY_WARNING)
    assert flight.wait(3).bridge.phase is Phase.FLYING
    assert "the autopilot reports a failsafe (Battery Failsafe)" in flight.progress.warnings
    flight.sim.drain = 2.0
    flight.until(lambda: flight.progress.diverted, 60)


def test_a_solo_takes_off_again_though_a_failsafe_hides_its_state():
    flight = Flight(autopilot="solo").cruise(20)
    flight.sim.autopilot.failsafes.idle_alarm = True
    assert flight.complete().revisions == 0


def test_a_fence_breach_is_reported_with_the_reason_that_follows_the_heartbeat():
    flight = Flight()
    flight.sim.set_parameters({"FENCE_ENABLE": 1, "FENCE_RADIUS": 80})
    progress = flight.start().until_phase(Phase.HANDS_OFF).wait(1.5).progress
    assert 'RTL (it says "Fence Breached")' in progress.message
    assert "the autopilot reports a breach of its fence" in progress.warnings


def test_waiting_for_the_operator_has_a_limit():
    flight = Flight(operator_timeout_s=20).cruise()
    flight.bridge.pause()
    assert flight.finish().phase is Phase.ABORTED
    assert "nobody resumed" in flight.progress.reason
    assert flight.truth.pad == "base"

    flight = Flight(operator_timeout_s=60, guard=False).cruise()
    flight.bridge.pause()
    message = flight.finish(70).message
    assert "nobody resumed" in message
    assert "ends on a pad" in message
    assert flight.come_down().pad == "base"


@pytest.mark.parametrize("seed", range(6))
def test_any_run_of_pauses_and_takeovers_still_visits_every_site(seed):
    chance = random.Random(seed)
    autopilot = ("ardupilot", "px4")[seed % 2]
    roomy = yard(drone=yard().drone.model_dump() | {"battery_wh": 77})
    flight = Flight(plan_along(roomy), autopilot).start()
    for _ in range(8):
        flight.wait(chance.uniform(0, 30))
        if chance.random() < 0.5:
            flight.bridge.pause()
        else:
            flight.pilot(mav.MAV_CMD_DO_SET_MODE, *PILOTED[autopilot])
        flight.wait(chance.uniform(2, 5))
        if not flight.bridge.resume().success:  # armed on the ground, which times out
            flight.wait(15).bridge.resume()
    assert flight.complete().visited == ("gate", "pond")


def test_a_vehicle_just_switched_on_is_not_ready_until_it_would_arm():
    flight = Flight(settled=False).wait(35)
    assert "has not settled" in flight.bridge.start().message
    flight.start().until(lambda: flight.truth.armed, 15)
    assert not flight.bridge.state.complaints
