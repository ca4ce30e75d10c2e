import gzip
import lzma
import random
from dataclasses import replace

import numpy as np
import pytest

from dronetour_ros.energy.logs.reading import read_flight, read_flights
from dronetour_ros.errors import InputError

from support import logs

TRACK = logs.sortie()
FILES = [name for name in logs.WRITERS if "." in name]


def assert_is_the_sortie(flight):
    assert flight.measured_wh == pytest.approx(TRACK.airborne_wh, rel=0.005)
    assert np.array(flight.airborne) - flight.time_s[0] == pytest.approx(
        np.array([[0, 60]]), abs=0.35
    )
    on_track = np.searchsorted(TRACK.time_s, flight.time_s - flight.time_s[0] + 15.05)
    assert flight.velocity_mps == pytest.approx(TRACK.velocity_mps[on_track], abs=0.5)
    assert flight.position_m == pytest.approx(TRACK.position_m[on_track], abs=1.5)
    assert flight.accel_mps2[:, 2].max() == pytest.approx(1.25, abs=0.05)


@pytest.mark.parametrize("name", logs.WRITERS)
def test_every_format_gives_the_same_flight(tmp_path, name):
    flight = read_flight(logs.WRITERS[name](tmp_path / name, TRACK))
    assert_is_the_sortie(flight)
    assert flight.starts_on_ground and flight.ends_on_ground
    assert flight.rest_voltage_v == pytest.approx(16.475, abs=0.01)
    assert flight.payload_kg is None
    if name != "flight.csv":
        assert flight.wind_mps[100] == pytest.approx([*logs.WIND_MPS, 0], abs=0.01)
        assert flight.density_kgm3 == pytest.approx(1.165, abs=0.002)  # standard air at 520 m


@pytest.mark.parametrize("name", ["flight.ulg", "flight.bin", "flight.tlog", "bag_mcap"])
def test_two_batteries_are_added(tmp_path, name):
    assert_is_the_sortie(read_flight(logs.WRITERS[name](tmp_path / name, TRACK, batteries=2)))


@pytest.mark.parametrize("name", ["old.bin", "old.log"])
def test_old_ardupilot_counts_centivolts(tmp_path, name):
    assert_is_the_sortie(read_flight(logs.write_dataflash(tmp_path / name, TRACK, old=True)))


def test_a_fast_simulator_and_a_reboot_leave_a_tlog_on_the_aircrafts_clock(tmp_path):
    path = logs.write_tlog(tmp_path / "a.tlog", TRACK.repeated(2), speedup=10, reboot_s=83)
    flight = read_flight(path)
    assert len(flight.airborne) == 2
    assert flight.measured_wh == pytest.approx(2 * TRACK.airborne_wh, rel=0.005)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_cut_off_log_gives_what_it_holds(tmp_path, name, pack):
    path = logs.WRITERS[name](tmp_path / name, TRACK)
    data = pack(path.read_bytes())
    path.write_bytes(data[: len(data) * 6 // 10])
    flight = read_flight(path)
    assert not flight.ends_on_ground
    assert 0.4 < flight.measured_wh / TRACK.airborne_wh < 0.8


@pytest.mark.parametrize("name", FILES)
def test_damage_gives_a_finite_flight_or_a_reason(tmp_path, name):
    path, rng = logs.WRITERS[name](tmp_path / name, TRACK), random.Random(1)
    whole = path.read_bytes()
    for _ in range(4):
        at = rng.randrange(len(whole))
        path.write_bytes(whole[:at] + rng.randbytes(50) + whole[at + 70 :])
        flights, reasons = read_flights([path])
        assert len(flights) + len(reasons) == 1
        assert all(
            np.isfinite(f.accel_mps2).all() and np.isfinite(f.power_w).all() for f in flights
        )


@pytest.mark.parametrize(
    ("name", "amps"),
    [("flight.ulg", -1), ("flight.tlog", -0.01), ("bag_mcap", -0.01), ("flight.bin", 0)],
)
def test_an_unmeasured_current_is_named(tmp_path, name, amps):
    track = replace(TRACK, amps=np.full_like(TRACK.amps, amps))
    with pytest.raises(InputError, match=f"{name}: no current"):
        read_flight(logs.WRITERS[name](tmp_path / name, track))


def test_a_folder_gives_each_log_once_and_a_reason_for_the_rest(tmp_path):
    plain = logs.write_csv(tmp_path / "a.csv", TRACK)
    (tmp_path / "b.csv.xz").write_bytes(lzma.compress(plain.read_bytes(), preset=0))
    (tmp_path / "c.bin").write_bytes(bytes(range(256)))
    (tmp_path / "README.md").write_text("notes")
    flights, reasons = read_flights([tmp_path, plain, tmp_path / "gone.ulg"])
    assert [f.name for f in flights] == [str(plain), str(tmp_path / "b.csv.xz")]
    assert "c.bin: unknown format" in reasons[0] and "gone.ulg: cannot be read" in reasons[1]
