"""What the rules of a set-up are given, and what they find."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dronetour_ros.energy.cells import Pack
from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.energy.models.power import Floats
from dronetour_ros.environment.returns import Return, least_height_m, returns
from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.flight.core.airways import Airways
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import Sortie, sortie_path
from dronetour_ros.flight.mavlink.mission_items import PAYLOADS, sortie_items
from dronetour_ros.mission.model import Mission

_LANDING_FACTOR, _LANDING_SPARE_SOC = 1.35, 0.02
_WORN, _KNEE_SOC = 0.6, 0.1  # below the knee, cells differ too much
_SLOW_SAG_V = 0.04  # of a cell, which an autopilot's correction for the load leaves in
_NO_WORK = {"sites": (), "areas": None, "lines": None}  # which may have heights of its own
_MOST_SLOW_M = 40.0  # a slow part that is longer than this costs every landing too much


@dataclass(frozen=True)
class Finding:
    """One thing that is amiss, and the parameters that would mend it."""

    text: str
    mend: Mapping[str, float] = field(default_factory=dict)
    is_note: bool = False  # nothing can mend it, but the operator should know
    in_flight: bool = False  # it also stands among a flight's warnings


Findings = Iterator[Finding]


@dataclass(frozen=True)
class Case:
    """A mission's sorties and one vehicle's parameters, under their older names and units."""

    mission: Mission
    sorties: Sequence[Sortie]
    settings: Settings
    values: Mapping[str, float]
    pack: Pack | None
    packs: tuple[int, ...]  # the ids of the battery monitors
    devices: frozenset[str] = frozenset()  # that have been heard on its link

    def shown(self, *names: str) -> str:
        return ", ".join(
            f"{name} is {self.values[name]:g}" if name in self.values else f"{name} is unknown"
            for name in names
        )

    def bits(self, name: str) -> int:
        return int(self.values.get(name, 0))

    @property
    def fenced(self) -> bool:
        return self.settings.fence and bool(self.mission.fences)

    @cached_property
    def landing_soc(self) -> float:
        """What a landing from cruise height takes."""
        cost = LegCosts(self.mission, 1.0).vertical(-self.height_m, lands=True)
        return cost.energy_wh / self.mission.drone.battery_wh

    @property
    def critical_soc(self) -> float:
        """The charge at which an autopilot that is on its own must begin to land."""
        return _LANDING_FACTOR * self.landing_soc + _LANDING_SPARE_SOC

    @property
    def critical_cell_v(self) -> float | None:
        """It is there for a worn battery, of which a landing takes a greater share."""
        soc = min(max(self.critical_soc / _WORN, _KNEE_SOC), self.highest_critical_soc)
        return float(self.pack.cell_v(soc)) - _SLOW_SAG_V if self.pack else None

    @property
    def highest_critical_soc(self) -> float:
        """Above it, a failsafe could meet a sortie that goes to plan."""
        return max(self.mission.min_soc + self.landing_soc / 2, self.critical_soc)

    @property
    def height_m(self) -> float:
        """The most that it may have to land from."""
        if self.mission.terrain and self.sorties:
            points_m = np.vstack(self.paths_m)
            return float(np.nanmax(points_m[:, 2] - Terrain(self.mission).at_m(points_m)))
        return self.above_home_m

    @property
    def above_home_m(self) -> float:
        """The most above a take-off."""
        if not self.mission.is_level and self.sorties:
            return max(float(path_m[:, 2].max() - path_m[0, 2]) for path_m in self.paths_m)
        top_m = max((s.altitude_m for s in self.sorties), default=self.mission.altitude_m)
        return top_m - min(self.mission.height_m(pad) for pad in self.mission.pads)

    @property
    def rise_m(self) -> float:
        heights_m = [self.mission.height_m(pad) for pad in self.mission.pads]
        return max(heights_m) - min(heights_m)

    @cached_property
    def paths_m(self) -> list[Floats]:
        return [sortie_path(self.mission, sortie).points_m for sortie in self.sorties]

    @property
    def from_home_m(self) -> float:
        """The farthest that a sortie goes from its take-off."""
        return max((float(np.hypot(*(p - p[0]).T[:2]).max()) for p in self.paths_m), default=0.0)

    @property
    def longest_leg_m(self) -> float:
        legs_m = (np.hypot(*np.diff(path, axis=0).T[:2]) for path in self.paths_m)
        return max((float(legs.max()) for legs in legs_m), default=0.0)

    @property
    def from_a_pad_m(self) -> float:
        """The farthest that a sortie is from the pad that a return would make for."""
        return max((math.dist(w.start_m[:2], w.goal_m[:2]) for w in self._returns), default=0.0)

    @cached_property
    def returns_through_a_zone(self) -> bool:
        """Or out of the geofence."""
        if not self.mission.fences:
            return False
        whole = tuple(zone for zone in self.mission.no_fly if not zone.is_partial)
        airways = Airways(
            self.mission.model_copy(update={"terrain": None, "no_fly": whole} | _NO_WORK)
        )
        return any(not airways.is_clear(w.start_m[:2], w.goal_m[:2]) for w in self._returns)

    @property
    def a_fence(self) -> str:
        return "a no-fly zone" + " or the geofence" * bool(self.mission.geofence)

    def return_height_m(self, *, above_goal: bool) -> float:
        """That a straight return needs to clear the terrain."""
        if self.mission.terrain is None:
            return 0.0
        return least_height_m(self._returns, self.mission.altitude_m, above_goal=above_goal)

    @cached_property
    def _returns(self) -> list[Return]:
        mission = self.mission
        pads_m = np.column_stack(
            [mission.frame.project(mission.pads), [*map(mission.height_m, mission.pads)]]
        )
        return returns(
            Terrain(mission), self.paths_m, pads_m if self.settings.rally_points else None
        )


def too_many(what: str, count: int, most: int) -> Findings:
    if count > most:
        yield Finding(f"{what} takes {count}, and a usual board has room for {most}")


def mission_items(case: Case) -> int:
    counts = (
        len(sortie_items(s, home_first=True, any_yaw=0, payload=PAYLOADS["ardupilot"]))
        for s in case.sorties
    )
    return max(counts, default=0) + 1


def landing_height(case: Case, slow_m: float, mend: Mapping[str, float]) -> Findings:
    mend = mend if case.rise_m < _MOST_SLOW_M else {}
    if case.rise_m > slow_m - 2:
        names = f", or raise {' and '.join(mend)}" if mend else ""
        yield Finding(
            f"the pads differ by {case.rise_m:.0f} m in height, and a landing slows down by its "
            "height above the take-off: it may meet a higher pad at full speed. Fit a "
            f"rangefinder{names}",
            mend,
            is_note=not mend,
            in_flight=True,
        )
