"""A point mass under rotor thrust, gravity and drag, and the power that its rotors take."""

from __future__ import annotations

import math

from dronetour_ros.mission.drone import Drone
from dronetour_ros.sim.physics.terrain import FLAT, Terrain

Vector = tuple[float, float, float]  # east, north, up
STILL: Vector = (0.0, 0.0, 0.0)

GRAVITY_MPS2 = 9.80665
AIR_KG_M3 = 1.225
# Typical of multirotors between 1 and 15 kg. None is fitted to a power model.
DISC_LOADING_KG_M2 = 8.5  # without payload
DRAG_AREA_M2 = 0.04  # at 1 kg; it grows with the mass to the power of 2/3
ROTOR_DRAG_PER_S = 0.08  # the blades' own drag, which is linear in airspeed
TIP_SPEED_MPS = 100.0
INDUCED_LOSS = 1.15
DRIVE_EFFICIENCY = 0.75
MAX_INDUCED_SHARE = 0.75
IDLE_SHARE = 0.05  # of hover power, while armed on the ground
MAX_TILT = math.tan(math.radians(35))
MAX_LIFT_G = 2.0
CRASH_MPS, TIP_OVER_MPS = 4.0, 2.5


class Airframe:
    """A multirotor's drag and power.

    Only the power of a still hover comes from the drone's power model.
    """

    def __init__(self, drone: Drone, payload_kg: float) -> None:
        self.mass_kg = drone.mass_kg + payload_kg
        self.hover_w = drone.hover_w(payload_kg) * drone.discharge_factor
        self._weight_n = self.mass_kg * GRAVITY_MPS2
        # A drone that hovers on little power must have larger rotors than is typical.
        loss = INDUCED_LOSS / DRIVE_EFFICIENCY
        most_mps = MAX_INDUCED_SHARE * self.hover_w / (loss * self._weight_n)
        least_m2 = self._weight_n / (2 * AIR_KG_M3 * most_mps**2)
        self.disc_m2 = max(drone.mass_kg / DISC_LOADING_KG_M2, least_m2)
        downwash_mps = math.sqrt(self._weight_n / (2 * AIR_KG_M3 * self.disc_m2))
        self._profile_w = self.hover_w - loss * self._weight_n * downwash_mps
        # Likewise a fast drone must be sleek: it reaches its top speed with tilt to spare.
        square = 0.5 * AIR_KG_M3 * DRAG_AREA_M2 * drone.mass_kg ** (2 / 3)
        linear = ROTOR_DRAG_PER_S * self.mass_kg
        top_n = (square * drone.max_speed_mps + linear) * drone.max_speed_mps
        sleek = min(1.0, 0.8 * MAX_TILT * self._weight_n / top_n)
        self._square_drag, self._linear_drag = square * sleek, linear * sleek

    def drag_n(self, air_mps: Vector) -> Vector:
        """For a velocity through the air."""
        east, north, up = air_mps
        body = self._square_drag * math.hypot(east, north, up)
        level = body + self._linear_drag
        return -level * east, -level * north, -body * up

    def steady_w(self, air_mps: Vector) -> float:
        """At a constant velocity through the air."""
        east, north, up = self.drag_n(air_mps)
        return self.power_w((-east, -north, self._weight_n - up), air_mps)

    def power_w(self, thrust_n: Vector, air_mps: Vector) -> float:
        """Battery power by momentum theory, with Glauert's inflow in forward flight."""
        thrust = math.hypot(*thrust_n)
        if thrust == 0:
            return 0.0
        (east_n, north_n, up_n), (east, north, up) = thrust_n, air_mps
        axial = (east_n * east + north_n * north + up_n * up) / thrust
        edge2 = max(east * east + north * north + up * up - axial * axial, 0.0)
        # Rotors that sink into their own wake win nothing back, and the theory fails there.
        axial = max(axial, 0.0)
        hover2 = thrust / (2 * AIR_KG_M3 * self.disc_m2)
        induced = math.sqrt(hover2)
        for _ in range(4):  # Newton's method on induced * |flow through the disc| = hover2
            flow = math.sqrt(edge2 + (axial + induced) ** 2)
            induced -= (induced * flow - hover2) / (flow + induced * (axial + induced) / flow)
        profile = (thrust / self._weight_n) ** 1.5 * (1 + 4.65 * edge2 / TIP_SPEED_MPS**2)
        shaft_w = thrust * (INDUCED_LOSS * induced + axial)
        return shaft_w / DRIVE_EFFICIENCY + self._profile_w * profile


class Body:
    """A multirotor in motion.

    Where the vehicle is and how it moves. Heights count from the base.
    """

    def __init__(self, airframe: Airframe, terrain: Terrain = FLAT) -> None:
        self.airframe, self.terrain = airframe, terrain
        self.time_s = 0.0
        self.position_m = self.velocity_mps = self.accel_mps2 = self.thrust_n = STILL
        self.wind_mps = (0.0, 0.0)
        self.heading_rad = 0.0  # clockwise from north
        self.airborne = False
        self.crashed = False
        self.top_airspeed_mps = math.inf  # for an aircraft that has less than its tilt allows

    def fly(self, wanted_mps2: Vector | None, dt_s: float) -> float:
        """Accelerate as wanted, as far as the rotors can, or fall. Returns the power in watts."""
        airframe, mass_kg = self.airframe, self.airframe.mass_kg
        east, north, up = self.velocity_mps
        air_mps = (east - self.wind_mps[0], north - self.wind_mps[1], up)
        drag = airframe.drag_n(air_mps)
        thrust = self.thrust_n = self._thrust_n(wanted_mps2, drag) if wanted_mps2 else STILL
        self.accel_mps2 = (
            (thrust[0] + drag[0]) / mass_kg,
            (thrust[1] + drag[1]) / mass_kg,
            (thrust[2] + drag[2]) / mass_kg - GRAVITY_MPS2,
        )
        self._move(dt_s)
        # The rotors' power goes with one over the root of the density.
        return airframe.power_w(thrust, air_mps) / math.sqrt(
            self.terrain.air_share(self.position_m[2])
        )

    def headway_mps(self, east: float, north: float, wind_mps: tuple[float, float]) -> float:
        """The highest ground speed that its airspeed allows, along a unit vector."""
        tail_mps = wind_mps[0] * east + wind_mps[1] * north
        cross_mps = wind_mps[0] * north - wind_mps[1] * east
        return max(math.sqrt(max(self.top_airspeed_mps**2 - cross_mps**2, 0.0)) + tail_mps, 0.0)

    def _thrust_n(self, wanted_mps2: Vector, drag_n: Vector) -> Vector:
        mass_kg = self.airframe.mass_kg
        weight_n = mass_kg * GRAVITY_MPS2
        east, north = mass_kg * wanted_mps2[0] - drag_n[0], mass_kg * wanted_mps2[1] - drag_n[1]
        up = mass_kg * wanted_mps2[2] + weight_n - drag_n[2]
        up = min(max(up, 0.2 * weight_n), MAX_LIFT_G * weight_n)
        level = math.hypot(east, north)
        share = min(1.0, MAX_TILT * up / level) if level else 1.0  # height comes first
        return east * share, north * share, up

    def _move(self, dt_s: float) -> None:
        (x, y, z), (vx, vy, vz), (ax, ay, az) = self.position_m, self.velocity_mps, self.accel_mps2
        ux, uy, uz = vx + ax * dt_s, vy + ay * dt_s, vz + az * dt_s
        half_s = dt_s / 2
        z += (vz + uz) * half_s
        x, y = x + (vx + ux) * half_s, y + (vy + uy) * half_s
        ground_m = self.terrain.height_m(x, y) if self.terrain.is_near(x, y, z) else -math.inf
        self.position_m = (x, y, max(z, ground_m))
        self.airborne = z > ground_m
        if self.airborne:
            self.velocity_mps = (ux, uy, uz)
        else:
            self.crashed |= math.hypot(ux, uy, uz) > CRASH_MPS or math.hypot(ux, uy) > TIP_OVER_MPS
            self.velocity_mps = self.accel_mps2 = self.thrust_n = STILL

    def to_body(self, vector: Vector) -> Vector:
        """Forward, right and down, as MAVLink's sensors report."""
        roll, pitch = self.tilt_rad
        forward, right = self._along_heading(vector)
        down = forward * math.sin(pitch) - vector[2] * math.cos(pitch)
        return (
            forward * math.cos(pitch) + vector[2] * math.sin(pitch),
            right * math.cos(roll) + down * math.sin(roll),
            down * math.cos(roll) - right * math.sin(roll),
        )

    @property
    def tilt_rad(self) -> tuple[float, float]:
        """Roll (right side down) and pitch (nose up): the rotors point along the thrust."""
        forward, right = self._along_heading(self.thrust_n)
        up = self.thrust_n[2]
        return math.atan2(right, math.hypot(forward, up)), math.atan2(-forward, up)

    def _along_heading(self, vector: Vector) -> tuple[float, float]:
        sin, cos = math.sin(self.heading_rad), math.cos(self.heading_rad)
        return vector[0] * sin + vector[1] * cos, vector[0] * cos - vector[1] * sin
