import pytest

from support.imports import item, qgc, read, refusal, said, spots, waypoints

A, B = {"lat": 48.001, "lon": 11.0}, {"lat": 48.002, "lon": 11.001}
TRIANGLE = [[48.01, 11.0], [48.01, 11.01], [48.02, 11.0]]
either_format = pytest.mark.parametrize("write", [qgc, waypoints])


@either_format
def test_only_waypoints_with_a_position_are_sites(write):
    found = read(
        write(
            item(22, lat=48.0001, lon=11, height=90),
            item(16, 5, **A, height=20),
            item(19, 7),  # holds where it is
            item(201, lat=48.5, lon=11.5),  # where the camera looks
            item(16, lat=30, lon=40, frame=1),  # metres
            item(82, **B, height=35),
            item(16, 2, **A),
            item(177, 2, 3),
            item(21, lat=48.003, lon=11),
        )
    )
    assert found.base == {"lat": 48, "lon": 11}
    assert spots(found.sites) == spots([A, B])
    assert [site.get("hover_s") for site in found.sites] == [14, None]
    assert found.altitude_m == 35
    for words in ("Merged 1 point", "1 jump", "local frame", "will reorder", "20 to 35 m"):
        assert words in said(found)


@either_format
def test_a_height_above_sea_level_is_no_cruise_height(write):
    found = read(write(item(16, **A, height=570, frame=0)))
    assert found.altitude_m is None
    assert "above sea level are not used" in said(found)


@either_format
def test_a_climb_rate_is_no_cruise_speed(write):
    changes = [item(178, 1, 8), item(178, 2, 1), item(178, 1, -1), item(178, 0, 6)]
    assert read(write(*changes, item(16, **A))).speed_mps == 6


@pytest.mark.parametrize("pattern", ["survey", "CorridorScan"])
def test_a_pattern_gives_its_waypoints_and_a_warning(pattern):
    inner = {"Items": [item(16, **A, height=50), item(206, 25, frame=2), item(16, **B, height=50)]}
    survey = {"type": "ComplexItem", "complexItemType": pattern, "TransectStyleComplexItem": inner}
    found = read(qgc(survey, {"type": "ComplexItem", "complexItemType": "StructureScan"}))
    assert (spots(found.sites), found.altitude_m, found.speed_mps) == (spots([A, B]), 50, 4)
    assert "not be flown as lines" in said(found)
    assert "1 StructureScan pattern" in said(found)


def test_exclusion_fences_are_zones_and_rally_points_stations():
    circle = {"center": [48.03, 11.0], "radius": 80}
    fence = {
        "polygons": [{"inclusion": side, "polygon": TRIANGLE} for side in (True, False)],
        "circles": [{"inclusion": side, "circle": circle} for side in (True, False)],
    }
    plan = qgc(item(16, **A), geoFence=fence, rallyPoints={"points": [[48.04, 11.0, 30]]})
    corners = [item(5002, 3, lat=lat, lon=lon) for lat, lon in TRIANGLE]
    others = item(5003, 900, **A), item(5004, 80, lat=48.03, lon=11), item(5100, lat=48.04, lon=11)
    for found in (read(plan), read(waypoints(*corners, *others))):
        polygon, disc = found.no_fly
        assert spots(polygon["polygon"]) == [tuple(corner) for corner in TRIANGLE]
        assert disc == {"lat": 48.03, "lon": 11.0, "radius_m": 80}
        assert found.stations == [{"name": "rally 1", "lat": 48.04, "lon": 11.0}]
        assert found.geofence
        assert "assumed to have a charger" in said(found)


def test_a_fence_that_is_unclear_is_refused_and_not_dropped():
    assert "corners" in refusal(waypoints(item(5002, 3, **A), item(5002, 3, **B)))
    assert "inclusion" in refusal(qgc(geoFence={"polygons": [{"polygon": TRIANGLE}]}))


def test_a_waypoint_file_with_decimal_commas_reads_the_same():
    text = waypoints(item(16, 2.5, **A, height=20))
    assert read(text.replace(".", ",").replace("\n", "\r\n")) == read(text)


def test_a_cut_line_is_named():
    assert "line 3" in refusal(waypoints(item(16, **A))[:-8])
