"""A fleet's nodes in one process, for `dronetour fly` and `dronetour demo`."""

from __future__ import annotations

import os
import secrets
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64, String

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.nodes import base
from dronetour_ros.nodes.mavlink_bridge import MavlinkBridge
from dronetour_ros.nodes.names import DEFAULT_DRONE, STATUS, System
from dronetour_ros.nodes.planner import Planner
from dronetour_ros.nodes.power_estimator import PowerEstimator
from dronetour_ros.nodes.rovers.sim_rover import SimulatedRover

_SPIN_S = 0.02
_GLOBAL_TOPICS = ("/diagnostics", "/tf", "/tf_static")
_WAYS_OFF_THE_MACHINE = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


class Graph:
    """A flight's nodes, run in one process.

    The nodes talk over DDS. An operator's requests go straight to this process's bridges,
    so they cannot reach others of the same name.
    """

    def __init__(
        self,
        planner: dict[str, Any],
        bridges: list[dict[str, Any]],
        *,
        names: Sequence[str] = (DEFAULT_DRONE,),
        namespace: str = "",
        private: bool = False,
        params: Path | None = None,
        simulated_rovers: Sequence[str] = (),
    ) -> None:
        words = ["--ros-args", "--disable-stdout-logs", "--disable-external-lib-logs"]
        words += ["--params-file", str(params)] if params else []
        self._context = rclpy.Context()
        drones, system = names, _isolate() if private else System.named(namespace)
        root, rules = system.prefix, system.clock_remaps
        rules += [(topic, root + topic) for topic in _GLOBAL_TOPICS if private]
        remaps = [word for old, new in rules for word in ("-r", f"{old}:={new}")]
        try:
            rclpy.init(
                args=[*words, *remaps],
                context=self._context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
        except RuntimeError as error:
            raise InputError(f"ROS 2 did not start: {str(error).split(', at ')[0]}") from None
        self._executor = SingleThreadedExecutor(context=self._context)
        self._status_topics = {drone: system.name(drone, STATUS) for drone in drones}
        self.updates: deque[Progress] = deque()
        self.predicted_w: dict[str, float] = {}
        self.bridge_nodes: list[MavlinkBridge] = []
        follow = {"use_sim_time": bool(bridges[0].get("publish_clock"))}
        try:
            for drone, bridge in zip(drones, bridges, strict=True):
                one_clock = {"publish_clock": False} if self.bridge_nodes else {}
                space = f"{root}/{drone}"
                self.bridge_nodes.append(
                    self._add(MavlinkBridge, bridge | follow | one_clock, space)
                )
                self._add(PowerEstimator, follow, space)
            for rover in simulated_rovers:
                own = {"mission": planner["mission"]}
                self._add(SimulatedRover, own | follow, f"{root}/{rover}")
            self.bridge_node = self.bridge_nodes[0]
            self.planner = self._add(Planner, planner | follow, root)
        except BaseException:
            self.close()
            raise
        self._console = Node("console", context=self._context, start_parameter_services=False)
        for drone, topic in self._status_topics.items():
            self._console.create_subscription(String, topic, self._on_status, base.LATCHED)
            power = f"{root}/{drone}/power/predicted"
            self._console.create_subscription(Float64, power, partial(self._on_power, drone), 1)
        self._executor.add_node(self._console)

    @property
    def twin(self) -> str | None:
        """A drone whose name another bridge goes by too."""
        count = self._console.count_publishers
        return next((name for name, topic in self._status_topics.items() if count(topic) > 1), None)

    def spin(self, duration_s: float) -> None:
        end_s = time.monotonic() + duration_s
        # With another timeout, rclpy forgets its turn, and busy timers starve the subscriptions.
        while time.monotonic() < end_s:
            self._executor.spin_once(timeout_sec=_SPIN_S)

    def close(self) -> None:
        for node in self._executor.get_nodes():
            node.destroy_node()
        self._context.try_shutdown()

    def _add(self, kind: Callable[..., Node], parameters: dict[str, Any], namespace: str) -> Any:
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        node = kind(context=self._context, namespace=namespace, parameter_overrides=overrides)
        self._executor.add_node(node)
        return node

    def _on_status(self, message: String) -> None:
        self.updates.append(Progress.model_validate_json(message.data))

    def _on_power(self, drone: str, message: Float64) -> None:
        self.predicted_w[drone] = message.data


def _isolate() -> System:
    """Keep to loopback, another domain and a namespace that nobody else has."""
    for name in _WAYS_OFF_THE_MACHINE:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    domains = [str(n) for n in range(1, 101) if str(n) != os.environ.get("ROS_DOMAIN_ID")]
    os.environ["ROS_DOMAIN_ID"] = secrets.choice(domains)
    return System(f"/demo_{secrets.token_hex(4)}")
