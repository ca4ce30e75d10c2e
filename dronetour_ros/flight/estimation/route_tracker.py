"""How far along its route a drone is, from its positions alone."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from dronetour_ros.energy.models.power import Floats
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.sortie import stages
from dronetour_ros.flight.estimation.visit_tracker import SITE_RADIUS_M
from dronetour_ros.mission.plan import Plan, Route

_UNDER_WAY_MPS = 1.0
_ALONG = math.cos(math.radians(20))


class RouteTracker:
    """A drone's place along its planned route, as its positions show it.

    `next` is the index in `stops` of the one that it flies to or hovers at.
    """

    def __init__(self, plan: Plan, route: Route) -> None:
        flown = stages(plan, route)
        if not flown:
            raise InputError(f"the plan has no sortie left for {route.drone}.")
        self.stops = [flown[0].stay, *(stop for stage in flown for stop in stage.sortie.stops)]
        self.places_m = plan.mission.frame.project(self.stops)
        self._pads = np.flatnonzero([stop.on_ground for stop in self.stops])
        self._steps_m = np.diff(self.places_m, axis=0)
        self._lengths_m = np.maximum(np.hypot(*self._steps_m.T), 1e-9)
        self.restart()

    def restart(self) -> None:
        self._go_to(1)
        self.done = False

    @property
    def sortie(self) -> int:
        """Counted from 1."""
        return int(np.searchsorted(self._pads, self.next))

    @property
    def origin(self) -> int:
        """The index of the pad that this sortie takes off from."""
        return int(self._pads[self.sortie - 1])

    @property
    def landing(self) -> int:
        """The index of the pad that ends this sortie."""
        return int(self._pads[self.sortie])

    def is_on_leg(self, here_m: Floats) -> bool:
        along_m, across_m = (value[self.next - 1] for value in self._offsets_m(here_m))
        beyond_m = max(-along_m, along_m - self._lengths_m[self.next - 1], 0.0)
        return math.hypot(beyond_m, across_m) <= SITE_RADIUS_M

    def update(
        self, time_s: float, here_m: Floats, velocity_mps: Floats | None, flying: bool | None
    ) -> None:
        if flying is False:
            self._stand(here_m)
            return
        self.done &= not flying
        speed_mps = math.nan if velocity_mps is None else math.hypot(*velocity_mps[:2])
        if not self.stops[self.next].on_ground:
            self._pass_stop(time_s, here_m, still=speed_mps < _UNDER_WAY_MPS)
        if velocity_mps is not None and speed_mps >= _UNDER_WAY_MPS:
            self._rejoin(here_m, velocity_mps[:2] / speed_mps)

    def tell(self, sortie: int, visited: Collection[str]) -> None:
        """What the bridge knows outranks what positions suggest."""
        if not 1 <= sortie < len(self._pads):
            return
        first, landing = int(self._pads[sortie - 1]) + 1, int(self._pads[sortie])
        sites = [i for i in range(first, landing) if self.stops[i].kind == "site"]
        least = max((i + 1 for i in sites if self.stops[i].visit_id in visited), default=first)
        most = min((i for i in sites if i >= least), default=landing)
        self.done = False
        if not least <= self.next <= most:
            self._go_to(most if most < self.next <= landing else least)

    def _go_to(self, index: int) -> None:
        self.next, self.hovered_s = index, 0.0
        self._reached = False
        self._still_since_s = math.inf

    def _is_at(self, index: int, here_m: Floats) -> bool:
        return math.dist(here_m, self.places_m[index]) <= SITE_RADIUS_M

    def _pass_stop(self, time_s: float, here_m: Floats, *, still: bool) -> None:
        """A stop is behind once the drone has come to it and left."""
        if self._is_at(self.next, here_m):
            self._reached = True
            if still:
                self._still_since_s = min(self._still_since_s, time_s)
                self.hovered_s = time_s - self._still_since_s
        elif self._reached:
            self._go_to(self.next + 1)

    def _stand(self, here_m: Floats) -> None:
        """On its destination the next sortie lies ahead; back on its origin, this one again."""
        origin, landing = self.origin, self.landing
        at_origin = self._is_at(origin, here_m)
        # Stops beside the pad are never left, so they do not hold the sortie open.
        flown = all(self._is_at(index, here_m) for index in range(self.next, landing))
        began = self._reached or self.next > origin + 1
        if self._is_at(landing, here_m) and (not at_origin or (flown and began)):
            self.done = landing == len(self.stops) - 1
            self._go_to(landing if self.done else landing + 1)
        elif at_origin:
            self._go_to(origin + 1)

    def _rejoin(self, here_m: Floats, heading: Floats) -> None:
        """After a missed stop or a late start: the first leg from here on that it flies along."""
        along_m, across_m = self._offsets_m(here_m)
        flown = (across_m <= SITE_RADIUS_M) & (self._steps_m @ heading > _ALONG * self._lengths_m)
        if flown[self.next - 1] and self.is_on_leg(here_m):
            return
        # Not near their ends, where legs meet.
        inside = (along_m > SITE_RADIUS_M) & (along_m < self._lengths_m - SITE_RADIUS_M)
        if len(found := np.flatnonzero(flown & inside) + 1):
            self._go_to(int(next(iter(found[found >= self.next]), found[0])))
            self.done = False

    def _offsets_m(self, here_m: Floats) -> tuple[Floats, Floats]:
        """How far along each leg the point lies, and how far to its side."""
        (east_m, north_m), (east, north) = (here_m - self.places_m[:-1]).T, self._steps_m.T
        along_m = (east_m * east + north_m * north) / self._lengths_m
        across_m = np.sqrt(np.maximum(east_m**2 + north_m**2 - along_m**2, 0.0))
        return along_m, across_m
