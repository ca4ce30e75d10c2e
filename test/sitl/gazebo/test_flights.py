"""Real autopilots in Gazebo, through `ros2 launch`. docs/validation.md says how to run these."""

import contextlib
import itertools
import json
import math
import signal
import subprocess

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.sitl.gazebo.server import find_gz

from support.flights import BASE, place
from support.sitl import CHECKOUTS, SITES, checkout_of, write_farm

pytestmark = [pytest.mark.gazebo, pytest.mark.timeout(3600)]
WIND = {"speed_mps": 5, "from_deg": 270}
LOGS = {"ardupilot": "logs/*.BIN", "px4": "log/*/*.ulg"}
SPEEDUPS = {"ardupilot": 2, "px4": 2}
OTHER_SITES = (75, 50), (75, 150), (-70, 230), (-100, 80)


@pytest.fixture(params=CHECKOUTS)
def autopilot(request):
    checkout_of(request.param)
    try:
        find_gz()
    except InputError as error:
        pytest.skip(str(error))
    return request.param


@contextlib.contextmanager
def launched(processes, autopilot, mission, **more):
    from dronetour_ros import Commander

    given = {"checkout": checkout_of(autopilot), "mission": mission, "gazebo": True}
    given |= {"speedup": SPEEDUPS[autopilot], "folder": mission.parent / "run", "camera": False}
    words = (f"{name}:={value}" for name, value in (given | more).items())
    with (mission.parent / "launch.txt").open("w") as output:
        command = "ros2", "launch", "dronetour_ros", f"{autopilot}_sitl.launch.py", *words
        launch = processes.start(*command, stdout=output, stderr=subprocess.STDOUT)
    try:
        with Commander() as commander:
            yield commander
    finally:
        launch.send_signal(signal.SIGINT)
        launch.wait(60)


def fly(commander, mission):
    commander.send(mission)
    plan, statuses = commander.start(timeout_s=400), []
    for status in commander.follow():
        if status.message not in (earlier.message for earlier in statuses[-4:]):
            print(status.drone, f"{status.elapsed_s:.0f} s", status.soc, status.message)
        assert status.phase.value != "hands_off", status.message
        statuses.append(status)
    print(f"planned {plan.total_time_s:.0f} s, {plan.energy_wh:.2f} Wh;", commander.result)
    assert commander.result.completed and not commander.result.presumed
    return plan, statuses


def test_three_sorties_in_wind_and_a_second_mission_as_the_fit_predicts(
    autopilot, processes, tmp_path
):
    # With no hovers, which `fit` would take for a pause that the drone makes at every corner.
    first = write_farm(tmp_path, wind=WIND, sites=[place(*xy, name=n) for n, xy in SITES.items()])
    with launched(processes, autopilot, first) as commander:
        _, statuses = fly(commander, first)
    assert statuses[-1].sortie >= 3 and commander.result.lowest_soc >= 0.3

    (again := tmp_path / "again").mkdir()
    (again / "drone.json").write_text(json.dumps(json.loads(first.read_text())["drone"]))
    logs, fitted = sorted((tmp_path / "run").glob(LOGS[autopilot])), again / "fitted.yaml"
    known = "--drone", again / "drone.json", "--wind", "5@270"  # these logs hold no wind
    fit = processes.dronetour("fit", *logs, *known, "-o", fitted)
    print(*fit.communicate(timeout=300))
    assert fit.returncode == 0

    # Other sites, another wind and another height. Gazebo is given the first drone again, so that
    # nothing of the fit reaches the battery that it is judged by.
    sites = [place(*xy, name=f"s{k}", hover_s=3 * k) for k, xy in enumerate(OTHER_SITES)]
    second = {"sites": sites, "stations": [place(0, 200, name="barn")], "altitude_m": 20}
    second |= {"wind": {"speed_mps": 5, "from_deg": 20}, "no_fly": []}
    with launched(processes, autopilot, write_farm(again, **second)) as commander:
        plan, _ = fly(commander, write_farm(tmp_path, drone=str(fitted), **second))
    assert plan.energy_wh == pytest.approx(commander.result.energy_wh, rel=0.05)


def test_two_drones_fly_apart_in_one_world_and_each_has_a_camera(
    autopilot, processes, outsider, tmp_path
):
    from sensor_msgs.msg import CompressedImage

    sites = [place(70, 70, name="gate", hover_s=15), place(-70, 70, name="pond", hover_s=15)]
    mission = write_farm(tmp_path, fleet=2, drone_names=["ada", "bo"], sites=sites, stations=[])
    pictures = [outsider.listen(CompressedImage, f"/{n}/camera/compressed") for n in ("ada", "bo")]
    with launched(processes, autopilot, mission, camera=True) as commander:
        _, statuses = fly(commander, mission)
        outsider.until(lambda: all(pictures))
    frame, latest, gaps_m = LocalFrame.at(**BASE), {}, []
    for status in statuses:
        latest[status.drone] = *frame.to_xy(status.lat, status.lon), status.height_m
        gaps_m += itertools.starmap(math.dist, itertools.combinations(latest.values(), 2))
    print(f"least distance {min(gaps_m):.1f} m")
    assert len(latest) == 2 and min(gaps_m) > 3
