"""A bare pymavlink ground station, in lockstep with a simulated vehicle or on a socket."""

import math
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.mission.loading import load_mission
from dronetour_ros.mission.model import Mission
from dronetour_ros.sim.vehicle import SimVehicle

from support.missions import BRISK

EXAMPLES = Path(__file__).parents[2] / "examples"
DIALECTS = ("ardupilot", "px4", "solo")
ARM, START = mav.MAV_CMD_COMPONENT_ARM_DISARM, mav.MAV_CMD_MISSION_START


def yard(**changes):
    """A Solo in calm air, with a charger 200 m east of the base and a swap 200 m north."""
    mission = load_mission(EXAMPLES / "orchard.yaml")

    def at(east_m, north_m):
        return dict(zip(("lat", "lon"), mission.frame.to_lat_lon(east_m, north_m), strict=True))

    stations = [
        {"name": "barn", **at(200, 0), "charge_w": 120},
        {"name": "dock", **at(0, 200), "swap_s": 90},
    ]
    fields = {**mission.model_dump(exclude={"wind"}), "stations": stations}
    drone = {**fields["drone"], **BRISK, **changes.pop("drone", {})}
    return Mission.model_validate({**fields, "drone": drone, **changes})


class Station:
    def __init__(self, mission, dialect="ardupilot", settled=True, **options):
        self.mission, self.dialect, self.heard = mission, dialect, []
        self.vehicle = SimVehicle(mission, dialect, settled=settled, **options)
        self.link = mav.MAVLink(None, 255, 190)

    @property
    def truth(self):
        return self.vehicle.truth

    def exchange(self, data, dt_s):
        self.vehicle.receive(data)
        return self.vehicle.step(dt_s)

    def run(self, dt_s, data=b""):
        new = self.link.parse_buffer(self.exchange(data, dt_s)) or []
        self.heard += new
        return new

    def send(self, name, *fields, target=None):
        target = (self.vehicle.system_id, 1) if target is None else target
        message = getattr(self.link, f"{name}_encode")(*target, *fields)
        return self.run(0, message.pack(self.link, force_mavlink1=self.dialect == "solo"))

    def until(self, done, limit_s=600, dt_s=0.5):
        for _ in range(round(limit_s / dt_s)):
            if done(self.truth):
                return self.truth
            self.run(dt_s)
        raise AssertionError(f"not within {limit_s} s: {self.truth}")

    def all(self, kind, component=1):
        return [m for m in self.heard if (m.get_type(), m.get_srcComponent()) == (kind, component)]

    def last(self, kind, component=1):
        return self.all(kind, component)[-1]

    @property
    def texts(self):
        return [message.text for message in self.all("STATUSTEXT")]

    def command(self, number, *params):
        self.send("command_long", number, 0, *params, *[0] * (7 - len(params)))
        assert self.last("COMMAND_ACK").command == number
        return self.last("COMMAND_ACK").result

    def set_mode(self, number):
        self.send("set_mode", 1, number, target=(self.vehicle.system_id,))

    def stream(self, rate_hz=1):
        self.send("request_data_stream", 0, rate_hz, 1)

    def item(self, command, east_m=0, north_m=0, up_m=30, params=(0, 0, 0, math.nan), frame=3):
        return (frame, command, params, *self.mission.frame.to_lat_lon(east_m, north_m), up_m)

    def action(self, command, *params, frame=2):
        return (frame, command, (*params, 0, 0, 0, 0)[:4], 0, 0, 0)

    def route(self, *between, to=(200, 0), start=(0, 0), up_m=30):
        """Take-off, the items between, and a landing; after a home item where one is due."""
        home = [] if self.dialect == "px4" else [self.item(16, *start, 0)]
        return [*home, self.item(22, *start, up_m), *between, self.item(21, *to, 0)]

    def send_item(self, seq, item):
        frame, command, params, lat, lon, up_m = item
        name = "mission_item"
        if self.dialect != "solo":
            name, lat, lon = "mission_item_int", round(lat * 1e7), round(lon * 1e7)
        return self.send(name, seq, frame, command, 0, 1, *params, lat, lon, up_m)

    def upload(self, items):
        answers = self.send("mission_count", len(items))
        while answers[0].get_type() != "MISSION_ACK":
            answers = self.send_item(answers[0].seq, items[answers[0].seq])
        return answers[0].type

    def download(self):
        request = "mission_request" if self.dialect == "solo" else "mission_request_int"
        count = self.send("mission_request_list")[0].count
        return [self.send(request, seq)[0] for seq in range(count)]

    def launch(self, items):
        """Upload and start in the way that this autopilot needs."""
        assert self.upload(items) == 0
        if self.dialect == "px4":
            self.send("mission_set_current", 0)
        else:
            self.set_mode(4)
        assert self.command(ARM, 1) == 0
        if self.dialect == "solo":
            assert self.command(22, 0, 0, 0, 0, 0, 0, 3) == 0
            self.until(lambda truth: truth.up_m > 1)
        assert self.command(START) == 0

    def fly(self, items, limit_s=600):
        self.launch(items)
        return self.until(lambda truth: not truth.armed, limit_s)


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def simulator(mission_path, *options):
    """`dronetour sim` as a process, from when it is ready."""
    command = [sys.executable, "-m", "dronetour_ros", "sim", str(mission_path), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().startswith("ready")
            yield process
        finally:
            process.kill()
