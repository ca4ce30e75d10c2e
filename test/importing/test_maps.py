import pytest

from support.imports import geojson, kml, read, refusal, said, shape, spots, zipped

POINT = "<name>gate</name>" + shape("Point", "11.0, 48.001")
RING = "11,48 11.01,48 11,48.01 11,48"


def test_kml_points_lines_and_polygons():
    outline, hole = (
        f"<{side}BoundaryIs>{shape('LinearRing', RING)}</{side}BoundaryIs>"
        for side in ("outer", "inner")
    )
    line = shape("LineString", "11,48.002,0\n11,48.003,0")
    found = read(
        kml(
            POINT,
            f"<name>wire</name><MultiGeometry>{line}</MultiGeometry>",
            f"<Polygon>{hole}{outline}</Polygon>",
        )
    )
    assert [site["name"] for site in found.sites] == ["gate", "wire 1", "wire 2"]
    assert spots(found.sites) == [(48.001, 11), (48.002, 11), (48.003, 11)]
    assert spots(found.no_fly[0]["polygon"]) == [(48, 11), (48, 11.01), (48.01, 11)]
    assert "1 hole" in said(found)
    assert "taken as no-fly zones" in said(found)


@pytest.mark.parametrize(
    ("mode", "altitude_m"), [("relativeToGround", 60), ("absolute", None), ("clampToGround", None)]
)
def test_kml_gives_a_cruise_height_only_above_the_ground(mode, altitude_m):
    found = read(kml(shape("Point", "11,48,60", mode)))
    assert found.altitude_m == altitude_m
    assert ("heights are not used" in said(found)) == (altitude_m is None)


def test_decimal_commas_in_kml_are_refused():
    assert "decimal points" in refusal(kml(shape("Point", "11,5,48,5")))


def test_links_and_entities_are_not_followed(tmp_path):
    other = tmp_path / "other.kml"
    other.write_text(kml(POINT))
    link = f"<kml><NetworkLink><Link><href>{other}</href></Link></NetworkLink></kml>"
    assert "1 network link, never followed" in refusal(link)
    for entity in (f'SYSTEM "{other.as_uri()}"', '"text"'):
        assert "entities" in refusal(f"<!DOCTYPE kml [<!ENTITY e {entity}>]><kml>&e;</kml>")


def test_a_kmz_reads_as_its_kml_within_a_limit():
    assert read(zipped({"a.png": "x", "doc.kml": kml(POINT)})) == read(kml(POINT))
    assert "limit of 32 MiB" in refusal(zipped({"doc.kml": b" " * (33 * 2**20)}))
    assert "damaged" in refusal(zipped({"doc.kml": kml(POINT)})[:-30])


def test_deep_xml_is_refused():
    assert "100 deep" in refusal("<kml>" + "<Folder>" * 200)


def test_xml_is_read_in_the_encoding_that_it_declares():
    text = '<?xml version="1.0" encoding="Shift_JIS"?>' + kml(POINT.replace("gate", "東門"))
    assert read(text.encode("shift_jis"), encoding="cp1252").sites[0]["name"] == "東門"


def test_a_gpx_track_counts_only_when_there_is_nothing_else():
    track = '<trk><trkseg><trkpt lat="48" lon="11"/><trkpt lat="48.1" lon="11"/></trkseg></trk>'
    points = '<wpt lat="47" lon="11"><ele>540</ele></wpt><rte><rtept lat="47.1" lon="11"/></rte>'
    assert spots(read(f"<gpx>{track}</gpx>").sites) == [(48, 11), (48.1, 11)]
    found = read(f"<gpx>{points}{track}</gpx>")
    assert (spots(found.sites), found.altitude_m) == ([(47, 11), (47.1, 11)], None)
    assert "1 recorded track" in said(found)
    assert "above sea level" in said(found)


def test_geojson_is_longitude_first_and_carries_the_missions_keys():
    found = read(
        geojson(
            ("Point", [11, 48], {"kind": "base", "charges": False}),
            ("Point", [11, 48.1], {"kind": "station", "Name": "dock", "swap_s": 0, "pads": 2}),
            ("Point", [11, 48.2], {"kind": "no_fly", "radius_m": 50}),
            ("MultiPoint", [[11, 48.3, 600], [11, 48.4]], None),
        )
    )
    assert found.base == {"lat": 48, "lon": 11, "charges": False}
    assert found.stations == [{"name": "dock", "lat": 48.1, "lon": 11, "swap_s": 0, "pads": 2}]
    assert found.no_fly == [{"lat": 48.2, "lon": 11, "radius_m": 50}]
    assert (spots(found.sites), found.altitude_m) == ([(48.3, 11), (48.4, 11)], None)


def test_geojson_on_another_datum_is_refused():
    crs = {"properties": {"name": "urn:ogc:def:crs:EPSG::4267"}}
    assert "WGS84" in refusal(geojson(("Point", [-100, 40], {})) | {"crs": crs})
