"""The power of a multirotor, by momentum theory."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from dronetour_ros.mission.drone import PhysicalSpec

Floats = NDArray[np.float64]

GRAVITY_MPS2 = 9.80665
_TIP_SPEED_RATIO = 13.0  # over the induced velocity in hover, for a thrust coefficient of 0.012
_PROFILE_GROWTH = 4.65  # with the square of the advance ratio


def hover_inflow_mps(spec: PhysicalSpec, mass_kg: float) -> float:
    """The speed that the rotors give the air in an empty hover."""
    induced_w = spec.hover_w * (1 - spec.electronics_share) * (1 - spec.profile_share)
    return induced_w * spec.efficiency / (mass_kg * GRAVITY_MPS2)


def rotor_power_w(
    spec: PhysicalSpec,
    mass_kg: float,
    payload_kg: Floats | float,
    density_kgm3: Floats | float,
    air_mps: Floats,
    accel_mps2: Floats,
    wind_mps: Floats | float,
) -> Floats:
    """`air_mps` is the velocity through the air, and `wind_mps` the wind's speed."""
    east, north, up = (air_mps[..., axis] for axis in range(3))
    airspeed2 = east**2 + north**2 + up**2
    body_drag = 0.5 * density_kgm3 * spec.drag_area_m2 * np.sqrt(airspeed2)
    level_drag, total_kg = body_drag + spec.rotor_drag_hz * mass_kg, mass_kg + payload_kg
    force_n = (
        total_kg * accel_mps2[..., 0] + level_drag * east,
        total_kg * accel_mps2[..., 1] + level_drag * north,
        total_kg * (accel_mps2[..., 2] + GRAVITY_MPS2) + body_drag * up,
    )
    thrust_n = np.sqrt(force_n[0] ** 2 + force_n[1] ** 2 + force_n[2] ** 2) + 1e-9
    through_mps = (force_n[0] * east + force_n[1] * north + force_n[2] * up) / thrust_n
    across2 = np.maximum(airspeed2 - through_mps**2, 0.0)
    load, thinness = thrust_n / (mass_kg * GRAVITY_MPS2), spec.density_kgm3 / density_kgm3
    hover2 = hover_inflow_mps(spec, mass_kg) ** 2 * load * thinness
    # The theory fails for rotors that sink into their own wake, so that part is only a share.
    climbing_mps = np.maximum(through_mps, 0.0)
    flow_mps = _induced_mps(hover2, across2, climbing_mps) + climbing_mps
    flow_mps = np.maximum(flow_mps + spec.descent_recovery * np.minimum(through_mps, 0.0), 0.0)
    hover_profile_w = spec.hover_w * (1 - spec.electronics_share) * spec.profile_share
    advance2 = across2 / (_TIP_SPEED_RATIO**2 * hover2)
    profile_w = hover_profile_w * load * np.sqrt(load * thinness) * (1 + _PROFILE_GROWTH * advance2)
    rotors_w = (thrust_n * flow_mps / spec.efficiency + profile_w) * (
        1 + spec.gust_share * wind_mps
    )
    return rotors_w + spec.hover_w * spec.electronics_share


def _induced_mps(hover2: Floats, across2: Floats, climbing_mps: Floats) -> Floats:
    """Glauert's v·√(across² + (climbing + v)²) = hover², by Newton from its level solution."""
    speed2 = across2 + climbing_mps**2
    induced = hover2 / np.sqrt(np.sqrt(hover2**2 + speed2**2 / 4) + speed2 / 2)
    for _ in range(2):
        inflow = climbing_mps + induced
        flow2 = across2 + inflow**2
        induced = induced - (induced * flow2 - hover2 * np.sqrt(flow2)) / (flow2 + induced * inflow)
    return induced
