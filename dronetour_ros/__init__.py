"""Plan and fly drone missions longer than one battery charge.

The public Python API is the names in `__all__`, and these:

- `dronetour_ros.Commander`
- `dronetour_ros.mission.loading`
- `dronetour_ros.sim.vehicle.SimVehicle`
- `dronetour_ros.sim.faults.Fault`
- `dronetour_ros.sim.world.World`

Every other submodule is internal.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dronetour_ros.errors import FlightError, InfeasibleError, InputError
    from dronetour_ros.mission.loading import load_mission, load_plan
    from dronetour_ros.mission.model import Mission
    from dronetour_ros.mission.plan import Plan
    from dronetour_ros.nodes.commander import Commander as Commander
    from dronetour_ros.planning.model.nodes import Start
    from dronetour_ros.planning.planner import plan

__version__ = "0.1.0"
# Without `Commander`, since `import *` must not need rclpy.
__all__ = [
    "FlightError",
    "InfeasibleError",
    "InputError",
    "Mission",
    "Plan",
    "Start",
    "load_mission",
    "load_plan",
    "plan",
]

# Loaded on first use, so that `dronetour --help` imports nothing heavy.
_HOMES = {
    "Commander": "nodes.commander",
    "FlightError": "errors",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Mission": "mission.model",
    "Plan": "mission.plan",
    "Start": "planning.model.nodes",
    "load_mission": "mission.loading",
    "load_plan": "mission.loading",
    "plan": "planning.planner",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
