"""A path in three dimensions, and its price in time and energy.

The planner, the guard and the estimator all price the flight ahead here, so they agree.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetour_ros.energy.legs import Cost, LegCosts, Performance
from dronetour_ros.energy.models.power import Floats
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.mission.model import Mission, Pad, Wind
from dronetour_ros.mission.places import STILL_S
from dronetour_ros.mission.plan import Stop

LEVEL_M = 2.0  # a drone this close below its cruise height has no climb left
UPRIGHT_M, _SAME_HEIGHT_M = 1e-3, 0.05


class Path(NamedTuple):
    """A flight path in three dimensions.

    Points that a drone flies to in turn, in straight moves. It comes to rest at each, except at
    those that it flies `through`.
    """

    points_m: Floats  # a row for each: east, north and up from the base
    hover_s: Floats  # at each point
    takes_off: bool = False  # in its first move
    lands: bool = False  # in its last move
    through: NDArray[np.bool_] | None = None

    @classmethod
    def at_cruise(
        cls,
        start_m: ArrayLike,
        waypoints_m: ArrayLike,
        cruise_m: float,
        hover_s: ArrayLike = 0.0,
        ground_m: float | None = None,
        *,
        on_ground: bool = False,
        through: ArrayLike = False,
    ) -> Path:
        """Up from `start_m` to `cruise_m`, on to the waypoints, and down if the ground is given.

        Waypoints with no height are at `cruise_m`. Move 0 is the climb, and move k ends at
        waypoint k, counted from 1. A climb that begins in the air is priced as a take-off too,
        since it may be the rest of one.
        """
        start_m, waypoints_m = np.asarray(start_m), np.asarray(waypoints_m)
        waypoints_m = waypoints_m if waypoints_m.ndim == 2 else waypoints_m.reshape(-1, 2)
        end, lands = 2 + len(waypoints_m), ground_m is not None
        points_m, holds_s = np.full((end + lands, 3), float(cruise_m)), np.zeros(end + lands)
        points_m[:2, :2], points_m[2:end, : waypoints_m.shape[1]] = start_m[:2], waypoints_m
        passes = np.zeros(end + lands, dtype=bool)
        holds_s[2:end], passes[2:end] = hover_s, through
        if climbs := on_ground or bool(start_m[2] < cruise_m - LEVEL_M):
            points_m[0, 2] = start_m[2]
        if lands:
            points_m[-1] = *points_m[-2, :2], ground_m
        return cls(points_m, holds_s, climbs, lands, passes)


def visit_path(passed_m: float, visit_m: float, hover_s: float) -> Path:
    """Straight down or up to a site, and back. The holds keep an autopilot from cutting in."""
    heights_m, holds_s = [visit_m], [hover_s]
    if is_apart(passed_m, visit_m):
        heights_m, holds_s = (
            [passed_m, visit_m, passed_m],
            [STILL_S, max(hover_s, STILL_S), STILL_S],
        )
    return Path(np.outer(heights_m, (0.0, 0.0, 1.0)), np.array(holds_s))


def is_apart(passed_m: float, visit_m: float) -> bool:
    return abs(passed_m - visit_m) > _SAME_HEIGHT_M


class PathCost(NamedTuple):
    """A path's price, move by move and point by point. A move beyond the drone is infinite."""

    move_s: Floats
    move_wh: Floats
    hover_s: Floats
    hover_wh: Floats

    @property
    def total(self) -> Cost:
        return Cost(
            float(self.move_s.sum() + self.hover_s.sum()),
            float(self.move_wh.sum() + self.hover_wh.sum()),
        )

    @property
    def spent_wh(self) -> Floats:
        """By the time that the drone leaves each point."""
        return np.cumsum(np.append(0.0, self.move_wh) + self.hover_wh)


class Pricer:
    """The price of any path, for a mission's drone at one ground speed, in an environment.

    `factor` scales every energy, for a drone that is seen to use more or less than its model.
    """

    def __init__(
        self,
        mission: Mission,
        environment: Environment,
        speed_mps: float,
        factor: float = 1.0,
        performance: Performance | None = None,
    ) -> None:
        self.mission, self.environment = mission, environment
        self.speed_mps, self._factor, self._performance = speed_mps, factor, performance
        self._legs = lru_cache(8)(self._legs_in)

    def price(self, path: Path, depart_s: float = 0.0) -> PathCost:
        """In the wind of `depart_s`, which counts from the mission's start."""
        legs, steps_m = self.legs(depart_s), path.points_m[1:] - path.points_m[:-1]
        move_s, move_wh = np.zeros((2, len(steps_m)))
        sideways, heights_m = steps_m[:, :2].any(axis=1), path.points_m[:, 2]
        upright = ~sideways
        if self.mission.terrain or steps_m[sideways, 2].any():
            upright = np.hypot(steps_m[:, 0], steps_m[:, 1]) < UPRIGHT_M
            if (moves := np.flatnonzero(~upright)).size:
                through = np.zeros_like(heights_m, bool) if path.through is None else path.through
                ends_m = path.points_m[moves], path.points_m[moves + 1]
                move_s[moves], move_wh[moves] = legs.sloped(*ends_m, through[moves])
        elif sideways.any():
            if not self.mission.is_level:  # as its planner has it, where two passes meet
                upright = np.hypot(steps_m[:, 0], steps_m[:, 1]) < UPRIGHT_M
                steps_m[upright, :2] = 0.0
            move_s, move_wh = legs.level(steps_m[:, :2])
        for move, rise_m in enumerate((steps_m[:, 2] * upright).tolist()):
            takes_off, lands = path.takes_off and move == 0, path.lands and move == len(steps_m) - 1
            if rise_m or takes_off or lands:
                cost = legs.vertical(
                    rise_m, takes_off=takes_off, lands=lands, from_m=heights_m[move]
                )
                move_s[move] += cost.time_s
                move_wh[move] += cost.energy_wh
        return PathCost(move_s, move_wh, path.hover_s, legs.hover_wh(path.hover_s, heights_m))

    def legs(self, depart_s: float = 0.0) -> LegCosts:
        """The moves that `price` adds up, for a search among many of them."""
        return self._legs(self.environment.wind.at(depart_s))

    def ground_point_m(self, place: Pad | Stop) -> Floats:
        """East, north and up of the ground at a place."""
        xy_m = self.mission.frame.to_xy(place.lat, place.lon)
        return np.array([*xy_m, self.environment.terrain.height_m(place)])

    def take_off(self, ground_m: float, cruise_m: float) -> Cost:
        return self.price(Path(_column_m(ground_m, cruise_m), np.zeros(2), takes_off=True)).total

    def landing(self, cruise_m: float, ground_m: float) -> Cost:
        return self.price(Path(_column_m(cruise_m, ground_m), np.zeros(2), lands=True)).total

    def _legs_in(self, wind: Wind) -> LegCosts:
        return LegCosts(self.mission, self.speed_mps, wind, self._factor, self._performance)


def _column_m(from_m: float, to_m: float) -> Floats:
    return np.array([[0.0, 0.0, from_m], [0.0, 0.0, to_m]])
