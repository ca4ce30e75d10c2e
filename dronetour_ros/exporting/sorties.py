"""One autopilot mission for each sortie: the items that the bridge would upload."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.sortie import Stage, stages
from dronetour_ros.flight.mavlink import enums
from dronetour_ros.flight.mavlink.mission_items import PAYLOADS, Item, sortie_items
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.places import Shape
from dronetour_ros.mission.plan import Plan


def is_a_sortie(stem: str, mission: Mission) -> bool:
    """Whether an export, of this mission or of one with numbered drones, names a file so."""
    return bool(re.fullmatch(rf"(drone\d+|{'|'.join(mission.names)})-sortie-\d+", stem))


def named_stages(plan: Plan) -> Iterator[tuple[str, Stage]]:
    """The names sort in flying order. An edited plan's own name for a drone may not suit a path."""
    for position, route in enumerate(plan.routes, 1):
        if not route.stops[0].on_ground:
            raise InputError(
                f"the route of {route.drone} starts in the air, so no file can fly it."
            )
        known = route.drone in plan.mission.names or re.fullmatch(r"drone[0-9]+", route.drone)
        drone = route.drone if known else f"drone{position}"
        found = stages(plan, route)
        width = max(len(str(len(found))), 2)
        for count, stage in enumerate(found, 1):
            yield f"{drone}-sortie-{count:0{width}}", stage


def _home_m(mission: Mission, stage: Stage) -> float:
    """Only a ground station's drawing uses it: the autopilot takes its home from where it arms."""
    return mission.elevation_m(mission.base) + stage.sortie.origin_height_m


def waypoints_text(mission: Mission, stage: Stage, autopilot: str | None = None) -> str:
    """Mission Planner's format, whose first row is home."""
    payload = PAYLOADS[autopilot or "ardupilot"]
    home, *items = sortie_items(stage.sortie, home_first=True, any_yaw=0.0, payload=payload)
    home = home._replace(frame=enums.MAV_FRAME_GLOBAL, altitude_m=_home_m(mission, stage))
    rows = ["QGC WPL 110"]
    for seq, item in enumerate([home, *items]):
        place = *(f"{value:.7f}" for value in item.x_y), f"{item.altitude_m:.2f}"
        params = (f"{value:g}" for value in item.params)
        cells = seq, int(seq == 0), item.frame, item.command, *params, *place, 1
        rows.append("\t".join(map(str, cells)))
    return "\n".join(rows) + "\n"


def qgc_text(mission: Mission, stage: Stage, autopilot: str | None = None) -> str:
    """QGroundControl's format, with the zones and the geofence as its fence."""
    sortie = stage.sortie
    items = sortie_items(
        sortie, home_first=False, any_yaw=math.nan, payload=PAYLOADS[autopilot or "either"]
    )
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "dronetour",
        "mission": {
            "version": 2,
            "firmwareType": enums.MAV_AUTOPILOT_GENERIC,
            "vehicleType": enums.MAV_TYPE_QUADROTOR,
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
        "params": [*params, *item.x_y, item.altitude_m],
    }


def _qgc_fence(mission: Mission) -> dict[str, Any]:
    def head(zone: Shape) -> dict[str, Any]:
        return {"version": 1, "inclusion": zone is mission.geofence}

    return {
        "version": 2,
        "polygons": [
            {**head(zone), "polygon": [[corner.lat, corner.lon] for corner in zone.polygon]}
            for zone in mission.fences
            if zone.polygon
        ],
        "circles": [
            {**head(zone), "circle": {"center": [zone.lat, zone.lon], "radius": zone.radius_m}}
            for zone in mission.fences
            if not zone.polygon
        ],
    }
