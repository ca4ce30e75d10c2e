"""Chargers that drive between given stops."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, field_validator, model_validator

from dronetour_ros.mission.places import Point, Station
from dronetour_ros.mission.schema import Name, NonNegative, Number, Positive, Record

MAX_ROVERS, MAX_STOPS, MAX_ROAD_POINTS = 8, 200, 100_000


class RoverStop(Station):
    """Ground on which a drone lands beside a parked rover, and may stay when that has left."""


class Rover(Record):
    """A charger or battery swap on a vehicle. It starts at the first of its stops by default."""

    name: Name
    speed_mps: Annotated[Number, Field(ge=0.1, le=60)]
    charge_w: Positive | None = None
    swap_s: NonNegative | None = None
    start: Name | None = None
    stops: Annotated[tuple[RoverStop, ...], Field(min_length=1, max_length=MAX_STOPS)]
    roads: tuple[Annotated[tuple[Point, ...], Field(min_length=2)], ...] | None = None

    @property
    def first_stop(self) -> str:
        return self.start or self.stops[0].name

    def at_its_stops(self) -> Rover:
        """With its charger written into each stop that states none."""
        own = {"charge_w": self.charge_w, "swap_s": self.swap_s}
        stops = tuple(
            stop.model_copy(update=own) if stop.charge_w is None and stop.swap_s is None else stop
            for stop in self.stops
        )
        return self.model_copy(update={"stops": stops})

    @field_validator("roads", mode="before")
    @classmethod
    def _from_geojson(cls, roads: Any) -> Any:
        shapes = roads if isinstance(roads, list) else [roads]
        is_geojson = shapes and all(isinstance(shape, dict) for shape in shapes)
        if is_geojson and not (roads := [line for shape in shapes for line in _lines(shape)]):
            raise ValueError("has no LineString. Give the roads as lines")
        if (
            isinstance(roads, list)
            and sum(len(r) for r in roads if isinstance(r, list)) > MAX_ROAD_POINTS
        ):
            raise ValueError(f"has more than the limit of {MAX_ROAD_POINTS} points. Cut it down")
        return roads

    @model_validator(mode="after")
    def _makes_sense(self) -> Rover:
        if self.charge_w is not None and self.swap_s is not None:
            raise ValueError("has both charge_w and swap_s. Keep one")
        if self.first_stop not in (stop.name for stop in self.stops):
            raise ValueError(f"start: '{self.start}' is none of its stops")
        if any(stop.pads > 1 for stop in self.stops):
            raise ValueError("stops: a rover serves one drone at a time. Remove pads")
        return self


def _lines(shape: Any) -> Iterator[list[dict[str, Any]]]:
    """Those of any GeoJSON object, whose positions have the longitude first."""
    if not isinstance(shape, dict):
        return
    try:
        for part in (
            *shape.get("features", ()),
            *shape.get("geometries", ()),
            shape.get("geometry"),
        ):
            yield from _lines(part)
        points: Any = shape.get("coordinates")
        for line in {"LineString": [points], "MultiLineString": points}.get(
            shape.get("type", ""), ()
        ):
            yield [{"lat": position[1], "lon": position[0]} for position in line]
    except (TypeError, IndexError, KeyError):
        raise ValueError("is not valid GeoJSON: a line is a list of [lon, lat] positions") from None
