"""The `PlanMission` service and the `FlyMission` action. Both are a commander's calls."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header

from dronetour_msgs.action import FlyMission
from dronetour_msgs.srv import PlanMission
from dronetour_ros.errors import DronetourError, FlightError, InputError
from dronetour_ros.flight.core.status import Progress, plan_id
from dronetour_ros.mission.loading import parse_mission
from dronetour_ros.mission.survey.progress import site_ids
from dronetour_ros.nodes.commander import Commander
from dronetour_ros.nodes.names import System
from dronetour_ros.nodes.typed import conversions

MOST_READY_S = 86_400.0


class MissionServer:
    """The planner's server for typed requests, of which it works on one at a time."""

    def __init__(self, node: Node) -> None:
        self._node, self._system = node, System.named(node.get_namespace())
        self._commander: Commander | None = None
        self._busy = False
        group = ReentrantCallbackGroup()  # so that the planner goes on while a request waits
        node.create_service(PlanMission, "mission/plan_mission", self._plan, callback_group=group)
        self._action = ActionServer(
            node,
            FlyMission,
            "mission/fly_mission",
            self._fly,
            callback_group=group,
            goal_callback=self._on_goal,
            cancel_callback=self._on_cancel,
        )

    def close(self) -> None:
        if self._commander:
            self._commander.close()
        self._action.destroy()

    async def _plan(self, request: Any, response: Any) -> Any:
        if self._busy:
            response.message = "another request is being worked on"
            return response
        commander = self._begin()
        try:
            plan = await self._work(
                lambda: commander.send(parse_mission(request.mission, "mission"))
            )
        except DronetourError as error:
            response.message = str(error)
            return response
        header = Header(stamp=self._now(), frame_id=self._system.map_frame)
        response.success, response.message = True, f"planned {plan.mission.name}"
        response.plan = conversions.plan(header, plan)
        return response

    def _on_goal(self, _: Any) -> GoalResponse:
        if self._busy:
            self._node.get_logger().warning(
                "fly_mission: rejected, as another request is under way"
            )
            return GoalResponse.REJECT
        self._begin()
        return GoalResponse.ACCEPT

    def _on_cancel(self, _: Any) -> CancelResponse:
        if self._commander:
            threading.Thread(target=self._commander.cancel, daemon=True).start()
        return CancelResponse.ACCEPT

    async def _fly(self, goal: Any) -> Any:
        try:
            result = await self._work(partial(self._see_through, goal))
        except DronetourError as error:
            unknown = dict.fromkeys(("energy_wh", "lowest_soc", "cover"), math.nan)
            result = FlyMission.Result(message=str(error), **unknown)
        if result.completed:
            goal.succeed()
        elif goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return result

    def _see_through(self, goal: Any) -> Any:
        commander, asked = self._commander, goal.request
        assert commander
        if bool(asked.mission) == bool(asked.plan_id):
            raise InputError("give either a mission, or the plan_id of the planner's plan.")
        if not 0 < asked.ready_timeout_s <= MOST_READY_S:
            raise InputError(f"ready_timeout_s: must be above 0, and at most {MOST_READY_S:g}.")
        if asked.mission:
            commander.send(parse_mission(asked.mission, "mission"))
        if goal.is_cancel_requested:
            raise FlightError("it was cancelled before the start")
        flown = commander.start(asked.plan_id or None, asked.ready_timeout_s)
        drones: dict[str | None, Progress] = {}
        sites = {site.name for site in flown.mission.sites}
        for now in commander.follow():
            drones[now.drone] = now
            sites.update(site_ids((*now.visited, *now.ahead)))  # which may be added in flight
            goal.publish_feedback(
                FlyMission.Feedback(
                    sites_visited=len({site for each in drones.values() for site in each.visited}),
                    sites=len(sites),
                    drones=[conversions.status(self._now(), each) for each in drones.values()],
                )
            )
        return conversions.result(commander.result, plan_id(flown))

    def _begin(self) -> Commander:
        self._busy = True
        self._commander = Commander(self._system.prefix, context=self._node.context)
        return self._commander

    async def _work(self, work: Callable[[], Any]) -> Any:
        """In a thread, since a commander's calls block."""
        done: Any = Future(executor=self._node.executor)
        commander = self._commander
        assert commander

        def run() -> None:
            outcome: tuple[Any, Exception | None]
            try:
                with commander:
                    outcome = work(), None
            except Exception as error:  # no request may take the planner down
                known = isinstance(error, DronetourError)
                outcome = None, error if known else DronetourError(f"it failed: {error!r}")
            done.set_result(outcome)

        threading.Thread(target=run, daemon=True).start()
        value, error = await done
        self._busy, self._commander = False, None
        if error:
            raise error
        return value

    def _now(self) -> Any:
        return self._node.get_clock().now().to_msg()
