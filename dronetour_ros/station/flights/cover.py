"""The ground that a flight has covered so far."""

from __future__ import annotations

import numpy as np
import shapely

from dronetour_ros.exporting.cover import Swaths
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.survey.progress import Stretch, Work

Ring = list[list[float]]


class CoverOutlines:
    """The outlines of one plan's flown stretches, in latitudes and longitudes."""

    def __init__(self, plan: Plan) -> None:
        self._swaths, self._frame = Swaths(plan), plan.mission.frame
        self._rings: dict[Stretch, Ring] = {}

    def of(self, done: Work) -> list[Ring]:
        """From one call to the next, only the stretch that is being flown changes."""
        known = (s for s in done.stretches if s.pass_id in self._swaths.tracks)
        self._rings = rings = {s: self._rings.get(s) or self._ring(s) for s in known}
        return list(rings.values())

    def _ring(self, stretch: Stretch) -> Ring:
        corners_m = shapely.get_coordinates(self._swaths.of(stretch).exterior)
        return np.column_stack(self._frame.to_globe(corners_m)).round(7).tolist()
