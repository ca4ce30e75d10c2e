"""What solvers see and what they answer: nodes and matrices, with no map, wind or files."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.jit import Floats, Ints

# Rounding must not decide whether a sortie fits.
SLACK_WH = 1e-9


@dataclass(frozen=True)
class Charger:
    """A node at which a vehicle can charge.

    It puts `charge_w` into the battery, or fills it in `swap_s`. No `pads` means unlimited.
    """

    node: int
    charge_w: float | None = None
    swap_s: float | None = None
    pads: int | None = None


@dataclass(frozen=True)
class Vehicle:
    """A drone at `node` with `start_wh` above the floor, free to go at `ready_s`.

    A drone that cruises higher than the matrices assume pays `extra_s` and `extra_wh` a sortie.
    """

    node: int
    start_wh: float
    ready_s: float = 0.0
    extra_s: float = 0.0
    extra_wh: float = 0.0


class Network(NamedTuple):
    """A problem as compiled code reads it. A charger is an index into `node`."""

    time_s: Floats
    energy_wh: Floats
    usable_wh: float
    node: Ints
    charger_at: Ints  # by node; -1 where there is none
    s_per_wh: Floats  # 0 for a swap
    swap_s: Floats  # -1 for a charger
    pads: Ints
    curve_wh: Floats  # piece k of the charge curve runs from curve_wh[k] to curve_wh[k + 1]
    curve_slowdown: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """A routing problem: visit each site once and end at `base`, within 0 to `usable_wh` of charge.

    Arcs are finite, include all that leaving and arriving cost, and are 0 on the diagonal.
    `curve` lists the charge above which a battery takes the given share of a charger's power.
    A site with two ends has in `reversed` the node that does it the other way round, and only one
    of the two is visited. `windows_s` says when the visit to a site must begin.
    """

    time_s: Floats
    energy_wh: Floats
    base: int
    sites: tuple[int, ...]
    usable_wh: float
    chargers: tuple[Charger, ...]
    vehicles: tuple[Vehicle, ...]
    curve: tuple[tuple[float, float], ...] = ()
    reversed: Mapping[int, int] = field(default_factory=dict)
    windows_s: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    @cached_property
    def network(self) -> Network:
        fleet = len(self.vehicles)
        node = np.array([charger.node for charger in self.chargers], dtype=np.int64)
        charger_at = np.full(len(self.time_s), -1, dtype=np.int64)
        charger_at[node] = np.arange(len(node))
        steps = [(level, share) for level, share in self.curve if level < self.usable_wh]
        return Network(
            time_s=np.ascontiguousarray(self.time_s, dtype=float),
            energy_wh=np.ascontiguousarray(self.energy_wh, dtype=float),
            usable_wh=float(self.usable_wh),
            node=node,
            charger_at=charger_at,
            s_per_wh=np.array([3600 / c.charge_w if c.charge_w else 0.0 for c in self.chargers]),
            swap_s=np.array([-1.0 if c.swap_s is None else float(c.swap_s) for c in self.chargers]),
            pads=np.array([min(c.pads or fleet, fleet) for c in self.chargers], dtype=np.int64),
            curve_wh=np.array([-math.inf, *(level for level, _ in steps), self.usable_wh]),
            curve_slowdown=np.array([1.0, *(1 / share for _, share in steps)]),
        )

    @cached_property
    def task_nodes(self) -> frozenset[int]:
        return frozenset({*self.sites, *self.reversed.values()})

    @cached_property
    def best_s_per_wh(self) -> float:
        """No watt-hour goes into a battery faster than this."""
        emptiest_wh = min(0.0, *(vehicle.start_wh for vehicle in self.vehicles))
        network = self.network
        swapping = network.swap_s / (self.usable_wh - emptiest_wh)
        rates = np.where(network.swap_s < 0, network.s_per_wh, swapping)
        return float(rates.min()) if len(rates) else 0.0

    @cached_property
    def is_uniform(self) -> bool:
        """Whether a watt-hour takes equally long wherever and whenever it is charged."""
        network = self.network
        return len(set(network.s_per_wh)) <= 1 and len(network.curve_slowdown) == 1

    def most_at_start_wh(self, vehicle: Vehicle) -> float:
        """The most that a vehicle can leave its starting place with."""
        return self.usable_wh if self.network.charger_at[vehicle.node] >= 0 else vehicle.start_wh


class Tour(NamedTuple):
    """One vehicle's nodes from start to base, and what it charges at each."""

    nodes: list[int]
    charge_wh: list[float]


class Visit(NamedTuple):
    """A vehicle's stop at a node, with what it waits and charges there."""

    node: int
    charge_wh: float
    wait_s: float
    charge_s: float


@dataclass(frozen=True)
class Solution:
    """A timed route for each vehicle. One that stays where it is has a single visit."""

    routes: tuple[tuple[Visit, ...], ...]
    finish_s: tuple[float, ...]

    @property
    def total_time_s(self) -> float:
        return max(self.finish_s)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: the latest return, then the sum of all."""
        return round(self.total_time_s, 6), sum(self.finish_s)

    def orders(self, problem: Problem) -> list[list[int]]:
        """Each vehicle's sites, in the order of their first visit."""
        sites = problem.task_nodes
        return [list(dict.fromkeys(v.node for v in r if v.node in sites)) for r in self.routes]


@dataclass(frozen=True)
class Result:
    """A solver's answer. `bound_s` holds for the whole problem; `notes` qualify the answer."""

    solution: Solution | None
    bound_s: float = 0.0
    notes: tuple[str, ...] = ()
