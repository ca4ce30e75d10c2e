"""A numbered mission of a campaign: its autopilot, its plan, and what goes wrong when."""

from __future__ import annotations

import random
from dataclasses import dataclass
from itertools import pairwise

from dronetour_ros.campaign.judge import COSTLY
from dronetour_ros.campaign.missions import random_plan
from dronetour_ros.mission.plan import Plan, Route
from dronetour_ros.sim.faults import COURSES, Fault

DIALECTS = ("ardupilot", "px4", "solo")
KILLS = ("killed-bridge", "killed-planner")
KINDS = (*COURSES, *KILLS)
_AT_THE_NEXT_STAY = ("reboot", "battery-swap", "dead-charger", "slow-charger", "refused-arming")
_AT_ANY_TIME = ("silence", "link-lost", *KILLS)
_FROM_POWER_ON = ("wrong-capacity", "two-packs", "false-full")


@dataclass(frozen=True)
class Scenario:
    """A planned mission, an autopilot, and the faults to fly it with."""

    number: int
    seed: int  # of its gusts and faults
    autopilot: str
    plan: Plan
    faults: tuple[Fault, ...]


def scenario(
    seed: int, number: int, *, terrain: bool = False, surveys: bool = False, fleets: bool = False
) -> Scenario:
    """Autopilots and first faults go round in turn, so that every pair of them comes up."""
    draw = random.Random(f"{seed} {number}")
    lap, place = divmod(number - 1, len(KINDS))
    autopilot = DIALECTS[(lap + place) % len(DIALECTS)]
    kinds = [KINDS[place] if not fleets or KINDS[place] != "silent-return" else "silence"]
    plan = random_plan(
        f"mission {number}",
        autopilot,
        draw,
        alone="silent-return" in kinds,
        together=fleets,
        terrain=terrain,
        surveys=surveys,
    )
    for _ in range(draw.choices((0, 1, 2), (50, 35, 15))[0]):
        kinds.append(draw.choice([k for k in KINDS if _goes_with(k, kinds, autopilot, plan)]))
    faults = tuple(_timed(kind, plan, draw) for kind in kinds)
    return Scenario(number, draw.getrandbits(32), autopilot, plan, faults)


def _goes_with(kind: str, others: list[str], autopilot: str, plan: Plan) -> bool:
    """Left out is what no software on the ground could answer for."""
    if kind == "silent-return" and plan.mission.fleet > 1:  # the pilot would fly it at the others
        return False
    kinds = {kind, *others}
    # The Solo has no failsafe that lands it, so without a link it needs the charge it set off with.
    doomed = autopilot == "solo" and "link-lost" in kinds and kinds.intersection(COSTLY)
    return kind not in others and not doomed


def _timed(kind: str, plan: Plan, draw: random.Random) -> Fault:
    """At a moment when there is still something to spoil."""
    route = draw.choice([route for route in plan.routes if _sorties_before_a_charge(route)])
    if kind in _FROM_POWER_ON:
        return Fault(kind, 0, int(route.drone.removeprefix("drone")))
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
