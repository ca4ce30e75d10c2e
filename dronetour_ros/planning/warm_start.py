"""An earlier plan, in the nodes of a new problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dronetour_ros.mission.plan import Plan, Stop, runs
from dronetour_ros.mission.survey.progress import Stretch
from dronetour_ros.planning.charging.fixed_route import just_enough, without_repeats
from dronetour_ros.planning.charging.schedule import schedule
from dronetour_ros.planning.core.problem import Tour
from dronetour_ros.planning.model.nodes import Layout
from dronetour_ros.planning.model.problem_builder import ProblemBuilder

_SAME_SOC = 0.001


def stops_by_vehicle(builder: ProblemBuilder, plan: Plan) -> list[tuple[Stop, ...]]:
    """Without corners, and with a site in place of each piece that a stretch holds."""
    routes, layout = {route.drone: route.stops for route in plan.routes}, builder.layout
    pieces, found = Pieces(layout), []
    for number in layout.drones:
        stops = routes.get(layout.mission.drone_name(number), ())
        kept = {index: [stop] for index, stop in enumerate(stops) if stop.kind != "via"}
        for first, _, run in runs(stops):
            begun = run._replace(to_m=run.from_m + run.sense * run.length_m // 2)
            names = [begun.id] * (begun.id in layout.done) + [*map(layout.name, pieces.take(run))]
            changes = ({"kind": "site", "visit": name} for name in names)
            kept[first] = [stops[first].model_copy(update=change) for change in changes]
        found.append(tuple(stop for index in sorted(kept) for stop in kept[index]))
    return found


class Pieces:
    """A layout's pieces of passes, for handing out to the stretches of an earlier answer."""

    def __init__(self, layout: Layout) -> None:
        self._reversed = layout.reversed
        self._left: dict[str, dict[int, float]] = {}  # by pass and node: its middle
        for node in layout.reversed:
            if cover := layout.cover(node):
                self._left.setdefault(cover[1].pass_id, {})[node] = sum(cover[1].span_m) / 2

    def take(self, stretch: Stretch) -> list[int]:
        """The nodes that fly it, of those that are not taken yet."""
        left, (from_m, to_m) = self._left.get(stretch.pass_id, {}), stretch.span_m
        nodes = [node for node, middle_m in left.items() if from_m <= middle_m <= to_m]
        for node in nodes:
            del left[node]
        return nodes if stretch.sense > 0 else [self._reversed[node] for node in reversed(nodes)]


def orders_like(builder: ProblemBuilder, initial: Plan) -> list[list[int]]:
    """The sites as `initial` orders them. Each that it lacks goes where it adds least time."""
    nodes = {builder.layout.name(node): node for node in builder.problem.task_nodes}
    return completed(
        builder,
        [
            [nodes.pop(s.visit_id) for s in stops if s.kind == "site" and s.visit_id in nodes]
            for stops in stops_by_vehicle(builder, initial)
        ],
    )


def completed(builder: ProblemBuilder, orders: Sequence[Sequence[int]]) -> list[list[int]]:
    layout, time_s = builder.layout, builder.problem.time_s
    taken = {int(row) for order in orders for node in order for row in (node, layout.exits[node])}
    paths = [[start, *order, 0] for start, order in zip(layout.start_nodes, orders, strict=True)]
    for node in (node for node in layout.sites if node not in taken):
        added_s = [
            time_s[p[:-1], node] + time_s[node, p[1:]] - time_s[p[:-1], p[1:]] for p in paths
        ]
        drone = int(np.argmin([added.min() for added in added_s]))
        paths[drone].insert(int(added_s[drone].argmin()) + 1, node)
    return [path[1:-1] for path in paths]


def kept_tours(
    builder: ProblemBuilder, plan: Plan, orders: Sequence[Sequence[int]]
) -> tuple[list[Tour | None], bool]:
    """Each vehicle's rest of `plan` by the same stops, and whether any must charge more for it.

    A tour is None if it cannot be flown so, or if its sites are no longer those of `orders`.
    """
    tours: list[Tour | None] = []
    charges_more, sites = False, builder.problem.task_nodes
    for vehicle, stops in enumerate(stops_by_vehicle(builder, plan)):
        ways = (_kept(builder, vehicle, rest) for rest in _possible_rests(builder, vehicle, stops))
        alone = replace(builder.problem, vehicles=(builder.problem.vehicles[vehicle],))
        # In a chain of pads, those behind the drone only slow it down.
        timed = [
            (schedule(alone, [tour]).total_time_s, tour, more) for tour, more in filter(None, ways)
        ]
        _, tour, more = min(timed) if timed else (0.0, None, False)
        if tour and [node for node in tour.nodes if node in sites] != list(orders[vehicle]):
            tour = None
        tours.append(tour)
        charges_more |= more
    return tours, charges_more


def _possible_rests(
    builder: ProblemBuilder, vehicle: int, stops: Sequence[Stop]
) -> list[list[Stop]]:
    """What may be left of a route.

    The visited sites tell how far the drone has got, but not which of the pads that follow.
    """
    layout = builder.layout
    left = {layout.name(node) for node in builder.problem.task_nodes}
    ahead = next((i for i, stop in enumerate(stops) if stop.visit_id in left), len(stops))
    passed = max((i for i in range(ahead) if stops[i].visit_id in layout.done), default=-1)
    pads = [stop for stop in stops[passed + 1 : ahead] if stop.on_ground]
    rest = [stop for stop in stops[ahead:] if stop.on_ground or stop.visit_id in left]
    start = layout.starts[vehicle]
    if start.pad in (names := [pad.name for pad in pads]):
        return [pads[names.index(start.pad) :] + rest]
    if passed < 0 and stops and stops[0].on_ground:
        pads = pads[1:]  # it has left the pad that the route began on
    return [pads[first:] + rest for first in range(max(len(pads), 1))]


def _kept(builder: ProblemBuilder, vehicle: int, rest: list[Stop]) -> tuple[Tour, bool] | None:
    layout, problem, mission = builder.layout, builder.problem, builder.layout.mission
    nodes = {layout.name(node): node for node in (*range(len(layout.pads)), *problem.task_nodes)}
    usable = {layout.name(charger.node) for charger in problem.chargers}
    if any(stop.on_ground and stop.name not in usable for stop in rest[:-1]):
        return None
    own = problem.vehicles[vehicle]
    route = without_repeats([own.node, *(nodes[stop.visit_id] for stop in rest[:-1]), problem.base])
    floor, battery_wh = mission.min_soc + mission.reserve_soc, mission.drone.battery_wh
    wanted_wh, stop = [-math.inf] * len(route), 0
    for old in rest[:-1]:
        stop = route.index(nodes[old.visit_id], stop)
        if old.charge_wh:
            wanted_wh[stop] = (old.soc_depart - floor) * battery_wh
    tour = just_enough(problem, own, route, wanted_wh)
    if tour is None:
        return None
    landings = problem.network.charger_at[route[1:]] >= 0
    flown_wh = np.cumsum(
        [0.0, *(problem.energy_wh[route[:-1], route[1:]] + own.extra_wh * landings)]
    )
    leaving_wh = own.start_wh + np.cumsum(tour.charge_wh) - flown_wh
    more_wh = np.minimum(tour.charge_wh, leaving_wh - wanted_wh)
    return tour, bool(more_wh.max() > _SAME_SOC * battery_wh)
