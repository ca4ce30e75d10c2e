"""Whole missions, judged by the simulator's own truth."""

import random
from collections import deque

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros import plan as make_plan
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.sim.vehicle import SimVehicle

from support.flights import BASE, Flight, each_message, encode, place, plan_along, yard

both = pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])


@both
def test_flies_two_sorties_with_a_charge_between(autopilot):
    flight = Flight(autopilot=autopilot).start()
    flight.until_phase(Phase.CHARGING).until(lambda: flight.truth.armed)
    assert flight.truth.pad == "barn"
    planned = flight.plan.routes[0].stops[2].soc_depart
    assert planned + 0.02 <= flight.truth.soc <= planned + 0.06
    progress = flight.complete()
    assert progress.visited == ("gate", "pond")
    assert max(flight.closest_m(120, 120), flight.closest_m(120, -120)) < 3
    assert progress.energy_wh == pytest.approx(flight.truth.energy_wh, rel=0.02)
    # PX4's own counter has not seen the charge, and is far off by now.
    assert progress.soc == pytest.approx(flight.truth.soc, abs=0.03)
    assert progress.lowest_soc == pytest.approx(flight.truth.lowest_soc, abs=0.03)


def test_nothing_is_ordered_before_start():
    flight = Flight().wait(60)
    assert flight.progress.ready
    assert flight.orders() == []


@both
def test_stops_at_a_corner_and_hovers_in_full(autopilot):
    route = ("base", (0, 120), "gate", "barn", "pond", "base")
    flight = Flight(plan_along(yard(), route), autopilot).start()
    flight.until_phase(Phase.CHARGING)
    assert flight.closest_m(0, 120) < 0.7
    at_gate = [t for t in flight.path if abs(t.east_m - 120) + abs(t.north_m - 120) < 2]
    assert len(at_gate) * Flight.STEP_S >= 2.5


@both
def test_the_planners_way_round_a_zone_is_flown_clear_of_it(autopilot):
    behind = {"sites": [place(120, 120, name="gate")], "stations": []}
    plan = make_plan(yard(no_fly=[place(60, 60, radius_m=30)], **behind), "nearest")
    assert any(stop.kind == "via" for stop in plan.routes[0].stops)
    flight = Flight(plan, autopilot).start()
    assert flight.complete().visited == ("gate",)
    assert flight.closest_m(60, 60) > 34


@both
def test_charges_before_the_first_take_off_and_hops_from_pad_to_pad(autopilot):
    plan = plan_along(yard(start_soc=0.35), ("base", "barn", "gate", "barn", "pond", "base"))
    flight = Flight(plan, autopilot).start()
    assert flight.bridge.phase is Phase.CHARGING
    flight.until(lambda: flight.truth.armed)
    assert flight.truth.soc >= plan.routes[0].stops[0].soc_depart
    assert flight.complete().sorties == 3


@both
def test_works_a_kilometre_from_where_it_started(autopilot):
    far = yard(
        drone=yard().drone.model_dump() | {"battery_wh": 77, "charge_w": 3000},
        stations=[place(1100, 0, name="barn")],
    )
    flight = Flight(plan_along(far), autopilot).cruise(1000)
    assert flight.bridge.pause().success
    assert flight.wait(5).bridge.resume().success
    flight.wait(10)
    assert flight.truth.east_m > 1000
    flight.complete()


@both
def test_survives_loss_delay_and_duplicates(autopilot):
    def radio(seed):
        chance, queue = random.Random(seed), deque([b""])
        lossy = [each_message(lambda m: m if chance.random() > 0.5 else None) for _ in range(2)]

        def carry(data):
            queue.append(lossy[0](data) + lossy[1](data))  # a quarter lost, a quarter doubled
            return queue.popleft()

        return carry

    flight = Flight(autopilot=autopilot)
    flight.down, flight.up = radio(1), radio(2)
    assert flight.start().complete().visited == ("gate", "pond")


def test_ignores_other_systems_other_components_and_noise():
    flight = Flight(system_id=1)
    other = SimVehicle(yard(base=place(500, 500), start_soc=0.4), "px4", system_id=2)
    gimbal = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GIMBAL, 8, 128, 9, 5, 3)
    extras = encode(gimbal, 1, mav.MAV_COMP_ID_GIMBAL) + b"noise"
    flight.down = lambda data: other.step(Flight.STEP_S) + extras + data
    assert flight.start().complete().autopilot == "ArduCopter"


def test_a_new_plan_is_not_flown_in_mid_mission():
    flight = Flight().cruise()
    flight.bridge.offer(plan_along(yard(sites=[place(-100, 0, name="x")]), ("base", "x", "base")))
    assert "newer plan" in flight.progress.warnings[0]
    assert not flight.bridge.start().success
    assert flight.complete().visited == ("gate", "pond")
    assert not flight.wait(20).truth.armed


def test_a_plan_for_other_drones_leaves_nothing_to_start():
    flight = Flight().wait(5)
    routes = [flight.plan.routes[0].model_copy(update={"drone": "drone2"})]
    flight.bridge.offer(flight.plan.model_copy(update={"routes": tuple(routes)}))
    assert flight.bridge.start() == (False, "the plan has no route for drone1, only for drone2")


def test_a_skipped_site_is_not_counted():
    flight = Flight().cruise()
    flight.sim.receive(encode(mav.MAVLink_mission_set_current_message(1, 1, 5), 255, 190))
    progress = flight.finish()
    assert (progress.phase, progress.visited) == (Phase.FAILED, ("pond",))
    assert "never showed a visit to gate" in progress.message


def test_a_dead_link_strands_nothing_in_the_air():
    flight = Flight(link_timeout_s=30).cruise()
    flight.down = flight.up = lambda data: b""
    assert flight.wait(6).progress.warnings == ("the link is silent",)
    assert not flight.bridge.abort().success
    assert "silent for 30 s" in flight.finish().message
    assert (flight.wait(120).truth.pad, flight.truth.armed) == ("barn", False)


def test_carries_on_after_a_silence_that_hid_the_landing():
    flight = Flight().cruise(180)
    flight.down = lambda data: b""
    flight.wait(70).down = lambda data: data
    assert not flight.truth.armed
    flight.complete()


def tamper(kind, **fields):
    def change(message):
        if message.get_type() == kind:
            for name, value in fields.items():
                setattr(message, name, value)
        return message

    return each_message(change)


@pytest.mark.parametrize(
    ("options", "fault", "reason"),
    [
        ({}, lambda data: b"", "no heartbeat"),
        ({}, tamper("HEARTBEAT", type=mav.MAV_TYPE_FIXED_WING), "MAV_TYPE_FIXED_WING"),
        ({"system_id": 7}, None, "heard system 1, but system_id is 7"),
        ({}, tamper("GPS_RAW_INT", fix_type=1), "no 3D fix"),
        ({}, tamper("GLOBAL_POSITION_INT", lat=0, lon=0), "no position"),
        ({"silent_pads": True}, tamper("BATTERY_STATUS", battery_remaining=-1), "is unknown"),
        ({"world": yard(start_soc=0.5)}, None, "too low: it holds 5"),
        ({"world": yard(base=place(0, 50))}, None, "50 m from base"),
        (
            {"sitl_pad": True},
            each_message(lambda m: None if "SIM" in m.get_type() else m),
            "not show itself a simulation",
        ),
    ],
)
def test_start_names_what_is_wrong(options, fault, reason):
    flight = Flight(**options)
    flight.down = fault or flight.down
    answer = flight.wait(8).bridge.start()
    assert not answer.success
    assert reason in answer.message
    assert flight.wait(3).orders() == []


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda: tamper("MISSION_ITEM_INT", z=3.0), "another altitude"),
        (lambda: tamper("MISSION_ITEM_INT", x=round(BASE["lat"] * 1e7)), "another position"),
        (lambda: tamper("MISSION_COUNT", count=5), "stored 5 of"),
        (lambda: tamper("MISSION_ACK", type=mav.MAV_MISSION_NO_SPACE), "MAV_MISSION_NO_SPACE"),
        (lambda: each_message(lambda m: None if "MISSION" in m.get_type() else m), "not answer"),
    ],
)
def test_never_arms_on_a_mission_that_was_not_stored_as_sent(fault, reason):
    flight = Flight().start()
    flight.down = fault()
    assert reason in flight.finish().message
    assert not any(truth.armed for truth in flight.path)


@both
def test_a_refusal_to_arm_is_retried_and_then_quoted(autopilot):
    flight = Flight(autopilot=autopilot).start()
    flight.sim.body.crashed = True
    progress = flight.finish(240)
    assert progress.phase is Phase.FAILED
    assert "refused to arm" in progress.message
    assert "Vehicle has crashed" in progress.message
