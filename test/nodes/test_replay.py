"""The estimator on a bag of MAVROS's topics, played over DDS with /clock."""

import ast
import math
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import Reader, Writer
from rosbags.typesys import Stores, get_typestore
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, Imu, NavSatFix
from std_msgs.msg import Float64, Header

from dronetour_ros.energy.models.power import power_model
from dronetour_ros.nodes.messages import stamp_at

from support.flights import place, plan_along, yard

NODE = "/drone1/power_estimator"
PLAN = plan_along(yard())
TOPICS = {
    "/mavros/imu/data": Imu,
    "/mavros/wind_estimation": TwistWithCovarianceStamped,
    "/mavros/local_position/velocity_local": TwistStamped,
    "/mavros/global_position/global": NavSatFix,
    "/mavros/battery": BatteryState,
}


def remappings():
    """The launch file's own, read without importing `launch`."""
    source = ast.parse((Path(__file__).parents[2] / "launch/mavros.launch.py").read_text())
    values = {n.targets[0].id: n.value for n in source.body if isinstance(n, ast.Assign)}
    pairs = ast.literal_eval(values["TOPICS"]).items()
    return [word for ours, theirs in pairs for word in ("-r", f"{ours}:=/mavros/{theirs}")]


def moment(second):
    """On the way to the gate, drawing 30% more than the model from two packs."""
    header = Header(stamp=stamp_at(1000 + second))
    imu, wind, velocity, fix = (kind(header=header) for kind in list(TOPICS.values())[:4])
    imu.orientation.w, imu.linear_acceleration.z = 1.0, 9.80665
    wind.twist.twist.linear.x, wind.twist.covariance[0] = 2.0, -1.0
    velocity.twist.linear.x = velocity.twist.linear.y = 3.0
    fix.latitude, fix.longitude = place(3 * second, 3 * second).values()
    fix.status.status, fix.altitude = 0, 450.0
    amps = -1.3 * float(power_model(PLAN.mission.drone, 0).power_w((3, 3, 0), [0] * 3, (2, 0, 0)))
    packs = [("id0", amps / 30, 0.9), ("id1", amps / 30, 0.6), ("id2", 0.01, -0.01)]
    batteries = [
        BatteryState(header=header, location=name, voltage=15.0, current=a, percentage=soc)
        for name, a, soc in packs
    ]
    return [imu, wind, velocity, fix, *batteries]


def write_bag(path, duration_s):
    store = get_typestore(Stores.LATEST)
    with Writer(path, version=8) as bag:
        connections = {
            kind: bag.add_connection(
                topic, f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}", typestore=store
            )
            for topic, kind in TOPICS.items()
        }
        for second in range(duration_s):
            for order, message in enumerate(moment(second)):
                stamp_ns = (1000 + second) * 10**9 + order
                bag.write(connections[type(message)], stamp_ns, serialize_message(message))


@pytest.mark.long
def test_learns_from_a_bag_and_starts_anew_when_it_loops(processes, outsider, tmp_path):
    write_bag(tmp_path / "bag", 36)
    PLAN.save(tmp_path / "plan.json")
    processes.node("power_estimator", *remappings(), plan="plan.json", use_sim_time=True, stale_s=1)
    correction, sortie_wh, pad_wh, arrival = (
        outsider.listen(Float64, f"/drone1/{topic}")
        for topic in ("power/correction", "energy/sortie_wh", "energy/pad_wh", "energy/arrival_soc")
    )
    publishers = {t: outsider.publisher(k, t, qos_profile_sensor_data) for t, k in TOPICS.items()}
    clock = outsider.publisher(Clock, "/clock")
    outsider.diagnosis(NODE, "no fresh position")
    assert not sortie_wh

    def play(from_s, to_s):
        with Reader(tmp_path / "bag") as bag:
            span = {"start": (1000 + from_s) * 10**9, "stop": (1000 + to_s) * 10**9}
            for connection, stamp_ns, data in bag.messages(**span):
                if stamp_ns % 10**9 == 0:
                    clock.publish(Clock(clock=stamp_at(stamp_ns / 1e9)))
                    outsider.spin(0.05)
                publishers[connection.topic].publish(bytes(data))

    def hold():
        play(35, 36)

    play(0, 36)
    outsider.until(lambda: correction[-1].data == pytest.approx(1.3, abs=0.01), hold)
    status = outsider.diagnosis(NODE, "it would reach barn below the floor", hold)
    values = {pair.key: pair.value for pair in status.values}
    assert (values["wind"], values["sortie_ends_at"]) == ("autopilot", "barn")
    outsider.until(lambda: arrival[-1].data == pytest.approx(0.6 - sortie_wh[-1].data / 26), hold)
    assert 0 < pad_wh[-1].data < sortie_wh[-1].data

    silent = outsider.diagnosis(NODE, "no fresh battery")
    assert math.isnan(float(next(v.value for v in silent.values if v.key == "sortie_wh")))
    assert correction[-1].data == pytest.approx(1.3, abs=0.01)
    outsider.until(lambda: correction[-1].data == 1, lambda: play(0, 1))
