"""MAVLink's mission protocol, for missions, fences and rally points, over a poor link.

An error from the autopilot proves little: it answers a duplicate with one, even after an upload
that went well. So where there is doubt, what is read back decides.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from itertools import islice

from dronetour_ros.flight.autopilot.autopilots import Autopilot
from dronetour_ros.flight.mavlink.codec import Message, enum_name, mav
from dronetour_ros.flight.mavlink.mission_items import Item, x_y_scale
from dronetour_ros.flight.mavlink.transaction import Conversation, RefusedError, Request, maybe

MISSION, FENCE, RALLY = (
    mav.MAV_MISSION_TYPE_MISSION,
    mav.MAV_MISSION_TYPE_FENCE,
    mav.MAV_MISSION_TYPE_RALLY,
)
NAMES = {MISSION: "mission", FENCE: "fence", RALLY: "rally points"}
_REQUESTS = ("MISSION_REQUEST", "MISSION_REQUEST_INT")
_ITEMS = ("MISSION_ITEM", "MISSION_ITEM_INT")
_PASSING = (
    mav.MAV_MISSION_ERROR,
    mav.MAV_MISSION_INVALID_SEQUENCE,
    mav.MAV_MISSION_DENIED,
    mav.MAV_MISSION_OPERATION_CANCELLED,
)
_RECEIVED = "flight plan received"  # as ArduPilot says it
_ATTEMPTS = 3
_REQUESTS_PER_ITEM = 20
_PX4_TIMEOUT_S = 5.0
_STALLED_S = 8.0  # by then every autopilot has given a transfer up
# PX4 ends a download when a request comes out of turn, so a repeat waits for a round trip.
_ROUND_TRIP_S, _COPIES = 1.5, 3

Difference = Callable[[Sequence[Item]], str | None]


@dataclass(frozen=True)
class MissionTransfer:
    """The upload and download of one list: the mission, the geofence or the rally points."""

    autopilot: Autopilot
    target: tuple[int, int]  # system and component
    kind: int = MISSION
    now_s: Callable[[], float] = lambda: 0.0  # needed only to trust an acceptance
    current: int = 0  # the item at which an autopilot that swaps missions begins the new one
    on_last_item: Callable[[], None] = lambda: None  # from then on, the new one may be in force

    def store(
        self, items: Sequence[Item], difference: Difference, *, trust_ack: bool = False
    ) -> Conversation:
        """Write the items. Unless their acceptance is seen and trusted, read them back."""
        name = NAMES[self.kind]
        problem: str | None = f"the autopilot did not finish storing the {name}"
        for attempt in range(_ATTEMPTS):
            accepted = yield from self._write(items)
            if accepted and trust_ack and attempt == 0:
                return
            stored = None if accepted is None else (yield from self._read(len(items)))
            if isinstance(stored, int):
                problem = f"the autopilot stored {stored} of {len(items)} items of the {name}"
            elif stored is not None and not (problem := difference(stored)):
                return
        raise RefusedError(problem)

    def fetch(self) -> Generator[Request, Message, list[Item]]:
        for _ in range(_ATTEMPTS):
            if isinstance(stored := (yield from self._read(None)), list):
                return stored
        raise RefusedError(f"the autopilot did not finish sending the {NAMES[self.kind]}")

    def _write(self, items: Sequence[Item]) -> Generator[Request, Message, bool | None]:
        """True when accepted, False when that is in doubt, and None when it broke off."""
        what, wanted, unsent = f"store the {NAMES[self.kind]}", -1, 0
        sent_s: list[float] = []

        def is_answer(m: Message) -> bool:
            if m.get_type() == "STATUSTEXT":  # a second chance to hear it: an ACK is sent once
                return (m.text.lower(), self.kind, unsent) == (_RECEIVED, MISSION, len(items))
            if self._is(m, "MISSION_ACK"):
                ends = m.type in (mav.MAV_MISSION_ACCEPTED, mav.MAV_MISSION_ERROR)
                return unsent == len(items) if ends else m.type not in _PASSING
            begun = wanted >= 0
            return (
                self._is(m, *_REQUESTS) and m.seq != wanted and m.seq < (len(items) if begun else 1)
            )

        count = [mav.MAVLink_mission_count_message(*self.target, len(items), self.kind)]
        answer = yield from maybe(Request(what, count, is_answer, limit_s=_STALLED_S))
        if answer is None:  # PX4 is busy with an upload that was left, and asking keeps it so
            cancel = [self._ack(mav.MAV_MISSION_OPERATION_CANCELLED)]
            yield from maybe(Request(what, cancel, lambda m: False, (), _STALLED_S - 2))
            answer = yield Request(what, count, is_answer)
        for _ in range(_REQUESTS_PER_ITEM * (len(items) + 1)):
            if answer is None:
                return None
            if answer.get_type() == "STATUSTEXT":
                return True
            if answer.get_type() == "MISSION_ACK":
                self._raise_if_refusal(answer)
                # Once it has timed out, PX4 also "accepts" a late copy of the last item it got.
                slow = len(sent_s) > 1 and self.now_s() - sent_s[-2] >= _PX4_TIMEOUT_S
                doubt = slow and self.autopilot.window == 1
                return answer.type == mav.MAV_MISSION_ACCEPTED and not doubt
            sent_s.append(self.now_s())
            first = max(unsent, answer.seq) if answer.seq > wanted else answer.seq
            wanted, unsent = answer.seq, min(answer.seq + self.autopilot.window, len(items))
            if unsent == len(items):
                self.on_last_item()
            window = [self._item_message(seq, items[seq]) for seq in range(wanted, unsent)]
            ask = Request(what, window[first - wanted :], is_answer, window, _STALLED_S)
            answer = yield from maybe(ask)
        raise RefusedError("the autopilot kept asking for the same items")

    def _read(self, expected: int | None) -> Generator[Request, Message, list[Item] | int | None]:
        """The items, or their count if that is unexpected. None when it broke off."""
        what = f"read the {NAMES[self.kind]}"

        def is_count(m: Message) -> bool:
            if self._is(m, "MISSION_ACK"):
                return m.type not in (mav.MAV_MISSION_ACCEPTED, *_PASSING)
            # A request shows that our upload is still open.
            return self._is(m, "MISSION_COUNT", *(() if expected is None else _REQUESTS))

        request = mav.MAVLink_mission_request_list_message(*self.target, self.kind)
        answer = yield self._paced(Request(what, [request], is_count))
        self._raise_if_refusal(answer)
        if answer.get_type() != "MISSION_COUNT":
            return None
        count = int(answer.count)
        stored = (yield from self._read_items(what, count)) if expected in (None, count) else count
        yield Request(what, [self._ack(mav.MAV_MISSION_ACCEPTED)], None)
        return stored

    def _read_items(self, what: str, count: int) -> Generator[Request, Message, list[Item] | None]:
        missing, stored = dict.fromkeys(range(count)), {}
        asked: list[int] = []
        while missing:
            window = list(islice(missing, self.autopilot.window))
            new = [self._request(seq) for seq in window if seq not in asked]
            asked = window
            ask = Request(
                what,
                new,
                lambda m: self._is(m, *_ITEMS) and m.seq in missing,
                [self._request(seq) for seq in window],
                limit_s=1.5 * _STALLED_S,
                any_order=True,
            )
            if (m := (yield from maybe(self._paced(ask)))) is None:
                return None
            del missing[m.seq]
            stored[m.seq] = _item(m)
        return [stored[seq] for seq in range(count)]

    def _paced(self, ask: Request) -> Request:
        if self.autopilot.window > 1:
            return ask
        return ask._replace(repeats=[*ask.messages] * _COPIES, retry_s=_ROUND_TRIP_S)

    def _raise_if_refusal(self, m: Message) -> None:
        if m.get_type() == "MISSION_ACK" and m.type not in (mav.MAV_MISSION_ACCEPTED, *_PASSING):
            result = enum_name("MAV_MISSION_RESULT", m.type)
            raise RefusedError(f"the autopilot refused the {NAMES[self.kind]} with {result}")

    def _is(self, m: Message, *types: str) -> bool:
        return m.get_type() in types and m.mission_type == self.kind

    def _ack(self, result: int) -> Message:
        return mav.MAVLink_mission_ack_message(*self.target, result, self.kind)

    def _request(self, seq: int) -> Message:
        if self.autopilot.old_protocol:
            return mav.MAVLink_mission_request_message(*self.target, seq)
        return mav.MAVLink_mission_request_int_message(*self.target, seq, self.kind)

    def _item_message(self, seq: int, item: Item) -> Message:
        head = (
            *self.target,
            seq,
            item.frame,
            item.command,
            seq == self.current,
            True,
            *item.params,
        )
        if self.autopilot.old_protocol:
            return mav.MAVLink_mission_item_message(*head, *item.x_y, item.altitude_m)
        place = (item.lat_e7, item.lon_e7, item.altitude_m)
        return mav.MAVLink_mission_item_int_message(*head, *place, self.kind)


def _item(m: Message) -> Item:
    scale = x_y_scale(m.command) if m.get_type() == "MISSION_ITEM" else 1
    # What is no coordinate, NaN included, reads as 0.
    lat_e7, lon_e7 = (round(x * scale) if abs(x * scale) < 2**31 else 0 for x in (m.x, m.y))
    return Item(m.command, m.frame, (m.param1, m.param2, m.param3, m.param4), lat_e7, lon_e7, m.z)
