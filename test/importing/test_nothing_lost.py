"""No forbidden place becomes a site, and what a file says is kept or named."""

import random

import pytest

from dronetour_ros.importing.collecting import findings
from dronetour_ros.importing.found import WHICH_POLYGONS, UnmarkedPolygonsError
from dronetour_ros.importing.merging import to_document
from dronetour_ros.importing.reading import read_places

from support.imports import geojson, item, kml, read, refusal, said, shape, spots, waypoints

POINT = shape("Point", "11,48")
RING = [[11, 48], [11.01, 48], [11, 48.01], [11, 48]]
BESIDE = [[lon + 0.1, lat] for lon, lat in RING]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("no-fly-zones.csv", "name,lat,lon\nschool,48,11"),
        ("a.csv", "No-fly zones\nname,lat,lon\nschool,48,11"),
        ("a.csv", "name,lat,lon\ngate,48.1,11\nProhibited areas,,\nschool,48,11"),
        ("a.csv", "name,lat,lon,remarks\nschool,48,11,no obstacles but do not overfly"),
        ("a.csv", "name,lat,lon,Flight allowed\nschool,48,11,no"),
        ("a.csv", "name,lat,lon,\nschool,48,11,禁飞区"),
        ("a.csv", "name,lat,lon\nNFZ1,48,11"),
        ("a.json", geojson(("Point", [11, 48], {})) | {"name": "no_fly_zones"}),
        ("a.json", geojson(("Point", [11, 48], {"tags": {"type": "restricted"}}))),
        ("a.json", geojson(("Point", [11, 48], {"restriction": "CONDITIONAL"}))),
        ("a.kml", kml(POINT).replace("<Folder>", "<Folder><name>Restricted</name>")),
        ("a.kml", kml(f"<styleUrl>#noFlyZone</styleUrl>{POINT}")),
        ("a.kml", kml(f"<description>{'word ' * 200}Prohibited</description>{POINT}")),
        ("a.gpx", '<gpx><metadata><name>NFZ</name></metadata><wpt lat="48" lon="11"/></gpx>'),
    ],
)
def test_a_mark_anywhere_keeps_a_point_from_being_a_site(name, content):
    assert "a no-fly point needs a radius_m" in refusal(content, name)


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("farm-with-no-fly.csv", "gate,48,11,,"),
        ("no-fly.csv", "gate,48,11,site,"),
        ("a.csv", "No Gorge,48,11,,not restricted"),
    ],
)
def test_what_only_looks_like_a_mark_is_a_site(name, row):
    assert spots(read(f"name,lat,lon,kind,status\n{row}", name).sites) == [(48, 11)]


def test_a_geofence_may_be_a_circle_or_a_closed_line():
    assert read("lat,lon,kind,radius_m\n48,11,geofence,500").geofence["radius_m"] == 500
    assert len(read(geojson(("LineString", RING, {"kind": "geofence"}))).geofence["polygon"]) == 3


def test_a_hole_outside_its_outline_is_named_or_closed():
    area = read(geojson(("Polygon", [RING, BESIDE], {"kind": "area", "name": "rye"})))
    assert "holes" not in area.areas[0] and "outside the outline of rye" in said(area)
    assert len(read(geojson(("Polygon", [RING, BESIDE], {"kind": "no_fly"}))).no_fly) == 2


def test_unmarked_polygons_have_their_own_error():
    with pytest.raises(UnmarkedPolygonsError, match=WHICH_POLYGONS):
        to_document([read(geojson(("Polygon", [RING], {})))])


HERE = item(16, lat=48.001, lon=11, height=20)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (geojson(("Polygon", [RING], {"kind": "area", "speed_mps": 3})), "speed_mps of"),
        (geojson(("Polygon", [RING], {"kind": "no_fly", "top_ft": 90})), "top_ft of"),
        (geojson(("Polygon", [RING], {"kind": "geofence", "top_m": 90})), "top_m of"),
        (geojson(("LineString", RING, {"hover_s": 5})), "hover_s of"),
        (kml(f"<description>hover 20 s</description>{POINT}"), "description of"),
        ("name,lat,lon,photo\nmast,48,11,twice", "photo of mast"),
        ("name,lat,lon,\nmast,48,11,55", "column 4 of mast"),
        ("name,lat,lon,kind,Height AGL (m)\ndock,48,11,station,9", "Height AGL (m) of dock"),
        ("name,lat,lon,heading_deg\na,48,11,10\nb,48,11,190", "one heading_deg"),
        ("WKT\tname\nPOINT Z (11 48 80)\ta", "heights are not used"),
        (waypoints(item(22, height=80), HERE), "take-off's height of 80 m"),
        (waypoints(HERE, item(21, lat=48.01, lon=11)), "landing at 48.010000, 11.000000"),
        (waypoints(HERE, item(16, lat=48.002, lon=11, height=-10)), "height -10 m of wp 2"),
        (waypoints(HERE, item(1000, -45, 90)), "gimbal's yaw"),
    ],
)
def test_what_has_no_place_in_a_mission_is_named(content, words):
    assert words in said(read(content))


def random_pairs(seed):
    draw = random.Random(seed)
    lat, lon = draw.uniform(-80, 80), draw.uniform(-170, 170)
    pairs = [
        (lat + draw.random() / 99, lon + draw.random() / 99) for _ in range(draw.randint(4, 9))
    ]
    return draw, [(round(lat, 7), round(lon, 7)) for lat, lon in pairs]


def saved(draw, lines):
    return draw.choice(["\n", "\r\n", "\r"]).join(lines).encode(draw.choice(["utf-8", "utf-16"]))


@pytest.mark.parametrize("seed", range(6))
def test_mission_planners_files_keep_every_point_however_they_are_saved(seed):
    draw, pairs = random_pairs(seed)
    mark, head = draw.choice(".,"), "#saved by Mission Planner 1.3"
    rows = [f"{lat:.7f} {lon:.7f}".replace(".", mark) for lat, lon in pairs]
    polygon = read(saved(draw, [head, *rows, rows[0]]), "a.poly")
    fence = read(saved(draw, [head, *rows, rows[1]]), "a.fen")
    rally = read(saved(draw, [head, *(f"RALLY\t{row}\t30\t0\t0\t0" for row in rows)]), "a.ral")
    assert spots(polygon.no_fly[0]["polygon"]) == spots(rally.stations) == pairs
    assert spots(fence.geofence["polygon"]) == pairs[1:]
    assert polygon.sites == fence.sites == rally.sites == []


@pytest.mark.parametrize("seed", range(6))
def test_version_120_keeps_every_row_however_it_is_saved(seed):
    draw, pairs = random_pairs(seed)
    wanted = [(*pair, draw.randint(2, 120), draw.randint(1, 60)) for pair in pairs]
    rows = [
        draw.choice("\t ").join(map(str, [k, 0, 3, 16, hold_s, 0, 0, 0, lat, lon, height_m, 1]))
        for k, (lat, lon, height_m, hold_s) in enumerate(wanted)
    ]
    found = read(saved(draw, ["QGC WPL 120", *rows]))
    assert [(s["lat"], s["lon"], s["altitude_m"], s["hover_s"]) for s in found.sites] == wanted
    assert found.base is None


@pytest.mark.parametrize("seed", range(6))
def test_well_known_text_keeps_every_shape_however_it_is_saved(seed):
    draw, pairs = random_pairs(seed)
    ring = ", ".join(f"{lon} {lat}" for lat, lon in [*pairs, pairs[0]])
    rows = [
        ["WKT", "Kind", "Hover (s)", "Spacing (m)", "Height AGL (m)"],
        [f"{draw.choice(['Point', 'SRID=4326;POINT'])} ({ring.split(',')[0]})", "", "9", "", "70"],
        [f"MultiPolygon ((({ring})))", "area", "n/a", "12", ""],
        ["Total", "", "9", "", ""],
    ]
    between = draw.choice(",;\t")
    found = read(saved(draw, [between.join(f'"{cell}"' for cell in row) for row in rows]))
    ((site,), (area,)) = found.sites, found.areas
    assert (spots([site]), site["hover_s"], site["altitude_m"]) == (pairs[:1], 9, 70)
    assert (spots(area["polygon"]), area["spacing_m"]) == (pairs, 12)


def test_each_reader_stops_at_the_limit_of_points(monkeypatch):
    monkeypatch.setattr(findings, "MAX_POINTS", 2)
    for name, text in {
        "a.poly": "48 11\n" * 3,
        "a.fen": "48 11\n" * 4,
        "a.ral": "RALLY 48 11\n" * 3,
        "a.txt": "QGC WPL 120\n" + "0 0 3 16 0 0 0 0 48 11 9 1\n" * 3,
        "a.csv": "WKT,name\n" + "POINT (11 48),a\n" * 3,
        "a.wpml": kml(*[f"{POINT}<executeHeight>9</executeHeight>"] * 3),
    }.items():
        assert "limit of 2 points" in refusal(text, name)


def test_a_height_with_no_unit_asks_for_one():
    rows = "lat,lon,Height AGL{}\n47.4,8.5,100\n"
    assert "Add (m) or (ft)" in read_places("a.csv", rows.format("").encode()).notes[-1]
    assert read_places("a.csv", rows.format(" (ft)").encode()).altitude_m == 30.48


def test_a_delay_that_no_site_can_keep_is_named_as_one():
    rows = ["0 0 3 93 60 0 0 0 0 0 0 1", "1 0 3 16 0 0 0 0 47.4 8.5 30 1"]
    rows += ["2 0 3 93 -1 14 30 0 0 0 0 1", "3 0 3 112 45 0 0 0 0 0 0 1"]
    found = read_places("a.waypoints", "\n".join(["QGC WPL 120", *rows]).encode())
    assert found.notes[-1].endswith(
        "the delay of 60 s of item 0; the delay until a time of day of item 2; "
        "the delay of 45 s of item 3."
    )
