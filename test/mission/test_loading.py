import json

import pytest
import yaml

from dronetour_ros import InputError, load_mission, load_plan
from dronetour_ros.io.files import installed_file
from dronetour_ros.mission.loading import load_drone, mission_text, parse_mission

from support.flights import yard
from support.missions import at, document

TEXT = """\
name: vergé
drone: solo
speed_mps: 5
altitude_m: 3e1
min_soc: 0.2
wind: {speed_mps: 3, from_deg: 045}
base: {lat: 48.0, lon: 11.0}
stations:
sites:
  - {name: no, lat: 48.001, lon: 11.0}
  - {name: 007, lat: 48.002, lon: 11.0}
"""


def test_scalars_mean_what_a_person_meant():
    mission = parse_mission(TEXT, "m")
    assert mission.wind.from_deg == (45, 45)
    assert mission.altitude_m == 30
    assert [site.name for site in mission.sites] == ["no", "007"]
    assert (mission.max_soc, mission.initial_soc, mission.fleet, mission.stations) == (1, 1, 1, ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_as_editors_save_them_read_alike(tmp_path, encoding):
    path = tmp_path / "m.yaml"
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_mission(path) == parse_mission(TEXT, "m")


def test_a_legacy_code_page_is_named_as_the_cause(tmp_path):
    (tmp_path / "m.yaml").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(InputError, match=r"m\.yaml: line 1 is not UTF-8"):
        load_mission(tmp_path / "m.yaml")


def test_json_with_tabs_reads_like_yaml():
    as_json, as_yaml = json.dumps(document(), indent="\t"), yaml.safe_dump(document())
    assert parse_mission(as_json, "m") == parse_mission(as_yaml, "m")


@pytest.mark.parametrize("path", sorted(installed_file("examples").glob("*.yaml")), ids=str)
def test_an_example_survives_being_sent_as_text(path):
    mission = load_mission(path)
    assert parse_mission(mission_text(mission), "goal") == mission


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_sco": 0.3}, "unknown key 'min_sco'. Did you mean 'min_soc'?"),
        (
            {"sites": [at(0, 9, name="a", hover=3)]},
            "(a): unknown key 'hover'. Did you mean 'hover_s'?",
        ),
        ({"sites": [{"name": "a", "lat": 1}]}, "sites[0] (a).lon: is missing"),
        (
            {"sites": [{"name": "a", "lat": 91, "lon": 0}]},
            "(a).lat: must be less than or equal to 90",
        ),
        ({"sites": []}, "sites: has 0 entries"),
        ({"sites": [at(0, 9, name="barn")]}, "2 places are called 'barn'"),
        ({"sites": [at(0, 9, name="a\x1b[2J")]}, "without control characters"),
        ({"sites": [at(0, i, name=str(i)) for i in range(3001)]}, "limit of 3000"),
        ({"min_soc": 20}, "write 20% as 0.2"),
        ({"min_soc": 0.9, "max_soc": 0.8}, "min_soc: must be below max_soc"),
        ({"min_soc": float("nan")}, "min_soc: must be a finite number"),
        ({"altitude_m": "30 m"}, "altitude_m: must be a plain number"),
        ({"altitude_m": True}, "altitude_m: must be a number, not true"),
        ({"altitude_m": None}, "altitude_m: must be a plain number"),
        ({"fleet": 3, "separation_m": 10, "ceiling_m": 35}, "highest cruise would be 40 m"),
        ({"speed_mps": 9}, "max_speed_mps of 5.6"),
        ({"speed_mps": "fast"}, "speed_mps: must be a number above 0, or auto"),
        ({"payload_kg": 2}, "max_payload_kg of 0.5"),
        ({"drone": "matrice60"}, "Did you mean 'matrice600'?"),
        ({"wind": {"speed_mps": [5, 2], "from_deg": 0}}, "wind.speed_mps: give the lower speed"),
        ({"wind": {"speed_mps": 5}}, "wind.from_deg: is missing"),
        ({"stations": [at(0, 9, name="s", swap_s=9, charge_w=9)]}, "both charge_w and swap_s"),
        ({"no_fly": [at(0, 9)]}, "no_fly[0]: give either a polygon"),
        ({"no_fly": [{"lat": 11, "lon": 48, "radius_m": 9}]}, "not swapped"),
    ],
)
def test_a_wrong_field_is_named_with_its_remedy(changes, message):
    with pytest.raises(InputError, match=r"^m\.json: ") as error:
        parse_mission(json.dumps(document(**changes)), "m.json")
    assert message in str(error.value)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("- a", "must hold keys with values"),
        (TEXT + "min_soc: 0.1\n", "line 12: 'min_soc' is given twice"),
        ('{"a": 1, "a": 2}', "'a' is given twice"),
        (TEXT.replace("  - {name: no", "\t- {name: no"), "line 10: .* not tabs"),
        (TEXT.replace("48.001", "48,001"), "decimal point"),
        ("a: !!python/object/apply:os.getcwd []", "line 1"),
        ("a: " + "[" * 100_000, "nest"),
        (BOMB, "limit of 500000 values"),
    ],
    ids=range(9),
)
def test_broken_text_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_mission(text, "m")


def test_a_drone_file_lies_beside_its_mission_and_text_cannot_name_one(tmp_path):
    drone = tmp_path / "mine.yaml"
    drone.write_text(load_drone("solo").model_copy(update={"name": "mine"}).model_dump_json())
    (tmp_path / "m.yaml").write_text(TEXT.replace("solo", "mine.yaml"), "utf-8")
    assert load_mission(tmp_path / "m.yaml").drone.name == "mine"
    with pytest.raises(InputError, match="cannot name a file"):
        parse_mission(TEXT.replace("solo", str(drone)), "goal")


def test_a_plan_from_a_later_version_is_refused(tmp_path):
    (tmp_path / "p.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="Upgrade dronetour"):
        load_plan(tmp_path / "p.json")


def test_drones_take_their_names_from_the_mission():
    assert yard(fleet=2).names == ("drone1", "drone2")
    assert yard(drone_names="uav1").names == ("uav1",)
    assert yard(fleet=2, drone_names=["ada", "bo"]).names == ("ada", "bo")


@pytest.mark.parametrize("names", [["ada"], ["ada", "ada"], ["ada", "b o"], ["ada", "mission"]])
def test_drone_names_that_ros_cannot_use_are_refused(names):
    with pytest.raises(InputError, match="drone_names"):
        yard(fleet=2, drone_names=names)
