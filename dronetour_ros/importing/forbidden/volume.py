"""A piece of airspace, before it is known where the mission is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dronetour_ros.errors import InputError
from dronetour_ros.mission.terrain.grid import Floats

MAX_CORNERS = 1_000_000  # of all volumes in a file


class Limit(NamedTuple):
    """A floor or a top: above the ground, or above the sea."""

    height_m: float
    above_sea: bool = False


GROUND = Limit(0.0)


@dataclass(frozen=True, eq=False)
class Volume:
    """A polygon, or with `radius_m` a circle round its one point, between two heights."""

    name: str
    points_deg: Floats  # a latitude and a longitude in each row
    radius_m: float | None = None
    floor: Limit = GROUND
    top: Limit | None = None


def check_corners(count: int) -> None:
    if count > MAX_CORNERS:
        raise InputError(f"has more than the limit of {MAX_CORNERS} corners. Cut it down.")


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
