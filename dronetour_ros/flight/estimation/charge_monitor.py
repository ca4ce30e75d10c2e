"""The stay on a pad: how much charge is enough, and how long to wait for it."""

from __future__ import annotations

import math

from dronetour_ros.errors import FlightError
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.estimation.soc import EPSILON, PERCENT, SocEstimator
from dronetour_ros.mission.model import Mission, Pad

_TOP_OFF_S = 300.0  # some chargers stop one percent short of full
_EVIDENCE_LASTS_S = 150.0
_SLOW_SHARE = 0.7  # of the planned rate
_TIMED_RISE = 5 * PERCENT


def fill_s(mission: Mission, pad: Pad, from_soc: float, to_soc: float) -> float:
    """How long the pad should take."""
    if pad.swap_s is not None:
        return pad.swap_s
    drone = mission.drone
    full_s = 3600 * drone.battery_wh / (drone.charge_efficiency * (pad.charge_w or drone.charge_w))
    edges = [0.0, *(step.soc for step in drone.charge_curve), 1.0]
    powers = [1.0, *(step.power for step in drone.charge_curve)]
    return sum(
        full_s * max(min(high, to_soc) - max(low, from_soc), 0.0) / power
        for low, high, power in zip(edges, edges[1:], powers, strict=False)
    )


def top_soc(mission: Mission) -> float:
    """The most that a reading in whole percent will show."""
    return math.floor(mission.max_soc / PERCENT + EPSILON) * PERCENT


class ChargeSession:
    """One stay on a charger. It ends on a measured charge: time alone can only make it fail."""

    def __init__(self, mission: Mission, pad: Pad, settings: Settings, begins_s: float) -> None:
        self._mission, self._pad, self.settings = mission, pad, settings
        self.target_soc = self._top = top_soc(mission)
        self.slow_w: float | None = None  # the charger's rate, if it is well below the plan's
        self._begins_s = self._rose_s = begins_s
        self._best: float | None = None
        self._timed: tuple[float, float] | None = None  # a rise of the charge, and its time

    def aim_for(self, soc: float) -> None:
        self.target_soc = min(soc + self.settings.charge_margin, self._top)

    def excuse(self, time_s: float) -> None:
        """Until now the charger could not have been working for this drone."""
        self._rose_s, self._timed = max(self._rose_s, time_s), None

    def is_over(self, gauge: SocEstimator, time_s: float) -> bool:
        """Raises FlightError when the charge is not going to come."""
        soc = gauge.soc
        if time_s < self._begins_s:
            return False
        if soc is not None:
            if self._best is None or soc >= self._best + PERCENT / 2:
                if self._best is not None:
                    self._time_the_charger(soc, time_s)
                self._best, self._rose_s = soc, time_s
            self._best = min(self._best, soc)
            topped_off = soc >= self._top - PERCENT - EPSILON and time_s - self._rose_s > _TOP_OFF_S
            if soc >= self.target_soc - PERCENT / 20 or topped_off:
                return True
        self._check_limits(gauge, time_s)
        return False

    def describe(self, gauge: SocEstimator, state: VehicleState) -> str:
        name, target = self._pad.name, f"{self.target_soc:.0%}"
        if self._has_evidence(gauge, state.time_s) or state.time_s < self._begins_s + 10:
            verb = "charging" if self._pad.swap_s is None else "swapping the battery"
            return f"{verb} at {name}, up to {target}"
        hint = " On SITL, use --sitl-pad (the sitl_pad parameter)." if state.simulated else ""
        return (
            f"waiting at {name} for a measured charge of {target}, and nothing reports one. "
            "When you have measured it, type the percentage into `dronetour fly`, or publish it "
            f"as a BatteryState on the drone's pad/battery topic.{hint}"
        )

    def _time_the_charger(self, soc: float, time_s: float) -> None:
        """From one step of the reading to another, since it is in whole percent."""
        self._timed = first_soc, first_s = self._timed or (soc, time_s)
        if self._pad.swap_s is None and soc - first_soc >= _TIMED_RISE and time_s > first_s:
            share = fill_s(self._mission, self._pad, first_soc, soc) / (time_s - first_s)
            if share < _SLOW_SHARE and self.slow_w is None:
                self.slow_w = share * (self._pad.charge_w or self._mission.drone.charge_w)

    def _has_evidence(self, gauge: SocEstimator, time_s: float) -> bool:
        return gauge.measured_s is not None and time_s - gauge.measured_s < _EVIDENCE_LASTS_S

    def _check_limits(self, gauge: SocEstimator, time_s: float) -> None:
        mission, pad, settings, soc = self._mission, self._pad, self.settings, gauge.soc
        stalled_s = time_s - self._rose_s
        if soc is not None and pad.swap_s is None and self._has_evidence(gauge, time_s):
            if stalled_s > max(settings.charge_stall_s, fill_s(mission, pad, soc, soc + 0.03)):
                raise FlightError(
                    f"the charger at {pad.name} makes no progress: the battery has stayed at "
                    f"{soc:.0%} for {stalled_s / 60:.0f} min, and the next sortie needs "
                    f"{self.target_soc:.0%}. Check the charger and its contacts"
                )
        elif stalled_s > fill_s(mission, pad, soc or 0, self._top) + settings.operator_timeout_s:
            raise FlightError(
                f"no charge of {self.target_soc:.0%} was measured at {pad.name} in "
                f"{stalled_s / 60:.0f} min. Check the pad, and have it or an operator report "
                "the charge"
            )


class SitlPad:
    """An emulated charger, for a SITL vehicle whose battery never recharges."""

    def __init__(self) -> None:
        self._since_s: float | None = None
        self._soc = 0.0

    def charge(self, mission: Mission, pad: Pad, gauge: SocEstimator, state: VehicleState) -> None:
        if not state.simulated or gauge.soc is None:
            return
        if self._since_s is None:
            self._since_s, self._soc = state.time_s, gauge.soc
        while self._soc < mission.max_soc:
            step = PERCENT / 10 if pad.swap_s is None else 1.0
            next_soc = min(self._soc + step, mission.max_soc)
            due_s = self._since_s + fill_s(mission, pad, self._soc, next_soc)
            if due_s > state.time_s:
                break
            self._since_s, self._soc = due_s, next_soc
        gauge.report(self._soc, "emulated pad", state)
