"""One drone's nodes, and the planner. Nothing arms until <drone>/mission/start is called."""

import time

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown, TimerAction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

PACKAGE = "dronetour_ros"
RESTARTS = 20
BAD_INPUT = 2
ARGUMENTS = {
    "mission": ("", "A mission file. Empty waits for one on /mission/goal."),
    "connect": ("udpin:127.0.0.1:14550", "The vehicle's MAVLink address."),
    "drone": ("drone1", "The namespace, which names the route to fly."),
    "planner": ("true", "Whether the planner runs here. A fleet has one, on any machine."),
    "station": ("false", "Whether the ground station's page is served here, on loopback."),
    "station_port": ("8080", "The station's TCP port."),
    "journal": (
        [time.strftime("flights/%Y%m%d-%H%M%S/"), LaunchConfiguration("drone")],
        "The folder for the journal and the log. An unfinished flight there goes on.",
    ),
    "params": (
        PathJoinSubstitution([FindPackageShare(PACKAGE), "config", "dronetour.yaml"]),
        "A parameter file for the nodes.",
    ),
    "use_sim_time": ("false", "Keep time with a simulated vehicle, through /clock."),
}


def typed(argument: str, kind: type) -> ParameterValue:
    return ParameterValue(LaunchConfiguration(argument), value_type=kind)


def node(executable: str, parameters: dict, restarts: int = RESTARTS, **options: object) -> Node:
    """It is started again if it dies. When the bridge ends for good, so does everything."""

    def on_exit(event: object, context: object) -> list:
        if context.is_shutdown:
            return []
        if restarts and event.returncode not in (0, BAD_INPUT):
            again = node(executable, parameters, restarts - 1, **options)
            return [TimerAction(period=0.5, actions=[again])]
        return [Shutdown()] if executable == "mavlink_bridge" else []

    parameters = {"use_sim_time": typed("use_sim_time", bool), **parameters}
    return Node(
        package=PACKAGE,
        executable=executable,
        name=executable,
        parameters=[LaunchConfiguration("params"), parameters],
        output="screen",
        on_exit=on_exit,
        **options,
    )


def station(context: object) -> list[Node]:
    """It opens with the mission, if there is one. The flight does not depend on it."""
    mission = LaunchConfiguration("mission").perform(context)
    words = ["--port", LaunchConfiguration("station_port"), *([mission] if mission else [])]
    return [node("station", {}, arguments=words)]


def generate_launch_description() -> LaunchDescription:
    drone = LaunchConfiguration("drone")
    bridge = {"connect": typed("connect", str), "publish_clock": typed("use_sim_time", bool)}
    bridge["journal"] = typed("journal", str)
    has_planner = IfCondition(LaunchConfiguration("planner"))
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in ARGUMENTS.items()
            ),
            node("planner", {"mission": typed("mission", str)}, condition=has_planner),
            node("power_estimator", {}, namespace=drone),
            node("mavlink_bridge", bridge, namespace=drone),
            OpaqueFunction(function=station, condition=IfCondition(LaunchConfiguration("station"))),
        ]
    )
