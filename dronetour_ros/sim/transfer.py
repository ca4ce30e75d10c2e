"""The vehicle's side of the mission protocol: upload, download and clear."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from dronetour_ros.sim.items import Item, RefusedError
from dronetour_ros.sim.wire import Message, mav

if TYPE_CHECKING:
    from dronetour_ros.sim.autopilot import Autopilot

Partner = tuple[int, int]  # system and component


class Protocol(NamedTuple):
    """How one autopilot's mission protocol differs from another's."""

    request: str  # the message that asks for an item
    retry_s: float
    give_up_s: float
    give_up_result: int | None  # None: it says nothing
    busy_result: int | None  # for others during an upload; None: it does not notice them
    stray_result: int | None  # for an item out of order
    in_place: bool  # it overwrites the stored mission as items arrive
    max_items: int
    asks_again: bool = False  # for an item that it has refused
    asks_reader: bool = False  # its requests go to whoever last read the mission, or to all
    recounts: bool = False  # it answers a request beyond the end with the count as well


@dataclass
class _Upload:
    partner: Partner
    count: int
    heard_s: float
    asked_s: float = 0.0
    current: int = 0
    items: list[Item] = field(default_factory=list)


def _sender(message: Message) -> Partner:
    return message.get_srcSystem(), message.get_srcComponent()


class Transfer:
    def __init__(self, autopilot: Autopilot) -> None:
        self._autopilot, self._rules = autopilot, autopilot.PROTOCOL
        self._upload: _Upload | None = None
        self._completed: tuple[Partner, int] | None = None
        self._reader: Partner = (0, 0)
        self.handlers = {
            "MISSION_COUNT": self._on_count,
            "MISSION_ITEM": self._on_item,
            "MISSION_ITEM_INT": self._on_item,
            "MISSION_REQUEST_LIST": self._on_list,
            "MISSION_REQUEST": self._on_request,
            "MISSION_REQUEST_INT": self._on_request,
            "MISSION_CLEAR_ALL": self._on_clear,
        }

    @property
    def busy(self) -> bool:
        return self._upload is not None

    def handle(self, message: Message) -> None:
        if kind := getattr(message, "mission_type", 0) % mav.MAV_MISSION_TYPE_ALL:
            refusal = (*_sender(message), mav.MAV_MISSION_UNSUPPORTED)  # no fence, no rally points
            self._autopilot.wire.send("mission_ack", *refusal, mission_type=kind)
        else:
            self.handlers[message.get_type()](message)

    def tick(self) -> None:
        if (upload := self._upload) is None:
            return
        if self._autopilot.waited(upload.heard_s, self._rules.give_up_s):
            self._upload = None
            self._ack(upload.partner, self._rules.give_up_result)
            self._autopilot.on_upload_timeout()
        elif self._autopilot.waited(upload.asked_s, self._rules.retry_s):
            self._ask(upload)

    def _on_count(self, message: Message) -> None:
        partner = _sender(message)
        if self._upload and self._upload.partner != partner and self._refused_as_busy(message):
            return
        if message.count > self._rules.max_items:
            self._ack(partner, mav.MAV_MISSION_NO_SPACE)
            return
        if self._rules.in_place:
            del self._autopilot.items[message.count :]
        self._upload = _Upload(partner, message.count, self._autopilot.body.time_s)
        self._advance(self._upload)

    def _on_item(self, message: Message) -> None:
        upload, partner = self._upload, _sender(message)
        if upload is None:
            # PX4 repeats a last acknowledgement that was lost; ArduPilot has forgotten it.
            again = not self._rules.in_place and self._completed == (partner, message.seq)
            self._ack(partner, mav.MAV_MISSION_ACCEPTED if again else mav.MAV_MISSION_ERROR)
        elif message.seq != len(upload.items):
            self._ack(partner, self._rules.stray_result)
        elif partner == upload.partner or not self._refused_as_busy(message):
            try:
                self._keep(upload, message)
            except RefusedError as refusal:
                self._upload = upload if self._rules.asks_again else None
                self._ack(partner, refusal.result)

    def _keep(self, upload: _Upload, message: Message) -> None:
        item = self._autopilot.stored(Item.read(message))
        if self._rules.in_place:
            self._autopilot.items[message.seq : message.seq + 1] = [item]
        if message.current:
            upload.current = message.seq
        upload.items.append(item)
        upload.heard_s = self._autopilot.body.time_s
        self._advance(upload)

    def _advance(self, upload: _Upload) -> None:
        if len(upload.items) < upload.count:
            self._ask(upload)
            return
        self._upload, self._completed = None, (upload.partner, upload.count - 1)
        self._ack(upload.partner, mav.MAV_MISSION_ACCEPTED)
        self._autopilot.on_mission(upload.items, upload.current)

    def _ask(self, upload: _Upload) -> None:
        upload.asked_s = self._autopilot.body.time_s
        partner = self._reader if self._rules.asks_reader else upload.partner
        self._autopilot.wire.send(self._rules.request, *partner, len(upload.items))

    def _on_list(self, message: Message) -> None:
        if not self._refused_as_busy(message):
            self._upload, self._reader = None, _sender(message)
            count = len(self._autopilot.items)
            self._autopilot.wire.send("mission_count", *_sender(message), count)

    def _on_request(self, message: Message) -> None:
        autopilot, seq = self._autopilot, message.seq
        if self._refused_as_busy(message):
            return
        if (item := autopilot.item_to_send(seq)) is None:
            if self._rules.recounts:
                self._on_list(message)
            self._ack(_sender(message), mav.MAV_MISSION_ERROR)
            return
        name, x, y = "mission_item", item.lat, item.lon
        if message.get_type() == "MISSION_REQUEST_INT":
            name, x, y = "mission_item_int", round(x * 1e7), round(y * 1e7)
        head = (
            seq,
            item.frame,
            item.command,
            autopilot.FIRST_ITEM <= seq == autopilot.sortie.index,
            1,
        )
        autopilot.wire.send(name, *_sender(message), *head, *item.params, x, y, item.alt_m)

    def _on_clear(self, message: Message) -> None:
        if not self._refused_as_busy(message):
            cleared = self._autopilot.clear_mission()
            result = mav.MAV_MISSION_ACCEPTED if cleared else mav.MAV_MISSION_ERROR
            self._ack(_sender(message), result)

    def _refused_as_busy(self, message: Message) -> bool:
        if self._upload is None or self._rules.busy_result is None:
            return False
        self._ack(_sender(message), self._rules.busy_result)
        return True

    def _ack(self, partner: Partner, result: int | None) -> None:
        if result is not None:
            self._autopilot.wire.send("mission_ack", *partner, result)
