"""One Vehicle in lockstep with the simulator, given its commands by hand."""

import time
from dataclasses import replace

from dronetour_ros.flight.autopilot.client import AutopilotClient
from dronetour_ros.flight.core import commands
from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.mission.model import Point
from dronetour_ros.mission.plan import Stop
from dronetour_ros.sim.vehicle import SimVehicle

from support.flights import yard

DIALECTS = ["ardupilot", "px4", "solo"]


def hop(mission, origin, destination, *sites):
    """A sortie from pad to pad."""
    idle = dict.fromkeys(("arrive_s", "depart_s", "soc_arrive", "soc_depart"), 0)
    places = [*((site, "site") for site in sites), (destination, "station")]
    stops = tuple(Stop(name=p.name, kind=k, lat=p.lat, lon=p.lon, **idle) for p, k in places)
    return Sortie(
        Point(lat=origin.lat, lon=origin.lon),
        stops,
        mission.altitude_m,
        mission.speed_mps,
        origin_height_m=mission.height_m(origin),
        destination_height_m=mission.height_m(destination),
    )


class Bench:
    STEP_S = 0.25

    def __init__(self, autopilot="ardupilot", mission=None, seed=0, poor=False, **settings):
        self.mission = mission or yard()
        self.sim = SimVehicle(self.mission, autopilot, seed=seed, settled=True)
        self.sim.uplink.poor = self.sim.downlink.poor = poor
        self.vehicle = AutopilotClient(Settings(**settings), time.time)
        self.states, self.sent, self.heard = [], b"", b""

    @property
    def state(self):
        return self.vehicle.state

    @property
    def now_s(self):
        return self.sim.body.time_s

    def step(self):
        data = self.sim.step(self.STEP_S)
        self.states += self.vehicle.receive(data, self.now_s)
        sent = self.vehicle.transmit(self.now_s)
        self.sim.receive(sent)
        self.heard, self.sent = self.heard + data, self.sent + sent

    def until(self, condition, limit_s=300):
        end_s = self.now_s + limit_s
        while not condition():
            assert self.now_s < end_s, self.state
            self.step()
        return self

    def wait(self, duration_s):
        end_s = self.now_s + duration_s
        return self.until(lambda: self.now_s >= end_s)

    def connect(self):
        return self.until(lambda: self.state.position and self.state.gps, 60)

    def attempt(self, command):
        """Its error, if any."""
        self.vehicle.submit(command, self.now_s)
        return self.until(lambda: not self.vehicle.awaits_answer).state.outcome.error

    def do(self, *orders):
        for command in orders:
            assert self.attempt(command) is None, command
        return self

    def launch(self, sortie):
        arm = commands.SetMode(Mode.HOLD), commands.SetArmed(True)
        return self.do(commands.Upload(sortie), *arm, commands.StartMission(sortie))

    def join(self, sortie):
        self.do(commands.SetMode(Mode.HOLD))
        here = self.state.position
        sortie = replace(sortie, joined_at=Point(lat=here.lat, lon=here.lon))
        return self.do(commands.Upload(sortie), commands.StartMission(sortie))

    def land(self):
        return self.until(lambda: not self.state.armed).sim.truth

    def silence(self, duration_s):
        for radio in (self.sim.uplink, self.sim.downlink):
            radio.silent_until_s = self.now_s + duration_s
