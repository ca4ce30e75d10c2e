import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64, String

from support.flights import plan_along, yard

NODE = "/drone1/power_estimator"


@pytest.mark.long
def test_sensors_in_and_watts_out(processes, outsider):
    processes.node("power_estimator")
    watts = outsider.listen(Float64, "/drone1/power/predicted")
    imu, velocity, wind = Imu(), TwistStamped(), TwistWithCovarianceStamped()
    imu.orientation.w, imu.linear_acceleration.z, velocity.twist.linear.x = 1.0, 9.80665, 5.0
    sensors = []

    def add(message, name):
        topic = f"/drone1/{name}"
        sensors.append((outsider.publisher(type(message), topic, qos_profile_sensor_data), message))

    def publish():
        for publisher, message in sensors:
            publisher.publish(message)

    def reaches(expected_w):
        outsider.until(lambda: watts and watts[-1].data == pytest.approx(expected_w), publish)

    assert outsider.diagnosis(NODE, "no fresh velocity").level == b"\x02"
    assert not watts
    add(imu, "imu")
    add(velocity, "velocity")
    reaches(433.9 - 1.526 * 5)
    outsider.diagnosis(NODE, "assuming the solo preset", publish)

    plan = plan_along(yard(payload_kg=0.1, wind={"speed_mps": 2, "from_deg": 90}))
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    outsider.publisher(String, "/mission/plan", latched).publish(String(data=plan.to_json()))
    reaches(433.9 + 22 - 1.526 * 5 + 1.332 * 10)
    outsider.diagnosis(NODE, "using the mission's wind", publish)

    wind.twist.twist.linear.x = 3.0
    add(wind, "wind")
    reaches(433.9 + 22 - 1.526 * 5 - 1.332 * 15)


def test_a_bad_parameter_is_one_message(processes):
    node = processes.node("power_estimator", payload_kg=-1)
    _, errors = node.communicate(timeout=60)
    assert node.returncode == 2
    assert "payload_kg: must be greater than or equal to 0" in errors
    assert "Traceback" not in errors
