"""Why a mission has no plan, and what would mend it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.mission.model import MAX_RANGE_M, Mission
from dronetour_ros.planning.core.problem import SLACK_WH, Vehicle
from dronetour_ros.planning.core.reachability import best_sorties, usable_chargers
from dronetour_ros.planning.model.problem_builder import NO_WAY_WH, ProblemBuilder

_NAMES_SHOWN = 5


def out_of_reach(builder: ProblemBuilder) -> str | None:
    """A message on the site that is farthest out of reach, or None if every site is within."""
    layout, problem = builder.layout, builder.problem
    lacking_wh, origins = best_sorties(problem)
    ranked = [i for i in np.argsort(-lacking_wh, kind="stable") if lacking_wh[i] > 2 * SLACK_WH]
    if not ranked:
        return None
    worst = int(ranked[0])
    message = why_out_of_reach(builder, worst, float(lacking_wh[worst]), origins[worst])
    if lacking_wh[worst] < NO_WAY_WH / 2:
        remedies = _remedies(builder, worst, float(lacking_wh[worst]))
        message += f" To mend it: {', or '.join(remedies)}."
    if others := [f"'{layout.name(problem.sites[i])}'" for i in ranked[1:]]:
        more = f" and {len(others) - _NAMES_SHOWN} more" if len(others) > _NAMES_SHOWN else ""
        message += f" Also out of reach: {', '.join(others[:_NAMES_SHOWN])}{more}."
    return message


def why_out_of_reach(builder: ProblemBuilder, index: int, short_wh: float, origin: int) -> str:
    """For site `index`, whose best sortie starts at node `origin` and lacks `short_wh`."""
    layout, node = builder.layout, builder.problem.sites[index]
    noun = "stretch" if layout.cover(node) else "site"
    if short_wh > NO_WAY_WH / 2:
        return f"{noun} '{layout.name(node)}' is out of reach: " + (
            too_windy(builder)
            or f"{_barriers(layout.mission)}, with their clearance of "
            f"{layout.mission.clearance_m:g} m, leave no way to it. Move it, or change them."
        )
    return (
        f"{noun} '{layout.name(node)}' is out of reach by {_up(short_wh):.1f} Wh: its cheapest "
        f"sortie, from '{layout.name(origin)}', needs that much more than the battery holds above "
        f"min_soc{' and reserve_soc' if layout.mission.reserve_soc else ''}."
        f"{_stranded_station(builder, node)}"
    )


def _barriers(mission: Mission) -> str:
    names = ["no-fly zones"] * bool(mission.no_fly) + ["the geofence"] * bool(mission.geofence)
    if terrain := mission.terrain:
        names += ["the terrain's voids"] * bool(np.isnan(terrain.posts_m).any())
        names += ["cliffs too high for ceiling_m"] * bool(mission.ceiling_m)
    return " and ".join(names) or "the terrain's edges"


def too_windy(builder: ProblemBuilder) -> str | None:
    """A message if the drone cannot fly into the strongest wind at the plan's speed."""
    mission = builder.layout.mission
    wind_mps, most_mps = typical_wind(mission).speed_mps[1], mission.drone.top_airspeed_mps
    if builder.speed_mps + wind_mps <= most_mps:
        return None
    slower_mps = math.floor((most_mps - wind_mps) * 10) / 10
    return (
        f"a headwind of {wind_mps:g} m/s is beyond the drone at a ground speed of "
        f"{builder.speed_mps:g} m/s, since its top airspeed is {most_mps:g} m/s. "
        + (f"Lower speed_mps to {slower_mps:g}, or wait" if slower_mps > 0 else "Wait")
        + " for less wind."
    )


def _up(value: float) -> float:
    return math.ceil(value * 10) / 10


def _stranded_station(builder: ProblemBuilder, node: int) -> str:
    problem = builder.problem
    pads = problem.network.node
    if not len(pads):
        return ""
    nearest = int(problem.energy_wh[pads, node].argmin())
    if all(flags[nearest] for flags in usable_chargers(problem)):
        return ""
    return f" The nearest station, '{builder.layout.name(pads[nearest])}', is itself out of reach."


def _least(works: Callable[[float], bool], low: float, high: float) -> float | None:
    """The least value up to `high` that works, given that all above it do."""
    if not works(high):
        return None
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


def _remedies(builder: ProblemBuilder, index: int, short_wh: float) -> list[str]:
    mission, problem = builder.layout.mission, builder.problem
    site = builder.layout.tasks[index].alternatives[0]

    range_m = float(np.hypot(*builder.layout.points_m[problem.sites[index]]))
    if range_m > MAX_RANGE_M:
        return [f"check its lat and lon, which put it {range_m / 1000:.0f} km from the base"]

    def reaches(battery_wh: float, min_soc: float) -> bool:
        drone = mission.drone.model_copy(update={"battery_wh": battery_wh})
        changed = mission.model_copy(update={"drone": drone, "min_soc": min_soc})
        return bool(best_sorties(builder.problem_for(changed))[0][index] <= 0)

    remedies, battery_wh = [], mission.drone.battery_wh
    full = replace(problem.untimed(), vehicles=(Vehicle(problem.base, problem.usable_wh),))
    if not builder.layout.situation.starts and best_sorties(full)[0][index] <= 0:
        remedies.append("raise start_soc")
    hover_wh = builder.pricer.legs().hover_wh(site.hover_s)
    if hover_wh > short_wh:
        remedies.append(
            f"cut its hover_s to {math.floor(site.hover_s * (1 - short_wh / hover_wh))}"
        )
    spare_wh = problem.usable_wh - builder.up_and_down()[1] - hover_wh
    if too_windy(builder):
        remedies.append("fly slower, so that no leg into the wind is beyond the drone")
    elif spare_wh > 0:
        remedies.append(
            f"add a station within {_radius_m(builder, spare_wh):.0f} m of it, "
            "and more to link that one if need be"
        )
    elif hover_wh <= short_wh:
        remedies.append("lower altitude_m")
    if cut := _least(lambda cut: reaches(battery_wh, mission.min_soc - cut), 0, mission.min_soc):
        remedies.append(f"lower min_soc to {math.floor((mission.min_soc - cut) * 100) / 100:g}")
    if size_wh := _least(lambda wh: reaches(wh, mission.min_soc), battery_wh, 20 * battery_wh):
        remedies.append(f"use a battery of {math.ceil(size_wh)} Wh at the same weight")
    return remedies or ["check its lat and lon"]


def _radius_m(builder: ProblemBuilder, spare_wh: float) -> float:
    """How far out and back `spare_wh` goes, in the worst direction."""
    bearings = np.radians(np.arange(0, 180, 5))
    steps = np.stack([np.sin(bearings), np.cos(bearings)], axis=1)

    def too_far(radius_m: float) -> bool:
        there_wh, back_wh = builder.pricer.legs().level(np.stack([steps, -steps]) * radius_m)[1]
        return bool((there_wh + back_wh).max() > spare_wh)

    return math.floor(_least(too_far, 0, 1e6) or 1e6)
