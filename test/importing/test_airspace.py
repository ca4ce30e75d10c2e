"""Published airspace, other marks of a forbidden place, and the readers of vendors' files."""

import contextlib
import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely

from dronetour_ros import InputError, Mission, plan
from dronetour_ros.exporting.formats import export
from dronetour_ros.importing.merging import to_document
from dronetour_ros.importing.reading import read_places
from dronetour_ros.mission.loading import load_drone

from support.flights import place, yard

CASES = Path(__file__).with_name("cases")
SITES = read_places("sites.csv", (CASES / "sites.csv").read_bytes())
ARCS = """* a comment
AC R
AN <b>Süd
AL {floor}
AH {top}
V X=47:24.0 N 008:33.6 E
V D=-
DA 0.2, 180, 90  * a quarter, anticlockwise
DP 47:24:00N 008:33:36E
AC G
AN open
AL GND
DP 47:00:00 N 008:00:00 E
DP 48:00:00 N 008:00:00 E
DP 48:00:00 N 009:00:00 E
"""


def mission_with(name, text, **options):
    document, notes = to_document([SITES, read_places(name, text.encode())], **options)
    return Mission.model_validate(document | {"drone": load_drone("solo")}), " ".join(notes)


@pytest.mark.parametrize(
    ("floor", "top", "elevation_m", "heights"),
    [
        ("SFC", "200ft AGL", None, (None, 61)),
        ("300 ft AGL", "FL95", None, (91, None)),
        ("1500ft AMSL", "1600 MSL", None, (None, None)),
        ("1500ft AMSL", "1600 MSL", 400, (57, 88)),
        ("as per NOTAM", "UNL", 400, (None, None)),
    ],
)
def test_openair_arcs_floors_and_tops(floor, top, elevation_m, heights):
    mission, _ = mission_with("a.txt", ARCS.format(floor=floor, top=top), elevation_m=elevation_m)
    (zone,) = mission.no_fly
    shape = shapely.Polygon(mission.frame.project(zone.polygon))
    assert (zone.name, (zone.floor_m, zone.top_m)) == ("<b>Süd", heights)
    assert shape.area == pytest.approx(np.pi * 370.4**2 / 4, rel=0.01)
    assert shape.contains(shapely.Point(mission.frame.to_xy(47.399, 8.561)))


@pytest.mark.parametrize("seed", range(4))
def test_of_a_countrys_zones_each_near_one_is_closed_whole(seed):
    rng, turns = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, 300)[:-1]
    rings = []
    for spread_m in [1500] * 12 + [300_000] * 100:
        east_m, north_m = rng.uniform(-spread_m, spread_m, 2)
        radii_m = 150 + 30 * np.sin(rng.integers(2, 6) * turns)
        rings.append(
            [
                place(east_m + r * np.cos(t), north_m + r * np.sin(t))
                for r, t in zip(radii_m, turns, strict=True)
            ]
            if spread_m < 2000
            else [place(east_m + 99 * k, north_m + 50 * k * k) for k in range(3)]
        )
    shapes = (
        {"type": "Polygon", "coordinates": [[[p["lon"], p["lat"]] for p in ring]]} for ring in rings
    )
    zones = [
        {"identifier": k, "geometry": [{"horizontalProjection": s}]} for k, s in enumerate(shapes)
    ]
    mission, notes = mission_with("zones.json", json.dumps({"features": zones}))
    closed = shapely.union_all(
        [shapely.Polygon(mission.frame.project(z.polygon)) for z in mission.no_fly]
    )
    for ring in rings[:12]:
        assert closed.contains(
            shapely.Polygon([mission.frame.to_xy(p["lat"], p["lon"]) for p in ring])
        )
    assert "far zones" in notes


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "name,lat,lon,Type{more}\nschool,47.399,8.549,Restricted{radius}"),
        ("a.csv", "name,lat,lon,no_fly{more}\nschool,47.399,8.549,yes{radius}"),
        ("a.csv", "name,lat,lon{more}\nNFZ school,47.399,8.549{radius}"),
        ("a.csv", "WKT,restriction{more}\nPointZ (8.549 47.399 0),PROHIBITED{radius}"),
    ],
)
def test_a_forbidden_point_is_a_zone_or_a_refusal(name, text):
    mission, _ = mission_with(name, text.format(more=",radius_m", radius=",80"))
    assert ([zone.radius_m for zone in mission.no_fly], len(mission.sites)) == ([80], 1)
    with pytest.raises(InputError, match="needs a radius_m"):
        mission_with(name, text.format(more="", radius=""))


@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_openair_with_other_line_ends(end):
    text = ARCS.format(floor="SFC", top="UNL")
    assert mission_with("a.txt", text.replace("\n", end)) == mission_with("a.txt", text)


def test_a_folder_of_kml_forbids_what_it_holds():
    mark = "<Placemark><Point><coordinates>8.549,47.399</coordinates></Point></Placemark>"
    with pytest.raises(InputError, match="needs a radius_m"):
        mission_with("a.kml", f"<kml><Folder><name>No-fly zones</name>{mark}</Folder></kml>")


def test_rally_points_and_an_old_fence():
    mission, _ = mission_with(
        "a.ral", "#saved by Mission Planner\nRALLY\t47.401\t8.547\t30\t0\t0\t0\n"
    )
    assert [(pad.lat, pad.lon) for pad in mission.stations] == [(47.401, 8.547)]
    mission, _ = mission_with(
        "a.fen", "47.398 8.546\n47.39 8.54\n47.41 8.54\n47.4 8.56\n47.39 8.54\n"
    )
    assert len(mission.geofence.polygon) == 3


@pytest.mark.parametrize("seed", range(4))
def test_a_sortie_written_for_dji_is_read_back(seed):
    draw = random.Random(seed)
    work = {"hover_s": draw.randint(1, 9), "heading_deg": draw.randint(1, 179), "photo": True}
    work |= {"gimbal_pitch_deg": draw.randint(-90, -1)}
    site = place(draw.uniform(30, 80), draw.uniform(30, 80), name="<a>", **work)
    line = {"name": "line", "points": [place(0, -30), place(50, -30)], "photo_distance_m": 7}
    planned = plan(yard(sites=[site], lines=[line], stations=[]), iterations=50)
    ((name, data),) = export(planned, "wpml").items()
    found = read_places(name, data)
    (back,) = (each for each in found.sites if "heading_deg" in each)
    assert {key: back[key] for key in work} == work
    assert (back["lat"], back["lon"]) == pytest.approx((site["lat"], site["lon"]), abs=1e-7)
    assert (found.altitude_m, found.speed_mps) == (planned.mission.altitude_m, planned.speed_mps)
    assert "takePhoto on the way" in " ".join(found.notes)


@pytest.mark.parametrize(
    "name", ["ed269.json", "ed318-circle.json", "openair.txt", "field.poly", "wpml", "wkt"]
)
def test_a_damaged_file_is_read_or_refused_and_a_zone_never_becomes_a_site(name):
    draw = random.Random(name)
    if name == "wpml":
        data = zipfile.ZipFile(CASES / "dji-pilot.kmz").read("wpmz/template.kml")
    elif name == "wkt":
        data = b'WKT,kind\n"POLYGON ((8.547 47.398,8.547 47.399,8.549 47.399,8.547 47.398))",area\n'
    else:
        data = (CASES / name).read_bytes()
    read = 0
    for _ in range(150):
        at = draw.randrange(len(data))
        with contextlib.suppress(InputError):
            found = read_places(
                name, data[:at] + draw.choice([b"", b"9", b"-", b"e9"]) + data[at + 1 :]
            )
            assert name == "wpml" or not found.sites
            to_document([SITES, found])
            read += 1
    assert read
