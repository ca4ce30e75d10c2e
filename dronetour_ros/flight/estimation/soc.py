"""The battery's charge, as far as it can be known.

An autopilot counts charge down from current. It does not see a recharge, and after a reboot it
claims a full battery. So the gauge starts from the last real measurement and takes off what has
been drawn since, by the worse of two counts: watt-hours, and the fall of the autopilot's percent.
The voltage checks that count, and where they disagree the lower figure holds.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.vehicle_state import Battery, VehicleState
from dronetour_ros.flight.estimation.voltage import RestingVoltage, VoltageCheck
from dronetour_ros.mission.drone import Drone

PERCENT = 0.01  # MAVLink's resolution of charge
EPSILON = 1e-6
_JUMP = 2 * PERCENT + EPSILON
_GAP_S = 10.0  # a longer silence could hide a reboot
_REPORT_HOLDS_S = 10.0
# Unless it is set up otherwise, PX4's percentage is a straight line in voltage. It sags under
# load and rises on a charger, so it is no second count, and only a gross shortfall is believed.
_BY_VOLTAGE, _VOLTAGE_SLACK = "PX4", 0.25
_SAG_SLACK, _SAG_S = 0.10, 5.0  # in the air it caps the charge, by its highest of a few seconds
_DISAGREES, _DISAGREES_FOR_S = 0.10, 3.0
_SHOWS_CAPACITY = 0.15  # the least fall of the autopilot's percent that does
_AH_SLACK = 1.08  # ampere-hours are worth less energy towards the bottom
_USUAL_C = 4.0
_JUST_LANDED_S, _REPORT_LEADS_S = 5.0, 2.0
_COUNT_SIGMA, _SENSOR_SIGMA = 0.01, 0.03  # of the start, and as a share of what is drawn


@dataclass(frozen=True)
class SocCheckpoint:
    """The state that a SocEstimator needs in order to count on after a restart."""

    soc: float | None
    source: str | None
    drawn_wh: float | None
    reading: Battery | None
    capacity: float = 1.0


class SocEstimator:
    """The estimate of a battery's state of charge."""

    def __init__(self, settings: Settings) -> None:
        self.drone: Drone | None = None
        self.source: str | None = None
        self.measured_s: float | None = None  # when evidence last came, in vehicle time
        self.drawn_wh: float | None = None  # while armed
        self._smart = settings.smart_battery
        self._resting = RestingVoltage(settings.rest_volts) if settings.rest_volts else None
        self._voltage = VoltageCheck(settings)
        self._anchor: float | None = None
        self._claims: deque[tuple[float, float]] = deque()  # PX4's of late, with their times
        self._claim_offset = 0.0
        self._ceiling = self._counted_capacity = 1.0
        self._armed_s = self._agreed_s = -np.inf
        self._doubted_until_s = -np.inf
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
        """The lowest that the evidence gives."""
        if (counted := self._counted) is None:
            return None
        return max(min(counted, self._voltage.soc(self._energy_drop), self._ceiling), 0.0)

    @property
    def sigma(self) -> float | None:
        """The standard deviation of `soc`."""
        if self._anchor is None:
            return None
        drop = max(self._energy_drop, self._percent_drop)
        return math.hypot(self._voltage.sigma, _COUNT_SIGMA, _SENSOR_SIGMA * drop)

    @property
    def capacity(self) -> float:
        """What the battery really holds, as a share of `battery_wh`, and at most 1."""
        return min(self._voltage.capacity, self._counted_capacity)

    @property
    def warnings(self) -> list[str]:
        """Without figures that keep changing."""
        found = []
        if self._disagrees and self._last_s - self._agreed_s > _DISAGREES_FOR_S:
            said = "was measured" if self.measured_s is not None else "the autopilot says"
            found.append(
                f"the battery's voltage shows much less charge than {said}: going by the voltage. "
                "If the cells are not LiPo, set chemistry"
            )
        if self.capacity < 1 - _DISAGREES:
            found.append(
                f"the battery holds only about {round(self.capacity, 1):.0%} of battery_wh"
            )
        return found

    @property
    def _disagrees(self) -> bool:
        """By more than a smaller battery explains, which has a warning of its own."""
        counted, soc = self._counted, self.soc
        explained = self._energy_drop * (1 / self.capacity - 1)
        return counted is not None and soc is not None and soc < counted - explained - _DISAGREES

    @property
    def _counted(self) -> float | None:
        if self._anchor is None:
            return None
        slack = (1.0 if self._by_voltage else PERCENT) if self._counts_energy else 0.0
        return max(self._anchor - max(self._energy_drop, self._percent_drop - slack), 0.0)

    def report(self, soc: float, source: str, state: VehicleState) -> bool:
        """Take a measurement from a pad or a person. Only one made on the ground counts."""
        if state.armed or not 0 <= soc <= 1:
            return False
        late = state.time_s - self._armed_s > _JUST_LANDED_S
        late |= state.time_s - self._broken_s < _GAP_S
        if source != "emulated pad" and self._counts_energy and self._last and not self._last.armed:
            self._voltage.see_report(soc, self._energy_drop, may_have_charged=late)
        self._measure(soc, source, state.time_s)
        self._reported_s = state.time_s
        return True

    def doubt_above(self, soc: float) -> None:
        """Cap a charge that rests on nothing but the autopilot's first claim."""
        if self.measured_s is None and self._counted is not None and self._counted > soc:
            self._restart(soc)

    def assume(self, soc: float, source: str) -> None:
        """Go on from a figure that is no measurement."""
        self._restart(soc)
        self.source = source

    def tally(self, soc: float | None) -> SocCheckpoint:
        """`soc` may be a reckoned one."""
        return SocCheckpoint(soc, self.source, self.drawn_wh, self._last, self.capacity)

    def carry_on(self, tally: SocCheckpoint, gap_s: float | None, state: VehicleState) -> None:
        """Take off what was drawn in `gap_s`, which is None if the autopilot has rebooted."""
        measured = self.measured_s is not None and self.soc is not None
        soc, source, self.drawn_wh = self.soc, self.source, tally.drawn_wh
        self._anchor, self.source = None, tally.source
        self._energy_drop = self._percent_drop = 0.0
        self._voltage.assume_capacity(tally.capacity)
        if tally.soc is not None:
            self._restart(tally.soc, measured=True, look=False)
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
            self._check_the_count(reading, state.time_s)
            if not self._disagrees:
                self._agreed_s = state.time_s
        report = state.pad_battery
        if state.armed:
            self._last_report = report
        # A report waits until the end of the flight has been counted, or that would count twice.
        if report is not self._last_report and not (self._last and self._last.armed):
            self._last_report = report
            if report and report.soc is not None and not report.armed:
                # It is rounded down, so a finer estimate that agrees with it stands.
                soc = self._counted
                finer = soc if soc and report.soc <= soc < report.soc + PERCENT - EPSILON else None
                self.report(finer or report.soc, "pad", state)

    def _read(self, reading: Battery, state: VehicleState) -> None:
        last, time_s = self._last, state.time_s
        reported = time_s - self._reported_s < _REPORT_HOLDS_S
        # The first reading taken in after a break may still be from before it, so doubt lasts.
        if state.reboots != self._reboots:
            self._rebooted_s = self._broken_s = time_s
            self._voltage.forget_the_pack()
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

    def _check_the_count(self, reading: Battery, time_s: float) -> None:
        if self._anchor is None:
            return
        if reading.armed:
            self._doubted_until_s = -np.inf
        elif -np.inf < self._doubted_until_s < reading.time_s:
            self._doubted_until_s = -np.inf
            # That voltage may have been from before a swap, or the end of a charge.
            self._voltage.restart(self._anchor, measured=self.measured_s is not None)
        self._look(reading, time_s)
        if reading.armed:
            self._armed_s = time_s
        if self._by_voltage:
            self._cap_by_claim(reading, time_s)
        elif self._counts_energy and self._percent_drop > _SHOWS_CAPACITY:
            # The autopilot has been told of a smaller battery than the drone file has.
            shown = _AH_SLACK * self._energy_drop / (self._percent_drop - PERCENT)
            self._counted_capacity = min(max(shown, 0.4), 1.0)

    def _look(self, reading: Battery, time_s: float) -> None:
        if self.drone or not reading.armed:  # with no plan yet, the load is taken as none
            drone, battery_wh = self.drone, math.inf
            if drone:  # a pack that is emptied faster than this is built to sag less
                battery_wh = max(drone.battery_wh, drone.hover_w(0.0) / _USUAL_C)
            self._voltage.update(reading, time_s, self._energy_drop, battery_wh)

    def _cap_by_claim(self, reading: Battery, time_s: float) -> None:
        """What it was short of the charge on the pad is no news: its count misses a recharge."""
        claims = self._claims
        if reading.soc is None or not reading.armed:
            claims.clear()
            if reading.soc is not None:
                self._claim_offset = max((self.soc or 0.0) - reading.soc, 0.0)
            return
        claims.append((time_s, reading.soc))
        while len(claims) > 1 and time_s - claims[1][0] >= _SAG_S:
            claims.popleft()
        if time_s - claims[0][0] >= _SAG_S and self._voltage.is_on:
            self._ceiling = max(soc for _, soc in claims) + _SAG_SLACK + self._claim_offset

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
        claim, soc = reading.soc, self._counted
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
        self._restart(soc, measured=True)
        self.source, self.measured_s = source, time_s

    def _restart(self, soc: float, *, measured: bool = False, look: bool = True) -> None:
        self._anchor, self._energy_drop, self._percent_drop = soc, 0.0, 0.0
        self._ceiling = 1.0
        self._voltage.restart(soc, measured=measured)
        if look and self._last and not self._last.armed:
            self._look(self._last, self._last_s)
            self._doubted_until_s = self._last_s + _REPORT_LEADS_S


def _used_wh(last: Battery, reading: Battery, elapsed_s: float) -> float | None:
    if reading.volts is None or last.volts is None:
        return None
    volts = (reading.volts + last.volts) / 2
    # The count holds across lost messages.
    if reading.used_ah is not None and last.used_ah is not None and reading.packs == last.packs:
        return max(reading.used_ah - last.used_ah, 0.0) * volts
    if reading.drawn_a is not None and last.drawn_a is not None:
        return max(reading.drawn_a, last.drawn_a, 0.0) * volts * elapsed_s / 3600
    return None
