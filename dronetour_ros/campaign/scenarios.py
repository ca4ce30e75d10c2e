"""A numbered mission of a campaign: its autopilot, its plan, and what goes wrong when."""

from __future__ import annotations

import random
from dataclasses import dataclass
from itertools import pairwise

from dronetour_ros.campaign.missions import random_plan
from dronetour_ros.mission.plan import Plan, Route
from dronetour_ros.sim.faults import COURSES, Fault

DIALECTS = ("ardupilot", "px4", "solo")
KILLS = ("killed-bridge", "killed-planner")
KINDS = (*COURSES, *KILLS)
_AT_THE_NEXT_STAY = ("reboot", "battery-swap", "dead-charger", "slow-charger", "refused-arming")
_AT_ANY_TIME = ("silence", *KILLS)


@dataclass(frozen=True)
class Scenario:
    number: int
    seed: int  # of its gusts and faults
    autopilot: str
    plan: Plan
    faults: tuple[Fault, ...]


def scenario(seed: int, number: int) -> Scenario:
    """Autopilots and first faults go round in turn, so that every pair of them comes up."""
    draw = random.Random(f"{seed} {number}")
    lap, place = divmod(number - 1, len(KINDS))
    autopilot = DIALECTS[(lap + place) % len(DIALECTS)]
    plan = random_plan(f"mission {number}", autopilot, draw)
    others = [kind for kind in KINDS if kind != KINDS[place]]
    kinds = [KINDS[place], *draw.sample(others, draw.choices((0, 1, 2), (50, 35, 15))[0])]
    faults = tuple(_timed(kind, plan, draw) for kind in kinds)
    return Scenario(number, draw.getrandbits(32), autopilot, plan, faults)


def _timed(kind: str, plan: Plan, draw: random.Random) -> Fault:
    """At a moment when there is still something to spoil."""
    route = draw.choice([route for route in plan.routes if _sorties_before_a_charge(route)])
    begin_s, end_s = draw.choice(_sorties_before_a_charge(route))
    if kind in _AT_ANY_TIME:
        at_s = draw.uniform(route.stops[0].depart_s, 0.9 * route.stops[-1].arrive_s)
    elif kind in _AT_THE_NEXT_STAY:
        at_s = (begin_s + end_s) / 2
    else:
        at_s = draw.uniform(begin_s, begin_s + 0.8 * (end_s - begin_s))
    first_s = min(route.stops[0].depart_s for route in plan.routes)
    return Fault(kind, max(round(at_s - first_s), 1), int(route.drone.removeprefix("drone")))


def _sorties_before_a_charge(route: Route) -> list[tuple[float, float]]:
    pads = [stop for stop in route.stops if stop.on_ground]
    return [(a.depart_s, b.arrive_s) for a, b in pairwise(pads[:-1]) if b.charge_wh > 0]
