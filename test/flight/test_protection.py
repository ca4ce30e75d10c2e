"""The fence and the rally points, beside the user's own."""

import math
import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight import fences
from dronetour_ros.flight.commands import Protect
from dronetour_ros.flight.items import Item

from support.flights import BASE, encode, place, yard
from support.vehicles import Bench

both = pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
FENCE, RALLY = mav.MAV_MISSION_TYPE_FENCE, mav.MAV_MISSION_TYPE_RALLY
KEEP_IN, CIRCLE = mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION
CORNER, POINT = mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION, mav.MAV_CMD_NAV_RALLY_POINT
TRIANGLE = {"polygon": [place(-50, -50), place(-90, -50), place(-70, -90)]}
ZONED = yard(no_fly=[place(-100, 60, radius_m=30.3), TRIANGLE])


def as_pilot(bench, message):
    bench.sim.receive(encode(message, 255, 190))
    answers = mav.MAVLink(None).parse_buffer(bench.sim.step(0)) or []
    return [m for m in answers if getattr(m, "target_system", 0) == 255]


def store_own(bench, kind, command, size_m, up_m):
    as_pilot(bench, mav.MAVLink_mission_count_message(1, 1, 1, kind))
    fields = (3 * (kind == RALLY), command, 0, 0, size_m, 0, 0, 0, 473978000, 85457000, up_m)
    answers = as_pilot(bench, mav.MAVLink_mission_item_int_message(1, 1, 0, *fields, kind))
    assert answers[-1].type == mav.MAV_MISSION_ACCEPTED


def stored(bench, kind):
    bench.sim.uplink.poor = bench.sim.downlink.poor = False
    count = as_pilot(bench.wait(6), mav.MAVLink_mission_request_list_message(1, 1, kind))[0].count
    requests = (mav.MAVLink_mission_request_int_message(1, 1, n, kind) for n in range(count))
    items = [as_pilot(bench, request)[0] for request in requests]
    as_pilot(bench, mav.MAVLink_mission_ack_message(1, 1, 0, kind))
    return items


@both
def test_keeps_the_users_items_and_replaces_its_own_over_a_poor_link(autopilot):
    bench = Bench(autopilot).connect()
    store_own(bench, FENCE, KEEP_IN, 2000, 0)
    store_own(bench, RALLY, POINT, 0, 25)
    bench.sim.uplink.poor = bench.sim.downlink.poor = True
    bench.do(Protect(ZONED))
    assert [m.command for m in stored(bench, FENCE)] == [KEEP_IN, CIRCLE, *[CORNER] * 3]
    bench.sent = b""
    again = mav.MAVLink(None).parse_buffer(bench.do(Protect(ZONED)).sent)
    assert not {"MISSION_COUNT", "PARAM_SET"} & {m.get_type() for m in again}
    bench.do(Protect(yard(stations=[])))
    assert "removed from the fence: 2 left by an earlier mission" in bench.state.notices
    assert [(m.x, m.param1) for m in stored(bench, FENCE)] == [(473978000, 2000)]
    own, base = stored(bench, RALLY)
    assert (own.x, own.y, own.z) == (473978000, 85457000, 25)
    assert base.x / 1e7 == pytest.approx(BASE["lat"], abs=1e-5)


def test_a_fence_that_does_not_fit_leaves_the_users_alone():
    bench = Bench().connect()
    store_own(bench, FENCE, KEEP_IN, 2000, 0)
    ring = [place(-500 + 200 * math.cos(n / 20), 200 * math.sin(n / 20)) for n in range(120)]
    bench.do(Protect(yard(no_fly=[{"polygon": ring}])))
    assert "the fence could not be stored" in bench.state.notices[0]
    assert [m.command for m in stored(bench, FENCE)] == [KEEP_IN]


@pytest.mark.parametrize(
    ("autopilot", "parameters", "settings", "notice"),
    [
        ("ardupilot", {}, {}, "not enabled (FENCE_ENABLE is 0)"),
        ("ardupilot", {"FENCE_ENABLE": 1, "FENCE_TYPE": 3}, {}, "(FENCE_TYPE is 3)"),
        ("ardupilot", {"FENCE_ENABLE": 1}, {}, None),
        ("ardupilot", {}, {"fence": False, "precision_landing": True}, "PLND_ENABLED"),
        ("px4", {"GF_ACTION": 1, "BAT1_CAPACITY": -1.0}, {}, "(GF_ACTION is 1)"),
        ("px4", {"BAT1_CAPACITY": 5000.0}, {}, "Set BAT1_CAPACITY to -1"),
        ("solo", {}, {}, "takes no exclusion fence"),
    ],
)
def test_says_what_the_operator_must_set(autopilot, parameters, settings, notice):
    bench = Bench(autopilot, **settings).connect()
    bench.sim.autopilot.values.update(parameters)
    notices = bench.do(Protect(ZONED)).state.notices
    assert [notice in text for text in notices] == ([True] if notice else [])


def test_warns_of_a_pad_that_a_landing_would_meet_at_speed():
    hill = yard(altitude_m=40, stations=[place(240, 0, name="barn", elevation_m=20)])
    assert "differ by 20 m" in Bench().connect().do(Protect(hill)).state.notices[0]


def test_the_mark_moves_a_point_little_and_others_rarely_have_it():
    chance, mistaken = random.Random(0), 0
    for _ in range(200):
        base = {"lat": chance.uniform(-80, 80), "lon": chance.uniform(-179, 179)}
        site = {"name": "gate", "lat": base["lat"] + 1e-3, "lon": base["lon"]}
        mission = yard(base=base, stations=[], sites=[site])
        ((item,),) = fences.rally_shapes(mission)
        assert math.hypot(*mission.frame.to_xy(item.lat_e7 / 1e7, item.lon_e7 / 1e7)) <= 1
        assert fences.merged([item], []) == ([], 1)
    for _ in range(20_000):
        point = (chance.randrange(10**9), chance.randrange(10**9))
        mistaken += fences.merged([Item(POINT, 3, (0, 0, 0, 0), *point)], [])[1]
    assert mistaken < 15  # 4.9 are expected
