"""Which wind to reckon with: the mission's, or a measured one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

from dronetour_ros.mission.model import Wind

NEW_WIND_MPS = 1.5  # a measured wind this far outside the mission's ranges takes their place
_MAX_WIND_MPS = 60.0


class WindField(Protocol):
    """The wind over the time of a mission."""

    def at(self, time_s: float) -> Wind:
        """The ranges that hold that long after the mission's start."""


@dataclass(frozen=True)
class SteadyWind:
    """A wind field whose ranges are the same at all times."""

    wind: Wind

    def at(self, time_s: float) -> Wind:
        return self.wind


def from_velocity(east_mps: float, north_mps: float) -> Wind:
    """The wind in which the air moves at that velocity."""
    speed_mps = min(math.hypot(east_mps, north_mps), _MAX_WIND_MPS)
    from_deg = math.degrees(math.atan2(-east_mps, -north_mps)) % 360
    return Wind(speed_mps=(speed_mps, speed_mps), from_deg=(from_deg, from_deg))


def wind_in_force(
    planned: Wind, measured_mps: tuple[float, float] | None, within_mps: float = NEW_WIND_MPS
) -> Wind:
    """The planned wind for as long as the measured one is much like it."""
    if measured_mps is None:
        return planned
    measured = from_velocity(*measured_mps)
    speed_mps, from_deg = measured.speed_mps[0], measured.from_deg[0]
    past_deg = (from_deg - planned.from_deg[0]) % 360
    off_deg = min(max(past_deg - planned.arc_deg, 0.0), 360 - past_deg)
    along, across = (speed_mps * part(math.radians(off_deg)) for part in (math.cos, math.sin))
    slow_mps, fast_mps = planned.speed_mps
    if math.hypot(max(slow_mps - along, along - fast_mps, 0.0), across) <= within_mps:
        return planned
    speed_mps, from_deg = round(speed_mps, 1), round(from_deg)
    return Wind(speed_mps=(speed_mps, speed_mps), from_deg=(from_deg, from_deg))
