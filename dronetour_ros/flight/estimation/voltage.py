"""What a battery's voltage says of its charge: at rest, and under load."""

from __future__ import annotations

import math
from collections import deque
from statistics import fmean

import numpy as np

from dronetour_ros.energy.cells import Pack, identify
from dronetour_ros.energy.live.charge_filter import ChargeFilter, Estimate
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.vehicle_state import Battery

_BLOCK_S = 2.0  # readings that are closer together are not independent
_LOWER_V = 0.03  # of a cell on the ground: worth another look
_USED_ON_THE_PAD = 0.02
_SHOWS_CAPACITY = 0.1  # of the battery: the least use after which a report does


def pack_of(reading: Battery, settings: Settings) -> Pack | None:
    chemistry = settings.chemistry
    if reading.volts is None or (chemistry == "other" and not settings.rest_volts):
        return None
    return identify(
        reading.volts,
        loaded=reading.armed,
        cells=settings.cells,
        chemistry=None if chemistry == "auto" or chemistry == "other" else chemistry,
        rest_volts=settings.rest_volts,
    )


class VoltageCheck:
    """The check of a count of energy against the voltage, which also learns the real capacity.

    `used` is the energy drawn since `restart`, as a share of the stated capacity.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # A simulated battery that is never recharged has a voltage of its own.
        self.is_on = not (settings.sitl_pad or settings.smart_battery)
        self.is_on &= settings.chemistry != "other" or bool(settings.rest_volts)
        self.pack: Pack | None = None
        self._filter = ChargeFilter()
        self._estimate, self._used = Estimate(1.0, 0.0, 1.0), 0.0
        self._block: list[tuple[float, float]] = []  # volts and load
        self._block_s = self._last_s = math.nan
        self._looked_v = math.inf
        self._start, self._has_looked = 1.0, False

    @property
    def capacity(self) -> float:
        return self._estimate.capacity

    @property
    def sigma(self) -> float:
        return self._estimate.sigma

    def soc(self, used: float) -> float:
        if not self._has_looked:
            return self._start - used / self.capacity
        return self._estimate.soc - (used - self._used) / self.capacity

    def restart(self, soc: float, *, measured: bool) -> None:
        self._filter.restart(soc, measured=measured)
        self._looked_v, self._start, self._has_looked = math.inf, soc, False
        self._block.clear()
        self._weigh(0.0)

    def forget_the_pack(self) -> None:
        self.pack = None

    def assume_capacity(self, capacity: float) -> None:
        self._filter.assume_capacity(capacity)
        self._weigh(self._used)

    def see_report(self, soc: float, used: float, *, may_have_charged: bool) -> None:
        if used >= _SHOWS_CAPACITY:
            self._filter.see_report(soc, used, may_have_charged=may_have_charged)

    def update(self, reading: Battery, time_s: float, used: float, battery_wh: float) -> None:
        volts, amps = reading.volts, reading.drawn_a
        self.pack = pack = (self.pack or pack_of(reading, self._settings)) if self.is_on else None
        if volts is None or pack is None:
            return
        load = volts * max(amps or 0.0, 0.0) / battery_wh
        if (step_s := time_s - self._last_s) > 0:
            self._filter.pass_time(step_s, load)
        if step_s > _BLOCK_S:
            self._block.clear()
        self._last_s = time_s
        if not reading.armed:
            # A charger lifts the voltage, so on the ground only a lower one is news.
            if used < _USED_ON_THE_PAD and volts < self._looked_v - _LOWER_V * pack.cells:
                self._looked_v = volts
                expected_v = pack.cells * float(pack.cell_v(self._start))
                self._see(pack, min(volts, expected_v), load, used)
        elif amps:  # without a current, a sag cannot be told from an empty battery
            self._block_s = self._block_s if self._block else time_s
            self._block.append((volts, load))
            if time_s - self._block_s >= _BLOCK_S:
                volts, load = map(fmean, zip(*self._block, strict=True))
                self._block.clear()
                self._see(pack, volts, load, used)

    def _see(self, pack: Pack, volts: float, load: float, used: float) -> None:
        self._filter.see_voltage(pack, volts, load, used)
        self._has_looked = True
        self._weigh(used)

    def _weigh(self, used: float) -> None:
        self._estimate, self._used = self._filter.estimate(used), used


class RestingVoltage:
    """A reading of charge from steady voltage, since a charger lifts it and a load sags it."""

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
