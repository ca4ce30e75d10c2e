import json
import random

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.exporting.formats import export
from dronetour_ros.importing.merging import to_document
from dronetour_ros.mission.loading import parse_mission
from dronetour_ros.mission.saving import mission_yaml
from dronetour_ros.planning.planner import plan

from support import missions
from support.flights import place
from support.imports import geojson, item, kml, qgc, read, refusal, shape, waypoints
from support.missions import at
from support.terrain import hills, ridge


def merged(*contents, **options):
    document, notes = to_document([read(content) for content in contents], **options)
    return parse_mission(mission_yaml(document, notes), "mission"), "\n".join(notes)


def test_every_assumption_is_said():
    mission, notes = merged("lat,lon\n48,11\n48.001,11\n")
    assert (mission.base.lat, mission.altitude_m, mission.speed_mps) == (48, 30, 5)
    for words in ("base to be at the first site", "30 m", "5 m/s", "20%", "charger at the base"):
        assert words in notes


def test_files_join_at_the_highest_cruise_and_a_speed_that_the_drone_has():
    fast = item(178, 1, 15)
    low, high = (item(16, lat=48.001, lon=11, height=height) for height in (20, 45))
    mission, notes = merged(qgc(fast, low), waypoints(fast, high))
    assert (len(mission.sites), mission.altitude_m) == (1, 45)
    assert mission.speed_mps == mission.drone.max_speed_mps
    assert "Merged 1 point" in notes
    assert "not the 15 m/s" in notes


def test_names_come_out_unique_and_printable():
    rng = random.Random(2)
    pool = [
        "a",
        "a",
        "a (2)",
        "site 1",
        "base",
        "",
        None,
        "\x1b[2J\n: x",
        "\ud800",
        "n" * 300,
        "null",
    ]
    for _ in range(20):
        points = [
            ("Point", [11, 48 + i / 1e4], {"name": rng.choice(pool), "kind": "site"})
            for i in range(12)
        ]
        mission, notes = merged(geojson(*points[:6]), geojson(*points[6:]))
        names = [place.name for place in mission.places]
        assert len(set(names)) == 13
        assert "".join(names + notes.splitlines()).isprintable()


def test_a_place_on_another_continent_is_refused():
    with pytest.raises(InputError, match=r"'b' is \d+ km from the base.*swapped"):
        merged("name,lat,lon\na,48,11\nb,11,48\n")


def test_a_boundary_read_as_a_zone_is_pointed_out():
    outline = geojson(("Polygon", [[[10.9, 47.9], [11.2, 47.9], [10.9, 48.2]]], {"name": "field"}))
    assert "zone field covers 2 places" in merged(outline, "lat,lon\n48,11\n")[1]
    with pytest.raises(InputError, match="no site to visit"):
        merged(outline)


def test_a_stations_elevation_counts_only_against_the_bases():
    rows = "kind,lat,lon,elevation_m\nstation,48.01,11,560\nsite,48.02,11,\n"
    mission, notes = merged(rows)
    assert (mission.altitude_m, mission.stations[0].elevation_m) == (30, None)
    assert "Left out the stations' elevations" in notes
    assert merged(rows + "base,48,11,500\n")[0].altitude_m == 90


def test_too_many_places_are_refused():
    rows = "".join(f"48,{11 + i / 1e5}\n" for i in range(3000))
    assert "limit of 3000" in refusal("lat,lon\n" + rows)


def test_no_drone_file_is_read(tmp_path):
    with pytest.raises(InputError, match="cannot name a file"):
        merged("lat,lon\n48,11\n", drone=str(tmp_path / "drone.yaml"))


@pytest.fixture(scope="module")
def planned():
    sites = [
        at(600, 500, name="=gate", hover_s=8),
        at(600, 500, name="home"),
        at(1700, 300, name="Tür <1>"),
        at(700, -500, name="#3"),
    ]
    return plan(missions.mission(sites=sites, no_fly=[at(300, 250, radius_m=60)]), "nearest")


@pytest.mark.parametrize("format", ["kml", "geojson", "gpx", "csv"])
def test_our_own_exports_come_back_as_the_same_places(planned, format):
    def places(mission):
        return {(type(p), p.name): pytest.approx((p.lat, p.lon), abs=1e-8) for p in mission.places}

    assert {"via", "station"} <= {stop.kind for stop in planned.routes[0].stops}
    mission, _ = merged(*export(planned, format).values())
    assert {(type(p), p.name): (p.lat, p.lon) for p in mission.places} == places(planned.mission)
    if format != "gpx":
        assert sum(site.hover_s for site in mission.sites) == 8
    if format in ("kml", "geojson"):
        assert (len(mission.no_fly), mission.altitude_m) == (1, 20)


def test_a_damaged_file_gives_a_mission_or_a_message():
    rng = random.Random(3)
    stop = item(16, 2, lat=48.001, lon=11, height=30)
    circle = {"inclusion": False, "circle": {"center": [48.01, 11], "radius": 9}}
    samples = [
        json.dumps(qgc(stop, geoFence={"circles": [circle]}, rallyPoints={"points": [[48, 11]]})),
        json.dumps(geojson(("Point", [11, 48], {"name": "a"}), ("LineString", [[11, 48.1]], {}))),
        waypoints(stop, item(5004, 9, lat=48.01, lon=11)),
        kml(shape("Point", "11,48,5", "relativeToGround")),
        "name,lat,lon,hover_s\na,48,11,3\nb,48.1,11,\n",
    ]
    scraps = ["", "null", "[]", "{}", '"', ",", "-", "1e999", "\n", "\0", "true", "<", "0"]
    outcomes = set()
    for _ in range(600):
        text = rng.choice(samples)
        start = rng.randrange(len(text))
        try:
            to_document(
                [read(text[:start] + rng.choice(scraps) + text[start + rng.randrange(4) :])]
            )
            outcomes.add("mission")
        except InputError:
            outcomes.add("message")
    assert outcomes == {"mission", "message"}


@pytest.mark.parametrize("format", ["kml", "geojson"])
def test_heights_and_actions_come_back_and_the_lack_of_terrain_is_said(format):
    site = place(300, 0, name="valve", altitude_m=12, heading_deg=53, photo=True)
    zone = place(0, 300, radius_m=30, top_m=40)
    answer = plan(hills(ridge(150, 20, 120), sites=[site], no_fly=[zone]), iterations=10)
    mission, notes = merged(*export(answer, format).values())
    assert mission.sites[0].model_dump(include=set(site)) == pytest.approx(site)
    assert mission.no_fly[0].top_m == 40 and "planned over terrain" in notes
