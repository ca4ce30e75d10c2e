"""The wind that really blows: the middle of the mission's ranges or its forecast, with gusts."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable

from dronetour_ros.environment.forecast import forecast_of
from dronetour_ros.mission.model import CALM, Mission, Wind

GUST_SHARE = 0.05  # of the mean speed, for each of the two waves along and across the wind
CHANGE_S = 10.0  # how long a new wind takes to set in
_PERIODS_S = ((7.0, 13.0), (30.0, 60.0))


class Weather:
    """The true wind, with its gusts.

    Gusts are a function of time alone, so they do not depend on how time is stepped.
    """

    def __init__(
        self, wind: Wind, seed: int, forecast: Callable[[float], complex] | None = None
    ) -> None:
        """A `forecast` takes the place of `wind`."""
        self._forecast = forecast
        self.start_s = 0.0  # of the mission, from which a forecast runs
        speed_mps, from_deg = wind.middle
        bearing = math.radians(from_deg)
        self.mean_mps = (-speed_mps * math.sin(bearing), -speed_mps * math.cos(bearing))
        draw = random.Random(seed).uniform
        self._waves = [(math.tau / draw(*span), draw(0, math.tau)) for span in _PERIODS_S * 2]
        self._changes: list[tuple[float, float, float]] = []

    @classmethod
    def of(cls, mission: Mission, seed: int) -> Weather:
        if isinstance(mission.wind, Wind):
            return cls(mission.wind, seed)
        return cls(CALM, seed, forecast_of(mission).mean_mps)

    def change(self, time_s: float, factor: float = 1.0, turn_deg: float = 0.0) -> None:
        """From that time on it blows `factor` times as hard, and is turned clockwise."""
        self._changes.append((time_s, factor, math.radians(turn_deg)))

    def wind_mps(self, time_s: float) -> tuple[float, float]:
        """East and north, where the air moves to. The same at every place and height."""
        a, b, c, d = [math.sin(rate * time_s + phase) for rate, phase in self._waves]
        along, across = 1 + GUST_SHARE * (a + b), GUST_SHARE * (c + d)
        east, north = self.steady_mps(time_s)
        return east * along - north * across, north * along + east * across

    def steady_mps(self, time_s: float) -> tuple[float, float]:
        """Without the gusts."""
        clock_s = max(time_s - self.start_s, 0.0)
        mean = self._forecast(clock_s) if self._forecast else complex(*self.mean_mps)
        for since_s, factor, turn_rad in self._changes:
            share = min(max((time_s - since_s) / CHANGE_S, 0.0), 1.0)
            mean *= cmath.rect(factor**share, -turn_rad * share)
        return mean.real, mean.imag
