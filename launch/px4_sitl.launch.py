"""PX4's SITL and the nodes. Nothing arms until <drone>/mission/start is called."""

from dronetour_ros.launching.sitl import describe
from dronetour_ros.sitl import px4
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(px4.prepare)
