"""Areas to map, lines to follow, and the camera that sets their height and spacing."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field, model_validator

from dronetour_ros.mission.places import Heading, Height, Point
from dronetour_ros.mission.schema import Count, Name, NonNegative, Number, Positive, Record

MAX_SURVEYS, MAX_SURVEY_CORNERS, MAX_SURVEY_KM = 1000, 20_000, 2000
# While it covers, a drone stays between the height asked for and this many times it.
HIGHEST_SHARE = 1.25
LINE_PHOTO_DISTANCE_M = 10.0
MIN_COVER = 0.995  # the rest is the tips at slanted edges, which cost most to reach
SIDE_OVERLAP, FRONT_OVERLAP = 0.7, 0.8
_LONGEST_NAME = 150  # a stretch's id holds the name, and is a name too


def _short(name: str) -> str:
    if len(name) > _LONGEST_NAME:
        raise ValueError(f"is longer than {_LONGEST_NAME} characters. Shorten it")
    return name


Ring = Annotated[tuple[Point, ...], Field(min_length=3, max_length=MAX_SURVEY_CORNERS)]
_Distance = Annotated[Number, Field(ge=1, le=10_000)]
_Overlap = Annotated[Number, Field(ge=0, le=1)]


class Camera(Record):
    """A camera that looks straight down. Each pair is across the track, then along it."""

    sensor_mm: tuple[Positive, Positive]
    focal_mm: Positive
    pixels: tuple[Count, Count]
    min_interval_s: NonNegative = 0.0

    @model_validator(mode="after")
    def _held_one_way(self) -> Camera:
        if (self.sensor_mm[0] - self.sensor_mm[1]) * (self.pixels[0] - self.pixels[1]) < 0:
            raise ValueError("has its longer side first in one of sensor_mm and pixels. Swap one")
        return self

    def height_m(self, gsd_cm: float) -> float:
        """From which no pixel is larger than that on the ground."""
        pixel_mm = max(mm / count for mm, count in zip(self.sensor_mm, self.pixels, strict=True))
        return gsd_cm / 100 * self.focal_mm / pixel_mm

    def footprint_m(self, height_m: float) -> tuple[float, float]:
        across_mm, along_mm = self.sensor_mm
        return across_mm * height_m / self.focal_mm, along_mm * height_m / self.focal_mm


class Imaging(NamedTuple):
    """How one area or line is photographed. A line with no width has no spacing."""

    altitude_m: float
    spacing_m: float | None
    photo_distance_m: float


class Survey(Record):
    """What an area and a line have in common. What is not given comes from the camera."""

    name: Annotated[Name, AfterValidator(_short)]
    altitude_m: Height | None = None
    gsd_cm: Positive | None = None
    spacing_m: _Distance | None = None
    side_overlap: _Overlap | None = None
    photo_distance_m: _Distance | None = None
    front_overlap: _Overlap | None = None

    @model_validator(mode="after")
    def _each_said_once(self) -> Survey:
        for given, derived in _TWO_WAYS:
            if getattr(self, given) is not None and getattr(self, derived) is not None:
                raise ValueError(f"has both {given} and {derived}, which sets it. Keep one")
        return self

    @property
    def corners(self) -> tuple[Point, ...]:
        raise NotImplementedError

    @property
    def has_width(self) -> bool:
        return True

    @property
    def noun(self) -> str:
        return type(self).__name__.lower()

    def imaging(self, camera: Camera | None, altitude_m: float) -> Imaging:
        """`altitude_m` is the mission's. Raises ValueError if the keys do not settle it."""
        altitude_m, spacing_m = self.altitude_m or altitude_m, self.spacing_m
        if camera is None:
            if needs := [key for _, key in _TWO_WAYS if getattr(self, key) is not None]:
                raise ValueError(f"has {needs[0]}, which needs the mission's camera. Add that")
            if self.has_width and spacing_m is None:
                raise ValueError("needs spacing_m, or the mission a camera. Add one")
            usual_m = spacing_m or LINE_PHOTO_DISTANCE_M
            distance_m = self.photo_distance_m or usual_m
            return Imaging(altitude_m, spacing_m if self.has_width else None, distance_m)
        altitude_m = round(camera.height_m(self.gsd_cm), 3) if self.gsd_cm else altitude_m
        across_m, along_m = camera.footprint_m(altitude_m)
        side = SIDE_OVERLAP if self.side_overlap is None else self.side_overlap
        front = FRONT_OVERLAP if self.front_overlap is None else self.front_overlap
        spacing_m = spacing_m or round(across_m * (1 - side), 3)
        distance_m = self.photo_distance_m or round(along_m * (1 - front), 3)
        if not (min(altitude_m, distance_m) >= 1 and (spacing_m >= 1 or not self.has_width)):
            raise ValueError(
                f"would be flown at {altitude_m:.2g} m, with passes {spacing_m:.2g} m and "
                f"photographs {distance_m:.2g} m apart, and each must be 1 m or more. Check the "
                "camera, gsd_cm and the overlaps"
            )
        if altitude_m > 10_000:
            raise ValueError(f"would be flown at {altitude_m:.0f} m. Check the camera and gsd_cm")
        return Imaging(altitude_m, spacing_m if self.has_width else None, distance_m)


_TWO_WAYS = (
    ("altitude_m", "gsd_cm"),
    ("spacing_m", "side_overlap"),
    ("photo_distance_m", "front_overlap"),
)


class Area(Survey):
    """A polygon to photograph. Its holes need no cover, and may be flown over."""

    polygon: Ring
    holes: tuple[Ring, ...] | None = None
    direction_deg: Heading | None = None  # of the passes; by default the planner's choice
    cross_hatch: bool | None = None
    min_cover: Annotated[Number, Field(ge=0.9, le=1)] | None = None

    @property
    def corners(self) -> tuple[Point, ...]:
        return (*self.polygon, *(corner for hole in self.holes or () for corner in hole))


class Line(Survey):
    """A line to fly once, in either direction. With a width it is a corridor."""

    points: Annotated[tuple[Point, ...], Field(min_length=2, max_length=MAX_SURVEY_CORNERS)]
    width_m: _Distance | None = None

    @property
    def corners(self) -> tuple[Point, ...]:
        return self.points

    @property
    def has_width(self) -> bool:
        return self.width_m is not None


def camera_speed_mps(camera: Camera | None, imagings: list[Imaging]) -> float:
    """The most at which the camera keeps up. ArduCopter 4.3 triggers at whole metres."""
    if not (camera and camera.min_interval_s and imagings):
        return math.inf
    least_m = min(math.floor(imaging.photo_distance_m) for imaging in imagings)
    return math.floor(100 * least_m / camera.min_interval_s) / 100 or 0.01
