import pytest

from support.sim import ARM, Station, mav, yard

FENCE, RALLY = mav.MAV_MISSION_TYPE_FENCE, mav.MAV_MISSION_TYPE_RALLY
CIRCLE, CORNER = 5004, 5002  # to keep out of
both = pytest.mark.parametrize("dialect", ["ardupilot", "px4"])


def store(station, kind, items):
    answers = station.send("mission_count", len(items), kind)
    while not (acks := [m for m in answers if m.get_type() == "MISSION_ACK"]):
        assert answers[0].mission_type == kind
        frame, command, params, lat, lon, up_m = items[answers[0].seq]
        fields = (frame, command, 0, 1, *params, round(lat * 1e7), round(lon * 1e7), up_m, kind)
        answers = station.send("mission_item_int", answers[0].seq, *fields)
    return acks[0].type


def circle(station, east_m):
    return station.item(CIRCLE, east_m, 0, 0, (20, 0, 0, 0), frame=0)


def set_value(station, name, value):
    station.send("param_set", name.encode(), value, mav.MAV_PARAM_TYPE_REAL32)
    assert station.last("PARAM_VALUE").param_value == value


def mode(station):
    return station.vehicle.autopilot.mode.name


@both
def test_fence_and_rally_points_are_kept_apart_and_through_a_reboot(dialect):
    station = Station(yard(), dialect)
    assert store(station, FENCE, [circle(station, 100)]) == 0
    assert store(station, RALLY, [station.item(5100, 200), station.item(5100, 0, 200)]) == 0
    assert store(station, RALLY, [station.item(5100)] * 51) == mav.MAV_MISSION_NO_SPACE
    assert store(station, FENCE, [station.item(16)]) == mav.MAV_MISSION_UNSUPPORTED
    assert station.command(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1) == 0
    station.run(15)
    assert [station.send("mission_request_list", k)[0].count for k in range(3)] == [0, 1, 2]


def test_arducopter_refuses_a_polygon_that_lacks_a_corner():
    station = Station(yard())
    corners = [station.item(CORNER, 50, north_m, 0, (3, 0, 0, 0)) for north_m in (50, 90)]
    assert store(station, FENCE, corners) == mav.MAV_MISSION_ERROR


@pytest.mark.parametrize(("enabled", "pad"), [(0, "barn"), (1, "base")])
def test_arducopter_turns_back_at_a_fence_only_when_it_is_enabled(enabled, pad):
    station = Station(yard())
    store(station, FENCE, [circle(station, 100)])
    set_value(station, "FENCE_ENABLE", enabled)
    assert station.fly(station.route()).pad == pad


def test_px4_holds_at_a_fence_and_rejects_a_waypoint_inside_it():
    station = Station(yard(), "px4")
    store(station, FENCE, [circle(station, 100)])
    station.upload(station.route(station.item(16, 100)))
    assert "Geofence violation for waypoint 2" in station.texts
    station.launch(station.route())
    station.run(90)
    assert (mode(station), station.truth.east_m < 100) == ("Hold", True)
    assert station.last("HEARTBEAT").system_status == mav.MAV_STATE_CRITICAL


def test_a_battery_failsafe_returns_to_a_rally_point_and_holds_until_a_reset():
    station = Station(yard())
    store(station, RALLY, [station.item(5100, 200)])
    station.launch(station.route(to=(400, 0)))
    station.until(lambda truth: truth.east_m > 150)
    set_value(station, "BATT_FS_LOW_ACT", 2)
    set_value(station, "BATT_LOW_MAH", 9000)
    assert station.until(lambda truth: not truth.armed).pad == "barn"
    set_value(station, "BATT_LOW_MAH", 0)
    station.set_mode(4)
    assert station.command(ARM, 1) != 0 and station.texts[-1] == "PreArm: Battery failsafe"
    assert station.command(mav.MAV_CMD_BATTERY_RESET, 1, 100) == station.command(ARM, 1) == 0


@pytest.mark.parametrize(("capacity_mah", "arms"), [(-1, True), (5200, False)])
def test_px4_sees_a_charge_only_while_it_goes_by_voltage(capacity_mah, arms):
    station = Station(yard(start_soc=0.05), "px4")
    set_value(station, "BAT1_CAPACITY", capacity_mah)
    assert station.command(ARM, 1) != 0
    station.run(1000)
    assert (station.command(ARM, 1) == 0) == arms


@pytest.mark.parametrize(
    ("enabled", "options", "then"), [(0, 0, "AUTO"), (1, 0, "RTL"), (1, 2, "AUTO")]
)
def test_arducopter_misses_its_ground_station(enabled, options, then):
    station = Station(yard())
    set_value(station, "FS_GCS_ENABLE", enabled)
    set_value(station, "FS_OPTIONS", options)
    station.launch(station.route())
    station.run(10)
    station.send("heartbeat", mav.MAV_TYPE_GCS, 8, 0, 0, 4, target=())
    station.run(6)
    assert mode(station) == then


def test_the_solo_misses_its_ground_station_in_guided():
    station = Station(yard(), "solo")
    station.set_mode(4)
    assert station.command(ARM, 1) == station.command(22, 0, 0, 0, 0, 0, 0, 30) == 0
    station.send("heartbeat", mav.MAV_TYPE_GCS, 8, 0, 0, 4, target=())
    station.run(6)
    assert mode(station) == "LAND"


def test_with_a_key_it_signs_and_hears_only_what_is_signed_with_that_key():
    station, key = Station(yard()), bytes(range(32))
    station.send("setup_signing", key, 1000)
    assert all(message.get_msgbuf()[2] & 1 for message in station.run(2))
    assert station.send("mission_request_list") == []
    signing = station.link.signing
    signing.secret_key, signing.sign_outgoing, signing.timestamp = bytes(32), True, 2000
    assert station.send("mission_request_list") == []
    signing.secret_key, signing.timestamp = key, 3000
    assert station.send("mission_request_list")[0].get_signed()
