"""What the launch files would start. Nothing is run, so the checkouts hold empty files."""

import os
from pathlib import Path

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.sitl import ardupilot, px4
from dronetour_ros.sitl.arguments import ARGUMENTS, read_request
from dronetour_ros.sitl.gazebo import server as gazebo

from support.flights import BASE, place
from support.gazebo import write_model
from support.ros import write_mission

PX4_BIN = "build/px4_sitl_default/bin"


@pytest.fixture
def ask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    for name in (gazebo.MODELS, gazebo.PLUGINS, "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    write_mission(
        tmp_path,
        base=BASE | {"elevation_m": 400},
        stations=[place(240, 0, name="barn", elevation_m=405)],
        wind={"speed_mps": [2, 4], "from_deg": [350, 30]},
    )
    given = {name: default for name, (default, _) in ARGUMENTS.items()}
    given |= {"checkout": "~/source", "mission": "yard.json"}
    return lambda **changes: read_request(given | changes)


def make(path, text=""):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def make_gz():
    make("bin/gz", "#!/bin/sh\necho 8.9.0\n")


def refuses(autopilot, request, advice):
    with pytest.raises(InputError, match=advice):
        autopilot.prepare(request)
    assert not request.folder.exists()


def test_ardupilot_names_each_missing_piece_in_turn(ask, monkeypatch):
    request = ask(gazebo="true", gui="false")
    refuses(ardupilot, request, "git clone --recursive https://github.com/ArduPilot/ardupilot")
    make(f"source/{ardupilot.DEFAULTS}")
    refuses(ardupilot, request, "waf copter")
    make("source/build/sitl/bin/arducopter")
    refuses(ardupilot, request, "gz-harmonic")
    make("bin/gz", "#!/bin/sh\necho 'Invalid arguments'\n")  # Gazebo Classic has a gz too
    refuses(ardupilot, request, "gz-harmonic")
    make_gz()
    refuses(ardupilot, request, gazebo.PLUGINS)
    make("plugin/libArduPilotPlugin.so")
    monkeypatch.setenv(gazebo.PLUGINS, f"absent{os.pathsep}plugin")
    refuses(ardupilot, request, gazebo.MODELS)
    write_model("models", "iris_with_ardupilot")
    monkeypatch.setenv(gazebo.MODELS, "models")

    simulation = ardupilot.prepare(request)
    world, battery, copter = simulation.programs
    assert world.command[1:4] == ("sim", "-r", "-s") and Path(world.command[-1]).is_file()
    assert "tcp:127.0.0.1:5763" in battery.command
    assert "JSON" in copter.command and simulation.notes == ()


def test_px4_names_each_missing_piece_in_turn(ask, monkeypatch):
    request = ask(gazebo="true")
    refuses(px4, request, "git clone --recursive https://github.com/PX4/PX4-Autopilot")
    make("source/boards/px4/sitl/default.px4board")
    refuses(px4, request, "make px4_sitl")
    make(f"source/{PX4_BIN}/px4")
    refuses(px4, ask(speedup="5"), "Install the package bc")
    refuses(px4, request, "gz-harmonic")
    make_gz()
    refuses(px4, request, "git submodule update")
    write_model("source/Tools/simulation/gz/models", "x500")
    refuses(px4, request, "built before Gazebo")
    make(f"source/{PX4_BIN}/px4-gz_bridge")

    simulation = px4.prepare(request)
    world, _, autopilot = simulation.programs
    assert "no display" in simulation.notes[0] and "--headless-rendering" in world.command
    monkeypatch.setenv("DISPLAY", ":0")
    window = px4.prepare(request).programs[1]
    assert "-g" in window.command and not window.is_needed
    name = autopilot.environment["PX4_GZ_WORLD"]
    assert f'<world name="{name}">' in Path(world.command[-1]).read_text()


def test_ardupilot_has_the_missions_home_wind_and_battery(ask):
    make(f"source/{ardupilot.DEFAULTS}")
    make("source/build/sitl/bin/arducopter")
    request = ask()
    simulation = ardupilot.prepare(request)
    assert "47.39770000,8.54560000,400.00,0" in simulation.programs[0].command
    assert "ground is flat" in simulation.notes[0]
    lines = (request.folder / "mission.parm").read_text().splitlines()
    values = {name: float(value) for name, value in map(str.split, lines)}
    assert (values["SIM_WIND_SPD"], values["SIM_WIND_DIR"]) == (3, 10)
    assert values["BATT_CAPACITY"] * values["SIM_BATT_VOLTAGE"] == pytest.approx(26e3, rel=1e-3)


def test_px4_has_the_missions_home_and_the_drones_endurance(ask):
    make("source/boards/px4/sitl/default.px4board")
    make(f"source/{PX4_BIN}/px4")
    request = ask()
    simulation = px4.prepare(request)
    home = [float(simulation.programs[0].environment[f"PX4_HOME_{k}"]) for k in ("LAT", "ALT")]
    assert home == [BASE["lat"], 400] and len(simulation.notes) == 2
    assert px4.parameters(request)["SIM_BAT_DRAIN"] == pytest.approx(26 * 3600 / 433.9)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"checkout": ""}, "checkout: is missing"),
        ({"mission": "absent.yaml"}, "absent.yaml"),
        ({"speedup": "nan"}, "speedup: must be"),
        ({"speedup": "fast"}, "speedup: must be"),
        ({"gazebo": "maybe"}, "gazebo: must be true or false"),
        ({"folder": "."}, "is in use"),
        ({"folder": "yard.json"}, "is in use"),
    ],
)
def test_a_bad_argument_is_named(ask, changes, cause):
    with pytest.raises(InputError, match=cause):
        ask(**changes)


def test_each_drone_of_a_fleet_has_its_own_instance_folder_spot_and_link(ask, tmp_path):
    make(f"source/{ardupilot.DEFAULTS}")
    make("source/build/sitl/bin/arducopter")
    make("source/boards/px4/sitl/default.px4board")
    make(f"source/{PX4_BIN}/px4")
    write_mission(tmp_path, fleet=2, drone_names=["ada", "bo"])
    copters, pixhawks = ardupilot.prepare(ask(folder="a")), px4.prepare(ask(folder="b"))
    assert copters.links == ("tcp:127.0.0.1:5760", "tcp:127.0.0.1:5770")
    assert pixhawks.links == ("udpin:127.0.0.1:14540", "udpin:127.0.0.1:14541")
    for simulation in (copters, pixhawks):
        assert [program.folder.name for program in simulation.programs] == ["ada", "bo"]
    assert len({p.command[p.command.index("--home") + 1] for p in copters.programs}) == 2
    assert len({p.environment["PX4_HOME_LON"] for p in pixhawks.programs}) == 2


def test_too_large_a_fleet_is_refused(ask, tmp_path):
    write_mission(tmp_path, fleet=11)
    with pytest.raises(InputError, match="up to 10 drones, not 11"):
        ask()
