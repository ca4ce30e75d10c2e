"""The station's ear on the ROS graph, and its way to the planner and the bridges."""

from __future__ import annotations

import contextlib
import logging
import math
import threading
import time
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistWithCovarianceStamped
from pydantic import ValidationError
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import BatteryState, CompressedImage
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger

from dronetour_ros.errors import InputError
from dronetour_ros.flight.bridge import Answer
from dronetour_ros.flight.core.status import Course, Progress, text_id
from dronetour_ros.flight.monitor.fleet_monitor import FRESH_S, FleetMonitor
from dronetour_ros.flight.monitor.snapshot import (
    REQUESTS,
    OperatorRequest,
    Snapshot,
    addressees,
    as_one_answer,
)
from dronetour_ros.mission.loading import mission_text, parse_plan
from dronetour_ros.mission.model import DRONE_NAME, MAX_FLEET, Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.nodes import base, names
from dronetour_ros.nodes.base import LATCHED
from dronetour_ros.nodes.names import System

FOUND_WITHIN_S = 1.0
ANSWER_WITHIN_S = 4.0
MAX_IMAGE_BYTES = 4 * 2**20
IMAGE_FRESH_S = 5.0  # a frozen picture would pass for a hovering drone
_DISCOVER_EVERY_S = 0.5
_MOST_DRONES = 4 * MAX_FLEET  # those of earlier missions stay known
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_MEDIA_TYPES = {b"\xff\xd8\xff": "image/jpeg", b"\x89PNG\r\n\x1a\n": "image/png"}


class PlannerReport(NamedTuple):
    """The planner's last diagnostic status, and when it came."""

    at_s: float
    message: str
    values: dict[str, str]

    def answers(self, goal_id: str, before: PlannerReport | None) -> bool:
        """The count tells a goal that is sent again from the last time that it was."""
        is_new = before is None or self.values.get("goals") != before.values.get("goals")
        return is_new and self.values.get("goal_id") == goal_id

    @property
    def refuses(self) -> bool:
        return self.values.get("refused") == "True"


class StationLink:
    """The ground station's connection to the ROS graph.

    It has its own thread, and leaves the process's signals alone. Only a goal or a request tells
    the graph anything. Given a `context`, it is a guest there, and ignores its ROS arguments.
    """

    def __init__(
        self, namespace: str = "", *, name: str = "station", context: rclpy.Context | None = None
    ) -> None:
        namespace = System.named(namespace).prefix
        self._context, self._owns_context = context or rclpy.Context(), context is None
        try:
            if self._owns_context:
                rclpy.init(context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"ROS 2 did not start: {str(error).split(', at ')[0]}") from None
        self._node = node = Node(
            name,
            namespace=namespace,
            context=self._context,
            use_global_arguments=self._owns_context,
            start_parameter_services=False,
        )
        self.system = System.named(node.get_namespace())
        self._listens_on = f"ROS domain {self._context.get_domain_id()}"
        self._listens_on += f", namespace {self.system.prefix}" * bool(self.system.prefix)
        self.planner: PlannerReport | None = None
        self._heard, self._lock = FleetMonitor(), threading.RLock()
        self._clients: dict[str, dict[OperatorRequest, Any]] = {}
        self._images: dict[str, tuple[float, tuple[bytes, str]]] = {}
        self._goals = node.create_publisher(String, names.GOAL, 10)
        node.create_subscription(String, names.PLAN, self._on_plan, LATCHED)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._spin, name="station link", daemon=True)
        self._thread.start()

    def snapshot(self) -> Snapshot:
        with self._lock:
            now_s = time.monotonic()
            has_planner = bool(self.planner and now_s - self.planner.at_s < FRESH_S)
            heard = self._heard.snapshot(now_s)
        return replace(heard, listens_on=self._listens_on, has_planner=has_planner)

    def statuses(self) -> dict[str, tuple[float, Progress]]:
        """By drone, each with when it came."""
        with self._lock:
            return self._heard.statuses

    def camera(self, drone: str) -> tuple[bytes, str] | None:
        at_s, image = self._images.get(drone, (-math.inf, None))
        return image if time.monotonic() - at_s < IMAGE_FRESH_S else None

    def send(self, mission: Mission) -> Answer:
        """With the planner's refusal, if that comes at once, as for a change in flight."""
        before, asked = self.planner, text_id(mission_text(mission))

        def is_answered() -> bool:
            return self.planner is not None and self.planner.answers(asked, before)

        answer = self.publish_goal(mission)
        if answer.success and self._await(is_answered, ANSWER_WITHIN_S):
            assert self.planner
            if self.planner.refuses:
                return Answer(False, self.planner.message)
        return answer

    def publish_goal(self, mission: Mission) -> Answer:
        if not self._await(self._goals.get_subscription_count, FOUND_WITHIN_S):
            return Answer(False, "no planner is heard. Check that it runs, in this ROS_DOMAIN_ID")
        self._goals.publish(String(data=mission_text(mission)))
        return Answer(True, f"sent {mission.name} to the planner")

    def request(
        self, name: OperatorRequest, drone: str | None = None, plan: Plan | None = None
    ) -> Answer:
        if name not in REQUESTS:
            return Answer(False, f"a request is one of {', '.join(REQUESTS)}")
        if self._closed.is_set():
            return Answer(False, "the station has left the ROS graph")
        if drone is not None and drone not in self._clients:
            return Answer(False, f"{drone} is not heard")
        if name == "start":
            chosen = self._starters(drone, plan)
        else:
            chosen = [drone] if drone else addressees(name, self.snapshot().drones)
        return chosen if isinstance(chosen, Answer) else self._call(name, chosen)

    def start_problem(self, plan: Plan) -> str | None:
        chosen = self._starters(None, plan)
        return chosen.message if isinstance(chosen, Answer) else None

    def close(self) -> None:
        self._closed.set()
        self._thread.join(ANSWER_WITHIN_S)

    def _starters(self, drone: str | None, plan: Plan | None) -> list[str] | Answer:
        """All that are asked for, or none."""
        with self._lock:
            chosen = self._heard.starters(drone, plan, time.monotonic())
        for name in () if isinstance(chosen, Answer) else chosen:
            if self._node.count_publishers(self.system.name(name, names.STATUS)) > 1:
                return Answer(False, f"two bridges go by {name}, and both would start. Stop one")
            if not self._clients[name]["start"].service_is_ready():
                return Answer(False, f"the bridge of {name} is not heard")
        return chosen

    def _call(self, name: OperatorRequest, drones: list[str]) -> Answer:
        """All at once, so that a drone out of reach delays no other's abort."""
        answers = dict.fromkeys(drones, Answer(False, "its bridge is not heard"))
        clients = {drone: self._clients[drone][name] for drone in drones}
        calls = {
            drone: client.call_async(Trigger.Request())
            for drone, client in clients.items()
            if client.service_is_ready()
        }

        def has_started(drone: str) -> bool:
            """DDS can lose the answer to a client that it has only just found."""
            return name == "start" and self.statuses()[drone][1].phase.active

        self._await(lambda: all(call.done() for call in calls.values()), ANSWER_WITHIN_S)
        for drone, call in calls.items():
            if call.done():
                answers[drone] = Answer(call.result().success, call.result().message)
            else:
                clients[drone].remove_pending_request(call)
                late = f"no answer in {ANSWER_WITHIN_S:g} s. The {name} may still take effect"
                answers[drone] = (
                    Answer(True, "started") if has_started(drone) else Answer(False, late)
                )
        return as_one_answer(answers)

    def _await(self, condition: Any, limit_s: float) -> bool:
        deadline_s = time.monotonic() + limit_s
        while not self._closed.is_set() and time.monotonic() < deadline_s:
            if condition():
                return True
            time.sleep(0.01)
        return False

    def _spin(self) -> None:
        executor, looked_s = SingleThreadedExecutor(context=self._context), -math.inf
        executor.add_node(self._node)
        try:
            while not self._closed.is_set():
                if time.monotonic() - looked_s >= _DISCOVER_EVERY_S:
                    looked_s = time.monotonic()
                    self._discover()
                executor.spin_once(timeout_sec=0.1)
        except ExternalShutdownException:
            pass
        except Exception as error:
            if not self._context.ok():  # its host shut it down
                return
            logging.getLogger(__name__).exception("the link to ROS failed")
            with self._lock:
                self._heard.hear_problem("station", f"its link to ROS failed: {error!r}", math.inf)
        finally:
            self._closed.set()
            executor.shutdown(timeout_sec=1.0)
            self._node.destroy_node()
            if self._owns_context:
                self._context.try_shutdown()

    def _discover(self) -> None:
        topics = (topic for topic, _ in self._node.get_topic_names_and_types())
        planned = [route.drone for route in self._heard.latest.routes] if self._heard.latest else []
        for drone in (*filter(DRONE_NAME.fullmatch, planned), *self.system.drones_among(topics)):
            if drone not in self._clients and len(self._clients) < _MOST_DRONES:
                self._listen(drone)

    def _listen(self, drone: str) -> None:
        self._clients[drone] = {
            name: self._node.create_client(Trigger, f"{drone}/mission/{name}") for name in REQUESTS
        }
        for kind, topic, callback, qos in (
            (String, names.STATUS, self._on_status, LATCHED),
            (String, names.PLAN, self._on_flown, LATCHED),
            (String, names.COURSE, self._on_course, LATCHED),
            (BatteryState, "battery", self._on_battery, _LATEST),
            (Float64, "power/predicted", self._on_prediction, _LATEST),
            (TwistWithCovarianceStamped, "wind", self._on_wind, _LATEST),
            (CompressedImage, "camera/compressed", self._on_image, _LATEST),
        ):
            self._node.create_subscription(kind, f"{drone}/{topic}", partial(callback, drone), qos)

    def _on_plan(self, message: String) -> None:
        try:
            plan: Plan | InputError = parse_plan(message.data, self.system.name(names.PLAN))
        except InputError as error:
            plan = error
        with self._lock:
            self._heard.hear_plan(plan)

    def _on_flown(self, drone: str, message: String) -> None:
        with contextlib.suppress(InputError):
            plan = parse_plan(message.data, f"the plan of {drone}")
            with self._lock:
                self._heard.hear_flown(plan)

    def _on_status(self, drone: str, message: String) -> None:
        with contextlib.suppress(ValidationError), self._lock:  # its age then tells
            progress = Progress.model_validate_json(message.data)
            self._heard.hear_status(drone, progress, time.monotonic())

    def _on_course(self, drone: str, message: String) -> None:
        with contextlib.suppress(ValidationError), self._lock:
            self._heard.hear_course(drone, Course.model_validate_json(message.data))

    def _on_battery(self, drone: str, message: BatteryState) -> None:
        if math.isfinite(power_w := -message.voltage * message.current):
            self._note(drone, "power_w", max(power_w, 0.0))

    def _on_prediction(self, drone: str, message: Float64) -> None:
        if math.isfinite(message.data):
            self._note(drone, "predicted_w", message.data)

    def _on_wind(self, drone: str, message: TwistWithCovarianceStamped) -> None:
        linear = message.twist.twist.linear
        if math.isfinite(linear.x + linear.y):
            self._note(drone, "wind_mps", (linear.x, linear.y))

    def _note(self, drone: str, field: str, value: object) -> None:
        with self._lock:
            self._heard.hear_reading(drone, field, value, time.monotonic())

    def _on_image(self, drone: str, message: CompressedImage) -> None:
        """Its first bytes say what it is, since `format` is free text."""
        head, problem = bytes(message.data[:8]), None
        kind = next((kind for magic, kind in _MEDIA_TYPES.items() if head.startswith(magic)), None)
        if len(message.data) > MAX_IMAGE_BYTES:
            problem = f"a picture is larger than the limit of {MAX_IMAGE_BYTES // 2**20} MiB"
        elif kind is None:
            problem = "a picture is neither JPEG nor PNG"
        else:
            self._images[drone] = time.monotonic(), (bytes(message.data), kind)
        with self._lock:
            self._heard.hear_problem(f"{drone}/camera", problem, time.monotonic())

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        with self._lock:
            for status in message.status:
                if (node := self.system.own_node(status.name)) is None:
                    continue
                problem = None if status.level == base.OK else status.message
                self._heard.hear_problem(node, problem, time.monotonic())
                if node == "planner":
                    values = {pair.key: pair.value for pair in status.values}
                    self.planner = PlannerReport(time.monotonic(), status.message, values)
