"""Flying the stored mission, item by item."""

from __future__ import annotations

import math
from typing import ClassVar, Protocol

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.sim.autopilot.camera import Camera, Photo
from dronetour_ros.sim.autopilot.failsafes import Failsafes
from dronetour_ros.sim.autopilot.guidance import Guidance, Manoeuvre
from dronetour_ros.sim.mavlink import items
from dronetour_ros.sim.mavlink.items import Item
from dronetour_ros.sim.mavlink.telemetry import Telemetry
from dronetour_ros.sim.physics.airframe import STILL, Body, Vector


class NavigatorHost(Protocol):
    """The autopilot as its navigator sees it: the stored mission, and its make's way to fly it."""

    FIRST_ITEM: ClassVar[int]
    RETURN_PAUSE_S: ClassVar[float]
    SPOOL_S: ClassVar[float]
    TAKES_OFF_UNASKED: ClassVar[bool]
    FLIES_ON_AFTER_LANDING: ClassVar[bool]
    YAWS_AT_WAYPOINTS: ClassVar[bool]
    SHOOTS_AT_ONCE: ClassVar[bool]
    items: list[Item]
    camera: Camera

    def height_m(self, item: Item) -> float: ...
    def loses(self, index: int) -> bool: ...
    def change_speed(self, kind: float, speed_mps: float) -> None: ...
    def take_off_for(self, goal_m: Vector) -> Manoeuvre: ...
    def pass_waypoint(self, goal_m: Vector, following: Item | None) -> Manoeuvre: ...
    def on_item_started(self, index: int, item: Item) -> None: ...
    def on_item_done(self, index: int, item: Item) -> None: ...


class Navigator:
    """The part of an autopilot that flies the stored mission.

    `index` is the item being flown. It outlasts a change of mode, so a mission resumes.
    """

    def __init__(
        self,
        autopilot: NavigatorHost,
        frame: LocalFrame,
        body: Body,
        guidance: Guidance,
        failsafes: Failsafes,
        telemetry: Telemetry,
    ) -> None:
        self._autopilot, self._frame, self._body = autopilot, frame, body
        self._guidance, self._failsafes, self._telemetry = guidance, failsafes, telemetry
        self.index = 0
        self.finished = self._landed = False

    @property
    def photos(self) -> list[Photo]:
        return self._autopilot.camera.photos

    def go_to_item(self, index: int) -> None:
        self.index, self.finished = index, False
        self._telemetry.send("MISSION_CURRENT")

    def fly(self) -> Manoeuvre:
        autopilot = self._autopilot
        index, self._landed = max(self.index, autopilot.FIRST_ITEM), False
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
            else:
                self._work_the_payload(item)
            autopilot.on_item_done(index, item)
            landed = item.command in (items.LAND, items.RETURN)
            if item.command == items.JUMP or (landed and not autopilot.FLIES_ON_AFTER_LANDING):
                break
            index += 1
        self.finished = True

    def following(self, index: int) -> Item | None:
        """The next item after `index` that moves or holds the vehicle."""
        later = self._autopilot.items[index + 1 :]
        return next((item for item in later if item.command in items.NAVIGATION), None)

    def place_m(self, item: Item) -> Vector:
        """Coordinates of 0 mean where the vehicle is."""
        here_m = self._body.position_m
        east_m, north_m = here_m[:2]
        if item.lat or item.lon:
            east_m, north_m = self._frame.to_xy(item.lat, item.lon)
        return east_m, north_m, self._autopilot.height_m(item)

    def _work_the_payload(self, item: Item) -> None:
        camera = self._autopilot.camera
        if item.command == items.TURN:
            self._guidance.facing_rad = math.radians(item.params[0])
        elif item.command == items.TILT:
            camera.pitch_deg = item.params[0]
        elif item.command in (items.SHOOT, items.CAPTURE):
            camera.shoot()
        elif item.command == items.TRIGGER:
            at_once = item.params[2] == 1 and self._autopilot.SHOOTS_AT_ONCE
            camera.trigger_every(item.params[0], at_once=at_once)

    def _moves_before(self, index: int) -> bool:
        return any(item.command in items.NAVIGATION for item in self._autopilot.items[1:index])

    def _navigate(self, item: Item) -> Manoeuvre:
        autopilot, guidance = self._autopilot, self._guidance
        if item.command == items.DELAY:
            yield from guidance.hold(item.hold_s)
        elif item.command == items.RETURN:
            yield from guidance.return_to(
                self._failsafes.return_point_m(), autopilot.RETURN_PAUSE_S
            )
        elif item.command == items.LAND:
            yield from guidance.land(self.place_m(item))
            self._landed = True
        elif item.command == items.TAKEOFF:
            yield from autopilot.take_off_for(self.place_m(item))
        else:
            yield from self._visit(item)

    def _visit(self, item: Item) -> Manoeuvre:
        autopilot, guidance, goal_m = self._autopilot, self._guidance, self.place_m(item)
        while not self._body.airborne:
            if autopilot.TAKES_OFF_UNASKED or (autopilot.FLIES_ON_AFTER_LANDING and self._landed):
                yield from guidance.take_off(goal_m[2], autopilot.SPOOL_S)
            yield STILL
        if autopilot.YAWS_AT_WAYPOINTS and math.isfinite(item.params[3]):
            guidance.facing_rad = math.radians(item.params[3])
        if item.command == items.WAYPOINT and not item.hold_s:
            yield from autopilot.pass_waypoint(goal_m, self.following(self.index))
            return
        yield from guidance.go_to(goal_m)
        if item.command == items.LOITER:
            yield from guidance.hold(at_m=goal_m)
        yield from guidance.hold(item.hold_s, goal_m)
