"""What every node shares: parameters, diagnostics, quality of service, and `main`."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile

from dronetour_ros.errors import DronetourError, InputError
from dronetour_ros.mission.schema import RecordT, validate

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Health(NamedTuple):
    """A node's diagnostic status."""

    level: bytes
    message: str
    values: Mapping[str, object]


class DronetourNode(Node):
    """A node with checked parameters, which reports its health on /diagnostics."""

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

    def read_parameters(
        self,
        schema: type[RecordT],
        live: Collection[str] = (),
        retune: Callable[[RecordT], None] = lambda _: None,
    ) -> RecordT:
        """Declare each field of `schema`, and check the values as a file's would be.

        Those in `live` can be set at run time, and `retune` then gets the whole record.
        """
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
                description=field.description, read_only=name not in live, dynamic_typing=True
            )
            default = None if field.default == () else field.default
            value = self.declare_parameter(name, default, descriptor).value
            if value is not None:
                given[name] = list(value) if hasattr(value, "tolist") else value
        source = f"{self.get_name()} parameters"

        def on_set(parameters: list[Parameter]) -> SetParametersResult:
            changes = {p.name: p.value for p in parameters if p.name in live}
            try:
                if changes:
                    retune(validate(schema, given | changes, source))
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            given.update(changes)
            return SetParametersResult(successful=True)

        self.add_on_set_parameters_callback(on_set)
        return validate(schema, given, source)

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
