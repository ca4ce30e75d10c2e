"""An earlier plan, in the nodes of a new problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dronetour_ros.mission.plan import Plan, Stop
from dronetour_ros.planning.assembly import drone_name
from dronetour_ros.planning.charging import just_enough
from dronetour_ros.planning.costing import Costing
from dronetour_ros.planning.problem import Tour
from dronetour_ros.planning.refuelling import without_repeats
from dronetour_ros.planning.schedule import schedule

_SAME_SOC = 0.001


def stops_by_vehicle(costing: Costing, plan: Plan) -> list[tuple[Stop, ...]]:
    routes = {route.drone: route.stops for route in plan.routes}
    return [routes.get(drone_name(number), ()) for number in costing.layout.drones]


def orders_like(costing: Costing, initial: Plan) -> list[list[int]]:
    """The sites as `initial` orders them. Each that it lacks goes where it adds least time."""
    layout, time_s = costing.layout, costing.problem.time_s
    left = {layout.name(node): node for node in layout.sites}
    paths = []
    for start, stops in zip(layout.start_nodes, stops_by_vehicle(costing, initial), strict=True):
        names = [stop.name for stop in stops if stop.kind == "site"]
        paths.append([start, *(left.pop(name) for name in names if name in left), 0])
    for node in left.values():
        added_s = [
            time_s[p[:-1], node] + time_s[node, p[1:]] - time_s[p[:-1], p[1:]] for p in paths
        ]
        drone = int(np.argmin([added.min() for added in added_s]))
        paths[drone].insert(int(added_s[drone].argmin()) + 1, node)
    return [path[1:-1] for path in paths]


def kept_tours(
    costing: Costing, plan: Plan, orders: Sequence[Sequence[int]]
) -> tuple[list[Tour | None], bool]:
    """Each vehicle's rest of `plan` by the same stops, and whether any must charge more for it.

    A tour is None if it cannot be flown so, or if its sites are no longer those of `orders`.
    """
    tours: list[Tour | None] = []
    charges_more, sites = False, set(costing.problem.sites)
    for vehicle, stops in enumerate(stops_by_vehicle(costing, plan)):
        ways = (_kept(costing, vehicle, rest) for rest in _possible_rests(costing, vehicle, stops))
        alone = replace(costing.problem, vehicles=(costing.problem.vehicles[vehicle],))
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


def _possible_rests(costing: Costing, vehicle: int, stops: Sequence[Stop]) -> list[list[Stop]]:
    """What may be left of a route.

    The visited sites tell how far the drone has got, but not which of the pads that follow.
    """
    layout = costing.layout
    left = {layout.name(node) for node in layout.sites}
    stops = [stop for stop in stops if stop.kind != "via"]
    ahead = next((i for i, stop in enumerate(stops) if stop.name in left), len(stops))
    passed = max((i for i in range(ahead) if stops[i].name in layout.situation.done), default=-1)
    pads = [stop for stop in stops[passed + 1 : ahead] if stop.on_ground]
    rest = [stop for stop in stops[ahead:] if stop.on_ground or stop.name in left]
    start = layout.starts[vehicle]
    if start.pad in (names := [pad.name for pad in pads]):
        return [pads[names.index(start.pad) :] + rest]
    if passed < 0 and stops and stops[0].on_ground:
        pads = pads[1:]  # it has left the pad that the route began on
    return [pads[first:] + rest for first in range(max(len(pads), 1))]


def _kept(costing: Costing, vehicle: int, rest: list[Stop]) -> tuple[Tour, bool] | None:
    layout, problem, mission = costing.layout, costing.problem, costing.layout.mission
    nodes = {layout.name(node): node for node in range(layout.sites.stop)}
    usable = {layout.name(charger.node) for charger in problem.chargers}
    if any(stop.on_ground and stop.name not in usable for stop in rest[:-1]):
        return None
    own = problem.vehicles[vehicle]
    route = without_repeats([own.node, *(nodes[stop.name] for stop in rest[:-1]), problem.base])
    floor, battery_wh = mission.min_soc + mission.reserve_soc, mission.drone.battery_wh
    wanted_wh, stop = [-math.inf] * len(route), 0
    for old in rest[:-1]:
        stop = route.index(nodes[old.name], stop)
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
