"""When an autopilot refuses to arm, and when it takes over: battery, ground station and fence."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Protocol

from dronetour_ros.sim.autopilot.fence_rally import Fence, Rally
from dronetour_ros.sim.autopilot.guidance import Guidance
from dronetour_ros.sim.mavlink.codec import Message, mav
from dronetour_ros.sim.physics.airframe import Body, Vector
from dronetour_ros.sim.physics.battery import Battery, Gauge

_LOW_VOLTS_FOR_S = 10.0


class FailsafeHost(Protocol):
    """The autopilot as its failsafes see it: its parameters, its mode, and the means to act."""

    armed: bool
    values: dict[str, float]

    @property
    def mode_name(self) -> str: ...
    def waited(self, since_s: float, limit_s: float) -> bool: ...
    def say(self, text: str, severity: int) -> None: ...
    def force(self, mode_name: str) -> None: ...
    def disarm(self) -> None: ...


class Failsafes(ABC):
    """An autopilot's battery, link and geofence failsafes.

    `DEFAULTS` are the autopilot's parameters for them. An action is the name of a mode.
    """

    DEFAULTS: ClassVar[Mapping[str, float]]

    def __init__(
        self,
        autopilot: FailsafeHost,
        body: Body,
        battery: Battery,
        gauge: Gauge,
        guidance: Guidance,
        fence: Fence,
        rally: Rally,
    ) -> None:
        self._autopilot, self._values = autopilot, autopilot.values
        self._body, self._battery, self._gauge = body, battery, gauge
        self._guidance, self._fence, self._rally = guidance, fence, rally
        self._heard_s: float | None = None
        self._sagged_s: dict[str, float] = {}
        self.battery_level = 0  # the worst so far; 0 is none
        self.link_lost = self.breached = False
        self.idle_alarm = False  # a failsafe that is set to take no action

    @property
    def critical(self) -> bool:
        """What its heartbeat says."""
        return (
            self.battery_level > 0 or self.link_lost or (self.idle_alarm and self._autopilot.armed)
        )

    @property
    def fenced(self) -> bool:
        return False

    @abstractmethod
    def refusal(self) -> str | None: ...
    @abstractmethod
    def tick(self) -> None: ...

    def on_heartbeat(self, message: Message) -> None:
        if message.get_srcSystem() == self._values["SYSID_MYGCS"]:
            self._heard_s = self._body.time_s

    def return_point_m(self) -> Vector:
        return self._guidance.home_m

    def _silent_for(self, limit_s: float) -> bool:
        return self._heard_s is not None and self._autopilot.waited(self._heard_s, limit_s)

    def _is_low(self, volts: str, mah: str) -> bool:
        """By the parameters with those names. The voltage must stay low for a while."""
        now_s = self._body.time_s
        battery, corrected = self._battery, self._values.get("BATT_FS_VOLTSRC")
        if (battery.resting_estimate_v if corrected else battery.voltage_v) >= self._values[volts]:
            self._sagged_s[volts] = now_s
        sagged = now_s - self._sagged_s.setdefault(volts, now_s) > _LOW_VOLTS_FOR_S
        return sagged or self._holds_less(mah)

    def _holds_less(self, mah: str) -> bool:
        gauge = self._gauge
        return self._values[mah] > max(1000 * (gauge.capacity_ah - gauge.used_ah), 0.0)

    def _act(self, text: str, action: str | None, severity: int = mav.MAV_SEVERITY_WARNING) -> None:
        """The reason comes after the heartbeat that shows the new mode."""
        autopilot = self._autopilot
        if action and autopilot.armed and self._body.airborne:
            autopilot.force(action)
        elif action and autopilot.armed:
            autopilot.disarm()
        autopilot.say(text, severity)

    def _rally_within(self, limit_m: float, or_home: bool = True) -> Vector:
        here, home_m = self._body.position_m[:2], self._guidance.home_m
        if or_home:
            limit_m = min(limit_m, math.dist(here, home_m[:2]))
        rally = self._rally.nearest(here)
        return (*rally, home_m[2]) if rally and math.dist(here, rally) < limit_m else home_m


class ArduCopterFailsafes(Failsafes):
    """The failsafes of ArduCopter."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {
        **dict.fromkeys(("BATT_CRT_VOLT", "BATT_ARM_VOLT"), 0.0),
        **dict.fromkeys(("BATT_LOW_MAH", "BATT_CRT_MAH", "BATT_ARM_MAH"), 0),
        **dict.fromkeys(("BATT_FS_LOW_ACT", "BATT_FS_CRT_ACT", "FS_GCS_ENABLE", "FENCE_ENABLE"), 0),
        **dict.fromkeys(("BATT_FS_VOLTSRC", "PLND_ENABLED", "PLND_TYPE", "OA_TYPE"), 0),
        "BATT_LOW_VOLT": 10.5,
        "EK3_SRC1_POSZ": 3,  # as if by GPS, since its heights have no error
        "BARO_GND_TEMP": 0.0,
        "CAM1_TYPE": 1,
        "FS_THR_ENABLE": 1,
        "PLND_STRICT": 1,
        "RC_OPTIONS": 32,
        "LAND_SPEED_HIGH": 0,
        "SYSID_MYGCS": 255,
        "FS_GCS_TIMEOUT": 5.0,
        "FS_OPTIONS": 16,
        "FENCE_TYPE": 7,
        "FENCE_ACTION": 1,
        "FENCE_RADIUS": 300.0,
        "FENCE_ALT_MAX": 100.0,
        "RALLY_LIMIT_KM": 0.3,
        "RALLY_INCL_HOME": 1,
    }
    _BATTERY_ACTS: ClassVar[Mapping[float, str | None]] = {0: None, 1: "LAND", 4: "LAND"}
    _LINK_ACTS: ClassVar[Mapping[float, str]] = {4: "LAND", 5: "LAND"}
    _FENCE_ACTS: ClassVar[Mapping[float, str | None]] = {0: None, 2: "LAND", 4: "BRAKE", 5: "LAND"}
    _CONTINUE_IN_AUTO, _CONTINUE_LANDING = 2, 8  # of FS_OPTIONS

    @property
    def fenced(self) -> bool:
        return bool(self._values["FENCE_ENABLE"])

    def refusal(self) -> str | None:
        battery, values = self._battery, self._values
        checks = {
            "Battery failsafe": self.battery_level > 0,
            "Battery 1 unhealthy": not battery.monitored,
            "Battery 1 below minimum arming voltage": battery.voltage_v < values["BATT_ARM_VOLT"],
            "Battery 1 below minimum arming capacity": self._holds_less("BATT_ARM_MAH"),
            "Battery 1 low voltage failsafe": battery.voltage_v < values["BATT_LOW_VOLT"],
            "Battery 1 low capacity failsafe": self._holds_less("BATT_LOW_MAH"),
            "Battery 1 critical capacity failsafe": self._holds_less("BATT_CRT_MAH"),
            "Battery 1 voltage failsafe critical > low": self._is_inverted("VOLT"),
            "Battery 1 capacity failsafe critical > low": self._is_inverted("MAH"),
            "Fences enabled, but none selected": self.fenced and not self._has_a_fence(),
            "GCS failsafe on": self.link_lost,
            "vehicle outside fence": self.breached,
        }
        return next((text for text, fails in checks.items() if fails), None)

    def tick(self) -> None:
        if self._autopilot.armed:
            self._watch_battery()
        else:
            self._sagged_s.clear()
        self._watch_link()
        before, self.breached = self.breached, self.fenced and self._outside()
        if self.breached and not before and self._autopilot.armed:
            action = self._FENCE_ACTS.get(self._values["FENCE_ACTION"], "RTL")
            self._act("Fence Breached", action, mav.MAV_SEVERITY_NOTICE)

    def return_point_m(self) -> Vector:
        limit_m = 1000 * self._values["RALLY_LIMIT_KM"] or math.inf
        return self._rally_within(limit_m, bool(self._values["RALLY_INCL_HOME"]))

    def _watch_battery(self) -> None:
        """It holds until a reboot or a reset of the count, however full the battery gets."""
        for level, name in ((2, "CRT"), (1, "LOW")):
            if self._is_low(f"BATT_{name}_VOLT", f"BATT_{name}_MAH") and level > self.battery_level:
                self.battery_level = level
                action = self._BATTERY_ACTS.get(self._values[f"BATT_FS_{name}_ACT"], "RTL")
                self._act("Battery Failsafe", None if self._lands_on() else action)

    def _is_inverted(self, unit: str) -> bool:
        return 0 < self._values[f"BATT_LOW_{unit}"] <= self._values[f"BATT_CRT_{unit}"]

    def _lands_on(self) -> bool:
        return self._guidance.descending and bool(
            int(self._values["FS_OPTIONS"]) & self._CONTINUE_LANDING
        )

    def _has_a_fence(self) -> bool:
        kinds = int(self._values["FENCE_TYPE"])
        return bool(kinds & ~4 or (kinds & 4 and self._fence.items))

    def _watch_link(self) -> None:
        choice, before = self._values["FS_GCS_ENABLE"], self.link_lost
        self.link_lost = bool(choice) and self._silent_for(self._values["FS_GCS_TIMEOUT"])
        if self.link_lost and not before:
            goes_on = choice == 2 or int(self._values["FS_OPTIONS"]) & self._CONTINUE_IN_AUTO
            if goes_on and self._autopilot.mode_name == "AUTO":
                self._act("GCS Failsafe - Continuing Auto Mode", None)
            elif self._lands_on():
                self._act("GCS Failsafe - Continuing Landing", None)
            else:
                self._act("GCS Failsafe", self._LINK_ACTS.get(choice, "RTL"))
        elif before and not self.link_lost:
            self._act("GCS Failsafe Cleared", None)

    def _outside(self) -> bool:
        """Enabling the fence also enables a ceiling and a circle round home, unless unticked."""
        here_m, home_m, values = self._body.position_m, self._guidance.home_m, self._values
        kinds = int(values["FENCE_TYPE"])
        return bool(
            (kinds & 1 and here_m[2] - home_m[2] >= values["FENCE_ALT_MAX"])
            or (kinds & 2 and math.dist(here_m[:2], home_m[:2]) >= values["FENCE_RADIUS"])
            or (kinds & 4 and not self._fence.allows(here_m[:2]))
        )


class SoloFailsafes(Failsafes):
    """The failsafes of the Solo's firmware."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {
        "FS_BATT_ENABLE": 0,
        "FS_BATT_VOLTAGE": 10.5,
        "FS_BATT_MAH": 0.0,
        "FS_GCS_ENABLE": 1,
        "SYSID_MYGCS": 255,
    }
    _LINK_S = 5.0

    def refusal(self) -> str | None:
        return None

    def tick(self) -> None:
        autopilot, values = self._autopilot, self._values
        if not self.battery_level and self._is_low("FS_BATT_VOLTAGE", "FS_BATT_MAH"):
            self.battery_level, choice, mode = 1, values["FS_BATT_ENABLE"], autopilot.mode_name
            returns = choice and mode != "LAND" and (mode == "AUTO" or choice == 2)
            self._act("Low Battery!", "RTL" if returns else None)
        if not self._silent_for(self._LINK_S):
            self.link_lost = False
        # It misses its ground station in guided alone, which is the mode that it takes off in.
        elif values["FS_GCS_ENABLE"] and autopilot.armed and autopilot.mode_name == "GUIDED":
            if not self.link_lost:
                away_m = math.dist(self._body.position_m[:2], self._guidance.home_m[:2])
                autopilot.force("RTL" if away_m > self._guidance.limits.radius_m else "LAND")
            self.link_lost = True


class Px4Failsafes(Failsafes):
    """The failsafes of PX4."""

    DEFAULTS: ClassVar[Mapping[str, float]] = {
        "BAT_LOW_THR": 0.15,
        "BAT_CRIT_THR": 0.07,
        "BAT_EMERGEN_THR": 0.05,
        "COM_LOW_BAT_ACT": 0,
        "NAV_DLL_ACT": 0,
        "COM_DL_LOSS_T": 10,
        "GF_ACTION": 2,
        **dict.fromkeys(("GF_MAX_HOR_DIST", "GF_MAX_VER_DIST"), 0.0),
        **dict.fromkeys(("RTL_TYPE", "COM_RCL_EXCEPT"), 0),
        "NAV_RCL_ACT": 2,
        "COM_FLTT_LOW_ACT": 3,
    }
    _LEVELS = (("LOW", "Low"), ("CRIT", "Critical"), ("EMERGEN", "Emergency"))
    # By COM_LOW_BAT_ACT and level.
    _BATTERY_ACTS: ClassVar[Mapping[tuple[float, int], str]] = {
        (2, 2): "Land",
        (2, 3): "Land",
        (3, 2): "Return",
        (3, 3): "Land",
    }
    _LINK_ACTS: ClassVar[Mapping[float, str]] = {1: "Hold", 2: "Return", 3: "Land"}
    _FENCE_ACTS: ClassVar[Mapping[float, str]] = {2: "Hold", 3: "Return", 5: "Land"}
    _forced: str | None = None

    @property
    def critical(self) -> bool:
        return self._autopilot.armed and self._forced == self._autopilot.mode_name

    def on_heartbeat(self, message: Message) -> None:
        if message.type == mav.MAV_TYPE_GCS:
            self._heard_s = self._body.time_s

    def refusal(self) -> str | None:
        """The battery goes by its own count, which a charger does not raise."""
        if self._level() >= 2:
            return "Low battery"
        if self._values["NAV_DLL_ACT"] and (self._heard_s is None or self.link_lost):
            return "No connection to the ground control station"
        return None

    def tick(self) -> None:
        autopilot, values = self._autopilot, self._values
        was_lost, self.link_lost = self.link_lost, self._silent_for(values["COM_DL_LOSS_T"])
        if not autopilot.armed:
            self.battery_level, self.breached, self._forced = 0, False, None
            return
        if (level := self._level()) > self.battery_level:
            self.battery_level = level
            action = self._BATTERY_ACTS.get((values["COM_LOW_BAT_ACT"], level))
            self._act(f"{self._LEVELS[level - 1][1]} battery level", action)
        if self.link_lost and not was_lost:
            action = self._LINK_ACTS.get(values["NAV_DLL_ACT"])
            self._act("Connection to ground station lost", action)
        before, self.breached = self.breached, not self._fence.allows(self._body.position_m[:2])
        if self.breached and not before and values["GF_ACTION"]:
            self._act("Geofence violated", self._FENCE_ACTS.get(values["GF_ACTION"]))

    def return_point_m(self) -> Vector:
        return self._rally_within(math.inf)

    def _level(self) -> int:
        percent = self._gauge.percent
        return sum(
            0 <= percent < round(100 * self._values[f"BAT_{n}_THR"]) for n, _ in self._LEVELS
        )

    def _act(self, text: str, action: str | None, severity: int = mav.MAV_SEVERITY_WARNING) -> None:
        self._forced = action or self._forced
        super()._act(text, action, severity)
