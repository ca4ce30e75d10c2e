"""What a row of photographs covers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import shapely

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.places import Zone
from dronetour_ros.mission.survey.outlines import to_cover
from dronetour_ros.mission.survey.request import Imaging, Survey

TRACKING_M = 2.0  # by which an autopilot may miss a waypoint, and so a photograph its place
_LATE, _LATE_M = 1.1, 1.5  # on the photo distance: two that are farther apart leave a gap


def photographed(imaging: Imaging, rows_m: Iterable[Sequence[Sequence[float]]]) -> shapely.Geometry:
    """Each row is the places of photographs that one camera took one after the other."""
    most_m = _LATE * imaging.photo_distance_m + _LATE_M
    lines: list[list[Sequence[float]]] = []
    for row_m in rows_m:
        for a, b in pairwise(row_m):
            if 0.1 < math.dist(a[:2], b[:2]) <= most_m:
                lines += [] if lines and lines[-1][-1] is a else [[a]]
                lines[-1].append(b)
    half_m = (imaging.spacing_m or imaging.photo_distance_m) / 2 + TRACKING_M
    tracks = (shapely.LineString([point[:2] for point in line]).simplify(0.1) for line in lines)
    legs = [shapely.LineString(ends) for track in tracks for ends in pairwise(track.coords)]
    return shapely.union_all(shapely.buffer(legs, half_m, cap_style="square"))


def share_covered(
    survey: Survey, cover: shapely.Geometry, zones: Iterable[Zone], frame: LocalFrame
) -> float:
    """By area, or for a line by length. A zone that reaches the ground needs no cover."""
    needed = to_cover(survey, frame)
    if not survey.has_width:
        return (needed & cover).length / needed.length
    for zone in (zone for zone in zones if not zone.floor_m):
        corners_m = frame.project(zone.points)
        circle = zone.radius_m and shapely.Point(corners_m[0]).buffer(zone.radius_m)
        needed -= circle or shapely.Polygon(corners_m)
    return (needed & cover).area / needed.area if needed.area else 1.0
