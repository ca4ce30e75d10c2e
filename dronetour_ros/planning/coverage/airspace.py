"""What the zones, the geofence and the ground leave open to one area or line."""

from __future__ import annotations

import math
from functools import cached_property

import shapely

from dronetour_ros.environment.corridor import Corridor, Obstacle
from dronetour_ros.environment.outlines import grown
from dronetour_ros.mission.spots import LEAST_BAND_M, Band, highest_cover_m
from dronetour_ros.mission.survey.outlines import outline, to_cover
from dronetour_ros.mission.survey.request import MIN_COVER, Area, Survey
from dronetour_ros.planning.coverage.sweeps import polygons

_MARGIN_M = 0.15  # beyond the clearance, so that a way to a pass can always be found
_TOUCH_M = 0.1
_NOISE = 1e-4  # of an area: the hairlines between swaths
_ROUNDING = 0.001  # of an area: so little may lie beyond a geofence that has the same corners


class SurveyAirspace:
    """The heights at which one area or line is covered, and what of the map is closed."""

    def __init__(self, corridor: Corridor, survey: Survey) -> None:
        mission = corridor.mission
        self.survey, self.imaging = survey, mission.imaging(survey)
        self.shape, self._outline = to_cover(survey, mission.frame), outline(survey, mission.frame)
        self._clearance_m = mission.clearance_m
        reach_m = 3 * (self.imaging.spacing_m or 0.0) + 2 * mission.clearance_m + 10
        near = grown(self.shape.envelope, reach_m).envelope
        lowest_m = self.imaging.altitude_m
        highest_m = min(highest_cover_m(lowest_m), corridor.band.highest_m)
        self.obstacles = [o for o in corridor.obstacles if o.shape.intersects(near)]
        for slab in (slab for slab in corridor.slabs if slab.with_clearance.intersects(near)):
            if slab.under_m >= lowest_m + LEAST_BAND_M * bool(mission.terrain):
                highest_m = min(highest_m, slab.under_m)
            elif lowest_m < slab.over_m:
                self.obstacles.append(Obstacle(slab.shape, f"lies inside {slab.name}"))
        self.band = Band(lowest_m, highest_m if mission.terrain else lowest_m)
        self.closed = shapely.union_all([o.shape & near for o in self.obstacles])

    @cached_property
    def blocked(self) -> shapely.Geometry:
        """Where no pass may run."""
        return grown(self.closed, self._clearance_m + _MARGIN_M)

    @cached_property
    def region(self) -> shapely.Geometry:
        """Of an area or a corridor: what needs cover, and can be seen from the open air."""
        if not self.closed:
            return self.shape
        unseen = self.blocked.buffer(-(self.imaging.spacing_m or 0.0) / 2, join_style="mitre")
        return shapely.MultiPolygon(polygons(self.shape - self.closed - unseen))

    @property
    def spare_m2(self) -> float:
        """How much of the region may stay uncovered, beside what cannot be seen."""
        asked = self.survey.min_cover if isinstance(self.survey, Area) else None
        spare_m2 = self.region.area - (asked or MIN_COVER) * (self.shape - self.closed).area
        return max(spare_m2, _NOISE * self.region.area)

    @property
    def conflict(self) -> str | None:
        """Words for what of it cannot be flown. A zone in an area needs no cover, so is none."""
        if isinstance(self.survey, Area):
            met = [
                f"{share:.1%} of it {obstacle.why}"
                for obstacle in self.obstacles
                if (share := (obstacle.shape & self.shape).area / self.shape.area) > _ROUNDING
                and not (obstacle.is_a_zone and self.region)
            ]
            if not (met or self.region):
                return "all of it is within clearance_m of a zone or the geofence"
        else:
            met = [
                f"{math.ceil((obstacle.shape & self._outline).length)} m of it {obstacle.why}"
                for obstacle in self.obstacles
                if obstacle.shape.distance(self._outline) < _TOUCH_M
            ]
        return ", and ".join(met) or None

    @property
    def warning(self) -> str | None:
        name, clearance = self.survey.name, f"clearance_m ({self._clearance_m:g} m)"
        if not self.closed:
            return None
        if self.survey.has_width:
            needed_m2 = (self.shape - self.closed).area
            if not needed_m2 or (share := 1 - self.region.area / needed_m2) < 5 * _ROUNDING:
                return None
            return (
                f"{share:.1%} of '{name}' is not covered: it lies by a zone or the geofence, and "
                f"{clearance} is more than half its spacing."
            )
        if self.conflict or self.closed.distance(self.shape) >= self._clearance_m:
            return None
        return (
            f"'{name}' is within {clearance} of a zone or the geofence, so the drone passes closer "
            "than that there."
        )
