import csv
import io
import json
from xml.etree import ElementTree

import pytest
import shapely.geometry

from dronetour_ros import plan
from dronetour_ros.cli.main import main
from dronetour_ros.exporting.formats import FORMATS, export
from dronetour_ros.exporting.report import flight_report
from dronetour_ros.flight.core.status import Phase, Progress

from support.missions import at, mission
from support.surveys import survey

NAMES = ['=HYPERLINK("x")', "<script>&]]>", "müh, $le$"]


@pytest.fixture(scope="module")
def planned():
    sites = [at(300 * i, 400, name=name) for i, name in enumerate(NAMES)]
    return plan(mission(name="<b>", sites=sites, fleet=2, no_fly=[at(300, 200, radius_m=50)]))


def text(answer, form):
    (content,) = export(answer, form).values()
    return content.decode("utf-8-sig")


@pytest.mark.parametrize("form", FORMATS)
def test_the_command_writes_every_format(planned, tmp_path, form):
    planned.save(path := tmp_path / "plan.json")
    assert main(["export", str(path), "--format", form, "-o", str(tmp_path / "out")]) == 0
    written = sorted((tmp_path / "out").glob("*")) or [tmp_path / "out"]
    assert [file.read_bytes() for file in written] == list(export(planned, form).values())


@pytest.mark.parametrize("form", ["kml", "gpx"])
def test_names_stay_text_in_xml(planned, form):
    names = {e.text for e in ElementTree.fromstring(text(planned, form)).findall(".//{*}name")}
    assert names >= {*NAMES, "<b>", "barn", "drone1", "drone2"}


def test_a_spreadsheet_runs_no_formula_and_has_every_stop(planned):
    rows = list(csv.DictReader(io.StringIO(text(planned, "csv"))))
    stops = [stop for route in planned.routes for stop in route.stops]
    assert [row["name"].removeprefix("'") for row in rows] == [stop.name for stop in stops]
    assert not any(row["name"].startswith("=") for row in rows)
    assert [float(row["lat"]) for row in rows] == pytest.approx([s.lat for s in stops], abs=1e-8)


def test_geojson_is_longitude_first_with_routes_clear_of_the_zone(planned):
    features = json.loads(text(planned, "geojson"))["features"]
    shapes = [(f["properties"]["kind"], shapely.geometry.shape(f["geometry"])) for f in features]
    assert (shapes[0][0], shapes[0][1].x, shapes[0][1].y) == (
        "base",
        pytest.approx(11),
        pytest.approx(48),
    )
    (zone,) = (shape for kind, shape in shapes if kind == "no_fly")
    assert zone.exterior.is_ccw
    assert [shape.intersects(zone) for kind, shape in shapes if kind == "route"] == [False] * 2


def test_a_geojson_route_is_cut_at_the_date_line():
    places = {
        "base": {"lat": 0, "lon": 179.999},
        "sites": [{"name": "a", "lat": 0.002, "lon": -179.999}],
    }
    route = json.loads(text(plan(mission(stations=[], **places)), "geojson"))["features"][-1]
    assert shapely.geometry.shape(route["geometry"]).length == pytest.approx(0.004 * 2**0.5)


def test_a_report_counts_the_photographs_whose_places_it_lacks():
    end = Progress(phase=Phase.DONE, message="", drone="drone1", photos=27)
    page = flight_report(plan(survey(), iterations=10), [end])
    assert "the 27 photographs reported" in page and "geo.txt" in page


def test_reports_escape_names_and_never_show_unknown_as_zero(planned):
    report = Progress(phase=Phase.FAILED, message="<i>", drone="drone1", skipped={NAMES[1]: "why"})
    flown = flight_report(planned, [report])
    for page in (text(planned, "html"), flown, flight_report(planned, [])):
        assert not any(tag in page for tag in ("<script>", "<b>", "<i>", 'src="http'))
    assert "<li>why</li>" in flown
    assert "Wh</td><td>unknown" in flown
