"""The launch description that the SITL launch files share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from launch.actions import ExecuteProcess, LogInfo

from dronetour_ros.launching import nodes
from dronetour_ros.launching.nodes import Launch
from dronetour_ros.sitl.arguments import ARGUMENTS, mission_path, read_request
from dronetour_ros.sitl.programs import Program, Request, Simulation

Prepare = Callable[[Request], Simulation]


def describe(prepare: Prepare) -> Any:
    arguments = {**ARGUMENTS, **nodes.station_arguments("false")}
    return nodes.describe(arguments, partial(_actions, prepare))


def _actions(prepare: Prepare, launch: Launch) -> list[Any]:
    request = read_request(launch.given)
    simulation, names = prepare(request), request.mission.names
    links = dict(zip(names, simulation.links, strict=True))
    journals = [request.folder_of(name) / "journal" for name in names]
    filmed = names if request.gazebo and request.camera else ()
    return [
        *(LogInfo(msg=note) for note in (*simulation.notes, f"Logs are in {request.folder}")),
        *(_process(program, request) for program in simulation.programs),
        *launch.simulated_fleet(str(mission_path(launch.given)), links, journals, sitl_pad=True),
        *(launch.node("gazebo_camera", {"use_sim_time": True}, name) for name in filmed),
    ]


def _process(program: Program, request: Request) -> ExecuteProcess:
    def on_exit(_: Any, context: Any) -> list[Any]:
        if context.is_shutdown or not program.is_needed:
            return []
        # Gazebo exits with status 0 even when it has failed, and so must not decide ours.
        raise RuntimeError(
            f"{program.name} has ended too soon; see above. {program.advice}".strip()
        )

    return ExecuteProcess(
        cmd=list(program.command),
        name=program.name,
        cwd=str(program.folder or request.folder),
        additional_env=dict(program.environment),
        output="screen",
        on_exit=on_exit,
        # ArduCopter ignores signals while it waits for a Gazebo that has gone.
        sigterm_timeout="3",
        sigkill_timeout="1",
    )
