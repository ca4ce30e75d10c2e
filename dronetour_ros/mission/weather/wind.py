"""A steady wind, as ranges."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, field_validator

from dronetour_ros.mission.schema import Number, Record

MAX_WIND_MPS = 60.0
_WindSpeed = Annotated[Number, Field(ge=0, le=MAX_WIND_MPS)]
Bearing = Annotated[Number, Field(ge=-360, le=360)]


class Wind(Record):
    """The wind that a mission is planned for.

    Ranges of speed and of the bearing it comes from. The arc runs clockwise.
    """

    speed_mps: tuple[_WindSpeed, _WindSpeed]
    from_deg: tuple[Bearing, Bearing]

    @field_validator("speed_mps", "from_deg", mode="before")
    @classmethod
    def _number_or_range(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return (value, value)
        if len(value) != 2:
            raise ValueError("must be one number, or a range of two such as [2, 5]")
        return value

    @field_validator("speed_mps")
    @classmethod
    def _slowest_first(cls, speeds: tuple[float, float]) -> tuple[float, float]:
        if speeds[0] > speeds[1]:
            raise ValueError("give the lower speed first")
        return speeds

    @property
    def arc_deg(self) -> float:
        """The width of the arc: 0 for a steady direction, 360 for any."""
        first, last = self.from_deg
        return 360.0 if last - first >= 360 else (last - first) % 360

    @property
    def middle(self) -> tuple[float, float]:
        """Speed in m/s and from-bearing in degrees at the middle of both ranges."""
        return sum(self.speed_mps) / 2, (self.from_deg[0] + self.arc_deg / 2) % 360


CALM = Wind(speed_mps=(0, 0), from_deg=(0, 0))
