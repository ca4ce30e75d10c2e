"""A sortie as MAVLink mission items, and the check of what an autopilot stored."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from dronetour_ros.flight.sortie import CORNER_HOLD_S, Sortie, hold_s
from dronetour_ros.flight.wire import mav
from dronetour_ros.mission.geodesy import Located

ACCEPTANCE_RADIUS_M = 2.0
_ABOVE_HOME = (mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)
_GROUND_SPEED = 1.0
_PRECISE_IF_SEEN = 1.0  # PRECISION_LAND_MODE_OPPORTUNISTIC
# With no rangefinder, autopilots begin their slow touchdown this high above home, not the pad.
SLOW_BELOW_M = 10.0
LEVEL_WITHIN_M = 2.0


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float, float, float, float]
    lat_e7: int = 0
    lon_e7: int = 0
    altitude_m: float = 0.0
    stop_index: int = 0  # of the stop that the vehicle is bound for during this item
    ends_stop: bool = False


def sortie_items(
    sortie: Sortie,
    *,
    home_first: bool,
    any_yaw: float,
    precision_landing: bool = False,
    take_off: bool = True,
) -> tuple[Item, ...]:
    """Take off, set the speed, visit each stop, and land from straight above the pad.

    Altitudes are above home, which arming moves to the sortie's origin.
    """
    cruise_m = sortie.altitude_m - sortie.origin_height_m
    pad_m = sortie.destination_height_m - sortie.origin_height_m

    def at(command: int, place: Located, up_m: float, hold: float = 0, radius: float = 0) -> Item:
        lat_e7, lon_e7 = round(place.lat * 1e7), round(place.lon * 1e7)
        return Item(command, _ABOVE_HOME[0], (hold, radius, 0, any_yaw), lat_e7, lon_e7, up_m)

    def waypoint(place: Located, hold: float) -> Item:
        return at(mav.MAV_CMD_NAV_WAYPOINT, place, cruise_m, hold, ACCEPTANCE_RADIUS_M)

    speed = (_GROUND_SPEED, sortie.speed_mps, -1, 0)
    items = [at(mav.MAV_CMD_NAV_WAYPOINT, sortie.origin, 0)] if home_first else []
    if take_off:
        items.append(at(mav.MAV_CMD_NAV_TAKEOFF, sortie.origin, cruise_m))
    items += [
        # ArduCopter resets its speed as it begins the first waypoint after a take-off.
        waypoint(sortie.joined_at or sortie.origin, 0),
        Item(mav.MAV_CMD_DO_CHANGE_SPEED, mav.MAV_FRAME_MISSION, speed),
    ]
    for index, stop in enumerate(sortie.stops):
        items.append(waypoint(stop, hold_s(stop))._replace(stop_index=index, ends_stop=True))
    down = [
        at(mav.MAV_CMD_NAV_LAND, sortie.destination, pad_m, 0, precision_landing * _PRECISE_IF_SEEN)
    ]
    if pad_m < -LEVEL_WITHIN_M and cruise_m > pad_m + SLOW_BELOW_M:
        # Or it would creep down all the way. An altitude of 0 means "as you are" to ArduPilot.
        approach_m = round(pad_m + SLOW_BELOW_M, 1) or 0.1
        down.insert(0, waypoint(sortie.destination, 0)._replace(altitude_m=approach_m))
        items[-1] = items[-1]._replace(params=(CORNER_HOLD_S, *items[-1].params[1:]))
    return (*items, *(item._replace(stop_index=len(sortie.stops) - 1) for item in down))


def first_difference(
    sent: Sequence[Item], stored: Sequence[Item], *, home_first: bool, floats: bool = False
) -> str | None:
    """An autopilot may put its home in item 0, and drop the fields that it does not use."""
    for seq in range(home_first, len(sent)):
        if field := _changed_field(sent[seq], stored[seq], floats):
            return f"the autopilot stored another {field} in mission item {seq} than was sent"
    return None


def _changed_field(sent: Item, stored: Item, floats: bool) -> str | None:
    def differs(a: float, b: float) -> bool:
        return not math.isclose(a, b, abs_tol=0.02)

    if sent.command != stored.command:
        return "command"
    if sent.command == mav.MAV_CMD_DO_CHANGE_SPEED:
        return "speed" if any(map(differs, sent.params[:2], stored.params[:2])) else None
    if stored.frame not in _ABOVE_HOME:
        return "frame"
    for a, b in ((sent.lat_e7, stored.lat_e7), (sent.lon_e7, stored.lon_e7)):
        if abs(a - b) > 2 + floats * 3 * abs(a) * 2**-24:  # three roundings to a 32-bit float
            return "position"
    if differs(sent.altitude_m, stored.altitude_m):
        return "altitude"
    if sent.command == mav.MAV_CMD_NAV_WAYPOINT and differs(sent.params[0], stored.params[0]):
        return "hold"
    return None
