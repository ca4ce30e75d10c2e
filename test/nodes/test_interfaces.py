"""What needs interface packages that colcon builds. `make test-jazzy` builds them."""

import importlib
import json
import math
import os

import pytest

need = (
    importlib.import_module if os.environ.get("DRONETOUR_NEEDS_INTERFACES") else pytest.importorskip
)
need("dronetour_msgs.action._fly_mission")  # the source folder alone would pass for the package
need("tf2_msgs.msg")

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState, NavSatFix
from tf2_msgs.msg import TFMessage

from dronetour_msgs.action import FlyMission
from dronetour_msgs.msg import Plan, Status
from dronetour_msgs.srv import PlanMission

from support.flights import place
from support.ros import write_mission

RECORDED = {"battery": BatteryState, "gps": NavSatFix, "velocity": TwistStamped}


def send_goal(outsider, feedback, namespace="", **goal):
    client = ActionClient(outsider.node, FlyMission, f"{namespace}/mission/fly_mission")
    outsider.until(client.server_is_ready)
    outsider.spin(0.5)
    sent = client.send_goal_async(FlyMission.Goal(**goal), lambda m: feedback.append(m.feedback))
    return outsider.result(sent)


def write_bag(path, heard):
    store = get_typestore(Stores.ROS2_JAZZY)
    with Writer(path, version=8) as bag:
        for topic, messages in heard.items():
            kind = type(messages[0])
            name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
            connection = bag.add_connection(topic, name, typestore=store)
            for message in messages:
                stamp_ns = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
                bag.write(connection, stamp_ns, serialize_message(message))


def test_the_action_flies_a_mission_and_fit_reads_its_bag(processes, outsider, tmp_path):
    mission = write_mission(tmp_path, drone_names=["uav1"])
    processes.system(mission, "/farm", ["uav1"], speedup=8)
    heard = {(t := f"/farm/uav1/{n}"): outsider.listen(kind, t) for n, kind in RECORDED.items()}
    states = outsider.listen(Status, "/farm/uav1/mission/state", latched=True)
    feedback = []
    goal = send_goal(outsider, feedback, "/farm", mission=mission.read_text())
    outsider.until(lambda: feedback, limit_s=90)
    assert not send_goal(outsider, [], "/farm", mission=mission.read_text()).accepted
    end = outsider.result(goal.get_result_async(), limit_s=200)
    assert end.status == GoalStatus.STATUS_SUCCEEDED, end.result.message
    assert end.result.completed and sorted(end.result.visited) == ["gate", "pond"]
    assert sorted({each.sites_visited for each in feedback}) == [0, 1, 2]
    assert Status.PHASE_FLYING in {each.drones[0].phase for each in feedback}
    outsider.until(lambda: states[-1].phase == Status.PHASE_DONE)

    write_bag(tmp_path / "bag", heard)
    fit = processes.dronetour("fit", "bag", "--drone", "solo", "-o", "fitted.yaml")
    assert fit.wait(120) == 0, fit.stderr.read()
    predict = processes.dronetour("predict", "fitted.yaml", "bag", "--json")
    rows = json.loads(predict.communicate(timeout=120)[0])
    assert sum(row["measured_wh"] for row in rows) == pytest.approx(end.result.energy_wh, rel=0.1)


def test_the_service_plans_and_arms_nothing_and_a_cancel_lands(processes, outsider, tmp_path):
    mission = write_mission(tmp_path)
    processes.system(mission, speedup=10)
    plans = outsider.listen(Plan, "/mission/itinerary", latched=True)
    states = outsider.listen(Status, "/drone1/mission/state", latched=True)
    far = json.loads(mission.read_text()) | {"sites": [place(9000, 0, name="moon")]}
    for text, cause in {"sites: [": "mission", json.dumps(far): "moon"}.items():
        refusal = outsider.ask(PlanMission, "/mission/plan_mission", mission=text)
        assert not refusal.success and cause in refusal.message
    plan = outsider.ask(PlanMission, "/mission/plan_mission", mission=mission.read_text()).plan
    gate = next(stop for stop in plan.routes[0].stops if stop.name == "gate").position
    assert (gate.x, gate.y, gate.z) == pytest.approx((120, 120, 15), abs=0.01)
    outsider.until(lambda: plans and plans[-1].plan_id == plan.plan_id and states[-1].ready)

    for wrong in ({}, {"plan_id": "another"}):
        end = outsider.result(send_goal(outsider, [], **wrong).get_result_async())
        assert end.status == GoalStatus.STATUS_ABORTED and math.isnan(end.result.energy_wh)
    assert not any(state.armed for state in states)

    feedback = []
    goal = send_goal(outsider, feedback, plan_id=plan.plan_id)
    outsider.until(lambda: feedback and feedback[-1].drones[0].height_m > 10)
    assert outsider.result(goal.cancel_goal_async()).goals_canceling
    end = outsider.result(goal.get_result_async())
    assert end.status == GoalStatus.STATUS_CANCELED and not end.result.completed
    last = feedback[-1].drones[0]
    assert (last.phase, last.armed, last.pad) == (Status.PHASE_ABORTED, False, "base")


def test_tf_puts_each_drone_of_a_fleet_where_it_is(processes, outsider, tmp_path):
    mission = write_mission(tmp_path, fleet=2)
    processes.system(mission, drones=["drone1", "drone2"], speedup=10)
    transforms = outsider.listen(TFMessage, "/tf")
    static = outsider.listen(TFMessage, "/tf_static", latched=True)
    odometry = outsider.listen(Odometry, "/drone2/odom")
    assert outsider.ask(PlanMission, "/mission/plan_mission", mission=mission.read_text()).success

    def tree():
        return {t.child_frame_id: t for message in transforms for t in message.transforms}

    outsider.until(lambda: len(tree()) == 4 and static)
    assert static[0].transforms[0].child_frame_id == "base_link"
    for drone, east_m in {"drone1": 0, "drone2": 8}.items():
        odom, body = tree()[f"{drone}/odom"], tree()[f"{drone}/base_link"]
        assert (odom.header.frame_id, body.header.frame_id) == ("map", f"{drone}/odom")
        shifts = [link.transform.translation for link in (odom, body)]
        place_m = [sum(getattr(shift, axis) for shift in shifts) for axis in "xyz"]
        assert place_m == pytest.approx([east_m, 0, 0], abs=1)

    send_goal(outsider, [], mission=mission.read_text())
    outsider.until(lambda: abs(odometry[-1].pose.pose.position.y) > 50, limit_s=90)
    turn, ahead = odometry[-1].pose.pose.orientation, odometry[-1].twist.twist.linear
    east, north, up = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).apply(
        [ahead.x, ahead.y, ahead.z]
    )
    assert (east, abs(north), up) == pytest.approx((3.5, 3.5, 0), abs=0.5)
