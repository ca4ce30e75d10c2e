"""The refusals and quirks of each autopilot."""

import math

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from support.sim import ARM, DIALECTS, START, Station, yard

AUTO, GUIDED = 3, 4


def kinds(messages):
    return {m.get_type() for m in messages if m.get_srcComponent() == 1}


def top_speed_mps(station):
    return max(math.hypot(m.vx, m.vy) for m in station.all("GLOBAL_POSITION_INT")) / 100


def test_arducopter_streams_only_what_is_asked_for():
    station = Station(yard(wind={"speed_mps": 5, "from_deg": 0}))
    assert kinds(station.run(10)) == {"HEARTBEAT", "TIMESYNC"}
    station.stream(2)
    assert "EXTENDED_SYS_STATE" not in kinds(station.run(3))
    assert [m.zacc for m in station.all("RAW_IMU")] == [-1000] * 6
    for message_id in (mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, mav.MAVLINK_MSG_ID_WIND):
        assert station.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6) == 0
    station.fly(station.route())
    assert {m.landed_state for m in station.all("EXTENDED_SYS_STATE")} == {1, 2, 3, 4}
    assert not station.all("WIND")


def test_arducopter_reads_back_something_else():
    station = Station(yard())
    route = station.route(station.item(16, 50, 0, params=(2.5, 3, 0, math.nan)))
    assert station.upload([station.item(16, 900, 900), *route[1:]]) == 0
    assert kinds(station.heard) >= {"MISSION_REQUEST"}
    home, _, waypoint, landing = station.download()
    assert (home.frame, home.x, home.y, home.z) == (0, 473977000, 85456000, 100)
    assert (waypoint.param1, waypoint.param2, waypoint.param4, landing.param4) == (2, 0, 0, 1)


def test_arducopter_stays_in_auto_and_will_neither_arm_nor_clear_there():
    station = Station(yard())
    station.fly(station.route())
    station.run(1)
    assert (station.last("HEARTBEAT").custom_mode, station.last("MISSION_CURRENT").seq) == (AUTO, 1)
    assert station.command(ARM, 1) == mav.MAV_RESULT_FAILED
    assert station.texts[-1] == "Arm: AUTO mode not armable"
    assert station.send("mission_clear_all")[-1].type == mav.MAV_MISSION_ERROR
    station.set_mode(GUIDED)
    assert station.send("mission_clear_all")[-1].type == 0 and station.download() == []


def test_arducopter_needs_a_take_off_item_and_a_start():
    station = Station(yard())
    station.upload([station.item(16), station.item(16, 50, 0)])
    station.command(ARM, 1)
    assert station.command(START) == mav.MAV_RESULT_FAILED
    assert "Auto: Missing Takeoff Cmd" in station.texts
    station.upload(station.route())
    station.set_mode(AUTO)
    assert station.until(lambda truth: truth.airborne or not truth.armed).up_m == 0


@pytest.mark.parametrize(
    ("dialect", "times", "flown_mps"),
    [("ardupilot", 1, 5.6), ("ardupilot", 2, 3), ("px4", 1, 3), ("solo", 1, 3)],
)
def test_arducopter_alone_loses_the_first_speed_change_after_take_off(dialect, times, flown_mps):
    station = Station(yard(), dialect)
    station.stream()
    station.fly(station.route(*[station.action(178, 1, 3, -1)] * times, station.item(16, 200, 0)))
    assert top_speed_mps(station) == pytest.approx(flown_mps, abs=0.05)


@pytest.mark.parametrize(("dialect", "flown_mps"), [("ardupilot", 5.6), ("px4", 2), ("solo", 2)])
def test_the_others_take_a_descent_rate_for_the_cruising_speed(dialect, flown_mps):
    station = Station(yard(), dialect)
    station.stream()
    station.fly(station.route(station.item(16), station.action(178, 3, 2, -1)))
    assert top_speed_mps(station) == pytest.approx(flown_mps, abs=0.05)


def test_arducopters_descent_rate_holds_on_legs_but_not_in_a_landing():
    station = Station(yard())
    station.launch(
        station.route(station.item(16), station.action(178, 3, 0.5, -1), station.item(16, up_m=25))
    )
    station.until(lambda truth: truth.up_m > 29.5)
    times_s = [
        station.until(lambda truth, h=h: truth.up_m < h, dt_s=0.1).time_s for h in (28, 26, 20, 18)
    ]
    assert times_s[1] - times_s[0] == pytest.approx(4, abs=0.2)
    assert times_s[3] - times_s[2] < 1.5


def test_arducopter_keeps_its_place_through_an_upload():
    station = Station(yard())
    station.stream()
    home, *rest = station.route(to=(100, 0))
    station.fly([home, station.action(178, 1, 3, -1), *rest])
    assert top_speed_mps(station) > 5  # a speed change before the take-off is lost too
    assert station.last("MISSION_CURRENT").seq == 2
    station.launch(station.route(station.item(16, 150, 0), start=(100, 0)))
    assert station.until(lambda truth: truth.airborne or not truth.armed).up_m == 0


def test_arducopter_reports_no_landing_and_no_item_that_an_action_follows():
    station = Station(yard())
    speed = station.action(178, 1, 4, -1)
    delay = station.action(93, 3, -1, -1, -1)
    station.fly(
        station.route(speed, station.item(16, 50, 0), delay, station.item(16, 90, 0), speed)
    )
    assert [m.seq for m in station.all("MISSION_ITEM_REACHED")] == [2, 3, 4, 6]


@pytest.mark.parametrize(
    ("dialect", "retries", "result", "kept"),
    [("ardupilot", 7, 15, [16, 16, 16]), ("solo", 5, None, [16, 16, 16]), ("px4", 19, None, None)],
)
def test_an_upload_that_stops_halfway(dialect, retries, result, kept):
    station = Station(yard(), dialect)
    old = station.route(station.item(16, 50, 0), station.item(16, 90, 0))
    station.upload(old)
    station.send("mission_count", 3)
    for seq in range(2):
        station.send_item(seq, station.item(16))
    later = station.run(20)
    assert sum(m.get_type().startswith("MISSION_REQUEST") for m in later) == retries
    assert next((m.type for m in later if m.get_type() == "MISSION_ACK"), None) == result
    assert [m.command for m in station.download()] == (kept or [item[1] for item in old])


@pytest.mark.parametrize(
    ("dialect", "item", "result"),
    [
        ("ardupilot", (3, 16, (math.nan, 0, 0, 0)), mav.MAV_MISSION_INVALID_PARAM1),
        ("ardupilot", (2, 178, (1, 5, -1, math.nan)), mav.MAV_MISSION_INVALID_PARAM4),
        ("ardupilot", (1, 16, (0, 0, 0, 0)), mav.MAV_MISSION_UNSUPPORTED_FRAME),
        ("ardupilot", (2, 31010, (0, 0, 0, 0)), mav.MAV_MISSION_UNSUPPORTED),
        ("px4", (3, 178, (1, 5, -1, 0)), mav.MAV_MISSION_UNSUPPORTED),
        ("px4", (3, 93, (3, -1, -1, -1)), mav.MAV_MISSION_UNSUPPORTED),
        ("px4", (0, 20, (0, 0, 0, 0)), mav.MAV_MISSION_UNSUPPORTED),
        ("px4", (10, 16, (0, 0, 0, 0)), mav.MAV_MISSION_UNSUPPORTED_FRAME),
        ("solo", (2, 93, (3, -1, -1, -1)), mav.MAV_MISSION_INVALID),
    ],
)
def test_refused_items(dialect, item, result):
    station = Station(yard(), dialect)
    assert station.upload(station.route((*item, 47.4, 8.5, 30))) == result


def test_px4_does_not_rewind_for_the_same_mission():
    station = Station(yard(), "px4")
    route = station.route(to=(0, 0))
    station.fly(route)
    assert station.upload(route) == 0 and station.command(ARM, 1) == 0
    assert station.until(lambda truth: truth.airborne or not truth.armed).up_m == 0
    station.send("mission_set_current", 0)
    assert station.command(ARM, 1) == 0
    assert station.until(lambda truth: truth.airborne or not truth.armed).airborne


def test_px4_repeats_that_an_item_was_reached():
    station = Station(yard(), "px4")
    station.fly(station.route())
    assert [m.seq for m in station.all("MISSION_ITEM_REACHED")] == [0] * 10 + [1] * 10


def test_px4_accepts_missions_that_it_will_not_fly():
    station = Station(yard(), "px4")
    station.send("param_set", b"MIS_DIST_WPS", 900, 9)
    faults = {
        "Takeoff altitude too low": station.route(up_m=2.9),
        "takeoff not first": [station.item(16), *station.route()],
        "starts with landing": [station.item(21)],
        "First waypoint too far": station.route(start=(1000, 0)),
        "between waypoints too far": station.route(to=(1000, 0)),
    }
    for text, route in faults.items():
        assert station.upload(route) == 0
        assert text in station.texts[-1]
        assert station.command(START) == mav.MAV_RESULT_DENIED and not station.truth.armed
    assert station.command(mav.MAV_CMD_BATTERY_RESET, 1, 100) == mav.MAV_RESULT_UNSUPPORTED


def test_the_solo_knows_only_the_old_protocol():
    station = Station(yard(), "solo")
    station.stream()
    for command in (176, 410, 511, 512, 42651):
        assert station.command(command, 1, 4) == mav.MAV_RESULT_UNSUPPORTED
    station.upload(station.route())
    assert station.send("mission_request_int", 1) == []
    assert station.run(0, station.link.mission_request_list_encode(1, 1).pack(station.link)) == []
    station.fly(station.route())
    assert {m.get_msgbuf()[0] for m in station.heard} == {0xFE}
    assert not kinds(station.heard) & {"BATTERY_STATUS", "MISSION_ITEM_REACHED", "WIND"}


def test_the_solo_addresses_its_requests_to_the_last_reader():
    station = Station(yard(), "solo")
    assert station.send("mission_count", 2)[0].target_system == 0
    station.download()  # which also ends the upload
    assert station.send_item(0, station.item(16))[0].type == mav.MAV_MISSION_ERROR
    assert station.send("mission_count", 2)[0].target_system == 255


def test_px4_flies_on_from_a_pad_far_from_its_first_home():
    station = Station(yard(), "px4")
    station.fly(station.route(to=(950, 0)))
    station.launch(station.route(start=(950, 0)))
    assert station.until(lambda truth: truth.airborne or not truth.armed).airborne


def test_the_solos_mission_start_does_not_lift_off():
    station = Station(yard(), "solo")
    station.upload(station.route())
    station.command(ARM, 1)
    assert station.command(START) == 0
    assert station.until(lambda truth: truth.airborne or not truth.armed).up_m == 0


@pytest.mark.parametrize(("dialect", "up_m"), [("ardupilot", 20), ("px4", 20), ("solo", 120)])
def test_the_solo_reads_every_altitude_as_above_home(dialect, up_m):
    station = Station(yard(), dialect)
    station.launch(station.route(station.item(17, up_m=120, frame=0)))
    station.run(90)
    assert station.truth.up_m == pytest.approx(up_m, abs=0.1)


def test_a_locked_home_does_not_move_at_arming():
    station = Station(yard(), "solo")
    assert station.command(mav.MAV_CMD_DO_SET_HOME, 1) == 0
    station.fly(station.route())
    back = [station.item(16), station.item(22), station.action(20)]
    assert station.fly(back).pad == "base"


@pytest.mark.parametrize("dialect", DIALECTS)
def test_parameters_are_listed_and_act_on_the_flight(dialect):
    station = Station(yard(), dialect)
    table = station.send("param_request_list")
    assert [m.param_index for m in table] == list(range(table[0].param_count))
    name, value = (b"MPC_XY_CRUISE", 4) if dialect == "px4" else (b"WPNAV_SPEED", 400)
    assert station.send("param_set", name, value, 9)[0].param_value == value
    assert station.send("param_set", name, -1, 9)[0].param_value == value
    station.stream()
    station.fly(station.route())
    assert top_speed_mps(station) == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize("dialect", ["ardupilot", "solo"])
def test_guided_does_not_arm_until_the_estimate_has_settled(dialect):
    station = Station(yard(), dialect, settled=False)
    station.set_mode(GUIDED)
    station.run(40)
    assert station.command(ARM, 1) == mav.MAV_RESULT_FAILED
    assert "Need Position Estimate" in station.texts[-1]
    station.run(5)
    assert station.command(ARM, 1) == mav.MAV_RESULT_ACCEPTED
