"""Which ground a mission needs, and reading it from the files that the mission names."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from dronetour_ros.errors import InputError
from dronetour_ros.mission.fleet.rovers import Rover
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.places import MAX_RANGE_M, Base, Geofence, Shape, Site, Station, Zone
from dronetour_ros.mission.schema import Record, validate
from dronetour_ros.mission.survey.request import Area, Line
from dronetour_ros.mission.terrain.grid import Floats

MAX_POSTS_READ = 500_000_000
# Room to go round a ridge, or to add a site in flight: a share of the mission's width.
_MARGIN_SHARE, _MARGINS_M = 0.4, (1000.0, 5000.0)
_BEYOND_A_SHAPE_M, _FARTHEST_M = 300.0, 10_000.0
_RING = 64  # points on each side


class Footprint(Record):
    """The part of a mission that says where it lies."""

    base: Base
    stations: tuple[Station, ...] | None = None
    sites: tuple[Site, ...] | None = None
    areas: tuple[Area, ...] | None = None
    lines: tuple[Line, ...] | None = None
    no_fly: tuple[Zone, ...] | None = None
    geofence: Geofence | None = None
    rovers: tuple[Rover, ...] | None = None

    @classmethod
    def of(cls, document: dict[str, Any], source: str) -> Footprint:
        own = {key: value for key, value in document.items() if key in cls.model_fields}
        if isinstance(rovers := own.get("rovers"), list):  # whose roads may be a file's name
            own["rovers"] = [r | {"roads": None} if isinstance(r, dict) else r for r in rovers]
        footprint = validate(cls, own, source)
        for place in footprint.places:
            if not np.hypot(*footprint.frame.to_xy(place.lat, place.lon)) <= MAX_RANGE_M:
                raise InputError(
                    f"{source}: '{place.name}' is over {MAX_RANGE_M / 1000:.0f} km from the base. "
                    "Check that lat and lon are not swapped."
                )
        return footprint

    @property
    def frame(self) -> LocalFrame:
        return LocalFrame.at(self.base.lat, self.base.lon)

    @property
    def places(self) -> tuple[Base | Station | Site, ...]:
        """An area's or a line's corners stand under its name."""
        corners = (
            Site.model_construct(name=survey.name, lat=corner.lat, lon=corner.lon)
            for survey in (*(self.areas or ()), *(self.lines or ()))
            for corner in survey.corners
        )
        stops = (stop for rover in self.rovers or () for stop in rover.stops)
        return (self.base, *(self.stations or ()), *stops, *(self.sites or ()), *corners)

    def ring(self) -> tuple[Floats, Floats]:
        """Latitudes and longitudes round all the ground that a flight may use."""
        places = shapely.MultiPoint(self.frame.project(self.places)).envelope
        margin_m = np.clip(_MARGIN_SHARE * places.length / 4, *_MARGINS_M)
        area = _box_around(places, margin_m)
        zones = [box for zone in self.no_fly or () if (box := self._around(zone)).intersects(area)]
        area = shapely.union_all([area, *zones]).envelope & _box_around(places, _FARTHEST_M)
        if self.geofence:  # a place outside it is refused for that, and not for its ground
            area &= (self._around(self.geofence) | _box_around(places, 1)).envelope
        ring = shapely.segmentize(area.envelope.exterior, area.length / 4 / _RING)
        return self.frame.to_globe(shapely.get_coordinates(ring))

    def tiles(self) -> set[str]:
        from dronetour_ros.mission.terrain.files import tile_name

        lat, lon = self.ring()
        lon = self.base.lon + (lon - self.base.lon + 180) % 360 - 180
        souths, wests = (np.arange(np.floor(a.min()), a.max()) for a in (lat, lon))
        return {tile_name(south, west) for south in souths for west in wests}

    def _around(self, shape: Shape) -> shapely.Geometry:
        points = shapely.MultiPoint(self.frame.project(shape.points))
        return _box_around(points, (shape.radius_m or 0.0) + _BEYOND_A_SHAPE_M)


def _box_around(shape: shapely.Geometry, margin_m: float) -> shapely.Polygon:
    west_m, south_m, east_m, north_m = shape.bounds
    return shapely.box(west_m - margin_m, south_m - margin_m, east_m + margin_m, north_m + margin_m)


def named_paths(value: Any, source: str, folder: Path | None, key: str = "terrain") -> list[Path]:
    names = value if isinstance(value, list) else [value]
    if not (names and all(isinstance(n, str) and n.strip() and "\0" not in n for n in names)):
        others = ", a folder, or a list of them" * (key == "terrain")
        raise InputError(f"{source}: {key}: must be a file{others}.")
    if folder is None:
        raise InputError(
            f"{source}: {key}: a mission sent as text cannot name a file. Load it where the file "
            "is, as `dronetour station MISSION` and the commander do."
        )
    # A mission that was written on Windows has backslashes.
    paths = (Path(name.strip().replace("\\", "/")) for name in names)
    return [
        folder / (Path.home() / Path(*p.parts[1:]) if p.parts[:1] == ("~",) else p) for p in paths
    ]


def with_terrain(document: dict[str, Any], source: str, folder: Path | None) -> dict[str, Any]:
    """The mission's document, with the ground itself in place of the names of its files."""
    paths = named_paths(document["terrain"], source, folder)
    footprint = Footprint.of(document, source)
    try:
        return document | _read(paths, footprint)
    except InputError as error:
        raise InputError(f"{source}: terrain: {error}") from None


def _read(paths: Sequence[Path], footprint: Footprint) -> dict[str, Any]:
    from dronetour_ros.mission.terrain.files import sources, tile_name
    from dronetour_ros.mission.terrain.mosaic import Mosaic

    mosaic = Mosaic(sources(paths, footprint.tiles()), footprint.ring())
    for place in footprint.places:
        if not mosaic.covers(place):
            raise InputError(
                f"no file covers '{place.name}' ({place.lat:.5f}, {place.lon:.5f}). Add the tile "
                f"{tile_name(place.lat, place.lon)}, or run `dronetour terrain`."
            )
    if mosaic.posts > MAX_POSTS_READ:
        raise InputError(
            f"the mission's area has {mosaic.posts // 10**6} million posts, more than the limit of "
            f"{MAX_POSTS_READ // 10**6}. Make a coarser file, with `gdalwarp -tr X Y -r max`."
        )
    grid = mosaic.grid([str(path.resolve()) for path in paths])
    if grid.lows is None:
        return {"terrain": grid}
    # A thinned grid lies over the ground, and a pad must stand on it.
    base, *stations = (
        pad.model_copy(update={"elevation_m": round(ground_m, 1)})
        if pad.elevation_m is None and np.isfinite(ground_m := mosaic.at_m(pad))
        else pad
        for pad in (footprint.base, *(footprint.stations or ()))
    )
    return {"terrain": grid, "base": base, "stations": stations}
