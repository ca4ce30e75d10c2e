"""Why a vehicle must not take off."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import Stage, distance_m
from dronetour_ros.flight.core.status import Check, Progress
from dronetour_ros.flight.core.vehicle_state import Position, VehicleState
from dronetour_ros.flight.estimation.soc import EPSILON, PERCENT
from dronetour_ros.mission.model import Mission, Point
from dronetour_ros.mission.spots import spots

_FRESH_S = 10.0
_APART_M = 3.0
_ONE_WAY = "If that lasts, check that the link works towards the vehicle too"
_NO_SIMULATION = "pads are emulated (--sitl-pad), but the vehicle does not show itself a simulation"
_UNSETTLED = "the position estimate has not settled, which takes about a minute after power-on"
_OVER_THE_LINK = "motors", "GPS", "position", "pad", "battery"


def vehicle_problem(
    mission: Mission, stage: Stage, state: VehicleState, settings: Settings, now_s: float
) -> str | None:
    """Anything but the amount of charge."""
    return first_problem(vehicle_checks(state, settings, now_s, (mission, stage)))


def first_problem(checks: Iterable[Check]) -> str | None:
    """What cannot be told does not pass."""
    return next((check.text for check in checks if not check.passed), None)


def judged(name: str, problem: str | None, all_well: str) -> Check:
    return Check(name=name, passed=not problem, text=problem or all_well)


def untold(name: str, lacking: str) -> Check:
    return Check(name=name, passed=None, text=f"unknown without {lacking}")


def vehicle_checks(
    state: VehicleState, settings: Settings, now_s: float, start: tuple[Mission, Stage] | None
) -> Iterator[Check]:
    """`start` is the sortie that it is to fly, if there is one."""
    yield judged("link", _link_problem(state, now_s), f"{state.autopilot} is heard")
    if not state.linked(now_s):
        yield from (untold(name, "a link") for name in _OVER_THE_LINK)
        return
    armed = "the vehicle is already armed. Land and disarm it"
    yield judged("motors", armed if state.armed else None, "disarmed")
    gps, here, battery = state.gps, state.position, state.battery
    seen = f", {gps.satellites} satellites" if gps and gps.satellites is not None else ""
    yield judged("GPS", _gps_problem(state), f"{(gps and gps.fix) or 'a'} fix{seen}")
    lost = f"the autopilot has no position estimate{state.said_since(now_s - _FRESH_S)}"
    yield judged("position", None if here else lost, "known")
    if settings.sitl_pad:
        yield judged("emulated pads", None if state.simulated else _NO_SIMULATION, "a simulation")
    if here and start:
        yield _pad_check(*start, here, settings)
    else:
        yield untold("pad", "a plan" if here else "a position")
    if state.position_settled is not None:  # PX4 does not tell, and refuses to arm instead
        yield judged("estimator", None if state.position_settled else _UNSETTLED, "settled")
    volts = f"{battery.volts:.1f} V" if battery and battery.volts else "reported"
    yield judged("battery", _battery_problem(state), volts)


def _link_problem(state: VehicleState, now_s: float) -> str | None:
    if not state.linked(now_s):
        return state.unsupported or "no heartbeat from the vehicle. Check the link and its address"
    if state.rivals:
        others = ", ".join(map(str, state.rivals))
        return f"more than one vehicle is on the link (also system {others}). Set system_id"
    return None


def _gps_problem(state: VehicleState) -> str | None:
    if not state.gps:
        mend = "It signs its packets: set signing_key_file" if state.lacks_key else _ONE_WAY
        return f"the autopilot does not report its GPS. {mend}"
    return None if state.gps.has_fix else "the GPS has no 3D fix"


def _pad_check(mission: Mission, stage: Stage, here: Position, settings: Settings) -> Check:
    away_m = distance_m(mission, here, stage.pad)
    problem = (
        f"the vehicle is {away_m:.0f} m from {stage.pad.name}, where the sortie starts. It is "
        f"at lat {here.lat:.6f}, lon {here.lon:.6f}: move it, or the pad"
    )
    return judged(
        "pad", problem if away_m > settings.pad_radius_m else None, f"on {stage.pad.name}"
    )


def _battery_problem(state: VehicleState) -> str | None:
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
