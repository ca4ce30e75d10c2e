"""Columns and cells in other words and units than the mission's."""

import random

import pytest

from support.imports import read, refusal, said


def table(heading, *cells, kind=""):
    rows = (f"s{n},{48 + n / 100},11,{kind},{cell}" for n, cell in enumerate(cells))
    return "\n".join([f"name,lat,lon,kind,{heading}", *rows])


@pytest.mark.parametrize(
    ("heading", "cell", "hover_s"),
    [
        ("Hover (min)", "2", 120),
        ("hover_min", '"1,5"', 90),
        ("Dwell time [s]", "20", 20),
        ("Wait in seconds", "20 s", 20),
        ("Hover", "2 min", 120),
        ("Hover", "2", None),
        ("Hover (m)", "2", None),
        ("Hover (min)", "30 s", None),
        ("Hold", "for the owner", None),
    ],
)
def test_a_hover_is_kept_if_its_unit_is_plain_and_else_named(heading, cell, hover_s):
    found = read(table(heading, cell))
    assert found.sites[0].get("hover_s") == hover_s
    assert (heading in said(found)) == (hover_s is None)


@pytest.mark.parametrize(
    ("heading", "cell", "radius_m"),
    [
        ("radius", "80 m", 80),
        ("Radius", "100ft", 30.48),
        ("buffer_m", "50", 50),
        ("radius", "7", 7),
    ],
)
def test_a_radius_is_converted(heading, cell, radius_m):
    assert read(table(heading, cell, kind="no_fly")).no_fly[0]["radius_m"] == radius_m


@pytest.mark.parametrize(("heading", "cell"), [("buffer", "50"), ("radius_m", "80 ft")])
def test_a_zone_whose_radius_is_not_plain_is_refused(heading, cell):
    assert "radius_m" in refusal(table(heading, cell, kind="no_fly"))


def test_a_floor_and_a_top_count_only_above_the_ground():
    agl, plain = (
        read(table(f"radius_m,{headings}", "50,100,300", kind="no_fly"))
        for headings in ("Floor (ft AGL),top_agl_ft", "floor_ft,top_ft")
    )
    assert (agl.no_fly[0]["floor_m"], agl.no_fly[0]["top_m"]) == (30.48, 91.44)
    assert not {"floor_m", "top_m"} & set(plain.no_fly[0]) and "floor_ft" in said(plain)


def test_a_height_and_a_speed_may_have_their_units_in_their_cells():
    found = read(table("Height AGL,Speed", "80 ft,18 km/h", "20 m,6 m/s"))
    assert [site["altitude_m"] for site in found.sites] == [24.38, 20] and found.speed_mps == 5
    assert "not used" not in said(found)
    assert read(table("Height (ft AGL)", "80 ft")).altitude_m == 24.38
    for heading, *cells in (("Height AGL", "80 ft", "150"), ("Speed", "6", "18 km/h")):
        assert "only some cells have a unit" in refusal(table(heading, *cells))


@pytest.mark.parametrize("headings", ["Radius (m),note", "buffer_ft,note", "radius_m,top_m"])
def test_a_zone_is_not_shrunk_a_thousand_times(headings):
    cells = "50,1.500" if "top" in headings else "1.500,"
    assert "thousands mark" in refusal(
        table(headings, cells, cells, kind="no_fly").replace(",", ";")
    )
    in_km = table("radius_km", *["1.500"] * 2, kind="no_fly").replace(",", ";")
    assert read(in_km).no_fly[0]["radius_m"] == 1500


@pytest.mark.parametrize("seed", range(10))
def test_a_column_of_order_is_the_files_order(seed):
    ranks = random.Random(seed).sample(range(30), 6)
    names = [f"s{ranks.index(rank)}" for rank in sorted(ranks)]
    sites = read(table("Order", *ranks), keep_order=True).sites
    assert [site["name"] for site in sites] == names
    assert [site["after"] for site in sites[1:]] == [[name] for name in names[:-1]]
    assert "order is not kept" in said(read(table("Order", *ranks)))
    gappy = read(table("Order", "", *ranks))
    assert gappy.sites[-1]["name"] == "s0" and "follow their rows" in said(gappy)
    assert "not used: Order" in said(read(table("Order", *ranks, "PO-7")))
