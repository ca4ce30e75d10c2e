"""The interfaces of `dronetour_msgs`. Where that package is not built, these do nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from rclpy.node import Node
from std_msgs.msg import Header

from dronetour_ros.flight.core.status import Progress
from dronetour_ros.mission.plan import Plan
from dronetour_ros.nodes.base import LATCHED

try:
    from dronetour_msgs.msg import Plan as PlanMessage
    from dronetour_msgs.msg import Status
except ImportError:
    IS_BUILT = False
else:
    IS_BUILT = True
    from dronetour_ros.nodes.typed import conversions

if TYPE_CHECKING:
    from dronetour_ros.nodes.typed.mission_server import MissionServer


def status_publisher(node: Node) -> Callable[[Progress], None]:
    if not IS_BUILT:
        return lambda _: None
    publisher = node.create_publisher(Status, "mission/state", LATCHED)
    return lambda now: publisher.publish(conversions.status(node.get_clock().now().to_msg(), now))


def plan_publisher(node: Node) -> Callable[[Header, Plan], None]:
    if not IS_BUILT:
        return lambda *_: None
    publisher = node.create_publisher(PlanMessage, "mission/itinerary", LATCHED)
    return lambda header, plan: publisher.publish(conversions.plan(header, plan))


def serve_missions(node: Node) -> MissionServer | None:
    if not IS_BUILT:
        return None
    from dronetour_ros.nodes.typed.mission_server import MissionServer

    return MissionServer(node)
