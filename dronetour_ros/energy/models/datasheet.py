"""A drone from its maker's figures, for those who have no logs yet."""

from __future__ import annotations

import math
from typing import Any

from dronetour_ros.energy.models.rotors import GRAVITY_MPS2, hover_inflow_mps
from dronetour_ros.errors import InputError
from dronetour_ros.mission.drone import SEA_LEVEL_KGM3, PhysicalSpec
from dronetour_ros.mission.schema import validate

# What stands in for rates that nobody has measured: common autopilot defaults.
USUAL_MOTION: dict[str, Any] = {
    "climb_mps": 2.5,
    "descent_mps": 1.5,
    "accel_mps2": 2.5,
    "landing_s": 15.0,
}
USUAL_CHARGE_H = 1.5
_EFFICIENCY = 0.2, 0.9


def usual_drag_area_m2(mass_kg: float) -> float:
    return 0.02 * mass_kg ** (2 / 3)


def datasheet_model(mass_kg: float, rotors: int, diameter_m: float, hover_w: float) -> PhysicalSpec:
    """The rotors' size sets how power falls with airspeed; the rest is usual for the mass."""
    fields = {"hover_w": round(hover_w, 1), "drag_area_m2": round(usual_drag_area_m2(mass_kg), 4)}
    spec = validate(PhysicalSpec, {"kind": "physical", **fields}, "the options")
    disc_m2 = rotors * math.pi * diameter_m**2 / 4
    inflow_mps = math.sqrt(mass_kg * GRAVITY_MPS2 / (2 * SEA_LEVEL_KGM3 * disc_m2))
    efficiency = spec.efficiency * inflow_mps / hover_inflow_mps(spec, mass_kg)
    if not _EFFICIENCY[0] <= efficiency <= _EFFICIENCY[1]:
        raise InputError(
            f"hovering {mass_kg:g} kg on {hover_w:.0f} W with those rotors would take a drive of "
            f"{efficiency:.0%} efficiency, and real ones have {_EFFICIENCY[0]:.0%} to "
            f"{_EFFICIENCY[1]:.0%}. Check the figures and their units: the diameter is in metres."
        )
    return spec.model_copy(update={"efficiency": round(efficiency, 3)})
