import io
import json

import numpy as np
import pytest
import shapefile
from pyproj import CRS, Transformer

from dronetour_ros import InputError, plan
from dronetour_ros.cli.main import main
from dronetour_ros.exporting.formats import export
from dronetour_ros.importing.merging import to_document
from dronetour_ros.mission.loading import load_mission, parse_mission

from support import surveys
from support.imports import geojson, kml, qgc, read, refusal, said, shape, spots, zipped

RING = [[48.001, 11.0], [48.001, 11.003], [48.003, 11.003], [48.003, 11.0]]
LON_LAT = [pair[::-1] for pair in (*RING, RING[0])]
COORDINATES = " ".join(f"{lon},{lat}" for lon, lat in LON_LAT)
KML_RING = shape("LinearRing", COORDINATES)
MANUAL = {"AdjustedFootprintSide": 25, "AdjustedFootprintFrontal": 12, "DistanceToSurface": 50}
SONY = {"SensorWidth": 13.2, "SensorHeight": 8.8, "ImageWidth": 5472, "ImageHeight": 3648}
SONY |= {"FocalLength": 8.8, "SideOverlap": 60, "FrontalOverlap": 75, "MinTriggerInterval": 1.5}
UTM = CRS.from_epsg(32632)


def pattern(calc, **keys):
    transects = {"CameraCalc": calc, "Refly90Degrees": keys.pop("refly", False)}
    return {"type": "ComplexItem", "TransectStyleComplexItem": transects} | keys


def mission_of(*parts, **options):
    return parse_mission(json.dumps(to_document(parts, **options)[0]), "imported")


@pytest.mark.parametrize(("landscape", "expected"), [(True, (30, 12.5)), (False, (20, 18.75))])
def test_a_survey_and_a_corridor_scan_keep_their_camera_settings(landscape, expected):
    survey = pattern(MANUAL | SONY | {"Landscape": landscape}, polygon=RING, angle=35, refly=True)
    corridor = pattern(MANUAL | {"DistanceToSurface": 35}, polyline=RING[:3], CorridorWidth=60)
    found = read(qgc(survey, corridor))
    mission = mission_of(found)
    (area,), (line,) = mission.areas, mission.lines
    assert mission.imaging(area) == pytest.approx((50, *expected)) and area.cross_hatch
    assert (mission.imaging(line), line.width_m) == ((35, 25, 12), 60)
    assert mission.camera.min_interval_s == 1.5 and not mission.sites
    assert "direction_deg: 35" in said(found)


@pytest.mark.parametrize("mode", [{"DistanceMode": 2}, {"DistanceToSurfaceRelative": False}])
def test_a_patterns_height_above_the_sea_is_not_flown_above_the_ground(mode):
    found = read(qgc(pattern(MANUAL | mode | {"DistanceToSurface": 570}, polygon=RING)))
    assert mission_of(found).altitude_m == 30 and "above sea level is not used" in said(found)


@pytest.mark.parametrize(
    "content",
    [
        kml(f"<Polygon><outerBoundaryIs>{KML_RING}</outerBoundaryIs></Polygon>"),
        geojson(("Polygon", [LON_LAT], {})),
    ],
)
def test_a_polygon_that_could_be_an_area_or_a_zone_is_asked_about(content):
    with pytest.raises(InputError, match="--polygons areas or --polygons zones"):
        mission_of(read(content))
    mission = mission_of(read(content, polygons="areas"), spacing_m=15)
    assert [[p.lat, p.lon] for p in mission.areas[0].polygon] == RING
    assert mission.areas[0].spacing_m == 15 and not mission.no_fly


def test_a_flag_never_turns_what_is_marked_forbidden_into_work():
    kinds = "no_fly", "No-Fly Zone", "geofence"
    found = read(geojson(*(("Polygon", [LON_LAT], {"kind": k}) for k in kinds)), polygons="areas")
    assert (len(found.no_fly), found.areas) == (2, []) and found.geofence
    cable = geojson(("LineString", LON_LAT[:-1], {"kind": "no_fly"}))
    assert "a no-fly line needs a radius_m" in refusal(cable, lines="lines")
    ring = read(geojson(("LineString", LON_LAT, {"kind": "no_fly"})), lines="lines")
    assert (len(ring.no_fly), ring.lines) == (1, [])


def test_a_line_is_flown_along_on_request():
    content = kml(f"<name>road</name>{shape('LineString', COORDINATES)}")
    assert "--lines lines" in said(read(content))
    (line,) = mission_of(read(content, lines="lines")).lines
    assert (line.name, len(line.points)) == ("road", 5)


def shapefile_parts(kind, parts, encoding="utf-8"):
    files = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    to_utm = Transformer.from_crs(4326, UTM, always_xy=True).transform
    with shapefile.Writer(**files, encoding=encoding) as writer:
        writer.field("NAME", "C")
        writer.field("photo_dist", "N")
        getattr(writer, kind)([[to_utm(*pair) for pair in part] for part in parts])
        writer.record("Mühlfeld", 8)
    named = {f"layer.{suffix}": file.getvalue() for suffix, file in files.items()}
    return named | {"layer.prj": UTM.to_wkt("WKT1_ESRI").encode()}


def test_a_projected_shapefile_gives_an_area_with_its_hole_and_its_name(tmp_path, capsys):
    hole = [[11.001, 48.002], [11.002, 48.002], [11.002, 48.0025], [11.001, 48.002]]
    parts = shapefile_parts("poly", [LON_LAT[::-1], hole], "cp1252") | {"layer.cpg": b"1252"}
    for name, content in parts.items():
        (tmp_path / name).write_bytes(content)
    words = ["import", str(tmp_path / "layer.shp"), "-o", str(tmp_path / "mission.yaml")]
    assert main(words) == 2 and "--polygons areas" in capsys.readouterr().err
    assert main([*words, "--polygons", "areas"]) == 0
    (area,) = load_mission(tmp_path / "mission.yaml").areas
    assert (area.name, len(area.holes), area.photo_distance_m) == ("Mühlfeld", 1, 8)
    assert np.array(sorted((p.lat, p.lon) for p in area.polygon)) == pytest.approx(
        np.array(sorted(RING))
    )


def test_a_shapefile_with_parts_missing_says_which():
    parts = shapefile_parts("line", [LON_LAT])
    assert np.array(spots(read(zipped(parts)).lines[0]["points"])[:4]) == pytest.approx(
        np.array(RING)
    )
    assert "one part of a shapefile" in refusal(parts["layer.shp"])
    del parts["layer.prj"]
    assert ".prj file" in refusal(zipped(parts))
    assert "--encoding" in refusal(zipped(shapefile_parts("line", [LON_LAT], "cp1252")))


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_shapefile_is_read_or_refused_and_never_crashes(seed):
    rng, parts = np.random.default_rng(seed), shapefile_parts("poly", [LON_LAT[::-1]])
    name = ("layer.shp", "layer.shp", "layer.dbf", "layer.prj")[seed % 4]
    data = np.frombuffer(parts[name], np.uint8).copy()
    data[rng.integers(len(data), size=4)] = rng.integers(256, size=4)
    parts[name] = data.tobytes()[: rng.integers(len(data)) if seed % 5 == 0 else None]
    try:
        assert read(zipped(parts), polygons="areas").areas
    except InputError as error:
        assert str(error).startswith("file: ")


@pytest.mark.parametrize("kind", ["geojson", "kml", "gpx"])
def test_areas_and_lines_come_back_from_an_export(kind):
    field = surveys.area(name="<b>=field</b>", holes=[surveys.box(100, 0, 130, 30)], spacing_m=25)
    mission = surveys.survey(
        areas=[field], lines=[surveys.line((0, 100), (200, 150), altitude_m=40)]
    )
    (content,) = export(plan(mission, iterations=100), kind).values()
    back = mission_of(read(content))
    assert not (back.sites or back.no_fly)
    for ours, theirs in zip(mission.surveys, back.surveys, strict=True):
        places_m = (np.sort(mission.frame.project(s.corners), axis=0) for s in (ours, theirs))
        assert ours.name == theirs.name and next(places_m) == pytest.approx(
            next(places_m), abs=0.01
        )
        assert kind == "gpx" or mission.imaging(ours) == back.imaging(theirs)


def test_every_other_export_carries_the_camera():
    answer = plan(surveys.survey(areas=[surveys.area(name="=<field>")]), iterations=100)
    texts = {k: next(iter(export(answer, k).values())).decode() for k in ("qgc", "csv", "html")}
    triggers = [
        i["params"][0] for i in json.loads(texts["qgc"])["mission"]["items"] if i["command"] == 206
    ]
    assert triggers[:3] == [0, 20, 0]
    assert "photo_distance_m" in texts["csv"] and ",'=<field>,via," in texts["csv"]
    assert "=&lt;field&gt;" in texts["html"] and "<field>" not in texts["html"]
