"""The simulator, the planner and each drone's nodes. Nothing arms until it is started.

Each drone of the mission's fleet is started by its own <drone>/mission/start, or all from the
station's page.
"""

import time
from pathlib import Path

from launch.actions import ExecuteProcess, Shutdown
from launch_ros.substitutions import ExecutableInPackage

from dronetour_ros.io.files import installed_file
from dronetour_ros.launching.nodes import PACKAGE, Launch, describe, station_arguments
from dronetour_ros.mission.loading import load_mission
from dronetour_ros.sim.vehicle import AUTOPILOTS
from launch import LaunchDescription

ARGUMENTS = {
    "mission": (str(installed_file("examples/field.yaml")), "A mission file."),
    "autopilot": ("ardupilot", "The autopilot to simulate: ardupilot, px4 or solo."),
    "speedup": ("20", "Times real time."),
    # Not 14550 or 14540, where a real vehicle's telemetry may arrive.
    "port": ("14655", "The loopback UDP port of the first drone. Each further one takes the next."),
    **station_arguments("true"),
    "faults": ("", "Faults as `dronetour sim --fault` takes them, with commas between."),
}


def actions(launch: Launch) -> list:
    given = launch.given
    if not given["port"].isdecimal():
        raise ValueError(f"port: must be a number, not {given['port']!r}")
    if given["autopilot"] not in AUTOPILOTS:
        raise ValueError(f"autopilot: must be one of {', '.join(AUTOPILOTS)}")
    mission, port = given["mission"], int(given["port"])
    simulator = [ExecutableInPackage("dronetour", PACKAGE), "sim", mission]
    simulator += ["--autopilot", given["autopilot"], "--speedup", given["speedup"]]
    simulator += ["--connect", f"udpout:127.0.0.1:{port}"]
    simulator += [f"--fault={fault}" for fault in given["faults"].split(",") if fault.strip()]
    names, flights = load_mission(mission).names, time.strftime("flights/%Y%m%d-%H%M%S")
    links = {name: f"udpin:127.0.0.1:{port + index}" for index, name in enumerate(names)}
    journals = [Path(flights, launch.system.frame(name)) for name in names]
    return [
        ExecuteProcess(cmd=simulator, name="sim", output="screen", on_exit=Shutdown()),
        *launch.simulated_fleet(mission, links, journals),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
