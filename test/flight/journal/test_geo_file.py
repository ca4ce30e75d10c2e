import pytest

from dronetour_ros.flight.core.vehicle_state import Photo
from dronetour_ros.flight.journal.geo_file import GeoFile, gather, lost, read


@pytest.mark.parametrize(
    ("reports", "numbers"),
    [
        ([(7, 0), (8, 0), (11, 0)], [1, 2, 5]),  # two were lost on the link
        ([(0, 0), (1, 0), (1, 0), (3, 0), (2, 0), (4, 0)], [1, 2, 4, 3, 5]),  # twice, and late
        ([(1, 0), (2, 0), (3, 0), (1, 1), (2, 1)], [1, 2, 3, 4, 5]),  # a battery swap
    ],
)
def test_an_image_keeps_its_number_in_the_order_of_taking(reports, numbers, tmp_path):
    (tmp_path / "uav").mkdir()
    geo = GeoFile(tmp_path / "uav", "uav")
    for index, reboots in reports:
        geo.add(Photo(index, 47 + index / 1e4, 8 + reboots, 500, None), reboots, None, 1.8e9)
    assert [entry.number for entry in gather(tmp_path, ["uav", "other"])] == numbers
    assert ("2 more" in lost(read(tmp_path / "geo.txt"))) == (len(numbers) < max(numbers))


def test_a_new_mission_sets_its_drones_earlier_photographs_aside(tmp_path):
    ours, theirs = GeoFile(tmp_path, "uav"), GeoFile(tmp_path, "uav_2")
    for index, geo in enumerate((ours, theirs, ours)):
        geo.add(Photo(index, 47, 8, 500, None), 0, None, 1.8e9)
    ours.begin_anew()
    ours.add(Photo(9, 46, 8, 500, None), 0, None, 1.8e9)
    now = [(entry.drone, entry.number, entry.lat) for entry in read(tmp_path / "geo.txt")]
    assert now == [("uav_2", 1, 47), ("uav", 1, 46)] and ours.count == 1
    assert len(read(tmp_path / "geo-uav-1.txt")) == 2
