import math
import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.errors import InputError
from dronetour_ros.sim.vehicle import SimVehicle

from support.sim import ARM, DIALECTS, Station, yard

every_dialect = pytest.mark.parametrize("dialect", DIALECTS)
MODES = {
    "hold": {"ardupilot": 17, "solo": 17, "px4": 4 << 16 | 3 << 24},
    "mission": {"ardupilot": 3, "solo": 3, "px4": 4 << 16 | 4 << 24},
}


@every_dialect
def test_two_sorties_from_pad_to_pad(dialect):
    station = Station(yard(wind={"speed_mps": 6, "from_deg": 40}), dialect)
    station.stream()
    first = station.fly(station.route(station.item(16, 100, 80)))
    assert (first.pad, first.crashed, first.airborne) == ("barn", False, False)
    assert first.lowest_soc == pytest.approx(1 - first.energy_wh / 76.96)
    assert station.mission.frame.to_xy(*home(station)) == pytest.approx((0, 0), abs=0.1)
    second = station.fly(station.route(start=(200, 0), to=(0, 200)))
    assert second.pad == "dock"
    assert station.mission.frame.to_xy(*home(station)) == pytest.approx((200, 0), abs=1)


def home(station):
    """As it was when the vehicle last flew."""
    flying = max(i for i, m in enumerate(station.heard) if getattr(m, "relative_alt", 0) > 1000)
    last = [m for m in station.heard[:flying] if m.get_type() == "HOME_POSITION"][-1]
    return last.latitude / 1e7, last.longitude / 1e7


@every_dialect
@pytest.mark.parametrize(
    ("altitude_m", "descent_mps"), [(30, 0.9), (120, 1.25), (40, 2), (20, 0.4)]
)
def test_a_descent_has_the_drones_mean_rate_and_ends_slowly(dialect, altitude_m, descent_mps):
    station = Station(yard(altitude_m=altitude_m, drone={"descent_mps": descent_mps}), dialect)
    station.launch(station.route(to=(0, 0), up_m=altitude_m))
    top = station.until(lambda truth: truth.up_m > altitude_m - 0.31, dt_s=0.1)
    low = station.until(lambda truth: truth.up_m < 1, dt_s=0.1)
    down = station.until(lambda truth: not truth.airborne, dt_s=0.1)
    assert down.time_s - top.time_s == pytest.approx(altitude_m / descent_mps, abs=2)
    assert low.up_m / (down.time_s - low.time_s) < 0.8


@every_dialect
def test_a_hold_stops_and_a_plain_waypoint_is_flown_through(dialect):
    station = Station(yard(), dialect)
    hold = station.item(16, 150, 0, params=(10, 0, 0, 0))
    station.launch(station.route(station.item(16, 75, 0), hold))
    before = station.until(lambda truth: truth.east_m > 70, dt_s=0.1)
    after = station.until(lambda truth: truth.east_m > 80, dt_s=0.1)
    assert after.time_s - before.time_s < 2.3
    arrived = station.until(lambda truth: truth.east_m > 149, dt_s=0.1)
    left = station.until(lambda truth: truth.east_m > 151, dt_s=0.1)
    assert 10 < left.time_s - arrived.time_s < 14


@every_dialect
def test_a_mode_change_holds_the_mission_and_it_resumes(dialect):
    station = Station(yard(), dialect)
    station.launch(station.route(station.item(16, 200, 0)))
    station.until(lambda truth: truth.east_m > 50)
    station.set_mode(MODES["hold"][dialect])
    station.run(30)
    assert 50 < station.truth.east_m < 62 and station.truth.up_m > 29
    station.set_mode(MODES["mission"][dialect])
    assert station.until(lambda truth: not truth.armed).pad == "barn"


@every_dialect
@pytest.mark.parametrize(("command", "pad"), [(20, "base"), (21, None)])
def test_return_and_land(dialect, command, pad):
    station = Station(yard(), dialect)
    station.launch(station.route())
    station.until(lambda truth: truth.east_m > 50)
    assert station.command(command) == 0
    end = station.until(lambda truth: not truth.armed)
    assert (end.pad, end.crashed, end.up_m) == (pad, False, 0)


@every_dialect
def test_an_empty_battery_in_the_air_is_a_crash(dialect):
    station = Station(yard(start_soc=0.1), dialect)
    station.fly(station.route())
    end = station.until(lambda truth: not truth.airborne)
    assert (end.crashed, end.soc) == (True, 0)
    assert station.command(ARM, 1) != 0


@every_dialect
def test_only_a_forced_disarm_is_obeyed_in_the_air(dialect):
    station = Station(yard(), dialect)
    station.launch(station.route())
    station.until(lambda truth: truth.up_m > 20)
    assert station.command(ARM, 0) != 0 and station.truth.armed
    assert station.command(ARM, 0, 21196) == 0
    assert station.until(lambda truth: not truth.airborne, 10).crashed


@pytest.mark.parametrize(("dialect", "idle_s"), [("ardupilot", 10), ("px4", 10), ("solo", 15)])
@pytest.mark.parametrize("patience", [1, 5])
def test_armed_and_idle_it_disarms(dialect, idle_s, patience):
    station = Station(yard(), dialect)
    station.vehicle.autopilot.patience = patience
    assert station.command(ARM, 1) == 0
    assert station.until(lambda truth: not truth.armed).time_s == idle_s * patience


def test_a_wind_beyond_its_tilt_carries_it_away():
    station = Station(yard(wind={"speed_mps": 25, "from_deg": 90}))
    station.launch(station.route())
    station.run(60)
    assert station.truth.east_m < -100


def test_a_pad_charges_along_the_curve_and_only_the_pad_knows():
    drone = {
        "charge_efficiency": 0.8,
        "charge_curve": [{"soc": 0.6, "power": 0.5}],
        "charge_w": 962,
    }
    station = Station(yard(start_soc=0.5, max_soc=0.9, drone=drone))
    station.stream()
    station.run(36 + 72)  # 769.6 W is 10% in 36 s; then half as fast
    assert station.truth.soc == pytest.approx(0.7)
    assert station.last("HEARTBEAT", 180).type == mav.MAV_TYPE_CHARGING_STATION
    assert len(station.all("BATTERY_STATUS", 180)) == 108
    report = station.last("BATTERY_STATUS", 180)
    assert report.battery_remaining == 70
    assert report.current_battery * report.voltages[0] / 1e5 == pytest.approx(-384.8, rel=0.01)
    station.run(300)
    assert station.truth.soc == 0.9 and station.last("BATTERY_STATUS", 180).current_battery == 0
    assert station.last("SYS_STATUS").battery_remaining == 50
    assert station.command(mav.MAV_CMD_BATTERY_RESET, 1, 90) == 0
    station.run(1)
    assert station.last("SYS_STATUS").battery_remaining == 90


def test_a_swap_fills_at_once_after_its_time():
    station = Station(yard(max_soc=0.95))
    landed = station.fly(station.route(to=(0, 200)))
    station.run(88)
    assert station.truth.soc == landed.soc < 0.9
    station.run(3)
    assert station.truth.soc == 0.95


def test_a_silent_pad_shows_in_the_voltage_alone():
    station = Station(yard(start_soc=0.5), silent_pads=True)
    station.stream()
    station.run(300)
    assert not station.all("HEARTBEAT", 180)
    assert station.last("SYS_STATUS").voltage_battery > station.all("SYS_STATUS")[0].voltage_battery


def test_a_base_without_a_charger_does_nothing():
    base = {"lat": 47.3977, "lon": 8.5456, "charges": False}
    station = Station(yard(start_soc=0.5, base=base))
    station.run(100)
    assert (station.truth.soc, station.truth.pad) == (0.5, "base")
    assert not station.all("HEARTBEAT", 180)


def test_the_size_of_the_steps_hardly_matters():
    ends = []
    for dt_s in (0.02, 1 / 3, 40):
        station = Station(yard(wind={"speed_mps": 5, "from_deg": 0}))
        station.launch(station.route())
        ends.append(station.until(lambda truth: not truth.armed, dt_s=dt_s))
    assert [end.pad for end in ends] == ["barn"] * 3
    assert [end.energy_wh for end in ends] == pytest.approx([ends[0].energy_wh] * 3, rel=0.01)


def test_telemetry_is_in_mavlinks_frames_and_in_vehicle_time():
    station = Station(yard(wind={"speed_mps": 4, "from_deg": 180}), "px4")
    assert station.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, 105, 250_000) == 0
    station.run(10)
    assert [m.time_usec for m in station.all("HIGHRES_IMU")] == [250_000 * n for n in range(1, 41)]
    assert station.last("HIGHRES_IMU").zacc == pytest.approx(-9.80665)
    assert not station.all("WIND_COV")
    station.launch(station.route())
    station.run(30)
    truth, fix, gps = (
        station.truth,
        station.last("GLOBAL_POSITION_INT"),
        station.last("GPS_RAW_INT"),
    )
    place = station.mission.frame.to_xy(fix.lat / 1e7, fix.lon / 1e7)
    assert place == pytest.approx((truth.east_m, truth.north_m), abs=0.02)
    assert (fix.time_boot_ms, fix.vx, fix.vy, fix.hdg) == pytest.approx(
        (40_000, 0, 500, 9000), abs=5
    )
    assert (fix.alt - fix.relative_alt, gps.alt_ellipsoid - gps.alt) == (100_000, 30_000)
    wind = station.last("WIND_COV")
    assert (wind.wind_x, wind.wind_y) == pytest.approx((4, 0), abs=0.5)
    assert station.send("timesync", 0, 7, target=())[0].tc1 == 40 * 10**9


def test_it_answers_to_its_own_system_id_alone():
    station = Station(yard(), system_id=7)
    assert station.send("mission_request_list", target=(1, 1)) == []
    assert station.send("mission_request_list", target=(7, 1))[0].get_srcSystem() == 7


@every_dialect
def test_noise_and_senseless_commands_break_nothing(dialect):
    chance = random.Random(5)
    station = Station(yard(), dialect)
    station.stream()
    station.launch(station.route())
    numbers = (0, 1, 2, 3, 4, 33, -1, 1e-30, 1e30, -1e30, math.nan, math.inf, -math.inf)
    commands = (16, 17, 19, 20, 21, 22, 93, 176, 178, 179, 300, 400, 511, 512, 42651)
    for _ in range(400):
        params = chance.choices(numbers, k=7)
        station.send("command_long", chance.choice(commands), 0, *params)
        station.send("mission_count", 2)
        for seq in range(2):
            head = (seq, chance.choice((0, 2, 3)), chance.choice(commands), 0, 1)
            station.send("mission_item", *head, *chance.choices(numbers, k=7))
        station.run(0.3, bytes(chance.choices(range(250), k=20)))
    assert math.isfinite(station.truth.east_m + station.truth.up_m + station.truth.soc)


def test_an_unknown_autopilot_is_named():
    with pytest.raises(InputError, match="'betaflight' is not an autopilot"):
        SimVehicle(yard(), "betaflight")
