"""The estimator beside a running MAVROS, or a bag of its topics. It commands nothing."""

from launch.actions import Shutdown

from dronetour_ros.launching.nodes import Launch, describe
from launch import LaunchDescription

ARGUMENTS = {
    "plan": ("", "A plan file: the one that the vehicle flies."),
    "mission": ("", "A mission file to plan, in place of a plan."),
    "mavros": ("/mavros", "MAVROS's namespace."),
    "drone": ("", "Whose route to follow. Empty takes the first drone's."),
    "use_sim_time": ("false", "Keep time by /clock, as for `ros2 bag play --clock`."),
}
TOPICS = {
    "imu": "imu/data",
    "gps": "global_position/global",
    "velocity": "local_position/velocity_local",
    "wind": "wind_estimation",
    "battery": "battery",
}


def actions(launch: Launch) -> list:
    plan, mission, mavros = map(launch.given.get, ("plan", "mission", "mavros"))
    if plan and mission:
        raise ValueError("give plan:= or mission:=, not both")
    prefix = f"/{mavros.strip('/')}".rstrip("/")
    remappings = [(ours, f"{prefix}/{theirs}") for ours, theirs in TOPICS.items()]
    clock = {"use_sim_time": launch.is_on("use_sim_time")}
    given = clock | ({"plan": plan} if plan else {})
    options = {"on_exit": Shutdown(), "remappings": remappings}  # and the bag's own /clock
    nodes = [launch.node("power_estimator", given, launch.drone_name(), **options)]
    if mission:
        nodes.append(launch.node("planner", clock | {"mission": mission}, **options))
    return nodes


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
