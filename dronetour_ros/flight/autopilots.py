"""What differs between autopilots."""

from __future__ import annotations

import math
from typing import ClassVar

from dronetour_ros.flight.commands import Mode
from dronetour_ros.flight.items import Item, sortie_items
from dronetour_ros.flight.sortie import Sortie
from dronetour_ros.flight.wire import Message, enum_name, mav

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
    name: ClassVar[str]
    modes: ClassVar[dict[Mode, int]]  # as `custom_mode` in its heartbeat
    extra_streams_hz: ClassVar[dict[str, float]]
    home_first: ClassVar[bool]  # whether mission item 0 is its home
    any_yaw: ClassVar[float]
    resets_battery: ClassVar[bool]

    def items(self, sortie: Sortie) -> tuple[Item, ...]:
        return sortie_items(sortie, home_first=self.home_first, any_yaw=self.any_yaw)

    def mode(self, custom_mode: int) -> Mode:
        return next((mode for mode, code in self.modes.items() if code == custom_mode), Mode.OTHER)

    def first_item(self, sortie: Sortie) -> int:
        raise NotImplementedError

    def mode_name(self, custom_mode: int) -> str:
        raise NotImplementedError

    def mode_params(self, mode: Mode) -> tuple[int, ...]:
        """What follows the base mode in MAV_CMD_DO_SET_MODE."""
        raise NotImplementedError


class ArduCopter(Autopilot):
    name = "ArduCopter"
    # Guided, since Loiter would sink with the throttle stick down, and it arms in Guided.
    modes: ClassVar = {Mode.MISSION: 3, Mode.HOLD: 4, Mode.LAND: 9}
    extra_streams_hz: ClassVar = {"RAW_IMU": 4, "WIND": 1, "EKF_STATUS_REPORT": 1, "SIMSTATE": 0.2}
    home_first = True
    any_yaw = 0.0
    resets_battery = True

    def first_item(self, sortie: Sortie) -> int:
        """Its take-off climbs from wherever it is, in the air too."""
        return 1

    def mode_name(self, custom_mode: int) -> str:
        return enum_name("COPTER_MODE", custom_mode).removeprefix("COPTER_MODE_")

    def mode_params(self, mode: Mode) -> tuple[int, ...]:
        return (self.modes[mode],)


class PX4(Autopilot):
    name = "PX4"
    modes: ClassVar = {
        mode: 4 << 16 | sub << 24
        for mode, sub in ((Mode.HOLD, 3), (Mode.MISSION, 4), (Mode.LAND, 6))
    }
    extra_streams_hz: ClassVar = {"HIGHRES_IMU": 4, "WIND_COV": 1, "HIL_STATE_QUATERNION": 0.2}
    home_first = False
    any_yaw = math.nan
    resets_battery = False
    _MAIN: ClassVar = {1: "MANUAL", 2: "ALTITUDE", 3: "POSITION", 6: "OFFBOARD", 7: "STABILIZED"}
    _AUTO: ClassVar = {2: "TAKEOFF", 3: "HOLD", 4: "MISSION", 5: "RETURN", 6: "LAND"}

    def first_item(self, sortie: Sortie) -> int:
        """In the air the take-off is skipped. It is there since a mission must begin near home."""
        return 1 if sortie.joined_at else 0

    def mode_name(self, custom_mode: int) -> str:
        main, sub = self._split(custom_mode)
        return (self._AUTO.get(sub) if main == 4 else self._MAIN.get(main)) or f"{main}.{sub}"

    def mode_params(self, mode: Mode) -> tuple[int, ...]:
        return self._split(self.modes[mode])

    @staticmethod
    def _split(custom_mode: int) -> tuple[int, int]:
        return custom_mode >> 16 & 0xFF, custom_mode >> 24


def detect(heartbeat: Message) -> Autopilot | None:
    """The autopilot behind a heartbeat, if it is one that we can fly."""
    kinds = {mav.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduCopter, mav.MAV_AUTOPILOT_PX4: PX4}
    if heartbeat.autopilot in kinds and heartbeat.type in _MULTIROTORS:
        return kinds[heartbeat.autopilot]()
    return None
