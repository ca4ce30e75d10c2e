"""The node that turns a goal into a plan and waypoints, and revises them while they are flown."""

from __future__ import annotations

import contextlib
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from functools import partial
from typing import Annotated, Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from pydantic import Field, ValidationError
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header, String

import dronetour_ros
from dronetour_ros.errors import DronetourError, InputError
from dronetour_ros.flight.core.status import Progress, plan_id, text_id
from dronetour_ros.flight.estimation.soc import PERCENT
from dronetour_ros.flight.fleet.coordinator import Coordinator, ReplanRequest
from dronetour_ros.flight.fleet.pad_reservations import PadBoard
from dronetour_ros.mission.loading import load_mission, parse_mission, parse_plan
from dronetour_ros.mission.model import MAX_RANGE_M, Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.schema import NonNegative, Record, validate
from dronetour_ros.nodes import base, messages, names, typed
from dronetour_ros.nodes.base import LATCHED, DronetourNode, Health
from dronetour_ros.nodes.forecast_file import ForecastFile
from dronetour_ros.nodes.names import System
from dronetour_ros.nodes.rovers.link import RoverLink
from dronetour_ros.nodes.spatial.markers import Markers
from dronetour_ros.planning.solvers.dispatch import SOLVERS
from dronetour_ros.planning.warm_up import ensure_compiled

BATTERY_FRESH_S = 5.0
# Plan again when the battery is this much lower, or higher, than the plan starts from.
REPLAN_BELOW = PERCENT + 1e-3
REPLAN_ABOVE = 5 * PERCENT
BOARD_AT_LEAST_S = 1.0


class PlannerParameters(Record):
    """The planner node's parameters."""

    mission: str = Field("", description="A mission file to plan at start-up. Empty awaits a goal.")
    solver: str = Field("search", description="As in `dronetour plan --solver`.")
    time_limit_s: NonNegative = Field(0.0, description="For each plan; 0 leaves it to the solver.")
    seed: Annotated[int, Field(ge=0)] = Field(0, description="Of the solver's random choices.")


class Planner(DronetourNode):
    """The node that plans missions, replans them in flight, and grants pads."""

    def __init__(self, **options: Any) -> None:
        super().__init__("planner", **options)
        live = "solver", "time_limit_s", "seed"
        self._settings = self.read_parameters(PlannerParameters, live, self._retune)
        self._system = System.named(self.get_namespace())
        self.plan: Plan | None = None
        self._plan_id = ""
        self.refusal: DronetourError | None = None
        self._goal: Mission | None = None  # as given, without the measured charge
        self._queued: Mission | None = None
        self._goals, self._goal_id = 0, ""  # how many have come on the topic, and the last
        self._running: tuple[Mission, Future[Plan]] | None = None
        self._tried_soc = math.nan
        self._socs: dict[str, tuple[float, float]] = {}  # by drone, with when it came
        self._engaged: dict[str, bool] = {}  # by drone: armed, or on a mission
        self._coordinator = Coordinator()
        self._revising: tuple[ReplanRequest, Future[Plan]] | None = None
        self._flying: Plan | None = None
        self._board, self._board_s = PadBoard(), -math.inf
        self._boards = self.create_publisher(String, names.PADS, 1)
        self._plans = self.create_publisher(String, names.PLAN, LATCHED)
        self._paths: dict[str, Any] = {}
        self._markers = Markers(self, self._system.map_frame)
        self._rovers = RoverLink(self, self._coordinator, self._system.map_frame)
        self._forecast_file: ForecastFile | None = None
        self._typed_plan = typed.plan_publisher(self)
        self._typed_requests = typed.serve_missions(self)
        self.create_subscription(String, names.GOAL, self._on_goal, 10)
        self.create_subscription(PoseStamped, "goal_pose", self._on_pose, 10)
        self._listen([names.DEFAULT_DRONE])
        self.every(0.1, self._work)
        self.every(0.25, lambda: self._markers.show(self.plan))
        self.every(1.0, self._discover)
        threading.Thread(target=ensure_compiled, daemon=True).start()  # not at the first replan
        if self._settings.mission:
            self._accept(lambda: load_mission(self._settings.mission))
        # Only a file that this node has read itself: a goal's text could name any.
        if self._queued and self._queued.forecast and self._queued.forecast.forecast.file:
            self._forecast_file = ForecastFile(self._queued)
            self.every(1.0, self._watch_the_forecast)

    @property
    def busy(self) -> bool:
        return bool(self._queued or self._running or self._charge_has_moved())

    def health(self) -> Health:
        # A commander reads from these whether its goal has been answered.
        values: dict[str, object] = {"goals": self._goals, "goal_id": self._goal_id}
        values |= {"busy": self.busy, "under_way": self._under_way, "refused": bool(self.refusal)}
        if plan := self.plan:
            values |= {
                "plan_id": self._plan_id,
                "mission": plan.mission.name,
                "total_time_s": round(plan.total_time_s),
                "start_soc": plan.mission.initial_soc,
            }
        if self.refusal:
            return Health(base.ERROR, f"goal refused: {self.refusal}", values)
        if self._coordinator.problem:
            return Health(base.ERROR, self._coordinator.problem, values)
        if plan and plan.revision:
            said = f"replanned {plan.mission.name}: {plan.revision.reason}"
            level = base.WARN if plan.warnings else base.OK
            return Health(level, "; ".join([said, *plan.warnings]), values)
        if self.busy or not plan:
            return Health(base.OK, "planning" if self.busy else "waiting for a goal", values)
        level = base.WARN if plan.warnings else base.OK
        return Health(level, "; ".join([f"planned {plan.mission.name}", *plan.warnings]), values)

    def destroy_node(self) -> None:
        if server := getattr(self, "_typed_requests", None):  # it may have failed to start
            server.close()
        super().destroy_node()

    def _retune(self, settings: PlannerParameters) -> None:
        if settings.solver not in SOLVERS:
            raise InputError(f"solver: must be one of {', '.join(SOLVERS)}.")
        self._settings = settings

    def _on_goal(self, message: String) -> None:
        self._goals, self._goal_id = self._goals + 1, text_id(message.data)
        self._accept(lambda: parse_mission(message.data, self._system.name(names.GOAL)))

    def _on_pose(self, message: PoseStamped) -> None:
        running = self._coordinator.mission
        with_site = partial(_with_site, running or self._given, message, self._system)
        self._accept(with_site, amends=running is not None)

    def _watch_the_forecast(self) -> None:
        running, file = self._coordinator.mission, self._forecast_file
        if file and (mission := running or self._given) and file.is_new(mission):
            self._accept(partial(file.read_into, mission), amends=running is not None)

    @property
    def _given(self) -> Mission | None:
        return self._queued or (self._running[0] if self._running else self._goal)

    @property
    def _under_way(self) -> bool:
        return any(self._engaged.values())

    def _soc(self, goal: Mission) -> float:
        """Of its emptiest drone that has told of late and states no charge; NaN if none has."""
        shared = (n for k, n in enumerate(goal.names) if goal.member(k).start_soc is None)
        now_s, told = time.monotonic(), (self._socs[n] for n in shared if n in self._socs)
        fresh = (soc for soc, at_s in told if now_s - at_s < BATTERY_FRESH_S)
        return min(fresh, default=math.nan)

    def _discover(self) -> None:
        """Drones of a mission that this planner did not plan, as after its restart."""
        self._listen(self._system.drones_among(t for t, _ in self.get_topic_names_and_types()))

    def _listen(self, drones: Iterable[str]) -> None:
        for drone in (name for name in drones if name not in self._engaged):
            self._engaged[drone] = False
            for kind, topic, callback, qos in (
                (
                    BatteryState,
                    "battery",
                    partial(self._on_battery, drone),
                    qos_profile_sensor_data,
                ),
                (String, names.STATUS, partial(self._on_status, drone), LATCHED),
                (String, names.PLAN, self._on_flown, LATCHED),
            ):
                self.create_subscription(kind, f"{drone}/{topic}", callback, qos)

    def _on_flown(self, message: String) -> None:
        with contextlib.suppress(InputError):
            plan = parse_plan(message.data, "a bridge's plan")
            self._coordinator.hear_plan(plan)
            self._listen(plan.mission.names)

    def _on_battery(self, drone: str, message: BatteryState) -> None:
        if 0 <= message.percentage <= 1:
            self._socs[drone] = round(message.percentage, 4), time.monotonic()

    def _on_status(self, drone: str, message: String) -> None:
        try:
            progress = Progress.model_validate_json(message.data)
        except ValidationError:
            return
        self._coordinator.hear(progress, time.monotonic())
        self._markers.hear(drone, progress)
        self._engaged[drone] = progress.armed or progress.phase.active
        if self._under_way:  # so that the plan it flies stays the latest, after the flight too
            self._tried_soc = math.nan

    def _accept(self, read: Callable[[], Mission], *, amends: bool = False) -> None:
        """In mid-mission a goal is a change to that mission."""
        try:
            goal, coordinator = read(), self._coordinator
            if coordinator.mission is None or not coordinator.replans:
                self._queued = goal
            elif amends:
                coordinator.amend(goal)
            else:
                coordinator.change(goal)
            self.refusal = None
            self._listen(goal.names)
            self._rovers.listen(goal)
        except InputError as error:
            self._refuse(error)

    def _refuse(self, error: DronetourError) -> None:
        self.refusal = error
        self.get_logger().error(f"goal refused: {error}")
        self.publish_health()

    def _start_soc(self, goal: Mission) -> float:
        """The mission's, unless the drone stands ready with measurably less."""
        soc = self._soc(goal)
        lower = not self._under_way and soc < goal.initial_soc - REPLAN_BELOW
        return soc if lower else goal.initial_soc

    def _charge_has_moved(self) -> bool:
        if self._goal is None or math.isnan(self._soc(self._goal)):
            return False
        change = self._start_soc(self._goal) - self._tried_soc
        return not self._under_way and (change < -REPLAN_BELOW or change > REPLAN_ABOVE)

    def _work(self) -> None:
        self._coordinate(time.monotonic())
        if self._running and self._running[1].done():
            self._collect(*self._running)
            self._running = None
            self.publish_health()
        goal = self._queued or (self._goal if self._charge_has_moved() else None)
        if goal and not self._running:
            self._queued, self._tried_soc = None, self._start_soc(goal)
            measured = self._tried_soc != goal.initial_soc
            mission = goal.model_copy(update={"start_soc": self._tried_soc}) if measured else goal
            self._running = goal, _in_a_thread(partial(self._solve, mission))

    def _coordinate(self, now_s: float) -> None:
        coordinator = self._coordinator
        if self._revising and self._revising[1].done():
            (task, result), self._revising = self._revising, None
            coordinator.finish(task, result.exception() or result.result(), now_s)
        if due := coordinator.step(now_s, self._given):
            self._revising = due, _in_a_thread(due.run)
        if coordinator.plan and coordinator.plan is not self._flying:
            self._flying = self.plan = coordinator.plan
            self._publish(self.plan)
        self._rovers.publish(now_s)
        board = coordinator.board()
        if board != self._board or now_s - self._board_s >= BOARD_AT_LEAST_S:
            self._board, self._board_s = board, now_s
            self._boards.publish(String(data=board.model_dump_json()))

    def _solve(self, mission: Mission) -> Plan:
        settings = self._settings
        limit_s = settings.time_limit_s or None
        return dronetour_ros.plan(mission, settings.solver, limit_s, settings.seed)

    def _collect(self, goal: Mission, result: Future[Plan]) -> None:
        error = result.exception()
        if self._coordinator.mission and self._coordinator.replans:
            return  # a mission began meanwhile, and the coordinator has compared it with this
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
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._system.map_frame)
        self._plan_id = plan_id(plan)
        paths = {
            drone: Path(header=header) for drone in self._paths
        }  # empty for a drone no longer needed
        paths |= {route.drone: messages.waypoints(header, plan, route) for route in plan.routes}
        self._plans.publish(String(data=plan.to_json()))
        self._typed_plan(header, plan)
        for drone, path in paths.items():
            if drone not in self._paths:
                self._paths[drone] = self.create_publisher(Path, f"{drone}/waypoints", LATCHED)
            self._paths[drone].publish(path)
        self.get_logger().info(f"planned {plan.mission.name}: {plan.total_time_s / 60:.0f} min")


def _in_a_thread(work: Callable[[], Plan]) -> Future[Plan]:
    result: Future[Plan] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:  # no goal may take the node down
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()  # so that Ctrl-C does not wait for it
    return result


def _with_site(goal: Mission | None, pose: PoseStamped, system: System) -> Mission:
    topic, frame = system.name("goal_pose"), system.map_frame
    if goal is None:
        raise InputError(
            f"{topic}: adds a site to a mission. Send one to {system.name(names.GOAL)}."
        )
    if pose.header.frame_id not in ("", "map", frame):
        raise InputError(f"{topic}: is in frame '{pose.header.frame_id}'. Send it in '{frame}'.")
    point = pose.pose.position
    if not math.hypot(point.x, point.y) <= MAX_RANGE_M:
        raise InputError(f"{topic}: must be within {MAX_RANGE_M / 1000:.0f} km of the base.")
    lat, lon = goal.frame.to_lat_lon(point.x, point.y)
    taken = {place.name for place in goal.places} | {survey.name for survey in goal.surveys}
    name = next(name for n in itertools.count(1) if (name := f"goal {n}") not in taken)
    document = goal.model_dump(exclude_none=True)
    document["sites"] = [*document["sites"], {"name": name, "lat": lat, "lon": lon}]
    return validate(Mission, document, topic)


def main() -> int:
    return base.run(Planner)
