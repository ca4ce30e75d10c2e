"""One autopilot mission for each sortie: the items that the bridge would upload."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import Any

from dronetour_ros.flight.items import Item, sortie_items
from dronetour_ros.flight.sortie import Stage, stages
from dronetour_ros.flight.wire import mav
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan

FILE_STEM = r"drone\d+-sortie-\d+"


def named_stages(plan: Plan) -> Iterator[tuple[str, Stage]]:
    """The names sort in flying order. Drones are numbered, since a name need not suit a path."""
    for position, route in enumerate(plan.routes, 1):
        if not route.stops[0].on_ground:
            raise InputError(
                f"the route of {route.drone} starts in the air, so no file can fly it."
            )
        digits = route.drone.removeprefix("drone")
        number = digits if digits.isascii() and digits.isdigit() else position
        found = stages(plan, route)
        width = max(len(str(len(found))), 2)
        for count, stage in enumerate(found, 1):
            yield f"drone{number}-sortie-{count:0{width}}", stage


def _home_m(mission: Mission, stage: Stage) -> float:
    """Only a ground station's drawing uses it: the autopilot takes its home from where it arms."""
    return (mission.base.elevation_m or 0.0) + stage.sortie.origin_height_m


def waypoints_text(mission: Mission, stage: Stage) -> str:
    """Mission Planner's format, whose first row is home."""
    home, *items = sortie_items(stage.sortie, home_first=True, any_yaw=0.0)
    home = home._replace(frame=mav.MAV_FRAME_GLOBAL, altitude_m=_home_m(mission, stage))
    rows = ["QGC WPL 110"]
    for seq, item in enumerate([home, *items]):
        place = f"{item.lat_e7 / 1e7:.7f}", f"{item.lon_e7 / 1e7:.7f}", f"{item.altitude_m:.2f}"
        params = (f"{value:g}" for value in item.params)
        cells = seq, int(seq == 0), item.frame, item.command, *params, *place, 1
        rows.append("\t".join(map(str, cells)))
    return "\n".join(rows) + "\n"


def qgc_text(mission: Mission, stage: Stage) -> str:
    """QGroundControl's format, for either autopilot, with the no-fly zones as a fence."""
    sortie = stage.sortie
    items = sortie_items(sortie, home_first=False, any_yaw=math.nan)
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "dronetour",
        "mission": {
            "version": 2,
            "firmwareType": mav.MAV_AUTOPILOT_GENERIC,
            "vehicleType": mav.MAV_TYPE_QUADROTOR,
            "cruiseSpeed": sortie.speed_mps,
            "hoverSpeed": sortie.speed_mps,
            "plannedHomePosition": [sortie.origin.lat, sortie.origin.lon, _home_m(mission, stage)],
            "items": [_qgc_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": _qgc_fence(mission),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _qgc_item(number: int, item: Item) -> dict[str, Any]:
    params = [None if math.isnan(value) else value for value in item.params]
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "autoContinue": True,
        "params": [*params, item.lat_e7 / 1e7, item.lon_e7 / 1e7, item.altitude_m],
    }


def _qgc_fence(mission: Mission) -> dict[str, Any]:
    keep_out = {"version": 1, "inclusion": False}
    return {
        "version": 2,
        "polygons": [
            {**keep_out, "polygon": [[corner.lat, corner.lon] for corner in zone.polygon]}
            for zone in mission.no_fly
            if zone.polygon
        ],
        "circles": [
            {**keep_out, "circle": {"center": [zone.lat, zone.lon], "radius": zone.radius_m}}
            for zone in mission.no_fly
            if not zone.polygon
        ],
    }
