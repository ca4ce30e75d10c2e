"""The whole vehicle, with no socket and no wall clock: bytes go in, time passes, bytes come out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from dronetour_ros.errors import InputError
from dronetour_ros.mission.model import Mission
from dronetour_ros.sim.autopilot.ardupilot import ArduCopter
from dronetour_ros.sim.autopilot.base import Autopilot
from dronetour_ros.sim.autopilot.px4 import Px4
from dronetour_ros.sim.autopilot.solo import Solo
from dronetour_ros.sim.faults import Fault, course
from dronetour_ros.sim.mavlink.radio import Radio
from dronetour_ros.sim.pads import Pads
from dronetour_ros.sim.physics.airframe import IDLE_SHARE, Airframe, Body
from dronetour_ros.sim.physics.battery import Battery
from dronetour_ros.sim.world import Event, World

AUTOPILOTS: dict[str, type[Autopilot]] = {"ardupilot": ArduCopter, "px4": Px4, "solo": Solo}
FLIGHT_STEP_US, UPLOAD_STEP_US, GROUND_STEP_US = 100_000, 50_000, 1_000_000
REBOOT_S = 8.0  # of silence


@dataclass(frozen=True)
class Truth:
    """A simulated vehicle's true state.

    What is really so, whatever the telemetry says. Places are measured from the base.
    """

    time_s: float
    east_m: float
    north_m: float
    up_m: float
    soc: float
    lowest_soc: float
    energy_wh: float  # drawn so far; charging takes nothing off
    armed: bool
    airborne: bool
    pad: str | None
    crashed: bool


class SimVehicle:
    """A simulated drone that speaks MAVLink.

    It starts disarmed on its spot of the pad that it starts from, with its starting charge.

    It has just been switched on, unless `settled` skips the wait for a position estimate.
    Vehicles that are given one `world` share its weather and pads. Of `faults`, it takes its own.
    """

    def __init__(
        self,
        mission: Mission,
        autopilot: str = "ardupilot",
        system_id: int = 1,
        seed: int = 0,
        silent_pads: bool = False,
        settled: bool = False,
        world: World | None = None,
        faults: Iterable[Fault] = (),
    ) -> None:
        if autopilot not in AUTOPILOTS:
            raise InputError(f"'{autopilot}' is not an autopilot. Use {', '.join(AUTOPILOTS)}.")
        if not 0 < system_id < 256:
            raise InputError(f"A MAVLink system id is from 1 to 255, not {system_id}.")
        self.system_id, self.world = system_id, world or World(mission, seed)
        self.weather = self.world.weather
        self.mission = mission = mission.flown_by(system_id - 1)
        self.body = Body(Airframe(mission.drone, mission.payload_kg), self.world.terrain)
        self.body.position_m = self.world.start_m(system_id)
        self.battery = Battery(
            mission.drone.battery_wh, mission.initial_soc, self.body.airframe.hover_w
        )
        self.pads = Pads(self.world, self.battery, system_id)
        self.autopilot = AUTOPILOTS[autopilot](mission, self.body, self.battery, system_id)
        if settled:
            self.autopilot.settled_at_s = 0.0
        self._silent_pads = silent_pads
        self._now_us, self._owed_us = 0, 0.0
        self.drain = 1.0  # times the power that its physics asks for
        self.uplink, self.downlink = (Radio(f"{seed} {system_id} {way}") for way in ("up", "down"))
        self._boots_at_s: float | None = None  # while the autopilot is off
        self._sent = bytearray()
        self._faults = [(f, course(f, self, seed)) for f in faults if f.drone == system_id]
        self.world.track(system_id, self.body.position_m, 0.0)
        self._run_faults()

    @property
    def parked(self) -> bool:
        return not (self.autopilot.armed or self.body.airborne)

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """As a ground station would. One that is not simulated is passed over."""
        for name, value in values.items():
            self.autopilot.parameters.set(name, value)

    @property
    def truth(self) -> Truth:
        body, battery, pad = self.body, self.battery, self.pads.under
        return Truth(
            body.time_s,
            *body.position_m,
            soc=battery.soc,
            lowest_soc=battery.lowest_soc,
            energy_wh=battery.drawn_wh,
            armed=self.autopilot.armed,
            airborne=body.airborne,
            pad=pad.name if pad else None,
            crashed=body.crashed,
        )

    def receive(self, data: bytes) -> None:
        """Take bytes from the link, cut anywhere. The answers leave with the next step."""
        arrived = self.uplink.carry(data, self.body.time_s)
        if arrived and self._boots_at_s is None:
            self.autopilot.receive(arrived)

    def reboot(self, off_s: float = REBOOT_S) -> None:
        """Switch the autopilot off, and on again after that time."""
        self._transmit()
        self.autopilot.armed = self.autopilot.wants_reboot = False
        self._boots_at_s = self.body.time_s + off_s

    def step(self, dt_s: float) -> bytes:
        """Let time pass, and return what was sent. A step of 0 collects the answers alone."""
        if not 0 <= dt_s < math.inf:
            raise ValueError(f"dt_s must be a number from 0, not {dt_s}")
        self._owed_us += dt_s * 1e6
        end_us = self._now_us + round(self._owed_us)
        self._owed_us -= round(self._owed_us)
        while self._now_us < end_us:
            grid_us = self._grid_us()
            next_us = (self._now_us // grid_us + 1) * grid_us
            due_us = self.autopilot.telemetry.next_due_us if self._boots_at_s is None else end_us
            self._advance_to(min(next_us, end_us, due_us))
        self._transmit()
        sent, self._sent = bytes(self._sent), bytearray()
        return sent

    def _transmit(self) -> None:
        self._sent += self.downlink.carry(self.autopilot.wire.take(), self.body.time_s)

    def _run_faults(self) -> None:
        for fault, steps in self._faults:
            if text := next(steps, None):
                self.world.events.append(Event(self.body.time_s, self.system_id, fault.kind, text))

    def _boot(self) -> None:
        before, self._boots_at_s = self.autopilot, None
        self.autopilot = type(before)(self.mission, self.body, self.battery, self.system_id)
        self.autopilot.recall(before)

    def _grid_us(self) -> int:
        if self.autopilot.transfer.busy:
            return UPLOAD_STEP_US
        return GROUND_STEP_US if self.parked and not self.uplink.poor else FLIGHT_STEP_US

    def _advance_to(self, now_us: int) -> None:
        body = self.body
        dt_s = (now_us - self._now_us) / 1e6
        self._now_us, body.time_s = now_us, now_us / 1e6
        parked = self.parked
        if not parked:
            self._run_motors(dt_s)
        elif body.crashed:
            self.battery.power_w = 0.0
        else:
            self.pads.serve(dt_s)
        if self._boots_at_s is None:
            self._run_autopilot(dt_s, parked)
        elif body.time_s >= self._boots_at_s:
            self._boot()
        self._transmit()
        self._run_faults()

    def _run_autopilot(self, dt_s: float, parked: bool) -> None:
        autopilot, body, now_us = self.autopilot, self.body, self._now_us
        if self.uplink.poor:
            self.receive(b"")
        autopilot.gauge.count(dt_s)
        autopilot.tick()
        autopilot.telemetry.send_due(now_us)
        if parked and now_us % GROUND_STEP_US == 0 and not (self._silent_pads or body.crashed):
            self.pads.report(autopilot.wire, (self.system_id + autopilot.PAD_SYSTEM - 1) % 255 + 1)
        if autopilot.wants_reboot:
            self.reboot()

    def _run_motors(self, dt_s: float) -> None:
        autopilot, body = self.autopilot, self.body
        self.pads.undock()
        wanted_mps = autopilot.wanted_mps() if autopilot.armed else None
        if body.airborne or (wanted_mps and wanted_mps[2] > 0):
            body.wind_mps = self.weather.wind_mps(body.time_s)
            power_w = body.fly(wanted_mps and autopilot.guidance.steer(wanted_mps, dt_s), dt_s)
            self.pads.under = None if body.airborne else self.world.pad_at(body.position_m)
            self.world.track(self.system_id, body.position_m, body.time_s)
            self.world.first_take_off_s = min(self.world.first_take_off_s, body.time_s)
        else:
            power_w = IDLE_SHARE * body.airframe.hover_w
        self.battery.draw(self.drain * power_w, dt_s)
        body.crashed |= body.airborne and self.battery.soc <= 0
        if autopilot.armed and (body.crashed or self.battery.soc <= 0):
            autopilot.disarm()
