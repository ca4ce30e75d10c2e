"""What differs between autopilots."""

from __future__ import annotations

import math
import re
from typing import ClassVar

from dronetour_ros.flight.core.commands import Mode
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.flight.mavlink.codec import Message, enum_name, is_mavlink1, mav
from dronetour_ros.flight.mavlink.mission_items import PAYLOADS, Item, Payload, sortie_items

_MULTIROTORS = {
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_COAXIAL,
    mav.MAV_TYPE_HELICOPTER,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_DODECAROTOR,
    mav.MAV_TYPE_DECAROTOR,
}


class Autopilot:
    """A kind of autopilot: its modes, its message streams and its quirks."""

    name: ClassVar[str]
    modes: ClassVar[dict[Mode, int]]  # as `custom_mode` in its heartbeat
    extra_streams_hz: ClassVar[dict[str, float]]
    home_first: ClassVar[bool]  # whether mission item 0 is its home
    any_yaw: ClassVar[float]
    payload: ClassVar[Payload]
    resets_battery: ClassVar[bool]
    window: ClassVar[int]  # how many mission items may be on their way at once
    old_protocol: ClassVar[bool] = False  # MAVLink 1, float items, data streams, and no fence
    marks_precision_landing: ClassVar[bool] = False  # in the landing item
    swaps_missions: ClassVar[bool] = False  # whole, rather than item by item as they arrive
    after_a_landing: ClassVar[tuple[Item, ...]] = ()  # what keeps it from flying later items

    def items(
        self, sortie: Sortie, *, precision_landing: bool = False, take_off: bool = True
    ) -> tuple[Item, ...]:
        return sortie_items(
            sortie,
            home_first=self.home_first,
            any_yaw=self.any_yaw,
            precision_landing=precision_landing and self.marks_precision_landing,
            take_off=take_off,
            payload=self.payload,
        )

    def needs_take_off(self, at_cruise: bool, version: tuple[int, int] | None) -> bool:
        """Whether a sortie that begins in the air has a take-off item."""
        raise NotImplementedError

    def is_complaint(self, severity: int, text: str) -> bool:
        if text.startswith("Auto mission changed"):  # by a change of course
            return False
        return bool(severity <= mav.MAV_SEVERITY_WARNING) or "fence breach" in text.lower()

    def reached_item(self, text: str) -> int | None:
        """For an autopilot that tells of its progress in words."""
        return None

    def mode(self, custom_mode: int) -> Mode:
        return next((mode for mode, code in self.modes.items() if code == custom_mode), Mode.OTHER)

    def mode_name(self, custom_mode: int) -> str:
        raise NotImplementedError

    def mode_params(self, mode: Mode) -> tuple[int, ...]:
        """What follows the base mode in MAV_CMD_DO_SET_MODE."""
        raise NotImplementedError


class ArduCopter(Autopilot):
    """ArduPilot's firmware for multirotors."""

    name = "ArduCopter"
    # Guided, since Loiter would sink with the throttle stick down, and it arms in Guided.
    modes: ClassVar = {Mode.MISSION: 3, Mode.HOLD: 4, Mode.LAND: 9}
    extra_streams_hz: ClassVar = {
        "RAW_IMU": 4,
        "WIND": 1,
        "EKF_STATUS_REPORT": 1,
        "FENCE_STATUS": 1,
        "SIMSTATE": 0.2,
    }
    home_first = True
    any_yaw = 0.0
    payload = PAYLOADS["ardupilot"]
    resets_battery = True
    window = 4  # it takes the next item unasked, and gives any item on request

    def needs_take_off(self, at_cruise: bool, version: tuple[int, int] | None) -> bool:
        """Its take-off climbs from wherever it is, in the air too."""
        return not at_cruise

    def mode_name(self, custom_mode: int) -> str:
        return enum_name("COPTER_MODE", custom_mode).removeprefix("COPTER_MODE_")

    def mode_params(self, mode: Mode) -> tuple[int, ...]:
        return (self.modes[mode],)


class Solo(ArduCopter):
    """The 3DR Solo's own firmware: an ArduCopter of 2015."""

    name = "Solo"
    extra_streams_hz: ClassVar = {}
    payload = PAYLOADS["solo"]
    resets_battery = False
    old_protocol = True
    # It would take off again for the next item. A jump to item 0 ends its mission.
    after_a_landing = (Item(mav.MAV_CMD_DO_JUMP, mav.MAV_FRAME_MISSION, (0, 1, 0, 0)),)
    # For each data stream, a message that shows it to be running, and its rate.
    data_streams: ClassVar = {
        mav.MAV_DATA_STREAM_POSITION: ("GLOBAL_POSITION_INT", 4),
        mav.MAV_DATA_STREAM_EXTRA1: ("ATTITUDE", 4),
        mav.MAV_DATA_STREAM_EXTENDED_STATUS: ("SYS_STATUS", 2),
        mav.MAV_DATA_STREAM_RAW_SENSORS: ("RAW_IMU", 4),
        mav.MAV_DATA_STREAM_EXTRA3: ("EKF_STATUS_REPORT", 1),
    }
    _SEVERITY_HIGH = 3  # on its own scale, which rises where MAV_SEVERITY falls
    _GOOD_NEWS = ("Arm: OK", "ARMING MOTORS", "DISARMING MOTORS")

    def is_complaint(self, severity: int, text: str) -> bool:
        return severity >= self._SEVERITY_HIGH and text not in self._GOOD_NEWS

    def reached_item(self, text: str) -> int | None:
        found = re.fullmatch(r"Reached Command #([0-9]+)", text)
        return int(found[1]) if found else None


class PX4(Autopilot):
    """The PX4 autopilot on a multirotor."""

    name = "PX4"
    modes: ClassVar = {
        mode: 4 << 16 | sub << 24
        for mode, sub in ((Mode.HOLD, 3), (Mode.MISSION, 4), (Mode.LAND, 6))
    }
    extra_streams_hz: ClassVar = {
        "HIGHRES_IMU": 4,
        "WIND_COV": 1,
        "HIL_STATE_QUATERNION": 0.2,
        "CAMERA_IMAGE_CAPTURED": 20,  # at most: one for each photograph. Lean links leave it out
    }
    home_first = False
    any_yaw = math.nan
    payload = PAYLOADS["px4"]
    resets_battery = False
    window = 1
    marks_precision_landing = swaps_missions = True
    _MAIN: ClassVar = {1: "MANUAL", 2: "ALTITUDE", 3: "POSITION", 6: "OFFBOARD", 7: "STABILIZED"}
    _AUTO: ClassVar = {2: "TAKEOFF", 3: "HOLD", 4: "MISSION", 5: "RETURN", 6: "LAND"}

    def needs_take_off(self, at_cruise: bool, version: tuple[int, int] | None) -> bool:
        """It is skipped, but up to 1.13 a mission must begin near home.

        1.14 and 1.15 want it to begin near the vehicle instead.
        """
        return version is not None and version < (1, 14)

    def mode_name(self, custom_mode: int) -> str:
        main, sub = self._split(custom_mode)
        return (self._AUTO.get(sub) if main == 4 else self._MAIN.get(main)) or f"{main}.{sub}"

    def mode_params(self, mode: Mode) -> tuple[int, ...]:
        return self._split(self.modes[mode])

    @staticmethod
    def _split(custom_mode: int) -> tuple[int, int]:
        return custom_mode >> 16 & 0xFF, custom_mode >> 24


def is_supported(heartbeat: Message) -> bool:
    makers = (mav.MAV_AUTOPILOT_ARDUPILOTMEGA, mav.MAV_AUTOPILOT_PX4)
    return heartbeat.autopilot in makers and heartbeat.type in _MULTIROTORS


def detect(heartbeat: Message, capabilities: int | None = None) -> Autopilot | None:
    """The autopilot behind a supported heartbeat. None when its capabilities must tell, since
    a later ArduCopter may speak MAVLink 1 too."""
    if heartbeat.autopilot == mav.MAV_AUTOPILOT_PX4:
        return PX4()
    if not is_mavlink1(heartbeat):
        return ArduCopter()
    if capabilities is None:
        return None
    return ArduCopter() if capabilities & mav.MAV_PROTOCOL_CAPABILITY_MISSION_INT else Solo()
