"""ArduCopter's SITL and the nodes. Nothing arms until <drone>/mission/start is called."""

from dronetour_ros.launching.sitl import describe
from dronetour_ros.sitl import ardupilot
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(ardupilot.prepare)
