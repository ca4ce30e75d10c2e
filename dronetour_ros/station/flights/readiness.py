"""What is connected, and what to do next, before a real flight."""

from __future__ import annotations

from dronetour_ros.flight.core.status import Check, Progress
from dronetour_ros.flight.safety.preflight_checks import judged, untold
from dronetour_ros.station.live import Snapshot

_LAUNCH = "ros2 launch dronetour_ros vehicle.launch.py connect:=/dev/ttyUSB0:57600"


def connections(snapshot: Snapshot) -> list[Check]:
    """From the station outwards, so that the first which fails is the next step."""
    bridges = [name for name in snapshot.drones if name not in snapshot.silent]
    heard = {
        name: snapshot.drones[name].autopilot for name in bridges if snapshot.drones[name].linked
    }
    no_planner = f"not heard. Start the nodes there, with your own link: {_LAUNCH}"
    no_bridge = "none is heard. " + (
        f"Start one for each drone: {_LAUNCH} planner:=false"
        if snapshot.has_planner
        else "The same command starts one"
    )
    unheard = ", ".join(name for name in bridges if name not in heard)
    no_vehicle = f"no heartbeat from {unheard}. Power it on, and check the link and its address"
    vehicles = ", ".join(f"{name} ({autopilot})" for name, autopilot in heard.items())
    plan = None if snapshot.plan and snapshot.plan.revision else snapshot.plan
    return [
        judged("ROS 2", None, f"listening on {snapshot.listens_on}"),
        judged("planner", None if snapshot.has_planner else no_planner, "heard"),
        judged("bridge", None if bridges else no_bridge, ", ".join(bridges)),
        judged("vehicle", no_vehicle if unheard else None, vehicles)
        if bridges
        else untold("vehicle", "a bridge"),
        judged(
            "plan",
            None if plan else "none yet. Press Send under Plan",
            plan.mission.name if plan else "",
        ),
    ]


def checklist(drone: Progress, *, is_heard: bool) -> list[Check]:
    """The bridge's own checks, and its review of the autopilot, which stops no start."""
    if not drone.checks:
        return []
    if not is_heard:
        return [judged("bridge", "is silent, so nothing is known of the vehicle", "")]
    if drone.setup is None:
        has_a_plan = any(check.name == "plan" and check.passed for check in drone.checks)
        lacking = "its parameters" if has_a_plan else "a plan"
        return [*drone.checks, untold("set-up", lacking if drone.linked else "a link")]
    found = [judged("set-up", problem, "") for problem in drone.setup]
    return [
        *drone.checks,
        *(found or [judged("set-up", None, "failsafes and limits suit the plan")]),
    ]
