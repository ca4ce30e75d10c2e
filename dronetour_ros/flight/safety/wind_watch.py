"""Which wind one drone reckons with as time passes, and whether it may fly in it."""

from __future__ import annotations

import math

from dronetour_ros.environment.forecast import forecast_of, hull
from dronetour_ros.environment.wind import (
    MEASURED_LASTS_S,
    from_velocity,
    is_too_strong,
    typical_wind,
)
from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.estimation.consumption import XY, ConsumptionMonitor
from dronetour_ros.mission.model import Wind

_ANEW_AFTER_S = 30.0


class WindWatch:
    """The watch on a forecast and on `max_wind_mps`.

    In the air, a measured wind takes the forecast's place. On a pad nothing measures it, so there
    one that was not as forecast counts beside the forecast for MEASURED_LASTS_S.
    """

    def __init__(self, job: MissionState, consumption: ConsumptionMonitor) -> None:
        self._job, self._consumption = job, consumption
        self._met: tuple[XY, float] | None = None  # and until when it counts
        self._expected: Wind | None = None
        self._began_s = 0.0  # of the sortie that is under way
        self.revise()

    def revise(self) -> None:
        mission, self._key, self._from_s = self._job.plan.mission, object(), -math.inf
        self._on_a_pad = self._aloft = None
        if given := mission.forecast:
            alone = mission.model_copy(update={"wind": given.model_copy(update={"measured": None})})
            self._on_a_pad, self._aloft = forecast_of(mission), forecast_of(alone)

    @property
    def wind_mps(self) -> XY | None:
        """As measured, for as long as that counts."""
        met = self._met if self._met and self._job.clock_s < self._met[1] else None
        return self._consumption.wind_mps or (met[0] if met else None)

    @property
    def excess(self) -> str | None:
        """Words for a measured wind that it must not fly in."""
        mission, wind_mps = self._job.mission, self.wind_mps
        if not (wind_mps and is_too_strong(mission, wind_mps)):
            return None
        return f"it blows {math.hypot(*wind_mps):.0f} m/s, above max_wind_mps"

    def update(self) -> None:
        job, seen = self._job, self._consumption
        if self._on_a_pad is None or self._aloft is None:
            if job.sortie is None and self.excess:  # it is paused, and the operator judges
                seen.expect(typical_wind(job.mission), forget=True)
            return
        if job.sortie and seen.wind_mps:
            differs = seen.wind != self._expected or is_too_strong(job.mission, seen.wind_mps)
            self._met = (seen.wind_mps, job.clock_s + MEASURED_LASTS_S) if differs else None
        stage = job.stage or next(iter(job.queue), None)
        from_s = max(job.clock_s, stage.stay.depart_s if stage and not job.sortie else 0.0)
        key = id(stage), job.sortie is None
        if key == self._key and from_s - self._from_s < _ANEW_AFTER_S:
            return
        span_s = stage.flight_s if stage else 0.0
        if job.sortie:
            self._began_s = self._began_s if key == self._key else from_s
            wind = self._aloft.at(from_s, max(self._began_s + span_s - from_s, 0.0))
        else:
            met = [from_velocity(*self._met[0])] if self._met and from_s < self._met[1] else []
            wind = hull([self._on_a_pad.at(from_s, span_s), *met])
        self._key, self._from_s, self._expected = key, from_s, wind
        seen.expect(wind, forget=job.sortie is None)

    def opens_s(self, flight_s: float, not_before_s: float = -math.inf) -> float:
        """From when a flight of that length may take off. Infinite if the forecast has no room."""
        from_s = max(self._job.clock_s, not_before_s)
        if self._on_a_pad is None:
            return from_s
        from_s = max(from_s, self._met[1]) if self._met and self.excess else from_s
        spans_s = ((max(a, from_s), b) for a, b in self._on_a_pad.open_spans_s)
        return next((a for a, b in spans_s if a + flight_s <= b), math.inf)
