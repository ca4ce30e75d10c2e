"""When the executive's state goes into the journal, and what goes with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.executive.machine import Executive
from dronetour_ros.flight.executive.restart import Recovering
from dronetour_ros.flight.journal.checkpoint import Checkpoint
from dronetour_ros.flight.journal.store import Journal

_ALOFT_S, _PARKED_S = 2.0, 30.0  # between lines that record no transition


class JournalKeeper:
    """The writer of a line at each transition, and at intervals between them.

    `shown` gives the status for a replay. Without it, the lines serve only a restart.
    """

    def __init__(
        self,
        journal: Journal,
        unix_s: Callable[[], float],
        shown: Callable[[Executive], Mapping[str, Any]] | None,
    ) -> None:
        self.journal, self._unix_s, self._shown = journal, unix_s, shown
        self._news: object = None
        self._now_s = self._vehicle_s = -math.inf

    def skip(self, news: object) -> None:
        """That state came from the journal."""
        self._news = news

    def note(
        self, executive: Executive, news: object, state: VehicleState, now_s: float, booted_s: float
    ) -> None:
        # By the vehicle's clock too, which a simulation speeds up.
        since_s = max(now_s - self._now_s, state.time_s - self._vehicle_s)
        due = executive.phase.active and since_s >= (_ALOFT_S if state.armed else _PARKED_S)
        if not (is_new := news != self._news) and not due:
            return
        self._news, self._now_s, self._vehicle_s = news, now_s, state.time_s
        job, current = executive.context.job, executive.current
        if isinstance(current, Recovering):  # it knows no better than the journal yet
            self.journal.write(job, current.checkpoint, sync=True)
            return
        unix_s = self._unix_s() - min(state.silent_s(now_s), 1e6)
        checkpoint = _checkpoint(executive, state, unix_s, state.time_s - booted_s)
        status = self._shown(executive) if self._shown else None
        self.journal.write(job, checkpoint, sync=is_new, status=status)


def _checkpoint(
    executive: Executive, state: VehicleState, unix_s: float, uptime_s: float
) -> Checkpoint:
    context, here = executive.context, state.position
    tracker = context.tracker
    flies_it = tracker and tracker.sortie is context.job.sortie
    return Checkpoint(
        phase=executive.phase,
        message=executive.current.describe(context),
        unix_s=unix_s,
        uptime_s=uptime_s,
        autopilot=state.autopilot,
        mode=state.mode_name,
        place=(here.lat, here.lon) if here else None,
        next_index=tracker.next_index if tracker and flies_it else None,
        took_off=bool(tracker and tracker.took_off),
        hovered_s=tracker.hovered_s if tracker else 0.0,
        factor=context.guard.consumption.adaptation.factor,
        tally=context.gauge.tally(context.soc),
        first_stop_item=state.first_stop_item if flies_it else None,
        rerouting=context.detour is not None,
    )
