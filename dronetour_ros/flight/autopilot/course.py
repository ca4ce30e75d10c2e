"""The mission that the autopilot holds, and how to change it while it is being flown.

At every instant what it holds must end on a pad, since the link may die at any. PX4 swaps a
mission whole, once its last item has come. ArduPilot overwrites items as they arrive, so the new
course is stored behind the old one, and one jump goes over to it.
"""

from __future__ import annotations

from collections.abc import Generator

from dronetour_ros.flight.autopilot.command_protocol import CommandProtocol, command
from dronetour_ros.flight.autopilot.mission_protocol import MissionTransfer
from dronetour_ros.flight.autopilot.telemetry import Telemetry
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.flight.mavlink.codec import Message, mav
from dronetour_ros.flight.mavlink.mission_items import Item, entry, first_difference
from dronetour_ros.flight.mavlink.transaction import Conversation, RefusedError, Request

Items = tuple[Item, ...]


class StoredCourse:
    """The autopilot's mission as far as it is known, and the conversations that change it."""

    def __init__(self, exchanges: CommandProtocol, telemetry: Telemetry, precise: bool) -> None:
        self._exchanges, self._autopilot = exchanges, exchanges.autopilot
        self._telemetry, self._precise = telemetry, precise
        self.first = 0  # the item at which the last whole upload begins
        self._stored: Items | None = None
        self._waiting: tuple[Sortie, Items, int] | None = None  # for a jump, with its first item
        self._jumped_to = 0

    def follow(self, sortie: Sortie, first_stop_item: int | None) -> None:
        """Read item numbers as those of an upload that an earlier process made."""
        items = self._autopilot.items(sortie)
        usual = next(seq for seq, item in enumerate(items) if item.ends_stop)
        start = 0 if first_stop_item is None else first_stop_item - usual
        self._telemetry.follow(items, start)

    def forget(self) -> None:
        """Someone else may have changed it."""
        self._stored = None

    def replace(self, sortie: Sortie, *, take_off: bool, trust_ack: bool) -> Conversation:
        """For a vehicle that is not flying its mission."""
        items = self._autopilot.items(sortie, precision_landing=self._precise, take_off=take_off)
        joins = sortie.joined_at and not self._autopilot.home_first
        self.first = entry(items, None) if joins else int(self._autopilot.home_first)
        self._stored, self._jumped_to = None, 0
        self._telemetry.follow(())
        yield from self._store(items, trust_ack)
        # PX4 does not rewind a mission that equals the last, nor ArduPilot one it was stopped in.
        # ArduPilot names the first item that moves it, which may follow one for the camera.
        end = self.first + 1 + (items[self.first].frame == mav.MAV_FRAME_MISSION)
        yield self._set_current("rewind the mission", self.first, end)
        self._stored = items
        self._telemetry.follow(items)

    def add(self, sortie: Sortie, *, take_off: bool, direct: bool, trust_ack: bool) -> Conversation:
        """For a vehicle that is. `jump` follows."""
        autopilot, self._waiting = self._autopilot, None
        take_off &= autopilot.swaps_missions
        items = autopilot.items(sortie, precision_landing=self._precise, take_off=take_off)
        if autopilot.swaps_missions:
            yield from self._store(items, trust_ack, entry(items, 0 if direct else None))
            self._waiting = sortie, items, 0
            return
        kept = yield from self._in_use()
        self._stored = kept  # whatever stood behind it is about to be overwritten
        kept, items = (*kept, *autopilot.after_a_landing), items[1:]
        yield from self._store((*kept, *items), trust_ack)
        self._stored, self._waiting = (*kept, *items), (sortie, items, len(kept))

    def jump(self, stop_index: int | None) -> Conversation:
        if self._waiting is None:
            raise RefusedError("the new course is not stored")
        sortie, items, start = self._waiting
        if stop_index:  # which is past the item that sets the speed
            params = mav.MAV_CMD_DO_CHANGE_SPEED, 1, sortie.speed_mps, -1
            yield Request("set the speed", [command(self._exchanges.target, *params)] * 2, None)
        if stop_index or not self._autopilot.swaps_missions:
            self._jumped_to = start + entry(items, stop_index)
            yield self._set_current("change course", self._jumped_to, start + len(items))
        self._telemetry.follow(items, start)

    def _in_use(self) -> Generator[Request, Message, Items]:
        """Up to the landing that it is bound for, or may be after a jump that went unanswered."""
        stored = self._stored
        if stored is None:
            transfer = MissionTransfer(self._autopilot, self._exchanges.target)
            return tuple((yield from transfer.fetch()))
        landings = (i for i, item in enumerate(stored) if item.command == mav.MAV_CMD_NAV_LAND)
        return stored[: next((i + 1 for i in landings if i >= self._jumped_to), len(stored))]

    def _store(self, items: Items, trust_ack: bool, current: int = 0) -> Conversation:
        autopilot, exchanges = self._autopilot, self._exchanges

        def on_last_item() -> None:
            if autopilot.swaps_missions:
                self._telemetry.follow(())

        transfer = MissionTransfer(
            autopilot,
            exchanges.target,
            now_s=exchanges.now_s,
            current=current,
            on_last_item=on_last_item,
        )
        kinds = {"home_first": autopilot.home_first, "floats": autopilot.old_protocol}
        yield from transfer.store(
            items, lambda stored: first_difference(items, stored, **kinds), trust_ack=trust_ack
        )

    def _set_current(self, what: str, seq: int, end: int) -> Request:
        """It goes twice, since a vehicle that is at that number already would not show its loss."""
        return Request(
            what,
            [mav.MAVLink_mission_set_current_message(*self._exchanges.target, seq)] * 2,
            lambda m: m.get_type() == "MISSION_CURRENT" and seq <= m.seq < end,
        )
