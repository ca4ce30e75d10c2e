"""Missions flown in lockstep with the simulator, through encoded MAVLink."""

import json
import math
from itertools import combinations, pairwise

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.flight.bridge import Bridge
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.local_fleet import LocalFleet
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.loading import parse_mission
from dronetour_ros.mission.plan import Plan, Route
from dronetour_ros.sim.vehicle import SimVehicle
from dronetour_ros.sim.world import World

from support.missions import SOLO

BASE = {"lat": 47.3977, "lon": 8.5456}
QUESTIONS = (mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES)
EPOCH_S = 1_800_000_000
ROUTE = ("base", "gate", "barn", "pond", "base")


def place(east_m, north_m, **more):
    lat, lon = LocalFrame.at(**BASE).to_lat_lon(east_m, north_m)
    return {"lat": lat, "lon": lon, **more}


def mission_document(**changes):
    """A small battery and a fast charger: two sorties of about 100 s, and a short stay."""
    drone = SOLO | {"battery_wh": 26, "charge_w": 300}
    return {
        "name": "yard",
        "drone": drone,
        "speed_mps": 5,
        "altitude_m": 15,
        "min_soc": 0.3,
        "base": BASE,
        "stations": [place(240, 0, name="barn")],
        "sites": [place(120, 120, name="gate", hover_s=2.5), place(120, -120, name="pond")],
    } | changes


def yard(**changes):
    return parse_mission(json.dumps(mission_document(**changes)), "yard")


def plan_along(mission, route=ROUTE):
    """The plan that charges just enough. An (east, north) in `route` is a corner."""
    costs = LegCosts(mission, mission.speed_mps)
    climb = costs.vertical(mission.altitude_m, takes_off=True)
    descent = costs.vertical(-mission.altitude_m, lands=True)
    kinds = {pad.name: "station" for pad in mission.stations} | {"base": "base"}
    known = {
        p.name: {"name": p.name, "lat": p.lat, "lon": p.lon, "kind": kinds.get(p.name, "site")}
        | {"hover_s": getattr(p, "hover_s", 0)}
        for p in mission.places
    }
    stops = [dict(known.get(k) or place(*k, name="via", kind="via", hover_s=0)) for k in route]
    legs = []
    for a, b in pairwise(stops):
        ends = [mission.frame.to_xy(stop["lat"], stop["lon"]) for stop in (a, b)]
        parts = [
            costs.level(np.subtract(ends[1], ends[0])),
            (a["hover_s"], costs.hover_wh(a["hover_s"])),
        ]
        parts += [climb] * (a["name"] in kinds) + [descent] * (b["name"] in kinds)
        legs.append(np.sum(parts, axis=0) / (1, mission.drone.battery_wh))
    time_s, soc = 0.0, mission.initial_soc
    for index, stop in enumerate(stops):
        stop |= {"arrive_s": time_s, "soc_arrive": soc}
        if stop["name"] in kinds and index < len(legs):
            end = next(i for i in range(index + 1, len(stops)) if stops[i]["name"] in kinds)
            gain = max(mission.min_soc + sum(leg[1] for leg in legs[index:end]) - soc, 0)
            pad = next(pad for pad in mission.pads if pad.name == stop["name"])
            gain = mission.max_soc - soc if pad.swap_s else gain
            stop["charge_wh"], soc = gain * mission.drone.battery_wh, soc + gain
            time_s += pad.swap_s or 3600 * stop["charge_wh"] / mission.drone.charge_w
        stop |= {"depart_s": time_s, "soc_depart": soc}
        if index < len(legs):
            time_s, soc = time_s + legs[index][0], soc - legs[index][1]
    return Plan(
        solver="given",
        speed_mps=mission.speed_mps,
        total_time_s=time_s,
        lower_bound_s=0,
        energy_wh=sum(leg[1] for leg in legs) * mission.drone.battery_wh,
        distance_m=0,
        routes=[Route(drone="drone1", altitude_m=mission.altitude_m, stops=stops)],
        mission=mission,
    )


def encode(message, system=1, component=1):
    return message.pack(mav.MAVLink(None, system, component))


def each_message(change):
    """A fault on the link: `change(message)` gives the message to pass on, or None to lose it."""
    parser = mav.MAVLink(None)

    def fault(data):
        passed = filter(None, map(change, parser.parse_buffer(data) or []))
        return b"".join(encode(m, m.get_srcSystem(), m.get_srcComponent()) for m in passed)

    return fault


class Flight:
    """A bridge and a simulated vehicle. `down` and `up` may tamper with what passes between."""

    STEP_S = 0.25

    def __init__(
        self,
        plan=None,
        autopilot="ardupilot",
        world=None,
        silent_pads=False,
        settled=True,
        **settings,
    ):
        self.plan = plan or plan_along(yard())
        self.sim = SimVehicle(
            world or self.plan.mission, autopilot, silent_pads=silent_pads, settled=settled
        )
        self.bridge = Bridge("drone1", Settings(**{"replan": False} | settings), unix_s=self.unix_s)
        self.bridge.offer(self.plan)
        self.down = self.up = lambda data: data
        self.path = []
        self.sent = b""

    @property
    def truth(self):
        return self.sim.truth

    def unix_s(self):
        return EPOCH_S + self.truth.time_s

    @property
    def progress(self):
        return self.bridge.progress()

    def step(self):
        sent = self.bridge.step(self.down(self.sim.step(self.STEP_S)), self.truth.time_s)
        self.sent += sent
        self.sim.receive(self.up(sent))
        self.path.append(self.truth)

    def wait(self, duration_s):
        for _ in range(round(duration_s / self.STEP_S)):
            self.step()
        return self

    def until(self, condition, limit_s=1500):
        end_s = self.truth.time_s + limit_s
        while not condition():
            assert self.truth.time_s < end_s, f"timed out: {self.progress}"
            assert not self.bridge.phase.ended, self.progress.message
            self.step()
        return self

    def until_phase(self, phase):
        return self.until(lambda: self.bridge.phase is phase)

    def start(self):
        self.until(lambda: self.progress.ready, 30)
        assert self.bridge.start().success
        return self

    def restart(self):
        """Another bridge on the same journal."""
        self.bridge.close()
        self.bridge = Bridge("drone1", self.bridge.settings, unix_s=self.unix_s)
        self.bridge.offer(self.plan)
        return self

    def as_advised(self):
        """With the parameters that `dronetour check` would write."""
        self.until(lambda: self.bridge.setup, 30).sim.set_parameters(self.bridge.setup.mend)
        return self

    def cut_the_link(self):
        self.up = self.down = lambda data: b""
        return self

    def mend_the_link(self):
        self.up = self.down = lambda data: data
        return self

    def come_down(self, limit_s=600):
        """Whatever the bridge makes of it."""
        while self.truth.armed:
            limit_s -= 1
            assert limit_s > 0
            self.wait(1)
        return self.truth

    def cruise(self, east_m=60):
        return self.start().until(lambda: self.truth.east_m > east_m)

    def finish(self, limit_s=1500):
        return self.until(lambda: self.bridge.phase.ended, limit_s).progress

    def complete(self, limit_s=1500):
        progress = self.finish(limit_s)
        assert progress.phase is Phase.DONE, progress.message
        assert (self.truth.pad, self.truth.armed, self.truth.crashed) == ("base", False, False)
        return progress

    def pilot(self, command, *params):
        """A command from another ground station."""
        padded = (*params, *[0] * (7 - len(params)))
        message = mav.MAVLink_command_long_message(1, 1, command, 0, *padded)
        self.sim.receive(encode(message, 255, 190))

    def closest_m(self, east_m, north_m):
        return min(np.hypot(t.east_m - east_m, t.north_m - north_m) for t in self.path)

    def orders(self):
        """The kinds of message sent since the last call, without housekeeping."""
        messages, self.sent = mav.MAVLink(None).parse_buffer(self.sent) or [], b""
        return [
            m.get_type()
            for m in messages
            if m.get_type() not in ("HEARTBEAT", "PARAM_REQUEST_READ")
            and getattr(m, "command", 0) not in QUESTIONS
        ]


class FleetFlight:
    """A LocalFleet and its simulated vehicles. `world` is the mission as it really is."""

    START_S = 4

    def __init__(self, plan, autopilot="ardupilot", faults=(), world=None, **settings):
        mission = world or plan.mission
        self.plan, self.world, self.now_s = plan, World(mission), 0.0
        self.sims = {
            name: SimVehicle(mission, autopilot, k, settled=True, world=self.world, faults=faults)
            for k, name in enumerate(mission.names, 1)
        }
        self.fleet = LocalFleet(plan, Settings(**settings))
        self.paths = {name: [] for name in self.sims}
        self.wait(self.START_S).fleet.start()

    @property
    def truth(self):
        return self.sims["drone1"].truth

    @property
    def bridge(self):
        return self.fleet.bridges["drone1"]

    def wait(self, duration_s):
        for _ in range(round(duration_s / Flight.STEP_S)):
            self.now_s += Flight.STEP_S
            received = {name: sim.step(Flight.STEP_S) for name, sim in self.sims.items()}
            self.fleet.hear_rovers(self.world.drive_rovers(self.fleet.rover_goals, self.now_s))
            for name, data in self.fleet.step(received, self.now_s).items():
                self.sims[name].receive(data)
                self.paths[name].append(self.sims[name].truth)
        return self

    def until(self, condition, limit_s=2500):
        end_s = self.now_s + limit_s
        while not condition():
            assert self.now_s < end_s, [b.progress().message for b in self.fleet.bridges.values()]
            self.wait(Flight.STEP_S)
        return self

    def finish(self):
        """Each drone's last report."""
        self.until(lambda: self.fleet.ended)
        assert not any(sim.truth.crashed for sim in self.sims.values())
        assert not [event for event in self.world.events if event.kind == "shared pad"]
        return [bridge.progress() for bridge in self.fleet.bridges.values()]

    def passes(self, site):
        """How often any drone came to the site."""
        return len(self.arrivals_s(site))

    def arrivals_s(self, site):
        """When any drone came to the site, from the start."""
        place_m = self.plan.mission.frame.to_xy(site.lat, site.lon)
        return sorted(
            now.time_s - self.START_S
            for path in self.paths.values()
            for before, now in pairwise(path)
            if math.dist((now.east_m, now.north_m), place_m)
            < 4
            <= math.dist((before.east_m, before.north_m), place_m)
        )

    def take_offs(self, drone="drone1"):
        """The true state before each."""
        return [a for a, b in pairwise(self.paths[drone]) if b.airborne and not a.airborne]

    def nearest_m(self):
        paths = [np.array([(t.east_m, t.north_m, t.up_m) for t in p]) for p in self.paths.values()]
        return min(np.linalg.norm(a - b, axis=1).min() for a, b in combinations(paths, 2))


def one_pad_document(**changes):
    """Three sites that no drone can reach without the barn, which has one pad."""
    sites = [
        place(420, north_m, name=f"site {k}", hover_s=25) for k, north_m in enumerate((-90, 0, 90))
    ]
    drone = mission_document()["drone"] | {"charge_w": 3000}
    stations = [place(330, 0, name="barn")]
    return mission_document(
        **{"drone": drone, "sites": sites, "stations": stations, "min_soc": 0.2, "fleet": 3}
        | changes
    )


def one_pad(**changes):
    return yard(**one_pad_document(**changes))
