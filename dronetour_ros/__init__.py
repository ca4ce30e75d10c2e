"""Plan and fly drone missions longer than one battery charge.

The names in `__all__` are the public Python API. Every submodule is internal.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dronetour_ros.mission.errors import InfeasibleError, InputError
    from dronetour_ros.mission.loading import load_mission, load_plan
    from dronetour_ros.mission.model import Mission
    from dronetour_ros.mission.plan import Plan
    from dronetour_ros.planning.layout import Start
    from dronetour_ros.planning.planner import plan

__version__ = "0.1.0"
__all__ = [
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
    "InfeasibleError": "mission.errors",
    "InputError": "mission.errors",
    "Mission": "mission.model",
    "Plan": "mission.plan",
    "Start": "planning.layout",
    "load_mission": "mission.loading",
    "load_plan": "mission.loading",
    "plan": "planning.planner",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
