"""MAVLink's messages, frames and units, turned into a VehicleState."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dronetour_ros.flight.autopilot.autopilots import Autopilot
from dronetour_ros.flight.autopilot.packs import Packs
from dronetour_ros.flight.core.vehicle_state import (
    Attitude,
    Battery,
    Gps,
    Photo,
    Position,
    VehicleState,
)
from dronetour_ros.flight.mavlink.codec import Message, mav
from dronetour_ros.flight.mavlink.mission_items import Item
from dronetour_ros.flight.mavlink.sequencing import VehicleClock

Changes = dict[str, Any]

_MILLI_G = 9.80665e-3
_NO_VOLTAGE = 65535
_NO_CURRENT_CA = (-1, -100)  # PX4 with no sensor sends -1 A, where MAVLink says -1 cA
_NOT_FOR_MOTORS = (3, 4)  # of MAV_BATTERY_FUNCTION: avionics and payload
_COMPLAINTS_KEPT = _TEXTS_KEPT = 6
# ArduCopter tells of every item, which would push out all else.
_OF_ITS_PROGRESS = re.compile(r"Mission: [0-9]+ |Reached command #")
_NO_COUNT = 255
# By GPS_FIX_TYPE.
_FIXES = ("no receiver", "no fix", "2D", "3D", "DGPS", "RTK float", "RTK fixed", "static", "PPP")
_DATES_US = 1e15, 1e16  # less is a time since boot
_FAILSAFE = (mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY, mav.MAV_STATE_FLIGHT_TERMINATION)
_AIRBORNE = {mav.MAV_STATE_STANDBY: False, mav.MAV_STATE_ACTIVE: True}


def photo_of(m: Message) -> Photo | None:
    """ArduPilot has a message of its own. A capture that failed, or has no position, is none."""
    if m.get_type() == "CAMERA_FEEDBACK":
        index, lon_e7, sea_level_m, time_us = m.img_idx, m.lng, m.alt_msl, m.time_usec
    elif m.get_type() == "CAMERA_IMAGE_CAPTURED" and m.capture_result:
        index, lon_e7, sea_level_m, time_us = m.image_index, m.lon, m.alt / 1000, m.time_utc
    else:
        return None
    if not ((m.lat or lon_e7) and math.isfinite(sea_level_m)):
        return None
    unix_s = time_us / 1e6 if _DATES_US[0] < time_us < _DATES_US[1] else None
    return Photo(index, m.lat / 1e7, lon_e7 / 1e7, sea_level_m, unix_s)


def is_armed(heartbeat: Message) -> bool:
    return bool(heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)


class Telemetry:
    """The reader of one autopilot's messages, which keeps a VehicleState up to date."""

    def __init__(self, autopilot: Autopilot, battery_ids: tuple[int, ...] = ()) -> None:
        self.state = VehicleState(autopilot=autopilot.name)
        self._autopilot = autopilot
        self._items: dict[int, Item] = {}
        self._clock = VehicleClock()
        self._now_s = 0.0
        self._packs = Packs(battery_ids)
        self._has_battery_status = False
        self._chunks = 0, 0, ""  # the last text's id, its last chunk's number, and the text
        self._readers: dict[str, Callable[[Message], Changes]] = {
            "HEARTBEAT": self._heartbeat,
            "GLOBAL_POSITION_INT": self._position,
            "GPS_RAW_INT": _gps,
            "EKF_STATUS_REPORT": _estimator,
            "ATTITUDE": _attitude,
            "RAW_IMU": lambda m: _specific_force(m, _MILLI_G),
            "HIGHRES_IMU": lambda m: _specific_force(m, 1.0),
            "WIND": _wind_from,
            "WIND_COV": lambda m: _wind(m.wind_y, m.wind_x),
            "EXTENDED_SYS_STATE": _landed_state,
            "BATTERY_STATUS": self._battery_status,
            "SYS_STATUS": self._system_battery,
            "MISSION_CURRENT": self._current_item,
            "MISSION_ITEM_REACHED": lambda m: self._reached_item(m.seq),
            "STATUSTEXT": self._text,
            "FENCE_STATUS": lambda m: {"fence_breached": bool(m.breach_status)},
            "AUTOPILOT_VERSION": _version,
            # Ground truth, which only a simulation has.
            "SIMSTATE": lambda m: {"simulated": True},
            "SIM_STATE": lambda m: {"simulated": True},
            "HIL_STATE_QUATERNION": lambda m: {"simulated": True},
        }

    def read(self, message: Message, now_s: float) -> None:
        """Take in a message from the autopilot."""
        self._now_s = now_s
        if reader := self._readers.get(message.get_type()):
            self.state = self.state.changed(heard_s=now_s, **reader(message))

    def read_pad(self, message: Message) -> None:
        """Take in a BATTERY_STATUS from a pad, or from the battery itself."""
        self.state = replace(self.state, pad_battery=self._battery(message))

    def follow(self, items: tuple[Item, ...], start: int = 0) -> None:
        """From now on, read item numbers as those of a sortie whose items begin at `start`."""
        self._items = dict(enumerate(items, start))
        first = next((seq for seq, item in self._items.items() if item.ends_stop), None)
        self.state = replace(
            self.state, stop_index=None, reached_index=None, lands=False, first_stop_item=first
        )

    def _heartbeat(self, m: Message) -> Changes:
        # The Solo has no EXTENDED_SYS_STATE, and in a failsafe its status does not tell.
        airborne = is_armed(m) and _AIRBORNE.get(m.system_status)
        return ({"airborne": airborne} if self._autopilot.old_protocol else {}) | {
            "heartbeat_s": self.state.time_s,
            "armed": is_armed(m),
            "failsafe": m.system_status in _FAILSAFE,
            "mode": self._autopilot.mode(m.custom_mode),
            "mode_name": self._autopilot.mode_name(m.custom_mode),
        }

    def _position(self, m: Message) -> Changes:
        if not self._clock.tick(m.time_boot_ms / 1000, self._now_s, self.state.armed):
            return {}
        time_s, reboots = self._clock.time_s, self._clock.reboots
        position = None
        if (m.lat or m.lon) and abs(m.lat) <= 90e7 and abs(m.lon) <= 180e7:  # 0, 0 is no estimate
            velocity = (m.vy / 100, m.vx / 100, -m.vz / 100)
            heights_m = m.relative_alt / 1000, m.alt / 1000
            position = Position(time_s, m.lat / 1e7, m.lon / 1e7, *heights_m, velocity)
        changes: Changes = {"time_s": time_s, "reboots": reboots, "position": position}
        if reboots != self.state.reboots:  # what the last boot vouched for is void
            changes |= {"gps": None, "fence_breached": False, "parameters": None}
            changes["position_settled"] = None if self.state.position_settled is None else False
        return changes

    def _battery_status(self, m: Message) -> Changes:
        if m.battery_function in _NOT_FOR_MOTORS:
            return {}
        battery = self._packs.add(m.id, self._battery(m))
        self._has_battery_status |= battery is not None
        return {"battery": battery} if battery else {}

    def _battery(self, m: Message) -> Battery:
        cells_mv = [mv for mv in (*m.voltages, *m.voltages_ext) if mv != _NO_VOLTAGE]
        # With no current to count, PX4 reports that nothing has been used.
        counts = m.current_consumed >= 0 and m.current_battery not in _NO_CURRENT_CA
        used_ah = m.current_consumed / 1000 if counts else None
        return self._reading(m, sum(cells_mv), used_ah)

    def _system_battery(self, m: Message) -> Changes:
        if self._has_battery_status:
            return {}
        return {"battery": self._reading(m, m.voltage_battery % _NO_VOLTAGE, None)}

    def _reading(self, m: Message, millivolts: int, used_ah: float | None) -> Battery:
        return Battery(
            time_s=self.state.time_s,
            armed=self.state.armed,
            soc=m.battery_remaining / 100 if 0 <= m.battery_remaining <= 100 else None,
            volts=millivolts / 1000 or None,
            drawn_a=None if m.current_battery in _NO_CURRENT_CA else m.current_battery / 100,
            used_ah=used_ah,
        )

    def _current_item(self, m: Message) -> Changes:
        if (item := self._items.get(m.seq)) is None:
            return {}
        return {"stop_index": item.stop_index, "lands": item.command == mav.MAV_CMD_NAV_LAND}

    def _reached_item(self, seq: int) -> Changes:
        item = self._items.get(seq)
        return {"reached_index": item.stop_index} if item and item.ends_stop else {}

    def _text(self, m: Message) -> Changes:
        """A text of over 50 characters comes in chunks that share an id."""
        text = "".join(filter(str.isprintable, m.text))
        earlier, texts = self.state.complaints, self.state.texts
        if getattr(m, "chunk_seq", 0):
            last_id, last_seq, start = self._chunks
            if (m.id, m.chunk_seq) != (last_id, last_seq + 1):
                return {}
            text, earlier = start + text, tuple(c for c in earlier if c[1] != start.strip())
            texts = tuple(each for each in texts if each != start.strip())
        self._chunks = getattr(m, "id", 0), getattr(m, "chunk_seq", 0), text
        text = text.strip()
        if (seq := self._autopilot.reached_item(text)) is not None:
            return self._reached_item(seq)
        others = (each for each in texts if each != text)  # one that is repeated counts once
        is_news = text and not _OF_ITS_PROGRESS.match(text)
        changes = {"texts": (*others, text)[-_TEXTS_KEPT:]} if is_news else {}
        if not self._autopilot.is_complaint(m.severity, text):
            return changes
        return changes | {"complaints": (*earlier, (self._now_s, text))[-_COMPLAINTS_KEPT:]}


def _estimator(m: Message) -> Changes:
    """Disarmed, ArduCopter takes the promise of a position for one, and the Solo gives no more."""
    return {
        "position_settled": bool(m.flags & (mav.EKF_POS_HORIZ_ABS | mav.EKF_PRED_POS_HORIZ_ABS))
    }


def _version(m: Message) -> Changes:
    number = m.flight_sw_version
    return {"version": (number >> 24, number >> 16 & 0xFF)} if number else {}


def _gps(m: Message) -> Changes:
    geoid_m = (m.alt_ellipsoid - m.alt) / 1000 if m.alt_ellipsoid else None
    accuracy_m = (m.h_acc / 1000, m.v_acc / 1000) if m.h_acc and m.v_acc else None
    fix = _FIXES[m.fix_type] if m.fix_type < len(_FIXES) else None
    satellites = None if m.satellites_visible == _NO_COUNT else m.satellites_visible
    has_fix = m.fix_type >= mav.GPS_FIX_TYPE_3D_FIX
    return {"gps": Gps(has_fix, geoid_m, accuracy_m, fix, satellites)}


def _attitude(m: Message) -> Changes:
    angles = (m.roll, -m.pitch, math.pi / 2 - m.yaw)
    return {"attitude": Attitude(angles, (m.rollspeed, -m.pitchspeed, -m.yawspeed))}


def _specific_force(m: Message, scale: float) -> Changes:
    return {"specific_force_mps2": (m.xacc * scale, -m.yacc * scale, -m.zacc * scale)}


def _wind_from(m: Message) -> Changes:
    if not math.isfinite(m.direction):
        return {}
    bearing = math.radians(m.direction)
    return _wind(-m.speed * math.sin(bearing), -m.speed * math.cos(bearing))


def _wind(east_mps: float, north_mps: float) -> Changes:
    return {"wind_mps": (east_mps, north_mps, 0.0)} if math.isfinite(east_mps + north_mps) else {}


def _landed_state(m: Message) -> Changes:
    if m.landed_state == mav.MAV_LANDED_STATE_UNDEFINED:
        return {"airborne": None}
    return {"airborne": m.landed_state != mav.MAV_LANDED_STATE_ON_GROUND}
