"""What live battery readings say: the power drawn, the charge left, and whether it flies."""

from __future__ import annotations

import math
from typing import NamedTuple

from dronetour_ros.energy.live.adaptation import FLYING_SHARE

MAX_PACKS = 16
# MAVROS scales MAVLink's "unknown" like any other number.
_UNKNOWN_AMPS, _UNKNOWN_VOLTS = 0.01, 65.535
_HOVERING_SHARE = 0.85  # of hover power: no drone stands on the ground at that for long
_MOVING_MPS = 0.7
_LANDED_S = 3.0


class _Pack(NamedTuple):
    """The latest reading of one battery."""

    heard_s: float
    watts: float | None
    soc: float | None
    carries_load: bool  # it has given a current, so the total is unknown without it


class Supply:
    """The batteries that share a topic, as one."""

    def __init__(self, stale_s: float) -> None:
        self._stale_s = stale_s
        self._packs: dict[str, _Pack] = {}

    def put(self, location: str, volts: float, amps: float, soc: float, now_s: float) -> None:
        """As in a BatteryState: the current is negative on discharge."""
        location = location or "id0"  # MAVROS names the first only once BATTERY_STATUS comes
        before = self._packs.get(location)
        if before is None and len(self._packs) >= MAX_PACKS:
            return
        unknown = abs(amps - _UNKNOWN_AMPS) < 1e-6 or abs(volts - _UNKNOWN_VOLTS) < 1e-4
        known = volts > 0 and math.isfinite(volts * amps) and not unknown
        self._packs[location] = _Pack(
            now_s,
            -volts * amps if known else None,
            soc if 0 <= soc <= 1 else None,
            known or bool(before and before.carries_load),
        )

    def watts(self, now_s: float) -> float | None:
        """Of all packs together, positive on discharge."""
        packs = [pack for pack in self._packs.values() if pack.carries_load]
        known = [p.watts for p in packs if p.watts is not None and self._is_fresh(p, now_s)]
        return sum(known) if packs and len(known) == len(packs) else None

    def soc(self, now_s: float) -> float | None:
        """Of the emptiest pack. Those that give no current count only when none does."""
        packs = [p for p in self._packs.values() if p.carries_load] or list(self._packs.values())
        known = [p.soc for p in packs if p.soc is not None and self._is_fresh(p, now_s)]
        return min(known) if packs and len(known) == len(packs) else None

    def forget_silent(self, now_s: float) -> None:
        """On the ground, a pack that has fallen silent was taken out."""
        self._packs = {key: p for key, p in self._packs.items() if self._is_fresh(p, now_s)}

    def _is_fresh(self, pack: _Pack, now_s: float) -> bool:
        return now_s - pack.heard_s <= self._stale_s


class FlightWatch:
    """A detector of flight.

    Whether it flies, from power and speed, since no standard message says so.
    """

    def __init__(self) -> None:
        self.flying: bool | None = None
        self._idle_since_s = math.inf

    def update(self, time_s: float, hover_share: float, speed_mps: float) -> None:
        """`hover_share` is measured power over the power to hover."""
        moving = speed_mps > _MOVING_MPS
        if hover_share > (FLYING_SHARE if moving or self.flying else _HOVERING_SHARE):
            self.flying, self._idle_since_s = True, math.inf
        elif moving:  # a dropout in the air, or it is being carried
            self._idle_since_s = math.inf
        else:
            self._idle_since_s = min(self._idle_since_s, time_s)
            if not self.flying or time_s - self._idle_since_s >= _LANDED_S:
                self.flying = False
