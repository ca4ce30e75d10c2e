"""Mission Planner's small files: a drawn polygon, an old geofence, and rally points."""

from __future__ import annotations

import re

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.mavlink import rally_point

_SAVED = re.compile(r"\s*#\s*saved by (Mission|APM) Planner", re.IGNORECASE)


def is_of_mission_planner(name: str, text: str) -> bool:
    is_named = name.lower().endswith((".poly", ".fen", ".ral"))
    return is_named or bool(_SAVED.match(text) or re.match(r"\s*RALLY\s+-?\d", text))


def read_points_file(name: str, text: str, found: Findings) -> None:
    lines = (
        (count, line.partition("#")[0].split()) for count, line in enumerate(text.splitlines(), 1)
    )
    rows = [(f"line {count}", cells) for count, cells in lines if cells]
    if any(cells == ["END"] for _, cells in rows):
        raise InputError("is an Osmosis polygon, which is not read. Save it as GeoJSON or KML.")
    if rows and all(cells[0] == "RALLY" for _, cells in rows):
        for where, cells in rows:
            rally_point(cells[1:3], where, found)
        return
    pairs = []
    for where, cells in rows:
        pairs.append(cells[0].split(",") if len(cells) == 1 else [c.rstrip(",") for c in cells])
        if len(pairs[-1]) != 2:
            raise InputError(
                f"{where}: a polygon's file has a latitude and a longitude on each line."
            )
    # A fence begins with the point to return to, and its outline is closed after that.
    if name.lower().endswith(".fen") or (len(pairs) > 4 and pairs[1] == pairs[-1] != pairs[0]):
        found.left_out["return point(s) of a geofence"] += 1
        found.area([pairs[1:]], "the geofence", {"kind": "geofence"})
    else:
        found.area([pairs], "the polygon", {"name": name.rpartition(".")[0]})
