"""Storing the fence and the rally points. What is left undone becomes a notice."""

from __future__ import annotations

from collections.abc import Generator, Sequence

from dronetour_ros.flight.autopilot.autopilots import PX4, Autopilot
from dronetour_ros.flight.autopilot.command_protocol import CommandProtocol
from dronetour_ros.flight.autopilot.mission_protocol import FENCE, NAMES, RALLY, MissionTransfer
from dronetour_ros.flight.core.commands import Protect
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.mavlink import fence_items
from dronetour_ros.flight.mavlink.codec import Message, mav
from dronetour_ros.flight.mavlink.transaction import RefusedError, Request

Notices = Generator[Request, Message, list[str]]


def protect(
    exchanges: CommandProtocol, order: Protect, home_sea_level_m: float | None, settings: Settings
) -> Notices:
    mission, autopilot, notices = order.mission, exchanges.autopilot, []
    if settings.fence and not autopilot.old_protocol:
        notices += yield from _store(exchanges, FENCE, fence_items.fence_shapes(mission))
    if settings.rally_points and not autopilot.old_protocol:
        points = _rally_shapes(autopilot, order, home_sea_level_m)
        notices += yield from _store(exchanges, RALLY, points)
    return notices


def _rally_shapes(
    autopilot: Autopilot, order: Protect, home_sea_level_m: float | None
) -> list[fence_items.Shape]:
    """PX4 takes a point's height for the ground's. ArduCopter returns at it.

    ArduCopter 4.3 takes no height above the sea, so they are stored anew when home's changes.
    """
    mission, frame = order.mission, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT
    heights_m = [mission.height_m(pad) - order.home_height_m for pad in mission.pads]
    if not isinstance(autopilot, PX4):
        cruise_m = order.altitude_m or mission.altitude_m  # over terrain, above each pad
        over_m = heights_m if mission.terrain else [-order.home_height_m] * len(heights_m)
        heights_m = [ground_m + cruise_m for ground_m in over_m]
    elif home_sea_level_m is not None:
        frame, heights_m = mav.MAV_FRAME_GLOBAL, [home_sea_level_m + up_m for up_m in heights_m]
    return fence_items.rally_shapes(mission, frame, heights_m)


def _store(exchanges: CommandProtocol, kind: int, wanted: Sequence[fence_items.Shape]) -> Notices:
    transfer, name = MissionTransfer(exchanges.autopilot, exchanges.target, kind), NAMES[kind]
    try:
        stored = yield from transfer.fetch()
    except RefusedError as error:
        return [f"nothing was added to the {name}: {error}"] if wanted else []
    items, dropped = fence_items.merged(stored, wanted)
    if fence_items.is_same(items, stored):
        return []
    changed = f"the autopilot did not keep the {name} as sent"
    try:
        yield from transfer.store(
            items, lambda now: None if fence_items.is_same(items, now) else changed
        )
    except RefusedError as error:
        counts = f"{len(items)} items in place of {len(stored)}"
        return [f"the {name} could not be stored ({counts}): {error}. See what the autopilot has"]
    return [f"removed from the {name}: {dropped} left by an earlier mission"] if dropped else []
