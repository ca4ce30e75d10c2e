import json
import math

import pytest
import yaml

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, Imu, NavSatFix
from std_msgs.msg import String

from dronetour_ros.io.files import installed_file
from dronetour_ros.nodes.mavlink_bridge import BridgeParameters
from dronetour_ros.nodes.planner import PlannerParameters
from dronetour_ros.nodes.power_estimator import EstimatorParameters

from support.flights import BASE, plan_along, yard
from support.ros import free_port, write_mission

NODE = "/drone1/mavlink_bridge"


@pytest.mark.long
def test_an_operator_flies_a_plan_over_topics_and_services(processes, outsider, tmp_path):
    port, mission = free_port(), write_mission(tmp_path)
    config = ("--params-file", installed_file("config/dronetour.yaml"))
    processes.node("mavlink_bridge", *config, connect=f"udpin:127.0.0.1:{port}", publish_clock=True)
    simulator = processes.simulator(
        mission, port, "--autopilot", "px4", "--speedup", 40, "--silent-pads"
    )
    statuses = outsider.listen(String, "/drone1/mission/status", latched=True)
    kinds = {"battery": BatteryState, "gps": NavSatFix, "imu": Imu, "velocity": TwistStamped}
    heard = {name: outsider.listen(kind, f"/drone1/{name}") for name, kind in kinds.items()}
    clock = outsider.listen(Clock, "/clock")

    def status(key):
        return json.loads(statuses[-1].data)[key] if statuses else None

    outsider.until(lambda: all(heard.values()) and status("soc") == 1)
    assert heard["gps"][-1].latitude == pytest.approx(BASE["lat"], abs=1e-5)
    outsider.until(lambda: heard["imu"][-1].linear_acceleration.z == pytest.approx(9.8, abs=0.2))
    assert math.isnan(heard["battery"][-1].capacity)
    assert outsider.call("/drone1/mission/start").message == "there is no plan yet"

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    plan = String(data=plan_along(yard()).to_json())
    outsider.publisher(String, "/mission/plan", latched).publish(plan)
    outsider.until(lambda: status("ready"))
    assert not status("armed")
    assert outsider.call("/drone1/mission/start").success
    outsider.until(lambda: status("phase") == "charging")
    assert min(message.current for message in heard["battery"]) < -10
    # The first leg runs north-east at 5 m/s.
    velocities = [(m.twist.linear.x, m.twist.linear.y) for m in heard["velocity"]]
    assert pytest.approx((3.54, 3.54), abs=0.3) in velocities
    assert clock[-1].clock.sec - clock[0].clock.sec > 90

    assert outsider.call("/drone1/mission/pause").success
    # The subscription is best-effort, so a single message may come before it has matched.
    pad, report = (
        outsider.publisher(BatteryState, "/drone1/pad/battery"),
        BatteryState(percentage=0.9),
    )
    outsider.until(lambda: status("soc_source") == "report", lambda: pad.publish(report))
    assert status("phase") == "paused"
    assert outsider.call("/drone1/mission/resume").success
    outsider.until(lambda: status("phase") == "flying")
    assert outsider.call("/drone1/mission/abort").success
    outsider.until(lambda: status("phase") == "aborted")

    simulator.terminate()
    assert outsider.diagnosis(NODE, "silent").level == b"\x02"


def test_the_shipped_parameter_file_holds_the_defaults():
    config = yaml.safe_load(installed_file("config/dronetour.yaml").read_text())
    for name, schema in [
        ("planner", PlannerParameters),
        ("power_estimator", EstimatorParameters),
        ("mavlink_bridge", BridgeParameters),
    ]:
        assert schema(**config[f"/**/{name}"]["ros__parameters"]) == schema()
        assert all(field.description for field in schema.model_fields.values())
