"""Why a vehicle must not take off."""

from __future__ import annotations

from collections.abc import Iterable

from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import Stage, distance_m
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.estimation.soc import EPSILON, PERCENT
from dronetour_ros.mission.model import Mission, Point
from dronetour_ros.mission.spots import spots

_FRESH_S = 10.0
_APART_M = 3.0
_ONE_WAY = "If that lasts, check that the link works towards the vehicle too"


def vehicle_problem(
    mission: Mission, stage: Stage, state: VehicleState, settings: Settings, now_s: float
) -> str | None:
    """Anything but the amount of charge."""
    if not state.linked(now_s):
        return state.unsupported or "no heartbeat from the vehicle. Check the link and its address"
    if state.rivals:
        others = ", ".join(map(str, state.rivals))
        return f"more than one vehicle is on the link (also system {others}). Set system_id"
    if state.armed:
        return "the vehicle is already armed. Land and disarm it"
    if not state.gps:
        mend = "It signs its packets: set signing_key_file" if state.lacks_key else _ONE_WAY
        return f"the autopilot does not report its GPS. {mend}"
    if not state.gps.has_fix:
        return "the GPS has no 3D fix"
    if not state.position:
        return f"the autopilot has no position estimate{state.said_since(now_s - _FRESH_S)}"
    if settings.sitl_pad and not state.simulated:
        return "pads are emulated (--sitl-pad), but the vehicle does not show itself a simulation"
    away_m = distance_m(mission, state.position, stage.pad)
    if away_m > settings.pad_radius_m:
        return (
            f"the vehicle is {away_m:.0f} m from {stage.pad.name}, where the sortie starts. It is "
            f"at lat {state.position.lat:.6f}, lon {state.position.lon:.6f}: move it, or the pad"
        )
    if state.position_settled is False:
        return "the position estimate has not settled, which takes about a minute after power-on"
    battery = state.battery
    if not battery or state.time_s - battery.time_s > _FRESH_S:
        return "the battery's charge is unknown: the autopilot does not report its battery"
    if battery.soc is None and (battery.volts is None or battery.drawn_a is None):
        return "the battery's charge is unknown. Set up the autopilot's battery monitor"
    return None


def spot_problem(
    mission: Mission, drone: str, stage: Stage, state: VehicleState, peers: Iterable[Progress]
) -> str | None:
    """Drones keep apart only if each lifts from its own spot."""
    here, own = state.position, stage.pad
    if mission.fleet == 1 or here is None:
        return None
    where = f"Put {drone} on its own spot of {own.name}, at lat {own.lat:.6f}, lon {own.lon:.6f}"
    off_m = distance_m(mission, here, own)
    if any(distance_m(mission, here, spot) < off_m - 1 for spot in spots(mission)[own.name]):
        return f"the vehicle stands on another drone's spot. {where}"
    for peer in peers:
        if peer.linked and not peer.armed and peer.lat is not None and peer.lon is not None:
            apart_m = distance_m(mission, here, Point(lat=peer.lat, lon=peer.lon))
            if apart_m < _APART_M:
                return f"{peer.drone} stands {apart_m:.0f} m from it. Give each drone its own spot"
    return None


def charge_problem(stage: Stage, soc: float | None) -> str | None:
    """A reading is rounded down to a whole percent, so one that short may be enough."""
    if soc is None:
        return "the battery's charge is unknown. Report it, or set up the battery monitor"
    if soc < stage.needed_soc - PERCENT - 1e3 * EPSILON:
        return (
            f"the battery is too low: it holds {soc:.0%}, and the sortie needs "
            f"{stage.needed_soc:.0%} to land above min_soc. Charge it"
        )
    return None
