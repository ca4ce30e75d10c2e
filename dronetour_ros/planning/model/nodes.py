"""A mission on the flat map: which place is which node, and what the zones leave open."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field

import numpy as np
import shapely

from dronetour_ros.environment.corridor import Corridor
from dronetour_ros.errors import InfeasibleError, InputError
from dronetour_ros.mission.model import MIN_CLIMB_M, Base, Mission, Station
from dronetour_ros.mission.survey.passes import Track
from dronetour_ros.mission.survey.progress import Stretch, Work, site_ids
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.coverage.generator import Coverage
from dronetour_ros.planning.model.tasks import Alternative, Task, tasks_of
from dronetour_ros.planning.paths.visibility_graph import Airspace

_ON_THE_GROUND_M = 3.0


@dataclass(frozen=True)
class Start:
    """A drone's state when its plan begins: on the pad so named, or else at cruise height.

    `ready_s` counts from the mission's start, as windows and forecasts do.
    """

    lat: float
    lon: float
    soc: float
    pad: str | None = None
    ready_s: float = 0.0


@dataclass(frozen=True)
class TaskNode:
    """One alternative of a task, as a node. It lies where the task is entered."""

    task: Task
    alternative: Alternative

    @property
    def name(self) -> str:
        return self.alternative.stretch.id if self.alternative.stretch else self.task.id

    @property
    def lat(self) -> float:
        return self.alternative.entry.lat

    @property
    def lon(self) -> float:
        return self.alternative.entry.lon


Place = Base | Station | TaskNode | Start


@dataclass(frozen=True)
class Situation:
    """The changes since a mission began. `starts` is by drone, counted from 0."""

    starts: Mapping[int, Start] | None = None
    done: Collection[str] = ()  # the ids of tasks that need no visit
    closed: Collection[str] = ()  # pads that do not charge
    drain: float = 1.0
    # By rover: the stop that it is at or bound for, and when it is there.
    rovers: Mapping[str, tuple[str, float]] = field(default_factory=dict)
    patrol: Mapping[str, tuple[float, float]] | None = None  # the visits, with their windows


class Layout:
    """The nodes of a mission, and where they lie on the flat map.

    In order they are the base, the stations, each task that is left (`sites`), the stretches the
    other way round, and the drones in the air. `points_m` has every node's entry, and `exits` gives
    the row at which it is left. `heights_m` has the height at which the first drone comes to each
    point, and `visits_m` that of its work there.
    """

    def __init__(
        self,
        mission: Mission,
        situation: Situation | None = None,
        tasks: Sequence[Task] | None = None,
        coverage: Coverage | None = None,
    ) -> None:
        self.mission, self.situation = mission, (situation := situation or Situation())
        self.coverage = coverage or Coverage()
        self.warnings = [*_terrain_warnings(mission), *self.coverage.warnings]
        tasks = tasks_of(mission) if tasks is None else tasks
        starts = situation.starts or {k: first_start(mission, k) for k in range(mission.fleet)}
        self.drones, self.starts = list(starts), list(starts.values())
        if unknown := set(site_ids(situation.done)) - {task.id for task in tasks}:
            raise InputError(f"visited: the mission has no site '{min(unknown)}'.")
        self.done = Work(situation.done)
        self.tasks = [task for task in tasks if task.id not in self.done]
        self.corridor = Corridor(mission)
        self.pads = [pad for pad in mission.pads if self._is_open(pad)]
        self.places: list[Place] = [*self.pads]
        self.sites = self._add([TaskNode(task, task.alternatives[0]) for task in self.tasks])
        self.reversed = {
            site: self._add([TaskNode(task, task.alternatives[1])])[0]
            for site, task in zip(self.sites, self.tasks, strict=True)
            if len(task.alternatives) > 1
        }
        self._airborne = self._add([start for start in self.starts if start.pad is None])
        self.points_m, self.exits = mission.frame.project(self.places), np.arange(len(self.places))
        for site, other in self.reversed.items():
            self.exits[[site, other]] = other, site
        self.start_nodes = self._start_nodes()
        self.heights_m, self.visits_m = self._heights_m()
        self.airspace = self._airspace() if self.corridor.obstacles else None

    def flown_by(self, drone: int) -> Layout:
        """The same nodes, for that drone's airframe and payload."""
        own = copy(self)
        own.mission, own.corridor = self.mission.flown_by(drone), copy(self.corridor)
        own.corridor.mission = own.mission
        return own

    def name(self, node: int) -> str:
        return _name(self.places[node])

    def cover(self, node: int) -> tuple[Track, Stretch] | None:
        place = self.places[node]
        own = place.alternative if isinstance(place, TaskNode) else None
        return (own.track, own.stretch) if own and own.track and own.stretch else None

    def _add(self, places: Sequence[Place]) -> range:
        first = len(self.places)
        self.places += [place for place in places if self._is_open(place)]
        return range(first, len(self.places))

    def _is_open(self, place: Place) -> bool:
        """Only a station can be done without."""
        where = why_closed(self.corridor, place)
        if where is None:
            return True
        if not isinstance(place, Station):
            what = f"site '{place.name}'" if isinstance(place, TaskNode) else f"'{_name(place)}'"
            raise InfeasibleError(f"{what} {where}. Move it, or change {_what_closes(where)}.")
        self.warnings.append(f"Station '{place.name}' {where}, so it is not used.")
        return False

    def _heights_m(self) -> tuple[Floats, Floats]:
        heights_m = np.full((2, len(self.points_m)), float(self.mission.altitude_m))
        if not self.mission.is_level:
            for node, place in enumerate(self.places):
                heights_m[:, node] = heights_at_m(self.corridor, place, self.points_m[node])
        return heights_m[0], heights_m[1]

    def _start_nodes(self) -> list[int]:
        pads = {pad.name: node for node, pad in enumerate(self.pads)}
        airborne = iter(self._airborne)
        if len(self.starts) > self.mission.fleet:
            raise InputError(f"starts: there are more than the fleet of {self.mission.fleet}.")
        for start in self.starts:
            if start.pad is not None and start.pad not in pads:
                raise InputError(f"starts: the mission has no usable pad '{start.pad}'.")
            if not (0 <= start.soc <= 1 and 0 <= start.ready_s < np.inf):
                raise InputError("starts: soc must be from 0 to 1, and ready_s at least 0.")
        if not np.isfinite(self.points_m).all():
            raise InputError("starts: lat and lon must be degrees on the globe.")
        return [next(airborne) if s.pad is None else pads[s.pad] for s in self.starts]

    def _airspace(self) -> Airspace:
        clearance_m = self.mission.clearance_m
        airspace = Airspace(self.corridor.shapes, clearance_m, self.points_m)
        cramped = set(airspace.cramped.tolist())
        what = "a no-fly zone" + " or the geofence" * bool(self.mission.geofence)
        what += " or unknown ground" * bool(self.mission.terrain)
        self.warnings += [
            f"'{self.name(node)}' is within clearance_m ({clearance_m:g} m) of {what}, "
            "so the drone passes closer than that there."
            for node in range(len(self.places))
            if node in cramped and not self.cover(node)
        ]
        return airspace


def first_start(mission: Mission, drone: int) -> Start:
    pad = mission.start_of(drone)
    return Start(pad.lat, pad.lon, mission.flown_by(drone).initial_soc, pad.name)


def heights_at_m(corridor: Corridor, place: Place, place_m: Floats) -> tuple[float, float]:
    """The height at which a route passes a place, and that of its work there: NaN for none."""
    if isinstance(place, Base | Station):
        pad_m = corridor.terrain.height_m(place)
        lowest_m = corridor.nearest_height_m(place_m, pad_m)
        return max(lowest_m, pad_m + MIN_CLIMB_M) if corridor.mission.terrain else lowest_m, pad_m
    if isinstance(place, TaskNode) and (own := place.alternative).track and own.stretch:
        cover_m = float(own.track.section(own.stretch).points_m[0, 2])
        return corridor.nearest_height_m(place_m, cover_m), cover_m
    if isinstance(place, Start) or place.alternative.altitude_m is None:
        return corridor.nearest_height_m(place_m), math.nan
    visit_m = float(corridor.terrain.at_m(place_m)) + place.alternative.altitude_m
    return corridor.nearest_height_m(place_m, visit_m), visit_m


def why_closed(corridor: Corridor, place: Place) -> str | None:
    """Words for what keeps the drone from a place."""
    is_a_stretch = isinstance(place, TaskNode) and place.alternative.stretch  # laid in open air
    if is_a_stretch or not (corridor.obstacles or corridor.slabs):
        return None
    points_m = corridor.mission.frame.project([place])
    if why := corridor.why_closed(shapely.Point(points_m[0])):
        return why
    if not corridor.slabs:
        return None
    passed_m, visit_m = heights_at_m(corridor, place, points_m[0])
    heights_m = passed_m, passed_m + corridor.lift_m, visit_m
    slab = corridor.in_the_column(points_m[0], np.nanmin(heights_m), np.nanmax(heights_m))
    return f"lies inside {slab.name}, or can be reached only through it" if slab else None


def _what_closes(why: str) -> str:
    return next(
        (f"the {word}" for word in ("geofence", "terrain") if why.endswith(word)), "the zone"
    )


def _terrain_warnings(mission: Mission) -> list[str]:
    if (terrain := mission.terrain) is None:
        return []
    warnings = [*terrain.notes]
    for pad in mission.pads if terrain.lows is None else ():
        off_m = mission.elevation_m(pad) - terrain.under_a_place_m(pad.lat, pad.lon)
        if abs(off_m) > _ON_THE_GROUND_M:
            warnings.append(
                f"The elevation_m of '{pad.name}' is {abs(off_m):.0f} m "
                f"{'above' if off_m > 0 else 'below'} the terrain. Unless it is, the heights of "
                "each sortie from it are wrong by as much."
            )
    return warnings


def _name(place: Place) -> str:
    return "start" if isinstance(place, Start) else place.name
