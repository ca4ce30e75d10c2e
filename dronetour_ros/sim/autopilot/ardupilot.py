"""ArduCopter 4.3 with its default parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from dronetour_ros.mission.model import Mission
from dronetour_ros.sim.autopilot.base import (
    ACCEPTED,
    FAILED,
    FORCE,
    MIN_SPEED_MPS,
    Autopilot,
    Does,
    Mode,
)
from dronetour_ros.sim.autopilot.failsafes import ArduCopterFailsafes, Failsafes
from dronetour_ros.sim.autopilot.guidance import Manoeuvre
from dronetour_ros.sim.autopilot.limits import Limits
from dronetour_ros.sim.autopilot.parameters import Tunable
from dronetour_ros.sim.mavlink import items
from dronetour_ros.sim.mavlink.codec import Message, mav
from dronetour_ros.sim.mavlink.items import Item, RefusedError
from dronetour_ros.sim.mavlink.mission_protocol import TransferRules
from dronetour_ros.sim.physics.airframe import STILL, Body, Vector
from dronetour_ros.sim.physics.battery import Battery

STABILIZE, AUTO, GUIDED, LOITER, RTL, LAND, BRAKE = 0, 3, 4, 5, 6, 9, 17
_PILOTED, _GUIDED = 0x51, 0x59
_LABELS = {
    items.WAYPOINT: "WP",
    items.TAKEOFF: "Takeoff",
    items.LAND: "Land",
    items.RETURN: "RTL",
    items.DELAY: "Delay",
    items.LOITER: "LoitUnlim",
    items.LOITER_TIME: "LoitTime",
    items.CHANGE_SPEED: "ChangeSpeed",
}


def _grazing_arc(half_rad: float) -> float:
    """The middle of the turn passes one waypoint radius from the corner."""
    return math.sin(half_rad) / max(1 - math.sin(half_rad), 1e-9)


class ArduCopter(Autopilot):
    """A simulated ArduCopter."""

    KIND = mav.MAV_AUTOPILOT_ARDUPILOTMEGA
    VERSION = 0x040302FF
    CAPABILITIES = 0xE00F  # both kinds of item, parameters, COMMAND_INT, MAVLink 2, fence, rally
    MODES: ClassVar[Mapping[int, Mode]] = {
        STABILIZE: Mode("STABILIZE", Does.HOLD, True, _PILOTED),
        2: Mode("ALT_HOLD", Does.HOLD, True, _PILOTED),
        AUTO: Mode("AUTO", Does.MISSION, False, _GUIDED),
        GUIDED: Mode("GUIDED", Does.HOLD, True, _GUIDED),
        LOITER: Mode("LOITER", Does.HOLD, True, _GUIDED),
        RTL: Mode("RTL", Does.RETURN, False, _GUIDED),
        LAND: Mode("LAND", Does.LAND, False, _PILOTED),
        16: Mode("POSHOLD", Does.HOLD, True, _GUIDED),
        BRAKE: Mode("BRAKE", Does.HOLD, False, _GUIDED),
    }
    BOOT_MODE = STABILIZE
    PROTOCOL = TransferRules(
        request="mission_request",
        retry_s=1.0,
        give_up_s=8.0,
        give_up_result=mav.MAV_MISSION_OPERATION_CANCELLED,
        busy_result=mav.MAV_MISSION_DENIED,
        stray_result=mav.MAV_MISSION_INVALID_SEQUENCE,
        in_place=True,
        max_items=650,
        max_fence=84,
        max_rally=50,
        recounts=True,
    )
    FIRST_ITEM = 1  # item 0 is home
    STREAMS: ClassVar[Mapping[int, Sequence[str]]] = {
        mav.MAV_DATA_STREAM_RAW_SENSORS: ("RAW_IMU",),
        mav.MAV_DATA_STREAM_EXTENDED_STATUS: (
            "SYS_STATUS",
            "MISSION_CURRENT",
            "GPS_RAW_INT",
            "FENCE_STATUS",
        ),
        mav.MAV_DATA_STREAM_POSITION: ("GLOBAL_POSITION_INT", "LOCAL_POSITION_NED"),
        mav.MAV_DATA_STREAM_EXTRA1: ("ATTITUDE",),
        mav.MAV_DATA_STREAM_EXTRA2: ("VFR_HUD",),
        mav.MAV_DATA_STREAM_EXTRA3: ("SYSTEM_TIME", "EKF_STATUS_REPORT", "BATTERY_STATUS"),
    }
    MESSAGES: ClassVar[Sequence[str]] = (
        *(name for stream in STREAMS.values() for name in stream),
        *("HEARTBEAT", "HOME_POSITION", "AUTOPILOT_VERSION", "EXTENDED_SYS_STATE", "SCALED_IMU"),
        *("TIMESYNC", "WIND"),
    )
    DEFAULT_HZ: ClassVar[Mapping[str, float]] = {"HEARTBEAT": 1, "TIMESYNC": 0.1}
    TUNABLE: ClassVar[Tunable] = {
        "WPNAV_SPEED": ("speed_mps", 100),
        "WPNAV_SPEED_UP": ("climb_mps", 100),
        "WPNAV_SPEED_DN": ("descent_mps", 100),
        "WPNAV_ACCEL": ("accel_mps2", 100),
        "WPNAV_RADIUS": ("radius_m", 100),
        "LAND_SPEED": ("touchdown_mps", 100),
        "LAND_ALT_LOW": ("slow_below_m", 100),
        "RTL_ALT": ("return_height_m", 100),
    }
    LIMITS = Limits(speed_mps=10.0, jerk_mps3=1.0, touchdown_mps=0.5, return_height_m=15.0)
    SPOOL_S, SETTLE_S, RETURN_PAUSE_S = 2.0, 2.0, 5.0
    BOOT_S = 42.0
    FAILSAFES: ClassVar[type[Failsafes]] = ArduCopterFailsafes

    def __init__(self, mission: Mission, body: Body, battery: Battery, system_id: int) -> None:
        super().__init__(mission, body, battery, system_id)
        self._released = False  # the interlock that a pilot lifts by raising the throttle
        self._flown: Item | None = None
        self._handlers["REQUEST_DATA_STREAM"] = self._on_stream_request
        self._handlers["SETUP_SIGNING"] = self._on_setup_signing
        self._commands |= {
            mav.MAV_CMD_DO_SET_MODE: lambda p: self._set_mode(p[0], p[1]),
            mav.MAV_CMD_NAV_LAND: lambda _: self._switch(LAND),
            mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: lambda _: self._switch(RTL),
            mav.MAV_CMD_NAV_LOITER_UNLIM: lambda _: self._switch(LOITER),
            mav.MAV_CMD_NAV_TAKEOFF: self._guided_take_off,
            mav.MAV_CMD_MISSION_START: self._start_mission,
            mav.MAV_CMD_BATTERY_RESET: self._reset_battery,
            mav.MAV_CMD_DO_FENCE_ENABLE: self._enable_fence,
        }

    @property
    def system_status(self) -> int:
        if self.failsafes.critical:
            return mav.MAV_STATE_CRITICAL
        return mav.MAV_STATE_ACTIVE if self.body.airborne else mav.MAV_STATE_STANDBY

    @property
    def defect(self) -> str | None:
        if not self.settled and self.mode.flags == _GUIDED:  # the modes that hold a position
            return "Need Position Estimate"
        return super().defect

    def disarm(self) -> None:
        self._released = False
        self._announce("Disarming motors")
        super().disarm()
        self._rewind()

    def change_speed(self, kind: float, speed_mps: float) -> None:
        if kind not in (2, 3):
            super().change_speed(kind, speed_mps)
        elif MIN_SPEED_MPS <= speed_mps < math.inf:
            setattr(self.guidance.active, "climb_mps" if kind == 2 else "descent_mps", speed_mps)

    def height_m(self, item: Item) -> float:
        return super().height_m(item) if item.alt_m else self.body.position_m[2]

    def stored(self, item: Item) -> Item:
        for index, value in enumerate(item.params):
            is_yaw = index == 3 and item.command in items.PLACED
            if math.isinf(value) or (math.isnan(value) and not is_yaw):
                raise RefusedError(mav.MAV_MISSION_INVALID_PARAM1 + index)
        if item.command not in items.COMMANDS | {items.TURN}:
            raise RefusedError(mav.MAV_MISSION_UNSUPPORTED)
        if item.command not in items.PLACED:
            return item._replace(frame=items.ABOVE_SEA)
        frame = items.ABOVE_SEA if item.frame == items.NO_FRAME else item.frame
        if frame not in (
            items.ABOVE_SEA,
            items.ABOVE_HOME,
            items.ABOVE_TERRAIN,
        ):
            raise RefusedError(mav.MAV_MISSION_UNSUPPORTED_FRAME)
        params = (int(item.hold_s) % 2**16, 0, 0, int(item.command == items.LAND))
        return item._replace(frame=frame, params=params, alt_m=int(item.alt_m * 100) / 100)

    def item_to_send(self, seq: int) -> Item | None:
        if seq > 0:
            return super().item_to_send(seq)
        lat, lon = self.frame.to_lat_lon(*self.home_m[:2])
        return Item(
            items.WAYPOINT,
            lat=lat,
            lon=lon,
            alt_m=self.body.terrain.base_amsl_m + self.home_m[2],
        )

    def loses(self, index: int) -> bool:
        """The first leg after a take-off resets the speeds, and one action runs before it does."""
        neighbours = (self.items[index - 1], self.sortie.following(index))
        return any(item and item.command == items.TAKEOFF for item in neighbours)

    def pass_waypoint(self, goal_m: Vector, following: Item | None) -> Manoeuvre:
        if following and following.command in (
            items.WAYPOINT,
            items.LOITER,
            items.LOITER_TIME,
        ):
            return self.guidance.round_corner(goal_m, self.sortie.place_m(following), _grazing_arc)
        return self.guidance.go_to(goal_m)

    def clear_mission(self) -> bool:
        if self.mode_number == AUTO and self.sortie.index and not self.sortie.finished:
            return False  # even on the pad, where the mission waits at its first item
        self.items.clear()
        self.sortie.go_to_item(0)
        return True

    def on_mission(self, uploaded: list[Item], current: int) -> None:
        self.say("Flight plan received")
        # It keeps its place in the list, and a landing or take-off carries on regardless.
        running = self.body.airborne and self.mode_number == AUTO and not self.sortie.finished
        flown = self.items[self.sortie.index : self.sortie.index + 1] == [self._flown]
        if running and not (flown or self.guidance.descending or self.guidance.climbing_out):
            self.say("Auto mission changed, restarted command", mav.MAV_SEVERITY_CRITICAL)
            self._resume_mission()

    def on_upload_timeout(self) -> None:
        self.say("Mission upload timeout", mav.MAV_SEVERITY_WARNING)

    def on_item_started(self, index: int, item: Item) -> None:
        self._flown = item
        self.say(f"Mission: {index} {_LABELS.get(item.command, 'Payload')}")

    def on_item_done(self, index: int, item: Item) -> None:
        if item.command == items.WAYPOINT:
            self.say(f"Reached command #{index}")
        # An action that follows is done in the same instant, and its report takes this one's place.
        action_next = any(i.command not in items.NAVIGATION for i in self.items[index + 1 :][:1])
        if item.command != items.LAND and not (item.command in items.NAVIGATION and action_next):
            self.wire.send("mission_item_reached", index)

    def _fixed(self) -> Mapping[str, float]:
        return {
            "SYSID_THISMAV": self.wire.system_id,
            "BATT_CAPACITY": round(self.gauge.capacity_ah * 1000),
            "BATT2_MONITOR": 0,
            "BATT_MONITOR": 4,
        }

    def _rewind(self) -> None:
        """In auto the mission starts over at once, and keeps that place through an upload."""
        self.sortie.go_to_item(self._first_move() if self.mode_number == AUTO else 0)

    def _first_move(self) -> int:
        moves = (i for i, item in enumerate(self.items) if i and item.command in items.NAVIGATION)
        return next(moves, 0)

    def _mode_task(self) -> Manoeuvre:
        while self.mode_number == AUTO and not self._released:
            yield STILL
        yield from super()._mode_task()

    def _arm_or_disarm(self, params: Sequence[float]) -> int:
        if params[0] == 1:
            return ACCEPTED if self.armed else self._try_arming()
        if params[0] != 0:
            return mav.MAV_RESULT_UNSUPPORTED
        if self.body.airborne and params[1] != FORCE:
            return FAILED
        if self.armed:
            self.disarm()
        return ACCEPTED

    def _try_arming(self) -> int:
        if self.defect or not self.mode.armable:
            self.say(self._refusal(), mav.MAV_SEVERITY_CRITICAL)
            return FAILED
        if fault := self._balk("Arm: Gyros inconsistent"):
            self.say(fault, mav.MAV_SEVERITY_CRITICAL)
            return FAILED
        self._announce("Arming motors")
        self._arm()
        return ACCEPTED

    def _announce(self, text: str) -> None:
        self.say(text)

    def _refusal(self) -> str:
        return (
            f"PreArm: {self.defect}" if self.defect else f"Arm: {self.mode.name} mode not armable"
        )

    def _on_set_mode(self, message: Message) -> None:
        result = self._set_mode(message.base_mode, message.custom_mode)
        self._acknowledge(message, mav.MAVLINK_MSG_ID_SET_MODE, result)

    def _set_mode(self, flags: float, number: float) -> int:
        if flags % 2 != mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED or number not in self.MODES:
            return FAILED
        return self._switch(int(number))

    def _switch(self, number: int) -> int:
        if number == self.mode_number:
            return ACCEPTED
        if number == AUTO:
            if not self._may_enter_auto():
                return FAILED
            if self.sortie.finished or not 0 < self.sortie.index < len(self.items):
                self.sortie.go_to_item(self._first_move())
        self._enter(number)
        return ACCEPTED

    def _may_enter_auto(self) -> bool:
        if not self.armed:  # disarmed, any mode is taken unchecked
            return True
        moves = [item.command for item in self.items[1:] if item.command in items.NAVIGATION]
        first = next((command for command in moves if command != items.DELAY), None)
        if len(self.items) > 1:
            if self.body.airborne or first == items.TAKEOFF:
                return True
            self.say("Auto: Missing Takeoff Cmd", mav.MAV_SEVERITY_CRITICAL)
        self.say("Mode change to AUTO failed: init failed", mav.MAV_SEVERITY_WARNING)
        return False

    def _start_mission(self, params: Sequence[float]) -> int:
        if self._switch(AUTO) != ACCEPTED:
            return FAILED
        self._released = self.armed
        if self.sortie.finished:
            self._rewind()
            self._resume_mission()
        return ACCEPTED

    def _guided_take_off(self, params: Sequence[float]) -> int:
        ready = self.armed and self.mode_number == GUIDED and not self.body.airborne
        if not (ready and 0 < params[6] < math.inf):
            return FAILED
        self._released = True
        self._start(self.guidance.take_off(self.home_m[2] + params[6], self.SPOOL_S))
        return ACCEPTED

    def _on_set_current(self, message: Message) -> None:
        if (index := max(message.seq, 1)) < len(self.items):
            self.sortie.go_to_item(index)
            self._resume_mission()

    def _reset_battery(self, params: Sequence[float]) -> int:
        if params[0] % 2 != 1 or math.isnan(params[1]):  # bit 0 of the mask is our only battery
            return FAILED
        self.gauge.reset(min(max(params[1] / 100, 0.0), 1.0))
        self.failsafes.battery_level, self.failsafes.idle_alarm = 0, False
        return ACCEPTED

    def _enable_fence(self, params: Sequence[float]) -> int:
        if params[0] not in (0, 1):
            return FAILED
        self.values["FENCE_ENABLE"] = int(params[0])
        return ACCEPTED

    def _on_setup_signing(self, message: Message) -> None:
        if self.armed:
            self.say("ERROR: Won't setup signing when armed", mav.MAV_SEVERITY_WARNING)
        else:
            self.wire.sign_with(bytes(message.secret_key), message.initial_timestamp)

    def _on_stream_request(self, message: Message) -> None:
        for stream, names in self.STREAMS.items():
            if message.req_stream_id in (stream, mav.MAV_DATA_STREAM_ALL):
                for name in names:
                    self.telemetry.set_rate(name, message.req_message_rate * message.start_stop)
