"""Setting parameters of running nodes, as `ros2 param set` does."""

import json

import pytest

pytest.importorskip("rclpy")

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import String

from support.flights import mission_document, plan_along, yard
from support.ros import free_port, write_mission


def set_one(outsider, node, name, value):
    wanted = [Parameter(name, value=value).to_parameter_msg()]
    return outsider.ask(SetParameters, f"{node}/set_parameters", parameters=wanted).results[0]


@pytest.mark.long
def test_the_planners_next_plan_takes_a_new_solver(processes, outsider):
    processes.node("planner")
    assert "must be one of" in set_one(outsider, "/planner", "solver", "magic").reason
    assert not set_one(outsider, "/planner", "mission", "other.yaml").successful
    assert set_one(outsider, "/planner", "solver", "exact").successful
    plans = outsider.listen(String, "/mission/plan", latched=True)
    outsider.publisher(String, "/mission/goal").publish(String(data=json.dumps(mission_document())))
    assert json.loads(outsider.until(lambda: plans)[0].data)["solver"] == "exact"


@pytest.mark.long
def test_a_time_limit_changes_in_flight_and_the_guard_cannot(processes, outsider, tmp_path):
    from dronetour_ros.nodes.base import LATCHED

    port, node = free_port(), "/drone1/mavlink_bridge"
    processes.node("mavlink_bridge", connect=f"udpin:127.0.0.1:{port}")
    simulator = processes.simulator(
        write_mission(tmp_path), port, "--autopilot", "px4", "--speedup", 5
    )
    statuses = outsider.listen(String, "/drone1/mission/status", latched=True)

    def status(key):
        return json.loads(statuses[-1].data)[key] if statuses else None

    plan = String(data=plan_along(yard()).to_json())
    outsider.publisher(String, "/mission/plan", LATCHED).publish(plan)
    outsider.until(lambda: status("ready"))
    assert outsider.call("/drone1/mission/start").success
    outsider.until(lambda: status("phase") == "flying")
    assert not set_one(outsider, node, "guard", False).successful
    assert "link_timeout_s" in set_one(outsider, node, "link_timeout_s", -1).reason
    assert set_one(outsider, node, "link_timeout_s", 4).successful
    simulator.kill()
    outsider.until(lambda: status("phase") == "failed", limit_s=30)  # the default is 120 s
