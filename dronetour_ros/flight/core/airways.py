"""Ways for one drone: over the ground, around the zones, and around other drones' climbs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
import shapely

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.models.power import Floats
from dronetour_ros.environment.corridor import Corridor
from dronetour_ros.environment.outlines import fence_shape, zone_shapes
from dronetour_ros.flight.core.columns import Columns
from dronetour_ros.flight.core.slopes import Slopes
from dronetour_ros.flight.core.stretches import as_entry, split
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.model import CALM, Base, Mission, Station
from dronetour_ros.mission.plan import Stop
from dronetour_ros.mission.spots import column_m
from dronetour_ros.planning.paths.to_nearest import LevelPath, OpenAir, PathToNearest, open_air
from dronetour_ros.planning.paths.ways import Way, Ways

# Over terrain, a goal beyond the nearest is tried up to this many times as far, and a little more.
_FARTHER, _FARTHER_M, _MOST_GOALS = 3.0, 500.0, 8
_PATHS_KEPT = 64

Stops = tuple[Stop, ...]


class Airways:
    """The air that is open to one drone. Places are in the mission's frame.

    A position has a height as well, which counts only in a mission that is not level.
    `columns` are the places where other drones pass through this one's heights.
    """

    def __init__(
        self,
        mission: Mission,
        columns: Iterable[Located] = (),
        drone: int = 0,
        speed_mps: float = 1.0,
    ) -> None:
        self.mission, self.corridor = mission, Corridor(mission, drone)
        self._obstacles = shapely.union_all(self.corridor.shapes) if self.corridor.shapes else None
        self._columns = Columns(mission.frame.project(columns), column_m(mission), self.is_clear)
        self._paths: dict[tuple[float, ...], PathToNearest] = {}
        self.slopes = None if mission.is_level else Slopes(self.corridor, self._air, speed_mps)
        self._plain_legs = LegCosts(mission, speed_mps if self.slopes else 1.0, CALM)
        self.legs = self._plain_legs  # by which ways are compared

    @cached_property
    def _air(self) -> OpenAir | None:
        return open_air(self.mission, self.corridor)

    def xy_m(self, place: Located) -> Floats:
        return np.array(self.mission.frame.to_xy(place.lat, place.lon))

    def point_m(self, stop: Stop) -> Floats:
        """Where the route passes it."""
        place_m = self.xy_m(stop)
        return place_m if stop.height_m is None else np.append(place_m, stop.height_m)

    def join(
        self, from_m: Floats, stops: Sequence[Stop], slack_m: float | None = None
    ) -> Stops | None:
        """`stops`, with corners wherever a straight line would leave the open air."""
        if self.slopes:
            return self._join_sloped(from_m, stops, slack_m)
        joined: list[Stop] = []
        start_m = from_m = from_m[:2]
        for stop in stops:
            to_m = self.xy_m(stop)
            covers = stop.photo_distance_m and joined and not self.enters_a_zone(from_m, [stop])
            if not (covers or self.is_clear(from_m, to_m)):
                stop = as_entry(stop)
                if (corners_m := self._corners_m(from_m, to_m)) is None:
                    return None
                joined += map(self._corner, corners_m)
            joined.append(stop)
            from_m = to_m
        return self._skirted(start_m, joined)

    def to_the_nearest(self, from_m: Floats, goals: Sequence[Stop]) -> Stops | None:
        """To the one of `goals` that takes least to reach."""
        goals_m = self.mission.frame.project(goals)
        if self.slopes:
            return self._to_the_nearest_sloped(from_m, goals, goals_m)
        from_m = from_m[:2]
        if (path := self._best(self._paths_to(goals_m), from_m)) is None:
            return None
        corners = map(self._corner, _turns_m(from_m, path))
        return self._skirted(from_m, [*corners, goals[path.target]])

    def is_clear(self, from_m: Floats, to_m: Floats) -> bool:
        """By half the clearance, since a vehicle is never exactly on its leg."""
        return self._is_clear(
            np.array([from_m, to_m] if len(from_m) == len(to_m) else [from_m[:2], to_m[:2]])
        )

    def may_climb_to(self, from_m: Floats, to_m: Floats) -> bool:
        """As `is_clear`, from a pass that may lie below the drone's other heights."""
        assert self.slopes
        depth_m = self.slopes.entry_m(from_m)[2] - from_m[2] if self.mission.surveys else 0.0
        least_m = min((self.mission.imaging(s).altitude_m for s in self.mission.surveys), default=0)
        depth_m = max(min(depth_m, self.mission.altitude_m - least_m), 0.0)
        return self._is_clear(np.array([from_m, to_m]), self.slopes.slack_m + depth_m)

    def way_up(self, stop: Stop) -> Stops:
        """From a pass below the drone's other heights: the corner straight above."""
        if not (self.slopes and stop.stretch):
            return ()
        above = self.slopes.settled(stop, place_m := self.xy_m(stop))
        corner = self._corner(place_m).model_copy(update={"height_m": above.height_m})
        return () if above is stop else (corner,)

    def is_open(self, from_m: Floats, to_m: Floats) -> bool:
        return self.is_clear(from_m, to_m) and self._columns.first_m(from_m[:2], to_m[:2]) is None

    def enters_a_zone(self, from_m: Floats, stops: Sequence[Stop]) -> bool:
        """Or leaves the geofence."""
        points_m = [from_m, *map(self.point_m, stops)]
        if self._distance_m(line_through([point_m[:2] for point_m in points_m])) == 0:
            return True
        if not (self.corridor.slabs and stops and len(from_m) > 2):
            return False
        # A level course keeps its height, and a new zone can have one.
        points_m = [np.append(p, from_m[2:])[:3] for p in points_m]
        visits_m = [
            (p, [*p[:2], s.visit_height_m])
            for p, s in zip(points_m[1:], stops, strict=True)
            if s.visit_height_m is not None
        ]
        lines_m = np.array([*pairwise(points_m), *visits_m])
        return bool(self.corridor.slabs_entered(lines_m[:, 0], lines_m[:, 1]))

    def zones_at(self, position_m: Floats) -> list[str]:
        """Those that hold the position, by name. Beyond the geofence counts as one."""
        point, mission = shapely.Point(position_m[:2]), self.mission
        if self._distance_m(point) > 0 and not self.corridor.slabs:
            return []
        above_m = position_m[2] - float(self.corridor.terrain.at_m(position_m))
        found = [
            zone.name or f"no_fly[{index}]"
            for index, (zone, shape) in enumerate(zip(mission.no_fly, self._shapes, strict=True))
            if shape.intersects(point) and zone.holds(above_m)
        ]
        fence = fence_shape(mission)
        return found + ["the land beyond the geofence"] * bool(
            fence and not fence.intersects(point)
        )

    @cached_property
    def _shapes(self) -> list[shapely.Geometry]:
        return zone_shapes(self.mission)

    def _is_clear(self, points_m: Floats, slack_m: float | None = None) -> bool:
        if self._obstacles is not None:
            gap_m = self._distance_m(line_through(points_m[:, :2]))
            if not gap_m > self.mission.clearance_m / 2:
                return False
        if self.slopes is None or points_m.shape[1] < 3:
            return True
        slack_m = self.slopes.slack_m if slack_m is None else slack_m
        return bool(self.corridor.holds(points_m[:-1], points_m[1:], slack_m).all())

    def _join_sloped(
        self, from_m: Floats, stops: Sequence[Stop], slack_m: float | None
    ) -> Stops | None:
        """The way to each site, pass or pad is kept if it is open, and else found anew."""
        assert self.slopes
        joined: list[Stop] = []
        vias: list[Stop] = []
        from_m = self.slopes.entry_m(from_m)
        for number, stop in enumerate(stops, 1):
            is_a_corner = stop.kind == "via" and not (stop.hover_s or stop.stretch)
            if is_a_corner and stop.height_m is not None and number < len(stops):
                vias.append(stop)
                continue
            if stop.stretch:
                stop = self._out_of_the_columns(stop)
            if joined and not vias and self._is_a_survey_leg(joined[-1], stop):
                joined += self._along_a_pass(joined[-1], stop)
                from_m = self.point_m(stop)
                continue
            if up := self.way_up(joined[-1]) if joined else ():
                joined, from_m = [*joined, *up], self.point_m(up[0])
                vias = vias[bool(vias) and self._is_over(vias[0], up[0]) :]
            if down := self.way_up(stop):
                vias = vias[: len(vias) - (bool(vias) and self._is_over(vias[-1], stop))]
            goal = self.slopes.settled(down[0] if down else as_entry(stop), self.xy_m(stop))
            if (corners := self._way_between(from_m, vias, goal, slack_m)) is None:
                return None
            joined += [*corners, goal, *[as_entry(stop)] * bool(down)]
            from_m, vias = self.point_m(joined[-1]), []
        return tuple(joined)

    def _way_between(
        self, from_m: Floats, vias: list[Stop], goal: Stop, slack_m: float | None
    ) -> list[Stop] | None:
        points_m = np.array([from_m, *map(self.point_m, (*vias, goal))])
        kept = None
        if np.isfinite(points_m).all() and self._is_clear(points_m, slack_m):
            kept = Way(points_m, np.array([False, *(bool(via.through) for via in vias), False]))
        if (way := kept or self._new_way(from_m, points_m[-1])) is None:
            return None
        way = self._beside_the_columns(way)
        return vias if way is kept else self._vias(way)

    def _is_a_survey_leg(self, before: Stop, stop: Stop) -> bool:
        """Along a pass, or from one low pass to the next. Only a new zone changes those."""
        if not (before.stretch and stop.stretch):
            return False
        is_own = stop.photo_distance_m or (self.way_up(before) and self.way_up(stop))
        return bool(is_own) and not self.enters_a_zone(self.point_m(before), [stop])

    def _is_over(self, one: Stop, other: Stop) -> bool:
        return math.dist(self.xy_m(one), self.xy_m(other)) < 0.1

    def _to_the_nearest_sloped(
        self, from_m: Floats, goals: Sequence[Stop], goals_m: Floats
    ) -> Stops | None:
        assert self.slopes
        from_m = self.slopes.entry_m(from_m)
        found: list[tuple[float, int, Way, Stop]] = []
        distances_m, legs = np.hypot(*(goals_m - from_m[:2]).T), self.legs
        for index in np.argsort(distances_m, kind="stable")[:_MOST_GOALS]:
            if found and distances_m[index] > _FARTHER * distances_m.min() + _FARTHER_M:
                break
            goal = self.slopes.settled(goals[index], goals_m[index])
            if way := self._new_way(from_m, self.point_m(goal)):
                # Where the wind seems to leave no way, the shortest: it may have been misjudged.
                found.append((float(Ways.of([way]).price(legs)[1][0]), len(found), way, goal))
        if not found:
            return None
        _, _, way, goal = min(found)
        return (*self._vias(self._beside_the_columns(way)), goal)

    def _new_way(self, from_m: Floats, to_m: Floats) -> Way | None:
        assert self.slopes
        in_sight = self.is_clear(from_m[:2], to_m[:2])
        corners_m = [] if in_sight else self._corners_m(from_m[:2], to_m[:2])
        if corners_m is None or not np.isfinite([from_m, to_m]).all():
            return None
        track_m = np.array([from_m, *(np.append(c, from_m[2]) for c in corners_m), to_m])
        if corners_m and np.isnan(self.corridor.terrain.at_m(from_m)):
            # A pilot has taken it off the terrain. It comes back no lower than it is.
            track_m[1, 2] = max(from_m[2], self.slopes.entry_m(track_m[1])[2])
            way = self.slopes.along(track_m[1:], may_turn=True)
            return way and Way.joined([Way(track_m[:2], np.zeros(2, dtype=bool)), way])
        return self.slopes.along(track_m, may_turn=True)

    def _beside_the_columns(self, way: Way) -> Way:
        assert self.slopes
        track_m = way.track.points_m
        if not self._columns:
            return way
        corners = [self._corner(point_m[:2]) for point_m in track_m[1:]]
        if len(skirted := self._skirted(track_m[0, :2], corners)) == len(corners):
            return way
        corners_m = np.pad(self.mission.frame.project(skirted[:-1]), ((0, 0), (0, 1)))
        return (
            self.slopes.along(np.vstack([track_m[0], corners_m, track_m[-1]]), may_turn=False)
            or way
        )

    def _vias(self, way: Way) -> list[Stop]:
        return [
            self._corner(point_m[:2]).model_copy(
                update={"height_m": round(point_m[2], 3), "through": through or None}
            )
            for point_m, through in zip(
                way.points_m[1:-1].tolist(), way.through[1:-1].tolist(), strict=True
            )
        ]

    def _corners_m(self, from_m: Floats, to_m: Floats) -> list[Floats] | None:
        path = self._best(self._paths_to(to_m[None]), from_m)
        if path is None or self._distance_m(shapely.Point(to_m)) == 0:
            return None
        return _turns_m(from_m, path)

    def _paths_to(self, goals_m: Floats) -> PathToNearest:
        if (key := tuple(goals_m.ravel().tolist())) not in self._paths:
            if len(self._paths) >= _PATHS_KEPT:
                self._paths.clear()
            self._paths[key] = PathToNearest(goals_m, self._air)
        return self._paths[key]

    def _skirted(self, from_m: Floats, stops: Sequence[Stop]) -> Stops:
        if not self._columns:
            return tuple(stops)
        skirted: list[Stop] = []
        for stop in stops:
            stop = self._out_of_the_columns(stop) if stop.stretch else stop
            if stop.photo_distance_m and skirted:
                skirted += self._along_a_pass(skirted[-1], stop)
            else:
                skirted += [
                    *map(self._corner, self._columns.corners_m(from_m, self.xy_m(stop))),
                    stop,
                ]
            from_m = self.xy_m(stop)
        return tuple(skirted)

    def _along_a_pass(self, before: Stop, stop: Stop) -> list[Stop]:
        """A covering leg leaves its line only for the few metres round a column."""
        if not (self._columns and stop.photo_distance_m):
            return [stop]
        parts, end_m = [before], self.xy_m(stop)
        length_m, done_m = math.dist(self.xy_m(before), end_m), 0.0
        for at_m in self._columns.windows_m(self.xy_m(before), end_m):
            part, stop = split(parts[-1], stop, (at_m - done_m) / (length_m - done_m))
            parts, done_m = [*parts, part], at_m
        found = [before]
        for part in (*map(self._out_of_the_columns, parts[1:]), stop):
            for corner_m in self._columns.corners_m(self.xy_m(found[-1]), self.xy_m(part)):
                aside, part = split(found[-1], part, 0.5)
                found.append(self._moved(aside, corner_m))
            found.append(part)
        return found[1:]

    def _out_of_the_columns(self, stop: Stop) -> Stop:
        place_m = self._columns.outside_m(self.xy_m(stop)) if self._columns else None
        return stop if place_m is None else self._moved(stop, place_m)

    def _moved(self, stop: Stop, place_m: Floats) -> Stop:
        lat, lon = self.mission.frame.to_lat_lon(*place_m)
        stop = stop.model_copy(update={"lat": lat, "lon": lon, "through": None, "rounded": None})
        return self.slopes.settled(stop, place_m) if self.slopes else stop

    def _best(self, paths: PathToNearest, from_m: Floats) -> LevelPath | None:
        """Where the wind seems to leave no way, the shortest: it may have been misjudged."""
        return paths.best(from_m, self.legs) or paths.best(from_m, self._plain_legs)

    def _distance_m(self, shape: shapely.Geometry) -> float:
        return math.inf if self._obstacles is None else float(self._obstacles.distance(shape))

    def _corner(self, place_m: Floats, name: str = "via") -> Stop:
        return untimed_stop(name, "via", *self.mission.frame.to_lat_lon(*place_m))


def _turns_m(from_m: Floats, path: LevelPath) -> list[Floats]:
    """Without the target, and without a step of centimetres out of the clearance."""
    return [point_m for point_m in path.points_m[:-1] if math.dist(point_m, from_m) > 0.5]


def landing(pad: Base | Station) -> Stop:
    return untimed_stop(pad.name, "base" if isinstance(pad, Base) else "station", pad.lat, pad.lon)


def untimed_stop(
    name: str, kind: Literal["base", "station", "via"], lat: float, lon: float
) -> Stop:
    return Stop(
        name=name, kind=kind, lat=lat, lon=lon, arrive_s=0, depart_s=0, soc_arrive=0, soc_depart=0
    )


def line_through(points_m: Sequence[Floats] | Floats) -> shapely.Geometry:
    """Without pieces of no length, over which older GEOS divides by zero."""
    kept = [points_m[0], *(b for a, b in pairwise(points_m) if (a != b).any())]
    return shapely.LineString(kept) if len(kept) > 1 else shapely.Point(kept[0])
