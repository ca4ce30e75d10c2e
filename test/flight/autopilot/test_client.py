"""Each autopilot's commands, on a good link and a poor one, judged by the simulator."""

import contextlib
from dataclasses import replace
from itertools import groupby

import pytest
from pymavlink.dialects.v10 import ardupilotmega as mav1
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.autopilot.autopilots import PX4, ArduCopter, Solo
from dronetour_ros.flight.autopilot.client import AutopilotClient
from dronetour_ros.flight.autopilot.mission_protocol import MissionTransfer
from dronetour_ros.flight.core.commands import Mode, SetArmed, SetMode, StartMission, Upload
from dronetour_ros.flight.core.settings import Settings

from support.flights import BASE, Flight, encode, place, yard
from support.vehicles import DIALECTS, Bench, hop

every = pytest.mark.parametrize("autopilot", DIALECTS)


def hillside():
    barn = place(80, 0, name="barn", elevation_m=425)
    return yard(drone="solo", altitude_m=40, base=BASE | {"elevation_m": 400}, stations=[barn])


def kinds(data):
    return [message.get_type() for message in mav.MAVLink(None).parse_buffer(data)]


def test_the_solo_flies_a_whole_mission_in_mavlink_1():
    flight = Flight(autopilot="solo").wait(2)
    flight.sent = b""
    progress = flight.start().complete()
    assert (progress.autopilot, progress.visited) == ("Solo", ("gate", "pond"))
    assert mav1.MAVLink(None).parse_buffer(flight.sent)  # which raises on anything else


@pytest.mark.parametrize(("capabilities", "name"), [(0, "Solo"), (0x200F, "ArduCopter")])
def test_mavlink_1_alone_does_not_make_a_solo(capabilities, name):
    vehicle, sender = AutopilotClient(Settings(), lambda: 0.0), mav1.MAVLink(None, 1, 1)
    list(vehicle.receive(mav1.MAVLink_heartbeat_message(2, 3, 81, 0, 3, 3).pack(sender), 0))
    assert "does not answer" in vehicle.state.unsupported
    assert "COMMAND_LONG" in kinds(vehicle.transmit(0))
    fields = (capabilities, 0, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0)
    list(vehicle.receive(mav1.MAVLink_autopilot_version_message(*fields).pack(sender), 0))
    assert vehicle.state.autopilot == name


def test_a_solo_that_arms_late_after_a_disarm_is_disarmed_again():
    bench = Bench("solo").connect().do(SetMode(Mode.HOLD))
    bench.vehicle.submit(SetArmed(False), bench.now_s)
    arm = mav1.MAVLink_command_long_message(1, 1, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, 1, *[0] * 6)
    bench.wait(1.5).sim.receive(arm.pack(mav1.MAVLink(None, 255, 190)))
    bench.until(lambda: bench.state.armed, 5).until(lambda: not bench.state.armed, 4)
    assert bench.state.outcome.error is None


def test_two_vehicles_on_a_link_take_a_system_id():
    other = encode(mav.MAVLink_heartbeat_message(2, 12, 81, 0, 3, 3), system=2)
    flight = Flight().wait(2)
    flight.down = lambda data: data + other
    assert "also system 2" in flight.wait(5).bridge.start().message


@every
def test_cruise_stays_above_the_base_as_home_moves_to_each_pad(autopilot):
    mission = hillside()
    base, barn = mission.pads
    bench = Bench(autopilot, mission).connect()
    assert bench.launch(hop(mission, base, barn)).land().up_m == pytest.approx(25)
    back = hop(mission, barn, base)
    # As a pilot's would be, this take-off is not known to have been from the barn.
    bench.launch(replace(back, joined_at=back.origin)).until(lambda: bench.sim.truth.east_m < 60)
    assert bench.sim.truth.up_m == pytest.approx(40, abs=1)
    bench.join(replace(back, origin_height_m=0)).until(lambda: bench.sim.truth.east_m < 5)
    assert bench.sim.truth.up_m == pytest.approx(40, abs=1)
    began_s, truth = bench.now_s, bench.land()
    assert (truth.pad, truth.crashed) == ("base", False)
    assert bench.now_s - began_s < 65  # creeping down from 10 m above home takes 50 to 70 s alone


def test_a_home_that_was_locked_elsewhere_stops_the_take_off():
    bench = Bench().connect()
    home = (0, 0, 0, 0, BASE["lat"], BASE["lon"], 80)
    lock = mav.MAVLink_command_long_message(1, 1, mav.MAV_CMD_DO_SET_HOME, 0, *home)
    bench.sim.receive(encode(lock, 255, 190))
    sortie = hop(bench.mission, *bench.mission.pads)
    bench.do(Upload(sortie), SetMode(Mode.HOLD), SetArmed(True))
    assert "home is not level" in bench.attempt(StartMission(sortie))
    assert not bench.wait(5).sim.truth.airborne


@every
@pytest.mark.parametrize("seed", range(2))
def test_a_poor_link_shows_each_change_once_and_no_reboot(autopilot, seed):
    mission = yard(drone="solo")
    bench = Bench(autopilot, mission, seed, poor=True).connect()
    bench.launch(hop(mission, *mission.pads, *mission.sites)).wait(15)
    began_s = bench.now_s
    bench.join(hop(mission, mission.base, mission.base))
    assert bench.now_s - began_s < 30
    assert bench.land().pad == "base"
    modes = [mode for mode, _ in groupby(s.mode for s in bench.states if s.armed)]
    assert modes == [Mode.HOLD, Mode.MISSION] * 2
    assert len(list(groupby(s.armed for s in bench.states))) == 3
    assert bench.state.reboots == 0


@every
def test_an_upload_outlasts_a_minute_of_silence_and_sends_nothing_into_it(autopilot):
    mission = yard()
    bench, sortie = Bench(autopilot, poor=True).connect(), hop(mission, *mission.pads)
    bench.vehicle.submit(Upload(sortie), bench.now_s)
    bench.until(lambda: "MISSION_ITEM" in " ".join(kinds(bench.sent))).silence(60)
    bench.wait(6).sent = b""
    assert set(kinds(bench.wait(50).sent)) == {"HEARTBEAT"}
    assert bench.until(lambda: not bench.vehicle.awaits_answer).state.outcome.error is None
    assert bench.sim.autopilot.items[-1].lon == pytest.approx(sortie.destination.lon)


@every
def test_a_diversion_is_not_read_back_and_replaces_an_upload_under_way(autopilot):
    mission = yard(drone="solo")
    bench, home = Bench(autopilot, mission).connect(), hop(mission, mission.base, mission.base)
    bench.launch(hop(mission, *mission.pads)).wait(25).sent = b""
    assert "MISSION_REQUEST_LIST" not in kinds(bench.join(home).sent)
    bench.do(SetMode(Mode.HOLD)).vehicle.submit(Upload(hop(mission, *mission.pads)), bench.now_s)
    assert "MISSION_REQUEST_LIST" in kinds(bench.wait(0.5).join(home).sent)
    assert bench.land().pad == "base"


@pytest.mark.parametrize(("last_item_s", "read_back"), [(1, False), (6, True)])
def test_px4s_acceptance_is_doubted_if_it_may_have_timed_out(last_item_s, read_back):
    now_s, items = 0, PX4().items(hop(yard(), *yard().pads))
    transfer = MissionTransfer(PX4(), (1, 1), now_s=lambda: now_s)
    conversation = transfer.store(items, lambda stored: None, trust_ack=True)
    next(conversation)
    for seq in range(len(items)):
        conversation.send(mav.MAVLink_mission_request_int_message(0, 0, seq))
    now_s, asked = last_item_s, []
    with contextlib.suppress(StopIteration):
        asked = conversation.send(mav.MAVLink_mission_ack_message(0, 0, 0)).messages
    assert [m.get_type() for m in asked] == ["MISSION_REQUEST_LIST"] * read_back


@pytest.mark.parametrize(("autopilot", "mark"), [(PX4(), 1), (ArduCopter(), 0), (Solo(), 0)])
def test_only_px4_is_told_of_a_precision_landing_in_the_mission(autopilot, mark):
    sortie = hop(yard(), *yard().pads)
    assert autopilot.items(sortie, precision_landing=True)[-1].params[1] == mark
    assert autopilot.items(sortie)[-1].params[1] == 0
