import json
import subprocess
import sys

import pytest

from dronetour_ros import load_plan
from dronetour_ros.cli.main import main

from support.missions import at, document
from support.replay import assert_flyable

PROBLEM = {
    "time_s": [[0, 9, 50], [8, 0, 7], [6, 50, 0]],
    "energy_wh": [[0, 40, 40], [40, 0, 40], [10, 40, 0]],
    "usable_wh": 60,
    "stations": [{"node": 1, "charge_w": 3600}],
}


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, content, *options):
        path = tmp_path / "input.json"
        path.write_text(json.dumps(content))
        return main([command, str(path), *map(str, options)]), *capsys.readouterr()

    return run


def test_plan_prints_an_itinerary_and_writes_the_plan(run, tmp_path):
    sites = [*document()["sites"], at(0, 100, name="[red]:x:")]
    status, out, _ = run("plan", document(sites=sites), "-o", tmp_path / "plan.json")
    assert status == 0
    assert "[red]:x:" in out
    assert "proven optimal." in out
    assert_flyable(load_plan(tmp_path / "plan.json"))


def test_a_dash_prints_the_json_alone(run):
    status, out, _ = run("plan", document(), "-o", "-", "--solver", "paper")
    assert (status, json.loads(out)["solver"]) == (0, "paper")


@pytest.mark.parametrize(
    ("changes", "expected"), [({"speed": 5}, 2), ({"sites": [at(0, 9000, name="far")]}, 3)]
)
def test_a_failure_names_the_file_and_keeps_the_old_output(run, tmp_path, changes, expected):
    (tmp_path / "plan.json").write_text("old")
    status, out, err = run("plan", document(**changes), "-o", tmp_path / "plan.json")
    assert (status, out, (tmp_path / "plan.json").read_text()) == (expected, "", "old")
    assert "input.json: " in err


def test_the_input_is_never_overwritten(run, tmp_path):
    status, _, err = run("plan", document(), "-o", tmp_path / "input.json")
    assert status == 2
    assert "would overwrite" in err


@pytest.mark.parametrize("solver", ["search", "paper", "nearest", "exact", "milp"])
def test_solve_charges_on_the_way(run, solver):
    energies = {"usable_wh": 45, "energy_wh": [[0, 30, 99], [30, 0, 20], [10, 20, 0]]}
    status, out, _ = run("solve", PROBLEM | energies, "--solver", solver)
    answer = json.loads(out)
    taken = 30 if solver == "nearest" else 15  # which fills its battery
    assert (status, answer["route"], answer["charge_wh"]) == (0, [0, 1, 2, 0], [0, taken, 0, 0])
    assert answer["total_time_s"] == 9 + taken + 7 + 6


@pytest.mark.parametrize("solver", ["search", "paper", "nearest", "exact", "milp"])
@pytest.mark.parametrize(("time_s", "route"), [([[7]], [0, 0]), (PROBLEM["time_s"], [0, 1, 2, 0])])
def test_solve_without_energy_is_a_plain_tour(run, solver, time_s, route):
    status, out, _ = run("solve", {"time_s": time_s}, "--solver", solver)
    assert (status, json.loads(out)["route"]) == (0, route)


@pytest.mark.parametrize(
    ("changes", "expected", "message"),
    [
        ({"time_s": [[0, 1], [1]]}, 2, "time_s[1]: must be a row of 2"),
        ({"time_s": [[0, -1], [1, 0]]}, 2, "time_s[0][1]: must be a number from 0"),
        ({"time_s": [[0, None], [1, 0]]}, 2, "time_s[0][1]"),
        ({"usable_wh": None}, 2, "usable_wh: is missing"),
        ({"base": 3}, 2, "base: there is no node 3"),
        ({"station": []}, 2, "Did you mean 'stations'?"),
        ({"usable_wh": 45}, 3, "node 2 is 5 Wh beyond"),
    ],
)
def test_solve_refuses_with_the_reason(run, changes, expected, message):
    status, _, err = run("solve", PROBLEM | changes)
    assert status == expected
    assert message in err


def loaded_modules(code):
    script = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_help_imports_nothing_heavy_and_planning_no_ros():
    helping = (
        "from dronetour_ros.cli.main import *\ntry: main(['plan', '-h'])\nexcept SystemExit: pass"
    )
    assert not loaded_modules(helping) & {"numpy", "numba", "pydantic", "rclpy"}
    assert "rclpy" not in loaded_modules("from dronetour_ros import plan")
