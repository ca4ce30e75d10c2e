"""What once lost drones, on real ArduCopter. docs/validation.md says how to run it.

The bridge runs in this process, on a link that can be cut. A pilot watches on a link of their own.
"""

import math
import os
import socket
import struct
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import shapely
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros import plan
from dronetour_ros.errors import InfeasibleError
from dronetour_ros.flight.bridge import Bridge
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.fleet.coordinator import Coordinator
from dronetour_ros.flight.mavlink.transport import open_link
from dronetour_ros.mission.loading import load_drone
from dronetour_ros.mission.survey.photographs import photographed, share_covered
from dronetour_ros.sitl import ardupilot
from dronetour_ros.sitl.programs import Request

from support.flights import BASE, place, yard
from support.ros import write_mission
from support.sitl import SPEEDUP, need_loopback_only
from support.surveys import area, points, survey
from support.terrain import BASE_M, hills, ridge

CHECKOUT = os.environ.get("DRONETOUR_ARDUPILOT")
LINK = "tcp:127.0.0.1:5760"
WEST = {"speed_mps": 8, "from_deg": 270}
pytestmark = [
    pytest.mark.skipif(not CHECKOUT, reason="set DRONETOUR_ARDUPILOT to a checkout with its SITL"),
    pytest.mark.timeout(900),
]


def solo(*sites, **changes):
    sites = [place(*xy, name=f"site {k}", hover_s=3) for k, xy in enumerate(sites)]
    usual = {"drone": "solo", "altitude_m": 20, "base": BASE | {"elevation_m": 400}, "stations": []}
    return usual | {"sites": sites} | changes


def start_sitl(processes, world, folder, **parameters):
    """With ArduCopter's own speeds, and a battery and a wind like the mission's."""
    given = ardupilot.parameters(Request(world, Path(CHECKOUT), folder, 1.0, False))
    given = {k: v for k, v in given.items() if k.startswith(("BATT_", "SIM_"))} | parameters
    (folder / "test.parm").write_text("".join(f"{k} {v:g}\n" for k, v in given.items()))
    home, defaults = f"{BASE['lat']},{BASE['lon']},400,0", Path(CHECKOUT, ardupilot.DEFAULTS)
    words = ("-w", "--model", "+", "--speedup", SPEEDUP, "--home", home)
    binary = Path(CHECKOUT, "build/sitl/bin/arducopter")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return processes.start(binary, *words, "--defaults", f"{defaults},{folder}/test.parm", **quiet)


class Pilot:
    def __init__(self, frame):
        self.link, self._frame = mavutil.mavlink_connection("tcp:127.0.0.1:5762", retries=20), frame
        assert self.link.wait_heartbeat(timeout=30)
        self.link.mav.request_data_stream_send(1, 1, mavutil.mavlink.MAV_DATA_STREAM_POSITION, 2, 1)
        self.track_m, self.modes, self.time_s = [(0.0, 0.0, 0.0)], [], 0.0

    def watch(self):
        while message := self.link.recv_msg():
            if message.get_type() == "GLOBAL_POSITION_INT" and message.lat:
                xy_m = self._frame.to_xy(message.lat / 1e7, message.lon / 1e7)
                self.track_m.append((*xy_m, message.relative_alt / 1000))
                self.time_s = message.time_boot_ms / 1000
            elif message.get_type() == "HEARTBEAT" and self.link.flightmode not in self.modes[-1:]:
                self.modes.append(self.link.flightmode)

    def set(self, parameters):
        for name, value in parameters.items():
            self.link.param_set_send(name, value)


class RealFlight:
    def __init__(self, processes, folder, mission, world=None, parameters=(), **settings):
        need_loopback_only()
        self.plan = plan(mission, iterations=50)
        start_sitl(processes, world or mission, folder, **dict(parameters))
        self.bridge = Bridge("drone1", Settings(**{"replan": False} | settings), unix_s=time.time)
        self._planner, self._planned_s = Coordinator(), 0.0
        self.bridge.offer(self.plan)
        self.link, self.pilot, self.cut, self._said = open_link(LINK), None, False, None
        self.on_send = lambda data: None
        self.until(lambda: self.bridge.setup)
        self.pilot = Pilot(mission.frame)
        self.pilot.set(self.bridge.setup.mend)
        self.until(lambda: self.bridge.progress().ready)
        assert self.bridge.start().success

    def until(self, condition, limit_s=300):
        end_s = time.monotonic() + limit_s
        while not condition():
            now_s = time.monotonic()
            assert now_s < end_s, self.bridge.progress()
            heard = self.link.read(now_s)
            # On the vehicle's time scale, so that a silence is as long to both.
            sent = self.bridge.step(b"" if self.cut else heard, now_s * float(SPEEDUP))
            self.link.write(b"" if self.cut else sent)
            self.on_send(sent)
            if self.pilot:
                self.pilot.watch()
            if self.bridge.settings.replan and self.bridge.plan and now_s - self._planned_s > 0.1:
                self._planned_s = now_s
                self._replan(now_s * float(SPEEDUP))
            self._tell()
            time.sleep(0.005)
        return self

    def wait(self, duration_s):
        end_s = self.pilot.time_s + duration_s
        return self.until(lambda: self.pilot.time_s > end_s)

    def away(self, distance_m):
        return self.until(lambda: math.hypot(*self.pilot.track_m[-1][:2]) > distance_m)

    def come_down(self):
        self.until(lambda: not self.pilot.link.motors_armed())
        return self.pilot.track_m[-1][:2]

    def _replan(self, now_s):
        self._planner.hear_plan(self.bridge.plan)
        self._planner.hear(self.bridge.progress(), now_s)
        if (task := self._planner.step(now_s)) and (
            revised := self._planner.finish(task, task.run(50), now_s)
        ):
            self.bridge.offer(revised)
        self.bridge.hear_planner(self._planner.board())

    def _tell(self):
        p = self.bridge.progress()
        if (said := (p.phase.value, p.message, p.warnings)) != self._said:
            self._said = said
            print(
                f"{p.elapsed_s:5.0f} s",
                p.soc and round(p.soc, 3),
                p.wind_mps,
                p.top_airspeed_mps,
                *said,
            )


def test_the_solo_preset_is_cautious_in_calm_air(processes, tmp_path):
    flight = RealFlight(processes, tmp_path, yard(**solo((300, 0), (300, 250), (0, 300))))
    end = flight.until(lambda: flight.bridge.phase.ended).bridge.progress()
    planned_soc = flight.plan.routes[0].stops[-1].soc_arrive
    print(end.elapsed_s, flight.plan.total_time_s, end.lowest_soc, planned_soc)
    assert end.phase is Phase.DONE and not end.presumed
    assert end.lowest_soc >= planned_soc and end.wind_mps is None


@pytest.mark.parametrize("declared", [True, False])
def test_a_site_downwind_in_8_mps(processes, tmp_path, declared):
    world = yard(**solo((400, 0), speed_mps=5.5, wind=WEST))
    with pytest.raises(InfeasibleError, match="top airspeed"):
        plan(world)
    # A drone file that claims too much, or a forecast of calm air.
    boastful = world.drone.model_dump() | {"max_airspeed_mps": 15}
    told = {"drone": boastful, "wind": WEST} if declared else {}
    flight = RealFlight(processes, tmp_path, yard(**solo((400, 0), speed_mps=5.5, **told)), world)
    assert math.hypot(*flight.away(10).come_down()) < 3
    end = flight.wait(5).bridge.progress()
    print(end)
    assert end.lowest_soc > 0.15


def test_a_pilots_return_during_a_silence(processes, tmp_path):
    flight = RealFlight(processes, tmp_path, yard(**solo((100, 0), (100, 60)))).away(10)
    flight.cut = True
    flight.pilot.link.set_mode("RTL")
    flight.wait(105).cut = False
    end = flight.wait(20).bridge.progress()
    assert (end.phase, end.visited, end.armed) == (Phase.HANDS_OFF, (), False)


def test_a_sortie_flown_in_silence_is_presumed(processes, tmp_path):
    flight = RealFlight(processes, tmp_path, yard(**solo((80, 0), (80, 50)))).away(10)
    flight.cut = True
    flight.come_down()
    flight.cut = False
    end = flight.until(lambda: flight.bridge.phase.ended, 20).bridge.progress()
    assert (end.phase, len(end.presumed)) == (Phase.DONE, 2)


@pytest.mark.parametrize("cut", ["in the upload", "after the jump", "in a pause"])
def test_a_link_cut_during_a_change_of_course(processes, tmp_path, cut):
    small = yard(drone="solo").drone.model_dump() | {"battery_wh": 40}
    mission = yard(**solo((200, 0), drone=small))
    flight, sent = RealFlight(processes, tmp_path, mission).away(60), []
    last = "ITEM_INT" if cut == "in the upload" else "SET_CURRENT"

    def cut_it(data):
        sent.extend(
            m for m in mav.MAVLink(None).parse_buffer(data) or [] if m.get_type().endswith(last)
        )
        flight.cut |= len(sent) > (7 if cut == "in the upload" else 0)

    flight.on_send = cut_it
    assert (flight.bridge.pause() if cut == "in a pause" else flight.bridge.abort()).success
    assert math.hypot(*flight.come_down()) < 3
    farthest_m = max(east_m for east_m, _, _ in flight.pilot.track_m)
    print(flight.pilot.modes, farthest_m)
    assert flight.cut and flight.pilot.modes[-1] == "AUTO"
    assert farthest_m > 195 if cut == "in the upload" else farthest_m < 110
    flight.cut = False
    assert flight.wait(8).bridge.progress().soc > mission.min_soc


def logged(*kinds):
    rows = []
    for path in sorted(Path("logs").glob("*.BIN")):
        log = mavutil.mavlink_connection(str(path))
        while row := log.recv_match(type=list(kinds)):
            rows.append(row)
    return rows


def test_a_diversion_over_a_ridge_keeps_its_height(processes, tmp_path):
    """SITL's own ground is flat, so its true track is held against the mission's ground."""
    aim = {"altitude_m": 20, "heading_deg": 200, "gimbal_pitch_deg": -45, "photo": True}
    sites = [place(650, y, name=f"valve {y}", hover_s=3, **aim) for y in (-350, 350)]
    ground = ridge(350, 120, 250)
    mission = hills(ground, sites=sites, stations=[], geofence=place(400, 0, radius_m=600))
    mission = mission.model_copy(
        update={"drone": mission.drone.model_copy(update={"battery_wh": 110})}
    )
    given = ardupilot.parameters(Request(mission, Path(CHECKOUT), tmp_path, 1.0, False))
    own = {k: v for k, v in given.items() if k.startswith(("WPNAV_", "FENCE_", "BARO_"))}
    own |= {"MNT1_TYPE": 1}
    own |= {"SERVO9_FUNCTION": 7, "SERVO10_FUNCTION": 10}  # the gimbal's pitch, and the shutter
    flight = RealFlight(processes, tmp_path, mission, parameters=own)
    assert sum(stop.on_ground for stop in flight.plan.routes[0].stops) == 2  # one sortie
    flight.until(lambda: flight.bridge.progress().visited)
    flight.pilot.set({"BATT_AMP_PERVLT": 1.7 * given["BATT_AMP_PERVLT"]})
    flight.until(lambda: flight.bridge.progress().reason, 40)
    assert math.hypot(*flight.come_down()) < 3
    end = flight.wait(5).bridge.progress()
    (site_m,) = mission.frame.project([site for site in mission.sites if site.name in end.visited])
    print(f"landed with {end.lowest_soc:.1%}")

    track = [row for row in logged("SIM") if row.Lat]
    lat, lon, up_m = np.array([(row.Lat, row.Lng, row.Alt) for row in track]).T
    (east_m, north_m), above_m = (
        mission.frame.to_map(lat, lon).T,
        up_m - mission.terrain.at_m(lat, lon),
    )
    between = (np.hypot(east_m, north_m) > 5) & (
        np.hypot(east_m - site_m[0], north_m - site_m[1]) > 5
    )
    print(f"{above_m[between].min():.1f} to {above_m.max():.1f} m above the ground")
    assert above_m[between].min() > mission.altitude_m - 2 and above_m.max() < mission.ceiling_m + 2
    (photo,) = logged("CAM")
    assert math.dist(mission.frame.to_xy(photo.Lat, photo.Lng), site_m) < 1
    assert (photo.Alt - BASE_M, photo.Yaw) == pytest.approx((20, 200), abs=2)


def test_a_survey_of_three_sorties_by_its_camera_log(processes, tmp_path):
    """With a pause in mid-pass. The log has each photograph where the autopilot put it."""
    drone = load_drone("solo").model_dump() | {"battery_wh": 46, "charge_w": 6000}
    field = area(points((20, 20), (260, 10), (270, 130), (150, 90), (30, 140)), spacing_m=15)
    mission = survey(drone=drone, areas=[field], altitude_m=20, base=BASE | {"elevation_m": 400})
    flight = RealFlight(
        processes,
        tmp_path,
        mission,
        parameters={"SERVO10_FUNCTION": 10},
        sitl_pad=True,
        replan=True,
    )
    flight.until(lambda: flight.bridge.progress().photos > 20)
    assert flight.bridge.pause().success
    assert flight.wait(12).bridge.resume().success
    end = flight.until(lambda: flight.bridge.phase.ended, 800).bridge.progress()
    assert (end.phase, end.cover) == (Phase.DONE, 1) and end.sorties >= 3

    photos = logged("CAM")
    places_m = [mission.frame.to_xy(photo.Lat, photo.Lng) for photo in photos]
    cover = photographed(mission.imaging(mission.areas[0]), [places_m])
    share = share_covered(mission.areas[0], cover, (), mission.frame)
    print(f"{end.sorties} sorties, {len(photos)} photographs, {share:.2%}, {end.lowest_soc:.0%}")
    assert share >= 0.99 and len(photos) == end.photos
    assert [photo.RelAlt for photo in photos] == pytest.approx([20] * len(photos), abs=1)
    passes = shapely.MultiLineString([mission.frame.project(p.points) for p in flight.plan.passes])
    assert shapely.distance(passes, shapely.points(places_m)).max() < 2.5


@pytest.mark.parametrize("zones", [[], [place(25, 30, radius_m=10)]])
def test_the_first_flight_as_the_manual_has_it(processes, tmp_path, zones):
    """The fence is on, and the throttle stick stays in the middle."""
    need_loopback_only()
    document = solo((50, 0), (25, 60), min_soc=0.5, no_fly=zones)
    mission, fence = write_mission(tmp_path, **document), {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}
    sitl = start_sitl(processes, yard(**document), tmp_path, **fence)
    check = processes.dronetour("check", mission, "--connect", LINK, "-o", "mend.param")
    print(*check.communicate(timeout=120))
    assert check.returncode == 4
    sitl.kill()
    sitl.wait()
    mend = dict(line.split(",") for line in Path("mend.param").read_text().split())
    start_sitl(
        processes, yard(**document), tmp_path, **fence | {k: float(v) for k, v in mend.items()}
    )
    flight = processes.dronetour("fly", mission, "--connect", LINK, "--yes", "--strict")
    sticks = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with sticks:
        while flight.poll() is None:
            sticks.sendto(struct.pack("<8H", *[1500] * 4, *[1000] * 4), ("127.0.0.1", 5501))
            time.sleep(0.02)
    output, errors = flight.communicate()
    print(output, errors)
    assert flight.returncode == 0 and "every site visited" in output


@pytest.mark.parametrize("request_", ["return", "land"])
def test_a_return_and_a_landing_in_place(processes, tmp_path, request_):
    barn = place(260, 40, name="barn")
    mission = yard(**solo((300, 0), stations=[barn], no_fly=[place(120, 0, radius_m=20)]))
    flight = RealFlight(processes, tmp_path, mission).away(220)
    asked_m, shown = flight.pilot.track_m[-1][:2], flight.bridge.progress()
    assert shown.volts > 10 and shown.satellites >= 6 and shown.gps_fix == "RTK fixed"
    assert shown.ground_speed_mps == pytest.approx(5, abs=0.5) and 60 < shown.heading_deg < 120
    assert flight.bridge.request(request_).success
    down_m = flight.come_down()
    end = flight.until(lambda: flight.bridge.phase.ended).bridge.progress()
    print(asked_m, down_m, end.autopilot_texts)
    assert end.phase is Phase.ABORTED and not end.zones_entered and end.autopilot_texts
    assert math.dist(down_m, (0, 0) if request_ == "return" else asked_m) < 12
