"""Telling fresh messages from duplicated and overtaken ones, and a reboot from either."""

from __future__ import annotations

import math

from dronetour_ros.flight.mavlink.codec import Message

# No packet is taken to be overtaken by more than this, or by more than half of all 256 numbers.
REORDERING_S = 2.5
_BEHIND = 128
_BOOT_SLACK_S = 3.0
# Each of these says something of its own. Any other is superseded by the next of its type.
_EVENTS = frozenset(
    ("STATUSTEXT", "COMMAND_ACK", "MISSION_ACK", "MISSION_ITEM", "MISSION_ITEM_INT", "PARAM_VALUE")
)


class PacketOrder:
    """The order in which one component sent its packets, as numbers that do not wrap."""

    def __init__(self) -> None:
        self.newest = 0
        self._newest_s = -math.inf
        self._packets: dict[int, bytes] = {}  # the last with each sequence number
        self._latest: dict[object, int] = {}  # the last number of each type

    def number(self, message: Message, now_s: float) -> int | None:
        """None for a duplicate, and for one that says less than is known."""
        seq, packet = message.get_seq(), bytes(message.get_msgbuf())
        behind = (self.newest - seq) % 256
        recent = now_s - self._newest_s <= REORDERING_S
        if recent and behind < _BEHIND and self._packets.get(seq) == packet:
            return None
        self._packets[seq] = packet
        if recent and 0 < behind < _BEHIND:
            number = self.newest - behind
        else:
            number = self.newest = self.newest + 256 - behind
            self._newest_s = now_s
            for skipped in range(1, 256 - behind):  # what is there is from the last time round
                self._packets.pop((seq - skipped) % 256, None)
        kind = message.get_type()
        key = (kind, message.id) if kind == "BATTERY_STATUS" else kind
        if kind not in _EVENTS and number < self._latest.get(key, 0):
            return None
        self._latest[key] = number
        return number


class VehicleClock:
    """The vehicle's time, from its uptime. It never runs backwards, even across a reboot."""

    def __init__(self) -> None:
        self.reboots = 0
        self._uptime_s = self._earlier_boots_s = 0.0
        self._last_boot_s = self._rebooted_s = self._ticked_s = -math.inf
        self._doubt: tuple[float, float] | None = None  # uptime and caller's time at a step back

    @property
    def time_s(self) -> float:
        return self._earlier_boots_s + self._uptime_s

    def tick(self, uptime_s: float, now_s: float, armed: bool) -> bool:
        """Whether a message with that uptime is the newest yet."""
        if now_s - self._rebooted_s < REORDERING_S and self._is_of_last_boot(uptime_s):
            return False
        if uptime_s < self._uptime_s:
            if not self._shows_reboot(uptime_s, now_s, armed):
                return False
            self.reboots += 1
            self._earlier_boots_s += self._uptime_s
            self._last_boot_s, self._rebooted_s = self._uptime_s, now_s
        self._uptime_s, self._ticked_s, self._doubt = uptime_s, now_s, None
        return True

    def _is_of_last_boot(self, uptime_s: float) -> bool:
        leaps = uptime_s - self._uptime_s > _BOOT_SLACK_S
        return leaps and abs(uptime_s - self._last_boot_s) < _BOOT_SLACK_S

    def _shows_reboot(self, uptime_s: float, now_s: float, armed: bool) -> bool:
        """It could have booted since it was last heard, or else the old clock stays away while
        the new one runs. A burst of stale positions does neither."""
        fits = uptime_s <= now_s - self._ticked_s + _BOOT_SLACK_S
        if fits and not armed and uptime_s < self._uptime_s - REORDERING_S:
            return True
        self._doubt = self._doubt or (uptime_s, now_s)
        return min(uptime_s - self._doubt[0], now_s - self._doubt[1]) >= REORDERING_S
