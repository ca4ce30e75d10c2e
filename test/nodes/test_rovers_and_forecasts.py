"""The planner's ties to the world beside its drones: a rover's topics, and a forecast's file."""

import json

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String

from dronetour_ros.io.files import write_atomically

from support.flights import place
from support.ros import free_port, write_mission
from support.timed import QUICK


@pytest.mark.long
def test_a_new_forecast_is_planned_for_and_a_bad_one_is_not(processes, outsider, tmp_path):
    def blows(*speeds_mps):
        rows = (f"{3600 * k},{speed},270" for k, speed in enumerate(speeds_mps))
        write_atomically(tmp_path / "wind.csv", "\n".join(["time,speed_mps,from_deg", *rows]))

    def take_off_s():
        return json.loads(plans[-1].data)["routes"][0]["stops"][0]["depart_s"]

    blows(1, 1, 1, 1)
    path = write_mission(tmp_path, wind={"forecast": "wind.csv"}, max_wind_mps=6, drone=QUICK)
    processes.node("planner", mission=path, time_limit_s=0.3)
    plans = outsider.listen(String, "/mission/plan", latched=True)
    outsider.until(lambda: plans, limit_s=200)
    assert take_off_s() == 0
    blows(15, 1, 1, 1)
    outsider.until(lambda: take_off_s() == 3600)
    blows(1, "gale")
    outsider.diagnosis("/planner", "gale")
    assert take_off_s() == 3600


@pytest.mark.long
def test_no_sortie_leaves_for_a_rover_until_its_own_position_shows_it_parked(
    processes, outsider, tmp_path
):
    stops = [place(200, 40, name="yard"), place(260, 40, name="ford")]
    path = write_mission(
        tmp_path,
        drone=QUICK,
        stations=[],
        sites=[place(400, 0, name="mast")],
        rovers=[{"name": "van", "speed_mps": 6, "swap_s": 20, "stops": stops}],
    )
    port, clock = free_port(), {"use_sim_time": True}
    processes.simulator(path, port, "--autopilot", "px4", "--speedup", 15)
    processes.node("planner", mission=path, time_limit_s=0.3, **clock)
    processes.node("mavlink_bridge", connect=f"udpin:127.0.0.1:{port}", publish_clock=True, **clock)
    heard = outsider.listen(String, "/drone1/mission/status", latched=True)
    goals = outsider.listen(PoseStamped, "/van/goal_pose", latched=True)

    def status():
        return json.loads(heard[-1].data) if heard else {}

    outsider.until(lambda: status().get("ready"), limit_s=200)
    assert outsider.call("/drone1/mission/start").success
    outsider.until(lambda: goals and "the rover to be parked" in status()["message"])
    assert not any(json.loads(message.data)["armed"] for message in heard)
    goal = goals[-1].pose.position
    assert (goals[-1].header.frame_id, round(goal.y)) == ("map", 40)
    processes.node("rovers.sim_rover", "-r", "__ns:=/van", mission=path, **clock)
    outsider.until(lambda: status()["armed"])
