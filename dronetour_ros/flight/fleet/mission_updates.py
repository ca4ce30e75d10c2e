"""What is true of a running mission: the operator's changes, and what the drones have found."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from dronetour_ros.environment.wind import (
    MEASURED_LASTS_S,
    from_velocity,
    is_too_strong,
    typical_wind,
    wind_field,
    wind_in_force,
)
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.mission_state import mission_key
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.mission.model import Mission, Pad, Wind
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.schema import validate
from dronetour_ros.mission.spots import with_spots_of
from dronetour_ros.mission.survey.progress import Work, stretch_of
from dronetour_ros.mission.weather.forecast import Measured

CHANGED = "the mission was changed"  # as the reason of a revision
_FIXED = ("drone", "payload_kg", "speed_mps", "altitude_m", "separation_m", "fleet", "drone_names")
_FIXED_IN_TIME = ("drones", "patrol_s")
MEASURED = ("wind", "base", "stations", "rovers", "start_time")  # a replan may alter these
_AIRSPACE = ("terrain", "geofence", "camera")


@dataclass(frozen=True)
class LiveMission:
    """A running mission, with the operator's changes and what the drones have found."""

    mission: Mission
    removed: tuple[str, ...] = ()  # stations: they stay in the mission, as a drone may be on one
    closed: tuple[str, ...] = ()  # those, and pads that are dead or blocked
    drain: float = 1.0
    top_airspeed_mps: float | None = None  # as shown in flight

    @classmethod
    def of(cls, plan: Plan) -> LiveMission:
        if plan.revision is None:
            return cls(plan.mission)
        revision = plan.revision
        closed = revision.closed
        return cls(plan.mission, closed, closed, revision.drain, revision.top_airspeed_mps)

    def updated(
        self, reports: Mapping[str, Progress], blocked: Collection[str], *, wind: bool
    ) -> LiveMission:
        """`wind` is whether to believe the drones over the mission."""
        mission, found = self.mission, list(reports.values())
        aloft = [r.wind_mps for r in found if r.wind_mps and (r.armed or r.needs_plan)]
        if wind and aloft:
            clock_s = max(report.clock_s or 0.0 for report in found)
            mission = _with_measured(mission, aloft[0], max(clock_s, 0.0))
        rates_w = {pad: watts for report in found for pad, watts in report.charge_w.items()}
        if any(rates_w.get(pad.name, pad.charge_w) != pad.charge_w for pad in mission.pads):
            mission = mission.with_pads(
                pad.model_copy(update={"charge_w": rates_w.get(pad.name, pad.charge_w)})
                for pad in mission.pads
            )
        removed = tuple(dict.fromkeys((*self.removed, *(p for r in found for p in r.closed))))
        drain = max(report.drain for report in found)
        shown_mps = [report.top_airspeed_mps for report in found if report.top_airspeed_mps]
        top_mps = min(shown_mps, default=self.top_airspeed_mps)
        return LiveMission(mission, removed, tuple(sorted({*removed, *blocked})), drain, top_mps)

    def drift_from(self, planned: LiveMission, drift: float) -> str | None:
        if self.drain > drift * planned.drain:
            return f"the battery drains {self.drain - 1:.0%} faster than modelled"
        top_mps = planned.top_airspeed_mps or planned.mission.drone.top_airspeed_mps
        if self.top_airspeed_mps and drift * self.top_airspeed_mps < top_mps:
            return f"it makes only {self.top_airspeed_mps:.1f} m/s through the air"
        wind = self.mission.wind
        if wind != planned.mission.wind:
            if not isinstance(wind, Wind):
                wind = wind.measured.wind if wind.measured else typical_wind(self.mission)
            return f"the wind is {wind.middle[0]:.0f} m/s from {wind.middle[1]:.0f} degrees"
        for pad, before in zip(self.mission.pads, planned.mission.pads, strict=False):
            if pad.charge_w and pad.charge_w != before.charge_w:
                return f"{pad.name} charges at only {pad.charge_w:.0f} W"
        return None


def _with_measured(mission: Mission, wind_mps: tuple[float, float], clock_s: float) -> Mission:
    """The mission itself, where the wind is no news."""
    expected, given = wind_field(mission).at(clock_s), mission.forecast
    now, too_strong = wind_in_force(expected, wind_mps), is_too_strong(mission, wind_mps)
    if given is None:  # nothing says when one above the limit will drop, so that drone pauses
        is_news = now != expected and not too_strong
        return mission.model_copy(update={"wind": now}) if is_news else mission
    if too_strong and expected.speed_mps[1] <= (mission.max_wind_mps or 0.0):
        now = from_velocity(*wind_mps)
    if now == expected:
        return mission
    measured = Measured(wind=now, until_s=clock_s + MEASURED_LASTS_S)
    return mission.model_copy(update={"wind": given.model_copy(update={"measured": measured})})


def _on_the_same_clock(goal: Mission, running: Mission) -> Mission:
    """A newer forecast begins at another time, which must not move the mission's 0 s."""
    if goal.start_time or goal.zero_time == running.zero_time:
        return goal
    if running.zero_time is None:
        raise InputError("wind: a forecast with dates needs a mission that has a start_time.")
    return goal.model_copy(update={"start_time": running.zero_time})


def _patrol(mission: Mission) -> set[tuple[str, float]]:
    return {(site.name, site.every_s) for site in mission.sites if site.every_s}


def changed_mission(facts: LiveMission, goal: Mission) -> LiveMission:
    running = facts.mission
    goal = _on_the_same_clock(goal, running)
    if running.terrain and goal.terrain and running.terrain.files == goal.terrain.files:
        # Other sites would have another part of the same files read.
        document = dict(goal) | {"terrain": running.terrain}
        goal = validate(Mission, document, "the changed mission")
    fixed = [name for name in _FIXED if getattr(goal, name) != getattr(running, name)]
    fixed += [name for name in _FIXED_IN_TIME if getattr(goal, name) != getattr(running, name)]
    fixed += ["start_time"] * (goal.zero_time != running.zero_time)
    fixed += ["every_s"] * (not _patrol(goal) <= _patrol(running))
    fixed += ["rovers"] * (_rovers(goal) != _rovers(running))
    fixed += ["ceiling_m"] * (running.has_relief and goal.ceiling_m != running.ceiling_m)
    fixed += [name for name in _AIRSPACE if getattr(goal, name) != getattr(running, name)]
    # A fleet's heights, and whether a sortie turns the camera off, depend on there being any.
    fixed += ["areas and lines"] * (bool(goal.surveys) != bool(running.surveys))
    if (goal.is_level, goal.has_relief) != (running.is_level, running.has_relief):
        raise InputError(
            "heights: the first or last site or zone with a height of its own cannot come or go "
            "while the mission is under way. Abort first."
        )
    pads = {pad.name: pad for pad in goal.pads}
    fixed += [p.name for p in running.pads if _place(pads.get(p.name, p)) != _place(p)]
    fixed += [p.name for p in running.pads if pads.get(p.name, p).spots not in (None, (), p.spots)]
    fixed += ["base"] * (goal.base.name != running.base.name)
    if fixed:
        raise InputError(
            f"{fixed[0]}: cannot change while the mission is under way. The work, stations, zones, "
            "wind and limits of charge can; for the rest, abort first."
        )
    gone = tuple(station for station in running.stations if station.name not in pads)
    if clash := set(_by_name(goal)).intersection(pad.name for pad in gone):
        raise InputError(f"sites: '{min(clash)}' is a station of this flight. Use another name.")
    mission = with_spots_of(goal.model_copy(update={"stations": goal.stations + gone}), running)
    removed = tuple(station.name for station in gone)
    return replace(facts, mission=mission, removed=removed, closed=removed)


def is_same(given: Mission, flown: Plan, key: str | None) -> bool:
    """Whether nothing in `given` is news to a flight on that plan, with that `mission_key`."""
    if mission_key(given) in (key, mission_key(flown.mission)):
        return True
    # An older journal has no key, and a replan may have put a measured wind in its mission.
    as_given = flown.mission.model_copy(update={"wind": given.wind})
    return not key and bool(flown.revision) and mission_key(given) == mission_key(as_given)


def differences(given: Mission, flown: Mission) -> list[str]:
    names = (name for name in Mission.model_fields if name != "start_soc")
    return [name for name in names if getattr(given, name) != getattr(flown, name)]


def has_the_limits_of(mission: Mission, given: Mission) -> bool:
    """A replan adds what was measured, and keeps the stations that were taken out."""
    return set(differences(mission, given)) <= set(MEASURED)


def is_changed_in(revised: Plan, first: Mission) -> bool:
    """Whether the operator has changed the mission in flight."""
    assert revised.revision
    return revised.revision.reason == CHANGED or not has_the_limits_of(revised.mission, first)


def require_a_change(given: Mission, flown: Plan, visited: Collection[str]) -> None:
    """Raises InputError unless a flight on that plan can go on as `given`, by a replan."""
    running = flown.mission
    if given.name != running.name:
        raise InputError(f"name: it is '{running.name}' that is under way.")
    changed_mission(LiveMission.of(flown), given)
    before = {site.name: site for site in running.sites if site.name in visited}
    if moved := [site.name for site in given.sites if before.get(site.name, site) != site]:
        raise InputError(f"sites: '{moved[0]}' was visited as it was. Give the new one a new name.")
    begun = {stretch.survey for stretch in Work(visited).stretches}
    surveys = {survey.name: survey for survey in running.surveys if survey.name in begun}
    if other := next((s for s in given.surveys if surveys.get(s.name, s) != s), None):
        raise InputError(
            f"{other.noun}s: '{other.name}' was begun as it was. Give the new one a new name."
        )


def touches(facts: LiveMission, flown: Plan, report: Progress) -> bool:
    """Whether the sortie that is under way cannot stay as it was uploaded."""
    now, before = (_by_name(mission) for mission in (facts.mission, flown.mission))
    names = (s.survey if (s := stretch_of(name)) else name for name in report.committed)
    was_closed = flown.revision.closed if flown.revision else ()
    pad = report.bound_for or report.beside
    return (
        any(now.get(name) != before.get(name) for name in names)
        or (pad in facts.closed and pad not in was_closed)
        or not set(facts.mission.no_fly) <= set(flown.mission.no_fly)
    )


def _by_name(mission: Mission) -> dict[str, object]:
    return {site.name: site for site in mission.sites} | {s.name: s for s in mission.surveys}


def _rovers(mission: Mission) -> list[tuple[str, list[str]]]:
    return [(rover.name, [stop.name for stop in rover.stops]) for rover in mission.rovers or ()]


def _place(pad: Pad) -> tuple[float, float, float | None]:
    return pad.lat, pad.lon, pad.elevation_m
