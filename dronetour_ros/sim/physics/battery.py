"""A lithium-polymer pack as it truly is, and an autopilot's count of it."""

from __future__ import annotations

import math

# Volts of a resting cell, at every tenth of its energy from empty to full.
CELL_V = (3.30, 3.68, 3.74, 3.77, 3.80, 3.84, 3.88, 3.95, 4.02, 4.10, 4.20)
NOMINAL_CELL_V = 3.7
EMPTY_CELL_V, CHARGED_CELL_V = 3.6, 4.05
SAG_V_PER_C = 0.03  # of a cell, at a current that would empty it in an hour
SLOW_SAG_SHARE, SLOW_SAG_S = 0.25, 30.0  # polarisation, which comes on top and takes time
FASTEST_C = 6.0  # a pack that is too small for a real drone sags no more than at this rate


class Battery:
    """A lithium battery, as it truly is.

    `soc` is the share of `capacity_wh` that the terminals can still deliver.
    """

    def __init__(self, capacity_wh: float, soc: float, hover_w: float = 0.0) -> None:
        self.capacity_wh = capacity_wh
        self.packs = 1  # equal and in parallel, each with a monitor of its own
        self.soc = self.lowest_soc = soc
        self.drawn_wh = 0.0
        self.power_w = 0.0  # negative while charging
        self.monitored = True  # whether the autopilot's current sensor works
        self.cells = 4 if capacity_wh < 100 else 6 if capacity_wh < 1000 else 12
        self._ohm = SAG_V_PER_C * self.cells**2 * NOMINAL_CELL_V
        self._ohm /= max(capacity_wh, hover_w / FASTEST_C)
        self._slow_sag_v = 0.0

    @property
    def voltage_v(self) -> float:
        return self.voltage_at(self.soc, self.power_w) - self._slow_sag_v

    @property
    def resting_estimate_v(self) -> float:
        """As an autopilot makes it out, which corrects for the quick sag alone."""
        return self.voltage_at(self.soc, min(self.power_w, 0.0)) - self._slow_sag_v

    @property
    def current_a(self) -> float:
        return self.power_w / self.voltage_v

    def voltage_at(self, soc: float, power_w: float) -> float:
        tenth = min(int(soc * 10), 9)
        low_v, high_v = CELL_V[tenth], CELL_V[tenth + 1]
        rest_v = self.cells * (low_v + (high_v - low_v) * (soc * 10 - tenth))
        volts = (rest_v + math.sqrt(max(rest_v**2 - 4 * self._ohm * power_w, 0.0))) / 2
        return min(volts, self.cells * CELL_V[-1])  # no charger goes above a full cell

    def wear(self, share: float) -> None:
        """It holds only that share of its capacity, and sags the more for it."""
        self.capacity_wh, self._ohm = share * self.capacity_wh, self._ohm / share

    def draw(self, power_w: float, dt_s: float) -> None:
        self.power_w = power_w
        settled_v = SLOW_SAG_SHARE * self._ohm * power_w / (self.cells * NOMINAL_CELL_V)
        self._slow_sag_v -= (settled_v - self._slow_sag_v) * math.expm1(-dt_s / SLOW_SAG_S)
        share = min(power_w * dt_s / 3600 / self.capacity_wh, self.soc)
        self.soc -= share
        self.drawn_wh += share * self.capacity_wh
        self.lowest_soc = min(self.lowest_soc, self.soc)


class Gauge:
    """An autopilot's battery monitor.

    Counts the current to the motors, so it never sees a charger.

    Its capacity is what a hover gets out of the pack. Ampere-hours are worth more at the top
    than at the bottom, so halfway down it reads about two points more than the true share.
    """

    def __init__(self, battery: Battery, hover_w: float) -> None:
        self._battery = battery
        sags_as_w = (1 + SLOW_SAG_SHARE) * hover_w
        volts = [battery.voltage_at((n + 0.5) / 50, sags_as_w) for n in range(50)]
        self.capacity_ah = sum(battery.capacity_wh / 50 / v for v in volts)
        self.starts_at = 1.0
        self.by_voltage = self._misled = False
        self.current_a = self.used_ah = self.used_wh = 0.0
        self.reset(battery.soc)

    @property
    def percent(self) -> int:
        """Or -1, for unknown."""
        if not self._battery.monitored:
            return -1
        counted = self.starts_at - self.used_ah / self.capacity_ah
        share = self.voltage_share if self.by_voltage and not self._misled else counted
        return max(int(100 * share + 1e-6), 0)

    @property
    def voltage_share(self) -> float:
        """PX4's guess: a straight line between two cell voltages, with the sag made good."""
        battery = self._battery
        cell_v = battery.resting_estimate_v / battery.cells
        return min(max((cell_v - EMPTY_CELL_V) / (CHARGED_CELL_V - EMPTY_CELL_V), 0.0), 1.0)

    def reset(self, share: float) -> None:
        self.used_ah = (1 - share) * self.capacity_ah
        self.used_wh = self.used_ah * self._battery.voltage_v

    def mislead(self) -> None:
        """It takes the battery for a fresh one, and counts down from there."""
        self.reset(1.0)
        self.starts_at, self._misled = 1.0, True

    def count(self, dt_s: float) -> None:
        power_w = max(self._battery.power_w, 0.0) if self._battery.monitored else 0.0
        self.current_a = self._battery.current_a if power_w else 0.0
        self.used_ah += self.current_a * dt_s / 3600
        self.used_wh += power_w * dt_s / 3600
