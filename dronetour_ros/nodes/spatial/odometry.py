"""One drone's odometry and transforms, by REP 105: map, then its odom, then its base_link."""

from __future__ import annotations

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Header

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.flight.core.vehicle_state import Attitude, Position
from dronetour_ros.flight.monitor.odometer import Odometer
from dronetour_ros.nodes import messages
from dronetour_ros.nodes.base import LATCHED
from dronetour_ros.nodes.names import PLAIN_BODY, System

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # every ROS install has it, but rclpy from PyPI does not
    TFMessage = None


class OdometryPublisher:
    """The publisher of `odom`, and of the drone's part of the tf tree."""

    def __init__(self, node: Node, system: System, drone: str, *, tf: bool) -> None:
        self._map = system.map_frame
        self._odom, self._body = system.frame(drone, "odom"), system.frame(drone, PLAIN_BODY)
        self._odometer = Odometer()
        self._origin_m: Floats | None = None  # of odom, in the map
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._tf = node.create_publisher(TFMessage, "/tf", 100) if tf and TFMessage else None
        if self._tf and (sensors := system.sensor_frame(drone)) != self._body:
            same = _transform(Header(frame_id=self._body), sensors, (0.0, 0.0, 0.0))
            static = node.create_publisher(TFMessage, "/tf_static", LATCHED)
            static.publish(TFMessage(transforms=[same]))

    def publish(
        self, stamp: Time, here: Position, attitude: Attitude, in_map_m: Floats | None
    ) -> None:
        """While its place in the map is unknown, the last link to the map stands."""
        odom_m, turn = self._odometer.update(here), messages.rotation(attitude)
        message = Odometry(header=Header(stamp=stamp, frame_id=self._odom))
        message.child_frame_id = self._body
        pose, twist = message.pose.pose, message.twist.twist
        x, y, z = odom_m.tolist()
        pose.position, pose.orientation = Point(x=x, y=y, z=z), messages.quaternion(turn)
        twist.linear = messages.vector(turn.apply(here.velocity_mps, inverse=True))
        twist.angular = messages.vector(attitude.rates_radps)
        self._odometry.publish(message)
        if self._tf is None:
            return
        links = [_transform(message.header, self._body, (x, y, z), pose.orientation)]
        self._origin_m = self._origin_m if in_map_m is None else in_map_m - odom_m
        if self._origin_m is not None:
            header = Header(stamp=stamp, frame_id=self._map)
            links.insert(0, _transform(header, self._odom, tuple(self._origin_m)))
        self._tf.publish(TFMessage(transforms=links))


def _transform(
    header: Header, child: str, shift_m: tuple[float, float, float], turn: Quaternion | None = None
) -> TransformStamped:
    link = TransformStamped(header=header, child_frame_id=child)
    link.transform.translation = messages.vector(shift_m)
    link.transform.rotation = turn or Quaternion(w=1.0)
    return link
