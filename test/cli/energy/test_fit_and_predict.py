import json

import pytest

from dronetour_ros import plan
from dronetour_ros.cli.main import main
from dronetour_ros.mission.loading import load_drone

from support.made_flights import made_flight, write_csv
from support.missions import mission
from support.replay import assert_flyable

SHEET = "--rotors 4 --mass-kg 1.4 --rotor-diameter-m 0.24 --battery-wh 89 --max-speed-mps 14"


def run(*words):
    return main(list(map(str, words)))


def test_logs_become_a_drone_that_predicts_and_plans(tmp_path, capsys):
    logs = [tmp_path / f"<b>$x^{seed}$.csv" for seed in (0, 3, 6, 9)]
    for seed, path in zip((0, 3, 6, 9), logs, strict=True):
        write_csv(made_flight(load_drone("matrice100-physical"), seed), path)
    (tmp_path / "broken.csv").write_text("a,b\n1,2\n")
    drone = tmp_path / "mine.yaml"
    assert run("fit", *logs[:3], tmp_path / "broken.csv", "-o", drone, "--battery-wh", 130) == 0
    assert "broken.csv" in capsys.readouterr().err
    report = (tmp_path / "mine.html").read_text()
    assert "&lt;b&gt;" in report
    assert "<b>" not in report

    assert run("predict", drone, logs[3], "--json") == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["log"] == str(logs[3])
    assert row["predicted_wh"] == pytest.approx(row["measured_wh"], rel=0.05)
    assert_flyable(plan(mission(drone=load_drone(str(drone)).model_dump(), confidence=0.9)))


def test_with_no_usable_log_nothing_is_written(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    assert run("fit", tmp_path / "a.csv", "-o", tmp_path / "d.yaml") == 2
    assert "a.csv" in capsys.readouterr().err
    assert run("fit", "-o", tmp_path / "a.csv", tmp_path / "b.csv") == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a,b\n1,2\n"]


def test_a_data_sheet_becomes_a_drone_that_hovers_as_long(tmp_path, capsys):
    assert run("drone", "-o", tmp_path / "d.yaml", "--hover-min", 28, *SHEET.split()) == 0
    drone = load_drone(str(tmp_path / "d.yaml"))
    assert 60 * drone.battery_wh / drone.hover_w(0) == pytest.approx(28, rel=1e-3)
    assert run("drone", "-o", tmp_path / "d.yaml", "--hover-min", 90, *SHEET.split()) == 2
    assert "efficiency" in capsys.readouterr().err
