"""A mission with a charging stop on real ArduCopter."""

import os
import socket
import subprocess
from pathlib import Path

import pytest

from support.flights import BASE
from support.ros import write_mission

BINARY = os.environ.get("DRONETOUR_ARDUCOPTER")


@pytest.mark.skipif(not BINARY, reason="set DRONETOUR_ARDUCOPTER to ArduCopter's SITL binary")
def test_two_sorties_on_arducopter(processes, tmp_path):
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.skip("SITL listens on every interface: run this in a loopback-only namespace")
    # The binary is at build/sitl/bin in its checkout.
    defaults = Path(BINARY).resolve().parents[3] / "Tools/autotest/default_params/copter.parm"
    assert defaults.is_file(), "DRONETOUR_ARDUCOPTER must lie in its ArduPilot checkout"
    home = f"{BASE['lat']},{BASE['lon']},400,0"
    words = ("-w", "--model", "+", "--speedup", 20, "--home", home, "--defaults", defaults)
    processes.start(BINARY, *words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    mission = write_mission(tmp_path, min_soc=0.45, base=BASE | {"charges": False})
    flight = processes.dronetour(
        "fly", mission, "--connect", "tcp:127.0.0.1:5760", "--yes", "--sitl-pad"
    )
    output, errors = flight.communicate(timeout=280)
    print(output)
    assert (flight.returncode, errors) == (0, "")
    for event in ("visited gate", "charging at barn", "visited pond", "landed on base"):
        assert event in output
