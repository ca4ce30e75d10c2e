"""The whole vehicle, with no socket and no wall clock: bytes go in, time passes, bytes come out."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import Mission
from dronetour_ros.sim.airframe import IDLE_SHARE, Airframe, Body
from dronetour_ros.sim.ardupilot import ArduCopter
from dronetour_ros.sim.autopilot import Autopilot
from dronetour_ros.sim.battery import Battery
from dronetour_ros.sim.pads import Pads
from dronetour_ros.sim.px4 import Px4
from dronetour_ros.sim.solo import Solo
from dronetour_ros.sim.weather import Weather

AUTOPILOTS: dict[str, type[Autopilot]] = {"ardupilot": ArduCopter, "px4": Px4, "solo": Solo}
FLIGHT_STEP_US, UPLOAD_STEP_US, GROUND_STEP_US = 100_000, 50_000, 1_000_000


@dataclass(frozen=True)
class Truth:
    """What is really so, whatever the telemetry says. Places are measured from the base."""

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
    """It starts disarmed on the base, with the mission's starting charge.

    It has just been switched on, unless `settled` skips the wait for a position estimate.
    """

    def __init__(
        self,
        mission: Mission,
        autopilot: str = "ardupilot",
        system_id: int = 1,
        seed: int = 0,
        silent_pads: bool = False,
        settled: bool = False,
    ) -> None:
        if autopilot not in AUTOPILOTS:
            raise InputError(f"'{autopilot}' is not an autopilot. Use {', '.join(AUTOPILOTS)}.")
        if not 0 < system_id < 256:
            raise InputError(f"A MAVLink system id is from 1 to 255, not {system_id}.")
        self.weather = Weather(mission.wind, seed)
        self.body = Body(Airframe(mission.drone, mission.payload_kg))
        self.battery = Battery(mission.drone.battery_wh, mission.initial_soc)
        self.pads = Pads(mission, self.battery)
        self.autopilot = AUTOPILOTS[autopilot](mission, self.body, self.battery, system_id)
        if settled:
            self.autopilot.settled_at_s = 0.0
        self._silent_pads = silent_pads
        self._now_us, self._owed_us = 0, 0.0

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
        self.autopilot.receive(data)

    def step(self, dt_s: float) -> bytes:
        """Let time pass, and return what was sent. A step of 0 collects the answers alone."""
        if not 0 <= dt_s < math.inf:
            raise ValueError(f"dt_s must be a number from 0, not {dt_s}")
        self._owed_us += dt_s * 1e6
        end_us = self._now_us + round(self._owed_us)
        self._owed_us -= round(self._owed_us)
        telemetry = self.autopilot.telemetry
        while self._now_us < end_us:
            grid_us = self._grid_us()
            next_us = (self._now_us // grid_us + 1) * grid_us
            self._advance_to(min(next_us, end_us, telemetry.next_due_us))
        return self.autopilot.wire.take()

    def _grid_us(self) -> int:
        if self.autopilot.transfer.busy:
            return UPLOAD_STEP_US
        return FLIGHT_STEP_US if self.autopilot.armed or self.body.airborne else GROUND_STEP_US

    def _advance_to(self, now_us: int) -> None:
        autopilot, body = self.autopilot, self.body
        dt_s = (now_us - self._now_us) / 1e6
        self._now_us, body.time_s = now_us, now_us / 1e6
        parked = not (autopilot.armed or body.airborne)
        if not parked:
            self._run_motors(dt_s)
        elif body.crashed:
            self.battery.power_w = 0.0
        else:
            self.pads.serve(dt_s)
        autopilot.gauge.count(dt_s)
        autopilot.tick()
        autopilot.telemetry.send_due(now_us)
        if parked and now_us % GROUND_STEP_US == 0 and not (self._silent_pads or body.crashed):
            self.pads.report(autopilot.wire)

    def _run_motors(self, dt_s: float) -> None:
        autopilot, body = self.autopilot, self.body
        self.pads.undock()
        wanted_mps = autopilot.wanted_mps() if autopilot.armed else None
        if body.airborne or (wanted_mps and wanted_mps[2] > 0):
            body.wind_mps = self.weather.wind_mps(body.time_s)
            power_w = body.fly(wanted_mps and autopilot.guidance.steer(wanted_mps, dt_s), dt_s)
            self.pads.under = None
            if not body.airborne:
                self.pads.touch_down(body.position_m)
        else:
            power_w = IDLE_SHARE * body.airframe.hover_w
        self.battery.draw(power_w, dt_s)
        body.crashed |= body.airborne and self.battery.soc <= 0
        if autopilot.armed and (body.crashed or self.battery.soc <= 0):
            autopilot.disarm()
