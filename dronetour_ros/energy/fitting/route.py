"""The route behind a flight: what would have been known of it before take-off."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from dronetour_ros.energy.fitting.samples import mean_wind_mps, smoothed
from dronetour_ros.energy.flight import STEP_S, Flight, Floats
from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.model import CALM, Mission, Wind

_MOVING_MPS = 0.7
_SHORTEST_LEG_M = 8.0
_BEND_M = 4.0  # a path that strays more from a straight line has a corner


@dataclass(frozen=True, eq=False)
class Route:
    """The route that a logged flight followed, as a plan would state it.

    Straight level legs at one speed. The climb is before `first`, the descent after `last`.
    """

    corners_m: Floats
    moves_m: Floats  # the lengths between its stops: a corner that was cut is no stop
    speed_mps: float
    height_m: float
    first: int
    last: int
    is_fixed: bool  # flown as a plan would be, and logged without long gaps


@lru_cache(maxsize=1024)
def route_of(flight: Flight) -> Route | None:
    """None for a flight that goes nowhere."""
    speeds_mps = np.hypot(*smoothed(flight.velocity_mps[:, :2]).T)
    moving = np.flatnonzero(speeds_mps > _MOVING_MPS)
    if len(moving) * STEP_S < 5:
        return None
    rough_mps = float(np.quantile(speeds_mps[moving], 0.9))
    speed_mps = float(np.median(speeds_mps[speeds_mps > 0.85 * rough_mps]))
    moves = _moves(flight, speeds_mps, speed_mps)
    if not moves:
        return None
    places_m = flight.position_m[:, :2]
    ends = [moves[0][0], *(i for start, end in moves for i in _corners(places_m, start, end))]
    first, last = moves[0][0], moves[-1][1]
    lands_only = flight.ends_on_ground and not flight.starts_on_ground
    heights_m = flight.position_m[first : last + 1, 2] - flight.position_m[-lands_only, 2]
    height_m, level_s = float(np.median(heights_m)), flight.time_s[last] - flight.time_s[first]
    flown_m = speeds_mps[first : last + 1].sum() * STEP_S
    is_fixed = (
        height_m > 2
        and np.quantile(np.abs(heights_m - height_m), 0.9) < 3 + 0.05 * height_m
        and np.hypot(*np.diff(places_m[ends], axis=0).T).sum() > 0.95 * flown_m
        and flown_m > 0.5 * speed_mps * level_s
        and len(ends) - 1 < flown_m / _SHORTEST_LEG_M
        and len(flight.time_s) * STEP_S > 0.98 * np.ptp(flight.time_s)
    )
    along_m = np.append(0, np.hypot(*np.diff(places_m[ends], axis=0).T).cumsum())
    moves_m = np.diff(along_m[[0, *(ends.index(end) for _, end in moves)]])
    return Route(places_m[ends], moves_m, speed_mps, height_m, first, last, bool(is_fixed))


def _moves(flight: Flight, speeds_mps: Floats, cruise_mps: float) -> list[tuple[int, int]]:
    """The first and last sample of each move between two deep dips in speed."""
    dips, _ = find_peaks(-speeds_mps, height=-0.6 * cruise_mps, prominence=0.3 * cruise_mps)
    moves = []
    for start, end in pairwise([0, *dips.tolist(), len(speeds_mps) - 1]):
        under_way = start + np.flatnonzero(speeds_mps[start : end + 1] > 0.5 * cruise_mps)
        if not len(under_way):
            continue
        resting = start + np.flatnonzero(speeds_mps[start : end + 1] < 0.05 * cruise_mps + 0.1)
        first = int(resting[resting < under_way[0]].max(initial=start))
        last = int(resting[resting > under_way[-1]].min(initial=end))
        if np.ptp(flight.position_m[first : last + 1, :2], axis=0).max() > _SHORTEST_LEG_M:
            moves.append((first, last))
    return moves


def _corners(places_m: Floats, start: int, end: int) -> list[int]:
    """The samples at which a move's legs end, by Douglas and Peucker."""
    found, spans = [], [(start, end)]
    while spans:
        first, last = spans.pop()
        offsets_m, line_m = (
            places_m[first : last + 1] - places_m[first],
            places_m[last] - places_m[first],
        )
        along = np.clip(offsets_m @ line_m / max(line_m @ line_m, 1e-9), 0, 1)
        strays_m = np.hypot(*(offsets_m - np.outer(along, line_m)).T)
        if strays_m.max() > _BEND_M + 0.05 * math.hypot(*line_m):
            farthest = first + int(strays_m.argmax())
            spans += [(farthest, last), (first, farthest)]
        else:
            found.append(last)
    return found


def planned_wh(drone: Drone, flight: Flight, route: Route) -> float:
    """The planner's energy at the terminals, from corners, height, speed, payload and mean wind.

    Of a climb or a descent that the log cuts short, only the logged part is costed.
    """
    wind = CALM
    if (mean_mps := mean_wind_mps(flight)) is not None:
        speed_mps, from_deg = math.hypot(*mean_mps), math.degrees(math.atan2(*-mean_mps[:2]))
        wind = Wind.model_construct(speed_mps=(speed_mps,) * 2, from_deg=(from_deg,) * 2)
    changes = {
        "max_airspeed_mps": math.inf,  # it was flown, so its airspeed was within the drone
        "discharge_factor": 1.0,
        "takeoff_s": drone.takeoff_s * flight.starts_on_ground,
        "landing_s": drone.landing_s * flight.ends_on_ground,
    }
    conditions = Mission.model_construct(
        drone=drone.model_copy(update=changes), payload_kg=flight.payload_kg or 0.0, wind=wind
    )

    def height_m(on_ground: bool, end: int, cruise: int) -> float:
        logged_m = max(flight.position_m[cruise, 2] - flight.position_m[end, 2], 0.0)
        return route.height_m if on_ground else logged_m

    legs = LegCosts(conditions, route.speed_mps)
    climb = legs.vertical(height_m(flight.starts_on_ground, 0, route.first), takes_off=True)
    descent = legs.vertical(-height_m(flight.ends_on_ground, -1, route.last), lands=True)
    level_wh = legs.level(np.diff(route.corners_m, axis=0))[1].sum()
    return float(climb.energy_wh + level_wh + descent.energy_wh)
