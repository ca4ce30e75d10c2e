"""The pads: which one the vehicle stands on, what it does to the battery, what it reports."""

from __future__ import annotations

from dronetour_ros.mission.model import Base, Station
from dronetour_ros.sim.mavlink.codec import Codec, mav
from dronetour_ros.sim.mavlink.telemetry import send_battery_status
from dronetour_ros.sim.physics.battery import Battery
from dronetour_ros.sim.world import World


class Pads:
    """The chargers and battery swaps, as they serve one drone."""

    def __init__(self, world: World, battery: Battery, system_id: int) -> None:
        self._world, self._battery, self._system_id = world, battery, system_id
        self._drone, self._max_soc = (
            world.mission.flown_by(system_id - 1).drone,
            world.mission.max_soc,
        )
        self._docked_s = 0.0
        self.under: Base | Station | None = world.mission.start_of(system_id - 1)

    def undock(self) -> None:
        """Arming interrupts a swap, which then starts over."""
        self._docked_s = 0.0

    def serve(self, dt_s: float) -> None:
        """Charge or swap for a while. The vehicle stands disarmed."""
        pad, battery = self.under, self._battery
        battery.draw(0.0, dt_s)
        share = self._world.charges(self._system_id, pad) if pad else 0.0
        if pad is None or not share or battery.soc >= self._max_soc:
            return
        self._docked_s += share * dt_s
        if pad.swap_s is None:
            self._charge(share * (pad.charge_w or self._drone.charge_w), dt_s)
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

    def report(self, wire: Codec, system: int) -> None:
        """A pad that charges or swaps measures the battery itself, and speaks as that system."""
        if not (self.under and self.under.charges and self._world.is_served(self.under.name)):
            return
        battery, sender = self._battery, (system, mav.MAV_COMP_ID_BATTERY)
        kind = (mav.MAV_TYPE_CHARGING_STATION, mav.MAV_AUTOPILOT_INVALID)
        wire.send("heartbeat", *kind, 0, 0, mav.MAV_STATE_ACTIVE, 3, sender=sender)
        percent = int(battery.soc * 100 + 1e-9)  # 0.57 * 100 falls just short of 57
        send_battery_status(wire, battery, battery.current_a, percent, sender=sender)
