"""The fence and the rally points: lists that travel by the mission protocol, under other types."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple, Protocol

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.sim.mavlink import items
from dronetour_ros.sim.mavlink.codec import mav
from dronetour_ros.sim.mavlink.items import Item, RefusedError

XY = tuple[float, float]
_FENCE_BYTES = 672  # of an ArduPilot board with 16 kB of storage


class PointsHost(Protocol):
    """The autopilot as its fence and rally points see it: its make, and its messages."""

    KIND: ClassVar[int]

    def say(self, text: str, severity: int) -> None: ...
    def on_upload_timeout(self) -> None: ...


class Points:
    """A stored list of points.

    What a `Transfer` reads and writes. A new list replaces the old one only when it is whole.
    """

    COMMANDS: frozenset[int]

    def __init__(self, autopilot: PointsHost, frame: LocalFrame) -> None:
        self._autopilot, self._frame = autopilot, frame
        self._strict = autopilot.KIND == mav.MAV_AUTOPILOT_ARDUPILOTMEGA
        self.items: list[Item] = []

    def stored(self, item: Item) -> Item:
        if item.command not in self.COMMANDS:
            raise RefusedError(mav.MAV_MISSION_UNSUPPORTED)
        if item.frame not in (
            items.ABOVE_SEA,
            items.ABOVE_HOME,
            items.ABOVE_TERRAIN,
        ):
            raise RefusedError(mav.MAV_MISSION_UNSUPPORTED_FRAME)
        return item

    def item_to_send(self, seq: int) -> Item | None:
        return self.items[seq] if seq < len(self.items) else None

    def check(self, uploaded: list[Item]) -> None:
        """Raises RefusedError for a list that is wrong as a whole."""

    def on_mission(self, uploaded: list[Item], current: int) -> None:
        self.items = uploaded

    def clear_mission(self) -> bool:
        self.on_mission([], 0)
        return True

    def on_upload_timeout(self) -> None:
        self._autopilot.on_upload_timeout()

    def _xy(self, item: Item) -> XY:
        return self._frame.to_xy(item.lat, item.lon)


class Rally(Points):
    """The stored rally points."""

    COMMANDS = frozenset({items.RALLY})

    def stored(self, item: Item) -> Item:
        item = super().stored(item)._replace(params=(0.0,) * 4)
        if self._strict and item.frame != items.ABOVE_HOME:
            raise RefusedError(mav.MAV_MISSION_UNSUPPORTED_FRAME)
        return item._replace(alt_m=int(item.alt_m)) if self._strict else item

    def nearest(self, here: XY) -> XY | None:
        return min(map(self._xy, self.items), key=lambda xy: math.dist(xy, here), default=None)


class _Shape(NamedTuple):
    """A polygon or a circle of the geofence."""

    keeps_in: bool
    corners: list[XY]  # of a circle, its centre
    radius_m: float | None

    def holds(self, here: XY) -> bool:
        if self.radius_m is not None:
            return math.dist(here, self.corners[0]) < self.radius_m
        (x, y), inside = here, False
        for (ax, ay), (bx, by) in zip(
            self.corners, self.corners[1:] + self.corners[:1], strict=True
        ):
            if (ay > y) != (by > y) and x < ax + (bx - ax) * (y - ay) / (by - ay):
                inside = not inside
        return inside


class Fence(Points):
    """The stored geofence."""

    COMMANDS = items.FENCE

    def __init__(self, autopilot: PointsHost, frame: LocalFrame) -> None:
        super().__init__(autopilot, frame)
        self._shapes: list[_Shape] = []

    def allows(self, here: XY) -> bool:
        return all(shape.holds(here) == shape.keeps_in for shape in self._shapes)

    def stored(self, item: Item) -> Item:
        size = item.params[0] if math.isfinite(item.params[0]) else 0.0
        size = int(size) if item.command in items.FENCE_CORNERS else size
        item = super().stored(item)._replace(params=(size, 0.0, 0.0, 0.0))
        return item._replace(frame=items.ABOVE_SEA, alt_m=0.0) if self._strict else item

    def check(self, uploaded: list[Item]) -> None:
        if self._strict and (fault := self._fault(uploaded)):
            self._autopilot.say(fault, mav.MAV_SEVERITY_WARNING)
            raise RefusedError(mav.MAV_MISSION_ERROR)

    def on_mission(self, uploaded: list[Item], current: int) -> None:
        self.items, self._shapes = uploaded, []
        for group in _groups(uploaded):
            command, size = group[0].command, group[0].params[0]
            if command != items.FENCE_RETURN:
                radius_m = None if command in items.FENCE_CORNERS else size
                corners = [self._xy(item) for item in group]
                self._shapes.append(_Shape(command in items.FENCE_KEEPS_IN, corners, radius_m))

    def _fault(self, uploaded: list[Item]) -> str | None:
        needed_bytes = 5
        for group in _groups(uploaded):
            command, size = group[0].command, group[0].params[0]
            if command in items.FENCE_CORNERS:
                if size < 3:
                    return f"Invalid vertex count ({size})"
                if sum((i.command, i.params[0]) == (command, size) for i in group) != size:
                    return "Incorrect item count"
                needed_bytes += 2 + 8 * len(group)
            elif command != items.FENCE_RETURN and size <= 0:
                return "Non-positive circle radius"
            else:
                needed_bytes += 9 if command == items.FENCE_RETURN else 13
        return "Fence exceeds storage size" if needed_bytes > _FENCE_BYTES else None


def _groups(fence: list[Item]) -> Iterator[list[Item]]:
    """Each corner of a polygon says how many corners it has."""
    start = 0
    while start < len(fence):
        first = fence[start]
        size = max(int(first.params[0]), 1) if first.command in items.FENCE_CORNERS else 1
        yield fence[start : start + size]
        start += size
