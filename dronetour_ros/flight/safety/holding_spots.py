"""Landing beside a station whose pad is taken, and the hop onto it when that is free."""

from __future__ import annotations

from dronetour_ros.flight.core.airways import landing
from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.core.sortie import Sortie, Stage
from dronetour_ros.mission.model import Point
from dronetour_ros.mission.plan import Stop

HOP_M = 5.0
HOP_FLOOR_SHARE = 0.25  # of `min_soc`, down to which a hop may go: it never leaves the pad's side


def holding_stop(job: MissionState, pad: str, hover_s: float = 0.0) -> Stop:
    return landing(job.holding_pads[pad]).model_copy(update={"beside": True, "hover_s": hover_s})


def hop_onto(job: MissionState, name: str) -> Stage:
    mission, spot, pad = job.mission, job.holding_pads[name], job.pad_named(name)
    from_m, to_m = mission.height_m(spot), mission.height_m(pad)
    # Other drones may stand in between.
    up_m = max(from_m, to_m) + max(HOP_M, mission.separation_m + 1)
    end = landing(pad).model_copy(update={"height_m": None if mission.is_level else up_m})
    origin = Point(lat=spot.lat, lon=spot.lon)
    sortie = Sortie(origin, (end,), up_m, job.speed_mps, None, from_m, to_m)
    return Stage(holding_stop(job, name), spot, sortie, 0.0, HOP_FLOOR_SHARE * mission.min_soc)
