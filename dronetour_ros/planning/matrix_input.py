"""`dronetour solve`: problems given as plain matrices."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dronetour_ros.errors import InfeasibleError, InputError
from dronetour_ros.io.documents import parse_document
from dronetour_ros.io.files import read_text
from dronetour_ros.mission.model import MAX_FLEET, MAX_PLACES
from dronetour_ros.mission.schema import (
    Count,
    NonNegative,
    Number,
    Positive,
    Record,
    not_a_flag,
    validate,
)
from dronetour_ros.planning.core.budget import Budget
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.core.problem import Charger, Problem, Tour, Vehicle
from dronetour_ros.planning.core.reachability import best_sorties
from dronetour_ros.planning.core.timing import Timing
from dronetour_ros.planning.solvers.conflicts import conflicting
from dronetour_ros.planning.solvers.dispatch import solve

MAX_PROBLEM_BYTES = 400 * 2**20
MAX_ENTRY = 1e12
_Seconds = Annotated[Number, Field(ge=0, le=MAX_ENTRY)]
_Node = Annotated[int, BeforeValidator(not_a_flag), Field(ge=0)]


class _Station(Record):
    """A charger in a problem file."""

    node: _Node
    charge_w: Positive | None = None
    swap_s: NonNegative | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> _Station:
        if (self.charge_w is None) == (self.swap_s is None):
            raise ValueError("needs either charge_w or swap_s")
        return self


class _File(Record):
    """The keys of a problem file."""

    name: str = ""
    time_s: Any
    energy_wh: Any = None
    base: _Node = 0
    usable_wh: Positive | None = None
    stations: tuple[_Station, ...] = ()
    windows_s: tuple[tuple[_Seconds, _Seconds], ...] | None = None
    fleet: Annotated[Count, Field(le=MAX_FLEET)] | None = None


class MatrixProblem(NamedTuple):
    """A problem from a file, and whether that has a `fleet`, whose answer is a list of routes."""

    problem: Problem
    has_fleet: bool = False


def load_problem(path: Path) -> MatrixProblem:
    source = str(path)
    given = validate(_File, parse_document(read_text(path, MAX_PROBLEM_BYTES), source), source)
    time_s = _matrix(given.time_s, f"{source}: time_s")
    size, energy_wh = len(time_s), np.zeros_like(time_s)
    if given.energy_wh is not None:
        energy_wh = _matrix(given.energy_wh, f"{source}: energy_wh")
        if len(energy_wh) != size:
            raise InputError(f"{source}: energy_wh: has {len(energy_wh)} rows, and time_s {size}.")
        if given.usable_wh is None:
            raise InputError(f"{source}: usable_wh: is missing, and energy_wh needs it. Add it.")
    pads = [station.node for station in given.stations]
    if (highest := max([given.base, *pads])) >= size:
        field = "base" if highest == given.base else "stations"
        raise InputError(f"{source}: {field}: there is no node {highest}; they run to {size - 1}.")
    if len(set(pads)) < len(pads):
        raise InputError(f"{source}: stations: a node is listed twice. Keep one.")
    usable_wh, windows_s = given.usable_wh or 1.0, _windows_s(given, size, source)
    problem = Problem(
        time_s=time_s,
        energy_wh=energy_wh,
        base=given.base,
        sites=tuple(sorted(set(range(size)) - {given.base, *pads})),
        usable_wh=usable_wh,
        chargers=tuple(Charger(s.node, s.charge_w, s.swap_s) for s in given.stations),
        vehicles=(Vehicle(given.base, usable_wh, windows_s.get(given.base, (0.0,))[0]),)
        * (given.fleet or 1),
        timing=Timing(windows_s, waits_aloft=bool(windows_s)),
    )
    return MatrixProblem(problem, given.fleet is not None)


def _windows_s(given: _File, size: int, source: str) -> dict[int, tuple[float, float]]:
    if given.windows_s is not None and len(given.windows_s) != size:
        raise InputError(
            f"{source}: windows_s: has {len(given.windows_s)} pairs, and time_s {size} rows. "
            "Give one for each node, the base too."
        )
    for node, (earliest_s, latest_s) in enumerate(given.windows_s or ()):
        if earliest_s > latest_s:
            raise InputError(f"{source}: windows_s[{node}]: give the earliest time first.")
    return dict(enumerate(given.windows_s or ()))


def _matrix(rows: Any, where: str) -> Floats:
    """The diagonal is ignored, whatever number it holds."""
    if not isinstance(rows, list) or not rows:
        raise InputError(f"{where}: must be a square matrix: a list of rows of numbers.")
    if len(rows) > MAX_PLACES:
        raise InputError(f"{where}: {len(rows)} nodes are more than the limit of {MAX_PLACES}.")
    matrix = np.empty((len(rows), len(rows)))
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows):
            raise InputError(f"{where}[{index}]: must be a row of {len(rows)} numbers.")
        try:
            matrix[index] = row
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{where}[{index}]: must hold only numbers.") from None
    np.fill_diagonal(matrix, 0.0)
    for i, j in np.argwhere(~((matrix >= 0) & (matrix <= MAX_ENTRY)))[:1]:
        raise InputError(
            f"{where}[{i}][{j}]: must be a number from 0 to {MAX_ENTRY:g}, not {rows[i][j]}."
        )
    return matrix


def solve_matrices(given: MatrixProblem, solver: str, budget: Budget) -> dict[str, Any]:
    """The answer as its JSON holds it. `charge_wh` has one entry for each stop of a route."""
    problem = given.problem
    result = solve(problem, solver, budget)
    if (solution := result.solution) is None:
        raise InfeasibleError(_no_route(problem, solver, proven=result.bound_s == np.inf))
    if solution.broken_s:
        nodes = ", ".join(map(str, sorted(conflicting(problem, solution)))) or str(problem.base)
        raise InfeasibleError(
            f"windows_s: no route was found that keeps them. The nodes that conflict, with each "
            f"other or with the base's window, are {nodes}. Widen one, or raise fleet."
        )
    tours = [t if len(t.nodes) > 1 else Tour(t.nodes * 2, [0.0] * 2) for t in solution.tours()]
    routes, amounts_wh = [tour.nodes for tour in tours], [tour.charge_wh for tour in tours]
    answer: dict[str, Any] = {"route": routes[0], "charge_wh": amounts_wh[0]}
    if given.has_fleet:
        answer = {"routes": routes, "charge_wh": amounts_wh}
    return answer | {"total_time_s": solution.total_time_s, "lower_bound_s": result.bound_s}


def _no_route(problem: Problem, solver: str, proven: bool) -> str:
    verdict = "no route fits the battery" if proven else f"the {solver} solver found no route"
    lacking_wh, _ = best_sorties(problem)
    if lacking_wh.max() > 0:
        verdict += (
            f"; node {problem.sites[lacking_wh.argmax()]} is {lacking_wh.max():.4g} Wh beyond a "
            "direct sortie from any station in reach"
        )
    return f"{verdict}. Raise usable_wh, or add a station."
