"""A plan: who flies where, when, and with how much charge."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from dronetour_ros.mission.files import write_atomically
from dronetour_ros.mission.model import Mission, Point
from dronetour_ros.mission.schema import Name, NonNegative, Number, Positive, Record

PLAN_FORMAT = 1


def duration(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class Stop(Point):
    """At a site, the hover lies between arrival and departure; on a pad, the wait and charge."""

    name: Name
    kind: Literal["base", "site", "station", "via"]
    arrive_s: NonNegative
    depart_s: NonNegative
    soc_arrive: Number
    soc_depart: Number
    wait_s: NonNegative = 0.0
    charge_wh: NonNegative = 0.0
    hover_s: NonNegative = 0.0

    @property
    def on_ground(self) -> bool:
        return self.kind in ("base", "station")


class Route(Record):
    drone: Name
    altitude_m: Positive
    stops: Annotated[tuple[Stop, ...], Field(min_length=2)]

    @field_validator("stops")
    @classmethod
    def _ends_on_a_pad(cls, stops: tuple[Stop, ...]) -> tuple[Stop, ...]:
        if not stops[-1].on_ground:
            raise ValueError("the last stop must be the base or a station")
        return stops


class Revision(Record):
    """What a plan made in mid-mission starts from, and how it differs from the one before."""

    change: Literal["none", "charging", "stops", "order"]
    reason: str = ""
    basis: dict[str, int] = Field(default_factory=dict)  # by drone: the state that it answers for
    drain: Positive = 1.0  # measured over modelled energy, which the plan includes
    visited: tuple[Name, ...] = ()
    skipped: dict[Name, str] = Field(default_factory=dict)  # by site: why it is given up
    closed: tuple[Name, ...] = ()  # pads that do not charge
    stranded: dict[str, str] = Field(default_factory=dict)  # by drone: why it has no route


class Plan(Record):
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

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json", exclude_none=True), indent=1) + "\n"

    def save(self, path: str | Path) -> None:
        write_atomically(Path(path), self.to_json())
