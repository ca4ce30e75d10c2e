"""A mission item as an autopilot stores it."""

from __future__ import annotations

import math
from typing import NamedTuple

from dronetour_ros.sim.mavlink.codec import Message, mav

WAYPOINT, TAKEOFF, LAND = mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_CMD_NAV_TAKEOFF, mav.MAV_CMD_NAV_LAND
LOITER_TIME, LOITER = mav.MAV_CMD_NAV_LOITER_TIME, mav.MAV_CMD_NAV_LOITER_UNLIM
RETURN, DELAY = mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, mav.MAV_CMD_NAV_DELAY
CHANGE_SPEED = mav.MAV_CMD_DO_CHANGE_SPEED
JUMP = mav.MAV_CMD_DO_JUMP  # only the Solo takes it, and only to item 0, which ends the mission

RALLY, FENCE_RETURN = mav.MAV_CMD_NAV_RALLY_POINT, mav.MAV_CMD_NAV_FENCE_RETURN_POINT
FENCE_CORNERS = frozenset(
    {mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION, mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION}
)
FENCE_KEEPS_IN = frozenset(
    {mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION}
)
FENCE = FENCE_CORNERS | FENCE_KEEPS_IN | {FENCE_RETURN, mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION}

PLACED = frozenset({WAYPOINT, TAKEOFF, LAND, LOITER_TIME, LOITER})
NAVIGATION = PLACED | {RETURN, DELAY}
TURN, TILT = mav.MAV_CMD_CONDITION_YAW, mav.MAV_CMD_DO_MOUNT_CONTROL
SHOOT, CAPTURE = mav.MAV_CMD_DO_DIGICAM_CONTROL, mav.MAV_CMD_IMAGE_START_CAPTURE
TRIGGER = mav.MAV_CMD_DO_SET_CAM_TRIGG_DIST
# Those that every autopilot takes. The last is passed over in flight.
PAYLOAD = frozenset({TILT, SHOOT, TRIGGER, mav.MAV_CMD_DO_SET_SERVO})
COMMANDS = NAVIGATION | PAYLOAD | {CHANGE_SPEED}

ABOVE_SEA, ABOVE_HOME = mav.MAV_FRAME_GLOBAL, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT
ABOVE_TERRAIN, NO_FRAME = mav.MAV_FRAME_GLOBAL_TERRAIN_ALT, mav.MAV_FRAME_MISSION
_PLAIN_FRAMES = {
    mav.MAV_FRAME_GLOBAL_INT: ABOVE_SEA,
    mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT: ABOVE_HOME,
    mav.MAV_FRAME_GLOBAL_TERRAIN_ALT_INT: ABOVE_TERRAIN,
}
INT_FRAMES = {plain: twin for twin, plain in _PLAIN_FRAMES.items()}


class RefusedError(Exception):
    """An item that the autopilot does not take, with the MAV_MISSION_RESULT that says why."""

    def __init__(self, result: int) -> None:
        self.result = result


class Item(NamedTuple):
    """A mission item as the autopilot stores it."""

    command: int
    frame: int = ABOVE_SEA
    params: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    lat: float = 0.0
    lon: float = 0.0
    alt_m: float = 0.0

    @staticmethod
    def read(message: Message) -> Item:
        """From MISSION_ITEM or MISSION_ITEM_INT. A frame and its `_INT` twin mean the same."""
        scale = 1e7 if message.get_type() == "MISSION_ITEM_INT" else 1.0
        params = (message.param1, message.param2, message.param3, message.param4)
        frame = _PLAIN_FRAMES.get(message.frame, message.frame)
        place = (message.x / scale, message.y / scale, message.z)
        if message.command not in PLACED | FENCE | {RALLY}:
            place = (0.0, 0.0, 0.0)
        elif not abs(place[0]) <= 90:
            raise RefusedError(mav.MAV_MISSION_INVALID_PARAM5_X)
        elif not abs(place[1]) <= 180:
            raise RefusedError(mav.MAV_MISSION_INVALID_PARAM6_Y)
        elif not abs(place[2]) < 83_000:  # what ArduPilot's 24 bits of centimetres hold
            raise RefusedError(mav.MAV_MISSION_INVALID_PARAM7)
        return Item(message.command, frame, params, *place)

    @property
    def hold_s(self) -> float:
        return self.params[0] if 0 < self.params[0] < math.inf else 0.0
