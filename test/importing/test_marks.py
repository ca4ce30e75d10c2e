"""Which wording forbids a place, and what is said of it."""

import json

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.importing.reading import read_places

RING = "8.548,47.398 8.55,47.398 8.55,47.399 8.548,47.398"
PIN = "<Point><coordinates>8.549,47.3982</coordinates></Point>"


def point(**properties):
    geometry = {"type": "Point", "coordinates": [8.549, 47.399]}
    fields = {"name": "school", "radius_m": 80} | properties
    feature = {"type": "Feature", "geometry": geometry, "properties": fields}
    return read_places("a.geojson", json.dumps(feature).encode())


def placemark(shape):
    return read_places(
        "a.kml", f"<kml><Placemark><name>NFZ</name>{shape}</Placemark></kml>".encode()
    )


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("description", "<b>No</b>&nbsp;fly zone"),
        ("description", "<table><tr><td><b>Type</b></td> <td>Restricted</td></tr></table>"),
        ("description", "Owner: the town<br>Flight allowed: no"),
        ("description", "<no fly>"),
        ("action", "Avoid"),
        ("notes", "restricted"),
        ("notes", "stay outside the no-fly zone"),
        ("notes", "drones and dogs prohibited"),
        ("notes", "parking prohibited, no drones"),
        ("allowed", False),
        ("no_fly", 1.0),
        ("tags", {"drone": "no"}),
    ],
)
def test_a_mark_makes_a_zone_and_is_named(key, value):
    found = point(**{key: value})
    assert (len(found.no_fly), found.sites) == (1, [])
    assert f"taken as zones: school (by {key})." in found.notes[-1]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("name", "Danger Point"),
        ("name", "Avoid Bay"),
        ("notes", "restricted access road"),
        ("access", "restricted"),
        ("notes", "Parking prohibited"),
        ("notes", "outside the no-fly zone"),
        ("status", "no flight yet"),
        ("description", "<table><tr><td>Type</td><td>mast</td></tr></table>"),
        ("allowed", True),
        ("no_fly", 0.0),
    ],
)
def test_ordinary_wording_leaves_a_site(key, value):
    found = point(**{key: value})
    assert (len(found.sites), found.no_fly) == (1, [])


@pytest.mark.parametrize(
    "shape",
    [
        f"<LineString><coordinates>{RING}</coordinates></LineString>",
        f"<MultiGeometry>{PIN}<Polygon><outerBoundaryIs><LinearRing><coordinates>{RING}"
        "</coordinates></LinearRing></outerBoundaryIs></Polygon></MultiGeometry>",
    ],
    ids=["closed line", "polygon with a pin"],
)
def test_an_outline_needs_no_radius(shape):
    found = placemark(shape)
    assert ([len(zone["polygon"]) for zone in found.no_fly], found.sites) == ([3], [])


def test_a_radius_is_not_advised_for_the_corners_of_a_zone():
    with pytest.raises(InputError, match="only a polygon closes its inside"):
        read_places("no_fly_zone.csv", b"lat,lon\n47.39,8.54\n47.4,8.54\n47.4,8.55\n")


def test_a_line_out_and_back_is_no_outline():
    there_and_back = "8.54,47.39 8.55,47.39 8.55,47.4 8.55,47.39 8.54,47.39"
    with pytest.raises(InputError, match="needs a radius_m"):
        placemark(f"<LineString><coordinates>{there_and_back}</coordinates></LineString>")
