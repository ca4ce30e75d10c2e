"""The estimator beside a running MAVROS, or a bag of its topics. It commands nothing."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription

PACKAGE = "dronetour_ros"
ARGUMENTS = {
    "plan": ("", "A plan file: the one that the vehicle flies."),
    "mission": ("", "A mission file to plan, in place of a plan."),
    "mavros": ("/mavros", "MAVROS's namespace."),
    "drone": ("drone1", "The estimator's namespace, which names the route to follow."),
    "params": (
        PathJoinSubstitution([FindPackageShare(PACKAGE), "config", "dronetour.yaml"]),
        "A parameter file for the nodes.",
    ),
    "use_sim_time": ("false", "Keep time by /clock, as for `ros2 bag play --clock`."),
}
TOPICS = {
    "imu": "imu/data",
    "gps": "global_position/global",
    "velocity": "local_position/velocity_local",
    "wind": "wind_estimation",
    "battery": "battery",
}


def node(executable: str, files: dict[str, str], **options: object) -> Node:
    given = {name: ParameterValue(path, value_type=str) for name, path in files.items() if path}
    given["use_sim_time"] = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    return Node(
        package=PACKAGE,
        executable=executable,
        name=executable,
        parameters=[LaunchConfiguration("params"), given],
        output="screen",
        on_exit=Shutdown(),
        **options,
    )


def nodes(context: LaunchContext) -> list[Node]:
    plan, mission, mavros, drone = (
        LaunchConfiguration(name).perform(context)
        for name in ("plan", "mission", "mavros", "drone")
    )
    if plan and mission:
        raise ValueError("give plan:= or mission:=, not both")
    prefix = f"/{mavros.strip('/')}".rstrip("/")
    remappings = [(ours, f"{prefix}/{theirs}") for ours, theirs in TOPICS.items()]
    estimator = node("power_estimator", {"plan": plan}, namespace=drone, remappings=remappings)
    return [estimator, node("planner", {"mission": mission})] if mission else [estimator]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in ARGUMENTS.items()
            ),
            OpaqueFunction(function=nodes),
        ]
    )
