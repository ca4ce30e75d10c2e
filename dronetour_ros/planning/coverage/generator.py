"""All the passes of a mission."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import shapely

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.environment.corridor import Corridor
from dronetour_ros.errors import InfeasibleError
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.survey.passes import Pass, PassPoint, Track
from dronetour_ros.mission.survey.progress import Stretch, Work
from dronetour_ros.mission.survey.request import Area, Line, Survey
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.coverage.airspace import SurveyAirspace
from dronetour_ros.planning.coverage.areas import AreaCover, fixed_heading_rad
from dronetour_ros.planning.coverage.lines import branches_m, clipped_m, side_by_side_m
from dronetour_ros.planning.coverage.swaths import patches, uncovered
from dronetour_ros.planning.coverage.sweeps import Sweeper, check_count
from dronetour_ros.planning.paths.ways import Way, WayFinder, Ways

_EFFORT = 1e9  # for all of a mission's areas: about two seconds
_EFFORT_PER_MOVE = 1e3  # under a limit on iterations
_STEP_M = 1.0  # at which a pass is checked against a new zone


@dataclass(frozen=True)
class Coverage:
    """One way to cover a mission's areas and lines."""

    passes: tuple[Pass, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)  # by name: why
    warnings: tuple[str, ...] = ()


class PassGenerator:
    """The maker of a mission's passes, for one speed and one worth of a watt-hour."""

    def __init__(self, mission: Mission, speed_mps: float, s_per_wh: float) -> None:
        self._mission, self._corridor = mission, Corridor(mission)
        self._legs, self._s_per_wh = LegCosts(mission, speed_mps), s_per_wh
        self._airs = [SurveyAirspace(self._corridor, survey) for survey in mission.surveys]
        ends = [line.points[end] for line in mission.lines or () for end in (0, -1)]
        self._ends_m = mission.frame.project(ends)
        self.conflicts = {air.survey.name: why for air in self._airs if (why := air.conflict)}
        self._warnings = (*filter(None, (air.warning for air in self._airs)), *_unseen(mission))

    def coverages(self, budget: Budget) -> Iterator[Coverage]:
        """The likeliest first. `budget` is for the thinking before the first."""
        sources = [self._layouts(air, budget) for air in self._airs]
        latest = [next(source) for source in sources]
        while True:
            yield self._coverage([record for passes in latest for record in passes])
            fresh = [next(source, None) for source in sources]
            if all(passes is None for passes in fresh):
                return
            latest = [new or old for new, old in zip(fresh, latest, strict=True)]

    def revised(self, before: Mission, passes: Sequence[Pass], budget: Budget) -> Coverage:
        """An area or line that has not changed keeps its passes, less what new zones close."""
        kept: list[Pass] = []
        surveys = {survey.name: survey for survey in before.surveys}
        # A new pass must never take the number of one that has been flown.
        numbers = count(1 + max((record.number for record in passes), default=0))
        for air in self._airs:
            old = surveys.get(air.survey.name)
            if old != air.survey or before.imaging(old) != air.imaging:
                fresh = next(self._layouts(air, budget))
            else:
                own, fresh = [record for record in passes if record.survey == old.name], []
                if before.no_fly != self._mission.no_fly:
                    own = [self._with_closures(air, record) for record in own]
                    fresh = self._records(air, self._patches_m(air, self._open_lines_m(own)))
                kept += own
            kept += [record.model_copy(update={"number": next(numbers)}) for record in fresh]
        return self._coverage(kept)

    def _coverage(self, passes: list[Pass]) -> Coverage:
        check_count(len(passes))
        return Coverage(tuple(passes), self.conflicts, self._warnings)

    def _layouts(self, air: SurveyAirspace, budget: Budget) -> Iterator[list[Pass]]:
        survey = air.survey
        if isinstance(survey, Line):
            yield self._records(air, self._along_m(air, survey))
        elif not air.region:
            yield []
        else:
            assert isinstance(survey, Area)
            assert air.imaging.spacing_m
            check_count(_width_m(air.region) / air.imaging.spacing_m)
            share = air.region.area / sum(other.region.area for other in self._airs)
            effort = share * min(_EFFORT, _EFFORT_PER_MOVE * (budget.iterations or math.inf))
            cover = AreaCover(air.region, self._sweeper(air), air.spare_m2)
            for lines_m in cover.layouts_m(survey, effort, budget):
                check_count(len(lines_m))
                yield self._records(air, lines_m)

    def _along_m(self, air: SurveyAirspace, line: Line) -> list[Floats]:
        line_m = self._mission.frame.project(line.points)
        if not (line.width_m and air.imaging.spacing_m):
            lines_m = branches_m(line_m, self._ends_m)
            return clipped_m(lines_m, air.blocked) if line.name in self.conflicts else lines_m
        check_count(line.width_m / air.imaging.spacing_m)
        lines_m = side_by_side_m(line_m, line.width_m, air.imaging.spacing_m)
        lines_m = clipped_m(lines_m, air.blocked)
        return lines_m + self._patches_m(air, lines_m)

    def _patches_m(self, air: SurveyAirspace, lines_m: list[Floats]) -> list[Floats]:
        if not (air.imaging.spacing_m and air.region):
            return []
        heading_rad = fixed_heading_rad(air.survey) if isinstance(air.survey, Area) else None
        left = uncovered(air.region, lines_m, air.imaging.spacing_m)
        return patches(left, air.spare_m2, self._sweeper(air), heading_rad)

    def _sweeper(self, air: SurveyAirspace) -> Sweeper:
        assert air.imaging.spacing_m
        ramp_m = self._legs.speed_mps**2 / self._mission.drone.accel_mps2
        terrain = self._corridor.terrain if self._mission.terrain else None
        rates = self._legs, ramp_m, self._s_per_wh, terrain
        return Sweeper(air.region, air.blocked, air.imaging.spacing_m, *rates)

    def _records(self, air: SurveyAirspace, lines_m: list[Floats]) -> list[Pass]:
        records = []
        for number, (points_m, through) in enumerate(self._profiles(air, lines_m), 1):
            lats, lons = self._mission.frame.to_globe(points_m)
            heights_m = [None if self._mission.is_level else up_m for up_m in points_m[:, 2]]
            points = (
                PassPoint(lat=lat, lon=lon, height_m=up_m, through=bool(passed) or None)
                for lat, lon, up_m, passed in zip(lats, lons, heights_m, through, strict=True)
            )
            records.append(
                Pass(
                    survey=air.survey.name,
                    number=number,
                    length_m=math.ceil(shapely.LineString(points_m[:, :2]).length - 1e-6),
                    photo_distance_m=air.imaging.photo_distance_m,
                    points=tuple(points),
                )
            )
        return records

    def _profiles(self, air: SurveyAirspace, lines_m: list[Floats]) -> list[Way]:
        """Each end is in the middle of the band, so passes that meet do so at one height."""
        tracks = []
        for line_m in lines_m:
            up_m = (np.add(*self._corridor.terrain.range_m(line_m)) + sum(air.band)) / 2
            tracks.append(Way(np.column_stack([line_m, up_m]), np.zeros(len(line_m), dtype=bool)))
        if not (tracks and self._mission.terrain):
            return tracks
        finder = WayFinder(self._corridor, None, self._legs, self._s_per_wh, air.band)
        ways = finder.along(Ways.of(tracks), may_turn=False)
        if not np.diff(ways.first).all():
            raise InfeasibleError(_no_profile(air.survey, *air.band))
        return [ways.way(index) for index in range(len(tracks))]

    def _with_closures(self, air: SurveyAirspace, record: Pass) -> Pass:
        track = Track(record, self._mission.frame)
        line = shapely.LineString(track.section(record.whole).points_m[:, :2])
        may_be_near = not air.survey.has_width and air.survey.name not in self.conflicts
        closed = Work()
        if not may_be_near and line.intersects(inner := air.blocked.buffer(-0.05)):
            along_m = np.arange(record.length_m + 1)
            points = shapely.line_interpolate_point(
                line, along_m / record.length_m, normalized=True
            )
            near_m = along_m[shapely.distance(inner, points) < _STEP_M].tolist()
            last_m = record.length_m
            closed = Work(Stretch(record.id, max(m - 1, 0), min(m + 1, last_m)).id for m in near_m)
        spans_m = tuple(stretch.span_m for stretch in closed.stretches)
        return record.model_copy(update={"closed_m": spans_m or None})

    def _open_lines_m(self, passes: list[Pass]) -> list[Floats]:
        tracks = (Track(record, self._mission.frame) for record in passes)
        return [t.section(part).points_m[:, :2] for t in tracks for part in t.record.open]


def _width_m(region: shapely.Geometry) -> float:
    """About the least across it."""
    hull = region.convex_hull
    return min(hull.area / (hull.length / 2), region.area / (region.length / 2))


def _no_profile(survey: Survey, lowest_m: float, highest_m: float) -> str:
    return (
        f"{survey.noun} '{survey.name}' cannot be flown between {lowest_m:.0f} and {highest_m:.0f} "
        "m above the ground: the terrain has a void there, or is too coarse. Raise its altitude_m "
        "or ceiling_m, or mend the terrain."
    )


def _unseen(mission: Mission) -> list[str]:
    """A pass is taken to cover half the spacing round it, and a picture may hold less."""
    for survey in mission.surveys if mission.camera else ():
        altitude_m, spacing_m, distance_m = mission.imaging(survey)
        assert mission.camera
        across_m, along_m = mission.camera.footprint_m(altitude_m)
        if (spacing_m or 0) > across_m + 0.01 or distance_m > along_m + 0.01:
            where = "between the photographs"
        elif (spacing_m or 0) > along_m + 0.01:
            where = "beyond the ends of the passes"
        else:
            continue
        return [
            f"A photograph of '{survey.name}' holds {across_m:.0f} by {along_m:.0f} m, so ground "
            f"{where} is in no picture, though it counts as covered. Raise the overlaps."
        ]
    return []
