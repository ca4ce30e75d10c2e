"""All that the surroundings add to the cost of a flight."""

from __future__ import annotations

from dataclasses import dataclass, replace

from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.environment.wind import SteadyWind, WindField, wind_field
from dronetour_ros.mission.model import Mission, Wind


@dataclass(frozen=True)
class Environment:
    """The terrain and the wind that a path is flown in."""

    terrain: Terrain
    wind: WindField

    @classmethod
    def of(cls, mission: Mission) -> Environment:
        return cls(Terrain(mission), wind_field(mission))

    def with_wind(self, wind: Wind) -> Environment:
        return replace(self, wind=SteadyWind(wind))
