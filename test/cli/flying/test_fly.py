import subprocess
import sys

import pytest

from dronetour_ros.cli.main import main

from support.flights import mission_document
from support.ros import free_port, write_mission


def fly(processes, mission, port, *words):
    words = ("--connect", f"udp:127.0.0.1:{port}", *words)
    return processes.dronetour("fly", mission, *words, stdin=subprocess.PIPE)


def answer(process, prompt, line):
    assert any(prompt in shown for shown in process.stdout), process.stderr.read()
    process.stdin.write(f"{line}\n")
    process.stdin.flush()


@pytest.mark.long
def test_asks_first_and_takes_the_charge_from_the_operator(processes, tmp_path):
    quick = mission_document()["drone"] | {"charge_w": 9000}  # so that the operator is right
    port, mission = free_port(), write_mission(tmp_path, min_soc=0.45, drone=quick)
    processes.simulator(mission, port, "--speedup", 80, "--silent-pads")
    unconfirmed = fly(processes, mission, port)
    shown, errors = unconfirmed.communicate("", timeout=200)
    assert "not confirmed" in errors
    assert shown.index("NOT SAFE") < shown.index("and fly this?")
    assert unconfirmed.returncode == 4

    flight = fly(processes, mission, port)
    answer(flight, "Planning yard", "y")
    answer(flight, "nothing reports one", "0.95")
    answer(flight, "give the charge in percent", "98%")
    output, errors = flight.communicate(timeout=200)
    assert (flight.returncode, errors) == (0, "")
    assert "every site visited, and landed on base" in output
    (log,) = tmp_path.glob("flights/*/flight.tlog")
    assert log.stat().st_size > 10_000


def test_with_no_vehicle_it_exits_4(processes, tmp_path):
    flight = fly(processes, write_mission(tmp_path), free_port(), "--yes", "--wait", 2)
    assert "no heartbeat" in flight.communicate(timeout=200)[1]
    assert flight.returncode == 4


def test_a_misspelt_parameter_exits_2(processes, tmp_path):
    params = tmp_path / "params.yaml"
    params.write_text("/**/mavlink_bridge:\n  ros__parameters:\n    charge_margn: 0.1\n")
    flight = fly(processes, write_mission(tmp_path), free_port(), "--params", params)
    (line,) = flight.communicate(timeout=60)[1].splitlines()
    assert "Did you mean 'charge_margin'" in line
    assert flight.returncode == 2


def test_without_rclpy_it_says_what_to_install(monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["fly", str(write_mission(tmp_path)), "--connect", "udp:127.0.0.1:9"]) == 2
    assert "[ros] extra" in capsys.readouterr().err
