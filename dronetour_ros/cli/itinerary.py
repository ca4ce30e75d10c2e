"""A plan as a short table for a terminal."""

from __future__ import annotations

import math
import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dronetour_ros.mission.plan import Plan, Route, Stop, duration

_NAMES_SHOWN = 4
_ROWS_SHOWN = 24


def print_itinerary(plan: Plan) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    for route in plan.routes:
        console.print(_table(plan, route))
    landings = [stop for route in plan.routes for stop in route.stops]
    charges = sum(stop.charge_wh > 0 for stop in landings)
    console.print(
        f"Total {duration(plan.total_time_s)} ({plan.total_time_s:.0f} s), {_quality(plan)}.\n"
        f"{plan.distance_m / 1000:.2f} km at {plan.speed_mps:g} m/s, {plan.energy_wh:.1f} Wh, "
        f"{charges} charging stop{'' if charges == 1 else 's'}.",
        soft_wrap=True,
    )
    for note in plan.notes:
        console.print(note, soft_wrap=True)
    print_warnings(plan)


def print_warnings(plan: Plan) -> None:
    for warning in plan.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _quality(plan: Plan) -> str:
    if plan.optimal:
        return "proven optimal, so within 0% of optimal"
    if plan.lower_bound_s == 0:
        return "with no bound on the optimum"
    gap = plan.total_time_s / plan.lower_bound_s - 1
    return f"within {math.ceil(gap * 1000) / 10:g}% of optimal"


def _table(plan: Plan, route: Route) -> Table:
    """One row for each sortie, with the stay on the pad before it."""
    title = Text(f"{plan.mission.name}: {route.drone} at {route.altitude_m:g} m")
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("on the pad", "take-off", "sites", "landing", "charge"):
        table.add_column(heading, no_wrap=heading in ("take-off", "charge"), overflow="fold")
    rows = []
    origin, names = route.stops[0], []
    for stop in route.stops[1:]:
        if stop.kind == "site":
            names.append(stop.name)
        elif stop.on_ground:
            landing = f"{duration(stop.arrive_s)} {stop.name}"
            charge = f"{origin.soc_depart:.0%} > {stop.soc_arrive:.0%}"
            rows.append((_stay(origin), duration(origin.depart_s), _listed(names), landing, charge))
            origin, names = stop, []
    if len(rows) > _ROWS_SHOWN:
        hidden = len(rows) - _ROWS_SHOWN + 1
        rows[_ROWS_SHOWN - 3 : -2] = [("", "", f"... {hidden} more sorties ...", "", "")]
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _stay(stop: Stop) -> str:
    waiting = f", wait {duration(stop.wait_s)}" if stop.wait_s >= 0.5 else ""
    return stop.name + waiting + (f", +{stop.charge_wh:.1f} Wh" if stop.charge_wh else "")


def _listed(names: list[str]) -> str:
    if len(names) > _NAMES_SHOWN:
        return f"{names[0]} ... {names[-1]} ({len(names)})"
    return ", ".join(names) or "-"
