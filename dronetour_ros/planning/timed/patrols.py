"""A patrol as visits with windows, any choice within which keeps every gap.

One round of the patrolled sites is planned with its charging, and repeated. Its sorties leave
evenly spaced, so that the drones take turns on the chargers. The search then has the last word on
who flies which, and fits the other work in between.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from dronetour_ros.environment.forecast import forecast_of
from dronetour_ros.errors import InfeasibleError
from dronetour_ros.mission.model import VISIT_MARK, Mission, Site
from dronetour_ros.mission.plan import Stop
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.infeasibility import out_of_reach
from dronetour_ros.planning.model.nodes import Layout, Situation, Start
from dronetour_ros.planning.model.problem_builder import ProblemBuilder
from dronetour_ros.planning.search.driver import search

_WIDTHS = 0.12, 0.04  # of a window, as a share of `every_s`
_LATE_SHARE = 0.02  # of `every_s`, that is kept in hand beside the mission's margin
_MOVES = 3000  # for each site of a round

Windows = dict[str, tuple[float, float]]


class Rota(NamedTuple):
    """A patrol's visits, and an order of them for each drone to begin the search with."""

    windows_s: Windows
    orders: list[list[str]]


class _Round(NamedTuple):
    """Sites that share a period, as sorties: each site with its time from the take-off."""

    every_s: float
    sorties: list[list[tuple[str, float]]]
    take_offs_s: list[float]  # with the charging between
    flights_s: list[float]
    is_from_the_base: bool  # every sortie of it


def grace_s(mission: Mission, site: Site) -> float:
    """By how much a visit may miss its window and still keep the gap."""
    assert site.every_s
    return min(mission.margin_s + _LATE_SHARE * site.every_s, site.every_s / 10)


def kept_window_s(mission: Mission, stop: Stop) -> tuple[float, float]:
    """In which a planned visit keeps its site's window, or its gaps."""
    assert stop.window_s
    sites = (site for site in mission.sites if site.name == stop.name and site.every_s)
    site = next(sites, None) if stop.visit else None
    return stop.window_s[0], stop.window_s[1] + (grace_s(mission, site) if site else 0.0)


def rotas(
    mission: Mission, speed_mps: float, left_out: Mapping[str, str], seed: int = 0
) -> Iterator[Rota]:
    """The likeliest first."""
    sites = [site for site in mission.sites if site.every_s and site.name not in left_out]
    least_s = min((site.every_s or math.inf for site in sites), default=math.inf)
    classes: dict[int, list[Site]] = {}
    for site in sites:
        classes.setdefault(int(math.log((site.every_s or 0) / least_s + 1e-9, 1.5)), []).append(
            site
        )
    groupings = [[*classes.values()], *[[sites]] * (len(classes) > 1)]
    rounds = [[_round(mission, some, speed_mps, seed) for some in groups] for groups in groupings]
    for width in _WIDTHS:
        for each in rounds:
            for by_laps in (False, True)[: 1 + any(not r.is_from_the_base for r in each)]:
                yield _rota(mission, each, width, by_laps)


def _round(mission: Mission, sites: Sequence[Site], speed_mps: float, seed: int) -> _Round:
    """For the drone that is first in the fleet, from a full battery."""
    plain = {"sites": tuple(sites), "areas": None, "lines": None}
    alone = mission.flown_by(0).model_copy(update=plain | {"start_soc": None, "drones": None})
    layout = Layout(alone, Situation({0: _at_the_base(alone)}))
    builder = ProblemBuilder(layout, mission.speed_of(0, speed_mps))
    if reason := out_of_reach(builder):
        raise InfeasibleError(reason)
    problem = builder.problem
    solution = search(problem, Budget(iterations=_MOVES * len(sites), seed=seed))
    if solution is None:
        raise InfeasibleError("no plan was found for even one round of the patrol. Add a station.")
    visits, clock_s = solution.routes[0], 0.0
    sorties: list[list[tuple[str, float]]] = []
    take_offs_s: list[float] = []
    flights_s: list[float] = []
    for before, visit in pairwise(visits):
        if before.node < len(layout.pads):
            clock_s += before.wait_s + before.charge_s + before.idle_s
            sorties.append([])
            take_offs_s.append(clock_s)
        clock_s += problem.time_s[before.node, visit.node]
        if visit.node < len(layout.pads):
            flights_s.append(float(clock_s - take_offs_s[-1]))
        else:
            begins_s = clock_s - layout.tasks[visit.node - len(layout.pads)].alternatives[0].hover_s
            sorties[-1].append((layout.name(visit.node), float(begins_s - take_offs_s[-1])))
    flown = [k for k, sortie in enumerate(sorties) if sortie]
    return _Round(
        min(site.every_s or math.inf for site in sites),
        [sorties[k] for k in flown],
        [take_offs_s[k] for k in flown],
        [flights_s[k] for k in flown],
        all(visit.node == 0 for visit in visits if visit.node < len(layout.pads)),
    )


def _at_the_base(mission: Mission) -> Start:
    return Start(mission.base.lat, mission.base.lon, mission.max_soc, mission.base.name)


def _rota(mission: Mission, rounds: Sequence[_Round], width: float, by_laps: bool) -> Rota:
    """`by_laps` keeps a drone on one round from end to end, as stations along it call for."""
    assert mission.patrol_s
    sites, windows_s = {site.name: site for site in mission.sites}, Windows()
    flights: list[tuple[float, list[tuple[float, str]]]] = []  # each for one drone
    for number, each in enumerate(rounds):
        late_s = max(grace_s(mission, sites[name]) for sortie in each.sorties for name, _ in sortie)
        late_s = min(late_s, each.every_s / 4)
        width_s = width * each.every_s
        period_s, laps = each.every_s - width_s - late_s, dict[int, list[tuple[float, str]]]()
        for k, sortie in enumerate(each.sorties):
            phase_s = period_s * (k + number / len(rounds)) / len(each.sorties)
            phase_s = min(phase_s, max(period_s - sortie[-1][1], 0.0))
            if by_laps:
                phase_s = each.take_offs_s[k]
            for name, offset_s in sortie:
                ahead, first_s = divmod(phase_s + offset_s, period_s)
                spans_s = _flyable_s(mission, offset_s, each.flights_s[k])
                openings_s = _openings_s(mission, sites[name], first_s, period_s, width_s, spans_s)
                for visit, opens_s in enumerate(openings_s):
                    own = f"{name}{VISIT_MARK}{visit + 1}"
                    windows_s[own] = round(opens_s, 3), round(opens_s + width_s, 3)
                    lap = visit - int(ahead)
                    key = lap if by_laps else lap * len(each.sorties) + k
                    laps.setdefault(key, []).append((opens_s, own))
        flights += [(min(visits)[0], sorted(visits)) for visits in laps.values()]
    orders: list[list[tuple[float, str]]] = [[] for _ in range(mission.fleet)]
    for turn, (_, visits) in enumerate(sorted(flights)):
        orders[turn % mission.fleet] += visits
    return Rota(windows_s, [[name for _, name in sorted(o)] for o in orders])


def _flyable_s(mission: Mission, offset_s: float, flight_s: float) -> list[tuple[float, float]]:
    """When the weather allows a visit that is so long after its sortie's take-off."""
    spans_s = forecast_of(mission).open_spans_s if mission.forecast else []
    rest_s = flight_s - offset_s + mission.margin_s
    return [(a + offset_s, b - rest_s) for a, b in spans_s if a + offset_s <= b - rest_s]


def _openings_s(
    mission: Mission,
    site: Site,
    first_s: float,
    period_s: float,
    width_s: float,
    spans_s: Sequence[tuple[float, float]],
) -> Iterator[float]:
    """Until one leaves no more than `every_s` of the patrol. There is always a first.

    One that would fall into a gale is brought forward, and the later ones count from it.
    """
    assert mission.patrol_s
    assert site.every_s
    opens_s, before_s = first_s - period_s, -math.inf
    while True:
        opens_s += period_s
        if not any(a <= opens_s + width_s / 2 <= b for a, b in spans_s):
            sooner_s = (max(b - width_s / 2, 0.0) for _, b in spans_s if b < opens_s + width_s / 2)
            opens_s = max((t_s for t_s in sooner_s if t_s > before_s + width_s), default=opens_s)
        yield (before_s := opens_s)
        if opens_s + site.every_s >= mission.patrol_s + grace_s(mission, site):
            return
