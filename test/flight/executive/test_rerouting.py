"""Whenever the link dies, what the autopilot is doing ends on a pad."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.core.status import Phase

from support.flights import Flight, place, plan_along, yard

AUTOPILOTS = ["ardupilot", "px4", "solo"]
ITEMS = ("MISSION_COUNT", "MISSION_ITEM", "MISSION_ITEM_INT", "MISSION_SET_CURRENT")


def cut_after(flight, packets):
    """Both ways, once so many packets of an upload have got through."""
    sent = []

    def count(data):
        passed = b""
        for message in mav.MAVLink(None).parse_buffer(data) or []:
            sent.extend([message] * (message.get_type() in ITEMS))
            if len(sent) > packets:
                flight.cut_the_link()
                break
            passed += message.get_msgbuf()
        return passed

    flight.up = count
    return sent


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_diversion_cut_off_at_any_packet_ends_on_one_pad_or_the_other(autopilot):
    ends = []
    for packets in range(0, 40, 1 if autopilot == "px4" else 3):
        flight = Flight(autopilot=autopilot)
        flight.STEP_S = 0.5
        sent = cut_after(flight.cruise(30), packets)
        assert flight.bridge.abort().success
        landed = flight.come_down()
        assert not landed.crashed and landed.lowest_soc > 0.3
        ends.append(landed.pad)
        if len(sent) <= packets:
            break
    assert ends[0] == "barn" and ends[-1] == "base" and None not in ends


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_pause_waits_without_the_link_and_then_lands_above_the_floor(autopilot):
    flight = Flight(autopilot=autopilot).cruise(60)
    assert flight.bridge.pause().success
    held = flight.wait(15).cut_the_link().truth
    assert flight.closest_m(held.east_m, held.north_m) == 0 and held.east_m < 80
    assert abs(flight.wait(30).truth.east_m - held.east_m) < 1
    landed = flight.come_down()
    assert landed.pad == "base" and 0.3 < landed.lowest_soc < 0.42
    assert flight.mend_the_link().wait(10).bridge.phase in (Phase.PAUSED, Phase.HANDS_OFF)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_it_never_leaves_its_mission_mode_for_a_change_of_course(autopilot):
    drone = yard().drone.model_dump() | {"battery_wh": 60}
    flight, modes = Flight(plan_along(yard(drone=drone)), autopilot).cruise(), set()
    for request in ("pause", "resume", "pause", "resume"):
        assert getattr(flight.bridge, request)().success
        modes.update(flight.wait(0.25).sim.autopilot.mode_name for _ in range(40))
    assert len(modes) == 1
    assert flight.complete().visited == ("gate", "pond")


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_restarted_bridge_adds_to_a_mission_that_it_did_not_store(autopilot, tmp_path):
    flight = Flight(autopilot=autopilot, journal=str(tmp_path)).cruise(40)
    flight.bridge.pause()
    flight.wait(8).bridge.resume()
    flight.wait(6).restart().wait(6)
    assert flight.bridge.phase is Phase.FLYING and flight.bridge.abort().success
    assert flight.finish().phase is Phase.ABORTED and flight.truth.pad


@pytest.mark.parametrize(("version", "starts_m"), [(0x010D00FF, 0), (0x010E00FF, 1000)])
def test_px4_is_given_a_first_item_near_what_its_version_measures_from(version, starts_m):
    drone = yard().drone.model_dump() | {"battery_wh": 120}
    far = yard(drone=drone, stations=[], sites=[place(1200, 0, name="gate")])
    flight = Flight(plan_along(far, ("base", "gate", "base")), "px4")
    flight.STEP_S, flight.sim.autopilot.VERSION = 0.5, version
    flight.sim.set_parameters({"MIS_DIST_1WP": 900 * bool(starts_m)})
    flight.cruise(1000).bridge.abort()
    first = flight.wait(15).sim.autopilot.items[0]
    assert far.frame.to_xy(first.lat, first.lon)[0] == pytest.approx(starts_m, abs=10)
    assert flight.truth.east_m < 1000


@pytest.mark.parametrize(("onboard", "lost"), [(True, True), (False, False)])
def test_a_bridge_on_board_does_not_hide_the_loss_of_the_pilots_station(onboard, lost):
    flight = Flight(autopilot="px4", onboard=onboard)
    beat = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
    flight.sim.receive(beat.pack(mav.MAVLink(None, 255, 190)))
    assert flight.wait(15).sim.autopilot.failsafes.link_lost is lost
