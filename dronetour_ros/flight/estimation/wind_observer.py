"""The wind, from how a multirotor leans, for an autopilot that does not estimate it.

What the lean does not spend on accelerating balances the drag:

    g * tan(lean) - acceleration = air velocity * (rotor drag + body drag * airspeed / 5 m/s)

An extended Kalman filter learns the wind and both drags together. It can tell them apart once it
has seen a few velocities, such as the climb and the first leg.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import block_diag

from dronetour_ros.flight.core.vehicle_state import Attitude, Position
from dronetour_ros.mission.model import Wind

_GRAVITY_MPS2 = 9.80665
_SQUARE_FROM_MPS = 5.0  # where the body's drag overtakes the rotors'
_DRAG_PER_S = 0.12
# Of the two drags' logarithms: their size is less sure than their ratio.
_LOG_DRAG_COVARIANCE = 0.6**2 * np.ones((2, 2)) + 0.6**2 * np.array([[1, -1], [-1, 1]])
_WIND_SIGMA_MPS, _WIND_DRIFT_M2PS3 = 3.0, 0.05
_NOISE_MPS2, _NOISE_PER_ACCEL = 0.25, 0.5
_BLOCK_S, _GAP_S = 1.0, 2.5
_CLEAR_OF_THE_GROUND_M = 4.0
_SETTLED_BLOCKS = 12


class WindObserver:
    """The estimate of the wind from a drone's attitude and velocity."""

    def __init__(self, expected: Wind) -> None:
        self._state = np.array([0.0, 0.0, *[math.log(_DRAG_PER_S)] * 2])  # east, north, the drags
        self._covariance = block_diag(np.zeros((2, 2)), _LOG_DRAG_COVARIANCE)
        self._block: list[tuple[Position, float, float]] = []
        self._learned_s = math.nan
        self.expect(expected)

    @property
    def wind_mps(self) -> tuple[float, float] | None:
        """Where the air moves to."""
        east, north = self._state[:2].tolist()
        return (east, north) if self._blocks >= _SETTLED_BLOCKS else None

    @property
    def doubt_mps(self) -> float:
        """Two standard deviations. It is large until the drag is known."""
        return 2 * math.sqrt(np.linalg.eigvalsh(self._covariance[:2, :2])[-1])

    def expect(self, wind: Wind) -> None:
        """Start from that wind. What was learned of the drag is kept."""
        speed_mps, from_rad = wind.middle[0], math.radians(wind.middle[1])
        self._state[:2] = -speed_mps * math.sin(from_rad), -speed_mps * math.cos(from_rad)
        self._covariance = block_diag(_WIND_SIGMA_MPS**2 * np.eye(2), self._covariance[2:, 2:])
        self._blocks = 0

    def update(self, here: Position, attitude: Attitude) -> None:
        block = self._block
        if block and here.time_s - block[-1][0].time_s > _GAP_S:
            block.clear()
        lean_mps2 = _lean_mps2(attitude)
        if here.height_m < _CLEAR_OF_THE_GROUND_M or lean_mps2 is None:
            block.clear()
            return
        block.append((here, *lean_mps2))
        if here.time_s - block[0][0].time_s >= _BLOCK_S - 1e-3:
            self._learn()
            del block[:-1]

    def _learn(self) -> None:
        first, last = self._block[0][0], self._block[-1][0]
        means = np.mean([(*p.velocity_mps, east, north) for p, east, north in self._block], axis=0)
        accel_mps2 = np.subtract(last.velocity_mps, first.velocity_mps)[:2]
        accel_mps2 /= last.time_s - first.time_s
        unseen_s = last.time_s - self._learned_s if self._blocks else 0.0
        self._learned_s, self._blocks = last.time_s, self._blocks + 1
        drift = min(_WIND_DRIFT_M2PS3 * unseen_s, _WIND_SIGMA_MPS**2)
        covariance = self._covariance + np.diag([drift, drift, 0.0, 0.0])

        air_mps, (rotor_per_s, body_per_s) = means[:2] - self._state[:2], np.exp(self._state[2:])
        airspeed_mps = max(math.hypot(*air_mps, means[2]), 1e-3)
        body_per_s *= airspeed_mps / _SQUARE_FROM_MPS
        per_s = rotor_per_s + body_per_s
        by_air = per_s * np.eye(2) + body_per_s * np.outer(air_mps, air_mps) / airspeed_mps**2
        slopes = np.column_stack([-by_air, rotor_per_s * air_mps, body_per_s * air_mps])
        noise_mps2 = _NOISE_MPS2 + _NOISE_PER_ACCEL * math.hypot(*accel_mps2)
        spread = slopes @ covariance @ slopes.T + noise_mps2**2 * np.eye(2)
        gain = covariance @ slopes.T @ np.linalg.inv(spread)
        self._state += gain @ (means[3:] - accel_mps2 - per_s * air_mps)
        self._state[2:] = self._state[2:].clip(math.log(0.01), math.log(0.6))
        self._covariance = covariance - gain @ spread @ gain.T


def _lean_mps2(attitude: Attitude) -> tuple[float, float] | None:
    """The level acceleration that the rotors give at a steady height, east and north."""
    if not all(map(math.isfinite, attitude.roll_pitch_yaw_rad)):
        return None
    roll, pitch, yaw = attitude.roll_pitch_yaw_rad
    if math.cos(pitch) * math.cos(roll) < 0.5:
        return None
    forward, right = math.tan(pitch), math.tan(roll) / math.cos(pitch)
    return (
        _GRAVITY_MPS2 * (forward * math.cos(yaw) + right * math.sin(yaw)),
        _GRAVITY_MPS2 * (forward * math.sin(yaw) - right * math.cos(yaw)),
    )
