"""What solvers see and what they answer: nodes and matrices, with no map, wind or files."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.jit import Floats, Ints
from dronetour_ros.planning.core.timing import Timing

# Rounding must not decide whether a sortie fits.
SLACK_WH = 1e-9


@dataclass(frozen=True)
class Charger:
    """A node at which a vehicle can charge.

    It puts `charge_w` into the battery, or fills it in `swap_s`. No `pads` means unlimited.
    The base has ground for every drone to wait on; elsewhere a drone stands on one of the `pads`.
    """

    node: int
    charge_w: float | None = None
    swap_s: float | None = None
    pads: int | None = None


@dataclass(frozen=True)
class Vehicle:
    """A drone at `node` with `start_wh` above the floor, free to go at `ready_s`.

    A drone that cruises higher than the matrices assume pays `extra_s` and `extra_wh` a sortie,
    and `extra_up_s` of that time in the climb. Its `number` in the fleet says which of a
    station's pads it uses, and is by default its place in the problem.
    """

    node: int
    start_wh: float
    ready_s: float = 0.0
    extra_s: float = 0.0
    extra_wh: float = 0.0
    extra_up_s: float = 0.0
    airborne: bool = False
    profile: int = 0
    number: int | None = field(default=None, compare=False)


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
    base: int


@dataclass(frozen=True, eq=False)
class Problem:
    """A routing problem: visit each site once and end at `base`, within 0 to `usable_wh` of charge.

    Arcs are finite, include all that leaving and arriving cost, and are 0 on the diagonal.
    `curve` lists the charge above which a battery takes the given share of a charger's power.
    A site with two ends has in `reversed` the node that does it the other way round, and only one
    of the two is visited.

    Where the drones differ, or the wind changes, `profiles` has the costs of each kind of drone,
    with its energy in every wind as `layers_wh`. The problem's own costs are then ones that no
    drone beats in any wind, so that they still guide a search and give a bound.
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
    timing: Timing = field(default_factory=Timing)
    work_s: Floats | None = None  # by node: from when its visit begins until an arc to it ends
    column_s: Floats | None = None  # by node: the climb from it, and the descent onto it
    layers_wh: Floats | None = None  # the last layer is `energy_wh`, which is the least of them
    profiles: tuple[Problem, ...] = ()

    @property
    def features(self) -> list[str]:
        """Words for what it has that only the search can plan for."""
        return self.timing.features + ["drones that differ"] * (len(self.profiles) > 1)

    def of(self, vehicle: Vehicle) -> Problem:
        """The costs as that vehicle has them."""
        return self.profiles[vehicle.profile] if self.profiles else self

    def untimed(self) -> Problem:
        """A relaxation: no clock, and every drone as good as the best."""
        if not self.profiles:
            return replace(self, timing=Timing())
        vehicles = tuple(self.scaled(vehicle) for vehicle in self.vehicles)
        return replace(self, timing=Timing(), profiles=(), vehicles=vehicles)

    def scaled(self, vehicle: Vehicle) -> Vehicle:
        """With its charge as the same share of this problem's battery."""
        scale = self.usable_wh / self.of(vehicle).usable_wh
        start_wh, extra_wh = scale * vehicle.start_wh, scale * vehicle.extra_wh
        return replace(vehicle, start_wh=start_wh, extra_wh=extra_wh, profile=0)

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
            base=int(self.base),
        )

    @cached_property
    def task_nodes(self) -> frozenset[int]:
        return frozenset({*self.sites, *self.reversed.values()})

    @cached_property
    def best_s_per_wh(self) -> float:
        """No watt-hour goes into a battery faster than this."""
        emptiest_wh = min(0.0, *(self.scaled(vehicle).start_wh for vehicle in self.vehicles))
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
        charges = self.network.charger_at[vehicle.node] >= 0
        return self.usable_wh if charges else self.scaled(vehicle).start_wh


class Tour(NamedTuple):
    """One vehicle's nodes from start to base, and what it charges at each.

    Where the wind or a wait may change those amounts, `spare_wh` is the charge that it is meant
    to have on arrival at each. It does not leave a pad before `release_s`.
    """

    nodes: list[int]
    charge_wh: list[float]
    spare_wh: list[float] | None = None
    release_s: list[float] | None = None


class Visit(NamedTuple):
    """A vehicle's stop at a node. On a pad it waits, charges, stands idle, and then departs."""

    node: int
    charge_wh: float
    wait_s: float
    charge_s: float
    idle_s: float = 0.0
    arrive_s: float = 0.0  # at a site: when the visit begins
    layer: int = 0  # of the sortie that begins here
    arrive_wh: float = 0.0  # on a pad: the charge that it was meant to have

    @property
    def depart_s(self) -> float:
        return self.arrive_s + self.wait_s + self.charge_s + self.idle_s


@dataclass(frozen=True)
class Solution:
    """A timed route for each vehicle. One that stays where it is has a single visit.

    The search's best may break the rules of time, and then says by how much.
    """

    routes: tuple[tuple[Visit, ...], ...]
    finish_s: tuple[float, ...]
    busy_s: float = 0.0  # all flying and charging
    late_s: float = 0.0  # past windows, and out of order
    unknown_s: float = 0.0  # flown where the forecast allows nothing
    clash_s: float = 0.0  # on a pad at the same time as another drone
    lacking_wh: float = 0.0

    @property
    def total_time_s(self) -> float:
        return max(self.finish_s)

    @property
    def broken_s(self) -> float:
        return self.late_s + self.unknown_s + self.clash_s

    @property
    def rank(self) -> tuple[float, ...]:
        """Lower is better: what it breaks, the latest return, then all returns and effort."""
        effort_s = sum(self.finish_s) + self.busy_s
        return self.lacking_wh, round(self.broken_s, 6), round(self.total_time_s, 6), effort_s

    def tours(self) -> list[Tour]:
        return [Tour([v.node for v in r], [v.charge_wh for v in r]) for r in self.routes]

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
