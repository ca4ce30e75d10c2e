import json
import math

import pytest
import yaml

pytest.importorskip("rclpy")

from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.io.files import installed_file
from dronetour_ros.nodes.base import LATCHED
from dronetour_ros.nodes.spatial import markers

from support.flights import BASE, mission_document, place, plan_along, yard
from support.ros import write_mission

POND = place(-200, 50, radius_m=30)


def named(found, space):
    return [marker for marker in found if marker.ns == space]


def xyz(point):
    return pytest.approx((point.x, point.y, point.z), abs=0.01)


def test_the_scene_is_where_the_mission_says():
    barn = place(240, 0, name="barn", elevation_m=104)
    mission = yard(no_fly=[POND], stations=[barn], base=BASE | {"elevation_m": 100})
    found = markers.scene(plan_along(mission), {"gate"}, 4.0)
    assert len({(marker.ns, marker.id) for marker in found}) == len(found)
    assert {marker.header.frame_id for marker in found} == {"map"}
    gate, pond = named(found, "sites")
    assert xyz(gate.pose.position) == (120, 120, 15)
    assert gate.color != pond.color
    assert xyz(named(found, "pads")[1].pose.position) == (240, 0, 4)
    outline = named(found, "zones")[0].points
    assert {round(math.hypot(point.x + 200, point.y - 50), 2) for point in outline} == {30}
    assert [label.text for label in named(found, "names")] == ["base", "barn", "gate", "pond"]

    aloft = Progress(phase=Phase.FLYING, message="", armed=True, pad="barn", height_m=11)
    statuses = {"drone1": aloft.model_copy(update=place(200, 10)), "drone2": aloft}
    body, label = markers.drones(mission, statuses, 4.0)  # drone2's place is unknown
    assert xyz(body.pose.position) == (200, 10, 15)
    assert label.text.split("\n") == ["drone1", "charge unknown", "silent"]


def test_the_planner_latches_what_the_rviz_config_shows(processes, outsider, tmp_path):
    config = yaml.safe_load(installed_file("config/dronetour.rviz").read_text())
    displays = config["Visualization Manager"]["Displays"]
    topics = [d["Topic"]["Value"] for d in displays if d["Class"].endswith("/MarkerArray")]
    processes.node("planner", mission=write_mission(tmp_path, no_fly=[POND]), solver="nearest")
    outsider.diagnosis("/planner", "planned yard")
    scenes, drones = (outsider.listen(MarkerArray, topic, latched=True) for topic in topics)
    outsider.until(lambda: scenes and named(scenes[-1].markers, "zones"))

    here = Progress(phase=Phase.IDLE, message="", height_m=0, **place(3, 4))
    status = outsider.publisher(String, "/drone1/mission/status", LATCHED)
    status.publish(String(data=here.model_dump_json()))
    outsider.until(lambda: drones and named(drones[-1].markers, "drones"))
    assert xyz(named(drones[-1].markers, "drones")[0].pose.position) == (3, 4, 0)

    goal = String(data=json.dumps(mission_document()))
    outsider.publisher(String, "/mission/goal").publish(goal)
    outsider.until(lambda: not named(scenes[-1].markers, "zones"))
    wipe = scenes[-1].markers[0]
    assert (wipe.action, wipe.ns) == (Marker.DELETEALL, "")
