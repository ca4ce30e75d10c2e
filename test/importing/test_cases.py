"""Small files of the kinds that are easily misread, each with its right value."""

import shutil
from pathlib import Path

import pytest
import shapely

from dronetour_ros import load_mission, load_plan
from dronetour_ros.cli.main import main
from dronetour_ros.mission.loading import load_drone


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copytree(Path(__file__).with_name("cases"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        result = main(line.split())
        said = "".join(capsys.readouterr())
        assert result == status, said
        return said

    return command


@pytest.fixture
def imported(run):
    def command(files):
        said = run(f"import {files} -o m.yaml")
        return load_mission("m.yaml"), said

    return command


def names(places):
    return [place.name for place in places]


@pytest.mark.parametrize(
    ("file", "circle"),
    [
        ("ed318-circle.json", {"name": "Helipad", "lat": 47.399, "lon": 8.549, "radius_m": 150}),
        ("ed269.json", {"name": "Test", "lat": 47.399, "lon": 8.548, "radius_m": 80}),
        ("openair.txt", {"name": "TEST", "lat": 47.39889, "lon": 8.54778, "radius_m": 185.2}),
    ],
)
def test_published_airspace_is_a_zone_and_never_a_site(imported, file, circle):
    mission, _ = imported(f"sites.csv {file}")
    assert names(mission.sites) == ["gate"]
    assert [z.model_dump(exclude_none=True) for z in mission.no_fly] == [pytest.approx(circle)]


def test_a_forbidden_line_is_a_strip(imported):
    mission, _ = imported("sites.csv no-fly-line.geojson")
    strip = shapely.Polygon(mission.frame.project(mission.no_fly[0].polygon))
    line = shapely.LineString([mission.frame.to_xy(47.399, lon) for lon in (8.547, 8.549)])
    assert names(mission.sites) == ["gate"]
    assert strip.contains(line) and strip.exterior.distance(line) == pytest.approx(20, abs=0.05)


def test_far_zones_are_left_out_and_counted(imported):
    mission, said = imported("sites.csv zones-near-and-far.geojson")
    assert [round(zone.polygon[0].lat) for zone in mission.no_fly] == [47]
    assert "Left out 1 far zone" in said


def test_a_polygon_of_mission_planner(imported):
    mission, _ = imported("sites.csv field.poly")
    assert (names(mission.sites), len(mission.no_fly[0].polygon)) == (["gate"], 3)


def test_a_dji_route(imported):
    mission, said = imported("dji-pilot.kmz")
    assert (mission.altitude_m, mission.speed_mps) == (80, 3)
    assert (mission.base.lat, mission.base.lon) == (47.3977, 8.5456)
    assert [site.hover_s for site in mission.sites] == [0, 20, 0]
    assert "order is not kept" in said
    mission, said = imported("dji-pilot.kmz --keep-order")
    assert [site.after for site in mission.sites] == [None, ("wp 1",), ("wp 2",)]


def test_every_filled_cell_is_kept_or_named(imported):
    mission, said = imported("cells-ignored.csv")
    assert (names(mission.no_fly), mission.base.charges, mission.stations) == (
        ["school"],
        False,
        (),
    )
    for words in (
        "radius_m of crane",
        "charge_w of barn",
        "no charger (shed)",
        "elevation_m of hilltop",
    ):
        assert words in said


def test_version_120_has_no_home(imported):
    mission, said = imported("wpl120-no-home.waypoints")
    assert mission.altitude_m == 60 and "Assumed the base" in said
    assert [(s.hover_s, s.altitude_m) for s in mission.sites] == [(30, None), (0, 20), (0, 20)]


def test_a_delay_is_a_hover_and_a_landing_on_the_way_a_site(imported):
    mission, _ = imported("delay-and-drop.waypoints")
    assert [(s.name, s.hover_s, s.lat) for s in mission.sites] == [
        ("wp 2", 120, 47.4),
        ("landing 4", 0, 47.402),
    ]


def test_an_inclusion_fence_holds_the_route_and_is_exported(imported, run):
    mission, _ = imported("inclusion-fence.plan")
    run("plan m.yaml -o p.json --iterations 100")
    route = shapely.LineString(mission.frame.project(load_plan("p.json").routes[0].stops))
    assert shapely.Polygon(mission.frame.project(mission.geofence.polygon)).contains(route)
    run("export p.json --format qgc -o out")
    assert '"inclusion": true' in Path("out/drone1-sortie-01.plan").read_text()


def test_heights_above_the_ground_and_speeds_are_read(imported):
    mission, said = imported("height-agl.csv")
    assert (mission.altitude_m, mission.speed_mps) == (80, 3) and "above the ground" in said
    assert "Not used" not in said


def test_what_excel_saves_on_windows(imported):
    mission, said = imported("excel-windows.csv")
    assert names(mission.sites) == ["Türmchen", "Süd", "Ost"] and "cp1252" in said


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("", "", "altitude_m is in metres: 100 ft is 30.5"),
        ("speed_mps: 5", "speed_kmh: 18", "18 kmh is 5"),
        ("speed_mps: 5", "speed_kt: 10", "10 kt is 5.14"),
        ("hover_s: 10", "hover_min: 2", "hover_s is in seconds: 2 min is 120"),
        ("hover_s: 10", "alt: 50", "'altitude_m'? It is in metres above the ground"),
        ("hover_s: 10", "alt_msl: 450", "not above the sea"),
        ("min_soc: 0.25", "min_soc_percent: 25", "25 percent is 0.25"),
        ("name: farm", "wind: {speed_mps: 3, to_deg: 90}", "towards 90 is from 270"),
    ],
)
def test_advice_on_a_key_is_safe_to_obey(run, old, new, advice):
    text = Path("altitude-ft.yaml").read_text()
    Path("m.yaml").write_text(
        text.replace("altitude_ft", "altitude_m").replace(old, new) if old else text
    )
    assert advice in run("plan m.yaml", 2)


def test_a_plan_shows_its_base_and_warns_of_its_height(run):
    assert "8.54560° N, 47.39770° E" in run("plan all-swapped.yaml --iterations 100")
    assert "above 120 m" in run("plan altitude-400.yaml --iterations 100")


def test_a_log_whose_percentage_shows_a_missing_pack(run):
    said = run("fit one-of-two-packs.csv -o fitted.yaml --mass-kg 4 --battery-wh 200")
    assert "A pack may be missing" in said
    assert "A pack may be missing" in Path("fitted.yaml").read_text()
    assert "missing" not in run("fit one-of-two-packs.csv -o d.yaml --mass-kg 2 --battery-wh 100")
    assert "doubts" not in Path("d.yaml").read_text()
    assert "A pack may be missing" in run("plan far.yaml --iterations 100 -o p.json")
    assert any("fit is in doubt" in warning for warning in load_plan("p.json").warnings)
    run("fit one-of-two-packs.csv -o fitted.yaml --drone fitted.yaml --mass-kg 2 --battery-wh 100")
    assert load_drone("fitted.yaml").evidence.doubts is None


def test_a_height_in_millimetres_is_refused(run):
    line = "fit height-in-mm.csv -o fitted.yaml --mass-kg 2 --battery-wh 100"
    assert "'relative_alt' climbs at 2,000 m/s and has no unit" in run(line, 2)
    run(f"{line} --column height=relative_alt:mm")
    assert load_drone("fitted.yaml").hover_w(0) == pytest.approx(205, rel=0.05)
    assert "out of reach" in run("plan far.yaml", 3)


def test_a_power_that_cannot_lift_the_mass_is_refused(run):
    assert "W a kilogram" in run("fit hover-first.csv -o d.yaml --mass-kg 20", 2)


def test_a_pilots_hover_is_no_part_of_the_take_off(run):
    run("fit hover-first.csv -o d.yaml --mass-kg 2 --battery-wh 100")
    assert load_drone("d.yaml").takeoff_s < 3


@pytest.mark.parametrize(
    ("column", "change", "battery_wh", "doubt"),
    [
        (3, lambda metres: -metres, 100, "stays below its take-off"),
        (1, lambda metres: 10 * metres, 100, "the unit of its positions"),
        (6, lambda percent: 0, 5000, "would last 25.0 hours"),
        (6, lambda percent: 255 if percent == 100 else percent, 200, "A pack may be missing"),
    ],
)
def test_other_logs_that_make_no_sense(run, column, change, battery_wh, doubt):
    header, *rows = (line.split(",") for line in Path("one-of-two-packs.csv").read_text().split())
    for row in rows:
        row[column] = str(change(float(row[column])))
    Path("log.csv").write_text("\n".join(",".join(row) for row in [header, *rows]))
    line = f"fit log.csv -o d.yaml --model physical --mass-kg 2 --battery-wh {battery_wh}"
    assert doubt in run(line)
