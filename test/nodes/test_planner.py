import json

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from support.flights import mission_document, place


def corners(path):
    points = (pose.pose.position for pose in path.poses)
    return [(round(point.x), round(point.y), round(point.z)) for point in points]


def test_goals_in_and_waypoints_out(processes, outsider):
    processes.node("planner", solver="nearest")
    paths = outsider.listen(Path, "/drone1/waypoints", latched=True)
    goals = outsider.publisher(String, "/mission/goal")

    def send(**changes):
        goals.publish(String(data=json.dumps(mission_document(**changes))))

    outsider.diagnosis("/planner", "waiting for a goal")
    send()
    outsider.until(lambda: paths, limit_s=200)  # the solver may have to be compiled
    assert paths[0].header.frame_id == "map"
    assert corners(paths[0])[:2] == corners(paths[0])[::-1][:2] == [(0, 0, 0), (0, 0, 15)]
    assert {(120, 120, 15), (120, -120, 15)} <= set(corners(paths[0]))

    for changes, reason in [
        ({"altitud_m": 1}, "Did you mean 'altitude_m'"),
        ({"drone": "drone.yaml"}, "cannot name a file"),
        ({"sites": [place(9000, 0, name="faraway")]}, "faraway"),
    ]:
        send(**changes)
        assert outsider.diagnosis("/planner", reason).level == b"\x02"
    assert len(paths) == 1

    pose = PoseStamped()
    pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = "map", -40.0, 30.0
    outsider.publisher(PoseStamped, "/goal_pose").publish(pose)
    outsider.until(lambda: {(-40, 30, 15), (120, 120, 15)} <= set(corners(paths[-1])))

    plans = outsider.listen(String, "/mission/plan", latched=True)
    battery = outsider.publisher(BatteryState, "/drone1/battery")
    outsider.until(lambda: len(plans) == 1)
    outsider.until(lambda: len(plans) == 2, lambda: battery.publish(BatteryState(percentage=0.5)))
    assert json.loads(plans[1].data)["routes"][0]["stops"][0]["soc_arrive"] == 0.5
