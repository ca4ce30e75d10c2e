"""What a problem may say about time: windows, order, weather, shared pads and rovers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dronetour_ros.planning.core.jit import Floats

SLACK_S = 1e-6  # rounding must not decide whether a window is kept


class Period(NamedTuple):
    """A span of take-off times whose sorties are costed in one wind, which is their `layer`."""

    from_s: float
    to_s: float
    land_by_s: float
    layer: int


@dataclass(frozen=True, eq=False)
class MovingCharger:
    """A rover. Each of its `stops` is a node, and it is at number `start` of them by `ready_s`."""

    stops: tuple[int, ...]
    drive_s: Floats  # from stop to stop
    start: int = 0
    ready_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Timing:
    """The rules that tie a problem to the clock.

    A visit begins within its window, and after the visits that `after` lists for it have ended.
    A drone waits on a pad, or with `waits_aloft` at the site, for no energy. With `periods` it
    takes off only in those. Two drones use a pad at least `margin_s` apart, and with `air_slots`
    the air above one too, even from spots of their own.
    """

    windows_s: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    after: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    waits_aloft: bool = False
    periods: tuple[Period, ...] | None = None
    known_until_s: float = math.inf  # where the forecast ends
    rovers: tuple[MovingCharger, ...] = ()
    margin_s: float = 0.0
    air_slots: bool = True

    @property
    def features(self) -> list[str]:
        """Words for those rules that only the general evaluator knows."""
        used = {
            "time windows": self.windows_s,
            "an order of sites (after)": self.after,
            "a forecast": self.periods is not None,
            "rovers": self.rovers,
        }
        return [name for name, value in used.items() if value]
