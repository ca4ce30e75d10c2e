"""Manoeuvres. Each is a generator that yields the wanted velocity, once for every time step."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from dronetour_ros.sim.autopilot.limits import Limits
from dronetour_ros.sim.physics.airframe import STILL, Body, Vector

Manoeuvre = Iterator[Vector]

POSITION_GAIN_PER_S = 2.0
BRAKING_SHARE = 0.9  # of the acceleration; the rest is kept for corrections
ARRIVED_M = 0.3
YAW_RATE_RAD_S = math.radians(60)


class Guidance:
    """The manoeuvres that an autopilot flies, as velocities to follow.

    `limits` are the stored parameters. Speed commands change `active`, a copy of them.
    """

    def __init__(self, body: Body, limits: Limits, max_speed_mps: float) -> None:
        self._body, self._max_speed_mps = body, max_speed_mps
        self.limits, self.active = limits, replace(limits)
        self.descending = self.climbing_out = False
        self.home_m = body.position_m
        self.facing_rad: float | None = None  # as it was told to, until it moves on

    def reset_speeds(self) -> None:
        self.active = replace(self.limits)

    def steer(self, wanted_mps: Vector, dt_s: float) -> Vector:
        """The acceleration that brings the velocity to the wanted one. Turns the nose as well."""
        body, most = self._body, self.active.accel_mps2
        east, north, up = body.velocity_mps
        level_mps, climb_mps = math.hypot(wanted_mps[0], wanted_mps[1]), abs(wanted_mps[2])
        # Speeding up follows the S-curve. Turning and braking may use the whole limit.
        next_mps = math.hypot(east, north) + self.active.mean_accel_mps2(self._cruise_mps) * dt_s
        if level_mps and body.top_airspeed_mps < math.inf:  # it keeps its track, and slows down
            along = wanted_mps[0] / level_mps, wanted_mps[1] / level_mps
            next_mps = min(next_mps, body.headway_mps(*along, body.wind_mps) + 1e-9)
        share = next_mps / max(level_mps, next_mps)
        east, north = wanted_mps[0] * share - east, wanted_mps[1] * share - north
        next_mps = abs(up) + self.active.mean_accel_mps2(self.active.climb_mps) * dt_s
        up = wanted_mps[2] * next_mps / max(climb_mps, next_mps) - up
        gain = most / max(math.hypot(east, north), most * dt_s)
        facing_rad = self.facing_rad
        if level_mps > 1.0:
            facing_rad, self.facing_rad = math.atan2(*wanted_mps[:2]), None
        if facing_rad is not None:
            off = math.remainder(facing_rad - body.heading_rad, math.tau)
            turn = YAW_RATE_RAD_S * dt_s
            body.heading_rad = (body.heading_rad + min(max(off, -turn), turn)) % math.tau
        return east * gain, north * gain, min(max(up / dt_s, -most), most)

    def hold(self, time_s: float = math.inf, at_m: Vector | None = None) -> Manoeuvre:
        """Stay at a point, or else wherever braking ends."""
        body = self._body
        end_s = body.time_s + time_s
        while body.time_s < end_s:
            if at_m is None and math.hypot(*body.velocity_mps) < 0.05:
                at_m = body.position_m
            yield self._towards(at_m) if at_m and body.airborne else STILL

    def go_to(self, goal_m: Vector, within_m: float = ARRIVED_M, pass_mps: float = 0) -> Manoeuvre:
        while math.dist(self._body.position_m, goal_m) > within_m:
            yield self._towards(goal_m, pass_mps, within_m if pass_mps else 0.0)

    def round_corner(
        self, corner_m: Vector, next_m: Vector, arc: Callable[[float], float]
    ) -> Manoeuvre:
        """Fly through, as fast as the turn allows.

        `arc` gives the turn's radius, in waypoint radii, for half the angle between the legs.
        """
        here_m, limits = self._body.position_m, self.active
        lengths = math.dist(here_m, corner_m) * math.dist(corner_m, next_m)
        dot = sum((a - c) * (b - c) for a, b, c in zip(here_m, next_m, corner_m, strict=True))
        inner_rad = math.acos(min(max(dot / lengths, -1.0), 1.0)) if lengths else 0.0
        arc_m = limits.radius_m * arc(inner_rad / 2)
        room_m = min(arc_m, math.dist(corner_m, next_m))  # it can still stop at the next one
        pass_mps = math.sqrt(self.active.mean_accel_mps2(self._cruise_mps) * room_m)
        return self.go_to(corner_m, limits.radius_m, pass_mps)

    def cut_corner(self, corner_m: Vector) -> Manoeuvre:
        """Keep the speed, and turn as soon as the stopping point has reached the waypoint."""
        body = self._body
        while True:
            stopping_m = math.hypot(*body.velocity_mps) ** 2 / (2 * self.active.accel_mps2)
            if math.dist(body.position_m, corner_m) <= max(stopping_m, ARRIVED_M):
                return
            yield self._towards(corner_m, self.active.speed_mps)

    def take_off(self, up_m: float, spool_s: float) -> Manoeuvre:
        self.climbing_out = True
        if not self._body.airborne:
            yield from self.hold(spool_s)
            up_m = max(up_m, self._body.position_m[2] + 1.0)
        east_m, north_m, now_m = self._body.position_m
        yield from self.go_to((east_m, north_m, max(up_m, now_m)))
        self.climbing_out = False

    def land(self, at_m: Vector | None = None) -> Manoeuvre:
        """Fly level to above a point, or else brake, and descend until the ground.

        The rates are the parameters': a commanded descent rate holds on legs only. With no
        rangefinder it slows down at a height above home, wherever the ground is.
        """
        body = self._body
        if at_m and body.airborne:
            yield from self.go_to((at_m[0], at_m[1], body.position_m[2]))
        self.descending = True
        while body.airborne:
            limits, height_m = self.limits, body.position_m[2]
            if at_m is None and math.hypot(*body.velocity_mps[:2]) < 0.05:
                at_m = body.position_m
            east, north, _ = self._towards((at_m[0], at_m[1], height_m)) if at_m else STILL
            above_m = height_m - self.home_m[2] - limits.slow_below_m
            fast_mps = min(self._braking_mps(above_m, limits.descent_mps), limits.descent_mps)
            yield east, north, -max(fast_mps, limits.touchdown_mps)
        self.descending = False

    def return_to(self, home_m: Vector, pause_s: float) -> Manoeuvre:
        if not self._body.airborne:
            return
        yield from self.hold(math.hypot(*self._body.velocity_mps) / self.active.accel_mps2)
        east_m, north_m, up_m = self._body.position_m
        up_m = max(up_m, home_m[2] + self.limits.return_height_m)
        above_m = (home_m[0], home_m[1], up_m)
        yield from self.go_to((east_m, north_m, up_m))
        yield from self.go_to(above_m)
        yield from self.hold(pause_s, above_m)
        yield from self.land(above_m)

    def _towards(self, goal_m: Vector, pass_mps: float = 0.0, short_m: float = 0.0) -> Vector:
        """Straight at the goal, slowing to `pass_mps` by `short_m` before it."""
        here_m, limits = self._body.position_m, self.active
        east, north, up = goal_m[0] - here_m[0], goal_m[1] - here_m[1], goal_m[2] - here_m[2]
        level_m, distance_m = math.hypot(east, north), math.hypot(east, north, up)
        if distance_m < 1e-6:
            return STILL
        per_s = self._cruise_mps / level_m if level_m else math.inf
        if up:
            per_s = min(per_s, limits.climb_mps / up if up > 0 else limits.descent_mps / -up)
        braking_mps = self._braking_mps(distance_m - short_m, per_s * distance_m)
        per_s = min(per_s, math.hypot(braking_mps, pass_mps) / distance_m)
        return east * per_s, north * per_s, up * per_s

    @property
    def _cruise_mps(self) -> float:
        return min(self.active.speed_mps, self._max_speed_mps)

    def _braking_mps(self, distance_m: float, from_mps: float) -> float:
        """The speed from which it stops in that distance; proportional over the last bit."""
        accel = BRAKING_SHARE * self.active.mean_accel_mps2(from_mps)
        linear_m = accel / POSITION_GAIN_PER_S**2
        if distance_m < linear_m:
            return max(distance_m, 0.0) * POSITION_GAIN_PER_S
        return math.sqrt(2 * accel * (distance_m - linear_m / 2))
