"""Conversations with an autopilot, and their repeats.

A conversation is a generator: it yields what to ask, and is sent the answer. When none comes in
time, NoAnswerError is thrown into it.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

from dronetour_ros.flight.mavlink.codec import Message

Test = Callable[[Message], bool]

RETRY_S = 0.5  # a dozen tries fit into an autopilot's own time-out for an upload
LIMIT_S = 15.0


class RefusedError(Exception):
    """An autopilot's refusal, or its doing something other than what was asked."""


class NoAnswerError(RefusedError):
    """A request that was not answered within its time limit."""


class Request(NamedTuple):
    """Messages to send, how to know their answer, and how long to repeat them."""

    what: str  # completes "the request to ..."
    messages: Sequence[Message]
    is_answer: Test | None  # None when no answer is due
    repeats: Sequence[Message] | None = None  # where they differ from the first
    limit_s: float = LIMIT_S
    retry_s: float = RETRY_S
    any_order: bool = False  # the answer may have been sent before the last answer was


Conversation = Generator[Request, Message, None]


class Transaction:
    """One conversation under way. At its end `ask` is None, and `error` tells how it went."""

    def __init__(
        self, conversation: Conversation, send: Callable[[Message], None], after: int, now_s: float
    ) -> None:
        """Only a message with a number above `after` can be an answer."""
        self._conversation, self._send, self._after = conversation, send, after
        self.ask: Request | None = None
        self.error: str | None = None
        self._asked_s = self._ticked_s = now_s
        self._waited_s = 0.0
        self._advance(None, now_s)

    def hear(self, message: Message, number: int, now_s: float) -> None:
        ask = self.ask
        if ask and ask.is_answer and number > self._after and ask.is_answer(message):
            self._after = self._after if ask.any_order else number
            self._advance(message, now_s)

    def tick(self, now_s: float, heard: bool) -> None:
        """A silence stops the repeats, since a pilot may have taken over unseen, and the time
        limit with them. The flight has its own limit for a silence."""
        passed_s, self._ticked_s = now_s - self._ticked_s, now_s
        if not (ask := self.ask) or not heard:
            return
        self._waited_s += min(passed_s, now_s - self._asked_s)
        if self._waited_s >= ask.limit_s:
            text = f"the autopilot did not answer the request to {ask.what}"
            self._advance(NoAnswerError(text), now_s)
        elif now_s - self._asked_s >= ask.retry_s:
            self._say(ask.messages if ask.repeats is None else ask.repeats, now_s)

    def _advance(self, answer: Message | NoAnswerError, now_s: float) -> None:
        self.ask, self._waited_s = None, 0.0
        try:
            lapsed = isinstance(answer, NoAnswerError)
            ask = self._conversation.throw(answer) if lapsed else self._conversation.send(answer)
            while ask.is_answer is None:
                self._say(ask.messages, now_s)
                ask = self._conversation.send(None)
        except StopIteration:
            return
        except RefusedError as error:
            self.error = str(error)
            return
        self.ask = ask
        self._say(ask.messages, now_s)

    def _say(self, messages: Sequence[Message], now_s: float) -> None:
        self._asked_s = now_s
        for message in messages:
            self._send(message)


def maybe(ask: Request) -> Generator[Request, Message, Message | None]:
    """The answer, or None when it does not come."""
    try:
        return (yield ask)
    except NoAnswerError:
        return None
