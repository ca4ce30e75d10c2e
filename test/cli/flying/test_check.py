import pytest
from pymavlink import mavparm

from dronetour_ros.cli.main import main

from support.ros import free_port, write_mission


@pytest.mark.long
def test_names_the_problems_and_writes_what_ground_stations_load(processes, tmp_path, capsys):
    port, mission = free_port(), write_mission(tmp_path)
    processes.simulator(mission, port, "--speedup", 5)
    words = ["check", str(mission), "--connect", f"udp:127.0.0.1:{port}", "-o"]
    assert main([*words, str(tmp_path / "mend.param")]) == 4
    assert "PROBLEM: no failsafe watches the link to the bridge" in capsys.readouterr().out
    mend = mavparm.MAVParmDict()
    mend.load(str(tmp_path / "mend.param"))
    assert (mend["SYSID_MYGCS"], mend["BATT_FS_CRT_ACT"]) == (245, 1)

    params = tmp_path / "params.yaml"
    params.write_text("/**/mavlink_bridge:\n  ros__parameters:\n    onboard: true\n")
    assert main([*words, str(tmp_path / "mend.params"), "--params", str(params)]) == 4
    text = (tmp_path / "mend.params").read_text()
    assert "1\t1\tBATT_FS_CRT_ACT\t1\t6\n" in text and "SYSID_MYGCS" not in text


def test_with_no_vehicle_it_says_so(tmp_path, capsys):
    link = f"udp:127.0.0.1:{free_port()}"
    assert main(["check", str(write_mission(tmp_path)), "--connect", link, "--wait", "0.2"]) == 4
    assert "no heartbeat" in capsys.readouterr().err


@pytest.mark.long
def test_fly_strict_refuses_an_unsafe_set_up(processes, tmp_path):
    port, mission = free_port(), write_mission(tmp_path)
    processes.simulator(mission, port, "--speedup", 80)
    words = ("--connect", f"udp:127.0.0.1:{port}", "--yes", "--strict")
    flight = processes.dronetour("fly", mission, *words)
    output, errors = flight.communicate(timeout=200)
    assert flight.returncode == 4 and "--strict" in errors and "NOT SAFE" in output


def test_a_mission_given_as_params_is_refused(tmp_path, capsys):
    mission, link = str(write_mission(tmp_path)), f"udp:127.0.0.1:{free_port()}"
    assert main(["check", mission, "--connect", link, "--params", mission]) == 2
    assert "ros__parameters" in capsys.readouterr().err
