"""PX4 on a multicopter, as version 1.14, with some quirks of its neighbours."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import ClassVar

from dronetour_ros.mission.model import Mission
from dronetour_ros.sim.autopilot.base import ACCEPTED, DENIED, FORCE, Autopilot, Does, Mode
from dronetour_ros.sim.autopilot.failsafes import Px4Failsafes
from dronetour_ros.sim.autopilot.guidance import Manoeuvre
from dronetour_ros.sim.autopilot.limits import Limits
from dronetour_ros.sim.autopilot.parameters import Tunable
from dronetour_ros.sim.mavlink import items
from dronetour_ros.sim.mavlink.codec import Message, mav
from dronetour_ros.sim.mavlink.items import Item, RefusedError
from dronetour_ros.sim.mavlink.mission_protocol import TransferRules
from dronetour_ros.sim.physics.airframe import STILL, Body, Vector
from dronetour_ros.sim.physics.battery import CHARGED_CELL_V, EMPTY_CELL_V, Battery

TAKEOFF, HOLD, MISSION, RETURN, LAND = (4 << 16 | sub << 24 for sub in (2, 3, 4, 5, 6))
REJECTED = mav.MAV_RESULT_TEMPORARILY_REJECTED
TAKEOFF_HEIGHT_M = 2.5
REPEATS, REPEAT_S = 10, 0.1  # of MISSION_ITEM_REACHED
_PILOTED, _AUTOMATIC = 0x51, 0x1D


class Px4(Autopilot):
    """A simulated PX4."""

    KIND = mav.MAV_AUTOPILOT_PX4
    VERSION = 0x010E00FF
    CAPABILITIES = 0xE01D  # as ArduCopter's, but with bytewise parameters
    MODES: ClassVar[Mapping[int, Mode]] = {
        1 << 16: Mode("Manual", Does.HOLD, True, _PILOTED),
        2 << 16: Mode("Altitude", Does.HOLD, True, _PILOTED),
        3 << 16: Mode("Position", Does.HOLD, True, _PILOTED),
        TAKEOFF: Mode("Takeoff", Does.HOLD, True, _AUTOMATIC),
        HOLD: Mode("Hold", Does.HOLD, True, _AUTOMATIC),
        MISSION: Mode("Mission", Does.MISSION, True, _AUTOMATIC),
        RETURN: Mode("Return", Does.RETURN, False, _AUTOMATIC),
        LAND: Mode("Land", Does.LAND, False, _AUTOMATIC),
    }
    BOOT_MODE = HOLD
    PROTOCOL = TransferRules(
        request="mission_request_int",
        retry_s=0.25,
        give_up_s=5.0,
        give_up_result=None,
        busy_result=mav.MAV_MISSION_ERROR,
        stray_result=None,
        in_place=False,
        max_items=2000,
        max_fence=63,
        max_rally=7,
    )
    FIRST_ITEM = 0
    DEFAULT_HZ: ClassVar[Mapping[str, float]] = {
        **dict.fromkeys(("HEARTBEAT", "SYS_STATUS", "EXTENDED_SYS_STATE", "GPS_RAW_INT"), 1),
        **dict.fromkeys(("GLOBAL_POSITION_INT", "ATTITUDE", "MISSION_CURRENT"), 1),
        **dict.fromkeys(("BATTERY_STATUS", "HOME_POSITION", "WIND_COV", "LOCAL_POSITION_NED"), 0.5),
    }
    MESSAGES = (
        *DEFAULT_HZ,
        *("HIGHRES_IMU", "SCALED_IMU", "VFR_HUD", "SYSTEM_TIME", "AUTOPILOT_VERSION"),
    )
    TUNABLE: ClassVar[Tunable] = {
        "MPC_XY_CRUISE": ("speed_mps", 1),
        "MPC_Z_V_AUTO_UP": ("climb_mps", 1),
        "MPC_Z_V_AUTO_DN": ("descent_mps", 1),
        "MPC_ACC_HOR": ("accel_mps2", 1),
        "NAV_ACC_RAD": ("radius_m", 1),
        "MPC_LAND_SPEED": ("touchdown_mps", 1),
        "MPC_LAND_ALT2": ("slow_below_m", 1),
        "RTL_RETURN_ALT": ("return_height_m", 1),
        "MIS_DIST_WPS": ("max_leg_m", 1),
    }
    LIMITS = Limits(speed_mps=5.0, jerk_mps3=4.0, touchdown_mps=0.7, return_height_m=30.0)
    SPOOL_S, SETTLE_S, RETURN_PAUSE_S = 2.0, 3.0, 0.0
    TAKES_OFF_UNASKED = YAWS_AT_WAYPOINTS = True
    RETURN_MODE = "Return"
    PAD_SYSTEM = 100  # it would take a battery of its own system for its own
    FAILSAFES = Px4Failsafes

    def __init__(self, mission: Mission, body: Body, battery: Battery, system_id: int) -> None:
        super().__init__(mission, body, battery, system_id)
        self.gauge.reset(1.0)  # the mAh count from power-on
        self.gauge.by_voltage, self.gauge.starts_at = True, self.gauge.voltage_share
        self._feasible = False
        self._mode_after_disarm = HOLD
        self._takeoff_m = TAKEOFF_HEIGHT_M
        self._reached, self._repeats, self._repeated_s = 0, 0, 0.0
        self._commands |= {
            mav.MAV_CMD_DO_SET_MODE: self._set_mode,
            mav.MAV_CMD_NAV_LAND: lambda _: self._switch(LAND),
            mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: lambda _: self._switch(RETURN),
            mav.MAV_CMD_NAV_TAKEOFF: self._take_off,
            mav.MAV_CMD_MISSION_START: self._start_mission,
        }

    def recall(self, before: Autopilot) -> None:
        super().recall(before)
        self.sortie.index = before.sortie.index  # its place in the mission is stored too
        self._check_mission()

    def tick(self) -> None:
        self.gauge.by_voltage = self.values["BAT1_CAPACITY"] <= 0
        super().tick()
        if self._repeats and self.body.time_s - self._repeated_s >= REPEAT_S - 1e-9:
            self._repeats, self._repeated_s = self._repeats - 1, self.body.time_s
            self.wire.send("mission_item_reached", self._reached)

    def disarm(self) -> None:
        self.mode_number = self._mode_after_disarm
        self.say("Disarmed")
        super().disarm()
        if not self.body.airborne:  # unlike ArduPilot, it does not wait for the next arming
            self._move_home()

    def change_speed(self, kind: float, speed_mps: float) -> None:
        """It ignores the kind, so a climb rate becomes the cruising speed."""
        super().change_speed(kind, speed_mps if speed_mps > 0 else self.guidance.limits.speed_mps)

    def stored(self, item: Item) -> Item:
        if item.frame not in (
            items.ABOVE_SEA,
            items.ABOVE_HOME,
            items.NO_FRAME,
        ):
            raise RefusedError(mav.MAV_MISSION_UNSUPPORTED_FRAME)
        unplaced = items.COMMANDS - items.PLACED | {items.CAPTURE}
        known = unplaced if item.frame == items.NO_FRAME else items.PLACED
        if item.command not in known:
            raise RefusedError(mav.MAV_MISSION_UNSUPPORTED)
        return item

    def item_to_send(self, seq: int) -> Item | None:
        item = super().item_to_send(seq)
        return item._replace(frame=items.INT_FRAMES.get(item.frame, item.frame)) if item else None

    def take_off_for(self, goal_m: Vector) -> Manoeuvre:
        yield from super().take_off_for(goal_m)
        yield from self.guidance.go_to(goal_m, self.guidance.active.radius_m)

    def pass_waypoint(self, goal_m: Vector, following: Item | None) -> Manoeuvre:
        if following is None or following.command not in items.PLACED:
            return self.guidance.go_to(goal_m)
        next_m = self.sortie.place_m(following)
        if following.command == items.LAND:
            next_m = (next_m[0], next_m[1], goal_m[2])
        return self.guidance.round_corner(goal_m, next_m, math.tan)

    def clear_mission(self) -> bool:
        self.on_mission([], 0)
        return True

    def on_mission(self, uploaded: list[Item], current: int) -> None:
        if repr(uploaded) == repr(self.items):  # by text, as a yaw of NaN is unequal to itself
            self._check_mission()  # home or the parameters may have changed
            return
        self.items = uploaded
        self._check_mission()
        self.sortie.go_to_item(current)
        self._resume_mission()

    def on_upload_timeout(self) -> None:
        self.say("Operation timeout", mav.MAV_SEVERITY_CRITICAL)

    def on_item_started(self, index: int, item: Item) -> None:
        pass

    def on_item_done(self, index: int, item: Item) -> None:
        self.wire.send("mission_item_reached", index)
        self._reached, self._repeats, self._repeated_s = index, REPEATS - 1, self.body.time_s

    def _check_mission(self) -> None:
        if fault := self._fault():
            self.say(fault, mav.MAV_SEVERITY_CRITICAL)
        self._feasible = bool(self.items) and not fault

    def _fault(self) -> str | None:
        """The navigator's checks, which come after the upload was accepted."""
        placed = [item for item in self.items if item.command in items.PLACED]
        if self.items and self.items[0].command == items.LAND and not self.body.airborne:
            return "Mission rejected: starts with landing"
        for index, item in enumerate(placed):
            if item.command != items.TAKEOFF:
                continue
            if self.height_m(item) - self.home_m[2] - 1 < self.guidance.limits.radius_m:
                return "Mission rejected: Takeoff altitude too low!"
            if index > 0:
                return "Mission rejected: takeoff not first waypoint item"
        places = [self.frame.to_xy(item.lat, item.lon) for item in placed]
        first_m = math.dist(places[0], self.body.position_m[:2]) if places else 0.0
        if 0 < (most_m := self.values["MIS_DIST_1WP"]) <= first_m:  # from the vehicle, as in 1.14
            return f"First waypoint too far away: {first_m:.0f}m, {most_m:.0f} max"
        for number, item in enumerate(self.items, 1):
            if item in placed and not self.fence.allows(self.frame.to_xy(item.lat, item.lon)):
                return f"Geofence violation for waypoint {number}"
        longest_m = max((math.dist(a, b) for a, b in pairwise(places)), default=0.0)
        if 0 < self.guidance.limits.max_leg_m < longest_m:
            return f"Distance between waypoints too far: {longest_m:.0f} meters"
        return None

    def _settable(self) -> dict[str, float]:
        return super()._settable() | {"BAT1_CAPACITY": -1.0, "MIS_DIST_1WP": 900.0}

    def _fixed(self) -> Mapping[str, float]:
        return {
            "MAV_SYS_ID": self.wire.system_id,
            "SYS_HITL": 0,
            "EKF2_HGT_REF": 1,
            "TRIG_MODE": 4,
            "BAT1_N_CELLS": self.battery.cells,
            "COM_DISARM_PRFLT": self.IDLE_S,
            "MIS_TAKEOFF_ALT": TAKEOFF_HEIGHT_M,
            "BAT1_V_EMPTY": EMPTY_CELL_V,
            "BAT1_V_CHARGED": CHARGED_CELL_V,
            "COM_DISARM_LAND": 2.0,
        }

    def _mode_task(self) -> Manoeuvre:
        if self.mode_number == TAKEOFF:
            yield from self.guidance.take_off(self.home_m[2] + self._takeoff_m, self.SPOOL_S)
            self._switch(HOLD)
            yield STILL
        elif self.mode_number != MISSION or (self._feasible and not self.sortie.finished):
            yield from super()._mode_task()

    def _arm_or_disarm(self, params: Sequence[float]) -> int:
        if params[0] not in (0, 1):
            return DENIED
        if params[0] == 1:
            return ACCEPTED if self.armed else self._try_arming()
        if self.body.airborne and params[1] != FORCE:
            self.say("Disarming denied! Not landed", mav.MAV_SEVERITY_CRITICAL)
            return REJECTED
        if self.armed:
            self.disarm()
        return ACCEPTED

    def _try_arming(self) -> int:
        fault = self.defect or (None if self.mode.armable else "Mode not suitable for arming")
        if self.mode_number == MISSION and not self._feasible:
            fault = fault or "No valid mission"
        if fault := fault or self._balk("Resolve system health failures first"):
            self.say(f"Arming denied: {fault}", mav.MAV_SEVERITY_CRITICAL)
            return REJECTED
        self.say("Armed by external command")
        self._arm()
        return ACCEPTED

    def _on_set_mode(self, message: Message) -> None:
        main, sub = message.custom_mode >> 16 & 0xFF, message.custom_mode >> 24
        self._set_mode((message.base_mode, main, sub))

    def _set_mode(self, params: Sequence[float]) -> int:
        flags, main, sub = params[:3]
        number = main * 2**16 + (sub * 2**24 if main == 4 else 0)
        if flags % 2 != mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED or number not in self.MODES:
            return REJECTED
        return self._switch(int(number))

    def _switch(self, number: int) -> int:
        if number == MISSION and self.armed and not self._feasible:
            self.say("Switching to Mission is currently not available", mav.MAV_SEVERITY_CRITICAL)
            return REJECTED
        if self.MODES[number].armable and number != TAKEOFF:
            self._mode_after_disarm = number
        if number != self.mode_number:
            self._enter(number)
        return ACCEPTED

    def _enter(self, number: int) -> None:
        if number != MISSION:  # ArduPilot goes on triggering
            self.camera.trigger_every(0)
        super()._enter(number)

    def _take_off(self, params: Sequence[float]) -> int:
        given = math.isfinite(params[6])  # above sea level, not above home
        asked_m = params[6] - self.body.terrain.base_amsl_m if given else -math.inf
        self._takeoff_m = max(asked_m - self.home_m[2], TAKEOFF_HEIGHT_M)
        return self._switch(TAKEOFF)

    def _start_mission(self, params: Sequence[float]) -> int:
        """Unlike ArduPilot's, it arms the vehicle."""
        if not self._feasible or params[0] >= len(self.items):
            self.say("Mission start denied! No valid mission", mav.MAV_SEVERITY_CRITICAL)
            return DENIED
        if params[0] >= 0 and params[0] != self.sortie.index:
            self.sortie.go_to_item(int(params[0]))
            self._resume_mission()
        self._switch(MISSION)
        return ACCEPTED if self.armed else self._try_arming()

    def _on_set_current(self, message: Message) -> None:
        if message.seq < len(self.items):
            self.sortie.go_to_item(message.seq)
            self._resume_mission()
        else:
            self.say("WPM: WP CURR CMD: Not in list", mav.MAV_SEVERITY_CRITICAL)
