"""What can go wrong. Each fault is a generator that is resumed at every step of its vehicle."""

from __future__ import annotations

import math
import random
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from dronetour_ros.mission.errors import InputError

if TYPE_CHECKING:
    from dronetour_ros.mission.model import Mission
    from dronetour_ros.sim.vehicle import SimVehicle

DRAIN = 1.3
SILENCE_S = SWAP_S = 60.0
UNKNOWN_S = 120.0
SLOW_SHARE = 1 / 3
_FORM = re.compile(r"(?:drone([1-9]\d?):)?([a-z-]+)(?:@(\d{1,7}(?:\.\d+)?))?")

Course = Iterator[str | None]  # says what happened at the step at which it bites


class Fault(NamedTuple):
    kind: str
    after_s: float = 0.0  # from the first take-off of any drone; 0 is from power-on
    drone: int = 1  # its system id

    def __str__(self) -> str:
        drone = f"drone{self.drone}:" if self.drone != 1 else ""
        return f"{drone}{self.kind}" + (f"@{self.after_s:g}" if self.after_s else "")


def parse_fault(text: str, mission: Mission) -> Fault:
    """From `[droneK:]KIND[@SECONDS]`."""
    found = _FORM.fullmatch(text.strip().lower().replace("_", "-"))
    if not found or found[2] not in COURSES:
        raise InputError(
            f"--fault: {text!r:.60} is not a fault. Write [droneK:]KIND[@SECONDS], such as "
            f"drain@120. The kinds are {', '.join(COURSES)}."
        )
    fault = Fault(found[2], float(found[3] or 0), int(found[1] or 1))
    if fault.drone > mission.fleet:
        raise InputError(
            f"--fault: there is no drone{fault.drone}, as the mission's fleet is {mission.fleet}."
        )
    if fault.kind.startswith("wind") and not mission.wind.middle[0]:
        raise InputError(
            f"--fault: {fault.kind} does nothing in calm air. Give the mission a wind."
        )
    return fault


def course(fault: Fault, vehicle: SimVehicle, seed: int) -> Course:
    world = vehicle.world
    while fault.after_s and vehicle.body.time_s < world.first_take_off_s + fault.after_s:
        yield None
    yield from COURSES[fault.kind](vehicle, random.Random(f"{seed} {fault}"))


def _wait(vehicle: SimVehicle, time_s: float) -> Course:
    end_s = vehicle.body.time_s + time_s
    while vehicle.body.time_s < end_s:
        yield None


def _next_stay(vehicle: SimVehicle, for_s: float = 0.0) -> Course:
    """Until it has flown, and then stood disarmed for that long on a pad that charges."""
    while not vehicle.body.airborne:
        yield None
    since_s = math.inf
    while vehicle.body.time_s < since_s + for_s:
        yield None
        pad = vehicle.pads.under
        stays = vehicle.parked and pad is not None and pad.charges
        since_s = min(since_s, vehicle.body.time_s) if stays else math.inf


def _drain(vehicle: SimVehicle, _: random.Random) -> Course:
    vehicle.drain = DRAIN
    yield f"it draws {DRAIN - 1:.0%} more power from now on"


def _wind_doubled(vehicle: SimVehicle, _: random.Random) -> Course:
    vehicle.world.weather.change(vehicle.body.time_s, factor=2.0)
    yield "the wind doubles"


def _wind_turned(vehicle: SimVehicle, draw: random.Random) -> Course:
    turn_deg = draw.uniform(90, 270)
    vehicle.world.weather.change(vehicle.body.time_s, turn_deg=turn_deg)
    yield f"the wind turns clockwise by {turn_deg:.0f} degrees"


def _poor_link(vehicle: SimVehicle, _: random.Random) -> Course:
    vehicle.uplink.poor = vehicle.downlink.poor = True
    yield "the link loses, delays, repeats and reorders packets from now on"


def _silence(vehicle: SimVehicle, _: random.Random) -> Course:
    for radio in (vehicle.uplink, vehicle.downlink):
        radio.silent_until_s = vehicle.body.time_s + SILENCE_S
    yield f"the link is silent for {SILENCE_S:.0f} s"


def _reboot(vehicle: SimVehicle, draw: random.Random) -> Course:
    yield from _next_stay(vehicle, draw.uniform(1, 20))
    vehicle.reboot()
    yield "the autopilot reboots"


def _battery_swap(vehicle: SimVehicle, draw: random.Random) -> Course:
    yield from _next_stay(vehicle, draw.uniform(1, 5))
    before, vehicle.battery.soc = vehicle.battery.soc, 1.0
    vehicle.reboot(SWAP_S)
    yield f"it is switched off at {before:.0%}, and is back in {SWAP_S:.0f} s with a full battery"


def _battery_jump(vehicle: SimVehicle, _: random.Random) -> Course:
    mission = vehicle.world.mission
    low = max(0.2, mission.min_soc + mission.reserve_soc + 0.15)  # a good flight never sees less
    while not (vehicle.body.airborne and vehicle.battery.soc <= low):
        yield None
    vehicle.autopilot.gauge.mislead()
    yield f"the autopilot's count jumps to full, with {vehicle.battery.soc:.0%} left"


def _battery_unknown(vehicle: SimVehicle, _: random.Random) -> Course:
    vehicle.battery.monitored = False
    yield "the autopilot reports neither current nor charge"
    yield from _wait(vehicle, UNKNOWN_S)
    while not vehicle.parked:
        yield None
    vehicle.battery.monitored = True


def _charger(share: float, does: str) -> Callable[[SimVehicle, random.Random], Course]:
    def fail(vehicle: SimVehicle, _: random.Random) -> Course:
        yield from _next_stay(vehicle)
        assert vehicle.pads.under
        vehicle.world.charger_share[vehicle.pads.under.name] = share
        yield f"{vehicle.pads.under.name} {does} from now on"

    return fail


def _refused_arming(vehicle: SimVehicle, draw: random.Random) -> Course:
    while vehicle.autopilot.armed:
        yield None
    # Unlike a check that runs all the time, this one shows only when arming is tried.
    while not vehicle.autopilot.refused_armings:
        vehicle.autopilot.balks = True
        yield None
    lasts_s = draw.uniform(10, 90)
    yield f"arming is refused for {lasts_s:.0f} s"
    yield from _wait(vehicle, lasts_s)
    vehicle.autopilot.balks, vehicle.autopilot.refused_armings = False, 0


COURSES: dict[str, Callable[[SimVehicle, random.Random], Course]] = {
    "drain": _drain,
    "wind-doubled": _wind_doubled,
    "wind-turned": _wind_turned,
    "poor-link": _poor_link,
    "silence": _silence,
    "reboot": _reboot,
    "battery-swap": _battery_swap,
    "battery-jump": _battery_jump,
    "battery-unknown": _battery_unknown,
    "dead-charger": _charger(0.0, "is dead"),
    "slow-charger": _charger(SLOW_SHARE, "works at a third of its speed"),
    "refused-arming": _refused_arming,
}
