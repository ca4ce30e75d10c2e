from pathlib import Path

import pytest

from dronetour_ros.cli.main import main
from dronetour_ros.mission.loading import load_drone, load_mission
from dronetour_ros.mission.saving import drone_yaml

TABLE = "name,lat,lon\na,-33.861,151.2\nb,-33.862,151.201\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("masts.csv").write_text(TABLE)


def test_the_mission_plans_and_carries_what_was_printed(capsys):
    assert main(["import", "masts.csv", "-o", "m.yaml"]) == 0
    comments = [line[2:] for line in Path("m.yaml").read_text().splitlines() if line[0] == "#"]
    *notes, _ = capsys.readouterr().out.splitlines()
    assert " ".join(notes) == " ".join(comments)
    assert "Assumed the drone" in notes[-1]
    assert "The base is at 33.86100° S, 151.20000° E." in notes
    assert main(["plan", "m.yaml", "--solver", "nearest"]) == 0


def test_a_drone_file_is_found_from_the_missions_folder(monkeypatch, tmp_path):
    Path("mine.yaml").write_text(drone_yaml(load_drone("matrice100")))
    options = ["--drone", "mine.yaml", "--base=-33.86,151.2"]
    assert main(["import", "masts.csv", "-o", "out/deep/m.yaml", *options]) == 0
    monkeypatch.chdir("out")
    mission = load_mission(tmp_path / "out/deep/m.yaml")
    assert mission.drone == load_drone("matrice100")
    assert (mission.base.lat, mission.base.lon) == (-33.86, 151.2)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "./masts.csv"], "would overwrite"),
        (["-o", "m.yaml", "--drone", "m.yaml"], "would overwrite"),
        (["-o", "m.yaml", "--drone", "sollo"], "Did you mean 'solo'"),
        (["-o", "m.yaml", "--base", "33,86,151,2"], "LAT,LON"),
        (["-o", "m.yaml", "--base", "33.86,151.2"], "missing sign"),
        (["absent.kml", "-o", "m.yaml"], "absent.kml: cannot be read"),
    ],
)
def test_a_failure_names_its_cause_and_changes_no_file(capsys, words, cause):
    before = drone_yaml(load_drone("solo"))
    Path("m.yaml").write_text(before)
    assert main(["import", "masts.csv", *words]) == 2
    assert cause in capsys.readouterr().err
    assert (Path("m.yaml").read_text(), Path("masts.csv").read_text()) == (before, TABLE)
