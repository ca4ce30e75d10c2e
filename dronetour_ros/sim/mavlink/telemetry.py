"""What the vehicle reports, in MAVLink's frames and units, and when."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.sim.mavlink.codec import Codec, mav
from dronetour_ros.sim.physics.airframe import GRAVITY_MPS2, Body, Vector
from dronetour_ros.sim.physics.battery import Battery, Gauge

# It is not zero, so that a client that mixes up altitudes shows it.
GEOID_M = 30.0  # sea level above the WGS84 ellipsoid

MIN_INTERVAL_US = 20_000
_UNKNOWN16 = 0xFFFF
_SENSORS = 0x0020FC2F  # inertial, compass, barometer, GPS, the controllers, motors, AHRS
_EKF_WITHOUT_POSITION = 0x00A7
_LEVEL = (1.0, 0.0, 0.0, 0.0)


def _int16(value: float) -> int:
    return min(max(round(value), -32767), 32767)


def _centiamps(current_a: float | None) -> int:
    if current_a is None:
        return -1
    centiamps = _int16(current_a * 100)
    return -2 if centiamps == -1 else centiamps


def send_battery_status(
    wire: Codec,
    battery: Battery,
    current_a: float | None,
    percent: int,
    used: tuple[int, int] = (-1, -1),
    sender: tuple[int, int] | None = None,
    pack: int = 0,
) -> None:
    """`used` is in mAh and hJ. The first cell carries the voltage of the pack."""
    volts = [round(battery.voltage_v * 1000)] + [_UNKNOWN16] * 9
    head = (pack, mav.MAV_BATTERY_FUNCTION_UNKNOWN, mav.MAV_BATTERY_TYPE_UNKNOWN, 0x7FFF)
    fields = (volts, _centiamps(current_a))
    wire.send("battery_status", *head, *fields, *used, percent, sender=sender)


class FenceStatus(Protocol):
    """The state of the geofence: whether it is enabled, and whether it is breached."""

    breached: bool

    @property
    def fenced(self) -> bool: ...


class TelemetrySource(Protocol):
    """The autopilot as its telemetry sees it: what it says of its firmware and of its state."""

    KIND: ClassVar[int]
    VERSION: ClassVar[int]
    CAPABILITIES: ClassVar[int]
    PREARM_BIT: ClassVar[int]
    EKF_FLAGS: ClassVar[int]
    MESSAGES: ClassVar[Sequence[str]]
    DEFAULT_HZ: ClassVar[Mapping[str, float]]
    armed: bool
    mode_number: int

    @property
    def base_mode(self) -> int: ...
    @property
    def system_status(self) -> int: ...
    @property
    def landed_state(self) -> int: ...
    @property
    def current_item(self) -> int: ...
    @property
    def home_m(self) -> Vector: ...
    @property
    def streams(self) -> bool: ...
    @property
    def settled(self) -> bool: ...
    @property
    def defect(self) -> str | None: ...


class Telemetry:
    """The messages that an autopilot streams.

    A message NAME is built by the method `_name`. The sensors have no noise.
    """

    def __init__(
        self,
        autopilot: TelemetrySource,
        wire: Codec,
        frame: LocalFrame,
        body: Body,
        battery: Battery,
        gauge: Gauge,
        fence: FenceStatus,
    ) -> None:
        self._autopilot, self._wire, self._frame = autopilot, wire, frame
        self._body, self._battery, self._gauge, self._fence = body, battery, gauge, fence
        self._amsl_m = body.terrain.base_amsl_m
        self._origin_m = self._body.position_m  # of its local frame: where it was switched on
        self._booted_us = self._now_us
        self._builders = {name: getattr(self, f"_{name.lower()}") for name in autopilot.MESSAGES}
        self.names = {getattr(mav, f"MAVLINK_MSG_ID_{name}"): name for name in self._builders}
        self._interval_us: dict[str, int] = {}
        self._due_us: dict[str, int] = {}
        self._located = (self._body.position_m, self._locate(self._body.position_m))
        self.next_due_us = 0
        for name, rate_hz in autopilot.DEFAULT_HZ.items():
            self.set_rate(name, rate_hz)

    def set_rate(self, name: str, rate_hz: float) -> None:
        if not rate_hz > 0:
            self._due_us.pop(name, None)
            return
        interval_us = self._interval_us[name] = max(round(1e6 / rate_hz), MIN_INTERVAL_US)
        # On multiples of the interval, so that streams share their time steps.
        self._due_us[name] = (self._now_us // interval_us + 1) * interval_us
        self.next_due_us = min(self._due_us.values())

    def send_due(self, now_us: int) -> None:
        if now_us < self.next_due_us:
            return
        for name, due_us in self._due_us.items():
            if due_us <= now_us:
                if name == "HEARTBEAT" or self._autopilot.streams:
                    self._builders[name]()
                self._due_us[name] += self._interval_us[name]
        self.next_due_us = min(self._due_us.values(), default=now_us + 1_000_000)

    def send(self, name: str) -> None:
        self._builders[name]()

    @property
    def _now_us(self) -> int:
        return round(self._body.time_s * 1e6)

    @property
    def uptime_us(self) -> int:
        return self._now_us - self._booted_us

    @property
    def _now_ms(self) -> int:
        return self.uptime_us // 1000 % 2**32

    @property
    def _current_a(self) -> float | None:
        """Of one pack."""
        return self._gauge.current_a / self._battery.packs if self._battery.monitored else None

    def _local_ned_m(self, position_m: Vector) -> Vector:
        east, north, up = (a - b for a, b in zip(position_m, self._origin_m, strict=True))
        return north, east, -up

    def _locate(self, position_m: Vector) -> tuple[int, int, int]:
        lat, lon = self._frame.to_lat_lon(*position_m[:2])
        return round(lat * 1e7), round(lon * 1e7), round((self._amsl_m + position_m[2]) * 1000)

    def _fix(self) -> tuple[int, int, int]:
        if self._located[0] is not self._body.position_m:
            self._located = (self._body.position_m, self._locate(self._body.position_m))
        return self._located[1]

    def _heartbeat(self) -> None:
        autopilot = self._autopilot
        state = (autopilot.base_mode, autopilot.mode_number, autopilot.system_status)
        self._wire.send("heartbeat", mav.MAV_TYPE_QUADROTOR, autopilot.KIND, *state, 3)

    def _sys_status(self) -> None:
        autopilot, gauge = self._autopilot, self._gauge
        checked = autopilot.PREARM_BIT
        healthy = _SENSORS | (0 if not autopilot.armed and autopilot.defect else checked)
        if self._fence.fenced:
            checked |= mav.MAV_SYS_STATUS_GEOFENCE
            healthy |= 0 if self._fence.breached else mav.MAV_SYS_STATUS_GEOFENCE
        sensors = (_SENSORS | checked, _SENSORS | checked, healthy, 200)
        millivolts = round(self._battery.voltage_v * 1000)
        power = (millivolts, _centiamps(self._current_a), gauge.percent)
        self._wire.send("sys_status", *sensors, *power, 0, 0, 0, 0, 0, 0)

    def _battery_status(self) -> None:
        battery, gauge = self._battery, self._gauge
        used = (
            round(gauge.used_ah * 1000 / battery.packs),
            round(gauge.used_wh * 36 / battery.packs),
        )
        used = used if battery.monitored else (-1, -1)
        for pack in range(battery.packs):
            send_battery_status(
                self._wire, battery, self._current_a, gauge.percent, used, pack=pack
            )

    def _extended_sys_state(self) -> None:
        state = self._autopilot.landed_state
        self._wire.send("extended_sys_state", mav.MAV_VTOL_STATE_UNDEFINED, state)

    def _global_position_int(self) -> None:
        body = self._body
        east, north, up = body.velocity_mps
        above_mm = round((body.position_m[2] - self._autopilot.home_m[2]) * 1000)
        speeds = (_int16(north * 100), _int16(east * 100), _int16(-up * 100))
        heading = round(math.degrees(body.heading_rad) * 100) % 36000
        fields = (*self._fix(), above_mm, *speeds, heading)
        self._wire.send("global_position_int", self._now_ms, *fields)

    def _local_position_ned(self) -> None:
        place, (east, north, up) = self._local_ned_m(self._body.position_m), self._body.velocity_mps
        self._wire.send("local_position_ned", self._now_ms, *place, north, east, -up)

    def _gps_raw_int(self) -> None:
        east, north, _ = self._body.velocity_mps
        course = round(math.degrees(math.atan2(east, north)) * 100) % 36000
        fix = self._fix()
        fields = (*fix, 80, 120, _int16(math.hypot(east, north) * 100), course, 14)
        more: dict[str, Any] = {
            "alt_ellipsoid": fix[2] + round(GEOID_M * 1000),
            "h_acc": 500,
            "v_acc": 800,
        }
        self._wire.send("gps_raw_int", self.uptime_us, mav.GPS_FIX_TYPE_3D_FIX, *fields, **more)

    def _home_position(self) -> None:
        home_m = self._autopilot.home_m
        place = (*self._locate(home_m), *self._local_ned_m(home_m))
        self._wire.send("home_position", *place, _LEVEL, 0, 0, 0)

    def _attitude(self) -> None:
        yaw = math.remainder(self._body.heading_rad, math.tau)
        self._wire.send("attitude", self._now_ms, *self._body.tilt_rad, yaw, 0, 0, 0)

    def _specific_force_mps2(self) -> Vector:
        east, north, up = self._body.accel_mps2
        return self._body.to_body((east, north, up + GRAVITY_MPS2))

    def _milli_g(self) -> list[int]:
        return [_int16(1000 * part / GRAVITY_MPS2) for part in self._specific_force_mps2()]

    def _raw_imu(self) -> None:
        self._wire.send("raw_imu", self.uptime_us, *self._milli_g(), 0, 0, 0, 0, 0, 0)

    def _scaled_imu(self) -> None:
        self._wire.send("scaled_imu", self._now_ms, *self._milli_g(), 0, 0, 0, 0, 0, 0)

    def _highres_imu(self) -> None:
        unmeasured = [0.0] * 10
        self._wire.send(
            "highres_imu", self.uptime_us, *self._specific_force_mps2(), *unmeasured, 63
        )

    def _vfr_hud(self) -> None:
        body = self._body
        east, north, up = body.velocity_mps
        speed = math.hypot(east, north)  # with no airspeed sensor, it stands for both
        throttle = round(50 * math.hypot(*body.thrust_n) / (body.airframe.mass_kg * GRAVITY_MPS2))
        heading, altitude = int(math.degrees(body.heading_rad)), self._amsl_m + body.position_m[2]
        self._wire.send("vfr_hud", speed, speed, heading, min(throttle, 100), altitude, up)

    def _wind(self) -> None:
        """ArduCopter takes the request, but has nothing to send without an airspeed estimate."""

    def _wind_cov(self) -> None:
        if self._body.airborne:  # the estimate comes from drag in flight
            east, north = self._body.wind_mps
            altitude_m = self._amsl_m + self._body.position_m[2]
            self._wire.send("wind_cov", self.uptime_us, north, east, 0, 0.5, 0, altitude_m, 0, 0)

    def _fence_status(self) -> None:
        if (fence := self._fence).fenced:
            kind = mav.FENCE_BREACH_BOUNDARY if fence.breached else mav.FENCE_BREACH_NONE
            self._wire.send("fence_status", fence.breached, fence.breached, kind, 0)

    def _timesync(self) -> None:
        self._wire.send("timesync", 0, self.uptime_us * 1000)

    def _system_time(self) -> None:
        self._wire.send("system_time", 0, self._now_ms)

    def _ekf_status_report(self) -> None:
        flags = self._autopilot.EKF_FLAGS if self._autopilot.settled else _EKF_WITHOUT_POSITION
        self._wire.send("ekf_status_report", flags, 0.02, 0.02, 0.02, 0.02, 0)

    def _mission_current(self) -> None:
        self._wire.send("mission_current", self._autopilot.current_item)

    def _autopilot_version(self) -> None:
        autopilot, blank = self._autopilot, [0] * 8
        versions = (autopilot.CAPABILITIES, autopilot.VERSION, 0, 0, 0, blank, blank, blank)
        self._wire.send("autopilot_version", *versions, 0, 0, self._wire.system_id)
