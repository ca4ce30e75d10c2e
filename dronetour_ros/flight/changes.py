"""What is true of a running mission: the operator's changes, and what the drones have found."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from dronetour_ros.flight.drain import wind_in_force
from dronetour_ros.flight.progress import Progress
from dronetour_ros.mission.errors import InputError
from dronetour_ros.mission.model import Mission, Pad
from dronetour_ros.mission.plan import Plan

_FIXED = ("drone", "payload_kg", "speed_mps", "altitude_m", "separation_m", "fleet")


@dataclass(frozen=True)
class Facts:
    mission: Mission
    removed: tuple[str, ...] = ()  # stations: they stay in the mission, as a drone may be on one
    closed: tuple[str, ...] = ()  # those, and pads that are dead or blocked
    drain: float = 1.0

    @classmethod
    def of(cls, plan: Plan) -> Facts:
        if plan.revision is None:
            return cls(plan.mission)
        return cls(plan.mission, plan.revision.closed, plan.revision.closed, plan.revision.drain)

    def updated(
        self, reports: Mapping[str, Progress], blocked: Collection[str], *, wind: bool
    ) -> Facts:
        """`wind` is whether to believe the drones over the mission."""
        mission, found = self.mission, list(reports.values())
        aloft = [r.wind_mps for r in found if r.wind_mps and (r.armed or r.needs_plan)]
        if wind and aloft and (now := wind_in_force(mission.wind, aloft[0])) != mission.wind:
            mission = mission.model_copy(update={"wind": now})
        rates_w = {pad: watts for report in found for pad, watts in report.charge_w.items()}
        if any(rates_w.get(pad.name, pad.charge_w) != pad.charge_w for pad in mission.pads):
            base, *stations = (
                pad.model_copy(update={"charge_w": rates_w.get(pad.name, pad.charge_w)})
                for pad in mission.pads
            )
            mission = mission.model_copy(update={"base": base, "stations": tuple(stations)})
        removed = tuple(dict.fromkeys((*self.removed, *(p for r in found for p in r.closed))))
        drain = max(report.drain for report in found)
        return Facts(mission, removed, tuple(sorted({*removed, *blocked})), drain)

    def drift_from(self, planned: Facts, drift: float) -> str | None:
        if self.drain > drift * planned.drain:
            return f"the battery drains {self.drain - 1:.0%} faster than modelled"
        wind = self.mission.wind
        if wind != planned.mission.wind:
            return f"the wind is {wind.middle[0]:.0f} m/s from {wind.middle[1]:.0f} degrees"
        for pad, before in zip(self.mission.pads, planned.mission.pads, strict=False):
            if pad.charge_w and pad.charge_w != before.charge_w:
                return f"{pad.name} charges at only {pad.charge_w:.0f} W"
        return None


def changed_mission(facts: Facts, goal: Mission) -> Facts:
    running = facts.mission
    fixed = [name for name in _FIXED if getattr(goal, name) != getattr(running, name)]
    pads = {pad.name: pad for pad in goal.pads}
    fixed += [p.name for p in running.pads if _place(pads.get(p.name, p)) != _place(p)]
    fixed += ["base"] * (goal.base.name != running.base.name)
    if fixed:
        raise InputError(
            f"{fixed[0]}: cannot change while the mission is under way. Sites, stations, zones, "
            "wind and limits of charge can; for the rest, abort first."
        )
    gone = tuple(station for station in running.stations if station.name not in pads)
    if clash := {site.name for site in goal.sites}.intersection(pad.name for pad in gone):
        raise InputError(f"sites: '{min(clash)}' is a station of this flight. Use another name.")
    mission = goal.model_copy(update={"stations": goal.stations + gone})
    removed = tuple(station.name for station in gone)
    return replace(facts, mission=mission, removed=removed, closed=removed)


def touches(facts: Facts, flown: Plan, report: Progress) -> bool:
    """Whether the sortie that is under way cannot stay as it was uploaded."""
    now, before = ({site.name: site for site in m.sites} for m in (facts.mission, flown.mission))
    was_closed = flown.revision.closed if flown.revision else ()
    return (
        any(now.get(name) != before.get(name) for name in report.committed)
        or (report.bound_for in facts.closed and report.bound_for not in was_closed)
        or not set(facts.mission.no_fly) <= set(flown.mission.no_fly)
    )


def _place(pad: Pad) -> tuple[float, float, float | None]:
    return pad.lat, pad.lon, pad.elevation_m
