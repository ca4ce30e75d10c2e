"""A plan's stops for a spreadsheet."""

from __future__ import annotations

import csv
import io
from datetime import timedelta

from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan, Stop

_DIGITS = {
    "lat": 8,
    "lon": 8,
    "arrive_s": 1,
    "depart_s": 1,
    "soc_arrive": 4,
    "soc_depart": 4,
    "wait_s": 1,
    "charge_wh": 2,
    "hover_s": 1,
}


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell


def _by_the_clock(mission: Mission, stop: Stop) -> list[str]:
    cells = []
    if mission.is_timed:
        numbers = *(stop.window_s or (None, None)), stop.wind.speed_mps[1] if stop.wind else None
        cells = [*("" if n is None else f"{n:.1f}" for n in numbers), stop.rover or ""]
    if zero := mission.zero_time:
        times = (zero + timedelta(seconds=round(s)) for s in (stop.arrive_s, stop.depart_s))
        cells += (when.isoformat() for when in times)
    return cells


def csv_text(plan: Plan) -> str:
    """It begins with a byte-order mark, without which Excel misreads names that are not ASCII."""
    text = io.StringIO()
    writer = csv.writer(text)
    mission, terrain = plan.mission, Terrain(plan.mission)
    more = () if mission.is_level else ("height_m", "above_ground_m")
    timed = ("opens_s", "closes_s", "wind_mps", "rover") * mission.is_timed
    timed += ("arrive_time", "depart_time") * bool(mission.zero_time)
    photos = ["photo_distance_m"] * bool(mission.surveys)
    writer.writerow(["drone", "name", "kind", *_DIGITS, *more, *photos, *timed])
    for route in plan.routes:
        for stop in route.stops:
            numbers = [f"{getattr(stop, key):.{digits}f}" for key, digits in _DIGITS.items()]
            if more:
                ground_m = terrain.height_m(stop)
                up_m = ground_m if stop.on_ground else route.visiting_m(stop)
                numbers += f"{up_m:.1f}", f"{up_m - ground_m:.1f}"
            numbers += [f"{stop.photo_distance_m or 0:g}"] * bool(mission.surveys)
            numbers += _by_the_clock(mission, stop)
            writer.writerow([_as_text(route.drone), _as_text(stop.name), stop.kind, *numbers])
    return "\ufeff" + text.getvalue()
