"""A mission: the drone, the places, the weather and the limits."""

from __future__ import annotations

from collections import Counter
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from dronetour_ros.mission.drone import Density, Drone
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.schema import (
    Count,
    Fraction,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
)

MAX_PLACES = 3000
MAX_FLEET = 32
MAX_ZONE_CORNERS = 2000
CIRCLE_CORNERS = 32
MIN_CLIMB_M = 5.0
# Within this of the base, the flat map stretches no distance by more than 0.04%.
MAX_RANGE_M = 300_000.0

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
_WindSpeed = Annotated[Number, Field(ge=0, le=60)]
_Bearing = Annotated[Number, Field(ge=-360, le=360)]


class Point(Record):
    lat: Latitude
    lon: Longitude


class Site(Point):
    name: Name
    hover_s: NonNegative = 0.0


class Pad(Point):
    """A place to land. `charge_w` defaults to the drone's; `swap_s` makes it a battery swap."""

    name: Name
    charge_w: Positive | None = None
    swap_s: NonNegative | None = None
    elevation_m: Annotated[Number, Field(ge=-1000, le=9000)] | None = None

    @model_validator(mode="after")
    def _charger_or_swap(self) -> Pad:
        if self.charge_w is not None and self.swap_s is not None:
            raise ValueError("has both charge_w and swap_s. Keep one")
        return self


class Station(Pad):
    pads: Count = 1

    @property
    def charges(self) -> bool:
        return True


class Base(Pad):
    name: Name = "base"
    charges: bool = True
    pads: Count | None = None  # unlimited

    @model_validator(mode="after")
    def _no_idle_charger(self) -> Base:
        if not self.charges and (self.charge_w is not None or self.swap_s is not None):
            raise ValueError("has `charges: false` and also charge_w or swap_s. Keep one")
        return self


class Wind(Record):
    """Ranges of speed and of the bearing it comes from. The arc runs clockwise."""

    speed_mps: tuple[_WindSpeed, _WindSpeed]
    from_deg: tuple[_Bearing, _Bearing]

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


class Zone(Record):
    """A no-fly zone at every height: a `polygon`, or a circle of `lat`, `lon` and `radius_m`."""

    name: Name | None = None
    polygon: Annotated[tuple[Point, ...], Field(min_length=3)] | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    radius_m: Annotated[Positive, Field(le=MAX_RANGE_M)] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Zone:
        given = [value is not None for value in (self.lat, self.lon, self.radius_m)]
        if any(given) if self.polygon else not all(given):
            raise ValueError("give either a polygon, or all of lat, lon and radius_m")
        return self

    @property
    def points(self) -> tuple[Point, ...]:
        """The polygon's corners, or the circle's centre."""
        return self.polygon or (Point.model_validate({"lat": self.lat, "lon": self.lon}),)


class Mission(Record):
    name: Name = "mission"
    drone: Drone
    payload_kg: NonNegative = 0.0
    speed_mps: float | Literal["auto"]
    altitude_m: Annotated[Number, Field(ge=1, le=10_000)]
    ceiling_m: Positive | None = None
    separation_m: NonNegative = 0.0
    min_soc: Fraction
    reserve_soc: Fraction = 0.0
    max_soc: Fraction = 1.0
    start_soc: Fraction | None = None
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] | None = None
    wind: Wind = CALM
    air_density_kgm3: Density | None = None
    base: Base
    stations: Annotated[tuple[Station, ...], Field(max_length=MAX_PLACES)] = ()
    sites: Annotated[tuple[Site, ...], Field(min_length=1, max_length=MAX_PLACES)]
    no_fly: tuple[Zone, ...] = ()
    clearance_m: Annotated[NonNegative, Field(le=10_000)] = 5.0
    fleet: Annotated[Count, Field(le=MAX_FLEET)] = 1
    deadline_s: Positive | None = None

    @property
    def initial_soc(self) -> float:
        return self.max_soc if self.start_soc is None else self.start_soc

    @property
    def pads(self) -> tuple[Base | Station, ...]:
        return (self.base, *self.stations)

    @property
    def places(self) -> tuple[Base | Station | Site, ...]:
        return (*self.pads, *self.sites)

    @property
    def frame(self) -> LocalFrame:
        """The `map` frame: east and north of the base."""
        return LocalFrame.at(self.base.lat, self.base.lon)

    def height_m(self, pad: Pad) -> float:
        """How far a pad is above the base. With no elevation of its own, it is level with it."""
        return 0.0 if pad.elevation_m is None else pad.elevation_m - (self.base.elevation_m or 0.0)

    @field_validator("stations", "no_fly", mode="before")
    @classmethod
    def _blank_is_empty(cls, value: Any) -> Any:
        return () if value is None else value

    @field_validator("speed_mps", mode="before")
    @classmethod
    def _speed_or_auto(cls, value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() == "auto":
            return "auto"
        try:
            return TypeAdapter(Positive).validate_python(value)
        except ValidationError:
            raise ValueError(f"must be a number above 0, or auto, not {value!r:.60}") from None

    @model_validator(mode="after")
    def _within_limits(self) -> Mission:
        drone = self.drone
        if self.min_soc >= self.max_soc:
            raise ValueError(f"min_soc: must be below max_soc ({self.max_soc:g}). Lower it")
        if self.min_soc + self.reserve_soc >= self.max_soc:
            raise ValueError("reserve_soc: with min_soc, it leaves nothing to fly on. Lower it")
        if self.initial_soc > self.max_soc:
            raise ValueError(f"start_soc: is above max_soc ({self.max_soc:g}). Lower it")
        if self.payload_kg > drone.max_payload_kg:
            raise ValueError(
                f"payload_kg: {self.payload_kg:g} kg is more than the drone's max_payload_kg of "
                f"{drone.max_payload_kg:g}. Carry less, or choose another drone"
            )
        if self.speed_mps != "auto" and self.speed_mps > drone.max_speed_mps:
            raise ValueError(
                f"speed_mps: {self.speed_mps:g} m/s is more than the drone's max_speed_mps of "
                f"{drone.max_speed_mps:g}. Lower it, or write auto"
            )
        if drone.hover_w(self.payload_kg) <= 0:
            raise ValueError("drone.power_model: says that hovering takes no power. Check it")
        if self.confidence and not (drone.evidence and drone.evidence.as_flown):
            raise ValueError(
                "confidence: needs a drone whose error has been measured. Run `dronetour fit` on "
                "two or more flights, or remove it"
            )
        highest_m = self.altitude_m + (self.fleet - 1) * self.separation_m
        if self.ceiling_m is not None and highest_m > self.ceiling_m:
            raise ValueError(
                f"altitude_m: the highest cruise would be {highest_m:g} m, above ceiling_m of "
                f"{self.ceiling_m:g}. Lower altitude_m, separation_m or fleet"
            )
        return self

    @model_validator(mode="after")
    def _places_make_sense(self) -> Mission:
        places = self.places
        if len(places) > MAX_PLACES:
            raise ValueError(
                f"sites: {len(places)} places are more than the limit of {MAX_PLACES}. "
                "Split the mission"
            )
        name, uses = Counter(place.name for place in places).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"name: {uses} places are called '{name}'. Give each its own name")
        highest = max(self.pads, key=self.height_m)
        if (height_m := self.height_m(highest)) > 0 and height_m > self.altitude_m - MIN_CLIMB_M:
            raise ValueError(
                f"altitude_m: must be at least {MIN_CLIMB_M:g} m above every pad, and "
                f"'{highest.name}' is {height_m:g} m above the base. Raise it, or give the base "
                "its elevation_m too"
            )
        corners = sum(len(z.polygon) if z.polygon else CIRCLE_CORNERS for z in self.no_fly)
        if corners > MAX_ZONE_CORNERS:
            raise ValueError(
                f"no_fly: {corners} corners are more than the limit of {MAX_ZONE_CORNERS} "
                f"(a circle counts as {CIRCLE_CORNERS}). Simplify the zones"
            )
        return self
