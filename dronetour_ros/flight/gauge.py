"""The battery's charge, as far as it can be known.

An autopilot counts charge down from current. It does not see a recharge, and after a reboot it
claims a full battery. So the gauge starts from the last real measurement and takes off what has
been drawn since, by the worse of two counts: watt-hours, and the fall of the autopilot's percent.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.state import Battery, VehicleState
from dronetour_ros.mission.drone import Drone

PERCENT = 0.01  # MAVLink's resolution of charge
EPSILON = 1e-6
_JUMP = 2 * PERCENT + EPSILON
_GAP_S = 10.0  # a longer silence could hide a reboot
_REPORT_HOLDS_S = 10.0
# Unless it is set up otherwise, PX4's percentage is a straight line in voltage. It sags under
# load and rises on a charger, so it is no second count, and only a gross shortfall is believed.
_BY_VOLTAGE, _VOLTAGE_SLACK = "PX4", 0.25


@dataclass(frozen=True)
class Tally:
    """What a gauge needs in order to count on, after a restart."""

    soc: float | None
    source: str | None
    drawn_wh: float | None
    reading: Battery | None


class Gauge:
    def __init__(self, settings: Settings) -> None:
        self.drone: Drone | None = None
        self.source: str | None = None
        self.measured_s: float | None = None  # when evidence last came, in vehicle time
        self.drawn_wh: float | None = None  # while armed
        self._smart = settings.smart_battery
        self._resting = RestingVoltage(settings.rest_volts) if settings.rest_volts else None
        self._anchor: float | None = None
        self._energy_drop = self._percent_drop = 0.0
        self._counts_energy = self._counts_percent = False
        self._last: Battery | None = None
        self._last_report: Battery | None = None
        self._last_s = np.inf
        self._reported_s = self._rebooted_s = self._broken_s = -np.inf
        self._reboots = 0
        self._by_voltage = False

    @property
    def soc(self) -> float | None:
        if self._anchor is None:
            return None
        slack = (1.0 if self._by_voltage else PERCENT) if self._counts_energy else 0.0
        return max(self._anchor - max(self._energy_drop, self._percent_drop - slack), 0.0)

    def report(self, soc: float, source: str, state: VehicleState) -> bool:
        """Take a measurement from a pad or a person. Only one made on the ground counts."""
        if state.armed or not 0 <= soc <= 1:
            return False
        self._measure(soc, source, state.time_s)
        self._reported_s = state.time_s
        return True

    def doubt_above(self, soc: float) -> None:
        """Cap a charge that rests on nothing but the autopilot's first claim."""
        if self.measured_s is None and self.soc is not None and self.soc > soc:
            self._restart(soc)

    def assume(self, soc: float, source: str) -> None:
        """Go on from a figure that is no measurement."""
        self._restart(soc)
        self.source = source

    def tally(self, soc: float | None) -> Tally:
        """`soc` may be a reckoned one."""
        return Tally(soc, self.source, self.drawn_wh, self._last)

    def carry_on(self, tally: Tally, gap_s: float | None, state: VehicleState) -> None:
        """Take off what was drawn in `gap_s`, which is None if the autopilot has rebooted."""
        measured = self.measured_s is not None and self.soc is not None
        soc, source, self.drawn_wh = self.soc, self.source, tally.drawn_wh
        self._anchor, self._energy_drop, self._percent_drop = tally.soc, 0.0, 0.0
        self.source = tally.source
        last, reading = tally.reading, state.battery
        if gap_s is not None and last and reading:
            known = last.soc is not None and reading.soc is not None
            self._count(last, reading, gap_s, (reading.soc or 0) - (last.soc or 0) if known else 0)
        self._last, self._last_s, self._broken_s = reading, state.time_s, state.time_s
        if measured and soc is not None and source:
            self._measure(soc, source, state.time_s)

    def update(self, state: VehicleState) -> None:
        # A reading carries no time. Only the next timed message shows if it is from a new boot.
        reading, self._by_voltage = state.battery, state.autopilot == _BY_VOLTAGE
        if reading and reading is not self._last and state.time_s > reading.time_s:
            self._read(reading, state)
            self._last, self._last_s, self._reboots = reading, state.time_s, state.reboots
        report = state.pad_battery
        if report is not self._last_report:
            self._last_report = report
            if report and report.soc is not None and not report.armed:
                # It is rounded down, so a finer estimate that agrees with it stands.
                soc = self.soc
                finer = soc if soc and report.soc <= soc < report.soc + PERCENT - EPSILON else None
                self.report(finer or report.soc, "pad", state)

    def _read(self, reading: Battery, state: VehicleState) -> None:
        last, time_s = self._last, state.time_s
        reported = time_s - self._reported_s < _REPORT_HOLDS_S
        # The first reading taken in after a break may still be from before it, so doubt lasts.
        if state.reboots != self._reboots:
            self._rebooted_s = self._broken_s = time_s
        elif time_s - self._last_s > _GAP_S:
            self._broken_s = time_s
        rebooted = not reading.armed and time_s - self._rebooted_s < _GAP_S
        unbroken = time_s - self._broken_s >= _GAP_S
        change = 0.0
        if last and last.soc is not None and reading.soc is not None:
            change = reading.soc - last.soc
        corrected = rebooted or (unbroken and not reading.armed and abs(change) > _JUMP)
        if last and not corrected:
            self._count(last, reading, time_s - self._last_s, change)
        if last and reading.armed and not (self._counts_energy or self._counts_percent):
            self._anchor = None
        if reading.soc is not None and not reported:
            self._weigh_claim(reading, change, time_s, unbroken=unbroken, corrected=corrected)
        rested_soc = self._resting.update(reading, time_s) if self._resting else None
        if rested_soc is not None and not reported:
            self._measure(rested_soc, "voltage", time_s)

    def _count(self, last: Battery, reading: Battery, elapsed_s: float, change: float) -> None:
        used_wh = _used_wh(last, reading, elapsed_s)
        self._counts_energy = used_wh is not None and self.drone is not None
        self._counts_percent = bool(reading.soc)  # at 0 it has stopped counting
        if used_wh is not None and self.drone:
            self._energy_drop += used_wh / self.drone.battery_wh
            if reading.armed or last.armed:
                self.drawn_wh = (self.drawn_wh or 0.0) + used_wh
        if change < 0 or (reading.armed and change <= _JUMP):
            self._percent_drop = max(self._percent_drop - change, 0.0)

    def _weigh_claim(
        self, reading: Battery, change: float, time_s: float, *, unbroken: bool, corrected: bool
    ) -> None:
        claim, soc = reading.soc, self.soc
        assert claim is not None
        if self._smart:
            self._measure(claim, "battery", time_s)
        elif soc is None:
            if self.source is None:  # the first claim is all there is to start from
                self.source = "autopilot"
                self._restart(claim)
        elif (
            corrected
            and claim < soc - (_VOLTAGE_SLACK if self._by_voltage else _JUMP)
            and (change < 0 or not unbroken)
        ):
            self._restart(claim)
        elif change > 0 and claim > soc and unbroken and not (reading.armed or self._by_voltage):
            # Seen to rise: the battery measures itself, or someone reset the counter on purpose.
            self._measure(min(soc + change, claim), "battery", time_s)

    def _measure(self, soc: float, source: str, time_s: float) -> None:
        self._restart(soc)
        self.source, self.measured_s = source, time_s

    def _restart(self, soc: float) -> None:
        self._anchor, self._energy_drop, self._percent_drop = soc, 0.0, 0.0


def _used_wh(last: Battery, reading: Battery, elapsed_s: float) -> float | None:
    if reading.volts is None or last.volts is None:
        return None
    volts = (reading.volts + last.volts) / 2
    if reading.used_ah is not None and last.used_ah is not None:  # holds across lost messages
        return max(reading.used_ah - last.used_ah, 0.0) * volts
    if reading.drawn_a is not None and last.drawn_a is not None:
        return max(reading.drawn_a, last.drawn_a, 0.0) * volts * elapsed_s / 3600
    return None


class RestingVoltage:
    """Charge from voltage, once that has stood still: a charger lifts it, and a load sags it."""

    BIN_S = 60.0
    BINS = 5
    STEADY_SOC = 0.005
    IDLE_A = 2.0

    def __init__(self, volts: tuple[float, ...]) -> None:
        self._volts = volts
        self._means: deque[float] = deque(maxlen=self.BINS)
        self._bin: list[float] = []
        self._bin_s = 0.0

    def update(self, reading: Battery, time_s: float) -> float | None:
        volts, busy = reading.volts, reading.armed or abs(reading.drawn_a or 0.0) > self.IDLE_A
        # Well outside the curve, the curve is for another pack.
        if busy or volts is None or not 0.9 * self._volts[0] <= volts <= 1.02 * self._volts[-1]:
            self._means.clear()
            self._bin.clear()
            return None
        if not self._bin:
            self._bin_s = time_s
        self._bin.append(volts)
        if time_s - self._bin_s < self.BIN_S:
            return None
        charges = np.linspace(0, 1, len(self._volts))
        self._means.append(float(np.interp(fmean(self._bin), self._volts, charges)))
        self._bin.clear()
        steady = max(self._means) - min(self._means) <= self.STEADY_SOC
        return self._means[-1] if steady and len(self._means) == self.BINS else None
