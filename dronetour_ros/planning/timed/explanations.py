"""Why the rules of time cannot be kept, and which of them a plan keeps only just."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import timedelta
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from dronetour_ros.environment.forecast import LONGEST_GAP_S, forecast_of
from dronetour_ros.mission.model import Mission, Wind
from dronetour_ros.mission.plan import Plan, duration
from dronetour_ros.mission.weather.wind import MAX_WIND_MPS
from dronetour_ros.planning.core.problem import Solution
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.search.driver import with_best_stops
from dronetour_ros.planning.solvers.conflicts import conflicting, only
from dronetour_ros.planning.timed.patrols import kept_window_s

_NAMES_SHOWN = 8
_FORECAST_WITHIN_M = 50_000.0


def moment(mission: Mission, time_s: float) -> str:
    """On the mission's clock, and on the wall's too where that is known."""
    text = ("-" if time_s < 0 else "") + duration(abs(time_s))
    if mission.zero_time is None:
        return text
    return f"{text} ({mission.zero_time + timedelta(seconds=round(time_s)):%Y-%m-%d %H:%M:%S %z})"


def never_possible(mission: Mission, from_s: float = 0.0) -> str | None:
    """What needs no search to be seen."""
    try:
        TopologicalSorter({site.name: site.after or () for site in mission.sites}).prepare()
    except CycleError as error:
        circle = " after ".join(f"'{name}'" for name in reversed(error.args[1]))
        return f"after: these sites wait for each other: {circle}. Remove one of those."
    most_mps = mission.max_wind_mps or math.inf
    if isinstance(mission.wind, Wind):
        if mission.wind.speed_mps[1] <= most_mps:
            return None
        return (
            f"max_wind_mps: the wind of {mission.wind.speed_mps[1]:g} m/s is above {most_mps:g}, "
            "and never drops. Give a forecast, or wait for less wind."
        )
    field = forecast_of(mission)
    if field.times_s[-1] <= from_s:
        return (
            f"{_ends(mission)}, before the mission starts. Fetch a newer one, or mend start_time."
        )
    if not any(closes_s > from_s for _, closes_s in field.open_spans_s):
        if not field.spans_within_s(MAX_WIND_MPS):
            return (
                "wind: from the mission's start, the forecast has no two values in a row that are "
                f"within {LONGEST_GAP_S / 3600:g} h of each other, so the wind is unknown."
            )
        return (
            f"{_ends(mission)}, and until then the wind is never known to be within max_wind_mps, "
            "with margin_mps added. Fetch a longer one."
        )
    return None


def _ends(mission: Mission) -> str:
    return f"wind: the forecast ends at {moment(mission, float(forecast_of(mission).times_s[-1]))}"


def why_broken(builder: ProblemBuilder, nearest: Solution) -> str:
    layout, problem, mission = builder.layout, builder.problem, builder.layout.mission
    if nearest.unknown_s:
        left = _beyond_the_forecast(builder, nearest)
        return (
            f"{_ends(mission)}, and by then it has too little weather that the drone can fly in: "
            f"{_listed(left) or 'the way home'} would be left. Beyond it the wind is unknown. "
            "Fetch a longer forecast, start sooner, or add drones or faster chargers."
        )
    if not nearest.late_s:
        return (
            "no timetable was found in which each drone leaves the station that it starts on "
            "before another needs it. Start one on the base, or add pads."
        )
    sites = sorted(conflicting(problem, nearest))
    if len(sites) == 1:
        return why_late(builder, sites[0]) + " Widen it, or start sooner."
    rules = ["the windows"] * any(site in problem.timing.windows_s for site in sites)
    rules += ["the order"] * any(set(problem.timing.after.get(n, ())) & set(sites) for n in sites)
    remedy = "Widen a window, remove one of the sites, or add a drone"
    remedy = "Widen a window, or change the order" if "the order" in rules else remedy
    return (
        f"these sites conflict: {_listed([*map(layout.name, sites)])}. No plan was found that "
        f"keeps {' and '.join(rules)} of them all, and waits only on a pad. {remedy}."
    )


def why_late(builder: ProblemBuilder, site: int, arrive_s: float | None = None) -> str:
    """With no `arrive_s`, by the best that any drone could do with nothing else to do."""
    layout, problem, mission = builder.layout, builder.problem, builder.layout.mission
    closes_s, drones = problem.timing.windows_s.get(site, (0.0, math.inf))[1], len(problem.vehicles)
    words = "with the other work it would be reached at"
    if arrive_s is None:
        shares = ([[site] * (k == own) for k in range(drones)] for own in range(drones))
        found = filter(None, (with_best_stops(only(problem, [site]), share) for share in shares))
        times_s = [v.arrive_s for s in found for route in s.routes for v in route if v.node == site]
        arrive_s, words = min(times_s, default=math.inf), "no drone can be there before"
        words = "in the wind that is forecast " * bool(mission.forecast) + words
    if not (math.isfinite(arrive_s) and closes_s < arrive_s):
        return f"site '{layout.name(site)}' cannot be fitted in with its window and its order."
    return (
        f"the window of site '{layout.name(site)}' closes at {moment(mission, closes_s)}, and "
        f"{words} {moment(mission, arrive_s)}."
    )


def _beyond_the_forecast(builder: ProblemBuilder, nearest: Solution) -> list[str]:
    sites, end_s = builder.problem.task_nodes, builder.problem.timing.known_until_s
    visits = (visit for route in nearest.routes for visit in route)
    return [builder.layout.name(v.node) for v in visits if v.node in sites and v.arrive_s >= end_s]


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
    return ", ".join(f"'{name}'" for name in names[:_NAMES_SHOWN]) + more


def tight_windows(plan: Plan) -> list[str]:
    stops = (
        stop for route in plan.routes for stop in route.stops if stop.window_s and not stop.visit
    )
    spare_s = {s.name: s.window_s[1] - s.arrive_s for s in stops if s.window_s}
    tight = [name for name, own_s in spare_s.items() if own_s < plan.mission.margin_s - 1e-3]
    if not tight:
        return []
    return [
        f"A delay of {math.floor(max(min(spare_s.values()), 0)) + 1} s would cost a window: there "
        f"is less than time_margin_s to spare at {_listed(tight)}."
    ]


def long_gaps(plan: Plan) -> list[str]:
    """For a replan, which may have had to put a patrol's visits off."""
    late_s: dict[str, float] = {}
    for stop in (s for route in plan.routes for s in route.stops if s.window_s and s.visit):
        off_s = stop.arrive_s - kept_window_s(plan.mission, stop)[1]
        late_s[stop.name] = max(late_s.get(stop.name, 0.0), off_s)
    return [
        f"The gap at '{name}' may be longer than every_s, by up to {math.ceil(off_s)} s."
        for name, off_s in late_s.items()
        if off_s > 1e-3
    ]


def of_the_forecast(plan: Plan) -> list[str]:
    mission, warnings = plan.mission, []
    if mission.forecast is None:
        return []
    field, forecast = forecast_of(mission), mission.forecast.forecast
    if forecast.start and not mission.start_time:
        warnings.append(
            "The mission has no start_time, so it starts with its forecast, at "
            f"{moment(mission, 0)}."
        )
    if field.times_s[0] > 0:
        begins = moment(mission, float(field.times_s[0]))
        warnings.append(f"The forecast begins only at {begins}, so nothing takes off before then.")
    if (place := forecast.place) and (
        away_m := math.hypot(*mission.frame.to_xy(place.lat, place.lon))
    ) > _FORECAST_WITHIN_M:
        warnings.append(f"The forecast is for a place {away_m / 1000:.0f} km from the base.")
    pads = ([stop for stop in route.stops if stop.on_ground] for route in plan.routes)
    spans_s = [(a.depart_s, b.arrive_s) for some in pads for a, b in pairwise(some)]
    gust_mps, at_s = max(
        ((field.gust_mps(*span_s), span_s[0]) for span_s in spans_s), default=(0, 0)
    )
    if gust_mps > (mission.max_wind_mps or mission.drone.top_airspeed_mps):
        warnings.append(
            f"Gusts of {gust_mps:.1f} m/s are forecast for the sortie at {moment(mission, at_s)}. "
            "The plan reckons only with the mean wind and margin_mps."
        )
    return warnings
