"""The fence and the rally points, beside the user's own."""

import math
import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.core.commands import Protect
from dronetour_ros.flight.mavlink import fence_items
from dronetour_ros.flight.mavlink.mission_items import Item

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


HILL = yard(
    altitude_m=40,
    base=BASE | {"elevation_m": 400},
    stations=[place(240, 0, name="barn", elevation_m=420)],
)


def test_px4s_rally_points_stand_on_the_pads_wherever_home_is():
    bench = Bench("px4", HILL).connect().do(Protect(HILL))
    assert [(m.frame in (0, 5), m.z) for m in stored(bench, RALLY)] == [(True, 400), (True, 420)]


def test_arducopters_rally_points_keep_the_cruise_height_as_home_moves():
    bench = Bench(mission=HILL).connect().do(Protect(HILL))
    assert [m.z for m in stored(bench, RALLY)] == [40, 40]
    assert not bench.do(Protect(HILL, home_height_m=20)).state.notices
    assert [m.z for m in stored(bench, RALLY)] == [20, 20]


def test_the_mark_moves_a_point_little_and_others_rarely_have_it():
    chance, mistaken = random.Random(0), 0
    for _ in range(200):
        base = {"lat": chance.uniform(-80, 80), "lon": chance.uniform(-179, 179)}
        site = {"name": "gate", "lat": base["lat"] + 1e-3, "lon": base["lon"]}
        mission = yard(base=base, stations=[], sites=[site])
        ((item,),) = fence_items.rally_shapes(mission, 3, [20])
        assert math.hypot(*mission.frame.to_xy(item.lat_e7 / 1e7, item.lon_e7 / 1e7)) <= 1
        assert fence_items.merged([item], []) == ([], 1)
    for _ in range(20_000):
        point = (chance.randrange(10**9), chance.randrange(10**9))
        mistaken += fence_items.merged([Item(POINT, 3, (0, 0, 0, 0), *point)], [])[1]
    assert mistaken < 15  # 4.9 are expected
