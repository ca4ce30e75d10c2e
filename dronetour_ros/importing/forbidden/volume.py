"""A piece of airspace, before it is known where the mission is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from dronetour_ros.errors import InputError
from dronetour_ros.mission.terrain.grid import Floats

MAX_CORNERS = 1_000_000  # of all volumes in a file
LINE_RADIUS_M = 50.0  # positions in whole seconds of arc are up to 22 m out
ONLY_A_LINE = f"These have no area in their file, and are closed {LINE_RADIUS_M:g} m to each side"
NOT_PLAIN = "These have a floor or top that is not plain, so that side is closed too"


class Limit(NamedTuple):
    """A floor or a top: above the ground, or above the sea."""

    height_m: float
    above_sea: bool = False


GROUND = Limit(0.0)


@dataclass(frozen=True, eq=False)
class Volume:
    """A polygon between two heights, or with `radius_m` what lies that near a point or a line."""

    name: str
    points_deg: Floats  # a latitude and a longitude in each row
    radius_m: float | None = None
    floor: Limit = GROUND
    top: Limit | None = None
    holes_deg: tuple[Floats, ...] = ()
    doubts: tuple[str, ...] = ()  # what to tell the operator of it, if it lies near the mission


def check_corners(count: int) -> None:
    if count > MAX_CORNERS:
        raise InputError(f"has more than the limit of {MAX_CORNERS} corners. Cut it down.")


def is_flat(ring: Floats) -> bool:
    """Whether it encloses nothing, as a cable that is given by its ends."""
    return len(ring) < 3 or not shapely.make_valid(shapely.Polygon(ring)).area


def is_within(hole: Floats, outline: Floats) -> bool:
    """Some programs write a further outline where a hole belongs."""
    inner, outer = (shapely.make_valid(shapely.Polygon(ring)) for ring in (hole, outline))
    return bool(inner.difference(outer).area <= 0.001 * inner.area)


def checked(points: Any, where: str, *, least: int) -> Floats:
    """Rows that begin with a latitude and a longitude, without a last that repeats the first."""
    try:
        rows = np.array([point[:2] for point in points], dtype=float).reshape(-1, 2)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError(f"{where}: has a position that is not two numbers. Correct it.") from None
    if not (np.abs(rows) <= (90, 180)).all():
        raise InputError(f"{where}: has a position that is not in WGS84 degrees. Correct it.")
    rows = rows[:-1] if len(rows) > 1 and (rows[0] == rows[-1]).all() else rows
    if len(rows) < least:
        raise InputError(f"{where}: has {len(rows)} points, and needs {least}. Mend or remove it.")
    return rows
