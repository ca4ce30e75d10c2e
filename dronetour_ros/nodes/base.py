"""What every node shares: parameters, diagnostics, quality of service, and `main`."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from dronetour_ros.mission.errors import DronetourError
from dronetour_ros.mission.schema import RecordT, validate

DEFAULT_DRONE = "drone1"
GOAL_TOPIC = "/mission/goal"
PLAN_TOPIC = "/mission/plan"
PADS_TOPIC = "/mission/pads"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Health(NamedTuple):
    level: bytes
    message: str
    values: Mapping[str, object]


class DronetourNode(Node):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.every(1.0, self.publish_health)

    def health(self) -> Health:
        raise NotImplementedError

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        """On the wall clock, since simulated time stops when the vehicle falls silent."""
        self.create_timer(period_s, callback, clock=self._wall_clock)

    def read_parameters(self, schema: type[RecordT]) -> RecordT:
        """Declare each field of `schema`, and check the values as a file's would be."""
        # ROS ignores an unknown name, as it may be another node's. A near miss is a slip.
        given: dict[str, Any] = {
            name: None
            for name in self._parameter_overrides
            if name not in schema.model_fields
            and get_close_matches(name, list(schema.model_fields), cutoff=0.85)
        }
        for name, field in schema.model_fields.items():
            # Dynamic typing lets `10` stand for `10.0`; the schema does the checking.
            descriptor = ParameterDescriptor(
                description=field.description, read_only=True, dynamic_typing=True
            )
            default = None if field.default == () else field.default
            value = self.declare_parameter(name, default, descriptor).value
            if value is not None:
                given[name] = list(value) if hasattr(value, "tolist") else value
        return validate(schema, given, f"{self.get_name()} parameters")

    def publish_health(self) -> None:
        level, message, values = self.health()
        status = DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name(),
            message=message,
            hardware_id=self.get_namespace().strip("/") or "ground",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)


def drone_names(fleet: int) -> list[str]:
    return [f"drone{number}" for number in range(1, fleet + 1)]


def run(make_node: Callable[[], Node]) -> int:
    rclpy.init()
    node = None
    try:
        node = make_node()
        rclpy.spin(node)
    except DronetourError as error:
        print(f"dronetour: {error}", file=sys.stderr)
        return error.exit_status
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    except Exception:
        if rclpy.ok():  # otherwise a signal shut the context down under a callback
            raise
    finally:
        with contextlib.suppress(KeyboardInterrupt):  # `ros2 launch` repeats a Ctrl-C
            if node:
                node.destroy_node()
            rclpy.try_shutdown()
    return 0
