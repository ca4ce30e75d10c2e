"""One drone's nodes, and the planner. Nothing arms until <drone>/mission/start is called."""

import time

from dronetour_ros.launching.nodes import Launch, describe, station_arguments
from launch import LaunchDescription

JOURNAL = "flights/{time}/{drone}"
ARGUMENTS = {
    "mission": ("", "A mission file. Empty waits for one on mission/goal."),
    "connect": ("", "The vehicle's address. Empty takes the params', or udpin:127.0.0.1:14550."),
    "drone": ("", "Which of the mission's drones this is. Empty takes its first, or drone1."),
    "planner": ("true", "Whether the planner runs here. A fleet has one, on any machine."),
    **station_arguments("false"),
    "journal": (
        JOURNAL,
        "The folder for the journal and the log. An unfinished flight there goes on.",
    ),
    "use_sim_time": ("false", "Keep time with a simulated vehicle, through /clock."),
}


def actions(launch: Launch) -> list:
    given, sim_time = launch.given, launch.is_on("use_sim_time")
    mission, drone = given["mission"], launch.drone_name()
    bridge = {"publish_clock": sim_time} | {k: given[k] for k in ["connect"] if given[k]}
    journal = given["journal"].replace("{time}", time.strftime("%Y%m%d-%H%M%S"))
    defaults = {"journal": journal.replace("{drone}", launch.system.frame(drone))}
    bridge |= {} if given["journal"] == JOURNAL else defaults
    planner = launch.node("planner", {"use_sim_time": sim_time, "mission": mission})
    return [
        *([planner] if launch.is_on("planner") else []),
        *launch.drone(drone, bridge, sim_time=sim_time, defaults=defaults),
        *launch.station(mission),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
