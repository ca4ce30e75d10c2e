"""Areas and lines as shapes on the map."""

from __future__ import annotations

import numpy as np
import shapely

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.places import MAX_RANGE_M
from dronetour_ros.mission.survey.request import Area, Imaging, Line, Survey

_SHORTEST_LINE_M = 1.0


def outline(survey: Survey, frame: LocalFrame) -> shapely.Geometry:
    """A polygon, or for a line its centre."""
    if isinstance(survey, Area):
        holes = shapely.union_all([_polygon(frame.project(hole)) for hole in survey.holes or ()])
        whole = _polygon(frame.project(survey.polygon))
        return whole.difference(holes) if survey.holes else whole
    return shapely.LineString(frame.project(survey.corners))


def holes_outside(area: Area, frame: LocalFrame) -> list[int]:
    """Their numbers, from 1."""
    whole = _polygon(frame.project(area.polygon))
    holes = (_polygon(frame.project(hole)) for hole in area.holes or ())
    return [number for number, hole in enumerate(holes, 1) if not hole.intersection(whole).area]


def to_cover(survey: Survey, frame: LocalFrame) -> shapely.Geometry:
    """As `outline`, but a corridor has its width."""
    shape = outline(survey, frame)
    if isinstance(survey, Line) and survey.width_m:
        return shape.buffer(survey.width_m / 2, cap_style="flat", quad_segs=4)
    return shape


def flown_m(survey: Survey, imaging: Imaging, frame: LocalFrame) -> float:
    """About how far it takes to cover. Raises ValueError for a shape that makes no sense."""
    range_m = float(np.hypot(*frame.project(survey.corners).T).max())
    if not range_m <= MAX_RANGE_M:
        raise ValueError(
            f"is {range_m / 1000:.0f} km from the base, beyond the limit of "
            f"{MAX_RANGE_M / 1000:.0f} km. Check that lat and lon are not swapped"
        )
    shape = outline(survey, frame)
    if isinstance(survey, Area):
        if shape.area < 1:
            raise ValueError("its holes leave nothing of it. Check them")
        return shape.area / (imaging.spacing_m or 1) * (2 if survey.cross_hatch else 1)
    if shape.length < _SHORTEST_LINE_M:
        raise ValueError(f"is under {_SHORTEST_LINE_M:g} m long. Make it a site")
    assert isinstance(survey, Line)
    return shape.length * np.ceil((survey.width_m or 1) / (imaging.spacing_m or 1))


def _polygon(corners_m: np.ndarray) -> shapely.Polygon:
    shape = shapely.Polygon(corners_m)
    if not shape.is_valid or shape.area < 1:
        raise ValueError(
            "an outline crosses itself or encloses nothing. List the corners in order round it"
        )
    return shape
