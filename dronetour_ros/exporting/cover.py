"""How much of each area and line a flight has covered."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import shapely

from dronetour_ros.flight.core.status import Progress
from dronetour_ros.flight.journal.geo_file import Entry
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.survey.passes import Track
from dronetour_ros.mission.survey.photographs import photographed, share_covered
from dronetour_ros.mission.survey.progress import Stretch, Work

_LINE_WIDTH_M = 10.0  # as drawn


class Achieved(NamedTuple):
    """One area's or line's cover."""

    name: str
    flown: float | None  # the share of its passes; None if it has none
    photographed: float | None  # by the photographs reported; None if none was


class Swaths:
    """The ground that a plan's passes are meant to cover, on its map."""

    def __init__(self, plan: Plan) -> None:
        mission = plan.mission
        self._spacings_m = {s.name: mission.imaging(s).spacing_m for s in mission.surveys}
        self.tracks = {record.id: Track(record, mission.frame) for record in plan.passes or ()}

    def of(self, stretch: Stretch) -> shapely.Polygon:
        line = shapely.LineString(self.tracks[stretch.pass_id].section(stretch).points_m[:, :2])
        width_m = self._spacings_m.get(stretch.survey) or _LINE_WIDTH_M
        return line.buffer(width_m / 2, quad_segs=2, cap_style="square")


def flown_work(ends: Iterable[Progress]) -> Work:
    return Work(name for end in ends for name in end.covered)


def achieved(plan: Plan, ends: Iterable[Progress], photos: Sequence[Entry] = ()) -> list[Achieved]:
    mission, done, found = plan.mission, flown_work(ends), []
    by_drone = groupby(sorted(photos), lambda photo: photo.drone)
    rows_m = [mission.frame.project(list(own)).tolist() for _, own in by_drone]
    covers = {i: photographed(i, rows_m) for i in set(map(mission.imaging, mission.surveys))}
    for survey in mission.surveys:
        own = (record for record in plan.passes or () if record.survey == survey.name)
        flown = done.share_of(part.id for record in own for part in record.open)
        cover = covers[mission.imaging(survey)]
        share = share_covered(survey, cover, mission.no_fly, mission.frame) if photos else None
        found.append(Achieved(survey.name, flown, share))
    return found


def percent(share: float | None) -> str:
    """Rounded down, so that 100% means all."""
    return "unknown" if share is None else f"{int(1000 * share + 1e-6) / 10:.1f}%"
