"""A plan, or a flight beside its plan, as one HTML file that needs nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from dronetour_ros.exporting.cover import achieved, flown_work, percent
from dronetour_ros.exporting.heights import HeightProfile
from dronetour_ros.exporting.picture import heights_png, picture_png
from dronetour_ros.exporting.timetable import time_notes, wind_words
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.flight.journal.geo_file import Entry, lost
from dronetour_ros.io import html
from dronetour_ros.mission.plan import Plan, Route, Stop, duration
from dronetour_ros.mission.survey.progress import stretch_of

_MOST_EVENTS = 500
_ONLY_A_REVISION = "The first plan is not known here. The pictures show what was left at a replan."


def plan_report(plan: Plan) -> str:
    mission = plan.mission
    facts = [
        (
            "drone",
            ", ".join(dict.fromkeys(mission.flown_by(k).drone.name for k in range(mission.fleet))),
        ),
        ("time", duration(plan.total_time_s)),
        ("no plan is faster than", duration(plan.lower_bound_s) + plan.bound_holds_for),
        ("distance", f"{plan.distance_m / 1000:.2f} km at {plan.speed_mps:g} m/s"),
        ("energy", f"{plan.energy_wh:.1f} Wh"),
        ("lowest charge allowed", f"{mission.min_soc:.0%}"),
    ]
    return html.page(
        f"Plan for {mission.name}",
        html.table((), facts),
        html.listed("Warnings", plan.warnings),
        html.listed("Notes", [*plan.notes, *time_notes(plan)]),
        _surveys(plan),
        _picture(plan, ()),
        _heights(plan),
        *(_stops(plan, route) for route in plan.routes),
    )


def flight_report(plan: Plan, track: Sequence[Progress], photos: Sequence[Entry] = ()) -> str:
    """`track` holds the reports of every drone, each drone's in order."""
    by_drone: dict[str, list[Progress]] = {route.drone: [] for route in plan.routes}
    for progress in track:
        drone = progress.drone or next(iter(by_drone), plan.mission.drone_name(0))
        by_drone.setdefault(drone, []).append(progress)
    last = {drone: reports[-1] for drone, reports in by_drone.items() if reports}
    visited = {name for progress in last.values() for name in progress.visited}
    skipped = {name: why for progress in last.values() for name, why in progress.skipped.items()}
    missed = [name for name in _visits(plan) if name not in visited]
    off_s = {name: s for progress in last.values() for name, s in progress.off_window_s.items()}
    presumed = [name for progress in last.values() for name in progress.presumed]
    return html.page(
        f"Flight of {plan.mission.name}",
        html.listed("Outcome", [f"{d}, {p.phase.value}: {p.message}" for d, p in last.items()]),
        html.table(("", "planned", "flown"), comparison(plan, list(last.values()))),
        html.listed("The plan", [_ONLY_A_REVISION] * bool(plan.revision)),
        _cover(plan, list(last.values()), photos),
        html.listed("Photographs", list(filter(None, [lost(photos)]))),
        html.listed("Not covered", [f"{n}: {why}" for n, why in skipped.items() if stretch_of(n)]),
        html.listed("Not visited", [skipped.get(name, name) for name in missed]),
        html.listed(
            "Outside the window",
            [f"{name}: {abs(s):.0f} s {'late' if s > 0 else 'early'}" for name, s in off_s.items()],
        ),
        html.listed("Passed while telemetry was out", presumed),
        _picture(plan, track),
        _heights(plan),
        *(_events(drone, reports) for drone, reports in by_drone.items() if reports),
    )


def _visits(plan: Plan) -> list[str]:
    return [*(site.name for site in plan.mission.sites if not site.every_s), *(plan.patrol or ())]


def _surveys(plan: Plan) -> str:
    rows = []
    for survey in plan.mission.surveys:
        own = [record.length_m for record in plan.passes or () if record.survey == survey.name]
        lengths = (f"{m:.4g} m" if m else "" for m in plan.mission.imaging(survey))
        rows.append((survey.name, *lengths, str(len(own)), f"{sum(own) / 1000:.2f} km"))
    heads = "area or line", "height", "spacing", "photo distance", "passes", "length"
    return html.table(heads, rows) if rows else ""


def _cover(plan: Plan, last: list[Progress], photos: Sequence[Entry]) -> str:
    rows = [
        (a.name, percent(a.flown), percent(a.photographed)) for a in achieved(plan, last, photos)
    ]
    count = len(photos) or sum(progress.photos for progress in last)
    heads = "area or line", "passes flown", f"covered by the {count} photographs reported"
    unplaced = ["Their places are in the geo.txt of the flight's folder, which was not read here."]
    notes = html.listed("Photographs", unplaced * bool(count and not photos))
    return html.table(heads, rows) + notes if rows else ""


def _picture(plan: Plan, track: Sequence[Progress]) -> str:
    return html.image(picture_png(plan, track), "The route, and the charge over time")


def _heights(plan: Plan) -> str:
    if plan.mission.is_level or not plan.routes:
        return ""
    return html.image(heights_png(plan), "The planned heights against the ground")


def comparison(plan: Plan, last: list[Progress]) -> list[tuple[str, str, str]]:
    """What is compared, as planned and as flown. A figure that any drone lacks is unknown."""
    visited = {name for progress in last for name in progress.visited}
    passes = flown_work(last).share_of(plan.work_left())
    energies_wh = [p.energy_wh for p in last if p.energy_wh is not None]
    lowest = [p.lowest_soc for p in last if p.lowest_soc is not None]
    planned_soc = min((s.soc_arrive for route in plan.routes for s in route.stops), default=1.0)
    drones = max(len(plan.routes), len(last), 1)
    of_the_whole = [
        (
            "time",
            duration(plan.total_time_s),
            duration(max(p.elapsed_s for p in last)) if last else "unknown",
        ),
        (
            "energy",
            f"{plan.energy_wh:.1f} Wh",
            f"{sum(energies_wh):.1f} Wh" if len(energies_wh) == drones else "unknown",
        ),
        (
            "lowest charge",
            f"{planned_soc:.1%}",
            f"{min(lowest):.1%}" if len(lowest) == drones else "unknown",
        ),
    ]
    return [
        # A revision's figures are only of what was left.
        *((what, "unknown" if plan.revision else own, flown) for what, own, flown in of_the_whole),
        ("sites", str(len(_visits(plan))), str(len(visited))),
        *[("passes", "100.0%", percent(passes))] * bool(plan.passes),
    ]


def _stops(plan: Plan, route: Route) -> str:
    rows = [
        (
            stop.name,
            "cover" if stop.photo_distance_m else stop.kind,
            duration(stop.arrive_s),
            duration(stop.depart_s),
            f"{stop.soc_arrive:.0%}",
            f"{stop.soc_depart:.0%}",
            f"{stop.charge_wh:.1f} Wh" if stop.charge_wh else "",
            *[_by_the_clock(stop)] * plan.mission.is_timed,
        )
        for stop in route.stops
        if not stop.through
    ]
    heads = (
        "stop",
        "kind",
        "arrives",
        "leaves",
        "charge on arrival",
        "on leaving",
        "charged",
        *["window or wind"] * plan.mission.is_timed,
    )
    level = plan.mission.is_level
    how = f"at {route.altitude_m:g} m" if level else HeightProfile.of(plan.mission, route).summary
    return html.heading(f"{route.drone}, {how}") + html.table(heads, rows)


def _by_the_clock(stop: Stop) -> str:
    if stop.window_s:
        return " to ".join(duration(max(time_s, 0.0)) for time_s in stop.window_s)
    return wind_words(stop.wind)


def events(reports: Sequence[Progress]) -> list[tuple[Progress, str]]:
    """What happened to one drone, each with the report that first shows it."""
    found: list[tuple[Progress, str]] = []
    for before, now in pairwise([reports[0], *reports]):
        news = [now.message] if now.phase is not before.phase or not found else []
        if now.reason and now.reason != before.reason and now.reason not in "".join(news):
            news.append(now.reason)
        news += [warning for warning in now.warnings if warning not in before.warnings]
        if news:
            found.append((now, "; ".join(news)))
    if len(found) > _MOST_EVENTS:
        more = f"and {len(found) - _MOST_EVENTS} more, which are left out"
        found[_MOST_EVENTS - 1 : -1] = [(found[_MOST_EVENTS - 1][0], more)]
    return found


def _events(drone: str, reports: list[Progress]) -> str:
    rows = [
        (
            duration(now.elapsed_s),
            "unknown" if now.soc is None else f"{now.soc:.0%}",
            now.phase.value,
            text,
        )
        for now, text in events(reports)
    ]
    return html.heading(drone) + html.table(("time", "charge", "phase", "what happened"), rows)
