"""One drone's visits, flown leg by leg into stops."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import count, pairwise
from typing import Any

import numpy as np

from dronetour_ros.energy.path import Path, is_apart, visit_path
from dronetour_ros.mission.model import Base, Station, Wind
from dronetour_ros.mission.places import Action
from dronetour_ros.mission.plan import Stop
from dronetour_ros.planning.core.jit import Floats
from dronetour_ros.planning.core.problem import Visit
from dronetour_ros.planning.model.nodes import TaskNode
from dronetour_ros.planning.model.problem_builder import ProblemBuilder

# No multirotor flies level on much less than its hover power.
_SUSPECT_POWER = 0.5
_ROUNDING_WH, _ROUNDING_S, _SAME_DEG = 1e-6, 1e-6, 1e-8


class RouteBuilder:
    """One drone's visits, flown path by path into stops with their times and charge."""

    def __init__(
        self,
        builder: ProblemBuilder,
        winds: Sequence[Wind],
        drone: int,
        visits: Sequence[Visit],
        via_numbers: count[int],
    ) -> None:
        self.drone, self.cruise_m = drone, builder.cruise_m[drone]
        self._builder, self._layout, self._via_numbers = builder, builder.layout, via_numbers
        self._pricer, self._lift_m = builder.pricer, builder.lift_m(drone)
        self.speed_mps, self._winds, self._last = builder.speed_mps, winds, visits[-1]
        # Only a timetable fixes the take-offs. Else it leaves when it is charged.
        self._is_held = self._layout.mission.is_timed or len(self._layout.drones) > 1
        self._battery_wh = self._layout.mission.drone.battery_wh
        self.clock_s, self._soc = self._layout.starts[drone].ready_s, self._layout.starts[drone].soc
        self.energy_wh = self.distance_m = 0.0
        self.suspect = False
        self.stops: list[Stop] = []
        self._stay(visits[0])
        nodes, cover = [visit.node for visit in visits], builder.cover
        entered = 0  # the visit at which the present stretch began
        for index, arc in enumerate(pairwise(nodes), 1):
            if arc not in cover.links:
                self._fly(*arc)
            entered = entered if arc in cover.continued else index
            if not self._layout.cover(arc[1]):
                self._stay(visits[index])
            elif (arc[1], nodes[index + 1]) not in cover.continued:
                self._cover(nodes[entered - 1 : index + 2])

    def _cover(self, nodes: list[int]) -> None:
        """Fly the pieces of one stretch. The first and last node are those before and after it."""
        layout, cover = self._layout, self._builder.cover
        first, last = layout.cover(nodes[1]), layout.cover(nodes[-2])
        assert first
        assert last
        track, stretch = first[0], first[1]._replace(to_m=last[1].to_m)
        stops = track.stop_fields(stretch, self._lift_m)
        points_m = track.section(stretch).points_m + np.array([0.0, 0.0, self._lift_m])
        points_m = np.nan_to_num(points_m, nan=self.cruise_m)

        def row_m(row: int, heights_m: Floats) -> Floats:
            return np.append(layout.points_m[row], heights_m[row] + self._lift_m)

        start_m, left = points_m[0], int(layout.exits[nodes[-2]])
        if (nodes[0], nodes[1]) in cover.links:
            start_m = row_m(int(layout.exits[nodes[0]]), layout.visits_m)
        elif cover.is_low(nodes[1]):
            start_m = row_m(nodes[1], layout.heights_m)
            self._record(self._via(start_m), self.clock_s, self._soc)
        if cover.is_low(left) and (nodes[-2], nodes[-1]) not in cover.links:
            points_m = np.vstack([points_m, row_m(left, layout.heights_m)])
            stops.append(self._via(points_m[-1]))
        points_m = np.vstack([start_m, points_m])
        through = np.array([False, *(bool(stop.get("through")) for stop in stops)])
        cost = self._pricer.price(Path(points_m, np.zeros(len(through)), through=through))
        self.distance_m += float(np.hypot(*np.diff(points_m[:, :2], axis=0).T).sum())
        for move, fields in enumerate(stops):
            self._spend(float(cost.move_s[move]), float(cost.move_wh[move]))
            if move or not self._is_at(fields):  # where lines meet, one stop serves both
                self._record(fields, self.clock_s, self._soc)

    def _is_at(self, fields: dict[str, Any]) -> bool:
        last = self.stops[-1]
        is_there = math.dist((last.lat, last.lon), (fields["lat"], fields["lon"])) < _SAME_DEG
        is_level = not is_apart(last.height_m or 0.0, fields["height_m"] or 0.0)
        return bool(last.photo_distance_m) and is_there and is_level

    def _via(self, point_m: Floats, through: bool = False) -> dict[str, Any]:
        lat, lon = self._layout.mission.frame.to_lat_lon(*point_m[:2])
        via = {"name": f"via {next(self._via_numbers)}", "lat": lat, "lon": lon}
        return via | {"kind": "via", "through": through or None} | self._at(point_m[2])

    def _path(self, origin: int, target: int) -> Path:
        """From the exit of one node to the entry of the next."""
        layout, (points_m, through) = self._layout, self._builder.way(origin, target)
        points_m = points_m + np.array([0.0, 0.0, self._lift_m])
        start_m, pads = points_m[0].copy(), layout.pads
        if leaves_pad := origin < len(pads):
            start_m[2] = layout.mission.height_m(pads[origin])
        return Path.at_cruise(
            start_m,
            points_m[1:],
            points_m[0, 2],
            ground_m=layout.mission.height_m(pads[target]) if target < len(pads) else None,
            on_ground=leaves_pad,
            through=through[1:],
        )

    def _fly(self, origin: int, target: int) -> None:
        path = self._path(origin, target)
        cost = self._pricer.price(path, self.clock_s)
        last_level = len(cost.move_s) - 1 - path.lands
        moves = zip(cost.move_s.tolist(), cost.move_wh.tolist(), strict=True)
        for move, (time_s, energy_wh) in enumerate(moves):
            self._spend(time_s, energy_wh)
            if 0 < move <= last_level:
                from_m, to_m = path.points_m[move : move + 2]
                too_little = energy_wh < _SUSPECT_POWER * self._pricer.legs().hover_wh(time_s)
                self.suspect |= too_little and to_m[2] >= from_m[2]
                self.distance_m += float(np.hypot(*(to_m - from_m)[:2]))
            if 0 < move < last_level:
                through = path.through is not None and bool(path.through[move + 1])
                self._record(self._via(to_m, through), self.clock_s, self._soc)

    def _at(self, up_m: float) -> dict[str, float]:
        return {"height_m": round(float(up_m), 3)} if self._builder.finder else {}

    def _spend(self, time_s: float, energy_wh: float) -> None:
        self.clock_s += time_s
        self.energy_wh += energy_wh
        self._soc -= energy_wh / self._battery_wh

    def _stay(self, visit: Visit) -> None:
        """A site that is off the route's height is arrived at when the drone has come down."""
        up_m = self._builder.heights_m[visit.node] + self._lift_m
        fields, visit_m = (
            self._describe(visit.node) | self._at(up_m),
            self._layout.visits_m[visit.node],
        )
        if not (self._builder.finder and fields["kind"] == "site" and is_apart(up_m, visit_m)):
            visit_m = up_m
        cost = self._pricer.price(visit_path(up_m, visit_m, fields.get("hover_s", 0.0)))
        steps = [*zip(cost.hover_s.tolist(), cost.hover_wh.tolist(), strict=True)]
        if len(steps) > 1:
            fields |= {"visit_height_m": round(float(visit_m), 3), "hover_s": steps[1][0]}
            self._spend(*steps.pop(0))
            self._spend(float(cost.move_s[0]), float(cost.move_wh[0]))
        arrival = self.clock_s, self._soc
        self._spend(*steps[0])
        # The matrices are for the drone to which a site is dearest, so another may need less.
        room_wh = max(self._layout.mission.max_soc - self._soc, 0.0) * self._battery_wh
        charge_wh = room_wh if visit.charge_wh > room_wh + _ROUNDING_WH else visit.charge_wh
        if fields["kind"] != "site" and visit is not self._last:
            fields |= self._before_the_take_off(visit)
        self._soc += charge_wh / self._battery_wh
        self._record(fields | {"charge_wh": charge_wh}, *arrival)
        if len(steps) > 1:
            self._spend(float(cost.move_s[1]) + steps[1][0], float(cost.move_wh[1]) + steps[1][1])

    def _before_the_take_off(self, visit: Visit) -> dict[str, Any]:
        wait_s = visit.depart_s - visit.charge_s - visit.idle_s - self.clock_s
        wait_s = wait_s if self._is_held and wait_s > _ROUNDING_S else 0.0
        self.clock_s += wait_s + visit.charge_s + visit.idle_s
        fields: dict[str, Any] = {"wait_s": wait_s}
        fields["idle_s"] = visit.idle_s if visit.idle_s > _ROUNDING_S else None
        if rover := self._layout.mission.rover_at(self._layout.name(visit.node)):
            fields["rover"] = rover.name if self.stops or visit.charge_wh else None
        if self._winds:
            # A plan that leaves the forecast is refused, or in a replan cut back, before this.
            fields["wind"] = self._winds[visit.layer]
            self._pricer = self._builder.pricer_in(fields["wind"])
        return fields

    def _describe(self, node: int) -> dict[str, Any]:
        place = self._layout.places[node]
        if not isinstance(place, TaskNode):
            kind = (
                "base"
                if isinstance(place, Base)
                else "station"
                if isinstance(place, Station)
                else "via"
            )
            return {
                "name": self._layout.name(node),
                "kind": kind,
                "lat": place.lat,
                "lon": place.lon,
            }
        task, own = place.task, place.alternative
        named = {"name": task.name, "visit": task.id if task.id != task.name else None}
        if own.action:
            named |= own.action.model_dump(include=set(Action.model_fields))
        return named | {
            "kind": "site",
            "lat": own.entry.lat,
            "lon": own.entry.lon,
            "hover_s": own.hover_s,
            "window_s": task.window_s,
        }

    def _record(self, fields: dict[str, Any], arrive_s: float, soc: float) -> None:
        times = {"arrive_s": arrive_s, "depart_s": self.clock_s}
        charge = {"soc_arrive": _tidy(soc), "soc_depart": _tidy(self._soc)}
        self.stops.append(Stop.model_validate(fields | times | charge))


def _tidy(soc: float) -> float:
    """An arrival at the floor should not read as a hair below it."""
    return round(soc, 9) + 0.0
