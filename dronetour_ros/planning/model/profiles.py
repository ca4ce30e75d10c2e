"""A problem for drones that differ, and for a wind that changes."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.environment.forecast import forecast_of
from dronetour_ros.mission.model import CALM, Wind
from dronetour_ros.planning.core.problem import Problem, Vehicle
from dronetour_ros.planning.model.periods import periods_of
from dronetour_ros.planning.model.problem_builder import NO_WAY_WH, ProblemBuilder

_MOST_ENTRIES, _WINDS = 24_000_000, (2, 40)  # of all matrices together; the fewest and most
_LONGER = 1.15  # than the battery lasts in still air, which a sortie may last in a wind that helps


def with_profiles(builder: ProblemBuilder, *, even: bool = False) -> ProblemBuilder:
    """The builder itself, where its own costs hold for every drone at all times."""
    layout, mission = builder.layout, builder.layout.mission
    kinds: dict[object, ProblemBuilder] = {}
    keys = [_kind(builder, index) for index in range(len(layout.drones))]
    for index, (key, number) in enumerate(zip(keys, layout.drones, strict=True)):
        if key not in kinds and key == (mission.drone, mission.payload_kg, builder.speed_mps, None):
            kinds[key] = builder
        elif key not in kinds:
            kinds[key] = ProblemBuilder(
                layout.flown_by(number), key[2], index if key[3] is not None else None
            )
    if [*kinds.values()] == [builder] and not mission.forecast:
        return builder
    whole, timing = copy(builder), builder.problem.timing
    whole.builders = [kinds[key] for key in keys]
    if mission.forecast:
        field, room = forecast_of(mission), _MOST_ENTRIES // len(kinds) // len(layout.places) ** 2
        from_s, longest_s = (
            min(s.ready_s for s in layout.starts),
            max(map(_longest_s, kinds.values())),
        )
        headway_mps = min(
            own.layout.mission.drone.top_airspeed_mps - own.speed_mps for own in kinds.values()
        )
        most, margin_s = int(np.clip(room, *_WINDS)), mission.margin_s
        periods, whole.winds = periods_of(
            field, from_s, longest_s, most, margin_s, even=even, headway_mps=headway_mps
        )
        timing = replace(
            timing, periods=periods, known_until_s=max(float(field.times_s[-1]), from_s)
        )
    profiles = [_in_every_wind(own, whole.winds) for own in kinds.values()]
    places = [[*kinds].index(key) for key in keys]
    vehicles = tuple(replace(profiles[k].vehicles[n], profile=k) for n, k in enumerate(places))
    whole.problem = replace(_best_of(profiles), vehicles=vehicles, timing=timing)
    return whole


def _kind(builder: ProblemBuilder, index: int) -> tuple[object, float, float, int | None]:
    """Windows need each drone's exact times, and those to a low site depend on its own height."""
    layout, number = builder.layout, builder.layout.drones[index]
    own, speed_mps = (
        layout.mission.flown_by(number),
        layout.mission.speed_of(number, builder.speed_mps),
    )
    dips = any(task.alternatives[0].altitude_m for task in layout.tasks)
    is_apart = dips and len(set(builder.cruise_m)) > 1 and layout.mission.is_timed
    return own.drone, own.payload_kg, speed_mps, index if is_apart else None


def _longest_s(builder: ProblemBuilder) -> float:
    legs = LegCosts(builder.layout.mission, builder.speed_mps, CALM)
    time_s, energy_wh = legs.level(np.array([10_000.0, 0.0]))
    least_w = min(float(energy_wh / time_s), legs.hover_wh(1.0))
    return _LONGER * builder.problem.usable_wh / max(least_w, 1e-6)


def _in_every_wind(builder: ProblemBuilder, winds: tuple[Wind, ...]) -> Problem:
    """A drone that cruises higher pays for that what it would in the dearest of them."""
    if not winds:
        return builder.problem
    layers_wh = np.empty((len(winds) + 1, *builder.problem.time_s.shape))
    extra_wh = np.full(len(builder.problem.vehicles), -np.inf)
    for layer, wind in enumerate(winds):
        problem = builder.in_wind(wind)
        layers_wh[layer] = problem.energy_wh
        np.maximum(extra_wh, [vehicle.extra_wh for vehicle in problem.vehicles], out=extra_wh)
    layers_wh[-1] = layers_wh[:-1].min(axis=0)
    vehicles: list[Vehicle] = [
        replace(vehicle, extra_wh=own_wh)
        for vehicle, own_wh in zip(builder.problem.vehicles, extra_wh.tolist(), strict=True)
    ]
    return replace(
        builder.problem, energy_wh=layers_wh[-1], layers_wh=layers_wh, vehicles=tuple(vehicles)
    )


def _best_of(profiles: list[Problem]) -> Problem:
    """No drone is faster, uses less of its battery on any arc, or fills it sooner."""
    first = profiles[0]
    if len(profiles) == 1:
        return replace(first, profiles=(first,), layers_wh=None)
    scales = [first.usable_wh / profile.usable_wh for profile in profiles]
    pairs = list(zip(scales, profiles, strict=True))
    chargers = tuple(
        replace(
            charger, charge_w=max(s * (p.chargers[k].charge_w or 0.0) for s, p in pairs) or None
        )
        for k, charger in enumerate(first.chargers)
    )
    energies_wh = [np.where(p.energy_wh < NO_WAY_WH, s * p.energy_wh, NO_WAY_WH) for s, p in pairs]
    return replace(
        first,
        time_s=np.minimum.reduce([profile.time_s for profile in profiles]),
        energy_wh=np.minimum.reduce(energies_wh),
        chargers=chargers,
        curve=(),
        layers_wh=None,
        profiles=tuple(profiles),
    )
