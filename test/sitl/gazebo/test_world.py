import math
import os
import random
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from pyproj import Transformer

from dronetour_ros.cli.main import main
from dronetour_ros.sitl.gazebo.world import place_xy, world_sdf

from support.flights import BASE, place, yard
from support.ros import write_mission

IRIS = "iris_with_ardupilot"
NAMES = ['<a href="x">&amp;', "a::b", "a b", "a_b", "__model__", "world", "畑", "Zürich ]]> --"]
TRIANGLE = [place(50, 20), place(90, 20), place(70, 60)]


def hillside():
    return yard(
        base=BASE | {"elevation_m": 400},
        stations=[
            place(240, 0, name="barn", elevation_m=408),
            place(0, -90, name="quay", elevation_m=388),
        ],
        sites=[place(10 * k, 120, name=name) for k, name in enumerate(NAMES)],
        no_fly=[{"polygon": TRIANGLE, "name": "a b"}, place(-60, 0, radius_m=25)],
        wind={"speed_mps": [2, 6], "from_deg": [240, 300]},
    )


def parse(mission, autopilot="px4"):
    return ElementTree.fromstring(world_sdf(mission, autopilot).encode()).find("world")


def numbers(element, path):
    return [float(word) for word in element.find(path).text.split()]


def model(world, name):
    return world.find(f"model[@name='{name}']")


def test_the_origin_is_the_base_and_a_west_wind_blows_east():
    world = parse(hillside())
    tags = ("latitude_deg", "longitude_deg", "elevation")
    origin = [numbers(world, f"spherical_coordinates/{tag}")[0] for tag in tags]
    assert origin == [BASE["lat"], BASE["lon"], 400]
    assert numbers(world, "wind/linear_velocity") == [4, 0, 0]


def test_each_pads_surface_is_at_its_elevation_and_above_the_ground():
    world = parse(hillside())
    surfaces = {"pad_0_base": (0, 0, 0), "pad_1_barn": (240, 0, 8), "pad_2_quay": (0, -90, -12)}
    for name, expected in surfaces.items():
        x, y, z = numbers(model(world, name), "pose")[:3]
        (length,) = numbers(model(world, name), "link/collision/geometry/cylinder/length")
        assert (x, y, z + length / 2) == pytest.approx(expected, abs=1e-3)
    assert numbers(model(world, "ground"), "pose")[2] < -12


def test_sites_and_zones_are_seen_and_cannot_be_hit():
    world = parse(hillside())
    solid = {m.get("name").split("_")[0] for m in world.findall("model/link/collision/../..")}
    assert solid == {"ground", "pad"}
    assert numbers(model(world, "site_2_a_b"), "pose")[:3] == pytest.approx([10, 120, 15])
    assert numbers(model(world, "zone_2"), ".//radius") == [25]
    corners = [numbers(point, ".") for point in model(world, "zone_1_a_b").iter("point")]
    assert corners == [pytest.approx(xy) for xy in ([50, 20], [90, 20], [70, 60])]


def test_names_stay_text_and_make_plain_unique_model_names():
    models = parse(hillside()).findall("model")
    names = [m.get("name") for m in models]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z][A-Za-z0-9_]*", name) for name in names)
    sites = [m for m in models if m.get("name").startswith("site")]
    assert [m.findtext("{urn:dronetour}name") for m in sites] == NAMES


@pytest.mark.parametrize("seed", range(8))
def test_a_place_is_where_each_autopilots_gps_will_read_it(seed):
    draw = random.Random(seed)
    lat, lon = draw.uniform(-70, 70), draw.choice([179.999, draw.uniform(-180, 180)])
    far = {"lat": lat + draw.uniform(-0.03, 0.03), "lon": (lon + 0.03 + 180) % 360 - 180}
    mission = yard(base={"lat": lat, "lon": lon}, stations=[], sites=[far | {"name": "far"}])
    # Gazebo's own GPS has a tangent plane on WGS84.
    tangent = Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 "
        f"+step +proj=topocentric +ellps=WGS84 +lat_0={lat} +lon_0={lon}"
    )
    expected = tangent.transform(far["lon"], far["lat"], 0)[:2]
    assert place_xy(mission, "px4", mission.sites[0]) == pytest.approx(expected, abs=0.01)
    # ArduPilot's goes by a sphere of 6378.1 km.
    east_m, north_m = place_xy(mission, "ardupilot", mission.sites[0])
    radius_m = 6_378_100
    assert north_m == pytest.approx(radius_m * math.radians(far["lat"] - lat), abs=0.05)
    parallel_m = radius_m * math.cos(math.radians((far["lat"] + lat) / 2))
    assert east_m == pytest.approx(parallel_m * math.radians(0.03), abs=0.05)


def check(path):
    """The verdict of sdformat's own checker."""
    for tool in filter(shutil.which, ("gz", "ign")):
        environment = os.environ | {"SDF_PATH": str(path.parent)}
        command = (tool, "sdf", "-k", path)
        answer = subprocess.run(command, env=environment, capture_output=True, text=True)
        if "Valid." in answer.stdout or "Error" in answer.stderr:
            return answer.returncode == 0 and "Valid." in answer.stdout, answer.stderr
    pytest.skip("needs sdformat's checker: install Gazebo, or libsdformat-dev and ignition-tools")


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_sdformat_accepts_the_world(tmp_path, autopilot):
    iris = tmp_path / IRIS  # an empty model of that name, for the include to find
    iris.mkdir()
    (iris / "model.config").write_text('<model><sdf version="1.9">model.sdf</sdf></model>')
    (iris / "model.sdf").write_text(
        f'<sdf version="1.9"><model name="{IRIS}"><link name="body"/></model></sdf>'
    )
    path, text = tmp_path / "world.sdf", world_sdf(hillside(), autopilot)
    path.write_text(text, encoding="utf-8")
    valid, complaints = check(path)
    assert valid and "Warning" not in complaints and "Error" not in complaints, complaints
    path.write_text(text.replace("pad_1_barn", "pad_0_base"), encoding="utf-8")
    assert not check(path)[0]


def test_the_command_writes_the_world_and_spares_the_mission(tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("GZ_SIM_RESOURCE_PATH", raising=False)
    mission, output = write_mission(tmp_path), tmp_path / "new" / "yard.sdf"
    assert main(["world", str(mission), "-o", str(output), "--autopilot", "ardupilot"]) == 0
    assert ElementTree.parse(output).findtext("world/include/uri") == f"model://{IRIS}"
    before = mission.read_text()
    assert main(["world", str(mission), "-o", str(mission)]) == 2
    assert "is the mission itself" in capsys.readouterr().err and mission.read_text() == before
