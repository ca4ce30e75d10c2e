"""What a restart needs beyond the mission's state."""

from __future__ import annotations

from dataclasses import dataclass

from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.estimation.soc import SocCheckpoint


@dataclass(frozen=True)
class Checkpoint:
    """The executive's phase and the vehicle, as they were when the journal was last written."""

    phase: Phase
    message: str
    unix_s: float
    uptime_s: float  # the autopilot's
    autopilot: str | None
    mode: str
    place: tuple[float, float] | None  # latitude and longitude
    next_index: int | None  # in the mission's sortie; None until the autopilot is flying that
    took_off: bool
    hovered_s: float
    factor: float
    tally: SocCheckpoint
    first_stop_item: int | None = None  # where the sortie stands in the autopilot's mission
    rerouting: bool = False  # the autopilot may be on another course than the mission's sortie
