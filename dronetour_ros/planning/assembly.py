"""A solution's node indices, flown leg by leg into a Plan."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import numpy as np

from dronetour_ros.energy.evidence import beyond_evidence
from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.mission.model import Base, Site, Station
from dronetour_ros.mission.plan import Plan, Route, Stop
from dronetour_ros.planning.costing import Costing
from dronetour_ros.planning.jit import Floats
from dronetour_ros.planning.problem import Result, Visit

_KINDS: dict[type, str] = {Base: "base", Station: "station", Site: "site"}
# No multirotor flies level on much less than its hover power.
_SUSPECT_POWER = 0.5


def drone_name(number: int) -> str:
    return f"drone{number + 1}"


def assemble(costing: Costing, result: Result, solver: str, notes: Sequence[str] = ()) -> Plan:
    """A drone that stays where it is gets no route."""
    assert result.solution is not None
    layout, via_numbers = costing.layout, count(1)
    flights = [
        _Flight(costing, drone, visits, via_numbers)
        for drone, visits in enumerate(result.solution.routes)
        if len(visits) > 1
    ]
    # Where the drones are interchangeable, those that fly take the first names.
    alike = not (layout.situation.starts or layout.mission.separation_m)
    routes = tuple(
        Route(
            drone=drone_name(number if alike else layout.drones[flight.drone]),
            altitude_m=flight.legs.altitude_m,
            stops=tuple(flight.stops),
        )
        for number, flight in enumerate(flights)
    )
    total_s = max((flight.clock_s for flight in flights), default=0.0)
    warnings = [*layout.warnings, *beyond_evidence(layout.mission, costing.speed_mps)]
    if any(flight.suspect for flight in flights):
        warnings.append(
            "On some legs the power model gives less than half the hover power. It does not hold "
            "at this speed and wind, so the plan's energy is too low. Fly slower."
        )
    return Plan(
        solver=solver,
        speed_mps=costing.speed_mps,
        total_time_s=total_s,
        lower_bound_s=min(result.bound_s, total_s),
        optimal=bool(result.bound_s >= total_s * (1 - 1e-6)),
        energy_wh=sum(flight.energy_wh for flight in flights),
        distance_m=sum(flight.distance_m for flight in flights),
        notes=(*result.notes, *notes),
        warnings=tuple(warnings),
        routes=routes,
        mission=layout.mission,
    )


class _Flight:
    def __init__(
        self, costing: Costing, drone: int, visits: Sequence[Visit], via_numbers: count[int]
    ) -> None:
        self.drone, self._layout = drone, costing.layout
        self.legs: LegCosts = costing.legs[drone]
        self._battery_wh = self._layout.mission.drone.battery_wh
        self.clock_s, self._soc = self._layout.starts[drone].ready_s, self._layout.starts[drone].soc
        self.energy_wh = self.distance_m = 0.0
        self.suspect = False
        self.stops: list[Stop] = []
        node = visits[0].node
        self._here_m = self._layout.places_m[node]
        self._stay(visits[0])
        for visit in visits[1:]:
            self._fly(costing, node, visit.node, via_numbers)
            self._stay(visit)
            node = visit.node

    def _spend(self, time_s: float, energy_wh: float) -> None:
        self.clock_s += time_s
        self.energy_wh += energy_wh
        self._soc -= energy_wh / self._battery_wh

    def _cruise(self, to_m: Floats) -> None:
        time_s, energy_wh = map(float, self.legs.level(to_m - self._here_m))
        self.suspect |= energy_wh < _SUSPECT_POWER * self.legs.hover(time_s).energy_wh
        self.distance_m += float(np.hypot(*(to_m - self._here_m)))
        self._spend(time_s, energy_wh)
        self._here_m = to_m

    def _fly(self, costing: Costing, origin: int, target: int, via_numbers: count[int]) -> None:
        pads = len(self._layout.pads)
        if origin < pads:
            self._spend(*self.legs.climb_from(costing.pad_heights_m[origin]))
        for corner_m in costing.ways.corners_m(origin, target):
            self._cruise(corner_m)
            lat, lon = self._layout.mission.frame.to_lat_lon(*corner_m)
            self._record(f"via {next(via_numbers)}", "via", lat, lon, self.clock_s, self._soc)
        self._cruise(self._layout.places_m[target])
        if target < pads:
            self._spend(*self.legs.descent_to(costing.pad_heights_m[target]))

    def _stay(self, visit: Visit) -> None:
        place, arrival = self._layout.places[visit.node], (self.clock_s, self._soc)
        hover_s = place.hover_s if isinstance(place, Site) else 0.0
        self._spend(*self.legs.hover(hover_s))
        self.clock_s += visit.wait_s + visit.charge_s
        self._soc += visit.charge_wh / self._battery_wh
        self._record(
            self._layout.name(visit.node),
            _KINDS.get(type(place), "via"),
            place.lat,
            place.lon,
            *arrival,
            wait_s=visit.wait_s,
            charge_wh=visit.charge_wh,
            hover_s=hover_s,
        )

    def _record(
        self,
        name: str,
        kind: str,
        lat: float,
        lon: float,
        arrive_s: float,
        soc: float,
        **stay: float,
    ) -> None:
        self.stops.append(
            Stop.model_validate(
                {"name": name, "kind": kind, "lat": lat, "lon": lon, **stay}
                | {"arrive_s": arrive_s, "depart_s": self.clock_s}
                | {"soc_arrive": _tidy(soc), "soc_depart": _tidy(self._soc)}
            )
        )


def _tidy(soc: float) -> float:
    """An arrival at the floor should not read as a hair below it."""
    return round(soc, 9) + 0.0
