"""Plans that follow the edits: a quick one at once, then a better one."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from dronetour_ros.errors import DronetourError
from dronetour_ros.mission.plan import Plan
from dronetour_ros.planning.planner import plan
from dronetour_ros.planning.warm_up import ensure_compiled
from dronetour_ros.station.draft import Document, mission_of

QUICK_S = 0.25
SETTLE_S = 0.3  # of no edits before the longer search, which cannot be interrupted


@dataclass(frozen=True)
class Outcome:
    """The result of planning the draft.

    What is known of one revision. While `planning`, `plan` is an earlier revision's.
    """

    revision: int
    document: Document
    stage: Literal["planning", "improving", "done"] = "planning"
    plan: Plan | None = None
    problem: str | None = None
    culprits: tuple[str, ...] = ()


class Planning:
    """The background planner of the draft.

    Each search has its own thread, so that an edit never waits for the longer one.
    """

    def __init__(self, revision: int, document: Document) -> None:
        self.outcome = Outcome(revision, document)
        self.loaded = False
        self._changed = threading.Condition()
        self._closed = False
        for stage, work in (("planning", self._quick), ("improving", self._better)):
            threading.Thread(target=self._serve, args=(stage, work), daemon=True).start()

    def submit(self, revision: int, document: Document) -> None:
        with self._changed:
            self.outcome = Outcome(revision, document, plan=self.outcome.plan)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _serve(self, stage: str, work: Callable[[Outcome], Outcome]) -> None:
        ensure_compiled()
        self.loaded = True
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self.outcome.stage == stage)
                if self._closed:
                    return
                task = self.outcome
            try:
                result = work(task)
            except Exception as error:  # the next edit must still be planned
                logging.getLogger(__name__).exception("planning failed")
                result = Outcome(task.revision, task.document, "done", None, f"{error!r}")
            with self._changed:
                if self.outcome is task:
                    self.outcome = result
                    self._changed.notify_all()

    def _quick(self, task: Outcome) -> Outcome:
        try:
            mission = mission_of(task.document)
        except DronetourError as error:
            return _refused(task, error)
        try:
            first = plan(mission, time_limit_s=QUICK_S, initial=task.plan)
        except DronetourError as error:  # a longer search may yet meet a deadline
            return replace(_refused(task, error), stage="improving")
        proven = first.optimal and mission.speed_mps != "auto"
        return replace(task, stage="done" if proven else "improving", plan=first)

    def _better(self, task: Outcome) -> Outcome:
        with self._changed:
            if self._changed.wait_for(lambda: self.outcome is not task, SETTLE_S):
                return task
        try:
            best = plan(mission_of(task.document), initial=task.plan)
        except DronetourError as error:
            return replace(task, stage="done") if task.plan else _refused(task, error)
        if task.plan and task.plan.total_time_s < best.total_time_s - 1e-6:
            best = task.plan
        return Outcome(task.revision, task.document, "done", best)


def _refused(task: Outcome, error: DronetourError) -> Outcome:
    reason = str(error)
    return Outcome(task.revision, task.document, "done", None, reason, _culprits(task, reason))


def _culprits(task: Outcome, reason: str) -> tuple[str, ...]:
    """The places that `reason` blames, first the one that it explains."""
    document = task.document
    names = [site["name"] for site in document["sites"]]
    if "out of reach" not in reason:  # there, a pad is only where the best sortie starts
        names += [station["name"] for station in document["stations"]]
        names.append(document.get("base", {}).get("name", "base"))
    found = {name: reason.find(f"'{name}'") for name in names}
    return tuple(sorted((name for name in found if found[name] >= 0), key=found.__getitem__))
