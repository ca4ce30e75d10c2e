"""The three nodes and the simulator. Nothing arms until /drone1/mission/start is called."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import ExecutableInPackage, FindPackageShare

from launch import LaunchDescription

PACKAGE = "dronetour_ros"


def shared(*path: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare(PACKAGE), *path])


ARGUMENTS = {
    "mission": (shared("examples", "field.yaml"), "A mission file."),
    "autopilot": ("ardupilot", "The dialect to simulate: ardupilot or px4."),
    "speedup": ("20", "Times real time."),
    # Not 14550 or 14540, where a real vehicle's telemetry may arrive.
    "port": ("14655", "The loopback UDP port between the simulator and the bridge."),
}


def generate_launch_description() -> LaunchDescription:
    mission, port = LaunchConfiguration("mission"), LaunchConfiguration("port")
    simulator = [ExecutableInPackage("dronetour", PACKAGE), "sim", mission]
    simulator += ["--autopilot", LaunchConfiguration("autopilot")]
    simulator += ["--speedup", LaunchConfiguration("speedup")]
    simulator += ["--connect", ["udpout:127.0.0.1:", port]]
    nodes = {"mission": mission, "connect": ["udpin:127.0.0.1:", port], "use_sim_time": "true"}
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in ARGUMENTS.items()
            ),
            ExecuteProcess(cmd=simulator, name="sim", output="screen", on_exit=Shutdown()),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(shared("launch", "vehicle.launch.py")),
                launch_arguments=nodes.items(),
            ),
        ]
    )
