"""Airspace in the shapes that authorities and clubs give it."""

import json
import random

import numpy as np
import pytest
import shapely

from dronetour_ros import Mission
from dronetour_ros.importing.forbidden import volume
from dronetour_ros.importing.merging import to_document
from dronetour_ros.mission.loading import load_drone

from support.imports import read, refusal

LAT, LON = 47.4, 8.55
SITES = read(f"name,lat,lon\nbase,{LAT},{LON}\ngate,{LAT + 0.001},{LON + 0.001}")
SOLO = load_drone("solo")


def box(south, west, north, east):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def around(half_deg):
    return box(LAT - half_deg, LON - half_deg, LAT + half_deg, LON + half_deg)


def ed318(*rings, about=None, **shape):
    geometry = {"type": "Polygon", "coordinates": rings} | shape
    about = {"identifier": "Z1", "type": "PROHIBITED"} | (about or {})
    return {"type": "FeatureCollection", "features": [{"geometry": geometry, "properties": about}]}


def imported(content, **options):
    document, notes = to_document([SITES, read(content)], **options)
    return Mission.model_validate(document | {"drone": SOLO}), " ".join(notes)


def is_closed(mission, lat, lon):
    point, frame = shapely.Point(mission.frame.to_xy(lat, lon)), mission.frame
    shapes = [
        shapely.Polygon(frame.project(zone.polygon))
        if zone.polygon
        else shapely.Point(frame.to_xy(zone.lat, zone.lon)).buffer(zone.radius_m, 256)
        for zone in mission.no_fly
    ]
    assert all(shape.is_valid for shape in shapes)
    return any(shape.contains(point) for shape in shapes)


def test_a_mission_may_lie_in_a_zones_hole():
    for outline in (around(0.03), box(-90, -180, 90, 180)):
        mission, _ = imported(ed318(outline, around(0.01)))
        assert not is_closed(mission, LAT, LON)
        turns = np.linspace(0, 2 * np.pi, 40)
        assert all(
            is_closed(mission, LAT + 0.02 * np.sin(t), LON + 0.02 * np.cos(t)) for t in turns
        )


def test_a_ring_outside_its_outline_is_closed_and_no_hole():
    beside = box(LAT + 0.01, LON, LAT + 0.02, LON + 0.01)
    mission, _ = imported(ed318(box(LAT - 0.02, LON, LAT - 0.01, LON + 0.01), beside))
    assert is_closed(mission, LAT + 0.015, LON + 0.005)


@pytest.mark.parametrize(
    "zone",
    [
        ed318(box(20, -20, 70, 40)),
        ed318(type="Point", coordinates=[LON, LAT + 4], extent={"radius": 450_000}),
    ],
)
def test_a_zone_whose_corners_are_all_far_may_still_cover_the_mission(zone):
    mission, notes = imported(zone)
    assert is_closed(mission, LAT, LON) and "covers 2 places" in notes


def test_a_long_edge_is_closed_along_both_its_parallel_and_its_great_circle():
    # Over 2° of longitude the great circle bows 484 m, or 0.00435°, to the north.
    south, _ = imported(ed318(box(47, LON - 1, LAT - 0.01, LON + 1)))
    north, _ = imported(ed318(box(LAT + 0.01, LON - 1, 48, LON + 1)))
    assert is_closed(south, LAT - 0.0058, LON) and not is_closed(south, LAT - 0.0055, LON)
    assert is_closed(north, LAT + 0.0101, LON) and not is_closed(north, LAT + 0.0099, LON)


def test_an_outline_that_crosses_itself_has_each_loop_closed():
    a, b, c, d, _ = box(LAT + 0.01, LON, LAT + 0.02, LON + 0.01)
    mission, notes = imported(ed318([a, b, d, c, a]))
    assert all(is_closed(mission, lat, LON + 0.005) for lat in (LAT + 0.011, LAT + 0.019))
    assert "cross themselves" in notes


FEET = {"uomDimensions": "FT", "lowerLimit": 100, "upperLimit": 300}
FEET |= {"lowerVerticalReference": "AGL", "upperVerticalReference": "AGL"}
LAYER = {"lower": 30, "lowerReference": "AGL", "upper": 90, "upperReference": "AGL"}


@pytest.mark.parametrize(
    ("keys", "heights"),
    [
        ({"about": {"geometry": FEET, "lower": "100 FT AGL", "upper": "300 FT AGL"}}, (30, 92)),
        ({"about": FEET | {"uomDimensions": None}}, (None, None)),
        ({"layer": LAYER}, (30, 90)),
        ({"layer": LAYER | {"uom": "FL"}}, (None, None)),
        ({"layer": LAYER | {"lower": 90, "upper": 30}}, (None, None)),
        ({"layer": LAYER | {"lower": 550, "lowerReference": "WGS84"}}, (40, 90)),
    ],
)
def test_heights_of_a_geographical_zone(keys, heights):
    mission, _ = imported(ed318(around(0.002), **keys), elevation_m=400)
    assert [(zone.floor_m, zone.top_m) for zone in mission.no_fly] == [heights]


def test_an_identifier_and_a_country_make_no_zone():
    point = ed318(type="Point", coordinates=[LON, LAT], about={"type": "mast", "country": "CH"})
    assert len(read(point).sites) == 1


CIRCLE = "V X=47:24:30N 008:33:00E\nDC 0.1\n"


@pytest.mark.parametrize(
    ("head", "closed"),
    [
        ("AC G\nAN sector\nAL GND", False),
        ("AC E\nAY TMA\nAL 100ft AGL", False),
        ("AC UNC\nAY FIS\nAL GND", False),
        ("AC E\nAL GND", True),
        ("AC G\nAY TFR\nAL GND", True),
        ("AC G\nAN RMZ Town\nAL GND", True),
        ("AC W\nAN Wildlife reserve\nAL GND", True),
    ],
)
def test_which_classes_of_openair_are_closed(head, closed):
    assert len(read(f"AC P\n{CIRCLE}{head}\nAH FL50\n{CIRCLE}").airspace) == 1 + closed


def test_a_cable_and_an_airway_are_strips():
    ends = "{0} 47:24:36N 008:33:00E\n{0} 47:24:36N 008:33:30E\n"  # along 47.41°
    cable, notes = imported("AC Q\nAN cable\nAL GND\nAH UNL\n" + ends.format("DP"))
    airway, _ = imported("AC P\nAL GND\nAH UNL\nV W=0.5\n" + ends.format("DY"))
    for mission, half_m in ((cable, 50), (airway, 463)):
        sides = [is_closed(mission, 47.41 + (half_m + k) / 111_178, 8.554) for k in (-1, 2)]
        assert sides == [True, False]
    assert "closed 50 m to each side: cable" in notes


def test_records_stay_with_their_airspace_in_any_order():
    text = f"AN low\nAL GND\nAC R\n{CIRCLE}AN high\nAL 200m AGL\nAC R\n{CIRCLE}"
    found = read(text + "TC lake\nDP 47:00N 8:00E\nDP 47:01N 8:00E\nDP 47:00N 8:01E\n").airspace
    assert [(each.name, each.floor.height_m) for each in found] == [("low", 0), ("high", 200)]


@pytest.mark.parametrize("seed", range(3))
def test_an_openair_position_is_the_same_however_it_is_spelled(seed):
    draw = random.Random(seed)
    d, e, m, s = (draw.randint(10, most) for most in (80, 170, 59, 59))
    for lat, lon in (
        (f"{d}:{m}:{s}", f"{e}:{m}:{s}"),
        (f"{d}{m}{s}.00", f"{e:03}{m}{s}.00"),
        (f"{d}:{m + s / 60:.6f} ", f"{e}°{m}'{s}\" "),
    ):
        (zone,) = read(f"AC P\nV X={lat}S {lon}w\nDC 1").airspace
        wanted = [-(degrees + m / 60 + s / 3600) for degrees in (d, e)]
        assert (zone.points_deg[0].tolist(), zone.radius_m) == (pytest.approx(wanted), 1852)
    assert read(f"AC P\nV X={d}:60:00N 8:59:60E\nDC 1").airspace[0].points_deg.tolist() == [
        [d + 1, 9]
    ]


def test_the_limit_of_corners_counts_a_whole_file(monkeypatch):
    monkeypatch.setattr(volume, "MAX_CORNERS", 7)
    assert "limit of 7 corners" in refusal(json.dumps(ed318(around(0.02), around(0.01))))
    assert "limit of 7 corners" in refusal(f"AC P\n{CIRCLE}" * 8)
