"""Missions in which the clock counts."""

from itertools import pairwise

from support.flights import BASE, mission_document, place, yard

HOUR_S = 3600
QUICK = mission_document()["drone"] | {"charge_w": 1500}


def forecast(speeds_mps, step_s=HOUR_S, from_deg=270, **more):
    """A mission's `wind`, with one speed for each step from its start."""
    level = {"speed_mps": speeds_mps, "from_deg": [from_deg] * len(speeds_mps)}
    times_s = [step_s * k for k in range(len(speeds_mps))]
    return {"forecast": {"time_s": times_s, "levels": [level]}} | more


def timed_yard(gate=(), pond=(), **changes):
    """The yard with a quick charger, and with more keys for its two sites."""
    sites = [
        site | dict(more)
        for site, more in zip(mission_document()["sites"], (gate, pond), strict=True)
    ]
    return yard(**{"drone": QUICK, "sites": sites} | changes)


def with_a_rover(**changes):
    """Sites along a line that only a charger which drives along can serve."""
    stops = [place(250 * k, 40, name=f"stop {k}") for k in (1, 2, 3)]
    return yard(
        **{
            "drone": QUICK,
            "base": BASE,
            "stations": [],
            "sites": [place(east_m, -30, name=f"mast {east_m}") for east_m in (380, 630, 850)],
            "rovers": [{"name": "van", "speed_mps": 6, "swap_s": 20, "stops": stops}],
        }
        | changes
    )


def visits(plan):
    return {s.visit_id: s for route in plan.routes for s in route.stops if s.kind == "site"}


def sorties(plan):
    """Each as the stop that it leaves and the one that it lands on."""
    pads = ([stop for stop in route.stops if stop.on_ground] for route in plan.routes)
    return [pair for some in pads for pair in pairwise(some)]
