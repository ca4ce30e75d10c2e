"""Which wind to reckon with: the mission's, or a measured one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from dronetour_ros.environment.forecast import forecast_of
from dronetour_ros.mission.model import Mission, Wind
from dronetour_ros.mission.weather.wind import MAX_WIND_MPS

NEW_WIND_MPS = 1.5  # a measured wind this far outside the mission's ranges takes their place
MEASURED_LASTS_S = 1800.0  # beside a forecast
_MISMEASURED_MPS = 1.0
_TYPICAL_OF_S = 6 * 3600.0


class WindField(Protocol):
    """The wind over the time of a mission."""

    def at(self, time_s: float, span_s: float = 0.0) -> Wind:
        """The ranges that hold from that long after the mission's start, and for that span."""


@dataclass(frozen=True)
class SteadyWind:
    """A wind field whose ranges are the same at all times."""

    wind: Wind

    def at(self, time_s: float, span_s: float = 0.0) -> Wind:
        return self.wind


def wind_field(mission: Mission) -> WindField:
    return SteadyWind(mission.wind) if isinstance(mission.wind, Wind) else forecast_of(mission)


def typical_wind(mission: Mission) -> Wind:
    """One wind for choosing ways and passes, and never for the charge.

    Of a forecast, it is the middle one of the first hours in which the drone makes headway.
    """
    return mission.wind if isinstance(mission.wind, Wind) else _typical_of_a_forecast(mission)


@lru_cache(maxsize=8)
def _typical_of_a_forecast(mission: Mission) -> Wind:
    field, asked_mps = forecast_of(mission), mission.speed_mps
    times_s = [t for a, b in field.open_spans_s for t in np.arange(a, b, 1800.0).tolist()]
    winds = [field.at(time_s) for time_s in times_s[:800]] or [field.at(0.0)]
    spare_mps = mission.drone.top_airspeed_mps - (1.0 if asked_mps == "auto" else asked_mps)
    first = [wind for wind in winds if wind.speed_mps[1] <= spare_mps][: int(_TYPICAL_OF_S / 1800)]
    ranked = sorted(first or winds, key=lambda wind: wind.speed_mps[1])
    return ranked[(len(first) - 1) // 2 if first else 0]


def from_velocity(east_mps: float, north_mps: float) -> Wind:
    """The wind in which the air moves at that velocity."""
    speed_mps = min(math.hypot(east_mps, north_mps), MAX_WIND_MPS)
    from_deg = math.degrees(math.atan2(-east_mps, -north_mps)) % 360
    return Wind(speed_mps=(speed_mps, speed_mps), from_deg=(from_deg, from_deg))


def is_too_strong(mission: Mission, measured_mps: tuple[float, float]) -> bool:
    """Whether it is above `max_wind_mps` by more than a measurement may be wrong."""
    return math.hypot(*measured_mps) > (mission.max_wind_mps or math.inf) + _MISMEASURED_MPS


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
