"""Frames and units at the edge, from hand-made messages."""

import math

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.autopilot.autopilots import ArduCopter
from dronetour_ros.flight.autopilot.telemetry import Telemetry


def state_after(*messages):
    telemetry = Telemetry(ArduCopter())
    for message in messages:
        telemetry.read(message, 0.0)
    return telemetry.state


def position(time_ms, north=0, east=0, down=0):
    return mav.MAVLink_global_position_int_message(time_ms, 10, 10, 0, 0, north, east, down, 0)


def test_north_east_down_becomes_east_north_up():
    assert state_after(position(0, 100, 200, 300)).position.velocity_mps == (2, 1, -3)
    # Facing north with the nose up: a quarter turn from east, and a negative pitch about "left".
    attitude = state_after(mav.MAVLink_attitude_message(0, 0.1, 0.2, 0, 1, 2, 3)).attitude
    assert attitude.roll_pitch_yaw_rad == pytest.approx((0.1, -0.2, math.pi / 2))
    assert attitude.rates_radps == (1, -2, -3)
    at_rest = state_after(mav.MAVLink_raw_imu_message(0, 0, 0, -1000, *[0] * 6))
    assert at_rest.specific_force_mps2 == pytest.approx((0, 0, 9.80665))


def test_wind_points_where_the_air_goes():
    from_west = mav.MAVLink_wind_message(-90, 5, 0)
    assert state_after(from_west).wind_mps == pytest.approx((5, 0, 0), abs=1e-9)
    to_north = mav.MAVLink_wind_cov_message(0, 3, 0, *[math.nan] * 6)
    assert state_after(to_north).wind_mps == (0, 3, 0)


def test_an_unknown_battery_is_not_zero():
    unknown = mav.MAVLink_battery_status_message(0, 0, 0, 0, [65535] * 10, -1, -1, -1, -1)
    battery = state_after(unknown).battery
    assert (battery.soc, battery.volts, battery.drawn_a, battery.used_ah) == (None,) * 4


def test_time_never_runs_backwards():
    late = state_after(position(60_000), position(59_500))
    assert (late.time_s, late.reboots) == (60, 0)
    rebooted = state_after(position(60_000), position(2_000))
    assert (rebooted.time_s, rebooted.reboots) == (62, 1)


@pytest.mark.parametrize(("sent_ca", "drawn_a"), [(-1, None), (-100, None), (-250, -2.5), (0, 0)])
def test_px4s_current_without_a_sensor_is_unknown(sent_ca, drawn_a):
    status = mav.MAVLink_sys_status_message(0, 0, 0, 0, 16000, sent_ca, 80, *[0] * 6)
    assert state_after(status).battery.drawn_a == drawn_a


@pytest.mark.parametrize(("sent_ca", "used_ah"), [(-100, None), (1200, 0)])
def test_a_count_with_no_current_behind_it_is_unknown(sent_ca, used_ah):
    cells_mv = [16000, *[65535] * 9]
    status = mav.MAVLink_battery_status_message(0, 0, 0, 0, cells_mv, sent_ca, 0, -1, 80)
    assert state_after(status).battery.used_ah == used_ah


def test_a_long_complaint_is_put_together_from_its_chunks():
    chunks = [(b"Arming denied: first ", 7, 0), (b"half, and second", 7, 1), (b"stray", 9, 1)]
    said = (mav.MAVLink_statustext_message(mav.MAV_SEVERITY_CRITICAL, *chunk) for chunk in chunks)
    assert [text for _, text in state_after(*said).complaints] == [
        "Arming denied: first half, and second"
    ]


def test_the_autopilots_texts_leave_out_its_count_of_items_and_its_repeats():
    texts = b"EKF3 is using GPS", b"Mission: 4 WP", b"Reached command #4", b"Low", b"Low"
    said = (mav.MAVLink_statustext_message(mav.MAV_SEVERITY_INFO, text) for text in texts)
    assert state_after(*said).texts == ("EKF3 is using GPS", "Low")


@pytest.mark.parametrize(
    ("sent", "shown"), [((6, 21), ("RTK fixed", 21)), ((1, 255), ("no fix", None))]
)
def test_the_kind_of_fix_and_the_satellites(sent, shown):
    gps = state_after(mav.MAVLink_gps_raw_int_message(0, sent[0], *[0] * 7, sent[1])).gps
    assert (gps.fix, gps.satellites) == shown
