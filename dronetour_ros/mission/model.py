"""A mission: the drone, the places, the weather and the limits."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from itertools import combinations
from typing import Annotated, Any, Literal

from pydantic import (
    Discriminator,
    Field,
    Tag,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from dronetour_ros.mission.drone import Density, Drone
from dronetour_ros.mission.fleet.members import Member
from dronetour_ros.mission.fleet.rovers import MAX_ROVERS, Rover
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
    Moment,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
    Seconds,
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
from dronetour_ros.mission.weather.forecast import ForecastWind
from dronetour_ros.mission.weather.wind import CALM as CALM
from dronetour_ros.mission.weather.wind import Wind as Wind

MAX_PLACES = 3000
MAX_ZONE_CORNERS = 2000
CIRCLE_CORNERS = 32
MIN_CLIMB_M = 5.0
MIN_ITEMS = 50
MIN_SPOT_GAP_M, MAX_SPOT_RANGE_M = 3.0, 300.0

_NUMBERED = tuple(f"drone{number}" for number in range(1, MAX_FLEET + 1))

DRONE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")  # it is a ROS namespace, and a file's name
TIME_MARGIN_S = 15.0
VISIT_MARK = "#"  # between a patrolled site's name and the number of a visit to it


def _kind_of_wind(value: Any) -> str:
    has_one = isinstance(value, dict) and ("forecast" in value or "margin_mps" in value)
    return "by forecast" if has_one or isinstance(value, ForecastWind) else "steady"


_AnyWind = Annotated[
    Annotated[Wind, Tag("steady")] | Annotated[ForecastWind, Tag("by forecast")],
    Discriminator(_kind_of_wind),
]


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
    wind: _AnyWind = CALM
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
    start_time: Moment | None = None  # of 0 s
    max_wind_mps: Positive | None = None
    patrol_s: Annotated[Seconds, Field(gt=0)] | None = None
    time_margin_s: Annotated[Seconds, Field(le=3600)] | None = None  # for running late
    drones: Annotated[tuple[Member, ...], Field(max_length=MAX_FLEET)] | None = None
    rovers: Annotated[tuple[Rover, ...], Field(max_length=MAX_ROVERS)] | None = None

    @property
    def initial_soc(self) -> float:
        return self.max_soc if self.start_soc is None else self.start_soc

    @property
    def pads(self) -> tuple[Base | Station, ...]:
        return (self.base, *self.stations, *(s for r in self.rovers or () for s in r.stops))

    def with_pads(self, pads: Iterable[Base | Station]) -> Mission:
        """With these in place of the pads of the same names."""
        by_name = {pad.name: pad for pad in pads}

        def swapped(old: Iterable[Pad]) -> tuple[Pad, ...]:
            return tuple(by_name.get(pad.name, pad) for pad in old)

        rovers = tuple(r.model_copy(update={"stops": swapped(r.stops)}) for r in self.rovers or ())
        base, stations = by_name.get(self.base.name, self.base), swapped(self.stations)
        return self.model_copy(
            update={"base": base, "stations": stations, "rovers": rovers or None}
        )

    def rover_at(self, pad: str) -> Rover | None:
        return next((r for r in self.rovers or () if any(s.name == pad for s in r.stops)), None)

    @property
    def margin_s(self) -> float:
        return TIME_MARGIN_S if self.time_margin_s is None else self.time_margin_s

    @property
    def forecast(self) -> ForecastWind | None:
        return self.wind if isinstance(self.wind, ForecastWind) else None

    @property
    def is_calm(self) -> bool:
        return isinstance(self.wind, Wind) and self.wind.speed_mps[1] == 0

    @property
    def zero_time(self) -> datetime | None:
        """The moment of 0 s: `start_time`, or else the forecast's first."""
        return self.start_time or (self.forecast.forecast.start if self.forecast else None)

    def seconds(self, when: float | datetime) -> float:
        if not isinstance(when, datetime):
            return when
        assert self.zero_time
        return (when - self.zero_time).total_seconds()

    def window_of(self, site: Site) -> tuple[float, float] | None:
        return site.window_s and (self.seconds(site.window_s[0]), self.seconds(site.window_s[1]))

    @property
    def is_timed(self) -> bool:
        """Whether the clock has a say in the plan."""
        sites = any(site.window_s or site.after or site.every_s for site in self.sites)
        return bool(sites or self.forecast or self.rovers)

    @property
    def has_timetable(self) -> bool:
        """Whether a drone that is ready early waits for its planned take-off."""
        return self.is_timed or self.fleet > 1 or self.start_time is not None

    def member(self, index: int) -> Member:
        return self.drones[index] if self.drones and index < len(self.drones) else Member()

    def start_of(self, index: int) -> Base | Station:
        name = self.member(index).start
        return next((pad for pad in self.pads if pad.name == name), self.base)

    def speed_of(self, index: int, plan_mps: float) -> float:
        """One drone's ground speed, where the plan's is that."""
        member = self.member(index)
        own_mps = member.speed_mps or min(plan_mps, (member.drone or self.drone).max_speed_mps)
        return min(own_mps, self.camera_speed_mps) if self.drones else plan_mps

    def flown_by(self, index: int) -> Mission:
        """With that drone's own airframe, payload and charge as the mission's."""
        if not self.drones:
            return self
        own = dict(self.member(index))
        keys = "drone", "payload_kg", "speed_mps", "start_soc"
        return self.model_copy(update={key: own[key] for key in keys if own[key] is not None})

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

    @model_validator(mode="before")
    @classmethod
    def _fleet_from_its_members(cls, data: Any) -> Any:
        members = data.get("drones") if isinstance(data, dict) else None
        if not (isinstance(members, list | tuple) and 0 < len(members) <= MAX_FLEET):
            return data
        given = [dict(each) if isinstance(each, dict | Member) else {} for each in members]
        implied = {"fleet": len(given)} | {k: given[0][k] for k in ["drone"] if given[0].get(k)}
        if any(each.get("name") for each in given):
            names = [each.get("name") or _NUMBERED[k] for k, each in enumerate(given)]
            if data.get("drone_names") and [*data["drone_names"]] != names:
                raise ValueError("drone_names: differs from the names in drones. Remove it")
            data = data | {"drone_names": names}
        return implied | data

    @field_validator("rovers")
    @classmethod
    def _chargers_at_the_stops(cls, rovers: tuple[Rover, ...] | None) -> tuple[Rover, ...] | None:
        return tuple(rover.at_its_stops() for rover in rovers or ()) or None

    @field_validator("areas", "lines", "skip_conflicts", "drones")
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
        if self.drones and len(self.drones) != self.fleet:
            raise ValueError(
                f"drones: has {len(self.drones)}, and fleet is {self.fleet}. Remove fleet"
            )
        if self.drone_names and len(self.drone_names) != self.fleet:
            raise ValueError(
                f"drone_names: has {len(self.drone_names)}, and fleet is {self.fleet}. "
                "Give one name for each drone"
            )
        if self.min_soc >= self.max_soc:
            raise ValueError(f"min_soc: must be below max_soc ({self.max_soc:g}). Lower it")
        if self.min_soc + self.reserve_soc >= self.max_soc:
            raise ValueError("reserve_soc: with min_soc, it leaves nothing to fly on. Lower it")
        self._check_the_drone()
        for index in range(len(self.drones or ())):
            try:
                own = self.flown_by(index)
                speed_mps = self.member(index).speed_mps or "auto"
                own.model_copy(update={"speed_mps": speed_mps})._check_the_drone()
            except ValueError as error:
                why = str(error).replace("or write auto", "or leave it out")
                raise ValueError(f"drones[{index}]: {why}") from None
        highest_m = self.altitude_m + (self.fleet - 1) * self.separation_m
        if self.ceiling_m is not None and highest_m > self.ceiling_m:
            raise ValueError(
                f"altitude_m: the highest cruise would be {highest_m:g} m, above ceiling_m of "
                f"{self.ceiling_m:g}. Lower altitude_m, separation_m or fleet"
            )
        return self

    def _check_the_drone(self) -> None:
        drone = self.drone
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

    @model_validator(mode="after")
    def _vehicles_make_sense(self) -> Mission:
        starts = Counter(member.start for member in self.drones or () if member.start)
        if unknown := set(starts) - {pad.name for pad in self.pads}:
            raise ValueError(f"drones: start: the mission has no pad '{min(unknown)}'")
        for pad in (pad for pad in self.pads if starts[pad.name] > 1 and isinstance(pad, Station)):
            lanes = [k % pad.pads for k in range(self.fleet) if self.member(k).start == pad.name]
            if len(set(lanes)) < len(lanes):
                raise ValueError(
                    f"drones: two would start on the same pad of '{pad.name}', which has "
                    f"{pad.pads}. Drones take a station's pads in turn, by their place in the list"
                )
        names = [name.lower() for name in (*self.names, "mission")]
        for rover in self.rovers or ():
            if not DRONE_NAME.fullmatch(rover.name) or rover.name.lower() in names:
                raise ValueError(
                    f"rovers: '{rover.name}' is a ROS namespace, so it needs a name that no other "
                    "vehicle has: a letter, and then letters, digits and underscores"
                )
            names.append(rover.name.lower())
        return self

    @model_validator(mode="after")
    def _times_make_sense(self) -> Mission:
        by_name = {site.name: site for site in self.sites}
        for site in self.sites:
            try:
                self._check_times(site, by_name)
            except ValueError as error:
                raise ValueError(f"sites: '{site.name}': {error}") from None
        if self.patrol_s and not any(site.every_s for site in self.sites):
            raise ValueError("patrol_s: no site has every_s. Give it to those to patrol")
        return self

    def _check_times(self, site: Site, by_name: dict[str, Site]) -> None:
        if any(isinstance(when, datetime) for when in site.window_s or ()) and not self.zero_time:
            raise ValueError("window_s: has ISO times, so the mission needs a start_time")
        if (window_s := self.window_of(site)) and window_s[0] > window_s[1]:
            raise ValueError("window_s: give the earlier time first")
        for name in site.after or ():
            if name not in by_name:
                raise ValueError(f"after: the mission has no site '{name}'")
            if by_name[name].every_s:
                raise ValueError(f"after: '{name}' is patrolled, so it has no one visit to follow")
        if site.every_s and not self.patrol_s:
            raise ValueError("every_s: needs the mission's patrol_s, for how long it holds")
        patrolled, _, number = site.name.rpartition(VISIT_MARK)
        if number.isdigit() and patrolled in by_name and by_name[patrolled].every_s:
            raise ValueError(f"reads as a visit to '{patrolled}'. Rename it")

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
