"""Our worlds in Gazebo itself. `make test-gazebo` installs it, and runs these."""

import base64
import io
import math
import os
from statistics import fmean
from xml.etree import ElementTree

import numpy as np
import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.sitl.gazebo import battery, server, vehicle
from dronetour_ros.sitl.gazebo.sdf import replace
from dronetour_ros.sitl.gazebo.topics import time_s
from dronetour_ros.sitl.gazebo.world import place_xy, world_sdf

from support.flights import BASE, place, yard
from support.gazebo import listen, running, write_model
from support.terrain import BASE_M, hill, hills

pytestmark = pytest.mark.gazebo
TRIANGLE = [place(-25, 60), place(25, 60), place(0, 100)]


@pytest.fixture(scope="module")
def gz():
    try:
        return server.find_gz()
    except InputError as error:
        (pytest.fail if os.environ.get("DRONETOUR_NEEDS_GAZEBO") else pytest.skip)(str(error))


@pytest.fixture
def simulate(gz, tmp_path, monkeypatch):
    def start(mission, autopilot="px4", poses=(), camera=False, **body):
        write_model(tmp_path, vehicle.AIRFRAMES[autopilot].model, **body)
        models = server.fleet_models(mission, autopilot, [tmp_path], camera=camera)
        text = world_sdf(mission, autopilot, 10, models, tmp_path / "terrain.png")
        if poses:  # the world has put them on the base
            root = ElementTree.fromstring(text)
            for name, pose in zip(mission.names, poses, strict=True):
                replace(root.find(f"world/model[@name='{name}']"), pose=(*pose, 0, 0, 0))
            text = ElementTree.tostring(root, encoding="unicode")
        (tmp_path / "world.sdf").write_text(text, encoding="utf-8")
        return running(gz, tmp_path / "world.sdf", monkeypatch)

    yield start
    log = (tmp_path / "world.log").read_text()
    assert "[Err]" not in log, log


def position(message):
    return [message["pose"]["position"].get(axis, 0.0) for axis in "xyz"]


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_the_world_loads_and_each_pad_bears_a_body_at_its_height(gz, simulate, autopilot):
    mission = yard(
        base=BASE | {"elevation_m": 400},
        stations=[
            place(240, 0, name="barn <&>", elevation_m=408),
            place(0, -90, name="畑", elevation_m=388),
        ],
        no_fly=[{"polygon": TRIANGLE}, place(-60, 0, radius_m=25)],
        fleet=3,
    )
    above = [(*place_xy(mission, autopilot, p), mission.height_m(p) + 1) for p in mission.pads]
    with simulate(mission, autopilot, above):
        for name, (x, y, z) in zip(mission.names, above, strict=True):
            rest = listen(gz, f"/model/{name}/odometry", 1.5)[-1]
            assert position(rest) == pytest.approx([x, y, z - 1 + 0.2], abs=0.02)


def test_a_fleet_starts_on_its_own_spots(gz, simulate):
    with simulate(yard(fleet=2, drone_names=["ada", "bo"])):
        ada, bo = (position(listen(gz, f"/model/{n}/odometry", 1)[-1]) for n in ("ada", "bo"))
    assert ada == pytest.approx([0, 0, 0.2], abs=0.02)
    assert bo == pytest.approx([8, 0, 0.2], abs=0.02)


def test_the_wind_carries_a_floating_body_off_in_gusts(gz, simulate):
    mission = yard(wind={"speed_mps": 8, "from_deg": 240})
    with simulate(mission, poses=[(0, 0, 30)], gravity=False):
        track = [m for m in listen(gz, "/model/drone1/odometry", 70, 200) if time_s(m) > 35]
    places, times = np.array([position(m) for m in track]), [time_s(m) for m in track]
    east, north, _ = (places[-1] - places[0]) / (times[-1] - times[0])
    assert math.hypot(east, north) == pytest.approx(8, rel=0.05)
    assert math.degrees(math.atan2(east, north)) == pytest.approx(60, abs=4)
    speeds = np.hypot(*np.diff(places[::10, :2], axis=0).T) / np.diff(times[::10])
    assert 0.3 < np.ptp(speeds) < 2.5


def test_the_battery_follows_the_cube_of_the_rotors_speed(gz, simulate):
    with simulate(yard(), radps=60):
        rotors = listen(gz, vehicle.rotor_topic("drone1"), 3)
    efforts = [effort for _, effort in battery.efforts(rotors, hover_radps=50)]
    assert fmean(efforts[-10:]) == pytest.approx(1.2**3, rel=0.01)


@pytest.mark.parametrize(
    "zone", [{"polygon": TRIANGLE}, place(0, 80, radius_m=25)], ids=["polygon", "circle"]
)
def test_the_camera_sees_a_zone_and_its_picture_reaches_ros(simulate, processes, outsider, zone):
    from PIL import Image
    from sensor_msgs.msg import CompressedImage

    with simulate(yard(no_fly=[zone]), camera=True):
        processes.node("gazebo_camera")
        pictures = outsider.listen(CompressedImage, "/drone1/camera/compressed")
        outsider.until(lambda: len(pictures) > 2, limit_s=180)
    red, green, blue = np.asarray(Image.open(io.BytesIO(pictures[-1].data)), float).T
    is_red = (red > 1.4 * green) & (red > 1.4 * blue)
    # It faces north from the base, so the zone stands in the middle, above the horizon.
    assert is_red[140:180, 20:50].mean() > 0.9 and not is_red[:40].any()


def test_the_camera_sees_a_hill_above_the_horizon(gz, simulate):
    with simulate(hills(hill(0, 250, 120, 90)), camera=True):
        raw = listen(gz, vehicle.camera_topic("drone1"), 1.0, limit_s=180)[-1]
    pixels = np.frombuffer(base64.b64decode(raw["data"]), np.uint8).reshape(240, 320, 3)
    is_green = pixels[..., 1] > 1.15 * pixels[..., 2]
    assert is_green[10:40, 140:180].all() and not is_green[10:40, :20].any()


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_the_terrain_bears_a_body_at_its_height(gz, simulate, autopilot):
    def terraces(x, y):
        return BASE_M + 30.0 * (x > 100) - 20.0 * (y > 100) + 9.0 * (x > 300)

    spots = (200, -100), (0, 200), (370, 200)
    mission = hills(terraces, fleet=3, ceiling_m=120, stations=[])
    grounds_m = [terraces(x, y) - BASE_M for x, y in spots]
    poses = [(*xy, ground_m + 1) for xy, ground_m in zip(spots, grounds_m, strict=True)]
    with simulate(mission, autopilot, poses):
        for name, ground_m in zip(mission.names, grounds_m, strict=True):
            rest = listen(gz, f"/model/{name}/odometry", 2.5)[-1]
            assert position(rest)[2] == pytest.approx(ground_m + 0.2, abs=0.3)
