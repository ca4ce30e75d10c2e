"""The rules for what a mission asks beyond level flight: terrain, a camera and a gimbal."""

from __future__ import annotations

from typing import NamedTuple

from dronetour_ros.flight.core.mission_state import listing
from dronetour_ros.flight.setup.findings import Case, Finding, Findings
from dronetour_ros.mission.model import Mission

_BAROMETER_ERROR = 0.08  # ArduCopter guesses up to 35 °C, which is that much too warm for 12 °C
_SLOWER = 0.9  # than the drone's rate, from which on it matters


class Names(NamedTuple):
    """One autopilot's parameters for these rules."""

    return_height: str
    climb: str
    descent: str
    per_m: float  # of their units
    returns_above_goal: bool  # and not above home
    camera: dict[str, float]  # by parameter: the value that says there is none
    gimbal: dict[str, float]
    barometer: dict[str, float]  # the values with which heights come from it, uncorrected
    instead: str


ARDUCOPTER = Names(
    *("RTL_ALT", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN", 100, False),
    camera={"CAM1_TYPE": 0},
    gimbal={"MNT1_TYPE": 0, "MNT_TYPE": 0},
    barometer={"EK3_SRC1_POSZ": 1, "BARO_GND_TEMP": 0},
    instead="Set BARO_GND_TEMP to the air's temperature, or take heights from a good GPS",
)
PX4 = Names(
    *("RTL_RETURN_ALT", "MPC_Z_V_AUTO_UP", "MPC_Z_V_AUTO_DN", 1, True),
    camera={"TRIG_MODE": 0},
    gimbal={"MNT_MODE_IN": -1},
    barometer={"EKF2_HGT_REF": 0},
    instead="Take heights from the GPS",
)
SOLO = ARDUCOPTER._replace(camera={}, gimbal={}, barometer={}, instead="Allow for that")


def parameters(names: Names, mission: Mission) -> list[str]:
    """Only those that count, since one that the vehicle lacks takes seconds to give up on."""
    wanted = [names.return_height, *names.barometer] * bool(mission.terrain)
    wanted += [names.climb, names.descent] * (not mission.is_level)
    wanted += [*names.camera] * bool(mission.photographed)
    return wanted + [*names.gimbal] * bool(_tilted(mission))


def rules(case: Case, names: Names) -> Findings:
    mission = case.mission
    yield from _return_height(case, names)
    yield from _barometer(case, names)
    for name, rate_mps in (
        (names.climb, mission.drone.climb_mps),
        (names.descent, mission.drone.descent_mps),
    ):
        if (
            mission.has_relief
            and case.values.get(name, float("inf")) < _SLOWER * rate_mps * names.per_m
        ):
            yield Finding(
                f"slopes planned at {rate_mps:g} m/s would take longer ({case.shown(name)})",
                {name: rate_mps * names.per_m},
                in_flight=True,
            )
    if any(zone.is_partial for zone in mission.no_fly):
        text = "a fence cannot hold a zone with a top or a floor: a return or a pilot can enter it"
        yield Finding(text, is_note=True)
    yield from _fitted(case, "camera", names.camera, mission.photographed)
    yield from _fitted(case, "gimbal", names.gimbal, _tilted(mission))


def _tilted(mission: Mission) -> list[str]:
    return [site.name for site in mission.sites if site.gimbal_pitch_deg is not None]


def _return_height(case: Case, names: Names) -> Findings:
    height_m, name = case.return_height_m(above_goal=names.returns_above_goal), names.return_height
    if height_m * names.per_m > case.values.get(name, 0):
        known = name in case.values
        shown = f"{case.shown(name)}, and would be {height_m * names.per_m:.0f}"
        shown += ", in cm" * (names.per_m == 100)
        yield Finding(
            "its own return flies straight, and from parts of the route would hit the ground, or "
            f"nearly. A return height of {height_m:.0f} m clears it ({shown})",
            {name: height_m * names.per_m} if known else {},
            is_note=not known,
            in_flight=True,
        )


def _barometer(case: Case, names: Names) -> Findings:
    """It counts on the air's temperature, and is 1% out for every 3 degrees."""
    if not (case.mission.terrain and case.paths_m):
        return
    span_m = max(float(abs(path_m[:, 2] - path_m[0, 2]).max()) for path_m in case.paths_m)
    error_m, altitude_m = _BAROMETER_ERROR * span_m, case.mission.altitude_m
    is_used = all(case.values.get(name, value) == value for name, value in names.barometer.items())
    if is_used and error_m > altitude_m / 10:
        shown = f" ({case.shown(*names.barometer)})" * bool(names.barometer)
        yield Finding(
            f"{span_m:.0f} m from its take-off's height, a barometer can put it {error_m:.0f} m "
            f"nearer to the ground than planned{shown}. {names.instead}",
            is_note=error_m < altitude_m / 2,
            in_flight=True,
        )


def _fitted(case: Case, device: str, none: dict[str, float], sites: list[str]) -> Findings:
    """It is there if it has been heard on the link, or if the autopilot is set up for one."""
    told = [name for name in none if name in case.values]
    if not sites or device in case.devices or any(case.values[n] != none[n] for n in told):
        return
    evidence = f"has no {device} ({case.shown(*told)})" if told else f"shows no sign of a {device}"
    yield Finding(
        f"the vehicle {evidence}, and one is needed at {listing(sites)}",
        is_note=not told,
        in_flight=True,
    )
