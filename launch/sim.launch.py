"""The simulator, the planner and each drone's nodes. Nothing arms until it is started.

Each drone of the mission's fleet is started by its own /droneK/mission/start, or all from the
station's page.
"""

import time
from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage, FindPackageShare

from dronetour_ros.mission.loading import load_mission
from launch import LaunchDescription

PACKAGE = "dronetour_ros"
FLIGHTS = time.strftime("flights/%Y%m%d-%H%M%S")


def shared(*path: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare(PACKAGE), *path])


ARGUMENTS = {
    "mission": (shared("examples", "field.yaml"), "A mission file."),
    "autopilot": ("ardupilot", "The dialect to simulate: ardupilot, px4 or solo."),
    "speedup": ("20", "Times real time."),
    # Not 14550 or 14540, where a real vehicle's telemetry may arrive.
    "port": ("14655", "The loopback UDP port of drone1. Each further drone takes the next."),
    "station": ("true", "Whether the ground station's page is served, on loopback."),
    "station_port": ("8080", "The station's TCP port."),
    "faults": ("", "Faults as `dronetour sim --fault` takes them, with commas between."),
}


def further_drone(number: int, port: int) -> list[Node]:
    """It follows the clock that drone1's bridge publishes."""
    drone = f"drone{number}"
    journal = str(Path(FLIGHTS, drone))
    bridge = {"connect": f"udpin:127.0.0.1:{port + number - 1}", "journal": journal}
    return [
        Node(
            package=PACKAGE,
            executable=name,
            name=name,
            namespace=drone,
            parameters=[LaunchConfiguration("params"), {"use_sim_time": True, **own}],
            output="screen",
            respawn=True,
            respawn_delay=0.5,
        )
        for name, own in (("power_estimator", {}), ("mavlink_bridge", bridge))
    ]


def everything(context: object) -> list:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    mission, port = given["mission"], int(given["port"])
    simulator = [ExecutableInPackage("dronetour", PACKAGE), "sim", mission]
    simulator += ["--autopilot", given["autopilot"], "--speedup", given["speedup"]]
    simulator += ["--connect", f"udpout:127.0.0.1:{port}"]
    simulator += [f"--fault={fault}" for fault in given["faults"].split(",") if fault.strip()]
    first = {"mission": mission, "connect": f"udpin:127.0.0.1:{port}", "use_sim_time": "true"}
    first["journal"] = str(Path(FLIGHTS, "drone1"))
    further = range(2, load_mission(mission).fleet + 1)
    return [
        ExecuteProcess(cmd=simulator, name="sim", output="screen", on_exit=Shutdown()),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(shared("launch", "vehicle.launch.py")),
            launch_arguments=first.items(),
        ),
        *(node for number in further for node in further_drone(number, port)),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in ARGUMENTS.items()
            ),
            OpaqueFunction(function=everything),
        ]
    )
