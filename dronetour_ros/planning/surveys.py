"""From areas and lines to the problem that the search solves.

Several sets of passes are each given a short search, and the fastest is kept. So far a pass is in
few pieces, which the search moves easily. Then it is cut finely, so that a sortie can end anywhere.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.environment.corridor import Corridor
from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.errors import InfeasibleError, InputError
from dronetour_ros.mission.model import CALM, MAX_PLACES, Mission
from dronetour_ros.mission.plan import Plan, runs
from dronetour_ros.mission.spots import band_of
from dronetour_ros.mission.survey.outlines import flown_m, holes_outside
from dronetour_ros.mission.survey.progress import Stretch
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.problem import SLACK_WH, Solution
from dronetour_ros.planning.core.reachability import best_sorties
from dronetour_ros.planning.coverage.generator import Coverage, PassGenerator
from dronetour_ros.planning.model.nodes import Layout, Situation, TaskNode, why_closed
from dronetour_ros.planning.model.problem_builder import NO_WAY_WH, ProblemBuilder
from dronetour_ros.planning.model.tasks import Cutting, cuts_at, tasks_of
from dronetour_ros.planning.solvers.dispatch import find
from dronetour_ros.planning.speeds import best_speed, most_speed_mps
from dronetour_ros.planning.warm_start import Pieces, completed

_COARSE, _FINE = 1 / 4, 1 / 100  # the length of a piece, as a share of a sortie's
_MOST_FINE_PIECES, _MOST_PIECES_IN_A_REPLAN = 500, 250
_MOST_TRIALS, _REPEATABLE_TRIALS, _TRIAL_MOVES = 24, 3, 2000  # the moves are for each task
_MOST_HALVINGS = 6
_BROKEN_PRICE = 100.0  # of a second past a window, between two sets of passes
_LEAST_S_PER_WH = 0.1  # between headings that take equally long, the energy decides
_TURNAROUND_S = 120.0  # about what the way to a swap and back adds to it


class Trial(NamedTuple):
    """One set of passes, with the best that a short search has made of it."""

    builder: ProblemBuilder
    cutting: Cutting
    solution: Solution | None

    @property
    def time_s(self) -> float:
        if self.solution is None:
            return math.inf
        return self.solution.total_time_s + _BROKEN_PRICE * self.solution.broken_s


def time_limit_s(mission: Mission) -> float:
    return float(np.clip(_total_m(mission) / 15_000, 6 if mission.areas else 2, 35))


def notes(builder: ProblemBuilder) -> list[str]:
    mission = builder.layout.mission
    found = ["Another layout of the passes may be faster."] * any(
        s.has_width for s in mission.surveys
    )
    if builder.speed_mps == mission.camera_speed_mps != mission.speed_mps:
        found.append(f"The camera's min_interval_s limits the speed to {builder.speed_mps:g} m/s.")
    return found


def stray_holes(mission: Mission) -> tuple[str, ...]:
    return tuple(
        f"Hole {number} of '{area.name}' lies outside that area, so it leaves nothing out."
        for area in mission.areas or ()
        for number in holes_outside(area, mission.frame)
    )


def conflicts(mission: Mission, of_surveys: Mapping[str, str]) -> dict[str, str]:
    """All that the airspace forbids. Raises InfeasibleError, unless the mission skips that."""
    corridor, found = Corridor(mission), dict(of_surveys)
    for task in tasks_of(mission):
        if why := why_closed(corridor, TaskNode(task, task.alternatives[0])):
            found[task.name] = f"it {why}"
    if found and not mission.skip_conflicts:
        listed = "".join(f"\n  '{name}': {why}" for name, why in found.items())
        raise InfeasibleError(
            f"the airspace forbids {len(found)} of the sites, areas and lines. Change them or it, "
            f"or plan the rest with --skip-conflicts (skip_conflicts: true).{listed}"
        )
    return found


def prepare(
    mission: Mission, situation: Situation, solver: str, budget: Budget, initial: Plan | None
) -> tuple[ProblemBuilder, list[list[int]] | None]:
    """The problem to solve, and an order to begin with. An `initial` plan gives its passes."""
    if solver != "search":
        raise InputError(f"solver: {solver} does not plan areas or lines. Use search.")
    band_of(mission, mission.fleet - 1)  # which refuses a fleet that would cover from too high
    speed_mps = _likely_speed_mps(mission)
    generator = PassGenerator(mission, speed_mps, _s_per_wh(mission, speed_mps))
    left_out = conflicts(mission, generator.conflicts)
    if initial and initial.passes and _is_the_same_air(initial.mission, mission):
        coverages = iter([generator.revised(initial.mission, initial.passes, budget.share(0.4))])
    else:
        coverages = generator.coverages(budget.share(0.4))
    coverages = (replace(coverage, left_out=left_out) for coverage in coverages)
    best = _best_trial(mission, situation, coverages, speed_mps, budget.share(0.8))
    if not (best.builder.problem.sites or situation.done):
        raise InfeasibleError("the airspace forbids all of the mission. Change it, or the zones.")
    builder = best.builder
    orders = best.solution.orders(builder.problem) if best.solution else None
    if mission.speed_mps == "auto":
        builder = best_speed(builder.layout, solver, budget.share(0.6))
    if not (best.solution and orders) or (mission.fleet == 1 and not _lands_between(best)):
        return builder, orders
    solution = find(builder.problem, solver, budget, orders).solution
    if solution is None:
        return builder, orders
    return _cut_finely(Trial(builder, best.cutting, solution))


def _is_the_same_air(before: Mission, now: Mission) -> bool:
    """Passes are revised for other zones, but their heights and ends hold only for these."""
    keys = "terrain", "has_relief", "geofence", "clearance_m", "ceiling_m"
    return all(getattr(before, key) == getattr(now, key) for key in keys)


def what_is_left(mission: Mission, current: Plan, speed_mps: float) -> tuple[Coverage, Cutting]:
    """For a replan: the plan's passes as the mission now has them, cut at its breaks too."""
    if not mission.surveys:
        return Coverage(left_out=current.left_out or {}), Cutting()
    generator = PassGenerator(mission, speed_mps, _s_per_wh(mission, speed_mps))
    coverage = generator.revised(current.mission, current.passes or (), Budget(iterations=10_000))
    flown = (run for route in current.routes for _, _, run in runs(route.stops))
    cuts_m = _cuts_m(coverage, flown)
    cutting = _cutting(mission, speed_mps, _FINE, _MOST_PIECES_IN_A_REPLAN, cuts_m)
    return coverage, cutting


def within_reach(
    mission: Mission, situation: Situation, coverage: Coverage, cutting: Cutting, speed_mps: float
) -> tuple[ProblemBuilder, Cutting]:
    """A piece that no sortie can take is halved, for as long as that may help."""
    count = 0
    for _ in range(_MOST_HALVINGS):
        tasks = tasks_of(mission, coverage, cutting, situation.done, situation.patrol)
        if len(tasks) == count > 0:
            break
        count, nodes = len(tasks), len(mission.pads) + sum(len(t.alternatives) for t in tasks)
        if nodes > MAX_PLACES and coverage.passes:
            raise InputError(
                f"areas and lines: in pieces that fit the battery they make {nodes} places, more "
                f"than the limit of {MAX_PLACES}. Split the mission."
            )
        builder = ProblemBuilder(Layout(mission, situation, tasks, coverage), speed_mps)
        if not builder.layout.reversed:
            break
        lacking_wh = best_sorties(builder.problem)[0]
        far = np.array(builder.problem.sites)[
            (lacking_wh > SLACK_WH) & (lacking_wh < NO_WAY_WH / 2)
        ]
        if not (halved := _stretches(builder.layout, far.tolist())):
            break
        cuts_m = _cuts_m(coverage, _stretches(builder.layout, builder.layout.sites))
        for stretch in halved:
            cuts_m[stretch.pass_id].add(sum(stretch.span_m) // 2)
        cutting = replace(cutting, cuts_m=cuts_m)
    return builder, cutting


def _best_trial(
    mission: Mission,
    situation: Situation,
    coverages: Iterator[Coverage],
    speed_mps: float,
    budget: Budget,
) -> Trial:
    best, longest_s = None, 0.0
    cutting = _cutting(mission, speed_mps, _COARSE, math.inf)
    for coverage in islice(coverages, _REPEATABLE_TRIALS if budget.iterations else _MOST_TRIALS):
        began = time.monotonic()
        builder, own = within_reach(mission, situation, coverage, cutting, speed_mps)
        solution, share = None, budget.share(0.25)
        if (best_sorties(builder.problem)[0] <= 2 * SLACK_WH).all():
            moves = min(_TRIAL_MOVES * len(builder.problem.sites), share.iterations or math.inf)
            trial = replace(share, iterations=max(int(moves), 1))
            solution = find(builder.problem, "search", trial).solution
        if best is None or Trial(builder, own, solution).time_s < best.time_s:
            best = Trial(builder, own, solution)
        if budget.left_s < (longest_s := max(longest_s, time.monotonic() - began)):
            break
    assert best
    return best


def _lands_between(trial: Trial) -> bool:
    assert trial.solution
    pads = len(trial.builder.layout.pads)
    return any(visit.node < pads for route in trial.solution.routes for visit in route[1:-1])


def _cut_finely(trial: Trial) -> tuple[ProblemBuilder, list[list[int]]]:
    assert trial.solution
    old, speed_mps, orders = trial.builder.layout, trial.builder.speed_mps, []
    mission, coverage, situation = old.mission, old.coverage, old.situation
    cuts_m = _cuts_m(coverage, _stretches(old, old.sites))
    cutting = _cutting(mission, speed_mps, _FINE, _MOST_FINE_PIECES, cuts_m)
    tasks = tasks_of(mission, coverage, cutting, situation.done)
    if len(mission.pads) + sum(len(task.alternatives) for task in tasks) > MAX_PLACES:
        return trial.builder, trial.solution.orders(trial.builder.problem)
    builder = ProblemBuilder(Layout(mission, situation, tasks, coverage), speed_mps)
    pieces = Pieces(builder.layout)
    for order in trial.solution.orders(trial.builder.problem):
        # Sites come before the pieces, so they keep their nodes.
        parts = (pieces.take(cover[1]) if (cover := old.cover(n)) else [n] for n in order)
        orders.append([node for part in parts for node in part])
    return builder, completed(builder, orders)


def _stretches(layout: Layout, nodes: Iterable[int]) -> list[Stretch]:
    return [cover[1] for node in nodes if (cover := layout.cover(node))]


def _cuts_m(coverage: Coverage, stretches: Iterable[Stretch]) -> dict[str, set[int]]:
    records = {record.id: record for record in coverage.passes}
    cuts_m: dict[str, set[int]] = {name: set() for name in records}
    for stretch in (stretch for stretch in stretches if stretch.pass_id in records):
        cuts_m[stretch.pass_id].update(cuts_at(records[stretch.pass_id], stretch))
    return cuts_m


def _cutting(
    mission: Mission,
    speed_mps: float,
    share: float,
    most_pieces: float,
    cuts_m: Mapping[str, set[int]] | None = None,
) -> Cutting:
    total_m, range_m = _total_m(mission), _range_m(mission, speed_mps)
    sortie_m = min(range_m, total_m / mission.fleet) if mission.fleet > 1 else range_m
    top_mps = most_speed_mps(mission) if mission.speed_mps == "auto" else speed_mps
    longest_m = max(share * sortie_m, total_m / most_pieces)
    return Cutting(longest_m, top_mps**2 / mission.drone.accel_mps2, cuts_m or {})


def _total_m(mission: Mission) -> float:
    return sum(flown_m(s, mission.imaging(s), mission.frame) for s in mission.surveys)


def _usable_wh(mission: Mission) -> float:
    return mission.drone.battery_wh * (mission.max_soc - mission.min_soc - mission.reserve_soc)


def _range_m(mission: Mission, speed_mps: float) -> float:
    """In still air, and with no limit on its airspeed."""
    speed_mps = min(speed_mps, mission.drone.top_airspeed_mps)
    energy_wh = LegCosts(mission, speed_mps, CALM).level(np.array([1000.0, 0.0]))[1]
    return 1000 * _usable_wh(mission) / max(float(energy_wh), 1e-6)


def _likely_speed_mps(mission: Mission) -> float:
    """For `auto`, one that can be flown into the wind; the sweep comes after the passes."""
    if mission.speed_mps != "auto":
        return most_speed_mps(mission)
    headway_mps = mission.drone.top_airspeed_mps - typical_wind(mission).speed_mps[1]
    return max(min(0.75 * mission.drone.max_speed_mps, headway_mps, mission.camera_speed_mps), 0.1)


def _s_per_wh(mission: Mission, speed_mps: float) -> float:
    """The time that it takes to put a watt-hour back, if any has to be."""
    drone = mission.drone
    rates = [
        3600 / ((pad.charge_w or drone.charge_w) * drone.charge_efficiency)
        if pad.swap_s is None
        else (pad.swap_s + _TURNAROUND_S) / _usable_wh(mission)
        for pad in mission.pads
        if pad.charges
    ]
    fits = 1.5 * _total_m(mission) < mission.fleet * _range_m(mission, speed_mps)
    return _LEAST_S_PER_WH if fits or not rates else min(rates)
