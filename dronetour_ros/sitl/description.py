"""The launch description that the SITL launch files share: the only module that needs `launch`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import SetParameter

from dronetour_ros.mission.files import installed_file
from dronetour_ros.sitl.arguments import ARGUMENTS, mission_path, read_request
from dronetour_ros.sitl.programs import Request, Simulation
from launch import LaunchContext, LaunchDescription  # type: ignore[attr-defined]

Prepare = Callable[[Request], Simulation]


def describe(prepare: Prepare) -> LaunchDescription:
    params = (str(installed_file("config/dronetour.yaml")), "A parameter file for the nodes.")
    declared = (
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in (ARGUMENTS | {"params": params}).items()
    )
    return LaunchDescription([*declared, OpaqueFunction(function=_actions, args=[prepare])])


def _actions(context: LaunchContext, prepare: Prepare) -> list[Any]:
    given = context.launch_configurations
    request = read_request(given)
    simulation = prepare(request)
    programs = (
        ExecuteProcess(
            cmd=list(program.command),
            name=program.name,
            cwd=str(request.folder),
            additional_env=dict(program.environment),
            output="screen",
            on_exit=Shutdown(),
        )
        for program in simulation.programs
    )
    nodes = {
        "mission": str(mission_path(given)),
        "connect": simulation.connect,
        "journal": str(request.folder / "journal"),
        "use_sim_time": "true",
    }
    vehicle = PythonLaunchDescriptionSource(str(installed_file("launch/vehicle.launch.py")))
    return [
        *(LogInfo(msg=note) for note in (*simulation.notes, f"Logs are in {request.folder}")),
        *programs,
        SetParameter("sitl_pad", True),
        IncludeLaunchDescription(vehicle, launch_arguments=nodes.items()),
    ]
