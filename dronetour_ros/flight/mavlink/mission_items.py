"""A sortie as MAVLink mission items, and the check of what an autopilot stored."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from dronetour_ros.flight.core.sortie import CORNER_HOLD_S, Sortie, hold_s
from dronetour_ros.flight.mavlink import enums
from dronetour_ros.mission.geodesy import LocalFrame, Located
from dronetour_ros.mission.places import STILL_S
from dronetour_ros.mission.plan import Stop
from dronetour_ros.mission.survey.passes import turns_back

ACCEPTANCE_RADIUS_M = 2.0
_ABOVE_HOME = (enums.MAV_FRAME_GLOBAL_RELATIVE_ALT, enums.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)
_GROUND_SPEED = 1.0
_PRECISE_IF_SEEN = 1.0  # PRECISION_LAND_MODE_OPPORTUNISTIC
# With no rangefinder, autopilots begin their slow touchdown this high above home, not the pad.
SLOW_BELOW_M = 10.0
LEVEL_WITHIN_M = 2.0


class Item(NamedTuple):
    """An item of a mission, a geofence or a list of rally points."""

    command: int
    frame: int
    params: tuple[float, float, float, float]
    lat_e7: int = 0
    lon_e7: int = 0
    altitude_m: float = 0.0
    stop_index: int = 0  # of the stop that the vehicle is bound for during this item
    ends_stop: bool = False
    leaves_stop: bool = False  # the one before: it climbs back to the route's height

    @property
    def x_y(self) -> tuple[float, float]:
        """As floats: degrees, or else the fifth and sixth parameter."""
        scale = x_y_scale(self.command)
        return self.lat_e7 / scale, self.lon_e7 / scale


def x_y_scale(command: int) -> float:
    return 1.0 if command == enums.MAV_CMD_DO_DIGICAM_CONTROL else 1e7


class Payload(NamedTuple):
    """How an autopilot is told to turn, and to take a photograph."""

    turns_by_item: bool  # of its own, and not by a waypoint's yaw
    photo: Item
    # The Solo cuts corners by many metres, and its trigger takes no photograph at once.
    is_old: bool = False


_SHOOT = Item(enums.MAV_CMD_DO_DIGICAM_CONTROL, enums.MAV_FRAME_MISSION, (0, 0, 0, 0), 1)
_CAPTURE = Item(enums.MAV_CMD_IMAGE_START_CAPTURE, enums.MAV_FRAME_MISSION, (0, 0, 1, 0))
# ArduCopter ignores a waypoint's yaw, and takes no capture before 4.4. PX4 refuses a turn.
PAYLOADS = {
    "ardupilot": Payload(True, _SHOOT),
    "solo": Payload(True, _SHOOT, is_old=True),
    "px4": Payload(False, _CAPTURE),
    "either": Payload(False, _SHOOT),
}


def sortie_items(
    sortie: Sortie,
    *,
    home_first: bool,
    any_yaw: float,
    precision_landing: bool = False,
    take_off: bool = True,
    payload: Payload = PAYLOADS["either"],
) -> tuple[Item, ...]:
    """Take off, set the speed, visit each stop, and land from straight above the pad.

    Altitudes are above home, which arming moves to the sortie's origin.
    """
    cruise_m = sortie.altitude_m - sortie.origin_height_m
    pad_m = sortie.destination_height_m - sortie.origin_height_m

    def at(command: int, place: Located, up_m: float, hold: float = 0, radius: float = 0) -> Item:
        lat_e7, lon_e7 = round(place.lat * 1e7), round(place.lon * 1e7)
        return Item(command, _ABOVE_HOME[0], (hold, radius, 0, any_yaw), lat_e7, lon_e7, up_m)

    def waypoint(place: Located, hold: float, up_m: float = sortie.altitude_m) -> Item:
        # An altitude of 0 means "as you are" to ArduPilot.
        above_m = up_m - sortie.origin_height_m
        above_m = above_m if abs(above_m) > 0.1 else 0.1
        return at(enums.MAV_CMD_NAV_WAYPOINT, place, above_m, hold, ACCEPTANCE_RADIUS_M)

    speed = (_GROUND_SPEED, sortie.speed_mps, -1, 0)
    items = [at(enums.MAV_CMD_NAV_WAYPOINT, sortie.origin, 0)] if home_first else []
    if take_off:
        items.append(at(enums.MAV_CMD_NAV_TAKEOFF, sortie.origin, cruise_m))
    camera_off = [_trigger(0.0, at_once=False)] * sortie.surveys
    items += [
        *(camera_off if sortie.joined_at else ()),
        # ArduCopter resets its speed as it begins the first waypoint after a take-off.
        waypoint(sortie.joined_at or sortie.origin, 0),
        Item(enums.MAV_CMD_DO_CHANGE_SPEED, enums.MAV_FRAME_MISSION, speed),
        *camera_off,
    ]
    photo_distance_m, tips = None, _tips(sortie)
    for index, stop in enumerate(sortie.stops):
        # A photograph at each end of a stretch, and at the tip of a sharp corner.
        if stop.photo_distance_m != photo_distance_m or (photo_distance_m and index - 1 in tips):
            photo_distance_m = stop.photo_distance_m
            orders = _trigger(photo_distance_m or 0.0, at_once=not payload.is_old), payload.photo
            items += [order._replace(stop_index=index) for order in orders[: 1 + payload.is_old]]
        if payload.is_old and stop.rounded:
            stop = stop.model_copy(update={"rounded": None})
        work = _work(stop, waypoint(stop, hold_s(stop), sortie.visiting_m(stop)), payload)
        work[-1] = work[-1]._replace(ends_stop=True)
        above = [waypoint(stop, CORNER_HOLD_S, sortie.passing_m(stop))] * (
            stop.visit_height_m is not None
        )
        items += [item._replace(stop_index=index) for item in (*above, *work)]
        items += [item._replace(stop_index=index + 1, leaves_stop=True) for item in above]
    down = [
        at(
            enums.MAV_CMD_NAV_LAND,
            sortie.destination,
            pad_m,
            0,
            precision_landing * _PRECISE_IF_SEEN,
        )
    ]
    approach_m = sortie.destination_height_m + SLOW_BELOW_M
    if pad_m < -LEVEL_WITHIN_M and sortie.passing_m(sortie.destination) > approach_m:
        # Or it would creep down all the way.
        down.insert(0, waypoint(sortie.destination, 0, round(approach_m, 1)))
        params = items[-1].params
        items[-1] = items[-1]._replace(params=(max(params[0], CORNER_HOLD_S), *params[1:]))
    return (*items, *(item._replace(stop_index=len(sortie.stops) - 1) for item in down))


def _tips(sortie: Sortie) -> set[int]:
    """The stops at which a survey turns back."""
    if not any(stop.photo_distance_m for stop in sortie.stops):
        return set()
    places_m = LocalFrame.at(sortie.origin.lat, sortie.origin.lon).project(sortie.stops)
    return {index for index, is_tip in enumerate(turns_back(places_m), 1) if is_tip}


def _trigger(distance_m: float, *, at_once: bool) -> Item:
    params = distance_m, 0, float(at_once), 0
    return Item(enums.MAV_CMD_DO_SET_CAM_TRIGG_DIST, enums.MAV_FRAME_MISSION, params)


def _work(stop: Stop, there: Item, payload: Payload) -> list[Item]:
    """At a site: come to rest, aim, hover, photograph, and keep still for that.

    ArduCopter starts such items as it begins the next waypoint, which resets its heading.
    """
    if not stop.action_s:
        return [there]
    yaw = (
        there.params[3]
        if stop.heading_deg is None or payload.turns_by_item
        else stop.heading_deg % 360
    )

    def stay(time_s: float) -> Item:
        return there._replace(params=(time_s, there.params[1], 0, yaw))

    def order(command: int, first: float, z: float = 0) -> Item:
        return Item(command, enums.MAV_FRAME_MISSION, (first, 0, 0, 0), altitude_m=z)

    turn, tilt = [], []
    if stop.heading_deg is not None and payload.turns_by_item:
        turn = [order(enums.MAV_CMD_CONDITION_YAW, stop.heading_deg % 360)]
    if stop.gimbal_pitch_deg is not None:
        mode = enums.MAV_MOUNT_MODE_MAVLINK_TARGETING
        tilt = [order(enums.MAV_CMD_DO_MOUNT_CONTROL, stop.gimbal_pitch_deg, mode)]
    aim = [stay(STILL_S), *tilt, *turn] * stop.aims
    shoot = [payload.photo, *turn, stay(STILL_S)] * bool(stop.photo)
    return [*aim, stay(there.params[0] - STILL_S * (bool(aim) + bool(shoot))), *shoot]


def entry(items: Sequence[Item], stop_index: int | None) -> int:
    """The item at which to take a sortie up in the air. None is where it was joined."""
    speed = next(i for i, item in enumerate(items) if item.command == enums.MAV_CMD_DO_CHANGE_SPEED)
    if stop_index is None:
        stops_the_camera = speed > 1 and items[speed - 2].frame == enums.MAV_FRAME_MISSION
        return speed - 1 - stops_the_camera
    if stop_index == 0:
        return speed
    return next(
        i for i, it in enumerate(items) if it.stop_index == stop_index and not it.leaves_stop
    )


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
    if sent.command == enums.MAV_CMD_DO_JUMP:
        return "jump" if differs(sent.params[0], stored.params[0]) else None
    if sent.command == enums.MAV_CMD_DO_CHANGE_SPEED:
        return "speed" if any(map(differs, sent.params[:2], stored.params[:2])) else None
    if sent.command == enums.MAV_CMD_DO_SET_CAM_TRIGG_DIST:
        return "photo distance" if differs(sent.params[0], stored.params[0]) else None
    if sent.frame == enums.MAV_FRAME_MISSION:  # for the payload; ArduPilot keeps whole degrees
        return None if abs(sent.params[0] - stored.params[0]) <= 1 else "angle"
    if stored.frame not in _ABOVE_HOME:
        return "frame"
    for a, b in ((sent.lat_e7, stored.lat_e7), (sent.lon_e7, stored.lon_e7)):
        if abs(a - b) > 2 + floats * 3 * abs(a) * 2**-24:  # three roundings to a 32-bit float
            return "position"
    if differs(sent.altitude_m, stored.altitude_m):
        return "altitude"
    if sent.command == enums.MAV_CMD_NAV_WAYPOINT and differs(sent.params[0], stored.params[0]):
        return "hold"
    return None
