"""A solution's node indices as a Plan."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from dronetour_ros.energy.evidence import beyond_evidence
from dronetour_ros.environment.roads import roads_of
from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.mission.fleet.rovers import Rover
from dronetour_ros.mission.plan import Parking, Plan, Route, RoverRoute
from dronetour_ros.planning.assembly import item_limit
from dronetour_ros.planning.assembly.corners import rounded
from dronetour_ros.planning.assembly.polish import polished
from dronetour_ros.planning.assembly.route_builder import RouteBuilder
from dronetour_ros.planning.assembly.separation import kept_apart
from dronetour_ros.planning.core.problem import Result, Solution
from dronetour_ros.planning.model.nodes import Layout
from dronetour_ros.planning.model.problem_builder import ProblemBuilder


def assemble(
    builder: ProblemBuilder, result: Result, solver: str, notes: Sequence[str] = ()
) -> Plan:
    """A drone that stays where it is gets no route."""
    assert result.solution is not None
    rough = builder
    builder, solution = polished(builder, result.solution)
    if not item_limit.fits(builder, solution):
        builder, solution = rough, item_limit.with_more_landings(rough, result.solution)
    layout, mission = builder.layout, builder.layout.mission
    solution, is_apart = kept_apart(builder, solution, lambda each: _flown(builder, each)[1])
    flights, routes = _flown(builder, solution)
    total_s = max((flight.clock_s for flight in flights), default=0.0)
    warnings = [*layout.warnings, *_beyond_evidence(builder, flights, routes)]
    if any(flight.suspect for flight in flights):
        warnings.append(
            "On some legs the power model gives less than half the hover power. It does not hold "
            "at this speed and wind, so the plan's energy is too low. Fly slower."
        )
    if not is_apart and not layout.situation.starts:
        warnings.append(
            "The timetable cannot keep every climb and descent separation_m from the other drones. "
            "Only their own spots, and the detours round those, keep them apart there."
        )
    rovers = tuple(_rover_route(layout, rover, routes) for rover in mission.rovers or ())
    return Plan(
        solver=solver,
        speed_mps=builder.speed_mps,
        total_time_s=total_s,
        lower_bound_s=min(result.bound_s, total_s),
        optimal=bool(result.bound_s >= total_s * (1 - 1e-6))
        and not (mission.areas or mission.patrol_s),
        energy_wh=sum(flight.energy_wh for flight in flights),
        distance_m=sum(flight.distance_m for flight in flights),
        notes=(*result.notes, *notes),
        warnings=tuple(warnings),
        routes=routes,
        mission=mission,
        passes=layout.coverage.passes or None,
        left_out=dict(layout.coverage.left_out) or None,
        rovers=rovers or None,
        patrol=dict(layout.situation.patrol or {}) or None,
    )


def _flown(
    builder: ProblemBuilder, solution: Solution
) -> tuple[list[RouteBuilder], tuple[Route, ...]]:
    layout, via_numbers = builder.layout, count(1)
    mission = layout.mission
    flights = [
        RouteBuilder(builder.builders[drone], builder.winds, drone, visits, via_numbers)
        for drone, visits in enumerate(solution.routes)
        if len(visits) > 1
    ]
    # Where the drones are interchangeable, those that fly take the first names.
    alike = not (layout.situation.starts or mission.drones) and len(set(builder.cruise_m)) == 1
    alike &= not any(1 < station.pads < mission.fleet for station in mission.stations)
    routes = tuple(
        Route(
            drone=mission.drone_name(number if alike else layout.drones[flight.drone]),
            altitude_m=flight.cruise_m,
            stops=tuple(rounded(layout.corridor, flight.stops)),
            speed_mps=None if flight.speed_mps == builder.speed_mps else flight.speed_mps,
        )
        for number, flight in enumerate(flights)
    )
    return flights, routes


def _beyond_evidence(
    builder: ProblemBuilder, flights: Sequence[RouteBuilder], routes: Sequence[Route]
) -> list[str]:
    winds = [stop.wind for route in routes for stop in route.stops if stop.wind]
    wind_mps = max(wind.speed_mps[1] for wind in winds or [typical_wind(builder.layout.mission)])
    owns = [builder.builders[flight.drone] for flight in flights] or [builder]
    found = (beyond_evidence(own.layout.mission, own.speed_mps, wind_mps) for own in owns)
    return [*dict.fromkeys(warning for some in found for warning in some)]


def _rover_route(layout: Layout, rover: Rover, routes: Sequence[Route]) -> RoverRoute:
    """It leaves a stop as soon as the last drone there has been served."""
    numbers = {stop.name: number for number, stop in enumerate(rover.stops)}
    drive_s = roads_of(rover, layout.mission.frame).drive_s
    name, ready_s = layout.situation.rovers.get(rover.name, (rover.first_stop, 0.0))
    number, done_s = numbers.get(name, 0), ready_s
    served = sorted(
        (stop.depart_s - (stop.idle_s or 0.0), numbers[stop.name])
        for route in routes
        for stop in route.stops
        if stop.rover == rover.name
    )
    parkings = []

    def park(depart_s: float | None) -> None:
        place = rover.stops[number].model_dump(include={"name", "lat", "lon"})
        parkings.append(Parking(**place, arrive_s=ready_s, depart_s=depart_s))

    for served_s, following in served:
        if following != number:
            park(done_s)
            number, ready_s = following, done_s + float(drive_s[number, following])
        done_s = max(ready_s, served_s)
    park(None)
    return RoverRoute(rover=rover.name, stops=tuple(parkings))
