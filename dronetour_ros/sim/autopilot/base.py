"""What the autopilots have in common: modes, arming, commands and the flight they lead to."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from dronetour_ros.mission.model import Mission
from dronetour_ros.sim.autopilot.camera import Camera
from dronetour_ros.sim.autopilot.failsafes import Failsafes
from dronetour_ros.sim.autopilot.fence_rally import Fence, Rally
from dronetour_ros.sim.autopilot.guidance import Guidance, Manoeuvre
from dronetour_ros.sim.autopilot.limits import Limits
from dronetour_ros.sim.autopilot.navigator import Navigator
from dronetour_ros.sim.autopilot.parameters import Parameters, Tunable
from dronetour_ros.sim.mavlink import items
from dronetour_ros.sim.mavlink.codec import Codec, Message, mav
from dronetour_ros.sim.mavlink.items import Item
from dronetour_ros.sim.mavlink.mission_protocol import TransferRules, Transfers
from dronetour_ros.sim.mavlink.telemetry import Telemetry
from dronetour_ros.sim.physics.airframe import STILL, Body, Vector
from dronetour_ros.sim.physics.battery import Battery, Gauge

ACCEPTED, FAILED, DENIED = mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_FAILED, mav.MAV_RESULT_DENIED
MIN_SPEED_MPS = 0.05
FORCE = 21196  # param2 of a disarm that is obeyed even in the air

Command = Callable[[Sequence[float]], int]  # from param1 to param7, to a MAV_RESULT


class Does(Enum):
    """The behaviour of a flight mode."""

    HOLD = auto()  # the pilot's modes too: the sticks are centred
    MISSION = auto()
    LAND = auto()
    RETURN = auto()


class Mode(NamedTuple):
    """A flight mode of one autopilot."""

    name: str
    does: Does
    armable: bool
    flags: int  # of HEARTBEAT's base_mode


class Autopilot(ABC):
    """A simulated autopilot, with what all three makes share."""

    KIND: ClassVar[int]
    MAVLINK: ClassVar[int] = 2
    VERSION: ClassVar[int]
    CAPABILITIES: ClassVar[int]
    PREARM_BIT: ClassVar[int] = mav.MAV_SYS_STATUS_PREARM_CHECK
    EKF_FLAGS: ClassVar[int] = 0x033F  # of EKF_STATUS_REPORT, when all is well
    BOOT_S: ClassVar[float] = 0.0  # until its position estimate has settled
    MODES: ClassVar[Mapping[int, Mode]]
    BOOT_MODE: ClassVar[int]
    PROTOCOL: ClassVar[TransferRules]
    FIRST_ITEM: ClassVar[int]
    MESSAGES: ClassVar[Sequence[str]]
    DEFAULT_HZ: ClassVar[Mapping[str, float]]
    TUNABLE: ClassVar[Tunable]
    LIMITS: ClassVar[Limits]
    FAILSAFES: ClassVar[type[Failsafes]]
    RETURN_PAUSE_S: ClassVar[float]
    SPOOL_S: ClassVar[float]  # from the start of a take-off to leaving the ground
    SETTLE_S: ClassVar[float]  # from touching the ground to disarming
    IDLE_S: ClassVar[float] = 10.0  # armed with nothing to do
    TAKES_OFF_UNASKED: ClassVar[bool] = False
    YAWS_AT_WAYPOINTS: ClassVar[bool] = False
    FLIES_ON_AFTER_LANDING: ClassVar[bool] = False  # if items follow
    SHOOTS_AT_ONCE: ClassVar[bool] = True  # if the item that sets a photo distance asks for it
    RETURN_MODE: ClassVar[str] = "RTL"
    PAD_SYSTEM: ClassVar[int] = 0  # what a pad adds to the system id that it reports under

    def __init__(self, mission: Mission, body: Body, battery: Battery, system_id: int) -> None:
        self.body, self.battery, self.frame = body, battery, mission.frame
        self.wire = Codec(system_id, self.MAVLINK)
        self.gauge = Gauge(battery, body.airframe.hover_w)
        self.guidance = Guidance(body, self.LIMITS.tuned(mission), mission.drone.max_speed_mps)
        self.patience = 1.0  # stretches every wait for the ground station
        self.settled_at_s = body.time_s + self.BOOT_S
        self.balks, self.refused_armings = False, 0  # a fault that shows on arming alone
        self.wants_reboot = False
        self.armed, self.mode_number = False, self.BOOT_MODE
        self._home_locked = False
        self.items: list[Item] = []
        self.values = self._settable()  # parameters, by name
        frame, gauge, guidance = self.frame, self.gauge, self.guidance
        self.fence, self.rally = Fence(self, frame), Rally(self, frame)
        self.failsafes = self.FAILSAFES(
            self, body, battery, gauge, guidance, self.fence, self.rally
        )
        self.telemetry = Telemetry(self, self.wire, frame, body, battery, gauge, self.failsafes)
        is_ardupilot = self.KIND == mav.MAV_AUTOPILOT_ARDUPILOTMEGA
        self.camera = Camera(body, frame, self.wire, is_ardupilot=is_ardupilot)
        self.sortie = Navigator(self, frame, body, guidance, self.failsafes, self.telemetry)
        self.transfer = Transfers(self, mission=self, fence=self.fence, rally=self.rally)
        self._task: Manoeuvre = self.guidance.hold()
        self._busy_s = 0.0  # when it last flew, or was armed
        bytewise = self.KIND == mav.MAV_AUTOPILOT_PX4
        self.parameters = Parameters(
            self.wire, self.guidance, self.TUNABLE, self.values, self._fixed(), bytewise
        )
        self._handlers: dict[str, Callable[[Message], None]] = {
            **self.parameters.handlers,
            **self.transfer.handlers,
            "HEARTBEAT": self.failsafes.on_heartbeat,
            "COMMAND_LONG": self._on_command,
            "COMMAND_INT": self._on_command,
            "SET_MODE": self._on_set_mode,
            "MISSION_SET_CURRENT": self._on_set_current,
            "TIMESYNC": self._on_timesync,
        }
        self._commands: dict[int, Command] = {
            mav.MAV_CMD_COMPONENT_ARM_DISARM: self._arm_or_disarm,
            mav.MAV_CMD_DO_CHANGE_SPEED: self._change_speed,
            mav.MAV_CMD_DO_SET_HOME: self._set_home,
            mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES: lambda _: self._send("AUTOPILOT_VERSION"),
            mav.MAV_CMD_GET_HOME_POSITION: lambda _: self._send("HOME_POSITION"),
            mav.MAV_CMD_REQUEST_MESSAGE: self._request_message,
            mav.MAV_CMD_SET_MESSAGE_INTERVAL: self._set_message_interval,
            mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN: self._ask_reboot,
        }

    @property
    def home_m(self) -> Vector:
        return self.guidance.home_m

    @property
    def mode(self) -> Mode:
        return self.MODES[self.mode_number]

    @property
    def mode_name(self) -> str:
        return self.mode.name

    @property
    def base_mode(self) -> int:
        return self.mode.flags | (mav.MAV_MODE_FLAG_SAFETY_ARMED if self.armed else 0)

    @property
    def landed_state(self) -> int:
        if not self.body.airborne:
            return mav.MAV_LANDED_STATE_ON_GROUND
        if self.guidance.descending:
            return mav.MAV_LANDED_STATE_LANDING
        if self.guidance.climbing_out:
            return mav.MAV_LANDED_STATE_TAKEOFF
        return mav.MAV_LANDED_STATE_IN_AIR

    @property
    def current_item(self) -> int:
        return self.sortie.index

    @property
    def system_status(self) -> int:
        if self.failsafes.critical:
            return mav.MAV_STATE_CRITICAL
        return mav.MAV_STATE_ACTIVE if self.armed else mav.MAV_STATE_STANDBY

    @property
    def streams(self) -> bool:
        """Whether it sends more than heartbeats just now."""
        return True

    @property
    def settled(self) -> bool:
        return self.body.time_s >= self.settled_at_s

    @property
    def defect(self) -> str | None:
        """Why it fails its checks before arming, even in a mode that can arm."""
        if self.body.crashed:
            return "Vehicle has crashed"
        if self.battery.soc <= 0:
            return "Battery below minimum arming voltage"
        return self.failsafes.refusal()

    def recall(self, before: Autopilot) -> None:
        """After a reboot: what is in storage is kept, and the battery is taken to be full."""
        self.items, self.patience, self.balks = before.items, before.patience, before.balks
        self.guidance.limits = before.guidance.limits
        self.guidance.reset_speeds()
        self.gauge.reset(1.0)
        self.values.update(before.values)
        self.camera.photos = before.camera.photos
        self.fence.on_mission(before.fence.items, 0)
        self.rally.on_mission(before.rally.items, 0)
        if key := before.wire.signing.secret_key:  # a minute on, so that nothing can be replayed
            self.wire.sign_with(key, before.wire.signing.timestamp + 6_000_000)

    def receive(self, data: bytes) -> None:
        for message in self.wire.decode(data):
            handler = self._handlers.get(message.get_type())
            system = getattr(message, "target_system", 0)
            component = getattr(message, "target_component", 0)
            if handler and system in (0, self.wire.system_id) and component in (0, 1):
                handler(message)

    def tick(self) -> None:
        """Keep the protocol's timers, and watch for failsafes."""
        self.transfer.tick()
        self.failsafes.tick()
        self.camera.tick()

    def force(self, mode_name: str) -> None:
        """A failsafe's change of mode."""
        number = next(number for number, mode in self.MODES.items() if mode.name == mode_name)
        if number != self.mode_number:
            self._enter(number)

    def wanted_mps(self) -> Vector:
        """Advance the flight by one step. Call only while armed."""
        wanted = next(self._task, None)
        if wanted is None:
            self._start(self.guidance.hold())
        if self.body.airborne or self.guidance.climbing_out:
            self._busy_s = self.body.time_s
        elif self.waited(self._busy_s, self.IDLE_S):
            self.disarm()
        return wanted or STILL

    def waited(self, since_s: float, limit_s: float) -> bool:
        return self.body.time_s - since_s >= limit_s * self.patience - 1e-9

    def say(self, text: str, severity: int = mav.MAV_SEVERITY_INFO) -> None:
        self.wire.send("statustext", severity, text.encode()[:50])

    def disarm(self) -> None:
        self.armed = False
        self._start(self.guidance.hold())

    def settle(self) -> Manoeuvre:
        """The land detector's wait on the ground, and then the motors stop."""
        yield from self.guidance.hold(self.SETTLE_S)
        self.disarm()
        yield STILL

    def height_m(self, item: Item) -> float:
        """Above the base."""
        terrain = self.body.terrain
        if item.frame == items.ABOVE_HOME:
            return item.alt_m + self.home_m[2]
        if item.frame == items.ABOVE_TERRAIN:
            placed = item.lat or item.lon
            xy_m = self.frame.to_xy(item.lat, item.lon) if placed else self.body.position_m[:2]
            return item.alt_m + terrain.height_m(*xy_m)
        return item.alt_m - terrain.base_amsl_m

    def change_speed(self, kind: float, speed_mps: float) -> None:
        if MIN_SPEED_MPS <= speed_mps < math.inf:
            self.guidance.active.speed_mps = speed_mps

    def take_off_for(self, goal_m: Vector) -> Manoeuvre:
        return self.guidance.take_off(goal_m[2], self.SPOOL_S)

    def item_to_send(self, seq: int) -> Item | None:
        return self.items[seq] if seq < len(self.items) else None

    def check(self, uploaded: list[Item]) -> None:  # noqa: B027
        """A mission is never refused as a whole, as a fence can be."""

    def loses(self, index: int) -> bool:
        """Whether the speed change at that index has no effect."""
        return False

    @abstractmethod
    def stored(self, item: Item) -> Item:
        """The item as it is kept. Raises RefusedError."""

    @abstractmethod
    def pass_waypoint(self, goal_m: Vector, following: Item | None) -> Manoeuvre:
        """Fly to a waypoint that has no hold."""

    @abstractmethod
    def clear_mission(self) -> bool: ...
    @abstractmethod
    def on_mission(self, uploaded: list[Item], current: int) -> None: ...
    @abstractmethod
    def on_upload_timeout(self) -> None: ...
    @abstractmethod
    def on_item_started(self, index: int, item: Item) -> None: ...
    @abstractmethod
    def on_item_done(self, index: int, item: Item) -> None: ...
    @abstractmethod
    def _fixed(self) -> Mapping[str, float]: ...
    @abstractmethod
    def _arm_or_disarm(self, params: Sequence[float]) -> int: ...
    @abstractmethod
    def _on_set_mode(self, message: Message) -> None: ...
    @abstractmethod
    def _on_set_current(self, message: Message) -> None: ...

    def _settable(self) -> dict[str, float]:
        return dict(self.FAILSAFES.DEFAULTS)

    def _balk(self, text: str) -> str | None:
        self.refused_armings += self.balks
        return text if self.balks else None

    def _ask_reboot(self, params: Sequence[float]) -> int:
        if params[0] != 1:
            return mav.MAV_RESULT_UNSUPPORTED
        self.wants_reboot = not self.armed
        return ACCEPTED if self.wants_reboot else FAILED

    def _arm(self) -> None:
        self.armed, self._busy_s = True, self.body.time_s
        self._move_home()
        self._enter(self.mode_number)

    def _move_home(self) -> None:
        if not self._home_locked:
            self.guidance.home_m = self.body.position_m
            self.telemetry.send("HOME_POSITION")

    def _enter(self, number: int) -> None:
        changed, self.mode_number = number != self.mode_number, number
        self.guidance.reset_speeds()
        self._start(self._mode_task())
        if changed:
            self.telemetry.send("HEARTBEAT")

    def _start(self, task: Manoeuvre) -> None:
        self.guidance.descending = self.guidance.climbing_out = False
        self._task = task

    def _mode_task(self) -> Manoeuvre:
        does = self.mode.does
        if does is Does.MISSION:
            yield from self.sortie.fly()
        elif does is Does.LAND:
            yield from self.guidance.land()
        elif does is Does.RETURN:
            yield from self.guidance.return_to(self.failsafes.return_point_m(), self.RETURN_PAUSE_S)
        if does is not Does.HOLD and not self.body.airborne:
            yield from self.settle()

    def _resume_mission(self) -> None:
        """After the items or the current one have changed."""
        if self.mode.does is Does.MISSION:
            self._start(self._mode_task())

    def _on_command(self, message: Message) -> None:
        params = [message.param1, message.param2, message.param3, message.param4]
        if message.get_type() == "COMMAND_INT":
            params += [message.x / 1e7, message.y / 1e7, message.z]
        else:
            params += [message.param5, message.param6, message.param7]
        command = self._commands.get(message.command)
        result = command(params) if command else mav.MAV_RESULT_UNSUPPORTED
        self._acknowledge(message, message.command, result)

    def _acknowledge(self, message: Message, command: int, result: int) -> None:
        to = {"target_system": message.get_srcSystem()}
        to["target_component"] = message.get_srcComponent()
        self.wire.send("command_ack", command, result, **to)

    def _on_timesync(self, message: Message) -> None:
        if message.tc1 == 0:
            self.wire.send("timesync", self.telemetry.uptime_us * 1000, message.ts1)

    def _send(self, name: str) -> int:
        self.telemetry.send(name)
        return ACCEPTED

    def _request_message(self, params: Sequence[float]) -> int:
        name = self.telemetry.names.get(params[0])
        return self._send(name) if name else FAILED

    def _set_message_interval(self, params: Sequence[float]) -> int:
        name, interval_us = self.telemetry.names.get(params[0]), params[1]
        if name is None or not math.isfinite(interval_us):
            return FAILED
        self.telemetry.set_rate(
            name, 1e6 / interval_us if interval_us else self.DEFAULT_HZ.get(name, 0)
        )
        return ACCEPTED

    def _change_speed(self, params: Sequence[float]) -> int:
        self.change_speed(params[0], params[1])
        return ACCEPTED if params[1] > 0 else FAILED

    def _set_home(self, params: Sequence[float]) -> int:
        lat, lon, amsl_m = params[4:]
        if params[0] == 1 or lat == lon == 0:
            self.guidance.home_m = self.body.position_m
        elif abs(lat) <= 90 and abs(lon) <= 180 and abs(amsl_m) < 10_000:
            self.guidance.home_m = (
                *self.frame.to_xy(lat, lon),
                amsl_m - self.body.terrain.base_amsl_m,
            )
        else:
            return FAILED
        self._home_locked = True
        return self._send("HOME_POSITION")
