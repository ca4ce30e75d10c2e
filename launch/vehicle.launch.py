"""The three nodes, for a vehicle. Nothing arms until <drone>/mission/start is called."""

from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

PACKAGE = "dronetour_ros"
ARGUMENTS = {
    "mission": ("", "A mission file. Empty waits for one on /mission/goal."),
    "connect": ("udpin:127.0.0.1:14550", "The vehicle's MAVLink address."),
    "drone": ("drone1", "The namespace, which names the route to fly."),
    "params": (
        PathJoinSubstitution([FindPackageShare(PACKAGE), "config", "dronetour.yaml"]),
        "A parameter file for the nodes.",
    ),
    "use_sim_time": ("false", "Keep time with a simulated vehicle, through /clock."),
}


def typed(argument: str, kind: type) -> ParameterValue:
    return ParameterValue(LaunchConfiguration(argument), value_type=kind)


def node(executable: str, parameters: dict, **options: object) -> Node:
    parameters = {"use_sim_time": typed("use_sim_time", bool), **parameters}
    return Node(
        package=PACKAGE,
        executable=executable,
        name=executable,
        parameters=[LaunchConfiguration("params"), parameters],
        output="screen",
        **options,
    )


def generate_launch_description() -> LaunchDescription:
    drone = LaunchConfiguration("drone")
    bridge = {"connect": typed("connect", str), "publish_clock": typed("use_sim_time", bool)}
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in ARGUMENTS.items()
            ),
            node("planner", {"mission": typed("mission", str)}),
            node("power_estimator", {}, namespace=drone),
            node("mavlink_bridge", bridge, namespace=drone, on_exit=Shutdown()),
        ]
    )
