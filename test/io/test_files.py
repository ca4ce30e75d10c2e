import pytest

from dronetour_ros import InputError
from dronetour_ros.io.endpoint import Endpoint, parse_endpoint
from dronetour_ros.io.files import read_text, write_atomically
from dronetour_ros.mission.geodesy import LocalFrame


def test_a_write_replaces_the_file_behind_a_link_and_leaves_nothing_else(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "link").symlink_to("real")
    write_atomically(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "real"]


def test_unusable_paths_and_oversized_files_are_named(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_atomically(tmp_path, "text")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / "absent")
    (tmp_path / "big").write_bytes(b" " * (2**20 + 1))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(tmp_path / "big", 2**20)


def test_the_map_is_continuous_across_the_date_line():
    frame = LocalFrame(0.0, 179.999)
    east_m, north_m = frame.to_xy(0.0, -179.999)
    assert (east_m, north_m) == pytest.approx((0.002 * 111_319.5, 0), abs=0.01)
    assert frame.to_lat_lon(east_m, north_m) == pytest.approx((0.0, -179.999))


def test_addresses_in_either_spelling():
    assert parse_endpoint("udpin://:14540") == Endpoint("udpin", "127.0.0.1", 14540)
    assert parse_endpoint("tcp:localhost:5760") == Endpoint("tcpout", "localhost", 5760, bare=True)
    assert parse_endpoint("/dev/ttyUSB0,115200") == Endpoint(
        "serial", "", 0, "/dev/ttyUSB0", 115200
    )
    with pytest.raises(InputError, match="not a MAVLink address"):
        parse_endpoint("udp:localhost:99999")
