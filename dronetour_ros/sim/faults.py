"""What can go wrong. Each fault is a generator that is resumed at every step of its vehicle."""

from __future__ import annotations

import math
import random
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from dronetour_ros.errors import InputError

if TYPE_CHECKING:  # `--help` lists the faults, and must not wait for pymavlink
    from dronetour_ros.mission.model import Mission
    from dronetour_ros.sim.autopilot.base import Autopilot
    from dronetour_ros.sim.mavlink.radio import Radio
    from dronetour_ros.sim.pads import Pads
    from dronetour_ros.sim.physics.airframe import Body
    from dronetour_ros.sim.physics.battery import Battery
    from dronetour_ros.sim.world import World

DRAIN = 1.3
SILENCE_S = SWAP_S = 60.0
UNKNOWN_S = 120.0
SLOW_SHARE = 1 / 3
WORN_SHARE = 0.7
_WARNING = 4  # of MAV_SEVERITY
_FORM = re.compile(r"([a-z-]+)(?:@(\d{1,7}(?:\.\d+)?))?")

Course = Iterator[str | None]  # says what happened at the step at which it bites


class Fault(NamedTuple):
    """Something that goes wrong with a simulated drone, and when."""

    kind: str
    after_s: float = 0.0  # from the first take-off of any drone; 0 is from power-on
    drone: int = 1  # its system id

    def __str__(self) -> str:
        return self.text([f"drone{number}" for number in range(1, self.drone + 1)])

    def text(self, names: Sequence[str]) -> str:
        drone = f"{names[self.drone - 1]}:" if self.drone != 1 else ""
        return f"{drone}{self.kind}" + (f"@{self.after_s:g}" if self.after_s else "")


class FaultTarget(Protocol):
    """The parts of a simulated vehicle that a fault can watch or break."""

    world: World
    mission: Mission
    body: Body
    battery: Battery
    pads: Pads
    autopilot: Autopilot
    uplink: Radio
    downlink: Radio
    drain: float

    @property
    def parked(self) -> bool: ...
    def reboot(self, off_s: float = ...) -> None: ...


def parse_fault(text: str, mission: Mission) -> Fault:
    """From `[DRONE:]KIND[@SECONDS]`."""
    drone, named, rest = text.strip().lower().rpartition(":")
    found = _FORM.fullmatch(rest.replace("_", "-"))
    if not found or found[1] not in COURSES:
        raise InputError(
            f"--fault: {text!r:.60} is not a fault. Write [DRONE:]KIND[@SECONDS], such as "
            f"drain@120. The kinds are {', '.join(COURSES)}."
        )
    names = [name.lower() for name in mission.names]
    if named and drone not in names:
        raise InputError(
            f"--fault: there is no {drone:.60}, as the mission's fleet is {mission.fleet}: "
            f"{', '.join(mission.names)}."
        )
    fault = Fault(found[1], float(found[2] or 0), names.index(drone) + 1 if named else 1)
    if fault.kind.startswith("wind") and mission.is_calm:
        raise InputError(
            f"--fault: {fault.kind} does nothing in calm air. Give the mission a wind."
        )
    return fault


def course(fault: Fault, vehicle: FaultTarget, seed: int) -> Course:
    world = vehicle.world
    while fault.after_s and vehicle.body.time_s < world.first_take_off_s + fault.after_s:
        yield None
    yield from COURSES[fault.kind](vehicle, random.Random(f"{seed} {fault}"))


def _wait(vehicle: FaultTarget, time_s: float) -> Course:
    end_s = vehicle.body.time_s + time_s
    while vehicle.body.time_s < end_s:
        yield None


def _next_stay(vehicle: FaultTarget, for_s: float = 0.0) -> Course:
    """Until it has flown, and then stood disarmed for that long on a pad that charges."""
    while not vehicle.body.airborne:
        yield None
    since_s = math.inf
    while vehicle.body.time_s < since_s + for_s:
        yield None
        pad = vehicle.pads.under
        stays = vehicle.parked and pad is not None and pad.charges
        since_s = min(since_s, vehicle.body.time_s) if stays else math.inf


def _drain(vehicle: FaultTarget, _: random.Random) -> Course:
    vehicle.drain = DRAIN
    yield f"it draws {DRAIN - 1:.0%} more power from now on"


def _wind_doubled(vehicle: FaultTarget, _: random.Random) -> Course:
    vehicle.world.weather.change(vehicle.body.time_s, factor=2.0)
    yield "the wind doubles"


def _wind_turned(vehicle: FaultTarget, draw: random.Random) -> Course:
    turn_deg = draw.uniform(90, 270)
    vehicle.world.weather.change(vehicle.body.time_s, turn_deg=turn_deg)
    yield f"the wind turns clockwise by {turn_deg:.0f} degrees"


def _poor_link(vehicle: FaultTarget, _: random.Random) -> Course:
    vehicle.uplink.poor = vehicle.downlink.poor = True
    yield "the link loses, delays, repeats and reorders packets from now on"


def _silence(vehicle: FaultTarget, _: random.Random) -> Course:
    for radio in (vehicle.uplink, vehicle.downlink):
        radio.silent_until_s = max(radio.silent_until_s, vehicle.body.time_s + SILENCE_S)
    yield f"the link is silent for {SILENCE_S:.0f} s"


def _reboot(vehicle: FaultTarget, draw: random.Random) -> Course:
    yield from _next_stay(vehicle, draw.uniform(1, 20))
    vehicle.reboot()
    yield "the autopilot reboots"


def _battery_swap(vehicle: FaultTarget, draw: random.Random) -> Course:
    yield from _next_stay(vehicle, draw.uniform(1, 5))
    before, vehicle.battery.soc = vehicle.battery.soc, 1.0
    vehicle.reboot(SWAP_S)
    yield f"it is switched off at {before:.0%}, and is back in {SWAP_S:.0f} s with a full battery"


def _battery_jump(vehicle: FaultTarget, _: random.Random) -> Course:
    mission = vehicle.world.mission
    low = max(0.2, mission.min_soc + mission.reserve_soc + 0.15)  # a good flight never sees less
    while not (vehicle.body.airborne and vehicle.battery.soc <= low):
        yield None
    vehicle.autopilot.gauge.mislead()
    yield f"the autopilot's count jumps to full, with {vehicle.battery.soc:.0%} left"


def _battery_unknown(vehicle: FaultTarget, _: random.Random) -> Course:
    vehicle.battery.monitored = False
    yield "the autopilot reports neither current nor charge"
    yield from _wait(vehicle, UNKNOWN_S)
    while not vehicle.parked:
        yield None
    vehicle.battery.monitored = True


def _charger(share: float, does: str) -> Callable[[FaultTarget, random.Random], Course]:
    def fail(vehicle: FaultTarget, _: random.Random) -> Course:
        yield from _next_stay(vehicle)
        assert vehicle.pads.under
        vehicle.world.charger_share[vehicle.pads.under.name] = share
        yield f"{vehicle.pads.under.name} {does} from now on"

    return fail


def _refused_arming(vehicle: FaultTarget, draw: random.Random) -> Course:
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


def _on_the_ground(vehicle: FaultTarget) -> Course:
    while not vehicle.parked:
        yield None


def _wrong_capacity(vehicle: FaultTarget, _: random.Random) -> Course:
    yield from _on_the_ground(vehicle)
    vehicle.battery.wear(WORN_SHARE)
    yield f"its battery holds only {WORN_SHARE:.0%} of what it should"


def _two_packs(vehicle: FaultTarget, _: random.Random) -> Course:
    """The Solo has one battery, and no message for a second."""
    yield from _on_the_ground(vehicle)
    if vehicle.autopilot.MAVLINK == 2:
        vehicle.battery.packs = 2
        yield "its battery is two packs, which each report half of the current"


def _false_full(vehicle: FaultTarget, _: random.Random) -> Course:
    yield from _on_the_ground(vehicle)
    vehicle.battery.soc /= 2
    vehicle.autopilot.gauge.reset(1.0)
    yield f"it holds {vehicle.battery.soc:.0%}, and the autopilot counts from full"


def _link_lost(vehicle: FaultTarget, _: random.Random) -> Course:
    vehicle.uplink.silent_until_s = vehicle.downlink.silent_until_s = math.inf
    yield "the link is lost for good"


def _airspeed_limit(vehicle: FaultTarget, draw: random.Random) -> Course:
    """It can always make some headway: no software saves a drone that is blown away."""
    body, mission, told = vehicle.body, vehicle.mission, False
    speed_mps = mission.drone.max_speed_mps if mission.speed_mps == "auto" else mission.speed_mps
    headway_mps = draw.uniform(0.4, 0.7) * speed_mps
    while True:
        wind_mps = math.hypot(*vehicle.world.weather.steady_mps(body.time_s))
        body.top_airspeed_mps = wind_mps + headway_mps
        yield None if told else f"it makes only {headway_mps:.1f} m/s into the wind from now on"
        told = True


def _silent_return(vehicle: FaultTarget, draw: random.Random) -> Course:
    """Like a real pilot, this one waits until the way back is clear."""
    world, body = vehicle.world, vehicle.body
    while True:
        autopilot = vehicle.autopilot
        here_m, goal_m = body.position_m[:2], autopilot.failsafes.return_point_m()[:2]
        stop_m = [p + 5 * v for p, v in zip(here_m, body.velocity_mps, strict=False)]
        cruising = body.airborne and math.hypot(*body.velocity_mps[:2]) > 2
        way_m = [here_m, goal_m, stop_m, here_m]
        if cruising and not (world.zones_crossed(way_m) or world.leaves_the_fence(way_m)):
            break
        yield from _wait(vehicle, 2.0)
    silent_s = draw.uniform(40, 110)
    for radio in (vehicle.uplink, vehicle.downlink):
        radio.silent_until_s = max(radio.silent_until_s, body.time_s + silent_s)
    autopilot.force(autopilot.RETURN_MODE)
    yield f"the link is silent for {silent_s:.0f} s, and the pilot orders a return"


def _idle_failsafe(vehicle: FaultTarget, _: random.Random) -> Course:
    while not vehicle.body.airborne:
        yield None
    vehicle.autopilot.failsafes.idle_alarm = True
    vehicle.autopilot.say("Battery Failsafe", _WARNING)
    yield "a failsafe is raised that takes no action"


COURSES: dict[str, Callable[[FaultTarget, random.Random], Course]] = {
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
    "wrong-capacity": _wrong_capacity,
    "two-packs": _two_packs,
    "false-full": _false_full,
    "link-lost": _link_lost,
    "airspeed-limit": _airspeed_limit,
    "silent-return": _silent_return,
    "idle-failsafe": _idle_failsafe,
}
