"""How a flight is going: what the bridge publishes, and what displays show."""

from __future__ import annotations

import hashlib
from enum import Enum

from pydantic import BaseModel, ConfigDict

from dronetour_ros.mission.plan import Plan


class Phase(str, Enum):
    IDLE = "idle"
    CHARGING = "charging"
    WAITING = "waiting"  # on a pad, for the operator's resume
    PREFLIGHT = "preflight"
    LAUNCHING = "launching"
    FLYING = "flying"
    PAUSED = "paused"
    HANDS_OFF = "hands_off"
    DONE = "done"
    ABORTED = "aborted"
    FAILED = "failed"

    @property
    def ended(self) -> bool:
        return self in (Phase.DONE, Phase.ABORTED, Phase.FAILED)

    @property
    def active(self) -> bool:
        return self is not Phase.IDLE and not self.ended


class Progress(BaseModel):
    """Null is unknown. Readers ignore keys that they do not know, so more can be added."""

    model_config = ConfigDict(frozen=True)

    phase: Phase
    message: str
    warnings: tuple[str, ...] = ()
    ready: bool = False  # whether start would be accepted
    plan_id: str | None = None
    autopilot: str | None = None
    linked: bool = False
    armed: bool = False
    mode: str | None = None
    sortie: int = 0  # counted from 1
    sorties: int = 0
    visited: tuple[str, ...] = ()
    sites: int = 0
    elapsed_s: float = 0.0  # vehicle time since start
    lat: float | None = None
    lon: float | None = None
    height_m: float | None = None
    soc: float | None = None
    soc_source: str | None = None
    target_soc: float | None = None
    lowest_soc: float | None = None
    energy_wh: float | None = None


def plan_id(plan: Plan) -> str:
    return hashlib.sha256(plan.to_json().encode()).hexdigest()[:12]
