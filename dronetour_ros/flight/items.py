"""A sortie as MAVLink mission items, and the check of what an autopilot stored."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from dronetour_ros.flight.sortie import Sortie, hold_s
from dronetour_ros.flight.wire import mav
from dronetour_ros.mission.geodesy import Located

ACCEPTANCE_RADIUS_M = 2.0
_ABOVE_HOME = (mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)
_GROUND_SPEED = 1.0


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float, float, float, float]
    lat_e7: int = 0
    lon_e7: int = 0
    altitude_m: float = 0.0
    stop_index: int = 0  # of the stop that the vehicle is bound for during this item
    ends_stop: bool = False


def sortie_items(sortie: Sortie, *, home_first: bool, any_yaw: float) -> tuple[Item, ...]:
    """Take off, set the speed, visit each stop, and land from straight above the pad."""

    def at(command: int, place: Located, up_m: float, hold: float = 0, radius: float = 0) -> Item:
        lat_e7, lon_e7 = round(place.lat * 1e7), round(place.lon * 1e7)
        return Item(command, _ABOVE_HOME[1], (hold, radius, 0, any_yaw), lat_e7, lon_e7, up_m)

    def waypoint(place: Located, hold: float) -> Item:
        return at(mav.MAV_CMD_NAV_WAYPOINT, place, sortie.altitude_m, hold, ACCEPTANCE_RADIUS_M)

    speed = (_GROUND_SPEED, sortie.speed_mps, -1, 0)
    items = [at(mav.MAV_CMD_NAV_WAYPOINT, sortie.origin, 0)] if home_first else []
    items += [
        at(mav.MAV_CMD_NAV_TAKEOFF, sortie.origin, sortie.altitude_m),
        # ArduCopter resets its speed as it begins the first waypoint after a take-off.
        waypoint(sortie.joined_at or sortie.origin, 0),
        Item(mav.MAV_CMD_DO_CHANGE_SPEED, mav.MAV_FRAME_MISSION, speed),
    ]
    for index, stop in enumerate(sortie.stops):
        items.append(waypoint(stop, hold_s(stop))._replace(stop_index=index, ends_stop=True))
    landing = at(mav.MAV_CMD_NAV_LAND, sortie.destination, 0)
    return (*items, landing._replace(stop_index=len(sortie.stops) - 1))


def first_difference(
    sent: Sequence[Item], stored: Sequence[Item], *, home_first: bool
) -> str | None:
    """An autopilot may put its home in item 0, and drop the fields that it does not use."""
    for seq in range(home_first, len(sent)):
        if field := _changed_field(sent[seq], stored[seq]):
            return f"the autopilot stored another {field} in mission item {seq} than was sent"
    return None


def _changed_field(sent: Item, stored: Item) -> str | None:
    def differs(a: float, b: float) -> bool:
        return not math.isclose(a, b, abs_tol=0.02)

    if sent.command != stored.command:
        return "command"
    if sent.command == mav.MAV_CMD_DO_CHANGE_SPEED:
        return "speed" if any(map(differs, sent.params[:2], stored.params[:2])) else None
    if stored.frame not in _ABOVE_HOME:
        return "frame"
    if max(abs(sent.lat_e7 - stored.lat_e7), abs(sent.lon_e7 - stored.lon_e7)) > 2:
        return "position"
    if differs(sent.altitude_m, stored.altitude_m):
        return "altitude"
    if sent.command == mav.MAV_CMD_NAV_WAYPOINT and differs(sent.params[0], stored.params[0]):
        return "hold"
    return None
