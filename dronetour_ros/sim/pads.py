"""The pads: which one the vehicle stands on, what it does to the battery, what it reports."""

from __future__ import annotations

import math

from dronetour_ros.mission.model import Base, Mission, Station
from dronetour_ros.sim.airframe import Vector
from dronetour_ros.sim.battery import Battery
from dronetour_ros.sim.telemetry import send_battery_status
from dronetour_ros.sim.wire import Wire, mav

PAD_RADIUS_M = 3.0  # the Solo's float coordinates alone can be off by most of a metre


class Pads:
    def __init__(self, mission: Mission, battery: Battery) -> None:
        self._drone, self._max_soc, self._battery = mission.drone, mission.max_soc, battery
        self._places = [(mission.frame.to_xy(pad.lat, pad.lon), pad) for pad in mission.pads]
        self._docked_s = 0.0
        self.under: Base | Station | None = mission.base

    def touch_down(self, position_m: Vector) -> None:
        # Of pads in one spot, one that charges is the one that was meant.
        near = [
            (not pad.charges, distance_m, index)
            for index, (xy, pad) in enumerate(self._places)
            if (distance_m := math.dist(xy, position_m[:2])) <= PAD_RADIUS_M
        ]
        self.under = self._places[min(near)[2]][1] if near else None

    def undock(self) -> None:
        """Arming interrupts a swap, which then starts over."""
        self._docked_s = 0.0

    def serve(self, dt_s: float) -> None:
        """Charge or swap for a while. The vehicle stands disarmed."""
        pad, battery = self.under, self._battery
        battery.power_w = 0.0
        if pad is None or not pad.charges or battery.soc >= self._max_soc:
            return
        self._docked_s += dt_s
        if pad.swap_s is None:
            self._charge((pad.charge_w or self._drone.charge_w), dt_s)
        elif self._docked_s >= pad.swap_s:
            battery.soc = self._max_soc

    def _charge(self, offered_w: float, dt_s: float) -> None:
        battery, curve = self._battery, self._drone.charge_curve
        while dt_s > 0 and battery.soc < self._max_soc:
            share = min((step.power for step in curve if step.soc <= battery.soc), default=1.0)
            until = min([self._max_soc, *(step.soc for step in curve if step.soc > battery.soc)])
            power_w = offered_w * self._drone.charge_efficiency * share
            soc_per_s = power_w / 3600 / battery.capacity_wh
            needed_s = (until - battery.soc) / soc_per_s
            battery.soc = until if needed_s <= dt_s else battery.soc + soc_per_s * dt_s
            battery.power_w = -power_w
            dt_s -= needed_s

    def report(self, wire: Wire) -> None:
        """A pad that charges or swaps measures the battery itself."""
        if self.under is None or not self.under.charges:
            return
        battery, component = self._battery, mav.MAV_COMP_ID_BATTERY
        kind = (mav.MAV_TYPE_CHARGING_STATION, mav.MAV_AUTOPILOT_INVALID)
        wire.send("heartbeat", *kind, 0, 0, mav.MAV_STATE_ACTIVE, 3, component=component)
        percent = int(battery.soc * 100 + 1e-9)  # 0.57 * 100 falls just short of 57
        send_battery_status(wire, battery, battery.current_a, percent, component=component)
