"""A real autopilot's SITL under `ros2 launch`, with an operator on ROS and a pilot on MAVLink."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess

import pytest
from pymavlink import mavutil

from dronetour_ros.mission.loading import load_drone

from support.flights import BASE, place
from support.ros import write_mission

SPEEDUP = os.environ.get("DRONETOUR_SITL_SPEEDUP", "10")
CHECKOUTS = {"ardupilot": "DRONETOUR_ARDUPILOT", "px4": "DRONETOUR_PX4"}
PILOT_LINKS = {"ardupilot": "tcp:127.0.0.1:5762", "px4": "udpin:127.0.0.1:14550"}
PILOT_MODES = {"ardupilot": (17, 0), "px4": (4, 3)}  # Brake and Hold: neither needs sticks
SITES = {
    "gate": (50, -75),
    "pond": (150, -75),
    "mast": (240, 100),
    "well": (200, 190),
    "hive": (0, 190),
    "silo": (-40, 100),
}
ENDED = ("done", "aborted", "failed")


def write_farm(folder, **changes):
    """One charge flies a third of the round, and not two thirds."""
    farm = {
        "drone": load_drone("solo").model_dump() | {"battery_wh": 32, "charge_w": 2400},
        "reserve_soc": 0.1,
        "wind": {"speed_mps": 2, "from_deg": 270},
        "base": BASE | {"elevation_m": 400},
        "stations": [place(200, 0, name="barn"), place(100, 175, name="shed")],
        "sites": [place(*xy, name=name, hover_s=5) for name, xy in SITES.items()],
        "no_fly": [place(100, 50, radius_m=20)],
    }
    return write_mission(folder, **farm | changes)


def need_loopback_only():
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.skip("SITL listens on every interface: run this in a loopback-only namespace")


def checkout_of(autopilot):
    if not (checkout := os.environ.get(CHECKOUTS[autopilot])):
        pytest.skip(f"set {CHECKOUTS[autopilot]} to a checkout with its SITL built")
    if not shutil.which("ros2"):
        pytest.skip("needs `ros2 launch`, and this package built by colcon and sourced")
    need_loopback_only()
    return checkout


class Launched:
    def __init__(self, autopilot, processes, outsider, folder, **changes):
        from std_msgs.msg import String

        self.autopilot, self.outsider, self.folder = autopilot, outsider, folder / "run"
        self._output, self._pilot, self._shown = folder / "launch.txt", None, None
        self.statuses, self.positions = [], []
        self._heard = outsider.listen(String, "/drone1/mission/status", latched=True)
        file, given = self.launch_file(write_farm(folder, **changes))
        arguments = (f"{name}:={value}" for name, value in given.items())
        command = ("ros2", "launch", "dronetour_ros", file, *arguments)
        with self._output.open("w") as output:
            self.process = processes.start(*command, stdout=output, stderr=subprocess.STDOUT)

    def launch_file(self, mission):
        given = {"checkout": checkout_of(self.autopilot), "mission": mission, "speedup": SPEEDUP}
        return f"{self.autopilot}_sitl.launch.py", given | {"folder": self.folder}

    def until(self, condition, limit_s=600):
        """The next status that meets `condition`. A mission that ends first fails the test."""

        def found():
            assert self.process.poll() is None, self._output.read_text()
            while self._pilot and (message := self._pilot.recv_msg()):
                if message.get_type() == "GLOBAL_POSITION_INT":
                    self.positions.append(message)
            while self._heard:
                status = json.loads(self._heard.pop(0).data)
                self._note(status)
                if condition(status):
                    return status
                assert status["phase"] not in ENDED, status
                assert "failsafe" not in status["message"], status["message"]
            return None

        return self.outsider.until(found, limit_s=limit_s)

    def ask(self, request):
        answer = self.outsider.call(f"/drone1/mission/{request}")
        assert answer.success, answer.message

    def start(self):
        ready = self.until(lambda s: s["ready"])
        self.until(lambda s: s["ready"])
        assert not any(status["armed"] for status in self.statuses)
        self._pilot = mavutil.mavlink_connection(PILOT_LINKS[self.autopilot])
        assert self._pilot.wait_heartbeat(timeout=20)
        stream = mavutil.mavlink.MAV_DATA_STREAM_POSITION
        self._pilot.mav.request_data_stream_send(1, 1, stream, 2, 1)
        self.ask("start")
        return ready

    def take_over(self):
        command = mavutil.mavlink.MAV_CMD_DO_SET_MODE
        mode = PILOT_MODES[self.autopilot]
        self._pilot.mav.command_long_send(1, 1, command, 0, 1, *mode, 0, 0, 0, 0)

    def set_drain(self, factor):
        """Make the battery drain that much faster than the launch file had it."""
        name, file, scale = {
            "ardupilot": ("BATT_AMP_PERVLT", "mission.parm", factor),
            "px4": ("SIM_BAT_DRAIN", "mission.rc", 1 / factor),
        }[self.autopilot]
        value = float(re.search(rf"{name} (\S+)", (self.folder / file).read_text())[1])
        real32 = mavutil.mavlink.MAV_PARAM_TYPE_REAL32
        self._pilot.mav.param_set_send(1, 1, name.encode(), value * scale, real32)

    def kill_bridge(self):
        started = r"mavlink_bridge-\d+\]: process started with pid \[(\d+)\]"
        os.kill(int(re.findall(started, self._output.read_text())[-1]), signal.SIGKILL)

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.process.wait(30)

    def _note(self, status):
        self.statuses.append(status)
        shown = (status["phase"], status["message"], status["mode"], status["warnings"])
        if shown != self._shown:
            self._shown = shown
            print(f"{status['elapsed_s']:6.0f} s  soc {status['soc'] or -1:.2f}", *shown)
