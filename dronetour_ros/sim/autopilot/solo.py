"""The 3DR Solo's own firmware, 1.5.4: an ArduCopter of 2015, told by what it lacks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from dronetour_ros.mission.model import Mission
from dronetour_ros.sim.autopilot.ardupilot import AUTO, ArduCopter
from dronetour_ros.sim.autopilot.base import FORCE
from dronetour_ros.sim.autopilot.failsafes import SoloFailsafes
from dronetour_ros.sim.autopilot.guidance import Manoeuvre
from dronetour_ros.sim.autopilot.limits import Limits
from dronetour_ros.sim.autopilot.parameters import Tunable
from dronetour_ros.sim.mavlink import items
from dronetour_ros.sim.mavlink.codec import Message, mav
from dronetour_ros.sim.mavlink.items import Item, RefusedError
from dronetour_ros.sim.physics.airframe import Body, Vector
from dronetour_ros.sim.physics.battery import Battery

_SEVERITY_LOW, _SEVERITY_HIGH = 1, 3  # its own scale, which runs against MAV_SEVERITY


class Solo(ArduCopter):
    """A simulated 3DR Solo, on its own firmware."""

    MAVLINK = 1
    VERSION = CAPABILITIES = PREARM_BIT = 0
    EKF_FLAGS = 0x03A5  # no position is claimed before arming
    PROTOCOL = ArduCopter.PROTOCOL._replace(
        give_up_s=6.0,
        give_up_result=None,
        busy_result=None,
        recounts=False,
        asks_again=True,
        asks_reader=True,
        max_fence=0,
        max_rally=0,
    )
    STREAMS: ClassVar[Mapping[int, Sequence[str]]] = {
        **ArduCopter.STREAMS,
        mav.MAV_DATA_STREAM_EXTRA3: ("SYSTEM_TIME", "EKF_STATUS_REPORT"),
    }
    TUNABLE: ClassVar[Tunable] = {
        name: limit for name, limit in ArduCopter.TUNABLE.items() if name != "LAND_ALT_LOW"
    }
    DEFAULT_HZ: ClassVar[Mapping[str, float]] = {"HEARTBEAT": 1}
    LIMITS = Limits(speed_mps=5.0, jerk_mps3=math.inf, touchdown_mps=0.5, return_height_m=15.0)
    SPOOL_S, SETTLE_S, IDLE_S = 1.0, 4.0, 15.0
    FAILSAFES = SoloFailsafes
    SHOOTS_AT_ONCE = False
    FLIES_ON_AFTER_LANDING = True

    def __init__(self, mission: Mission, body: Body, battery: Battery, system_id: int) -> None:
        super().__init__(mission, body, battery, system_id)
        for name in ("MISSION_ITEM_INT", "MISSION_REQUEST_INT", "TIMESYNC", "SETUP_SIGNING"):
            del self._handlers[name]
        for name in ("DO_SET_MODE", "SET_MESSAGE_INTERVAL", "REQUEST_MESSAGE", "BATTERY_RESET"):
            del self._commands[getattr(mav, f"MAV_CMD_{name}")]
        del (
            self._commands[mav.MAV_CMD_GET_HOME_POSITION],
            self._commands[mav.MAV_CMD_DO_FENCE_ENABLE],
        )
        self._handlers["COMMAND_INT"] = self._refuse

    @property
    def streams(self) -> bool:
        return not self.transfer.busy

    def tick(self) -> None:
        """Disarmed, it keeps saying where home is and whether it would arm."""
        super().tick()
        if not self.armed and self.body.time_s % 1 == 0:
            self.telemetry.send("HOME_POSITION")
            if self.body.time_s % 2 == 0:
                ready = self.mode.armable and not self.defect
                self.say("Arm: OK" if ready else self._refusal(), mav.MAV_SEVERITY_CRITICAL)

    def say(self, text: str, severity: int = mav.MAV_SEVERITY_INFO) -> None:
        grave = severity <= mav.MAV_SEVERITY_WARNING
        super().say(text, _SEVERITY_HIGH if grave else _SEVERITY_LOW)

    def change_speed(self, kind: float, speed_mps: float) -> None:
        super().change_speed(1, speed_mps)

    def height_m(self, item: Item) -> float:
        return super().height_m(item._replace(frame=items.ABOVE_HOME))

    def stored(self, item: Item) -> Item:
        params = tuple(value if math.isfinite(value) else 0.0 for value in item.params)
        if (item.command, params[0]) == (items.JUMP, 0):
            return item._replace(frame=items.ABOVE_SEA)
        try:
            if item.command != items.DELAY:
                kept = super().stored(item._replace(params=params))
                return kept._replace(params=(*kept.params[:3], 0.0))
        except RefusedError:
            pass
        raise RefusedError(mav.MAV_MISSION_INVALID)  # its one answer to every fault

    def loses(self, index: int) -> bool:
        return False

    def pass_waypoint(self, goal_m: Vector, following: Item | None) -> Manoeuvre:
        return self.guidance.cut_corner(goal_m)

    def on_mission(self, uploaded: list[Item], current: int) -> None:
        self.say("flight plan received")

    def on_upload_timeout(self) -> None:
        pass

    def on_item_started(self, index: int, item: Item) -> None:
        pass

    def on_item_done(self, index: int, item: Item) -> None:
        if item.command == items.WAYPOINT:
            self.say(f"Reached Command #{index}")

    def _announce(self, text: str) -> None:
        self.say(text.upper(), mav.MAV_SEVERITY_CRITICAL)

    def _refusal(self) -> str:
        return f"PreArm: {self.defect}" if self.defect else "Arm: Mode not armable"

    def _rewind(self) -> None:
        self.sortie.go_to_item(0)

    def _may_enter_auto(self) -> bool:
        return not self.armed or len(self.items) > 1

    def _start_mission(self, params: Sequence[float]) -> int:
        return self._switch(AUTO)

    def _arm_or_disarm(self, params: Sequence[float]) -> int:
        if params[0] == 0 and self.body.airborne and params[1] != FORCE:
            return mav.MAV_RESULT_UNSUPPORTED
        if params[0] == 1 and not self.mode.armable:  # it checks even when it is armed
            return self._try_arming()
        return super()._arm_or_disarm(params)

    def _refuse(self, message: Message) -> None:
        self._acknowledge(message, message.command, mav.MAV_RESULT_UNSUPPORTED)
