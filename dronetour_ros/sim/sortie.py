"""Flying the stored mission, item by item."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dronetour_ros.sim import items
from dronetour_ros.sim.airframe import STILL, Vector
from dronetour_ros.sim.guidance import Manoeuvre
from dronetour_ros.sim.items import Item

if TYPE_CHECKING:
    from dronetour_ros.sim.autopilot import Autopilot


class Sortie:
    """`index` is the item being flown. It outlasts a change of mode, so a mission resumes."""

    def __init__(self, autopilot: Autopilot) -> None:
        self._autopilot, self._guidance = autopilot, autopilot.guidance
        self.index = 0
        self.finished = False

    def go_to_item(self, index: int) -> None:
        self.index, self.finished = index, False
        self._autopilot.telemetry.send("MISSION_CURRENT")

    def fly(self) -> Manoeuvre:
        autopilot = self._autopilot
        index = max(self.index, autopilot.FIRST_ITEM)
        if autopilot.FIRST_ITEM and not self._moves_before(index):
            index = autopilot.FIRST_ITEM  # ArduPilot counts leading actions to the first move
        while not self.finished and index < len(autopilot.items):
            item = autopilot.items[index]
            autopilot.on_item_started(index, item)
            if item.command in items.NAVIGATION:
                self.go_to_item(index)
                yield from self._navigate(item)
            elif item.command == items.CHANGE_SPEED and not autopilot.loses(index):
                autopilot.change_speed(*item.params[:2])
            autopilot.on_item_done(index, item)
            if item.command in (items.LAND, items.RETURN):
                break
            index += 1
        self.finished = True

    def following(self, index: int) -> Item | None:
        """The next item after `index` that moves or holds the vehicle."""
        later = self._autopilot.items[index + 1 :]
        return next((item for item in later if item.command in items.NAVIGATION), None)

    def place_m(self, item: Item) -> Vector:
        """Coordinates of 0 mean where the vehicle is."""
        autopilot = self._autopilot
        here_m = autopilot.body.position_m
        east_m, north_m = here_m[:2]
        if item.lat or item.lon:
            east_m, north_m = autopilot.frame.to_xy(item.lat, item.lon)
        return east_m, north_m, autopilot.height_m(item)

    def _moves_before(self, index: int) -> bool:
        return any(item.command in items.NAVIGATION for item in self._autopilot.items[1:index])

    def _navigate(self, item: Item) -> Manoeuvre:
        autopilot, guidance = self._autopilot, self._guidance
        if item.command == items.DELAY:
            yield from guidance.hold(item.hold_s)
        elif item.command == items.RETURN:
            yield from guidance.return_to(
                autopilot.failsafes.return_point_m(), autopilot.RETURN_PAUSE_S
            )
        elif item.command == items.LAND:
            yield from guidance.land(self.place_m(item))
        elif item.command == items.TAKEOFF:
            yield from autopilot.take_off_for(self.place_m(item))
        else:
            yield from self._visit(item)

    def _visit(self, item: Item) -> Manoeuvre:
        autopilot, guidance, goal_m = self._autopilot, self._guidance, self.place_m(item)
        while not autopilot.body.airborne:
            if autopilot.TAKES_OFF_UNASKED:
                yield from guidance.take_off(goal_m[2], autopilot.SPOOL_S)
            yield STILL
        if item.command == items.WAYPOINT and not item.hold_s:
            yield from autopilot.pass_waypoint(goal_m, self.following(self.index))
            return
        yield from guidance.go_to(goal_m)
        if item.command == items.LOITER:
            yield from guidance.hold(at_m=goal_m)
        yield from guidance.hold(item.hold_s, goal_m)
