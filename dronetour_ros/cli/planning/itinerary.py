"""A plan as a short table for a terminal."""

from __future__ import annotations

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dronetour_ros.exporting.advice import fleet_notes
from dronetour_ros.exporting.heights import HeightProfile
from dronetour_ros.exporting.timetable import time_notes, wind_words
from dronetour_ros.flight.core.sortie import cruise_height_m
from dronetour_ros.mission.geodesy import spelled
from dronetour_ros.mission.plan import Plan, Route, Stop, duration
from dronetour_ros.mission.survey.request import Imaging

_NAMES_SHOWN = 4
_ROWS_SHOWN = 24


def print_itinerary(plan: Plan) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    for route in plan.routes:
        console.print(_table(plan, route))
        if not plan.mission.is_level:
            _print_heights(
                console, HeightProfile.of(plan.mission, route), plan.mission.terrain is not None
            )
    landings = [stop for route in plan.routes for stop in route.stops]
    charges = sum(stop.charge_wh > 0 for stop in landings)
    quality = f", {plan.quality}" if plan.quality else ""
    console.print(
        f"Total {duration(plan.total_time_s)} ({plan.total_time_s:.0f} s){quality}.\n"
        f"{plan.distance_m / 1000:.2f} km at {plan.speed_mps:g} m/s, {plan.energy_wh:.1f} Wh, "
        f"{charges} charging stop{'' if charges == 1 else 's'}.",
        soft_wrap=True,
    )
    console.print(
        f"The base is at {spelled(plan.mission.base)}.".replace(
            "°", "°" * console.encoding.startswith("utf")
        )
    )
    for note in (*_survey_notes(plan), *plan.notes, *time_notes(plan), *fleet_notes(plan)):
        console.print(note, soft_wrap=True)
    print_warnings(plan)


def _print_heights(console: Console, profile: HeightProfile, has_terrain: bool) -> None:
    if has_terrain and console.encoding.startswith("utf"):
        console.print("\n".join(profile.sketch(min(console.width, 100) - 10)), soft_wrap=True)
    console.print(f"It flies {profile.summary}.\n", soft_wrap=True)


def _survey_notes(plan: Plan) -> list[str]:
    """A line for each kind, since a power line can have hundreds of spans."""
    groups: dict[Imaging, list[str]] = {}
    for survey in plan.mission.surveys:
        groups.setdefault(plan.mission.imaging(survey), []).append(survey.name)
    notes = []
    for (altitude_m, spacing_m, distance_m), names in groups.items():
        lengths_m = [record.length_m for record in plan.passes or () if record.survey in names]
        apart = f", {spacing_m:.3g} m apart" if spacing_m else ""
        notes.append(
            f"{_listed(names)}: {sum(lengths_m) / 1000:.2f} km in {len(lengths_m)} pass"
            f"{'es' * (len(lengths_m) != 1)} at {altitude_m:.4g} m{apart}, with a photograph every "
            f"{distance_m:.3g} m."
        )
    return notes


def print_warnings(plan: Plan) -> None:
    for warning in plan.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _table(plan: Plan, route: Route) -> Table:
    """One row for each sortie, with the stay on the pad before it."""
    height_m = cruise_height_m(plan.mission, route)
    title = Text(
        f"{plan.mission.name}: {route.drone}" + f" at {height_m:.4g} m" * plan.mission.is_level
    )
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in (
        "on the pad",
        "take-off",
        "work" if plan.passes else "sites",
        "landing",
        "charge",
        *["wind"] * bool(plan.mission.forecast),
    ):
        table.add_column(heading, no_wrap=heading in ("take-off", "charge"), overflow="fold")
    rows = []
    origin, names = route.stops[0], list[str]()
    for stop in route.stops[1:]:
        if stop.kind == "site" or (stop.photo_distance_m and names[-1:] != [stop.name]):
            names.append(stop.name)
        elif stop.on_ground:
            landing = f"{duration(stop.arrive_s)} {stop.name}"
            charge = f"{origin.soc_depart:.0%} > {stop.soc_arrive:.0%}"
            wind = [wind_words(origin.wind)] * bool(plan.mission.forecast)
            rows.append(
                (_stay(origin), duration(origin.depart_s), _listed(names), landing, charge, *wind)
            )
            origin, names = stop, []
    if len(rows) > _ROWS_SHOWN:
        hidden = len(rows) - _ROWS_SHOWN + 1
        rows[_ROWS_SHOWN - 3 : -2] = [("", "", f"... {hidden} more sorties ...", "", "")]
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _stay(stop: Stop) -> str:
    waiting = f", wait {duration(stop.wait_s)}" if stop.wait_s >= 0.5 else ""
    idle = f", wait {duration(stop.idle_s)}" if stop.idle_s and stop.idle_s >= 0.5 else ""
    return stop.name + waiting + (f", +{stop.charge_wh:.1f} Wh" if stop.charge_wh else "") + idle


def _listed(names: list[str]) -> str:
    if len(names) > _NAMES_SHOWN:
        return f"{names[0]} ... {names[-1]} ({len(names)})"
    return ", ".join(names) or "-"
