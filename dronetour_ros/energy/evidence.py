"""What a drone's measured error and range mean for a mission."""

from __future__ import annotations

import math

from dronetour_ros.io.documents import one_line
from dronetour_ros.mission.drone import Errors, Evidence
from dronetour_ros.mission.model import Mission

# How far past what a fit saw still counts as within it.
_NEAR_MPS, _NEAR_SHARE_OF_MASS = 0.5, 0.01


def margin_for(evidence: Evidence, confidence: float) -> float:
    """The share of extra energy that one more flight stays within, with that probability."""
    measured = [errors for errors in (evidence.as_flown, evidence.as_planned) if errors]
    return max(0.0, *(_prediction_bound(errors, confidence) for errors in measured))


def _prediction_bound(errors: Errors, confidence: float) -> float:
    from scipy.special import stdtrit

    # Student's t, so that few flights give a wide margin.
    reach = stdtrit(errors.flights - 1, confidence) * math.sqrt(1 + 1 / errors.flights)
    return math.expm1(min(errors.bias + errors.spread * reach, 10.0))


def energy_margin(mission: Mission) -> float:
    evidence = mission.drone.evidence
    return margin_for(evidence, mission.confidence) if evidence and mission.confidence else 0.0


def beyond_evidence(mission: Mission, speed_mps: float, wind_mps: float) -> list[str]:
    """A warning for each way in which the mission leaves what the fit has shown."""
    evidence = mission.drone.evidence
    if evidence is None:
        return []
    warnings = [
        f"The drone's fit is in doubt, and so is this plan's energy. {one_line(doubt)} Fit it "
        "again, or delete evidence.doubts from its file once you have checked."
        for doubt in evidence.doubts or ()
    ]
    near_kg = _NEAR_SHARE_OF_MASS * mission.drone.mass_kg
    for what, value, unit, seen, near in (
        ("speed", speed_mps, "m/s", evidence.speed_mps, _NEAR_MPS),
        ("payload", mission.payload_kg, "kg", evidence.payload_kg, near_kg),
        ("wind", wind_mps, "m/s", evidence.wind_mps, _NEAR_MPS),
    ):
        if seen is None and value > near:
            found = f"the drone was fitted on logs that gave no {what}"
        elif seen and not seen[0] - near <= value <= seen[1] + near:
            found = f"the drone was fitted on {seen[0]:g} to {seen[1]:g} {unit}"
        else:
            continue
        warnings.append(f"The {what} is {value:g} {unit}, and {found}. Its error there is unknown.")
    return warnings
