"""The speeds and accelerations that an autopilot's parameters set."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from dronetour_ros.mission.model import Mission

SLOW_SHARE = 0.6  # the most of a descent's time that its slow part may take


@dataclass
class Limits:
    """An autopilot's limits on speed, acceleration and height."""

    speed_mps: float
    jerk_mps3: float
    touchdown_mps: float
    return_height_m: float
    climb_mps: float = 2.5
    descent_mps: float = 1.5
    accel_mps2: float = 2.5
    slow_below_m: float = 10.0
    radius_m: float = 2.0
    max_leg_m: float = 0.0  # 0 is no limit

    def mean_accel_mps2(self, speed_mps: float) -> float:
        """Over an S-curve between rest and that speed, which the limit on jerk draws out."""
        peak = min(self.accel_mps2, math.sqrt(speed_mps * self.jerk_mps3))
        return speed_mps / (speed_mps / peak + peak / self.jerk_mps3)

    def tuned(self, mission: Mission) -> Limits:
        """An autopilot's defaults, set up for the mission's drone.

        A landing from cruise height takes the drone's time, or else the nearest to it.
        """
        drone, height_m = mission.drone, mission.altitude_m
        total_s = height_m / drone.descent_mps + drone.landing_s
        touchdown_mps = min(self.touchdown_mps, drone.descent_mps)
        limits = replace(
            self,
            speed_mps=min(self.speed_mps, drone.max_speed_mps),
            climb_mps=drone.climb_mps,
            accel_mps2=drone.accel_mps2,
            touchdown_mps=touchdown_mps,
            slow_below_m=min(max(SLOW_SHARE * total_s * touchdown_mps, 1.0), self.slow_below_m),
        )
        rates = [height_m / total_s * (1 + step / 100) for step in range(101)] + [drone.descent_mps]
        while (
            limits.slow_below_m > 1 and min(limits._landing_s(height_m, v) for v in rates) > total_s
        ):
            limits.slow_below_m = max(limits.slow_below_m - 1, 1.0)
        limits.descent_mps = min(rates, key=lambda v: abs(limits._landing_s(height_m, v) - total_s))
        return limits

    def _landing_s(self, height_m: float, fast_mps: float) -> float:
        ramp_s = fast_mps / self.mean_accel_mps2(fast_mps)
        lost_s = ramp_s / 2 * (1 + (1 - self.touchdown_mps / fast_mps) ** 2)
        fast_m = height_m - self.slow_below_m
        return fast_m / fast_mps + lost_s + self.slow_below_m / self.touchdown_mps
