"""A plan: who flies where, when, and with how much charge."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from dronetour_ros.io.files import write_atomically
from dronetour_ros.mission.model import VISIT_MARK, Mission, Point, Wind
from dronetour_ros.mission.places import Action
from dronetour_ros.mission.schema import Name, NonNegative, Number, Positive, Record
from dronetour_ros.mission.survey.passes import Pass
from dronetour_ros.mission.survey.progress import Stretch, Work, stretch_of

PLAN_FORMAT = 1
_TELLING_BOUND = 1.25


def duration(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def site_of(visit: str) -> str:
    """The name of the patrolled site that a visit is to."""
    return visit.rpartition(VISIT_MARK)[0]


class Stop(Action, Point):
    """A point of a route, with its times and its charge.

    At a site, the hover lies between arrival and departure; on a pad, the wait and charge.
    Heights count from the base. A stop with none is passed at its route's `altitude_m`.
    """

    name: Name
    kind: Literal["base", "site", "station", "via"]
    arrive_s: NonNegative
    depart_s: NonNegative
    soc_arrive: Number
    soc_depart: Number
    wait_s: NonNegative = 0.0
    charge_wh: NonNegative = 0.0
    hover_s: NonNegative = 0.0
    visit: Name | None = None  # its id, where that is not the name of the site
    height_m: Number | None = None  # at which the route comes to it and leaves it
    visit_height_m: Number | None = None  # where that differs: it is reached straight down or up
    through: bool | None = None  # only the slope changes here, so the drone does not stop
    # A `via` of a survey has as its `visit` the stretch that the leg to it covers, which is of no
    # length where a pass is entered. The camera is on for a leg that has a photo distance.
    photo_distance_m: Positive | None = None
    rounded: bool | None = None  # nothing is near, so the autopilot may cut this corner
    window_s: tuple[Number, Number] | None = None  # in which this visit is to begin
    wind: Wind | None = None  # from a forecast: what the sortie that begins here was costed for
    rover: Name | None = None  # that is parked here for it
    idle_s: NonNegative | None = None  # on the ground after the charge, while the rover drives on
    beside: bool | None = None  # on the holding spot of that station; a plan has none

    @property
    def stretch(self) -> Stretch | None:
        return stretch_of(self.visit) if self.visit and self.kind == "via" else None

    @property
    def visit_id(self) -> str:
        """What progress is kept by, since one place can be visited more than once."""
        return self.visit or self.name

    @property
    def on_ground(self) -> bool:
        return self.kind in ("base", "station")


def runs(stops: Sequence[Stop]) -> Iterator[tuple[int, int, Stretch]]:
    """Each stretch that is flown in one go, with the index of its first stop and after its last."""
    first, run = 0, None
    for index, stop in enumerate((*stops, None)):
        leg = stop.stretch if stop else None
        goes_on = leg and run and (leg.pass_id, leg.from_m) == (run.pass_id, run.to_m)
        if leg and run and goes_on and stop and stop.photo_distance_m:
            run = run._replace(to_m=leg.to_m)
            continue
        if run:
            yield first, index, run
        first, run = index, leg


def work_of(stops: Sequence[Stop]) -> tuple[str, ...]:
    """The ids of the sites that they visit and of the stretches that they cover, in order."""
    found = {index: stop.visit_id for index, stop in enumerate(stops) if stop.kind == "site"}
    found |= {first: run.id for first, _, run in runs(stops) if run.length_m}
    return tuple(found[index] for index in sorted(found))


class Route(Record):
    """The stops of one drone, in order."""

    drone: Name
    altitude_m: Positive
    stops: Annotated[tuple[Stop, ...], Field(min_length=2)]
    speed_mps: Positive | None = None  # where it is not the plan's

    def passing_m(self, stop: Stop) -> float:
        return self.altitude_m if stop.height_m is None else stop.height_m

    def visiting_m(self, stop: Stop) -> float:
        return self.passing_m(stop) if stop.visit_height_m is None else stop.visit_height_m

    def flown(self, mission: Mission) -> Iterator[tuple[Stop, float]]:
        """Each point of it with its height: down to each pad or low site, and up again."""
        pads_m, last = (
            {pad.name: mission.height_m(pad) for pad in mission.pads},
            len(self.stops) - 1,
        )
        for index, stop in enumerate(self.stops):
            passing = stop, self.passing_m(stop)
            down_m = pads_m.get(stop.name) if stop.on_ground else stop.visit_height_m
            if down_m is None:
                yield passing
            else:
                yield from (*[passing] * (index > 0), (stop, down_m), *[passing] * (index < last))

    @field_validator("stops")
    @classmethod
    def _ends_on_a_pad(cls, stops: tuple[Stop, ...]) -> tuple[Stop, ...]:
        if not stops[-1].on_ground:
            raise ValueError("the last stop must be the base or a station")
        return stops


class Parking(Point):
    """A rover's stay at one of its stops. It does not leave the last."""

    name: Name
    arrive_s: NonNegative
    depart_s: NonNegative | None = None


class RoverRoute(Record):
    """The timetable of one rover."""

    rover: Name
    stops: Annotated[tuple[Parking, ...], Field(min_length=1)]


class Revision(Record):
    """The state that a plan made in mid-mission starts from, and how that plan differs."""

    change: Literal["none", "times", "charging", "stops", "order"]
    reason: str = ""
    basis: dict[str, int] = Field(default_factory=dict)  # by drone: the state that it answers for
    drain: Positive = 1.0  # measured over modelled energy, which the plan includes
    top_airspeed_mps: Positive | None = None  # where a drone was seen to have another than stated
    visited: tuple[Name, ...] = ()
    skipped: dict[Name, str] = Field(default_factory=dict)  # by site: why it is given up
    closed: tuple[Name, ...] = ()  # pads that do not charge
    stranded: dict[str, str] = Field(default_factory=dict)  # by drone: why it has no route


class Plan(Record):
    """A route for each drone, with the totals and the mission that it was made for."""

    format: int = PLAN_FORMAT
    solver: Name
    speed_mps: Positive
    total_time_s: NonNegative
    lower_bound_s: NonNegative
    optimal: bool = False
    energy_wh: NonNegative
    distance_m: NonNegative
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    revision: Revision | None = None
    routes: tuple[Route, ...]
    mission: Mission
    passes: tuple[Pass, ...] | None = None  # of its areas and lines
    left_out: dict[Name, str] | None = None  # by site, area or line: what `skip_conflicts` drops
    rovers: tuple[RoverRoute, ...] | None = None
    # By visit to a patrolled site, also those that are done: the window that keeps its gaps.
    patrol: dict[str, tuple[Number, Number]] | None = None

    def speed_of(self, drone: str) -> float:
        route = next((route for route in self.routes if route.drone == drone), None)
        own_mps = self.mission.speed_of(self.mission.drone_index(drone), self.speed_mps)
        return (route.speed_mps or self.speed_mps) if route else own_mps

    def work_left(self, done: Iterable[str] = (), mission: Mission | None = None) -> list[str]:
        """The ids of the sites and stretches that `done` lacks. `mission` is a newer one."""
        mission, left_out = mission or self.mission, self.left_out or {}
        names = {survey.name for survey in mission.surveys}
        kept = [site for site in mission.sites if site.name not in left_out]
        sites = [site.name for site in kept if not site.every_s]
        patrolled = {site.name for site in kept if site.every_s}
        sites += [visit for visit in self.patrol or () if site_of(visit) in patrolled]
        passes = [s.id for each in self.passes or () if each.survey in names for s in each.open]
        return Work(done).lacks([*sites, *passes])

    @property
    def quality(self) -> str | None:
        """How near the optimum it is known to be. None where the bound is too loose to tell."""
        if self.optimal:
            return "proven optimal"
        if self.total_time_s > _TELLING_BOUND * self.lower_bound_s or not self.lower_bound_s:
            return None
        tenths = math.ceil((self.total_time_s / self.lower_bound_s - 1) * 1000)
        return f"within {max(tenths, 1) / 10:g}% of optimal{self.bound_holds_for}"

    @property
    def bound_holds_for(self) -> str:
        """What was chosen before the bound, as the end of a sentence."""
        if self.passes and self.mission.areas:
            return " for these passes"
        return " for these visits" * bool(self.patrol)

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json", exclude_none=True), indent=1) + "\n"

    def save(self, path: str | Path) -> None:
        write_atomically(Path(path), self.to_json())
