"""The launch actions for a system's nodes."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown, TimerAction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dronetour_ros.errors import InputError
from dronetour_ros.io.files import installed_file
from dronetour_ros.mission.loading import load_mission, load_plan
from dronetour_ros.nodes.names import DEFAULT_DRONE, System
from dronetour_ros.sitl.arguments import switch
from launch import LaunchDescription  # type: ignore[attr-defined]

PACKAGE = "dronetour_ros"
RESTARTS = 20

Arguments = Mapping[str, tuple[Any, str]]  # by name: the default, and what it means


def describe(arguments: Arguments, actions: Callable[[Launch], list[Any]]) -> LaunchDescription:
    common = {
        "namespace": ("", "The namespace of the whole system. Empty is the root."),
        "params": (str(installed_file("config/dronetour.yaml")), "A parameter file for the nodes."),
    }
    declared = (
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in {**arguments, **common}.items()
    )
    start = OpaqueFunction(function=lambda context: actions(Launch(context.launch_configurations)))
    return LaunchDescription([*declared, start])


def station_arguments(default: str) -> Arguments:
    return {
        "station": (default, "Whether the ground station's page is served here, on loopback."),
        "station_port": ("8080", "The station's TCP port."),
    }


class Launch:
    """One launch's arguments, and the nodes that can be made from them."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = dict(given)
        parts = given.get("ros_namespace", ""), given["namespace"]  # a parent may have pushed one
        self.system = System.named("/".join(filter(None, (part.strip("/") for part in parts))))
        if not Path(given["params"]).is_file():  # ROS would go on with the defaults
            raise InputError(f"params: {given['params']} is no file. Check the path.")

    def drone_name(self) -> str:
        """A bad mission is the planner's to report, and must not keep a restarted bridge down."""
        if name := str(self.given["drone"]).strip("/"):
            System.named(name, "drone")  # which refuses what ROS would
            return name
        with contextlib.suppress(InputError):
            if self.given["mission"]:
                return load_mission(self.given["mission"]).names[0]
            if self.given.get("plan"):
                return load_plan(self.given["plan"]).mission.names[0]
        return DEFAULT_DRONE

    def is_on(self, name: str) -> bool:
        return switch(name, self.given[name])

    def drone(
        self,
        name: str,
        bridge: Mapping[str, Any],
        *,
        sim_time: bool,
        defaults: Mapping[str, Any] | None = None,
    ) -> list[Node]:
        clock = {"use_sim_time": sim_time}
        return [
            self.node("power_estimator", clock, name),
            self.node("mavlink_bridge", {**clock, **bridge}, name, defaults=defaults),
        ]

    def simulated_fleet(
        self, mission: str, links: Mapping[str, str], journals: Sequence[Path], **bridge: Any
    ) -> list[Node]:
        """The first drone's bridge publishes the clock for all."""
        nodes = [self.node("planner", {"use_sim_time": True, "mission": mission})]
        for index, (name, link) in enumerate(links.items()):
            own = {"connect": link, "journal": str(journals[index]), "publish_clock": index == 0}
            nodes += self.drone(name, own | bridge, sim_time=True)
        for rover in load_mission(mission).rovers or ():
            nodes.append(
                self.node("sim_rover", {"use_sim_time": True, "mission": mission}, rover.name)
            )
        return nodes + self.station(mission)

    def station(self, mission: str) -> list[Node]:
        """It opens with the mission, if there is one. The flight does not depend on it."""
        words = ["--port", self.given["station_port"], *([mission] if mission else [])]
        return [self.node("station", {}, arguments=words)] if self.is_on("station") else []

    def node(
        self,
        executable: str,
        parameters: Mapping[str, Any],
        drone: str | None = None,
        restarts: int = RESTARTS,
        defaults: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Node:
        """It is started again if it dies. When a bridge ends for good, so does everything.

        The parameter file overrides `defaults`, and `parameters` override the file.
        """

        def on_exit(event: Any, context: Any) -> list[Any]:
            if context.is_shutdown:
                return []
            if restarts and event.returncode not in (0, InputError.exit_status):
                again = self.node(executable, parameters, drone, restarts - 1, defaults, **options)
                return [TimerAction(period=0.5, actions=[again])]
            return [Shutdown()] if executable == "mavlink_bridge" else []

        typed = {name: ParameterValue(v, value_type=type(v)) for name, v in parameters.items()}
        # Not as a mapping: ROS would merge `typed` into that one, and so before the file too.
        given = (
            f"{name}:={json.dumps(v, ensure_ascii=False)}" for name, v in (defaults or {}).items()
        )
        words = [word for each in given for word in ("-p", each)]
        usual = {"on_exit": on_exit, "remappings": self.system.clock_remaps}
        return Node(
            package=PACKAGE,
            executable=executable,
            name=executable,
            namespace=self.system.name(drone) if drone else self.system.prefix or None,
            parameters=[self.given["params"], *([typed] if typed else [])],
            ros_arguments=words or None,
            output="screen",
            **usual | options,
        )
