"""A mission: the drone, the places, the weather and the limits."""

from __future__ import annotations

import math
import re
from collections import Counter
from itertools import combinations
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from dronetour_ros.mission.drone import Density, Drone
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.places import MAX_FLEET as MAX_FLEET
from dronetour_ros.mission.places import MAX_RANGE_M as MAX_RANGE_M
from dronetour_ros.mission.places import Base as Base
from dronetour_ros.mission.places import Geofence, Height, Shape
from dronetour_ros.mission.places import Pad as Pad
from dronetour_ros.mission.places import Point as Point
from dronetour_ros.mission.places import Site as Site
from dronetour_ros.mission.places import Station as Station
from dronetour_ros.mission.places import Zone as Zone
from dronetour_ros.mission.schema import (
    Count,
    Fraction,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
)
from dronetour_ros.mission.survey.outlines import flown_m
from dronetour_ros.mission.survey.progress import stretch_ids
from dronetour_ros.mission.survey.request import (
    MAX_SURVEY_CORNERS,
    MAX_SURVEY_KM,
    MAX_SURVEYS,
    Area,
    Camera,
    Imaging,
    Line,
    Survey,
    camera_speed_mps,
)
from dronetour_ros.mission.terrain.grid import TerrainGrid

MAX_PLACES = 3000
MAX_ZONE_CORNERS = 2000
CIRCLE_CORNERS = 32
MIN_CLIMB_M = 5.0
MIN_ITEMS = 50
MIN_SPOT_GAP_M, MAX_SPOT_RANGE_M = 3.0, 300.0

_NUMBERED = tuple(f"drone{number}" for number in range(1, MAX_FLEET + 1))

DRONE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")  # it is a ROS namespace, and a file's name
_WindSpeed = Annotated[Number, Field(ge=0, le=60)]
_Bearing = Annotated[Number, Field(ge=-360, le=360)]


class Wind(Record):
    """The wind that a mission is planned for.

    Ranges of speed and of the bearing it comes from. The arc runs clockwise.
    """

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


class Mission(Record):
    """A job for one or more drones: the work, the pads, the airspace and the limits."""

    name: Name = "mission"
    drone: Drone
    payload_kg: NonNegative = 0.0
    speed_mps: float | Literal["auto"]
    altitude_m: Height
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
    sites: Annotated[tuple[Site, ...], Field(max_length=MAX_PLACES)] = ()
    no_fly: tuple[Zone, ...] = ()
    clearance_m: Annotated[NonNegative, Field(le=10_000)] = 5.0
    fleet: Annotated[Count, Field(le=MAX_FLEET)] = 1
    drone_names: Annotated[tuple[Name, ...], Field(max_length=MAX_FLEET)] | None = None
    deadline_s: Positive | None = None
    geofence: Geofence | None = None
    terrain: TerrainGrid | None = None  # a file names others, which loading reads into this
    camera: Camera | None = None
    areas: Annotated[tuple[Area, ...], Field(max_length=MAX_SURVEYS)] | None = None
    lines: Annotated[tuple[Line, ...], Field(max_length=MAX_SURVEYS)] | None = None
    skip_conflicts: bool | None = None  # leave out the work that the airspace forbids
    max_items: Annotated[Count, Field(ge=MIN_ITEMS)] | None = None  # that the autopilot stores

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
    def surveys(self) -> tuple[Survey, ...]:
        return (*(self.areas or ()), *(self.lines or ()))

    @property
    def points(self) -> tuple[Point, ...]:
        """All that the work reaches to: the places, and the corners of areas and lines."""
        return (*self.places, *(corner for survey in self.surveys for corner in survey.corners))

    def imaging(self, survey: Survey) -> Imaging:
        return survey.imaging(self.camera, self.altitude_m)

    @property
    def camera_speed_mps(self) -> float:
        """The most at which the camera keeps up; infinite where it sets no limit."""
        return camera_speed_mps(self.camera, [*map(self.imaging, self.surveys)])

    @property
    def frame(self) -> LocalFrame:
        """The `map` frame: east and north of the base."""
        return LocalFrame.at(self.base.lat, self.base.lon)

    @property
    def names(self) -> tuple[str, ...]:
        """Of the fleet's drones, in order."""
        return (self.drone_names or _NUMBERED)[: self.fleet]

    def drone_name(self, index: int) -> str:
        return (self.drone_names or _NUMBERED)[index]

    def drone_index(self, name: str) -> int:
        """Its place in the fleet, from 0. A name that the mission does not know gets the first."""
        names = self.drone_names or _NUMBERED
        return names.index(name) if name in names else 0

    @property
    def fences(self) -> tuple[Shape, ...]:
        """What an autopilot's fence can hold. Its shapes have every height."""
        whole = (zone for zone in self.no_fly if not zone.is_partial)
        return (*whole, *filter(None, [self.geofence]))

    @property
    def has_relief(self) -> bool:
        """Whether the heights that are open differ from place to place."""
        return self.terrain is not None or any(zone.is_partial for zone in self.no_fly)

    @property
    def photographed(self) -> list[str]:
        """The names of the areas, lines and sites that need a camera."""
        return [s.name for s in self.surveys] + [site.name for site in self.sites if site.photo]

    @property
    def is_level(self) -> bool:
        """Whether each drone keeps one height between its take-off and its landing."""
        if self.has_relief or any(site.altitude_m is not None for site in self.sites):
            return False
        return not any(self.has_own_height(survey) for survey in self.surveys)

    def has_own_height(self, survey: Survey) -> bool:
        is_given = survey.altitude_m is not None or survey.gsd_cm is not None
        return is_given and self.imaging(survey).altitude_m != self.altitude_m

    def elevation_m(self, pad: Pad) -> float:
        """Above the sea. With none of its own, a pad is on the terrain, or level with the base."""
        if pad.elevation_m is not None:
            return pad.elevation_m
        if self.terrain:
            return self.terrain.under_a_place_m(pad.lat, pad.lon)
        return self.base.elevation_m or 0.0

    def height_m(self, pad: Pad) -> float:
        """How far a pad is above the base."""
        return self.elevation_m(pad) - self.elevation_m(self.base)

    @field_validator("stations", "sites", "no_fly", mode="before")
    @classmethod
    def _blank_is_empty(cls, value: Any) -> Any:
        return () if value is None else value

    @field_validator("areas", "lines", "skip_conflicts")
    @classmethod
    def _empty_is_absent(cls, value: Any) -> Any:
        return value or None

    @field_validator("drone_names", mode="before")
    @classmethod
    def _one_name_or_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value or None

    @field_validator("drone_names")
    @classmethod
    def _names_suit_ros(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for name in names or ():
            if not DRONE_NAME.fullmatch(name) or name == "mission":
                raise ValueError(
                    f"'{name}' cannot be a ROS namespace. Use a letter, and then up to 39 letters, "
                    "digits and underscores, other than 'mission'"
                )
        if names and len({name.lower() for name in names}) < len(names):
            raise ValueError("two drones have the same name. Give each its own")
        return names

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
        if self.drone_names and len(self.drone_names) != self.fleet:
            raise ValueError(
                f"drone_names: has {len(self.drone_names)}, and fleet is {self.fleet}. "
                "Give one name for each drone"
            )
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
        if not (self.sites or self.surveys):
            raise ValueError("sites: has 0 entries; a mission needs at least 1 site, area or line")
        if len(places) > MAX_PLACES:
            raise ValueError(
                f"sites: {len(places)} places are more than the limit of {MAX_PLACES}. "
                "Split the mission"
            )
        name, uses = Counter(each.name for each in (*places, *self.surveys)).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"name: {uses} places are called '{name}'. Give each its own name")
        highest = self.base if self.terrain else max(self.pads, key=self.height_m)
        if (height_m := self.height_m(highest)) > 0 and height_m > self.altitude_m - MIN_CLIMB_M:
            raise ValueError(
                f"altitude_m: must be at least {MIN_CLIMB_M:g} m above every pad, and "
                f"'{highest.name}' is {height_m:g} m above the base. Raise it, or give the base "
                "its elevation_m too"
            )
        for site in self.sites:
            if (site.altitude_m or 0.0) > (self.ceiling_m or math.inf):
                raise ValueError(
                    f"sites: '{site.name}' is at {site.altitude_m:g} m, above ceiling_m of "
                    f"{self.ceiling_m:g}. Lower it"
                )
        shapes = (*self.no_fly, *filter(None, [self.geofence]))
        corners = sum(len(z.polygon) if z.polygon else CIRCLE_CORNERS for z in shapes)
        if corners > MAX_ZONE_CORNERS:
            raise ValueError(
                f"no_fly: {corners} corners are more than the limit of {MAX_ZONE_CORNERS} "
                f"(a circle counts as {CIRCLE_CORNERS}). Simplify the zones"
            )
        return self

    @model_validator(mode="after")
    def _surveys_make_sense(self) -> Mission:
        corners, total_m = sum(len(survey.corners) for survey in self.surveys), 0.0
        if corners > MAX_SURVEY_CORNERS:
            raise ValueError(
                f"areas and lines: {corners} corners are more than the limit of "
                f"{MAX_SURVEY_CORNERS}. Simplify them"
            )
        for survey in self.surveys:
            try:
                self._check_height(survey)
                total_m += flown_m(survey, self.imaging(survey), self.frame)
            except ValueError as error:
                raise ValueError(f"{survey.noun}s: '{survey.name}': {error}") from None
        if total_m > 1000 * MAX_SURVEY_KM:
            raise ValueError(
                f"areas and lines: {total_m / 1000:.0f} km of passes are more than the limit of "
                f"{MAX_SURVEY_KM}. Widen the spacing, or split the mission"
            )
        if self.surveys and (taken := stretch_ids(site.name for site in self.sites)):
            raise ValueError(f"sites: '{taken[0]}' reads as a part of a pass. Rename it")
        return self

    def _check_height(self, survey: Survey) -> None:
        altitude_m = self.imaging(survey).altitude_m
        if altitude_m > (self.ceiling_m or math.inf):
            raise ValueError(
                f"would be flown at {altitude_m:.4g} m, above ceiling_m of {self.ceiling_m:g}. "
                f"Lower its {'gsd_cm' if survey.gsd_cm else 'altitude_m'}"
            )
        if self.fleet > 1 and abs(altitude_m - self.altitude_m) > 1e-9:
            raise ValueError(
                f"would be flown at {altitude_m:.10g} m, and a fleet keeps apart by heights that "
                "count from the mission's altitude_m. Make the two the same, or fly one drone"
            )

    @model_validator(mode="after")
    def _on_known_ground(self) -> Mission:
        if terrain := self.terrain:
            for place in self.places:
                if math.isnan(terrain.under_a_place_m(place.lat, place.lon)):
                    raise ValueError(f"terrain: {terrain.why_unknown(place.name, place)}")
            for pad in (pad for pad in self.pads if pad.elevation_m is not None):
                if problem := terrain.disagreement(pad.name, pad, self.elevation_m(pad)):
                    raise ValueError(f"elevation_m: {problem}")
        return self

    @model_validator(mode="after")
    def _spots_make_sense(self) -> Mission:
        for pad in (pad for pad in self.pads if pad.spots):
            frame = LocalFrame.at(pad.lat, pad.lon)
            places_m = [frame.to_xy(spot.lat, spot.lon) for spot in pad.spots or ()]
            needed = self.fleet if isinstance(pad, Base) else min(pad.pads, self.fleet)
            if len(places_m) < needed:
                raise ValueError(
                    f"spots: '{pad.name}' takes {needed} drones at once, and has {len(places_m)}. "
                    "Give one for each"
                )
            if any(math.dist(a, b) < MIN_SPOT_GAP_M for a, b in combinations(places_m, 2)):
                raise ValueError(f"spots: two of '{pad.name}' are under {MIN_SPOT_GAP_M:g} m apart")
            if any(math.hypot(*place_m) > MAX_SPOT_RANGE_M for place_m in places_m):
                raise ValueError(
                    f"spots: one of '{pad.name}' is over {MAX_SPOT_RANGE_M:g} m from it. "
                    "Make that a station of its own"
                )
        return self
