"""An autopilot's camera trigger."""

from __future__ import annotations

import math
from typing import NamedTuple

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.sim.mavlink.codec import Codec
from dronetour_ros.sim.physics.airframe import Body, Vector


class Photo(NamedTuple):
    """How things truly stood when the camera was triggered."""

    position_m: Vector
    speed_mps: float
    heading_deg: float
    gimbal_pitch_deg: float
    time_s: float


class Camera:
    """A camera that is triggered by an item or by distance, and the report of each photograph."""

    def __init__(self, body: Body, frame: LocalFrame, wire: Codec, *, is_ardupilot: bool) -> None:
        self._body, self._frame, self._wire, self._is_ardupilot = body, frame, wire, is_ardupilot
        self.photos: list[Photo] = []
        self.pitch_deg = 0.0
        self._distance_m, self._index = 0.0, int(is_ardupilot)
        self._last_m = body.position_m

    def trigger_every(self, distance_m: float, *, at_once: bool = False) -> None:
        """0 turns it off. ArduCopter 4.3 keeps whole metres."""
        self._distance_m = math.floor(distance_m) if self._is_ardupilot else distance_m
        self._last_m = self._body.position_m
        if at_once:
            self.shoot()

    def tick(self) -> None:
        if 0 < self._distance_m <= math.dist(self._last_m[:2], self._body.position_m[:2]):
            self.shoot()

    def shoot(self) -> None:
        body = self._body
        self._last_m, heading_deg = body.position_m, math.degrees(body.heading_rad)
        speed_mps = math.hypot(*body.velocity_mps)
        self.photos.append(
            Photo(body.position_m, speed_mps, heading_deg, self.pitch_deg, body.time_s)
        )
        place = [round(degrees * 1e7) for degrees in self._frame.to_lat_lon(*body.position_m[:2])]
        amsl_m = body.terrain.base_amsl_m + body.position_m[2]
        if self._is_ardupilot:
            angles = 0, 0, heading_deg
            self._wire.send(
                "camera_feedback", 0, 0, 0, self._index % 2**16, *place, amsl_m, 0, *angles, 0, 0
            )
        else:
            rest = round(1000 * amsl_m), 0, (1, 0, 0, 0), self._index, 1, b""
            self._wire.send("camera_image_captured", 0, 0, 1, *place, *rest)
        self._index += 1
