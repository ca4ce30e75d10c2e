"""The node that turns a mission goal and the battery's state into a plan and waypoints."""

from __future__ import annotations

import itertools
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Annotated, Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from pydantic import Field, ValidationError
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

import dronetour_ros
from dronetour_ros.flight.gauge import PERCENT
from dronetour_ros.flight.progress import Progress
from dronetour_ros.mission.errors import DronetourError, InputError
from dronetour_ros.mission.loading import load_mission, parse_mission
from dronetour_ros.mission.model import MAX_RANGE_M, Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.schema import NonNegative, Record, validate
from dronetour_ros.nodes import base, messages
from dronetour_ros.nodes.base import LATCHED, DronetourNode, Health

BATTERY_FRESH_S = 5.0
# Plan again when the battery is this much lower, or higher, than the plan starts from.
REPLAN_BELOW = PERCENT + 1e-3
REPLAN_ABOVE = 5 * PERCENT


class PlannerParameters(Record):
    mission: str = Field("", description="A mission file to plan at start-up. Empty awaits a goal.")
    solver: str = Field("search", description="As in `dronetour plan --solver`.")
    time_limit_s: NonNegative = Field(0.0, description="For each plan; 0 leaves it to the solver.")
    seed: Annotated[int, Field(ge=0)] = Field(0, description="Of the solver's random choices.")


class Planner(DronetourNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("planner", **options)
        self._settings = self.read_parameters(PlannerParameters)
        self.plan: Plan | None = None
        self.refusal: DronetourError | None = None
        self._goal: Mission | None = None  # as given, without the measured charge
        self._queued: Mission | None = None
        self._running: tuple[Mission, Future[Plan]] | None = None
        self._tried_soc = math.nan
        self._soc, self._soc_s = math.nan, -math.inf
        self._under_way = False
        self._plans = self.create_publisher(String, base.PLAN_TOPIC, LATCHED)
        self._paths: dict[str, Any] = {}
        self.create_subscription(String, base.GOAL_TOPIC, self._on_goal, 10)
        self.create_subscription(PoseStamped, "/goal_pose", self._on_pose, 10)
        drone = f"/{base.DEFAULT_DRONE}"
        self.create_subscription(
            BatteryState, f"{drone}/battery", self._on_battery, qos_profile_sensor_data
        )
        self.create_subscription(String, f"{drone}/mission/status", self._on_status, LATCHED)
        self.every(0.1, self._work)
        if self._settings.mission:
            self._accept(lambda: load_mission(self._settings.mission))

    @property
    def busy(self) -> bool:
        return bool(self._queued or self._running or self._charge_has_moved())

    def health(self) -> Health:
        values: dict[str, object] = {}
        if plan := self.plan:
            values = {
                "mission": plan.mission.name,
                "total_time_s": round(plan.total_time_s),
                "start_soc": plan.mission.initial_soc,
            }
        if self.refusal:
            return Health(base.ERROR, f"goal refused: {self.refusal}", values)
        if self.busy or not plan:
            return Health(base.OK, "planning" if self.busy else "waiting for a goal", values)
        level = base.WARN if plan.warnings else base.OK
        return Health(level, "; ".join([f"planned {plan.mission.name}", *plan.warnings]), values)

    def _on_goal(self, message: String) -> None:
        self._accept(lambda: parse_mission(message.data, base.GOAL_TOPIC))

    def _on_pose(self, message: PoseStamped) -> None:
        latest = self._queued or (self._running[0] if self._running else self._goal)
        self._accept(lambda: _with_site(latest, message))

    def _on_battery(self, message: BatteryState) -> None:
        if 0 <= message.percentage <= 1:
            self._soc, self._soc_s = round(message.percentage, 4), time.monotonic()

    def _on_status(self, message: String) -> None:
        try:
            progress = Progress.model_validate_json(message.data)
        except ValidationError:
            return
        self._under_way = progress.armed or progress.phase.active
        if self._under_way:  # so that the plan it flies stays the latest, after the flight too
            self._tried_soc = math.nan

    def _accept(self, read: Callable[[], Mission]) -> None:
        try:
            self._queued, self.refusal = read(), None
        except InputError as error:
            self._refuse(error)

    def _refuse(self, error: DronetourError) -> None:
        self.refusal = error
        self.get_logger().error(f"goal refused: {error}")
        self.publish_health()

    def _start_soc(self, goal: Mission) -> float:
        """The mission's, unless the drone stands ready with measurably less."""
        fresh = time.monotonic() - self._soc_s < BATTERY_FRESH_S and not self._under_way
        lower = fresh and self._soc < goal.initial_soc - REPLAN_BELOW
        return self._soc if lower else goal.initial_soc

    def _charge_has_moved(self) -> bool:
        if self._goal is None or time.monotonic() - self._soc_s >= BATTERY_FRESH_S:
            return False
        change = self._start_soc(self._goal) - self._tried_soc
        return not self._under_way and (change < -REPLAN_BELOW or change > REPLAN_ABOVE)

    def _work(self) -> None:
        if self._running and self._running[1].done():
            self._collect(*self._running)
            self._running = None
        goal = self._queued or (self._goal if self._charge_has_moved() else None)
        if goal and not self._running:
            self._queued, self._tried_soc = None, self._start_soc(goal)
            measured = self._tried_soc != goal.initial_soc
            mission = goal.model_copy(update={"start_soc": self._tried_soc}) if measured else goal
            self._running = goal, Future()
            # A daemon, so that Ctrl-C does not wait for the solver.
            threading.Thread(
                target=self._solve, args=(mission, self._running[1]), daemon=True
            ).start()

    def _solve(self, mission: Mission, result: Future[Plan]) -> None:
        settings = self._settings
        try:
            limit_s = settings.time_limit_s or None
            result.set_result(dronetour_ros.plan(mission, settings.solver, limit_s, settings.seed))
        except Exception as error:  # no goal may take the node down
            result.set_exception(error)

    def _collect(self, goal: Mission, result: Future[Plan]) -> None:
        error = result.exception()
        if error is None:
            if goal is self._goal:
                self.refusal = None  # of the same goal, from another charge
            self._goal, self.plan = goal, result.result()
            self._publish(self.plan)
            return
        if goal is not self._goal:
            self._tried_soc = math.nan  # planning the older goal again would hide this refusal
        if not isinstance(error, DronetourError):
            error = DronetourError(f"the planner failed: {error!r}")
        self._refuse(error)

    def _publish(self, plan: Plan) -> None:
        stamp = self.get_clock().now().to_msg()
        paths = {drone: Path() for drone in self._paths}  # empty for a drone no longer needed
        paths |= {route.drone: messages.waypoints(stamp, plan, route) for route in plan.routes}
        self._plans.publish(String(data=plan.to_json()))
        for drone, path in paths.items():
            if drone not in self._paths:
                self._paths[drone] = self.create_publisher(Path, f"/{drone}/waypoints", LATCHED)
            path.header.frame_id = messages.MAP
            self._paths[drone].publish(path)
        self.get_logger().info(f"planned {plan.mission.name}: {plan.total_time_s / 60:.0f} min")


def _with_site(goal: Mission | None, pose: PoseStamped) -> Mission:
    if goal is None:
        raise InputError(f"/goal_pose: adds a site to a mission. Send one to {base.GOAL_TOPIC}.")
    if pose.header.frame_id not in ("", messages.MAP):
        raise InputError(f"/goal_pose: is in frame '{pose.header.frame_id}'. Send it in 'map'.")
    point = pose.pose.position
    if not math.hypot(point.x, point.y) <= MAX_RANGE_M:
        raise InputError(f"/goal_pose: must be within {MAX_RANGE_M / 1000:.0f} km of the base.")
    lat, lon = goal.frame.to_lat_lon(point.x, point.y)
    taken = {place.name for place in goal.places}
    name = next(name for n in itertools.count(1) if (name := f"goal {n}") not in taken)
    document = goal.model_dump(exclude_none=True)
    document["sites"] = [*document["sites"], {"name": name, "lat": lat, "lon": lon}]
    return validate(Mission, document, "/goal_pose")


def main() -> int:
    return base.run(Planner)
