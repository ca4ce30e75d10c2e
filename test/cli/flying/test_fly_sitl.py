"""A mission with a charging stop on real ArduCopter."""

import os
import subprocess
from pathlib import Path

import pytest

from dronetour_ros.sitl.ardupilot import DEFAULTS

from support.flights import BASE
from support.ros import write_mission
from support.sitl import need_loopback_only

CHECKOUT = os.environ.get("DRONETOUR_ARDUPILOT")


@pytest.mark.skipif(not CHECKOUT, reason="set DRONETOUR_ARDUPILOT to a checkout with its SITL")
def test_two_sorties_on_arducopter(processes, tmp_path):
    need_loopback_only()
    binary, defaults = Path(CHECKOUT, "build/sitl/bin/arducopter"), Path(CHECKOUT, DEFAULTS)
    home = f"{BASE['lat']},{BASE['lon']},400,0"
    words = ("-w", "--model", "+", "--speedup", 20, "--home", home, "--defaults", defaults)
    processes.start(binary, *words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    mission = write_mission(tmp_path, min_soc=0.45, base=BASE | {"charges": False})
    flight = processes.dronetour(
        "fly", mission, "--connect", "tcp:127.0.0.1:5760", "--yes", "--sitl-pad"
    )
    output, errors = flight.communicate(timeout=280)
    print(output)
    assert (flight.returncode, errors) == (0, "")
    for event in ("visited gate", "charging at barn", "visited pond", "landed on base"):
        assert event in output
