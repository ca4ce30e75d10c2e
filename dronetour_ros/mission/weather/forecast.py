"""A wind forecast for one place, as a mission carries it."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated

from pydantic import Field, model_validator

from dronetour_ros.mission.places import Point
from dronetour_ros.mission.schema import Moment, Number, Positive, Record, Seconds
from dronetour_ros.mission.weather.wind import Bearing, Wind

MAX_TIMES, MAX_HEIGHTS = 10_000, 12
MAX_SPEED_MPS = 120.0
_Speeds = tuple[Annotated[Number, Field(ge=0, le=MAX_SPEED_MPS)] | None, ...]


class Level(Record):
    """The wind at one height above the ground, or with none at every height. Null is unknown."""

    height_m: Positive | None = None
    speed_mps: _Speeds
    from_deg: tuple[Bearing | None, ...]


class Forecast(Record):
    """The wind at each of `time_s`, which count from `start`, or with none from the mission's."""

    file: str | None = None  # that it was read from
    place: Point | None = None
    start: Moment | None = None
    time_s: Annotated[tuple[Seconds, ...], Field(min_length=2, max_length=MAX_TIMES)]
    levels: Annotated[tuple[Level, ...], Field(min_length=1, max_length=MAX_HEIGHTS)]
    gust_mps: _Speeds | None = None

    @model_validator(mode="after")
    def _one_value_for_each_time(self) -> Forecast:
        if any(later <= earlier for earlier, later in pairwise(self.time_s)):
            raise ValueError("time_s must rise")
        columns = [c for level in self.levels for c in (level.speed_mps, level.from_deg)]
        if {len(column) for column in (*columns, self.gust_mps or self.time_s)} != {
            len(self.time_s)
        }:
            raise ValueError("every list must have one value for each of time_s")
        heights_m = {level.height_m for level in self.levels}
        if len(self.levels) > 1 and len(heights_m - {None}) < len(self.levels):
            raise ValueError("each of several levels needs a height_m of its own")
        return self


class Measured(Record):
    """A wind that a drone has met, which is reckoned with beside the forecast for a while."""

    wind: Wind
    until_s: Seconds


class ForecastWind(Record):
    """A mission's wind as a forecast, which may be wrong by `margin_mps` in any direction."""

    forecast: Forecast
    margin_mps: Annotated[Number, Field(ge=0, le=30)] = 0.0
    measured: Measured | None = None
