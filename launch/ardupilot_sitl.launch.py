"""ArduCopter's SITL and the three nodes. Nothing arms until /drone1/mission/start is called."""

from dronetour_ros.sitl import ardupilot
from dronetour_ros.sitl.description import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(ardupilot.prepare)
