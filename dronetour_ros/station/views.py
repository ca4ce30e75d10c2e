"""Plans and flights as the page draws them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from dronetour_ros.exporting.advice import holding_notes
from dronetour_ros.exporting.cover import flown_work
from dronetour_ros.flight.core.status import Progress, plan_id
from dronetour_ros.mission.plan import Plan
from dronetour_ros.station import scenery
from dronetour_ros.station.draft import Document, document_of
from dronetour_ros.station.flights import edited, readiness
from dronetour_ros.station.flights.cover import CoverOutlines
from dronetour_ros.station.live import Snapshot

STALE_S = 5.0
MAX_SAMPLES = 1500  # over all drones, in each answer to the page
_SAMPLED = ("elapsed_s", "lat", "lon", "soc", "power_w", "predicted_w", "agl_m")

# What is large and seldom changes: its id, and how to make it for a page that lacks that.
Part = tuple[str, Callable[[], dict[str, Any]]]
_NOTHING: Part = "", dict


class _Same:
    """A key that compares by identity: hashing a plan takes as long as describing it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def __hash__(self) -> int:
        return id(self.plan)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.plan is self.plan


def plan_view(plan: Plan) -> dict[str, Any]:
    return _plan_view(_Same(plan))


@lru_cache(maxsize=8)
def _plan_view(key: _Same) -> dict[str, Any]:
    plan = key.plan
    return plan.model_dump(mode="json", exclude={"mission"}) | {
        "id": plan_id(plan),
        "mission": document_of(plan.mission),
        "drone_name": plan.mission.drone.name,
        "start_soc": plan.mission.initial_soc,
        "quality": plan.quality,
        "notes": [*plan.notes, *holding_notes(plan)],
        "heights": scenery.height_profiles(plan),
        "winds": scenery.forecast_winds(plan),
    }


def flight_view(snapshot: Snapshot) -> dict[str, Any]:
    drones = {
        name: progress.model_dump(mode="json")
        | {"age_s": snapshot.age_s.get(name), "stale": is_stale(snapshot, name)}
        | {"checks": readiness.checklist(progress, is_heard=name not in snapshot.silent)}
        for name, progress in snapshot.drones.items()
    }
    return {
        "drones": drones,
        "tracks": _tracks(snapshot.track),
        "problems": snapshot.problems,
        "cannot_start": start_problem(snapshot),
        "connections": readiness.connections(snapshot) if snapshot.listens_on else [],
    }


def shade_part(mission: Document | None) -> Part:
    terrain = mission.get("terrain") if mission else None
    if not terrain:
        return _NOTHING
    name = f"{hash((terrain['heights'], *terrain['transform'])):x}"
    return name, lambda: scenery.shaded_ground(terrain)


def plan_part(plan: Plan | None) -> Part:
    return (plan_view(plan)["id"], lambda: plan_view(plan)) if plan else _NOTHING


def courses_part(snapshot: Snapshot | None) -> Part:
    if snapshot is None:
        return _NOTHING
    return f"{hash(tuple(snapshot.courses.items())):x}", lambda: {"drones": snapshot.courses}


def cover_part(snapshot: Snapshot | None) -> Part:
    plan = snapshot and (snapshot.revised or snapshot.plan)
    if not (snapshot and plan and plan.passes and snapshot.track):
        return _NOTHING
    done = flown_work(snapshot.drones.values())
    name = f"{hash((plan_view(plan)['id'], *done.ids)):x}"
    return name, lambda: {"rings": _outlines(_Same(plan)).of(done)}


@lru_cache(maxsize=4)
def _outlines(key: _Same) -> CoverOutlines:
    return CoverOutlines(key.plan)


def is_stale(snapshot: Snapshot, drone: str) -> bool:
    if snapshot.simulated and snapshot.drones[drone].phase.ended:
        return False
    age_s = snapshot.age_s.get(drone)
    return age_s is None or not age_s <= STALE_S


def is_as_edited(snapshot: Snapshot, document: Document) -> bool:
    flown = flown_mission(snapshot, document)
    return flown is not None and not edited.changes(flown, document)


def flown_mission(snapshot: Snapshot, document: Document) -> Document | None:
    if (first := snapshot.plan) is None:
        return None
    revised = snapshot.revised
    return edited.as_flown(
        document,
        plan_view(first)["mission"],
        plan_view(revised)["mission"] if revised else None,
        revised.revision.closed if revised and revised.revision else (),
    )


def start_problem(snapshot: Snapshot) -> str | None:
    """Why Start cannot vouch that the drones would fly the plan that the page shows."""
    if snapshot.plan is None or snapshot.plan.revision:
        return "There is no plan to start. Send a mission to the planner."
    shown = plan_view(snapshot.plan)["id"]
    for route in snapshot.plan.routes:
        progress = snapshot.drones.get(route.drone)
        if progress is None or is_stale(snapshot, route.drone):
            return f"{route.drone} is not reporting."
        if progress.phase.active:
            return f"{route.drone} is already on a mission."
        if not progress.ready:
            return f"{route.drone} is not ready: {progress.why_not_ready}."
        if progress.plan_id != shown:
            return f"{route.drone} does not hold the plan shown: {progress.message}."
    return None


def _tracks(track: tuple[Progress, ...]) -> dict[str, list[list[float | None]]]:
    by_drone: dict[str, list[Progress]] = defaultdict(list)
    for sample in track:
        by_drone[sample.drone or "drone1"].append(sample)
    step = max(math.ceil(len(track) / MAX_SAMPLES), 1)
    return {
        name: [[getattr(s, key) for key in _SAMPLED] for s in (*samples[:-1:step], samples[-1])]
        for name, samples in by_drone.items()
    }
