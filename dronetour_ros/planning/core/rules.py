"""A problem's drones and its rules of time, as compiled code reads them."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.jit import Floats, Ints, inline
from dronetour_ros.planning.core.problem import Network, Problem

START_WH, READY_S, EXTRA_S, EXTRA_WH, EXTRA_UP_S, AIRBORNE, PROFILE, NUMBER = range(8)
FROM_S, TO_S, LAND_BY_S, LAYER = range(4)
OPENS, CLOSES = UP, DOWN = range(2)


class Rules(NamedTuple):
    """The rules of time. The last of `periods` is all that the forecast does not allow."""

    timed: bool  # whether the clock has a say in where a drone lands
    shared: bool  # whether one drone can be in another's way
    waits_aloft: bool
    windows_s: Floats  # by node: OPENS, CLOSES
    before: Ints  # the nodes that must come before node n are before[first[n]:first[n + 1]]
    first: Ints
    periods: Floats
    margin_s: float
    stop_at: Ints  # by node: its row in `drive_s`, or -1
    rover_of: Ints  # by such a row
    drive_s: Floats
    rover_start: Ints  # by rover: such a row
    rover_ready_s: Floats


class Drone(NamedTuple):
    """The costs of one kind of drone. In `Drones`, each array has one more axis in front."""

    network: Network
    layers_wh: Floats
    escape_wh: Floats  # by layer and node: to the nearest pad
    escape_s: Floats
    work_s: Floats
    column_s: Floats


class Drones(NamedTuple):
    """The costs of every kind of drone, and a row for each vehicle."""

    vehicles: Floats
    network: Network  # for what all kinds share
    time_s: Floats
    layers_wh: Floats
    escape_wh: Floats
    escape_s: Floats
    work_s: Floats
    column_s: Floats
    usable_wh: Floats
    s_per_wh: Floats
    pieces: Ints
    curve_wh: Floats
    curve_slowdown: Floats


@inline
def drone_of(drones: Drones, vehicle: int) -> Drone:
    kind, shared = int(drones.vehicles[vehicle, PROFILE]), drones.network
    pieces, layers_wh = drones.pieces[kind], drones.layers_wh[kind]
    network = Network(
        drones.time_s[kind], layers_wh[len(layers_wh) - 1], drones.usable_wh[kind],
        shared.node, shared.charger_at, drones.s_per_wh[kind], shared.swap_s, shared.pads,
        drones.curve_wh[kind][: pieces + 1], drones.curve_slowdown[kind][:pieces], shared.base,
    )  # fmt: skip
    return Drone(
        network, layers_wh, drones.escape_wh[kind], drones.escape_s[kind], drones.work_s[kind],
        drones.column_s[kind],
    )  # fmt: skip


@inline
def is_pad(network: Network, node: int) -> bool:
    return network.charger_at[node] >= 0 or node == network.base


@inline
def period_from(rules: Rules, time_s: float) -> int:
    """The first period that has not ended by then."""
    low, high = 0, len(rules.periods) - 1
    while low < high:
        middle = (low + high) // 2
        if rules.periods[middle, TO_S] < time_s:
            low = middle + 1
        else:
            high = middle
    return low


def rules_of(problem: Problem) -> Rules:
    timing, size, network = problem.timing, len(problem.time_s), problem.network
    windows_s = np.tile([-np.inf, np.inf], (size, 1))
    for node, window_s in timing.windows_s.items():
        windows_s[node] = window_s
    before = [timing.after.get(node, ()) for node in range(size if timing.after else 0)]
    first = np.zeros(size + 1, dtype=np.int64)
    first[1 : len(before) + 1] = np.cumsum([*map(len, before)])
    kind = problem.of(problem.vehicles[0])
    least = 0 if kind.layers_wh is None else len(kind.layers_wh) - 1
    unknown_s = -np.inf if timing.periods is None else timing.known_until_s
    periods = np.array([*(timing.periods or ()), (unknown_s, np.inf, np.inf, least)], dtype=float)
    firsts = np.cumsum([0, *(len(rover.stops) for rover in timing.rovers)])
    stop_at, drive_s = np.full(size, -1, dtype=np.int64), np.zeros((firsts[-1], firsts[-1]))
    for rover, row, end in zip(timing.rovers, firsts, firsts[1:], strict=False):
        stop_at[[*rover.stops]], drive_s[row:end, row:end] = range(row, end), rover.drive_s
    fleet = len(problem.vehicles)
    return Rules(
        bool(timing.features),
        fleet > 1 and bool(kind.column_s is not None or (network.pads < fleet).any()),
        timing.waits_aloft,
        windows_s,
        np.array([node for nodes in before for node in nodes], dtype=np.int64),
        first,
        periods,
        float(timing.margin_s),
        stop_at,
        np.repeat(np.arange(len(timing.rovers), dtype=np.int64), np.diff(firsts)),
        drive_s,
        np.array([r.start for r in timing.rovers], dtype=np.int64) + firsts[:-1].astype(np.int64),
        np.array([rover.ready_s for rover in timing.rovers], dtype=float),
    )


def drones_of(problem: Problem) -> Drones:
    kinds, size = problem.profiles or (problem,), len(problem.time_s)
    networks = [kind.network for kind in kinds]
    layers_wh = _layers_wh(kinds) if problem.profiles else problem.network.energy_wh[None, None]
    time_s = _stacked([network.time_s for network in networks])
    pads = np.unique([problem.base, *problem.network.node])
    escapes = bool(problem.timing.features) and not problem.timing.waits_aloft
    pieces = np.array([len(network.curve_slowdown) for network in networks], dtype=np.int64)
    curves = np.zeros((2, len(kinds), pieces.max() + 1))
    for kind, network in enumerate(networks):
        curves[0, kind, : pieces[kind] + 1] = network.curve_wh
        curves[1, kind, : pieces[kind]] = network.curve_slowdown
    vehicles = [
        (
            *(v.start_wh, v.ready_s, v.extra_s, v.extra_wh, v.extra_up_s, v.airborne, v.profile),
            place if v.number is None else v.number,
        )
        for place, v in enumerate(problem.vehicles)
    ]
    escape_wh, escape_s = (
        np.ascontiguousarray(costs[..., pads].min(-1)) if escapes else np.zeros(costs.shape[:-1])
        for costs in (layers_wh, time_s)
    )
    return Drones(
        np.array(vehicles, dtype=float),
        problem.network,
        time_s,
        layers_wh,
        escape_wh,
        escape_s,
        np.array([np.zeros(size) if k.work_s is None else k.work_s for k in kinds]),
        np.array([np.zeros((size, 2)) if k.column_s is None else k.column_s for k in kinds]),
        np.array([network.usable_wh for network in networks]),
        np.array([network.s_per_wh for network in networks]),
        pieces,
        *curves,
    )


@lru_cache(maxsize=1)
def _layers_wh(kinds: tuple[Problem, ...]) -> Floats:
    """They are large, and every chain of a search asks for them."""
    return _stacked([k.energy_wh[None] if k.layers_wh is None else k.layers_wh for k in kinds])


def _stacked(arrays: list[Floats]) -> Floats:
    return np.ascontiguousarray(arrays[0][None] if len(arrays) == 1 else np.stack(arrays))
