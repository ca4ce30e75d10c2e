"""The places of a mission: sites, pads, no-fly zones and the geofence."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from dronetour_ros.mission.schema import (
    Count,
    Moment,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
    Seconds,
)

MAX_FLEET = 32
# Within this of the base, the flat map stretches no distance by more than 0.04%.
MAX_RANGE_M = 300_000.0
USUAL_CEILING_M = 120.0  # above the ground, for drones in many countries
AIM_S = 5.0  # to come to rest and turn half round, at the 45 degrees a second of PX4
STILL_S = 1.0  # before and after a photograph; ArduPilot's shortest hold

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
Height = Annotated[Number, Field(ge=1, le=10_000)]
Heading = Annotated[Number, Field(ge=-360, le=360)]
Pitch = Annotated[Number, Field(ge=-90, le=90)]


def _kind_of_time(value: Any) -> str:
    is_a_date = isinstance(value, datetime) or (isinstance(value, str) and ":" in value)
    return "moment" if is_a_date else "seconds"


When = Annotated[
    Annotated[Seconds, Tag("seconds")] | Annotated[Moment, Tag("moment")],
    Discriminator(_kind_of_time),
]


class Point(Record):
    """A position in WGS84 degrees."""

    lat: Latitude
    lon: Longitude


class Action(Record):
    """What the drone and its camera do at a site. A pitch of -90 looks straight down."""

    heading_deg: Heading | None = None
    gimbal_pitch_deg: Pitch | None = None
    photo: bool | None = None

    @property
    def aims(self) -> bool:
        return self.heading_deg is not None or self.gimbal_pitch_deg is not None

    @property
    def action_s(self) -> float:
        """The time that this adds to a hover."""
        before_s = AIM_S if self.aims else STILL_S * bool(self.photo)
        return before_s + STILL_S * bool(self.photo)


class Site(Action, Point):
    """A place to visit in the air. `altitude_m` is above the ground there.

    Its visit begins within `window_s`, and after those that `after` names have ended. With
    `every_s` it is visited again and again, and is never left alone for longer than that.
    """

    name: Name
    hover_s: NonNegative = 0.0
    altitude_m: Height | None = None
    window_s: tuple[When, When] | None = None
    after: Annotated[tuple[Name, ...], Field(max_length=100)] | None = None
    every_s: Annotated[Seconds, Field(ge=60)] | None = None

    @field_validator("after", mode="before")
    @classmethod
    def _one_name_or_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int) else value or None

    @field_validator("window_s", mode="before")
    @classmethod
    def _a_pair(cls, value: Any) -> Any:
        if value is not None and not (isinstance(value, list | tuple) and len(value) == 2):
            raise ValueError(
                "must be two numbers of seconds, such as [600, 1800], or two ISO times"
            )
        return value

    @model_validator(mode="after")
    def _once_or_again(self) -> Site:
        if self.every_s and (self.window_s or self.after):
            raise ValueError("has every_s, and also window_s or after. Make those two sites")
        return self


class Pad(Point):
    """A place to land. `charge_w` defaults to the drone's; `swap_s` makes it a battery swap."""

    name: Name
    charge_w: Positive | None = None
    swap_s: NonNegative | None = None
    elevation_m: Annotated[Number, Field(ge=-1000, le=9000)] | None = None
    spots: Annotated[tuple[Point, ...], Field(min_length=1, max_length=MAX_FLEET)] | None = None

    @model_validator(mode="after")
    def _charger_or_swap(self) -> Pad:
        if self.charge_w is not None and self.swap_s is not None:
            raise ValueError("has both charge_w and swap_s. Keep one")
        return self


class Station(Pad):
    """A charging station."""

    pads: Count = 1

    @property
    def charges(self) -> bool:
        return True


class Base(Pad):
    """The pad where a mission starts and ends."""

    name: Name = "base"
    charges: bool = True
    pads: Count | None = None  # unlimited

    @model_validator(mode="after")
    def _no_idle_charger(self) -> Base:
        if not self.charges and (self.charge_w is not None or self.swap_s is not None):
            raise ValueError("has `charges: false` and also charge_w or swap_s. Keep one")
        return self


class Shape(Record):
    """A `polygon`, or a circle of `lat`, `lon` and `radius_m`."""

    name: Name | None = None
    polygon: Annotated[tuple[Point, ...], Field(min_length=3)] | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    radius_m: Annotated[Positive, Field(le=MAX_RANGE_M)] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Shape:
        given = [value is not None for value in (self.lat, self.lon, self.radius_m)]
        if any(given) if self.polygon else not all(given):
            raise ValueError("give either a polygon, or all of lat, lon and radius_m")
        return self

    @property
    def points(self) -> tuple[Point, ...]:
        """The polygon's corners, or the circle's centre."""
        return self.polygon or (Point.model_validate({"lat": self.lat, "lon": self.lon}),)


class Geofence(Shape):
    """The outline that a flight stays inside."""


class Zone(Shape):
    """A no-fly zone, from `floor_m` to `top_m` above the ground. By default it has every height."""

    floor_m: Annotated[NonNegative, Field(le=10_000)] | None = None
    top_m: Height | None = None

    @model_validator(mode="after")
    def _floor_below_top(self) -> Zone:
        if self.top_m is not None and (self.floor_m or 0.0) >= self.top_m:
            raise ValueError("floor_m must be below top_m: the zone lies between them")
        return self

    def holds(self, above_m: float) -> bool:
        """Whether that height above the ground is closed. An unknown one is."""
        return not (above_m < (self.floor_m or -math.inf) or above_m > (self.top_m or math.inf))

    @property
    def is_partial(self) -> bool:
        """Whether some heights over it are free."""
        return bool(self.floor_m or self.top_m)
