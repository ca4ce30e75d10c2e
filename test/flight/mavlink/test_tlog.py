import resource

import pytest
from pymavlink import mavutil

from dronetour_ros.errors import InputError

from support.flights import Flight


def positions(path):
    log = mavutil.mavlink_connection(str(path))
    try:
        return list(iter(lambda: log.recv_match(type="GLOBAL_POSITION_INT"), None))
    finally:
        log.close()


def test_is_a_readable_tlog_before_it_is_closed_and_replaces_nothing(tmp_path):
    (tmp_path / "flight.tlog").write_text("older")
    flight = Flight().start()
    with flight.bridge.recording(tmp_path) as path:
        flight.wait(20)
        first, *_, last = positions(path)
    assert last._timestamp - first._timestamp == pytest.approx(20, abs=0.6)
    assert last.relative_alt / 1000 == pytest.approx(flight.progress.height_m)
    assert (path.name, (tmp_path / "flight.tlog").read_text()) == ("flight-2.tlog", "older")


def test_a_full_disk_ends_the_recording_and_not_the_flight(tmp_path):
    flight, limits = Flight().start(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with flight.bridge.recording(tmp_path):
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
        try:
            flight.wait(30)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert "recording stopped" in flight.progress.warnings[0]
    assert flight.truth.east_m > 10


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file: cannot be written"):
        Flight().bridge.recording(tmp_path / "file").__enter__()
