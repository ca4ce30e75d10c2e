"""A pass: one line that is flown with the camera on."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.places import Point
from dronetour_ros.mission.schema import Count, Name, Number, Positive, Record
from dronetour_ros.mission.survey.progress import Stretch, Work

_BACK_COSINE = -0.1  # a little more than a right angle
_SAME_PLACE_M = 0.5


class PassPoint(Point):
    """A point of a pass. Its height is the first drone's, above the base; none is the route's."""

    height_m: Number | None = None
    through: bool | None = None  # only the slope changes here


class Pass(Record):
    """A pass as a plan stores it, so that any part of it can be flown again."""

    survey: Name  # the area or line
    number: Count
    length_m: Count  # rounded up; stretches count in these metres
    photo_distance_m: Positive
    points: Annotated[tuple[PassPoint, ...], Field(min_length=2)]
    closed_m: tuple[tuple[int, int], ...] | None = None  # by a zone that came in mid-mission

    @property
    def id(self) -> str:
        return f"{self.survey} #{self.number}"

    @property
    def whole(self) -> Stretch:
        return Stretch(self.id, 0, self.length_m)

    @property
    def open(self) -> list[Stretch]:
        return Work(Stretch(self.id, *span).id for span in self.closed_m or ()).gaps(self.whole)

    @property
    def overlap_m(self) -> int:
        """Where it is broken, this much is flown twice: one photograph."""
        return math.ceil(self.photo_distance_m)


def turns_back(points_m: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each inner point, whether a trigger by straight distance would miss the corner there."""
    legs_m = np.diff(points_m[:, :2], axis=0)
    lengths_m = np.hypot(*legs_m.T)
    return (legs_m[:-1] * legs_m[1:]).sum(axis=1) < _BACK_COSINE * lengths_m[:-1] * lengths_m[1:]


class Section(NamedTuple):
    """A stretch as points on the map, in the order of flying."""

    points_m: NDArray[np.float64]  # east, north and up; NaN for the route's height
    through: NDArray[np.bool_]
    along_m: list[int]


class Track:
    """A pass on a mission's map."""

    def __init__(self, record: Pass, frame: LocalFrame) -> None:
        self.record, self._frame, points = record, frame, record.points
        heights_m = [math.nan if point.height_m is None else point.height_m for point in points]
        self._points_m = np.column_stack([frame.project(points), heights_m])
        self._through = np.array([bool(point.through) for point in points])
        along_m = np.cumsum([0.0, *np.hypot(*np.diff(self._points_m[:, :2], axis=0).T)])
        self._along_m = along_m * record.length_m / max(along_m[-1], 1e-9)

    def section(self, stretch: Stretch) -> Section:
        (from_m, to_m), along_m = stretch.span_m, self._along_m
        inner = (along_m > from_m + _SAME_PLACE_M) & (along_m < to_m - _SAME_PLACE_M)
        at_m = np.array([from_m, *along_m[inner], to_m])
        points_m = np.column_stack([np.interp(at_m, along_m, axis) for axis in self._points_m.T])
        through, order = np.pad(self._through[inner], 1), slice(None, None, stretch.sense)
        return Section(points_m[order], through[order], np.rint(at_m[order]).astype(int).tolist())

    def stop_fields(self, stretch: Stretch, lift_m: float = 0.0) -> list[dict[str, Any]]:
        """Those of the stop at which the stretch is entered, and of one for each of its legs."""
        points_m, through, along_m = self.section(stretch)
        lats, lons = (degrees.tolist() for degrees in self._frame.to_globe(points_m))
        return [
            {
                "name": self.record.survey,
                "kind": "via",
                "lat": lats[k],
                "lon": lons[k],
                "visit": Stretch(stretch.pass_id, along_m[max(k - 1, 0)], along_m[k]).id,
                "height_m": None if math.isnan(up_m) else round(up_m + lift_m, 3),
                "through": bool(through[k]) or None,
                "photo_distance_m": self.record.photo_distance_m if k else None,
            }
            for k, up_m in enumerate(points_m[:, 2].tolist())
        ]
