"""The vehicle's side of the mission protocol: upload, download and clear."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

from dronetour_ros.sim.mavlink.codec import Codec, Message, mav
from dronetour_ros.sim.mavlink.items import Item, RefusedError
from dronetour_ros.sim.physics.airframe import Body

Partner = tuple[int, int]  # system and component


class TransferRules(NamedTuple):
    """The points in which one autopilot's mission protocol differs from another's."""

    request: str  # the message that asks for an item
    retry_s: float
    give_up_s: float
    give_up_result: int | None  # None: it says nothing
    busy_result: int | None  # for others during an upload; None: it does not notice them
    stray_result: int | None  # for an item out of order
    in_place: bool  # it overwrites the stored mission as items arrive
    max_items: int
    max_fence: int = 0  # 0: it has no such list
    max_rally: int = 0
    asks_again: bool = False  # for an item that it has refused
    asks_reader: bool = False  # its requests go to whoever last read the mission, or to all
    recounts: bool = False  # it answers a request beyond the end with the count as well


class ItemStore(Protocol):
    """A list that the mission protocol reads and writes: the mission, fence or rally points."""

    items: list[Item]

    def stored(self, item: Item) -> Item: ...
    def item_to_send(self, seq: int) -> Item | None: ...
    def check(self, uploaded: list[Item]) -> None: ...
    def on_mission(self, uploaded: list[Item], current: int) -> None: ...
    def clear_mission(self) -> bool: ...
    def on_upload_timeout(self) -> None: ...


class TransferHost(Protocol):
    """The autopilot as its mission protocol sees it: a link, a clock and a set of rules."""

    KIND: ClassVar[int]
    PROTOCOL: ClassVar[TransferRules]
    FIRST_ITEM: ClassVar[int]
    wire: Codec
    body: Body

    @property
    def current_item(self) -> int: ...
    def waited(self, since_s: float, limit_s: float) -> bool: ...


@dataclass
class _Upload:
    """An upload that is under way."""

    partner: Partner
    count: int
    heard_s: float
    asked_s: float = 0.0
    current: int = 0
    items: list[Item] = field(default_factory=list)


def _sender(message: Message) -> Partner:
    return message.get_srcSystem(), message.get_srcComponent()


class Transfers:
    """One transfer for each type of list that the autopilot keeps."""

    def __init__(
        self, autopilot: TransferHost, mission: ItemStore, fence: ItemStore, rally: ItemStore
    ) -> None:
        self._autopilot, rules = autopilot, autopilot.PROTOCOL
        self._lists = {0: Transfer(autopilot, mission, 0, rules)}
        for kind, store, most in (
            (mav.MAV_MISSION_TYPE_FENCE, fence, rules.max_fence),
            (mav.MAV_MISSION_TYPE_RALLY, rally, rules.max_rally),
        ):
            if most:
                own = rules._replace(max_items=most, in_place=False)
                self._lists[kind] = Transfer(autopilot, store, kind, own)
        self.handlers = dict.fromkeys(self._lists[0].handlers, self._handle)

    @property
    def busy(self) -> bool:
        return any(transfer.busy for transfer in self._lists.values())

    def tick(self) -> None:
        for transfer in self._lists.values():
            transfer.tick()

    def _handle(self, message: Message) -> None:
        name, kind = message.get_type(), getattr(message, "mission_type", 0)
        transfer, px4 = self._lists.get(kind), self._autopilot.KIND == mav.MAV_AUTOPILOT_PX4
        if px4 and (name, kind) == ("MISSION_CLEAR_ALL", mav.MAV_MISSION_TYPE_ALL):
            for each in self._lists.values():
                each.store.clear_mission()
            result = mav.MAV_MISSION_ACCEPTED
        elif transfer is None:
            result = mav.MAV_MISSION_UNSUPPORTED
        elif px4 and self.busy and not transfer.busy:  # one list at a time
            result = mav.MAV_MISSION_ERROR
        else:
            transfer.handlers[name](message)
            return
        self._autopilot.wire.send("mission_ack", *_sender(message), result, mission_type=kind)


class Transfer:
    """The autopilot's end of the mission protocol, for one list."""

    def __init__(
        self, autopilot: TransferHost, store: ItemStore, kind: int, rules: TransferRules
    ) -> None:
        self._autopilot, self.store, self._kind, self._rules = autopilot, store, kind, rules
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

    def tick(self) -> None:
        if (upload := self._upload) is None:
            return
        if self._autopilot.waited(upload.heard_s, self._rules.give_up_s):
            # PX4 will take a copy of the last item that came for the end of a whole upload.
            self._upload, self._completed = None, (upload.partner, len(upload.items) - 1)
            self._ack(upload.partner, self._rules.give_up_result)
            self.store.on_upload_timeout()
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
            del self.store.items[message.count :]
        self._upload = _Upload(partner, message.count, self._autopilot.body.time_s)
        self._advance(self._upload)

    def _on_item(self, message: Message) -> None:
        upload, partner = self._upload, _sender(message)
        if upload is None:
            # PX4 repeats a last acknowledgement that was lost; ArduPilot has forgotten it.
            again = not self._autopilot.PROTOCOL.in_place and self._completed == (
                partner,
                message.seq,
            )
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
        item = self.store.stored(Item.read(message))
        if self._rules.in_place:
            self.store.items[message.seq : message.seq + 1] = [item]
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
        self.store.check(upload.items)
        self._ack(upload.partner, mav.MAV_MISSION_ACCEPTED)
        self.store.on_mission(upload.items, upload.current)

    def _ask(self, upload: _Upload) -> None:
        upload.asked_s = self._autopilot.body.time_s
        partner = self._reader if self._rules.asks_reader else upload.partner
        self._send(self._rules.request, *partner, len(upload.items))

    def _on_list(self, message: Message) -> None:
        if not self._refused_as_busy(message):
            self._upload, self._reader = None, _sender(message)
            count = len(self.store.items)
            self._send("mission_count", *_sender(message), count)

    def _on_request(self, message: Message) -> None:
        autopilot, seq = self._autopilot, message.seq
        if self._refused_as_busy(message):
            return
        if (item := self.store.item_to_send(seq)) is None:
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
            not self._kind and autopilot.FIRST_ITEM <= seq == autopilot.current_item,
            1,
        )
        self._send(name, *_sender(message), *head, *item.params, x, y, item.alt_m)

    def _on_clear(self, message: Message) -> None:
        if not self._refused_as_busy(message):
            cleared = self.store.clear_mission()
            result = mav.MAV_MISSION_ACCEPTED if cleared else mav.MAV_MISSION_ERROR
            self._ack(_sender(message), result)

    def _refused_as_busy(self, message: Message) -> bool:
        if self._upload is None or self._rules.busy_result is None:
            return False
        self._ack(_sender(message), self._rules.busy_result)
        return True

    def _ack(self, partner: Partner, result: int | None) -> None:
        if result is not None:
            self._send("mission_ack", *partner, result)

    def _send(self, name: str, *fields: object) -> None:
        self._autopilot.wire.send(name, *fields, mission_type=self._kind)
