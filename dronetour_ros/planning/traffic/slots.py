"""The earliest take-off of one sortie that the battery, the wind and the other drones allow.

A station's pad is reserved from `margin_s` before the descent onto it until the climb from it has
ended, and so is the air above any pad for each climb and descent. A rover is engaged from before
the take-off towards it until the charge is done. The base's chargers are reserved for the charge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dronetour_ros.planning.core.charge_curve import MIN_CHARGE_WH, charging_s, level_after_wh
from dronetour_ros.planning.core.jit import Floats, Ints, inline, routine
from dronetour_ros.planning.core.problem import SLACK_WH, Network
from dronetour_ros.planning.core.rules import (
    AIRBORNE,
    DOWN,
    EXTRA_S,
    EXTRA_UP_S,
    EXTRA_WH,
    FROM_S,
    LAND_BY_S,
    LAYER,
    NUMBER,
    TO_S,
    UP,
    Drone,
    Rules,
    period_from,
)
from dronetour_ros.planning.core.timing import SLACK_S
from dronetour_ros.planning.traffic.reservations import Reservations, delay_s, rover_delay_s


class Traffic(NamedTuple):
    """The workspace in which a fleet's tours are fitted round each other."""

    turns: Ints  # the drones, in the order in which they are timed
    book: Reservations
    air_of: Ints  # by node: the resource that is the air above it, or -1
    pad_of: Ints  # by charger: the resource that is its first pad, or -1 if it has one for all
    held_s: Floats  # by drone: when its first stay BEGINS, and ENDS at the soonest
    sorties: Floats  # of the drone that is being timed
    visits_s: Floats  # by node: when its visit begins and ends
    finish_s: Floats  # by drone
    faults: Floats  # LATE_S, UNKNOWN_S, CLASH_S, LACKING_WH


LATE_S, UNKNOWN_S, CLASH_S, LACKING_WH = range(4)


class Sortie(NamedTuple):
    """A stay on a pad and the flight that follows it, as it waits for a slot."""

    nodes: Ints
    arrive_s: float  # on the first of them
    level_wh: float
    spare_wh: float
    flight_s: float
    earliest_s: float  # for the take-off
    latest_s: float
    is_first: bool


class Slot(NamedTuple):
    """A take-off, and the charge before it."""

    depart_s: float
    charges_from_s: float
    charge_s: float
    leave_wh: float
    need_wh: float
    period: int


@inline
def climb_s(drone: Drone, vehicle: Floats, node: int) -> float:
    return drone.column_s[node, UP] + vehicle[EXTRA_UP_S]


@inline
def approach_s(drone: Drone, rules: Rules, vehicle: Floats, node: int) -> float:
    """How long before it lands a drone needs the pad."""
    return rules.margin_s + drone.column_s[node, DOWN] + vehicle[EXTRA_S] - vehicle[EXTRA_UP_S]


@inline
def own_pad(traffic: Traffic, network: Network, vehicle: Floats, node: int) -> int:
    """The resource that the drone stands on there, or -1 if no other drone would."""
    charger = network.charger_at[node]
    if charger < 0 or node == network.base or traffic.pad_of[charger] < 0:
        return -1
    return traffic.pad_of[charger] + int(vehicle[NUMBER]) % network.pads[charger]


@inline
def base_charger(
    traffic: Traffic, network: Network, node: int, from_s: float, length_s: float
) -> tuple[int, float]:
    """The one of the base's chargers that is free soonest, and the delay; -1 if it needs none."""
    charger, best, least_s = network.charger_at[node], -1, 0.0
    if node == network.base and charger >= 0 and traffic.pad_of[charger] >= 0 and length_s > 0:
        for pad in range(traffic.pad_of[charger], traffic.pad_of[charger] + network.pads[charger]):
            wait_s = delay_s(traffic.book, pad, from_s, length_s)
            if best < 0 or wait_s < least_s:
                best, least_s = pad, wait_s
    return best, least_s


@inline
def _energy_wh(drone: Drone, vehicle: Floats, nodes: Ints, layer: int) -> float:
    total_wh = vehicle[EXTRA_WH]
    for stop in range(1, len(nodes)):
        total_wh += drone.layers_wh[layer, nodes[stop - 1], nodes[stop]]
    return total_wh


@inline
def _leave_with_wh(network: Network, sortie: Sortie, need_wh: float, by_s: float) -> float:
    """The need and the spare, but no more of the spare than can be charged by then."""
    charger, level_wh = network.charger_at[sortie.nodes[0]], sortie.level_wh
    wanted_wh = min(need_wh + sortie.spare_wh, network.usable_wh)
    if charger < 0 or wanted_wh <= level_wh + MIN_CHARGE_WH:
        return level_wh
    if by_s < np.inf:
        in_time_wh = level_after_wh(network, charger, level_wh, by_s - sortie.arrive_s)
        wanted_wh = min(wanted_wh, max(in_time_wh, need_wh))
    if wanted_wh <= level_wh + MIN_CHARGE_WH:
        return level_wh
    return network.usable_wh if network.swap_s[charger] >= 0 else wanted_wh


@inline
def _others_delay_s(
    traffic: Traffic, drone: Drone, rules: Rules, vehicle: Floats, sortie: Sortie, depart_s: float
) -> float:
    book, origin, end = traffic.book, sortie.nodes[0], sortie.nodes[len(sortie.nodes) - 1]
    wait_s, lead_s = 0.0, approach_s(drone, rules, vehicle, end)
    needed_s = depart_s + sortie.flight_s - lead_s
    if traffic.air_of[origin] >= 0:
        length_s = rules.margin_s + climb_s(drone, vehicle, origin)
        wait_s = delay_s(book, traffic.air_of[origin], depart_s - rules.margin_s, length_s)
    if traffic.air_of[end] >= 0:
        wait_s = max(wait_s, delay_s(book, traffic.air_of[end], needed_s, lead_s))
    pad = own_pad(traffic, drone.network, vehicle, end)
    if pad >= 0:
        length_s = lead_s + climb_s(drone, vehicle, end)
        wait_s = max(wait_s, delay_s(book, pad, needed_s, length_s))
    if rules.stop_at[end] >= 0:
        stop = rules.stop_at[end]
        wait_s = max(wait_s, rover_delay_s(book, rules, stop, depart_s, sortie.flight_s))
    return wait_s


@routine
def find_slot(
    traffic: Traffic, drone: Drone, rules: Rules, vehicle: Floats, sortie: Sortie
) -> Slot:
    network, periods, origin = drone.network, rules.periods, sortie.nodes[0]
    charger, level_wh = network.charger_at[origin], sortie.level_wh
    most_wh = network.usable_wh if charger >= 0 else level_wh
    depart_s = max(sortie.arrive_s, sortie.earliest_s)
    if sortie.is_first and vehicle[AIRBORNE]:
        period = period_from(rules, sortie.arrive_s)
        need_wh = _energy_wh(drone, vehicle, sortie.nodes, int(periods[period, LAYER]))
        return Slot(sortie.arrive_s, sortie.arrive_s, 0.0, level_wh, need_wh, period)
    period = period_from(rules, depart_s)
    while True:
        depart_s, is_last = max(depart_s, periods[period, FROM_S]), period == len(periods) - 1
        last_s = periods[period, LAND_BY_S] - sortie.flight_s
        need_wh = _energy_wh(drone, vehicle, sortie.nodes, int(periods[period, LAYER]))
        leave_wh = min(
            _leave_with_wh(network, sortie, need_wh, min(sortie.latest_s, last_s)), most_wh
        )
        charge_s, from_s = charging_s(network, charger, level_wh, leave_wh), sortie.arrive_s
        stop, last_s = rules.stop_at[origin], min(last_s, periods[period, TO_S]) + SLACK_S
        if stop >= 0 and sortie.is_first and charge_s > 0:
            from_s += rover_delay_s(traffic.book, rules, stop, from_s, charge_s)
        tried_s, wait_s = max(depart_s, from_s + charge_s), np.inf
        while tried_s <= last_s and (is_last or need_wh <= most_wh + SLACK_WH):
            _, wait_s = base_charger(traffic, network, origin, tried_s - charge_s, charge_s)
            wait_s = max(wait_s, _others_delay_s(traffic, drone, rules, vehicle, sortie, tried_s))
            if wait_s <= SLACK_S or tried_s + wait_s == tried_s:
                wait_s = 0.0
                break
            tried_s += wait_s
        if wait_s == 0 or is_last:
            break
        period += 1
    if stop < 0:
        is_own = charger >= 0 and (origin != network.base or traffic.pad_of[charger] < 0)
        if is_own and network.swap_s[charger] < 0 and tried_s - from_s > charge_s + SLACK_S:
            leave_wh = level_after_wh(network, charger, level_wh, tried_s - from_s)  # as it waits
            charge_s = charging_s(network, charger, level_wh, leave_wh)
        from_s = max(tried_s - charge_s, from_s)
    return Slot(tried_s, from_s, charge_s, leave_wh, need_wh, period)
