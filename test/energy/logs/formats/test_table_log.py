import argparse

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dronetour_ros.cli.energy.log_options import add_log_arguments, read_logs
from dronetour_ros.energy.logs.reading import LogOptions, read_flight, read_flights
from dronetour_ros.errors import InputError

from support.logs import WIND_MPS, attitude, named, sortie, table, write_csv, write_table

TRACK = sortie()
BODY = attitude(TRACK)
NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
BODY_NED = NED * BODY * Rotation.from_euler("x", np.pi)


def read(tmp_path, changes=None, without="", **options):
    columns = {k: v for k, v in table(TRACK).items() if k not in without.split()} | (changes or {})
    return read_flight(write_table(tmp_path / "log.csv", columns), LogOptions(**options))


def quaternion(rotation):
    return named("qx qy qz qw", rotation.as_quat())


def velocity(rotation):
    return named("vx vy vz", rotation.apply(TRACK.velocity_mps))


@pytest.mark.parametrize(
    ("changes", "without"),
    [
        ({"current": -TRACK.amps}, ""),
        (
            {"Time [ms]": TRACK.time_s * 1e3, "Battery current (mA)": TRACK.amps * 1e3},
            "time current",
        ),
        ({"current1": TRACK.amps * 0.4, "current2": TRACK.amps * 0.6}, "current"),
        ({"power_w": TRACK.amps * TRACK.volts}, "current voltage"),
        (
            {
                "time": [
                    f"2024-05-31T14:{t // 60:02.0f}:{t % 60:06.3f}Z" for t in TRACK.time_s.round(3)
                ]
            },
            "",
        ),
        (named("y x", TRACK.lat_lon), ""),
        (named("x y", TRACK.lat_lon), ""),
        (named("x y z", NED.apply(TRACK.position_m)) | velocity(NED), ""),
        (velocity(BODY.inv()) | quaternion(BODY), ""),
        (velocity(BODY_NED.inv() * NED) | quaternion(BODY_NED), ""),
    ],
)
def test_units_signs_and_frames_are_found_from_the_data(tmp_path, changes, without):
    expected, flight = read(tmp_path), read(tmp_path, changes, without)
    assert flight.power_w == pytest.approx(expected.power_w, abs=0.1)
    assert flight.position_m == pytest.approx(expected.position_m, abs=0.05)
    assert flight.velocity_mps == pytest.approx(expected.velocity_mps, abs=0.05)


def test_without_a_velocity_it_comes_from_the_positions(tmp_path):
    error_mps = read(tmp_path, without="vx vy vz").velocity_mps - read(tmp_path).velocity_mps
    assert np.abs(error_mps).mean() < 0.03


def test_units_may_stand_in_a_row_of_their_own(tmp_path):
    path = write_table(tmp_path / "log.csv", table(TRACK) | {"current": TRACK.amps * 1e3})
    path.write_text(path.read_text().replace("\n", "\n[s],[V],[mA],m,m,m,m/s,m/s,\n", 1))
    assert read_flight(path).measured_wh == pytest.approx(TRACK.airborne_wh, rel=0.005)


def anemometer(kind):
    air = np.array(WIND_MPS) - TRACK.velocity_mps[:, :2] * (kind != "true")
    angle = np.degrees(np.arctan2(-air[:, 0], -air[:, 1]))
    if "nose" in kind:
        angle -= np.degrees(np.arctan2(*BODY.apply([1, 0, 0])[:, :2].T))
    speed = np.linalg.norm(air, axis=1)
    speed[::7], speed[::11] = 0, np.nan  # dropouts
    return {"wind_speed": speed, "wind_angle": (-angle if "ccw" in kind else angle) % 360}


@pytest.mark.parametrize("kind", ["true", "apparent-north", "apparent-nose", "apparent-nose-ccw"])
@pytest.mark.parametrize("rotation", [BODY, BODY_NED])
def test_the_meaning_of_the_wind_columns_is_found(tmp_path, kind, rotation):
    flight = read(tmp_path, anemometer(kind) | quaternion(rotation))
    assert np.nanmean(flight.wind_mps, axis=0) == pytest.approx([*WIND_MPS, 0], abs=0.05)
    assert flight.wind_is_apparent == (kind != "true")


def test_an_anemometer_on_a_late_clock_is_aligned(tmp_path):
    late = {name: np.roll(values, 40) for name, values in anemometer("apparent-north").items()}
    assert np.nanstd(read(tmp_path, late).wind_mps, axis=0).max() < 0.1


def test_wind_from_the_nose_without_a_heading_is_left_out(tmp_path):
    flight = read(tmp_path, anemometer("apparent-nose"), wind_kind="apparent-nose")
    assert flight.wind_mps is None and "needs a heading" in flight.notes[-1]


def test_a_gap_is_left_out_and_noted(tmp_path):
    gap = (TRACK.time_s > 30) & (TRACK.time_s < 40)
    flight = read(tmp_path, {"current": np.where(gap, np.nan, TRACK.amps)})
    assert len(flight.time_s) == pytest.approx(250, abs=2) and len(flight.airborne) == 1
    assert "10 s of the flight fall in gaps" in flight.notes[0]


@pytest.mark.parametrize(
    ("changes", "without", "reason"),
    [
        ({}, "current", "no current or power column"),
        ({}, "x y z vx vy vz", "no velocity"),
        ({"time": TRACK.time_s * 1e3}, "", "time=HEADER:ms"),
        ({"time": TRACK.time_s % 49.95}, "", "backwards at line 452"),
        ({"voltage": TRACK.volts * 1e3}, "", "has no unit"),
        ({"current": ["high"] * len(TRACK.amps)}, "", "line 2, column 'current'"),
        (dict.fromkeys(["x", "y", "z", "vx", "vy", "vz"], 0 * TRACK.amps), "", "no flight"),
    ],
)
def test_what_cannot_be_read_is_explained(tmp_path, changes, without, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, changes, without)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_export_reads_like_the_original(tmp_path, encoding):
    path = write_csv(tmp_path / "log.csv", TRACK)
    expected = read_flight(path).power_w
    text = path.read_text().replace(",", ";").replace(".", ",")
    path.write_text(f"Flug über Zürich;;\n\n{text};;;;\n", encoding)
    assert read_flight(path).power_w == pytest.approx(expected)


def test_the_command_line_maps_columns_and_gives_the_payload(tmp_path):
    columns = table(TRACK)
    columns["I"] = columns.pop("current") * 100
    parser = argparse.ArgumentParser()
    add_log_arguments(parser)
    path = write_table(tmp_path / "log.csv", columns)
    (flight,), _ = read_logs(
        parser.parse_args([str(path), "--column", "current=I:cA", "--payload-kg", "0"])
    )
    assert flight.measured_wh == pytest.approx(TRACK.airborne_wh, rel=0.005)
    assert flight.payload_kg == 0


@pytest.mark.parametrize(
    ("name", "text", "payload_kg"),
    [
        ("007.csv", "flight,payload\n7,250\n8,0\n", 0.25),
        ("7.csv", "flight,payload\n7,1.5\n", 1.5),
        ("a.csv", "log;Payload (g)\nlogs/A.csv;20\n", 0.02),
        ("Y_P200A20.csv", "log,payload_kg\nother,1\n", 0.2),
        ("P4_survey.csv", "name,value\nRTL_ALT,30\n", None),
    ],
)
def test_the_payload_comes_from_a_table_beside_the_log_or_its_name(
    tmp_path, name, text, payload_kg
):
    (tmp_path / "parameters.csv").write_text(text)
    write_csv(tmp_path / name, TRACK)
    (flight,), reasons = read_flights(tmp_path.iterdir())
    assert flight.payload_kg == payload_kg and not reasons


def test_a_payload_that_could_be_grams_or_kilograms_is_refused(tmp_path):
    (tmp_path / "payloads.csv").write_text("log,payload\nlog,20\n")
    with pytest.raises(InputError, match="payload_kg or payload_g"):
        read(tmp_path)
